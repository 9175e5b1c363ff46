//! The position, velocity and time step of a particle of gas or of dark matter.

use super::scales::Scales;
use crate::base::named_arrays::saved;
use glam::{DVec3, Vec3};

saved! {
    /// The state at the start of the particle's step.
    #[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
    #[repr(C)]
    pub(super) struct Motion {
        pub position: DVec3,
        pub velocity: DVec3,
        pub mass: f64,
        pub id: u64,
        pub acceleration: Vec3,
        /// The size of the gravitational acceleration, over G. It sets the accuracy of the next one.
        pub gravity: f32,
        /// The ticks at which the step starts and ends.
        pub start: u32,
        pub end: u32,
        /// The longest step that the particle can take.
        pub max_step: f32,
        /// What its last step cost: its pairs, with an allowance for a shock, and its sources of gravity. Domains follow these.
        pub pairs: u16 = 0,
        pub interactions: u16 = 0,
    }
}

impl Motion {
    pub(super) fn new(scales: &Scales, id: u64, position: DVec3, velocity: DVec3, mass: f64) -> Self {
        let position = position / scales.length;
        let velocity = velocity / scales.speed;
        let mass = mass / scales.mass;
        Self { position, velocity, mass, id, max_step: f32::MAX, ..Self::default() }
    }

    #[inline]
    pub(super) fn position_after(&self, elapsed: f64) -> DVec3 {
        self.position + (self.velocity + self.acceleration.as_dvec3() * (0.5 * elapsed)) * elapsed
    }

    #[inline]
    pub(super) fn velocity_after(&self, elapsed: f64) -> DVec3 {
        self.velocity + self.acceleration.as_dvec3() * elapsed
    }

    /// Ends the step with the acceleration found at its end (velocity Verlet).
    pub(super) fn complete(&mut self, elapsed: f64, acceleration: Vec3) {
        self.position = self.position_after(elapsed);
        self.velocity += (self.acceleration + acceleration).as_dvec3() * (0.5 * elapsed);
        (self.acceleration, self.start) = (acceleration, self.end);
    }
}
