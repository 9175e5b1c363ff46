//! Finding neighbours. A group walks the tree once for its candidates; each member then picks from those.

use super::{Frame, Tree, point_of, slots_in};
use crate::base::math::lanes::{Isa, Lanes, Vectors, WIDEST};
use crate::base::math::shuffle::{PackedList, Points, Portable, Row, Shuffle, counting_from, eight};
use bytemuck::cast;
use glam::{IVec3, Vec3};

/// The field, after a row's point, that holds how far the particle reaches.
pub(crate) const REACH: usize = 3;

/// The index of the candidates that fill the last vector.
const NO_CANDIDATE: u32 = u32::MAX;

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
    frame: &'a Frame,
    anchor: IVec3,
    low: Vec3,
    high: Vec3,
}

impl<'a> Enclosure<'a> {
    #[inline]
    pub(crate) fn new(frame: &'a Frame, anchor: IVec3) -> Self {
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

impl Bounds {
    /// The slots that reach a `neighbourhood` or are within its reach.
    #[inline(always)]
    pub(crate) fn near<const MUTUAL: bool>(
        &self,
        shuffle: impl Shuffle,
        frame: &Frame,
        Neighbourhood { centre, half, reach }: &Neighbourhood,
    ) -> u8 {
        let slack = [
            shuffle.add(self.half[0], [half.x; 8]),
            shuffle.add(self.half[1], [half.y; 8]),
            shuffle.add(self.half[2], [half.z; 8]),
        ];
        let offsets = shuffle.offsets_3d(self.centre, centre.to_array(), frame.scale.to_array());
        let limit = if MUTUAL { shuffle.max(self.reach, [*reach; 8]) } else { [*reach; 8] };
        shuffle.less(shuffle.gaps_squared(offsets, slack), shuffle.mul(limit, limit))
    }

    /// With all reaches times a `factor`.
    pub(crate) fn grown(&self, factor: f32) -> Self {
        Self { reach: Portable.mul(self.reach, [factor; 8]), ..*self }
    }

    fn slot(&self, slot: usize) -> (IVec3, Vec3) {
        (IVec3::from_array(self.centre.map(|axis| axis[slot])), Vec3::from_array(self.half.map(|axis| axis[slot])))
    }

    /// Fits `bounds` to the particles' present `rows`.
    pub(crate) fn refit(bounds: &mut Vec<Self>, tree: &mut Tree, frame: &Frame, rows: &[Row]) {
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

/// One thread's buffers. With `MUTUAL`, a pair counts if either of the two reaches the other.
#[derive(Default)]
pub(crate) struct Search<const MUTUAL: bool> {
    /// The walk is breadth first, so that the processor can test several nodes at once.
    queue: PackedList,
    leaf_starts: PackedList,
    leaf_counts: PackedList,
    /// The candidates' coordinates, squared reaches and indices.
    candidates: [Vec<u32>; 5],
    candidate_count: usize,
    pub found: PackedList,
}

impl<const MUTUAL: bool> Search<MUTUAL> {
    /// Collects all that may be a neighbour of one of `members`, each a point with its reach.
    /// `rows` has eight spare rows at its end.
    #[inline(always)]
    pub(crate) fn prepare(
        &mut self,
        shuffle: impl Shuffle,
        (tree, bounds, frame): (&Tree, &[Bounds], &Frame),
        rows: &[Row],
        members: &[(IVec3, f32)],
    ) {
        let mut enclosure = Enclosure::new(frame, members[0].0);
        let mut reach = 0.0f32;
        for &(point, own_reach) in members {
            enclosure.include(point, Vec3::ZERO);
            reach = reach.max(own_reach);
        }
        let (centre, half) = enclosure.finish();
        let neighbourhood = Neighbourhood { centre, half, reach };
        let centre = centre.to_array();
        let scale = frame.scale.to_array();
        let half = [[half.x; 8], [half.y; 8], [half.z; 8]];

        let Self { queue, leaf_starts, leaf_counts, candidates, .. } = self;
        [&mut *queue, leaf_starts, leaf_counts].into_iter().for_each(PackedList::clear);
        queue.push_run(0, 1);
        let mut visited = 0;
        while let Some(&at) = queue.as_slice().get(visited) {
            visited += 1;
            let node = &tree.nodes[at as usize];
            let near = bounds[at as usize].near::<MUTUAL>(shuffle, frame, &neighbourhood);
            queue.push_masked(shuffle, node.child, near & node.branches);
            leaf_starts.push_masked(shuffle, node.start, near & node.leaves);
            leaf_counts.push_masked(shuffle, node.count, near & node.leaves);
        }

        let room = 8 * leaf_starts.as_slice().len() + WIDEST;
        if candidates[0].len() < room {
            *candidates = std::array::from_fn(|_| vec![0; 2 * room]);
        }
        let mut candidates = candidates.each_mut().map(|field| &mut field[..room]);
        let mut count = 0;
        for (&start, &in_leaf) in leaf_starts.as_slice().iter().zip(leaf_counts.as_slice()) {
            let columns = shuffle.transpose(eight(rows, start as usize));
            let gaps = shuffle
                .gaps_squared(shuffle.offsets_3d(cast([columns[0], columns[1], columns[2]]), centre, scale), half);
            let reaches = shuffle.mul(columns[REACH], columns[REACH]);
            let limit = if MUTUAL { shuffle.max(reaches, [reach * reach; 8]) } else { [reach * reach; 8] };
            let near = shuffle.less(gaps, limit) & ((1u32 << in_leaf) - 1) as u8;
            let fields: [[u32; 8]; 5] =
                [cast(columns[0]), cast(columns[1]), cast(columns[2]), cast(reaches), counting_from(start)];
            for field in 0..5 {
                if MUTUAL || field != REACH {
                    candidates[field][count..count + 8].copy_from_slice(&shuffle.compress(fields[field], near));
                }
            }
            count += near.count_ones() as usize;
        }
        let [x, y, z] = centre.map(|steps| (steps ^ i32::MIN) as u32);
        for (field, far_away) in candidates.iter_mut().zip([x, y, z, 0, NO_CANDIDATE]) {
            field[count..count + WIDEST].fill(far_away);
        }
        self.candidate_count = count;
    }

    /// Lists the neighbours of one member in `found`; the member is among them.
    #[inline(always)]
    pub(crate) fn pick<S: Isa>(&mut self, isa: S, frame: &Frame, (point, reach): (IVec3, f32)) {
        let scale = frame.scale;
        let padded = self.candidate_count.next_multiple_of(Lanes::<S>::WIDTH);
        let [x, y, z, reaches, indices] = self.candidates.each_ref().map(|field| S::as_simd_u32s(&field[..padded]).0);
        let own_reach = Lanes::splat(isa, reach * reach);
        let found = self.found.refill(padded);
        let mut count = 0;
        for vector in 0..padded / Lanes::<S>::WIDTH {
            let offset = Vectors([
                Lanes::offsets(isa, x[vector], point.x, scale.x),
                Lanes::offsets(isa, y[vector], point.y, scale.y),
                Lanes::offsets(isa, z[vector], point.z, scale.z),
            ]);
            let limit = if MUTUAL { Lanes::from_bits(isa, reaches[vector]).max(own_reach) } else { own_reach };
            count += offset.dot(offset).keep_below(limit, indices[vector], &mut found[count..]);
        }
        // In a small periodic box no place is far away.
        while found[..count].last() == Some(&NO_CANDIDATE) {
            count -= 1;
        }
        self.found.keep(count);
    }
}

#[cfg(test)]
mod tests {
    use super::{Bounds, Frame, REACH, Search, Tree, point_of};
    use crate::base::math::lanes::{InstructionSet, Isa, Vectorised};
    use crate::base::math::shuffle::Row;
    use crate::base::ranks::{Migration, Ranks};
    use crate::physics::tree::row_at;
    use glam::DVec3;
    use rand::RngExt;

    struct AgainstAllPairs(Option<DVec3>);

    impl Vectorised for AgainstAllPairs {
        type Output = ();

        fn run<S: Isa>(self, isa: S) {
            let mut random = crate::base::math::generator(7, 0);
            let size = DVec3::new(3.0, 1.0, 1.0);
            let frame = Frame::new(self.0, (DVec3::ZERO, size));
            let mut draw = || DVec3::from_array(random.random());
            let mut positions: Vec<DVec3> =
                (0..900).map(|_| draw().powf(2.0) * size).chain([DVec3::splat(0.5); 20]).collect();
            let mut points: Vec<_> = positions.iter().map(|at| row_at(frame.encode(*at), &[0.0])).collect();
            let (mut tree, Migration { order, .. }) = Tree::build((&frame, Ranks::ALONE), &mut points, 24, &|_| 1.0);
            // Particles move after the build, some across the periodic edges.
            positions = order.iter().map(|&index| positions[index as usize] + 0.1 * (draw() - 0.5)).collect();
            let mut rows: Vec<Row> = positions
                .iter()
                .map(|at| row_at(frame.encode(*at), &[0.45 * draw().x.powi(3) as f32 + 0.01; 5]))
                .collect();
            rows.extend([[0.0; 8]; 8]);
            let mut bounds = Vec::new();
            Bounds::refit(&mut bounds, &mut tree, &frame, &rows);
            let mut search = Search::<true>::default();
            for group in tree.group_starts.windows(2) {
                let members: Vec<_> = (group[0]..group[1])
                    .map(|index| (point_of(&rows[index as usize]), rows[index as usize][REACH]))
                    .collect();
                search.prepare(isa.shuffle(), (&tree, &bounds, &frame), &rows, &members);
                for (own, member) in (group[0] as usize..).zip(members) {
                    search.pick(isa, &frame, member);
                    let mut found = search.found.as_slice().to_vec();
                    found.sort_unstable();
                    let is_near = |other: &u32| {
                        let offset = positions[*other as usize] - positions[own];
                        let nearest = self.0.map_or(offset, |size| offset - size * (offset / size).round());
                        nearest.length() < f64::from(member.1.max(rows[*other as usize][REACH]))
                    };
                    assert_eq!(found, (0..positions.len() as u32).filter(is_near).collect::<Vec<_>>());
                }
            }
        }
    }

    #[test]
    fn every_instruction_set_finds_exactly_the_pairs_in_reach() {
        for isa in InstructionSet::available() {
            isa.dispatch(AgainstAllPairs(None));
            isa.dispatch(AgainstAllPairs(Some(DVec3::new(3.0, 1.0, 1.0))));
        }
    }
}
