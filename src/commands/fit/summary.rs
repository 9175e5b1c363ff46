//! The numbers of a fit.

use crate::base::math::quantile;
use crate::base::numerals::rounded;
use crate::fit::Range;
use crate::snapshot::Fingerprint;
use serde::Serialize;
use std::fmt;

/// The share of the posterior that an interval holds.
pub(super) const PROBABILITY: f64 = 0.9;
/// A parameter is at its bound if its interval comes this close to that, as a share of its own length.
const NEAR_BOUND: f64 = 0.05;

/// A fitted value and its interval.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// That of the best model.
    pub value: f64,
    /// The interval's lower end.
    pub low: f64,
    /// Its upper end.
    pub high: f64,
    /// Whether the interval ends at a bound, and not because of the data.
    pub at_bound: bool,
}

impl Estimate {
    pub(super) const ZERO: Self = Self { value: 0.0, low: 0.0, high: 0.0, at_bound: false };

    /// The `scale` is that on which the parameter is sought.
    pub(super) fn new(value: f64, samples: &[f64], bounds: Range, scale: fn(f64) -> f64) -> Self {
        let [low, high] =
            [0.5 - 0.5 * PROBABILITY, 0.5 + 0.5 * PROBABILITY].map(|share| quantile(samples.iter().copied(), share));
        let [low, high] = if bounds.is_fixed() { [value; 2] } else { [low.min(value), high.max(value)] };
        let near = NEAR_BOUND * (scale(high) - scale(low)) + 1e-8;
        let at_bound =
            !bounds.is_fixed() && (scale(low) - scale(bounds.low) <= near || scale(bounds.high) - scale(high) <= near);
        Self { value, low, high, at_bound }
    }

    pub(super) fn shifted(self, by: f64) -> Self {
        Self { value: self.value + by, low: self.low + by, high: self.high + by, ..self }
    }

    pub(super) fn text(&self, digits: usize) -> String {
        let [value, low, high] = [self.value, self.low, self.high].map(|number| rounded(number, digits));
        match (self.low == self.high, self.at_bound) {
            (true, _) => format!("{value} (fixed)"),
            (_, true) => format!("{value} ({low} to {high}, at a bound)"),
            _ => format!("{value} ({low} to {high})"),
        }
    }
}

/// What a fit found. Serialised, it is `fit` in its `summary.json`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FitSummary {
    /// The folder of the run that fits best. The intervals hold for that run.
    pub run: String,
    /// Those of its snapshots that the best model is made from.
    pub(super) snapshots: Vec<SnapshotUsed>,
    /// On that run's clock.
    pub time_gyr: Estimate,
    /// Since the cores first passed each other, if the run is a merger in which they have.
    pub time_since_passage_gyr: Option<Estimate>,
    /// Of the merger's axis to the sky's plane. Its sign cannot be told.
    pub inclination_deg: Estimate,
    /// Of its +x axis, from north through east.
    pub position_angle_deg: Estimate,
    /// Of its centre (J2000).
    pub ra_deg: Estimate,
    /// The same in declination.
    pub dec_deg: Estimate,
    /// The uniform field, or the scaled one's mean at the relics.
    pub field_microgauss: Estimate,
    /// K, the electrons' energy over the protons'.
    pub electron_ratio: Estimate,
    /// In a run whose shocks inject no electrons: the fossils' first pressure over the thermal one.
    pub seed_electrons: Option<Estimate>,
    pub(super) interval_probability: f64,
    pub(super) field_model: &'static str,
    pub(super) seen_from_behind: bool,
    /// The rms of the residuals that noise does not explain, over that of the data.
    pub misfit: f64,
    /// Whether that is too large for the values to be believed.
    pub is_poor: bool,
    /// Pairs of which the data fix only a combination.
    pub(super) degenerate: Vec<[&'static str; 2]>,
    /// The best first.
    pub(super) runs: Vec<RunRank>,
    pub(super) regions: Vec<RegionFluxes>,
    pub(super) assumed: Vec<String>,
    /// The text of a pipeline that gives the best model.
    #[serde(skip)]
    pub pipeline: String,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct SnapshotUsed {
    pub file: String,
    pub fingerprint: Option<Fingerprint>,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct RunRank {
    pub run: String,
    /// −2 ln L above that of the best; `None` if the run has nothing that could be laid on the images.
    pub excess_deviance: Option<f64>,
    pub misfit: Option<f64>,
    pub time_gyr: Option<f64>,
    pub inclination_deg: Option<f64>,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct RegionFluxes {
    pub name: String,
    pub frequency_hz: f64,
    pub observed_flux_jy: f64,
    pub model_flux_jy: f64,
}

impl FitSummary {
    /// Each parameter in words, with its interval.
    pub(super) fn lines(&self) -> Vec<(&'static str, String)> {
        let mut lines = vec![("time [Gyr]", self.time_gyr.text(4))];
        lines.extend(self.time_since_passage_gyr.map(|time| ("since the cores passed [Gyr]", time.text(3))));
        lines.extend([
            ("inclination, of either sign [deg]", self.inclination_deg.text(3)),
            ("position angle [deg]", self.position_angle_deg.text(4)),
            ("right ascension [deg]", self.ra_deg.text(7)),
            ("declination [deg]", self.dec_deg.text(6)),
            ("field [µG]", format!("{}, {}", self.field_microgauss.text(2), self.field_model)),
            self.seed_electrons.map_or(("electron ratio", self.electron_ratio.text(2)), |fossils| {
                ("fossils' pressure", fossils.text(2))
            }),
        ]);
        lines
    }
}

impl fmt::Display for FitSummary {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let verdict = if self.is_poor { "a POOR fit" } else { "the best fit" };
        write!(formatter, "{verdict}: {}, with a misfit of {:.0}%", self.run, 100.0 * self.misfit)?;
        write!(formatter, "\nvalues, with intervals of {:.0}%:", 100.0 * self.interval_probability)?;
        self.lines().iter().try_for_each(|(name, text)| write!(formatter, "\n  {name}: {text}"))?;
        self.degenerate
            .iter()
            .try_for_each(|[first, second]| write!(formatter, "\ndegenerate: {first} and {second}"))?;
        for RunRank { run, excess_deviance, .. } in self.runs.iter().skip(1) {
            let excess =
                excess_deviance.map_or("nothing fits".into(), |excess| format!("−2 ln L is higher by {excess:.0}"));
            write!(formatter, "\n{run}: {excess}")?;
        }
        Ok(())
    }
}
