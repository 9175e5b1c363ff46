//! The size and the cores of a system, from the positions of another code's particles.

use crate::base::math::{median_vector, nearest_image, quantile, sphere_radius};
use crate::base::ranks::Ranks;
use crate::physics::sph::{PointMasses, Scheme};
use glam::DVec3;
use std::f64::consts::TAU;

/// Cores are looked for among this many dark-matter particles.
pub(super) const CORE_SAMPLE: usize = 16_000;
/// A core has no denser particle within this many of its kernel's radii; a chance clump has one within two or three.
const ISOLATION: f64 = 4.0;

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
    let around_median = around(&joined, median_vector(&joined));
    if around_median < 0.75 * radius {
        radius = around_median;
    }

    let particles: Vec<_> = sample.iter().map(|position| (*position, 1.0)).collect();
    let densities = PointMasses { particles: &particles, period, ranks: Ranks::ALONE }
        .densities(scheme)
        .into_iter()
        .map(|kernel| kernel.density);
    let density = quantile(densities.filter(|density| density.is_finite()), 0.5);
    let when_packed = sphere_radius(0.5 * sample.len() as f64 / density);
    if when_packed < 0.5 * radius { when_packed } else { radius }
}

/// The centres of a merger's haloes: the peaks of the dark matter's density, if it has exactly two.
pub(super) fn two_cores(sample: &[(DVec3, f64)], period: Option<DVec3>, scheme: &Scheme) -> Option<[DVec3; 2]> {
    if sample.len() < 4 * scheme.neighbours as usize {
        return None;
    }
    let mut kernels: Vec<_> = PointMasses { particles: sample, period, ranks: Ranks::ALONE }
        .densities(scheme)
        .into_iter()
        .zip(sample.iter().copied())
        .collect();
    kernels.sort_by(|a, b| b.0.density.total_cmp(&a.0.density));
    let is_peak = |&rank: &usize| {
        let (kernel, (position, _)) = kernels[rank];
        kernels[..rank]
            .iter()
            .all(|(_, (denser, _))| nearest_image(*denser - position, period).length() > ISOLATION * kernel.support)
    };
    let peaks = (0..kernels.len() / 2).filter(is_peak).map(|rank| kernels[rank].1.0);
    peaks.take(3).collect::<Vec<_>>().try_into().ok()
}

/// The periodic images that lie nearest to the particles' circular mean.
fn joined(positions: &[DVec3], period: DVec3) -> Vec<DVec3> {
    let sum = |wave: fn(f64) -> f64| positions.iter().map(|point| (TAU * *point / period).map(wave)).sum::<DVec3>();
    let sines = sum(f64::sin);
    let cosines = sum(f64::cos);
    let centre = DVec3::from_array([0, 1, 2].map(|axis| sines[axis].atan2(cosines[axis]))) / TAU * period;
    positions.iter().map(|point| centre + nearest_image(*point - centre, Some(period))).collect()
}
