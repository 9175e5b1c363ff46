//! The list of the files that we wrote into a folder. It is locked while we work there.

use crate::base::error::{Error, Result};
use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Component, Path};

const FILE: &str = ".radiorelic-files";
const HEADING: &str = "# radiorelic file list, format version 1";

pub(super) struct Manifest {
    file: File,
    names: BTreeSet<String>,
}

impl Manifest {
    /// Creates the list if there is none, and locks it.
    pub(super) fn lock(folder: &Path) -> Result<Self> {
        let unwritable = |cause| Error::unwritable(folder, cause);
        let file = File::options().create(true).truncate(false).write(true).open(folder.join(FILE));
        let file = file.map_err(unwritable)?;
        require_lock(&file, folder)?;
        let mut manifest = Self { file, names: names_in(folder) };
        if manifest.names.is_empty() {
            manifest.rewrite().map_err(unwritable)?;
        }
        Ok(manifest)
    }

    pub(super) fn names(&self) -> &BTreeSet<String> {
        &self.names
    }

    pub(super) fn add(&mut self, name: String) -> io::Result<()> {
        self.file.seek(SeekFrom::End(0))?;
        self.file.write_all(format!("{name}\n").as_bytes())?;
        self.names.insert(name);
        Ok(())
    }

    /// A name that stayed listed would make ours a file that the user later gives that name.
    pub(super) fn forget(&mut self, is_removed: impl Fn(&str) -> bool) -> io::Result<()> {
        self.names.retain(|name| !is_removed(name));
        self.rewrite()
    }

    /// It writes before it shortens, so that a kill in between loses no name.
    fn rewrite(&mut self) -> io::Result<()> {
        let text = self.names.iter().fold(format!("{HEADING}\n"), |text, name| text + name + "\n");
        self.file.rewind()?;
        self.file.write_all(text.as_bytes())?;
        self.file.set_len(text.len() as u64)
    }
}

/// Those that lie within the folder. There are none without a list.
pub(super) fn names_in(folder: &Path) -> BTreeSet<String> {
    let is_inside =
        |name: &&str| !name.is_empty() && Path::new(name).components().all(|part| matches!(part, Component::Normal(_)));
    let listed = fs::read_to_string(folder.join(FILE)).unwrap_or_default();
    listed.lines().skip(1).filter(is_inside).map(str::to_owned).collect()
}

/// Whether the list of any folder above a file has it, as that of a run has its observations' files.
pub(super) fn is_ours(path: &Path) -> bool {
    let Some((parent, name)) = path.parent().and_then(|parent| parent.canonicalize().ok()).zip(path.file_name()) else {
        return false;
    };
    let path = parent.join(name);
    parent.ancestors().any(|folder| names_in(folder).iter().any(|listed| folder.join(listed) == path))
}

/// Refuses a folder in which another process is at work, or whose list cannot be written.
pub(super) fn require_free(folder: &Path) -> Result<()> {
    match File::options().write(true).open(folder.join(FILE)) {
        Ok(file) => require_lock(&file, folder),
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(()),
        Err(cause) => Err(Error::unwritable(folder, cause)),
    }
}

/// Some cluster file systems have no locks; refusing them would be worse than going without.
fn require_lock(file: &File, folder: &Path) -> Result<()> {
    if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
        let problem = "is in use by another radiorelic; wait for it to end, or choose another folder with -o";
        return Err(Error::in_file(folder, problem));
    }
    Ok(())
}
