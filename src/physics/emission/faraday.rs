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

/// The variance of that depth times that area, if its field has this mean `square` along the line of sight, and turns at
/// random after each `coherence_length`.
pub(crate) fn faraday_variance(gas: &Gas, square: f64, coherence_length: f64, redshift: f64) -> f64 {
    faraday_depth(gas, DVec3::Z, redshift).powi(2) * square * coherence_length * gas.density / gas.mass
}

/// Of some gas along one line of sight, in rad/m².
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FaradayDepth {
    pub mean: f64,
    /// Within the beam, by the field below the resolution.
    pub variance: f64,
}

impl FaradayDepth {
    /// What is left of the Q and U that pass through it (Burn 1966).
    #[inline]
    pub(crate) fn pass(self, stokes: DVec2, wavelength_squared: f64) -> DVec2 {
        let turned = DVec2::from_angle(2.0 * self.mean * wavelength_squared).rotate(stokes);
        if self.variance > 0.0 { turned * (-2.0 * self.variance * wavelength_squared.powi(2)).exp() } else { turned }
    }

    /// The same for those that it has `emitted` evenly (Sokoloff et al. 1998, eq. 34).
    #[inline]
    pub(crate) fn emerge(self, emitted: DVec2, wavelength_squared: f64) -> DVec2 {
        let exponent = 2.0 * wavelength_squared * DVec2::new(self.variance * wavelength_squared, -self.mean);
        if exponent.length_squared() < 1e-14 {
            return emitted;
        }
        let inverse = DVec2::new(exponent.x, -exponent.y) / exponent.length_squared();
        inverse.rotate(emitted - self.pass(emitted, wavelength_squared))
    }
}

#[cfg(test)]
mod tests {
    use super::{DVec2, FaradayDepth};
    use crate::base::math::{assert_small, generator};
    use rand::RngExt;
    use rand_distr::StandardNormal;

    #[test]
    fn a_slab_and_a_screen_are_the_means_over_lines_through_random_cells() {
        let (slab, cells, lines) = (FaradayDepth { mean: 9.0, variance: 150.0 }, 100, 5000);
        let mut random = generator(9, 0);
        for wavelength_squared in [0.02, 0.05, 0.09] {
            let (mut emerging, mut passing) = (DVec2::ZERO, DVec2::ZERO);
            for _ in 0..lines {
                let mut depth = 0.0;
                for _ in 0..cells {
                    let turn = random.sample::<f64, _>(StandardNormal) * (slab.variance / f64::from(cells)).sqrt();
                    depth += slab.mean / f64::from(cells) + turn;
                    emerging += DVec2::from_angle(2.0 * depth * wavelength_squared) / f64::from(cells * lines);
                }
                passing += DVec2::from_angle(2.0 * depth * wavelength_squared) / f64::from(lines);
            }
            assert_small(slab.emerge(DVec2::X, wavelength_squared).distance(emerging), 0.025);
            assert_small(slab.pass(DVec2::X, wavelength_squared).distance(passing), 0.025);
        }
    }
}
