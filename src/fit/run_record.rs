//! Runs on disk: finding their folders, and what their summaries say of them.

use crate::base::error::{Error, Result};
use crate::base::numerals::rounded;
use crate::base::text::entries;
use crate::base::units::GYR;
use crate::formats::SUMMARY;
use crate::observe::{Source, snapshots_in};
use crate::pipeline::PIPELINE;
use crate::snapshot::{Fingerprint, Snapshot};
use serde::Deserialize;
use std::path::{Path, PathBuf};

/// What a fit reads of a run's `summary.json`.
#[derive(Default, Deserialize)]
pub(super) struct RunRecord {
    orbit: Option<OrbitRecord>,
    snapshots: Vec<SnapshotRecord>,
}

#[derive(Deserialize)]
struct OrbitRecord {
    core_passage_gyr: Option<f64>,
}

#[derive(Deserialize)]
struct SnapshotRecord {
    file: PathBuf,
    fingerprint: Option<Fingerprint>,
}

impl RunRecord {
    /// `None` if the run has not finished.
    pub(super) fn load(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(SUMMARY);
        let Ok(bytes) = std::fs::read(&path) else { return Ok(None) };
        let damaged =
            |cause| Error::in_file(&path, format!("is damaged ({cause}); write it again with {}", resuming(folder)));
        serde_json::from_slice(&bytes).map_err(damaged)
    }

    /// In Gyr.
    pub(super) fn core_passage(&self) -> Option<f64> {
        self.orbit.as_ref()?.core_passage_gyr
    }

    /// Refuses a snapshot that is not the one which the run wrote.
    pub(super) fn require_own(&self, folder: &Path, snapshot: &Snapshot) -> Result<()> {
        let listed = self.snapshots.iter().find(|listed| listed.file.file_name() == snapshot.path.file_name());
        if snapshot.files.differ_from(listed.and_then(|listed| listed.fingerprint.as_ref()))? {
            let problem = format!(
                "has changed since its run wrote it. Put the run's own back, or run that again. If it has only been \
                 stored in another way, remove its `fingerprint` from {}",
                folder.join(SUMMARY).display()
            );
            return Err(Error::in_file(&snapshot.path, problem));
        }
        Ok(())
    }
}

/// The command that takes a run to its end.
fn resuming(folder: &Path) -> String {
    format!("`radiorelic run {} -o {} --resume`", folder.join(PIPELINE).display(), folder.display())
}

/// The folders of the runs. Each path is one, or a folder of runs.
pub(crate) fn find_runs(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let is_run =
        |path: &Path| path.join(PIPELINE).exists() && (path.join("snapshots").is_dir() || is_cut_off_early(path));
    let mut folders: Vec<PathBuf> = Vec::new();
    for path in paths {
        let mut found = if is_run(path) { vec![path.clone()] } else { entries(path) };
        found.retain(|path| is_run(path));
        if found.is_empty() {
            return Err(Error::in_file(
                path,
                "is neither a run's folder nor a folder of runs; make them with `radiorelic family`",
            ));
        }
        found.retain(|folder| !folders.contains(folder));
        folders.extend(found);
    }
    Ok(folders)
}

/// A fit's folder has a pipeline too, but also a summary; and a user's folder of runs may have one beside them.
fn is_cut_off_early(folder: &Path) -> bool {
    !folder.join(SUMMARY).exists() && !entries(folder).iter().any(|path| path.join(PIPELINE).exists())
}

/// All that a fit reads of the run in `folder`.
pub(crate) fn files_of(folder: &Path) -> Vec<PathBuf> {
    [snapshots_in(folder), vec![folder.join(PIPELINE), folder.join(SUMMARY)]].concat()
}

/// Says how far a run has come that has these `sources` and no summary.
pub(super) fn unfinished(folder: &Path, sources: &[Source]) -> String {
    let reached = sources.last().map_or("before its first snapshot".into(), |last| {
        format!("after its snapshot at {} Gyr", rounded(last.snapshot.time / GYR, 4))
    });
    format!("the run {} is not finished: it stopped {reached} ({} goes on with it)", folder.display(), resuming(folder))
}
