//! Gadget's binary formats 1 and 2.

#[cfg(test)]
mod fuzz;
mod header;
mod masses;
mod records;

use super::field_unit::FieldUnit;
use super::packing::BorrowedPiece;
use super::{Column, Conventions, GAS, GadgetHeader, Piece};
use crate::base::error::{Error, Result};
use crate::physics::cosmic_rays::Grid;
use header::{BinaryHeader, BlockFlags, CLASSIC_LENGTH, CLASSIC_TYPES, TYPES, is_header_length};
use records::{Encoding, FortranRecord, RecordFile};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

/// Blocks that only AREPO writes: the dissipation, and each cell's volume, centre of mass and mesh velocity.
const AREPO_BLOCKS: [&[u8; 4]; 4] = [b"EDIS", b"VOL ", b"CMCE", b"VEVE"];

/// Where a column is, and how it is laid out.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct GadgetBlock {
    start: u64,
    /// Values per particle, and bytes per value.
    width: usize,
    bytes: usize,
    /// The particle types that it holds, one after the other.
    kinds: [bool; TYPES],
}

/// A block's line in the INFO block.
struct Description {
    name: [u8; 4],
    width: usize,
    kinds: [bool; TYPES],
}

#[derive(Serialize, Deserialize)]
pub(super) struct GadgetPiece {
    path: PathBuf,
    encoding: Encoding,
    header: GadgetHeader,
    counts: [usize; TYPES],
    blocks: BTreeMap<Column, GadgetBlock>,
}

pub(super) fn conventions(path: &Path) -> Result<Conventions> {
    let mut file = RecordFile::open(path)?;
    let encoding = file.encoding()?;
    let records = file.index(encoding)?;
    let has = |name: &[u8; 4]| records.iter().any(|record| record.name.as_ref() == Some(name));
    let is_gadget4 = records.first().is_some_and(|head| head.length != CLASSIC_LENGTH);
    let is_arepo = AREPO_BLOCKS.into_iter().any(has);
    let code = match () {
        () if is_gadget4 => "Gadget-4",
        () if is_arepo => "AREPO",
        () => "Gadget",
    };
    let format = format!(
        "{code} binary format {}, {}-endian",
        if encoding.has_names { 2 } else { 1 },
        if encoding.big_endian { "big" } else { "little" }
    );
    Ok(Conventions {
        format,
        omits_cosmology: is_gadget4,
        field_unit: if is_arepo { FieldUnit::Code } else { FieldUnit::Unknown },
        cells: is_arepo,
        ..Conventions::default()
    })
}

impl GadgetPiece {
    pub(super) fn open(path: &Path) -> Result<Self> {
        let mut file = RecordFile::open(path)?;
        let encoding = file.encoding()?;
        let records = file.index(encoding)?;
        let head = records.first().filter(|record| is_header_length(record.length)).ok_or_else(|| {
            Error::in_file(path, "does not start with Gadget's header of 256 bytes, nor with Gadget-4's")
        })?;
        let BinaryHeader { header, counts, physics } =
            BinaryHeader::parse(&file.read(head.start, head.length as usize)?, encoding);
        if !(header.time.is_finite()
            && header.redshift.is_finite()
            && header.mass_table.iter().all(|mass| mass.is_finite() && *mass >= 0.0))
        {
            return Err(Error::in_file(
                path,
                "is damaged: its header's time, redshift or masses are not usable numbers. Copy or write it again",
            ));
        }
        let mut piece = Self { path: path.to_owned(), encoding, header, counts, blocks: BTreeMap::new() };
        let mut descriptions = Vec::new();
        if let Some(info) = records.iter().find(|record| record.name == Some(*b"INFO") && record.length < 1 << 20) {
            descriptions = file
                .read(info.start, info.length as usize)?
                .as_chunks()
                .0
                .iter()
                .map(|line| describe(line, encoding))
                .collect();
        }
        if encoding.has_names {
            for column in Column::all() {
                let Some(name) = column.layout().block else { continue };
                let Some(record) = records.iter().find(|record| record.name == Some(*name)) else { continue };
                piece.add_block(column, *record, descriptions.iter().find(|description| description.name == *name))?;
            }
        } else {
            piece.add_unnamed_blocks(&records[1..], physics)?;
        }
        if piece.counts.iter().any(|count| *count > 0) && !piece.blocks.contains_key(&Column::Position) {
            return Err(Error::in_file(
                path,
                "is truncated or incomplete: it has no positions. Copy or write it again",
            ));
        }
        Ok(piece)
    }

    /// Format 1's records are known by their order.
    fn add_unnamed_blocks(&mut self, records: &[FortranRecord], physics: BlockFlags) -> Result<()> {
        let mut records = records.iter();
        for (column, record) in [Column::Position, Column::Velocity, Column::Id].into_iter().zip(&mut records) {
            self.add_block(column, *record, None)?;
        }
        let mut order = Vec::from_iter(self.starts_with_masses(records.as_slice())?.then_some(Some(Column::Mass)));
        if self.counts[GAS] > 0 {
            order.extend([Some(Column::InternalEnergy), Some(Column::Density)]);
            // With cooling, the electron and neutral fractions come next, if they are there at all.
            order.extend(vec![None; if physics.cooling && records.len() > order.len() + 1 { 2 } else { 0 }]);
            order.push(Some(Column::SmoothingLength));
            order.extend((physics.cooling && physics.star_formation).then_some(Some(Column::StarFormationRate)));
        }
        let mut known = order.into_iter().zip(records).filter_map(|(column, record)| Some((column?, *record)));
        known.try_for_each(|(column, record)| self.add_block(column, record, None))
    }

    fn usual_kinds(&self, column: Column) -> [bool; TYPES] {
        std::array::from_fn(|kind| match column {
            Column::Position | Column::Velocity | Column::Id => true,
            Column::Mass => self.header.mass_table[kind] == 0.0,
            _ => kind == GAS,
        })
    }

    fn particles_in(&self, kinds: [bool; TYPES]) -> u64 {
        self.counts
            .iter()
            .zip(kinds)
            .filter(|(_, is_in)| *is_in)
            .fold(0, |sum, (count, _)| sum.saturating_add(*count as u64))
    }

    /// Works out the block's precision, and its width where that is free, from its length.
    fn add_block(&mut self, column: Column, record: FortranRecord, description: Option<&Description>) -> Result<()> {
        if column == Column::Mass
            && description.is_none()
            && let Some(block) = self.unusual_masses(record)?
        {
            self.blocks.insert(column, block);
            return Ok(());
        }
        // Without INFO, a block of bins is taken to be as precise as the one-valued blocks beside it.
        let per_gas =
            self.blocks.iter().rev().find(|(column, _)| **column != Column::Id).map_or(4, |(_, block)| block.bytes)
                as u64;
        let layouts = description
            .map(|description| description.kinds)
            .into_iter()
            .chain([self.usual_kinds(column), [true; TYPES]]);
        let fitting = layouts.into_iter().find_map(|kinds| {
            let row = record
                .length
                .checked_div(self.particles_in(kinds))
                .filter(|row| row * self.particles_in(kinds) == record.length)?;
            let width = column
                .width()
                .or(description.map(|description| description.width))
                .map_or(row / per_gas, |width| width as u64);
            let bytes =
                row.checked_div(width).filter(|bytes| bytes * width == row && width <= Grid::MOST_BINS as u64)?;
            let is_usable = match column {
                Column::Id => (2..=8).contains(&bytes),
                // Gadget-4 can write these in half precision.
                Column::Velocity => [2, 4, 8].contains(&bytes),
                _ => [4, 8].contains(&bytes),
            };
            is_usable.then_some(GadgetBlock {
                start: record.start,
                width: width as usize,
                bytes: bytes as usize,
                kinds,
            })
        });
        match fitting {
            Some(block) => drop(self.blocks.insert(column, block)),
            None if self.particles_in(self.usual_kinds(column)) == 0 => {}
            // Format 1 does not name its blocks, and this one need not be there.
            None if column == Column::StarFormationRate && record.name.is_none() => {}
            None => {
                let problem = format!(
                    "its {} record has {} bytes, which do not fit the header's particle counts {:?}",
                    column.name(),
                    record.length,
                    &self.counts[..CLASSIC_TYPES]
                );
                return Err(Error::in_file(&self.path, format!("is damaged: {problem}. Copy or write it again")));
            }
        }
        Ok(())
    }

    /// Where some rows start, their length, and the size of one value; all in bytes.
    fn locate(&self, kind: usize, column: Column, rows: Range<usize>) -> Result<(u64, usize, usize)> {
        let block = self.blocks.get(&column).filter(|block| block.kinds[kind]);
        let block = block
            .ok_or_else(|| Error::in_file(&self.path, format!("particles of type {kind} have no {}", column.name())))?;
        Ok(self.place_in(block, kind, rows))
    }

    fn place_in(&self, block: &GadgetBlock, kind: usize, rows: Range<usize>) -> (u64, usize, usize) {
        let row = block.width * block.bytes;
        let before = self.particles_in(std::array::from_fn(|other| other < kind && block.kinds[other]));
        (block.start + (before + rows.start as u64) * row as u64, rows.len() * row, block.bytes)
    }

    /// Where the precision stays the same, the values are converted in place.
    fn floats<T>(
        &self,
        (start, length, size): (u64, usize, usize),
        from_single: impl Fn(f32) -> T,
        from_double: impl Fn(f64) -> T,
    ) -> Result<Vec<T>> {
        let mut file = RecordFile::open(&self.path)?;
        let encoding = self.encoding;
        Ok(match size {
            2 => file.read_numbers(start, length, encoding)?.into_iter().map(from_half).map(from_single).collect(),
            4 => file.read_numbers(start, length, encoding)?.into_iter().map(from_single).collect(),
            _ => file.read_numbers(start, length, encoding)?.into_iter().map(from_double).collect(),
        })
    }
}

impl Piece for GadgetPiece {
    fn path(&self) -> &Path {
        &self.path
    }

    fn with_kind(&self) -> BorrowedPiece<'_> {
        BorrowedPiece::Gadget(self)
    }

    fn counts(&self) -> &[usize] {
        &self.counts
    }

    fn header(&self) -> &GadgetHeader {
        &self.header
    }

    fn width(&self, kind: usize, column: Column) -> Option<usize> {
        self.blocks.get(&column).filter(|block| block.kinds[kind]).map(|block| block.width)
    }

    fn doubles(&self, kind: usize, column: Column, rows: Range<usize>) -> Result<Vec<f64>> {
        self.floats(self.locate(kind, column, rows)?, f64::from, |value| value)
    }

    fn singles(&self, kind: usize, column: Column, rows: Range<usize>) -> Result<Vec<f32>> {
        self.floats(self.locate(kind, column, rows)?, |value| value, |value| value as f32)
    }

    fn ids(&self, kind: usize, rows: Range<usize>) -> Result<Vec<u64>> {
        let (start, length, size) = self.locate(kind, Column::Id, rows)?;
        let bytes = RecordFile::open(&self.path)?.read(start, length)?;
        Ok(bytes.chunks_exact(size).map(|id| self.encoding.integer(id)).collect())
    }
}

/// IEEE 754's binary16.
fn from_half(bits: u16) -> f32 {
    let fraction = f32::from(bits & 0x3ff) / 1024.0;
    let size = match i32::from(bits >> 10 & 0x1f) {
        0 => fraction * 2f32.powi(-14),
        31 => f32::NAN,
        exponent => (1.0 + fraction) * 2f32.powi(exponent - 15),
    };
    if bits >> 15 == 0 { size } else { -size }
}

fn describe(line: &[u8; 40], encoding: Encoding) -> Description {
    let integer = |offset: usize| encoding.integer(&line[offset..offset + 4]);
    Description {
        name: [line[0], line[1], line[2], line[3]],
        width: integer(12) as usize,
        kinds: std::array::from_fn(|kind| kind < CLASSIC_TYPES && integer(16 + 4 * kind) != 0),
    }
}
