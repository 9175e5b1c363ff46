//! What a front's smoothing does to it, to the first order in its width.

use super::InShockState;
use crate::base::units::GAMMA;
use crate::physics::shocks::{ParticleState, UpstreamState};

/// Viscous heating goes with the mean over directions of the closing rate squared, which is 3 C∥² + 2 C∥ C⊥ to the first
/// order in the convergence C⊥ across the normal. This is the ratio of those two coefficients.
const SIDEWAYS_WEIGHT: f64 = 2.0 / 3.0;
/// Beyond this C⊥/C∥ the first order does not hold.
const MOST_SIDEWAYS: f64 = 0.4;
/// The Mach number's error, as shares of what a steady plane front has none of: the angle by which it bends over a kernel,
/// the change of ln M while it sweeps one, and the difference between a particle's measurement and its neighbours'.
const BEND_ERROR: f64 = 0.03;
const GROWTH_ERROR: f64 = 0.4;
const DEPARTURE_ERROR: f64 = 0.2;
const LARGEST_ERROR: f64 = 0.3;

impl InShockState {
    /// The share of the viscous heating that is due to the flow across the normal. A thin shock has none.
    pub(super) fn sideways_share(&self, now: &ParticleState) -> f64 {
        let along = f64::from(now.convergence - now.sideways_convergence);
        if along <= 0.0 || self.is_in_collision() {
            return 0.0;
        }
        let ratio = (f64::from(now.sideways_convergence) / along).clamp(-MOST_SIDEWAYS, MOST_SIDEWAYS);
        SIDEWAYS_WEIGHT * ratio / (1.0 + SIDEWAYS_WEIGHT * ratio)
    }

    /// By how much a smoothed front arrives before the thin one. The gas within it has less energy than a mixture of its
    /// two sides, and that energy has expanded the gas behind.
    pub(super) fn advance_by_smoothing(&self, upstream: &UpstreamState) -> f64 {
        if self.peak_heating <= 0.0 {
            return 0.0;
        }
        let logistic_width = 0.25 * self.entropy_gain / self.peak_heating;
        let momentum_flux = self.jump.speed * self.jump.velocity_jump();
        let pressure_ahead = (GAMMA - 1.0) * f64::from(upstream.gas.internal_energy);
        (GAMMA - 1.0) / GAMMA * logistic_width * momentum_flux / (momentum_flux + pressure_ahead)
    }

    /// The relative error that the front's smoothing may give its Mach number.
    pub(super) fn mach_error(&self, upstream: &UpstreamState) -> f32 {
        let support = f64::from(self.upstream_support);
        let by_bend = BEND_ERROR * f64::from(self.curvature) * support;
        let by_growth = GROWTH_ERROR * self.trend().mach_growth() * support / self.jump.speed;
        let by_departure = DEPARTURE_ERROR * self.departure_from_trend(upstream, self.arrival);
        by_bend.hypot(by_growth).hypot(by_departure).min(LARGEST_ERROR) as f32
    }
}
