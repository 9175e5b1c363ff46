//! Fortran-style records: a length, the data, the length again.

use super::header::is_header_length;
use crate::base::error::{Error, Result};
use crate::snapshot::pieces::open_bytes;
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

/// More records than any snapshot has; a file of empty ones must not keep the reader busy.
const MOST_RECORDS: usize = 10_000;

#[derive(Clone, Copy, Debug)]
pub(super) struct FortranRecord {
    /// Format 2 names its records.
    pub name: Option<[u8; 4]>,
    pub start: u64,
    pub length: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Encoding {
    pub big_endian: bool,
    pub has_names: bool,
}

impl Encoding {
    /// An unsigned integer of up to eight bytes.
    pub(super) fn integer(self, bytes: &[u8]) -> u64 {
        let push = |value: u64, byte: &u8| value << 8 | u64::from(*byte);
        if self.big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rev().fold(0, push) }
    }
}

pub(super) struct RecordFile<'a> {
    path: &'a Path,
    file: File,
    size: u64,
}

impl<'a> RecordFile<'a> {
    pub(super) fn open(path: &'a Path) -> Result<Self> {
        let file = open_bytes(path)?;
        let size = file.metadata().map_err(|cause| Error::unreadable(path, cause))?.len();
        Ok(Self { path, file, size })
    }

    pub(super) fn read(&mut self, start: u64, length: usize) -> Result<Vec<u8>> {
        self.read_words(start, length)
    }

    /// `length` bytes as numbers.
    pub(super) fn read_numbers<T: bytemuck::Pod>(
        &mut self,
        start: u64,
        length: usize,
        encoding: Encoding,
    ) -> Result<Vec<T>> {
        let mut numbers: Vec<T> = self.read_words(start, length)?;
        if encoding.big_endian != cfg!(target_endian = "big") {
            numbers.iter_mut().for_each(|number| bytemuck::bytes_of_mut(number).reverse());
        }
        Ok(numbers)
    }

    /// `length` bytes as words, in the file's byte order.
    fn read_words<T: bytemuck::Pod>(&mut self, start: u64, length: usize) -> Result<Vec<T>> {
        if start.saturating_add(length as u64) > self.size {
            return Err(Error::in_file(
                self.path,
                format!("is truncated: it ends at byte {}, inside a record. Copy or write it again", self.size),
            ));
        }
        let mut words = bytemuck::zeroed_vec(length / size_of::<T>());
        self.file
            .seek(SeekFrom::Start(start))
            .and_then(|_| self.file.read_exact(bytemuck::cast_slice_mut(&mut words)))
            .map_err(|cause| Error::unreadable(self.path, cause))?;
        Ok(words)
    }

    pub(super) fn encoding(&mut self) -> Result<Encoding> {
        let first = self.read(0, self.size.min(4) as usize)?;
        let encodings = [false, true]
            .into_iter()
            .flat_map(|big_endian| [false, true].map(|has_names| Encoding { big_endian, has_names }));
        encodings
            .into_iter()
            .filter(|_| first.len() == 4)
            .find(|encoding| match encoding.integer(&first) {
                length if encoding.has_names => length == 8,
                length => is_header_length(length),
            })
            .ok_or_else(|| {
                Error::in_file(
                    self.path,
                    "is neither HDF5 nor a Gadget binary of format 1 or 2; give a snapshot in one of these formats",
                )
            })
    }

    /// Walks the whole file, checking that every record is whole.
    pub(super) fn index(&mut self, encoding: Encoding) -> Result<Vec<FortranRecord>> {
        let mut records = Vec::new();
        let mut place = 0;
        while place < self.size {
            let mut name = None;
            if encoding.has_names {
                let label = self.record_at(place, encoding, None)?;
                if label.length != 8 {
                    return Err(Error::in_file(
                        self.path,
                        format!("is damaged: there is no block name at byte {place}. Copy or write it again"),
                    ));
                }
                (name, place) = (self.read(label.start, 4)?.try_into().ok(), place + 16);
            }
            let record = self.record_at(place, encoding, name)?;
            place = record.start + record.length + 4;
            records.push(record);
            if records.len() > MOST_RECORDS {
                return Err(Error::in_file(
                    self.path,
                    format!("is damaged: it has more than {MOST_RECORDS} records. Copy or write it again"),
                ));
            }
        }
        Ok(records)
    }

    fn record_at(&mut self, place: u64, encoding: Encoding, name: Option<[u8; 4]>) -> Result<FortranRecord> {
        let marker = self.read(place, 4)?;
        let start = place + 4;
        let claimed = encoding.integer(&marker);
        let room = self.size.saturating_sub(start + 4);
        // Lengths wrap at 2³².
        for length in (claimed..=room).step_by(1 << 32) {
            if self.read(start + length, 4)? == marker {
                return Ok(FortranRecord { name, start, length });
            }
        }
        let which = name.map_or(format!("the record at byte {place}"), |name| {
            format!("block {}", String::from_utf8_lossy(&name).trim())
        });
        let problem = match claimed > room {
            true => format!("is truncated or damaged: {which} claims {claimed} bytes, but only {room} are left"),
            false => format!("is truncated or damaged: {which} does not end with the length that it starts with"),
        };
        Err(Error::in_file(self.path, format!("{problem}. Copy or write it again")))
    }
}
