//! A cluster's posterior: its samples, their intervals, and the one merger that stands for them.

use super::chains::{Convergence, Density, Point, sample, step};
use super::known::Known;
use super::quantities::{Quantity, TIME};
use super::trial::{DIMENSIONS, MergerSpace, TrialMerger};
use crate::base::error::Result;
use crate::base::log::Log;
use crate::base::math::{generator, mean, quantile};
use crate::fit::Estimate;
use crate::fit::bounds::Bounds;
use crate::fit::summary::PROBABILITY;
use rand::RngExt;

/// At most so many samples are kept.
const SAMPLES: usize = 4000;
/// An interval goes on to a bound that it misses by less than this share of its length. The density is high there.
const NEAR_BOUND: f64 = 0.1;
/// The best merger is sought in so many steps.
const SEARCH_STEPS: usize = 6000;
/// It is kept near the medians of these quantities, each with this weight on its squared distance in σ, and with a lesser
/// weight near those of the merger's shape.
const CENTRED: [(&str, f64); 3] = [(TIME, 16.0), ("total_mass_msun", 2.0), ("axis_inclination_deg", 1.0)];
const SHAPE_WEIGHT: f64 = 0.5;

pub(super) struct MergerPosterior {
    pub trials: Vec<TrialMerger>,
    /// Each with its value in every trial.
    pub columns: Vec<(Quantity, Vec<f64>)>,
    pub convergence: Convergence,
    /// It fits the data well, and is typical where they say little.
    pub best: TrialMerger,
}

/// The median and the σ.
fn centre_and_width(values: &[f64]) -> (f64, f64) {
    let [low, median, high] = [0.16, 0.5, 0.84].map(|share| quantile(values.iter().copied(), share));
    (median, (0.5 * (high - low)).max(f64::MIN_POSITIVE))
}

impl MergerPosterior {
    pub(super) fn new(known: &Known, log: &Log) -> Result<Self> {
        let (space, seed) = (MergerSpace::new(known), known.settings.seed.0 as u64);
        let (points, convergence) =
            sample(Density { deviance: &|point| space.deviance_at(point), dimensions: space.dimensions() }, seed, log)?;
        let kept = points.iter().step_by(points.len().div_ceil(SAMPLES));
        let (points, trials): (Vec<Point<DIMENSIONS>>, Vec<TrialMerger>) =
            kept.filter_map(|point| Some((*point, space.trial(point)?))).unzip();
        let column =
            |quantity: Quantity| (quantity, trials.iter().map(|trial| (quantity.value)(known, trial)).collect());
        let columns = Quantity::all(known, trials[0].scale.time).into_iter().map(column).collect();
        let mut posterior = Self { best: trials[0], trials, columns, convergence };
        posterior.best = posterior.search(&space, &points, seed);
        Ok(posterior)
    }

    pub(super) fn column(&self, key: &str) -> &(Quantity, Vec<f64>) {
        self.columns.iter().find(|column| column.0.key == key).expect("this quantity is in the table")
    }

    /// The share of the samples for which something `holds`.
    pub(super) fn probability(&self, holds: impl Fn(&TrialMerger) -> bool) -> f64 {
        mean(self.trials.iter().map(|trial| f64::from(holds(trial))))
    }

    /// The maximum of the posterior alone would lie wherever noise puts the parameters that the data do not fix.
    fn search(&self, space: &MergerSpace, points: &[Point<DIMENSIONS>], seed: u64) -> TrialMerger {
        let side = usize::from(self.probability(|trial| space.known.side(&trial.merger) == 1) > 0.5);
        let centred = CENTRED.map(|(key, weight)| (self.column(key).0, centre_and_width(&self.column(key).1), weight));
        let of_shape =
            |axis: usize| centre_and_width(&Vec::from_iter(self.trials.iter().map(|trial| trial.shape.0[axis])));
        let shapes: Vec<(f64, f64)> = (0..self.best.shape.0.len()).map(of_shape).collect();
        let cost = |trial: &TrialMerger| {
            let distance = |value: f64, (centre, width): (f64, f64)| ((value - centre) / width).powi(2);
            let of_quantities = centred
                .iter()
                .map(|(quantity, spread, weight)| weight * distance((quantity.value)(space.known, trial), *spread));
            let of_shape =
                trial.shape.0.iter().zip(&shapes).map(|(value, spread)| SHAPE_WEIGHT * distance(*value, *spread));
            if space.known.side(&trial.merger) == side {
                space.deviance(trial) + of_quantities.chain(of_shape).sum::<f64>()
            } else {
                f64::INFINITY
            }
        };
        let costs = points.iter().zip(&self.trials).map(|(point, trial)| (cost(trial), *point, *trial));
        let mut best = costs.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there are samples");
        let mut random = generator(seed, u64::MAX);
        for _ in 0..SEARCH_STEPS {
            let point = step(best.1, points, (space.dimensions(), random.random::<f64>().powi(2)), &mut random);
            best = space
                .trial(&point)
                .map(|trial| (cost(&trial), point, trial))
                .filter(|new| new.0 < best.0)
                .unwrap_or(best);
        }
        best.2
    }
}

/// The best merger's `value`, with the central interval of the `samples`.
pub(super) fn estimate(value: f64, samples: &[f64], bounds: Bounds) -> Estimate {
    let [low, high] =
        [0.5 - 0.5 * PROBABILITY, 0.5 + 0.5 * PROBABILITY].map(|share| quantile(samples.iter().copied(), share));
    let reaches = [low - bounds.low, bounds.high - high].map(|gap| gap < NEAR_BOUND * (high - low));
    Estimate {
        value,
        low: if reaches[0] { bounds.low } else { low.min(value) },
        high: if reaches[1] { bounds.high } else { high.max(value) },
        at_bound: reaches.contains(&true),
    }
}

/// The same for an angle in degrees. Its interval is the shortest, and may run through north, as from −3° to 5°.
pub(super) fn cyclic_estimate(value: f64, samples: &[f64]) -> Estimate {
    let value = value.rem_euclid(360.0);
    let mut turns: Vec<f64> = samples.iter().map(|angle| (angle - value).rem_euclid(360.0)).collect();
    turns.sort_by(f64::total_cmp);
    let held = (PROBABILITY * turns.len() as f64) as usize;
    // Those that start after the value and go round to beyond it.
    let through_value =
        (turns.len() - held..turns.len()).map(|first| [turns[first] - 360.0, turns[first + held - turns.len()]]);
    let [low, high] = through_value.min_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0]))).unwrap_or_default();
    Estimate { value, low: value + low, high: value + high, at_bound: false }
}
