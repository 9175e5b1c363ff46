//! All fronts together, and the part of them that each particle's flux goes to.

use super::chart::NODE_REACH;
use super::neighbours::Neighbours;
use super::node::{Mark, Node, find_nodes};
use super::{Chart, Trace, agreement, closeness, taper};
use crate::base::math::smooth_step;
use crate::base::ranks::Ranks;
use glam::DVec3;
use rayon::prelude::{IntoParallelRefIterator, ParallelIterator, ParallelSliceMut};
use std::f64::consts::FRAC_PI_4;

/// A particle has found its front where charts cover the second of these shares of its support, and none below the first.
const COVERAGE: [f64; 2] = [0.05, 0.2];

pub(crate) struct Surface {
    pub charts: Vec<Chart>,
    neighbours: Neighbours,
}

impl Surface {
    /// Each rank brings its own `traces`, and gets the whole surface.
    pub(crate) fn through(traces: Vec<Trace>, period: Option<DVec3>, ranks: Ranks) -> Self {
        let telling = traces.into_iter().filter(|trace| trace.weight > 0.0 && trace.normal != DVec3::ZERO);
        let mut marks = ranks.gather(telling.map(Mark::of).collect());
        marks.par_sort_unstable_by_key(|mark| mark.point.to_array().map(f64::to_bits));
        let nodes = find_nodes(&marks, period, ranks);
        let neighbours = Neighbours::new(nodes.iter().map(|node| node.point), period);
        let chart = |node: &Node| {
            let near = neighbours.within(node.point, NODE_REACH * node.support);
            Chart::new(node, &Vec::from_iter(near.into_iter().map(|(index, offset)| (&nodes[index], offset))))
        };
        Self { charts: nodes.par_iter().map(chart).collect(), neighbours }
    }

    /// The fronts a short `time` later, or earlier. Particles still find their charts as they were.
    pub(crate) fn after(mut self, time: f64) -> Self {
        self.charts.iter_mut().for_each(|chart| chart.advance(time));
        self
    }

    /// The charts near a trace, each with its share of the particle's flux. What those lack of its sharp share has
    /// found no front.
    pub(crate) fn shares(&self, trace: &Trace) -> Vec<(usize, f64)> {
        let mut shares = self.shares_by_normal(trace);
        let left = trace.sharp_share - shares.iter().map(|(_, share)| share).sum::<f64>();
        // Where a shock meets another flow, some of its particles measure a wrong normal.
        if left > 1e-9 && trace.normal != DVec3::ZERO {
            shares.extend(self.shares_by_normal(&Trace { normal: DVec3::ZERO, sharp_share: left, ..*trace }));
        }
        shares
    }

    fn shares_by_normal(&self, trace: &Trace) -> Vec<(usize, f64)> {
        let near = self.neighbours.within(trace.point, trace.support.hypot(trace.tolerance));
        let covered_by = |(index, offset): (usize, DVec3)| {
            let chart = &self.charts[index];
            let off_the_front = offset.dot((chart.normal + trace.normal).normalize_or_zero());
            let aside_squared = offset.length_squared() - off_the_front * off_the_front;
            let agreement = if trace.normal == DVec3::ZERO { 1.0 } else { agreement(chart.normal, trace.normal) };
            let likeness = agreement * closeness(off_the_front, trace.tolerance);
            (index, chart.area * taper(aside_squared / trace.support.powi(2)) * likeness)
        };
        let mut shares: Vec<_> = near.into_iter().map(covered_by).filter(|(_, area)| *area > 0.0).collect();
        let covered: f64 = shares.iter().map(|(_, area)| area).sum();
        // Over a whole plane the taper adds up to π/4.
        let found = smooth_step(COVERAGE[0], COVERAGE[1], covered / (FRAC_PI_4 * trace.support.powi(2)));
        shares.iter_mut().for_each(|(_, share)| *share *= trace.sharp_share * found / covered);
        shares
    }
}
