//! What does not change a result: where it goes, and how the work is done.

use crate::base::error::{Error, Result, require_within};
use crate::base::flags::KnownFlags;
use crate::base::log::{Log, Monitor};
use crate::base::ranks::{Launch, Ranks};
use crate::formats::{Destination, Existing, REPORT, SUMMARY};
use std::path::PathBuf;

/// Where results go, and how the work is done.
#[derive(Clone, Debug)]
pub struct Options {
    pub(crate) output: PathBuf,
    /// If not, `output` means nothing.
    pub(crate) writes_files: bool,
    pub(crate) existing: Existing,
    pub(crate) is_quiet: bool,
    pub(crate) threads: Option<usize>,
    /// The command line catches signals; a library must leave them to its host.
    pub(crate) catches_signals: bool,
    /// Such a run goes on by itself when its family is run again.
    pub(crate) is_family_member: bool,
    pub(crate) monitor: Option<Monitor>,
    /// Those of the command that is run, which are all that its messages may advise.
    pub(crate) flags: KnownFlags,
    /// Only the command line has several.
    pub(crate) ranks: Ranks,
}

impl Options {
    /// Writes into the folder `output`, which must hold no results; uses all cores; reports on standard error.
    pub fn new(output: impl Into<PathBuf>) -> Self {
        Self {
            output: output.into(),
            writes_files: true,
            existing: Existing::Refuse,
            is_quiet: false,
            threads: None,
            catches_signals: false,
            is_family_member: false,
            monitor: None,
            flags: KnownFlags::All,
            ranks: Ranks::ALONE,
        }
    }

    /// The same, but writes no results. A simulation then keeps its snapshots in a temporary folder for as long as
    /// they are in use.
    pub fn in_memory() -> Self {
        Self { writes_files: false, ..Self::new("") }
    }

    /// Replaces earlier results, as `--force` does.
    pub fn force(self) -> Self {
        Self { existing: Existing::Replace, ..self }
    }

    /// Goes on from a run's checkpoint, as `--resume` does.
    pub fn resume(self) -> Self {
        Self { existing: Existing::Keep, ..self }
    }

    /// Prints neither progress nor warnings; the warnings are still in `summary.json`.
    pub fn quiet(self) -> Self {
        Self { is_quiet: true, ..self }
    }

    /// Uses this many threads. Results do not depend on it.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Reports to `monitor` too, which serves one piece of work.
    #[doc(hidden)]
    pub fn monitored(self, monitor: &Monitor) -> Self {
        Self { monitor: Some(monitor.clone()), ..self }
    }

    pub(crate) fn log(&self) -> Log {
        Log::monitored(
            self.is_quiet || !self.ranks.is_first(),
            self.monitor.clone().unwrap_or_default(),
            self.flags.clone(),
        )
    }

    /// Where a command with these `inputs` is to write its report, its summary and the files of these `names`; `None`
    /// if this process writes nothing. Call it before any work: it refuses a folder that cannot take them.
    pub(crate) fn destination(&self, inputs: Vec<PathBuf>, names: Vec<String>) -> Result<Option<Destination>> {
        if self.existing == Existing::Keep {
            return Err(Error::Input("only a run can be resumed".into()));
        } else if !self.writes_files || !self.ranks.is_first() {
            return Ok(None);
        }
        let names = names.into_iter().chain([REPORT, SUMMARY].map(String::from)).collect();
        let destination =
            Destination { path: self.output.clone(), existing: self.existing, inputs, names, can_resume: false };
        destination.check().map(|()| Some(destination))
    }

    /// Runs `work` inside a pool, where handing out a parallel loop costs less than from outside.
    pub(crate) fn with_threads<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        let mut result = None;
        self.in_pool(Box::new(|| result = Some(work())))?;
        result.expect("the pool has done the work")
    }

    /// The work is boxed, so that the pool's machinery is compiled once.
    fn in_pool(&self, work: Box<dyn FnOnce() + Send + '_>) -> Result<()> {
        self.threads.map_or(Ok(()), |threads| require_within("threads", threads as f64, 1.0, 4096.0))?;
        let usual = if self.ranks.is_alone() { 0 } else { Launch::of_this_process().usual_threads() };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(usual)).build();
        pool.map_err(no_threads)?.install(work);
        Ok(())
    }
}

fn no_threads(cause: rayon::ThreadPoolBuildError) -> Error {
    Error::Failed(format!("cannot start the threads ({cause}); ask for fewer with --threads"))
}
