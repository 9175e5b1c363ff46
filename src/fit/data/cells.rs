//! One image, averaged into cells of about a beam. A model goes through the same beam and the same cells.

use crate::base::error::{Error, Result};
use crate::base::math::quantile;
use crate::base::units::KPC;
use crate::fit::lattice::Lattice;
use crate::imaging::size_of_map;
use crate::observed::{ModelGrid, RadioImage, Region, RegionSet};
use glam::{DMat2, DVec2};
use std::f64::consts::TAU;

/// No model is trusted on smaller scales than this, however fine the beam.
const SMALLEST_CELL: f64 = 100.0;
/// A cell averages its pixels with a Gaussian of this many cells.
const WINDOW: f64 = 0.45;
/// A cell counts if its pixels with data have this share of its weight.
const LEAST_COVER: f32 = 0.75;
/// Around the regions, this much of an image is used.
pub(in crate::fit) const MARGIN: f64 = 4000.0;
/// A model is gathered on points that are half a cell apart, and a cell sees this many of them to each side.
const STENCIL_REACH: usize = 4;
const STENCIL: usize = 2 * STENCIL_REACH + 1;

pub(in crate::fit) struct Cells {
    pub frequency: f64,
    /// In Jy/beam; NaN where there are no data.
    pub means: Lattice,
    /// Outside the regions, there may be other sources: there the image is only an upper limit.
    pub is_limit: Vec<bool>,
    /// Each cell's share that lies in the first region, or else in the image.
    pub in_first_region: Lattice,
    /// At the relic, as if the cells' noise were independent. Neighbours share theirs, so this is more than each one's own.
    pub noise: f64,
    pub own_noise: f64,
    /// The factor on both in each cell.
    pub relative_noise: Vec<f64>,
    /// Of the relic, and its ratio to the noise of one cell.
    pub peak: f64,
    pub significance: f64,
    /// A cell's response to 1 Jy at each of the model's points around it.
    stencil: [[f32; STENCIL]; STENCIL],
}

impl Cells {
    /// Places count from the `model_grid`'s centre, for a source at an angular diameter `distance` in cm.
    pub(in crate::fit) fn new(
        real: &RadioImage,
        model_grid: &ModelGrid,
        region_set: &RegionSet,
        distance: f64,
    ) -> Result<Self> {
        let per_radian = distance / KPC;
        let place_of = |pixel: DVec2| {
            let on_grid = model_grid.grid.locate(real.grid.direction(pixel)?)?;
            Some((on_grid - model_grid.grid.reference_pixel) * model_grid.grid.pixel() * per_radian)
        };
        let step = (model_grid.beam.major * per_radian).max(SMALLEST_CELL);
        let [low, high] = part_in_use(real, region_set, place_of);
        let image = region_set.without_exclusions(&real.image);
        let mut region_of = vec![usize::MAX; image.values.len()];
        for (number, region) in region_set.regions.iter().enumerate().rev() {
            region.pixels().for_each(|index| region_of[index] = number);
        }

        let [mut means, mut weights, mut in_regions, mut in_first_region, mut noises] =
            [(); 5].map(|()| Lattice::covering(low, high, step));
        for (number, (pixel, value)) in image.pixels().enumerate().filter(|(_, (_, value))| value.is_finite()) {
            let Some(place) = place_of(pixel) else { continue };
            let region = if region_set.regions.is_empty() { 0 } else { region_of[number] };
            let noise = real.noise.relative_at(number) as f32;
            for (index, weight) in window(&weights, place) {
                means.values[index] += weight * value as f32;
                weights.values[index] += weight;
                noises.values[index] += weight * noise;
                in_regions.values[index] += weight * f32::from(region != usize::MAX);
                in_first_region.values[index] += weight * f32::from(region == 0);
            }
        }
        let pixel_area = model_grid.beam.solid_angle() * per_radian * per_radian / real.pixels_per_beam;
        let whole = (TAU * (WINDOW * step).powi(2) / pixel_area) as f32;
        for ((mean, share), weight) in means.values.iter_mut().zip(&mut in_first_region.values).zip(&weights.values) {
            *mean = if *weight > LEAST_COVER * whole { *mean / weight } else { f32::NAN };
            *share /= whole.max(*weight);
        }
        let is_limit: Vec<bool> =
            in_regions.values.iter().zip(&weights.values).map(|(part, all)| *part < 0.5 * all).collect();

        let beam = model_grid.beam.covariance() * per_radian * per_radian;
        let beam_area = TAU * beam.determinant().sqrt();
        let smoothed = beam + DMat2::IDENTITY * (WINDOW * step).powi(2);
        let own_noise = real.noise.rms * (beam.determinant() / smoothed.determinant()).powf(0.25);
        let relative = |(noise, weight): (&f32, &f32)| if *weight > 0.0 { f64::from(noise / weight) } else { 1.0 };
        let relative_noise: Vec<f64> = noises.values.iter().zip(&weights.values).map(relative).collect();
        let measured = (0..is_limit.len()).filter(|cell| means.values[*cell].is_finite() && !is_limit[*cell]);
        // Each cell's mean, and that over its noise.
        let measured: Vec<(f64, f64)> = measured
            .map(|cell| (f64::from(means.values[cell]), (own_noise * relative_noise[cell]).max(f64::MIN_POSITIVE)))
            .map(|(mean, noise)| (mean, mean / noise))
            .collect();
        if measured.is_empty() {
            return Err(Error::Input(format!(
                "{} has no cell of {step:.0} kpc with data in its regions; give larger regions or a larger image, and check the redshift",
                real.label
            )));
        }
        let significance = measured.iter().map(|(_, ratio)| *ratio).fold(0.0, f64::max);
        let detected = || measured.iter().filter(|(_, ratio)| *ratio >= significance.min(3.0)).map(|(mean, _)| *mean);
        let highest = detected().fold(0.0, f64::max);
        // A compact source that was not excluded is to set no scale.
        let bright = detected().filter(|mean| *mean >= 0.01 * highest);
        Ok(Self {
            frequency: real.frequency,
            // The noise is correlated over twice the beam's area.
            noise: real.noise.rms * (2.0 * beam_area).sqrt() / step,
            own_noise,
            relative_noise,
            peak: quantile(bright, 0.97).max(own_noise),
            significance,
            stencil: stencil(smoothed, beam_area, 0.5 * step),
            means,
            is_limit,
            in_first_region,
        })
    }

    /// Zeros, on which to gather a model's flux.
    pub(super) fn model_lattice(&self) -> Lattice {
        let step = 0.5 * self.means.step;
        let shape = self.means.shape.map(|cells| 2 * cells - 2 + STENCIL);
        Lattice {
            corner: self.means.corner - STENCIL_REACH as f64 * step,
            step,
            shape,
            values: vec![0.0; shape[0] * shape[1]],
        }
    }

    /// What the cells show of a `model` in Jy.
    pub(super) fn observe(&self, model: &Lattice) -> Vec<f32> {
        let columns = self.means.shape[0];
        let mut seen = vec![0.0; self.means.values.len()];
        let mut halves = [vec![0.0; columns + STENCIL_REACH], vec![0.0; columns + STENCIL_REACH]];
        for (model_row, values) in model.values.chunks(model.shape[0]).enumerate() {
            if values.iter().all(|value| *value == 0.0) {
                continue;
            }
            // With the even and the odd points apart, each weight goes with a run of neighbours.
            values.iter().enumerate().for_each(|(column, value)| halves[column % 2][column / 2] = *value);
            for offset in (model_row % 2..STENCIL.min(model_row + 1)).step_by(2) {
                let Some(cells) =
                    seen.get_mut((model_row - offset) / 2 * columns..).and_then(|rest| rest.get_mut(..columns))
                else {
                    continue;
                };
                for (column, weight) in self.stencil[offset].iter().enumerate() {
                    cells
                        .iter_mut()
                        .zip(&halves[column % 2][column / 2..])
                        .for_each(|(cell, value)| *cell += weight * value);
                }
            }
        }
        seen
    }
}

/// The lowest and the highest corner.
fn part_in_use(real: &RadioImage, region_set: &RegionSet, place_of: impl Fn(DVec2) -> Option<DVec2>) -> [DVec2; 2] {
    let span = |pixels: &mut dyn Iterator<Item = DVec2>| {
        let places = pixels.filter(|pixel| pixel.is_finite()).filter_map(&place_of);
        places.fold([DVec2::INFINITY, DVec2::NEG_INFINITY], |[low, high], place| [low.min(place), high.max(place)])
    };
    let size = size_of_map(real.image.shape());
    let [mut low, mut high] =
        span(&mut [DVec2::ZERO, DVec2::X, DVec2::Y, DVec2::ONE].into_iter().map(|corner| corner * size));
    if !region_set.regions.is_empty() {
        let [first, last] =
            span(&mut region_set.regions.iter().flat_map(Region::pixels).map(|index| real.image.centre_of(index)));
        low = low.max(first - MARGIN);
        high = high.min(last + MARGIN);
    }
    [low, high]
}

/// The cells that average over a place, each with its weight.
fn window(cells: &Lattice, place: DVec2) -> Vec<(usize, f32)> {
    let at = cells.in_steps(place);
    let [across, up] = [0, 1].map(|axis| {
        let near = [-1.0, 0.0, 1.0, 2.0].map(|offset| at[axis].floor() + offset);
        let weight = |point: f32| (-0.5 * ((point - at[axis]) / WINDOW as f32).powi(2)).exp();
        near.map(|point| (point >= 0.0 && point < cells.shape[axis] as f32).then(|| (point as usize, weight(point))))
    });
    let of_row = |(row, first): (usize, f32)| {
        across.into_iter().flatten().map(move |(column, second)| (row * cells.shape[0] + column, first * second))
    };
    up.into_iter().flatten().flat_map(of_row).collect()
}

/// For a Gaussian of this `covariance`. Gathering flux on points that are a `step` apart has spread it by step²/6 already.
fn stencil(covariance: DMat2, beam_area: f64, step: f64) -> [[f32; STENCIL]; STENCIL] {
    let covariance = covariance - DMat2::IDENTITY * (step * step / 6.0);
    let height = beam_area / (TAU * covariance.determinant().sqrt());
    std::array::from_fn(|row| {
        std::array::from_fn(|column| {
            let offset = (DVec2::new(column as f64, row as f64) - STENCIL_REACH as f64) * step;
            (height * (-0.5 * offset.dot(covariance.inverse() * offset)).exp()) as f32
        })
    })
}
