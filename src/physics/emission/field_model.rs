//! Where a particle's magnetic field comes from when it is observed.

use super::Field;
use crate::base::numerals::rounded;
use crate::physics::particles::Gas;
use glam::DVec3;
use std::f64::consts::PI;

/// In cgs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum FieldModel {
    /// The gas's own field.
    Snapshot,
    Constant(f64),
    /// B = `field` (ρ/`density`)^`power`.
    PowerOfDensity {
        field: f64,
        density: f64,
        power: f64,
    },
    /// The ratio of thermal to magnetic pressure.
    PlasmaBeta(f64),
}

impl FieldModel {
    /// Only the gas's own field has a direction. Of the others, the strength alone counts.
    pub(crate) fn at(self, gas: &Gas) -> Field {
        let strength = match self {
            Self::Snapshot => return Field { ordered: gas.magnetic_field, tangled: gas.unresolved_field },
            Self::Constant(field) => field,
            Self::PowerOfDensity { field, density, power } => field * (gas.density / density).powf(power),
            Self::PlasmaBeta(beta) => (8.0 * PI * gas.pressure() / beta).sqrt(),
        };
        Field::ordered(DVec3::X * strength)
    }

    /// In words, with the factor that multiplies it.
    pub(crate) fn describe(self, scale: f64) -> String {
        let model = match self {
            Self::Snapshot => "the snapshot's".into(),
            Self::Constant(field) => format!("a constant {} uG", rounded(field * 1e6, 6)),
            Self::PowerOfDensity { field, density, power } => {
                format!("{} uG (rho/{} g/cm3)^{power}", rounded(field * 1e6, 6), rounded(density, 6))
            }
            Self::PlasmaBeta(beta) => format!("a plasma beta of {beta}"),
        };
        if scale == 1.0 { model } else { format!("{model}, times {scale}") }
    }
}
