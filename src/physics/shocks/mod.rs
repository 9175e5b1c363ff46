//! Shocks: the jump conditions, and each particle's estimate of the thin shock that it crosses.
//!
//! A simulated shock is several kernels wide. Each particle keeps its upstream state, takes the front's speed from the
//! neighbours that are further through, measures its own entropy gain, and ends with a record of the shock.
//! `docs/methods/shocks.md` derives all of that, and the equation numbers in this folder are those of that page.

mod background;
mod crossing;
mod estimates;
mod heating_history;
mod in_shock;
mod jump;
mod record;
#[cfg(test)]
mod tests;
mod trend;

pub(crate) use crossing::{Crossing, ParticleState, UpstreamState};
pub(crate) use estimates::ShockEstimates;
pub(crate) use heating_history::AgeInterval;
pub(crate) use in_shock::InShockState;
pub(crate) use jump::{Jump, Upstream, dissipated_share, gas_compression, mach_from_temperature_jump};
pub(crate) use record::{ShockRecord, SideState};
pub(crate) use trend::ShockEstimate;

/// Weaker jumps count as sound waves.
pub(crate) const WEAKEST_MACH: f64 = 1.3;
