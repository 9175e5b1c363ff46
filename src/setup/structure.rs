//! What the positions of another code's particles say of the system that they make.

use crate::base::math::{quantile, sphere_radius};
use crate::physics::sph::{Scheme, measure_densities};
use glam::DVec3;
use std::f64::consts::TAU;

/// The radius that holds half of the particles, of which `sample` is an even share.
///
/// It is taken around their mean, unless that lies outside the system: in a periodic box whose edge cuts it, or
/// because of a few far particles. If it then still holds mostly empty space, as between haloes that are far apart,
/// it is that of a sphere with the particles' median density.
pub(super) fn half_mass_radius(sample: &[DVec3], period: Option<DVec3>, scheme: &Scheme) -> f64 {
    let around =
        |positions: &[DVec3], centre: DVec3| quantile(positions.iter().map(|point| point.distance(centre)), 0.5);
    let mut radius = around(sample, sample.iter().sum::<DVec3>() / sample.len() as f64);

    let joined = period.map_or_else(|| sample.to_vec(), |period| joined(sample, period));
    let median = DVec3::from_array([0, 1, 2].map(|axis| quantile(joined.iter().map(|point| point[axis]), 0.5)));
    let around_median = around(&joined, median);
    if around_median < 0.75 * radius {
        radius = around_median;
    }

    let particles: Vec<_> = sample.iter().map(|position| (*position, 1.0)).collect();
    let densities = measure_densities(scheme, period, &particles).into_iter().map(|kernel| kernel.density);
    let density = quantile(densities.filter(|density| density.is_finite()), 0.5);
    let when_packed = sphere_radius(0.5 * sample.len() as f64 / density);
    if when_packed < 0.5 * radius { when_packed } else { radius }
}

/// The periodic images that lie nearest to the particles' circular mean.
fn joined(positions: &[DVec3], period: DVec3) -> Vec<DVec3> {
    let sum = |wave: fn(f64) -> f64| positions.iter().map(|point| (TAU * *point / period).map(wave)).sum::<DVec3>();
    let sines = sum(f64::sin);
    let cosines = sum(f64::cos);
    let centre = DVec3::from_array([0, 1, 2].map(|axis| sines[axis].atan2(cosines[axis]))) / TAU * period;
    positions.iter().map(|point| *point - period * ((*point - centre) / period).round()).collect()
}
