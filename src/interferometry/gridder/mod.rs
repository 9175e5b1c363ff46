//! From a map to its visibilities, V = Σ I exp(2πi [u l + v m + w (n − 1)]), and back.
//!
//! The map is transformed once for each of some planes in w, and a visibility is interpolated in u, v and w with one
//! kernel (Ye et al. 2022; Arras et al. 2021).

mod kernel;
mod samples;
#[cfg(test)]
mod tests;

use super::transform::{Buffers, STRIP, Transform, centred, quick_length};
use crate::base::math::quick_sin_cos;
use crate::imaging::Image;
use glam::{DVec2, DVec3, Vec4, Vec4Swizzles};
use kernel::{KERNEL, OVERSAMPLING, SUPPORT};
use rayon::prelude::{IndexedParallelIterator, ParallelIterator, ParallelSlice, ParallelSliceMut};
use rustfft::FftDirection;
use rustfft::num_complex::{Complex32, Complex64};
use samples::{Planes, Sample, Samples};

/// So many visibilities are one thread's task.
pub(super) const BATCH: usize = 4096;

/// A square map in the orthographic projection about the phase centre, with east to the left.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MapGrid {
    pub side: usize,
    /// In radians.
    pub pixel: f64,
    /// The phase centre, in pixels from the map's corner.
    pub centre: DVec2,
}

impl MapGrid {
    /// With the phase centre on the pixel `side`/2, counted from 0.
    pub(crate) fn about_a_pixel(side: usize, pixel: f64) -> Self {
        Self { side, pixel, centre: DVec2::splat((side / 2) as f64 + 0.5) }
    }

    /// l, m and n of a place that is given in pixels from the corner.
    pub(crate) fn cosines(&self, place: DVec2) -> DVec3 {
        let offset = (place - self.centre) * DVec2::new(-self.pixel, self.pixel);
        offset.extend((1.0 - offset.length_squared()).max(0.0).sqrt())
    }
}

/// exp(2πi `turns`).
#[inline(always)]
pub(crate) fn phasor(turns: f64) -> Complex32 {
    let (sine, cosine) = quick_sin_cos(turns);
    Complex32::new(cosine as f32, sine as f32)
}

pub(crate) struct Gridder {
    pub grid: MapGrid,
    /// The cells along a side of the whole grid.
    period: usize,
    planes: Planes,
    samples: Samples,
    /// For each pixel, n − 1 less the middle of its range.
    depths: Vec<f32>,
    /// For each pixel, what undoes the kernel's taper.
    corrections: Vec<f32>,
}

impl Gridder {
    /// `uvw` is in wavelengths, and finite.
    pub(crate) fn new(grid: MapGrid, uvw: &[DVec3]) -> Self {
        let side = grid.side;
        let period = quick_length(OVERSAMPLING * side as f64);
        let farthest = grid.centre.max(side as f64 - grid.centre);
        let half_depth = 0.5 * (1.0 - grid.cosines(grid.centre + farthest).z);
        let planes = Planes::new(uvw, half_depth);
        let middle = grid.cosines(MapGrid::about_a_pixel(side, grid.pixel).centre).with_z(-half_depth);
        let samples = Samples::new(uvw, grid.pixel, period, &planes, middle);

        let along_side = Vec::from_iter(centred(side).map(|place| KERNEL.correction(f64::from(place) / period as f64)));
        let mut depths = vec![0.0; side * side];
        let mut corrections = vec![0.0; side * side];
        let rows = depths.par_chunks_mut(side).zip(corrections.par_chunks_mut(side));
        rows.enumerate().for_each(|(row, (depths, corrections))| {
            for column in 0..side {
                let depth = grid.cosines(DVec2::new(column as f64, row as f64) + 0.5).z - 1.0 + half_depth;
                depths[column] = depth as f32;
                corrections[column] = (along_side[row] * along_side[column] * planes.correction(depth)) as f32;
            }
        });
        Self { grid, period, planes, samples, depths, corrections }
    }

    /// The visibilities of a `map` of fluxes in pixels.
    pub(crate) fn predict(&self, map: &Image) -> Vec<Complex32> {
        let side = self.grid.side;
        let Samples { cells, sorted, .. } = &self.samples;
        // Single precision then has the range for any map.
        let scale = crate::imaging::largest(&map.values, f64::abs).max(1e-100);
        let mut buffers = Buffers::default();
        let transform = Transform::new(self.period, FftDirection::Inverse, [side; 2].map(centred), cells.clone());
        let mut sums = vec![Complex32::ZERO; sorted.len()];
        for plane in self.planes.all().filter(|plane| self.samples.reach(&self.planes, *plane)) {
            let w = self.planes.w(plane);
            let values = transform.of(&mut buffers, &|row, strip| {
                let pixels = row * side..row * side + strip.len();
                let fluxes = &map.values[pixels.clone()];
                let is_lit = fluxes.iter().any(|flux| *flux != 0.0);
                let factors = self.depths[pixels.clone()].iter().zip(&self.corrections[pixels]);
                if is_lit {
                    let per_flux = scale.recip();
                    for ((value, flux), (depth, correction)) in strip.iter_mut().zip(fluxes).zip(factors) {
                        *value = phasor(w * f64::from(*depth)) * ((flux * per_flux) as f32 * correction);
                    }
                }
                is_lit
            });
            for first in self.planes.firsts_reaching(plane) {
                let group = self.samples.among(first, 0..cells[0].len());
                let batches = sums[group.clone()].par_chunks_mut(BATCH).zip(sorted[group].par_chunks(BATCH));
                batches.for_each(|(sums, samples)| {
                    for (sum, sample) in sums.iter_mut().zip(samples) {
                        *sum +=
                            interpolated(values, cells[1].len(), sample) * self.planes.weight(sample, plane - first);
                    }
                });
            }
        }
        drop(buffers);
        let mut visibilities = vec![Complex32::ZERO; sorted.len()];
        for (sample, sum) in sorted.iter().zip(sums) {
            visibilities[sample.index as usize] = sample.mirrored(sum * sample.phase) * scale as f32;
        }
        visibilities
    }

    /// The real part of Σ V exp(−2πi [u l + v m + w (n − 1)]), where `visibility` gives V by its number.
    pub(crate) fn image(&self, visibility: &dyn Fn(usize) -> Complex32) -> Image {
        let side = self.grid.side;
        let Samples { cells, sorted, .. } = &self.samples;
        let turned = |sample: &Sample| sample.mirrored(visibility(sample.index as usize)) * sample.phase.conj();
        let values = Vec::from_iter(sorted.iter().map(turned));
        let from = [cells[1].clone(), cells[0].clone()];
        let mut buffers = Buffers::default();
        let transform = Transform::new(self.period, FftDirection::Forward, from, [side; 2].map(centred));
        let mut image = Image::zeros([side; 2]);
        for plane in self.planes.all().filter(|plane| self.samples.reach(&self.planes, *plane)) {
            let w = self.planes.w(plane);
            let pixels = transform.of(&mut buffers, &|line, strip| self.spread(&values, plane, line, strip));
            image.values.par_chunks_mut(STRIP * side).enumerate().for_each(|(strip, sums)| {
                let first = strip * STRIP * side;
                let factors = self.depths[first..].iter().zip(&self.corrections[first..]);
                for ((sum, value), (depth, correction)) in sums.iter_mut().zip(&pixels[first..]).zip(factors) {
                    *sum += f64::from((value * phasor(-w * f64::from(*depth))).re * correction);
                }
            });
        }
        image
    }

    /// Fills the `strip` of a `plane` that starts at `first_line`. Each cell is summed in one order, and in double
    /// precision, since millions of short baselines can share one.
    fn spread(&self, values: &[Complex32], plane: usize, first_line: usize, strip: &mut [Complex32]) -> bool {
        let length = self.samples.cells[1].len();
        let lines = first_line..first_line + strip.len() / length;
        let mut sums = Vec::new();
        for first in self.planes.firsts_reaching(plane) {
            let near = self.samples.among(first, lines.start.saturating_sub(SUPPORT - 1)..lines.end);
            for (sample, value) in self.samples.sorted[near.clone()].iter().zip(&values[near]) {
                sums.resize(strip.len(), Complex64::ZERO);
                let [own_line, own_place] = sample.cell.map(usize::from);
                let value = value * self.planes.weight(sample, plane - first);
                let [across, along] = [0, 1].map(|axis| KERNEL.each_weight(sample.shares[axis]));
                let shares: [Complex64; SUPPORT] = std::array::from_fn(|cell| {
                    Complex64::new(value.re.into(), value.im.into()) * f64::from(along[cell])
                });
                for line in own_line.max(lines.start)..(own_line + SUPPORT).min(lines.end) {
                    let weight = f64::from(across[line - own_line]);
                    let sums = &mut sums[(line - first_line) * length + own_place..][..SUPPORT];
                    sums.iter_mut().zip(&shares).for_each(|(sum, share)| *sum += share * weight);
                }
            }
        }
        strip.iter_mut().zip(&sums).for_each(|(cell, sum)| *cell = Complex32::new(sum.re as f32, sum.im as f32));
        !sums.is_empty()
    }
}

/// Within one plane, whose lines have this `length`.
#[inline(always)]
fn interpolated(plane: &[Complex32], length: usize, sample: &Sample) -> Complex32 {
    let across = KERNEL.each_weight(sample.shares[0]);
    let first = usize::from(sample.cell[0]) * length + usize::from(sample.cell[1]);
    // Each vector holds two cells.
    let mut pairs = [Vec4::ZERO; SUPPORT / 2];
    for (line, weight) in across[..SUPPORT].iter().enumerate() {
        let (cells, _) = plane[first + line * length..][..SUPPORT].as_chunks();
        for (sum, [one, other]) in pairs.iter_mut().zip(cells) {
            *sum += *weight * Vec4::new(one.re, one.im, other.re, other.im);
        }
    }
    let [near, far] = KERNEL.weights(sample.shares[1]);
    let sum = pairs[0] * near.xxyy() + pairs[1] * near.zzww() + pairs[2] * far.xxyy();
    Complex32::new(sum.x + sum.z, sum.y + sum.w)
}
