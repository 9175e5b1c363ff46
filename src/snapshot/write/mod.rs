//! Our own snapshots: Gadget-style HDF5.

pub(super) mod chunks;
mod datasets;
mod deflate;
mod header;
mod particles;

use super::restart::RestartBlock;
use super::{Column, SpectrumPart};
use crate::base::math::kernel::Kernel;
use crate::base::ranks::SharedRows;
use crate::physics::background::Background;
use crate::physics::cosmic_rays::{AccelerationSettings, Bins, DiffusionModel, Grid, SeedElectrons, Species};
use crate::physics::particles::{CrossingRecord, Dark, Gas};
use crate::physics::turbulence::Turbulence;
use datasets::{ParticleGroup, group, text};
use glam::DVec3;
use hdf5::File;
use header::{write_acceleration, write_header, write_seed_electrons, write_turbulence};
use particles::{write_gas, write_motion, write_records, write_spectra};
use std::cell::RefCell;
use std::path::Path;

pub(super) const FORMAT_VERSION: u32 = 3;
pub(super) const VERSION_ATTRIBUTE: &str = "RadiorelicFormatVersion";
pub(super) const TURBULENCE_GROUP: &str = "Turbulence";
pub(super) const DIFFUSION_GROUP: &str = "CosmicRays/MomentumDiffusion";
pub(super) const SEED_GROUP: &str = "CosmicRays/SeedElectrons";

/// A node of a chunked dataset's tree has twice as many entries. With the default, the nodes would outweigh small datasets.
const CHUNK_TREE_RANK: u32 = 4;

/// Which file of a snapshot is written. The names are those of all its pieces, from that file's folder.
#[derive(Clone, Copy)]
pub(crate) enum SnapshotFile<'a> {
    /// The only one.
    Whole,
    /// One rank's, with a run of the rows of each dataset.
    Piece(&'a [String]),
    /// One whose virtual datasets show the pieces as one snapshot.
    Index(&'a [String]),
}

/// What a snapshot holds. A rank's particles are asked for by its own rows, so that no copy of them all is needed.
pub(crate) struct SnapshotContents<'a> {
    pub file: SnapshotFile<'a>,
    pub time: f64,
    pub redshift: f64,
    /// `None` for a static run.
    pub background: Option<Background>,
    pub period: Option<DVec3>,
    pub kernel: Kernel,
    /// Comoving; `None` without gravity.
    pub softening: Option<f64>,
    /// Of the CMB on which the electrons cool; `None` if they do not.
    pub cooling_redshift: Option<f64>,
    /// `None` without cosmic rays.
    pub acceleration: Option<AccelerationSettings>,
    pub seed_electrons: &'a [SeedElectrons],
    pub turbulence: Option<Turbulence>,
    pub momentum_diffusion: Option<DiffusionModel>,
    /// Whether the run has a magnetic field; its dataset is written either way.
    pub magnetic: bool,
    pub grids: Option<&'a [Grid; 2]>,
    /// Of each type: gas, dark matter, and a zoom's boundary.
    pub rows: [SharedRows; 3],
    /// Of the gas.
    pub motion: &'a (dyn Fn(usize) -> Dark + Sync),
    pub gas: &'a (dyn Fn(usize) -> Gas + Sync),
    pub record: &'a (dyn Fn(usize) -> CrossingRecord + Sync),
    /// By type and row.
    pub dark: &'a (dyn Fn(usize, usize) -> Dark + Sync),
    pub spectrum: &'a (dyn Fn(usize, Species) -> Option<Bins> + Sync),
    /// What only a simulation that goes on from here can read.
    pub restart: &'a mut dyn Iterator<Item = (String, RestartBlock)>,
}

impl SnapshotContents<'_> {
    /// a and h.
    fn expansion(&self) -> Option<[f64; 2]> {
        Some([1.0 / (1.0 + self.redshift), self.background?.hubble_param])
    }
}

pub(super) fn momenta_path(species: Species) -> String {
    format!("CosmicRays/{}Momenta", ["Proton", "Electron"][species as usize])
}

/// The same contents give the same bytes: nothing records when it was written. Ranks without a `path` get no rows to write,
/// and go through the same steps with a file in memory. Returns the datasets to which this rank has written a value that is not
/// finite.
pub(crate) fn write_snapshot(path: Option<&Path>, contents: SnapshotContents) -> hdf5::Result<Vec<String>> {
    let mut options = File::with_options();
    options.with_fcpl(|plist| plist.obj_track_times(false).istore_k(CHUNK_TREE_RANK));
    if path.is_none() {
        options.with_fapl(|plist| plist.core_filebacked(false));
    }
    // Nobody else knows of the file until it is whole.
    super::hdf5::without_locks(&mut options)?;
    let file = options.create(path.unwrap_or(Path::new("radiorelic snapshot in memory")))?;
    super::restart::write(&file, contents.restart)?;
    let contents = &contents;
    write_header(&file, contents)?;
    let not_finite = RefCell::default();
    let of_kind = |kind: usize| {
        Ok::<_, hdf5::Error>(ParticleGroup {
            group: group(&file, &format!("PartType{kind}"))?,
            rows: &contents.rows[kind],
            file: contents.file,
            expansion: contents.expansion(),
            not_finite: &not_finite,
        })
    };
    let gas = of_kind(0)?;
    write_motion(&gas, contents.motion)?;
    write_gas(&gas, contents)?;
    write_records(&gas, contents)?;
    for kind in (1..contents.rows.len()).filter(|&kind| contents.rows[kind].total > 0) {
        write_motion(&of_kind(kind)?, &|row| (contents.dark)(kind, row))?;
    }
    if let Some(grids) = contents.grids {
        group(&file, "CosmicRays")?;
        for (species, grid) in Species::BOTH.into_iter().zip(grids) {
            let edges = file
                .new_dataset_builder()
                .obj_track_times(false)
                .with_data(grid.edges())
                .create(&*momenta_path(species))?;
            text(&edges, "unit", Column::CosmicRays(species, SpectrumPart::Cutoff).layout().unit)?;
            text(&edges, "LowerBoundary", if grid.is_open() { "open" } else { "closed" })?;
            write_spectra(&gas, contents, species, grid)?;
        }
    }
    contents.acceleration.iter().try_for_each(|acceleration| write_acceleration(&file, acceleration))?;
    write_seed_electrons(&file, contents.seed_electrons)?;
    write_turbulence(&file, contents)?;
    drop(gas);
    file.flush()?;
    file.close()?;
    Ok(not_finite.into_inner())
}
