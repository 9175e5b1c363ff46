//! Where each visibility falls among the cells and the planes.

use super::kernel::{CELLS_BEFORE, KERNEL, OVERSAMPLING, SUPPORT};
use super::{BATCH, phasor};
use crate::base::math::{ROUNDER, whole_and_rest};
use glam::{DVec2, DVec3};
use rayon::prelude::{IndexedParallelIterator, ParallelIterator, ParallelSlice, ParallelSliceMut};
use rustfft::num_complex::Complex32;
use std::ops::{Range, RangeInclusive};

/// A w term of fewer turns than this is left out.
const NEGLIGIBLE_TURNS: f64 = 1e-6;

/// Evenly spaced in w, from just below 0.
pub(super) struct Planes {
    /// `None` if one plane is enough.
    spacing: Option<f64>,
    count: usize,
}

impl Planes {
    /// n − 1 varies over the map by `half_depth` to either side.
    pub(super) fn new(uvw: &[DVec3], half_depth: f64) -> Self {
        let highest = uvw.iter().fold(0.0, |highest, baseline| baseline.z.abs().max(highest));
        if highest * half_depth < NEGLIGIBLE_TURNS {
            return Self { spacing: None, count: 1 };
        }
        // The planes are as close as their number allows, which costs nothing and is more accurate.
        let steps = (2.0 * OVERSAMPLING * half_depth * highest).ceil();
        Self { spacing: Some(highest / steps * (1.0 + 1e-9)), count: steps as usize + SUPPORT - 1 }
    }

    pub(super) fn all(&self) -> Range<usize> {
        0..self.count
    }

    pub(super) fn w(&self, plane: usize) -> f64 {
        self.spacing.unwrap_or(0.0) * (plane as f64 - CELLS_BEFORE as f64)
    }

    /// The first planes of the visibilities whose kernels reach this one.
    pub(super) fn firsts_reaching(&self, plane: usize) -> RangeInclusive<usize> {
        plane.saturating_sub(SUPPORT - 1)..=plane
    }

    /// Of the plane that is so many `after` the sample's first.
    #[inline(always)]
    pub(super) fn weight(&self, sample: &Sample, after: usize) -> f32 {
        if self.spacing.is_some() { KERNEL.each_weight(sample.shares[2])[after] } else { 1.0 }
    }

    pub(super) fn correction(&self, depth: f64) -> f64 {
        self.spacing.map_or(1.0, |spacing| KERNEL.correction(spacing * depth))
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Sample {
    /// The first line that its kernel covers, and the first cell in that line.
    pub cell: [u16; 2],
    first_plane: u16,
    /// One with a negative w stands at −u, −v and −w, which halves the planes.
    is_mirrored: bool,
    /// How far it lies through its own line, cell and plane.
    pub shares: [f32; 3],
    /// That of the map's middle pixel, about which the map is transformed.
    pub phase: Complex32,
    /// Among the visibilities as they were given.
    pub index: u32,
}

impl Sample {
    #[inline(always)]
    pub(super) fn mirrored(&self, value: Complex32) -> Complex32 {
        if self.is_mirrored { value.conj() } else { value }
    }
}

pub(super) struct Samples {
    /// The box that their kernels cover. Each line has one u.
    pub cells: [Range<i32>; 2],
    /// By first plane, and then by first line.
    pub sorted: Vec<Sample>,
    /// Where each of those lines starts among them.
    starts: Vec<usize>,
}

impl Samples {
    /// `middle` is l, m and n − 1 at the origin of the transform.
    pub(super) fn new(uvw: &[DVec3], pixel: f64, period: usize, planes: &Planes, middle: DVec3) -> Self {
        let longest = uvw.iter().fold(DVec2::ZERO, |longest, baseline| longest.max(baseline.truncate().abs()));
        let reach = ((longest * pixel).min(DVec2::splat(0.5)) * period as f64).ceil() + 1.0;
        let cells = reach.to_array().map(|reach| {
            let first = -(reach as i32) - CELLS_BEFORE as i32;
            first..first + 2 * reach as i32 + SUPPORT as i32
        });
        let per_plane = planes.spacing.map_or(0.0, f64::recip);
        let locate = |index: usize, baseline: DVec3| {
            let is_mirrored = baseline.z < 0.0;
            let baseline = if is_mirrored { -baseline } else { baseline };
            let turns = baseline.truncate() * DVec2::new(-pixel, pixel);
            let place = (turns - ((turns + ROUNDER) - ROUNDER)) * period as f64 + reach;
            let [line, cell, plane] = [place.x, place.y, baseline.z * per_plane].map(whole_and_rest);
            Sample {
                cell: [line.0 as u16, cell.0 as u16],
                first_plane: plane.0 as u16,
                is_mirrored,
                shares: [line.1 as f32, cell.1 as f32, plane.1 as f32],
                phase: phasor(baseline.dot(middle)),
                index: index as u32,
            }
        };
        let mut unsorted = vec![Sample::default(); uvw.len()];
        unsorted.par_chunks_mut(BATCH).zip(uvw.par_chunks(BATCH)).enumerate().for_each(|(batch, (samples, uvw))| {
            for (index, (sample, baseline)) in (batch * BATCH..).zip(samples.iter_mut().zip(uvw)) {
                *sample = locate(index, *baseline);
            }
        });

        let lines = cells[0].len();
        let key = |sample: &Sample| usize::from(sample.first_plane) * lines + usize::from(sample.cell[0]);
        let mut starts = vec![0; planes.count * lines + 1];
        unsorted.iter().for_each(|sample| starts[key(sample) + 1] += 1);
        (1..starts.len()).for_each(|line| starts[line] += starts[line - 1]);
        let mut next = starts.clone();
        let mut sorted = vec![Sample::default(); uvw.len()];
        for sample in &unsorted {
            sorted[next[key(sample)]] = *sample;
            next[key(sample)] += 1;
        }
        Self { cells, sorted, starts }
    }

    /// Those with this first plane whose first line is one of these.
    pub(super) fn among(&self, first_plane: usize, lines: Range<usize>) -> Range<usize> {
        let starts = &self.starts[first_plane * self.cells[0].len()..];
        starts[lines.start]..starts[lines.end]
    }

    /// Whether the kernel of any reaches a `plane`.
    pub(super) fn reach(&self, planes: &Planes, plane: usize) -> bool {
        planes.firsts_reaching(plane).any(|first| !self.among(first, 0..self.cells[0].len()).is_empty())
    }
}
