//! A round piece of a front. The weights of the patches that overlap at a point add up to 1.

use super::node::SurfaceNode;
use super::{agreement, closeness, likeness, taper};
use crate::base::math::{least_squares, whole_and_rest};
use glam::{DVec2, DVec3};

/// In supports: a patch's radius, that of the nodes through which it is fitted, and how far those may lie off it.
const RADIUS: f64 = 0.8;
const FIT_RADIUS: f64 = 1.2;
const TOLERANCE: f64 = 0.5;
/// In supports: nodes farther away do not matter to a patch.
pub(super) const NODE_REACH: f64 = 2.0;
/// The weights of a node's own sphere against those of other nodes, so that it matters only where those are few.
const OWN_SLOPE_WEIGHT: f64 = 0.2;
const OWN_CURVATURE_WEIGHT: f64 = 0.1;
/// Where the patches' tapers add up to less than this, the front fades out.
const EDGE_SUM: f64 = 0.6;
/// Along each side of the table of weights.
const POINTS: usize = 11;

/// Places on it are given in units of its radius, along its axes.
#[derive(Clone, Debug)]
pub(crate) struct SurfacePatch {
    pub centre: DVec3,
    pub normal: DVec3,
    pub axes: [DVec3; 2],
    pub radius: f64,
    /// The length along the front that the particles resolve.
    pub support: f64,
    /// Along its normal.
    pub speed: f64,
    /// 0 if it is not known.
    pub mach: f64,
    /// Its weights' share of the front's area.
    pub area: f64,
    /// The same in units of its radius, which stays as it is while the patch grows.
    weight_sum: f64,
    /// Of the terms of the height along the normal, in radii.
    heights: [f64; 6],
    /// The weight over the taper, on a square grid.
    factors: [[f32; POINTS]; POINTS],
}

fn terms(DVec2 { x, y }: DVec2) -> [f64; 6] {
    [1.0, x, y, 0.5 * x * x, x * y, 0.5 * y * y]
}

impl SurfacePatch {
    /// `near` holds the nodes around `node`, itself included, with their offsets from it.
    pub(super) fn new(node: &SurfaceNode, near: &[(&SurfaceNode, DVec3)]) -> Self {
        let mut patch = Self {
            centre: node.point,
            normal: node.normal,
            axes: node.normal.any_orthonormal_pair().into(),
            radius: RADIUS * node.support,
            support: node.support,
            speed: node.speed,
            mach: node.mach,
            area: 0.0,
            weight_sum: 0.0,
            heights: [0.0; 6],
            factors: [[0.0; POINTS]; POINTS],
        };
        let same_front = |other: &SurfaceNode, offset: DVec3| {
            let off_the_front = offset.dot((node.normal + other.normal).normalize_or_zero());
            agreement(node.normal, other.normal)
                * closeness(off_the_front, TOLERANCE * node.support)
                * likeness(node.mach, other.mach)
        };
        let near: Vec<_> = near.iter().map(|&(other, offset)| (other, offset, same_front(other, offset))).collect();
        patch.fit_heights(node, &near);
        patch.share_weights(&near);
        patch.weight_sum = patch.area / (patch.radius * patch.radius);
        patch
    }

    /// The nodes' places alone decide, so that patches meet even where the samples' normals are biased.
    fn fit_heights(&mut self, node: &SurfaceNode, near: &[(&SurfaceNode, DVec3, f64)]) {
        let of_nodes = near.iter().map(|&(_, offset, same_front)| {
            let weight = (same_front * taper(offset.length_squared() / (FIT_RADIUS * self.support).powi(2))).sqrt();
            let place = self.flat(offset) / self.radius;
            (terms(place).map(|term| term * weight), weight * offset.dot(self.normal) / self.radius)
        });
        let bend = -node.curvature * self.radius;
        let of_sphere = [0.0, 0.0, 0.0, bend, 0.0, bend];
        let own = (1..6).map(|term| {
            let weight = if term < 3 { OWN_SLOPE_WEIGHT } else { OWN_CURVATURE_WEIGHT };
            (std::array::from_fn(|column| if column == term { weight } else { 0.0 }), weight * of_sphere[term])
        });
        self.heights = least_squares(of_nodes.chain(own)).map_or(of_sphere, |fit| fit.map(|(value, _)| value));
    }

    /// Shepard's weights: each patch's taper over the sum of all.
    fn share_weights(&mut self, near: &[(&SurfaceNode, DVec3, f64)]) {
        let step = 2.0 / (POINTS - 1) as f64;
        let place = |index: usize| DVec2::new((index % POINTS) as f64, (index / POINTS) as f64) * step - 1.0;
        // In its radius, and coordinate after coordinate, so that the loop over them vectorises.
        let points: [DVec3; POINTS * POINTS] = std::array::from_fn(|index| self.point(place(index)) - self.centre);
        let [x, y, z] = [0, 1, 2].map(|axis| points.map(|point| (point[axis] / self.radius) as f32));
        let mut sums = [0f32; POINTS * POINTS];
        for &(other, offset, same_front) in near.iter().filter(|(_, _, same_front)| *same_front > 0.0) {
            let (centre, normal) = ((offset / self.radius).as_vec3(), other.normal.as_vec3());
            let per_square = (self.radius / (RADIUS * other.support)).powi(2) as f32;
            for index in 0..sums.len() {
                let [x, y, z] = [x[index] - centre.x, y[index] - centre.y, z[index] - centre.z];
                let height = x * normal.x + y * normal.y + z * normal.z;
                let rest = (1.0 - (x * x + y * y + z * z - height * height) * per_square).max(0.0);
                sums[index] += same_front as f32 * rest * rest * rest;
            }
        }
        for (index, sum) in sums.into_iter().enumerate() {
            let soft_sum = (f64::from(sum).powi(4) + EDGE_SUM.powi(4)).sqrt().sqrt();
            let factor = (1.0 + self.slope(place(index)).length_squared()).sqrt() / soft_sum;
            self.factors[index / POINTS][index % POINTS] = factor as f32;
            self.area += taper(place(index).length_squared()) * factor * (step * self.radius).powi(2);
        }
    }

    /// Moves on for a `time`, and grows as a sphere of its curvature would.
    pub(super) fn advance(&mut self, time: f64) {
        let distance = self.speed * time;
        let curvature = -0.5 * (self.heights[3] + self.heights[5]) / self.radius;
        self.centre += self.normal * distance;
        self.radius *= (1.0 + curvature * distance).clamp(0.5, 2.0);
    }

    /// A vector's parts along the axes.
    pub(crate) fn flat(&self, vector: DVec3) -> DVec2 {
        DVec2::new(vector.dot(self.axes[0]), vector.dot(self.axes[1]))
    }

    fn slope(&self, DVec2 { x, y }: DVec2) -> DVec2 {
        let [_, along_x, along_y, xx, xy, yy] = self.heights;
        DVec2::new(along_x + xx * x + xy * y, along_y + xy * x + yy * y)
    }

    #[inline]
    fn height(&self, place: DVec2) -> f64 {
        terms(place).iter().zip(&self.heights).map(|(term, height)| term * height).sum()
    }

    #[inline]
    pub(crate) fn point(&self, place: DVec2) -> DVec3 {
        let height = self.height(place);
        self.centre + (self.axes[0] * place.x + self.axes[1] * place.y + self.normal * height) * self.radius
    }

    #[inline]
    pub(crate) fn normal_at(&self, place: DVec2) -> DVec3 {
        let slope = self.slope(place);
        (self.normal - self.axes[0] * slope.x - self.axes[1] * slope.y).normalize()
    }

    /// Where a line along an `axis` meets it, if that lies within its radius. The line's other two coordinates, in their
    /// cyclic order, are `offset` from those of its centre.
    #[inline(always)]
    pub(super) fn place_on_line(&self, axis: usize, offset: DVec2) -> Option<DVec2> {
        let (first, second) = ((axis + 1) % 3, (axis + 2) % 3);
        let in_frame = |axis: usize| DVec3::new(self.axes[0][axis], self.axes[1][axis], self.normal[axis]);
        let start = (in_frame(first) * offset.x + in_frame(second) * offset.y) / self.radius;
        let direction = in_frame(axis);
        // The height of the surface above the line is a parabola in the distance along it.
        let [_, _, _, xx, xy, yy] = self.heights;
        let DVec3 { x, y, z } = direction;
        let square = 0.5 * xx * x * x + xy * x * y + 0.5 * yy * y * y;
        let linear = self.slope(start.truncate()).dot(direction.truncate()) - z;
        let constant = self.height(start.truncate()) - start.z;
        let root = (linear * linear - 4.0 * square * constant).sqrt();
        let distance = -2.0 * constant / (linear + root.copysign(linear));
        Some((start + direction * distance).truncate()).filter(|place| place.length_squared() < 1.0)
    }

    /// How far behind it a point lies that is `offset` from its centre, and its normal there.
    pub(super) fn depth_of(&self, offset: DVec3) -> (f64, DVec3) {
        let mut place = (self.flat(offset) / self.radius).clamp_length_max(1.0);
        // Once more from the foot of the normal.
        place = (place + self.flat(self.normal_at(place)) * self.depth_at(place, offset) / self.radius)
            .clamp_length_max(1.0);
        (self.depth_at(place, offset), self.normal_at(place))
    }

    fn depth_at(&self, place: DVec2, offset: DVec3) -> f64 {
        (self.point(place) - self.centre - offset).dot(self.normal_at(place))
    }

    /// Of its flux, per cm² of the plane of its axes.
    #[inline]
    pub(super) fn share_per_area(&self, place: DVec2) -> f64 {
        self.weight(place) / (self.weight_sum * self.radius * self.radius)
    }

    /// Per area of the plane of its axes.
    #[inline]
    pub(crate) fn weight(&self, place: DVec2) -> f64 {
        let cell =
            ((place + 1.0) * (0.5 * (POINTS - 1) as f64)).clamp(DVec2::ZERO, DVec2::splat(POINTS as f64 - 1.001));
        let (column, across) = whole_and_rest(cell.x);
        let (row, up) = whole_and_rest(cell.y);
        let along_row = |row: usize| {
            let pair = &self.factors[row][column..];
            pair[0] + (pair[1] - pair[0]) * across as f32
        };
        let below = along_row(row);
        taper(place.length_squared()) * f64::from(below + (along_row(row + 1) - below) * up as f32)
    }
}
