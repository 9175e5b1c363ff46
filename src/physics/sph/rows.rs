//! What neighbours may read of a particle, packed in rows of eight f32.

use super::ghosts::Ghosts;
use super::{Fluid, Scheme};
use crate::base::math::shuffle::{AlignedRow, ShortRow};
use crate::base::ranks::{Migration, Ranks};
use crate::physics::tree::{Batches, Bounds, IntegerFrame, REACH, Tree, row_at};
use glam::{IVec3, Vec3};
use rayon::prelude::{IndexedParallelIterator, ParallelIterator};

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

/// The rows after the last particle, and after the last ghost. They have no mass, and fill the lanes that no neighbour does.
pub(super) const SPARE_ROWS: usize = 8;

/// The gas's tree, and where its particles are.
pub(crate) struct PositionRows {
    pub frame: IntegerFrame,
    pub tree: Tree,
    pub(super) bounds: Vec<Bounds>,
    /// This rank's particles, and after the spare rows its ghosts.
    pub rows: Vec<AlignedRow>,
    /// The particle mass that each kernel is sized for; `None` where that is each particle's own.
    pub kernel_masses: Option<Vec<f32>>,
    pub ghosts: Ghosts,
}

/// How the gas is ordered and shared out.
pub(crate) struct GasTree {
    pub places: PositionRows,
    pub batches: Batches,
}

impl GasTree {
    /// Returns how the particles must be moved, so that ranks have about the same `work`. Their rows are then to be filled.
    pub(crate) fn new(
        (frame, ranks): (IntegerFrame, Ranks),
        points: impl IndexedParallelIterator<Item = IVec3>,
        work: &(dyn Fn(usize) -> f32 + Sync),
    ) -> (Self, Migration) {
        let mut points: Vec<ShortRow> = points.map(|point| row_at(point, &[0.0])).collect();
        let (tree, migration) = Tree::build((&frame, ranks), &mut points, GROUP, work);
        drop(points);
        let batches = Batches::new(&tree);
        let rows = vec![AlignedRow::default(); tree.particles() + SPARE_ROWS];
        let places =
            PositionRows { frame, tree, bounds: Vec::new(), rows, kernel_masses: None, ghosts: Ghosts::default() };
        (Self { places, batches }, migration)
    }
}

impl PositionRows {
    /// A particle must `reach` at least as far as its kernel by the time that forces are summed.
    #[inline]
    pub(crate) fn row(point: IVec3, reach: f32, mass: f32, velocity: Vec3) -> AlignedRow {
        AlignedRow(row_at(point, &[reach, mass, velocity.x, velocity.y, velocity.z]))
    }

    /// The number of this rank's particles, which is also the index of a spare row.
    pub(crate) fn len(&self) -> usize {
        self.tree.particles()
    }

    #[inline]
    pub(crate) fn mass(&self, index: usize) -> f32 {
        self.rows[index][MASS]
    }

    /// Fits the tree to this rank's rows, and forgets the ghosts.
    pub(super) fn refit(&mut self) {
        self.rows.truncate(self.len() + SPARE_ROWS);
        Bounds::refit(&mut self.bounds, &mut self.tree, &self.frame, &self.rows);
    }

    /// Gives each particle a rough reach from the tree alone, to start the density loop with.
    pub(super) fn guess_reaches(&mut self, scheme: &Scheme) {
        self.refit();
        let per_spacing = scheme.support_at(1.0) as f32;
        for (row, spacing) in self.rows.iter_mut().zip(Bounds::spacings(&self.bounds, &self.tree)) {
            row[REACH] = (spacing * per_spacing).min(self.frame.longest_reach());
        }
    }

    pub(super) fn searchable(&self) -> (&Tree, &[Bounds], &IntegerFrame) {
        (&self.tree, &self.bounds, &self.frame)
    }
}

/// The rows that the force loop reads besides the places.
#[derive(Default)]
pub(crate) struct StateRows {
    pub states: Vec<AlignedRow>,
    /// Empty without a magnetic field.
    pub fields: Vec<ShortRow>,
    /// Of the smooth compression. Empty if the forces are those of the pressure alone.
    pub strains: Vec<AlignedRow>,
}

impl StateRows {
    /// For the pressure's forces alone.
    pub(crate) fn of_pressure(particles: usize) -> Self {
        let mut spare = AlignedRow::default();
        (spare[DENSITY], spare[INVERSE_SUPPORT]) = (1.0, 1.0);
        Self { states: vec![spare; particles + 1], ..Self::default() }
    }

    /// For a simulation of these `fluids`. Only the strains are filled.
    pub(crate) fn new(fluids: &[Fluid], magnetic: bool) -> Self {
        let strains = fluids.iter().map(Fluid::smooth_strain).chain([AlignedRow::default()]).collect();
        let fields = if magnetic { vec![[0.0; 4]; fluids.len() + 1] } else { Vec::new() };
        Self { fields, strains, ..Self::of_pressure(fluids.len()) }
    }

    /// The longest time step that a particle may take, as its neighbours see it.
    pub(crate) fn step(&self, index: usize) -> f32 {
        self.states[index][STEP]
    }
}
