//! The order of one emitter's flux densities.

use crate::observe::plan::Plan;
use crate::observe::settings::PitchAngle;
use crate::physics::emission::SynchrotronKernel;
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

/// The frequency and the kernel of one of an emitter's flux densities.
#[derive(Clone, Copy)]
pub(crate) struct FluxChannel {
    /// In the source's rest frame.
    pub frequency: f64,
    pub kernel: SynchrotronKernel,
}

impl FluxChannel {
    /// In the order of the layout.
    pub(in crate::observe) fn all(plan: &Plan) -> Vec<Self> {
        let channel = |frequency: f64, kernel: SynchrotronKernel| Self { frequency: plan.at_rest(frequency), kernel };
        let spectrum = plan.frequencies.iter().map(|frequency| channel(*frequency, intensity_kernel(plan)));
        let polarised = plan.bands.iter().filter(|_| plan.is_polarised());
        let stokes_i = polarised.clone().map(|band| channel(band.frequency, SynchrotronKernel::Total));
        let stokes_q_and_u = polarised.flat_map(|band| [channel(band.frequency, SynchrotronKernel::Polarised); 2]);
        spectrum.chain(stokes_i).chain(stokes_q_and_u).collect()
    }
}

pub(super) fn intensity_kernel(plan: &Plan) -> SynchrotronKernel {
    match plan.settings.pitch_angle {
        PitchAngle::Field => SynchrotronKernel::Total,
        PitchAngle::Average => SynchrotronKernel::PitchAveraged,
    }
}
