//! Samples of any density on the unit cube.
//!
//! A population is led from the flat prior to the posterior by tempering (Del Moral, Doucet & Jasra 2006), which finds all
//! modes and their weights. Chains then start from it, and step along differences of earlier samples (ter Braak & Vrugt
//! 2008) until they agree with each other.

use crate::base::error::{Error, Result};
use crate::base::log::Log;
use crate::base::math::{find_root, generator, mean};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::{IntoParallelRefMutIterator, ParallelIterator};
use serde::Serialize;

pub(super) type Point<const N: usize> = [f64; N];

#[derive(Clone, Copy)]
pub(super) struct Density<'a, const N: usize> {
    /// −2 ln of it.
    pub deviance: &'a (dyn Fn(&Point<N>) -> f64 + Sync),
    /// It depends on so many of the first coordinates. The others stay 0.
    pub dimensions: usize,
}

const POPULATION: usize = 1000;
/// It is drawn from at most so many points of the prior for each member.
const MOST_DRAWS: usize = 200;
/// Each tempering keeps this share of the population's effective size, and is followed by so many steps.
const KEPT_SHARE: f64 = 0.5;
const STEPS_AFTER_TEMPERING: usize = 12;
const CHAINS: usize = 24;
/// The chains are compared after each round of so many steps. Every so many is kept.
const ROUND: usize = 2000;
const THINNING: usize = 25;
const ROUNDS: [usize; 2] = [2, 50];
/// They have converged once Gelman and Rubin's split R̂ is below this in every coordinate.
const CONVERGED: f64 = 1.03;

#[derive(Clone, Copy, Debug, Serialize)]
pub(super) struct Convergence {
    pub has_converged: bool,
    pub r_hat: f64,
    pub chains: usize,
    pub steps: usize,
    /// The least of any coordinate.
    pub effective_samples: f64,
}

#[derive(Clone)]
struct Walker<const N: usize> {
    point: Point<N>,
    deviance: f64,
    random: ChaCha8Rng,
    kept: Vec<Point<N>>,
}

/// Moves some of a `point`'s coordinates by up to `stride` times the best share of a difference within the `archive`.
/// The move is symmetric, since the cube wraps around.
pub(super) fn step<const N: usize>(
    mut point: Point<N>,
    archive: &[Point<N>],
    (dimensions, stride): (usize, f64),
    random: &mut ChaCha8Rng,
) -> Point<N> {
    let [from, to] = [(); 2].map(|()| &archive[random.random_range(0..archive.len())]);
    let share = [0.15, 0.3, 0.6, 1.0][random.random_range(0..4)];
    let mut moves: [bool; N] = std::array::from_fn(|axis| axis < dimensions && random.random_bool(share));
    moves[random.random_range(0..dimensions)] = true;
    let count = moves.iter().filter(|moves| **moves).count() as f64;
    // A whole difference leads from one mode to another.
    let gain = if random.random_bool(0.1) { 1.0 } else { 2.38 / (2.0 * count).sqrt() * random.random_range(0.2..1.1) };
    for axis in (0..N).filter(|axis| moves[*axis]) {
        point[axis] =
            (point[axis] + stride * gain * (to[axis] - from[axis]) + random.random_range(-1e-4..1e-4)).rem_euclid(1.0);
    }
    point
}

impl<const N: usize> Walker<N> {
    /// With the likelihood to this `power`.
    fn walk(&mut self, steps: usize, archive: &[Point<N>], power: f64, density: Density<N>) {
        for _ in 0..steps {
            let point = step(self.point, archive, (density.dimensions, 1.0), &mut self.random);
            let new = (density.deviance)(&point);
            if power * (new - self.deviance) < -2.0 * self.random.random::<f64>().ln() {
                (self.point, self.deviance) = (point, new);
            }
        }
    }
}

pub(super) fn sample<const N: usize>(
    density: Density<N>,
    seed: u64,
    log: &Log,
) -> Result<(Vec<Point<N>>, Convergence)> {
    let population = temper(density, seed, log)?;
    let mut archive: Vec<Point<N>> = population.iter().map(|walker| walker.point).collect();
    let mut chains: Vec<Walker<N>> = population.into_iter().step_by(POPULATION / CHAINS).take(CHAINS).collect();
    for round in 1.. {
        log.check_stop()?;
        chains.par_iter_mut().for_each(|chain| {
            for _ in 0..ROUND / THINNING {
                chain.walk(THINNING, &archive, 1.0, density);
                chain.kept.push(chain.point);
            }
        });
        archive.extend(chains.iter().flat_map(|chain| chain.kept.iter().rev().take(ROUND / THINNING).step_by(4)));
        if round == ROUNDS[1] || (round >= ROUNDS[0] && convergence(&chains).has_converged) {
            break;
        }
    }
    let convergence = convergence(&chains);
    Ok((chains.into_iter().flat_map(|chain| chain.kept).collect(), convergence))
}

fn temper<const N: usize>(density: Density<N>, seed: u64, log: &Log) -> Result<Vec<Walker<N>>> {
    let mut streams = (0..).map(|stream| generator(seed, stream));
    let new = |random: ChaCha8Rng| Walker { point: [0.0; N], deviance: f64::INFINITY, random, kept: Vec::new() };
    let mut walkers: Vec<Walker<N>> = streams.by_ref().take(POPULATION).map(new).collect();
    walkers.par_iter_mut().for_each(|walker| {
        for _ in 0..MOST_DRAWS {
            walker.point =
                std::array::from_fn(|axis| if axis < density.dimensions { walker.random.random() } else { 0.0 });
            walker.deviance = (density.deviance)(&walker.point);
            if walker.deviance.is_finite() {
                break;
            }
        }
    });
    let mut power = 0.0;
    while power < 1.0 {
        log.check_stop()?;
        let least = walkers.iter().map(|walker| walker.deviance).fold(f64::INFINITY, f64::min);
        if !least.is_finite() {
            return Err(Error::Input("no binary merger has fronts where these relics are; check their regions, and which `front` each lies on".into()));
        }
        let weights = |rise: f64| walkers.iter().map(move |walker| (-0.5 * rise * (walker.deviance - least)).exp());
        let kept_share =
            |rise: f64| weights(rise).sum::<f64>().powi(2) / weights(2.0 * rise).sum::<f64>() / POPULATION as f64;
        let rise = match kept_share(1.0 - power) > KEPT_SHARE {
            true => 1.0 - power,
            false => find_root(|ln_rise| kept_share(ln_rise.exp()) - KEPT_SHARE, -25.0, (1.0 - power).ln()).exp(),
        };
        power = if rise >= 1.0 - power { 1.0 } else { power + rise };
        // Systematic resampling.
        let per_weight = POPULATION as f64 / weights(rise).sum::<f64>();
        let mut passed = 0.5;
        let mut chosen = Vec::new();
        for (walker, weight) in walkers.iter().zip(weights(rise)) {
            passed += weight * per_weight;
            chosen.resize((passed as usize).max(chosen.len()), walker);
        }
        walkers = chosen
            .into_iter()
            .zip(streams.by_ref())
            .map(|(walker, random)| Walker { random, ..walker.clone() })
            .collect();
        let archive: Vec<Point<N>> = walkers.iter().map(|walker| walker.point).collect();
        walkers.par_iter_mut().for_each(|walker| walker.walk(STEPS_AFTER_TEMPERING, &archive, power, density));
    }
    Ok(walkers)
}

fn convergence<const N: usize>(chains: &[Walker<N>]) -> Convergence {
    let length = chains[0].kept.len() / 2;
    let halves: Vec<&[Point<N>]> = chains.iter().flat_map(|chain| chain.kept.chunks_exact(length)).collect();
    let mean_and_variance = |values: &[f64]| {
        let centre = mean(values.iter().copied());
        (centre, values.iter().map(|value| (value - centre).powi(2)).sum::<f64>() / (values.len() - 1) as f64)
    };
    // The variance of the halves' means, over that within them.
    let ratio = |axis: usize| {
        let of_half = |half: &&[Point<N>]| mean_and_variance(&Vec::from_iter(half.iter().map(|point| point[axis])));
        let (means, variances): (Vec<f64>, Vec<f64>) = halves.iter().map(of_half).unzip();
        mean_and_variance(&means).1 / mean(variances).max(f64::MIN_POSITIVE)
    };
    let worst = (0..N).map(ratio).fold(0.0, f64::max);
    let r_hat = (1.0 - 1.0 / length as f64 + worst).sqrt();
    Convergence {
        has_converged: r_hat < CONVERGED,
        r_hat,
        chains: chains.len(),
        steps: 2 * length * THINNING,
        effective_samples: (halves.len() as f64 * (1.0 + 1.0 / worst).min(length as f64)).round(),
    }
}

#[cfg(test)]
mod tests {
    use super::{Density, Log, Point, sample};
    use crate::base::math::{assert_near, assert_small, mean};

    #[test]
    fn two_separate_modes_get_their_weights_and_their_widths() {
        let mode = |point: &Point<4>, centre: f64| {
            let offsets = [(point[0] - centre) / 0.02, (point[1] - point[0]) / 0.005, (point[2] - 0.5) / 0.05];
            (-0.5 * offsets.iter().map(|offset| offset * offset).sum::<f64>()).exp()
        };
        let deviance = |point: &Point<4>| -2.0 * (3.0 * mode(point, 0.3) + mode(point, 0.7) + 1e-300).ln();
        let (points, convergence) = sample(Density { deviance: &deviance, dimensions: 4 }, 1, &Log::new(true)).unwrap();
        assert!(convergence.has_converged, "{convergence:?}");
        assert_small(mean(points.iter().map(|point| f64::from(point[0] > 0.5))) - 0.25, 0.05);
        assert_near(mean(points.iter().map(|point| (point[2] - 0.5).powi(2))).sqrt(), 0.05, 0.06);
        assert_near(mean(points.iter().map(|point| (point[3] - 0.5).powi(2))), 1.0 / 12.0, 0.06);
    }

    #[test]
    fn chains_that_cannot_move_between_modes_say_so() {
        let needle =
            |point: &Point<2>, centre: f64| ((point[0] - centre).powi(2) + (point[1] - centre).powi(2)) / 1e-12;
        let deviance = |point: &Point<2>| needle(point, 0.3).min(needle(point, 0.7));
        assert!(!sample(Density { deviance: &deviance, dimensions: 2 }, 1, &Log::new(true)).unwrap().1.has_converged);
    }
}
