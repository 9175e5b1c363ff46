//! From visibilities to the dirty image, its beam and its noise.

use super::gridder::{Gridder, MapGrid};
use super::visibilities::Intensity;
use super::weighting::Weighting;
use crate::base::math::least_squares;
use crate::imaging::{Beam, Image};
use glam::{DMat2, DVec2, DVec3};
use rustfft::num_complex::Complex32;
use std::f64::consts::{LN_2, PI, TAU};

/// The restoring beam is fitted where the dirty one has this share of its peak, on a map of so many pixels.
const MAIN_LOBE: f64 = 0.35;
const LOBE_PIXELS: usize = 192;

/// The visibilities of one map.
pub(crate) struct Sampling {
    /// In wavelengths, about the map's centre.
    pub uvw: Vec<DVec3>,
    pub gridder: Gridder,
}

/// One way to weight them.
pub(crate) struct Imager<'a> {
    pub sampling: &'a Sampling,
    /// They sum to 1.
    weights: Vec<f32>,
    /// What each visibility adds to the variance of a pixel.
    variances: Vec<f64>,
}

impl<'a> Imager<'a> {
    /// `None` if no visibility has any weight.
    pub(crate) fn new(sampling: &'a Sampling, data: &[Intensity], weighting: Weighting) -> Option<Self> {
        let weights = weighting.weights(sampling.gridder.grid, &sampling.uvw, data.iter().map(|each| each.weight));
        let total = Some(weights.iter().sum::<f64>()).filter(|total| *total > 0.0)?;
        Some(Self {
            sampling,
            variances: weights
                .iter()
                .zip(data)
                .map(|(weight, each)| (weight / total).powi(2) * f64::from(each.variance))
                .collect(),
            weights: weights.iter().map(|weight| (weight / total) as f32).collect(),
        })
    }

    pub(crate) fn grid(&self) -> MapGrid {
        self.sampling.gridder.grid
    }

    /// In Jy/beam.
    pub(crate) fn dirty(&self, values: &[Complex32]) -> Image {
        self.sampling.gridder.image(&|number| values[number] * self.weights[number])
    }

    /// The real part of Σ w A B*.
    pub(super) fn product(&self, first: &[Complex32], second: &[Complex32]) -> f64 {
        let product =
            |(a, b): (&Complex32, &Complex32)| f64::from(a.re) * f64::from(b.re) + f64::from(a.im) * f64::from(b.im);
        first
            .iter()
            .zip(second)
            .map(product)
            .zip(&self.weights)
            .map(|(product, weight)| product * f64::from(*weight))
            .sum()
    }

    /// The dirty image of a source of 1 Jy at the phase centre, which lies on the pixel `side`/2.
    pub(super) fn dirty_beam(&self, side: usize, pixel: f64) -> Image {
        let counted = self.sampling.uvw.iter().zip(&self.weights).filter(|(_, weight)| **weight > 0.0);
        let (flat, weights): (Vec<DVec3>, Vec<f32>) =
            counted.map(|(baseline, weight)| (baseline.with_z(0.0), *weight)).unzip();
        Gridder::new(MapGrid::about_a_pixel(side, pixel), &flat).image(&|number| weights[number].into())
    }

    /// The rms that the visibilities' variances give the dirty image, once that is convolved with a Gaussian whose
    /// `covariance` is in pixels.
    pub(crate) fn noise(&self, covariance: DMat2) -> f64 {
        let per_wavelength = DVec2::new(-1.0, 1.0) * self.grid().pixel;
        let kept = |(baseline, variance): (&DVec3, &f64)| {
            let wave = baseline.truncate() * per_wavelength;
            variance * crate::base::math::quick_exp(-4.0 * PI * PI * wave.dot(covariance * wave))
        };
        self.sampling.uvw.iter().zip(&self.variances).map(kept).sum::<f64>().sqrt()
    }

    /// The same for a weighted sum of pixels, whose map of weights has these `visibilities`.
    pub(crate) fn noise_of_sum(&self, visibilities: &[Complex32]) -> f64 {
        visibilities
            .iter()
            .zip(&self.variances)
            .map(|(value, variance)| f64::from(value.norm_sqr()) * variance)
            .sum::<f64>()
            .sqrt()
    }

    /// The Gaussian that is most like the dirty beam's main lobe. `None` if the baselines lie along one line.
    pub(crate) fn restoring_beam(&self) -> Option<Beam> {
        let squares = self
            .sampling
            .uvw
            .iter()
            .zip(&self.weights)
            .map(|(baseline, weight)| baseline.truncate().length_squared() * f64::from(*weight));
        // The Gaussian with the same curvature at its peak spans six pixels at first. A compact core makes a wider lobe.
        let finest = (8.0 * LN_2).sqrt() / (TAU * (0.5 * squares.sum::<f64>()).sqrt()) / 6.0;
        [finest, 3.0 * finest].into_iter().find_map(|pixel| fit_lobe(&self.dirty_beam(LOBE_PIXELS, pixel), pixel))
    }
}

/// `None` if the lobe reaches the map's edge.
fn fit_lobe(dirty_beam: &Image, pixel: f64) -> Option<Beam> {
    let middle = LOBE_PIXELS / 2 * (LOBE_PIXELS + 1);
    let lobe = dirty_beam.islands(|value| value > MAIN_LOBE).into_iter().find(|island| island.contains(&middle))?;
    let offset = |index: usize| dirty_beam.centre_of(index) - dirty_beam.centre_of(middle);
    if lobe.iter().any(|index| offset(*index).abs().max_element() >= (LOBE_PIXELS / 2 - 1) as f64) {
        return None;
    }
    // The logarithm's error is that of the value over the value.
    let equation = |index: &usize| {
        let (DVec2 { x, y }, value) = (offset(*index), dirty_beam.values[*index]);
        ([x * x, 2.0 * x * y, y * y].map(|term| term * value), -2.0 * value.ln() * value)
    };
    let [(xx, _), (xy, _), (yy, _)] = least_squares(lobe.iter().map(equation))?;
    let beam = Beam::of_covariance(DMat2::from_cols_array(&[xx, xy, xy, yy]).inverse() * pixel * pixel);
    (beam.minor > 0.0 && beam.major.is_finite()).then_some(beam)
}
