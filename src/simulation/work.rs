//! What a simulation has cost: in all, and on each rank.

use super::Simulation;
use super::motion::Motion;
use super::timeline::Timeline;
use crate::base::named_arrays::saved;
use crate::base::ranks::Traffic;

// The cost of a particle's update and of a pair of neighbours, in units of one interaction of gravity.
const GAS_UPDATE: f32 = 1500.0;
const PAIR: f32 = 30.0;
const GRAVITY_UPDATE: f32 = 500.0;
/// A particle that waits for others counts as this share of an update in each of their steps. That is about twice its time,
/// so that the ranks in a cluster's outskirts do not hold most of the memory.
const WAITING: f32 = 0.03;
/// A step within a shock costs as much more as this many pairs.
pub(super) const PAIRS_PER_SHOCK: usize = 80;

saved! {
    /// How much all ranks have done, and the wall-clock seconds that each part took.
    #[derive(Clone, Copy, Debug, Default, serde::Serialize)]
    pub(crate) struct Work {
        pub steps: u64,
        pub gas_updates: u64,
        pub gravity_updates: u64,
        pub gravity_interactions: u64,
        pub sort_seconds: f64,
        pub drift_seconds: f64,
        pub gravity_seconds: f64,
        pub density_seconds: f64,
        pub force_seconds: f64,
        pub diffusion_seconds: f64,
    }
}

/// What one rank has done, summed over the steps since the run was started or resumed.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct RankLoad {
    pub steps: usize,
    /// What the domains are balanced by, in units of one interaction of gravity.
    pub work: usize,
    pub gas_updates: usize,
    pub gravity_interactions: usize,
    pub gas_ghosts: usize,
    pub gravity_ghosts: usize,
    pub messages: usize,
    pub bytes: usize,
    /// In sending, and in waiting for other ranks.
    pub communication_seconds: f64,
    pub most_particles: usize,
}

impl RankLoad {
    pub(super) fn add_step(&mut self, before: Traffic, after: Traffic) {
        self.steps += 1;
        self.messages += (after.messages - before.messages) as usize;
        self.bytes += (after.bytes - before.bytes) as usize;
        self.communication_seconds += (after.nanoseconds - before.nanoseconds) as f64 * 1e-9;
    }

    pub(super) fn add_gas(&mut self, updates: usize, pairs: usize) {
        self.gas_updates += updates;
        self.work += updates * GAS_UPDATE as usize + pairs * PAIR as usize;
    }

    pub(super) fn add_gravity(&mut self, updates: usize, interactions: usize) {
        self.gravity_interactions += interactions;
        self.work += updates * GRAVITY_UPDATE as usize + interactions;
    }
}

/// The work that each particle is expected to make in one block, from that of its last step.
#[derive(Clone, Copy)]
pub(super) struct WorkForecast {
    timeline: Timeline,
    /// Of all particles together, in one block.
    steps: f32,
}

impl WorkForecast {
    fn updates(&self, motion: &Motion) -> f32 {
        self.timeline.steps_per_block(motion) + WAITING * self.steps
    }

    pub(super) fn of_gas(&self, motion: &Motion) -> f32 {
        self.updates(motion) * (GAS_UPDATE + PAIR * f32::from(motion.pairs))
    }

    pub(super) fn of_gravity(&self, motion: &Motion) -> f32 {
        self.updates(motion) * (GRAVITY_UPDATE + f32::from(motion.interactions))
    }
}

impl Simulation {
    pub(super) fn forecast(&self) -> WorkForecast {
        // A single rank has no domains to balance.
        let particles = self.gas.motion.iter().chain(&self.dark).take_while(|_| !self.ranks.is_alone());
        let steps = particles.map(|motion| self.timeline.steps_per_block(motion)).fold(1.0, f32::max);
        WorkForecast { timeline: self.timeline, steps: self.ranks.reduce(steps, f32::max) }
    }

    /// Of every rank.
    pub(crate) fn loads(&self) -> Vec<RankLoad> {
        self.ranks.gather(vec![self.load])
    }
}
