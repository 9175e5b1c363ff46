//! How probable the data are, given a model that is only roughly right.
//!
//! Beside their noise, the data differ from any model by fine structure, by an error of calibration, by smooth changes
//! of brightness along a relic, by smooth shifts of its front, and in its sharpness. All but the first are sums of known patterns with
//! Gaussian amplitudes, and those amplitudes are integrated out (Woodbury's identity).

use super::data::{Cells, Data};
use super::lattice::Lattice;
use super::merger::Prediction;
use std::collections::BTreeMap;

/// Of a model of roughness 1: the fine structure in each cell, as a share of its brightness and of the peak.
const FINE_STRUCTURE: f64 = 0.15;
const FAINTEST_STRUCTURE: f64 = 0.025;
/// The rms of its smooth changes of brightness, and the length over which they change.
const BRIGHTENING: f64 = 0.4;
const BRIGHTENING_LENGTH: f64 = 800.0;
/// The same for the shifts of its fronts.
const SHIFT: f64 = 70.0;
const SHIFT_LENGTH: f64 = 1300.0;
/// The whole of it may be blurred by this much more, or less.
const BLUR: f64 = 25.0;
/// Where the model is fainter than this share of the peak, those patterns are left out.
const FAINTEST_PATTERN: f64 = 0.02;
/// Before there is a model, all its errors count as fine structure of this roughness.
const FIRST_ROUGHNESS: f64 = 2.0;
/// A fit hides much of a model's error, so none is believed to be smoother than two runs are of each other.
const ROUGHNESSES: [f64; 4] = [1.0, 1.4, 2.0, 2.8];
/// A table's rows scatter about any model's spectrum by this share. An upper limit is taken as one of 3σ.
const TABLE_SCATTER: f64 = 0.05;
const LIMIT_ERROR: f64 = 1.0 / 3.0;

/// A cell or a row of the table.
struct Datum {
    value: f64,
    /// One over its independent error; 0 if it has no value.
    weight: f64,
    is_limit: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Pattern {
    /// Of an image, or after those of the table.
    Calibration(usize),
    Blur,
    /// Around a point of a lattice.
    Brightening(usize),
    Shift {
        axis: usize,
        point: usize,
    },
}

pub(super) struct Likelihood {
    data: Vec<Datum>,
    /// For each pattern, the data that it changes, and by how many of their errors.
    patterns: Vec<Vec<(usize, f64)>>,
    /// The Cholesky factor of 1 + PᵀP, row by row.
    factor: Vec<Vec<f64>>,
    /// Of the data's covariance.
    log_determinant: f64,
}

impl Likelihood {
    /// For the search.
    pub(super) fn before_any_model(data: &Data) -> Self {
        Self::new(data, None, FIRST_ROUGHNESS)
    }

    /// With the patterns of a good `model`, and the roughness that makes the data most probable.
    pub(super) fn around(data: &Data, model: &Prediction) -> Self {
        let of_roughness = |roughness: f64| Self::new(data, Some(model), roughness);
        let better = |best: Self, next: Self| if next.deviance(model) < best.deviance(model) { next } else { best };
        ROUGHNESSES[1..].iter().copied().map(of_roughness).fold(of_roughness(ROUGHNESSES[0]), better)
    }

    fn new(data: &Data, model: Option<&Prediction>, roughness: f64) -> Self {
        let mut builder = Builder {
            data: Vec::new(),
            patterns: BTreeMap::new(),
            roughness,
            calibration_error: data.calibration_error,
        };
        let first = &data.images[0].means;
        let lattices = [BRIGHTENING_LENGTH, SHIFT_LENGTH]
            .map(|step| Lattice::covering(first.corner - step, first.far_corner() + step, step));
        for (image, cells) in data.images.iter().enumerate() {
            builder.add_image(image, cells, model.map(|model| &model.images[image][..]), &lattices);
        }
        builder.add_table(data, model);
        let patterns: Vec<_> = builder.patterns.into_values().collect();
        let factor = cholesky(products(&patterns, builder.data.len()));
        let of_patterns: f64 = factor.iter().enumerate().map(|(index, row)| row[index].ln()).sum();
        let of_errors: f64 = builder
            .data
            .iter()
            .filter(|datum| datum.weight > 0.0 && !datum.is_limit)
            .map(|datum| -datum.weight.ln())
            .sum();
        Self { data: builder.data, patterns, factor, log_determinant: 2.0 * (of_patterns + of_errors) }
    }

    pub(super) fn chi_squared(&self, model: &Prediction) -> f64 {
        let predicted = model.images.iter().flatten().map(|value| f64::from(*value)).chain(model.table.iter().copied());
        let residual = |(datum, predicted): (&Datum, f64)| {
            let difference = datum.weight * (datum.value - predicted);
            if datum.is_limit { difference.min(0.0) } else { difference }
        };
        let residuals: Vec<f64> = self.data.iter().zip(predicted).map(residual).collect();
        let mut amplitudes: Vec<f64> = Vec::with_capacity(self.patterns.len());
        for (pattern, row) in self.patterns.iter().zip(&self.factor) {
            let overlap: f64 = pattern.iter().map(|&(index, change)| change * residuals[index]).sum();
            amplitudes.push((overlap - dot(row, &amplitudes)) / row[amplitudes.len()]);
        }
        dot(&residuals, &residuals) - dot(&amplitudes, &amplitudes)
    }

    /// −2 ln L, but for a constant that depends on the data alone.
    pub(super) fn deviance(&self, model: &Prediction) -> f64 {
        self.chi_squared(model) + self.log_determinant
    }
}

struct Builder {
    data: Vec<Datum>,
    patterns: BTreeMap<Pattern, Vec<(usize, f64)>>,
    roughness: f64,
    calibration_error: f64,
}

impl Builder {
    /// The `pattern` changes the latest datum by this much.
    fn change(&mut self, pattern: Pattern, change: f64) {
        let index = self.data.len() - 1;
        self.patterns.entry(pattern).or_default().push((index, change * self.data[index].weight));
    }

    fn add_image(&mut self, image: usize, cells: &Cells, model: Option<&[f32]>, [brightening, shift]: &[Lattice; 2]) {
        let columns = cells.means.shape[0];
        for (index, (&mean, &is_limit)) in cells.means.values.iter().zip(&cells.is_limit).enumerate() {
            let value = f64::from(if is_limit { mean.max(0.0) } else { mean });
            let modelled =
                |index: usize| model.and_then(|model| model.get(index)).map_or(0.0, |value| f64::from(*value));
            let noise = cells.noise * cells.relative_noise[index];
            let brightness = if is_limit { value } else { modelled(index).max(value - noise) };
            // An upper limit has no patterns to take up the model's errors.
            let roughness = if is_limit { FIRST_ROUGHNESS } else { self.roughness };
            let structure = roughness * (FINE_STRUCTURE * brightness).hypot(FAINTEST_STRUCTURE * cells.peak);
            if mean.is_nan() {
                self.data.push(Datum { value: 0.0, weight: 0.0, is_limit });
                continue;
            }
            self.data.push(Datum { value, weight: 1.0 / structure.hypot(noise), is_limit });
            let shown = if model.is_some() { modelled(index) } else { brightness };
            if is_limit || shown < FAINTEST_PATTERN * cells.peak {
                continue;
            }
            self.change(Pattern::Calibration(image), self.calibration_error * shown);
            let place = cells.means.place(index);
            let around = |lattice: &Lattice| {
                lattice.around(lattice.in_steps(place)).filter(|_| model.is_some()).into_iter().flatten()
            };
            for (point, weight) in around(brightening) {
                self.change(Pattern::Brightening(point), self.roughness * BRIGHTENING * shown * f64::from(weight));
            }
            let sides = [1, columns].map(|stride| [modelled(index.saturating_sub(stride)), modelled(index + stride)]);
            let laplacian = (sides.as_flattened().iter().sum::<f64>() - 4.0 * shown) / cells.means.step.powi(2);
            self.change(
                Pattern::Blur,
                if model.is_some() { 0.5 * self.roughness * BLUR * BLUR * laplacian } else { 0.0 },
            );
            for (axis, [before, after]) in sides.into_iter().enumerate() {
                let slope = (after - before) / (2.0 * cells.means.step);
                for (point, weight) in around(shift) {
                    self.change(Pattern::Shift { axis, point }, self.roughness * SHIFT * slope * f64::from(weight));
                }
            }
        }
    }

    fn add_table(&mut self, data: &Data, model: Option<&Prediction>) {
        for (index, row) in data.table.iter().flat_map(|table| &table.measurements).enumerate() {
            let modelled = model.map_or(0.0, |model| model.table[index]);
            let error = row.error_towards(modelled).unwrap_or(LIMIT_ERROR * row.flux).hypot(TABLE_SCATTER * row.flux);
            self.data.push(Datum {
                value: row.flux,
                weight: 1.0 / error.max(f64::MIN_POSITIVE),
                is_limit: row.error.is_none(),
            });
            if row.error.is_some() {
                self.change(Pattern::Calibration(data.images.len()), self.calibration_error * row.flux);
            }
        }
    }
}

fn dot(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(a, b)| a * b).sum()
}

/// The lower triangle of 1 + PᵀP.
fn products(patterns: &[Vec<(usize, f64)>], data: usize) -> Vec<Vec<f64>> {
    let mut of_datum: Vec<Vec<(usize, f64)>> = vec![Vec::new(); data];
    let mut rows = Vec::new();
    for (number, pattern) in patterns.iter().enumerate() {
        let mut row = vec![0.0; number + 1];
        row[number] = 1.0;
        for &(index, change) in pattern {
            of_datum[index].push((number, change));
            of_datum[index].iter().for_each(|&(other, its_change)| row[other] += change * its_change);
        }
        rows.push(row);
    }
    rows
}

/// Of a positive definite matrix, from its lower triangle.
fn cholesky(rows: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    let mut factor: Vec<Vec<f64>> = Vec::new();
    for mut row in rows {
        for (column, earlier) in factor.iter().enumerate() {
            row[column] = (row[column] - dot(&row[..column], earlier)) / earlier[column];
        }
        let last = factor.len();
        row[last] = (row[last] - dot(&row[..last], &row[..last])).sqrt();
        factor.push(row);
    }
    factor
}

#[cfg(test)]
mod tests {
    use super::{Datum, Likelihood, Prediction, cholesky, products};

    /// Two data of unit noise with the patterns (2, 1) and (0, 3) have the covariance ((5, 2), (2, 11)).
    #[test]
    fn the_patterns_are_integrated_out_as_in_the_full_covariance() {
        let patterns = vec![vec![(0, 2.0), (1, 1.0)], vec![(1, 3.0)]];
        let factor = cholesky(products(&patterns, 2));
        assert!(((factor[0][0] * factor[1][1]).powi(2) - 51.0).abs() < 1e-12);
        let data = [1.0, -2.0].map(|value| Datum { value, weight: 1.0, is_limit: false }).into();
        let likelihood = Likelihood { data, patterns, factor, log_determinant: 0.0 };
        let chi_squared = likelihood.chi_squared(&Prediction { images: vec![vec![0.0]], table: vec![0.0] });
        assert!((chi_squared - (11.0 + 2.0 * 2.0 * 2.0 + 5.0 * 4.0) / 51.0).abs() < 1e-12);
    }
}
