//! Gathering the light of overlapping surface patches into cubes that do not overlap.

use super::sites::Sites;
use super::{CloudPlan, Patch};
use crate::base::math::nearest_image;
use crate::base::units::{GYR, KPC};
use crate::physics::fronts::SurfacePatch;
use glam::{DVec2, DVec3, I64Vec3};
use std::collections::HashMap;

/// The surface patches that are left out have this share of the light together, and so have the patches.
const NEGLIGIBLE_LIGHT: f64 = 4e-3;

/// A point of a site, in kpc and Gyr.
struct Sample {
    position: DVec3,
    normal: DVec3,
    speed: f64,
    support: f64,
    /// Of the site's light.
    share: f64,
}

/// Sums over the samples in one cube, weighted by their light.
#[derive(Default)]
struct Cube {
    light: f64,
    position: DVec3,
    normal: DVec3,
    speed: f64,
    support: f64,
    /// Sites, each with its share.
    sites: Vec<(usize, f64)>,
}

/// The patches, and for each of the plan's values that of each patch.
pub(super) fn gather(plan: &CloudPlan, sites: &Sites, period: Option<DVec3>) -> (Vec<Patch>, Vec<Vec<f64>>) {
    let lights = lights(plan, sites);
    let faintest = faintest_kept(lights.iter().copied());
    let from_centre = |position: DVec3| nearest_image(position - plan.centre, period) / KPC;
    let mut cubes: Vec<Cube> = Vec::new();
    let mut places: HashMap<I64Vec3, usize> = HashMap::new();
    for (site, &light) in lights.iter().enumerate().filter(|(_, light)| **light >= faintest) {
        let samples = match sites.surface.patches.get(site) {
            Some(surface_patch) => samples_of(surface_patch, plan.patch_size, from_centre),
            None => {
                let position = from_centre(sites.positions[site - sites.surface.patches.len()]);
                vec![Sample { position, normal: DVec3::ZERO, speed: 0.0, support: 0.0, share: 1.0 }]
            }
        };
        for sample in samples {
            let place = *places.entry((sample.position / plan.patch_size).floor().as_i64vec3()).or_insert(cubes.len());
            cubes.resize_with(cubes.len().max(place + 1), Cube::default);
            cubes[place].add(site, &sample, light);
        }
    }
    let faintest = faintest_kept(cubes.iter().map(|cube| cube.light));
    cubes.retain(|cube| cube.light >= faintest);
    let mut values = vec![Vec::with_capacity(cubes.len()); plan.values()];
    for cube in &cubes {
        let mut sums = vec![0.0; plan.values()];
        for &(site, share) in &cube.sites {
            sums.iter_mut().zip(&sites.values[site * plan.values()..]).for_each(|(sum, value)| *sum += share * value);
        }
        values.iter_mut().zip(sums).for_each(|(values, sum)| values.push(sum));
    }
    (cubes.iter().map(Cube::patch).collect(), values)
}

/// Each site's share of the flux, summed over all fields and bands.
fn lights(plan: &CloudPlan, sites: &Sites) -> Vec<f64> {
    let mut lights = vec![0.0; sites.values.len() / plan.values()];
    for start in (0..plan.values()).step_by(plan.values_per_field()) {
        for band in &plan.plan.bands {
            let fluxes = || sites.values.iter().skip(start + plan.plan.row_of(band)).step_by(plan.values());
            let total = fluxes().sum::<f64>().max(f64::MIN_POSITIVE);
            lights.iter_mut().zip(fluxes()).for_each(|(light, flux)| *light += flux / total);
        }
    }
    lights
}

fn faintest_kept(lights: impl Iterator<Item = f64>) -> f64 {
    let mut lights: Vec<f64> = lights.collect();
    lights.sort_by(f64::total_cmp);
    let mut spare = NEGLIGIBLE_LIGHT * lights.iter().sum::<f64>();
    let first_kept = lights.into_iter().find(|light| {
        spare -= light;
        spare < 0.0
    });
    first_kept.unwrap_or(f64::INFINITY)
}

/// On a square grid whose step is at most `size`.
fn samples_of(surface_patch: &SurfacePatch, size: f64, from_centre: impl Fn(DVec3) -> DVec3) -> Vec<Sample> {
    let steps = (surface_patch.radius / KPC / size).ceil().max(3.0) as i32;
    let places =
        (-steps..=steps).flat_map(|x| (-steps..=steps).map(move |y| DVec2::new(x.into(), y.into()) / f64::from(steps)));
    let sample = |place: DVec2| Sample {
        position: from_centre(surface_patch.point(place)),
        normal: surface_patch.normal_at(place),
        speed: surface_patch.speed * GYR / KPC,
        support: surface_patch.support / KPC,
        share: surface_patch.weight(place),
    };
    let mut samples: Vec<Sample> = places.filter(|place| place.length_squared() < 0.9).map(sample).collect();
    let sum: f64 = samples.iter().map(|sample| sample.share).sum();
    samples.iter_mut().for_each(|sample| sample.share /= sum);
    samples
}

impl Cube {
    fn add(&mut self, site: usize, sample: &Sample, light_of_site: f64) {
        let light = sample.share * light_of_site;
        self.light += light;
        self.position += light * sample.position;
        self.normal += light * sample.normal;
        self.speed += light * sample.speed;
        self.support += light * sample.support;
        match self.sites.last_mut() {
            Some((last, share)) if *last == site => *share += sample.share,
            _ => self.sites.push((site, sample.share)),
        }
    }

    fn patch(&self) -> Patch {
        Patch {
            position: (self.position / self.light).as_vec3(),
            normal: (self.normal / self.light).as_vec3(),
            speed: (self.speed / self.light) as f32,
            support: (self.support / self.light) as f32,
        }
    }
}
