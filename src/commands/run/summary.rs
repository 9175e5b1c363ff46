//! A run's summary and its report.

use super::energy;
use super::record::RunState;
use crate::base::error::Result;
use crate::base::math::lanes::InstructionSet;
use crate::base::numerals::rounded;
use crate::base::units::GYR;
use crate::formats::{Folder, REPORT, Report, SUMMARY};
use crate::observe::ObservationSummary;
use crate::orbit::OrbitSummary;
use crate::pipeline::{Resolved, snapshot_name};
use crate::products::{FORMAT_VERSION, MockCollector};
use crate::simulation::{Ledger, RankLoad, Work};
use serde_json::{Value, json};
use std::fmt;
use std::path::{Path, PathBuf};

/// What a run found. `summary.json` holds more.
#[derive(Clone, Debug)]
pub struct RunSummary {
    observations: Vec<ObservationSummary>,
    /// For each of the pipeline's observations, the folder of its latest pictures; empty if none were written.
    folders: Vec<PathBuf>,
    energy_drift: f64,
    orbit: Option<OrbitSummary>,
    report: PathBuf,
    warnings: Vec<String>,
}

impl RunSummary {
    /// The observations, in the pipeline's order; one of all snapshots is there once for each.
    pub fn observations(&self) -> &[ObservationSummary] {
        &self.observations
    }

    /// The change of the ledger's total, as a share of it.
    pub fn energy_drift(&self) -> f64 {
        self.energy_drift
    }

    /// The time in Gyr at which a merger's cores first pass each other, if they do so during the run.
    pub fn core_passage_gyr(&self) -> Option<f64> {
        self.orbit.as_ref()?.core_passage_gyr
    }

    /// The page with the pictures; an empty path if no files were written.
    pub fn report(&self) -> &Path {
        &self.report
    }

    /// All warnings.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl fmt::Display for RunSummary {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let latest = self.observations.chunk_by(|a, b| a.name() == b.name()).filter_map(<[_]>::last);
        for (summary, folder) in latest.zip(&self.folders) {
            writeln!(formatter, "{summary}")?;
            if folder != Path::new("") {
                writeln!(formatter, "  pictures and FITS files: {}", folder.display())?;
            }
        }
        self.orbit.iter().try_for_each(|orbit| writeln!(formatter, "{orbit}"))?;
        write!(formatter, "energy drift: {}%", rounded(100.0 * self.energy_drift, 2))?;
        if self.report != Path::new("") {
            write!(formatter, "\nall pictures on one page: {}", self.report.display())?;
        }
        Ok(())
    }
}

/// What a run's summary and report are made from.
pub(super) struct FinishedRun<'a> {
    pub resolved: &'a Resolved,
    pub record: &'a RunState,
    pub work: Work,
    /// Of each rank.
    pub loads: Vec<RankLoad>,
    /// The same, in bytes.
    pub peak_memories: Vec<f64>,
    pub observations: &'a [MockCollector],
    pub warnings: Vec<String>,
}

impl FinishedRun<'_> {
    /// At the start and at the end.
    fn ledgers(&self) -> [Ledger; 2] {
        [0, self.record.ledgers.len() - 1].map(|entry| self.record.ledgers[entry].1)
    }

    fn energy_drift(&self) -> f64 {
        let [first, last] = self.ledgers();
        last.drift_since(&first)
    }

    fn orbit(&self) -> Option<OrbitSummary> {
        self.record.orbit.as_ref().map(|orbit| orbit.summary(&self.record.snapshots))
    }

    fn setup(&self) -> Value {
        self.resolved.setup_summary(self.record.particles[0])
    }

    fn summaries(&self) -> Vec<ObservationSummary> {
        self.observations.iter().flat_map(|collector| collector.summaries.clone()).collect()
    }

    pub(super) fn summary(&self, report: Option<PathBuf>) -> RunSummary {
        let folder = |collector: &MockCollector| {
            collector.pictures.first().and_then(|picture| picture.parent()).map(Path::to_owned)
        };
        RunSummary {
            observations: self.summaries(),
            folders: self.observations.iter().map(|collector| folder(collector).unwrap_or_default()).collect(),
            energy_drift: self.energy_drift(),
            orbit: self.orbit(),
            report: report.unwrap_or_default(),
            warnings: self.warnings.clone(),
        }
    }

    pub(super) fn json(&self) -> Value {
        let [first, last] = self.ledgers();
        let (end_time, _) = self.record.ledgers[self.record.ledgers.len() - 1];
        let snapshot = |(index, time): (usize, &f64)| {
            let mut entry = json!({ "file": snapshot_name(index), "time_gyr": time / GYR });
            if let Some(background) = self.resolved.physics.background {
                entry["redshift"] = json!(background.redshift_at(*time));
            }
            if let Some(fingerprint) = self.record.fingerprints.get(&index) {
                entry["fingerprint"] = json!(fingerprint);
            }
            entry
        };
        json!({
            "format_version": FORMAT_VERSION,
            "radiorelic": env!("CARGO_PKG_VERSION"),
            "setup": self.setup(),
            "end_time_gyr": end_time / GYR,
            "redshift": self.resolved.redshift(),
            "energy": {
                "unit": "erg",
                "start": first,
                "end": last,
                "total_start": first.total(),
                "total_end": last.total(),
                "relative_drift": self.energy_drift(),
            },
            "snapshots": self.record.snapshots.iter().enumerate().map(snapshot).collect::<Vec<_>>(),
            "orbit": self.orbit(),
            "observations": self.summaries(),
            "ranks": self.loads.len(),
            "by_rank": self.by_rank(),
            "seconds": {
                "stages": self.record.seconds,
                "threads": rayon::current_num_threads(),
                "instruction_set": InstructionSet::best().name(),
                "simulation": self.work,
            },
            "warnings": self.warnings,
        })
    }

    fn by_rank(&self) -> Vec<Value> {
        let of_rank = |(load, bytes): (&RankLoad, &f64)| {
            let mut entry = json!(load);
            entry["peak_memory_mb"] = json!(bytes / 1e6);
            entry
        };
        self.loads.iter().zip(&self.peak_memories).map(of_rank).collect()
    }

    fn energies(&self) -> Vec<Value> {
        let [first, last] = self.ledgers();
        let row = |name: &str, start: f64, end: f64| json!({ "energy": name, "at_the_start_erg": start, "at_the_end_erg": end });
        let parts = Ledger::NAMES
            .iter()
            .enumerate()
            .map(|(index, name)| row(name, first.entries()[index], last.entries()[index]));
        parts.chain([row("total", first.total(), last.total())]).collect()
    }

    fn cost(&self) -> Value {
        let seconds = self.record.seconds;
        json!({
            "set-up_seconds": seconds.setup,
            "simulation_seconds": seconds.simulation,
            "writing_snapshots_seconds": seconds.snapshots,
            "writing_checkpoints_seconds": seconds.checkpoints,
            "observations_seconds": seconds.observations,
            "ranks": self.loads.len(),
            "threads": rayon::current_num_threads(),
            "instruction_set": InstructionSet::best().name(),
            "within_the_simulation": self.work,
        })
    }

    /// Returns the report's path.
    pub(super) fn write(&self, name: &str, folder: &Folder) -> Result<PathBuf> {
        energy::table(self.record).save(folder)?;
        let ledger = energy::figure(self.record).save(folder, "energy")?;
        let mut report = Report::new(name);
        for MockCollector { summaries, pictures, .. } in self.observations {
            if let Some(latest) = summaries.last() {
                report.heading(latest.name()).pictures(pictures)?.values(latest);
            }
        }
        if let Some(orbit) = &self.record.orbit {
            orbit.table().save(folder)?;
            report.heading("Orbit").pictures(&[orbit.figure().save(folder, "orbit")?])?.values(&self.orbit());
        }
        report.warnings(&self.warnings);
        report.heading("Energy ledger").pictures(&[ledger])?.values(&self.energies());
        report.values(&json!({ "drift_of_the_total_percent": 100.0 * self.energy_drift() }));
        report.heading("Set-up").values(&self.setup());
        report.heading("Time taken").values(&self.cost());
        report.heading("Pipeline").code(&self.resolved.to_toml());
        let report = folder.write(REPORT, report.finish())?;
        // It comes last, and so marks a finished run.
        folder.write_json(SUMMARY, &self.json())?;
        Ok(report)
    }
}
