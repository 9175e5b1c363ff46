//! The HDF5 snapshots of the Gadget family.

mod attributes;
mod chunks;
mod cosmology;
mod dialects;
mod open;
mod swift;
mod virtual_sources;

pub(super) use dialects::conventions;
pub(super) use open::without_locks;

use super::packing::BorrowedPiece;
use super::{Column, DatasetRows, GAS, GadgetHeader, Piece};
use crate::base::error::{Error, Result};
use crate::physics::cosmic_rays::Grid;
use crate::physics::particles::Restart;
use ::hdf5::dataset::Layout;
use ::hdf5::{Dataset, File, Group, H5Type};
use attributes::{number, numbers};
use glam::DVec3;
use open::{open_dataset, open_file, open_group};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use virtual_sources::VirtualSource;

/// SWIFT has seven particle types; Gadget-4 can have more.
const MOST_TYPES: usize = 16;
/// No real data is compressed by more than this.
const MOST_COMPRESSION: u64 = 10_000;

#[derive(Serialize, Deserialize)]
pub(super) struct Hdf5Piece {
    path: PathBuf,
    header: GadgetHeader,
    counts: Vec<usize>,
    widths: BTreeMap<(usize, Column), usize>,
    /// Of the virtual datasets that are read straight from their sources.
    sources: BTreeMap<(usize, Column), Vec<VirtualSource>>,
    /// The other files that any virtual dataset points to.
    source_files: Vec<PathBuf>,
    packed_rows: usize,
}

fn find_dataset(file: &File, kind: usize, column: Column) -> Option<Dataset> {
    let group = file.group(&format!("PartType{kind}")).ok()?;
    group.dataset(name_in(&group, column)?).ok()
}

fn name_in(group: &Group, column: Column) -> Option<&'static str> {
    column.layout().names.iter().copied().find(|name| group.link_exists(name))
}

/// What one of our own snapshots holds for a run that goes on from it.
pub(super) fn restart(path: &Path, time: f64) -> Result<Option<Restart>> {
    Ok(super::restart::open(&open_file(path)?, time))
}

impl Hdf5Piece {
    pub(super) fn open(path: &Path) -> Result<Self> {
        let file = open_file(path)?;
        if !file.link_exists("Header") {
            return Err(Error::in_file(path, "is HDF5, but has no Header group; give a Gadget-style snapshot"));
        }
        let header = open_group(path, &file, "Header")?;
        let mut piece = Self {
            path: path.to_owned(),
            header: read_header(&header),
            counts: vec![0; MOST_TYPES],
            widths: BTreeMap::new(),
            sources: BTreeMap::new(),
            source_files: Vec::new(),
            packed_rows: 1,
        };
        for kind in 0..MOST_TYPES {
            piece.add_type(&file, kind)?;
        }
        if piece.counts[GAS] == 0
            && piece.header.claimed_gas.is_some_and(|claimed| claimed > 0)
            && file.link_exists("PartType0")
        {
            return Err(Error::in_file(path, "is incomplete: PartType0 has no Coordinates. Copy or write it again"));
        }
        piece.source_files = virtual_sources::check(path, piece.sources.values_mut().flatten())?;
        piece.sources.retain(|_, sources| virtual_sources::are_plain(sources));
        Ok(piece)
    }

    /// Notes the columns that the file has for one type of particle.
    fn add_type(&mut self, file: &File, kind: usize) -> Result<()> {
        let group_name = format!("PartType{kind}");
        if !file.link_exists(&group_name) {
            return Ok(());
        }
        let group = open_group(&self.path, file, &group_name)?;
        for column in Column::all().filter(|column| kind == GAS || *column <= Column::Mass) {
            if let Some(name) = name_in(&group, column) {
                let dataset = open_dataset(&self.path, &group, name)?;
                self.add(kind, column, &dataset)?;
            }
        }
        Ok(())
    }

    fn add(&mut self, kind: usize, column: Column, dataset: &Dataset) -> Result<()> {
        let shape = dataset.shape();
        let name = dataset.name();
        let rows = shape.first().copied().unwrap_or(0);
        let width = shape.get(1).copied().unwrap_or(1);
        if column == Column::Position {
            self.counts[kind] = rows;
        } else if !self.widths.contains_key(&(kind, Column::Position)) {
            return Ok(());
        }
        if rows != self.counts[kind]
            || shape.len() > 2
            || width != column.width().unwrap_or(width.clamp(1, Grid::MOST_BINS))
        {
            let problem = format!(
                "{name} has the shape {shape:?}, which does not fit {} particles. Copy or write it again",
                self.counts[kind]
            );
            return Err(Error::in_file(&self.path, problem));
        }
        if dataset.layout() == Layout::Virtual {
            self.sources.insert((kind, column), VirtualSource::all_of(&self.path, dataset)?);
        } else if column == Column::Position
            && dataset.storage_size().saturating_mul(MOST_COMPRESSION) < rows as u64 * 12
        {
            return Err(Error::in_file(
                &self.path,
                format!(
                    "is incomplete: {name} claims {rows} particles, but holds next to no data. Copy or write it again"
                ),
            ));
        } else if (kind, column) == (GAS, Column::Position) {
            self.packed_rows = packed_rows(dataset);
        }
        self.widths.insert((kind, column), width);
        Ok(())
    }

    fn read<T: Number>(&self, kind: usize, column: Column, rows: Range<usize>) -> Result<Vec<T>> {
        if let Some(sources) = self.sources.get(&(kind, column)) {
            return virtual_sources::read(sources, rows);
        }
        let file = open_file(&self.path)?;
        let group = open_group(&self.path, &file, &format!("PartType{kind}"))?;
        let name = name_in(&group, column)
            .ok_or_else(|| Error::in_file(&self.path, format!("PartType{kind} has no {}", column.name())))?;
        read_rows(&self.path, &open_dataset(&self.path, &group, name)?, rows)
    }
}

/// How many rows are compressed together.
fn packed_rows(dataset: &Dataset) -> usize {
    dataset.chunk().filter(|_| !dataset.filters().is_empty()).and_then(|chunk| chunk.first().copied()).unwrap_or(1)
}

/// A type that datasets are read as.
trait Number: H5Type + bytemuck::Pod + Send {
    /// `None` if this needs the library.
    fn from_chunks(dataset: &Dataset, rows: &Range<usize>) -> Option<Vec<Self>> {
        chunks::read(dataset, rows)
    }
}

impl Number for u64 {}

impl Number for f32 {}

impl Number for f64 {
    fn from_chunks(dataset: &Dataset, rows: &Range<usize>) -> Option<Vec<Self>> {
        let from_singles = || Some(f32::from_chunks(dataset, rows)?.into_iter().map(f64::from).collect());
        chunks::read(dataset, rows).or_else(from_singles)
    }
}

fn read_rows<T: Number>(path: &Path, dataset: &Dataset, rows: Range<usize>) -> Result<Vec<T>> {
    let values = T::from_chunks(dataset, &rows).map_or_else(|| chunks::read_with_library(dataset, rows), Ok);
    values.map_err(|cause| {
        let remedy = "Copy it again; or name the folder of its filter's plug-in in HDF5_PLUGIN_PATH";
        let problem = format!("{} is damaged, or needs a filter that is not installed ({cause})", dataset.name());
        Error::in_file(path, format!("{problem}. {remedy}"))
    })
}

impl Piece for Hdf5Piece {
    fn path(&self) -> &Path {
        &self.path
    }

    fn with_kind(&self) -> BorrowedPiece<'_> {
        BorrowedPiece::Hdf5(self)
    }

    fn counts(&self) -> &[usize] {
        &self.counts
    }

    fn header(&self) -> &GadgetHeader {
        &self.header
    }

    fn width(&self, kind: usize, column: Column) -> Option<usize> {
        self.widths.get(&(kind, column)).copied()
    }

    fn doubles(&self, kind: usize, column: Column, rows: Range<usize>) -> Result<Vec<f64>> {
        self.read(kind, column, rows)
    }

    fn singles(&self, kind: usize, column: Column, rows: Range<usize>) -> Result<Vec<f32>> {
        self.read(kind, column, rows)
    }

    fn ids(&self, kind: usize, rows: Range<usize>) -> Result<Vec<u64>> {
        self.read(kind, Column::Id, rows)
    }

    fn sources(&self) -> &[PathBuf] {
        &self.source_files
    }

    fn fewest_rows(&self) -> usize {
        super::CHUNK_ROWS
    }

    fn stretches(&self) -> Vec<DatasetRows> {
        match self.sources.get(&(GAS, Column::Position)) {
            Some(sources) => sources.iter().filter_map(VirtualSource::stretch).collect(),
            None => vec![DatasetRows { rows: 0..self.counts[GAS], packed_rows: self.packed_rows }],
        }
    }
}

fn read_header(group: &Group) -> GadgetHeader {
    let value = |names: &[&str]| number(group, names).unwrap_or(0.0);
    let total =
        number(group, &["NumPart_Total"]).map(|low| (low + value(&["NumPart_Total_HighWord"]) * 2f64.powi(32)) as u64);
    let sides = numbers(group, "PeriodicBox").or(numbers(group, "BoxSize")).unwrap_or_default();
    let omega_lambda = [number(group, &["OmegaLambda", "Omega_Lambda"]), parameter(group, "OmegaLambda")];
    GadgetHeader {
        time: value(&["Time", "ExpansionFactor"]),
        redshift: value(&["Redshift"]),
        // A virtual file stands for all the pieces that it points to.
        files: if value(&["Virtual"]) == 1.0 { 1 } else { value(&["NumFilesPerSnapshot"]) as usize },
        claimed_gas: number(group, &["NumPart_ThisFile"]).map(|count| count as u64),
        claimed_total_gas: total,
        mass_table: numbers(group, "MassTable").unwrap_or_default(),
        box_size: if sides.len() == 3 {
            DVec3::from_slice(&sides)
        } else {
            DVec3::splat(sides.first().copied().unwrap_or(0.0))
        },
        omega_matter: value(&["Omega0", "Omega_Matter"]).max(parameter(group, "Omega0").unwrap_or(0.0)),
        omega_lambda: omega_lambda.into_iter().flatten().reduce(f64::max),
        hubble: number(group, &["HubbleParam"]).or_else(|| parameter(group, "HubbleParam")).unwrap_or(0.0),
        holds_entropy: value(&["Flag_Entropy_ICs"]) == 1.0,
    }
}

/// Gadget-4 keeps its cosmology among the parameters.
fn parameter(header: &Group, name: &str) -> Option<f64> {
    header.group("/Parameters").ok().and_then(|parameters| number(&parameters, &[name]))
}
