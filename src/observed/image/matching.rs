//! How models, regions and other images are brought to an image's own grid and beam.

use super::{RadioImage, beam_axes};
use crate::base::error::{Error, Result};
use crate::imaging::{Beam, Frame, Image, SkyGrid};
use crate::observed::noise::robust_rms;
use glam::{DMat2, DVec3};

/// A model's place in an image. The model is made on a grid of our own kind, north up and with square pixels, and is
/// smoothed there; [`RadioImage::show`] then takes it to the image's pixels.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ModelGrid {
    /// Its reference point is the model's centre.
    pub grid: SkyGrid,
    /// It covers the image, and the beam's wings around that.
    pub shape: [usize; 2],
    /// The image's as it is on the sky at that centre, with its angle from this grid's north.
    pub beam: Beam,
    /// From radians to the west and the north of the model's centre to the image's pixels.
    pub axes: DMat2,
}

impl RadioImage {
    /// Whether a direction falls on one of its pixels.
    pub(crate) fn holds(&self, direction: DVec3) -> bool {
        self.grid.holds(direction, self.image.shape())
    }

    /// For a model whose centre lies in that direction. Where this image's grid is of our own kind too, their pixels
    /// coincide.
    pub(crate) fn place(&self, centre: DVec3) -> Result<ModelGrid> {
        let side = self.grid.step.x_axis.length().min(self.grid.step.y_axis.length());
        // Interpolation needs three pixels to a beam.
        let pixel = side / (2.999 * side / self.beam.minor).ceil().min(3.0);
        let reference_pixel = self.grid.locate(centre).unwrap_or_default();
        self.place_on(&SkyGrid::north_up(Frame::J2000.angles(centre), reference_pixel, pixel))
    }

    /// The same on the pixels of another image's model grid.
    pub(crate) fn place_on(&self, grid: &SkyGrid) -> Result<ModelGrid> {
        let centre = grid.frame.direction(grid.reference());
        let model_grid = || {
            let (grid, shape) = grid.covering(&self.grid, self.image.shape(), 1.5 * self.beam.major)?;
            let to_own = grid.axes_at(centre, &self.grid.frame)?;
            let axes = self.grid.axes_at(centre, &self.grid.frame)? * to_own.inverse() / grid.pixel();
            let beam = self.beam.transformed(axes.inverse() * beam_axes(&self.grid, centre)?);
            Some(ModelGrid { grid, shape, beam, axes })
        };
        model_grid().ok_or_else(|| {
            Error::Input(format!(
                "{} spans too much of the sky to lay a model on it; use a smaller part of it",
                self.label
            ))
        })
    }

    /// A `model` in Jy/beam on the model grid's grid, as this image would show it: blank where the image is.
    pub(crate) fn show(&self, model: &Image, model_grid: &ModelGrid) -> Image {
        let shown = model_grid.grid.regrid(model, &self.grid, self.image.shape());
        // Far from its sources, a smoothed model holds only the rounding of the Fourier transform.
        let rounding = 1e-13 * model.peak();
        let shown = shown.map(|value| if value.abs() < rounding { 0.0 } else { value });
        shown.zip(&self.image, |model, real| if real.is_finite() { model } else { f64::NAN })
    }

    /// A `map` in Jy/beam with this image's grid and beam, smoothed to a `wider` beam whose angle counts as the
    /// model grid's does.
    pub(crate) fn smooth(&self, map: &Image, model_grid: &ModelGrid, wider: Beam) -> Image {
        let missing = wider.covariance() - model_grid.beam.covariance();
        let gain = wider.solid_angle() / model_grid.beam.solid_angle();
        map.smoothed(model_grid.axes * missing * model_grid.axes.transpose()).map(|value| gain * value)
    }

    /// Its noise once it is `smoothed` to a `wider` beam. It grows as the measured noise does, which is never by more
    /// than the beam's area.
    pub(crate) fn noise_after(&self, smoothed: &Image, model_grid: &ModelGrid, wider: Beam) -> f64 {
        let measured = robust_rms(smoothed).zip(robust_rms(&self.image)).map_or(1.0, |(after, before)| after / before);
        self.noise.rms * measured.min(wider.solid_angle() / model_grid.beam.solid_angle())
    }

    /// A beam on the sky, whose angle counts as the model grid's does, as a header on this image's grid states it.
    pub(crate) fn as_stated(&self, beam: Beam, model_grid: &ModelGrid) -> Beam {
        let centre = model_grid.grid.frame.direction(model_grid.grid.reference());
        beam_axes(&self.grid, centre).map_or(beam, |axes| beam.transformed(axes.inverse() * model_grid.axes))
    }
}
