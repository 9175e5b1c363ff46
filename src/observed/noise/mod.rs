//! The noise of a real image: its rms from place to place, and its correlation.

mod correlation;
mod tiles;

use crate::base::math::{mean, quantile};
use crate::imaging::{Correlation, Image};
use correlation::NoiseCorrelation;
use glam::DMat2;
use std::f64::consts::TAU;
use tiles::{CORRECTIONS, SquareSums, Tiles, tile_of};

/// Pixels count as emission above this many times the noise.
pub(crate) const DETECTION: f64 = 3.0;
/// Where the noise is this many times that at the relic, its own peaks would outshine the relic. There an island counts
/// only if it rises to `SURE_DETECTION` times the noise.
const NOISIER: f64 = 1.5;
const SURE_DETECTION: f64 = 7.0;
/// The local rms of even noise scatters by 4%. It is taken for uneven if its 90th percentile exceeds its 10th by the
/// first factor, and wherever it departs from the whole image's by the second.
const UNEVEN: [f64; 2] = [1.25, 1.22];
/// With fewer beams free of sources, or a mean above this share of their rms, emission fills the image.
const FEWEST_BEAMS: f64 = 20.0;
const HIGHEST_MEAN: f64 = 0.4;
/// A stated rms that is this many times the measured one is not that of the image's own noise.
const OTHER_NOISE: f64 = 3.0;

/// All values are in Jy/beam, and pixels are indices into the image's values.
#[derive(Clone)]
pub(crate) struct Noise {
    /// In the regions, or else at the clearest source.
    pub rms: f64,
    pub correlation: Correlation,
    /// The width of the beam that would give noise of this correlation length, over that of the stated one, if the two differ.
    pub relative_width: Option<f64>,
    /// For each square tile of `tile` pixels a side.
    local_rms: Image,
    tile: usize,
    columns: usize,
    pixels_per_beam: f64,
}

fn pixels_per_beam(beam: DMat2) -> f64 {
    TAU * beam.determinant().sqrt()
}

impl Noise {
    /// The `beam` is a covariance in pixels. The pixels of `relics` may hold faint emission, and so are not taken for
    /// noise. A `stated` rms holds all over the image.
    pub(crate) fn measure(image: &Image, beam: DMat2, relics: &[usize], stated: Option<f64>) -> Self {
        let pixels_per_beam = pixels_per_beam(beam);
        let tiles = Tiles::new(image, pixels_per_beam);
        let tile = |pixel: usize| tile_of(pixel, image.columns, tiles.side);
        let quiet = without_relics(tiles.without_sources(), relics.iter().map(|pixel| tile(*pixel)));
        let [count, sum, squares] =
            [&tiles.counts, &tiles.sums, &tiles.squares].map(|map| map.zip(&quiet, |value, quiet| value * quiet).sum());
        let whole = (squares / count).sqrt();
        let is_measurable = count > FEWEST_BEAMS * pixels_per_beam && sum / count < HIGHEST_MEAN * whole;
        let measured = match is_measurable {
            true => rms_of_tiles(&tiles, &quiet, whole),
            false => {
                let rms = robust_rms(image).unwrap_or(0.0);
                quiet.map(|_| rms)
            }
        };

        let clearest = clearest_source(&tiles, &measured, image);
        let relics = if relics.is_empty() { &[clearest] } else { relics };
        let at_relics = mean(relics.iter().map(|pixel| measured.values[tile(*pixel)].powi(2))).sqrt();
        let whitened = |pixel: usize| match quiet.values[tile(pixel)] > 0.0 {
            true => image.values[pixel] / measured.values[tile(pixel)],
            false => f64::NAN,
        };
        let found = match is_measurable && stated.is_none_or(|stated| stated < OTHER_NOISE * at_relics) {
            true => NoiseCorrelation::measure(image, relics[relics.len() / 2], beam, whitened),
            false => NoiseCorrelation::of_beam(beam),
        };
        Self {
            rms: stated.unwrap_or(at_relics),
            correlation: found.correlation,
            relative_width: found.relative_width,
            local_rms: measured.map(|measured| stated.unwrap_or(measured)),
            tile: tiles.side,
            columns: image.columns,
            pixels_per_beam,
        }
    }

    pub(crate) fn at(&self, pixel: usize) -> f64 {
        self.local_rms.values[tile_of(pixel, self.columns, self.tile)]
    }

    /// The rms at a pixel over that at the relic; 1 without noise.
    pub(crate) fn relative_at(&self, pixel: usize) -> f64 {
        if self.rms > 0.0 { self.at(pixel) / self.rms } else { 1.0 }
    }

    /// Of all these pixels together; 0 if there are none.
    pub(crate) fn over(&self, pixels: impl Iterator<Item = usize>) -> f64 {
        mean(pixels.map(|pixel| self.at(pixel).powi(2))).sqrt().max(0.0)
    }

    /// In Jy, of the flux density in these pixels, which rise.
    pub(crate) fn flux_error(&self, pixels: impl Iterator<Item = usize> + Clone) -> f64 {
        self.over(pixels.clone()) * self.correlation.variance_of_sum(pixels, self.columns).sqrt() / self.pixels_per_beam
    }

    /// The pixels of a `map` on the image's grid that stand out of this noise. All others are 0.
    pub(crate) fn detected(&self, map: &Image) -> Image {
        let above = |(pixel, value): (usize, &f64)| if *value > DETECTION * self.at(pixel) { *value } else { 0.0 };
        let mut detected = Image { values: map.values.iter().enumerate().map(above).collect(), ..*map };
        let is_sure =
            |pixel: &usize| self.relative_at(*pixel) < NOISIER || map.values[*pixel] > SURE_DETECTION * self.at(*pixel);
        let doubtful = detected.islands(|value| value > 0.0).into_iter().filter(|island| !island.iter().any(is_sure));
        doubtful.flatten().for_each(|pixel| detected.values[pixel] = 0.0);
        detected
    }
}

/// Regions that cover most of the `quiet` tiles were not drawn around relics alone, and stay in.
fn without_relics(quiet: Image, relics: impl Iterator<Item = usize>) -> Image {
    let mut rest = quiet.clone();
    relics.for_each(|tile| rest.values[tile] = 0.0);
    if rest.sum() > 0.5 * quiet.sum() { rest } else { quiet }
}

/// The rms of the `whole` image is the better estimate wherever the local one differs from it only by chance.
fn rms_of_tiles(tiles: &Tiles, quiet: &Image, whole: f64) -> Image {
    let local = tiles.local_rms(quiet, 0);
    let measured = local.values.iter().zip(&quiet.values).filter(|(_, quiet)| **quiet > 0.0).map(|(rms, _)| *rms);
    if quantile(measured.clone(), 0.9) > UNEVEN[0] * quantile(measured, 0.1) {
        return tiles.local_rms(quiet, CORRECTIONS);
    }
    local.map(|rms| if (rms / whole).max(whole / rms) > UNEVEN[1] { rms } else { whole })
}

/// A pixel amid the three by three tiles with the most flux for their `rms`.
fn clearest_source(tiles: &Tiles, rms: &Image, image: &Image) -> usize {
    let sums = SquareSums::new(&tiles.sums);
    let clarity = tiles.map(|tile| sums.around(tile, 1) / rms.values[tile].max(f64::MIN_POSITIVE)).values;
    let tile = (0..clarity.len()).max_by(|a, b| clarity[*a].total_cmp(&clarity[*b])).unwrap_or(0);
    (tile / rms.columns * image.columns + tile % rms.columns) * tiles.side
}

/// From the median deviation of all pixels. Where emission fills the field, only the negative ones are still noise.
pub(super) fn robust_rms(image: &Image) -> Option<f64> {
    let median = quantile(image.finite(), 0.5);
    let deviation = quantile(image.finite().map(|value| (value - median).abs()), 0.5);
    let below_zero = -quantile(image.finite().filter(|value| *value < 0.0), 0.5);
    let noise = 1.4826 * if median > 0.2 * deviation { deviation.min(below_zero) } else { deviation };
    noise.is_finite().then_some(noise)
}
