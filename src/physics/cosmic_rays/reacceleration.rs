//! What a shock makes of the spectrum that the gas brings (Kang & Ryu 2011).
//!
//! Each particle is spread into a power law of the shock's slope q above its own momentum. Per gram, with k = q − 3,
//!
//! dn₂/dln p = k ∫ (p′/p)ᵏ dn₁ over p′ up to p.
//!
//! That includes the compression, so dn₁ is the spectrum at the upstream density.

use super::momentum_map::MomentumMap;
use super::{Bin, Bins, Cohort, Grid};
use crate::base::math::{GAUSS_NODES, exp_ratio, quick_exp, quick_exp_ratio};
use crate::base::named_arrays::saved;

/// Cooling is undone until the cut-off has risen by this share of the way to infinity, in 1/p.
const MOST_UNDONE: f64 = 0.5;
/// Fossils whose cut-off cools by less than this share are taken to be the same for all cohorts.
const NEGLIGIBLE_COOLING: f64 = 0.01;

/// A particle's mean energy behind a shock of this `slope`, over that ahead, if the grid's top is `room` above it in ln p.
pub(crate) fn energy_factor(slope: f64, room: f64) -> f64 {
    let room = room.max(0.0);
    (slope - 3.0) * room * exp_ratio((4.0 - slope) * room)
}

impl Bins {
    /// Behind a shock of this `slope`, up to the top of the grid.
    pub(crate) fn reaccelerated(&self, grid: &Grid, slope: f64) -> Self {
        if self.is_empty() {
            return self.clone();
        }
        let power = slope - 3.0;
        let mut output = Self { floor: self.floor, cutoff: self.cutoff.max(grid.p_max()), ..Self::empty(grid) };
        // The particles that have been lifted past the present momentum. dn₂/dln p is k times as many.
        let mut lifted = 0.0;
        for index in grid.bin_of(self.floor)..grid.bins() {
            let (low, high) = grid.span(index, output.floor, output.cutoff);
            let own = Bin { low, ..self.quick_bin(grid, index).0 };
            let own = if own.number > 0.0 { own } else { Bin { high: low, ..own } };
            let above = Bin { low: own.high, high, ..Bin::default() };
            for part in [own, above].iter().filter(|part| part.high > part.low) {
                let (number, energy) = lift_through(part, power, &mut lifted);
                output.number[index] += number;
                output.energy[index] += energy;
            }
        }
        output
    }
}

/// The number and energy that end up within a `bin`, which may be empty. `lifted` goes from its lower edge to its upper.
fn lift_through(bin: &Bin, power: f64, lifted: &mut f64) -> (f64, f64) {
    let width = (bin.high / bin.low).ln();
    let norm = bin.norm();
    let entering = *lifted;
    let lifted_at =
        |x: f64| quick_exp(-power * x) * (entering + norm * x * quick_exp_ratio((3.0 - bin.slope + power) * x));
    *lifted = lifted_at(width);
    let number = (bin.number + entering - *lifted).max(0.0);
    // The number is exact, and the mean momentum a quadrature.
    let panels = (width * power.max(3.0)).ceil();
    let mut weights = f64::MIN_POSITIVE;
    let mut moment = 0.0;
    for place in (0..panels as usize).flat_map(|panel| GAUSS_NODES.map(|node| panel as f64 + node)) {
        let x = width * place / panels;
        let weight = lifted_at(x);
        weights += weight;
        moment += weight * quick_exp(x);
    }
    (number, number * bin.low * moment / weights)
}

saved! {
    /// How far the re-acceleration in one particle's crossing has come.
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    pub(crate) struct Reacceleration {
        /// The shock's q.
        pub slope: f64,
        /// The share of the fossils that has been re-accelerated.
        pub share: f64,
        /// The energy that each species has gained beyond compression, in m c² per gram.
        pub gained: [f64; 2],
        /// The cube roots of the compression from upstream to the particle's density, and from there to just behind the front.
        pub gain_so_far: f64,
        pub gain_to_front: f64,
        /// The electrons' β upstream, over that behind the front.
        pub upstream_cooling: f64,
    }
}

/// The fossils of a particle in a crossing: those ahead of the thin front, and those behind it.
pub(super) struct SplitFossils {
    pub upstream_part: Bins,
    pub reaccelerated: Bins,
}

/// The `fossils` of a particle that has been compressed by `gain` cubed, as they were upstream before they had
/// cooled by the last `loss`.
pub(super) fn upstream_spectrum(grid: &Grid, fossils: &Bins, gain: f64, loss: f64) -> Bins {
    fossils.mapped(grid, MomentumMap { scale: gain, loss: -loss.min(MOST_UNDONE * gain / fossils.cutoff) })
}

fn rest_of(share: f64) -> f64 {
    if share < 1.0 - 1e-9 { 1.0 - share } else { 0.0 }
}

impl Reacceleration {
    /// `cohorts` are the ages of the gas that has passed the front, if this species cools.
    pub(super) fn convert(&self, grid: &Grid, fossils: &Bins, cohorts: Option<&[Cohort]>) -> SplitFossils {
        let (share, reaccelerated) = match cohorts {
            Some(cohorts) => (self.share * self.past_the_front(cohorts), self.cooled(grid, fossils, cohorts)),
            None => {
                let to_particle = MomentumMap { scale: self.gain_to_front, loss: 0.0 };
                (self.share, self.at_front(grid, fossils, 0.0).mapped(grid, to_particle).scaled(grid, self.share))
            }
        };
        SplitFossils { upstream_part: fossils.scaled(grid, rest_of(share)), reaccelerated }
    }

    /// The same, but the re-accelerated ones are those of all the heated gas, as they were just behind the front.
    pub(super) fn split_at_front(&self, grid: &Grid, fossils: &Bins, cohorts: &[Cohort]) -> SplitFossils {
        SplitFossils {
            upstream_part: fossils.scaled(grid, rest_of(self.share * self.past_the_front(cohorts))),
            reaccelerated: self.at_front(grid, fossils, 0.0).scaled(grid, self.share),
        }
    }

    /// Of the gas that has been heated. A smoothed shock's heating runs ahead of the thin front.
    pub(super) fn past_the_front(&self, cohorts: &[Cohort]) -> f64 {
        cohorts.iter().map(|cohort| cohort.share).sum::<f64>() / self.gain_to_front
    }

    /// For the gas that crossed the front `loss` ago, in ∫ β dt behind it.
    fn at_front(&self, grid: &Grid, fossils: &Bins, loss: f64) -> Bins {
        upstream_spectrum(grid, fossils, self.gain_so_far, loss * self.upstream_cooling).reaccelerated(grid, self.slope)
    }

    /// The fossils were younger when the older cohorts met the front. Each takes its own mixture of two ages.
    fn cooled(&self, grid: &Grid, fossils: &Bins, cohorts: &[Cohort]) -> Bins {
        let age = |cohort: &Cohort| 0.5 * (cohort.least_loss + cohort.most_loss);
        let total: f64 = cohorts.iter().map(|cohort| cohort.share).sum();
        let long_ago = 2.0 * cohorts.iter().map(|cohort| cohort.share * age(cohort)).sum::<f64>() / total;
        let of_age = |loss: f64, weight: &dyn Fn(&Cohort) -> f64| {
            let share = |cohort: &Cohort| cohort.share * weight(cohort) * self.share / self.gain_to_front;
            let cohorts: Vec<Cohort> =
                cohorts.iter().map(|cohort| Cohort { share: share(cohort), ..*cohort }).collect();
            self.at_front(grid, fossils, loss).cooled(grid, &cohorts, self.slope)
        };
        if total == 0.0 {
            return Bins::empty(grid);
        } else if long_ago * fossils.cutoff < NEGLIGIBLE_COOLING {
            return of_age(0.0, &|_| 1.0);
        }
        let earliness = |cohort: &Cohort| (age(cohort) / long_ago).min(1.0);
        let mut bins = of_age(0.0, &|cohort| 1.0 - earliness(cohort));
        bins.add(&of_age(long_ago, &earliness));
        bins
    }
}
