//! Where a particle's magnetic field comes from when it is observed.

use super::Field;
use crate::base::numerals::rounded;
use crate::physics::particles::Gas;
use glam::{DMat3, DVec3};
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
    /// Only the gas's own field has a direction, which `turn` takes to the axes that are wanted. Of the others, the
    /// strength alone counts.
    pub(crate) fn at(self, gas: &Gas, scale: f64, turn: DMat3) -> Field {
        let strength = match self {
            Self::Snapshot if gas.unresolved_field == 0.0 => {
                return Field::new(turn * gas.magnetic_field * scale, DMat3::ZERO);
            }
            Self::Snapshot => {
                let shares = turn * gas.anisotropy.shares().as_dmat3() * turn.transpose();
                return Field::new(turn * gas.magnetic_field * scale, shares * (gas.unresolved_field * scale).powi(2));
            }
            Self::Constant(field) => field,
            Self::PowerOfDensity { field, density, power } => field * (gas.density / density).powf(power),
            Self::PlasmaBeta(beta) => (8.0 * PI * gas.pressure() / beta).sqrt(),
        };
        Field::new(DVec3::X * strength * scale, DMat3::ZERO)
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
