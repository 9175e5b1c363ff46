//! All radio images as one data set, because a model's errors are the same in each.
//!
//! Beside their noise, the images differ from any model by fine structure in each cell, and by four kinds of nuisance
//! mode: each image's calibration, smooth changes of brightness along a relic, smooth shifts of its front, and its
//! sharpness.

use super::{Cells, DataSet};
use crate::fit::gaussian::{Datum, Gaussian, GaussianBuilder};
use crate::fit::lattice::Lattice;
use crate::fit::likelihood::FIRST_ERROR_SCALE;
use crate::fit::parameters::Parameters;
use crate::fit::surrogate::Surrogate;

/// At an error scale of 1: the fine structure in each cell, as a share of its brightness and of the peak.
const FINE_STRUCTURE: f64 = 0.15;
const FAINTEST_STRUCTURE: f64 = 0.025;
/// The rms of the smooth changes of brightness, and the length over which they change.
const BRIGHTENING: f64 = 0.4;
const BRIGHTENING_LENGTH: f64 = 800.0;
/// The same for the shifts of the fronts.
const SHIFT: f64 = 70.0;
const SHIFT_LENGTH: f64 = 1300.0;
/// The whole model may be blurred by this much more, or less.
const BLUR: f64 = 25.0;
/// Where the model is fainter than this share of the peak, the modes are left out.
const FAINTEST_MODE: f64 = 0.02;
/// A source must exceed a cell's noise so many times.
const DETECTION: f64 = 6.0;
/// A cell counts for the misfit if the data or the model exceed this share of the peak, and twice the noise.
const BRIGHT: f64 = 0.1;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum NuisanceMode {
    /// Of one image.
    Calibration(usize),
    Blur,
    /// Around a point of a lattice.
    Brightening(usize),
    Shift {
        axis: usize,
        point: usize,
    },
}

pub(in crate::fit) struct ImageSet {
    pub all: Vec<Cells>,
    /// The relative error of each flux scale.
    pub calibration_error: f64,
}

/// A cell that was measured, beside a model's value.
struct MeasuredCell<'a> {
    image: &'a Cells,
    mean: f64,
    model: f64,
    relative_noise: f64,
}

impl ImageSet {
    pub(in crate::fit) fn has_source(&self) -> bool {
        self.all.iter().any(|cells| cells.significance > DETECTION)
    }

    pub(in crate::fit) fn smallest_cell(&self) -> f64 {
        self.all.iter().map(|cells| cells.means.step).fold(f64::INFINITY, f64::min)
    }

    /// Each place's share that lies in the first region, or else in the first image.
    pub(in crate::fit) fn aperture(&self) -> &Lattice {
        &self.all[0].in_first_region
    }

    /// Each image with its part of the `model`'s cells.
    fn with_model<'a>(&'a self, model: &'a [f64]) -> impl Iterator<Item = (&'a Cells, &'a [f64])> + Clone {
        self.all.iter().scan(model, |rest, cells| Some((cells, rest.split_off(..cells.is_limit.len())?)))
    }

    fn measured<'a>(&'a self, model: &'a [f64]) -> impl Iterator<Item = MeasuredCell<'a>> + Clone {
        self.with_model(model).flat_map(|(image, model)| {
            let is_measured = |cell: &usize| image.means.values[*cell].is_finite() && !image.is_limit[*cell];
            (0..model.len()).filter(is_measured).map(move |cell| MeasuredCell {
                image,
                mean: image.means.values[cell].into(),
                model: model[cell],
                relative_noise: image.relative_noise[cell],
            })
        })
    }

    /// The factor on a `model` that takes it closest to the images, each counted in units of its peak.
    pub(in crate::fit) fn best_factor(&self, model: &[f64]) -> f64 {
        let over_peak = self.measured(model).map(|cell| [cell.mean, cell.model].map(|value| value / cell.image.peak));
        let overlap: f64 = over_peak.clone().map(|[mean, model]| mean * model).sum();
        overlap / over_peak.map(|[_, model]| model * model).sum::<f64>()
    }

    /// The rms of the residuals that the noise does not explain, over that of the data, in the bright cells.
    pub(in crate::fit) fn misfit(&self, model: &[f64]) -> f64 {
        let [mut unexplained, mut all] = [0.0, f64::MIN_POSITIVE];
        for MeasuredCell { image, mean, model, relative_noise } in self.measured(model) {
            if mean.max(model) > (BRIGHT * image.peak).max(2.0 * relative_noise * image.noise) {
                unexplained +=
                    ((mean - model).powi(2) - (relative_noise * image.own_noise).powi(2)) / image.peak.powi(2);
                all += (mean / image.peak).powi(2);
            }
        }
        (unexplained.max(0.0) / all).sqrt()
    }
}

impl DataSet for ImageSet {
    fn predict(&self, surrogate: &Surrogate, parameters: &Parameters) -> Vec<f64> {
        let mut skies: Vec<_> = self.all.iter().map(|cells| (cells.frequency, cells.model_lattice())).collect();
        surrogate.splat(parameters, &mut skies);
        let mut cells = Vec::new();
        for (image, (_, sky)) in self.all.iter().zip(&skies) {
            cells.extend(image.observe(sky).into_iter().map(f64::from));
        }
        cells
    }

    fn errors(&self, model: Option<&[f64]>, error_scale: f64) -> Gaussian {
        let first = &self.all[0].means;
        let lattice = |step: f64| Lattice::covering(first.corner - step, first.far_corner() + step, step);
        let mut errors = ImageErrors {
            builder: GaussianBuilder::new(),
            error_scale,
            calibration_error: self.calibration_error,
            brightening: lattice(BRIGHTENING_LENGTH),
            shift: lattice(SHIFT_LENGTH),
        };
        let mut models = model.map(|model| self.with_model(model));
        for (image, cells) in self.all.iter().enumerate() {
            errors.add_image(image, cells, models.as_mut().and_then(|models| Some(models.next()?.1)));
        }
        errors.builder.finish()
    }
}

struct ImageErrors {
    builder: GaussianBuilder<NuisanceMode>,
    error_scale: f64,
    calibration_error: f64,
    /// The points around which those two kinds of mode act.
    brightening: Lattice,
    shift: Lattice,
}

impl ImageErrors {
    /// Without a `model`, all its errors count as fine structure.
    fn add_image(&mut self, image: usize, cells: &Cells, model: Option<&[f64]>) {
        for (index, (&mean, &is_limit)) in cells.means.values.iter().zip(&cells.is_limit).enumerate() {
            if mean.is_nan() {
                self.builder.push(Datum { value: 0.0, weight: 0.0, is_limit });
                continue;
            }
            let value = f64::from(if is_limit { mean.max(0.0) } else { mean });
            let modelled = model.map(|model| model[index]);
            let noise = cells.noise * cells.relative_noise[index];
            let brightness = if is_limit { value } else { modelled.unwrap_or(0.0).max(value - noise) };
            // An upper limit has no modes to take up the model's errors.
            let scale = if is_limit { FIRST_ERROR_SCALE } else { self.error_scale };
            let structure = scale * (FINE_STRUCTURE * brightness).hypot(FAINTEST_STRUCTURE * cells.peak);
            self.builder.push(Datum { value, weight: 1.0 / structure.hypot(noise), is_limit });
            let expected = modelled.unwrap_or(brightness);
            if !is_limit && expected >= FAINTEST_MODE * cells.peak {
                self.builder.vary(NuisanceMode::Calibration(image), self.calibration_error * expected);
                model.into_iter().for_each(|model| self.add_shape_modes(&cells.means, model, index));
            }
        }
    }

    /// For the latest datum, which is at this `index` of the `cells`.
    fn add_shape_modes(&mut self, cells: &Lattice, model: &[f64], index: usize) {
        let around = |lattice: &Lattice| lattice.around(lattice.in_steps(cells.place(index))).into_iter().flatten();
        for (point, weight) in around(&self.brightening) {
            let change = self.error_scale * BRIGHTENING * model[index] * f64::from(weight);
            self.builder.vary(NuisanceMode::Brightening(point), change);
        }
        let modelled = |index: usize| model.get(index).copied().unwrap_or(0.0);
        let sides =
            [1, cells.shape[0]].map(|stride| [modelled(index.saturating_sub(stride)), modelled(index + stride)]);
        let laplacian = (sides.as_flattened().iter().sum::<f64>() - 4.0 * model[index]) / cells.step.powi(2);
        self.builder.vary(NuisanceMode::Blur, 0.5 * self.error_scale * BLUR * BLUR * laplacian);
        for (axis, [before, after]) in sides.into_iter().enumerate() {
            let slope = (after - before) / (2.0 * cells.step);
            for (point, weight) in around(&self.shift) {
                let change = self.error_scale * SHIFT * slope * f64::from(weight);
                self.builder.vary(NuisanceMode::Shift { axis, point }, change);
            }
        }
    }
}
