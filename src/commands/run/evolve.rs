//! Stepping a simulation to its end, with its snapshots, checkpoints and health checks.

use super::interrupt::Interrupt;
use super::progress::RunProgress;
use super::record::RunState;
use super::saving::RunFolder;
use crate::base::error::{Error, Result};
use crate::base::log::Log;
use crate::base::numerals::rounded;
use crate::base::units::MYR;
use crate::commands::options::Options;
use crate::pipeline::{FAILED_STATE, Resolved, snapshot_name};
use crate::simulation::Simulation;
use crate::snapshot::Snapshot;
use std::time::Instant;

/// The ledger and the orbit are kept at about this many times.
const LEDGER_ENTRIES: f64 = 300.0;
/// An energy drift beyond this is worth a warning.
const NOTABLE_DRIFT: f64 = 0.01;
const LIMITED_REACCELERATION: &str = "`fossil_reacceleration` is limited: in some gas it would take more energy than the \
    shock dissipates, so only a part of the fossils there is re-accelerated and the gas gains no entropy. Such a shock is \
    beyond this model; lower the fossils' pressure";

pub(super) fn evolve(
    resolved: &Resolved,
    simulation: &mut Simulation,
    record: &mut RunState,
    folder: &RunFolder,
    options: &Options,
    log: &Log,
) -> Result<()> {
    let interrupt = Interrupt::new(options.catches_signals, log)
        .map_err(|cause| Error::Failed(format!("cannot catch signals: {cause}")))?;
    let settings = &resolved.settings.simulation;
    let span = resolved.times[0]..resolved.end_time();
    let entry_interval = (span.end - span.start) / LEDGER_ENTRIES;
    let mut progress = RunProgress::new(span, simulation.time(), log);
    let mut last_checkpoint = Instant::now();
    let checkpoint = |record: &mut RunState, simulation: &Simulation| {
        if !options.writes_files {
            return Ok(());
        }
        let clock = Instant::now();
        record.warnings = log.warnings();
        record.save(resolved, simulation, folder)?;
        record.seconds.checkpoints += clock.elapsed().as_secs_f64();
        Ok::<_, Error>(())
    };
    let ranks = simulation.ranks;
    let mut has_early_checkpoint = false;
    let pending: Vec<f64> = resolved.times.iter().copied().filter(|time| !record.has_snapshot_at(*time)).collect();
    for &target in &pending {
        while !simulation.has_reached(target) {
            if !options.writes_files {
                log.check_stop()?;
            }
            let is_last = ranks.any(interrupt.is_requested());
            let is_due = last_checkpoint.elapsed().as_secs_f64() >= settings.checkpoint_interval.cgs();
            if simulation.can_save() && (is_last || ranks.any(is_due)) {
                checkpoint(record, simulation)?;
                last_checkpoint = Instant::now();
                if is_last {
                    return Err(stopped(simulation, options));
                }
            } else if is_last && !ranks.is_alone() && !has_early_checkpoint {
                // mpirun kills its ranks a second after it has signalled them, which can be before the next sort.
                checkpoint(record, simulation)?;
                has_early_checkpoint = true;
            }
            let clock = Instant::now();
            let stepped = simulation
                .step(target)
                .and_then(|()| audit(simulation, record, entry_interval, target, settings.max_energy_drift));
            record.seconds.simulation += clock.elapsed().as_secs_f64();
            let keep_state = || options.writes_files.then(|| folder.write_single_snapshot(simulation, FAILED_STATE));
            stepped.map_err(|error| match keep_state() {
                Some(Ok(path)) => Error::Failed(format!("{error}. The particles are in {} for a look", path.display())),
                Some(Err(unsaved)) => Error::Failed(format!("{error}. The particles could not be kept: {unsaved}")),
                None => error,
            })?;
            if std::mem::take(&mut simulation.has_limited_reacceleration) {
                log.warn(LIMITED_REACCELERATION);
            }
            if let Some(orbit) = &mut record.orbit {
                let interval = if simulation.has_reached(target) { 0.0 } else { entry_interval };
                orbit.follow(simulation, interval);
            }
            progress.show(simulation.time());
        }
        log.warn_all(&simulation.diffusion_warnings(target == resolved.end_time()));
        let clock = Instant::now();
        let path = folder.write_snapshot(simulation, &snapshot_name(record.snapshots.len()))?;
        if ranks.is_first() {
            record.fingerprints.insert(record.snapshots.len(), Snapshot::fingerprint_at(&path)?);
        }
        record.snapshots.push(target);
        record.seconds.snapshots += clock.elapsed().as_secs_f64();
    }
    drop(progress);
    // The last checkpoint is what lets a finished run go on to a later end.
    if !pending.is_empty() {
        checkpoint(record, simulation)?;
    }
    let drift = simulation.ledger().drift_since(&record.ledgers[0].1);
    if drift.abs() > NOTABLE_DRIFT {
        log.warn(format!(
            "the total energy has drifted by {:.1}%; a smaller `time_step_factor` should lower that",
            100.0 * drift
        ));
    }
    if ranks.any(interrupt.is_requested()) { Err(stopped(simulation, options)) } else { Ok(()) }
}

fn stopped(simulation: &Simulation, options: &Options) -> Error {
    let remedy = if options.is_family_member { "the same command, without --force" } else { "--resume" };
    Error::Failed(format!(
        "stopped by a signal at {} Myr, with a checkpoint; go on with {remedy}",
        rounded(simulation.time() / MYR, 6)
    ))
}

/// Keeps the ledger at this `interval`, and stops a run whose energy has drifted too far.
fn audit(simulation: &Simulation, record: &mut RunState, interval: f64, target: f64, max_drift: f64) -> Result<()> {
    if !simulation.is_synchronised() {
        return Ok(());
    }
    let time = if simulation.has_reached(target) { target } else { simulation.time() };
    let ledger = simulation.ledger();
    let first = record.ledgers[0].1;
    let last = record.ledgers[record.ledgers.len() - 1].0;
    if time == target || time - last >= interval {
        record.ledgers.push((time, ledger));
    }
    let drift = ledger.drift_since(&first);
    if drift.abs() <= max_drift {
        return Ok(());
    }
    let [drift, limit] = [drift, max_drift].map(|share| rounded(100.0 * share, 3));
    let finding = format!(
        "the total energy has drifted by {drift}%, beyond `max_energy_drift` ({limit}%); try a smaller `time_step_factor`"
    );
    Err(Error::Failed(format!(
        "at {} Myr, {finding}. Particle {} has the shortest time step",
        rounded(time / MYR, 6),
        simulation.shortest_step().0
    )))
}
