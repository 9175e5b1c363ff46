//! The boxes around a tree's particles, and how far those reach.

use super::{IntegerFrame, Tree, point_of, slots_in};
use crate::base::math::lanes::{InstructionSet, Isa, Lanes, Vectorised, Vectors, WIDEST};
use crate::base::math::shuffle::{AlignedRow, Points, Row, join, join_points};
use glam::{IVec3, Vec3};

/// The field, after a row's point, that holds how far the particle reaches.
pub(crate) const REACH: usize = 3;

/// The boxes around a node's slots, and the longest reach in each.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(32))]
pub(crate) struct Bounds {
    centre: Points,
    half: [Row; 3],
    reach: Row,
}

/// A box that grows around others, measured from a fixed point so that it can span a periodic edge.
pub(crate) struct Enclosure<'a> {
    frame: &'a IntegerFrame,
    anchor: IVec3,
    low: Vec3,
    high: Vec3,
}

impl<'a> Enclosure<'a> {
    #[inline]
    pub(crate) fn new(frame: &'a IntegerFrame, anchor: IVec3) -> Self {
        Self { frame, anchor, low: Vec3::INFINITY, high: Vec3::NEG_INFINITY }
    }

    #[inline]
    pub(crate) fn include(&mut self, centre: IVec3, half: Vec3) {
        let offset = self.frame.offset(centre, self.anchor);
        (self.low, self.high) = (self.low.min(offset - half), self.high.max(offset + half));
    }

    /// The centre and half-widths, with room for rounding.
    #[inline]
    pub(crate) fn finish(self) -> (IVec3, Vec3) {
        (
            self.frame.shifted(self.anchor, 0.5 * (self.low + self.high)),
            0.500_001 * (self.high - self.low) + 2.0 * self.frame.scale,
        )
    }
}

/// A box of points that each seek neighbours, and the longest reach among them.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Neighbourhood {
    pub centre: IVec3,
    pub half: Vec3,
    pub reach: f32,
}

impl Neighbourhood {
    /// The slots of two nodes that are within its reach; with `MUTUAL`, also those that reach it.
    #[inline(always)]
    pub(super) fn near<S: Isa, const MUTUAL: bool>(
        &self,
        isa: S,
        frame: &IntegerFrame,
        [first, second]: [&Bounds; 2],
    ) -> u16 {
        let centres = join_points(first.centre, second.centre);
        let reaches = join(first.reach, second.reach);
        let mut near = 0;
        for start in (0..WIDEST).step_by(Lanes::<S>::WIDTH) {
            let mut slack = Vectors::splat(isa, self.half.to_array());
            for axis in 0..3 {
                slack.0[axis] += Lanes::load(isa, &join(first.half[axis], second.half[axis])[start..]);
            }
            let own = Lanes::splat(isa, self.reach);
            let limit = if MUTUAL { Lanes::load(isa, &reaches[start..]).max(own) } else { own };
            let gaps = Vectors::offsets(isa, &centres, start, self.centre, frame.scale).gap_squared(slack);
            near |= gaps.below(limit * limit) << start;
        }
        near
    }
}

impl Bounds {
    /// The slots that reach a `neighbourhood`, or are within its reach.
    pub(crate) fn near(&self, frame: &IntegerFrame, neighbourhood: &Neighbourhood) -> u8 {
        struct Near<'a>(&'a Neighbourhood, &'a IntegerFrame, &'a Bounds);
        impl Vectorised for Near<'_> {
            type Output = u8;
            #[inline(always)]
            fn run<S: Isa>(self, isa: S) -> u8 {
                self.0.near::<S, true>(isa, self.1, [self.2; 2]) as u8
            }
        }
        InstructionSet::best().dispatch(Near(neighbourhood, frame, self))
    }

    /// With all reaches times a `factor`.
    pub(crate) fn grown(&self, factor: f32) -> Self {
        Self { reach: self.reach.map(|reach| reach * factor), ..*self }
    }

    fn slot(&self, slot: usize) -> (IVec3, Vec3) {
        (IVec3::from_array(self.centre.map(|axis| axis[slot])), Vec3::from_array(self.half.map(|axis| axis[slot])))
    }

    /// Fits `bounds` to the particles' present `rows`.
    pub(crate) fn refit(bounds: &mut Vec<Self>, tree: &mut Tree, frame: &IntegerFrame, rows: &[AlignedRow]) {
        tree.sum_upwards(bounds, |node, slot, bounds, inner| {
            let anchor = inner.map_or_else(|| point_of(&rows[node.start[slot] as usize]), |(_, inner)| inner.slot(0).0);
            let mut enclosure = Enclosure::new(frame, anchor);
            let mut reach = 0.0;
            if let Some((child, inner)) = inner {
                for inner_slot in child.slots() {
                    let (centre, half) = inner.slot(inner_slot);
                    enclosure.include(centre, half);
                    reach = inner.reach[inner_slot].max(reach);
                }
            } else {
                for row in &rows[node.run(slot)] {
                    enclosure.include(point_of(row), Vec3::ZERO);
                    reach = row[REACH].max(reach);
                }
            }
            let (centre, half) = enclosure.finish();
            for axis in 0..3 {
                (bounds.centre[axis][slot], bounds.half[axis][slot]) = (centre[axis], half[axis]);
            }
            bounds.reach[slot] = reach;
        });
    }

    /// Lets the particle at `index` reach at least this far.
    pub(crate) fn extend_reach(bounds: &mut [Self], tree: &Tree, index: usize, reach: f32) {
        tree.path_to(index).for_each(|(at, slot)| bounds[at].reach[slot] = bounds[at].reach[slot].max(reach));
    }

    /// For each particle, the size per particle of the smallest box around it that holds more than a leaf.
    pub(crate) fn spacings(bounds: &[Self], tree: &Tree) -> Vec<f32> {
        let mut spacings = vec![1.0; tree.particles()];
        for (node, bounds) in tree.nodes.iter().zip(bounds) {
            for slot in slots_in(node.branches) {
                let spacing = 2.0 * bounds.slot(slot).1.element_sum() / 3.0 / (node.count[slot] as f32).cbrt();
                let inner = &tree.nodes[node.child[slot] as usize];
                slots_in(inner.leaves).for_each(|leaf| spacings[inner.run(leaf)].fill(spacing));
            }
        }
        spacings
    }
}
