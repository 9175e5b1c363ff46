//! Which cells can stand for their particles.

use super::multipoles::Cells;
use crate::base::math::shuffle::{Row, Shuffle};
use crate::physics::tree::Frame;
use glam::{IVec3, Vec3};

/// A cell is opened if its first neglected term, m r³/d⁵, exceeds this share of the group's weakest pull.
/// Here d is the distance to the nearest point of the group's box, so the true error is far smaller.
const TOLERANCE: f32 = 0.008;
/// A cell acts as a point if its quadrupole term, m r²/d⁴, is below this share of that: beyond the softening, and within it.
const POINT_TOLERANCE: [f32; 2] = [0.1, 0.35];
/// The widest r/d at which a cell is accepted, with and without a pull to compare with. A first pull serves only as that.
const WIDEST_ANGLE: [f32; 2] = [1.2, 0.8];
/// The same within the softening, where d counts as at least half the support.
const WIDEST_SOFTENED_ANGLE: f32 = 0.7;
/// The mesh's clouds are taken off a cell as off a point. The error of that, m r²/(d R)² times about this, is held to the same.
const CLOUD_CURVATURE: f32 = 20.0;
/// In a periodic box, cells and groups stay below this share of its side, so that each source has one nearest image.
const LARGEST_IN_BOX: f32 = 0.1;

/// How far gravity is softened, and how far the tree's part of it reaches in a periodic box.
#[derive(Clone, Copy)]
pub(super) struct Lengths {
    pub support: f32,
    pub range: Option<f32>,
}

/// A box of particles, and the accuracy that they ask for. What is open to a part of it is open to the whole.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Targets {
    pub centre: IVec3,
    pub half: Vec3,
    per_allowed_error: f32,
    widest_angle: f32,
}

/// A bit for each of a node's slots.
pub(super) struct Verdict {
    /// Those that are accepted beyond the softening, and within it.
    pub far: u8,
    pub near: u8,
    /// Those that lie beyond the tree's range.
    pub beyond: u8,
    /// Those whose quadrupoles do not matter.
    pub point_like: u8,
    /// The squared distances from the targets' box.
    pub gaps: Row,
}

pub(super) fn largest_cell(frame: &Frame) -> f32 {
    frame.period.map_or(1e15, |size| LARGEST_IN_BOX * size.x as f32)
}

impl Targets {
    /// For particles with these last `pulls`, which are 0 if unknown.
    #[inline(always)]
    pub(super) fn new((centre, half): (IVec3, Vec3), pulls: impl Iterator<Item = f32>) -> Self {
        let mut weakest = f32::INFINITY;
        let mut has_first = false;
        for pull in pulls {
            has_first |= pull == 0.0;
            weakest = if pull > 0.0 && pull < weakest { pull } else { weakest };
        }
        Self {
            centre,
            half,
            per_allowed_error: 1.0 / (TOLERANCE * weakest),
            widest_angle: WIDEST_ANGLE[usize::from(has_first)],
        }
    }

    /// With room for the rounding of the boxes within it.
    pub(super) fn widened(self, frame: &Frame) -> Self {
        Self {
            half: 1.001 * self.half + 8.0 * frame.scale,
            per_allowed_error: 1.001 * self.per_allowed_error,
            widest_angle: 0.999 * self.widest_angle,
            ..self
        }
    }

    #[inline(always)]
    pub(super) fn judge(
        &self,
        shuffle: impl Shuffle,
        cells: &Cells,
        frame: &Frame,
        Lengths { support, range }: Lengths,
    ) -> Verdict {
        let offsets = shuffle.offsets_3d(cells.centre, self.centre.to_array(), frame.scale.to_array());
        let gaps = shuffle.gaps_squared(offsets, [[self.half.x; 8], [self.half.y; 8], [self.half.z; 8]]);
        let softened = shuffle.less(gaps, [support * support; 8]);
        let per_distance = shuffle.div([1.0; 8], shuffle.max(gaps, [0.25 * support * support; 8]));
        let sizes = shuffle.mul(cells.radius, cells.radius);
        let angles = shuffle.mul(sizes, per_distance);
        // The monopole's error m r²/d⁴ over the allowed one; the quadrupole's is smaller by r/d.
        let errors =
            shuffle.mul(shuffle.mul(shuffle.mul(cells.mass, [self.per_allowed_error; 8]), per_distance), angles);
        let mut usable = shuffle.less(sizes, [largest_cell(frame).powi(2); 8]);
        let mut beyond = 0;
        if let Some(range) = range {
            let reach = shuffle.add(cells.radius, [range; 8]);
            beyond = shuffle.less(shuffle.mul(reach, reach), gaps);
            usable &= !beyond & shuffle.less(shuffle.div(errors, per_distance), [range * range / CLOUD_CURVATURE; 8]);
        }
        let far = shuffle.less(angles, [self.widest_angle.powi(2); 8])
            & shuffle.less(shuffle.mul(shuffle.mul(errors, errors), angles), [1.0; 8]);
        let near =
            shuffle.less(angles, [WIDEST_SOFTENED_ANGLE.powi(2); 8]) & shuffle.less(errors, [POINT_TOLERANCE[1]; 8]);
        Verdict {
            far: usable & !softened & far,
            near: usable & softened & near,
            point_like: shuffle.less(errors, [POINT_TOLERANCE[0]; 8]),
            beyond,
            gaps,
        }
    }
}
