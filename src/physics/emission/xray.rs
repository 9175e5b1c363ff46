//! The X-rays of the thermal gas.

use crate::base::units::{ELECTRONS_PER_GRAM, PROTON_MASS, temperature};
use crate::physics::particles::Gas;

const GAUNT_FACTOR: f64 = 1.2;

/// A particle's bolometric luminosity in erg/s (Rybicki & Lightman 1979, eq. 5.15b). Σ n Z² is ρ/m_p.
#[inline]
pub(crate) fn bremsstrahlung(gas: &Gas) -> f64 {
    let cooling_function = GAUNT_FACTOR * 1.43e-27 * temperature(gas.internal_energy).sqrt();
    cooling_function * gas.density * ELECTRONS_PER_GRAM * gas.mass / PROTON_MASS
}
