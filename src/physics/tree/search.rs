//! Finding neighbours. A group walks the tree once for its candidates; each member then picks from those.

use super::{Bounds, Enclosure, IntegerFrame, Neighbourhood, Queue, REACH, Tree};
use crate::base::math::lanes::{Isa, Lanes, Vectorised, Vectors, WIDEST};
use crate::base::math::shuffle::{AlignedRow, PackedList, Shuffle, counting_from, eight, join};
use bytemuck::{cast, cast_slice, cast_slice_mut};
use glam::{IVec3, Vec3};

/// The index of the candidates that fill the last vector.
const NO_CANDIDATE: u32 = u32::MAX;

/// A vector that fills one line of the cache.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
struct Line([u32; WIDEST]);

/// One thread's buffers. With `MUTUAL`, a pair counts if either of the two reaches the other.
#[derive(Default)]
pub(crate) struct Search<const MUTUAL: bool> {
    queue: Queue,
    leaf_starts: PackedList,
    leaf_counts: PackedList,
    /// The candidates' coordinates, squared reaches and indices.
    candidates: [Vec<Line>; 5],
    candidate_count: usize,
    pub found: PackedList,
}

impl<const MUTUAL: bool> Search<MUTUAL> {
    /// Collects all that may be a neighbour of one of `members`, each a point with its reach.
    /// `rows` has eight spare rows at its end.
    #[inline(always)]
    pub(crate) fn prepare<S: Isa>(
        &mut self,
        isa: S,
        (tree, bounds, frame): (&Tree, &[Bounds], &IntegerFrame),
        rows: &[AlignedRow],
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
        let Self { queue, leaf_starts, leaf_counts, .. } = self;
        leaf_starts.clear();
        leaf_counts.clear();
        queue.start_at_the_root();
        while let Some(visit) = queue.next(tree) {
            let boxes = [&bounds[visit.at[0] as usize], &bounds[visit.at[1] as usize]];
            let near = neighbourhood.near::<S, MUTUAL>(isa, frame, boxes);
            queue.open(isa, &visit, near);
            leaf_starts.push_masked(isa, visit.starts(), near & visit.leaves);
            leaf_counts.push_masked(isa, visit.counts(), near & visit.leaves);
        }
        self.filter_leaves(isa, frame, rows, neighbourhood);
    }

    /// Makes candidates of the leaves' particles that are near.
    #[inline(always)]
    fn filter_leaves<S: Isa>(
        &mut self,
        isa: S,
        frame: &IntegerFrame,
        rows: &[AlignedRow],
        Neighbourhood { centre, half, reach }: Neighbourhood,
    ) {
        let Self { leaf_starts, leaf_counts, candidates, .. } = self;
        // An empty leaf makes up the last pair.
        leaf_starts.push_run(0, 1);
        leaf_counts.push_run(0, 1);
        let room = 8 * leaf_starts.as_slice().len() + WIDEST;
        if candidates[0].len() * WIDEST < room {
            *candidates = std::array::from_fn(|_| vec![Line([0; WIDEST]); 2 * room / WIDEST]);
        }
        let mut candidates = candidates.each_mut().map(|field| &mut cast_slice_mut::<Line, u32>(field)[..room]);
        let own_reach = Lanes::splat(isa, reach * reach);
        let mut count = 0;
        for (starts, counts) in
            leaf_starts.as_slice().as_chunks::<2>().0.iter().zip(leaf_counts.as_slice().as_chunks::<2>().0)
        {
            let first = isa.shuffle().transpose::<8>(eight(cast_slice(rows), starts[0] as usize));
            let second = isa.shuffle().transpose::<8>(eight(cast_slice(rows), starts[1] as usize));
            let points: [[i32; WIDEST]; 3] = cast([first[0], second[0], first[1], second[1], first[2], second[2]]);
            let mut reaches = join(first[REACH], second[REACH]);
            let mut near = 0;
            for start in (0..WIDEST).step_by(Lanes::<S>::WIDTH) {
                let offsets = Vectors::offsets(isa, &points, start, centre, frame.scale);
                let reach = Lanes::load(isa, &reaches[start..]);
                (reach * reach).store(&mut reaches[start..]);
                let limit = if MUTUAL { (reach * reach).max(own_reach) } else { own_reach };
                near |= offsets.gap_squared(Vectors::splat(isa, half.to_array())).below(limit) << start;
            }
            near &= (((1u32 << counts[0]) - 1) | (((1 << counts[1]) - 1) << 8)) as u16;
            let indices = join(counting_from(starts[0]), counting_from(starts[1]));
            let fields: [[u32; WIDEST]; 5] =
                [cast(points[0]), cast(points[1]), cast(points[2]), cast(reaches), indices];
            for field in 0..5 {
                if MUTUAL || field != REACH {
                    isa.compress(
                        fields[field],
                        near,
                        &mut candidates[field][count..count + WIDEST].as_chunks_mut().0[0],
                    );
                }
            }
            count += near.count_ones() as usize;
        }
        let [x, y, z] = centre.to_array().map(|steps| (steps ^ i32::MIN) as u32);
        for (field, far_away) in candidates.iter_mut().zip([x, y, z, 0, NO_CANDIDATE]) {
            field[count..count + WIDEST].fill(far_away);
        }
        self.candidate_count = count;
    }

    /// Lists the neighbours of one member in `found`; the member is among them.
    #[inline(always)]
    pub(crate) fn pick<S: Isa>(&mut self, isa: S, frame: &IntegerFrame, (point, reach): (IVec3, f32)) {
        let scale = frame.scale;
        let padded = self.candidate_count.next_multiple_of(Lanes::<S>::WIDTH);
        let [x, y, z, reaches, indices] =
            self.candidates.each_ref().map(|field| S::as_simd_u32s(&cast_slice(field)[..padded]).0);
        let own_reach = Lanes::splat(isa, reach * reach);
        let found = self.found.refill(padded);
        let mut count = 0;
        for ((((x, y), z), reach), indices) in x.iter().zip(y).zip(z).zip(reaches).zip(indices) {
            let offset = Vectors([
                Lanes::offsets(isa, *x, point.x, scale.x),
                Lanes::offsets(isa, *y, point.y, scale.y),
                Lanes::offsets(isa, *z, point.z, scale.z),
            ]);
            let limit = if MUTUAL { Lanes::from_bits(isa, *reach).max(own_reach) } else { own_reach };
            count += offset.dot(offset).keep_below(limit, *indices, &mut found[count..count + WIDEST]);
        }
        // In a small periodic box no place is far away.
        while found[..count].last() == Some(&NO_CANDIDATE) {
            count -= 1;
        }
        self.found.keep(count);
    }
}

/// Lists the particles that reach a `point`, in the `search`'s `found`.
pub(crate) struct Covering<'a> {
    pub search: &'a mut Search<true>,
    pub searchable: (&'a Tree, &'a [Bounds], &'a IntegerFrame),
    pub rows: &'a [AlignedRow],
    pub point: IVec3,
}

impl Vectorised for Covering<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Isa>(self, isa: S) {
        let Self { search, searchable, rows, point } = self;
        search.prepare(isa, searchable, rows, &[(point, 0.0)]);
        search.pick(isa, searchable.2, (point, 0.0));
    }
}

#[cfg(test)]
mod tests {
    use super::{Bounds, IntegerFrame, REACH, Search, Tree};
    use crate::base::math::lanes::{InstructionSet, Isa, Vectorised};
    use crate::base::math::shuffle::AlignedRow;
    use crate::base::ranks::{Migration, Ranks};
    use crate::physics::tree::{point_of, row_at};
    use glam::DVec3;
    use rand::RngExt;

    struct AgainstAllPairs(Option<DVec3>);

    impl Vectorised for AgainstAllPairs {
        type Output = ();

        fn run<S: Isa>(self, isa: S) {
            let mut random = crate::base::math::generator(7, 0);
            let size = DVec3::new(3.0, 1.0, 1.0);
            let frame = IntegerFrame::new(self.0, (DVec3::ZERO, size));
            let mut draw = || DVec3::from_array(random.random());
            let mut positions: Vec<DVec3> =
                (0..900).map(|_| draw().powf(2.0) * size).chain([DVec3::splat(0.5); 20]).collect();
            let mut points: Vec<_> = positions.iter().map(|at| row_at(frame.encode(*at), &[0.0])).collect();
            let (mut tree, Migration { order, .. }) = Tree::build((&frame, Ranks::ALONE), &mut points, 24, &|_| 1.0);
            // Particles move after the build, some across the periodic edges.
            positions = order.iter().map(|&index| positions[index as usize] + 0.1 * (draw() - 0.5)).collect();
            let mut rows: Vec<AlignedRow> = positions
                .iter()
                .map(|at| AlignedRow(row_at(frame.encode(*at), &[0.45 * draw().x.powi(3) as f32 + 0.01; 5])))
                .collect();
            rows.extend([AlignedRow::default(); 8]);
            let mut bounds = Vec::new();
            Bounds::refit(&mut bounds, &mut tree, &frame, &rows);
            let mut search = Search::<true>::default();
            for group in tree.group_starts.windows(2) {
                let members: Vec<_> = (group[0]..group[1])
                    .map(|index| (point_of(&rows[index as usize]), rows[index as usize][REACH]))
                    .collect();
                search.prepare(isa, (&tree, &bounds, &frame), &rows, &members);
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
