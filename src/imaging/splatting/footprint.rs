//! A kernel seen in projection, and its weights on a stencil of cells.

use crate::base::math::kernel::Kernel;
use crate::base::math::lanes::{Isa, Lanes};
use crate::base::math::{LookupTable, fit_polynomial, integrate, whole_and_rest};
use glam::DVec2;
use std::f64::consts::PI;

/// The cells along each side of a stencil.
pub(super) const STENCIL: usize = 16;
/// The columns that a small kernel uses.
pub(super) const HALF_STENCIL: usize = 8;
/// The widest support radius, in cells, that a stencil holds.
pub(super) const WIDEST: f32 = 8.0;
/// Kernels narrower than this many cells are integrated over each cell, not sampled at its centre.
pub(super) const NARROW: f32 = 2.5;
/// Kernels narrower than this go whole into one cell, so that a point source stays a point.
const POINT: f32 = 0.1;
/// Of a stencil's cells.
const EDGES: [f32; STENCIL + 1] =
    [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 11.0, 12.0, 13.0, 14.0, 15.0, 16.0];

/// A kernel on its stencil.
#[derive(Clone, Copy, Default)]
pub(super) struct Footprint {
    /// The centre from the stencil's corner, and the radius, in cells.
    x: f32,
    y: f32,
    radius: f32,
    /// Its rows, plus [`FIRST_NARROW`](Self::FIRST_NARROW) for a narrow kernel.
    kind: u32,
}

impl Footprint {
    const FIRST_NARROW: u32 = STENCIL as u32 + 1;
    pub(super) const KINDS: usize = Self::FIRST_NARROW as usize + HALF_STENCIL;

    #[inline(always)]
    pub(super) fn new(centre: DVec2, radius: f64, is_narrow: bool) -> Self {
        // A narrow kernel counts in each cell that it touches, and a wide one in those whose centres it covers.
        let (rows, _) = whole_and_rest(centre.y + radius + if is_narrow { 1.01 } else { 0.5 });
        let kind = (rows as u32).min(STENCIL as u32) + if is_narrow { Self::FIRST_NARROW } else { 0 };
        Self { x: centre.x as f32, y: centre.y as f32, radius: radius as f32, kind }
    }

    #[inline(always)]
    fn is_narrow(self) -> bool {
        self.kind >= Self::FIRST_NARROW
    }

    #[inline(always)]
    pub(super) fn rows(self) -> usize {
        (self.kind - if self.is_narrow() { Self::FIRST_NARROW } else { 0 }) as usize
    }

    #[inline(always)]
    pub(super) fn columns(self) -> usize {
        if self.rows() < HALF_STENCIL { HALF_STENCIL } else { STENCIL }
    }

    /// Those of one kind take the same steps to weigh.
    #[inline]
    pub(super) fn kind(self) -> usize {
        self.kind as usize
    }
}

/// The weights of one particle, not yet normalised.
#[repr(align(64))]
pub(super) struct Stencil(pub [[f32; STENCIL]; STENCIL]);

#[derive(Clone)]
pub(crate) struct KernelProjection {
    /// The share of the kernel below a plane at q from its centre.
    below: LookupTable,
    /// Beyond a plane at 1 − rest, that share is rest⁶ times this polynomial in rest, to 1e-4.
    tail: [f32; 7],
    /// The column density is rest⁴ times this polynomial in rest = 1 − q², to a few parts in a thousand of its peak.
    column: [f32; 5],
    /// ⟨x²⟩/H².
    pub(in crate::imaging) variance: f64,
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
        let below = LookupTable::integral(-1.0, 1.0, 201, |q| sheet(q) / total);
        let rests = (1..=50).map(|index| f64::from(index) / 50.0);
        let tails = rests.map(|rest| (rest, below.at(rest - 1.0) / rest.powi(6), rest.powi(-4)));
        Self {
            tail: fit_polynomial(tails)
                .map_or([0.5, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0], |fit| fit.map(|term| term.0 as f32)),
            below,
            column: fit_polynomial(points).map_or([1.0, 0.0, 0.0, 0.0, 0.0], |fit| fit.map(|term| term.0 as f32)),
            variance: integrate(|q| q * q * sheet(q), -1.0, 1.0, 40),
        }
    }

    /// ∫ W dz for H = 1, at q from the centre.
    pub(crate) fn column_density(kernel: Kernel, q: f64) -> f64 {
        2.0 * kernel.norm() * integrate(|z| kernel.shape(q.hypot(z)), 0.0, (1.0 - q * q).max(0.0).sqrt(), 24)
    }

    /// The share of a kernel that lies between two planes, at these distances from its centre.
    #[inline(always)]
    pub(crate) fn share_between(&self, low: f64, high: f64, support: f64) -> f64 {
        if low <= -support && high >= support { 1.0 } else { self.share_of_part(low, high, support) }
    }

    fn share_of_part(&self, low: f64, high: f64, support: f64) -> f64 {
        let below = |distance: f64| {
            if distance.abs() >= support { f64::from(distance > 0.0) } else { self.below.at(distance / support) }
        };
        (below(high) - below(low)).max(0.0)
    }

    /// Fills the rows and columns of the stencil that the `footprint` uses. Returns the sum of their weights.
    #[inline(always)]
    pub(super) fn weigh<S: Isa>(&self, isa: S, stencil: &mut Stencil, footprint: Footprint) -> f32 {
        let Footprint { x, y, radius, .. } = footprint;
        let rows = &mut stencil.0[..footprint.rows()];
        if footprint.is_narrow() {
            self.integrate(isa, rows, [x, y, radius])
        } else if footprint.columns() == STENCIL {
            self.sample::<S, STENCIL>(isa, rows, [x, y, radius])
        } else {
            self.sample::<S, HALF_STENCIL>(isa, rows, [x, y, radius])
        }
    }

    /// The share of the kernel below a plane at `q` from its centre.
    #[inline(always)]
    fn share_below<S: Isa>(&self, q: Lanes<S>) -> Lanes<S> {
        let rest = (q.constant(1.0) - q.abs()).positive_part();
        let cube = rest * rest * rest;
        let tail = cube * cube * rest.polynomial(self.tail).positive_part();
        q.select_below(q.constant(0.0), tail, q.constant(1.0) - tail)
    }

    /// The share of a kernel in each cell along one side of a stencil. Its `centre` counts from the stencil's corner.
    #[inline(always)]
    pub(super) fn cell_shares<S: Isa>(&self, isa: S, centre: f32, radius: f32) -> [f32; STENCIL] {
        let mut shares = [0.0; STENCIL];
        for start in (0..STENCIL).step_by(Lanes::<S>::WIDTH) {
            let lower = self.share_below((Lanes::load(isa, &EDGES[start..]) - centre) * radius.recip());
            let upper = self.share_below((Lanes::load(isa, &EDGES[start + 1..]) - centre) * radius.recip());
            (upper - lower).positive_part().store(&mut shares[start..]);
        }
        shares
    }

    /// Fills the first half of `rows` with the product of the exact marginals: the kernel is round and nearly Gaussian, and
    /// so nearly separable. Returns the sum.
    #[inline(always)]
    fn integrate<S: Isa>(&self, isa: S, rows: &mut [[f32; STENCIL]], [x, y, radius]: [f32; 3]) -> f32 {
        let inverse = if radius < POINT { 1e9 } else { 1.0 / radius };
        // The cells' lower edges across, and then up. A point on an edge goes to the cell above it.
        let mut below = [0.0; STENCIL];
        for edge in 0..HALF_STENCIL {
            below[edge] = edge as f32 - x - 2e-9;
            below[HALF_STENCIL + edge] = edge as f32 - y - 2e-9;
        }
        for start in (0..STENCIL).step_by(Lanes::<S>::WIDTH) {
            self.share_below(Lanes::load(isa, &below[start..]) * inverse).store(&mut below[start..]);
        }
        let mut across = [0.0; HALF_STENCIL];
        for cell in 0..HALF_STENCIL - 1 {
            across[cell] = (below[cell + 1] - below[cell]).max(0.0);
        }
        let mut whole_height = 0.0;
        for (row, edges) in rows.iter_mut().zip(below[HALF_STENCIL..].windows(2)) {
            let height = (edges[1] - edges[0]).max(0.0);
            whole_height += height;
            for cell in 0..HALF_STENCIL {
                row[cell] = across[cell] * height;
            }
        }
        across.iter().sum::<f32>() * whole_height
    }

    /// Fills the first `COLUMNS` cells of `rows` with the column density at their centres. Returns the sum.
    #[inline(always)]
    fn sample<S: Isa, const COLUMNS: usize>(
        &self,
        isa: S,
        rows: &mut [[f32; STENCIL]],
        [x, y, radius]: [f32; 3],
    ) -> f32 {
        let inverse = 1.0 / radius;
        let mut rooms = [0.0; STENCIL];
        let mut heights = [0.0; STENCIL];
        for cell in 0..STENCIL {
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

#[cfg(test)]
mod tests {
    use super::{DVec2, Footprint, HALF_STENCIL, Kernel, KernelProjection, STENCIL, Stencil, integrate};

    #[test]
    fn a_narrow_kernel_gives_each_row_the_mass_between_its_edges() {
        for (kernel, radius) in
            Kernel::ALL.into_iter().flat_map(|kernel| [0.3, 1.1, 2.49].map(|radius| (kernel, radius)))
        {
            let centre = DVec2::new(0.2, 0.85) + radius;
            let footprint = Footprint::new(centre, radius, true);
            let mut stencil = Stencil([[0.0; STENCIL]; STENCIL]);
            let sum = KernelProjection::new(kernel).weigh(pulp::Scalar, &mut stencil, footprint);
            let sheet =
                |q: f64| std::f64::consts::TAU * kernel.norm() * integrate(|r| r * kernel.shape(r), q.abs(), 1.0, 30);
            for (row, weights) in stencil.0.iter().enumerate().take(footprint.rows()) {
                let [low, high] = [0.0, 1.0].map(|edge| ((row as f64 + edge - centre.y) / radius).clamp(-1.0, 1.0));
                let share = f64::from(weights[..HALF_STENCIL].iter().sum::<f32>() / sum);
                assert!(
                    (share - integrate(sheet, low, high, 60)).abs() < 1e-4,
                    "{kernel:?}, {radius}, row {row}: {share}"
                );
            }
        }
    }
}
