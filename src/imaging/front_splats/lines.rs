//! The lines along which a patch's discs are laid.
//!
//! Each strip of a patch gives one line for each group of layers. On the sky many of those lie on top of each other, and
//! they are merged before any disc is made.

use super::{FrontSplat, OVERLAP, OVERLAP_IN_ROW};
use crate::base::math::{ROUNDER, whole_and_rest};
use crate::imaging::{Disc, KernelProjection, View};
use glam::{DVec2, DVec3};
use std::ops::Range;

/// A line's weights are tabulated at so many places, from one edge of the patch to the other.
pub(super) const STATIONS: usize = 25;
/// In the patch's radius: where a line's two outer points lie.
pub(super) const OUTER_POINT: f64 = 0.7;
/// Lines are merged if their discs' radii lie in one octave, and the lines within this share of its least radius.
/// The maps' ripples grow with this distance.
const MERGING_DISTANCE: f64 = 0.3;
/// The tilt between a line's outer points counts by this much, since most of its flux lies nearer to its middle.
const TILT_WEIGHT: f64 = 0.35;
/// In the patch's radius: by how much they may be displaced along themselves.
const MERGING_SHIFT: f64 = 0.3;
/// Pixels smooth a line's ripples as if its discs' squared radius were larger by so many of them.
const PIXEL_BLUR: f64 = 0.5;
/// A line ends at stations that have less than this share of its flux. The rest of it takes over what lies beyond them.
const FAINT_END: f32 = 0.002;
/// A key has so many bits for each of its five whole numbers, and the rest for the line's index.
const BITS_PER_PLACE: u32 = 20;
const INDEX_BITS: u32 = u128::BITS - 5 * BITS_PER_PLACE;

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
    /// Hands `visit` each group of the `lines` that is to be merged.
    pub(super) fn for_each_group<'a>(&self, lines: &'a [StripLine<'a>], mut visit: impl FnMut(&[&'a StripLine<'a>])) {
        let mut order =
            Vec::from_iter(lines.iter().zip(0..).map(|(line, index)| (self.key(line) << INDEX_BITS) | index));
        order.sort_unstable();
        let mut members = Vec::new();
        for group in order.chunk_by(|a, b| a >> INDEX_BITS == b >> INDEX_BITS) {
            members.clear();
            members.extend(group.iter().map(|entry| &lines[(entry % (1 << INDEX_BITS)) as usize]));
            visit(&members);
        }
    }

    /// Lines of the same key are merged.
    fn key(&self, line: &StripLine) -> u128 {
        let [along, across, towards] = self.axes;
        let octave = whole_and_rest(line.radius / self.finest + 1e-6).0.max(1).ilog2();
        let per_step = (MERGING_DISTANCE * self.finest * f64::from(1u32 << octave)).recip();
        let [start, middle, end] = line.points.map(|point| point - self.centre);
        let places = [
            octave.into(),
            middle.dot(across) * per_step,
            TILT_WEIGHT * (end - start).dot(across) * per_step,
            middle.dot(along) / (MERGING_SHIFT * self.radius),
            middle.dot(towards) / self.height_step,
        ];
        let low_bits = |place: f64| u128::from((place + ROUNDER).to_bits() % (1 << BITS_PER_PLACE));
        places.into_iter().fold(0, |key, place| (key << BITS_PER_PLACE) | low_bits(place))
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
    pub(super) fn new(lines: &[&StripLine], [_, across, towards]: [DVec3; 3], projection: &KernelProjection) -> Self {
        let total: f64 = lines.iter().map(|line| line.brightness).sum();
        let mut merged = Self { points: [DVec3::ZERO; 3], radius: 0.0, support: 0.0, weights: [0.0; STATIONS] };
        let (mut lowest, mut highest) = (f64::INFINITY, f64::NEG_INFINITY);
        for line in lines {
            let share = line.brightness / total;
            merged.points.iter_mut().zip(line.points).for_each(|(mean, point)| *mean += share * point);
            merged.weights.iter_mut().zip(line.weights).for_each(|(mean, weight)| *mean += share as f32 * weight);
            merged.support = merged.support.max(line.support);
            let height = line.points[1].dot(towards);
            (lowest, highest) = (lowest.min(height), highest.max(height));
        }
        let square = |line: &&StripLine| {
            let offset = (line.points[1] - merged.points[1]).dot(across);
            line.brightness / total * (line.radius * line.radius + offset * offset / projection.variance)
        };
        let radius = lines.iter().map(square).sum::<f64>().sqrt();
        Self { radius, support: merged.support.max(OVERLAP * (highest - lowest)), ..merged }
    }

    /// Appends its discs, whose shares add up to 1, less those that are out of view. They lie at most `widest_step` of the patch's `radius`
    /// apart, and the first is `shift` of a step from the line's start.
    pub(super) fn add_splats(
        &self,
        (view, projection): (&View, &KernelProjection),
        [patch_radius, widest_step]: [f64; 2],
        shift: f64,
        splats: &mut Vec<FrontSplat>,
    ) {
        let Self { points: [start, middle, end], radius, support, ref weights } = *self;
        let slope = (end - start) / (2.0 * OUTER_POINT);
        let bend = (start + end - 2.0 * middle) / (2.0 * OUTER_POINT * OUTER_POINT);
        let [slope_in_view, bend_in_view] = [slope, bend].map(|vector| view.orientation().apply(vector));
        let extent = slope_in_view.abs() + bend_in_view.abs();
        let reach = extent + DVec3::new(radius, radius, support) * 1.4;
        let whole_at = view.offset_if_whole(middle, reach);
        if whole_at.is_none() && !view.may_show(middle, reach) {
            return;
        }
        let per_station = 2.0 / (STATIONS - 1) as f64;
        let are_faint = |(first, last): &(&f32, &f32)| first.max(**last) < FAINT_END;
        let unlit = weights.iter().zip(weights.iter().rev()).take_while(are_faint).count().saturating_sub(1);
        let half_length = 1.0 - unlit as f64 * per_station;
        let on_map = (radius * radius + PIXEL_BLUR * view.pixel * view.pixel).sqrt();
        let longest_stride = (on_map / (OVERLAP_IN_ROW * patch_radius)).min(widest_step);
        let count = (whole_and_rest(2.0 * half_length / longest_stride - 1e-9).0 as i32 + 1).max(2);
        let stride = 2.0 * half_length / f64::from(count);
        let places = (0..count).map(|index| (f64::from(index) + shift) * stride - half_length);
        let weight_at = |along: f64| {
            let (station, rest) = whole_and_rest((along + 1.0) * per_station.recip());
            let [before, after] = [station, station + 1].map(|station| f64::from(weights[station.min(STATIONS - 1)]));
            before + (after - before) * rest
        };
        let in_pixels = radius / view.pixel;
        let splat = |centre: DVec2, height: f64, share: f64, in_slab: f64| FrontSplat {
            disc: Disc { centre, radius: in_pixels },
            height,
            support,
            share,
            in_slab,
        };
        let first = splats.len();
        let mut sum = 0f64;
        let weighted = places.map(|along| {
            let weight = weight_at(along);
            sum += weight;
            (along, weight)
        });
        match whole_at {
            Some(offset) => splats.extend(weighted.map(|(along, weight)| {
                let offset = offset + (slope_in_view + bend_in_view * along) * along;
                splat(view.in_pixels(offset), offset.z, weight, 1.0)
            })),
            None => weighted.for_each(|(along, weight)| {
                let position = middle + (slope + bend * along) * along;
                view.for_each_image_within(projection, position, radius, support, |centre, height, in_slab| {
                    splats.push(splat(centre, height, weight, in_slab));
                });
            }),
        }
        let per_weight = sum.recip();
        splats[first..].iter_mut().for_each(|splat| splat.share *= per_weight);
    }
}
