//! Snapshots as the library hands them out.

use super::Observation;
use crate::base::error::{Error, Result, require};
use crate::base::keys::KeyTable;
use crate::base::log::Log;
use crate::commands::info::SnapshotInfo;
use crate::commands::options::Options;
use crate::observe::{Source, choose, snapshots_in};
use crate::snapshot::{self, GasArrays};
use std::fmt;
use std::path::Path;

/// Gas that can be observed: a file that streams, one that is [loaded](Self::load), or arrays. Cloning is cheap.
#[derive(Clone)]
pub struct Snapshot {
    pub(crate) source: Source,
    /// The usual name of its observations.
    pub(crate) label: String,
}

impl Snapshot {
    /// The same snapshot in memory, where observing it again and again reads no file. It takes about 0.3 kB for each
    /// gas particle, and 8 bytes more for each bin of its electrons' spectrum.
    pub fn load(&self, options: &Options) -> Result<Self> {
        let source = options.with_threads(|| self.source.load(&options.log()))?;
        Ok(Self { source, label: self.label.clone() })
    }

    /// What it holds, and what had to be assumed to read it.
    pub fn info(&self) -> Result<SnapshotInfo> {
        SnapshotInfo::of(&self.source.snapshot)
    }

    /// Its gas. Missing densities and smoothing lengths are computed.
    pub fn gas(&self, options: &Options) -> Result<GasArrays> {
        options.with_threads(|| self.source.snapshot.gas_arrays())
    }
}

/// Says what is about to be observed.
pub(super) fn introduce(Source { snapshot, .. }: &Source, log: &Log) {
    log.note(format_args!("{}: {}, {} gas particles", snapshot.path.display(), snapshot.format, snapshot.gas_count()));
    snapshot.assumed.iter().for_each(|assumed| log.print(format_args!("  assumed: {assumed}")));
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Snapshot").field("path", &self.source.snapshot.path).finish_non_exhaustive()
    }
}

impl Observation {
    /// Opens a snapshot under this observation's assumptions about it. In a run's folder, that is the one at `time`,
    /// or else the last.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Snapshot> {
        self.choose(&self.open_all(path)?)
    }

    /// Of snapshots in the order of time, the one at `time`, or else the last.
    #[doc(hidden)]
    pub fn choose(&self, snapshots: &[Snapshot]) -> Result<Snapshot> {
        let last = self.last_of(snapshots)?;
        let sources: Vec<Source> = snapshots.iter().map(|snapshot| snapshot.source.clone()).collect();
        let chosen = choose(self.settings(), &sources)?;
        require(chosen.len() == 1, "time", "cannot be \"all\" where one snapshot is opened; give its time")?;
        let problem = "lies between two snapshots, and cannot be opened as one; observe the run's folder at that time";
        require(chosen[0].between.is_none(), "time", problem)?;
        Ok(Snapshot { source: chosen[0].clone(), label: last.label.clone() })
    }

    /// Refuses assumptions other than those that the snapshots were opened with.
    pub(super) fn last_of<'a>(&self, snapshots: &'a [Snapshot]) -> Result<&'a Snapshot> {
        let last = snapshots.last().ok_or_else(|| Error::Input("there is no snapshot to observe".into()))?;
        let opened_with = last.source.snapshot.assumptions.to_table();
        for (key, value) in &self.assumptions().to_table() {
            let problem = "says how a file or arrays are read, and this snapshot is open already; give it where they are opened or loaded";
            require(opened_with.get(key) == Some(value), key, problem)?;
        }
        Ok(last)
    }

    /// All snapshots of a run's folder, or else the one that `path` names.
    #[doc(hidden)]
    pub fn open_all(&self, path: impl AsRef<Path>) -> Result<Vec<Snapshot>> {
        let path = path.as_ref();
        let assumptions = self.assumptions();
        let label = path.file_name().unwrap_or_default().to_string_lossy();
        let open = |path: &Path| {
            let source = Source::new(snapshot::Snapshot::open(path, assumptions)?);
            Ok(Snapshot { source, label: label.to_string() })
        };
        match &snapshots_in(path)[..] {
            [] => Ok(vec![open(path)?]),
            paths => paths.iter().map(|path| open(path)).collect(),
        }
    }

    /// Takes arrays for a snapshot. Of this observation's assumptions, those about kernels and momenta apply.
    pub fn open_arrays(&self, gas: GasArrays) -> Result<Snapshot> {
        let source = Source::new(snapshot::Snapshot::from_arrays(gas, self.assumptions())?);
        Ok(Snapshot { source, label: String::new() })
    }
}
