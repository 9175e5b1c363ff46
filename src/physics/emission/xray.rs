//! The X-rays of the thermal gas, and its scattering of the CMB.

use crate::base::units::{
    BOLTZMANN, ELECTRON_MASS, ELECTRONS_PER_GRAM, LIGHT_SPEED, PROTON_MASS, THOMSON_CROSS_SECTION, temperature,
};
use crate::physics::particles::Gas;
use spec_math::Bessel;

const GAUNT_FACTOR: f64 = 1.2;
/// In K. Colder gas gives no X-rays, and would outweigh all that does.
const COLDEST_IN_SPECTRUM: f64 = 1e6;

/// A particle's bolometric luminosity in erg/s (Rybicki & Lightman 1979, eq. 5.15b). Σ n Z² is ρ/m_p.
#[inline]
pub(crate) fn bremsstrahlung(gas: &Gas) -> f64 {
    let cooling_function = GAUNT_FACTOR * 1.43e-27 * temperature(gas.internal_energy).sqrt();
    cooling_function * gas.density * ELECTRONS_PER_GRAM * gas.mass / PROTON_MASS
}

/// The share of that between two rest-frame `energies`. At u = hν/kT the spectrum goes as exp(−u/2) K₀(u/2), which is
/// the Born approximation.
pub(crate) fn share_in_band(gas: &Gas, energies: [f64; 2]) -> f64 {
    let share_above = |energy: f64| {
        let x = 0.5 * energy / (BOLTZMANN * temperature(gas.internal_energy));
        if x < 300.0 { x * (-x).exp() * (x.bessel_k1() - x.bessel_k0()) } else { 0.0 }
    };
    share_above(energies[0]) - share_above(energies[1])
}

/// A particle's weight in the spectroscopic-like temperature, n² T^(−3/4) V (Mazzotta et al. 2004), in any unit.
#[inline]
pub(crate) fn spectroscopic_weight(gas: &Gas) -> f64 {
    let temperature = temperature(gas.internal_energy);
    if temperature > COLDEST_IN_SPECTRUM { gas.density * gas.mass * temperature.powf(-0.75) } else { 0.0 }
}

/// A particle's Compton y times the area in cm² that it is spread over.
#[inline]
pub(crate) fn compton_y(gas: &Gas) -> f64 {
    let over_rest_energy = BOLTZMANN * temperature(gas.internal_energy) / (ELECTRON_MASS * LIGHT_SPEED * LIGHT_SPEED);
    THOMSON_CROSS_SECTION * gas.mass * ELECTRONS_PER_GRAM * over_rest_energy
}
