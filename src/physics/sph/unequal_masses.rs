//! Kernels among particles of unequal mass.
//!
//! A kernel holds `neighbours` times its particle's kernel mass, which among equals is the particle's own. Beside
//! heavier particles it is more, because a kernel must be wide enough to sample the heaviest particles in it. It falls
//! off slowly from there, because kernels whose size changes abruptly push on gas of uniform pressure.

use super::DensitySums;
use super::rows::{MASS, PositionRows};
use crate::base::ranks::Ranks;

/// Masses within this factor count as equal.
const EQUAL_MASSES: f64 = 1.1;
/// Particles are at a step if their masses differ by more than this factor within half a support radius.
const MASS_STEP: f32 = 3.0;
/// Kernels shrink by at most this share over one support radius.
const GRADING: f32 = 0.2;

/// Whether these masses differ by enough that kernels must be graded between them.
pub(crate) fn are_unequal(ranks: Ranks, masses: impl Iterator<Item = f64> + Clone) -> bool {
    let heaviest = ranks.reduce(masses.clone().fold(0.0, f64::max), f64::max);
    heaviest > EQUAL_MASSES * ranks.reduce(masses.fold(f64::INFINITY, f64::min), f64::min)
}

impl PositionRows {
    pub(super) fn kernel_mass(&self, index: usize) -> f32 {
        self.kernel_masses.as_ref().map_or(self.rows[index][MASS], |masses| masses[index])
    }

    /// Adds to a particle's `sums` the kernel mass that its neighbours' masses require.
    pub(super) fn with_unequal_masses(
        &self,
        mut sums: DensitySums,
        index: usize,
        neighbours: &[u32],
        distances: &[f32],
    ) -> DensitySums {
        let Some(kernel_masses) = &self.kernel_masses else { return sums };
        let own = self.rows[index][MASS];
        let slope = GRADING / sums.support;
        for (other, distance) in neighbours.iter().map(|&other| other as usize).zip(distances) {
            if other != index && other != self.len() {
                sums.kernel_mass = sums.kernel_mass.max(kernel_masses[other] * (1.0 - slope * distance).powi(3));
                let mass = self.rows[other][MASS];
                let is_a_step = mass.max(own) > MASS_STEP * mass.min(own);
                sums.is_at_mass_step |= is_a_step && *distance < 0.5 * sums.support;
            }
        }
        sums
    }
}
