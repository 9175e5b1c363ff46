//! Parameters drawn from their posterior, by chains that step along each other's differences (ter Braak 2006).

use super::parameters::{Parameter, Parameters, Point};
use super::search::Problem;
use crate::base::error::Result;
use crate::base::log::Log;
use crate::base::math::generator;
use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::{IndexedParallelIterator, IntoParallelRefMutIterator, ParallelIterator};

/// Each half of the chains moves while the other stands still.
const HALF: usize = 12;
const SETTLING_STEPS: usize = 130;
const STEPS_KEPT: usize = 270;
const THINNING: usize = 5;
/// The chains start this many of the coordinates' steps apart.
const FIRST_SPREAD: f64 = 0.15;

/// A run reaches each stage early or late by about this share of the time in which its fronts move by their support.
/// No image can show that.
const CLOCK_SCATTER: f64 = 0.1;

struct Chain {
    point: Point,
    chi_squared: f64,
}

/// Around the `best` parameters.
pub(super) fn sample(problem: Problem, best: Parameters) -> Result<Vec<Parameters>> {
    let Problem { surrogate, data, table, log } = problem;
    let likelihood = problem.likelihood_around(&best);
    let space = problem.space_around(best);
    let centre = space.centre();
    let chi_squared = |point: &Point| {
        let is_within_reach =
            table.rows().zip(point).zip(centre).all(|(((_, row), at), centre)| (at - centre).abs() <= row.reach);
        if is_within_reach { problem.chi_squared(&space, &likelihood, point) } else { f64::INFINITY }
    };
    let free: Vec<(usize, f64)> = space.free().map(|parameter| (parameter as usize, table[parameter].step)).collect();
    let points = walk(centre, &free, chi_squared, log)?;
    let clock_error = CLOCK_SCATTER * surrogate.centroid(&best, &data.images.all[0].means).crossing_time;
    let mut random = generator(16, 2);
    let on_true_clock = |point: &Point| {
        let (parameters, _) = space.parameters(point);
        let time = parameters[Parameter::Time] + clock_error * random.sample::<f64, _>(StandardNormal);
        parameters.with(Parameter::Time, table[Parameter::Time].bounds.clamp(time))
    };
    Ok(points.iter().map(on_true_clock).collect())
}

/// `free` are the coordinates that vary, each with its step.
fn walk(
    start: Point,
    free: &[(usize, f64)],
    chi_squared: impl Fn(&Point) -> f64 + Sync,
    log: &Log,
) -> Result<Vec<Point>> {
    let mut random = generator(16, 0);
    let mut shaken = |mut point: Point, size: f64| {
        for &(coordinate, step) in free {
            point[coordinate] += size * step * random.sample::<f64, _>(StandardNormal);
        }
        point
    };
    let mut chain = || Chain { point: shaken(start, FIRST_SPREAD), chi_squared: f64::INFINITY };
    let mut halves = [(); 2].map(|()| Vec::from_iter((0..HALF).map(|_| chain())));
    halves
        .iter_mut()
        .for_each(|half| half.par_iter_mut().for_each(|chain| chain.chi_squared = chi_squared(&chain.point)));
    let mut choices = generator(16, 1);
    let mut kept = Vec::new();
    for step in 0..2 * (SETTLING_STEPS + STEPS_KEPT) {
        log.check_stop()?;
        log.advance(step as f64 / (2 * (SETTLING_STEPS + STEPS_KEPT)) as f64);
        halves.swap(0, 1);
        let [moving, standing] = &mut halves;
        let propose = |chain: &Chain| {
            let first = choices.random_range(0..HALF);
            let [from, to] = [first, (first + choices.random_range(1..HALF)) % HALF].map(|index| standing[index].point);
            // The best stride for a Gaussian, or somewhat less.
            let stride = 2.38 / (2.0 * free.len() as f64).sqrt() * choices.random_range(0.4..1.2);
            let point = std::array::from_fn(|coordinate| {
                chain.point[coordinate] + stride * (to[coordinate] - from[coordinate])
            });
            (shaken(point, 0.01), chain.chi_squared - 2.0 * choices.random::<f64>().ln())
        };
        let proposals: Vec<(Point, f64)> = moving.iter().map(propose).collect();
        moving.par_iter_mut().zip(proposals).with_max_len(1).for_each(|(chain, (point, highest))| {
            let chi_squared = chi_squared(&point);
            if chi_squared < highest {
                *chain = Chain { point, chi_squared };
            }
        });
        if step >= 2 * SETTLING_STEPS && (step / 2).is_multiple_of(THINNING) {
            kept.extend(moving.iter().map(|chain| chain.point));
        }
    }
    Ok(kept)
}

#[cfg(test)]
mod tests {
    use super::{Point, walk};
    use crate::base::log::Log;
    use crate::base::math::mean;

    /// The rms of each coordinate's samples, for a narrow, tilted Gaussian. The second coordinate is fixed.
    fn widths() -> Point {
        let chi_squared = |x: &Point| {
            (x[0] / 2.0).powi(2)
                + ((x[7] - x[0]) / 0.2).powi(2)
                + x[2..7].iter().map(|x| (x / 0.5).powi(2)).sum::<f64>()
        };
        let free = [0, 2, 3, 4, 5, 6, 7].map(|coordinate| (coordinate, 1.0));
        let points = walk(Point::default(), &free, chi_squared, &Log::new(true)).unwrap();
        std::array::from_fn(|coordinate| mean(points.iter().map(|point| point[coordinate].powi(2))).sqrt())
    }

    #[test]
    fn the_chains_find_the_widths_of_a_narrow_tilted_gaussian() {
        let widths = widths();
        assert!((widths[0] / 2.0 - 1.0).abs() < 0.15 && (widths[4] / 0.5 - 1.0).abs() < 0.15, "{widths:?}");
    }

    #[test]
    fn a_fixed_coordinate_stays_where_it_is() {
        assert_eq!(widths()[1], 0.0);
    }
}
