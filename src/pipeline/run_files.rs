//! The names that a run takes in its folder, and which no observation's folder may have.

pub(crate) const PIPELINE: &str = "pipeline.toml";
/// It is written last, and so marks a finished run.
pub(crate) const SUMMARY: &str = "summary.json";
pub(crate) const CHECKPOINT: &str = "checkpoint.bin";
/// Where a run that went wrong leaves its particles.
pub(crate) const FAILED_STATE: &str = "failed.hdf5";

pub(super) const RUN_FILES: &[&str] = &[
    "snapshots",
    CHECKPOINT,
    PIPELINE,
    SUMMARY,
    "report.html",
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
