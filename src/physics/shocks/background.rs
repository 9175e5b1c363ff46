//! The smooth flow that a shock runs into, as running means along a particle's path (eq. 3).

use super::crossing::ParticleState;
use crate::base::named_arrays::saved;
use glam::Vec3;

/// The means reach back over this share of the time in which a smooth flow changes.
const MEMORY: f32 = 0.3;
/// At most this share of the pressure's gradient is taken out of a normal, which so turns by at most 30°.
const MOST_OF_GRADIENT: f32 = 0.5;

saved! {
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    pub(crate) struct BackgroundRates {
        /// By all forces but gravity. In a cluster at rest the two cancel.
        pub acceleration: Vec3,
        /// d ln K/dt, by artificial viscosity and conduction.
        pub heating: f32,
        /// The share of the means' memory that lies before the run's start, and so holds nothing.
        pub unfilled: f32,
    }
}

impl BackgroundRates {
    /// At a run's start a shock may be there already. So the background is only the part of the force that holds the gas up.
    pub(super) fn at_start(now: &ParticleState) -> Self {
        let support = -now.acceleration.dot(now.gravity) / now.gravity.length_squared().max(f32::MIN_POSITIVE);
        Self { acceleration: -now.gravity * support.clamp(0.0, 1.0), heating: 0.0, unfilled: 1.0 }
    }

    /// Takes an implicit step of eq. 3, and returns the weight that this step has in a mean.
    pub(super) fn average(&mut self, now: &ParticleState, smooth_rate: f32) -> f32 {
        let share = now.elapsed * smooth_rate / (now.elapsed * smooth_rate + MEMORY);
        let weight = share / (share + (1.0 - share) * (1.0 - self.unfilled));
        self.unfilled *= 1.0 - share;
        self.acceleration += weight * (now.acceleration - self.acceleration);
        self.heating += weight * (now.heating - self.heating);
        weight
    }

    /// ∇P/ρ without the background's part (eq. 6). Where the two nearly cancel, their difference would point anywhere,
    /// and fronts would seem to collide.
    pub(super) fn shock_gradient(&self, now: &ParticleState) -> Vec3 {
        let gradient = now.pressure_gradient / now.density;
        gradient + self.acceleration.clamp_length_max(MOST_OF_GRADIENT * gradient.length())
    }
}
