//! Ctrl-C and SIGTERM: during the simulation they ask for a checkpoint; at other times they end the process.

use crate::base::log::Log;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Catches the signals for as long as it lives. A host's request to stop counts as one.
pub(super) struct Interrupt<'a> {
    log: &'a Log,
    is_requested: Arc<AtomicBool>,
    is_over: Arc<AtomicBool>,
}

impl<'a> Interrupt<'a> {
    pub(super) fn new(catches_signals: bool, log: &'a Log) -> std::io::Result<Self> {
        let interrupt = Self { log, is_requested: Arc::default(), is_over: Arc::default() };
        for signal in [SIGINT, SIGTERM].into_iter().filter(|_| catches_signals) {
            flag::register_conditional_default(signal, interrupt.is_over.clone())?;
            flag::register(signal, interrupt.is_requested.clone())?;
        }
        Ok(interrupt)
    }

    pub(super) fn is_requested(&self) -> bool {
        self.is_requested.load(Ordering::Relaxed) || self.log.is_stopped()
    }
}

impl Drop for Interrupt<'_> {
    fn drop(&mut self) {
        self.is_over.store(true, Ordering::Relaxed);
    }
}
