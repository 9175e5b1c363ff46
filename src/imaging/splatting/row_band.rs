//! Adding kernels to some rows of one level's grid.

use super::footprint::{HALF_STENCIL, KernelProjection, STENCIL, Stencil};
use super::placing::Placed;
use crate::base::math::lanes::{Isa, Vectorised};
use crate::base::memory::prefetch;

/// Stencils are weighed so many at a time, so that the processor need not wait for each one's sum before it goes on.
const AT_ONCE: usize = 8;

/// Two bands' rows, and the stencils that start in the first.
pub(super) struct RowBand<'a> {
    /// Row after row; within a row, channel after channel.
    pub cells: &'a mut [f64],
    pub width: usize,
    pub channels: usize,
    /// For each column and each row of the whole grid, the share of a cell that ends up inside the map.
    pub inside: &'a [Vec<f32>; 2],
    pub projection: &'a KernelProjection,
    pub placed: &'a [Placed],
    /// For each particle, its total in each channel.
    pub values: &'a [f64],
}

impl Vectorised for RowBand<'_> {
    /// The particles that are not wholly inside the map, each with the share of it that is.
    type Output = Vec<(usize, f64)>;

    #[inline(always)]
    fn run<S: Isa>(mut self, isa: S) -> Self::Output {
        let mut stencils = [const { Stencil([[0.0; STENCIL]; STENCIL]) }; AT_ONCE];
        let mut per_weights = [0.0; AT_ONCE];
        let mut at_edges = Vec::new();
        for some in self.placed.chunks(AT_ONCE) {
            for ((placed, stencil), per_weight) in some.iter().zip(&mut stencils).zip(&mut per_weights) {
                prefetch(&self.values[placed.index as usize * self.channels]);
                *per_weight = 1.0 / f64::from(self.projection.weigh(isa, stencil, placed.footprint));
            }
            for ((placed, stencil), &per_weight) in some.iter().zip(&stencils).zip(&per_weights) {
                let weights = &stencil.0[..placed.footprint.rows()];
                self.add(placed, weights, per_weight);
                let across = &self.inside[0][placed.corner[0] as usize..][..placed.footprint.columns()];
                let up = &self.inside[1][placed.corner[1] as usize..][..weights.len()];
                if across[0] * across[across.len() - 1] * up[0] * up[up.len() - 1] != 1.0 {
                    at_edges.push((placed.index as usize, per_weight * weight_inside(weights, across, up)));
                }
            }
        }
        at_edges
    }
}

impl RowBand<'_> {
    #[inline(always)]
    fn add(
        &mut self,
        &Placed { index, corner: [left, bottom], footprint, .. }: &Placed,
        weights: &[[f32; STENCIL]],
        per_weight: f64,
    ) {
        let Self { width, channels, .. } = *self;
        for channel in 0..channels {
            let value = self.values[index as usize * channels + channel];
            if value == 0.0 {
                continue;
            }
            let cells = &mut self.cells[(bottom as usize % STENCIL * channels + channel) * width + left as usize..];
            if footprint.columns() == STENCIL {
                add_stencil::<STENCIL>(cells, channels * width, weights, value * per_weight);
            } else {
                add_stencil::<HALF_STENCIL>(cells, channels * width, weights, value * per_weight);
            }
        }
    }
}

#[inline(always)]
pub(super) fn add_stencil<const COLUMNS: usize>(
    cells: &mut [f64],
    stride: usize,
    rows: &[[f32; STENCIL]],
    factor: f64,
) {
    for (index, weights) in rows.iter().enumerate() {
        let cells = &mut cells[index * stride..][..COLUMNS];
        let weights = *weights;
        for column in 0..COLUMNS {
            cells[column] += factor * f64::from(weights[column]);
        }
    }
}

fn weight_inside(weights: &[[f32; STENCIL]], across: &[f32], up: &[f32]) -> f64 {
    let of_row = |row: &[f32; STENCIL]| row.iter().zip(across).map(|(weight, across)| weight * across).sum::<f32>();
    weights.iter().zip(up).map(|(row, up)| f64::from(up * of_row(row))).sum()
}
