//! The best parameters of one run.

use super::data::{Data, Prediction};
use super::likelihood::Likelihood;
use super::parameters::{Parameter, ParameterTable, Parameters, Point};
use super::space::Space;
use super::starts::{are_distinct, starts};
use super::surrogate::Surrogate;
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

#[derive(Clone, Copy, Debug)]
pub(super) struct Solution {
    pub parameters: Parameters,
    /// −2 ln L.
    pub deviance: f64,
    /// That of the images.
    pub misfit: f64,
}

/// One run against the data.
#[derive(Clone, Copy)]
pub(super) struct Problem<'a> {
    pub surrogate: &'a Surrogate,
    pub data: &'a Data,
    pub table: &'a ParameterTable,
    pub log: &'a Log,
}

impl Problem<'_> {
    /// Distinct solutions, the best first. There are none if the run shows nothing that could be laid on the images.
    pub(super) fn solve(&self) -> Result<Vec<Solution>> {
        let starts = starts(self.surrogate, &self.data.images, self.table);
        self.log.check_stop()?;
        self.log.advance(0.2);
        let rough = Likelihood::before_any_model(self.data);
        let improve =
            |start: Parameters| self.solution(self.descend(self.as_bright_as_the_data(start), &rough), &rough);
        let finalists = distinct(starts.into_par_iter().map(improve).collect());
        self.log.check_stop()?;
        self.log.advance(0.5);

        let mut variants = Vec::new();
        for (rank, Solution { parameters, .. }) in finalists.into_iter().take(FINALISTS).enumerate() {
            let other_side = (rank == 0).then_some(parameters.seen_from_behind(!parameters.is_from_behind));
            for view in [parameters].into_iter().chain(other_side) {
                variants.extend(self.surrogate.plan.kinds.iter().map(|&field_kind| view.in_field(field_kind)));
            }
        }
        let solutions = distinct(variants.into_par_iter().map(|start| self.refine(start, &rough)).collect());
        self.log.check_stop()?;
        Ok(solutions)
    }

    pub(super) fn predict(&self, parameters: &Parameters) -> Prediction {
        self.data.predict(self.surrogate, parameters)
    }

    pub(super) fn likelihood_around(&self, parameters: &Parameters) -> Likelihood {
        Likelihood::around(self.data, &self.predict(parameters))
    }

    pub(super) fn space_around(&self, centre: Parameters) -> Space<'_> {
        Space::new(self.surrogate, self.table, centre, self.surrogate.centroid(&centre, &self.data.images.all[0].means))
    }

    /// With the priors.
    pub(super) fn chi_squared(&self, space: &Space, likelihood: &Likelihood, point: &Point) -> f64 {
        let (parameters, penalty) = space.parameters(point);
        likelihood.chi_squared(&self.predict(&parameters)) + penalty
    }

    fn as_bright_as_the_data(&self, parameters: Parameters) -> Parameters {
        let factor = self.data.images.best_factor(self.predict(&parameters).cells());
        let brightness = parameters[Parameter::Brightness] * if factor > 0.0 { factor } else { 1.0 };
        parameters.with(Parameter::Brightness, self.table[Parameter::Brightness].bounds.clamp(brightness))
    }

    /// The likelihood's nuisance modes come from a model, so the two are improved in turn.
    fn refine(&self, start: Parameters, rough: &Likelihood) -> Solution {
        let is_new = start.field_kind != self.surrogate.plan.kinds[0];
        let start = if is_new { self.descend(self.as_bright_as_the_data(start), rough) } else { start };
        let best = self.descend(start, &self.likelihood_around(&start));
        self.solution(best, &self.likelihood_around(&best))
    }

    fn descend(&self, start: Parameters, likelihood: &Likelihood) -> Parameters {
        let space = self.space_around(start);
        let free: Vec<Parameter> =
            space.free().filter(|parameter| self.table[*parameter].prior_width.is_none()).collect();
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
        let model = self.predict(&parameters);
        Solution { parameters, deviance: likelihood.deviance(&model), misfit: self.data.images.misfit(model.cells()) }
    }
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

/// χ² over the free coordinates, which count in steps from a centre.
#[derive(Clone, Copy)]
struct Objective<'a> {
    problem: Problem<'a>,
    space: Space<'a>,
    centre: Point,
    free: &'a [Parameter],
    likelihood: &'a Likelihood,
}

impl Objective<'_> {
    fn point(&self, offsets: &[f64]) -> Point {
        let mut point = self.centre;
        for (&parameter, offset) in self.free.iter().zip(offsets) {
            point[parameter as usize] += offset * self.problem.table[parameter].step;
        }
        point
    }
}

impl CostFunction for Objective<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, offsets: &Vec<f64>) -> std::result::Result<f64, argmin::core::Error> {
        // A flat χ² ends the search at once.
        if self.problem.log.is_stopped() {
            return Ok(0.0);
        }
        Ok(self.problem.chi_squared(&self.space, self.likelihood, &self.point(offsets)).min(f64::MAX))
    }
}
