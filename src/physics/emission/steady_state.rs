//! The electrons behind a steady shock, all ages together (Hoeft & Brüggen 2007).

use super::{Fossils, PowerLaws, critical_frequency};
use crate::base::units::temperature;
use crate::physics::cosmic_rays::{Acceleration, Bin, Grid, Injection, Shock, Species, loss_coefficient};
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
    pub fossils: Option<Fossils>,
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
        let top = self.grid.p_max();
        let injected = Injected::new(self.acceleration.injection(&shock, Species::Electrons), &self.grid);
        let fossils = self.fossils.and_then(|fossils| fossils.reaccelerated(&self.acceleration, &self.grid, &shock));
        let floor = fossils.map(|_| self.grid.p_min()).or(injected.map(|injected| injected.floor))?;
        let cooling = loss_coefficient(field, self.redshift);
        let density = move |momentum: f64| {
            let passing = injected.map_or(0.0, |injected| injected.number_above(momentum))
                + fossils.map_or(0.0, |fossils| fossils.number_above(momentum));
            passing / (cooling * momentum)
        };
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
        Some(((floor, top), bin))
    }
}

/// The power law that a shock injects each second.
#[derive(Clone, Copy)]
struct Injected {
    floor: f64,
    /// 3 − q.
    power: f64,
    /// The particles above the floor if it had no top, and the share of those that would be beyond the grid's.
    number: f64,
    beyond_top: f64,
}

impl Injected {
    /// `None` if nothing of it lies on the grid.
    fn new(source: Injection, grid: &Grid) -> Option<Self> {
        let Injection { energy, slope, momentum: floor } = source.on_grid(grid);
        let power = 3.0 - slope;
        (energy > 0.0).then(|| Self {
            floor,
            power,
            number: energy / Bin::from_norm(floor, grid.p_max(), 1.0, slope).energy / -power,
            beyond_top: (grid.p_max() / floor).powf(power),
        })
    }

    fn number_above(&self, momentum: f64) -> f64 {
        self.number * ((momentum / self.floor).max(1.0).powf(self.power) - self.beyond_top)
    }
}
