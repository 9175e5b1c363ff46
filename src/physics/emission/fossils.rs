//! A simple population of fossil electrons, for snapshots that have no spectra.

use crate::base::math::exp_ratio;
use crate::base::units::{GAMMA, internal_energy};
use crate::physics::cosmic_rays::{Acceleration, Bin, Grid, Shock, Species, energy_factor};

/// A power law from the bottom of the grid to a cut-off, in all the gas ahead of shocks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Fossils {
    /// Over the thermal one.
    pub pressure: f64,
    pub slope: f64,
    pub cutoff: f64,
}

/// The fossils that one shock re-accelerates each second (Kang & Ryu 2011).
#[derive(Clone, Copy, Debug)]
pub(super) struct Reaccelerated {
    /// Those that come in: their range, dn/dln p at its bottom, and the growth of that with ln p.
    floor: f64,
    cutoff: f64,
    norm: f64,
    tilt: f64,
    /// q − 3 of the shock.
    power: f64,
    /// Those that would go beyond the top of the grid.
    beyond_top: f64,
}

impl Fossils {
    /// Their energy in the gas that enters a shock of this `mach` number, over what the shock dissipates.
    fn energy_per_erg(&self, mach: f64) -> f64 {
        3.0 * (GAMMA - 1.0) * self.pressure * internal_energy(1.0) / Shock::in_gas(mach, 1.0).dissipated_energy
    }

    /// The share of them that such a shock has the energy to re-accelerate, beside what it injects.
    pub(crate) fn afforded(&self, acceleration: &Acceleration, grid: &Grid, mach: f64) -> f64 {
        let shock = Shock::in_gas(mach, 1.0);
        let room = 0.5 * (grid.p_max().powi(2) / (grid.p_min() * self.cutoff)).ln();
        let gain = energy_factor(acceleration.injected_slope(&shock), room) - shock.compression.cbrt();
        let cost = self.energy_per_erg(mach) * gain;
        if cost > 0.0 { ((1.0 - acceleration.efficiency.at(mach, 0.0)) / cost).min(1.0) } else { 1.0 }
    }

    /// By a `shock` whose dissipated energy is a power; `None` if it is too weak to tell how much gas enters it.
    pub(super) fn reaccelerated(
        &self,
        acceleration: &Acceleration,
        grid: &Grid,
        shock: &Shock,
    ) -> Option<Reaccelerated> {
        let share = self.energy_per_erg(shock.mach) * self.afforded(acceleration, grid, shock.mach);
        let energy = share * shock.dissipated_energy / Species::Electrons.rest_energy();
        let unbounded = Reaccelerated {
            floor: grid.p_min(),
            cutoff: self.cutoff,
            norm: energy / Bin::from_norm(grid.p_min(), self.cutoff, 1.0, self.slope).energy,
            tilt: 3.0 - self.slope,
            power: acceleration.injected_slope(shock) - 3.0,
            beyond_top: 0.0,
        };
        energy.is_normal().then(|| Reaccelerated { beyond_top: unbounded.number_above(grid.p_max()), ..unbounded })
    }
}

impl Reaccelerated {
    /// Those that were above `momentum` already, and those that are lifted past it.
    pub(super) fn number_above(&self, momentum: f64) -> f64 {
        let highest = momentum.clamp(self.floor, self.cutoff);
        let below = (highest / self.floor).ln();
        let above = (self.cutoff / highest).ln();
        let density = self.norm * (self.tilt * below).exp();
        let lifted = below * exp_ratio(-(self.tilt + self.power) * below) * (highest / momentum).powf(self.power);
        density * (above * exp_ratio(self.tilt * above) + lifted) - self.beyond_top
    }
}
