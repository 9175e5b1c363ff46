//! The electrons behind a steady shock, all ages together (Hoeft & Brüggen 2007).

use super::{Fossils, PowerLaws, critical_frequency};
use crate::base::units::temperature;
use crate::physics::cosmic_rays::{Acceleration, Bin, Grid, Injection, Shock, Species, loss_coefficient};
use crate::physics::particles::Gas;

/// Gas leaves a strong shock at about this share of its own sound speed.
const DOWNSTREAM_MACH: f64 = 0.5;

/// How far gas of this `sound_speed` moves from a shock, in cm, before its electrons stop radiating at a rest-frame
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
    /// With the dissipated power in place of an energy, so that the injection is a rate. What the `gas` does not tell
    /// of it follows from the Mach number.
    pub(crate) fn shock_in(&self, gas: &Gas) -> Shock {
        let front = &gas.shock;
        let plain = Shock::in_gas(front.mach, 1.0);
        let is_measured = front.speed > 0.0 && front.compression > 1.0;
        let known = match is_measured {
            true => {
                Shock { speed: front.speed, compression: front.compression, alfven_speed: front.alfven_speed, ..plain }
            }
            false => plain,
        };
        Shock {
            dissipated_energy: gas.dissipation,
            temperature: temperature(gas.internal_energy),
            obliquity: front.obliquity,
            ..known
        }
    }

    /// The electrons that the shock in `gas` keeps up, in `field` gauss: dN/dp = ∫ₚ Q dp/(β p²).
    pub(crate) fn electrons(&self, gas: &Gas, field: f64) -> Option<impl PowerLaws> {
        if gas.shock.mach <= 1.0 || gas.dissipation <= 0.0 {
            return None;
        }
        let shock = self.shock_in(gas);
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
            let (low, high) = self.grid.span(index, floor, top);
            power_law_through([low, (low * high).sqrt(), high].map(density), (high / low).ln())
        };
        Some(((floor, top), bin))
    }
}

/// The norm and slope of the power law that stands for a bin of this `width` in ln p, from dn/dln p at the three nodes of
/// Simpson's rule. By that rule it holds as many electrons. It is finite even where the spectrum ends in a zero.
fn power_law_through([first, middle, last]: [f64; 3], width: f64) -> (f64, f64) {
    let ratio = (middle + last) / (first + middle);
    let exponent = 2.0 * ratio.ln() / width;
    let norm = (first + 4.0 * middle + last) / (1.0 + 4.0 * ratio + ratio * ratio);
    if exponent.is_finite() { (norm, 3.0 - exponent) } else { (0.0, 0.0) }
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

#[cfg(test)]
mod tests {
    use super::{Acceleration, Gas, Grid, Injected, Species, SteadyState, critical_frequency, loss_coefficient};
    use crate::base::math::integrate;
    use crate::base::units::{ELECTRON_CHARGE, ELECTRON_MASS, LIGHT_SPEED};
    use crate::physics::emission::{Frequencies, SynchrotronIntegrator, SynchrotronKernel, Workspace};

    #[test]
    fn the_steady_spectrum_radiates_as_by_direct_quadrature() {
        let (field, kernel) = (1e-6, SynchrotronKernel::PitchAveraged);
        let grid = Grid::new(0.1, 1e6, 16).unwrap();
        let integrator = SynchrotronIntegrator::new(&grid, &[kernel]);
        let steady = SteadyState { acceleration: Acceleration::default(), fossils: None, grid, redshift: 0.2 };
        for (mach, top_x) in [2.2, 3.0, 10.0].into_iter().flat_map(|mach| [1e-6, 1e-3, 0.03].map(|x| (mach, x))) {
            let mut gas = Gas { dissipation: 1e40, internal_energy: 1e16, ..Gas::default() };
            gas.shock.mach = mach;
            let frequency = top_x * critical_frequency(field, 1e6);
            let mut power = [0.0];
            let electrons = steady.electrons(&gas, field).unwrap();
            let frequencies = Frequencies::new([frequency].into_iter());
            integrator.radiate(&mut Workspace::default(), electrons, field, &frequencies, &mut power);

            let injection = steady.acceleration.injection(&steady.shock_in(&gas), Species::Electrons);
            let injected = Injected::new(injection, &steady.grid).unwrap();
            let at = |p: f64| injected.number_above(p) / p * kernel.at(frequency / critical_frequency(field, p));
            let exact = integrate(|ln_p| at(ln_p.exp()), 0.0, 1e6f64.ln(), 2000) / loss_coefficient(field, 0.2)
                * (3f64.sqrt() * ELECTRON_CHARGE.powi(3) * field / (ELECTRON_MASS * LIGHT_SPEED * LIGHT_SPEED));
            assert!((power[0] / exact - 1.0).abs() < 2e-4, "Mach {mach}, x = {top_x}: {}", power[0] / exact);
        }
    }
}
