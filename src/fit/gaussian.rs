//! Data with independent errors, and with nuisance modes: known changes of many data at once, whose amplitudes are
//! Gaussian. Those amplitudes are integrated out by Woodbury's identity.

use std::collections::BTreeMap;

/// One measured value.
pub(super) struct Datum {
    pub value: f64,
    /// One over its independent error; 0 if it has no value.
    pub weight: f64,
    /// Whether only a model above it counts against that model.
    pub is_limit: bool,
}

/// The data that a mode changes, and by how many of their errors.
type Mode = Vec<(usize, f64)>;

/// Gathers a data set's errors. `Name` tells its modes apart.
pub(super) struct GaussianBuilder<Name> {
    data: Vec<Datum>,
    modes: BTreeMap<Name, Mode>,
}

impl<Name: Ord> GaussianBuilder<Name> {
    pub(super) fn new() -> Self {
        Self { data: Vec::new(), modes: BTreeMap::new() }
    }

    pub(super) fn push(&mut self, datum: Datum) {
        self.data.push(datum);
    }

    /// At 1σ, this `mode` changes the latest datum by so much.
    pub(super) fn vary(&mut self, mode: Name, change: f64) {
        let index = self.data.len() - 1;
        self.modes.entry(mode).or_default().push((index, change * self.data[index].weight));
    }

    pub(super) fn finish(self) -> Gaussian {
        let modes: Vec<Mode> = self.modes.into_values().collect();
        let factor = cholesky(products(&modes, self.data.len()));
        let of_modes: f64 = factor.iter().enumerate().map(|(index, row)| row[index].ln()).sum();
        let measured = self.data.iter().filter(|datum| datum.weight > 0.0 && !datum.is_limit);
        let of_errors: f64 = measured.map(|datum| -datum.weight.ln()).sum();
        Gaussian { data: self.data, modes, factor, log_determinant: 2.0 * (of_modes + of_errors) }
    }
}

pub(super) struct Gaussian {
    data: Vec<Datum>,
    modes: Vec<Mode>,
    /// The Cholesky factor of 1 + MᵀM, row by row.
    factor: Vec<Vec<f64>>,
    /// Of the data's covariance.
    pub log_determinant: f64,
}

impl Gaussian {
    pub(super) fn chi_squared(&self, predicted: &[f64]) -> f64 {
        let residual = |(datum, predicted): (&Datum, &f64)| {
            let difference = datum.weight * (datum.value - predicted);
            if datum.is_limit { difference.min(0.0) } else { difference }
        };
        let residuals: Vec<f64> = self.data.iter().zip(predicted).map(residual).collect();
        let mut amplitudes: Vec<f64> = Vec::with_capacity(self.modes.len());
        for (mode, row) in self.modes.iter().zip(&self.factor) {
            let overlap: f64 = mode.iter().map(|&(index, change)| change * residuals[index]).sum();
            amplitudes.push((overlap - dot(row, &amplitudes)) / row[amplitudes.len()]);
        }
        dot(&residuals, &residuals) - dot(&amplitudes, &amplitudes)
    }
}

fn dot(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(a, b)| a * b).sum()
}

/// The lower triangle of 1 + MᵀM.
fn products(modes: &[Mode], data: usize) -> Vec<Vec<f64>> {
    let mut of_datum: Vec<Vec<(usize, f64)>> = vec![Vec::new(); data];
    let mut rows = Vec::new();
    for (number, mode) in modes.iter().enumerate() {
        let mut row = vec![0.0; number + 1];
        row[number] = 1.0;
        for &(index, change) in mode {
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
    use super::{Datum, GaussianBuilder};

    /// Two data of unit noise with the modes (2, 1) and (0, 3) have the covariance ((5, 2), (2, 11)).
    #[test]
    fn the_modes_are_integrated_out_as_in_the_full_covariance() {
        let mut builder = GaussianBuilder::new();
        builder.push(Datum { value: 1.0, weight: 1.0, is_limit: false });
        builder.vary(0, 2.0);
        builder.push(Datum { value: -2.0, weight: 1.0, is_limit: false });
        builder.vary(0, 1.0);
        builder.vary(1, 3.0);
        let gaussian = builder.finish();
        assert!((gaussian.log_determinant - 51f64.ln()).abs() < 1e-12);
        assert!((gaussian.chi_squared(&[0.0; 2]) - (11.0 + 2.0 * 2.0 * 2.0 + 5.0 * 4.0) / 51.0).abs() < 1e-12);
    }

    #[test]
    fn an_upper_limit_counts_only_against_a_model_above_it() {
        let mut builder = GaussianBuilder::<()>::new();
        builder.push(Datum { value: 3.0, weight: 2.0, is_limit: true });
        let gaussian = builder.finish();
        assert_eq!([1.0, 4.0].map(|model| gaussian.chi_squared(&[model])), [0.0, 4.0]);
    }
}
