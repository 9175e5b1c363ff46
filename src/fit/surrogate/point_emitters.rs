//! Gathering the flux of overlapping surface patches into cubes that do not overlap, one for each point emitter.

use super::fine_emitters::FineEmitters;
use super::snapshot::{PointEmitter, SurrogatePlan};
use crate::base::math::nearest_image;
use crate::base::units::{GYR, KPC};
use crate::physics::fronts::SurfacePatch;
use glam::{DVec2, DVec3, I64Vec3};
use std::collections::HashMap;

/// The fine emitters that are left out have this share of the flux together, and so have the cubes.
const NEGLIGIBLE_FLUX: f64 = 4e-3;

/// A point of a fine emitter, in kpc and Gyr.
struct PatchPoint {
    position: DVec3,
    normal: DVec3,
    speed: f64,
    support: f64,
    /// Of the fine emitter's flux.
    share: f64,
}

/// Sums over the samples in one cube, weighted by their flux.
#[derive(Default)]
struct CubeSums {
    flux: f64,
    position: DVec3,
    normal: DVec3,
    speed: f64,
    support: f64,
    /// Fine emitters, each with its share.
    members: Vec<(usize, f64)>,
}

/// The point emitters, and for each of the plan's values that of each.
pub(super) fn gather(
    plan: &SurrogatePlan,
    fine: &FineEmitters,
    period: Option<DVec3>,
) -> (Vec<PointEmitter>, Vec<Vec<f64>>) {
    let fluxes = flux_shares(plan, fine);
    let faintest = faintest_kept(fluxes.iter().copied());
    let from_centre = |position: DVec3| nearest_image(position - plan.centre, period) / KPC;
    let mut cubes: Vec<CubeSums> = Vec::new();
    let mut places: HashMap<I64Vec3, usize> = HashMap::new();
    for (member, &flux) in fluxes.iter().enumerate().filter(|(_, flux)| **flux >= faintest) {
        let samples = match fine.patches.get(member) {
            Some(patch) => samples_of(patch, plan.cube_size, from_centre),
            None => {
                let position = from_centre(fine.positions[member - fine.patches.len()]);
                vec![PatchPoint { position, normal: DVec3::ZERO, speed: 0.0, support: 0.0, share: 1.0 }]
            }
        };
        for sample in samples {
            let place = *places.entry((sample.position / plan.cube_size).floor().as_i64vec3()).or_insert(cubes.len());
            cubes.resize_with(cubes.len().max(place + 1), CubeSums::default);
            cubes[place].add(member, &sample, flux);
        }
    }
    let faintest = faintest_kept(cubes.iter().map(|cube| cube.flux));
    cubes.retain(|cube| cube.flux >= faintest);
    let mut values = vec![Vec::with_capacity(cubes.len()); plan.values()];
    for cube in &cubes {
        let mut sums = vec![0.0; plan.values()];
        for &(member, share) in &cube.members {
            sums.iter_mut().zip(&fine.values[member * plan.values()..]).for_each(|(sum, value)| *sum += share * value);
        }
        values.iter_mut().zip(sums).for_each(|(values, sum)| values.push(sum));
    }
    (cubes.iter().map(CubeSums::emitter).collect(), values)
}

/// Each fine emitter's share of the flux, summed over all fields and bands.
fn flux_shares(plan: &SurrogatePlan, fine: &FineEmitters) -> Vec<f64> {
    let mut fluxes = vec![0.0; fine.values.len() / plan.values()];
    for start in (0..plan.values()).step_by(plan.values_per_field()) {
        for band in &plan.observation.bands {
            let in_band = || fine.values.iter().skip(start + plan.observation.row_of(band)).step_by(plan.values());
            let total = in_band().sum::<f64>().max(f64::MIN_POSITIVE);
            fluxes.iter_mut().zip(in_band()).for_each(|(sum, flux)| *sum += flux / total);
        }
    }
    fluxes
}

fn faintest_kept(fluxes: impl Iterator<Item = f64>) -> f64 {
    let mut fluxes: Vec<f64> = fluxes.collect();
    fluxes.sort_by(f64::total_cmp);
    let mut spare = NEGLIGIBLE_FLUX * fluxes.iter().sum::<f64>();
    let first_kept = fluxes.into_iter().find(|flux| {
        spare -= flux;
        spare < 0.0
    });
    first_kept.unwrap_or(f64::INFINITY)
}

/// On a square grid whose step is at most `size`.
fn samples_of(patch: &SurfacePatch, size: f64, from_centre: impl Fn(DVec3) -> DVec3) -> Vec<PatchPoint> {
    let steps = (patch.radius / KPC / size).ceil().max(3.0) as i32;
    let places =
        (-steps..=steps).flat_map(|x| (-steps..=steps).map(move |y| DVec2::new(x.into(), y.into()) / f64::from(steps)));
    let sample = |place: DVec2| PatchPoint {
        position: from_centre(patch.point(place)),
        normal: patch.normal_at(place),
        speed: patch.speed * GYR / KPC,
        support: patch.support / KPC,
        share: patch.weight(place),
    };
    let mut samples: Vec<PatchPoint> = places.filter(|place| place.length_squared() < 0.9).map(sample).collect();
    let sum: f64 = samples.iter().map(|sample| sample.share).sum();
    samples.iter_mut().for_each(|sample| sample.share /= sum);
    samples
}

impl CubeSums {
    fn add(&mut self, member: usize, sample: &PatchPoint, weight: f64) {
        let flux = sample.share * weight;
        self.flux += flux;
        self.position += flux * sample.position;
        self.normal += flux * sample.normal;
        self.speed += flux * sample.speed;
        self.support += flux * sample.support;
        match self.members.last_mut() {
            Some((last, share)) if *last == member => *share += sample.share,
            _ => self.members.push((member, sample.share)),
        }
    }

    fn emitter(&self) -> PointEmitter {
        PointEmitter {
            position: (self.position / self.flux).as_vec3(),
            normal: (self.normal / self.flux).as_vec3(),
            speed: (self.speed / self.flux) as f32,
            support: (self.support / self.flux) as f32,
        }
    }
}
