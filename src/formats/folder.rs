//! The output folder: one writer at a time, whole files only, and a list of what we wrote.

use crate::base::error::{Error, Result};
use std::collections::BTreeSet;
use std::fmt::Display;
use std::fs::{self, File, TryLockError};
use std::io::Write;
use std::path::{Component, Path, PathBuf};
use std::sync::Mutex;

/// Lists the files that we wrote, one a line, and is locked while we work.
const MANIFEST: &str = ".radiorelic-files";
const MANIFEST_HEADING: &str = "# radiorelic file list, format version 1";
/// What marks a folder as holding results even without the list.
const RESULTS: [&str; 6] =
    ["summary.json", "report.html", "pipeline.toml", "snapshots", "spectrum.ecsv", "observation.toml"];

/// What to do about earlier results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Existing {
    Refuse,
    Replace,
    Keep,
}

struct Manifest {
    file: File,
    names: BTreeSet<String>,
}

pub(crate) struct OutputFolder {
    path: PathBuf,
    existing: Existing,
    manifest: Mutex<Manifest>,
}

/// An output folder or one below it.
#[derive(Clone)]
pub(crate) struct Folder<'a> {
    root: &'a OutputFolder,
    prefix: String,
}

impl OutputFolder {
    /// Refuses a folder that cannot take the results, without touching it.
    pub(crate) fn check_before_work(path: &Path, existing: Existing) -> Result<()> {
        if path.exists() && !path.is_dir() {
            return Err(Error::in_file(path, "is a file; choose a folder for the output with -o"));
        } else if File::open(path.join(MANIFEST)).is_ok_and(|file| is_locked(&file)) {
            return Err(in_use(path));
        }
        let listed = fs::read_to_string(path.join(MANIFEST)).unwrap_or_default();
        match listed
            .lines()
            .skip(1)
            .chain(RESULTS)
            .find(|name| existing == Existing::Refuse && path.join(name).exists())
        {
            Some(name) => {
                let resume = if path.join("pipeline.toml").exists() { ", go on with --resume" } else { "" };
                Err(Error::in_file(
                    path,
                    format!(
                        "already holds results ({name}). Choose another folder with -o{resume}, or replace them with --force"
                    ),
                ))
            }
            None => Ok(()),
        }
    }

    /// Creates and locks the folder. `inputs` are files that replacing earlier results must not remove.
    pub(crate) fn open(path: &Path, existing: Existing, inputs: &[PathBuf]) -> Result<Self> {
        Self::check_before_work(path, existing)?;
        let unwritable = |cause| Error::unwritable(path, cause);
        fs::create_dir_all(path).map_err(unwritable)?;
        let mut file = File::options().create(true).append(true).open(path.join(MANIFEST)).map_err(unwritable)?;
        if is_locked(&file) {
            return Err(in_use(path));
        }
        let is_inside = |name: &&str| {
            !name.is_empty() && Path::new(name).components().all(|part| matches!(part, Component::Normal(_)))
        };
        let listed = fs::read_to_string(path.join(MANIFEST)).map_err(unwritable)?;
        let names = listed.lines().skip(1).filter(is_inside).map(str::to_owned).collect();
        if listed.is_empty() {
            writeln!(file, "{MANIFEST_HEADING}").map_err(unwritable)?;
        }
        let folder = Self { path: path.to_owned(), existing, manifest: Mutex::new(Manifest { file, names }) };
        if existing == Existing::Replace {
            folder.spare(inputs)?;
            folder.remove(|_| true)?;
        }
        Ok(folder)
    }

    fn manifest(&self) -> std::sync::MutexGuard<'_, Manifest> {
        self.manifest.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }

    /// Refuses to go on if one of `inputs` would be removed or overwritten.
    fn spare(&self, inputs: &[PathBuf]) -> Result<()> {
        let names = self.manifest().names.clone();
        // Our own pipeline.toml can be run again in place: it is written anew with the same values.
        let doomed = names
            .iter()
            .map(String::as_str)
            .filter(|name| *name != "pipeline.toml")
            .chain(RESULTS.into_iter().filter(|name| !names.contains(*name)));
        let doomed: Vec<PathBuf> = doomed.filter_map(|name| self.path.join(name).canonicalize().ok()).collect();
        match inputs.iter().find(|input| input.canonicalize().is_ok_and(|input| doomed.contains(&input))) {
            Some(input) => {
                Err(Error::in_file(input, "is an input, and --force would replace it; choose another folder with -o"))
            }
            None => Ok(()),
        }
    }

    /// Removes those of our files that are `doomed`, and the folders that this empties.
    pub(crate) fn remove(&self, doomed: impl Fn(&str) -> bool) -> Result<()> {
        let Manifest { file, names } = &mut *self.manifest();
        // Checkpoints go first, so that a run cut off in the middle of this cannot be resumed without its snapshots.
        let (checkpoints, others): (Vec<_>, Vec<_>) =
            names.iter().filter(|name| doomed(name)).partition(|name| name.starts_with("checkpoint"));
        for path in checkpoints.into_iter().chain(others).map(|name| self.path.join(name)) {
            for path in [partial(&path), path.clone()].iter().filter(|path| path.exists()) {
                fs::remove_file(path).map_err(|cause| Error::unwritable(path, cause))?;
            }
            let _emptied =
                path.ancestors().skip(1).take_while(|folder| *folder != self.path).try_for_each(fs::remove_dir);
        }
        names.retain(|name| !doomed(name));
        if names.is_empty() {
            file.set_len(0)
                .and_then(|()| writeln!(file, "{MANIFEST_HEADING}"))
                .map_err(|cause| Error::unwritable(&self.path, cause))?;
        }
        Ok(())
    }

    pub(crate) fn root(&self) -> Folder<'_> {
        Folder { root: self, prefix: String::new() }
    }
}

/// Tries to take the lock. Some cluster file systems have none; refusing them would be worse than going without.
fn is_locked(file: &File) -> bool {
    matches!(file.try_lock(), Err(TryLockError::WouldBlock))
}

fn in_use(path: &Path) -> Error {
    Error::in_file(path, "is in use by another radiorelic; wait for it to end, or choose another folder with -o")
}

/// Where a file lies until it is whole.
fn partial(path: &Path) -> PathBuf {
    path.with_file_name(format!(".{}.partial", path.file_name().unwrap_or_default().to_string_lossy()))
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

    /// Has `fill` write a temporary file, and gives that its name once it is safely on disk.
    pub(crate) fn write_with<E: Display>(
        &self,
        name: &str,
        fill: impl FnOnce(&Path) -> std::result::Result<(), E>,
    ) -> Result<PathBuf> {
        let path = self.claim(name)?;
        let filled = fill(&partial(&path)).map_err(|cause| Error::unwritable(&path, cause));
        settle(path, filled)
    }

    /// Lists a file as ours, and makes way for it.
    fn claim(&self, name: &str) -> Result<PathBuf> {
        let path = self.path(name);
        let listed = format!("{}{name}", self.prefix);
        let unwritable = |cause| Error::unwritable(&path, cause);
        let Manifest { file, names } = &mut *self.root.manifest();
        if !names.contains(&listed) {
            if path.exists() && self.root.existing != Existing::Replace {
                return Err(Error::in_file(
                    &path,
                    "exists, and is not ours to replace. Move it, or choose another folder with -o",
                ));
            }
            file.write_all(format!("{listed}\n").as_bytes()).map_err(unwritable)?;
            names.insert(listed);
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
