//! The best parameters of one run.

use super::data::Data;
use super::likelihood::Likelihood;
use super::merger::{Merger, Prediction};
use super::parameters::{Bounds, LEAD, Parameters, Point, STEPS, Space};
use super::placing::{are_distinct, starts};
use crate::base::error::Result;
use crate::base::log::Log;
use argmin::core::{CostFunction, Executor, State};
use argmin::solver::neldermead::NelderMead;
use rayon::prelude::{IntoParallelIterator, ParallelIterator};

/// So many of the starts are followed to the end, in each kind of field.
const FINALISTS: usize = 3;
const MOST_ITERATIONS: u64 = 220;
/// A search ends when χ² scatters by less than this over its simplex.
const SETTLED: f64 = 0.03;
/// A cell counts for the misfit if the data or the model exceed this share of the peak, and twice the noise.
const BRIGHT: f64 = 0.1;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Solution {
    pub parameters: Parameters,
    /// −2 ln L.
    pub deviance: f64,
    /// The rms of the residuals that the noise does not explain, over that of the data, in the bright cells.
    pub misfit: f64,
}

/// Distinct solutions, the best first. There are none if the run shows nothing that could be laid on the images.
pub(crate) fn solve(merger: &Merger, data: &Data, bounds: &Bounds, log: &Log) -> Result<Vec<Solution>> {
    let problem = Problem { merger, data, bounds, log };
    let starts = starts(merger, data, bounds);
    log.check_stop()?;
    log.advance(0.2);
    let rough = Likelihood::before_any_model(data);
    let improve =
        |start: Parameters| problem.solution(problem.descend(problem.as_bright_as_the_data(start), &rough), &rough);
    let finalists = distinct(starts.into_par_iter().map(improve).collect());
    log.check_stop()?;
    log.advance(0.5);

    let mut variants = Vec::new();
    for (rank, Solution { parameters, .. }) in finalists.into_iter().take(FINALISTS).enumerate() {
        let other_side = (rank == 0).then_some(Parameters { is_from_behind: !parameters.is_from_behind, ..parameters });
        for view in [parameters].into_iter().chain(other_side) {
            variants.extend(merger.plan.kinds.iter().map(|&field_kind| Parameters { field_kind, ..view }));
        }
    }
    let solutions = distinct(variants.into_par_iter().map(|start| problem.refine(start, &rough)).collect());
    log.check_stop()?;
    Ok(solutions)
}

fn distinct(mut solutions: Vec<Solution>) -> Vec<Solution> {
    solutions.retain(|solution| solution.deviance.is_finite());
    solutions.sort_by(|a, b| a.deviance.total_cmp(&b.deviance));
    let mut kept: Vec<Solution> = Vec::new();
    for solution in solutions {
        if kept.iter().all(|better| are_distinct(&better.parameters, &solution.parameters)) {
            kept.push(solution);
        }
    }
    kept
}

#[derive(Clone, Copy)]
struct Problem<'a> {
    merger: &'a Merger,
    data: &'a Data,
    bounds: &'a Bounds,
    log: &'a Log,
}

impl Problem<'_> {
    /// Each cell that was measured: its image's place in the data, its value, the model's, and the factor on its noise.
    fn measured<'p>(&'p self, model: &'p Prediction) -> impl Iterator<Item = (usize, f64, f64, f64)> + Clone {
        self.data.images.iter().zip(&model.images).enumerate().flat_map(|(image, (cells, model))| {
            let cells = cells.means.values.iter().zip(model).zip(&cells.is_limit).zip(&cells.relative_noise);
            cells
                .filter(|(((mean, _), is_limit), _)| mean.is_finite() && !**is_limit)
                .map(move |(((mean, model), _), noise)| (image, f64::from(*mean), f64::from(*model), *noise))
        })
    }

    fn as_bright_as_the_data(&self, parameters: Parameters) -> Parameters {
        let model = self.merger.predict(&parameters, self.data);
        let over_peak = self
            .measured(&model)
            .map(|(image, mean, model, _)| [mean, model].map(|value| value / self.data.images[image].peak));
        let factor = over_peak.clone().map(|[mean, model]| mean * model).sum::<f64>()
            / over_peak.map(|[_, model]| model * model).sum::<f64>();
        Parameters {
            brightness: self.bounds.brightness.clamp(parameters.brightness * if factor > 0.0 { factor } else { 1.0 }),
            ..parameters
        }
    }

    /// The likelihood's patterns come from a model, so the two are improved in turn.
    fn refine(&self, start: Parameters, rough: &Likelihood) -> Solution {
        let is_new = start.field_kind != self.merger.plan.kinds[0];
        let start = if is_new { self.descend(self.as_bright_as_the_data(start), rough) } else { start };
        let around =
            |parameters: &Parameters| Likelihood::around(self.data, &self.merger.predict(parameters, self.data));
        let best = self.descend(start, &around(&start));
        self.solution(best, &around(&best))
    }

    fn descend(&self, start: Parameters, likelihood: &Likelihood) -> Parameters {
        let space = Space::new(self.merger, self.bounds, start, self.merger.pivot(&start, self.data));
        let mut free = space.free();
        free.retain(|coordinate| *coordinate != LEAD);
        let corner = |moved: usize| (0..free.len()).map(|place| f64::from(place == moved)).collect::<Vec<f64>>();
        let objective = Objective { problem: *self, space, centre: space.centre(), free: &free, likelihood };
        let search = || {
            let solver = NelderMead::new((0..=free.len()).map(corner).collect()).with_sd_tolerance(SETTLED)?;
            Executor::new(objective, solver).configure(|state| state.max_iters(MOST_ITERATIONS)).run()
        };
        let best = (!free.is_empty()).then(search).and_then(|result| result.ok()?.state.get_best_param().cloned());
        space.parameters(&objective.point(&best.unwrap_or_default())).0
    }

    fn solution(&self, parameters: Parameters, likelihood: &Likelihood) -> Solution {
        let model = self.merger.predict(&parameters, self.data);
        let [mut unexplained, mut all] = [0.0, f64::MIN_POSITIVE];
        for (image, mean, model, relative_noise) in self.measured(&model) {
            let cells = &self.data.images[image];
            if mean.max(model) > (BRIGHT * cells.peak).max(2.0 * relative_noise * cells.noise) {
                unexplained +=
                    ((mean - model).powi(2) - (relative_noise * cells.own_noise).powi(2)) / cells.peak.powi(2);
                all += (mean / cells.peak).powi(2);
            }
        }
        Solution { parameters, deviance: likelihood.deviance(&model), misfit: (unexplained.max(0.0) / all).sqrt() }
    }
}

/// χ² over the free coordinates, which count in steps from a centre.
#[derive(Clone, Copy)]
struct Objective<'a> {
    problem: Problem<'a>,
    space: Space<'a>,
    centre: Point,
    free: &'a [usize],
    likelihood: &'a Likelihood,
}

impl Objective<'_> {
    fn point(&self, offsets: &[f64]) -> Point {
        let mut point = self.centre;
        self.free.iter().zip(offsets).for_each(|(&coordinate, offset)| point[coordinate] += offset * STEPS[coordinate]);
        point
    }
}

impl CostFunction for Objective<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, offsets: &Vec<f64>) -> std::result::Result<f64, argmin::core::Error> {
        let Problem { merger, data, log, .. } = self.problem;
        // A flat χ² ends the search at once.
        if log.is_stopped() {
            return Ok(0.0);
        }
        let (parameters, penalty) = self.space.parameters(&self.point(offsets));
        Ok((self.likelihood.chi_squared(&merger.predict(&parameters, data)) + penalty).min(f64::MAX))
    }
}
