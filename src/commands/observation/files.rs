//! The report and the summary of an observation that stands alone, outside a run.

use crate::base::error::{Error, Result};
use crate::base::keys::KeyTable;
use crate::commands::options::Options;
use crate::formats::{Folder, REPORT, Report, SUMMARY};
use crate::observe::{Mock, ObservationSettings, Source};
use crate::products::{FORMAT_VERSION, MockCollector, known_file_names};
use serde_json::json;
use std::path::PathBuf;

/// The files that replacing earlier results must not remove.
pub(super) fn inputs(sources: &[Source], settings: &ObservationSettings) -> Vec<PathBuf> {
    sources
        .iter()
        .flat_map(Source::snapshots)
        .flat_map(|snapshot| snapshot.files.paths())
        .cloned()
        .chain(settings.inputs())
        .collect()
}

/// `last` is the latest of the snapshots.
pub(super) fn write_overview(
    collector: &MockCollector,
    settings: &ObservationSettings,
    last: &Source,
    warnings: &[String],
    folder: &Folder,
) -> Result<()> {
    let snapshot = &last.snapshot;
    let mut report = Report::new(&settings.name);
    report.pictures(&collector.pictures)?;
    report.heading("Results").values(&collector.summaries.last()).warnings(warnings);
    report.heading("Snapshot").values(
        &json!({ "path": snapshot.path.to_string_lossy(), "format": snapshot.format, "assumed": snapshot.assumed }),
    );
    report.heading("Settings").code(&settings.to_table().to_string());
    folder.write(REPORT, report.finish())?;
    let summary = json!({
        "format_version": FORMAT_VERSION,
        "radiorelic": env!("CARGO_PKG_VERSION"),
        "observations": collector.summaries,
        "assumed": snapshot.assumed,
        "warnings": warnings,
    });
    folder.write_json(SUMMARY, &summary).map(drop)
}

impl Mock {
    /// Writes the files that `radiorelic observe` would, into the folder that `options` name.
    pub fn write(&self, options: &Options) -> Result<()> {
        let settings = &self.plan.settings;
        options.with_threads(|| {
            let inputs = inputs(std::slice::from_ref(&self.source), settings);
            let destination = options.destination(inputs, known_file_names(&self.plan))?;
            let needs_folder = || Error::Input("writing needs a folder; name one with `Options::new`".into());
            let output = destination.ok_or_else(needs_folder)?.open()?;
            let collector = MockCollector::of_one(self, &output.root(), &options.log())?;
            write_overview(&collector, settings, &self.source, self.warnings(), &output.root())
        })
    }
}
