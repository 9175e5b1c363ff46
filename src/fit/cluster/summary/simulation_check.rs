//! The full run beside the atlas's merger.

use crate::fit::cluster::full_model::FullModel;
use crate::fit::cluster::known::Known;
use crate::fit::cluster::trial::TrialMerger;
use serde::Serialize;
use std::fmt;

/// Each pair has the atlas's value and then the full run's.
#[derive(Clone, Debug, Serialize)]
pub(in crate::fit::cluster) struct SimulationCheck {
    gas_particles: usize,
    core_passage_gyr: [f64; 2],
    core_separation_kpc: [f64; 2],
    relic_separation_kpc: [f64; 2],
    small_halo_mach: [f64; 2],
    large_halo_mach: [f64; 2],
}

impl SimulationCheck {
    pub(super) fn new(known: &Known, FullModel { predicted, run, finished, .. }: &FullModel) -> Self {
        let both = |value: &dyn Fn(&TrialMerger) -> f64| [predicted, run].map(value);
        Self {
            gas_particles: known.settings.gas_particles.0,
            core_passage_gyr: [predicted.passage, finished.passage.unwrap_or(f64::NAN)],
            core_separation_kpc: both(&|trial| trial.merger.core_separation()),
            relic_separation_kpc: both(&|trial| known.front_separation(&trial.merger)),
            small_halo_mach: both(&|trial| trial.merger.stage.mach_at_nose(0)),
            large_halo_mach: both(&|trial| trial.merger.stage.mach_at_nose(1)),
        }
    }

    /// The larger of the two separations' relative differences.
    pub(in crate::fit::cluster) fn departure(&self) -> f64 {
        let [cores, fronts] = [self.core_separation_kpc, self.relic_separation_kpc];
        (cores[1] - cores[0]).abs().max((fronts[1] - fronts[0]).abs()) / fronts[0]
    }
}

impl fmt::Display for SimulationCheck {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let pairs = [self.core_separation_kpc, self.relic_separation_kpc, self.small_halo_mach, self.large_halo_mach];
        let [cores, fronts, small, large] = pairs.map(|[atlas, run]| format!("{:+.1}%", 100.0 * (run / atlas - 1.0)));
        let passage = 1e3 * (self.core_passage_gyr[1] - self.core_passage_gyr[0]);
        write!(
            formatter,
            "the full run against the fit's model: the cores' separation {cores}, the fronts' {fronts}, their Mach numbers {small} and {large}, the passage {passage:+.0} Myr"
        )
    }
}
