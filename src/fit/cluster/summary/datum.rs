//! One datum beside the model's value.

use crate::base::numerals::rounded;
use crate::fit::cluster::residuals::Residual;
use serde::Serialize;
use std::fmt;

/// A datum is in tension if it lies so many σ from the best merger's value.
const TENSION: f64 = 2.0;

#[derive(Clone, Debug, Serialize)]
pub(in crate::fit) struct ComparedDatum {
    pub(super) name: String,
    unit: &'static str,
    observed: f64,
    error: f64,
    model: f64,
    model_error: f64,
    /// The observed value less the model's, over both errors.
    pub(super) sigma: f64,
}

impl ComparedDatum {
    pub(in crate::fit) fn new(residual: &Residual) -> Self {
        let &Residual { relic, name, unit, observed, model, errors: [error, model_error] } = residual;
        let name = relic.map_or(name.into(), |relic| format!("relic {relic}: {name}"));
        Self { name, unit, observed, error, model, model_error, sigma: residual.in_sigma() }
    }

    pub(in crate::fit) fn is_in_tension(&self) -> bool {
        self.sigma.abs() > TENSION
    }
}

impl fmt::Display for ComparedDatum {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let [observed, model] = [self.observed, self.model].map(|value| rounded(value, 3));
        let [error, model_error] = [self.error, self.model_error].map(|error| rounded(error, 2));
        let unit = if self.unit.is_empty() { String::new() } else { format!(" [{}]", self.unit) };
        write!(
            formatter,
            "{}{unit}: {observed} ± {error} against the model's {model} ± {model_error}, {:+.1}σ",
            self.name, self.sigma
        )
    }
}
