//! The correlation of an image's noise: that of its beam, unless the image itself shows another.

use crate::imaging::{Correlation, Image};
use glam::{DMat2, IVec2};

/// The correlation is measured in a square of so many beams around the relic, within these numbers of pixels.
const WINDOW_BEAMS: f64 = 100.0;
const WINDOW_PIXELS: [f64; 2] = [256.0, 800.0];
/// It is followed out to so many beams, and to this share of the side of the area that it is measured on. Further out
/// the estimate would add more scatter than it takes away.
const REACH_BEAMS: f64 = 10.0;
const REACH_SHARE: f64 = 0.12;
const SHORTEST_REACH: f64 = 16.0;
/// Fewer beams than this show no correlation.
const FEWEST_BEAMS: f64 = 50.0;
/// In standard deviations of the estimate at one offset, of which there are about a hundred.
const DISTINCT: f64 = 4.5;

pub(super) struct NoiseCorrelation {
    pub correlation: Correlation,
    /// The width of the beam that would give noise of this correlation length, over that of the stated one. `None` if it is unknown.
    pub relative_width: Option<f64>,
}

impl NoiseCorrelation {
    /// The `beam` is a covariance in pixels.
    pub(super) fn of_beam(beam: DMat2) -> Self {
        Self { correlation: Correlation::of_beam(beam), relative_width: None }
    }

    /// Near the pixel at `centre` of an `image`. `whitened` gives a pixel over its rms, and NaN if it is not noise.
    pub(super) fn measure(image: &Image, centre: usize, beam: DMat2, whitened: impl Fn(usize) -> f64) -> Self {
        let pixels_per_beam = super::pixels_per_beam(beam).max(1.0);
        let side = (WINDOW_BEAMS * pixels_per_beam.sqrt()).clamp(WINDOW_PIXELS[0], WINDOW_PIXELS[1]) as usize;
        let [columns, rows] = image.shape().map(|pixels| pixels.min(side));
        let left = (centre % image.columns).saturating_sub(side / 2).min(image.columns - columns);
        let bottom = (centre / image.columns).saturating_sub(side / 2).min(image.rows - rows);
        let indices = image.indices_in(&[left..left + columns, bottom..bottom + rows]);
        let field = Image { columns, rows, values: indices.map(whitened).collect() };

        let usual = Self::of_beam(beam);
        let pixels = field.finite().count() as f64;
        if pixels < FEWEST_BEAMS * pixels_per_beam {
            return usual;
        }
        let reach = (REACH_BEAMS * pixels_per_beam.sqrt()).max(SHORTEST_REACH).min(REACH_SHARE * pixels.sqrt());
        let measured = Correlation::measured(&field, reach.max(2.0 * pixels_per_beam.sqrt()).ceil() as usize);
        let is_distinct = |offset: IVec2| {
            let expected = usual.correlation.at(offset).max(0.0);
            // Bartlett's formula for the variance of a measured correlation, worked out for a Gaussian one.
            let variance = (1.0 + 3.0 * expected.powi(2) - 4.0 * expected.powf(1.5)) * pixels_per_beam / pixels;
            (measured.at(offset) - expected).abs() > DISTINCT * variance.max(1e-5).sqrt()
        };
        if !measured.offsets().any(is_distinct) {
            return usual;
        }
        // The area above half the height of a Gaussian correlation is as large as the beam, times 2 ln 2.
        let area = measured.offsets().filter(|offset| measured.at(*offset) > 0.5).count() as f64;
        let width = (area / (2.0 * std::f64::consts::LN_2 * super::pixels_per_beam(beam))).sqrt();
        Self { relative_width: (area > 1.0).then_some(width), correlation: measured }
    }
}
