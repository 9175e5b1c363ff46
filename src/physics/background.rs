//! The expansion of a flat universe of matter and a cosmological constant, and the growth of small perturbations in it.

use crate::base::math::{find_root, integrate};
use crate::base::units::{GRAVITATIONAL_CONSTANT, KM, MPC};
use std::f64::consts::PI;

/// The supercomoving time starts at this expansion factor.
const EARLIEST: f64 = 1e-4;

/// Times are in s, and `a` is the expansion factor 1/(1 + z).
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Background {
    /// h.
    pub hubble_param: f64,
    pub omega_matter: f64,
}

impl Background {
    pub(crate) fn hubble_constant(&self) -> f64 {
        100.0 * self.hubble_param * KM / MPC
    }

    pub(crate) fn omega_lambda(&self) -> f64 {
        1.0 - self.omega_matter
    }

    /// H/H₀.
    fn relative_hubble_rate(&self, a: f64) -> f64 {
        (self.omega_matter / a.powi(3) + self.omega_lambda()).sqrt()
    }

    pub(crate) fn hubble_rate(&self, a: f64) -> f64 {
        self.hubble_constant() * self.relative_hubble_rate(a)
    }

    /// Of matter, today.
    pub(crate) fn mean_density(&self) -> f64 {
        3.0 * self.omega_matter * self.hubble_constant().powi(2) / (8.0 * PI * GRAVITATIONAL_CONSTANT)
    }

    /// Since the big bang.
    pub(crate) fn time_at(&self, a: f64) -> f64 {
        let root = self.omega_lambda().sqrt().max(1e-10);
        (root * (a.powi(3) / self.omega_matter).sqrt()).asinh() / (1.5 * root * self.hubble_constant())
    }

    pub(crate) fn time_at_redshift(&self, redshift: f64) -> f64 {
        self.time_at(1.0 / (1.0 + redshift))
    }

    pub(crate) fn expansion_at(&self, time: f64) -> f64 {
        let root = self.omega_lambda().sqrt().max(1e-10);
        (self.omega_matter * ((1.5 * root * self.hubble_constant() * time).sinh() / root).powi(2)).cbrt()
    }

    /// Without the last digits, so that a redshift comes back from its time as it was typed.
    pub(crate) fn redshift_at(&self, time: f64) -> f64 {
        ((1.0 / self.expansion_at(time) - 1.0) * 1e10).round() / 1e10 + 0.0
    }

    /// τ = ∫ dt/a², the time in which the comoving equations look like static ones (Martel & Shapiro 1998).
    pub(crate) fn supercomoving_time_at(&self, a: f64) -> f64 {
        let matter = self.omega_matter.sqrt();
        // The difference from a universe without Λ is smooth in √a.
        let shortfall = |root: f64| {
            (1.0 / matter - 1.0 / (self.omega_matter + self.omega_lambda() * root.powi(6)).sqrt()) / (root * root)
        };
        let of_matter = (1.0 / EARLIEST.sqrt() - 1.0 / a.sqrt()) / matter;
        2.0 * (of_matter - integrate(shortfall, 0.0, a.sqrt(), 32)) / self.hubble_constant()
    }

    pub(crate) fn expansion_at_supercomoving_time(&self, supercomoving_time: f64) -> f64 {
        find_root(|ln_a| self.supercomoving_time_at(ln_a.exp()) - supercomoving_time, EARLIEST.ln(), 1.0).exp()
    }

    /// The growing mode, which is `a` at early times (Heath 1977).
    pub(crate) fn growth(&self, a: f64) -> f64 {
        let integral = integrate(
            |root| 2.0 * root / (root * root * self.relative_hubble_rate(root * root)).powi(3),
            0.0,
            a.sqrt(),
            64,
        );
        2.5 * self.omega_matter * self.relative_hubble_rate(a) * integral
    }

    /// f = d ln D/d ln a.
    pub(crate) fn growth_rate(&self, a: f64) -> f64 {
        self.omega_matter / (a.powi(3) * self.relative_hubble_rate(a).powi(2)) * (2.5 * a / self.growth(a) - 1.5)
    }
}

#[cfg(test)]
mod tests {
    use super::Background;
    use crate::base::math::{assert_near, assert_small, integrate};
    use crate::base::units::GYR;

    const USUAL: Background = Background { hubble_param: 0.7, omega_matter: 0.3 };
    const BOTH: [Background; 2] = [USUAL, Background { omega_matter: 1.0, ..USUAL }];

    #[test]
    fn the_age_is_that_of_astropy() {
        assert_small(USUAL.time_at(1.0) / GYR - 13.46698, 1e-5);
    }

    /// Eisenstein (1997).
    #[test]
    fn the_growth_and_its_rate_are_the_known_ones() {
        assert_small(USUAL.growth(1.0) - 0.7790, 5e-5);
        assert_small(USUAL.growth_rate(1.0) - 0.5128, 5e-5);
    }

    #[test]
    fn supercomoving_time_is_the_integral_of_time_over_a_squared() {
        for universe in BOTH {
            let [early, late] = [0.1, 0.9].map(|a| universe.time_at(a));
            let span = integrate(|time| universe.expansion_at(time).powi(-2), early, late, 4000);
            assert_near(universe.supercomoving_time_at(0.9) - universe.supercomoving_time_at(0.1), span, 1e-9);
        }
    }

    #[test]
    fn both_kinds_of_time_give_back_the_expansion() {
        for universe in BOTH {
            assert_near(universe.expansion_at_supercomoving_time(universe.supercomoving_time_at(0.9)), 0.9, 1e-12);
            assert_eq!([0.0, 0.2, 49.0].map(|z| universe.redshift_at(universe.time_at_redshift(z))), [0.0, 0.2, 49.0]);
        }
    }
}
