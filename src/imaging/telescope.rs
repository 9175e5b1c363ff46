//! The beam, the noise and the missing short baselines of an interferometer.

use super::fourier::{FftPlane, fast_length};
use super::{Beam, Correlation, Image};
use crate::base::math::generator;
use glam::IVec2;
use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::{IndexedParallelIterator, IntoParallelRefMutIterator, ParallelIterator, ParallelSliceMut};
use rustfft::FftDirection;
use std::f64::consts::{LN_2, PI, TAU};

/// How one frequency is observed.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Telescope {
    /// A pixel's side in radians.
    pub pixel: f64,
    pub beam: Option<Beam>,
    /// The rms in Jy per beam, or per pixel without one.
    pub noise: f64,
    /// In wavelengths; 0 if no scales are lost.
    pub shortest_baseline: f64,
    /// Of the noise, with the generator's stream.
    pub seed: u64,
    pub stream: u64,
}

/// A map at some beam.
pub(crate) struct Smoothed {
    pub image: Image,
    /// The rms of its noise.
    pub noise: f64,
}

fn norm(kernel: &[(IVec2, f64)]) -> f64 {
    kernel.iter().map(|(_, weight)| weight * weight).sum::<f64>().sqrt()
}

fn reach(kernel: &[(IVec2, f64)]) -> usize {
    kernel.iter().map(|(offset, _)| offset.abs().max_element() as usize).max().unwrap_or(0)
}

/// ∫ cos(2π k·x) d²k at an `offset` x in pixels, over the waves k within a `radius` in cycles per pixel.
fn disc_of_waves(radius: f64, [x, y]: [f64; 2]) -> f64 {
    let distance = x.hypot(y);
    if radius > 0.5 {
        // The pixels hold no wave beyond half a cycle along either axis. What is left in the corners counts as lost too.
        f64::from(distance == 0.0)
    } else if distance == 0.0 {
        PI * radius * radius
    } else {
        radius * spec_math::cephes64::j1(TAU * radius * distance) / distance
    }
}

impl Telescope {
    /// The pixels in a beam; 1 without one.
    pub(crate) fn pixels_per_beam(&self) -> f64 {
        self.beam.map_or(1.0, |beam| beam.solid_angle() / (self.pixel * self.pixel))
    }

    /// Takes a map in Jy/pixel to what the telescope gives, in Jy/beam if it has one.
    pub(crate) fn observe(&self, model: &Image) -> Image {
        self.observe_at(model, self.beam).image
    }

    /// The same map, with the same noise, smoothed to a `wider` beam.
    pub(crate) fn observe_at(&self, model: &Image, wider: Option<Beam>) -> Smoothed {
        let smoothed = Self { beam: wider, ..*self };
        let kernel = smoothed.kernel(model.shape());
        let own_kernel = self.kernel(model.shape());
        // White noise of this rms per pixel has the stated rms once it is smoothed with the telescope's own beam.
        let white = self.noise / (norm(&own_kernel) * self.pixels_per_beam());
        let rms = white * norm(&kernel) * smoothed.pixels_per_beam();
        if wider.is_none() && self.shortest_baseline == 0.0 {
            let mut random = generator(self.seed, self.stream);
            let noisy = model.values.iter().map(|value| {
                if white > 0.0 { value + white * random.sample::<f64, _>(StandardNormal) } else { *value }
            });
            return Smoothed { image: Image { values: noisy.collect(), ..*model }, noise: rms };
        }
        let padded = self.padded(model.shape(), reach(&kernel));
        // The sky rides in the real part and the noise in the imaginary one; both filters keep the two apart.
        let mut plane = FftPlane::holding(model, padded);
        let scale = model.magnitude();
        if self.noise > 0.0 {
            self.fill_noise(&mut plane, scale);
        }
        let mut plane = plane.transformed(FftDirection::Forward);
        let response = self.response(&kernel, padded);
        let per_beam = smoothed.pixels_per_beam() / plane.values.len() as f64;
        plane.values.par_iter_mut().zip(&response.values).for_each(|(mode, share)| *mode *= share.re * per_beam);
        let plane = plane.transformed(FftDirection::Inverse);
        let values = plane.cropped(model.shape()).map(|cell| cell.re + cell.im / scale * white).collect();
        Smoothed { image: Image { values, ..*model }, noise: rms }
    }

    /// Of the noise in a map of this `shape`, over the square of the stated rms.
    pub(crate) fn correlation(&self, shape: [usize; 2]) -> Correlation {
        let kernel = self.kernel(shape);
        let (padded, reach) = match reach(&kernel) {
            reach if self.shortest_baseline > 0.0 => (self.padded(shape, reach), shape[0].max(shape[1])),
            reach => ([fast_length(3 * reach + 1); 2], reach),
        };
        let mut power = self.response(&kernel, padded);
        let scale = 1.0 / (norm(&kernel).powi(2) * power.values.len() as f64);
        power.values.iter_mut().for_each(|mode| *mode = (scale * mode.re * mode.re).into());
        let covariance = power.transformed(FftDirection::Inverse);
        Correlation::new(reach, |offset| covariance.wrapped(offset))
    }

    /// The plane on which a map of this `shape` is smoothed with a kernel of this `reach`.
    fn padded(&self, shape: [usize; 2], reach: usize) -> [usize; 2] {
        let margin = |pixels: usize| if self.shortest_baseline > 0.0 { pixels + 2 * reach } else { reach + 1 };
        shape.map(|pixels| fast_length(pixels + margin(pixels)))
    }

    /// The share of each wave on a `padded` plane that is seen: the `kernel`'s transform, less the short baselines.
    fn response(&self, kernel: &[(IVec2, f64)], padded: [usize; 2]) -> FftPlane {
        let mut beam = FftPlane::zeros(padded);
        for (offset, weight) in kernel {
            let cell = beam.index_of(*offset);
            beam.values[cell].re += weight;
        }
        let mut response = beam.transformed(FftDirection::Forward);
        if self.shortest_baseline > 0.0 {
            let lost = self.lost_waves(padded).transformed(FftDirection::Forward);
            response.values.iter_mut().zip(&lost.values).for_each(|(mode, lost)| mode.re *= 1.0 - lost.re);
        }
        response
    }

    /// What the baselines below the shortest would see of a point. Cutting them from the plane's own waves would take
    /// a share of the flux that depends on its size.
    fn lost_waves(&self, padded: [usize; 2]) -> FftPlane {
        let mut plane = FftPlane::zeros(padded);
        let radius = self.shortest_baseline * self.pixel;
        plane.values.par_chunks_mut(padded[0]).enumerate().for_each(|(row, cells)| {
            for (column, cell) in cells.iter_mut().enumerate() {
                let offset = [column.min(padded[0] - column), row.min(padded[1] - row)].map(|steps| steps as f64);
                cell.re = disc_of_waves(radius, offset);
            }
        });
        plane
    }

    /// Each row has a stream of its own, so that a pixel's noise does not depend on the padding.
    fn fill_noise(&self, plane: &mut FftPlane, rms: f64) {
        plane.values.par_chunks_mut(plane.shape[0]).enumerate().for_each(|(row, cells)| {
            let mut random = generator(self.seed, self.stream);
            random.set_word_pos((row as u128) << 32);
            cells.iter_mut().for_each(|cell| cell.im = rms * random.sample::<f64, _>(StandardNormal));
        });
    }

    /// The beam's weights on the pixels around its centre. They sum to 1, so that flux is kept at any sampling.
    fn kernel(&self, [columns, rows]: [usize; 2]) -> Vec<(IVec2, f64)> {
        let Some(beam) = self.beam else { return vec![(IVec2::ZERO, 1.0)] };
        let reach = ((2.5 * beam.major / self.pixel).ceil() as i32).min(3 * columns.max(rows) as i32);
        let offsets = (-reach..=reach).flat_map(|y| (-reach..=reach).map(move |x| IVec2::new(x, y)));
        let weights: Vec<_> = offsets
            .map(|offset| (offset, (-4.0 * LN_2 * beam.distance_squared(offset.as_dvec2() * self.pixel)).exp()))
            .collect();
        let total: f64 = weights.iter().map(|weight| weight.1).sum();
        weights.into_iter().map(|(offset, weight)| (offset, weight / total)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::{Beam, Image, Smoothed, Telescope};
    use std::f64::consts::{LN_2, PI};

    const BEAM: Beam = Beam { major: 9.0, minor: 5.0, angle: 0.5 };

    fn rms(image: &Image) -> f64 {
        (image.map(|value| value * value).sum() / image.values.len() as f64).sqrt()
    }

    #[test]
    fn a_point_source_becomes_the_beam() {
        let mut model = Image::zeros([90, 70]);
        model.values[30 * 90 + 40] = 1.0;
        let telescope = Telescope { pixel: 1.0, beam: Some(BEAM), ..Telescope::default() };
        let image = telescope.observe(&model);
        assert!(
            (image.at(40, 30) - 1.0).abs() < 1e-6 && (image.sum() / telescope.pixels_per_beam() - 1.0).abs() < 1e-9
        );
        // The major axis points north-east, which is up and to the left.
        assert!((image.at(38, 34) - (-4.0 * LN_2 * 20.0 / 81.0).exp()).abs() < 0.005 && image.at(42, 34) < 0.3);
    }

    #[test]
    fn noise_has_the_stated_rms_also_after_smoothing() {
        let blank = Image::zeros([700, 700]);
        let telescope =
            Telescope { pixel: 2.0, beam: Some(BEAM), noise: 1e-4, seed: 1, stream: 2, ..Telescope::default() };
        assert!((rms(&telescope.observe(&blank)) / 1e-4 - 1.0).abs() < 0.02);
        let Smoothed { image: smoothed, noise: expected } =
            telescope.observe_at(&blank, Some(Beam { major: 12.0, minor: 12.0, angle: 0.0 }));
        assert!(
            (rms(&smoothed) / expected - 1.0).abs() < 0.03 && (expected / 1e-4 - (144.0f64 / 45.0).sqrt()).abs() < 0.01
        );
        assert!((rms(&Telescope { beam: None, ..telescope }.observe(&blank)) / 1e-4 - 1.0).abs() < 0.01);
    }

    #[test]
    fn a_sum_scatters_over_seeds_as_the_correlation_says() {
        let blank = Image::zeros([30, 24]);
        let pixels = || blank.indices_in(&[3..21, 8..14]);
        for (beam, shortest_baseline) in [(Some(BEAM), 0.0), (Some(BEAM), 0.03), (None, 0.0), (None, 0.05)] {
            let telescope = Telescope { pixel: 2.0, beam, noise: 1.0, shortest_baseline, ..Telescope::default() };
            let sum = |seed: u64| {
                let image = Telescope { seed, ..telescope }.observe(&blank);
                pixels().map(|index| image.values[index]).sum::<f64>()
            };
            let variance = (0..300).map(|seed| sum(seed).powi(2)).sum::<f64>() / 300.0;
            let ratio = (variance / telescope.correlation(blank.shape()).variance_of_sum(pixels(), 30)).sqrt();
            assert!((0.9..1.1).contains(&ratio), "{ratio} with {beam:?} and {shortest_baseline}");
        }
    }

    /// A Gaussian of width σ keeps the share exp(−2π²σ²u²) of its peak without the baselines below u.
    #[test]
    fn short_baselines_take_away_the_large_scales() {
        let blank = Image::zeros([201, 201]);
        let model = Image {
            values: blank.pixels().map(|(at, _)| (-(at - 100.5).length_squared() / (2.0 * 36.0)).exp()).collect(),
            ..blank
        };
        let image = Telescope { pixel: 1.0, shortest_baseline: 0.03, ..Telescope::default() }.observe(&model);
        assert!((image.at(100, 100) - (-2.0 * (PI * 6.0 * 0.03).powi(2)).exp()).abs() < 1e-6);
    }

    #[test]
    fn short_baselines_take_the_same_from_a_narrow_map_and_a_wide_one() {
        let telescope = Telescope { pixel: 1.0, beam: Some(BEAM), shortest_baseline: 0.008, ..Telescope::default() };
        let [narrow, wide] = [40, 150].map(|side| {
            let mut model = Image::zeros([side; 2]);
            model.indices_in(&[2..38, 5..12]).for_each(|index| model.values[index] = 1.0);
            telescope.observe(&model).cut_to(&[0..40, 0..40])
        });
        assert!(narrow.zip(&wide, |a, b| (a - b).abs()).peak() < 1e-10 * wide.peak());
    }
}
