use super::{Gridder, MapGrid};
use crate::base::math::{assert_near, assert_small, generator};
use crate::imaging::Image;
use glam::{DVec2, DVec3};
use rand::RngExt;
use rustfft::num_complex::{Complex32, Complex64};
use std::f64::consts::TAU;

/// Maps of even and odd sides, from those without a w term to those with many turns of it. Some baselines are longer
/// than the pixels resolve.
fn cases() -> impl Iterator<Item = (MapGrid, Vec<DVec3>)> {
    let mut random = generator(5, 0);
    [(64, 1e-9), (33, 1e-5), (64, 5e-4), (48, 8e-3), (1, 1e-4)].into_iter().map(move |(side, pixel)| {
        let mut part = || random.random_range(-0.7..0.7) / pixel;
        let uvw = (0..300).map(|_| DVec3::new(part(), part(), part())).chain([DVec3::ZERO]).collect();
        (MapGrid { side, pixel, centre: DVec2::splat(0.5 * side as f64) }, uvw)
    })
}

#[test]
fn a_point_anywhere_on_the_map_has_the_visibilities_of_the_direct_sum() {
    for (grid, uvw) in cases() {
        let gridder = Gridder::new(grid, &uvw);
        let last = grid.side * grid.side - 1;
        for pixel in [0, last / 3, last / 2, last] {
            let mut map = Image::zeros([grid.side; 2]);
            map.values[pixel] = 2.0;
            let [west, north] = ((map.centre_of(pixel) - grid.centre) * grid.pixel).to_array();
            let place = DVec3::new(-west, north, (1.0 - west * west - north * north).sqrt() - 1.0);
            let errors = gridder.predict(&map).into_iter().zip(&uvw).map(|(found, baseline)| {
                (Complex64::new(found.re.into(), found.im.into()) / 2.0 - Complex64::cis(TAU * baseline.dot(place)))
                    .norm()
            });
            assert_small(errors.fold(0.0, f64::max), 1e-4);
        }
    }
}

#[test]
fn imaging_is_the_adjoint_of_predicting() {
    let mut random = generator(6, 0);
    for (grid, uvw) in cases() {
        let gridder = Gridder::new(grid, &uvw);
        let values = (0..grid.side * grid.side).map(|_| random.random()).collect();
        let map = Image { values, ..Image::zeros([grid.side; 2]) };
        let data = Vec::from_iter(uvw.iter().map(|_| Complex32::new(random.random(), random.random())));
        let forward: f64 = gridder.predict(&map).iter().zip(&data).map(|(a, b)| f64::from((a * b.conj()).re)).sum();
        assert_near(gridder.image(&|index| data[index]).zip(&map, |a, b| a * b).sum(), forward, 2e-6);
    }
}
