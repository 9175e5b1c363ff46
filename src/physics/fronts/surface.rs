//! All fronts together, and the part of them that each particle's flux goes to.

use super::neighbours::Neighbours;
use super::node::{SampleGeometry, SurfaceNode, find_nodes};
use super::patch::NODE_REACH;
use super::{FrontSample, SurfacePatch, agreement, closeness, likeness, taper};
use crate::base::math::smooth_step;
use crate::base::ranks::Ranks;
use glam::DVec3;
use rayon::prelude::{IntoParallelRefIterator, ParallelIterator, ParallelSliceMut};
use std::f64::consts::FRAC_PI_4;

/// A particle has found its front where patches cover the second of these shares of its support, and none below the first.
const COVERAGE: [f64; 2] = [0.05, 0.2];

pub(crate) struct FrontSurface {
    pub patches: Vec<SurfacePatch>,
    neighbours: Neighbours,
}

impl FrontSurface {
    /// Each rank brings its own `samples`, and gets the whole surface.
    pub(crate) fn through(samples: Vec<FrontSample>, period: Option<DVec3>, ranks: Ranks) -> Self {
        let usable = samples.into_iter().filter(|sample| sample.weight > 0.0 && sample.normal != DVec3::ZERO);
        let mut geometries = ranks.gather(usable.map(SampleGeometry::of).collect());
        geometries.par_sort_unstable_by_key(|geometry| geometry.point.to_array().map(f64::to_bits));
        let nodes = find_nodes(&geometries, period, ranks);
        let neighbours = Neighbours::new(nodes.iter().map(|node| node.point), period);
        let patch = |node: &SurfaceNode| {
            let near = neighbours.within(node.point, NODE_REACH * node.support);
            SurfacePatch::new(node, &Vec::from_iter(near.into_iter().map(|(index, offset)| (&nodes[index], offset))))
        };
        Self { patches: nodes.par_iter().map(patch).collect(), neighbours }
    }

    /// The fronts a short `time` later, or earlier. Particles still find their patches as they were.
    pub(crate) fn after(mut self, time: f64) -> Self {
        self.patches.iter_mut().for_each(|patch| patch.advance(time));
        self
    }

    /// The patches near a sample, each with its share of the particle's flux. What those lack of its sharp share has
    /// found no front.
    pub(crate) fn shares(&self, sample: &FrontSample) -> Vec<(usize, f64)> {
        let mut shares = self.shares_by_normal(sample);
        let left = sample.sharp_share - shares.iter().map(|(_, share)| share).sum::<f64>();
        // Where a shock meets another flow, some of its particles measure a wrong normal.
        if left > 1e-9 && sample.normal != DVec3::ZERO {
            shares.extend(self.shares_by_normal(&FrontSample { normal: DVec3::ZERO, sharp_share: left, ..*sample }));
        }
        shares
    }

    fn shares_by_normal(&self, sample: &FrontSample) -> Vec<(usize, f64)> {
        let near = self.neighbours.within(sample.point, sample.support.hypot(sample.tolerance));
        let covered_by = |(index, offset): (usize, DVec3)| {
            let patch = &self.patches[index];
            let off_the_front = offset.dot((patch.normal + sample.normal).normalize_or_zero());
            let aside_squared = offset.length_squared() - off_the_front * off_the_front;
            let agreement = if sample.normal == DVec3::ZERO { 1.0 } else { agreement(patch.normal, sample.normal) };
            let same_front = agreement * closeness(off_the_front, sample.tolerance) * likeness(patch.mach, sample.mach);
            (index, patch.area * taper(aside_squared / sample.support.powi(2)) * same_front)
        };
        let mut shares: Vec<_> = near.into_iter().map(covered_by).filter(|(_, area)| *area > 0.0).collect();
        let covered: f64 = shares.iter().map(|(_, area)| area).sum();
        // Over a whole plane the taper adds up to π/4.
        let found = smooth_step(COVERAGE[0], COVERAGE[1], covered / (FRAC_PI_4 * sample.support.powi(2)));
        shares.iter_mut().for_each(|(_, share)| *share *= sample.sharp_share * found / covered);
        shares
    }
}
