//! The names that a run takes in its folder, and which no observation's folder may have.

use crate::formats::{REPORT, SUMMARY};

pub(crate) const PIPELINE: &str = "pipeline.toml";
pub(crate) const CHECKPOINT: &str = "checkpoint.bin";
/// The folder of its pieces, if the ranks write their own.
pub(crate) const CHECKPOINT_PIECES: &str = "checkpoint_pieces";
/// Where a run that went wrong leaves its particles.
pub(crate) const FAILED_STATE: &str = "failed.hdf5";

pub(super) const RUN_FILES: &[&str] = &[
    "snapshots",
    CHECKPOINT,
    CHECKPOINT_PIECES,
    PIPELINE,
    SUMMARY,
    REPORT,
    "energy.ecsv",
    "energy.png",
    "energy.svg",
    FAILED_STATE,
    "orbit.ecsv",
    "orbit.png",
    "orbit.svg",
];

pub(crate) fn snapshot_name(index: usize) -> String {
    format!("snapshots/snap_{index:03}.hdf5")
}

/// Those of the snapshot with this `name`, in Gadget's way: `snapshots/snapdir_003/snap_003.0.hdf5` and so on.
pub(crate) fn piece_names(name: &str, count: usize) -> Vec<String> {
    let number = name.trim_start_matches("snapshots/snap_").trim_end_matches(".hdf5");
    (0..count).map(|piece| format!("snapshots/snapdir_{number}/snap_{number}.{piece}.hdf5")).collect()
}
