//! Turbulence below the resolution. Energies are per gram, in cgs.
//!
//! Isotropic turbulence has the pressure of a gas with γ = 5/3, so the solver needs no term for it: it is a part of a
//! particle's internal energy. Eddies of the size L and the speed δv = √(2k) hand down the power δv³/2L.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Turbulence {
    /// L.
    pub eddy_size: f64,
    /// Of a shock's dissipated energy.
    pub shock_share: f64,
}

impl Turbulence {
    /// At most this share of the internal energy is turbulent. More would be supersonic, and is heat at once.
    pub(crate) const MOST_SHARE: f64 = 0.5;

    /// Of turbulence that starts with this `energy`, and is not fed.
    pub(crate) fn cascade(&self, energy: f64) -> Cascade {
        Cascade { energy, rate: (2.0 * energy).sqrt() / (2.0 * self.eddy_size) }
    }
}

/// Turbulence that decays freely: k = k₀/(1 + `rate` t)².
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cascade {
    /// k₀.
    pub energy: f64,
    rate: f64,
}

impl Cascade {
    pub(crate) fn energy_at(&self, time: f64) -> f64 {
        self.mean_energy([time; 2])
    }

    /// Between two times.
    pub(crate) fn mean_energy(&self, [start, end]: [f64; 2]) -> f64 {
        self.energy / ((1.0 + self.rate * start) * (1.0 + self.rate * end))
    }

    /// −dk/dt between two times, which may be the same.
    pub(crate) fn mean_power(&self, times: [f64; 2]) -> f64 {
        let [first, last] = times.map(|time| 1.0 + self.rate * time);
        self.energy * self.rate * (first + last) / (first * last).powi(2)
    }
}

#[cfg(test)]
mod tests {
    use super::Turbulence;
    use crate::base::math::{assert_near, integrate};

    const TURBULENCE: Turbulence = Turbulence { eddy_size: 3.0, shock_share: 0.0 };

    #[test]
    fn the_power_is_that_of_the_eddies_at_any_time() {
        let cascade = TURBULENCE.cascade(8.0);
        for time in [0.0, 0.4, 7.0] {
            assert_near(cascade.mean_power([time; 2]), (2.0 * cascade.energy_at(time)).powf(1.5) / 6.0, 1e-14);
        }
    }

    #[test]
    fn the_means_are_those_of_the_decay() {
        let cascade = TURBULENCE.cascade(8.0);
        assert_near(
            cascade.mean_energy([1.0, 5.0]),
            integrate(|time| cascade.energy_at(time), 1.0, 5.0, 400) / 4.0,
            1e-9,
        );
        assert_near(cascade.mean_power([1.0, 5.0]), (cascade.energy_at(1.0) - cascade.energy_at(5.0)) / 4.0, 1e-14);
    }
}
