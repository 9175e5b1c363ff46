//! The numbers of a cluster's fit.

use super::chains::Convergence;
use super::emissivity::FrontFlux;
use super::full_model::FullModel;
use super::known::Known;
use super::placed::ModelRelic;
use super::posterior::{Posterior, cyclic_estimate, estimate};
use super::quantities::{Quantity, TIME, position_angle};
use super::residuals::{Residual, ridge_offset};
use super::trial::Trial;
use crate::base::math::quantile;
use crate::base::numerals::rounded;
use crate::compare::Reobserved;
use crate::fit::Estimate;
use crate::fit::bounds::Bounds;
use crate::fit::summary::PROBABILITY;
use serde::{Serialize, Serializer};
use statrs::distribution::{ChiSquared, ContinuousCDF};
use std::fmt;

/// A datum is in tension if it lies so many σ from the best merger's value.
const TENSION: f64 = 2.0;
/// No merger fits if chance would leave so large a χ² less often than this, or if one datum is off by so many σ.
const LEAST_CHANCE: f64 = 0.003;
const WORST_TENSION: f64 = 3.5;
/// A solution is listed if it has this probability.
const LEAST_PROBABILITY: f64 = 0.03;
/// A compact source is listed if it lies within so many beams of a relic's region.
const NEAR_BEAMS: f64 = 1.5;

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
    pub(super) data: Vec<Datum>,
    pub(super) in_tension: Vec<String>,
    pub(super) relics: Vec<FittedRelic>,
    pub(super) solutions: Vec<Solution>,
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

#[derive(Clone, Debug, Serialize)]
pub(in crate::fit) struct Datum {
    name: String,
    unit: &'static str,
    observed: f64,
    error: f64,
    model: f64,
    model_error: f64,
    /// The observed value less the model's, over both errors.
    sigma: f64,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct FittedRelic {
    name: String,
    /// The halo ahead of which its front runs in the best merger.
    ahead_of: &'static str,
    mach: Estimate,
    /// What its flux demands of a steady front that is lit evenly along its length: either of these two.
    fossil_pressure: Option<Estimate>,
    efficiency: Option<Estimate>,
    frequency_hz: Option<f64>,
    /// Without compact sources.
    observed_flux_jy: Option<f64>,
    model_flux_jy: Option<f64>,
    /// How far its ridge lies outside the model's.
    offset_kpc: Option<f64>,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct Solution {
    probability: f64,
    cores: &'static str,
    /// What lies on the side of the smaller halo, if the data tell the sides apart.
    small_halo_towards: Option<String>,
    /// Each `value` is a median.
    time_since_passage_gyr: Estimate,
    position_angle_deg: Option<Estimate>,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct ListedSource {
    image: String,
    ra_deg: f64,
    dec_deg: f64,
    flux_density_jy: f64,
    relic: String,
    is_inside: bool,
}

/// Each pair has the atlas's value and then the full run's.
#[derive(Clone, Debug, Serialize)]
pub(super) struct SimulationCheck {
    gas_particles: usize,
    core_passage_gyr: [f64; 2],
    core_separation_kpc: [f64; 2],
    relic_separation_kpc: [f64; 2],
    small_halo_mach: [f64; 2],
    large_halo_mach: [f64; 2],
}

impl Datum {
    pub(in crate::fit) fn new(residual: &Residual) -> Self {
        let &Residual { relic, name, unit, observed, model, errors: [error, model_error] } = residual;
        let name = relic.map_or(name.into(), |relic| format!("relic {relic}: {name}"));
        Self { name, unit, observed, error, model, model_error, sigma: residual.in_sigma() }
    }

    pub(in crate::fit) fn is_in_tension(&self) -> bool {
        self.sigma.abs() > TENSION
    }
}

impl fmt::Display for Datum {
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

impl SimulationCheck {
    fn new(known: &Known, FullModel { predicted, run, finished, .. }: &FullModel) -> Self {
        let both = |value: &dyn Fn(&Trial) -> f64| [predicted, run].map(value);
        Self {
            gas_particles: known.settings.gas_particles.0,
            core_passage_gyr: [predicted.passage, finished.passage.unwrap_or(f64::NAN)],
            core_separation_kpc: both(&|trial| trial.merger.core_separation()),
            relic_separation_kpc: both(&|trial| known.front_separation(&trial.merger)),
            small_halo_mach: both(&|trial| trial.merger.stage.mach_at_nose(0)),
            large_halo_mach: both(&|trial| trial.merger.stage.mach_at_nose(1)),
        }
    }

    /// The larger of the two separations' relative differences.
    pub(super) fn departure(&self) -> f64 {
        let [cores, fronts] = [self.core_separation_kpc, self.relic_separation_kpc];
        (cores[1] - cores[0]).abs().max((fronts[1] - fronts[0]).abs()) / fronts[0]
    }
}

impl fmt::Display for SimulationCheck {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let pairs = [self.core_separation_kpc, self.relic_separation_kpc, self.small_halo_mach, self.large_halo_mach];
        let [cores, fronts, small, large] = pairs.map(|[atlas, run]| format!("{:+.1}%", 100.0 * (run / atlas - 1.0)));
        let passage = 1e3 * (self.core_passage_gyr[1] - self.core_passage_gyr[0]);
        write!(
            formatter,
            "the full run against the fit's model: the cores' separation {cores}, the fronts' {fronts}, their Mach numbers {small} and {large}, the passage {passage:+.0} Myr"
        )
    }
}

impl ClusterFit {
    /// Of any quantity that `summary.json` has with an interval, such as `time_since_passage_gyr` or `mass_ratio`.
    pub fn estimate(&self, key: &str) -> Option<Estimate> {
        self.estimates.iter().find(|entry| entry.0 == key).map(|entry| entry.2)
    }

    /// `model` is the first image of the `full` one.
    pub(super) fn new(
        known: &Known,
        posterior: &Posterior,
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
        let data: Vec<Datum> = residuals.iter().flatten().map(Datum::new).collect();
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

impl FittedRelic {
    fn new(
        known: &Known,
        index: usize,
        posterior: &Posterior,
        full: Option<&FullModel>,
        model: Option<&Reobserved>,
    ) -> Self {
        let shown = full.map_or(&posterior.best, |full| &full.run);
        let (relic, emissivity) = (&known.relics[index], &known.emissivities[index]);
        let of = |table: &FrontFlux, value: &dyn Fn(ModelRelic) -> f64| {
            let value = |Trial { merger, .. }: &Trial| {
                let even = merger.relic(relic, known.beam(), &table.even)?;
                Some(value(ModelRelic { flux: even.flux * table.factor(even.mach, merger.density_scatter), ..even }))
            };
            estimate(
                value(shown).or_else(|| value(&posterior.best)).unwrap_or(f64::NAN),
                &Vec::from_iter(posterior.trials.iter().filter_map(value)),
                Bounds::ALL,
            )
        };
        let demanded = |table: &FrontFlux| {
            relic.flux.filter(|_| relic.is_detected).map(|point| of(table, &|model| point.flux / model.flux))
        };
        Self {
            name: relic.name.clone(),
            ahead_of: ["the smaller halo", "the larger halo"][posterior.best.merger.side_of(relic)],
            mach: of(&emissivity.of_fossils, &|model| model.mach),
            fossil_pressure: demanded(&emissivity.of_fossils),
            efficiency: demanded(&emissivity.of_injection),
            frequency_hz: relic.flux.map(|point| point.frequency),
            observed_flux_jy: relic.flux.filter(|_| relic.is_detected).map(|point| point.flux),
            model_flux_jy: model
                .filter(|_| !relic.pixels.is_empty())
                .map(|model| known.images[0].flux_in(&model.model, &relic.pixels)),
            offset_kpc: full.map_or_else(|| ridge_offset(known, index, &shown.merger), |full| full.offsets[index]),
        }
    }
}

impl fmt::Display for FittedRelic {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "relic {}, ahead of {}: Mach {}", self.name, self.ahead_of, self.mach.text(2))?;
        self.offset_kpc
            .iter()
            .try_for_each(|offset| write!(formatter, "; {:.0} kpc from the model's ridge", offset.abs()))?;
        let (Some(flux), Some(pressure), Some(efficiency)) =
            (self.observed_flux_jy, self.fossil_pressure, self.efficiency)
        else {
            return Ok(());
        };
        write!(
            formatter,
            "\n  its {} mJy demand a fossil pressure of {} of the thermal one,",
            rounded(1e3 * flux, 3),
            pressure.text(2)
        )?;
        let verdict = if efficiency.low > 1.0 { ", which no shock can have" } else { "" };
        write!(formatter, "\n  or else an efficiency of {}{verdict}", efficiency.text(2))
    }
}

/// The samples by their side, as far as the data name one, and by whether their cores still move apart.
fn solutions(known: &Known, posterior: &Posterior) -> Vec<Solution> {
    let towards = |trial: &Trial| match (known.relics.first(), known.cores_that_give_the_sides()) {
        (Some(first), None) => Some(match known.relics.iter().find(|relic| trial.merger.side_of(relic) == 0) {
            Some(relic) => format!("relic {}", relic.name),
            None => format!("the side opposite relic {}", first.name),
        }),
        (_, Some(_)) => Some(["the first core", "the second core"][known.side(&trial.merger)].into()),
        (None, None) => None,
    };
    let has_sides = towards(&posterior.best).is_some();
    let solution = |(side, is_outgoing): (usize, bool)| {
        let is_own = |trial: &&Trial| {
            trial.merger.stage.is_outgoing() == is_outgoing
                && side == if has_sides { known.side(&trial.merger) } else { 0 }
        };
        let own: Vec<&Trial> = posterior.trials.iter().filter(is_own).collect();
        let [ages, angles] = [|trial: &Trial| trial.age, position_angle]
            .map(|value| Vec::from_iter(own.iter().map(|trial| value(trial))));
        let mean_direction: glam::DVec2 = angles.iter().map(|angle| glam::DVec2::from_angle(angle.to_radians())).sum();
        Some(Solution {
            probability: own.len() as f64 / posterior.trials.len() as f64,
            cores: if is_outgoing { "outgoing" } else { "returning" },
            small_halo_towards: towards(own.first()?),
            time_since_passage_gyr: estimate(
                quantile(ages.iter().copied(), 0.5),
                &ages,
                posterior.column(TIME).0.bounds,
            ),
            position_angle_deg: known.plane.map(|_| cyclic_estimate(mean_direction.to_angle().to_degrees(), &angles)),
        })
    };
    let mut all: Vec<Solution> =
        [(0, true), (0, false), (1, true), (1, false)].into_iter().filter_map(solution).collect();
    all.retain(|solution| solution.probability >= LEAST_PROBABILITY);
    all.sort_by(|a, b| b.probability.total_cmp(&a.probability));
    all
}

impl fmt::Display for Solution {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(
            formatter,
            "{:.0}%: {} cores after {} Gyr",
            100.0 * self.probability,
            self.cores,
            self.time_since_passage_gyr.text(2)
        )?;
        self.small_halo_towards.iter().try_for_each(|side| write!(formatter, ", with the smaller halo towards {side}"))
    }
}

fn listed_sources(known: &Known) -> Vec<ListedSource> {
    let Some(first) = known.images.first() else { return Vec::new() };
    let regions: Vec<_> = known.relics.iter().map(|relic| (relic, first.placed(&relic.pixels))).collect();
    let pixel = first.place(glam::DVec2::ONE).distance(first.place(glam::DVec2::ZERO));
    let mut listed = Vec::new();
    for (image, source) in known.images.iter().flat_map(|image| image.sources.iter().map(move |source| (image, source)))
    {
        let place = image.place(source.place);
        let gaps = regions
            .iter()
            .map(|(relic, pixels)| (relic, pixels.iter().map(|at| at.0.distance(place)).fold(f64::INFINITY, f64::min)));
        let nearest =
            gaps.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|(_, gap)| *gap < NEAR_BEAMS * image.beam() + pixel);
        listed.extend(nearest.map(|(relic, gap)| ListedSource {
            image: image.real.label.clone(),
            ra_deg: image.plane.angles(place).x.rem_euclid(360.0),
            dec_deg: image.plane.angles(place).y,
            flux_density_jy: source.flux,
            relic: relic.name.clone(),
            is_inside: gap < 0.5 * pixel,
        }));
    }
    listed
}

impl fmt::Display for ListedSource {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let (flux, place) = (rounded(1e3 * self.flux_density_jy, 3), if self.is_inside { "in" } else { "beside" });
        write!(
            formatter,
            "{flux} mJy at {:.4}, {:+.4} in {}, {place} relic {}",
            self.ra_deg, self.dec_deg, self.image, self.relic
        )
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
