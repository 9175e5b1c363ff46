//! What neighbours may read of a particle, packed in rows of eight f32.

use super::Scheme;
use crate::base::math::shuffle::{Row, ShortRow};
use crate::physics::tree::{Batches, Bounds, Frame, REACH, Tree, row_at};
use glam::{IVec3, Vec3};
use rayon::prelude::IndexedParallelIterator;

/// The most particles that share one list of candidates.
const GROUP: usize = 32;

// A place row: the point, the reach, then
pub(super) const MASS: usize = 4;
pub(super) const VELOCITY: usize = 5;

// A state row.
pub(super) const DENSITY: usize = 0;
/// norm/(Ω ρ² H⁴): times the kernel's slope, the factor of every force term.
pub(super) const WEIGHT: usize = 1;
pub(super) const PRESSURE: usize = 2;
pub(super) const WAVE_SPEED: usize = 3;
pub(super) const VISCOSITY: usize = 4;
pub(super) const INTERNAL_ENERGY: usize = 5;
pub(super) const INVERSE_SUPPORT: usize = 6;
pub(super) const STEP: usize = 7;

// A field row.
pub(super) const FIELD: usize = 0;
pub(super) const CLEANING: usize = 3;

/// The rows after the last particle. They have no mass, and fill the lanes that no neighbour does.
const SPARE_ROWS: usize = 8;

/// The gas's tree, and where its particles are.
pub(crate) struct Places {
    pub frame: Frame,
    pub(super) tree: Tree,
    pub(super) bounds: Vec<Bounds>,
    pub rows: Vec<Row>,
    /// The particle mass that each kernel is sized for. Empty where that is each particle's own.
    pub kernel_masses: Vec<f32>,
}

/// How the gas is ordered and shared out.
pub(crate) struct Layout {
    pub places: Places,
    pub batches: Batches,
}

impl Layout {
    /// Returns the order into which the particles must be put. Their rows are then to be filled and refitted.
    pub(crate) fn new(frame: Frame, points: impl IndexedParallelIterator<Item = IVec3>) -> (Self, Vec<u32>) {
        let (tree, order) = Tree::build(&frame, points, GROUP);
        let batches = Batches::new(&tree);
        let rows = vec![[0.0; 8]; order.len() + SPARE_ROWS];
        (Self { places: Places { frame, tree, bounds: Vec::new(), rows, kernel_masses: Vec::new() }, batches }, order)
    }
}

impl Places {
    /// A particle must `reach` at least as far as its kernel by the time that forces are summed.
    #[inline]
    pub(crate) fn row(point: IVec3, reach: f32, mass: f32, velocity: Vec3) -> Row {
        row_at(point, &[reach, mass, velocity.x, velocity.y, velocity.z])
    }

    pub(crate) fn len(&self) -> usize {
        self.rows.len() - SPARE_ROWS
    }

    pub(crate) fn reach(&self, index: usize) -> f32 {
        self.rows[index][REACH]
    }

    pub(crate) fn refit(&mut self) {
        Bounds::refit(&mut self.bounds, &self.tree, &self.frame, &self.rows);
    }

    pub(crate) fn extend_reach(&mut self, index: usize, reach: f32) {
        self.rows[index][REACH] = reach;
        Bounds::extend_reach(&mut self.bounds, &self.tree, index, reach);
    }

    /// Gives each particle a rough reach from the tree alone, to start the density loop with.
    pub(super) fn guess_reaches(&mut self, scheme: &Scheme) {
        let per_spacing = scheme.support_at(1.0) as f32;
        for (row, spacing) in self.rows.iter_mut().zip(Bounds::spacings(&self.bounds, &self.tree)) {
            row[REACH] = (spacing * per_spacing).min(self.frame.longest_reach());
        }
    }

    pub(super) fn searchable(&self) -> (&Tree, &[Bounds], &Frame) {
        (&self.tree, &self.bounds, &self.frame)
    }
}

/// The rows that the force loop reads besides the places.
#[derive(Default)]
pub(crate) struct Thermodynamics {
    pub states: Vec<Row>,
    /// Empty without a magnetic field.
    pub fields: Vec<ShortRow>,
}

impl Thermodynamics {
    pub(crate) fn new(particles: usize, magnetic: bool) -> Self {
        let mut spare = [0.0; 8];
        (spare[DENSITY], spare[INVERSE_SUPPORT]) = (1.0, 1.0);
        Self {
            states: vec![spare; particles + 1],
            fields: if magnetic { vec![[0.0; 4]; particles + 1] } else { Vec::new() },
        }
    }

    /// The time step that a particle's row promises its neighbours.
    pub(crate) fn step(&self, index: usize) -> f32 {
        self.states[index][STEP]
    }
}
