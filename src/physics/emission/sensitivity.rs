//! How much a shock's emission changes with its Mach number, and the uncertainty that follows.
//!
//! The flux follows the rate at which the shock lifts particles past the momentum that radiates. That momentum lies
//! decades above the start of the power law, so a small change of the slope has a large effect.

use crate::physics::cosmic_rays::{Acceleration, Bin, Grid, Shock, Species};

/// The error of ln S that remains for a plane shock of known Mach number.
const LEAST_ERROR: f64 = 0.05;

/// The change of ln S for one change of the Mach number.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FluxChange {
    /// At the start of the power law, and ln p there.
    at_start: f64,
    ln_start: f64,
    /// By how much q falls.
    pub flattening: f64,
}

impl FluxChange {
    /// If a `shock` is stronger by the share `error`. Its power law starts at the `fossil_cutoff` if it is made of fossils.
    pub(crate) fn new(
        (acceleration, grid, species): (&Acceleration, &Grid, Species),
        shock: &Shock,
        error: f64,
        fossil_cutoff: Option<f64>,
    ) -> Self {
        let shocks = [1.0, 1.0 + error]
            .map(|factor| Shock { temperature: shock.temperature, ..Shock::in_gas(shock.mach * factor, 1.0) });
        let [slope, new_slope] = shocks.map(|shock| acceleration.injected_slope(&shock));
        let injections = shocks.map(|shock| acceleration.injection(&shock, species));
        let injected = Some(injections[0].momentum).filter(|start| injections[0].energy > 0.0 && *start < grid.p_max());
        let per_gram = injected.filter(|_| fossil_cutoff.is_none()).map_or(1.0, |start| {
            let [number, new_number] = injections.map(|injection| {
                let shape = Bin::from_norm(start, grid.p_max(), 1.0, injection.slope);
                injection.energy * shape.number / shape.energy
            });
            new_number / number
        });
        Self {
            at_start: (per_gram * (1.0 + error)).ln(),
            ln_start: fossil_cutoff.or(injected).unwrap_or(grid.p_max()).ln(),
            flattening: slope - new_slope,
        }
    }

    /// Its size for the particles of a momentum, of which this is the logarithm.
    #[inline]
    pub(crate) fn at(&self, ln_momentum: f64) -> f64 {
        (self.at_start + self.flattening * (ln_momentum - self.ln_start).max(0.0)).abs()
    }
}

/// Sums over particles, from which their flux's uncertainty follows.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct FluxErrors {
    pub flux: f64,
    /// The errors of the Mach numbers are alike along a front, and add up. Those of the sampling are independent.
    by_mach_number: f64,
    squares: f64,
}

impl FluxErrors {
    /// A particle whose ln `flux` has this `error` by its Mach number.
    #[inline]
    pub(crate) fn add(&mut self, flux: f64, error: f64) {
        self.flux += flux;
        self.by_mach_number += flux * error;
        self.squares += flux * flux;
    }

    /// By which the flux may be too high or too low; `None` if there is no flux.
    pub(crate) fn factor(&self) -> Option<f64> {
        self.factor_with(self.by_mach_number / self.flux)
    }

    /// The same for a part of the flux, whose logarithm has this error `by_mach_number`.
    pub(crate) fn factor_with(&self, by_mach_number: f64) -> Option<f64> {
        let by_sampling = self.squares.sqrt() / self.flux;
        Some(by_mach_number.hypot(by_sampling).hypot(LEAST_ERROR).exp()).filter(|factor| factor.is_finite())
    }
}

#[cfg(test)]
mod tests {
    use super::{Acceleration, FluxChange, FluxErrors, Grid, Shock, Species};
    use crate::base::math::assert_near;
    use crate::physics::cosmic_rays::Efficiency;

    fn change(fossil_cutoff: Option<f64>) -> f64 {
        let acceleration = Acceleration { efficiency: Efficiency::Constant(0.001), ..Acceleration::default() };
        let model = (&acceleration, &Grid::new(0.1, 1e6, 1).unwrap(), Species::Electrons);
        FluxChange::new(model, &Shock::in_gas(2.2, 1e7), 0.01, fossil_cutoff).at(3e3f64.ln())
    }

    /// From Mach 2.2 to 2.222 the dissipated power grows by 5.24%, the electrons per energy fall by 1.23%, and the share
    /// of them above 3e4 times the lowest momentum grows by 30.39%.
    #[test]
    fn a_weak_shock_s_flux_goes_with_the_thirtieth_power_of_its_mach_number() {
        assert_near(change(None), 0.3041, 1e-3);
    }

    #[test]
    fn below_the_fossils_cut_off_only_the_flow_of_gas_counts() {
        assert_near(change(Some(1e4)), 1.01f64.ln(), 1e-9);
    }

    #[test]
    fn errors_of_the_mach_number_do_not_average_out() {
        let mut errors = FluxErrors::default();
        (0..1_000_000).for_each(|_| errors.add(1.0, 1.0));
        assert_near(errors.factor().unwrap(), 1f64.exp(), 2e-3);
    }
}
