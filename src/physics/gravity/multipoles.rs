//! The mass, centre, size and quadrupole of every slot in the tree.

use super::MASS;
use crate::base::math::shuffle::{Points, Row, ShortRow};
use crate::physics::tree::{IntegerFrame, Tree, point_of, row_at};
use glam::{Vec3A, Vec4};

/// One node's slots: as columns for the walk, and as rows for the lists that it makes.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(32))]
pub(super) struct Cells {
    pub centre: Points,
    pub mass: Row,
    /// The distance from the centre of mass that holds all particles.
    pub radius: Row,
    /// The centre of mass, and the mass.
    monopoles: [ShortRow; 8],
    /// The traceless quadrupole's xx, yy and zz; and its xy, yz and zx.
    quadrupoles: [[ShortRow; 8]; 2],
}

impl Cells {
    const ROWS: u32 = (size_of::<Self>() / size_of::<ShortRow>()) as u32;
    const FIRST_MONOPOLE: u32 = (std::mem::offset_of!(Self, monopoles) / size_of::<ShortRow>()) as u32;

    /// The index, in each of [`rows`](Self::rows), of a node's first slot.
    #[inline(always)]
    pub(super) fn first_row(node: u32) -> u32 {
        node * Self::ROWS + Self::FIRST_MONOPOLE
    }

    /// All monopoles, and both halves of all quadrupoles.
    #[inline(always)]
    pub(super) fn rows(cells: &[Self]) -> [&[ShortRow]; 3] {
        let rows: &[ShortRow] = bytemuck::cast_slice(cells);
        [rows, &rows[8..], &rows[16..]]
    }

    /// Joins up to eight monopoles in `slot`. If they are cells, these are the slots of `inner`.
    #[inline]
    fn combine(&mut self, slot: usize, frame: &IntegerFrame, parts: &[ShortRow], inner: Option<&Self>) {
        let anchor = point_of(&parts[0]);
        let mut offsets = [Vec3A::ZERO; 8];
        let mut mass = 0.0;
        let mut moment = Vec3A::ZERO;
        for (offset, part) in offsets.iter_mut().zip(parts) {
            *offset = frame.offset(point_of(part), anchor).into();
            (mass, moment) = (mass + part[MASS], moment + part[MASS] * *offset);
        }
        let shift = moment / mass;
        let mut squares = Vec3A::ZERO;
        let mut products = Vec3A::ZERO;
        let mut farthest = 0.0f32;
        for (index, (offset, part)) in offsets.iter().zip(parts).enumerate() {
            let arm = offset - shift;
            squares += part[MASS] * arm * arm;
            products += part[MASS] * arm * Vec3A::new(arm.y, arm.z, arm.x);
            let reach = inner.map_or(arm.length_squared(), |inner| (arm.length() + inner.radius[index]).powi(2));
            farthest = if reach > farthest { reach } else { farthest };
        }
        for (half, own) in [3.0 * squares - squares.element_sum(), 3.0 * products].into_iter().enumerate() {
            let deeper = inner.map_or(&[][..], |inner| &inner.quadrupoles[half][..parts.len()]);
            self.quadrupoles[half][slot] =
                deeper.iter().fold(own.extend(0.0), |sum, part| sum + Vec4::from_array(*part)).to_array();
        }
        let centre = frame.shifted(anchor, shift.into());
        (0..3).for_each(|axis| self.centre[axis][slot] = centre[axis]);
        (self.mass[slot], self.radius[slot], self.monopoles[slot]) = (mass, farthest.sqrt(), row_at(centre, &[mass]));
    }
}

pub(super) fn sum(tree: &mut Tree, frame: &IntegerFrame, particles: &[ShortRow], cells: &mut Vec<Cells>) {
    tree.sum_upwards(cells, |node, slot, cells, inner| match inner {
        Some((child, inner)) => cells.combine(slot, frame, &inner.monopoles[child.slots()], Some(inner)),
        None => cells.combine(slot, frame, &particles[node.run(slot)], None),
    });
}
