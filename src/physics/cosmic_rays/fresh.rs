//! Separating the electrons of a shock that a particle is still crossing from its older ones, within one spectrum.

use super::{Bins, Grid};
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// Electrons above this momentum radiate above 100 MHz in 3 µG.
const RADIO_MOMENTUM: f64 = 3000.0;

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
        Self::sharing(grid.bin_of(older.cutoff) + 1, grid, [fresh, older], slope)
    }

    /// Diffusion leaves the `older` ones no cut-off. They are taken to end where they cease to outnumber the `fresh` ones.
    pub(super) fn beside_diffused(grid: &Grid, fresh: &Bins, older: &Bins, slope: f64) -> Self {
        match older.number.iter().zip(&fresh.number).rposition(|(older, fresh)| older > fresh) {
            Some(last) => Self::sharing(last + 1, grid, [fresh, older], slope),
            None => Self::new(grid, fresh, older, slope),
        }
    }

    fn sharing(shared_bins: usize, grid: &Grid, both: [&Bins; 2], slope: f64) -> Self {
        Self { older_cutoff: grid.edges()[shared_bins], share: share_of_power(both, 0..shared_bins), slope }
    }

    /// The `fresh` ones' share of the power of those electrons that radio telescopes see.
    pub(super) fn radio_share(grid: &Grid, fresh: &Bins, older: &Bins) -> f64 {
        share_of_power([fresh, older], grid.bin_of(RADIO_MOMENTUM)..grid.bins())
    }

    pub(crate) fn exist(&self) -> bool {
        self.slope > 0.0
    }
}

/// Of the synchrotron power from some bins, which goes with ∫ p² dn.
fn share_of_power(fresh_and_older: [&Bins; 2], indices: Range<usize>) -> f64 {
    let [fresh, older] = fresh_and_older.map(|bins| -> f64 {
        let moments = bins.number[indices.clone()].iter().zip(&bins.energy[indices.clone()]);
        moments.filter(|(number, _)| **number > 0.0).map(|(number, energy)| energy * energy / number).sum()
    });
    fresh / (fresh + older).max(f64::MIN_POSITIVE)
}
