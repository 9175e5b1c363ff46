//! Gadget's binary formats 1 and 2.

#[cfg(test)]
mod fuzz;
mod records;

use super::{Column, Conventions, GAS, Header, Piece};
use crate::base::error::{Error, Result};
use crate::physics::cosmic_rays::Grid;
use glam::DVec3;
use records::{Encoding, Record, RecordFile};
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

const TYPES: usize = 6;

/// Where a column is, and how it is laid out.
#[derive(Clone, Copy, Debug)]
struct Block {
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

pub(super) struct GadgetPiece {
    path: PathBuf,
    encoding: Encoding,
    header: Header,
    counts: [usize; TYPES],
    blocks: BTreeMap<Column, Block>,
}

pub(super) fn conventions(path: &Path) -> Result<Conventions> {
    let Encoding { big_endian, has_names } = RecordFile::open(path)?.encoding()?;
    let format = format!(
        "Gadget binary format {}, {}-endian",
        if has_names { 2 } else { 1 },
        if big_endian { "big" } else { "little" }
    );
    Ok(Conventions { format, ..Conventions::default() })
}

impl GadgetPiece {
    pub(super) fn open(path: &Path) -> Result<Self> {
        let mut file = RecordFile::open(path)?;
        let encoding = file.encoding()?;
        let records = file.index(encoding)?;
        let head = records
            .first()
            .filter(|record| record.length == 256)
            .ok_or_else(|| Error::in_file(path, "does not start with a Gadget header of 256 bytes"))?;
        let (header, counts, has_cooling) = parse_header(&file.read(head.start, 256)?, encoding);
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
        for (column, record) in piece.name_records(&records[1..], has_cooling) {
            let description = descriptions.iter().find(|description| Some(description.name) == record.name);
            piece.add_block(column, record, description)?;
        }
        if piece.counts.iter().any(|count| *count > 0) && !piece.blocks.contains_key(&Column::Position) {
            return Err(Error::in_file(
                path,
                "is truncated or incomplete: it has no positions. Copy or write it again",
            ));
        }
        Ok(piece)
    }

    fn name_records(&self, records: &[Record], has_cooling: bool) -> Vec<(Column, Record)> {
        if self.encoding.has_names {
            let named = |column: Column| {
                records.iter().find(|record| record.name.is_some() && record.name.as_ref() == column.layout().block)
            };
            return Column::all().filter_map(|column| Some((column, *named(column)?))).collect();
        }
        let mut order = vec![Some(Column::Position), Some(Column::Velocity), Some(Column::Id)];
        order.extend(self.particles_in(self.usual_kinds(Column::Mass)).ne(&0).then_some(Some(Column::Mass)));
        if self.counts[GAS] > 0 {
            order.extend([Some(Column::InternalEnergy), Some(Column::Density)]);
            // With cooling, the electron and neutral fractions come next, if they are there at all.
            order.extend(vec![None; if has_cooling && records.len() > order.len() + 1 { 2 } else { 0 }]);
            order.push(Some(Column::SmoothingLength));
        }
        order.into_iter().zip(records).filter_map(|(column, record)| Some((column?, *record))).collect()
    }

    fn usual_kinds(&self, column: Column) -> [bool; TYPES] {
        std::array::from_fn(|kind| match column {
            Column::Position | Column::Velocity | Column::Id => true,
            Column::Mass => self.header.mass_table[kind] == 0.0,
            _ => kind == GAS,
        })
    }

    fn particles_in(&self, kinds: [bool; TYPES]) -> u64 {
        self.counts.iter().zip(kinds).filter(|(_, is_in)| *is_in).map(|(count, _)| *count as u64).sum()
    }

    /// Works out the block's precision, and its width where that is free, from its length.
    fn add_block(&mut self, column: Column, record: Record, description: Option<&Description>) -> Result<()> {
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
            let is_usable = if column == Column::Id { (2..=8).contains(&bytes) } else { bytes == 4 || bytes == 8 };
            is_usable.then_some(Block { start: record.start, width: width as usize, bytes: bytes as usize, kinds })
        });
        match fitting {
            Some(block) => drop(self.blocks.insert(column, block)),
            None if self.particles_in(self.usual_kinds(column)) == 0 => {}
            None => {
                let problem = format!(
                    "its {} record has {} bytes, which do not fit the header's particle counts {:?}",
                    column.name(),
                    record.length,
                    self.counts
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
        let row = block.width * block.bytes;
        let before = self.particles_in(std::array::from_fn(|other| other < kind && block.kinds[other]));
        Ok((block.start + (before + rows.start as u64) * row as u64, rows.len() * row, block.bytes))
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
        let single = |word: u32| from_single(f32::from_le_bytes(encoding.ordered(word.to_ne_bytes())));
        let double = |word: u64| from_double(f64::from_le_bytes(encoding.ordered(word.to_ne_bytes())));
        Ok(match size {
            4 => file.read_words(start, length)?.into_iter().map(single).collect(),
            _ => file.read_words(start, length)?.into_iter().map(double).collect(),
        })
    }
}

impl Piece for GadgetPiece {
    fn path(&self) -> &Path {
        &self.path
    }

    fn counts(&self) -> &[usize] {
        &self.counts
    }

    fn header(&self) -> &Header {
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

/// Also returns the particle counts and the cooling flag.
fn parse_header(bytes: &[u8], encoding: Encoding) -> (Header, [usize; TYPES], bool) {
    let integer = |offset: usize| encoding.integer(&bytes[offset..offset + 4]);
    let double = |offset: usize| f64::from_bits(encoding.integer(&bytes[offset..offset + 8]));
    let total_gas = integer(96) + (integer(168) << 32);
    let header = Header {
        time: double(72),
        redshift: double(80),
        files: integer(124) as usize,
        claimed_gas: None,
        claimed_total_gas: Some(total_gas),
        mass_table: (0..TYPES).map(|kind| double(24 + 8 * kind)).collect(),
        box_size: DVec3::splat(double(128)),
        omega_matter: double(136),
        hubble: double(152),
        holds_entropy: integer(192) == 1,
    };
    (header, std::array::from_fn(|kind| integer(4 * kind) as usize), integer(120) != 0)
}

fn describe(line: &[u8; 40], encoding: Encoding) -> Description {
    let integer = |offset: usize| encoding.integer(&line[offset..offset + 4]);
    Description {
        name: [line[0], line[1], line[2], line[3]],
        width: integer(12) as usize,
        kinds: std::array::from_fn(|kind| integer(16 + 4 * kind) != 0),
    }
}
