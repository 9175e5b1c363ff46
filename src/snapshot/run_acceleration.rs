//! How the run that made one of our snapshots accelerated its cosmic rays.

use crate::base::keys::KeyTable;
use crate::base::text::read_text;
use crate::physics::cosmic_rays::AccelerationSettings;
use std::path::Path;

/// The group that has one attribute for each key.
pub(super) const GROUP: &str = "CosmicRays/Acceleration";

/// `None` unless the keys are valid.
pub(super) fn from_keys(keys: &toml::Table) -> Option<AccelerationSettings> {
    AccelerationSettings::read_keys(keys).ok().filter(|run| run.model().check().is_ok())
}

/// For a `snapshot` that does not record it: from the pipeline of the run's folder, if it lies in one.
pub(super) fn from_folder_of(snapshot: &Path) -> Option<AccelerationSettings> {
    let snapshot = snapshot.canonicalize().ok()?;
    let folder = snapshot.parent().filter(|folder| folder.ends_with("snapshots"))?.parent()?;
    let pipeline: toml::Table = read_text(&folder.join("pipeline.toml")).ok()?.0.parse().ok()?;
    from_keys(pipeline.get("cosmic_rays")?.as_table()?)
}
