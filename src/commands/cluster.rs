//! The fit of a real cluster, as the library and the command line ask for it.

use super::options::Options;
use crate::base::error::{Error, Result};
use crate::base::flags::KnownFlags;
use crate::compare::Comparison;
use crate::fit::ClusterFit;
use crate::fit::cluster::{self, ClusterFile, FinishedMerger};
use crate::pipeline::Pipeline;
use std::path::Path;

/// Within the fit's folder, that of the best merger's run.
const RUN_FOLDER: &str = "run";

/// Finds the merger of the cluster that a TOML `file` describes, as `radiorelic fit cluster.toml` does.
///
/// ```no_run
/// use radiorelic::{Options, fit_cluster};
///
/// let fit = fit_cluster("cluster.toml", &Options::new("output/fit"))?;
/// println!("{} Gyr", fit.estimate("time_since_passage_gyr").unwrap().value);
/// # Ok::<(), radiorelic::Error>(())
/// ```
pub fn fit_cluster(file: impl AsRef<Path>, options: &Options) -> Result<ClusterFit> {
    Ok(fit_in_memory(&ClusterFile::load(file.as_ref())?, options)?.results)
}

/// The same, with its maps, tables and figures.
pub(crate) fn fit_in_memory(file: &ClusterFile, options: &Options) -> Result<Comparison<ClusterFit>> {
    // What other commands take as flags are keys of the file here.
    let flags = KnownFlags::Only(["force", "threads", "output"].map(String::from).into());
    let options = &Options { flags: flags.clone(), ..options.clone() };
    let destination = options.destination(file.inputs(), cluster::file_names(file.image_count()))?;
    let of_run = Options { output: options.output.join(RUN_FOLDER), catches_signals: false, ..options.clone() };
    if file.is_to_be_simulated() {
        of_run.destination(file.inputs(), Vec::new())?;
    }
    let log = options.log();
    let simulate = |text: &str| {
        // The folder may take a run, as was checked above, and a second one replaces the first.
        let run = Pipeline::parse(text)?.set("observation", "[]")?.simulate(&of_run.clone().force())?;
        log.warn_all(run.summary.warnings());
        let lacking = || Error::Failed("the best merger's run has no orbit".into());
        let source = run.snapshots.last().ok_or_else(lacking)?.source.clone();
        Ok(FinishedMerger { source, passage: run.summary.core_passage_gyr(), orbit: run.orbit.ok_or_else(lacking)? })
    };
    let fitted =
        options.with_threads(|| cluster::fit(file, &simulate, &log)).map_err(|error| match file.locate(error) {
            Error::Input(message) => Error::Input(flags.spell(&message)),
            other => other,
        })?;
    if let Some(destination) = destination {
        cluster::write(&fitted, &destination.open()?.root())?;
    }
    Ok(fitted)
}
