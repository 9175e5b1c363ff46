//! The walk that gives a group of particles its lists of sources.

use super::ewald::Images;
use super::interactions::{Interactions, Law, Pull};
use super::multipoles::Cells;
use super::{MASS, SUPPORT_PER_SOFTENING, Totals};
use crate::base::math::lanes::{Isa, Lanes, Vectorised, run_apart};
use crate::base::math::shuffle::{Gathered, PackedList, ShortRow, Shuffle, counting_from};
use crate::physics::tree::{Batch, Enclosure, Frame, Tree, point_of};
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
/// In a periodic box, cells and groups stay below this share of its side, so that their images act as points.
const LARGEST_IN_BOX: f32 = 0.1;

/// The kinds of source: how each acts, and whether it is a cell.
const LISTS: [(Law, bool); 5] = [
    (Law::Newtonian, false),
    (Law::Softened, false),
    (Law::Newtonian, true),
    (Law::Softened, true),
    (Law::Quadrupole, true),
];

#[derive(Default)]
pub(super) struct WalkBuffers {
    stack: PackedList,
    /// Opened leaves beyond the softening, and within it.
    leaves: [PackedList; 2],
    /// In the order of [`LISTS`].
    sources: [PackedList; 5],
    monopoles: Gathered,
    quadrupoles: [Gathered; 2],
    targets: Vec<Vec3>,
    pulls: Vec<Pull>,
}

pub(super) struct Walk<'a> {
    pub frame: &'a Frame,
    pub support: f32,
    pub tree: &'a Tree,
    pub rows: &'a [ShortRow],
    pub requests: &'a [f32],
    pub cells: &'a [Cells],
    pub with_potential: bool,
    pub batch: Batch<'a>,
    pub pulls: &'a mut [Vec3],
    pub buffers: &'a mut WalkBuffers,
}

impl Vectorised for Walk<'_> {
    type Output = Totals;

    #[inline(always)]
    fn run<S: Isa>(mut self, isa: S) -> Totals {
        let mut members = Vec::new();
        let mut totals = Totals::default();
        for group in self.batch.groups() {
            members.clear();
            members.extend(group.filter(|&place| self.requests[place] >= 0.0));
            if members.is_empty() {
                continue;
            }
            let too_large = self.frame.period.is_some() && self.enclose(&members).1.max_element() > self.largest_cell();
            for together in members.chunks(if too_large { 1 } else { members.len() }) {
                let (centre, half) = self.enclose(together);
                let weakest = together.iter().map(|&place| self.requests[place]).fold(f32::INFINITY, f32::min);
                self.list_sources(isa.shuffle(), centre, half, weakest);
                self.pull(isa, together, centre, &mut totals);
            }
        }
        totals
    }
}

impl Walk<'_> {
    fn largest_cell(&self) -> f32 {
        self.frame.period.map_or(1e15, |size| LARGEST_IN_BOX * size.x as f32)
    }

    #[inline(always)]
    fn enclose(&self, members: &[usize]) -> (IVec3, Vec3) {
        let mut enclosure = Enclosure::new(self.frame, point_of(&self.rows[members[0]]));
        members.iter().for_each(|&place| enclosure.include(point_of(&self.rows[place]), Vec3::ZERO));
        enclosure.finish()
    }

    #[inline(always)]
    fn list_sources(&mut self, shuffle: impl Shuffle, centre: IVec3, half: Vec3, weakest_pull: f32) {
        let centre = centre.to_array();
        let scale = self.frame.scale.to_array();
        let half = [[half.x; 8], [half.y; 8], [half.z; 8]];
        let is_first = weakest_pull == 0.0;
        let per_allowed_error = [if is_first { 0.0 } else { 1.0 / (TOLERANCE * weakest_pull) }; 8];
        let widest = [WIDEST_ANGLE[usize::from(is_first)].powi(2); 8];
        let support_squared = self.support * self.support;
        let largest = [self.largest_cell().powi(2); 8];
        let WalkBuffers { stack, leaves, sources, .. } = self.buffers;
        leaves.iter_mut().chain(sources.iter_mut()).for_each(PackedList::clear);
        let [far_particles, near_particles, far_points, near_points, far_cells] = sources;
        stack.push_run(0, 1);
        while let Some(at) = stack.pop() {
            let node = &self.tree.nodes[at as usize];
            let cells = &self.cells[at as usize];
            let gaps = shuffle.gaps_squared(shuffle.offsets_3d(cells.centre, centre, scale), half);
            let softened = shuffle.less(gaps, [support_squared; 8]);
            let per_distance = shuffle.div([1.0; 8], shuffle.max(gaps, [0.25 * support_squared; 8]));
            let angles = shuffle.mul(shuffle.mul(cells.radius, cells.radius), per_distance);
            // The monopole's error m r²/d⁴ over the allowed one; the quadrupole's is smaller by r/d.
            let errors = shuffle.mul(shuffle.mul(shuffle.mul(cells.mass, per_allowed_error), per_distance), angles);
            let usable = shuffle.less(shuffle.mul(cells.radius, cells.radius), largest) & (node.leaves | node.branches);
            let far = usable
                & !softened
                & shuffle.less(angles, widest)
                & shuffle.less(shuffle.mul(shuffle.mul(errors, errors), angles), [1.0; 8]);
            let point_like = shuffle.less(errors, [POINT_TOLERANCE[0]; 8]);
            let near = usable
                & softened
                & shuffle.less(angles, [WIDEST_SOFTENED_ANGLE.powi(2); 8])
                & shuffle.less(errors, [POINT_TOLERANCE[1]; 8]);
            let opened = !(far | near);
            let rows = counting_from(Cells::first_row(at));
            stack.push_masked(shuffle, node.child, opened & node.branches);
            far_cells.push_masked(shuffle, rows, far & !point_like);
            far_points.push_masked(shuffle, rows, far & point_like);
            near_points.push_masked(shuffle, rows, near);
            let reach = shuffle.add(cells.radius, [self.support; 8]);
            let touches = shuffle.less(gaps, shuffle.mul(reach, reach));
            leaves[0].push_masked(shuffle, counting_from(8 * at), opened & node.leaves & !touches);
            leaves[1].push_masked(shuffle, counting_from(8 * at), opened & node.leaves & touches);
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
    fn pull<S: Isa>(&mut self, isa: S, members: &[usize], centre: IVec3, totals: &mut Totals) {
        let origin = Some((centre.to_array(), self.frame.scale.to_array()));
        let [cell_monopoles, diagonals, off_diagonals] = Cells::rows(self.cells);
        let no_particle = self.rows.len() as u32 - 1;
        let no_cell = Cells::first_row(self.cells.len() as u32 - 1);
        let WalkBuffers { sources, monopoles, quadrupoles, targets, pulls, .. } = self.buffers;
        targets.clear();
        targets.extend(members.iter().map(|&place| self.frame.offset(point_of(&self.rows[place]), centre)));
        pulls.clear();
        // Each particle is among its own sources.
        pulls.extend(members.iter().map(|&place| Pull {
            acceleration: Vec3::ZERO,
            potential: self.rows[place][MASS] * SUPPORT_PER_SOFTENING / self.support,
        }));
        let mut images = self.frame.period.map(|size| Images::new(size.x as f32));
        for (list, (law, are_cells)) in sources.iter_mut().zip(LISTS).filter(|(list, _)| !list.as_slice().is_empty()) {
            let (rows, filler) = if are_cells { (cell_monopoles, no_cell) } else { (self.rows, no_particle) };
            let indices = list.padded(filler, Lanes::<S>::WIDTH);
            monopoles.fill(isa, rows, indices, origin);
            if law == Law::Quadrupole {
                quadrupoles[0].fill(isa, diagonals, indices, None);
                quadrupoles[1].fill(isa, off_diagonals, indices, None);
            }
            let count = indices.len();
            let support = self.support;
            let with_potential = self.with_potential;
            run_apart(
                isa,
                Interactions { law, monopoles, quadrupoles, count, support, with_potential, targets, pulls },
            );
            images.iter_mut().for_each(|images| images.add(monopoles, count));
            totals.interactions += (members.len() * count) as u64;
        }
        images.iter().for_each(|images| images.pull(targets, pulls));
        for (&place, pull) in members.iter().zip(pulls) {
            self.pulls[place - self.batch.run().start] = pull.acceleration;
            totals.potential_energy += 0.5 * f64::from(self.rows[place][MASS]) * f64::from(pull.potential);
        }
    }
}
