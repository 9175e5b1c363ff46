//! Surfaces through samples that are scattered about known shapes.

use super::{FrontSample, FrontSurface, SurfacePatch};
use crate::base::math::{assert_near, assert_small, generator, mean, nearest_image};
use crate::base::ranks::Ranks;
use glam::{DVec2, DVec3};
use rand::RngExt;
use rand_distr::StandardNormal;
use std::f64::consts::PI;

/// Of unit support, with errors of 3% in their places and their normals.
fn scattered(points: impl Iterator<Item = (DVec3, DVec3)>) -> Vec<FrontSample> {
    let mut random = generator(14, 0);
    let mut error = || 0.03 * DVec3::from_array([(); 3].map(|()| random.sample(StandardNormal)));
    let sample = |(point, normal): (DVec3, DVec3)| FrontSample {
        point: point + error(),
        tolerance: 0.6,
        normal: (normal + error()).normalize(),
        speed: 0.5,
        mach: 3.0,
        support: 1.0,
        weight: 1.0,
        outflow_speed: 1.0,
        depths: None,
        sharp_share: 1.0,
    };
    points.map(sample).collect()
}

/// Twenty to a unit of area, on a square whose `sides` start at `corner`.
fn plane(corner: DVec3, sides: [DVec3; 2]) -> impl Iterator<Item = (DVec3, DVec3)> {
    let mut random = generator(15, corner.x.to_bits());
    let area = sides[0].cross(sides[1]);
    (0..(20.0 * area.length()) as usize).map(move |_| {
        (corner + sides[0] * random.random::<f64>() + sides[1] * random.random::<f64>(), area.normalize())
    })
}

fn area(surface: &FrontSurface) -> f64 {
    surface.patches.iter().map(|patch| patch.area).sum()
}

fn points(patch: &SurfacePatch) -> [DVec3; 3] {
    [DVec2::ZERO, DVec2::X * 0.5, DVec2::NEG_Y * 0.5].map(|place| patch.point(place))
}

const RADIUS: f64 = 3.0;
const PERIOD: DVec3 = DVec3::new(9.0, 10.0, 11.0);

/// Around the corner of a periodic box.
fn sphere() -> (Vec<FrontSample>, FrontSurface) {
    let mut random = generator(16, 0);
    let normals = (0..2300).map(|_| DVec3::from_array([(); 3].map(|()| random.sample(StandardNormal))).normalize());
    let samples = scattered(normals.map(|normal| ((RADIUS * normal).rem_euclid(PERIOD), normal)));
    (samples.clone(), FrontSurface::through(samples, Some(PERIOD), Ranks::ALONE))
}

fn radii(surface: &FrontSurface) -> impl Iterator<Item = f64> {
    surface.patches.iter().flat_map(points).map(|point| nearest_image(point, Some(PERIOD)).length())
}

#[test]
fn a_sphere_has_its_radius() {
    let (_, surface) = sphere();
    assert_small(mean(radii(&surface)) - RADIUS, 0.001);
    assert_small(mean(radii(&surface).map(|radius| (radius - RADIUS).powi(2))).sqrt(), 0.004);
}

#[test]
fn a_sphere_has_its_area() {
    assert_near(area(&sphere().1), 4.0 * PI * RADIUS * RADIUS, 0.003);
}

#[test]
fn a_particle_on_a_surface_gives_it_all_of_its_flux() {
    let (samples, surface) = sphere();
    for sample in &samples {
        assert!((surface.shares(sample).iter().map(|(_, share)| share).sum::<f64>() - 1.0).abs() < 1e-12);
    }
}

#[test]
fn a_sphere_grows_at_its_speed() {
    assert_small(mean(radii(&sphere().1.after(1.2))) - (RADIUS + 0.5 * 1.2), 0.001);
}

#[test]
fn fronts_that_cross_meet_or_follow_each_other_stay_apart() {
    let sides = [DVec3::Y * 6.0, DVec3::Z * 6.0];
    let others = [
        plane(DVec3::X * -3.0 + DVec3::Y * 3.0, [DVec3::Z * 6.0, DVec3::X * 6.0]),
        plane(DVec3::X * 0.1, [sides[1], sides[0]]),
        plane(DVec3::X * 1.2, sides),
    ];
    for other in others {
        let samples = scattered(plane(DVec3::ZERO, sides).chain(other));
        let surface = FrontSurface::through(samples.clone(), Some(DVec3::splat(6.0)), Ranks::ALONE);
        assert_near(area(&surface), 72.0, 0.006);
        for (patch, _) in samples[..720].iter().flat_map(|sample| surface.shares(sample)) {
            assert!(points(&surface.patches[patch]).iter().all(|point| point.x.abs() < 0.02));
        }
    }
}

#[test]
fn a_few_particles_make_no_front() {
    let samples = scattered(plane(DVec3::ZERO, [DVec3::Y, DVec3::Z]).take(3));
    assert!(FrontSurface::through(samples.clone(), None, Ranks::ALONE).shares(&samples[0]).is_empty());
}

#[test]
fn a_strong_front_keeps_its_place_and_its_flux_just_ahead_of_a_weak_one() {
    let at = |height: f64| scattered(plane(DVec3::new(height, 0.0, height), [8.0 * DVec3::X, 8.0 * DVec3::Y]));
    let strong: Vec<FrontSample> = at(0.4).into_iter().map(|sample| FrontSample { mach: 7.0, ..sample }).collect();
    let surface = FrontSurface::through([at(0.0), strong.clone()].concat(), None, Ranks::ALONE);
    for sample in strong.iter().filter(|sample| sample.point.distance(DVec3::new(4.0, 4.0, 0.4)) < 2.0) {
        let height: f64 =
            surface.shares(sample).iter().map(|&(patch, share)| share * surface.patches[patch].centre.z).sum();
        assert_small(height - 0.4, 0.02);
    }
}

/// A sphere meets the three families of lines at all angles.
#[test]
fn a_lattice_takes_each_patch_once_and_lies_on_the_front() {
    let directions = || {
        let mut random = generator(16, 0);
        (0..2300).map(move |_| DVec3::from_array(random.sample(rand_distr::UnitSphere)))
    };
    let samples = scattered(directions().map(|normal| (RADIUS * normal, normal)));
    let FrontSurface { patches, .. } = FrontSurface::through(samples, None, Ranks::ALONE);
    let (mut shares, mut points) = (vec![0.0; patches.len()], 0.0);
    for tile in super::Tile::all(&patches, 0..patches.len(), 0.04) {
        tile.for_each_point(&patches, |point| {
            assert_small(point.point.length() - RADIUS, 0.04);
            point.meetings.iter().for_each(|meeting| shares[meeting.patch] += meeting.share);
            points += 1.0;
        });
    }
    shares.iter().for_each(|share| assert_near(*share, 1.0, 0.01));
    // Each family's lines meet three quarters of the sphere's two faces.
    assert_near(points, 3.0 * 1.5 * PI * (RADIUS / 0.04).powi(2), 0.05);
}

#[test]
fn a_point_s_depth_is_its_distance_behind_the_nearest_front() {
    let sides = [6.0 * DVec3::Y, 6.0 * DVec3::Z];
    let surface = FrontSurface::through(scattered(plane(DVec3::ZERO, sides)), None, Ranks::ALONE);
    for x in [-1.2, -0.1, 0.4] {
        let (depth, normal) = surface.nearest(DVec3::new(x, 3.0, 2.5), 1.5, |_| true).unwrap();
        assert_small(depth + x, 0.03);
        assert_small(normal.distance(DVec3::X), 0.05);
    }
}
