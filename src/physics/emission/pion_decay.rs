//! Gamma rays from the neutral pions that cosmic-ray protons make in the gas.
//!
//! This is the fit of Kafexhiu, Aharonian, Taylor & Vila (2014, Phys. Rev. D 90, 123014), with Pythia 8 from 50 GeV up.
//! As in naima, all protons above the threshold meet the gas at the speed of light.
//! Energies here are in GeV, and `kinetic` is the proton's.

use crate::base::units::{GEV, HYDROGEN_PER_GRAM, LIGHT_SPEED, MILLIBARN};
use crate::physics::cosmic_rays::{PION_THRESHOLD, inelastic_cross_section, kinetic_energy};
use std::f64::consts::PI;

const PROTON: f64 = 0.938_272_088;
const PION: f64 = 0.134_976_6;
/// Where the fit to Geant 4 gives way to that to Pythia 8.
const PYTHIA_FROM: f64 = 50.0;

/// The photons that protons of one momentum make.
pub(super) struct PionDecay {
    /// Per second, per erg and per g/cm³ of gas, at the spectrum's peak.
    peak: f64,
    /// Y of the highest photons.
    highest: f64,
    shape: GammaRayShape,
}

/// The parameters of equation 11.
#[derive(Default)]
struct GammaRayShape {
    lambda: f64,
    alpha: f64,
    beta: f64,
    gamma: f64,
}

impl PionDecay {
    pub(super) fn new(momentum: f64) -> Self {
        let kinetic = PROTON * kinetic_energy(momentum);
        if kinetic <= PION_THRESHOLD * (1.0 + 1e-6) {
            return Self { peak: 0.0, highest: 0.0, shape: GammaRayShape::default() };
        }
        let cross_section = peak_cross_section(kinetic) * nuclear_enhancement(kinetic) / GEV;
        // The highest photons' Y is the fastest pion's energy.
        Self {
            peak: HYDROGEN_PER_GRAM * LIGHT_SPEED * cross_section,
            highest: fastest_pion(kinetic),
            shape: GammaRayShape::new(kinetic),
        }
    }

    /// Per second, per erg and per g/cm³ of gas, at an `energy` in erg (equations 8, 9 and 11).
    pub(super) fn photons(&self, energy: f64) -> f64 {
        let photon = energy / GEV;
        let y = photon + PION * PION / (4.0 * photon);
        if y >= self.highest {
            return 0.0;
        }
        let x = ((y - PION) / (self.highest - PION)).max(0.0);
        let GammaRayShape { lambda, alpha, beta, gamma } = self.shape;
        self.peak * (1.0 - x.powf(alpha)).powf(beta) / (1.0 + x * self.highest / (lambda * PION)).powf(gamma)
    }
}

impl GammaRayShape {
    /// Table V.
    fn new(kinetic: f64) -> Self {
        let above_one = (kinetic - 1.0).max(0.0) / PROTON;
        let mu = 1.25 * above_one.powf(1.25) * (-1.25 * above_one).exp();
        let shape = |lambda, alpha, beta, gamma| Self { lambda, alpha, beta, gamma };
        match kinetic {
            ..=1.0 => shape(1.0, 1.0, 3.29 - 0.2 * (kinetic / PROTON).powf(-1.5), 0.0),
            ..=4.0 => shape(3.0, 1.0, mu + 2.45, mu + 1.45),
            ..=20.0 => shape(3.0, 1.0, 1.5 * mu + 4.95, mu + 1.5),
            ..=PYTHIA_FROM => shape(3.0, 0.5, 4.2, 1.0),
            _ => shape(3.5, 0.5, 4.0, 1.0),
        }
    }
}

/// √s.
fn collision_energy(kinetic: f64) -> f64 {
    (2.0 * PROTON * (kinetic + 2.0 * PROTON)).sqrt()
}

/// The highest energy and momentum of a pion in the collision's own frame.
fn pion_in_collision(kinetic: f64) -> (f64, f64) {
    let total = collision_energy(kinetic);
    let energy = (2.0 * PROTON * kinetic + PION * PION) / (2.0 * total);
    (energy, (energy * energy - PION * PION).max(0.0).sqrt())
}

/// That energy in the gas's frame (equation 10).
fn fastest_pion(kinetic: f64) -> f64 {
    let (energy, momentum) = pion_in_collision(kinetic);
    let boost = (kinetic + 2.0 * PROTON) / collision_energy(kinetic);
    boost * energy + (boost * boost - 1.0).sqrt() * momentum
}

/// The cross-section in cm² for making neutral pions, times their number (equations 2 to 7, table IV).
fn pion_cross_section(kinetic: f64) -> f64 {
    let multiplicity = match kinetic {
        ..2.0 => return (one_pion(kinetic) + two_pions(kinetic)) * MILLIBARN,
        ..5.0 => {
            let excess = (kinetic - PION_THRESHOLD) / PROTON;
            -6e-3 + 0.237 * excess - 0.023 * excess * excess
        }
        ..PYTHIA_FROM => many_pions(kinetic, [0.728, 0.596, 0.491, 0.2503, 0.117]),
        _ => many_pions(kinetic, [0.652, 0.0016, 0.488, 0.1928, 0.483]),
    };
    multiplicity * inelastic_cross_section(kinetic)
}

/// In millibarn, through a resonance of Breit and Wigner's form.
fn one_pion(kinetic: f64) -> f64 {
    const MASS: f64 = 1.1883;
    const WIDTH: f64 = 0.2264;
    let gamma = MASS * MASS.hypot(WIDTH);
    let norm = 8f64.sqrt() * MASS * WIDTH * gamma / (PI * (MASS * MASS + gamma).sqrt());
    let detuning = (collision_energy(kinetic) - PROTON).powi(2) - MASS * MASS;
    let resonance = PROTON * norm / (detuning * detuning + (MASS * WIDTH).powi(2));
    let (_, momentum) = pion_in_collision(kinetic);
    let eta = momentum / PION;
    7.66e-3 * eta.powf(1.95) * (1.0 + eta + eta.powi(5)) * resonance.powf(1.86)
}

/// In millibarn.
fn two_pions(kinetic: f64) -> f64 {
    if kinetic < 0.56 { 0.0 } else { 5.7 / (1.0 + (-9.3 * (kinetic - 1.4)).exp()) }
}

fn many_pions(kinetic: f64, [a1, a2, a3, a4, a5]: [f64; 5]) -> f64 {
    let xi = (kinetic - 3.0) / PROTON;
    a1 * xi.powf(a4) * (1.0 + (-a2 * xi.powf(a5)).exp()) * (1.0 - (-a3 * xi.powf(0.25)).exp())
}

/// A_max in cm²/GeV (equation 12, table VII).
fn peak_cross_section(kinetic: f64) -> f64 {
    let [b1, b2, b3] = match kinetic {
        ..1.0 => return 5.9 * pion_cross_section(kinetic) / fastest_pion(kinetic),
        ..5.0 => [9.53, 0.52, 0.054],
        ..PYTHIA_FROM => [9.13, 0.35, 9.7e-3],
        _ => [9.06, 0.3795, 0.01105],
    };
    let ln_theta = (kinetic / PROTON).ln();
    b1 * (ln_theta * (b3 * ln_theta - b2)).exp() * pion_cross_section(kinetic) / PROTON
}

/// What heavier nuclei add, in the gas and among the cosmic rays, with the Sun's neighbourhood's abundances
/// (section IV). The fit diverges at the threshold, so it is held at its value at 1 GeV, as naima does.
fn nuclear_enhancement(kinetic: f64) -> f64 {
    let inelastic = inelastic_cross_section(kinetic.max(1.0));
    let growth = 1.0 + (inelastic / inelastic_cross_section(1e3)).max(1.0).ln();
    1.37 + (0.29 + 0.1) * 10.0 * PI * MILLIBARN * growth / inelastic
}
