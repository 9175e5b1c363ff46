//! Splatting a surface patch of a front, with the layers behind it, as rows of discs.
//!
//! The rows run along the direction in which the front lies in the sky's plane. Seen edge-on a front is as sharp as the
//! pixels, and takes many small discs. Seen from nearer its face it is as smooth as the kernels, and a few large ones do.

mod lines;
mod rows;

pub(crate) use rows::{FrontSplat, SplatRow, SplatRows};

use super::{KernelProjection, View};
use crate::base::math::whole_and_rest;
use crate::physics::fronts::SurfacePatch;
use glam::{DVec2, DVec3};
use lines::{Grouping, MergedLine, OUTER_POINT, STATIONS, StripLine};
use std::ops::Range;

/// Discs make an even sheet if their radius is this many times their distance.
pub(crate) const OVERLAP: f64 = 2.1;
/// Less will do between rows, and between the discs of a row, because a dozen patches lie on top of each other.
const OVERLAP_OF_ROWS: f64 = 1.8;
const OVERLAP_IN_ROW: f64 = 1.85;
/// In supports: the widest step on a patch, the widest blur, and the smallest disc.
const WIDEST_STEP: f64 = 0.2;
const WIDEST_BLUR: f64 = 0.35;
const SMALLEST_DISC: f64 = 1.0 / 300.0;
/// A slab is resolved into this many steps, but none finer than this many supports.
const STEPS_PER_SLAB: f64 = 8.0;
const FINEST_IN_SLAB: f64 = 0.01;
/// Deeper layers are drawn in rows that are made for discs this many times as wide.
const COARSENING: f64 = 2.5;
/// In a patch's radius. Beyond it on both sides lies 2e-4 of the weight, which the other rows take over.
const OUTERMOST_ROW: f64 = 0.9;
/// A row that only grazes its patch has less weight than this.
const NEGLIGIBLE_ROW: f64 = 1e-9;
/// Each row of splats starts this much of a step later than the last, so that their ripples cancel.
const GOLDEN_SHIFT: f64 = 0.618_033_988_749_895;
/// A patch has about so many, for which room is made at once.
const USUAL_LINES: usize = 256;
const USUAL_SPLATS: usize = 1024;

/// A strip of a patch, in units of its radius.
struct PatchRow {
    middle: f64,
    width: f64,
    facing: Facing,
    share: f64,
    /// Along it; they add up to 1.
    weights: [f32; STATIONS],
}

/// The least and the greatest |cos θ| between the line of sight and the normals of a part of a front.
#[derive(Clone, Copy)]
struct Facing {
    least: f64,
    most: f64,
}

impl Facing {
    /// The greatest sin θ.
    fn edge_on(self) -> f64 {
        (1.0 - self.least * self.least).max(0.0).sqrt()
    }
}

#[derive(Clone, Copy)]
pub(crate) struct FrontSplatter<'a> {
    patch: &'a SurfacePatch,
    view: &'a View,
    projection: &'a KernelProjection,
    /// On the patch, the rows' direction.
    along: DVec2,
    /// In cm: the smallest disc, and the widest step along the line of sight.
    finest: f64,
    widest_in_height: f64,
    /// Whether it matters how high a disc lies, apart from the view's slab.
    needs_heights: bool,
    /// 1 for layers behind the front, and −1 for those ahead of it.
    side: f64,
}

/// The thinnest layer that a view shows of fronts with this `support`.
pub(crate) fn finest_layer(view: &View, support: f64) -> f64 {
    (smallest_disc(view, support) / 3.0).min(widest_in_height(view, support))
}

fn smallest_disc(view: &View, support: f64) -> f64 {
    (0.1 * support).clamp(0.3 * view.pixel, 1.5 * view.pixel).max(SMALLEST_DISC * support)
}

fn widest_in_height(view: &View, support: f64) -> f64 {
    (2.0 * view.half.z / STEPS_PER_SLAB).max(FINEST_IN_SLAB * support)
}

impl<'a> FrontSplatter<'a> {
    pub(crate) fn new(patch: &'a SurfacePatch, view: &'a View, projection: &'a KernelProjection) -> Self {
        let along = patch.flat(patch.normal.cross(view.orientation().towards())).try_normalize().unwrap_or(DVec2::X);
        let finest = smallest_disc(view, patch.support);
        Self {
            patch,
            view,
            projection,
            along,
            finest,
            widest_in_height: widest_in_height(view, patch.support),
            needs_heights: view.wraps_obliquely(),
            side: 1.0,
        }
    }

    /// Whether all the discs down to this `depth` lie on the map and in its slab.
    pub(crate) fn is_wholly_seen(patch: &SurfacePatch, view: &View, depth: f64) -> bool {
        view.offset_if_whole(patch.centre, DVec3::splat(2.0 * (patch.radius + depth + view.pixel))).is_some()
    }

    /// For layers that count forwards from the front.
    pub(crate) fn ahead(self) -> Self {
        Self { side: -1.0, ..self }
    }

    /// For discs that are treated by their heights.
    pub(crate) fn with_heights(self) -> Self {
        Self { needs_heights: true, ..self }
    }

    /// For `layers` between these `edges`, each of which has `width` values. Their `brightness` says where in a group of
    /// them the flux is.
    pub(crate) fn splat_rows(&self, edges: &[f64], brightness: &[f64], layers: &[f64], width: usize) -> SplatRows {
        let Self { patch, view, projection, .. } = *self;
        let mut rows = SplatRows::default();
        // Empty layers at the end would thicken the last group, and their number depends on the ranks.
        let count = brightness.iter().rposition(|brightness| *brightness > 0.0).map_or(0, |last| last + 1);
        if !view.may_show(patch.centre, DVec3::splat(1.5 * (patch.radius + edges[count]))) {
            return rows;
        }
        let stages = self.stages(edges, count);
        let mut lines = Vec::with_capacity(USUAL_LINES);
        for (splatter, layers, strips) in &stages {
            strips.iter().for_each(|strip| splatter.add_lines(strip, edges, brightness, layers.clone(), &mut lines));
        }
        let grouping = self.grouping();
        rows.splats.reserve(USUAL_SPLATS);
        let mut shift = 0.0;
        grouping.for_each_group(&lines, |members| {
            (_, shift) = whole_and_rest(shift + GOLDEN_SHIFT);
            let merged = MergedLine::new(members, grouping.axes, projection);
            merged.add_splats((view, projection), [patch.radius, self.widest_step()], shift, &mut rows.splats);
            rows.end_row(members, layers, width);
        });
        rows
    }

    /// Runs of the first `count` layers, each with its rows. Thick layers have wide discs, which need fewer rows.
    fn stages(&self, edges: &[f64], count: usize) -> Vec<(Self, Range<usize>, Vec<PatchRow>)> {
        let mut stages = Vec::new();
        let (mut splatter, mut first) = (*self, 0);
        while first < count {
            let is_thin = |layer: &usize| OVERLAP * (edges[layer + 1] - edges[*layer]) < COARSENING * splatter.finest;
            let is_coarsest = splatter.finest > WIDEST_BLUR * self.patch.support;
            let end = (first..count).find(|layer| !is_coarsest && !is_thin(layer)).unwrap_or(count);
            stages.extend((end > first).then(|| (splatter, first..end, splatter.rows())));
            (splatter.finest, first) = (COARSENING * splatter.finest, end);
        }
        stages
    }

    fn grouping(&self) -> Grouping {
        let Self { patch, finest, .. } = *self;
        let towards = self.view.orientation().towards();
        let along = patch.axes[0] * self.along.x + patch.axes[1] * self.along.y;
        let own_step = if self.needs_heights { WIDEST_STEP * patch.support } else { f64::INFINITY };
        let height_step = 0.5 * self.widest_in_height.min(own_step);
        let axes = [along, towards.cross(along), towards];
        Grouping { centre: patch.centre, radius: patch.radius, axes, finest, height_step }
    }

    /// In the patch's radius.
    fn widest_step(&self) -> f64 {
        WIDEST_STEP * self.patch.support / self.patch.radius
    }

    /// One for each group of these `layers` behind a `row`.
    fn add_lines<'r>(
        &self,
        row: &'r PatchRow,
        edges: &[f64],
        brightness: &[f64],
        layers: Range<usize>,
        lines: &mut Vec<StripLine<'r>>,
    ) {
        let places = [-OUTER_POINT, 0.0, OUTER_POINT].map(|along| self.place(along, row.middle));
        let at_front = places.map(|place| (self.patch.point(place), self.side * self.patch.normal_at(place)));
        let (blur, edge_on) = (self.blur(row.facing), row.facing.edge_on());
        let mut first = layers.start;
        while first < layers.end {
            let deepest = edges[first] + self.thickest_group(row.facing, edges[first]);
            let further = edges[first + 2..=layers.end].iter().take_while(|edge| **edge <= deepest).count();
            let group = first..first + 1 + further;
            first = group.end;
            let moment: f64 =
                group.clone().map(|layer| brightness[layer] * 0.5 * (edges[layer] + edges[layer + 1])).sum();
            let flux: f64 = brightness[group.clone()].iter().sum();
            let thickness = edges[group.end] - edges[group.start];
            if flux * row.share > 0.0 {
                lines.push(StripLine {
                    points: at_front.map(|(point, normal)| point - normal * (moment / flux)),
                    radius: blur.max(OVERLAP * thickness * edge_on),
                    support: OVERLAP * (row.width * self.patch.radius * edge_on).max(thickness * row.facing.most),
                    weights: &row.weights,
                    layers: group,
                    share: row.share,
                    brightness: flux * row.share,
                });
            }
        }
    }

    fn place(&self, along: f64, across: f64) -> DVec2 {
        self.along * along + self.along.perp() * across
    }

    /// The radius of a disc that hides nothing. The front's structure is foreshortened by cos θ, and a front with a
    /// radius of two supports has its limb cos² θ supports away.
    fn blur(&self, facing: Facing) -> f64 {
        (self.patch.support * facing.least * facing.least.min(WIDEST_BLUR)).max(self.finest)
    }

    /// Of the part of a strip that has most of its weight.
    fn facing(&self, strip: Range<f64>) -> Facing {
        let towards = self.view.orientation().towards();
        let corners = [strip.start, strip.end].map(|across| [-0.5, 0.5].map(|along| self.place(along, across)));
        let cosines = corners.as_flattened().iter().map(|place| self.patch.normal_at(*place).dot(towards));
        let (low, high) = cosines.fold((1.0f64, -1.0f64), |(low, high), cosine| (low.min(cosine), high.max(cosine)));
        Facing { least: low.max(-high).max(0.0), most: high.max(-low) }
    }

    fn rows(&self) -> Vec<PatchRow> {
        let widest = self.widest_step();
        let mut rows: Vec<PatchRow> = Vec::new();
        let mut edge = -OUTERMOST_ROW;
        while edge < OUTERMOST_ROW {
            let mut width = rows.last().map_or(widest, |last| widest.min(1.5 * last.width));
            let facing = loop {
                let facing = self.facing(edge..edge + width);
                let step = width * self.patch.radius;
                let is_even = OVERLAP_OF_ROWS * step * facing.most <= self.blur(facing);
                if is_even && step * facing.edge_on() <= self.widest_in_height {
                    break facing;
                }
                width *= 0.8;
            };
            let middle = edge + 0.5 * width;
            let mut weights = [0.0; STATIONS];
            for (station, weight) in (0..).zip(&mut weights) {
                let place = self.place(f64::from(station) * (2.0 / (STATIONS - 1) as f64) - 1.0, middle);
                if place.length_squared() < 1.0 {
                    *weight = self.patch.weight(place);
                }
            }
            let sum: f64 = weights.iter().sum();
            let weights = weights.map(|weight| (weight / sum) as f32);
            rows.push(PatchRow { middle, width, facing, share: width * sum, weights });
            edge += width;
        }
        rows.retain(|row| row.share > NEGLIGIBLE_ROW);
        let sum: f64 = rows.iter().map(|row| row.share).sum();
        rows.iter_mut().for_each(|row| row.share /= sum);
        rows
    }

    /// How thick a group of layers that starts at this `depth` may be, and still be splatted as one.
    fn thickest_group(&self, facing: Facing, depth: f64) -> f64 {
        let hidden = (self.blur(facing) / (3.0 * facing.edge_on())).min(WIDEST_BLUR * self.patch.support);
        hidden.max(0.75 * facing.least * depth).min(self.widest_in_height / facing.most)
    }
}
