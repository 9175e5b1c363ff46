//! A magnetic field of which one part is ordered, and one is tangled below the resolution.

use glam::DVec3;

/// In gauss. Where a direction matters, z runs along the line of sight.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Field {
    pub ordered: DVec3,
    /// The rms of an isotropic part.
    pub tangled: f64,
}

impl Field {
    pub(crate) fn ordered(ordered: DVec3) -> Self {
        Self { ordered, tangled: 0.0 }
    }

    /// The rms of both parts together.
    pub(crate) fn strength(self) -> f64 {
        (self.ordered.length_squared() + self.tangled * self.tangled).sqrt()
    }

    /// The rms across the line of sight.
    pub(crate) fn across(self) -> f64 {
        (self.ordered.truncate().length_squared() + 2.0 / 3.0 * self.tangled * self.tangled).sqrt()
    }

    /// The share of an ordered field's polarisation that is left (Burn 1966; exact for α = −1).
    pub(crate) fn coherence(self) -> f64 {
        if self.tangled == 0.0 { 1.0 } else { self.ordered.truncate().length_squared() / self.across().powi(2) }
    }
}

#[cfg(test)]
mod tests {
    use super::Field;
    use glam::DVec3;
    use rand::RngExt;
    use rand_distr::StandardNormal;

    /// For α = −1, each cell emits I ∝ B_x² + B_y² and Q ∝ B_x² − B_y².
    #[test]
    fn a_sum_over_random_cells_has_the_same_intensity_and_polarisation() {
        let mut random = crate::base::math::generator(7, 0);
        let field = Field { ordered: DVec3::new(2.0, 0.0, 1.0), tangled: 3.0 };
        let mut cell =
            || field.ordered + DVec3::from_array([(); 3].map(|()| random.sample(StandardNormal))) * 3f64.sqrt();
        let cells: Vec<DVec3> = (0..100_000).map(|_| cell()).collect();
        let mean = |value: fn(&DVec3) -> f64| crate::base::math::mean(cells.iter().map(value));
        let intensity = mean(|cell| cell.x * cell.x + cell.y * cell.y);
        assert!((mean(|cell| cell.length_squared()).sqrt() / field.strength() - 1.0).abs() < 0.01);
        assert!((intensity.sqrt() / field.across() - 1.0).abs() < 0.01);
        assert!((mean(|cell| cell.x * cell.x - cell.y * cell.y) / intensity - field.coherence()).abs() < 0.01);
    }
}
