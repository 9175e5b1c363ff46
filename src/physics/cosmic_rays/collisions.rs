//! How fast collisions with the gas slow a cosmic ray. Rates are −dp/dt in 1/s, and densities those of free electrons.

use super::Species;
use crate::base::units::{
    ELECTRON_CHARGE, ELECTRON_MASS, ELECTRON_RADIUS, ELECTRONS_PER_GRAM, GEV, HELIUM_PER_GRAM, HYDROGEN_PER_GRAM,
    LIGHT_SPEED, MILLIBARN, PROTON_MASS, REDUCED_PLANCK, THOMSON_CROSS_SECTION,
};
use std::f64::consts::{LN_2, PI};

/// The kinetic energy in GeV above which a proton can make a pion.
pub(crate) const PION_THRESHOLD: f64 = 0.279_661_84;
/// The share of its kinetic energy that a proton loses in an inelastic collision.
const INELASTICITY: f64 = 0.5;

/// γ − 1, the true kinetic energy in m c².
pub(crate) fn kinetic_energy(momentum: f64) -> f64 {
    momentum * momentum / (1.0 + (1.0 + momentum * momentum).sqrt())
}

/// Between two protons, in cm², at a `kinetic` energy in GeV (Kafexhiu et al. 2014, equation 1).
pub(crate) fn inelastic_cross_section(kinetic: f64) -> f64 {
    let excess = (kinetic / PION_THRESHOLD).ln().max(0.0);
    (30.7 - 0.96 * excess + 0.18 * excess * excess) * (1.0 - (-1.9 * excess).exp()).powi(3) * MILLIBARN
}

/// The losses at one momentum, in 1 cm⁻³.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct CollisionRates {
    pub momentum: f64,
    /// v/c.
    pub speed: f64,
    /// The Coulomb rate is the product of these two.
    coulomb_factor: f64,
    coulomb_logarithm: f64,
    /// Bremsstrahlung or hadronic losses, whose energy leaves the gas.
    pub radiative: f64,
}

impl CollisionRates {
    pub(crate) fn new(species: Species, momentum: f64) -> Self {
        let gamma = momentum.hypot(1.0);
        let speed = momentum / gamma;
        let kinetic = kinetic_energy(momentum);
        let plasma_frequency = (4.0 * PI / ELECTRON_MASS).sqrt() * ELECTRON_CHARGE;
        let per_plasmon = Species::Electrons.rest_energy() / (REDUCED_PLANCK * plasma_frequency);
        let electron_factor = 1.5 * THOMSON_CROSS_SECTION * LIGHT_SPEED / (speed * speed);
        // Both Coulomb rates are Gould's (1972).
        match species {
            Species::Electrons => Self {
                momentum,
                speed,
                coulomb_factor: electron_factor,
                coulomb_logarithm: (per_plasmon * speed * kinetic.sqrt()).ln()
                    - (0.5 * speed * speed + 1.0 / gamma) * LN_2
                    + 0.5
                    + (0.25 * kinetic / gamma).powi(2),
                radiative: bremsstrahlung(gamma),
            },
            Species::Protons => Self {
                momentum,
                speed,
                coulomb_factor: electron_factor * ELECTRON_MASS / PROTON_MASS,
                coulomb_logarithm: (2.0 * per_plasmon * speed * momentum).ln() - 0.5 * speed * speed,
                radiative: hadronic(kinetic),
            },
        }
    }

    /// The Coulomb rate over the density, in gas of this ln density. The formula fails where its logarithm nears 0.
    #[inline]
    pub(crate) fn coulomb(&self, ln_density: f64) -> f64 {
        self.coulomb_factor * (self.coulomb_logarithm - 0.5 * ln_density).max(1.0)
    }
}

/// In ionised gas (Blumenthal & Gould 1970). It holds for γ ≫ 1, and is negligible elsewhere.
fn bremsstrahlung(gamma: f64) -> f64 {
    let fine_structure = ELECTRON_CHARGE * ELECTRON_CHARGE / (REDUCED_PLANCK * LIGHT_SPEED);
    let targets = (HYDROGEN_PER_GRAM + 3.0 * HELIUM_PER_GRAM) / ELECTRONS_PER_GRAM;
    8.0 * fine_structure * ELECTRON_RADIUS.powi(2) * LIGHT_SPEED * targets * gamma * ((2.0 * gamma).ln() - 1.0 / 3.0)
}

/// A continuous loss, with each nucleon of the gas as a target.
fn hadronic(kinetic: f64) -> f64 {
    let nucleons = 1.0 / (PROTON_MASS * ELECTRONS_PER_GRAM);
    let cross_section = inelastic_cross_section(kinetic * Species::Protons.rest_energy() / GEV);
    nucleons * cross_section * LIGHT_SPEED * INELASTICITY * kinetic
}
