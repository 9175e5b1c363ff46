//! Choosing each kernel's grid, and its stencil there.
//!
//! The cells of level l are 2^l pixels wide.

use super::Disc;
use super::footprint::{Footprint, KernelProjection, NARROW, STENCIL, WIDEST};
use crate::base::math::lanes::{Isa, Vectorised};
use crate::base::math::whole_and_rest;
use glam::DVec2;

/// Cells around each grid, so that a stencil which touches it needs no clipping.
pub(super) const MARGIN: usize = STENCIL + 2;
pub(super) const LEVELS: usize = 48;
const LANES: usize = 8;

/// One particle's stencil on its grid.
#[derive(Clone, Copy, Default)]
pub(super) struct Placed {
    pub index: u32,
    /// [`LEVELS`] if the particle cannot reach the map.
    pub level: u32,
    pub corner: [u32; 2],
    pub footprint: Footprint,
}

#[derive(Clone, Copy)]
pub(super) struct Placer {
    /// In pixels.
    shape: [f64; 2],
    /// The squared radius of a kernel whose variance is a quarter of a cell.
    blur: f64,
    /// One over the squared radius, with that blur, from which on kernels go to the second level.
    per_widest_square: f64,
}

impl Placer {
    pub(super) fn new(shape: [usize; 2], projection: &KernelProjection) -> Self {
        let blur = 0.25 / projection.variance;
        let per_widest_square = 1.0 / (f64::from(WIDEST * WIDEST) + blur);
        Self { shape: shape.map(|pixels| pixels as f64), blur, per_widest_square }
    }

    /// The `discs` are numbered from the `first` on. Each step is taken for all of them, so that it vectorises.
    #[inline(always)]
    fn place(self, first: usize, discs: &[Disc; LANES]) -> [Placed; LANES] {
        let mut levels = [0; LANES];
        let [mut per_pixels, mut radii, mut insets] = [[0.0; LANES]; 3];
        for (lane, &Disc { radius, .. }) in discs.iter().enumerate() {
            // A pixel adds 1/12 to the variance, and refining from level l adds (4^l − 1)/4.
            let square = radius * radius + self.blur * (4.0 / 3.0);
            let doublings = ((square * self.per_widest_square).to_bits() >> 52).saturating_sub(1021);
            levels[lane] = (doublings / 2).min(LEVELS as u64);
            per_pixels[lane] = f64::from_bits((1023 - levels[lane]) << 52);
            let narrowed = (square * per_pixels[lane] * per_pixels[lane] - self.blur).sqrt();
            let is_narrow = radius < f64::from(NARROW);
            radii[lane] = if is_narrow { radius } else { narrowed };
            insets[lane] = if is_narrow { -1e-6 } else { 0.5 };
        }
        let mut corners = [[0; LANES]; 2];
        let mut centres = [[0.0; LANES]; 2];
        for axis in 0..2 {
            for lane in 0..LANES {
                let centre = discs[lane].centre[axis] * per_pixels[lane] + MARGIN as f64;
                let reach = centre - radii[lane] + insets[lane];
                let (cell, rest) = whole_and_rest(reach);
                let edge = reach - rest;
                let fits = (edge >= 0.0) & (edge < self.shape[axis] * per_pixels[lane] + (2 * MARGIN - STENCIL) as f64);
                levels[lane] = if fits { levels[lane] } else { LEVELS as u64 };
                corners[axis][lane] = cell as u32;
                centres[axis][lane] = centre - edge;
            }
        }
        let mut placed = [Placed::default(); LANES];
        for lane in 0..LANES {
            let centre = DVec2::new(centres[0][lane], centres[1][lane]);
            placed[lane] = Placed {
                index: (first + lane) as u32,
                level: levels[lane] as u32,
                corner: [corners[0][lane], corners[1][lane]],
                footprint: Footprint::new(centre, radii[lane], insets[lane] < 0.0),
            };
        }
        placed
    }
}

/// Fills `placed` for some `discs`, which are numbered from the `first` on.
pub(super) struct Placing<'a> {
    pub placer: Placer,
    pub first: usize,
    pub discs: &'a [Disc],
    pub placed: &'a mut [Placed],
}

impl Vectorised for Placing<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Isa>(self, _: S) {
        let (discs, last_discs) = self.discs.as_chunks();
        let (placed, last_placed) = self.placed.as_chunks_mut();
        for (block, (placed, discs)) in placed.iter_mut().zip(discs).enumerate() {
            *placed = self.placer.place(self.first + block * LANES, discs);
        }
        let mut padded = [Disc { centre: DVec2::ZERO, radius: 0.0 }; LANES];
        padded[..last_discs.len()].copy_from_slice(last_discs);
        let last = self.placer.place(self.first + discs.len() * LANES, &padded);
        last_placed.copy_from_slice(&last[..last_discs.len()]);
    }
}
