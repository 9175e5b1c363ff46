//! How probable the data are, given a model that is only roughly right: a sum over independent data sets.

use super::data::{Data, Prediction};
use super::gaussian::Gaussian;

/// Before there is a model, its errors are taken to be this many times those that a data set allows for.
pub(super) const FIRST_ERROR_SCALE: f64 = 2.0;
/// A fit hides much of a model's error, so that is never taken as less than the difference between two of our runs.
const ERROR_SCALES: [f64; 4] = [1.0, 1.4, 2.0, 2.8];

pub(super) struct Likelihood {
    /// One for each data set.
    terms: Vec<Gaussian>,
}

impl Likelihood {
    /// For the search.
    pub(super) fn before_any_model(data: &Data) -> Self {
        Self { terms: data.sets().map(|set| set.errors(None, FIRST_ERROR_SCALE)).collect() }
    }

    /// With the nuisance modes of a good `model`, and the scale of its errors that makes the data most probable.
    pub(super) fn around(data: &Data, model: &Prediction) -> Self {
        let of_scale = |scale: f64| Self {
            terms: data.sets().zip(&model.sets).map(|(set, values)| set.errors(Some(values), scale)).collect(),
        };
        let better = |best: Self, next: Self| if next.deviance(model) < best.deviance(model) { next } else { best };
        ERROR_SCALES[1..].iter().copied().map(of_scale).fold(of_scale(ERROR_SCALES[0]), better)
    }

    pub(super) fn chi_squared(&self, model: &Prediction) -> f64 {
        self.terms.iter().zip(&model.sets).map(|(term, values)| term.chi_squared(values)).sum()
    }

    /// −2 ln L, but for a constant that depends on the data alone.
    pub(super) fn deviance(&self, model: &Prediction) -> f64 {
        self.chi_squared(model) + self.terms.iter().map(|term| term.log_determinant).sum::<f64>()
    }
}
