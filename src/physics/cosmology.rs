//! Distances in a flat ΛCDM universe.

use crate::base::error::{Result, require_within};
use crate::base::math::integrate;
use crate::base::units::{
    BOLTZMANN, CMB_TEMPERATURE, GRAVITATIONAL_CONSTANT, JANSKY, KEV, KM, LIGHT_SPEED, MPC, RADIATION_CONSTANT,
};
use std::f64::consts::PI;

/// Below this a redshift gives no usable distance.
pub(crate) const LEAST_REDSHIFT: f64 = 1e-4;
/// H₀ in km/s/Mpc, of the Planck Collaboration (2020).
pub(crate) const PLANCK_HUBBLE_CONSTANT: f64 = 67.66;
/// Their Ω_m, in which the massive neutrino counts as matter.
pub(crate) const PLANCK_OMEGA_MATTER: f64 = 0.3111;

/// A flat ΛCDM universe.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cosmology {
    hubble_constant: f64,
    omega_matter: f64,
    omega_photons: f64,
}

impl Cosmology {
    /// Planck Collaboration (2020), with photons and neutrinos as in Astropy's `Planck18`.
    pub fn planck18() -> Self {
        let bare =
            Self { hubble_constant: PLANCK_HUBBLE_CONSTANT * KM / MPC, omega_matter: 0.30966, omega_photons: 0.0 };
        let photon_density = cmb_energy_density(0.0) / LIGHT_SPEED.powi(2);
        Self { omega_photons: photon_density / bare.critical_density(0.0), ..bare }
    }

    /// Matter and a cosmological constant alone, with H₀ in km/s/Mpc.
    pub fn flat(hubble_constant: f64, omega_matter: f64) -> Result<Self> {
        require_within("hubble_constant", hubble_constant, 10.0, 200.0)?;
        require_within("omega_matter", omega_matter, 0.01, 1.0)?;
        Ok(Self { hubble_constant: hubble_constant * KM / MPC, omega_matter, omega_photons: 0.0 })
    }

    /// The luminosity distance in cm.
    pub fn luminosity_distance(&self, redshift: f64) -> f64 {
        self.comoving_distance(redshift) * (1.0 + redshift)
    }

    /// The angular diameter distance in cm.
    pub fn angular_diameter_distance(&self, redshift: f64) -> f64 {
        self.comoving_distance(redshift) / (1.0 + redshift)
    }

    /// The flux density in Jy of a source that gives 1 erg/s/Hz at 1 + z times the observed frequency.
    pub fn flux_per_luminosity(&self, redshift: f64) -> f64 {
        (1.0 + redshift) / (4.0 * PI * self.luminosity_distance(redshift).powi(2) * JANSKY)
    }

    pub(crate) fn critical_density(&self, redshift: f64) -> f64 {
        3.0 * self.hubble_rate(redshift).powi(2) / (8.0 * PI * GRAVITATIONAL_CONSTANT)
    }

    fn comoving_distance(&self, redshift: f64) -> f64 {
        LIGHT_SPEED
            * integrate(|ln_growth| ln_growth.exp() / self.hubble_rate(ln_growth.exp_m1()), 0.0, redshift.ln_1p(), 64)
    }

    fn hubble_rate(&self, redshift: f64) -> f64 {
        let radiation = |growth: f64| self.omega_photons * (1.0 + neutrinos_per_photon_energy(growth)) * growth.powi(4);
        let omega_lambda = 1.0 - self.omega_matter - radiation(1.0);
        let growth = 1.0 + redshift;
        self.hubble_constant * (self.omega_matter * growth.powi(3) + radiation(growth) + omega_lambda).sqrt()
    }
}

/// Two massless species and one of 0.06 eV, by the fit of Komatsu et al. (2011, eq. 26).
fn neutrinos_per_photon_energy(growth: f64) -> f64 {
    let temperature = (4.0f64 / 11.0).cbrt() * CMB_TEMPERATURE * growth;
    let mass_over_temperature = 0.06e-3 * KEV / (BOLTZMANN * temperature);
    let massive = (1.0 + (0.3173 * mass_over_temperature).powf(1.83)).powf(1.0 / 1.83);
    7.0 / 8.0 * (4.0f64 / 11.0).powf(4.0 / 3.0) * 3.046 / 3.0 * (2.0 + massive)
}

/// The CMB's energy density in erg/cm³.
pub(crate) fn cmb_energy_density(redshift: f64) -> f64 {
    RADIATION_CONSTANT * (CMB_TEMPERATURE * (1.0 + redshift)).powi(4)
}
