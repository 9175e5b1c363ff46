//! Tree gravity with quadrupoles, in units where G = 1.

mod ewald;
mod interactions;
mod multipoles;
mod walk;

use crate::base::math::lanes::InstructionSet;
use crate::base::math::shuffle::ShortRow;
use crate::physics::tree::{Batches, Frame, Tree, row_at};
use bytemuck::Zeroable;
use glam::{IVec3, Vec3};
use multipoles::Cells;
use rayon::prelude::{
    IndexedParallelIterator, IntoParallelIterator, IntoParallelRefIterator, ParallelExtend, ParallelIterator,
    ParallelSlice, ParallelSliceMut,
};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use walk::{Walk, WalkBuffers};

/// The most particles that share one list of sources.
const GROUP: usize = 64;
/// The support of the Wendland C2 softening over the Plummer length with the same central potential.
const SUPPORT_PER_SOFTENING: f32 = 3.0;
/// The tree is built again once this share of the particles has asked for a pull. Dark matter streams through the
/// cells, which within a few steps swell so much that the lists grow threefold.
const PULLS_PER_BUILD: f64 = 0.5;
/// Per-particle loops are shared out in pieces of this size.
const CHUNK: usize = 1024;

/// The field, after a row's point, that holds the mass.
const MASS: usize = 3;

/// One particle as gravity sees it.
#[derive(Clone, Copy)]
pub(crate) struct Source {
    pub point: IVec3,
    pub mass: f32,
    /// `None` if it needs no force now; else the size of its last one, which sets the accuracy (0 if unknown).
    pub last_pull: Option<f32>,
}

/// What a solution gives besides the pulls.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Totals {
    pub interactions: u64,
    /// Half of Σ m φ over the particles that asked for a pull, if that was wanted.
    pub potential_energy: f64,
}

/// A tree over all particles, in an order of its own.
pub(crate) struct Gravity {
    frame: Frame,
    support: f32,
    tree: Tree,
    /// How many more pulls this tree may give.
    pulls_left: usize,
    order: Vec<u32>,
    place_of: Vec<AtomicU32>,
    /// The particles in the tree's order, and one without mass.
    rows: Vec<ShortRow>,
    /// Each particle's last pull, or −1 if it needs no new one.
    requests: Vec<f32>,
    /// Each node's slots, and a node without mass.
    cells: Vec<Cells>,
    pulls: Vec<Vec3>,
}

impl Gravity {
    /// `softening` is Plummer-equivalent. A periodic frame must be a cube.
    pub(crate) fn new(frame: Frame, softening: f32, count: usize) -> Self {
        Self {
            frame,
            support: SUPPORT_PER_SOFTENING * softening,
            tree: Tree::default(),
            pulls_left: 0,
            order: (0..count as u32).into_par_iter().collect(),
            place_of: (0..count as u32).into_par_iter().map(AtomicU32::new).collect(),
            rows: vec![[0.0; 4]; count + 1],
            requests: vec![0.0; count],
            cells: Vec::new(),
            pulls: bytemuck::zeroed_vec(count),
        }
    }

    /// Computes the pulls that `source` asks for.
    pub(crate) fn solve(
        &mut self,
        isa: InstructionSet,
        with_potential: bool,
        source: &(impl Fn(usize) -> Source + Sync),
    ) -> Totals {
        let asked = self.read(source);
        self.pulls_left = self.pulls_left.saturating_sub(asked);
        if self.pulls_left == 0 {
            self.build();
            self.read(source);
        }
        multipoles::sum(&self.tree, &self.frame, &self.rows, &mut self.cells);
        let Self { frame, support, tree, rows, requests, cells, pulls, .. } = self;
        let support = *support;
        let batches = Batches::new(tree);
        let walk = |buffers: &mut WalkBuffers, (batch, pulls)| {
            isa.dispatch(Walk { frame, support, tree, rows, requests, cells, with_potential, batch, pulls, buffers })
        };
        let parts: Vec<Totals> =
            batches.iter().zip(batches.split(pulls)).map_init(WalkBuffers::default, walk).collect();
        Totals {
            interactions: parts.iter().map(|part| part.interactions).sum(),
            potential_energy: parts.iter().map(|part| part.potential_energy).sum(),
        }
    }

    /// Returns how many particles ask for a pull.
    fn read(&mut self, source: &(impl Fn(usize) -> Source + Sync)) -> usize {
        let read = |(rows, requests, order): (&mut [ShortRow], &mut [f32], &[u32])| {
            for ((row, request), &index) in rows.iter_mut().zip(&mut *requests).zip(order) {
                let Source { point, mass, last_pull } = source(index as usize);
                (*row, *request) = (row_at(point, &[mass]), last_pull.unwrap_or(-1.0));
            }
            requests.iter().filter(|request| **request >= 0.0).count()
        };
        let rows = self.rows.par_chunks_mut(CHUNK);
        let requests = self.requests.par_chunks_mut(CHUNK);
        (rows, requests, self.order.par_chunks(CHUNK)).into_par_iter().map(read).sum()
    }

    /// The rows are to be read again afterwards.
    fn build(&mut self) {
        let count = self.order.len();
        self.tree = Tree::build_within(&self.frame, &mut self.rows[..count], &mut self.order, GROUP);
        let places = self.order.par_iter().enumerate().with_min_len(CHUNK);
        places.for_each(|(place, &index)| self.place_of[index as usize].store(place as u32, Relaxed));
        let nodes = self.tree.nodes.len();
        if self.cells.capacity() <= nodes {
            // Room to spare costs nothing until it is touched.
            self.cells = Vec::with_capacity(nodes + nodes / 8 + 1);
        }
        self.cells.truncate(nodes);
        self.cells.par_extend(rayon::iter::repeat_n(Cells::zeroed(), nodes + 1 - self.cells.len()));
        self.pulls_left = (PULLS_PER_BUILD * count as f64) as usize;
    }

    /// The particles' indices in the tree's order.
    pub(crate) fn into_order(self) -> Vec<u32> {
        self.order
    }

    /// The acceleration of the particle with this index, if it asked for one in the last solution.
    pub(crate) fn pull(&self, index: usize) -> Vec3 {
        self.pulls[self.place_of[index].load(Relaxed) as usize]
    }
}

#[cfg(test)]
mod tests;
