//! Distinguishing a shock from a contact, a shear layer or a rarefaction (after Beck, Dolag & Donnert 2016).
//! Every test uses differences only, and so holds in any frame.

use super::density::divergence_and_curl;
use super::{DensitySums, Fluid, Scheme};
use glam::{Mat3, Vec3};

/// The least velocity jump across a support radius, over the sound speed.
const WEAKEST_VELOCITY_JUMP: f32 = 0.2;
/// The least relative pressure jump across a support radius.
const WEAKEST_PRESSURE_JUMP: f32 = 0.3;

/// The velocity gradient, times the support radius and over the sound speed, of a flow that may be a shock.
pub(crate) struct VelocityJumps(Mat3);

impl VelocityJumps {
    /// From the gradient of the peculiar velocity.
    #[inline]
    pub(crate) fn across_kernel(sums: &DensitySums, scheme: &Scheme, fluid: &Fluid) -> Mat3 {
        (sums.velocity_gradient + Mat3::IDENTITY * scheme.hubble_rate) * (sums.support / fluid.sound_speed())
    }

    /// `None` unless the flow converges more than it turns, and can jump far enough along some direction.
    pub(crate) fn new(jumps: Mat3) -> Option<Self> {
        let (divergence, curl) = divergence_and_curl(jumps);
        let squares: f32 = jumps.to_cols_array().iter().map(|jump| jump * jump).sum();
        (squares > WEAKEST_VELOCITY_JUMP.powi(2) && -divergence > curl.length()).then_some(Self(jumps))
    }

    /// Whether the flow jumps mainly along the pressure's gradient, with both jumps large enough. That gradient
    /// comes multiplied by the support radius, and divided by the pressure.
    pub(crate) fn look_like_a_shock(&self, pressure_jump: Vec3) -> bool {
        let normal = pressure_jump.normalize_or_zero();
        let jump = self.0 * normal;
        let closing = -jump.dot(normal);
        pressure_jump.length() > WEAKEST_PRESSURE_JUMP
            && closing > WEAKEST_VELOCITY_JUMP
            && closing > (jump + closing * normal).length()
    }
}
