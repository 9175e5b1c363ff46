//! Ghosts: copies of other ranks' particles that are neighbours of this rank's.

use super::rows::{PositionRows, SPARE_ROWS, StateRows};
use crate::base::math::shuffle::{AlignedRow, Row, ShortRow};
use crate::base::ranks::Routes;
use crate::physics::tree::{Bounds, Enclosure, Neighbourhood, REACH, point_of};
use bytemuck::{Pod, Zeroable};
use glam::Vec3;
use std::ops::Range;

/// The ghosts still serve if every reach grows by this factor.
const LEEWAY: f32 = 1.12;
/// Ghosts are chosen with this much room for rounding.
const ROUNDING: f32 = 1.001;

/// In every array that neighbours read, the ghosts start at the same index. A single rank has none.
#[derive(Default)]
pub(crate) struct Ghosts {
    pub routes: Routes,
    pub indices: Range<usize>,
}

impl Ghosts {
    /// Puts the ghosts' values after those of this rank's particles.
    pub(crate) fn share<T: Pod + Send + Sync>(&self, values: &mut Vec<T>) {
        let arrived = self.routes.forward(|index| values[index]);
        self.append(values, arrived.into_iter());
    }

    pub(crate) fn append<T: Zeroable + Clone>(&self, values: &mut Vec<T>, of_ghosts: impl Iterator<Item = T>) {
        if !self.indices.is_empty() {
            values.resize(self.indices.start, T::zeroed());
            values.extend(of_ghosts);
        }
    }
}

/// What the density loop changes of a particle.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct GhostUpdate {
    state: Row,
    field: ShortRow,
    strain: Row,
    reach: f32,
}

impl PositionRows {
    /// By what factor a reach may grow before the ghosts must be fetched again.
    pub(super) fn leeway(&self) -> f32 {
        if self.tree.ranks().is_alone() { f32::INFINITY } else { LEEWAY }
    }

    /// Fits the tree to the rows, and fetches the neighbours of each particle that has a `range`: those of all points
    /// within that distance of it.
    pub(super) fn prepare_search(&mut self, range: impl Fn(usize) -> Option<f32> + Sync) {
        self.refit();
        if self.tree.ranks().is_alone() {
            return;
        }
        let frame = &self.frame;
        let request = |run: Range<usize>, rows: &[AlignedRow]| {
            let mut searching = run.filter_map(|index| Some((&rows[index], range(index)?))).peekable();
            let mut enclosure = Enclosure::new(frame, point_of(searching.peek()?.0));
            let mut reach = 0.0;
            for (row, range) in searching {
                enclosure.include(point_of(row), Vec3::splat(range));
                reach = row[REACH].max(reach);
            }
            let (centre, half) = enclosure.finish();
            Some(Neighbourhood { centre, half, reach: ROUNDING * LEEWAY * reach })
        };
        let opens = |bounds: &Bounds, searching: &Neighbourhood| bounds.grown(ROUNDING * LEEWAY).near(frame, searching);
        let first = self.rows.len();
        let routes = self.tree.import_essential_tree((&mut self.bounds, &mut self.rows), request, opens);
        self.ghosts = Ghosts { routes, indices: first..self.rows.len() };
        self.rows.extend([AlignedRow::default(); SPARE_ROWS]);
        self.tree.shared_nodes().for_each(|at| self.bounds[at] = self.bounds[at].grown(LEEWAY));
        self.kernel_masses.iter_mut().for_each(|masses| self.ghosts.share(masses));
    }

    /// After the density loop, gives the ghosts the rows that the force loop reads.
    pub(crate) fn share_states(&mut self, StateRows { states, fields, strains }: &mut StateRows) {
        let updates = self.ghosts.routes.forward(|index| GhostUpdate {
            state: *states[index],
            field: fields.get(index).copied().unwrap_or_default(),
            strain: *strains.get(index).copied().unwrap_or_default(),
            reach: self.rows[index][REACH],
        });
        self.ghosts.append(states, updates.iter().map(|update| AlignedRow(update.state)));
        if !fields.is_empty() {
            self.ghosts.append(fields, updates.iter().map(|update| update.field));
        }
        if !strains.is_empty() {
            self.ghosts.append(strains, updates.iter().map(|update| AlignedRow(update.strain)));
        }
        self.rows[self.ghosts.indices.clone()]
            .iter_mut()
            .zip(&updates)
            .for_each(|(row, update)| row[REACH] = update.reach);
    }
}
