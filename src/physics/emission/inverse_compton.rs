//! The CMB's photons, scattered by electrons.
//!
//! This is the fit of Khangulyan, Aharonian & Kelner (2014, ApJ 783, 100) for an isotropic black body. It has the
//! Klein–Nishina cross-section, and holds for γ ≫ 1.

use crate::base::units::{BOLTZMANN, CMB_TEMPERATURE, ELECTRON_RADIUS, LIGHT_SPEED, REDUCED_PLANCK};
use crate::physics::cosmic_rays::Species;
use std::f64::consts::PI;

/// 4 γ² k T in erg, near which an electron of this momentum gives most of its power in the CMB of `redshift`.
pub(super) fn typical_energy(momentum: f64, redshift: f64) -> f64 {
    4.0 * (1.0 + momentum * momentum) * BOLTZMANN * CMB_TEMPERATURE * (1.0 + redshift)
}

/// The photons of one electron, per second and per erg, at an `energy` in erg (equation 14).
pub(super) fn photons(momentum: f64, energy: f64, redshift: f64) -> f64 {
    let lorentz_factor = momentum.hypot(1.0);
    let share = energy / (lorentz_factor * Species::Electrons.rest_energy());
    if share >= 1.0 {
        return 0.0;
    }
    let x = energy / (typical_energy(momentum, redshift) * (1.0 - share));
    let recoil = share * share / (2.0 * (1.0 - share));
    let shape = recoil * fit(x, [0.606, 0.443, 1.481, 0.540, 0.319]) + fit(x, [0.461, 0.726, 1.457, 0.382, 6.620]);
    let temperature = BOLTZMANN * CMB_TEMPERATURE * (1.0 + redshift);
    let reach = ELECTRON_RADIUS * temperature / (LIGHT_SPEED * lorentz_factor);
    2.0 * reach * reach / (PI * REDUCED_PLANCK.powi(3)) * shape
}

/// Equations 20, 24 and 25.
fn fit(x: f64, [alpha, a, beta, b, c]: [f64; 5]) -> f64 {
    let zeta = PI * PI / 6.0;
    let rough = zeta * (1.0 + c * x) / (1.0 + zeta * c * x) * (-x).exp();
    rough / (1.0 + a * x.powf(alpha) / (1.0 + b * x.powf(beta)))
}
