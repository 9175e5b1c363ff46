//! How well a mock spectrum matches a flux table.

use super::flux_table::{ErrorBar, FluxTable};
use crate::base::numerals::rounded;
use crate::imaging::{FluxPoint, PowerLawFit};
use serde::Serialize;
use statrs::distribution::{ChiSquared, ContinuousCDF};

/// The match between a mock spectrum and observed fluxes. Upper limits enter no χ², and of unequal errors
/// the one on the mock's side does.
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
    /// With the mean of its errors.
    observed: FluxPoint,
    bar: ErrorBar,
    mock: f64,
}

impl Detection {
    /// That on the side where the mock lies, if it is multiplied by `scale`.
    fn error(&self, scale: f64) -> f64 {
        self.bar.towards(scale * self.mock - self.observed.flux)
    }
}

fn chi_squared(detections: &[Detection], scale: f64) -> f64 {
    let term = |pair: &Detection| ((scale * pair.mock - pair.observed.flux) / pair.error(scale)).powi(2);
    detections.iter().fold(0.0, |sum, pair| sum + term(pair))
}

/// χ² is a parabola between the scales at which the mock meets a detection, so its least value is one of theirs.
fn best_scale(detections: &[Detection]) -> Option<f64> {
    let vertex = |near: f64| {
        let sum = |term: fn(&Detection) -> f64| {
            detections.iter().map(|pair| term(pair) / pair.error(near).powi(2)).sum::<f64>()
        };
        sum(|pair| pair.observed.flux * pair.mock) / sum(|pair| pair.mock.powi(2))
    };
    let beyond_meetings = detections.iter().map(|pair| (1.0 + 1e-12) * pair.observed.flux / pair.mock);
    let vertices = beyond_meetings.chain([0.0]).map(vertex).filter(|scale| scale.is_finite());
    vertices.min_by(|a, b| chi_squared(detections, *a).total_cmp(&chi_squared(detections, *b)))
}

impl SpectrumComparison {
    /// `mock` holds the mock's flux for each of the table's measurements.
    pub(crate) fn new(table: &FluxTable, mock: &[f64]) -> Self {
        let mut detections = Vec::new();
        let mut upper_limits_exceeded = 0;
        for (row, &mock) in table.measurements.iter().zip(mock) {
            match row.error {
                Some(bar) => {
                    let observed = FluxPoint { frequency: row.frequency, flux: row.flux, error: bar.mean() };
                    detections.push(Detection { observed, bar, mock });
                }
                None => upper_limits_exceeded += usize::from(mock > row.flux),
            }
        }
        let chi_squared = |scale: f64| chi_squared(&detections, scale);
        let probability =
            |chi_squared: f64, freedom: usize| Some(ChiSquared::new(freedom as f64).ok()?.sf(chi_squared));
        let best_scale = best_scale(&detections);
        let with_observed_errors = |&Detection { observed, mock, .. }: &Detection| FluxPoint {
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
    use super::{ErrorBar, FluxTable, SpectrumComparison};
    use crate::observed::Measurement;

    #[test]
    fn chi_squared_its_probability_and_the_scale_are_the_textbook_ones() {
        let measurements =
            [(1e8, 4.0, Some(1.0)), (1e9, 2.0, Some(0.5)), (1e10, 0.1, None)].map(|(frequency, flux, error)| {
                Measurement { frequency, flux, error: error.map(|error| ErrorBar { below: error, above: error }) }
            });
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
