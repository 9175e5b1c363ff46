//! The maps of the gas itself: their names and units, and what each particle adds to them.

use super::settings::{MapKind, Weighting};
use crate::base::units::temperature;
use crate::imaging::Image;
use crate::physics::cosmic_rays::Species;
use crate::physics::emission::{Field, bremsstrahlung, faraday_depth};
use crate::physics::particles::Gas;
use crate::snapshot::{Column, SpectrumPart};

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
            Self::Temperature | Self::Xray | Self::ThermalPressure => &[Column::Density, Column::InternalEnergy],
            Self::MagneticField => &[Column::Density],
            Self::ProtonPressure => &[Column::Density, PROTONS],
            Self::ElectronPressure => {
                &[Column::Density, Column::CosmicRays(Species::Electrons, SpectrumPart::Pressure)]
            }
            Self::XCr => &[Column::Density, Column::InternalEnergy, PROTONS],
        }
    }

    /// Whether it is the ratio of two sums, and not a sum over area.
    pub(super) fn is_ratio(self, weighting: Weighting) -> bool {
        self == Self::XCr || (self.is_weighted() && weighting != Weighting::None)
    }

    #[inline]
    pub(super) fn terms(self, gas: &Gas, field: Field, weighting: Weighting, redshift: f64) -> Terms {
        let volume = gas.mass / gas.density;
        let [protons, electrons] = gas.cosmic_ray_pressure;
        let total = |value: f64| Terms { value, weight: 0.0 };
        let mean = |value: f64| match weighting {
            Weighting::Mass => Terms { value: value * gas.mass, weight: gas.mass },
            Weighting::Volume => Terms { value: value * volume, weight: volume },
            Weighting::None => total(value * volume),
        };
        match self {
            _ if gas.forms_stars => total(0.0),
            Self::Xray => total(bremsstrahlung(gas)),
            Self::RotationMeasure => total(faraday_depth(gas, field.ordered, redshift)),
            Self::Temperature => mean(temperature(gas.internal_energy)),
            Self::MagneticField => mean(field.strength()),
            Self::ThermalPressure => mean(gas.pressure()),
            Self::ProtonPressure => mean(protons),
            Self::ElectronPressure => mean(electrons),
            Self::XCr => Terms { value: protons * volume, weight: gas.pressure() * volume },
            // These are made from the placements' masses, and from the particles in shocks alone.
            Self::SurfaceDensity | Self::Mach => total(0.0),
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
