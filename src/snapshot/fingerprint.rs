//! Noticing that a snapshot's files have been replaced: since it was opened, or since a result was made from it.

use super::pieces::still_there;
use crate::base::error::{Error, Result};
use crate::base::keys::{Kind, Value};
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, OnceLock};
use std::time::SystemTime;

// Stored results hold fingerprints, so these two are part of the format.
const BLOCK_BYTES: u64 = 1 << 16;
/// A snapshot of up to this size is read whole. Of a larger one, as much is read in evenly spread blocks.
const SAMPLE_BYTES: u64 = 1 << 26;

/// The size of some files and a checksum of their contents. Copying, moving or renaming them keeps it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Fingerprint(String);

impl Fingerprint {
    pub(crate) fn of(paths: &[PathBuf]) -> Result<Self> {
        let length_of = |path: &PathBuf| Ok(path.metadata().map_err(|cause| Error::unreadable(path, cause))?.len());
        let lengths = paths.iter().map(length_of).collect::<Result<Vec<u64>>>()?;
        let total: u64 = lengths.iter().sum();
        let stride = total.div_ceil(SAMPLE_BYTES).max(1);
        let mut checksum = crc32fast::Hasher::new();
        for (path, length) in paths.iter().zip(lengths) {
            add_blocks(path, length, stride, &mut checksum).map_err(|cause| Error::unreadable(path, cause))?;
        }
        Ok(Self(format!("{total}-{:08x}", checksum.finalize())))
    }
}

/// Adds one block in every `stride`, from the first on.
fn add_blocks(path: &Path, length: u64, stride: u64, checksum: &mut crc32fast::Hasher) -> std::io::Result<()> {
    let mut file = File::open(path)?;
    let mut buffer = vec![0; BLOCK_BYTES as usize];
    for start in (0..length).step_by((stride * BLOCK_BYTES) as usize) {
        let block = &mut buffer[..BLOCK_BYTES.min(length - start) as usize];
        file.seek(SeekFrom::Start(start))?;
        file.read_exact(block)?;
        checksum.update(block);
    }
    Ok(())
}

impl Value for Fingerprint {
    fn kind() -> Kind {
        String::kind()
    }

    fn read(value: &toml::Value) -> Result<Self> {
        String::read(value).map(Self)
    }

    fn write(&self) -> toml::Value {
        self.0.write()
    }
}

/// A file's length and the time when it was last written, which cost next to nothing to look up.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
struct FileStatus {
    length: u64,
    modified: Option<SystemTime>,
}

impl FileStatus {
    fn of(path: &Path) -> Result<Self> {
        let metadata = still_there(path, path.metadata())?;
        Ok(Self { length: metadata.len(), modified: metadata.modified().ok() })
    }
}

/// The files of an open snapshot, as they were when it was opened. Arrays have none.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct OpenFiles {
    /// Absolute. The pieces come first, and then the files that virtual datasets point to.
    paths: Vec<PathBuf>,
    statuses: Mutex<Vec<FileStatus>>,
    #[serde(with = "super::packing::if_known")]
    fingerprint: OnceLock<Fingerprint>,
}

impl OpenFiles {
    pub(super) fn new(paths: Vec<PathBuf>) -> Result<Self> {
        let statuses = paths.iter().map(|path| FileStatus::of(path)).collect::<Result<_>>()?;
        Ok(Self { paths, statuses: Mutex::new(statuses), fingerprint: OnceLock::new() })
    }

    pub(crate) fn paths(&self) -> &[PathBuf] {
        &self.paths
    }

    /// `None` for arrays.
    pub(crate) fn fingerprint(&self) -> Result<Option<&Fingerprint>> {
        if self.fingerprint.get().is_none() && !self.paths.is_empty() {
            self.require_unchanged()?;
            let _known_meanwhile = self.fingerprint.set(Fingerprint::of(&self.paths)?);
        }
        Ok(self.fingerprint.get())
    }

    /// Whether they differ from those that a result has `recorded`. Results of formats 1 and 2 record nothing.
    pub(crate) fn differ_from(&self, recorded: Option<&Fingerprint>) -> Result<bool> {
        Ok(recorded.is_some() && self.fingerprint()? != recorded)
    }

    /// Refuses files that have been written again, unless their contents are known to be the same.
    pub(crate) fn require_unchanged(&self) -> Result<()> {
        let present = self.paths.iter().map(|path| FileStatus::of(path)).collect::<Result<Vec<_>>>()?;
        let mut known = self.statuses();
        let Some(written) = (0..present.len()).find(|&index| present[index] != known[index]) else { return Ok(()) };
        if self.fingerprint.get() != Some(&Fingerprint::of(&self.paths)?) {
            return Err(Error::in_file(
                &self.paths[written],
                "has changed since it was opened, and is not the snapshot that it was. Put that back, or observe the new one",
            ));
        }
        *known = present;
        Ok(())
    }

    /// The same, but it looks at the other files only if this piece has been written again.
    pub(super) fn require_unchanged_piece(&self, index: usize) -> Result<()> {
        let Some(path) = self.paths.get(index) else { return Ok(()) };
        let is_same = FileStatus::of(path)? == self.statuses()[index];
        if is_same { Ok(()) } else { self.require_unchanged() }
    }

    fn statuses(&self) -> MutexGuard<'_, Vec<FileStatus>> {
        self.statuses.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }
}

#[cfg(test)]
mod tests {
    use super::{BLOCK_BYTES, Fingerprint, SAMPLE_BYTES};
    use std::io::{Seek, SeekFrom, Write};

    #[test]
    fn a_fingerprint_is_the_size_and_the_crc_32() {
        let folder = tempfile::tempdir().unwrap();
        let paths = ["a", "b"].map(|name| folder.path().join(name));
        std::fs::write(&paths[0], "1234").unwrap();
        std::fs::write(&paths[1], "56789").unwrap();
        // The published check value of CRC-32.
        assert_eq!(Fingerprint::of(&paths).unwrap().0, "9-cbf43926");
    }

    #[test]
    fn a_change_of_a_thousandth_of_a_large_file_shows() {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        let length = 3 * SAMPLE_BYTES;
        file.as_file().set_len(length).unwrap();
        let paths = [file.path().to_owned()];
        let before = Fingerprint::of(&paths).unwrap();
        file.seek(SeekFrom::Start(length - 11 * BLOCK_BYTES)).unwrap();
        file.write_all(&vec![1; length as usize / 1000]).unwrap();
        assert_ne!(Fingerprint::of(&paths).unwrap(), before);
    }
}
