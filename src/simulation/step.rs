//! One step: schedule, drift, gravity, densities, then forces, shocks, cosmic rays and the kick.

use super::Simulation;
use super::epoch::{MOST_EXPANSION_PER_BLOCK, supercomoving_time_at};
use crate::base::error::{Error, Result};
use crate::base::numerals::rounded;
use crate::base::units::MYR;
use rayon::prelude::{IndexedParallelIterator, IntoParallelRefIterator, IntoParallelRefMutIterator, ParallelIterator};
use std::time::Instant;

/// A block holds at most this many of the shortest steps; fewer if diffusion is applied between blocks.
const STEPS_PER_BLOCK: [f64; 2] = [64.0, 8.0];
/// A step that would need more than this many like it to reach the next output has collapsed.
const MOST_STEPS: f64 = 1e8;
/// Per-particle loops are shared out in pieces of this size.
pub(super) const CHUNK: usize = 2048;

impl Simulation {
    /// Takes the next step on the way to `target`.
    pub(crate) fn step(&mut self, target: f64) -> Result<()> {
        let end = supercomoving_time_at(target, self.physics.background);
        let traffic = self.ranks.traffic();
        if self.is_synchronised() {
            self.begin_block(end);
        }
        self.schedule(end)?;
        self.update_epoch();
        self.evaluate()?;
        if self.has_reached(target) {
            self.update_collision_losses(false);
        }
        if self.is_synchronised() {
            self.count_expansion_loss();
        }
        self.load.add_step(traffic, self.ranks.traffic());
        Ok(())
    }

    /// Here and below, the `target` is a supercomoving time.
    fn begin_block(&mut self, target: f64) {
        let wanted = self.gas.motion.par_iter().chain(&self.dark).map(|motion| [motion.max_step; 2]);
        let range = |a: [f32; 2], b: [f32; 2]| [a[0].min(b[0]), a[1].max(b[1])];
        let [shortest, longest] = self.ranks.reduce(wanted.reduce(|| [f32::MAX, 0.0], range), range);
        let steps = STEPS_PER_BLOCK[usize::from(self.physics.has_diffusion())];
        // A little under a power of two times the shortest step, so that this one is not halved at once.
        let doublings = f64::from(longest / shortest).max(4.0).min(steps).log2().ceil();
        let length = 0.9 * f64::from(shortest) * doublings.exp2() * self.scales.time();
        let by_expansion = MOST_EXPANSION_PER_BLOCK / self.epoch.hubble_rate * self.scales.time();
        let by_setting = self.physics.max_time_step.unwrap_or(f64::INFINITY) / self.epoch.a.powi(2);
        self.timeline.begin_block(length.min(by_expansion).min(by_setting), target, self.scales.time());
    }

    fn schedule(&mut self, target: f64) -> Result<()> {
        let timeline = self.timeline;
        let shortest = ((target - timeline.now()) / MOST_STEPS / self.scales.time()) as f32;
        let particles = self.gas.motion.par_iter_mut().chain(&mut self.dark).with_min_len(CHUNK);
        let ends = particles.map(|motion| if motion.max_step < shortest { 0 } else { timeline.schedule(motion) });
        let tick = self.ranks.reduce(ends.min().unwrap_or(u32::MAX), u32::min);
        if tick == 0 {
            let (id, step) = self.shortest_step();
            return Err(self.failure(id, &format!("time step has collapsed to {} Myr", rounded(step / MYR, 2))));
        }
        self.timeline.tick = tick;
        Ok(())
    }

    /// The ID of the particle with the shortest time step, and that step in s.
    pub(crate) fn shortest_step(&self) -> (u64, f64) {
        let motion = self.gas.motion.iter().chain(&self.dark).min_by(|a, b| a.max_step.total_cmp(&b.max_step));
        let shortest = self.ranks.gather(motion.into_iter().copied().collect());
        let motion = shortest.iter().min_by(|a, b| a.max_step.total_cmp(&b.max_step));
        motion.map_or((0, 0.0), |motion| (motion.id, f64::from(motion.max_step) * self.present_scales().time()))
    }

    pub(super) fn failure(&self, id: u64, what: &str) -> Error {
        Error::Failed(format!("at {} Myr, particle {id}'s {what}", rounded(self.time() / MYR, 6)))
    }

    /// Ends the steps that end at the present tick.
    pub(super) fn evaluate(&mut self) -> Result<()> {
        let mut clock = Instant::now();
        let mut lap = move || std::mem::replace(&mut clock, Instant::now()).elapsed().as_secs_f64();
        let mut trees = self.trees.take().unwrap_or_else(|| self.sort());
        self.work.sort_seconds += lap();
        self.drift(&mut trees);
        self.work.drift_seconds += lap();
        let dark_updates = self.apply_gravity(&mut trees)?;
        self.work.gravity_seconds += lap();
        let densities = self.sum_densities(&mut trees)?;
        self.work.density_seconds += lap();
        let gas_updates = self.sum_forces(&mut trees, &densities)?;
        self.work.force_seconds += lap();
        self.work.steps += 1;
        if self.is_synchronised() {
            self.diffuse(&trees)?;
            self.work.diffusion_seconds += lap();
        }
        trees.updates_left = trees.updates_left.saturating_sub(dark_updates + gas_updates);
        if self.is_synchronised() || trees.updates_left == 0 {
            self.drop_trees(trees);
            self.work.sort_seconds += lap();
        } else {
            self.trees = Some(trees);
        }
        Ok(())
    }
}
