//! How well a mock spectrum matches a flux table.

use super::FluxTable;
use crate::base::numerals::rounded;
use crate::imaging::{FluxPoint, PowerLawFit};
use serde::Serialize;
use statrs::distribution::{ChiSquared, ContinuousCDF};

/// The match between a mock spectrum and observed fluxes. Upper limits enter no χ².
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SpectrumComparison {
    /// The table's name.
    pub table: String,
    /// The number of detections.
    pub detections: usize,
    /// χ² of the mock as it is.
    pub chi_squared: f64,
    /// The chance of a larger χ², with as many degrees of freedom as detections.
    pub probability: Option<f64>,
    /// The factor on the mock that makes χ² least; `None` if the mock is dark.
    pub best_scale: Option<f64>,
    /// χ² with that factor.
    pub scaled_chi_squared: Option<f64>,
    /// The chance of a larger one, with one degree of freedom fewer.
    pub scaled_probability: Option<f64>,
    /// The number of upper limits.
    pub upper_limits: usize,
    /// How many of them the mock, as it is, exceeds.
    pub upper_limits_exceeded: usize,
    pub(crate) observed_index: Option<PowerLawFit>,
    /// At the table's frequencies, with its relative errors as weights.
    pub(crate) mock_index: Option<PowerLawFit>,
}

/// An observed flux beside the mock's.
#[derive(Clone, Copy)]
struct Detection {
    observed: FluxPoint,
    mock: f64,
}

impl SpectrumComparison {
    /// `mock` holds the mock's flux for each of the table's measurements.
    pub(crate) fn new(table: &FluxTable, mock: &[f64]) -> Self {
        let mut detections = Vec::new();
        let mut upper_limits_exceeded = 0;
        for (row, &mock) in table.measurements.iter().zip(mock) {
            match row.error {
                Some(error) => detections
                    .push(Detection { observed: FluxPoint { frequency: row.frequency, flux: row.flux, error }, mock }),
                None => upper_limits_exceeded += usize::from(mock > row.flux),
            }
        }
        let sum = |term: &dyn Fn(FluxPoint, f64) -> f64| {
            detections.iter().fold(0.0, |sum, pair| sum + term(pair.observed, pair.mock))
        };
        let chi_squared = |scale: f64| sum(&|observed, mock| ((scale * mock - observed.flux) / observed.error).powi(2));
        let probability =
            |chi_squared: f64, freedom: usize| Some(ChiSquared::new(freedom as f64).ok()?.sf(chi_squared));
        let overlap = sum(&|observed, mock| observed.flux * mock / observed.error.powi(2));
        let norm = sum(&|observed, mock| (mock / observed.error).powi(2));
        let best_scale = Some(overlap / norm).filter(|scale| scale.is_finite());
        let with_observed_errors = |&Detection { observed, mock }: &Detection| FluxPoint {
            flux: mock,
            error: mock * observed.error / observed.flux,
            ..observed
        };
        let count = detections.len();
        Self {
            table: table.label.clone(),
            detections: count,
            chi_squared: chi_squared(1.0),
            probability: probability(chi_squared(1.0), count),
            best_scale,
            scaled_chi_squared: best_scale.map(chi_squared),
            scaled_probability: best_scale.and_then(|scale| probability(chi_squared(scale), count - 1)),
            upper_limits: table.measurements.len() - count,
            upper_limits_exceeded,
            observed_index: PowerLawFit::of(detections.iter().map(|pair| pair.observed)),
            mock_index: PowerLawFit::of(detections.iter().map(with_observed_errors)),
        }
    }
}

impl std::fmt::Display for SpectrumComparison {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let show = |value: Option<f64>| value.map_or("none".into(), |value| rounded(value, 5));
        let index =
            |fit: Option<PowerLawFit>| fit.map_or("none".into(), |fit| format!("{:.3} ± {:.3}", fit.index, fit.error));
        writeln!(
            formatter,
            "chi2 = {} for {} detections, probability {}",
            show(Some(self.chi_squared)),
            self.detections,
            show(self.probability)
        )?;
        writeln!(
            formatter,
            "best scale = {}, giving chi2 = {}, probability {}",
            show(self.best_scale),
            show(self.scaled_chi_squared),
            show(self.scaled_probability)
        )?;
        if self.upper_limits > 0 {
            writeln!(formatter, "upper limits exceeded: {} of {}", self.upper_limits_exceeded, self.upper_limits)?;
        }
        let mock_index = self.mock_index.map_or("none".into(), |fit| format!("{:.3}", fit.index));
        write!(formatter, "index: mock {mock_index}, observed {}", index(self.observed_index))
    }
}

#[cfg(test)]
mod tests {
    use super::{FluxTable, SpectrumComparison};
    use crate::observed::Measurement;

    #[test]
    fn chi_squared_its_probability_and_the_scale_are_the_textbook_ones() {
        let measurements = [(1e8, 4.0, Some(1.0)), (1e9, 2.0, Some(0.5)), (1e10, 0.1, None)]
            .map(|(frequency, flux, error)| Measurement { frequency, flux, error });
        let table = FluxTable { label: String::new(), measurements: measurements.to_vec(), warnings: Vec::new() };
        let comparison = SpectrumComparison::new(&table, &[2.0, 1.0, 0.2]);
        // With two degrees of freedom the chance is exp(−χ²/2).
        assert!(comparison.chi_squared == 8.0 && (comparison.probability.unwrap() - (-4f64).exp()).abs() < 1e-12);
        assert_eq!(
            (comparison.best_scale, comparison.scaled_chi_squared, comparison.upper_limits_exceeded),
            (Some(2.0), Some(0.0), 1)
        );
    }
}
