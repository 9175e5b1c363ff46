//! Sources no larger than the beam, which are found and subtracted before a relic is measured.

use crate::base::math::mean;
use crate::imaging::Image;
use crate::observed::Noise;
use glam::{DMat2, DVec2};
use std::f64::consts::{PI, TAU};

/// A source stands this many times the noise above its surroundings.
const SIGNIFICANCE: f64 = 5.0;
/// Those are read at this many σ of the beam, where it has fallen to 3.5%, and in so many directions.
const RING: f64 = 2.6;
const DIRECTIONS: usize = 8;
/// A relic goes on to both sides of its peak. A compact source exceeds even its highest pair of opposite sides by the
/// first share of its peak, and by the second if it would take most of a relic's flux with it.
const LEAST_EXCESS: [f64; 2] = [0.7, 0.88];
/// It is also as narrow as the beam. At this many σ it has fallen to 30% of its height above the ring, and to no more
/// than this share.
const FLANK: f64 = 1.5;
const HIGHEST_FLANK: f64 = 0.37;
/// The beam is subtracted out to so many σ.
const REACH: f64 = 6.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct CompactSource {
    /// In pixels from the image's corner.
    pub place: DVec2,
    /// In Jy.
    pub flux: f64,
    /// The index of its brightest pixel.
    pub pixel: usize,
}

/// Takes them out of the `image`, the brightest first. The `beam` is a covariance in pixels, and each of the `relics` lists
/// its pixels in rising order.
pub(super) fn subtract(image: &mut Image, beam: DMat2, noise: &Noise, relics: &[Vec<usize>]) -> Vec<CompactSource> {
    let is_peak = |&pixel: &usize| {
        let value = image.values[pixel];
        value > SIGNIFICANCE * noise.at(pixel) && !image.around(pixel).any(|other| other > value)
    };
    let mut peaks: Vec<usize> = (0..image.values.len()).filter(is_peak).collect();
    peaks.sort_by(|a, b| image.values[*b].total_cmp(&image.values[*a]));
    let pixels_per_beam = TAU * beam.determinant().sqrt();
    let mut sources = Vec::new();
    for pixel in peaks {
        let place = summit(image, pixel);
        let peak = image.values[pixel] / response(beam, image.centre_of(pixel) - place).max(0.7);
        let [flank, ring] = [FLANK, RING].map(|sigmas| opposite_pairs(image, beam, place, sigmas));
        let base = mean(ring);
        // Beside blank pixels it is NaN, and nothing can be told.
        let is_narrow = mean(flank) - base < HIGHEST_FLANK * (peak - base) + 0.5 * noise.at(pixel);
        if !is_narrow {
            continue;
        }
        let flux = (peak - ring.into_iter().fold(0.0, f64::max)) / (1.0 - (-0.5 * RING * RING).exp());
        let relic_flux =
            |relic: &Vec<usize>| relic.iter().map(|pixel| image.values[*pixel]).sum::<f64>() / pixels_per_beam;
        let is_most_of_relic =
            relics.iter().any(|relic| relic.binary_search(&pixel).is_ok() && flux > 0.5 * relic_flux(relic));
        if flux > SIGNIFICANCE * noise.at(pixel) && flux > LEAST_EXCESS[usize::from(is_most_of_relic)] * peak {
            let source = CompactSource { place, flux: flux.min(peak), pixel };
            source.subtract_from(image, beam);
            sources.push(source);
        }
    }
    sources
}

fn response(beam: DMat2, offset: DVec2) -> f64 {
    (-0.5 * offset.dot(beam.inverse() * offset)).exp()
}

/// The top of a parabola through a peak's `pixel` and its neighbours.
fn summit(image: &Image, pixel: usize) -> DVec2 {
    let centre = image.centre_of(pixel);
    let shift = |axis: DVec2| {
        let [before, after] = [centre - axis, centre + axis].map(|at| image.interpolated(at));
        let shift = 0.5 * (after - before) / (2.0 * image.values[pixel] - before - after);
        if shift.is_finite() { shift.clamp(-0.5, 0.5) } else { 0.0 }
    };
    centre + DVec2::from_array(DVec2::AXES.map(shift))
}

/// The means of opposite points, so many σ of the beam from a `place`.
fn opposite_pairs(image: &Image, beam: DMat2, place: DVec2, sigmas: f64) -> [f64; DIRECTIONS] {
    std::array::from_fn(|number| {
        let direction = DVec2::from_angle(PI * number as f64 / DIRECTIONS as f64);
        let offset = direction * sigmas / direction.dot(beam.inverse() * direction).sqrt();
        0.5 * (image.interpolated(place + offset) + image.interpolated(place - offset))
    })
}

impl CompactSource {
    fn subtract_from(&self, image: &mut Image, beam: DMat2) {
        let reach = REACH * DVec2::new(beam.x_axis.x, beam.y_axis.y).sqrt();
        let range = |axis: usize| {
            (self.place[axis] - reach[axis]) as usize
                ..((self.place[axis] + reach[axis]) as usize + 1).min(image.shape()[axis])
        };
        for pixel in image.indices_in(&[range(0), range(1)]) {
            image.values[pixel] -= self.flux * response(beam, image.centre_of(pixel) - self.place);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{CompactSource, DMat2, DVec2, Image, Noise, subtract};
    use crate::base::math::{assert_near, assert_small, generator};
    use rand::RngExt;

    #[test]
    fn a_source_on_a_relic_is_taken_out_and_the_relic_stays() {
        let mut random = generator(7, 0);
        let beam = DMat2::from_cols_array(&[7.0, 1.0, 1.0, 5.0]);
        for _ in 0..20 {
            let blank = Image::zeros([120, 120]);
            let arc = |at: DVec2| {
                (-((at.distance(DVec2::new(60.0, 0.0)) - 70.0) / 4.0).powi(2) - ((at.x - 60.0) / 25.0).powi(4)).exp()
            };
            let relic = Image { values: blank.pixels().map(|(at, _)| arc(at)).collect(), ..blank };
            let place = DVec2::new(random.random_range(45.0..75.0), random.random_range(66.0..72.0));
            let flux = random.random_range(4.0..30.0);
            let mut image = relic.clone();
            CompactSource { place, flux: -flux, pixel: 0 }.subtract_from(&mut image, beam);
            let noise = Noise::measure(&image, beam, &[], Some(0.02));
            let found = subtract(&mut image, beam, &noise, &[(0..120 * 120).collect()]);
            assert_eq!(found.len(), 1);
            assert_near(found[0].flux, flux, 0.1);
            assert_small(found[0].place.distance(place), 0.3);
            assert_near(image.sum(), relic.sum(), 0.06);
        }
    }
}
