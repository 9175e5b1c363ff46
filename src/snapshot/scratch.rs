//! The temporary folder of snapshots that have no other.

use crate::base::error::{Error, Result};
use std::path::Path;
use tempfile::TempDir;

/// It is removed with this value, but only by the process that made it: a forked child has a copy of the value too.
pub(crate) struct Scratch {
    folder: TempDir,
    owner: u32,
}

impl Scratch {
    pub(crate) fn new() -> Result<Self> {
        let folder = tempfile::Builder::new().prefix("radiorelic-").tempdir();
        let folder = folder.map_err(|cause| Error::unwritable(&std::env::temp_dir(), cause))?;
        Ok(Self { folder, owner: std::process::id() })
    }

    pub(crate) fn path(&self) -> &Path {
        self.folder.path()
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        self.folder.disable_cleanup(std::process::id() != self.owner);
    }
}
