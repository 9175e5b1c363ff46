//! The energy ledger: each form of energy, summed over all particles.

use super::Simulation;
use super::step::CHUNK;
use crate::base::named_arrays::saved;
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
    /// What all the above have lost to the expansion of space.
    #[serde(default)]
    pub expansion: f64,
    /// Minus the heat that the temperature floor has added.
    #[serde(default)]
    pub floor: f64,
    /// Below the resolution.
    #[serde(default)]
    pub turbulence: f64,
    /// Minus what an `acceleration_time` has given the cosmic rays.
    #[serde(default)]
    pub acceleration: f64,
}

saved! {
    /// The ledger's entries that are integrals over time. Energies are in erg.
    #[derive(Clone, Copy, Debug, Default)]
    pub(super) struct LedgerHistory {
        pub floor_heat: f64,
        pub expansion: f64,
        /// When the particles were last synchronised: the expansion factor, and the loss per ln a.
        a: f64,
        loss: f64,
        /// The same for the comoving softening, and the potential energy's gain per its logarithm.
        softening: f64,
        softening_term: f64,
    }
}

impl LedgerHistory {
    /// A softening that shrinks in comoving units deepens the potential.
    pub(super) fn take_softening(&mut self, softening: f64, term: f64) {
        if self.softening > 0.0 {
            self.expansion -= 0.5 * (self.softening_term + term) * (softening / self.softening).ln();
        }
        self.softening = softening;
        self.softening_term = term;
    }
}

impl Ledger {
    pub(crate) const NAMES: [&str; 14] = [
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
        "expansion",
        "floor",
        "turbulence",
        "acceleration",
    ];

    pub(crate) fn entries(&self) -> [f64; 14] {
        bytemuck::cast(*self)
    }

    pub(crate) fn total(&self) -> f64 {
        self.entries().iter().sum()
    }

    /// The total's change since `start`, as a share of it. A total near zero would make any change look large,
    /// so a tenth of the entries' summed sizes stands in where that is more. A universe starts with next to no energy, so
    /// there it is a share of the present potential energy, or of the motion and the heat if those have more.
    /// Without gravity they fade away, and it is a share of what they have lost.
    pub(crate) fn drift_since(&self, start: &Self) -> f64 {
        let scale = match self.expansion == 0.0 {
            true => start.total().abs().max(0.1 * start.entries().iter().map(|entry| entry.abs()).sum::<f64>()),
            false if self.potential == 0.0 => self.expansion.abs().max(self.nonrelativistic()),
            false => self.potential.abs().max(self.nonrelativistic()),
        };
        (self.total() - start.total()) / scale
    }

    fn nonrelativistic(&self) -> f64 {
        self.gas_kinetic + self.dark_matter_kinetic + self.thermal + self.turbulence
    }
}

impl Simulation {
    /// Valid while the particles are synchronised.
    pub(crate) fn ledger(&self) -> Ledger {
        let mass_unit = self.scales.mass;
        let energy_unit = mass_unit * self.present_scales().specific_energy();
        let kinetic = |motion: &super::Motion| 0.5 * motion.mass * motion.velocity.length_squared() * energy_unit;
        let of_gas = |index: usize| {
            let motion = &self.gas.motion[index];
            let fluid = &self.gas.fluid[index];
            let parcel = self.gas.parcels[index].as_deref();
            let grams = motion.mass * mass_unit;
            let losses = parcel.map(|parcel| parcel.losses()).unwrap_or_default();
            let [protons, electrons] =
                Species::BOTH.map(|species| parcel.map_or(0.0, |parcel| parcel.energy(species) * grams));
            let turbulence = self.turbulent_energy(index);
            Ledger {
                gas_kinetic: kinetic(motion),
                thermal: motion.mass * (fluid.internal_energy - turbulence) * energy_unit,
                turbulence: motion.mass * turbulence * energy_unit,
                acceleration: 0.0 - losses.gained * grams,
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
        Ledger {
            potential: self.potential_energy * energy_unit,
            expansion: self.ledger_history.expansion,
            floor: 0.0 - self.ledger_history.floor_heat,
            ..bytemuck::cast(sums)
        }
    }

    /// The cosmic energy equation (Layzer 1963; Irvine 1961): motion and heat fall as 1/a², and all else as 1/a.
    pub(super) fn count_expansion_loss(&mut self) {
        if self.physics.background.is_none() {
            return;
        }
        let now = self.ledger();
        let loss = 2.0 * now.nonrelativistic()
            + now.potential
            + now.magnetic
            + now.unresolved_field
            + now.protons
            + now.electrons;
        let ledger_history = &mut self.ledger_history;
        if ledger_history.a > 0.0 {
            ledger_history.expansion += 0.5 * (ledger_history.loss + loss) * (self.epoch.a / ledger_history.a).ln();
        }
        ledger_history.a = self.epoch.a;
        ledger_history.loss = loss;
    }
}
