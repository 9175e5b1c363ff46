//! Where a particle's magnetic field comes from when it is observed.

use super::Field;
use crate::base::numerals::rounded;
use crate::physics::anisotropy::Anisotropy;
use crate::physics::particles::Gas;
use crate::physics::shocks::gas_compression;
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

    /// The same with a direction in every model. That is the gas's own, or else that of an isotropic field which the gas's
    /// latest front has compressed (Enßlin et al. 1998). That front has this `normal`, which is zero if there is none.
    pub(crate) fn directed(self, gas: &Gas, normal: DVec3, scale: f64, turn: DMat3) -> Field {
        let field = self.at(gas, scale, turn);
        if self == Self::Snapshot {
            return field;
        } else if gas.field_strength() > 0.0 {
            let own = Self::Snapshot.at(gas, 1.0, turn);
            return own.scaled(field.strength() / own.strength());
        }
        let compression = gas.latest_mach().filter(|_| normal != DVec3::ZERO).map_or(1.0, gas_compression);
        let shape = Anisotropy::default().through_front((turn * normal).as_vec3(), compression as f32).anisotropy;
        Field::new(DVec3::ZERO, shape.shares().as_dmat3() * field.strength_squared())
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
