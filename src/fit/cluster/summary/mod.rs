//! The numbers of a cluster's fit.

mod datum;
mod relic;
mod simulation_check;
mod solutions;
mod sources;

pub(in crate::fit) use datum::ComparedDatum;

use super::chains::Convergence;
use super::full_model::FullModel;
use super::known::Known;
use super::posterior::{MergerPosterior, cyclic_estimate, estimate};
use super::quantities::Quantity;
use crate::compare::Reobserved;
use crate::fit::Estimate;
use crate::fit::summary::PROBABILITY;
use relic::FittedRelic;
use serde::{Serialize, Serializer};
use simulation_check::SimulationCheck;
use solutions::{SeparateSolution, solutions};
use sources::{ListedSource, listed_sources};
use statrs::distribution::{ChiSquared, ContinuousCDF};
use std::fmt;

/// No merger fits if chance would leave so large a χ² less often than this, or if one datum is off by so many σ.
const LEAST_CHANCE: f64 = 0.003;
const WORST_TENSION: f64 = 3.5;

/// What the fit of a cluster found. Serialised, it is `fit` in its `summary.json`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ClusterFit {
    #[serde(flatten, serialize_with = "by_key")]
    estimates: Vec<(&'static str, String, Estimate)>,
    interval_probability: f64,
    /// The probability that the cores still move apart. Otherwise they are returning.
    pub outgoing_probability: f64,
    /// Whether no binary merger fits the data, so that the values are not to be believed.
    pub is_poor: bool,
    chi_squared: f64,
    /// Of a larger χ², with as many degrees of freedom as there are data.
    probability: f64,
    pub(super) data: Vec<ComparedDatum>,
    pub(super) in_tension: Vec<String>,
    pub(super) relics: Vec<FittedRelic>,
    pub(super) solutions: Vec<SeparateSolution>,
    pub(super) compact_sources: Vec<ListedSource>,
    pub(super) chains: Convergence,
    pub(super) simulation: Option<SimulationCheck>,
    pub(super) assumed: Vec<String>,
    /// The text of a pipeline that gives the best merger.
    #[serde(skip)]
    pub pipeline: String,
}

fn by_key<S: Serializer>(estimates: &[(&'static str, String, Estimate)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(estimates.iter().map(|(key, _, estimate)| (key, estimate)))
}

impl ClusterFit {
    /// Of any quantity that `summary.json` has with an interval, such as `time_since_passage_gyr` or `mass_ratio`.
    pub fn estimate(&self, key: &str) -> Option<Estimate> {
        self.estimates.iter().find(|entry| entry.0 == key).map(|entry| entry.2)
    }

    /// `model` is the first image of the `full` one.
    pub(super) fn new(
        known: &Known,
        posterior: &MergerPosterior,
        full: Option<&FullModel>,
        model: Option<&Reobserved>,
    ) -> Self {
        let shown = full.map_or(&posterior.best, |full| &full.run);
        let entry = |(quantity, samples): &(Quantity, Vec<f64>)| {
            let value = (quantity.value)(known, shown);
            let estimate = if quantity.is_cyclic {
                cyclic_estimate(value, samples)
            } else {
                estimate(value, samples, quantity.bounds)
            };
            let text = if quantity.is_cyclic && known.plane.is_none() {
                "not known".into()
            } else {
                estimate.text(quantity.digits)
            };
            (quantity.key, format!("{}: {text}", quantity.label_with_unit()), estimate)
        };
        let residuals = known.residuals(&shown.merger).or_else(|| known.residuals(&posterior.best.merger));
        let data: Vec<ComparedDatum> = residuals.iter().flatten().map(ComparedDatum::new).collect();
        let chi_squared = data.iter().fold(0.0, |sum, datum| sum + datum.sigma * datum.sigma);
        let probability = ChiSquared::new(data.len() as f64).map_or(1.0, |chance| chance.sf(chi_squared));
        let assumed =
            known.images.iter().flat_map(|image| image.real.assumed.iter().chain(&image.region_set.assumed)).cloned();
        let found = known
            .reader
            .iter()
            .flat_map(|reader| &reader.marks.found)
            .map(|region| format!("a relic lies in {region}"));
        Self {
            estimates: posterior.columns.iter().map(entry).collect(),
            interval_probability: PROBABILITY,
            outgoing_probability: posterior.probability(|trial| trial.merger.stage.is_outgoing()),
            is_poor: probability < LEAST_CHANCE || data.iter().any(|datum| datum.sigma.abs() > WORST_TENSION),
            chi_squared,
            probability,
            in_tension: data.iter().filter(|datum| datum.is_in_tension()).map(|datum| datum.name.clone()).collect(),
            data,
            relics: (0..known.relics.len())
                .map(|index| FittedRelic::new(known, index, posterior, full, model))
                .collect(),
            solutions: solutions(known, posterior),
            compact_sources: listed_sources(known),
            chains: posterior.convergence,
            simulation: full.map(|full| SimulationCheck::new(known, full)),
            assumed: assumed.chain(found).collect(),
            pipeline: String::new(),
        }
    }
}

fn list(
    formatter: &mut fmt::Formatter,
    heading: &str,
    items: impl IntoIterator<Item = impl fmt::Display>,
) -> fmt::Result {
    let lines = String::from_iter(items.into_iter().map(|item| format!("\n  {item}")));
    if lines.is_empty() { Ok(()) } else { write!(formatter, "\n{heading}:{lines}") }
}

impl fmt::Display for ClusterFit {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let verdict = if self.is_poor { "NO binary merger fits; the nearest has" } else { "the best merger has" };
        write!(formatter, "{verdict} χ² = {:.1} for {} data", self.chi_squared, self.data.len())?;
        let Convergence { has_converged, r_hat, chains, steps, effective_samples } = self.chains;
        let state = if has_converged { "have converged" } else { "have NOT converged" };
        write!(
            formatter,
            "\n{chains} chains of {steps} steps {state}: R̂ = {r_hat:.3}, with {effective_samples} effective samples"
        )?;
        let heading = format!("values, with intervals of {:.0}%", 100.0 * self.interval_probability);
        list(formatter, &heading, self.estimates.iter().map(|entry| &entry.1))?;
        write!(formatter, "\nthe cores are outgoing with a probability of {:.0}%", 100.0 * self.outgoing_probability)?;
        list(formatter, "separate solutions", self.solutions.iter().filter(|_| self.solutions.len() > 1))?;
        self.relics.iter().try_for_each(|relic| write!(formatter, "\n{relic}"))?;
        list(formatter, "the data", &self.data)?;
        list(formatter, "in tension", &self.in_tension)?;
        list(formatter, "compact sources that were taken out", &self.compact_sources)?;
        self.simulation.iter().try_for_each(|check| write!(formatter, "\n{check}"))
    }
}
