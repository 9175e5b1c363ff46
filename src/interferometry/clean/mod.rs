//! Multi-scale CLEAN (Cornwell 2008), with the scales, the bias and the automatic masks of Offringa & Smirnov (2017).
//!
//! A minor cycle finds components on the image. A major cycle takes them from the visibilities, and images what is left.

mod minor_cycle;
mod scale;

use super::imager::Imager;
use crate::base::error::Result;
use crate::base::log::Log;
use crate::base::math::quantile;
use crate::imaging::{Beam, Image, Telescope, largest};
use minor_cycle::MinorCycle;
use rustfft::num_complex::Complex32;

const MOST_MAJOR_CYCLES: usize = 20;
/// Without noise, the rms is taken as at least this share of the dirty image's peak.
const LEAST_RMS: f64 = 1e-4;

/// In Jy/beam, within the primary beam.
pub(crate) struct Deconvolved {
    pub dirty: Image,
    pub residual: Image,
    pub restored: Image,
    /// Whether it reached its threshold.
    pub has_converged: bool,
}

/// The rms of a map's noise, from its median absolute deviation.
pub(crate) fn rms_of(image: &Image) -> f64 {
    let median = quantile(image.finite(), 0.5);
    1.4826 * quantile(image.finite().map(|value| (value - median).abs()), 0.5)
}

pub(crate) struct Clean<'a> {
    imager: &'a Imager<'a>,
    beam: Beam,
    /// As large as the image, with its peak on the pixel `side`/2.
    pub dirty_beam: Image,
    minor_cycle: MinorCycle,
}

impl<'a> Clean<'a> {
    pub(crate) fn new(imager: &'a Imager<'a>, beam: Beam) -> Self {
        let grid = imager.grid();
        let whole = imager.dirty_beam(MinorCycle::period(grid.side), grid.pixel);
        let first = whole.columns / 2 - grid.side / 2;
        let dirty_beam = whole.cut_to(&[first..first + grid.side, first..first + grid.side]);
        Self { imager, beam, dirty_beam, minor_cycle: MinorCycle::new(imager, whole, beam) }
    }

    /// Its thresholds follow the rms of what is left, but do not fall below those of a `noise` in Jy/beam.
    pub(crate) fn deconvolve(&mut self, values: &[Complex32], noise: f64, log: &Log) -> Result<Deconvolved> {
        let Self { imager, beam, .. } = *self;
        let dirty = imager.dirty(values);
        let least_rms = noise.max(LEAST_RMS * largest(&dirty.values, f64::abs));
        self.minor_cycle.forget_masks();
        let mut model = Image::zeros(dirty.shape());
        let mut residual = dirty.clone();
        let mut left = values.to_vec();
        let mut has_converged = false;
        for _ in 0..MOST_MAJOR_CYCLES {
            let Some(found) = self.minor_cycle.run(&residual, rms_of(&residual).max(least_rms), log)? else {
                has_converged = true;
                break;
            };
            // The minor cycle knows no w term, so the visibilities decide how much of its find is taken.
            let predicted = imager.sampling.gridder.predict(&found);
            let step = imager.product(&predicted, &left) / imager.product(&predicted, &predicted);
            if step <= 0.0 || !step.is_finite() {
                break;
            }
            let step = step.min(1.0);
            model = model.zip(&found, |old, new| old + step * new);
            left.iter_mut().zip(predicted).for_each(|(left, predicted)| *left -= predicted * step as f32);
            residual = imager.dirty(&left);
        }
        let telescope = Telescope { pixel: imager.grid().pixel, beam: Some(beam), ..Telescope::default() };
        let restored = telescope.observe(&model).zip(&residual, |model, residual| model + residual);
        Ok(Deconvolved { dirty, residual, restored, has_converged })
    }
}
