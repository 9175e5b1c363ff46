//! The time integration: gravity, gas, shocks and cosmic rays on individual time steps.

mod checkpoint;
mod diffusion;
mod domains;
mod epoch;
mod export;
mod force_batch;
mod gas_loops;
mod gas_update;
mod gravity;
mod injection;
mod ledger;
mod losses;
mod migration;
mod momentum_diffusion;
mod motion;
mod physics;
mod reacceleration;
mod restart;
mod scales;
mod start;
mod state_digest;
mod step;
#[cfg(test)]
mod tests;
mod timeline;
mod turbulence;
mod work;
mod writing;

pub(crate) use export::Shocked;
pub(crate) use ledger::Ledger;
pub(crate) use physics::{CosmicRayPhysics, Physics, ShockEnergy};
pub(crate) use work::{RankLoad, Work};

use crate::base::ranks::Ranks;
use crate::physics::cosmic_rays::Parcel;
use crate::physics::gravity::Gravity;
use crate::physics::shocks::{Crossing, ShockEstimates};
use crate::physics::sph::{Fluid, GasTree, Scheme, StateRows};
use epoch::{Epoch, supercomoving_time_at};
use glam::DVec3;
use ledger::LedgerHistory;
use motion::Motion;
use scales::Scales;
use timeline::Timeline;
use work::WorkForecast;

/// The gas particles, array by array, in the order of their tree.
#[derive(Default)]
struct GasParticles {
    motion: Vec<Motion>,
    fluid: Vec<Fluid>,
    crossings: Vec<Crossing>,
    /// `None` until a particle has cosmic rays.
    parcels: Vec<Option<Box<Parcel>>>,
}

/// What is derived from the particles, and made anew whenever they are sorted.
struct Trees {
    gas: GasTree,
    rows: StateRows,
    /// Whether each gas particle ends its step at the present tick.
    is_active: Vec<bool>,
    gravity: Option<Gravity>,
    estimates: ShockEstimates,
    forecast: WorkForecast,
    /// Comoving, in the simulation's units; 0 without gravity.
    softening: f64,
    /// Particle updates on all ranks until these are built again.
    updates_left: usize,
}

/// This rank's part of a running simulation. Its interface is in cgs, and its state in units of its own.
pub(crate) struct Simulation {
    pub ranks: Ranks,
    physics: Physics,
    scales: Scales,
    scheme: Scheme,
    period: Option<DVec3>,
    timeline: Timeline,
    epoch: Epoch,
    ledger_history: LedgerHistory,
    gas: GasParticles,
    has_unequal_masses: bool,
    dark: Vec<Motion>,
    /// `None` when the next step will sort the particles.
    trees: Option<Trees>,
    /// As of the last time that all particles ended their steps together.
    potential_energy: f64,
    pub work: Work,
    load: RankLoad,
    /// Whether a shock has had too little energy for its fossils, since this was made or restored.
    pub has_limited_reacceleration: bool,
}

impl Simulation {
    /// The time in s.
    pub(crate) fn time(&self) -> f64 {
        self.epoch.time
    }

    /// Whether all particles have ended their steps, so that they can be exported and summed.
    pub(crate) fn is_synchronised(&self) -> bool {
        self.timeline.is_synchronised()
    }

    /// The earliest time in s at which that will next be so.
    pub(crate) fn next_synchronisation(&self) -> f64 {
        Epoch::at(self.timeline.block_end(), &self.physics, &self.scales).time
    }

    /// Steps until exactly `time`.
    pub(crate) fn advance_to(&mut self, time: f64) -> crate::base::error::Result<()> {
        while !self.has_reached(time) {
            self.step(time)?;
        }
        Ok(())
    }

    pub(crate) fn has_reached(&self, time: f64) -> bool {
        self.is_synchronised() && self.timeline.now() >= supercomoving_time_at(time, self.physics.background)
    }
}
