//! The middle of a stored mock's view, from the summary that was written with it.

use crate::base::keys::Triple;
use crate::base::units::Length;
use crate::formats::SUMMARY;
use serde::Deserialize;
use std::path::Path;

/// The summary lies in the mock's folder, or in that of its series or its run.
const LEVELS: usize = 3;

#[derive(Deserialize)]
struct StoredSummary {
    observations: Vec<StoredObservation>,
}

#[derive(Deserialize)]
struct StoredObservation {
    name: String,
    snapshot: String,
    view: StoredView,
}

#[derive(Deserialize)]
struct StoredView {
    center_kpc: [f64; 3],
}

/// Of the observation of this `name` and `snapshot`, whose maps are in `folder`. `None` if no summary lists it.
pub(super) fn read(folder: &Path, name: &str, snapshot: &Path) -> Option<Triple<Length>> {
    let listed_in = |folder: &Path| {
        let text = std::fs::read_to_string(folder.join(SUMMARY)).ok()?;
        let summary: StoredSummary = serde_json::from_str(&text).ok()?;
        summary.observations.into_iter().find(|stored| stored.name == name && snapshot.ends_with(&stored.snapshot))
    };
    let stored = folder.canonicalize().ok()?.ancestors().take(LEVELS).find_map(listed_in)?;
    Some(Triple(stored.view.center_kpc.map(Length::of)))
}
