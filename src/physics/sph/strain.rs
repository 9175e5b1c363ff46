//! The rate of strain, with which artificial viscosity and conduction tell a jump from a smooth compression.
//!
//! Both act on the speed at which two particles approach. In a smooth infall that is not zero, and they would heat and
//! brake the gas. So the part that both particles' velocity gradients explain is taken out (Frontiere, Raskin & Owen
//! 2017, J. Comput. Phys. 332, 160).

use crate::base::math::lanes::{Isa, Lanes, Vectors};
use crate::base::math::shuffle::{AlignedRow, Columns, Row};
use glam::{Mat3, Vec3, Vec3Swizzles};

// A row holds ∂v_i/∂x_i for x, y and z, then ∂v_i/∂x_j + ∂v_j/∂x_i for xy, yz and zx, and then two zeros.
const STRETCH: usize = 0;
const SHEAR: usize = 3;

/// Of a velocity whose derivative along axis k is column k of the `gradient`.
#[inline]
pub(super) fn strain_row(Mat3 { x_axis: x, y_axis: y, z_axis: z }: Mat3) -> Row {
    [x.x, y.y, z.z, x.y + y.x, y.z + z.y, z.x + x.z, 0.0, 0.0]
}

pub(super) fn divergence(strain: &Row) -> f32 {
    Vec3::from_slice(&strain[STRETCH..]).element_sum()
}

/// The rate at which a line along a unit `direction` grows.
pub(super) fn stretching(strain: &Row, direction: Vec3) -> f32 {
    Vec3::from_slice(&strain[STRETCH..]).dot(direction * direction)
        + Vec3::from_slice(&strain[SHEAR..]).dot(direction * direction.yzx())
}

/// One side of a vector of pairs.
#[derive(Clone, Copy)]
pub(super) struct Strain<S: Isa> {
    stretch: Vectors<S>,
    shear: Vectors<S>,
}

impl<S: Isa> Strain<S> {
    #[inline(always)]
    pub(super) fn own(isa: S, &AlignedRow([xx, yy, zz, xy, yz, zx, ..]): &AlignedRow) -> Self {
        Self { stretch: Vectors::splat(isa, [xx, yy, zz]), shear: Vectors::splat(isa, [xy, yz, zx]) }
    }

    #[inline(always)]
    pub(super) fn others(strains: Columns<S>) -> Self {
        Self { stretch: strains.vector(STRETCH), shear: strains.vector(SHEAR) }
    }

    /// The rate at which the line between two particles grows in a smooth flow. It is the mean of the two sides' rates
    /// where they agree, and 0 where they do not, as across a shock.
    #[inline(always)]
    pub(super) fn smooth_stretching(self, other: Self, Vectors([x, y, z]): Vectors<S>) -> Lanes<S> {
        let (squares, products) = (Vectors([x * x, y * y, z * z]), Vectors([x * y, y * z, z * x]));
        let own = self.stretch.dot(squares) + self.shear.dot(products);
        let other = other.stretch.dot(squares) + other.shear.dot(products);
        let sum = own + other;
        let van_leer = (own * other).positive_part() * 4.0 / sum.mul_add(sum, sum.constant(1e-30));
        // Van Leer's limiter itself leaves a shock too little viscosity, and the gas behind it rings.
        let squared = van_leer * van_leer;
        squared * squared * sum * 0.5
    }
}

#[cfg(test)]
mod tests {
    use super::{Mat3, Vec3, divergence, strain_row, stretching};
    use crate::base::math::{assert_small, generator};
    use rand::RngExt;

    #[test]
    fn a_row_gives_the_stretching_of_any_gradient_along_any_line() {
        let mut random = generator(3, 0);
        for _ in 0..100 {
            let gradient = Mat3::from_cols_array(&random.random());
            let direction = (Vec3::from_array(random.random()) - 0.5).normalize();
            let row = strain_row(gradient);
            assert_small(stretching(&row, direction) - direction.dot(gradient * direction), 1e-6);
            assert_small(divergence(&row) - gradient.x_axis.x - gradient.y_axis.y - gradient.z_axis.z, 1e-6);
        }
    }
}
