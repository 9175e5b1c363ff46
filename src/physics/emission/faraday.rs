//! Linear polarisation, and its rotation in magnetised gas. Fields are along the view's axes.

use crate::base::units::{ELECTRON_CHARGE, ELECTRON_MASS, ELECTRONS_PER_GRAM, LIGHT_SPEED};
use crate::physics::particles::Gas;
use glam::{DVec2, DVec3};
use std::f64::consts::PI;

/// A particle's observed Faraday depth times the area that it is spread over, in rad cm²/m².
pub(crate) fn faraday_depth(gas: &Gas, field: DVec3, redshift: f64) -> f64 {
    let per_electron = ELECTRON_CHARGE.powi(3) / (2.0 * PI * (ELECTRON_MASS * LIGHT_SPEED * LIGHT_SPEED).powi(2));
    1e4 * per_electron * gas.mass * ELECTRONS_PER_GRAM * field.z / (1.0 + redshift).powi(2)
}

/// What is left of the Q and U that a uniform slab has `emitted` (Burn 1966), behind gas of `depth_in_front`.
/// Faraday depths are in rad/m².
#[inline]
pub(crate) fn through_slab(emitted: DVec2, own_depth: f64, depth_in_front: f64, wavelength_squared: f64) -> DVec2 {
    let spread = own_depth * wavelength_squared;
    let depolarisation = if spread.abs() > 1e-8 { spread.sin() / spread } else { 1.0 };
    DVec2::from_angle(2.0 * depth_in_front * wavelength_squared + spread).rotate(emitted) * depolarisation
}
