//! Separating the electrons of a shock that a particle is still crossing from its older ones, within one spectrum.

use super::{Bins, Grid};
use serde::{Deserialize, Serialize};

/// All zero if there are none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct FreshElectrons {
    /// The edge of a bin above which there are no older ones.
    pub older_cutoff: f64,
    /// Their share of the synchrotron power from below that momentum.
    pub share: f64,
    /// The q with which they are injected.
    pub slope: f64,
}

impl FreshElectrons {
    /// Where there are no older ones.
    pub(crate) fn all(slope: f64) -> Self {
        Self { older_cutoff: 0.0, share: 1.0, slope }
    }

    pub(super) fn new(grid: &Grid, fresh: &Bins, older: &Bins, slope: f64) -> Self {
        if older.is_empty() {
            return Self::all(slope);
        }
        let shared_bins = grid.bin_of(older.cutoff) + 1;
        // Synchrotron power goes with ∫ p² dn.
        let power = |bins: &Bins| -> f64 {
            let filled = bins.number.iter().zip(&bins.energy).take(shared_bins).filter(|(number, _)| **number > 0.0);
            filled.map(|(number, energy)| energy * energy / number).sum()
        };
        let share = power(fresh) / (power(fresh) + power(older)).max(f64::MIN_POSITIVE);
        Self { older_cutoff: grid.edges()[shared_bins], share, slope }
    }

    pub(crate) fn exist(&self) -> bool {
        self.slope > 0.0
    }
}
