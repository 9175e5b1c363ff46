//! Gravity's part of a step.

use super::motion::Motion;
use super::scales::Scales;
use super::step::CHUNK;
use super::work::WorkForecast;
use super::{Physics, Simulation, Trees};
use crate::base::error::Result;
use crate::physics::gravity::{Gravity, GravityResult, Source, Sources, Totals};
use crate::physics::sph::PositionRows;
use crate::physics::tree::point_of;
use glam::Vec3;
use rayon::prelude::{IndexedParallelIterator, IntoParallelRefMutIterator, ParallelIterator};

/// η in Δt = √(2 η ε/|g|) (Springel 2005, eq. 34).
const GRAVITY_ACCURACY: f32 = 0.025;

/// The gas and then the dark matter, now.
struct GravitySources<'a> {
    simulation: &'a Simulation,
    places: &'a PositionRows,
    /// Of the gas.
    is_active: &'a [bool],
    forecast: WorkForecast,
}

impl GravitySources<'_> {
    #[inline]
    fn motion(&self, index: usize) -> &Motion {
        let Simulation { gas, dark, .. } = self.simulation;
        gas.motion.get(index).unwrap_or_else(|| &dark[index - gas.motion.len()])
    }
}

impl Sources for GravitySources<'_> {
    fn time(&self) -> f64 {
        self.simulation.timeline.now() / self.simulation.scales.time()
    }

    #[inline(always)]
    fn source(&self, index: usize) -> Source {
        let timeline = &self.simulation.timeline;
        let motion = self.motion(index);
        if let Some(is_active) = self.is_active.get(index) {
            let point = point_of(&self.places.rows[index]);
            return Source::new(point, self.places.mass(index), is_active.then(|| motion.gravity));
        }
        let point = self.places.frame.encode(motion.position_after(timeline.elapsed(motion)));
        Source::new(point, motion.mass as f32, timeline.is_active(motion).then_some(motion.gravity))
    }

    fn velocity(&self, index: usize) -> Vec3 {
        let motion = self.motion(index);
        motion.velocity_after(self.simulation.timeline.elapsed(motion)).as_vec3()
    }

    fn work(&self, index: usize) -> f32 {
        self.forecast.of_gravity(self.motion(index))
    }
}

impl Simulation {
    /// Computes the accelerations of all active particles, and ends the dark matter's steps. Returns how many those were.
    pub(super) fn apply_gravity(&mut self, trees: &mut Trees) -> Result<usize> {
        let timeline = self.timeline;
        let scales = self.present_scales();
        let gas_count = self.gas.motion.len();
        if let Some(gravity) = &mut trees.gravity {
            let bodies = GravitySources {
                simulation: self,
                places: &trees.gas.places,
                is_active: &trees.is_active,
                forecast: trees.forecast,
            };
            let own = gravity.solve(self.scheme.isa, timeline.is_synchronised(), &bodies);
            self.load.add_gravity(own.updates, own.interactions);
            self.load.gravity_ghosts += gravity.ghosts();
            let totals = self.ranks.reduce(own, Totals::plus);
            self.work.gravity_updates += totals.updates as u64;
            self.work.gravity_interactions += totals.interactions as u64;
            if timeline.is_synchronised() {
                self.potential_energy = scales.gravitational_constant() * totals.potential_energy.value();
                let to_erg = scales.gravitational_constant() * scales.mass * scales.specific_energy();
                self.ledger_history.take_softening(trees.softening, to_erg * totals.softening_term.value());
            }
        }
        let gravity = GravityKick::new(trees, &self.physics, &scales);
        let kick = |(index, motion): (usize, &mut Motion)| {
            if !timeline.is_active(motion) {
                return Ok(0);
            }
            let (acceleration, limit) = gravity.take(gravity.result(gas_count + index), motion);
            motion.complete(timeline.elapsed(motion), acceleration);
            motion.max_step = limit;
            if motion.velocity.is_finite() { Ok(1) } else { Err(motion.id) }
        };
        let updates =
            self.dark.par_iter_mut().enumerate().with_min_len(CHUNK).map(kick).sum::<std::result::Result<usize, u64>>();
        let updates = self.ranks.agree(updates.map_err(|id| self.failure(id, "velocity is not a finite number")))?;
        Ok(self.ranks.total(updates))
    }
}

/// Converts gravity's results, in which G = 1, to accelerations and time steps.
#[derive(Clone, Copy)]
pub(super) struct GravityKick<'a> {
    gravity: Option<&'a Gravity>,
    constant: f32,
    /// 2 η ε, times the square of the factor on all time steps.
    step_length: f32,
}

impl<'a> GravityKick<'a> {
    /// The `scales` are the present ones.
    pub(super) fn new(trees: &'a Trees, physics: &Physics, scales: &Scales) -> Self {
        let step_length = 2.0 * GRAVITY_ACCURACY * (trees.softening * physics.time_step_factor.powi(2)) as f32;
        Self { gravity: trees.gravity.as_ref(), constant: scales.gravitational_constant() as f32, step_length }
    }

    #[inline]
    pub(super) fn result(&self, index: usize) -> Option<GravityResult> {
        self.gravity.map(|gravity| gravity.result(index))
    }

    /// An active particle's acceleration, and the longest step that this allows.
    #[inline]
    pub(super) fn take(&self, result: Option<GravityResult>, motion: &mut Motion) -> (Vec3, f32) {
        let Some(GravityResult { acceleration, interactions }) = result else { return (Vec3::ZERO, f32::MAX) };
        motion.interactions = interactions.try_into().unwrap_or(u16::MAX);
        motion.gravity = acceleration.length();
        (acceleration * self.constant, (self.step_length / (motion.gravity * self.constant)).sqrt().min(f32::MAX))
    }
}
