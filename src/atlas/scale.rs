//! The scale of a merger. Gas and gravity have none of their own, so its mass and its redshift only change the units.

use crate::base::math::sphere_radius;
use crate::base::units::{KPC, SOLAR_MASS};
use crate::setup::halo_critical_density;

#[derive(Clone, Copy, Debug)]
pub(crate) struct MergerScale {
    /// M200 of both haloes, in solar masses.
    pub mass: f64,
    pub redshift: f64,
    /// The factors on the atlas's densities, lengths and times.
    pub density: f64,
    pub length: f64,
    pub time: f64,
}

impl MergerScale {
    /// That of the atlas's own runs.
    pub(crate) const ATLAS: Self = Self { mass: 1e15, redshift: 0.0, density: 1.0, length: 1.0, time: 1.0 };

    pub(crate) fn new(mass: f64, redshift: f64) -> Self {
        let density = halo_critical_density(redshift) / halo_critical_density(0.0);
        Self { redshift, density, time: density.powf(-0.5), ..Self::ATLAS }.with_mass(mass)
    }

    pub(crate) fn with_mass(self, mass: f64) -> Self {
        Self { mass, length: (mass / Self::ATLAS.mass / self.density).cbrt(), ..self }
    }

    pub(crate) fn speed(&self) -> f64 {
        self.length / self.time
    }

    /// In kpc, of one halo with the whole mass.
    pub(crate) fn r200(&self) -> f64 {
        self.length * sphere_radius(Self::ATLAS.mass * SOLAR_MASS / (200.0 * halo_critical_density(0.0))) / KPC
    }
}
