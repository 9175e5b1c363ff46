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
use std::sync::Mutex;

/// A particle has found its front where patches cover the second of these shares of its support, and none below the first.
const COVERAGE: [f64; 2] = [0.05, 0.2];
/// The same for a point that must lie well within a front's edge.
const WHOLE_COVERAGE: [f64; 2] = [0.5, 0.85];

#[derive(Clone)]
pub(crate) struct FrontSurface {
    pub patches: Vec<SurfacePatch>,
    neighbours: Neighbours,
}

/// The latest surface of one snapshot, with what it was fitted to. Views that hold the same samples share it.
#[derive(Default)]
pub(crate) struct SurfaceCache(Mutex<Option<CachedSurface>>);

struct CachedSurface {
    geometries: Vec<SampleGeometry>,
    period: Option<DVec3>,
    surface: FrontSurface,
}

impl SurfaceCache {
    /// As [`FrontSurface::through`].
    pub(crate) fn through(&self, samples: Vec<FrontSample>, period: Option<DVec3>, ranks: Ranks) -> FrontSurface {
        let geometries = geometries_of(samples, ranks);
        let latest = || self.0.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        if let Some(known) = latest().as_ref().filter(|known| known.geometries == geometries && known.period == period)
        {
            return known.surface.clone();
        }
        let surface = FrontSurface::fitted(&geometries, period, ranks);
        *latest() = Some(CachedSurface { geometries, period, surface: surface.clone() });
        surface
    }
}

/// Of all ranks' `samples`, in an order that depends on nothing else.
fn geometries_of(samples: Vec<FrontSample>, ranks: Ranks) -> Vec<SampleGeometry> {
    let usable = samples.into_iter().filter(|sample| sample.weight > 0.0 && sample.normal != DVec3::ZERO);
    let mut geometries = ranks.gather(usable.map(SampleGeometry::of).collect());
    geometries.par_sort_unstable_by_key(|geometry| geometry.point.to_array().map(f64::to_bits));
    geometries
}

impl FrontSurface {
    /// Each rank brings its own `samples`, and gets the whole surface.
    pub(crate) fn through(samples: Vec<FrontSample>, period: Option<DVec3>, ranks: Ranks) -> Self {
        Self::fitted(&geometries_of(samples, ranks), period, ranks)
    }

    fn fitted(geometries: &[SampleGeometry], period: Option<DVec3>, ranks: Ranks) -> Self {
        let nodes = find_nodes(geometries, period, ranks);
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

    /// Each patch gets the speed with which it meets the same front in the `other` surface, which is an `interval` later
    /// or earlier. The recorded speeds are off by some percent, and two fronts that miss each other blend into a wider one.
    pub(crate) fn meeting(mut self, other: &Self, interval: f64) -> Self {
        for patch in &mut self.patches {
            let expected = patch.centre + patch.normal * (patch.speed * interval);
            let is_alike =
                |own: &SurfacePatch| agreement(own.normal, patch.normal) * likeness(own.mach, patch.mach) > 0.5;
            patch.speed += other.nearest(expected, patch.support, is_alike).map_or(0.0, |(depth, _)| depth / interval);
        }
        self
    }

    /// How far behind the nearest front a `point` lies, and that front's normal. Only patches within `reach` that
    /// `count` are looked at.
    pub(crate) fn nearest(
        &self,
        point: DVec3,
        reach: f64,
        count: impl Fn(&SurfacePatch) -> bool,
    ) -> Option<(f64, DVec3)> {
        let near = self.neighbours.within(point, reach).into_iter().filter(|(index, _)| count(&self.patches[*index]));
        let (index, offset) = near.min_by(|a, b| a.1.length_squared().total_cmp(&b.1.length_squared()))?;
        Some(self.patches[index].depth_of(-offset))
    }

    /// The patches within a `support` of a `point` of a front, each with its share. Near the front's edge these fade
    /// out, so that nothing is moved along it.
    pub(crate) fn shares_within_edge(&self, point: DVec3, normal: DVec3, support: f64) -> Vec<(usize, f64)> {
        let (tolerance, depths) = (0.5 * support, None);
        let (speed, mach, weight, outflow_speed, sharp_share) = (0.0, 0.0, 0.0, 0.0, 1.0);
        let sample =
            FrontSample { point, tolerance, normal, speed, mach, support, weight, outflow_speed, depths, sharp_share };
        self.shares_by_normal(&sample, WHOLE_COVERAGE)
    }

    /// The patches near a sample, each with its share of the particle's flux. What those lack of its sharp share has
    /// found no front.
    pub(crate) fn shares(&self, sample: &FrontSample) -> Vec<(usize, f64)> {
        let mut shares = self.shares_by_normal(sample, COVERAGE);
        let left = sample.sharp_share - shares.iter().map(|(_, share)| share).sum::<f64>();
        // Where a shock meets another flow, some of its particles measure a wrong normal.
        if left > 1e-9 && sample.normal != DVec3::ZERO {
            shares.extend(
                self.shares_by_normal(&FrontSample { normal: DVec3::ZERO, sharp_share: left, ..*sample }, COVERAGE),
            );
        }
        shares
    }

    fn shares_by_normal(&self, sample: &FrontSample, coverage: [f64; 2]) -> Vec<(usize, f64)> {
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
        let found = smooth_step(coverage[0], coverage[1], covered / (FRAC_PI_4 * sample.support.powi(2)));
        shares.iter_mut().for_each(|(_, share)| *share *= sample.sharp_share * found / covered);
        shares
    }
}
