//! Which cells can stand for their particles.

use super::multipoles::Cells;
use crate::base::math::lanes::{Isa, Lanes, Vectorised, Vectors, WIDEST};
use crate::base::math::shuffle::{join, join_points};
use crate::physics::tree::IntegerFrame;
use glam::{IVec3, Vec3};

/// A cell is opened if its first neglected term, m r³/d⁵, exceeds this share of the group's weakest acceleration.
/// Here d is the distance to the nearest point of the group's box, so the true error is far smaller.
const TOLERANCE: f32 = 0.008;
/// A cell acts as a point if its quadrupole term, m r²/d⁴, is below this share of that: beyond the softening, and within it.
const POINT_TOLERANCE: [f32; 2] = [0.1, 0.35];
/// The widest r/d at which a cell is accepted, with and without an acceleration to compare with.
/// A run's first accelerations serve only for that comparison.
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

/// A bit for each slot of two nodes.
#[derive(Default)]
pub(super) struct OpeningMasks {
    /// Those that are accepted beyond the softening, and within it.
    pub far: u16,
    pub near: u16,
    /// Those that lie beyond the tree's range.
    pub beyond: u16,
    /// Those whose quadrupoles do not matter.
    pub point_like: u16,
    /// Those of which some particles may lie within the softening.
    pub touching: u16,
}

pub(super) fn largest_cell(frame: &IntegerFrame) -> f32 {
    frame.period.map_or(1e15, |size| LARGEST_IN_BOX * size.x as f32)
}

impl Targets {
    /// For particles with these last `accelerations`, which are 0 if unknown.
    #[inline(always)]
    pub(super) fn new((centre, half): (IVec3, Vec3), accelerations: impl Iterator<Item = f32>) -> Self {
        let mut weakest = f32::INFINITY;
        let mut has_first = false;
        for acceleration in accelerations {
            has_first |= acceleration == 0.0;
            weakest = if acceleration > 0.0 && acceleration < weakest { acceleration } else { weakest };
        }
        Self {
            centre,
            half,
            per_allowed_error: 1.0 / (TOLERANCE * weakest),
            widest_angle: WIDEST_ANGLE[usize::from(has_first)],
        }
    }

    /// With room for the rounding of the boxes within it.
    pub(super) fn widened(self, frame: &IntegerFrame) -> Self {
        Self {
            half: 1.001 * self.half + 8.0 * frame.scale,
            per_allowed_error: 1.001 * self.per_allowed_error,
            widest_angle: 0.999 * self.widest_angle,
            ..self
        }
    }

    #[inline(always)]
    pub(super) fn classify<S: Isa>(
        &self,
        isa: S,
        [first, second]: [&Cells; 2],
        frame: &IntegerFrame,
        lengths: Lengths,
    ) -> OpeningMasks {
        let Lengths { support, range } = lengths;
        let centres = join_points(first.centre, second.centre);
        let mut masks = OpeningMasks::default();
        for start in (0..WIDEST).step_by(Lanes::<S>::WIDTH) {
            let mass = Lanes::load(isa, &join(first.mass, second.mass)[start..]);
            let radius = Lanes::load(isa, &join(first.radius, second.radius)[start..]);
            let offsets = Vectors::offsets(isa, &centres, start, self.centre, frame.scale);
            let gap = offsets.gap_squared(Vectors::splat(isa, self.half.to_array()));
            let softened = gap.below(gap.constant(support * support));
            let per_distance = gap.constant(1.0) / gap.max(gap.constant(0.25 * support * support));
            let size = radius * radius;
            let angle = size * per_distance;
            // The monopole's error m r²/d⁴ over the allowed one; the quadrupole's is smaller by r/d.
            let error = mass * self.per_allowed_error * per_distance * angle;
            let mut usable = size.below(gap.constant(largest_cell(frame).powi(2)));
            if let Some(range) = range {
                let beyond = ((radius + range) * (radius + range)).below(gap);
                usable &= !beyond & (error / per_distance).below(gap.constant(range * range / CLOUD_CURVATURE));
                masks.beyond |= beyond << start;
            }
            let far =
                angle.below(gap.constant(self.widest_angle.powi(2))) & (error * error * angle).below(gap.constant(1.0));
            let near = angle.below(gap.constant(WIDEST_SOFTENED_ANGLE.powi(2)))
                & error.below(gap.constant(POINT_TOLERANCE[1]));
            masks.far |= (usable & !softened & far) << start;
            masks.near |= (usable & softened & near) << start;
            masks.point_like |= error.below(gap.constant(POINT_TOLERANCE[0])) << start;
            masks.touching |= gap.below((radius + support) * (radius + support)) << start;
        }
        masks
    }
}

/// Gives the slots of one node that are open to some `targets`.
pub(super) struct Opening<'a> {
    pub targets: &'a Targets,
    pub cells: &'a Cells,
    pub frame: &'a IntegerFrame,
    pub lengths: Lengths,
}

impl Vectorised for Opening<'_> {
    type Output = u8;

    #[inline(always)]
    fn run<S: Isa>(self, isa: S) -> u8 {
        let OpeningMasks { far, near, beyond, .. } =
            self.targets.classify(isa, [self.cells; 2], self.frame, self.lengths);
        !(far | near | beyond) as u8
    }
}
