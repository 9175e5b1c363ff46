//! The numbers of a fit.

use super::best::Best;
use super::bounds::Bounds;
use super::cluster::ComparedDatum;
use super::parameters::{Parameter, PriorScale};
use super::posterior::Posterior;
use super::runs::FittedRun;
use super::search::Solution;
use super::surrogate::FieldKind;
use crate::base::error::Result;
use crate::base::math::quantile;
use crate::base::numerals::rounded;
use crate::compare::Reobserved;
use crate::snapshot::Fingerprint;
use serde::Serialize;
use std::collections::BTreeMap;
use std::fmt;

/// A fit is poor above this misfit.
const POOR_MISFIT: f64 = 0.5;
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
    const ZERO: Self = Self { value: 0.0, low: 0.0, high: 0.0, at_bound: false };

    /// The `scale` is that on which the parameter is sought.
    pub(super) fn new(value: f64, samples: &[f64], bounds: Bounds, scale: PriorScale) -> Self {
        let scale = |value: f64| scale.coordinate(value);
        let [low, high] =
            [0.5 - 0.5 * PROBABILITY, 0.5 + 0.5 * PROBABILITY].map(|share| quantile(samples.iter().copied(), share));
        let [low, high] = if bounds.is_fixed() { [value; 2] } else { [low.min(value), high.max(value)] };
        let near = NEAR_BOUND * (scale(high) - scale(low)) + 1e-8;
        let at_bound =
            !bounds.is_fixed() && (scale(low) - scale(bounds.low) <= near || scale(bounds.high) - scale(high) <= near);
        Self { value, low, high, at_bound }
    }

    fn shifted(self, by: f64) -> Self {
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
    snapshots: Vec<SnapshotUsed>,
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
    /// The parameters that have no field of their own.
    #[serde(flatten)]
    other_estimates: BTreeMap<&'static str, Estimate>,
    interval_probability: f64,
    field_model: FieldKind,
    seen_from_behind: bool,
    /// The rms of the residuals that noise does not explain, over that of the data.
    pub misfit: f64,
    /// Whether that is too large for the values to be believed.
    pub is_poor: bool,
    /// Pairs of which the data fix only a combination.
    degenerate: Vec<[&'static str; 2]>,
    /// The best first.
    pub(super) runs: Vec<RunRank>,
    pub(super) regions: Vec<FittedFluxes>,
    /// The numbers of a cluster's file.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) data: Vec<ComparedDatum>,
    pub(super) assumed: Vec<String>,
    /// The text of a pipeline that gives the best model.
    #[serde(skip)]
    pub pipeline: String,
    #[serde(skip)]
    lines: Vec<String>,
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
pub(super) struct FittedFluxes {
    pub name: String,
    pub frequency_hz: f64,
    pub observed_flux_jy: f64,
    pub model_flux_jy: f64,
}

impl FitSummary {
    /// `ranking` has each run's best solution, if it has one.
    pub(super) fn new(
        best: &Best,
        solution: &Solution,
        posterior: &Posterior,
        models: &[Reobserved],
        mut ranking: Vec<(&FittedRun, Option<Solution>)>,
    ) -> Result<Self> {
        let deviance = |solution: &Option<Solution>| solution.map_or(f64::INFINITY, |solution| solution.deviance);
        ranking.sort_by(|a, b| deviance(&a.1).total_cmp(&deviance(&b.1)));
        let rank = |(run, own): (&FittedRun, Option<Solution>)| RunRank {
            run: run.folder.display().to_string(),
            excess_deviance: own.map(|own| own.deviance - solution.deviance),
            misfit: own.map(|own| own.misfit),
            time_gyr: own.map(|own| own.parameters[Parameter::Time]),
            inclination_deg: own.map(|own| own.parameters[Parameter::Inclination]),
        };
        let mut estimates = BTreeMap::from_iter(posterior.0.iter().map(|each| (each.reported.key, each.estimate)));
        let seed_electrons = estimates.remove("seed_electrons");
        let mut take = |key: &str| estimates.remove(key).unwrap_or(Estimate::ZERO);
        let time_gyr = take("time_gyr");
        let time_since_passage_gyr = best.run.core_passage.map(|passage| time_gyr.shifted(-passage));
        let assumed =
            models.iter().flat_map(|reobserved| reobserved.real.assumed.iter().chain(&reobserved.region_set.assumed));
        Ok(Self {
            run: best.run.folder.display().to_string(),
            snapshots: best.snapshots()?,
            time_gyr,
            time_since_passage_gyr,
            inclination_deg: take("inclination_deg"),
            position_angle_deg: take("position_angle_deg"),
            ra_deg: take("ra_deg"),
            dec_deg: take("dec_deg"),
            field_microgauss: take("field_microgauss"),
            electron_ratio: take("electron_ratio"),
            seed_electrons,
            other_estimates: estimates,
            interval_probability: PROBABILITY,
            field_model: best.parameters.field_kind,
            seen_from_behind: best.parameters.is_from_behind,
            misfit: solution.misfit,
            is_poor: solution.misfit > POOR_MISFIT,
            degenerate: posterior.degenerate(),
            runs: ranking.into_iter().map(rank).collect(),
            regions: models.iter().flat_map(region_fluxes).collect(),
            data: best.images.data.sets().flat_map(|set| set.listed(best.surrogate, &best.parameters)).collect(),
            assumed: assumed.cloned().collect(),
            pipeline: best.pipeline(),
            lines: lines(posterior, time_since_passage_gyr, best.parameters.field_kind),
        })
    }
}

fn region_fluxes(Reobserved { real, region_set, model, .. }: &Reobserved) -> impl Iterator<Item = FittedFluxes> {
    region_set.regions.iter().zip(region_set.names()).map(|(region, name)| FittedFluxes {
        name,
        frequency_hz: real.frequency,
        observed_flux_jy: region.sum(&real.image).total / real.pixels_per_beam,
        model_flux_jy: region.sum(model).total / real.pixels_per_beam,
    })
}

/// Each parameter in words, with its interval.
fn lines(posterior: &Posterior, since_passage: Option<Estimate>, field_kind: FieldKind) -> Vec<String> {
    let mut lines = Vec::new();
    for marginal in &posterior.0 {
        let line = format!(
            "{}: {}",
            marginal.label(marginal.reported.remark),
            marginal.estimate.text(marginal.reported.digits)
        );
        lines.push(match (marginal.parameter, field_kind) {
            (Parameter::Field, FieldKind::Uniform) => line + ", uniform",
            (Parameter::Field, FieldKind::Scaled) => line + ", scaled",
            _ => line,
        });
        let passage = since_passage.filter(|_| marginal.parameter == Parameter::Time);
        lines.extend(passage.map(|time| format!("since the cores passed [Gyr]: {}", time.text(3))));
    }
    lines
}

impl fmt::Display for FitSummary {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let verdict = if self.is_poor { "a POOR fit" } else { "the best fit" };
        write!(formatter, "{verdict}: {}, with a misfit of {:.0}%", self.run, 100.0 * self.misfit)?;
        write!(formatter, "\nvalues, with intervals of {:.0}%:", 100.0 * self.interval_probability)?;
        self.lines.iter().try_for_each(|line| write!(formatter, "\n  {line}"))?;
        self.data.iter().try_for_each(|datum| write!(formatter, "\n{datum}"))?;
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
