//! Diffusion in momentum behind a thin front, where it depends on the time since the gas has crossed.
//!
//! A particle in a crossing stands for gas of many ages. So one spectrum is followed from the front through all of them, and
//! the particle's is the mean over its ages.

use super::cells::CellWidth;
use super::momentum_map::MomentumMap;
use super::splitting::MOST_DIFFUSION;
use super::{Bins, Cohort, Diffusion, DiffusionModel, Grid, Species};
use crate::physics::shocks::AgeInterval;
use crate::physics::turbulence::Cascade;

/// The diffusion within the first stage. The youngest gas has all the fastest electrons, so the stages start short.
const FIRST_DIFFUSION: f64 = 0.002;
/// Less than this over all the ages is left out.
const NEGLIGIBLE_DIFFUSION: f64 = 1e-4;
/// A stage whose ages differ by less than this factor is the mean of its two ends.
const NARROW_STAGE: f64 = 1.3;
/// The expansion behind a front is followed over at most this change of ln p.
const MOST_EXPANSION: f64 = 0.5;

/// The fall of ln p in gas of this `age`, whose ln ρ falls at the `expansion_rate`.
pub(crate) fn shrinkage(expansion_rate: f64, age: f64) -> f64 {
    (expansion_rate * age / 3.0).clamp(-MOST_EXPANSION, MOST_EXPANSION)
}

/// The gas behind a front, as one species finds it. All is in cgs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Downstream {
    pub model: DiffusionModel,
    pub species: Species,
    /// Both just behind the front: the turbulence, and the energy per gram of all those that share in its cascade.
    pub cascade: Cascade,
    pub energy: f64,
    /// β.
    pub loss_rate: f64,
    /// −d ln ρ/dt.
    pub expansion_rate: f64,
}

/// The spectrum from one age to a later one.
pub(crate) struct Stage<'a> {
    pub ages: [f64; 2],
    pub ends: [&'a Bins; 2],
    /// The first of those after half of the stage's diffusion, and none of its losses.
    half_diffused: &'a Bins,
    /// The energy that diffusion has given until each end.
    gained: [f64; 2],
}

impl Downstream {
    /// Between two `ages`, for cosmic rays whose energy has grown by this factor.
    fn diffusion(&self, ages: [f64; 2], growth: f64) -> Diffusion {
        self.model.over(ages[1] - ages[0], self.species, growth * self.energy, self.cascade.mean_power(ages))
    }

    /// Whether diffusion matters up to this `age`.
    pub(crate) fn matters(&self, age: f64) -> bool {
        self.energy > 0.0 && self.diffusion([0.0, age], 1.0).amount > NEGLIGIBLE_DIFFUSION
    }

    /// The factor on all momenta, and ∫ β dt, between two `ages`.
    fn changes(&self, ages: [f64; 2]) -> (f64, f64) {
        let [first, last] = ages.map(|age| shrinkage(self.expansion_rate, age));
        ((first - last).exp(), self.loss_rate * (ages[1] - ages[0]))
    }

    /// Takes the spectrum at the `front` to the `oldest` age. A stage that starts at some age ends by its `latest_end`.
    pub(crate) fn follow(
        &self,
        (grid, front): (&Grid, &Bins),
        oldest: f64,
        latest_end: impl Fn(f64) -> f64,
        mut visit: impl FnMut(Stage),
    ) {
        let mut bins = front.clone();
        let (mut age, mut so_far, mut gained) = (0.0, 0.0f64, 0.0);
        while age < oldest && !bins.is_empty() {
            let growth = bins.total_energy() / front.total_energy();
            let wanted = so_far.clamp(FIRST_DIFFUSION, MOST_DIFFUSION);
            let mut end = latest_end(age).min(oldest);
            let mut diffusion = self.diffusion([age, end], growth);
            while diffusion.amount > 1.1 * wanted {
                end = age + (end - age) * wanted / diffusion.amount;
                diffusion = self.diffusion([age, end], growth);
            }
            let (gain, loss) = self.changes([age, end]);
            let half_diffused = bins.diffused(grid, diffusion.part(0.5), CellWidth::COARSE);
            let moved = half_diffused.mapped(grid, MomentumMap::IDENTITY.then(gain, loss));
            let last = moved.diffused(grid, diffusion.part(0.5), CellWidth::COARSE);
            let gain =
                (half_diffused.total_energy() - bins.total_energy()) + (last.total_energy() - moved.total_energy());
            visit(Stage {
                ages: [age, end],
                ends: [&bins, &last],
                half_diffused: &half_diffused,
                gained: [gained, gained + gain],
            });
            (bins, age, so_far, gained) = (last, end, so_far + diffusion.amount, gained + gain);
        }
    }

    /// The sum over gas of these `ages`, which each had its share of the spectrum at the `front`, whose tail has this `slope`.
    /// Also the energy that diffusion has given it.
    pub(super) fn mixed(&self, grid: &Grid, front: &Bins, slope: f64, ages: &[AgeInterval]) -> (Bins, f64) {
        let mut sum = Bins::empty(grid);
        let mut gained = 0.0;
        let add = |stage: Stage| {
            let [start, end] = stage.ages;
            let parts: Vec<AgeInterval> = ages.iter().filter_map(|interval| interval.within(start, end)).collect();
            let share: f64 = parts.iter().map(|part| part.share).sum();
            if share == 0.0 {
                return;
            }
            let weighted_age: f64 = parts.iter().map(|part| part.share * 0.5 * (part.youngest + part.oldest)).sum();
            let late = ((weighted_age / share - start) / (end - start)).clamp(0.0, 1.0);
            gained += share * (stage.gained[0] + late * (stage.gained[1] - stage.gained[0]));
            if self.loss_rate == 0.0 || end < NARROW_STAGE * start {
                sum.add_scaled(stage.ends[0], share * (1.0 - late));
                sum.add_scaled(stage.ends[1], share * late);
                return;
            }
            let cohort = |part: &AgeInterval| Cohort {
                share: part.share,
                gain: self.changes([start, 0.5 * (part.youngest + part.oldest)]).0,
                least_loss: self.loss_rate * (part.youngest - start),
                most_loss: self.loss_rate * (part.oldest - start),
                ..Cohort::default()
            };
            sum.add(&stage.half_diffused.cooled(grid, &Vec::from_iter(parts.iter().map(cohort)), slope));
        };
        self.follow((grid, front), oldest_of(ages), |_| f64::INFINITY, add);
        (sum, gained)
    }
}

pub(super) fn oldest_of(ages: &[AgeInterval]) -> f64 {
    ages.iter().map(|interval| interval.oldest).fold(0.0, f64::max)
}

/// What the momentum diffusion of a particle's fresh cosmic rays depends on.
#[derive(Clone, Debug)]
pub(crate) struct FreshDiffusion {
    /// For protons and for electrons.
    pub downstream: [Downstream; 2],
    /// Of the gas that has been heated, in s.
    pub ages: Vec<AgeInterval>,
    /// The cube root of the density just behind the front, over the particle's.
    pub gain_to_front: f64,
}
