//! The lines along which a patch's discs are laid.
//!
//! Each strip of a patch gives one line for each group of layers. On the sky many of those lie on top of each other, and
//! they are merged before any disc is made.

use super::{FrontSplat, OVERLAP};
use crate::imaging::{Disc, KernelProjection, View};
use glam::DVec3;
use std::ops::Range;

/// A line's weights are tabulated at so many places, from one edge of the patch to the other.
pub(super) const STATIONS: usize = 25;
/// In the patch's radius: where a line's two outer points lie.
pub(super) const OUTER_POINT: f64 = 0.7;
/// Lines are merged if their discs' radii agree to about a quarter, and they lie within this share of such a radius.
const SIZES_PER_OCTAVE: f64 = 3.0;
const MERGING_DISTANCE: f64 = 0.3;
/// In the patch's radius: by how much they may be displaced along themselves.
const MERGING_SHIFT: f64 = 0.15;

/// In cm.
pub(super) struct StripLine<'a> {
    /// At −[`OUTER_POINT`], 0 and [`OUTER_POINT`].
    pub points: [DVec3; 3],
    /// Of its discs on the sky, and along the line of sight.
    pub radius: f64,
    pub support: f64,
    /// They add up to 1.
    pub weights: &'a [f32; STATIONS],
    /// It holds this share of the flux in these layers, which is so bright.
    pub layers: Range<usize>,
    pub share: f64,
    pub brightness: f64,
}

/// What tells lines apart.
pub(super) struct Grouping {
    /// The patch's.
    pub centre: DVec3,
    pub radius: f64,
    /// Along the lines, across them on the sky, and towards the observer.
    pub axes: [DVec3; 3],
    /// In cm: the smallest disc, and the steps in which heights are told apart.
    pub finest: f64,
    pub height_step: f64,
}

impl Grouping {
    /// Lines of the same key are merged.
    pub(super) fn key(&self, line: &StripLine) -> [i32; 5] {
        let [along, across, towards] = self.axes;
        let size = (SIZES_PER_OCTAVE * (line.radius / self.finest).log2() + 1e-6).floor();
        let step = MERGING_DISTANCE * self.finest * (size / SIZES_PER_OCTAVE).exp2();
        let [start, middle, end] = line.points.map(|point| point - self.centre);
        let places = [
            size,
            middle.dot(across) / step,
            0.5 * (end - start).dot(across) / step,
            middle.dot(along) / (MERGING_SHIFT * self.radius),
            middle.dot(towards) / self.height_step,
        ];
        places.map(|place| place.round() as i32)
    }
}

/// The mean of some lines, weighted by their brightness. Its discs are widened so that it is as wide as they are together.
pub(super) struct MergedLine {
    points: [DVec3; 3],
    radius: f64,
    support: f64,
    weights: [f32; STATIONS],
}

impl MergedLine {
    pub(super) fn new<'a>(
        lines: impl Iterator<Item = &'a StripLine<'a>> + Clone,
        [_, across, towards]: [DVec3; 3],
        projection: &KernelProjection,
    ) -> Self {
        let total: f64 = lines.clone().map(|line| line.brightness).sum();
        let mut merged = Self { points: [DVec3::ZERO; 3], radius: 0.0, support: 0.0, weights: [0.0; STATIONS] };
        let (mut lowest, mut highest) = (f64::INFINITY, f64::NEG_INFINITY);
        for line in lines.clone() {
            let share = line.brightness / total;
            merged.points.iter_mut().zip(line.points).for_each(|(mean, point)| *mean += share * point);
            merged.weights.iter_mut().zip(line.weights).for_each(|(mean, weight)| *mean += share as f32 * weight);
            merged.support = merged.support.max(line.support);
            let height = line.points[1].dot(towards);
            (lowest, highest) = (lowest.min(height), highest.max(height));
        }
        let square = |line: &StripLine| {
            let offset = (line.points[1] - merged.points[1]).dot(across);
            line.brightness / total * (line.radius * line.radius + offset * offset / projection.variance)
        };
        let radius = lines.map(square).sum::<f64>().sqrt();
        Self { radius, support: merged.support.max(OVERLAP * (highest - lowest)), ..merged }
    }

    /// Their shares add up to 1, less those that are out of view. They lie at most `widest_step` of the patch's `radius`
    /// apart, and the first is `shift` of a step from the line's start.
    pub(super) fn splats(
        &self,
        (view, projection): (&View, &KernelProjection),
        [patch_radius, widest_step]: [f64; 2],
        shift: f64,
    ) -> Vec<FrontSplat> {
        let Self { points: [start, middle, end], radius, support, weights } = *self;
        let slope = (end - start) / (2.0 * OUTER_POINT);
        let bend = (start + end - 2.0 * middle) / (2.0 * OUTER_POINT * OUTER_POINT);
        let extent = view.orientation().apply(slope).abs() + view.orientation().apply(bend).abs();
        if !view.may_show(middle, extent + DVec3::new(radius, radius, support) * 1.4) {
            return Vec::new();
        }
        let per_station = 2.0 / (STATIONS - 1) as f64;
        let unlit = weights.iter().take_while(|weight| **weight == 0.0).count().saturating_sub(1);
        let half_length = 1.0 - unlit as f64 * per_station;
        let count = (2.0 * half_length / (radius / (OVERLAP * patch_radius)).min(widest_step)).ceil().max(2.0);
        let stride = 2.0 * half_length / count;
        let in_pixels = radius / view.pixel;
        let mut splats = Vec::with_capacity(count as usize);
        let mut sum = 0.0;
        for index in 0..count as i32 {
            let along = (f64::from(index) + shift) * stride - half_length;
            let place = ((along + 1.0) / per_station) as f32;
            let station = (place as usize).min(STATIONS - 2);
            let share =
                f64::from(weights[station] + (weights[station + 1] - weights[station]) * (place - station as f32));
            sum += share;
            let position = middle + (slope + bend * along) * along;
            view.for_each_image_within(projection, position, radius, support, |centre, height, in_slab| {
                splats.push(FrontSplat { disc: Disc { centre, radius: in_pixels }, height, support, share, in_slab });
            });
        }
        let per_weight = sum.recip();
        splats.iter_mut().for_each(|splat| splat.share *= per_weight);
        splats
    }
}
