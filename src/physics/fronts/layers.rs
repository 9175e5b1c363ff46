//! The layers behind a front, and how a particle's flux is spread through them.

use super::FrontSample;
use super::sample::DepthDistribution;
use crate::base::math::quick_exp;
use crate::base::ranks::Ranks;
use crate::base::units::KPC;
use crate::physics::emission::AgeingCurve;

/// The emission of a steady shock is followed this far behind it.
pub(crate) const STEADY_DEPTH: f64 = 1500.0 * KPC;
/// Deep layers are this share of their depth thick.
const GROWTH: f64 = 0.15;
/// A depth distribution is followed over this many of its widths.
const DISTRIBUTION_REACH: f64 = 8.0;

pub(crate) struct Layers {
    /// Depths in cm, from 0 up.
    pub edges: Vec<f64>,
}

impl Layers {
    /// Enough for all ranks' `samples`, and none thinner than `finest`.
    pub(crate) fn new(finest: f64, samples: &[FrontSample], ranks: Ranks) -> Self {
        Self::down_to(finest, ranks.reduce(samples.iter().map(deepest).fold(finest, f64::max), f64::max))
    }

    pub(crate) fn down_to(finest: f64, deepest: f64) -> Self {
        let next = |edge: &f64| (*edge < deepest).then(|| edge + finest.max(GROWTH * edge));
        Self { edges: std::iter::successors(Some(0.0), next).collect() }
    }

    pub(crate) fn count(&self) -> usize {
        self.edges.len() - 1
    }

    /// A particle's gas per depth in each layer that it reaches, in any unit.
    pub(crate) fn gas_per_depth(&self, sample: &FrontSample) -> Vec<f64> {
        let reached = self.edges.partition_point(|edge| *edge < deepest(sample)).clamp(1, self.count());
        let Some(DepthDistribution { depth, width }) = sample.depths else { return vec![1.0; reached] };
        let beyond = |edge: f64| 1.0 / (1.0 + quick_exp((edge - depth) / width));
        let mut left = beyond(0.0);
        let per_depth = |ends: &[f64]| {
            let before = std::mem::replace(&mut left, beyond(ends[1]));
            (before - left) / (ends[1] - ends[0])
        };
        self.edges.windows(2).take(reached).map(per_depth).collect()
    }

    /// Of flux that has these `shares` in the layers.
    pub(crate) fn mean_depth(&self, shares: &[f64]) -> f64 {
        shares.iter().zip(self.edges.windows(2)).map(|(share, ends)| share * (0.5 * (ends[0] + ends[1]))).sum()
    }

    /// Each layer's share of the flux of this `gas`, whose electrons live for a `cooling_length` behind the front.
    pub(crate) fn flux_shares(&self, gas: &[f64], ageing: AgeingCurve, cooling_length: f64, shares: &mut [f64]) {
        if !cooling_length.is_finite() {
            return self.shares_by(gas, |[near, far]| far - near, shares);
        }
        let reached = &mut shares[..gas.len()];
        let per_length = cooling_length.recip();
        reached.iter_mut().zip(&self.edges[1..]).for_each(|(age, far)| *age = far * per_length);
        ageing.flux_left_in_place(reached);
        let mut before = 1.0;
        for (share, gas) in reached.iter_mut().zip(gas) {
            let left = *share;
            *share = gas * (before - left).max(0.0);
            before = left;
        }
        normalise(shares);
    }

    /// The same for any electrons, by the flux that is `given_off` between two depths.
    pub(crate) fn shares_by(&self, gas: &[f64], given_off: impl Fn([f64; 2]) -> f64, shares: &mut [f64]) {
        for ((share, gas), ends) in shares.iter_mut().zip(gas).zip(self.edges.windows(2)) {
            *share = gas * given_off([ends[0], ends[1]]);
        }
        normalise(shares);
    }
}

/// Flux that no layer gives off lies at the front.
fn normalise(shares: &mut [f64]) {
    let sum: f64 = shares.iter().sum();
    if sum > 0.0 {
        shares.iter_mut().for_each(|share| *share /= sum);
    } else {
        shares[0] = 1.0;
    }
}

fn deepest(sample: &FrontSample) -> f64 {
    sample.depths.map_or(STEADY_DEPTH, |depths| depths.depth.max(0.0) + DISTRIBUTION_REACH * depths.width)
}
