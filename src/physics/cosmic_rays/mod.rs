//! The CRESCENDO model (Böss et al. 2023, "the paper") for one parcel of gas.
//!
//! Momenta are in units of m c of the species, and energies in m c², with T(p) = p.

mod acceleration;
mod acceleration_settings;
mod bins;
mod cells;
mod characteristics;
mod cohorts;
mod collision_history;
mod collisions;
#[cfg(test)]
mod diffusion_tests;
mod downstream;
mod efficiency;
mod fresh;
mod grid;
mod injection;
mod momentum_diffusion;
mod momentum_map;
mod parcel;
mod power_law;
mod reacceleration;
mod remap;
mod seed_electrons;
mod slowing;
mod spectrum;
mod splitting;
mod stored;
#[cfg(test)]
mod tests;

pub use acceleration::{Acceleration, CompressionRatio, ElectronRatio, InjectionMomentum, Shock, SlopeModel};
pub use efficiency::Efficiency;
pub use grid::{Grid, LowerBoundary};
pub use injection::Injection;
pub use momentum_map::loss_coefficient;
pub use power_law::Bin;
pub use spectrum::Spectrum;

pub(crate) use acceleration_settings::AccelerationSettings;
pub(crate) use bins::Bins;
pub(crate) use collisions::{CollisionRates, PION_THRESHOLD, inelastic_cross_section, kinetic_energy};
pub(crate) use downstream::{Downstream, FreshDiffusion, shrinkage};
pub(crate) use fresh::FreshElectrons;
pub(crate) use injection::{Cohort, EarlierShock};
pub(crate) use momentum_diffusion::{Diffusion, DiffusionModel, pile_up_warning};
pub(crate) use parcel::{Parcel, ShockedGas};
pub(crate) use power_law::SLOPE_LIMIT;
pub(crate) use reacceleration::{Reacceleration, energy_factor};
pub(crate) use seed_electrons::SeedElectrons;
pub(crate) use stored::Step;

use crate::base::units::{ELECTRON_MASS, LIGHT_SPEED, PROTON_MASS};
use serde::{Deserialize, Serialize};

/// A kind of cosmic ray. Arrays of two hold them in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Species {
    /// Protons, which do not radiate.
    Protons,
    /// Electrons, which radiate.
    Electrons,
}

impl Species {
    pub(crate) const BOTH: [Self; 2] = [Self::Protons, Self::Electrons];

    pub(crate) fn name(self) -> &'static str {
        ["protons", "electrons"][self as usize]
    }

    /// m c² in erg.
    pub fn rest_energy(self) -> f64 {
        [PROTON_MASS, ELECTRON_MASS][self as usize] * LIGHT_SPEED * LIGHT_SPEED
    }
}
