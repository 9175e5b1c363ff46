//! What a run has done so far, and its checkpoint.

use super::saving::RunFolder;
use crate::base::error::{Error, Result};
use crate::base::numerals::rounded;
use crate::base::units::GYR;
use crate::orbit::Orbit;
use crate::pipeline::{CHECKPOINT, Resolved, snapshot_name};
use crate::simulation::{Ledger, Simulation};
use crate::snapshot::checkpoint::{self, CheckpointReader};
use crate::snapshot::{Fingerprint, Snapshot};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::Path;

/// Wall-clock time per stage.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Seconds {
    pub setup: f64,
    pub simulation: f64,
    pub snapshots: f64,
    pub checkpoints: f64,
    pub observations: f64,
}

/// The checkpoint's first section, as JSON. The simulation's own sections follow it.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct RunState {
    /// The resolved pipeline's text.
    pipeline: String,
    /// The times of the snapshots written.
    pub snapshots: Vec<f64>,
    /// By the snapshots' numbers. Those that a run of format 1 or 2 wrote have none.
    #[serde(default)]
    pub fingerprints: BTreeMap<usize, Fingerprint>,
    /// The first is that of the start.
    pub ledgers: Vec<(f64, Ledger)>,
    /// Of gas and dark matter.
    pub particles: [usize; 2],
    /// Of a merger.
    #[serde(default)]
    pub orbit: Option<Orbit>,
    pub seconds: Seconds,
    pub warnings: Vec<String>,
    /// The files, from the run's folder, in which the checkpoint goes on.
    #[serde(default)]
    pieces: Vec<String>,
}

impl RunState {
    pub(super) fn new(resolved: &Resolved, simulation: &Simulation, setup_seconds: f64) -> Self {
        let ledgers = vec![(resolved.times[0], simulation.ledger())];
        let seconds = Seconds { setup: setup_seconds, ..Seconds::default() };
        Self {
            pipeline: String::new(),
            snapshots: Vec::new(),
            fingerprints: BTreeMap::new(),
            ledgers,
            particles: simulation.counts().map(|count| simulation.ranks.total(count)),
            orbit: resolved.outline.cores.map(|centres| Orbit::new(centres, simulation)),
            seconds,
            warnings: Vec::new(),
            pieces: Vec::new(),
        }
    }

    pub(super) fn save(&mut self, resolved: &Resolved, simulation: &Simulation, folder: &RunFolder) -> Result<()> {
        self.pipeline = resolved.to_toml();
        self.pieces = folder.checkpoint_pieces(&self.pieces);
        let own = serde_json::to_vec(self).map_err(|cause| Error::unwritable(CHECKPOINT.as_ref(), cause))?;
        folder.write_checkpoint(simulation, own, &self.pieces)
    }

    /// Refuses a pipeline that the checkpoint cannot go on to.
    pub(super) fn restore(path: &Path, resolved: &Resolved, folder: &Path) -> Result<(Simulation, Self)> {
        let mut reader = CheckpointReader::open(path)?;
        let own = reader.section().unwrap_or_default();
        let mut record: Self = serde_json::from_slice(&own).map_err(|_| CheckpointReader::damaged(path))?;
        reader.continue_in(record.pieces.iter().map(|name| folder.join(name)).collect(), checkpoint::stamp(&own))?;
        super::refuse_changes(&record.pipeline, resolved, path)?;
        let simulation = Simulation::restore(resolved.physics.clone(), &mut reader, resolved.ranks)
            .filter(|_| !record.ledgers.is_empty())
            .ok_or_else(|| CheckpointReader::damaged(&reader.path))?;
        let reached = simulation.next_synchronisation();
        let end = resolved.end_time();
        let background = resolved.physics.background;
        let moment = |time: f64| match background {
            Some(background) => format!("z = {}", rounded(background.redshift_at(time), 6)),
            None => format!("{} Gyr", rounded(time / GYR, 6)),
        };
        let key = if background.is_some() { "redshift" } else { "time" };
        if end < reached * (1.0 - 1e-9) {
            return Err(Error::setting(
                &format!("simulation.end_{key}"),
                format!(
                    "is before the {} that the run has reached; observe an earlier snapshot with `{key}` instead",
                    moment(reached)
                ),
            ));
        } else if let Some(missed) =
            resolved.times.iter().find(|time| **time < reached * (1.0 - 1e-9) && !record.has_snapshot_at(**time))
        {
            let problem = format!(
                "has reached {}, and no snapshot was written at {}; take that {key} out of the pipeline, or start again with --force",
                moment(reached),
                moment(*missed)
            );
            return Err(Error::in_file(path, problem));
        } else if let Some(lost) =
            (0..record.snapshots.len()).map(|index| folder.join(snapshot_name(index))).find(|path| !path.exists())
        {
            return Err(Error::in_file(
                &lost,
                "is missing, and the run cannot be resumed without it; put it back, or start again with --force",
            ));
        }
        for (index, recorded) in record.fingerprints.iter().filter(|_| resolved.ranks.is_first()) {
            let path = folder.join(snapshot_name(*index));
            if Snapshot::fingerprint_at(&path)? != *recorded {
                let problem = "has changed since the run wrote it; put the run's own back, or start again with --force";
                return Err(Error::in_file(&path, problem));
            }
        }
        if reader.version == 1 && resolved.physics.cosmic_rays.is_some() {
            let warning = "the checkpoint has format 1, which does not record the shocks' crossings in full. Fluxes are \
                           uncertain by tens of percent until each shock has moved on by a few kernels, and the field that \
                           resistivity has taken stays lost; start again with --force for the best ones";
            record.warnings.push(warning.into());
        }
        Ok((simulation, record))
    }

    pub(super) fn has_snapshot_at(&self, time: f64) -> bool {
        self.snapshots.iter().any(|written| (written - time).abs() <= 1e-9 * time)
    }
}
