//! The checkpoint file: a signature, a format version, then sections of bytes, each with its length and CRC-32.
//! All numbers are little-endian.

use crate::base::error::{Error, Result};
use bytemuck::Pod;
use std::fs::File;
use std::io::{BufReader, BufWriter, Read, Write};
use std::path::Path;

const SIGNATURE: &[u8; 16] = b"radiorelic check";
const FORMAT_VERSION: u32 = 2;

const _: () = assert!(cfg!(target_endian = "little"), "checkpoints store records as they lie in memory");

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

pub(crate) struct Reader {
    file: BufReader<File>,
    size: u64,
    pub version: u32,
}

impl Reader {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let file = File::open(path).map_err(|cause| Error::unreadable(path, cause))?;
        let size = file.metadata().map_err(|cause| Error::unreadable(path, cause))?.len();
        let mut reader = Self { file: BufReader::new(file), size, version: FORMAT_VERSION };
        match (reader.bytes::<16>().filter(|signature| signature == SIGNATURE), reader.bytes().map(u32::from_le_bytes))
        {
            (Some(_), Some(version @ 1..=FORMAT_VERSION)) => Ok(Self { version, ..reader }),
            (Some(_), Some(version)) => Err(Error::in_file(
                path,
                format!(
                    "has format version {version}, but this radiorelic reads up to {FORMAT_VERSION}; install a newer one"
                ),
            )),
            _ => Err(Self::damaged(path)),
        }
    }

    pub(crate) fn damaged(path: &Path) -> Error {
        Error::in_file(path, "is damaged or not a checkpoint; restore it from a copy, or start again with --force")
    }

    fn bytes<const N: usize>(&mut self) -> Option<[u8; N]> {
        let mut bytes = [0; N];
        self.file.read_exact(&mut bytes).ok().map(|()| bytes)
    }

    /// `None` if it is missing, damaged or not made of `T`s.
    pub(crate) fn section<T: Pod>(&mut self) -> Option<Vec<T>> {
        let length = self
            .bytes()
            .map(u64::from_le_bytes)
            .filter(|length| *length <= self.size && length % size_of::<T>() as u64 == 0)?;
        let checksum = u32::from_le_bytes(self.bytes()?);
        let mut values = bytemuck::zeroed_vec(length as usize / size_of::<T>());
        self.file.read_exact(bytemuck::cast_slice_mut(&mut values)).ok()?;
        (crc32fast::hash(bytemuck::cast_slice(&values)) == checksum).then_some(values)
    }
}
