//! An image in tiles of about a beam, on which sources are told from noise, and the noise's rms is measured.

use crate::base::math::quantile;
use crate::imaging::Image;
use std::f64::consts::FRAC_PI_2;

/// In pixels.
const SMALLEST_TILE: usize = 4;
/// A source departs from 0 by so many times the rms. Gaussian noise does that in one beam of 10,000.
const SOURCE: f64 = 4.5;
/// Faint, wide sources are looked for in squares that reach this many tiles beyond their middle one.
const WIDE_REACHES: [usize; 2] = [1, 3];
/// A local rms rests on so many beams, which make it good to 4%, or to 7% with its corrections.
const LOCAL_BEAMS: f64 = 150.0;
/// How often a local mean is corrected for the slope and the curvature of what it averages.
pub(super) const CORRECTIONS: usize = 2;

/// Each image has a value for each tile, over those of its pixels that have data.
pub(super) struct Tiles {
    pub side: usize,
    pixels_per_beam: f64,
    pub counts: Image,
    pub sums: Image,
    pub squares: Image,
    /// The largest size of a value.
    pub extremes: Image,
    negative_counts: Image,
    negative_sums: Image,
}

/// The sums of a map over any square (a summed-area table).
pub(super) struct SquareSums {
    /// Of all values below and to the left of each corner of a pixel.
    totals: Image,
}

impl SquareSums {
    pub(super) fn new(map: &Image) -> Self {
        let mut totals = Image::zeros(map.shape().map(|side| side + 1));
        for (row, values) in map.values.chunks(map.columns).enumerate() {
            let mut along_row = 0.0;
            for (column, value) in (1..).zip(values) {
                along_row += value;
                totals.values[(row + 1) * (map.columns + 1) + column] = totals.at(column, row) + along_row;
            }
        }
        Self { totals }
    }

    /// Over the square that goes `reach` pixels beyond the one at `index`.
    pub(super) fn around(&self, index: usize, reach: usize) -> f64 {
        let [columns, rows] = self.totals.shape().map(|side| side - 1);
        let ends = |place: usize, length: usize| [place.saturating_sub(reach), (place + reach + 1).min(length)];
        let [[left, right], [bottom, top]] = [ends(index % columns, columns), ends(index / columns, rows)];
        let at = |column: usize, row: usize| self.totals.at(column, row);
        (at(right, top) - at(left, top)) - (at(right, bottom) - at(left, bottom))
    }
}

impl Tiles {
    pub(super) fn new(image: &Image, pixels_per_beam: f64) -> Self {
        let side = (pixels_per_beam.sqrt().round() as usize).max(SMALLEST_TILE);
        let [counts, sums, squares, extremes, negative_counts, negative_sums] =
            [(); 6].map(|()| Image::zeros(image.shape().map(|pixels| pixels.div_ceil(side))));
        let mut tiles = Self { side, pixels_per_beam, counts, sums, squares, extremes, negative_counts, negative_sums };
        for (index, &value) in image.values.iter().enumerate().filter(|(_, value)| value.is_finite()) {
            let tile = tile_of(index, image.columns, side);
            tiles.counts.values[tile] += 1.0;
            tiles.sums.values[tile] += value;
            tiles.squares.values[tile] += value * value;
            tiles.extremes.values[tile] = tiles.extremes.values[tile].max(value.abs());
            tiles.negative_counts.values[tile] += f64::from(value < 0.0);
            tiles.negative_sums.values[tile] -= value.min(0.0);
        }
        tiles
    }

    pub(super) fn map(&self, of_tile: impl Fn(usize) -> f64) -> Image {
        Image { values: (0..self.counts.values.len()).map(of_tile).collect(), ..self.counts }
    }

    /// 1 for each tile that holds only noise, and 0 for the others.
    pub(super) fn without_sources(&self) -> Image {
        // No source adds to the negative pixels, whose mean size is √(2/π) of the rms.
        let from_negatives =
            self.local_mean(&self.negative_sums, &self.negative_counts, 0.5 * LOCAL_BEAMS, CORRECTIONS);
        let first = self.quiet_at(&from_negatives.map(|size| size * FRAC_PI_2.sqrt()));
        self.quiet_at(&self.local_rms(&first, CORRECTIONS))
    }

    /// Around each tile, of those that are `quiet`.
    pub(super) fn local_rms(&self, quiet: &Image, corrections: usize) -> Image {
        let [squares, counts] = [&self.squares, &self.counts].map(|map| map.zip(quiet, |value, quiet| value * quiet));
        self.local_mean(&squares, &counts, LOCAL_BEAMS, corrections).map(|variance| variance.max(0.0).sqrt())
    }

    /// Over the smallest square about each tile in which the `counts` add up to so many `beams`. A plain mean is too
    /// high in a primary beam's middle and too low at its rim, so each correction multiplies it by the mean of the
    /// values over it, as a step of Richardson and Lucy's method does.
    fn local_mean(&self, sums: &Image, counts: &Image, beams: f64, corrections: usize) -> Image {
        let counts = SquareSums::new(counts);
        let all_reaches: Vec<usize> = (0..self.counts.columns.max(self.counts.rows)).collect();
        let enough = beams * self.pixels_per_beam.max(SMALLEST_TILE.pow(2) as f64);
        let reach = |tile: usize| all_reaches.partition_point(|reach| counts.around(tile, *reach) < enough);
        let reaches: Vec<usize> = (0..sums.values.len()).map(reach).collect();
        let mean = |sums: &Image| {
            let sums = SquareSums::new(sums);
            self.map(|tile| sums.around(tile, reaches[tile]) / counts.around(tile, reaches[tile]).max(1.0))
        };
        (0..corrections).fold(mean(sums), |so_far, _| {
            let ratios = sums.zip(&so_far, |sum, so_far| if so_far > 0.0 { sum / so_far } else { 0.0 });
            so_far.zip(&mean(&ratios), |so_far, ratio| so_far * ratio)
        })
    }

    /// The tiles that have no source, and none beside them, if the noise has this `rms`.
    fn quiet_at(&self, rms: &Image) -> Image {
        let without = |is_source: &Image, reach: usize| {
            let sources = SquareSums::new(is_source);
            self.map(|tile| f64::from(self.counts.values[tile] > 0.0 && sources.around(tile, reach + 1) == 0.0))
        };
        let mut quiet = without(&self.extremes.zip(rms, |extreme, rms| f64::from(extreme > SOURCE * rms)), 0);
        for reach in WIDE_REACHES {
            let [sums, counts] =
                [&self.sums, &self.counts].map(|map| SquareSums::new(&map.zip(&quiet, |value, quiet| value * quiet)));
            let excess =
                self.map(|tile| sums.around(tile, reach) / (rms.values[tile] * counts.around(tile, reach).sqrt()));
            let excess = excess.zip(&quiet, |excess, quiet| if quiet > 0.0 { excess } else { f64::NAN });
            // A few squares say little of their scatter, which is then taken to be that of the beam's noise.
            let scatter = -1.4826 * quantile(excess.finite().filter(|excess| *excess < 0.0), 0.5);
            let limit = SOURCE * scatter.max((2.0 * self.pixels_per_beam).sqrt());
            quiet = quiet.zip(&without(&excess.map(|excess| f64::from(excess > limit)), reach), f64::min);
        }
        quiet
    }
}

/// For the pixel at `index` of an image with so many `columns`.
pub(super) fn tile_of(index: usize, columns: usize, side: usize) -> usize {
    index / columns / side * columns.div_ceil(side) + index % columns / side
}
