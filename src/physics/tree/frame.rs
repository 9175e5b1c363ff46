//! Fixed-point coordinates. Their differences are exact, and wrap to the nearest periodic image for free.

use crate::base::math::ROUNDER;
use crate::base::ranks::Ranks;
use glam::{DVec3, IVec3, Vec3};
use rayon::prelude::ParallelIterator;

const STEPS: f64 = 4_294_967_296.0;

/// Maps a box onto the 32-bit integers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct IntegerFrame {
    origin: DVec3,
    steps_per_length: DVec3,
    /// The length of one step on each axis.
    pub scale: Vec3,
    pub period: Option<DVec3>,
}

impl IntegerFrame {
    /// A periodic box with one corner at the origin, or else a frame with ample room around `low..high`.
    pub(crate) fn new(period: Option<DVec3>, (low, high): (DVec3, DVec3)) -> Self {
        let (origin, extent) = match period {
            Some(size) => (0.5 * size, size),
            None => (0.5 * (low + high), DVec3::splat(8.0 * (high - low).max_element().max(1e-20))),
        };
        Self { origin, steps_per_length: STEPS / extent, scale: (extent / STEPS).as_vec3(), period }
    }

    #[inline]
    pub(crate) fn encode(&self, position: DVec3) -> IVec3 {
        // The low bits are the rounded value, modulo 2³².
        let shifted = (position - self.origin) * self.steps_per_length + ROUNDER;
        IVec3::from_array(shifted.to_array().map(|value| value.to_bits() as i32))
    }

    #[inline]
    pub(crate) fn offset(&self, point: IVec3, origin: IVec3) -> Vec3 {
        point.wrapping_sub(origin).as_vec3() * self.scale
    }

    #[inline]
    pub(crate) fn shifted(&self, point: IVec3, offset: Vec3) -> IVec3 {
        point.wrapping_add((offset / self.scale).as_ivec3())
    }

    /// The longest reach that meets no particle twice.
    pub(crate) fn longest_reach(&self) -> f32 {
        2.0f32.powi(31) * self.scale.min_element() * 0.999
    }
}

/// The point that a row starts with.
#[inline(always)]
pub(crate) fn point_of<const FIELDS: usize>(row: &[f32; FIELDS]) -> IVec3 {
    IVec3::new(row[0].to_bits() as i32, row[1].to_bits() as i32, row[2].to_bits() as i32)
}

/// A row that starts with `point`, and goes on with `rest`.
#[inline(always)]
pub(crate) fn row_at<const FIELDS: usize>(point: IVec3, rest: &[f32]) -> [f32; FIELDS] {
    let mut row = [0.0; FIELDS];
    row[..3].copy_from_slice(&point.to_array().map(|steps| f32::from_bits(steps as u32)));
    row[3..].copy_from_slice(rest);
    row
}

/// The corners of the box around all ranks' `positions`.
pub(crate) fn bounding_box(ranks: Ranks, positions: impl ParallelIterator<Item = DVec3>) -> (DVec3, DVec3) {
    let union = |a: [DVec3; 2], b: [DVec3; 2]| [a[0].min(b[0]), a[1].max(b[1])];
    let own = positions.map(|position| [position; 2]).reduce(|| [DVec3::INFINITY, DVec3::NEG_INFINITY], union);
    ranks.reduce(own, union).into()
}
