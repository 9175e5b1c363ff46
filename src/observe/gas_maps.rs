//! The maps of the gas itself: their names and units, and what each particle adds to them.

use super::settings::{MapKind, ObservationSettings, Weighting};
use crate::base::units::{ARCSEC, KM, temperature};
use crate::imaging::Image;
use crate::physics::cosmic_rays::Species;
use crate::physics::emission::{Field, bremsstrahlung, compton_y, faraday_depth, share_in_band, spectroscopic_weight};
use crate::physics::particles::Gas;
use crate::snapshot::{Column, SpectrumPart};
use std::f64::consts::PI;

struct Names {
    stem: &'static str,
    title: &'static str,
    unit: &'static str,
}

/// What one particle adds to a map.
pub(super) struct Terms {
    pub value: f64,
    /// What a ratio's sum of values is divided by. A sum over area has none.
    pub weight: f64,
}

impl Terms {
    pub(super) fn total(value: f64) -> Self {
        Self { value, weight: 0.0 }
    }

    fn weighted(value: f64, weight: f64) -> Self {
        Self { value: value * weight, weight }
    }
}

impl MapKind {
    fn names(self) -> Names {
        let names = |stem, title, unit| Names { stem, title, unit };
        match self {
            Self::SurfaceDensity => names("surface_density", "Gas surface density", "g/cm2"),
            Self::Temperature => names("temperature", "Temperature", "K"),
            Self::Xray => names("xray", "Bolometric X-ray brightness", "erg/(s cm2)"),
            Self::MagneticField => names("magnetic_field", "Magnetic field strength", "G"),
            Self::Mach => names("mach", "Mach number", ""),
            Self::ThermalPressure => names("thermal_pressure", "Thermal pressure", "erg/cm3"),
            Self::ProtonPressure => names("proton_pressure", "Proton pressure", "erg/cm3"),
            Self::ElectronPressure => names("electron_pressure", "Electron pressure", "erg/cm3"),
            Self::XCr => names("x_cr", "Proton over thermal pressure", ""),
            Self::RotationMeasure => names("rotation_measure", "Rotation measure", "rad/m2"),
            Self::ComptonY => names("compton_y", "Compton y", ""),
            Self::SpectroscopicTemperature => names("spectroscopic_temperature", "Spectroscopic-like temperature", "K"),
            Self::Turbulence => names("turbulence", "Turbulent speed", "km/s"),
            Self::XrayBand => names("xray_band", "X-ray brightness", "erg/(s cm2 arcsec2)"),
        }
    }

    pub(crate) fn stem(self) -> &'static str {
        self.names().stem
    }

    pub(crate) fn title(self) -> &'static str {
        self.names().title
    }

    fn is_weighted(self) -> bool {
        matches!(
            self,
            Self::Temperature
                | Self::MagneticField
                | Self::ThermalPressure
                | Self::ProtonPressure
                | Self::ElectronPressure
                | Self::Turbulence
        )
    }

    pub(crate) fn unit(self, weighting: Weighting) -> String {
        match self.names().unit {
            "erg/cm3" if weighting == Weighting::None => "erg/cm2".into(),
            unit if weighting == Weighting::None && self.is_weighted() => format!("{unit} cm"),
            unit => unit.into(),
        }
    }

    pub(super) fn needs_field(self) -> bool {
        matches!(self, Self::MagneticField | Self::RotationMeasure)
    }

    /// What it reads, besides the field.
    pub(super) fn columns(self) -> &'static [Column] {
        const PROTONS: Column = Column::CosmicRays(Species::Protons, SpectrumPart::Pressure);
        match self {
            Self::SurfaceDensity | Self::RotationMeasure | Self::Mach => &[],
            Self::Temperature
            | Self::Xray
            | Self::ThermalPressure
            | Self::ComptonY
            | Self::SpectroscopicTemperature
            | Self::XrayBand => &[Column::Density, Column::InternalEnergy],
            Self::MagneticField => &[Column::Density],
            Self::Turbulence => &[Column::Density, Column::TurbulentEnergy],
            Self::ProtonPressure => &[Column::Density, PROTONS],
            Self::ElectronPressure => {
                &[Column::Density, Column::CosmicRays(Species::Electrons, SpectrumPart::Pressure)]
            }
            Self::XCr => &[Column::Density, Column::InternalEnergy, PROTONS],
        }
    }

    /// Whether the jump conditions say what it is on both sides of a front.
    pub(super) fn has_edges(self) -> bool {
        !self.needs_field()
            && !matches!(self, Self::ProtonPressure | Self::ElectronPressure | Self::XCr | Self::Turbulence)
    }
}

/// The maps that are sums over all gas. Each has a channel of values, and a ratio then one of weights.
pub(crate) struct GasMapModel {
    pub kinds: Vec<MapKind>,
    weighting: Weighting,
    redshift: f64,
    /// In the rest frame.
    xray_band: [f64; 2],
}

impl GasMapModel {
    pub(super) fn new(kinds: Vec<MapKind>, settings: &ObservationSettings, redshift: f64) -> Self {
        let xray_band = settings.xray_band.first_chunk().map(|ends| ends.map(|end| end.cgs() * (1.0 + redshift)));
        Self { kinds, weighting: settings.weighting, redshift, xray_band: xray_band.unwrap_or_default() }
    }

    /// Whether a map is the ratio of two sums, and not a sum over area.
    pub(super) fn is_ratio(&self, kind: MapKind) -> bool {
        matches!(kind, MapKind::XCr | MapKind::SpectroscopicTemperature)
            || (kind.is_weighted() && self.weighting != Weighting::None)
    }

    pub(super) fn channels(&self) -> usize {
        self.kinds.iter().map(|kind| 1 + usize::from(self.is_ratio(*kind))).sum()
    }

    #[inline]
    pub(super) fn push(&self, kind: MapKind, terms: Terms, channels: &mut Vec<f64>) {
        channels.push(terms.value);
        channels.extend(self.is_ratio(kind).then_some(terms.weight));
    }

    /// For all channels; zero in those of the maps that have no edges.
    pub(super) fn terms_with_edges(&self, gas: &Gas) -> Vec<f64> {
        let mut channels = Vec::new();
        for &kind in &self.kinds {
            let terms = if kind.has_edges() { self.terms(kind, gas, Field::default()) } else { Terms::total(0.0) };
            self.push(kind, terms, &mut channels);
        }
        channels
    }

    #[inline]
    pub(super) fn terms(&self, kind: MapKind, gas: &Gas, field: Field) -> Terms {
        let volume = gas.mass / gas.density;
        let [protons, electrons] = gas.cosmic_ray_pressure;
        let mean = |value: f64| match self.weighting {
            Weighting::Mass => Terms::weighted(value, gas.mass),
            Weighting::Volume => Terms::weighted(value, volume),
            Weighting::None => Terms::total(value * volume),
        };
        match kind {
            MapKind::SurfaceDensity => Terms::total(gas.mass),
            _ if gas.forms_stars => Terms::total(0.0),
            MapKind::Xray => Terms::total(bremsstrahlung(gas)),
            MapKind::XrayBand => {
                // Surface brightness dims as (1 + z)⁴.
                let per_luminosity = ARCSEC * ARCSEC / (4.0 * PI * (1.0 + self.redshift).powi(4));
                Terms::total(bremsstrahlung(gas) * share_in_band(gas, self.xray_band) * per_luminosity)
            }
            MapKind::ComptonY => Terms::total(compton_y(gas)),
            MapKind::RotationMeasure => Terms::total(faraday_depth(gas, field.ordered, self.redshift)),
            MapKind::Temperature => mean(temperature(gas.internal_energy)),
            MapKind::SpectroscopicTemperature => {
                Terms::weighted(temperature(gas.internal_energy), spectroscopic_weight(gas))
            }
            MapKind::MagneticField => mean(field.strength()),
            MapKind::Turbulence => mean((2.0 * gas.turbulent_energy).sqrt() / KM),
            MapKind::ThermalPressure => mean(gas.pressure()),
            MapKind::ProtonPressure => mean(protons),
            MapKind::ElectronPressure => mean(electrons),
            MapKind::XCr => Terms { value: protons * volume, weight: gas.pressure() * volume },
            // This is made from the particles in shocks alone.
            MapKind::Mach => Terms::total(0.0),
        }
    }
}

/// The map from the sums of its [`Terms`], on pixels `pixel` cm wide. A ratio is NaN where there is no gas.
pub(super) fn from_sums(mut values: Image, weights: Option<&Image>, pixel: f64) -> Image {
    if let Some(weights) = weights {
        return values.zip(weights, |sum, weight| if weight > 0.0 { sum / weight } else { f64::NAN });
    }
    let per_area = pixel.powi(-2);
    values.values.iter_mut().for_each(|sum| *sum *= per_area);
    values
}
