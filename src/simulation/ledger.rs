//! Where the energy is.

use super::Simulation;
use super::step::CHUNK;
use crate::physics::cosmic_rays::Species;
use rayon::prelude::{IndexedParallelIterator, IntoParallelIterator, IntoParallelRefIterator, ParallelIterator};
use serde::{Deserialize, Serialize};

/// Energies in erg at one time. Their sum is conserved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Ledger {
    pub gas_kinetic: f64,
    pub dark_matter_kinetic: f64,
    pub thermal: f64,
    pub potential: f64,
    pub magnetic: f64,
    pub protons: f64,
    pub electrons: f64,
    pub radiated: f64,
    /// What has left through the momentum grid's lower edge, less what has come in; and what slow particles
    /// have lost of p c beyond their true energy.
    pub lower_edge: f64,
    /// The field below the resolution. Format 1 counts it as heat.
    #[serde(default)]
    pub unresolved_field: f64,
}

impl Ledger {
    pub(crate) const NAMES: [&str; 10] = [
        "gas kinetic",
        "dark matter kinetic",
        "thermal",
        "potential",
        "magnetic",
        "protons",
        "electrons",
        "radiated",
        "lower edge",
        "unresolved field",
    ];

    pub(crate) fn entries(&self) -> [f64; 10] {
        bytemuck::cast(*self)
    }

    pub(crate) fn total(&self) -> f64 {
        self.entries().iter().sum()
    }

    /// The total's change since `start`, as a share of it. A total near zero would make any change look large,
    /// so a tenth of the entries' summed sizes stands in where that is more.
    pub(crate) fn drift_since(&self, start: &Self) -> f64 {
        (self.total() - start.total())
            / start.total().abs().max(0.1 * start.entries().iter().map(|entry| entry.abs()).sum::<f64>())
    }
}

impl Simulation {
    /// Valid while the particles are synchronised.
    pub(crate) fn ledger(&self) -> Ledger {
        let mass_unit = self.scales.mass;
        let energy_unit = self.scales.mass * self.scales.specific_energy();
        let kinetic = |motion: &super::Motion| 0.5 * motion.mass * motion.velocity.length_squared() * energy_unit;
        let of_gas = |index: usize| {
            let motion = &self.gas.motion[index];
            let fluid = &self.gas.fluid[index];
            let parcel = self.gas.parcels[index].as_deref();
            let grams = motion.mass * mass_unit;
            let losses = parcel.map(|parcel| parcel.losses()).unwrap_or_default();
            let [protons, electrons] =
                Species::BOTH.map(|species| parcel.map_or(0.0, |parcel| parcel.energy(species) * grams));
            Ledger {
                gas_kinetic: kinetic(motion),
                thermal: motion.mass * fluid.internal_energy * energy_unit,
                magnetic: motion.mass * fluid.magnetic_energy() * energy_unit,
                unresolved_field: motion.mass * f64::from(fluid.unresolved_energy) * energy_unit,
                protons,
                electrons,
                radiated: losses.radiated * grams,
                lower_edge: losses.lower_edge * grams,
                ..Ledger::default()
            }
        };
        let of_dark = |motion: &super::Motion| Ledger { dark_matter_kinetic: kinetic(motion), ..Ledger::default() };
        let gas = (0..self.gas.motion.len()).into_par_iter().map(of_gas);
        let all = gas.chain(self.dark.par_iter().map(of_dark)).with_min_len(CHUNK);
        let sums = self.ranks.exact_sums(all.map(|ledger| ledger.entries()));
        Ledger { potential: self.potential_energy * energy_unit, ..bytemuck::cast(sums) }
    }
}
