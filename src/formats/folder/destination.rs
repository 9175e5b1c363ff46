//! The guard of every output folder: no input and no file of the user's is replaced, and that is known before any work.

use super::manifest;
use super::{REPORT, SUMMARY};
use crate::base::error::{Error, Result};
use std::collections::BTreeSet;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

/// What marks a folder as holding results even without the list of our files.
const RESULTS: [&str; 6] = [SUMMARY, REPORT, "pipeline.toml", "snapshots", "spectrum.ecsv", "observation.toml"];

/// What to do about earlier results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Existing {
    Refuse,
    Replace,
    Keep,
}

/// Where a command is to write, and what it must spare there.
#[derive(Clone)]
pub(crate) struct Destination {
    pub path: PathBuf,
    pub existing: Existing,
    /// Every file that the command reads.
    pub inputs: Vec<PathBuf>,
    /// The files that it is known to write. Any others are checked when they are written.
    pub names: Vec<String>,
    /// Whether the command could go on from what the folder holds.
    pub can_resume: bool,
}

impl Destination {
    /// Refuses a folder that cannot take the results, and leaves no trace in it.
    pub(crate) fn check(&self) -> Result<()> {
        let nearest = self.nearest_folder()?;
        manifest::require_free(&self.path)?;
        // These two come first, because --force cannot help with them.
        let listed = manifest::names_in(&self.path);
        let inputs = self.real_inputs();
        listed.iter().chain(&self.names).try_for_each(|name| refuse_input(&self.path.join(name), &inputs))?;
        for name in self.names.iter().filter(|name| !listed.contains(*name)) {
            refuse_foreign(&self.path.join(name))?;
        }
        let mut results = listed.iter().chain(&self.names).map(String::as_str).chain(RESULTS);
        if let Some(name) = results.find(|name| self.existing == Existing::Refuse && self.path.join(name).exists()) {
            let resume = if self.can_resume { ", go on with --resume" } else { "" };
            let remedy = format!("Choose another folder with -o{resume}, or replace them with --force");
            return Err(Error::in_file(&self.path, format!("already holds results ({name}). {remedy}")));
        }
        let trial = tempfile::tempfile_in(nearest).and_then(|mut file| file.write_all(b"\n"));
        trial.map_err(|cause| Error::unwritable(&self.path, cause))
    }

    /// The folder itself, or the one in which it will be made.
    fn nearest_folder(&self) -> Result<&Path> {
        for path in self.path.ancestors().filter(|path| !path.as_os_str().is_empty()) {
            match path.symlink_metadata() {
                Ok(_) if path.is_dir() => return Ok(path),
                Ok(_) => {
                    let kind = if path.exists() { "a file" } else { "a link to nothing" };
                    return Err(Error::in_file(path, format!("is {kind}; choose a folder for the output with -o")));
                }
                Err(cause) if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {}
                Err(cause) => return Err(Error::unwritable(&self.path, cause)),
            }
        }
        Ok(Path::new("."))
    }

    /// With all links followed.
    pub(super) fn real_inputs(&self) -> BTreeSet<PathBuf> {
        self.inputs.iter().filter_map(|input| input.canonicalize().ok()).collect()
    }
}

/// `path` is to be replaced or removed.
pub(super) fn refuse_input(path: &Path, real_inputs: &BTreeSet<PathBuf>) -> Result<()> {
    if path.canonicalize().is_ok_and(|real| real_inputs.contains(&real)) {
        return Err(Error::in_file(
            path,
            "is an input, and the results would replace it; choose another folder with -o",
        ));
    }
    Ok(())
}

pub(super) fn refuse_foreign(path: &Path) -> Result<()> {
    if path.symlink_metadata().is_ok() && !manifest::is_ours(path) { Err(not_ours(path)) } else { Ok(()) }
}

pub(super) fn not_ours(path: &Path) -> Error {
    Error::in_file(path, "exists, and is not ours to replace. Move it, or choose another folder with -o")
}
