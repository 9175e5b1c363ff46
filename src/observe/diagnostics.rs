//! The maps other than the radio ones.

use crate::cosmic_rays::Species;
use crate::emission::Field;
use crate::imaging::Image;
use crate::particles::Gas;
use crate::products::{Colours, Scale};
use crate::snapshot::{Column, Part};
use crate::units::*;
use glam::DVec3;
use serde::{Deserialize, Serialize};
use std::f64::consts::PI;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum MapKind {
    SurfaceDensity,
    Temperature,
    Xray,
    MagneticField,
    Mach,
    ThermalPressure,
    ProtonPressure,
    ElectronPressure,
    XCr,
    RotationMeasure,
}

/// How a quantity that does not add up is taken along the line of sight.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Weighting {
    Mass,
    Volume,
    /// ∫ Q dl.
    None,
}

/// A particle's Faraday depth times the area that it is spread over, in rad cm²/m². `field` is along the view's axes.
pub(super) fn faraday_depth(gas: &Gas, field: DVec3, redshift: f64) -> f64 {
    let per_electron = ELECTRON_CHARGE.powi(3) / (2.0 * PI * (ELECTRON_MASS * LIGHT_SPEED * LIGHT_SPEED).powi(2));
    1e4 * per_electron * gas.mass * ELECTRONS_PER_GRAM * field.z / (1.0 + redshift).powi(2)
}

impl MapKind {
    /// The file's stem, the title and the unit.
    fn words(self) -> [&'static str; 3] {
        match self {
            Self::SurfaceDensity => ["surface_density", "Gas surface density", "g/cm2"],
            Self::Temperature => ["temperature", "Temperature", "K"],
            Self::Xray => ["xray", "Bolometric X-ray brightness", "erg/(s cm2)"],
            Self::MagneticField => ["magnetic_field", "Magnetic field strength", "G"],
            Self::Mach => ["mach", "Mach number", ""],
            Self::ThermalPressure => ["thermal_pressure", "Thermal pressure", "erg/cm3"],
            Self::ProtonPressure => ["proton_pressure", "Proton pressure", "erg/cm3"],
            Self::ElectronPressure => ["electron_pressure", "Electron pressure", "erg/cm3"],
            Self::XCr => ["x_cr", "Proton over thermal pressure", ""],
            Self::RotationMeasure => ["rotation_measure", "Rotation measure", "rad/m2"],
        }
    }

    pub(crate) fn stem(self) -> &'static str {
        self.words()[0]
    }

    pub(super) fn title(self) -> &'static str {
        self.words()[1]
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

    pub(super) fn unit(self, weighting: Weighting) -> String {
        match self.words()[2] {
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
        const PROTONS: Column = Column::CosmicRays(Species::Protons, Part::Pressure);
        match self {
            Self::SurfaceDensity | Self::RotationMeasure | Self::Mach => &[],
            Self::Temperature | Self::Xray | Self::ThermalPressure => &[Column::Density, Column::InternalEnergy],
            Self::MagneticField => &[Column::Density],
            Self::ProtonPressure => &[Column::Density, PROTONS],
            Self::ElectronPressure => &[Column::Density, Column::CosmicRays(Species::Electrons, Part::Pressure)],
            Self::XCr => &[Column::Density, Column::InternalEnergy, PROTONS],
        }
    }

    /// 2 for a ratio, and 1 for a sum over area.
    pub(super) fn channels(self, weighting: Weighting) -> usize {
        1 + usize::from(self == Self::XCr || (self.is_weighted() && weighting != Weighting::None))
    }

    /// What a particle adds to the map's numerator and denominator; a sum over area has no denominator.
    #[inline]
    pub(super) fn terms(self, gas: &Gas, field: Field, weighting: Weighting, redshift: f64) -> [f64; 2] {
        let volume = gas.mass / gas.density;
        let weighted = |value: f64| match weighting {
            Weighting::Mass => [value * gas.mass, gas.mass],
            Weighting::Volume => [value * volume, volume],
            Weighting::None => [value * volume, 0.0],
        };
        match self {
            Self::SurfaceDensity => [gas.mass, 0.0],
            // Bremsstrahlung with a Gaunt factor of 1.2 (Rybicki & Lightman 1979, eq. 5.15b); Σ n Z² is ρ/m_p.
            Self::Xray => [
                1.2 * 1.43e-27 * temperature(gas.internal_energy).sqrt() * gas.density * ELECTRONS_PER_GRAM * gas.mass
                    / PROTON_MASS,
                0.0,
            ],
            Self::RotationMeasure => [faraday_depth(gas, field.ordered, redshift), 0.0],
            Self::Temperature => weighted(temperature(gas.internal_energy)),
            Self::MagneticField => weighted(field.strength()),
            Self::ThermalPressure => weighted(gas.pressure()),
            Self::ProtonPressure => weighted(gas.cosmic_ray_pressure[0]),
            Self::ElectronPressure => weighted(gas.cosmic_ray_pressure[1]),
            Self::XCr => [gas.cosmic_ray_pressure[0] * volume, gas.pressure() * volume],
            // The Mach map is made from the particles in shocks alone.
            Self::Mach => [0.0; 2],
        }
    }

    /// An average is NaN where there is no gas.
    pub(super) fn finish(channels: &[Image], pixel: f64) -> Image {
        match channels.get(1) {
            Some(weights) => channels[0].zip(weights, |sum, weight| if weight > 0.0 { sum / weight } else { f64::NAN }),
            None => channels[0].map(|sum| sum / (pixel * pixel)),
        }
    }

    pub(super) fn look(self, image: &Image) -> (Scale, Colours) {
        match self {
            Self::RotationMeasure => (Scale::symmetric(image), Colours::Diverging),
            Self::Mach => (Scale::Linear(1.0, image.peak().max(2.0)), Colours::Heat),
            Self::Temperature => (Scale::below_peak(image, 50.0), Colours::Heat),
            Self::Xray => (Scale::below_peak(image, 1e6), Colours::Heat),
            _ => (Scale::below_peak(image, 1e3), Colours::Plain),
        }
    }
}
