//! The checkpoint file: a signature, a format version, then sections of bytes, each with its length and CRC-32.
//! All numbers are little-endian. The sections may go on in pieces, which are such files whose first section is a stamp.

use super::write::FORMAT_VERSION;
use crate::base::error::{Error, Result};
use bytemuck::Pod;
use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

const SIGNATURE: &[u8; 16] = b"radiorelic check";

pub(crate) fn write(path: &Path, sections: impl Iterator<Item = impl AsRef<[u8]>>) -> std::io::Result<()> {
    let mut file = BufWriter::new(File::create(path)?);
    file.write_all(SIGNATURE)?;
    file.write_all(&FORMAT_VERSION.to_le_bytes())?;
    for section in sections {
        let bytes = section.as_ref();
        file.write_all(&(bytes.len() as u64).to_le_bytes())?;
        file.write_all(&crc32fast::hash(bytes).to_le_bytes())?;
        file.write_all(bytes)?;
    }
    file.flush()
}

/// Ties pieces to the checkpoint that has this `first_section`.
pub(crate) fn stamp(first_section: &[u8]) -> u32 {
    crc32fast::hash(first_section)
}

pub(crate) struct CheckpointReader {
    file: BufReader<File>,
    size: u64,
    pub version: u32,
    /// Those that are still to be read, the last one first, and their stamp.
    pieces: (Vec<PathBuf>, u32),
    /// The file that is being read.
    pub path: PathBuf,
}

impl CheckpointReader {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let file = File::open(path).map_err(|cause| Error::unreadable(path, cause))?;
        let size = file.metadata().map_err(|cause| Error::unreadable(path, cause))?.len();
        let mut reader = Self {
            file: BufReader::new(file),
            size,
            version: FORMAT_VERSION,
            pieces: Default::default(),
            path: path.to_owned(),
        };
        match (reader.bytes::<16>().filter(|signature| signature == SIGNATURE), reader.bytes().map(u32::from_le_bytes))
        {
            (Some(_), Some(version @ 1..=FORMAT_VERSION)) => Ok(Self { version, ..reader }),
            (Some(_), Some(version @ 1..)) => Err(Error::of_newer_format(path, version, FORMAT_VERSION)),
            _ => Err(Self::damaged(path)),
        }
    }

    /// Has the sections go on in these `pieces`, after the file's own.
    pub(crate) fn continue_in(&mut self, mut pieces: Vec<PathBuf>, stamp: u32) -> Result<()> {
        if let Some(lost) = pieces.iter().find(|piece| !piece.is_file()) {
            return Err(Error::in_file(
                lost,
                "is missing: it is a piece of the checkpoint. Put it back, or start again with --force",
            ));
        }
        pieces.reverse();
        self.pieces = (pieces, stamp);
        Ok(())
    }

    /// Where a file has ended, goes on to the next piece that has more than its stamp.
    fn turn_to_next_piece(&mut self) -> Option<()> {
        while self.file.fill_buf().ok()?.is_empty() {
            self.path = self.pieces.0.pop()?;
            let mut piece = Self::open(&self.path).ok()?;
            (piece.section()? == self.pieces.1.to_le_bytes()).then_some(())?;
            (self.file, self.size) = (piece.file, piece.size);
        }
        Some(())
    }

    pub(crate) fn damaged(path: &Path) -> Error {
        Error::in_file(path, "is damaged or not a checkpoint; restore it from a copy, or start again with --force")
    }

    fn bytes<const N: usize>(&mut self) -> Option<[u8; N]> {
        let mut bytes = [0; N];
        self.file.read_exact(&mut bytes).ok().map(|()| bytes)
    }

    /// The next section's length in `T`s, and its checksum.
    fn heading<T>(&mut self) -> Option<(usize, u32)> {
        self.turn_to_next_piece()?;
        let length = self
            .bytes()
            .map(u64::from_le_bytes)
            .filter(|length| *length <= self.size && length % size_of::<T>() as u64 == 0)?;
        Some((length as usize / size_of::<T>(), u32::from_le_bytes(self.bytes()?)))
    }

    /// The next section; `None` if it is missing or damaged.
    pub(crate) fn section(&mut self) -> Option<Vec<u8>> {
        self.groups_of(usize::MAX, |_| true).map(|(values, _)| values)
    }

    /// Of the next section's values, in groups of this `size`, those that are wanted; and how many it has in all.
    pub(crate) fn groups_of<T: Pod>(
        &mut self,
        size: usize,
        is_wanted: impl Fn(usize) -> bool,
    ) -> Option<(Vec<T>, usize)> {
        let (count, checksum) = self.heading::<T>()?;
        let mut hasher = crc32fast::Hasher::new();
        let mut values = Vec::new();
        for (group, first) in (0..count).step_by(size).enumerate() {
            let start = values.len();
            values.resize(start + size.min(count - first), T::zeroed());
            self.file.read_exact(bytemuck::cast_slice_mut(&mut values[start..])).ok()?;
            hasher.update(bytemuck::cast_slice(&values[start..]));
            if !is_wanted(group) {
                values.truncate(start);
            }
        }
        (hasher.finalize() == checksum).then_some((values, count))
    }

    pub(crate) fn skip(&mut self, sections: usize) -> Option<()> {
        for _ in 0..sections {
            let (length, _) = self.heading::<u8>()?;
            self.file.seek_relative(length as i64).ok()?;
        }
        Some(())
    }
}
