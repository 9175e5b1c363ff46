//! A kernel seen in projection, and its weights on a patch of cells.

use crate::base::math::kernel::Kernel;
use crate::base::math::lanes::{Isa, Lanes};
use crate::base::math::{Table, fit_polynomial, integrate};
use std::f64::consts::PI;

/// The cells along each side of a patch.
pub(super) const PATCH: usize = 16;
/// The widest support radius, in cells, that a patch holds.
pub(super) const WIDEST: f32 = 8.0;
/// Kernels narrower than this many cells are integrated over each cell, not sampled at its centre.
pub(super) const NARROW: f32 = 2.5;
/// Kernels narrower than this go whole into one cell, so that a point source stays a point.
const POINT: f32 = 0.1;

/// The weights of one particle, not yet normalised.
#[repr(align(64))]
pub(super) struct Patch(pub [[f32; PATCH]; PATCH]);

#[derive(Clone)]
pub(crate) struct KernelProjection {
    /// The share of the kernel below a plane at q from its centre.
    below: Table,
    /// The column density is rest⁴ times this polynomial in rest = 1 − q², to a few parts in a thousand of its peak.
    column: [f32; 5],
    /// ⟨x²⟩/H².
    pub(super) variance: f64,
}

impl KernelProjection {
    pub(crate) fn new(kernel: Kernel) -> Self {
        let sheet = |q: f64| integrate(|r| 2.0 * PI * r * kernel.norm() * kernel.shape(r), q.abs(), 1.0, 24);
        let total = integrate(sheet, -1.0, 1.0, 200);
        // Weighting each point by rest⁴ makes this a fit to the column density itself.
        let points = (0..60).map(|index| (f64::from(index) + 0.5) / 60.0).map(|q| {
            let envelope = (1.0 - q * q).powi(4);
            (1.0 - q * q, Self::column_density(kernel, q) / envelope, 1.0 / (envelope * q.sqrt()))
        });
        Self {
            below: Table::integral(-1.0, 1.0, 201, |q| sheet(q) / total),
            column: fit_polynomial(points).map_or([1.0, 0.0, 0.0, 0.0, 0.0], |fit| fit.map(|term| term.0 as f32)),
            variance: integrate(|q| q * q * sheet(q), -1.0, 1.0, 40),
        }
    }

    /// ∫ W dz for H = 1, at q from the centre.
    pub(crate) fn column_density(kernel: Kernel, q: f64) -> f64 {
        2.0 * kernel.norm() * integrate(|z| kernel.shape(q.hypot(z)), 0.0, (1.0 - q * q).max(0.0).sqrt(), 24)
    }

    /// The share of a kernel that lies between two planes, at these distances from its centre.
    #[inline]
    pub(crate) fn share_between(&self, low: f64, high: f64, support: f64) -> f64 {
        let below = |distance: f64| {
            if distance.abs() >= support { f64::from(distance > 0.0) } else { self.below.at(distance / support) }
        };
        (below(high) - below(low)).max(0.0)
    }

    /// Fills the patch for a kernel centred at (`x`, `y`) from its corner. Returns the rows and columns that are
    /// in use, and the sum of the weights.
    #[inline(always)]
    pub(super) fn weigh<S: Isa>(
        &self,
        isa: S,
        patch: &mut Patch,
        [x, y, radius]: [f32; 3],
        is_narrow: bool,
    ) -> (usize, usize, f32) {
        let rows = ((y + radius + if is_narrow { 1.0 } else { 0.5 }) as usize).min(PATCH);
        if is_narrow {
            let radius = f64::from(if radius < POINT { 1e-9 } else { radius });
            let marginal = |centre: f32| -> [f32; 8] {
                let below: [f64; 9] = std::array::from_fn(|edge| {
                    self.share_between(f64::NEG_INFINITY, edge as f64 - f64::from(centre) - 2e-9, radius)
                });
                std::array::from_fn(|cell| (below[cell + 1] - below[cell]).max(0.0) as f32)
            };
            // The product of the exact marginals: the kernel is round and nearly Gaussian, and so nearly separable.
            let (across, up) = (marginal(x), marginal(y));
            for (row, height) in patch.0.iter_mut().zip(up).take(rows) {
                row[..8].copy_from_slice(&across.map(|width| width * height));
            }
            return (rows, 8, across.iter().sum::<f32>() * up[..rows].iter().sum::<f32>());
        }
        if x + radius <= 8.5 {
            (rows, 8, self.sample::<S, 8>(isa, &mut patch.0[..rows], [x, y, radius]))
        } else {
            (rows, PATCH, self.sample::<S, PATCH>(isa, &mut patch.0[..rows], [x, y, radius]))
        }
    }

    /// Fills the first `COLUMNS` cells of `rows` with the column density at their centres. Returns the sum.
    #[inline(always)]
    fn sample<S: Isa, const COLUMNS: usize>(&self, isa: S, rows: &mut [[f32; PATCH]], [x, y, radius]: [f32; 3]) -> f32 {
        let inverse = 1.0 / radius;
        let mut rooms = [0.0; PATCH];
        let mut heights = [0.0; PATCH];
        for cell in 0..PATCH {
            rooms[cell] = 1.0 - ((cell as f32 + 0.5 - x) * inverse).powi(2);
            heights[cell] = ((cell as f32 + 0.5 - y) * inverse).powi(2);
        }
        let mut sum = Lanes::splat(isa, 0.0);
        for (row, height) in rows.iter_mut().zip(&heights) {
            for start in (0..COLUMNS).step_by(Lanes::<S>::WIDTH) {
                let rest = (Lanes::load(isa, &rooms[start..]) - *height).positive_part();
                let square = rest * rest;
                let weight = (square * square) * rest.polynomial(self.column).positive_part();
                weight.store(&mut row[start..]);
                sum += weight;
            }
        }
        sum.sum()
    }
}
