//! The output folder: one writer at a time, whole files only, and a list of what we wrote.

mod destination;
mod manifest;

pub(crate) use destination::{Destination, Existing};

use crate::base::error::{Error, Result};
use destination::{not_ours, refuse_foreign, refuse_input};
use manifest::Manifest;
use std::collections::BTreeSet;
use std::fmt::Display;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard};

/// Every command writes these two. The summary comes last, and so marks finished work.
pub(crate) const REPORT: &str = "report.html";
pub(crate) const SUMMARY: &str = "summary.json";

pub(crate) struct OutputFolder {
    path: PathBuf,
    existing: Existing,
    /// With all links followed.
    inputs: BTreeSet<PathBuf>,
    manifest: Mutex<Manifest>,
}

/// An output folder or one below it.
#[derive(Clone)]
pub(crate) struct Folder<'a> {
    root: &'a OutputFolder,
    prefix: String,
}

impl Destination {
    /// Creates and locks the folder, and removes earlier results if they are to be replaced.
    pub(crate) fn open(&self) -> Result<OutputFolder> {
        self.open_sparing(&[])
    }

    /// The same, but the files of these `names` stay until they are written anew.
    pub(crate) fn open_sparing(&self, names: &[&str]) -> Result<OutputFolder> {
        self.check()?;
        fs::create_dir_all(&self.path).map_err(|cause| Error::unwritable(&self.path, cause))?;
        let folder = OutputFolder {
            path: self.path.clone(),
            existing: self.existing,
            inputs: self.real_inputs(),
            manifest: Mutex::new(Manifest::lock(&self.path)?),
        };
        if self.existing == Existing::Replace {
            folder.remove(|name| !names.contains(&name))?;
        }
        Ok(folder)
    }
}

impl OutputFolder {
    fn manifest(&self) -> MutexGuard<'_, Manifest> {
        self.manifest.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }

    /// Removes those of our files that `is_removed` chooses, and the folders that this empties.
    pub(crate) fn remove(&self, is_removed: impl Fn(&str) -> bool) -> Result<()> {
        let mut manifest = self.manifest();
        // Checkpoints go first, so that a run cut off in the middle of this cannot be resumed without its snapshots.
        let (checkpoints, others): (Vec<_>, Vec<_>) =
            manifest.names().iter().filter(|name| is_removed(name)).partition(|name| name.starts_with("checkpoint"));
        for path in checkpoints.into_iter().chain(others).map(|name| self.path.join(name)) {
            for path in [partial(&path), path.clone()].iter().filter(|path| path.exists()) {
                fs::remove_file(path).map_err(|cause| Error::unwritable(path, cause))?;
            }
            let _emptied =
                path.ancestors().skip(1).take_while(|folder| *folder != self.path).try_for_each(fs::remove_dir);
        }
        manifest.forget(is_removed).map_err(|cause| Error::unwritable(&self.path, cause))
    }

    pub(crate) fn root(&self) -> Folder<'_> {
        Folder { root: self, prefix: String::new() }
    }
}

/// Where a file lies until it is whole.
fn partial(path: &Path) -> PathBuf {
    path.with_file_name(format!(".{}.partial", path.file_name().unwrap_or_default().to_string_lossy()))
}

/// Has `fill` write a temporary file, and gives that the `path` once it is safely on disk. A [`Folder`] must have claimed it.
pub(crate) fn write_whole<E: Display>(
    path: PathBuf,
    fill: impl FnOnce(&Path) -> std::result::Result<(), E>,
) -> Result<PathBuf> {
    let filled = fill(&partial(&path)).map_err(|cause| Error::unwritable(&path, cause));
    settle(path, filled)
}

/// Gives a partial file its `path` if it was `filled`, and else removes it.
fn settle(path: PathBuf, filled: Result<()>) -> Result<PathBuf> {
    let temporary = partial(&path);
    let written = filled.and_then(|()| {
        File::open(&temporary)
            .and_then(|file| file.sync_all())
            .and_then(|()| fs::rename(&temporary, &path))
            .map_err(|cause| Error::unwritable(&path, cause))
    });
    if written.is_err() {
        let _incomplete = fs::remove_file(&temporary);
    }
    written.map(|()| path)
}

impl Folder<'_> {
    pub(crate) fn below(&self, name: &str) -> Self {
        Self { root: self.root, prefix: format!("{}{name}/", self.prefix) }
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.root.path.join(format!("{}{name}", self.prefix))
    }

    pub(crate) fn write_with<E: Display>(
        &self,
        name: &str,
        fill: impl FnOnce(&Path) -> std::result::Result<(), E>,
    ) -> Result<PathBuf> {
        write_whole(self.claim(name)?, fill)
    }

    /// As [`OutputFolder::remove`], with names from the output folder.
    pub(crate) fn remove(&self, is_removed: impl Fn(&str) -> bool) -> Result<()> {
        self.root.remove(is_removed)
    }

    /// Lists a file as ours, and makes way for it.
    pub(crate) fn claim(&self, name: &str) -> Result<PathBuf> {
        let path = self.path(name);
        let listed = format!("{}{name}", self.prefix);
        let unwritable = |cause| Error::unwritable(&path, cause);
        let mut manifest = self.root.manifest();
        if !manifest.names().contains(&listed) {
            refuse_input(&path, &self.root.inputs)?;
            refuse_foreign(&path)?;
            if path.exists() && self.root.existing != Existing::Replace {
                return Err(not_ours(&path));
            }
            manifest.add(listed).map_err(unwritable)?;
        }
        fs::create_dir_all(path.parent().unwrap_or(&self.root.path)).map_err(unwritable)?;
        let _stale = fs::remove_file(partial(&path));
        Ok(path)
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> Result<PathBuf> {
        self.write_with(name, |path| fs::write(path, contents))
    }

    pub(crate) fn write_json(&self, name: &str, value: &serde_json::Value) -> Result<PathBuf> {
        self.write(
            name,
            serde_json::to_string_pretty(value).map_err(|cause| Error::unwritable(&self.path(name), cause))? + "\n",
        )
    }
}
