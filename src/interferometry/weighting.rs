//! How much each visibility counts in an image.

use super::gridder::MapGrid;
use glam::{DVec2, DVec3};
use std::f64::consts::{LN_2, PI};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Weighting {
    /// Briggs's (1995), from −2 for uniform weights to 2 for natural ones.
    pub robust: f64,
    /// The full width at half maximum of the Gaussian on the sky whose transform tapers the weights, in radians.
    pub taper: f64,
    /// Shorter baselines are left out, in wavelengths.
    pub inner_cut: f64,
}

impl Weighting {
    /// From the `natural` weights. Baselines that the pixels do not resolve get none.
    pub(super) fn weights(&self, grid: MapGrid, uvw: &[DVec3], natural: impl Iterator<Item = f32>) -> Vec<f64> {
        let is_imaged =
            |baseline: DVec2| baseline.length() >= self.inner_cut && baseline.abs().max_element() * grid.pixel < 0.5;
        let baselines = || uvw.iter().map(|baseline| baseline.truncate());
        let kept = |(baseline, weight): (DVec2, f32)| if is_imaged(baseline) { f64::from(weight) } else { 0.0 };
        let mut weights = Vec::from_iter(baselines().zip(natural).map(kept));

        // A cell is as wide as the map's longest wave. A baseline and its mirror image share one.
        let half = grid.side / 2 + 1;
        let cell = |baseline: DVec2| {
            let place = baseline * (grid.pixel * grid.side as f64).copysign(baseline.y);
            (place.y + 0.5) as usize * (2 * half + 1) + (place.x + half as f64 + 0.5) as usize
        };
        let mut densities = vec![0.0; (half + 1) * (2 * half + 1)];
        for (baseline, weight) in baselines().zip(&weights).filter(|(_, weight)| **weight > 0.0) {
            densities[cell(baseline)] += weight;
            if baseline.y.abs() * grid.pixel * (grid.side as f64) < 0.5 {
                densities[cell(baseline * DVec2::new(-1.0, 1.0))] += weight;
            }
        }
        let mean_density =
            densities.iter().map(|density| density * density).sum::<f64>() / densities.iter().sum::<f64>();
        let per_density = (5.0 * 10f64.powf(-self.robust)).powi(2) / mean_density;
        let steepness = (PI * self.taper).powi(2) / (4.0 * LN_2);
        for (baseline, weight) in baselines().zip(&mut weights).filter(|(_, weight)| **weight > 0.0) {
            *weight *= (-steepness * baseline.length_squared()).exp() / (1.0 + densities[cell(baseline)] * per_density);
        }
        weights
    }
}
