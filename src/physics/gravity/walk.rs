//! The walk that gives a group of particles its lists of sources.

use super::interactions::{Interactions, Law, PartialSum};
use super::mesh::Mesh;
use super::multipoles::Cells;
use super::opening::{Lengths, OpeningMasks, Targets, largest_cell};
use super::{GravityResult, MASS, SUPPORT_PER_SOFTENING, Totals};
use crate::base::math::lanes::{Isa, Lanes, Vectorised, run_apart};
use crate::base::math::shuffle::{Gathered, PackedList, ShortRow, counting_from, join};
use crate::physics::tree::{Batch, Enclosure, IntegerFrame, Queue, Tree, point_of};
use bytemuck::Zeroable;
use glam::{IVec3, Vec3};
use std::cell::RefCell;

/// The kinds of source: how each acts, and whether it is a cell.
const LISTS: [(Law, bool); 5] = [
    (Law::Newtonian, false),
    (Law::Softened, false),
    (Law::Newtonian, true),
    (Law::Softened, true),
    (Law::Quadrupole, true),
];

thread_local! {
    pub(super) static BUFFERS: RefCell<WalkBuffers> = RefCell::default();
}

#[derive(Default)]
pub(super) struct WalkBuffers {
    queue: Queue,
    /// Opened leaves beyond the softening, and within it.
    leaves: [PackedList; 2],
    /// In the order of [`LISTS`].
    sources: [PackedList; 5],
    monopoles: Gathered,
    quadrupoles: [Gathered; 2],
    targets: Vec<Vec3>,
    sums: Vec<PartialSum>,
}

pub(super) struct Walk<'a> {
    pub frame: &'a IntegerFrame,
    pub lengths: Lengths,
    pub mesh: Option<&'a Mesh>,
    pub time: f64,
    pub tree: &'a Tree,
    pub rows: &'a [ShortRow],
    pub requests: &'a [f32],
    pub cells: &'a [Cells],
    pub with_potential: bool,
    pub batch: Batch<'a>,
    pub results: &'a mut [GravityResult],
    pub buffers: &'a mut WalkBuffers,
}

impl Vectorised for Walk<'_> {
    type Output = Totals;

    #[inline(always)]
    fn run<S: Isa>(mut self, isa: S) -> Totals {
        let mut members = Vec::new();
        let mut totals = Totals::zeroed();
        for group in self.batch.groups() {
            members.clear();
            members.extend(group.filter(|&place| self.requests[place] >= 0.0));
            if members.is_empty() {
                continue;
            }
            let too_large =
                self.frame.period.is_some() && self.enclose(&members).1.max_element() > largest_cell(self.frame);
            for together in members.chunks(if too_large { 1 } else { members.len() }) {
                let targets = Targets::new(self.enclose(together), together.iter().map(|&place| self.requests[place]));
                self.list_sources(isa, targets);
                self.sum_sources(isa, together, targets.centre, &mut totals);
            }
        }
        totals
    }
}

impl Walk<'_> {
    #[inline(always)]
    fn enclose(&self, members: &[usize]) -> (IVec3, Vec3) {
        let mut enclosure = Enclosure::new(self.frame, point_of(&self.rows[members[0]]));
        members.iter().for_each(|&place| enclosure.include(point_of(&self.rows[place]), Vec3::ZERO));
        enclosure.finish()
    }

    #[inline(always)]
    fn list_sources(&mut self, isa: impl Isa, targets: Targets) {
        let frame = *self.frame;
        let lengths = self.lengths;
        let WalkBuffers { queue, leaves, sources, .. } = self.buffers;
        leaves.iter_mut().chain(sources.iter_mut()).for_each(PackedList::clear);
        let [far_particles, near_particles, far_points, near_points, far_cells] = sources;
        queue.start_at_the_root();
        while let Some(visit) = queue.next(self.tree) {
            let [first, second] = visit.at;
            let cells = [&self.cells[first as usize], &self.cells[second as usize]];
            let OpeningMasks { far, near, beyond, point_like, touching } =
                targets.classify(isa, cells, &frame, lengths);
            let opened = !(far | near | beyond) & (visit.branches | visit.leaves);
            // Only by rounding can a cell be open here and not have come from its rank.
            let far = !(opened | near | beyond) & visit.filled;
            queue.open(isa, &visit, opened);
            let rows = join(counting_from(Cells::first_row(first)), counting_from(Cells::first_row(second)));
            far_cells.push_masked(isa, rows, far & !point_like);
            far_points.push_masked(isa, rows, far & point_like);
            near_points.push_masked(isa, rows, near & visit.filled);
            let slots = join(counting_from(8 * first), counting_from(8 * second));
            leaves[0].push_masked(isa, slots, opened & visit.leaves & !touching);
            leaves[1].push_masked(isa, slots, opened & visit.leaves & touching);
        }
        for (leaves, particles) in leaves.iter().zip([far_particles, near_particles]) {
            for &leaf in leaves.as_slice() {
                let node = &self.tree.nodes[leaf as usize / 8];
                let slot = leaf as usize % 8;
                particles.push_run(node.start[slot], node.count[slot]);
            }
        }
    }

    #[inline(always)]
    fn sum_sources<S: Isa>(&mut self, isa: S, members: &[usize], centre: IVec3, totals: &mut Totals) {
        let origin = Some((centre.to_array(), self.frame.scale.to_array()));
        let [cell_monopoles, diagonals, off_diagonals] = Cells::rows(self.cells);
        let no_particle = self.rows.len() as u32 - 1;
        let no_cell = Cells::first_row(self.cells.len() as u32 - 1);
        let WalkBuffers { sources, monopoles, quadrupoles, targets, sums, .. } = self.buffers;
        targets.clear();
        targets.extend(members.iter().map(|&place| self.frame.offset(point_of(&self.rows[place]), centre)));
        sums.clear();
        for &place in members {
            let at_rest = PartialSum { acceleration: Vec3::ZERO, potential: 0.0, softening_term: 0.0 };
            let far = self.mesh.map_or(at_rest, |mesh| mesh.long_range(point_of(&self.rows[place]), self.time));
            // Each particle is among its own sources.
            let own = self.rows[place][MASS] * SUPPORT_PER_SOFTENING / self.lengths.support;
            sums.push(PartialSum { potential: far.potential + own, softening_term: -own, ..far });
        }
        let mut interactions = 0;
        for (list, (law, are_cells)) in sources.iter_mut().zip(LISTS).filter(|(list, _)| !list.as_slice().is_empty()) {
            let (rows, filler) = if are_cells { (cell_monopoles, no_cell) } else { (self.rows, no_particle) };
            let indices = list.padded(filler, Lanes::<S>::WIDTH);
            monopoles.fill(isa, rows, indices, origin);
            if law == Law::Quadrupole {
                quadrupoles[0].fill(isa, diagonals, indices, None);
                quadrupoles[1].fill(isa, off_diagonals, indices, None);
            }
            let count = indices.len();
            let Lengths { support, range } = self.lengths;
            let with_potential = self.with_potential;
            run_apart(
                isa,
                Interactions { law, monopoles, quadrupoles, count, support, range, with_potential, targets, sums },
            );
            interactions += count as u32;
        }
        totals.updates += members.len();
        totals.interactions += members.len() * interactions as usize;
        let mut energy = 0.0;
        let mut softening_term = 0.0;
        for (&place, sum) in members.iter().zip(sums) {
            self.results[place - self.batch.run().start] =
                GravityResult { acceleration: sum.acceleration, interactions };
            energy += 0.5 * f64::from(self.rows[place][MASS]) * f64::from(sum.potential);
            softening_term += 0.5 * f64::from(self.rows[place][MASS]) * f64::from(sum.softening_term);
        }
        totals.potential_energy.add(energy);
        totals.softening_term.add(softening_term);
    }
}
