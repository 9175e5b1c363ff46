//! Tree gravity with quadrupoles, in units where G = 1. In a periodic box a mesh gives the long range.

mod interactions;
mod mesh;
mod multipoles;
mod opening;
mod walk;

use crate::base::math::ExactSum;
use crate::base::math::lanes::InstructionSet;
use crate::base::math::shuffle::ShortRow;
use crate::base::ranks::{Migration, Ranks};
use crate::physics::tree::{Batches, Enclosure, IntegerFrame, Tree, point_of, row_at};
use bytemuck::{Pod, Zeroable};
use glam::{IVec3, Vec3};
use mesh::{Body, Mesh};
use multipoles::Cells;
use opening::{Lengths, Opening, Targets};
use rayon::prelude::{
    IndexedParallelIterator, IntoParallelIterator, IntoParallelRefIterator, ParallelIterator, ParallelSlice,
    ParallelSliceMut,
};
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use walk::{BUFFERS, Walk};

/// The most particles that share one list of sources.
const GROUP: usize = 64;
/// The support of the Wendland C2 softening over the Plummer length with the same central potential.
const SUPPORT_PER_SOFTENING: f32 = 3.0;
/// The tree is built again once this share of the particles has asked for an acceleration. Dark matter streams through the
/// cells, which within a few steps swell so much that the lists grow threefold.
const UPDATES_PER_BUILD: f64 = 0.5;
/// Per-particle loops are shared out in pieces of this size.
const CHUNK: usize = 1024;

/// The field, after a row's point, that holds the mass.
const MASS: usize = 3;

/// One particle as gravity sees it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Source {
    row: ShortRow,
    /// Its last acceleration, or −1 if it needs no new one.
    request: f32,
}

impl Source {
    /// `last_acceleration` is `None` if it needs no force now; else the size of its last one, which sets the accuracy (0 if unknown).
    #[inline]
    pub(crate) fn new(point: IVec3, mass: f32, last_acceleration: Option<f32>) -> Self {
        Self { row: row_at(point, &[mass]), request: last_acceleration.unwrap_or(-1.0) }
    }
}

/// This rank's particles at one time.
pub(crate) trait Sources: Sync {
    fn time(&self) -> f64;
    fn source(&self, index: usize) -> Source;
    fn velocity(&self, index: usize) -> Vec3;
    /// Ranks get about the same sum of this.
    fn work(&self, index: usize) -> f32;
}

/// A particle's acceleration, and how many sources it was summed from.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct GravityResult {
    pub acceleration: Vec3,
    pub interactions: u32,
}

/// What this rank's part of a solution gives besides the accelerations.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Totals {
    pub updates: usize,
    pub interactions: usize,
    /// Half of Σ m φ over the particles that asked for an acceleration, if that was wanted.
    pub potential_energy: ExactSum,
    /// Its derivative by the logarithm of the softening.
    pub softening_term: ExactSum,
}

impl Totals {
    pub(crate) fn plus(self, other: Self) -> Self {
        Self {
            updates: self.updates + other.updates,
            interactions: self.interactions + other.interactions,
            potential_energy: self.potential_energy.plus(other.potential_energy),
            softening_term: self.softening_term.plus(other.softening_term),
        }
    }
}

/// A tree over all particles, in an order of its own. It has domains of its own too, so a rank works out the accelerations of
/// particles that others hold.
pub(crate) struct Gravity {
    frame: IntegerFrame,
    ranks: Ranks,
    support: f32,
    tree: Tree,
    /// It is made anew with the tree.
    mesh: Option<Mesh>,
    /// How many more accelerations are computed before the tree is built again.
    updates_left: usize,
    /// From the particles' own order into the tree's.
    migration: Migration,
    /// The place in `results` of each of this rank's particles, and then of each arrival.
    place_of: Vec<AtomicU32>,
    /// This rank's particles in their own order, in which they are cheapest to predict.
    sources: Vec<Source>,
    /// The particles in the tree's order, the imported ones, and one without mass.
    rows: Vec<ShortRow>,
    requests: Vec<f32>,
    /// Each node's slots, and a node without mass.
    cells: Vec<Cells>,
    /// In the tree's order, and then those that other ranks have given.
    results: Vec<GravityResult>,
}

impl Gravity {
    /// For this rank's `count` particles. `softening` is Plummer-equivalent. A periodic frame must be a cube.
    pub(crate) fn new(frame: IntegerFrame, ranks: Ranks, softening: f32, count: usize) -> Self {
        Self {
            frame,
            ranks,
            support: SUPPORT_PER_SOFTENING * softening,
            tree: Tree::default(),
            mesh: None,
            updates_left: 0,
            migration: Migration { before: count, ..Migration::default() },
            place_of: Vec::new(),
            sources: Vec::new(),
            rows: Vec::with_capacity(count + 1),
            requests: Vec::new(),
            cells: Vec::new(),
            results: Vec::new(),
        }
    }

    /// Computes the accelerations that the `sources` ask for.
    pub(crate) fn solve(&mut self, isa: InstructionSet, with_potential: bool, sources: &impl Sources) -> Totals {
        let asked = self.predict(sources);
        self.updates_left = self.updates_left.saturating_sub(self.ranks.total(asked));
        if self.updates_left == 0 {
            self.build(sources);
        }
        self.arrange();
        multipoles::sum(&mut self.tree, &self.frame, &self.rows, &mut self.cells);
        if !self.ranks.is_alone() {
            self.import_essential_tree(isa);
        }
        self.rows.push([0.0; 4]);
        self.cells.push(Cells::zeroed());

        let lengths = self.lengths();
        let time = sources.time();
        let Self { frame, mesh, tree, rows, requests, cells, results, migration, place_of, .. } = self;
        let mesh = mesh.as_ref();
        let batches = Batches::new(tree);
        let walk = |(batch, results)| {
            BUFFERS.with_borrow_mut(|buffers| {
                isa.dispatch(Walk {
                    frame,
                    lengths,
                    mesh,
                    time,
                    tree,
                    rows,
                    requests,
                    cells,
                    with_potential,
                    batch,
                    results,
                    buffers,
                })
            })
        };
        results.resize(tree.particles(), GravityResult::zeroed());
        let parts = batches.iter().zip(batches.split(results)).map(walk);
        let totals = parts.reduce(Totals::zeroed, Totals::plus);
        let of_arrival = |number: usize| results[place_of[migration.before + number].load(Relaxed) as usize];
        let given: Vec<GravityResult> = migration.routes.backward(of_arrival).map(|(_, result)| result).collect();
        results.extend(given);
        totals
    }

    fn lengths(&self) -> Lengths {
        Lengths { support: self.support, range: self.mesh.as_ref().map(|mesh| mesh.range) }
    }

    /// Returns how many of this rank's particles ask for an acceleration.
    fn predict(&mut self, sources: &impl Sources) -> usize {
        self.sources.resize(self.migration.before, Source::zeroed());
        let predict = |(chunk, own): (usize, &mut [Source])| {
            own.iter_mut().zip(chunk * CHUNK..).for_each(|(source, index)| *source = sources.source(index));
            own.iter().filter(|source| source.request >= 0.0).count()
        };
        self.sources.par_chunks_mut(CHUNK).enumerate().map(predict).sum()
    }

    /// Puts the sources into the tree's order, and on its ranks.
    fn arrange(&mut self) {
        let Self { migration: Migration { routes, before, order }, sources, rows, requests, .. } = self;
        let arrived = routes.forward(|index| sources[index]);
        let arrange = |(rows, requests, order): (&mut [ShortRow], &mut [f32], &[u32])| {
            for ((row, request), &index) in rows.iter_mut().zip(requests).zip(order) {
                let index = index as usize;
                Source { row: *row, request: *request } =
                    *sources.get(index).unwrap_or_else(|| &arrived[index - *before]);
            }
        };
        rows.resize(order.len(), [0.0; 4]);
        requests.resize(order.len(), 0.0);
        (rows.par_chunks_mut(CHUNK), requests.par_chunks_mut(CHUNK), order.par_chunks(CHUNK))
            .into_par_iter()
            .for_each(arrange);
    }

    /// The rows are to be arranged afterwards.
    fn build(&mut self, sources: &impl Sources) {
        let count = std::mem::take(&mut self.migration).before;
        self.sources.par_iter().with_min_len(CHUNK).map(|source| source.row).collect_into_vec(&mut self.rows);
        if let Some(size) = self.frame.period {
            self.mesh = None;
            let body = |(index, row): (usize, &ShortRow)| Body {
                point: point_of(row),
                mass: row[MASS],
                velocity: sources.velocity(index),
            };
            let bodies: Vec<Body> = self.rows.par_iter().enumerate().map(body).collect();
            self.mesh = Some(Mesh::new(&bodies, self.ranks, [size.x as f32, self.support], sources.time()));
        }
        self.tree = Tree::default();
        (self.tree, self.migration) =
            Tree::build((&self.frame, self.ranks), &mut self.rows, GROUP, &|index| sources.work(index));
        let Migration { routes, order, .. } = &self.migration;
        self.place_of.resize_with(count + routes.arrivals(), AtomicU32::default);
        let put = |(place, index): (usize, usize)| self.place_of[index].store(place as u32, Relaxed);
        order.par_iter().with_min_len(CHUNK).map(|&index| index as usize).enumerate().for_each(put);
        (order.len()..).zip(routes.departures()).for_each(put);
        self.updates_left = (UPDATES_PER_BUILD * self.ranks.total(count) as f64) as usize;
    }

    /// Fetches the cells and the particles of other ranks that this one's walks will need.
    fn import_essential_tree(&mut self, isa: InstructionSet) {
        let lengths = self.lengths();
        let Self { frame, requests, .. } = self;
        let request = |run: Range<usize>, rows: &[ShortRow]| {
            let asking = run.filter(|&place| requests[place] >= 0.0);
            let mut enclosure = Enclosure::new(frame, point_of(&rows[asking.clone().next()?]));
            asking.clone().for_each(|place| enclosure.include(point_of(&rows[place]), Vec3::ZERO));
            Some(Targets::new(enclosure.finish(), asking.map(|place| requests[place])).widened(frame))
        };
        let opens = |cells: &Cells, targets: &Targets| isa.dispatch(Opening { targets, cells, frame, lengths });
        self.tree.import_essential_tree((&mut self.cells, &mut self.rows), request, opens);
    }

    /// How many particles of other ranks the last solution needed, beside their cells.
    pub(crate) fn ghosts(&self) -> usize {
        self.rows.len() - 1 - self.tree.particles()
    }

    /// What would put the particles into the tree's order, and on its ranks.
    pub(crate) fn into_migration(self) -> Migration {
        self.migration
    }

    /// For the particle with this index, if it asked for an acceleration in the last solution.
    pub(crate) fn result(&self, index: usize) -> GravityResult {
        self.results[self.place_of[index].load(Relaxed) as usize]
    }
}

#[cfg(test)]
mod tests;
