//! The Wendland kernels (Dehnen & Aly 2012, table 1), as functions of q = r/H with H the support radius.

use super::lanes::Lanes;
use pulp::Simd;
use serde::{Deserialize, Serialize};
use std::f64::consts::PI;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Kernel {
    #[default]
    WendlandC2,
    WendlandC4,
    WendlandC6,
}

impl Kernel {
    pub(crate) const ALL: [Self; 3] = [Self::WendlandC2, Self::WendlandC4, Self::WendlandC6];

    pub(crate) fn name(self) -> &'static str {
        ["wendland_c2", "wendland_c4", "wendland_c6"][self as usize]
    }

    /// W = norm × shape/H³ integrates to 1.
    pub(crate) fn norm(self) -> f64 {
        [21.0 / 2.0, 495.0 / 32.0, 1365.0 / 64.0][self as usize] / PI
    }

    pub(crate) fn default_neighbours(self) -> usize {
        [57, 200, 295][self as usize]
    }

    /// Below this a particle's own weight dominates its density.
    pub(crate) fn fewest_neighbours(self) -> usize {
        [32, 64, 100][self as usize]
    }

    /// The norm less the bias of a particle's own weight in a glass (Dehnen & Aly 2012, eqs. 18 and 19).
    pub(crate) fn unbiased_norm(self, neighbours: f64) -> f64 {
        let (at_100, power) = [(0.0294, 0.977), (0.01342, 1.579), (0.0116, 2.236)][self as usize];
        let own_share = self.norm() * 4.0 * PI / 3.0 / neighbours;
        self.norm() / (1.0 + at_100 * (neighbours / 100.0).powf(-power) * own_share)
    }

    /// The shape, which is 1 at the centre, and its slope −d/dq.
    #[inline(always)]
    pub(crate) fn shape_and_slope<S: Simd>(self, q: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
        let q = q.min(q.constant(1.0));
        let rest = q.constant(1.0) - q;
        let square = rest * rest;
        let cube = square * rest;
        match self {
            Self::WendlandC2 => (square * square * q.polynomial([1.0, 4.0]), cube * q * 20.0),
            Self::WendlandC4 => (
                cube * cube * q.polynomial([1.0, 6.0, 35.0 / 3.0]),
                cube * square * q * q.polynomial([56.0 / 3.0, 280.0 / 3.0]),
            ),
            Self::WendlandC6 => {
                let seventh = cube * cube * rest;
                (
                    seventh * rest * q.polynomial([1.0, 8.0, 25.0, 32.0]),
                    seventh * q * q.polynomial([22.0, 154.0, 352.0]),
                )
            }
        }
    }

    pub(crate) fn shape(self, q: f64) -> f64 {
        f64::from(self.shape_and_slope(Lanes::splat(pulp::Scalar, q as f32)).0.sum())
    }

    pub(crate) fn slope(self, q: f64) -> f64 {
        f64::from(self.shape_and_slope(Lanes::splat(pulp::Scalar, q as f32)).1.sum())
    }
}

#[cfg(test)]
mod tests {
    use super::Kernel;
    use crate::base::math::integrate;
    use std::f64::consts::PI;

    #[test]
    fn kernels_integrate_to_one_and_slopes_to_the_shape() {
        for kernel in Kernel::ALL {
            let volume = integrate(|q| 4.0 * PI * q * q * kernel.shape(q), 0.0, 1.0, 100);
            assert!((volume * kernel.norm() - 1.0).abs() < 1e-5);
            assert!((integrate(|q| kernel.slope(q), 0.3, 1.2, 900) - kernel.shape(0.3)).abs() < 1e-5);
        }
    }
}
