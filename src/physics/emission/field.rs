//! A magnetic field of which one part is ordered, and one is tangled below the resolution.

use super::SynchrotronKernel;
use glam::{DMat3, DVec2, DVec3};

/// In gauss. Where a direction matters, z runs along the line of sight.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Field {
    pub ordered: DVec3,
    /// The tangled part's ⟨b_x²⟩, ⟨b_y²⟩ and ⟨b_z²⟩, and its ⟨b_x b_y⟩.
    squares: DVec3,
    product: f64,
}

impl Field {
    /// `tangled` is ⟨b_i b_j⟩.
    pub(crate) fn new(ordered: DVec3, tangled: DMat3) -> Self {
        Self { ordered, squares: tangled.diagonal().max(DVec3::ZERO), product: tangled.x_axis.y }
    }

    pub(crate) fn scaled(self, factor: f64) -> Self {
        let square = factor * factor;
        Self { ordered: self.ordered * factor, squares: self.squares * square, product: self.product * square }
    }

    /// The rms of both parts together.
    pub(crate) fn strength(self) -> f64 {
        self.strength_squared().sqrt()
    }

    pub(crate) fn strength_squared(self) -> f64 {
        self.ordered.length_squared() + self.squares.element_sum()
    }

    /// The rms across the line of sight.
    pub(crate) fn across(self) -> f64 {
        (self.ordered.truncate().length_squared() + self.squares.x + self.squares.y).sqrt()
    }

    /// The tangled part's mean square along the line of sight.
    pub(crate) fn tangled_along(self) -> f64 {
        self.squares.z
    }

    /// The strength that goes with a `kernel`.
    pub(crate) fn felt(self, kernel: SynchrotronKernel) -> f64 {
        if kernel == SynchrotronKernel::PitchAveraged { self.strength() } else { self.across() }
    }

    /// Q and U over the polarised flux that an ordered field would give (Burn 1966; exact for α = −1). The electric
    /// vector is at right angles to the field, and its angle counts from north through east, which is to the left.
    pub(crate) fn polarisation(self) -> DVec2 {
        let DVec3 { x, y, .. } = self.ordered;
        let stokes = DVec2::new(x * x + self.squares.x - y * y - self.squares.y, 2.0 * (x * y + self.product));
        stokes / self.across().powi(2).max(f64::MIN_POSITIVE)
    }
}

#[cfg(test)]
mod tests {
    use super::Field;
    use glam::{DMat3, DVec3};
    use rand::RngExt;
    use rand_distr::StandardNormal;

    /// For α = −1, each cell emits I ∝ B_x² + B_y², Q ∝ B_x² − B_y² and U ∝ 2 B_x B_y.
    #[test]
    fn a_sum_over_random_cells_has_the_same_intensity_and_polarisation() {
        let mut random = crate::base::math::generator(7, 0);
        let stretch = DMat3::from_cols_array(&[1.0, 0.8, 0.2, -0.3, 2.0, 0.5, 0.4, 0.1, 1.5]);
        let field = Field::new(DVec3::new(2.0, 0.5, 1.0), stretch * stretch.transpose());
        let mut cell = || field.ordered + stretch * DVec3::from_array([(); 3].map(|()| random.sample(StandardNormal)));
        let cells: Vec<DVec3> = (0..100_000).map(|_| cell()).collect();
        let mean = |value: fn(&DVec3) -> f64| crate::base::math::mean(cells.iter().map(value));
        let intensity = mean(|cell| cell.x * cell.x + cell.y * cell.y);
        assert!((mean(|cell| cell.length_squared()).sqrt() / field.strength() - 1.0).abs() < 0.01);
        assert!((intensity.sqrt() / field.across() - 1.0).abs() < 0.01);
        assert!((mean(|cell| cell.x * cell.x - cell.y * cell.y) / intensity - field.polarisation().x).abs() < 0.01);
        assert!((mean(|cell| 2.0 * cell.x * cell.y) / intensity - field.polarisation().y).abs() < 0.01);
    }
}
