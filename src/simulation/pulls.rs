//! Gravity's part of a step.

use super::motion::Motion;
use super::scales::Scales;
use super::step::CHUNK;
use super::{Physics, Simulation, Trees};
use crate::base::error::Result;
use crate::physics::gravity::{Answer, Gravity, Source, Totals};
use crate::physics::tree::point_of;
use rayon::prelude::{IndexedParallelIterator, IntoParallelRefMutIterator, ParallelIterator};

/// η in Δt = √(2 η ε/|g|) (Springel 2005, eq. 34).
const GRAVITY_ACCURACY: f32 = 0.025;

impl Simulation {
    /// Computes the pulls on all active particles, and ends the dark matter's steps. Returns how many those were.
    pub(super) fn apply_gravity(&mut self, trees: &mut Trees) -> Result<usize> {
        let timeline = self.timeline;
        let places = &trees.gas.places;
        let gas_count = self.gas.motion.len();
        if let Some(gravity) = &mut trees.gravity {
            let motion = |index: usize| self.gas.motion.get(index).unwrap_or_else(|| &self.dark[index - gas_count]);
            let source = |index: usize| {
                let motion = motion(index);
                let point = match index < gas_count {
                    true => point_of(&places.rows[index]),
                    false => places.frame.encode(motion.position_after(timeline.elapsed(motion))),
                };
                Source::new(point, motion.mass as f32, timeline.is_active(motion).then_some(motion.pull))
            };
            let work = |index: usize| trees.forecast.of_gravity(motion(index));
            let own = gravity.solve(self.scheme.isa, timeline.is_synchronised(), &source, &work);
            self.load.add_gravity(own.pulls, own.interactions);
            self.load.gravity_ghosts += gravity.ghosts();
            let totals = self.ranks.reduce(own, Totals::plus);
            self.work.gravity_updates += totals.pulls as u64;
            self.work.gravity_interactions += totals.interactions as u64;
            if timeline.is_synchronised() {
                self.potential_energy = self.scales.gravitational_constant() * totals.potential_energy.value();
            }
        }
        let pulls = Pulls::new(trees, &self.physics, &self.scales);
        let kick = |(index, motion): (usize, &mut Motion)| {
            if !timeline.is_active(motion) {
                return Ok(0);
            }
            let (acceleration, limit) = pulls.take(gas_count + index, motion);
            motion.complete(timeline.elapsed(motion), acceleration);
            motion.wanted = limit;
            if motion.velocity.is_finite() { Ok(1) } else { Err(motion.id) }
        };
        let updates =
            self.dark.par_iter_mut().enumerate().with_min_len(CHUNK).map(kick).sum::<std::result::Result<usize, u64>>();
        let updates = self.ranks.agree(updates.map_err(|id| self.failure(id, "velocity is not a finite number")))?;
        Ok(self.ranks.total(updates))
    }
}

/// Gravity's results in the simulation's units.
#[derive(Clone, Copy)]
pub(super) struct Pulls<'a> {
    gravity: Option<&'a Gravity>,
    constant: f32,
    /// 2 η ε, times the square of the factor on all time steps.
    step_length: f32,
}

impl<'a> Pulls<'a> {
    pub(super) fn new(trees: &'a Trees, physics: &Physics, scales: &Scales) -> Self {
        let softening = physics.softening.unwrap_or(0.0) / scales.length;
        let step_length = 2.0 * GRAVITY_ACCURACY * (softening * physics.time_step_factor.powi(2)) as f32;
        Self { gravity: trees.gravity.as_ref(), constant: scales.gravitational_constant() as f32, step_length }
    }

    /// An active particle's acceleration, and the longest step that this allows.
    pub(super) fn take(&self, index: usize, motion: &mut Motion) -> (glam::Vec3, f32) {
        let Some(gravity) = self.gravity else { return (glam::Vec3::ZERO, f32::MAX) };
        let Answer { pull, interactions } = gravity.answer(index);
        motion.interactions = interactions.try_into().unwrap_or(u16::MAX);
        motion.pull = pull.length();
        (pull * self.constant, (self.step_length / (motion.pull * self.constant)).sqrt().min(f32::MAX))
    }
}
