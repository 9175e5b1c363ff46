//! Splatting a surface patch of a front, with the layers behind it, as rows of discs.
//!
//! The rows run along the direction in which the front lies in the sky's plane. Seen edge-on a front is as sharp as the
//! pixels, and takes many small discs. Seen from nearer its face it is as smooth as the kernels, and a few large ones do.

use super::{Disc, KernelProjection, View};
use crate::physics::fronts::SurfacePatch;
use glam::{DVec2, DVec3};
use std::ops::Range;

/// Discs make an even sheet if their radius is this many times their distance.
pub(crate) const OVERLAP: f64 = 2.1;
/// In supports: the widest step on a patch, the widest blur, and the smallest disc.
const WIDEST_STEP: f64 = 0.2;
const WIDEST_BLUR: f64 = 0.35;
const SMALLEST_DISC: f64 = 1.0 / 300.0;
/// A slab is resolved into this many steps, but none finer than this many supports.
const STEPS_PER_SLAB: f64 = 8.0;
const FINEST_IN_SLAB: f64 = 0.01;
/// Deeper layers are drawn in rows that are made for discs this many times as wide.
const COARSENING: f64 = 2.5;
/// A row that only grazes its patch has less weight than this.
const NEGLIGIBLE_ROW: f64 = 1e-9;
/// Each row of splats starts this much of a step later than the last, so that their ripples cancel.
const GOLDEN_SHIFT: f64 = 0.618_033_988_749_895;

/// One periodic image of a disc.
pub(crate) struct FrontSplat {
    pub disc: Disc,
    /// Above the view's centre, and its support radius along the line of sight, in cm.
    pub height: f64,
    pub support: f64,
    /// Of the flux in its row's layers, and the part of that which lies in the slab.
    pub share: f64,
    pub in_slab: f64,
}

/// One row of a patch, through some layers.
pub(crate) struct SplatRow {
    pub layers: Range<usize>,
    pub splats: Vec<FrontSplat>,
}

/// A strip of a patch, in units of its radius.
struct PatchRow {
    middle: f64,
    width: f64,
    facing: Facing,
    share: f64,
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
            side: 1.0,
        }
    }

    /// For layers that count forwards from the front.
    pub(crate) fn ahead(self) -> Self {
        Self { side: -1.0, ..self }
    }

    /// For layers between these `edges`, whose `brightness` says where in a group of them the flux is.
    pub(crate) fn splat_rows(&self, edges: &[f64], brightness: &[f64]) -> Vec<SplatRow> {
        let mut splat_rows = Vec::new();
        if !self.view.may_show(self.patch.centre, DVec3::splat(1.5 * (self.patch.radius + edges[brightness.len()]))) {
            return splat_rows;
        }
        let mut shift = 0.0;
        let (mut splatter, mut first) = (*self, 0);
        while first < brightness.len() {
            // Thick layers have wide discs, which need fewer rows.
            let is_thin = |layer: &usize| OVERLAP * (edges[layer + 1] - edges[*layer]) < COARSENING * splatter.finest;
            let is_coarsest = splatter.finest > WIDEST_BLUR * self.patch.support;
            let end =
                (first..brightness.len()).find(|layer| !is_coarsest && !is_thin(layer)).unwrap_or(brightness.len());
            splatter.add_rows(edges, &brightness[..end], first, &mut shift, &mut splat_rows);
            (splatter.finest, first) = (COARSENING * splatter.finest, end);
        }
        splat_rows
    }

    /// For the layers from the `shallowest` on.
    fn add_rows(
        &self,
        edges: &[f64],
        brightness: &[f64],
        shallowest: usize,
        shift: &mut f64,
        splat_rows: &mut Vec<SplatRow>,
    ) {
        if shallowest == brightness.len() {
            return;
        }
        for row in self.rows() {
            let mut first = shallowest;
            while first < brightness.len() {
                let thickest = self.thickest_group(row.facing, edges[first]);
                let last = edges.partition_point(|edge| *edge <= edges[first] + thickest) - 1;
                let layers = first..last.clamp(first + 1, brightness.len());
                let moment: f64 =
                    layers.clone().map(|layer| brightness[layer] * 0.5 * (edges[layer] + edges[layer + 1])).sum();
                let flux: f64 = brightness[layers.clone()].iter().sum();
                first = layers.end;
                *shift = (*shift + GOLDEN_SHIFT) % 1.0;
                if flux > 0.0 {
                    let splats = self.splats(&row, moment / flux, edges[layers.end] - edges[layers.start], *shift);
                    splat_rows.extend((!splats.is_empty()).then_some(SplatRow { layers, splats }));
                }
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
        let widest = WIDEST_STEP * self.patch.support / self.patch.radius;
        let mut rows: Vec<PatchRow> = Vec::new();
        let mut edge = -1.0;
        while edge < 1.0 {
            let mut width = rows.last().map_or(widest, |last| widest.min(1.5 * last.width));
            let facing = loop {
                let facing = self.facing(edge..edge + width);
                let step = width * self.patch.radius;
                let is_even = OVERLAP * step * facing.most <= self.blur(facing);
                if is_even && step * facing.edge_on() <= self.widest_in_height {
                    break facing;
                }
                width *= 0.8;
            };
            let middle = edge + 0.5 * width;
            let weights = (-4..=4).map(|step| self.patch.weight(self.place(f64::from(step) / 5.0, middle)));
            rows.push(PatchRow { middle, width, facing, share: width * weights.sum::<f64>() });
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

    fn splats(&self, row: &PatchRow, depth: f64, thickness: f64, shift: f64) -> Vec<FrontSplat> {
        let Self { patch, view, projection, .. } = *self;
        let radius = self.blur(row.facing).max(OVERLAP * thickness * row.facing.edge_on());
        let step_in_height = (row.width * patch.radius * row.facing.edge_on()).max(thickness * row.facing.most);
        let support = OVERLAP * step_in_height;
        let half_chord = (1.0 - row.middle * row.middle).sqrt();
        let position = |place: DVec2| patch.point(place) - patch.normal_at(place) * (self.side * depth);
        let [start, middle, end] = [-half_chord, 0.0, half_chord].map(|along| position(self.place(along, row.middle)));
        let extent = |end: DVec3| view.orientation().apply(end - middle).abs();
        let bulge = 0.25 * (start + end - 2.0 * middle).length();
        let reach = extent(start).max(extent(end)) + bulge + DVec3::new(radius, radius, support) * 1.4;
        if !view.may_show(middle, reach) {
            return Vec::new();
        }
        let step = (radius / OVERLAP).min(WIDEST_STEP * patch.support) / patch.radius;
        let count = (2.0 * half_chord / step).ceil().max(2.0);
        let mut splats = Vec::with_capacity(count as usize);
        let stride = 2.0 * half_chord / count;
        let in_pixels = radius / view.pixel;
        let mut sum = 0.0;
        for index in 0..count as i32 {
            let place = self.place((f64::from(index) + shift) * stride - half_chord, row.middle);
            let share = patch.weight(place);
            sum += share;
            view.for_each_image_within(projection, position(place), radius, support, |centre, height, in_slab| {
                splats.push(FrontSplat { disc: Disc { centre, radius: in_pixels }, height, support, share, in_slab });
            });
        }
        let per_weight = row.share / sum;
        splats.iter_mut().for_each(|splat| splat.share *= per_weight);
        splats
    }
}
