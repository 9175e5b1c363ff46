//! Snapshots, ours and other codes', as chunks of particles in physical cgs.

mod arrays;
mod assumptions;
pub(crate) mod checkpoint;
mod coincident;
mod column;
mod dark_reader;
mod expansion;
mod field_unit;
mod fingerprint;
mod gadget;
mod gadget_factors;
mod gas_reader;
mod hdf5;
mod interpretation;
mod mass_table;
mod packing;
mod pieces;
mod restart;
mod run_acceleration;
mod scratch;
mod spectra;
mod universe;
mod write;

pub use arrays::GasArrays;

pub(crate) use assumptions::{Assumptions, assumption_methods};
pub(crate) use column::{CodeUnits, Column, ShockSide, SpectrumPart};
pub(crate) use fingerprint::Fingerprint;
pub(crate) use restart::RestartBlock;
pub(crate) use scratch::Scratch;
pub(crate) use spectra::Spectra;
pub(crate) use universe::StatedUniverse;
pub(crate) use write::{SnapshotContents, SnapshotFile, write_snapshot};

use crate::base::error::{Error, Result};
use crate::base::math::kernel::Kernel;
use crate::physics::cosmic_rays::{AccelerationSettings, DiffusionModel, Grid, SeedElectrons};
use crate::physics::particles::Restart;
use crate::physics::turbulence::Turbulence;
use fingerprint::OpenFiles;
use glam::DVec3;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

/// Gas particles read at a time, unless the file's own storage suggests more.
const CHUNK_ROWS: usize = 32_768;
/// The same where a read has little overhead. The work on so many stays in the processor's cache.
const SMALL_CHUNK_ROWS: usize = 8192;
/// The particle type of gas. All others only gravitate.
const GAS: usize = 0;

/// One file of a snapshot. Values come in the file's units, row after row.
trait Piece: Send + Sync {
    fn path(&self) -> &Path;
    /// The particles of each type that its records hold.
    fn counts(&self) -> &[usize];
    /// The values per particle, if it has this column.
    fn width(&self, kind: usize, column: Column) -> Option<usize>;
    fn doubles(&self, kind: usize, column: Column, rows: Range<usize>) -> Result<Vec<f64>>;
    fn singles(&self, kind: usize, column: Column, rows: Range<usize>) -> Result<Vec<f32>>;
    fn ids(&self, kind: usize, rows: Range<usize>) -> Result<Vec<u64>>;
    fn header(&self) -> &GadgetHeader;
    fn with_kind(&self) -> packing::BorrowedPiece<'_>;
    /// The gas's rows, in the runs that are stored apart.
    fn stretches(&self) -> Vec<DatasetRows> {
        vec![DatasetRows { rows: 0..self.counts()[GAS], packed_rows: 1 }]
    }
    /// The other files that hold some of its rows.
    fn sources(&self) -> &[PathBuf] {
        &[]
    }
    /// Those that are worth a read.
    fn fewest_rows(&self) -> usize {
        SMALL_CHUNK_ROWS
    }
}

/// Gas rows that lie in one dataset.
#[derive(Clone, Debug)]
struct DatasetRows {
    rows: Range<usize>,
    /// So many are compressed, and so best read, together.
    packed_rows: usize,
}

/// What the Gadget family's headers share.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct GadgetHeader {
    time: f64,
    redshift: f64,
    files: usize,
    /// The gas particles that the header says this piece has.
    claimed_gas: Option<u64>,
    /// The same for the whole snapshot.
    claimed_total_gas: Option<u64>,
    mass_table: Vec<f64>,
    box_size: DVec3,
    omega_matter: f64,
    omega_lambda: Option<f64>,
    hubble: f64,
    /// Whether the internal energy column holds the entropy function instead.
    holds_entropy: bool,
}

/// What a format says about the meaning of its numbers. `None` leaves the matter to an assumption.
#[derive(Default)]
struct Conventions {
    format: String,
    units: Option<CodeUnits>,
    /// Whether those units have h divided out already.
    units_hold_h: bool,
    /// Whether its numbers need factors of h even if the run is isolated.
    needs_h_if_isolated: bool,
    /// Whether the header has no place for a cosmology.
    omits_cosmology: bool,
    /// Whether its format leaves open if it has Gadget's factors of h and √a.
    may_hold_gadget_factors: bool,
    cosmology: universe::StatedCosmology,
    comoving: Option<bool>,
    periodic: Option<bool>,
    /// Columns whose scaling is not Gadget's.
    scalings: BTreeMap<Column, column::Scaling>,
    field_unit: field_unit::FieldUnit,
    /// Why the support factor is a guess, if it is one.
    support_guess: Option<String>,
    /// Whether the particles are mesh cells.
    cells: bool,
    support_factor: Option<f64>,
    kernel: Option<Kernel>,
    /// Of protons and electrons; only our own snapshots record them.
    grids: Option<[Grid; 2]>,
    observation_redshift: Option<f64>,
    cooling_redshift: Option<f64>,
    acceleration: Option<AccelerationSettings>,
    seed_electrons: Vec<SeedElectrons>,
    turbulence: Option<Turbulence>,
    momentum_diffusion: Option<DiffusionModel>,
    cosmic_time: Option<f64>,
    softening: Option<f64>,
    /// Whether the magnetic field's dataset is only zeros that stand for none.
    blank_field: bool,
}

/// A run of gas particles in one piece.
#[derive(Clone, Debug)]
pub(crate) struct Chunk {
    piece: usize,
    rows: Range<usize>,
    /// How many gas particles come before it in the snapshot.
    pub first: usize,
}

/// An open snapshot. No particle is in memory until a chunk is read.
#[derive(Serialize, Deserialize)]
pub(crate) struct Snapshot {
    /// As the user named it.
    pub path: PathBuf,
    /// The same from the root, which still holds when the working folder changes.
    pub location: PathBuf,
    pub files: OpenFiles,
    pub format: String,
    /// In s; 0 for another code's cosmological snapshot.
    pub time: f64,
    /// The snapshot's own, or the one that its run was made for.
    pub redshift: f64,
    pub is_cosmological: bool,
    pub universe: StatedUniverse,
    pub is_ours: bool,
    /// In cm, if it is one of ours that records its run's.
    pub softening: Option<f64>,
    /// Of the CMB on which its electrons have cooled, if they have and it is one of ours that records this.
    pub cooling_redshift: Option<f64>,
    /// If it is one of ours, and it or its run's folder records this.
    pub acceleration: Option<AccelerationSettings>,
    /// That its run has started with, if it is one of ours that records them.
    #[serde(default)]
    pub seed_electrons: Vec<SeedElectrons>,
    /// Those of our own run, if it had them.
    pub turbulence: Option<Turbulence>,
    pub momentum_diffusion: Option<DiffusionModel>,
    pub period: Option<DVec3>,
    pub kernel: Kernel,
    pub units: CodeUnits,
    /// What had to be assumed, each with the flag that changes it.
    pub assumed: Vec<String>,
    pub warnings: Vec<String>,
    /// Of protons and electrons, where they are known.
    pub grids: [Option<Grid>; 2],
    pub assumptions: Assumptions,
    pieces: Vec<Box<dyn Piece>>,
    /// The gas's usable columns, and the others', with their factors to physical cgs.
    factors: BTreeMap<Column, f64>,
    gas_columns: Vec<Column>,
    /// The density in cgs at which the entropy function is in code units.
    entropy_density: Option<f64>,
    /// The column from which the internal energy follows, if the file has none.
    energy_stand_in: Option<Column>,
    /// The kernel's mass in particle masses, when its size follows from the density.
    neighbours: f64,
    /// Densities and support radii, if the file has no densities: of this rank's chunks, by their first particles.
    #[serde(with = "packing::if_known")]
    measured: OnceLock<BTreeMap<usize, Vec<crate::physics::sph::DensityEstimate>>>,
    /// The places in `assumed` of what bears only on maps.
    #[serde(default)]
    assumed_for_maps: Vec<usize>,
}

impl Snapshot {
    /// Opens a snapshot by the name of any piece, or by its base name, and checks that all of it is there.
    pub(crate) fn open(path: &Path, assumptions: &Assumptions) -> Result<Self> {
        assumptions.check()?;
        let location = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        let pieces::OpenedPieces { pieces, conventions, warnings } = pieces::open(&location)?;
        let files = OpenFiles::new(paths_of(&pieces))?;
        let mut snapshot = Self { location, files, ..Self::interpret(path, pieces, conventions, assumptions)? };
        snapshot.warnings.splice(0..0, warnings);
        snapshot.settle_columns()?;
        Ok(snapshot)
    }

    /// Of the snapshot that `path` names, which need not be understood for this.
    pub(crate) fn fingerprint_at(path: &Path) -> Result<Fingerprint> {
        Fingerprint::of(&paths_of(&pieces::open(path)?.pieces))
    }

    pub(crate) fn gas_count(&self) -> usize {
        self.pieces.iter().map(|piece| piece.counts()[GAS]).sum()
    }

    pub(crate) fn dark_count(&self) -> usize {
        self.pieces.iter().flat_map(|piece| &piece.counts()[GAS + 1..]).sum()
    }

    pub(crate) fn piece_count(&self) -> usize {
        self.pieces.len()
    }

    /// Refuses a piece whose file has been replaced.
    fn piece(&self, index: usize) -> Result<&dyn Piece> {
        self.files.require_unchanged_piece(index).map(|()| &*self.pieces[index])
    }

    pub(crate) fn has(&self, column: Column) -> bool {
        self.gas_columns.contains(&column)
    }

    pub(crate) fn column_names(&self) -> Vec<&'static str> {
        self.gas_columns.iter().map(|column| column.name()).collect()
    }

    /// Refuses a snapshot that lacks `column`, which is needed for `purpose`.
    pub(crate) fn require(&self, column: Column, purpose: &str) -> Result<()> {
        if self.has(column) {
            return Ok(());
        }
        let (name, present) = (column.name(), self.column_names().join(", "));
        let problem = format!("the gas has no {name}, which is needed for {purpose}. It has: {present}");
        Err(Error::in_file(&self.path, problem))
    }

    pub(crate) fn require_gas(&self) -> Result<()> {
        match self.gas_count() {
            0 => Err(Error::in_file(&self.path, "holds no gas (particle type 0); give a snapshot that does")),
            _ => self.require(Column::Position, "any use"),
        }
    }

    /// `None` unless it is one of our own, in format 2 or later.
    pub(crate) fn restart(&self) -> Result<Option<Restart>> {
        if self.is_ours { hdf5::restart(self.piece(0)?.path(), self.time) } else { Ok(None) }
    }

    pub(crate) fn chunks(&self) -> Vec<Chunk> {
        let mut chunks = Vec::new();
        let mut first = 0;
        for (index, piece) in self.pieces.iter().enumerate() {
            for DatasetRows { rows, packed_rows } in piece.stretches() {
                let size = packed_rows.clamp(piece.fewest_rows(), 8 * CHUNK_ROWS);
                chunks.extend(rows.clone().step_by(size).map(|start| Chunk {
                    piece: index,
                    rows: start..rows.end.min(start + size),
                    first: first + start,
                }));
            }
            first += piece.counts()[GAS];
        }
        chunks
    }
}

/// The pieces' own files, and then those that they point to.
fn paths_of(pieces: &[Box<dyn Piece>]) -> Vec<PathBuf> {
    let sources = pieces.iter().flat_map(|piece| piece.sources()).cloned();
    pieces.iter().map(|piece| piece.path().to_owned()).chain(sources).collect()
}

impl Chunk {
    /// The rows `within` this chunk, counted from its start.
    pub(crate) fn part(&self, within: Range<usize>) -> Self {
        let rows = self.rows.start + within.start..self.rows.start + within.end;
        Self { piece: self.piece, rows, first: self.first + within.start }
    }

    pub(crate) fn len(&self) -> usize {
        self.rows.len()
    }
}
