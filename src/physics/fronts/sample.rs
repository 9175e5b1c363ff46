//! One particle's sample of the front that it is crossing, or has just crossed.

use crate::base::math::{smooth_step, sphere_radius};
use crate::base::units::sound_speed;
use crate::physics::particles::{Gas, LatestCrossing};
use glam::DVec3;

/// A front is smoothed over this many of the support radii just behind it.
const SMOOTHING: f64 = 1.25;
/// A mesh cell counts as a kernel of this many cells.
const CELLS_PER_KERNEL: f64 = 57.0;
/// A particle's gas crosses the front along a logistic curve, whose scale is this share of the support radius behind it.
const CROSSING_WIDTH: f64 = 0.06;
/// The logistic curve that is as wide as a kernel. The last of a particle's heating comes about that slowly.
const KERNEL_WIDTH: f64 = 0.14;
/// Between these depths, in its own support radii, a particle's electrons pass from the front to its kernel.
const HANDOVER: [f64; 2] = [0.7, 1.3];
/// Between these depths, in support radii, a particle's own distance from the front takes over from the jump conditions.
/// Nearer than that, the smoothed shock has displaced it by a tenth of that distance or more.
const OWN_OUTFLOW: [f64; 2] = [0.4, 1.0];
/// The handover shifts some flux in depth. That would show in re-accelerated electrons, which are still bright there, so for
/// them it is more gradual and ends this many times as deep.
pub(crate) const REACCELERATED_DEPTH: f64 = 2.2;
/// A particle feels a front through neighbours whose kernels reach it, and so from at most two support radii. Between
/// these distances, in that radius, a record that puts the front there ceases to count.
const FURTHEST_FRONT: [f64; 2] = [1.5, 2.0];

/// Where behind the front a particle's gas lies: a logistic distribution of this mean and width.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DepthDistribution {
    pub depth: f64,
    pub width: f64,
}

/// In cgs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FrontSample {
    /// On the front, but for an error of up to `tolerance`.
    pub point: DVec3,
    pub tolerance: f64,
    /// The direction in which the front moves; zero if that is not known.
    pub normal: DVec3,
    /// The front's, along that normal; 0 if it is not known.
    pub speed: f64,
    /// The front's present one; 0 if that is not known well enough to tell it from another front nearby.
    pub mach: f64,
    /// The length along the front that the particle stands for.
    pub support: f64,
    /// In the fit of the surface.
    pub weight: f64,
    /// The depth behind the front, over the time since the gas there has crossed it.
    pub outflow_speed: f64,
    /// `None` if the particle stands for electrons of all ages, as behind a steady shock.
    pub depths: Option<DepthDistribution>,
    /// The share of its flux that belongs to the front, and not to its kernel.
    pub sharp_share: f64,
}

impl FrontSample {
    /// From the record of a particle's crossing. `None` if it has none, or if the front is out of its reach.
    pub(crate) fn of_crossing(gas: &Gas, now: f64, is_reaccelerated: bool) -> Option<Self> {
        if gas.downstream.density <= 0.0 {
            return None;
        }
        let stretch = if is_reaccelerated { REACCELERATED_DEPTH } else { 1.0 };
        let LatestCrossing { time, normal, speed, upstream_density, upstream_velocity, distance, .. } = gas.crossing;
        let is_crossing = gas.shock.mach > 0.0;
        let first_speed = match is_crossing {
            true => gas.shock.speed / gas.shock.compression,
            false => speed * upstream_density / gas.downstream.density,
        };
        let age = now - time;
        let depth_in_kernels = distance.max(age * first_speed) / (stretch * gas.smoothing_length);
        let handed_over = if is_crossing { 0.0 } else { smooth_step(HANDOVER[0], HANDOVER[1], depth_in_kernels) };
        // The handover takes care of a front that has moved on from a finished crossing.
        let offset = if is_crossing { distance.abs() } else { -distance };
        let trust = 1.0 - smooth_step(FURTHEST_FRONT[0], FURTHEST_FRONT[1], offset / gas.smoothing_length);
        let sharp_share = trust * (1.0 - handed_over);
        if !(first_speed > 0.0 && sharp_share > 0.0) {
            return None;
        }
        let support = gas.smoothing_length * (gas.density / gas.downstream.density).cbrt();
        let progress = age * first_speed / support;
        // Gas that has come some way shows how the flow has expanded, and how the shock has changed.
        let own_speed =
            if age > 0.0 { (distance / age).clamp(0.3 * first_speed, 3.0 * first_speed) } else { first_speed };
        let outflow_speed =
            first_speed + (own_speed - first_speed) * smooth_step(OWN_OUTFLOW[0], OWN_OUTFLOW[1], progress);
        let width = CROSSING_WIDTH + (KERNEL_WIDTH - CROSSING_WIDTH) * smooth_step(0.0, stretch, progress);
        // Far ahead of the front a record is a forecast, and far behind it an extrapolation.
        let weight = smooth_step(-0.45, -0.15, progress) * (-(progress / 0.7).powi(2)).exp();
        Some(Self {
            point: gas.position + normal * distance,
            tolerance: 0.7 * support,
            normal,
            speed: upstream_velocity.dot(normal) + if is_crossing { gas.shock.speed } else { speed },
            mach: gas.shock.mach,
            support: SMOOTHING * support,
            weight: if is_crossing { trust * weight } else { 0.0 },
            outflow_speed,
            depths: Some(DepthDistribution { depth: outflow_speed * age, width: width * support }),
            sharp_share,
        })
    }

    /// Where there is no record: a particle in a shock lies near its front, and the nearer the more it dissipates.
    pub(crate) fn of_shock(gas: &Gas, knows_its_speed: bool) -> Option<Self> {
        let mach = gas.shock.mach;
        let outflow_speed = match knows_its_speed {
            true => gas.shock.speed / gas.shock.compression,
            false => sound_speed(gas.internal_energy) * ((mach * mach + 3.0) / (5.0 * mach * mach - 1.0)).sqrt(),
        };
        (mach > 1.0 && outflow_speed > 0.0).then(|| {
            let support = gas.smoothing_length.max(sphere_radius(CELLS_PER_KERNEL * gas.mass / gas.density));
            Self {
                point: gas.position,
                tolerance: 1.3 * support,
                normal: gas.shock.normal,
                speed: 0.0,
                mach: 0.0,
                support: SMOOTHING * support,
                weight: if gas.dissipation > 0.0 { gas.dissipation } else { f64::MIN_POSITIVE.sqrt().sqrt() },
                outflow_speed,
                depths: None,
                sharp_share: 1.0,
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::{DVec3, FrontSample, Gas};

    /// In the middle of a crossing, with a kernel of unit radius.
    fn crossing(distance: f64) -> Option<FrontSample> {
        let mut gas = Gas { smoothing_length: 1.0, density: 2.0, ..Gas::default() };
        (gas.shock.mach, gas.shock.speed, gas.shock.compression, gas.downstream.density) = (3.0, 3.0, 3.0, 3.0);
        (gas.crossing.normal, gas.crossing.distance) = (DVec3::X, distance);
        FrontSample::of_crossing(&gas, 0.0, false)
    }

    #[test]
    fn a_front_within_the_kernel_takes_all_the_flux() {
        assert!([-1.0, 0.0, 1.0].into_iter().all(|distance| crossing(distance).unwrap().sharp_share == 1.0));
    }

    #[test]
    fn a_front_far_beyond_the_kernel_takes_none() {
        assert!([-4.0, -2.0, 2.0, 4.0].into_iter().all(|distance| crossing(distance).is_none()));
    }
}
