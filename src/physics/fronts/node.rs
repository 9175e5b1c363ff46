//! Points of a front, found by fitting a sphere to the samples around them (Guennebaud & Gross 2007).

use super::neighbours::Neighbours;
use super::{FrontSample, agreement, closeness, likeness, taper};
use crate::base::ranks::Ranks;
use bytemuck::{Pod, Zeroable};
use glam::DVec3;
use rayon::prelude::{IntoParallelIterator, ParallelIterator};

/// In supports: how close nodes may lie, and how far their spheres reach.
const SPACING: f64 = 0.35;
const FIT_RADIUS: f64 = 1.8;
/// Fewer samples of equal weight make no front. A whole front has about 50 within that reach, and its edge half as many.
const FEWEST_SAMPLES: f64 = 14.0;
const ROUNDS: usize = 3;

/// The part of a sample that the surface is fitted to.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct SampleGeometry {
    pub point: DVec3,
    normal: DVec3,
    tolerance: f64,
    speed: f64,
    mach: f64,
    support: f64,
    weight: f64,
}

impl SampleGeometry {
    pub(super) fn of(FrontSample { point, normal, tolerance, speed, mach, support, weight, .. }: FrontSample) -> Self {
        Self { point, normal, tolerance, speed, mach, support, weight }
    }
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct SurfaceNode {
    pub point: DVec3,
    pub normal: DVec3,
    /// Positive for a front that is spreading out.
    pub curvature: f64,
    pub support: f64,
    pub speed: f64,
    pub mach: f64,
}

/// Nodes that cover all fronts about evenly.
pub(super) fn find_nodes(samples: &[SampleGeometry], period: Option<DVec3>, ranks: Ranks) -> Vec<SurfaceNode> {
    let neighbours = Neighbours::new(samples.iter().map(|sample| sample.point), period);
    let seeds = choose_seeds(samples, &neighbours);
    let own = &seeds[ranks.run_of(seeds.len())];
    ranks.gather(own.into_par_iter().filter_map(|seed| project_on_front(seed, samples, &neighbours)).collect())
}

/// The samples of the most weight, but none close to another along one front.
fn choose_seeds<'a>(samples: &'a [SampleGeometry], neighbours: &Neighbours) -> Vec<&'a SampleGeometry> {
    let mut order: Vec<usize> = (0..samples.len()).collect();
    order.sort_by(|&a, &b| samples[b].weight.total_cmp(&samples[a].weight));
    let mut is_covered = vec![false; samples.len()];
    let mut seeds = Vec::new();
    for index in order {
        if is_covered[index] {
            continue;
        }
        let seed = &samples[index];
        for (other, offset) in neighbours.within(seed.point, seed.tolerance.hypot(SPACING * seed.support)) {
            let sample = &samples[other];
            let is_near = offset.cross(seed.normal).length() < SPACING * seed.support.min(sample.support);
            is_covered[other] |=
                is_near && agreement(seed.normal, sample.normal) * likeness(seed.mach, sample.mach) > 0.5;
        }
        seeds.push(seed);
    }
    seeds
}

/// Moves a seed on to its front; `None` if too few samples agree with it.
fn project_on_front(seed: &SampleGeometry, samples: &[SampleGeometry], neighbours: &Neighbours) -> Option<SurfaceNode> {
    let near = neighbours.within(seed.point, 1.2 * FIT_RADIUS * seed.support);
    // Until the end, places count from the seed.
    let mut node = SurfaceNode {
        point: DVec3::ZERO,
        normal: seed.normal,
        curvature: 0.0,
        support: seed.support,
        speed: 0.0,
        mach: seed.mach,
    };
    for _ in 0..ROUNDS {
        let per_square = (FIT_RADIUS * node.support.min(1.2 * seed.support)).powi(-2);
        let mut sums = SphereSums::default();
        for &(index, place) in &near {
            let sample = &samples[index];
            let offset = place - node.point;
            let nearness = taper(offset.length_squared() * per_square);
            if nearness == 0.0 {
                continue;
            }
            // A chord of a sphere is at right angles to the sum of the normals at its ends.
            let off_the_front = offset.dot((node.normal + sample.normal).normalize_or_zero());
            let same_front = agreement(node.normal, sample.normal)
                * closeness(off_the_front, sample.tolerance)
                * likeness(seed.mach, sample.mach);
            sums.add(sample, offset, sample.weight / seed.weight * nearness * same_front);
        }
        let moved = sums.nearest_node()?;
        node = SurfaceNode { point: node.point + moved.point, ..moved };
    }
    (node.point.length() < seed.tolerance).then_some(SurfaceNode { point: seed.point + node.point, ..node })
}

/// Weighted sums over samples, whose offsets x count from one place.
#[derive(Default)]
struct SphereSums {
    weight: f64,
    weight_squared: f64,
    offset: DVec3,
    offset_squared: f64,
    normal: DVec3,
    offset_along_normal: f64,
    support: f64,
    speed: f64,
    mach: f64,
}

impl SphereSums {
    fn add(&mut self, sample: &SampleGeometry, offset: DVec3, weight: f64) {
        self.weight += weight;
        self.weight_squared += weight * weight;
        self.offset += weight * offset;
        self.offset_squared += weight * offset.length_squared();
        self.normal += weight * sample.normal;
        self.offset_along_normal += weight * offset.dot(sample.normal);
        self.support += weight * sample.support;
        self.speed += weight * sample.speed;
        self.mach += weight * sample.mach;
    }

    /// The point nearest to x = 0 of the sphere φ = a + g·x + κ x²/2 = 0, whose gradient fits the normals.
    fn nearest_node(&self) -> Option<SurfaceNode> {
        let centroid = self.offset / self.weight;
        let mean_normal = self.normal / self.weight;
        let mean_square = self.offset_squared / self.weight;
        let variance = mean_square - centroid.length_squared();
        let curvature = (self.offset_along_normal / self.weight - centroid.dot(mean_normal)) / variance;
        let gradient = mean_normal - curvature * centroid;
        let value = -gradient.dot(centroid) - 0.5 * curvature * mean_square;
        let slope_at_root = (gradient.length_squared() - 2.0 * curvature * value).sqrt();
        let normal = gradient.try_normalize()?;
        let point = normal * (-2.0 * value / (gradient.length() + slope_at_root));
        let has_enough = self.weight * self.weight >= FEWEST_SAMPLES * self.weight_squared;
        let node = SurfaceNode {
            point,
            normal,
            curvature: curvature / slope_at_root,
            support: self.support / self.weight,
            speed: self.speed / self.weight,
            mach: self.mach / self.weight,
        };
        (has_enough && point.is_finite() && node.curvature.is_finite()).then_some(node)
    }
}
