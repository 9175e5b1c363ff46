//! The search for components on all scales, in which the residual is kept as its Fourier transform.

use super::scale::{Scale, Spectra};
use crate::base::error::Result;
use crate::base::log::Log;
use crate::imaging::{Beam, Image, largest};
use crate::interferometry::imager::Imager;
use crate::interferometry::transform::{Buffers, Transform, centred, quick_length};
use glam::DMat2;
use rustfft::FftDirection;
use rustfft::num_complex::Complex32;

/// A minor cycle lowers the highest peak to this share, in steps of the second.
const DEPTH: f64 = 0.2;
const STEP: f64 = 0.8;
/// It ends early if a peak grows to so many times the first.
const MOST_GROWTH: f64 = 2.0;
/// The σ of the narrowest Gaussian, in widths of the beam. Each other one is twice as wide as the one before.
const NARROWEST: f64 = 0.75;
/// That of the widest is at most this share of the map.
const WIDEST: f64 = 3.0 / 32.0;
/// Each scale's peaks count this many times as much as those of the one before.
const BIAS: f64 = 1.0 / 0.6;

pub(super) struct MinorCycle {
    period: usize,
    /// The first is that of points.
    scales: Vec<Scale>,
    /// The dirty beam's transform.
    response: Vec<f32>,
}

/// Of an `image` about its middle pixel, times a `factor`, on a map of this `period`.
fn spectrum_of<'a>(image: &Image, factor: f64, period: usize, buffers: &'a mut Buffers) -> &'a [Complex32] {
    let transform = Transform::new(period, FftDirection::Forward, image.shape().map(centred), [period; 2].map(centred));
    transform.of(buffers, &|first_row, strip| {
        let values = &image.values[first_row * image.columns..];
        strip.iter_mut().zip(values).for_each(|(cell, value)| cell.re = (value * factor) as f32);
        true
    })
}

impl MinorCycle {
    /// The side of the periodic map on which it works. It holds the dirty beam at every offset between two pixels:
    /// with less of that, the search diverges where the short baselines are missing.
    pub(super) fn period(side: usize) -> usize {
        quick_length(2.0 * side as f64)
    }

    /// The `dirty_beam` fills that map.
    pub(super) fn new(imager: &Imager, dirty_beam: Image, beam: Beam) -> Self {
        let grid = imager.grid();
        let period = dirty_beam.columns;
        let mut buffers = Buffers::default();
        let response = Vec::from_iter(spectrum_of(&dirty_beam, 1.0, period, &mut buffers).iter().map(|mode| mode.re));
        drop(dirty_beam);
        let noise = |width: f64| imager.noise(DMat2::IDENTITY * width * width);
        let of_points = noise(0.0);
        let widths = (0..).map(|doublings| NARROWEST * beam.minor / grid.pixel * 2f64.powi(doublings));
        let widths = [0.0].into_iter().chain(widths.take_while(|width| *width <= WIDEST * grid.side as f64));
        let scale = |(width, number): (f64, i32)| {
            let bias = BIAS.powi(number);
            let mut scale = Scale::new(width, grid.side, period, bias, (noise(width) / of_points).max(bias.recip()));
            scale.take_response(&response, &mut buffers);
            scale
        };
        let beam_area = beam.solid_angle() / grid.pixel.powi(2);
        let scales = widths.zip(0..).map(scale).filter(|scale| scale.is_seen(beam_area)).collect();
        Self { period, scales, response }
    }

    pub(super) fn forget_masks(&mut self) {
        self.scales.iter_mut().for_each(Scale::forget_mask);
    }

    /// The components in a `residual` whose noise has this `rms`, in Jy/pixel; `None` if there are none left.
    pub(super) fn run(&mut self, residual: &Image, rms: f64, log: &Log) -> Result<Option<Image>> {
        if largest(&residual.values, f64::abs) <= 0.0 {
            return Ok(None);
        }
        let mut buffers = Buffers::default();
        // All is counted in units of the rms, which keeps it within single precision.
        let spectrum = spectrum_of(residual, rms.recip(), self.period, &mut buffers).to_vec();
        let mut spectra = Spectra { residual: spectrum, response: &self.response, buffers };
        let peaks = self.scales.iter().filter_map(|scale| scale.biased_peak(&mut spectra));
        let Some(peak) = peaks.reduce(f64::max) else { return Ok(None) };
        let mut level = peak;
        while level > DEPTH * peak && self.scales.iter().any(|scale| scale.is_above_floor(level)) {
            log.check_stop()?;
            level *= STEP;
            if !self.scales.iter_mut().rev().all(|scale| scale.clean(&mut spectra, level..MOST_GROWTH * peak)) {
                break;
            }
        }
        let Spectra { residual: mut spectrum, mut buffers, .. } = spectra;
        spectrum.fill(Complex32::ZERO);
        self.scales.iter_mut().for_each(|scale| scale.hand_over(&mut spectrum, &mut buffers));
        let model = self.scales[0].smoothed(&spectrum, &mut buffers);
        Ok(Some(Image { values: model.iter().map(|cell| f64::from(cell.re) * rms).collect(), ..*residual }))
    }
}
