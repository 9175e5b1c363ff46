//! The best merger's full simulation, measured as the atlas's runs were and laid on the sky.

use super::known::Known;
use super::residuals::Residual;
use super::trial::TrialMerger;
use crate::atlas::{FrontPoint, MergerStage};
use crate::base::error::{Error, Result};
use crate::base::log::Log;
use crate::base::ranks::Ranks;
use crate::base::units::{GYR, KM, KPC};
use crate::formats::Table;
use crate::observe::Source;
use crate::snapshot::Chunk;
use glam::{DMat3, DVec2, DVec3, Vec3};

/// The cores' velocity is taken over so many Gyr to either side, as far as the run goes.
const VELOCITY_INTERVAL: f64 = 0.04;
/// The run is moved on the sky in steps that start at this share of its fronts' separation, and are halved so often.
const FIRST_STEP: f64 = 0.02;
const HALVINGS: i32 = 8;

/// A finished run of a merger.
pub(crate) struct FinishedMerger {
    /// Its last snapshot.
    pub source: Source,
    pub orbit: Table,
    /// Of the cores, on its clock in Gyr.
    pub passage: Option<f64>,
}

/// A merger's cores through time, in Gyr and kpc.
pub(in crate::fit) struct CoreTrack {
    pub times: Vec<f64>,
    /// From the small halo's to the large one's.
    pub offsets: Vec<DVec2>,
}

impl CoreTrack {
    fn of(orbit: &Table) -> Option<Self> {
        let offsets = orbit.values("offset_x")?.iter().zip(orbit.values("offset_y")?).map(|(x, y)| DVec2::new(*x, *y));
        Some(Self { times: orbit.values("time")?.to_vec(), offsets: offsets.collect() })
    }

    /// The nearest of its times, and the offset then.
    fn near(&self, time: f64) -> (f64, DVec2) {
        let index = self.times.partition_point(|own| *own < time - 1e-6).min(self.times.len() - 1);
        (self.times[index], self.offsets[index])
    }

    /// That of a snapshot of its run. The haloes have these `masses`, and lie around this `centre`. `None` if the
    /// snapshot lacks one of the fronts.
    pub(in crate::fit) fn stage(
        &self,
        source: &Source,
        masses: [f64; 2],
        centre: DVec3,
        log: &Log,
    ) -> Result<Option<MergerStage>> {
        let snapshot = &source.snapshot;
        let columns = snapshot.particle_columns();
        snapshot.prepare(&columns, Ranks::ALONE)?;
        let shift: Vec3 = (centre / KPC).as_vec3();
        let of_chunk = |chunk: &Chunk, _: Option<&_>| {
            let gas = snapshot.read_gas(chunk, &columns)?;
            Ok(Vec::from_iter(
                gas.iter()
                    .filter_map(FrontPoint::of)
                    .map(|point| FrontPoint { position: point.position - shift, ..point }),
            ))
        };
        let points = source.collect(Ranks::ALONE, log, of_chunk)?.concat();
        let time = snapshot.time / GYR;
        let [before, (_, offset), after] =
            [-VELOCITY_INTERVAL, 0.0, VELOCITY_INTERVAL].map(|shift| self.near(time + shift));
        let velocity = (before.1 - after.1) / (after.0 - before.0).max(f64::MIN_POSITIVE) * KPC / GYR / KM;
        let cores = [-masses[1], masses[0]].map(|share| offset * share / (masses[0] + masses[1]));
        Ok(MergerStage::measure(&points, cores, velocity))
    }
}

/// The `best` trial with the `run`'s own cores and fronts, in the same place.
pub(super) fn as_run(best: &TrialMerger, run: &FinishedMerger, log: &Log) -> Result<TrialMerger> {
    let lost = || {
        Error::Failed("the best merger's simulation has lost one of its fronts; give it more `gas_particles`".into())
    };
    let mut stage = CoreTrack::of(&run.orbit)
        .ok_or_else(lost)?
        .stage(&run.source, best.merger.masses, DVec3::ZERO, log)?
        .ok_or_else(lost)?;
    // The run gives only the offset between the cores, and those do not lie around the centre of mass.
    let middle = |cores: [DVec2; 2]| cores[0].midpoint(cores[1]);
    let shift = middle(best.merger.stage.cores) - middle(stage.cores);
    stage.cores = stage.cores.map(|core| core + shift);
    let mut trial = *best;
    trial.merger.stage = stage;
    Ok(trial)
}

/// The same, shifted and turned on the sky to where it fits the data best.
pub(super) fn laid_anew(mut trial: TrialMerger, known: &Known) -> TrialMerger {
    let deviance = |trial: &TrialMerger| {
        known.residuals(&trial.merger).map_or(f64::INFINITY, |all| all.iter().map(Residual::deviance).sum())
    };
    let moved = |mut trial: TrialMerger, change: DVec3| {
        trial.merger.centre += change.truncate() * trial.merger.stage.front_separation();
        trial.merger.rotation = DMat3::from_rotation_z(2.0 * change.z) * trial.merger.rotation;
        trial
    };
    for size in (0..HALVINGS).map(|halvings| FIRST_STEP * 0.5f64.powi(halvings)) {
        let changes = || DVec3::AXES.into_iter().flat_map(|axis| [axis * size, axis * -size]);
        while let Some(better) =
            changes().map(|change| moved(trial, change)).find(|new| deviance(new) < deviance(&trial) - 1e-6)
        {
            trial = better;
        }
    }
    trial
}
