//! Parameters drawn from their posterior, by chains that step along each other's differences (ter Braak 2006).

use super::data::Data;
use super::likelihood::Likelihood;
use super::merger::Merger;
use super::parameters::{Bounds, Parameters, Point, REACH, STEPS, Space};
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
pub(crate) fn sample(
    merger: &Merger,
    data: &Data,
    bounds: &Bounds,
    best: Parameters,
    log: &Log,
) -> Result<Vec<Parameters>> {
    let likelihood = Likelihood::around(data, &merger.predict(&best, data));
    let pivot = merger.pivot(&best, data);
    let space = Space::new(merger, bounds, best, pivot);
    let centre = space.centre();
    let chi_squared = |point: &Point| {
        if (0..point.len()).any(|coordinate| (point[coordinate] - centre[coordinate]).abs() > REACH[coordinate]) {
            return f64::INFINITY;
        }
        let (parameters, penalty) = space.parameters(point);
        likelihood.chi_squared(&merger.predict(&parameters, data)) + penalty
    };
    let points = walk(centre, &space.free(), chi_squared, log)?;
    let mut random = generator(16, 2);
    let on_true_clock = |point: &Point| {
        let (parameters, _) = space.parameters(point);
        let error = CLOCK_SCATTER * pivot.sweep_time * random.sample::<f64, _>(StandardNormal);
        Parameters { time: bounds.time.clamp(parameters.time + error), ..parameters }
    };
    Ok(points.iter().map(on_true_clock).collect())
}

fn walk(start: Point, free: &[usize], chi_squared: impl Fn(&Point) -> f64 + Sync, log: &Log) -> Result<Vec<Point>> {
    let mut random = generator(16, 0);
    let mut shaken = |mut point: Point, size: f64| {
        free.iter().for_each(|&coordinate| {
            point[coordinate] += size * STEPS[coordinate] * random.sample::<f64, _>(StandardNormal)
        });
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
    use super::{Point, STEPS, walk};
    use crate::base::log::Log;
    use crate::base::math::mean;

    #[test]
    fn the_chains_find_the_widths_of_a_narrow_tilted_gaussian() {
        let scaled =
            |point: &Point| -> Point { std::array::from_fn(|coordinate| point[coordinate] / STEPS[coordinate]) };
        let chi_squared = |point: &Point| {
            let x = scaled(point);
            (x[0] / 2.0).powi(2)
                + ((x[7] - x[0]) / 0.2).powi(2)
                + x[2..7].iter().map(|x| (x / 0.5).powi(2)).sum::<f64>()
        };
        let points = walk([0.0; 8], &[0, 2, 3, 4, 5, 6, 7], chi_squared, &Log::new(true)).unwrap();
        let width = |coordinate: usize| mean(points.iter().map(|point| scaled(point)[coordinate].powi(2))).sqrt();
        assert!(
            (width(0) / 2.0 - 1.0).abs() < 0.15 && (width(4) / 0.5 - 1.0).abs() < 0.15,
            "{} {}",
            width(0),
            width(4)
        );
        assert_eq!(width(1), 0.0);
    }
}
