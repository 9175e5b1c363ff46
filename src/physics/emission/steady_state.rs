//! The electrons behind a steady shock, all ages together (Hoeft & Brüggen 2007).

use super::{PowerLaws, critical_frequency};
use crate::base::units::temperature;
use crate::physics::cosmic_rays::{Acceleration, Bin, Grid, Shock, Species, loss_coefficient};
use crate::physics::particles::Gas;

/// Gas leaves a strong shock at about this share of its own sound speed.
const DOWNSTREAM_MACH: f64 = 0.5;

/// How far gas of this `sound_speed` moves from a shock, in cm, before its electrons stop shining at a rest-frame
/// `frequency`.
pub(crate) fn cooling_length(frequency: f64, field: f64, redshift: f64, sound_speed: f64) -> f64 {
    let momentum = (frequency / critical_frequency(field, 1.0)).sqrt();
    DOWNSTREAM_MACH * sound_speed / (loss_coefficient(field, redshift) * momentum)
}

/// Turns a Mach number and a dissipated power into a spectrum.
#[derive(Clone, Debug)]
pub(crate) struct SteadyState {
    pub acceleration: Acceleration,
    pub grid: Grid,
    /// Of the CMB.
    pub redshift: f64,
}

impl SteadyState {
    /// The electrons that the shock in `gas` keeps up, in `field` gauss: dN/dp = ∫ₚ Q dp/(β p²).
    pub(crate) fn electrons(&self, gas: &Gas, field: f64) -> Option<impl PowerLaws> {
        if gas.shock.mach <= 1.0 || gas.dissipation <= 0.0 {
            return None;
        }
        // With the dissipated power in place of an energy, the injection is a rate.
        let shock = Shock {
            dissipated_energy: gas.dissipation,
            temperature: temperature(gas.internal_energy),
            obliquity: gas.shock.obliquity,
            ..Shock::in_gas(gas.shock.mach, 1.0)
        };
        let source = Some(self.acceleration.injection(&shock, Species::Electrons))
            .filter(|source| source.energy > 0.0)?
            .on_grid(&self.grid);
        let floor = source.momentum;
        let top = self.grid.p_max();
        let power = 3.0 - source.slope;
        let norm = source.energy
            / Bin::from_norm(floor, top, 1.0, source.slope).energy
            / (-power * loss_coefficient(field, self.redshift));
        let density =
            move |momentum: f64| norm * ((momentum / floor).powf(power) - (top / floor).powf(power)) / momentum;
        let bin = move |index: usize| {
            // The power law through the bin's two Gauss points, which stay clear of the zero at the top.
            let (low, high) = self.grid.span(index, floor, top);
            let [lower, upper] = crate::base::math::GAUSS_NODES.map(|node| low * (high / low).powf(node));
            let exponent = (density(upper) / density(lower)).ln() / (upper / lower).ln();
            if exponent.is_finite() {
                (density(lower) * (low / lower).powf(exponent), 3.0 - exponent)
            } else {
                (0.0, 0.0)
            }
        };
        (source.energy > 0.0).then_some(((floor, top), bin))
    }
}
