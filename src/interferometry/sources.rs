//! Compact sources, and the confusing background of faint ones.

use super::gridder::{BATCH, MapGrid};
use crate::base::math::{generator, log_spaced, quick_sin_cos};
use crate::imaging::Image;
use glam::DVec3;
use rand::RngExt;
use rand_distr::Poisson;
use rayon::prelude::{IndexedParallelIterator, ParallelIterator, ParallelSlice, ParallelSliceMut};
use rustfft::num_complex::Complex32;

/// Of a radio galaxy.
pub(crate) const USUAL_INDEX: f64 = -0.7;

/// The frequency of the counts.
const COUNTED_FREQUENCY: f64 = 1.4e9;
/// log₁₀ (S^2.5 dN/dS in Jy^1.5/sr) as a polynomial in log₁₀ (S in mJy), from 0.05 mJy to 1 Jy (Hopkins et al. 2003).
const COUNTS: [f64; 7] = [0.859, 0.508, 0.376, -0.049, -0.121, 0.057, -0.008];
const FAINTEST_COUNTED: f64 = 5e-5;
/// Below that, dN/dS goes on with this power of S, down to the faintest source.
const FAINT_SLOPE: f64 = -1.7;
const FAINTEST: f64 = 1e-6;
const BINS_PER_DECADE: usize = 20;
/// Of the random numbers of the faintest bin. No map's noise has one so high.
const FIRST_STREAM: u64 = 1 << 61;

/// A point on the sky, as one set of visibilities sees it.
pub(crate) struct PointSource {
    /// l, m and n − 1.
    pub place: DVec3,
    /// In each channel, in Jy, within the primary beam.
    pub fluxes: Vec<f64>,
}

/// Adds the sources to some `visibilities` by the direct sum. The channel changes from each to the next.
pub(crate) fn add_points(sources: &[PointSource], uvw: &[DVec3], visibilities: &mut [Complex32]) {
    visibilities.par_chunks_mut(BATCH).zip(uvw.par_chunks(BATCH)).enumerate().for_each(|(batch, (sums, uvw))| {
        let mut waves = vec![(0.0, 0.0); uvw.len()];
        for PointSource { place, fluxes } in sources {
            waves.iter_mut().zip(uvw).for_each(|(wave, baseline)| *wave = quick_sin_cos(baseline.dot(*place)));
            let fluxes = fluxes.iter().cycle().skip(batch * BATCH % fluxes.len());
            for ((sum, (sine, cosine)), flux) in sums.iter_mut().zip(&waves).zip(fluxes) {
                *sum += Complex32::new((flux * cosine) as f32, (flux * sine) as f32);
            }
        }
    });
}

/// The sources that are too faint to be subtracted.
#[derive(Clone, Copy)]
pub(crate) struct Confusion {
    /// In Jy at 1.4 GHz.
    pub brightest: f64,
}

/// dN/dS in 1/Jy/sr.
fn counts(flux: f64) -> f64 {
    let counted = flux.max(FAINTEST_COUNTED);
    let logarithm = COUNTS.iter().rev().fold(0.0, |sum, term| sum * (1e3 * counted).log10() + term);
    10f64.powf(logarithm) * counted.powf(-2.5) * (flux / counted).powf(FAINT_SLOPE)
}

impl Confusion {
    /// The flux at one `frequency` over that at an `other`.
    pub(crate) fn factor(frequency: f64, other: f64) -> f64 {
        (frequency / other).powf(USUAL_INDEX)
    }

    /// The flux at a `frequency` of each bin's sources, and their number in a steradian. Only the last bin depends on
    /// the brightest source, so that a deeper subtraction leaves the same faint ones.
    fn bins(self, frequency: f64) -> impl Iterator<Item = (f64, f64)> {
        let edges = log_spaced(FAINTEST, 1e6 * FAINTEST, 6 * BINS_PER_DECADE + 1);
        edges.clone().zip(edges.skip(1)).filter(move |(low, _)| *low < self.brightest).map(move |(low, high)| {
            let high = high.min(self.brightest);
            let flux = (low * high).sqrt();
            (flux * Self::factor(frequency, COUNTED_FREQUENCY), counts(flux) * flux * (high / low).ln())
        })
    }

    /// Of the flux in one pixel of this solid angle, in Jy².
    pub(crate) fn variance(self, frequency: f64, solid_angle: f64) -> f64 {
        self.bins(frequency).map(|(flux, number)| flux * flux * number * solid_angle).sum()
    }

    /// In Jy/pixel. Every frequency has the same sources.
    pub(crate) fn map(self, frequency: f64, grid: MapGrid, seed: u64) -> Image {
        let mut map = Image::zeros([grid.side; 2]);
        for (stream, (flux, number)) in (FIRST_STREAM..).zip(self.bins(frequency)) {
            let mut random = generator(seed, stream);
            let expected = Poisson::new(number * (grid.side as f64 * grid.pixel).powi(2));
            for _ in 0..expected.map_or(0.0, |expected| random.sample(expected)) as usize {
                let [column, row] = [(); 2].map(|()| (random.random::<f64>() * grid.side as f64) as usize);
                map.values[row * grid.side + column] += flux;
            }
        }
        map
    }
}

#[cfg(test)]
mod tests {
    use super::{Confusion, MapGrid};
    use crate::base::math::assert_near;

    /// The NVSS has 1.77 million sources above 2.5 mJy in 10.3 steradians (Condon et al. 1998).
    #[test]
    fn the_counts_give_the_sources_of_the_nvss() {
        let number = |brightest: f64| Confusion { brightest }.bins(1.4e9).map(|(_, number)| number).sum::<f64>();
        assert_near(number(1.0) - number(2.5e-3), 1.77e6 / 10.3, 0.15);
    }

    #[test]
    fn a_map_has_the_stated_variance() {
        let confusion = Confusion { brightest: 1e-4 };
        let map = confusion.map(6e8, MapGrid::about_a_pixel(200, 2e-4), 1);
        let mean = map.sum() / 4e4;
        assert_near(map.map(|flux| (flux - mean).powi(2)).sum() / 4e4, confusion.variance(6e8, 4e-8), 0.03);
    }
}
