//! The electrons that a run has started with, as far as their ageing in another field depends on them.

use serde::{Deserialize, Serialize};

/// A power law that has cooled ever since it was made.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SeedElectrons {
    pub slope: f64,
    /// Before any cooling.
    pub cutoff: f64,
    /// When they began to cool, in s on the run's clock.
    pub birth: f64,
}

impl SeedElectrons {
    /// At this `time`, if dp/dt has been −`loss_rate` p².
    pub(crate) fn cooled_cutoff(&self, time: f64, loss_rate: f64) -> f64 {
        1.0 / (1.0 / self.cutoff + loss_rate * (time - self.birth))
    }

    /// The share of one over that cut-off which is due to the cooling, and so grows with the loss rate.
    pub(crate) fn cooled_share(&self, time: f64, loss_rate: f64) -> f64 {
        1.0 - self.cooled_cutoff(time, loss_rate) / self.cutoff
    }
}
