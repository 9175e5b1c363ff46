//! A whole run: set-up, simulation, snapshots and checkpoints, observations, summary and report.

mod destination;
mod energy;
mod evolve;
mod interrupt;
mod progress;
mod record;
mod saving;
mod summary;

pub use summary::RunSummary;

pub(crate) use destination::destination_of_run;

use crate::base::error::{Error, Result};
use crate::base::log::Log;
use crate::base::numerals::rounded;
use crate::base::units::MYR;
use crate::commands::observation::Snapshot;
use crate::commands::options::Options;
use crate::formats::{Destination, Existing, Figure, OutputFolder, SUMMARY, Table};
use crate::observe::{Mock, ObservationSettings, Series, Source};
use crate::orbit::Orbit;
use crate::pipeline::{CHECKPOINT, CHECKPOINT_PIECES, PIPELINE, Pipeline, Resolved, physics_changes, snapshot_name};
use crate::products::MockCollector;
use crate::setup::SetupSettings;
use crate::simulation::Simulation;
use crate::snapshot::{self, Assumptions, Scratch};
use record::RunState;
use saving::RunFolder;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;
use summary::FinishedRun;

/// A finished run, with its results in memory.
#[non_exhaustive]
pub struct Run {
    /// The headline numbers.
    pub summary: RunSummary,
    /// In the order of time.
    pub snapshots: Vec<Snapshot>,
    /// In the pipeline's order; an observation of all snapshots is there once for each.
    pub mocks: Vec<Mock>,
    /// The energy ledger through time.
    pub energy: Table,
    pub(crate) energy_figure: Figure,
    /// Of a merger: its cores and its relics through time.
    pub orbit: Option<Table>,
    pub(crate) orbit_figure: Option<Figure>,
    /// What `summary.json` holds.
    pub(crate) json: serde_json::Value,
}

impl Pipeline {
    /// Builds the set-up, runs the simulation, makes the observations, and writes all the files.
    pub fn run(&self, options: &Options) -> Result<RunSummary> {
        options.with_threads(|| run(self, options).map_err(|error| self.locate(error)))
    }

    /// The same, but also returns the snapshots and the mocks. With [`Options::in_memory`] it leaves no files.
    pub fn simulate(&self, options: &Options) -> Result<Run> {
        options.with_threads(|| carry_out(self, options, true).map_err(|error| self.locate(error)))
    }
}

pub(crate) fn run(pipeline: &Pipeline, options: &Options) -> Result<RunSummary> {
    carry_out(pipeline, options, false).map(|run| run.summary)
}

fn carry_out(pipeline: &Pipeline, options: &Options, keeps_mocks: bool) -> Result<Run> {
    let log = options.log();
    let ranks = options.ranks;
    let resolved = pipeline.resolve_on(ranks, &log)?;
    let scratch = scratch_folder(options)?;
    let folder = scratch.as_ref().map_or(options.output.as_path(), |scratch| scratch.path());
    let options = &Options { output: folder.to_owned(), ..options.clone() };
    let (output, mut simulation, mut record) = begin(pipeline, &resolved, options, &log)?;
    if let Some(output) = &output {
        // From here on the old observations and summary would not match the pipeline.
        let kept = ["snapshots", CHECKPOINT, CHECKPOINT_PIECES, PIPELINE];
        output.remove(|name| !kept.iter().any(|kept| Path::new(name).starts_with(kept)))?;
        output.root().write(PIPELINE, resolved.to_toml())?;
    }
    let root = output.as_ref().map(OutputFolder::root);
    let run_folder = RunFolder::new(root.as_ref(), folder, &resolved, record.particles.iter().sum(), &log);
    evolve::evolve(&resolved, &mut simulation, &mut record, &run_folder, options, &log)?;
    let work = simulation.work;
    let loads = simulation.loads();
    drop(simulation);

    let clock = Instant::now();
    let open = |index: usize| {
        let snapshot = snapshot::Snapshot::open(&folder.join(snapshot_name(index)), &Assumptions::default())?;
        Ok(Source::in_scratch(snapshot, scratch.clone()))
    };
    let sources = (0..record.snapshots.len()).map(open).collect::<Result<Vec<_>>>()?;
    let root = root.filter(|_| options.writes_files);
    let observe = |settings: &ObservationSettings, name: &str| {
        let folder = root.as_ref().map(|root| root.below(name));
        let mut collector = MockCollector::new(settings, keeps_mocks);
        Series::new(settings, &sources, &log)?
            .observe(ranks, &log, &mut |mock| collector.take(mock, folder.as_ref(), &log))?;
        folder.iter().try_for_each(|folder| collector.finish(folder))?;
        Ok::<_, Error>(collector)
    };
    let mut observations = Vec::new();
    for (index, (settings, name)) in resolved.observations().enumerate() {
        observations.push(observe(settings, &name).map_err(|error| error.within(&format!("observation[{index}]")))?);
    }
    record.seconds.observations = clock.elapsed().as_secs_f64();

    let peak_memories = ranks.gather(vec![crate::base::memory::peak().unwrap_or(f64::NAN)]);
    let finished = FinishedRun {
        resolved: &resolved,
        record: &record,
        work,
        loads,
        peak_memories,
        observations: &observations,
        warnings: log.warnings(),
    };
    let report = root.map(|root| finished.write(pipeline.name(), &root)).transpose()?;
    Ok(Run {
        summary: finished.summary(report),
        json: finished.json(),
        energy: energy::table(&record),
        energy_figure: energy::figure(&record),
        orbit: record.orbit.as_ref().map(Orbit::table),
        orbit_figure: record.orbit.as_ref().map(Orbit::figure),
        snapshots: sources.into_iter().map(|source| Snapshot { source, label: pipeline.name().to_owned() }).collect(),
        mocks: observations.into_iter().flat_map(|collector| collector.mocks).collect(),
    })
}

/// Where the snapshots go if no results are to be written: all of them together may not fit in memory.
fn scratch_folder(options: &Options) -> Result<Option<Arc<Scratch>>> {
    if options.writes_files {
        return Ok(None);
    } else if options.existing == Existing::Keep {
        return Err(Error::Input("only a run that has a folder can be resumed; name that folder".into()));
    }
    Scratch::new().map(|scratch| Some(Arc::new(scratch)))
}

/// Starts the simulation or restores it. The first rank takes the folder.
fn begin(
    pipeline: &Pipeline,
    resolved: &Resolved,
    options: &Options,
    log: &Log,
) -> Result<(Option<OutputFolder>, Simulation, RunState)> {
    let ranks = options.ranks;
    let destination = ranks.is_first().then(|| destination_of_run(pipeline, resolved, options)).transpose()?;
    // The folder's pipeline may be the one that is being run.
    let open =
        || ranks.agree(destination.as_ref().map(|destination| destination.open_sparing(&[PIPELINE])).transpose());
    let checkpoint = options.output.join(CHECKPOINT);
    if options.existing == Existing::Keep && ranks.any(checkpoint.exists()) {
        let output = open()?;
        let (simulation, record) = RunState::restore(&checkpoint, resolved, &options.output)?;
        record.warnings.iter().for_each(|warning| log.warn(warning));
        log.note(format_args!("resuming from {} Myr", rounded(simulation.time() / MYR, 6)));
        return Ok((output, simulation, record));
    } else if let Some(destination) = destination.as_ref().filter(|_| options.existing == Existing::Keep) {
        refuse_to_restart_over_results(resolved, destination)?;
        if !options.is_family_member {
            log.note("there is no checkpoint to resume from: starting at the beginning");
        }
    }
    // A file may yet turn out to be faulty, and must then leave the folder as it was.
    let early = if matches!(resolved.settings.setup, SetupSettings::File(_)) { None } else { Some(open()?) };
    let clock = Instant::now();
    log.note(format_args!(
        "setting up {} gas and {} dark-matter particles",
        resolved.outline.gas, resolved.outline.dark
    ));
    let simulation = resolved.start(log)?;
    let output = early.map_or_else(open, Ok)?;
    output.iter().try_for_each(|output| output.remove(|name| name.starts_with("snapshots/")))?;
    let record = RunState::new(resolved, &simulation, clock.elapsed().as_secs_f64());
    Ok((output, simulation, record))
}

/// Without a checkpoint, `--resume` starts again only where the same run was cut off before its first one.
fn refuse_to_restart_over_results(resolved: &Resolved, destination: &Destination) -> Result<()> {
    let folder = &destination.path;
    let Ok(earlier) = std::fs::read_to_string(folder.join(PIPELINE)) else {
        return Destination { existing: Existing::Refuse, ..destination.clone() }.check();
    };
    if folder.join(SUMMARY).exists() {
        return Err(Error::in_file(
            folder,
            "holds a finished run whose checkpoint is gone; observe its snapshots with `radiorelic observe`, or start again with --force",
        ));
    }
    refuse_changes(&earlier, resolved, folder)
}

fn refuse_changes(earlier: &str, resolved: &Resolved, place: &Path) -> Result<()> {
    match &physics_changes(earlier, &resolved.to_toml())[..] {
        [] => Ok(()),
        changes => Err(Error::in_file(
            place,
            format!(
                "cannot be resumed with other physics: {}. Restore that, or start anew with --force or another folder",
                changes.join("; ")
            ),
        )),
    }
}
