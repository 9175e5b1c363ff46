//! A source of gas on its way to another process.
//!
//! Files are named, and are refused there if they have changed. What is in memory goes along, and so does a temporary
//! file, which may be gone by the time that they arrive.

use super::source::{LoadedChunk, Source};
use crate::base::error::{Error, Result};
use crate::physics::particles::{Gas, Sphere};
use crate::snapshot::{Scratch, Snapshot, Spectra};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

type PackedChunk = (Vec<Gas>, Option<Spectra>);

/// What [`Source::pack`] has written: the snapshot, its loaded chunks, and whether its file is temporary.
#[derive(Deserialize)]
pub struct PackedSource(Snapshot, Option<Vec<PackedChunk>>, bool);

impl Source {
    /// Also returns the contents of its file, if that is temporary.
    pub(crate) fn pack(&self) -> Result<(impl Serialize, Vec<u8>)> {
        let Self { snapshot, loaded, scratch, .. } = self;
        let mut file = Vec::new();
        if scratch.is_some() {
            snapshot.files.require_unchanged()?;
            file = std::fs::read(&snapshot.location).map_err(|cause| Error::unreadable(&snapshot.location, cause))?;
        }
        let chunks = loaded.as_ref().map(|chunks| chunks.iter().map(|chunk| (&*chunk.gas, chunk.electrons.as_deref())));
        Ok(((&**snapshot, chunks.map(Vec::from_iter), scratch.is_some()), file))
    }

    pub(crate) fn unpack(PackedSource(mut snapshot, chunks, is_temporary): PackedSource, file: &[u8]) -> Result<Self> {
        let scratch = is_temporary.then(Scratch::new).transpose()?;
        if let Some(scratch) = &scratch {
            let path = scratch.path().join(snapshot.location.file_name().unwrap_or_default());
            std::fs::write(&path, file).map_err(|cause| Error::unwritable(&path, cause))?;
            snapshot = Snapshot::open(&path, &snapshot.assumptions)?;
        }
        let load = |(gas, electrons): PackedChunk| LoadedChunk {
            spheres: Sphere::all_of(&gas),
            gas: Arc::new(gas),
            electrons: electrons.map(Arc::new),
        };
        let surface = chunks.is_some().then(Arc::default);
        let loaded = chunks.map(|chunks| chunks.into_iter().map(load).collect());
        Ok(Self { snapshot: Arc::new(snapshot), loaded, surface, scratch: scratch.map(Arc::new), between: None })
    }

    /// The same gas from its files, if it is loaded and those are there to stay. That packs into next to nothing.
    pub(crate) fn unloaded(&self) -> Option<Self> {
        let files = &self.snapshot.files;
        let has_files = self.scratch.is_none() && !files.paths().is_empty() && files.require_unchanged().is_ok();
        (self.loaded.is_some() && has_files).then(|| Self { loaded: None, ..self.clone() })
    }
}
