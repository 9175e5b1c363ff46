//! Progress and warnings: on standard error, or through a [`Monitor`] to a program that hosts the library.

use crate::base::error::{Error, Result};
use crate::base::flags::KnownFlags;
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};

/// Lets another thread follow some work, and stop it.
#[derive(Clone, Debug, Default)]
pub struct Monitor {
    progress: Arc<Mutex<Progress>>,
    warnings: Arc<Mutex<Vec<String>>>,
    is_stopped: Arc<AtomicBool>,
}

/// How some work stands.
#[derive(Clone, Debug, Default)]
pub struct Progress {
    /// What is being done.
    pub task: String,
    /// The share of that which is done, where it is known.
    pub share: Option<f64>,
}

impl Monitor {
    /// How the work stands now.
    pub fn progress(&self) -> Progress {
        lock(&self.progress).clone()
    }

    /// All warnings so far.
    pub fn warnings(&self) -> Vec<String> {
        lock(&self.warnings).clone()
    }

    /// Makes the work end soon, with an error.
    pub fn stop(&self) {
        self.is_stopped.store(true, Ordering::Relaxed);
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
}

/// Keeps the warnings, for the summary and the report. A closed standard error never stops the work.
#[derive(Debug, Default)]
pub(crate) struct Log {
    pub is_quiet: bool,
    monitor: Monitor,
    flags: KnownFlags,
}

impl Log {
    pub(crate) fn new(is_quiet: bool) -> Self {
        Self { is_quiet, ..Self::default() }
    }

    pub(crate) fn monitored(is_quiet: bool, monitor: Monitor, flags: KnownFlags) -> Self {
        Self { is_quiet, monitor, flags }
    }

    /// A quiet log for a part of the same work, which keeps its warnings to itself.
    pub(crate) fn aside(&self) -> Self {
        Self::monitored(true, Monitor { warnings: Arc::default(), ..self.monitor.clone() }, self.flags.clone())
    }

    /// Says what is being done. A line that only adds to the one before is for [`print`](Self::print).
    pub(crate) fn note(&self, text: impl std::fmt::Display) {
        let text = text.to_string();
        self.print(&text);
        self.progress(text, None);
    }

    /// Tells the monitor alone.
    pub(crate) fn progress(&self, task: String, share: Option<f64>) {
        *lock(&self.monitor.progress) = Progress { task, share };
    }

    /// Tells the monitor how much of the present task is done.
    pub(crate) fn advance(&self, share: f64) {
        lock(&self.monitor.progress).share = Some(share);
    }

    pub(crate) fn print(&self, text: impl std::fmt::Display) {
        if !self.is_quiet {
            let _closed = writeln!(std::io::stderr(), "{text}");
        }
    }

    /// Each warning is given once.
    pub(crate) fn warn(&self, text: impl Into<String>) {
        let text = self.flags.spell(&text.into());
        let mut warnings = lock(&self.monitor.warnings);
        if !warnings.contains(&text) {
            self.print(format_args!("warning: {text}"));
            warnings.push(text);
        }
    }

    pub(crate) fn warn_all<'a>(&self, warnings: impl IntoIterator<Item = &'a String>) {
        warnings.into_iter().for_each(|warning| self.warn(warning));
    }

    pub(crate) fn warnings(&self) -> Vec<String> {
        self.monitor.warnings()
    }

    pub(crate) fn is_stopped(&self) -> bool {
        self.monitor.is_stopped.load(Ordering::Relaxed)
    }

    /// Long work calls this between its parts.
    pub(crate) fn check_stop(&self) -> Result<()> {
        if self.is_stopped() { Err(Error::Failed("stopped on request".into())) } else { Ok(()) }
    }
}
