//! The order of one emitter's flux densities.

use crate::observe::plan::Plan;
use std::ops::Range;

/// The flux densities are in Jy, and lie one after another in the order of these methods.
#[derive(Clone, Copy, Default)]
pub(in crate::observe) struct FluxLayout {
    frequencies: usize,
    polarised_bands: usize,
}

impl FluxLayout {
    pub(in crate::observe) fn new(plan: &Plan) -> Self {
        let polarised_bands = if plan.is_polarised() { plan.bands.len() } else { 0 };
        Self { frequencies: plan.frequencies.len(), polarised_bands }
    }

    /// At each of the plan's frequencies.
    pub(in crate::observe) fn spectrum(self) -> Range<usize> {
        0..self.frequencies
    }

    /// At each band; empty without polarisation.
    pub(in crate::observe) fn stokes_i(self) -> Range<usize> {
        self.frequencies..self.frequencies + self.polarised_bands
    }

    /// Q and U at the first band, then at the next; empty without polarisation.
    pub(in crate::observe) fn stokes_q_and_u(self) -> Range<usize> {
        self.stokes_i().end..self.len()
    }

    pub(in crate::observe) fn len(self) -> usize {
        self.frequencies + 3 * self.polarised_bands
    }
}
