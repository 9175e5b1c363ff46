//! Shocks: the jump conditions, and each particle's way through a front.
//!
//! A simulated shock is several kernels wide. Each particle follows its own crossing, learns the front's speed
//! from the neighbours that are further through, and keeps a record of the sharp shock that the crossing stands for.

mod bulletins;
mod crossing;
mod front;
mod heating_history;
mod jump;
mod passage;
mod record;
#[cfg(test)]
mod tests;

pub(crate) use bulletins::Bulletins;
pub(crate) use crossing::{Approach, Crossing, Sample};
pub(crate) use front::Bulletin;
pub(crate) use jump::{Jump, Upstream, dissipated_share, gas_compression, mach_from_temperature_jump};
pub(crate) use passage::Passage;
pub(crate) use record::{Record, State};

/// Weaker jumps count as sound waves.
pub(crate) const WEAKEST_MACH: f64 = 1.3;
