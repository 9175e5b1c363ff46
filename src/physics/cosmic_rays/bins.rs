//! The number and energy in each bin of a grid.

use super::{Bin, Grid};
use crate::base::math::LookupTable;
use crate::base::math::lanes::{InstructionSet, Isa, Vectorised};
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// A spectrum that fills its grid from `floor` to `cutoff`. The outer bins stretch to reach these.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Bins {
    pub number: Vec<f64>,
    pub energy: Vec<f64>,
    pub floor: f64,
    pub cutoff: f64,
}

impl Bins {
    pub(crate) fn empty(grid: &Grid) -> Self {
        Self { number: vec![0.0; grid.bins()], energy: vec![0.0; grid.bins()], floor: 0.0, cutoff: 0.0 }
    }

    /// A power law between two `momenta` that holds `energy`.
    pub(crate) fn power_law(grid: &Grid, momenta: Range<f64>, slope: f64, energy: f64) -> Self {
        let Range { start: low, end: high } = momenta;
        let mut bins = Self::empty(grid);
        if energy > 0.0 && low < high {
            (bins.floor, bins.cutoff) = (low, high);
            let norm = energy / Bin::from_norm(low, high, 1.0, slope).energy;
            for index in grid.bin_of(low)..=grid.bin_of(high) {
                let (from, to) = grid.span(index, low, high);
                let bin = Bin::from_norm(from, to, norm * (from / low).powf(3.0 - slope), slope);
                (bins.number[index], bins.energy[index]) = (bin.number, bin.energy);
            }
        }
        bins
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.cutoff <= self.floor
    }

    pub(crate) fn total_energy(&self) -> f64 {
        self.energy.iter().sum()
    }

    pub(crate) fn bin(&self, grid: &Grid, index: usize) -> Bin {
        let (low, high) = grid.span(index, self.floor, self.cutoff);
        Bin::from_moments(low, high, self.number[index], self.energy[index])
    }

    /// A bin whose slope is only near the exact one, and its width in ln p.
    #[inline]
    pub(super) fn quick_bin(&self, grid: &Grid, index: usize) -> (Bin, f64) {
        let (low, high) = grid.span(index, self.floor, self.cutoff);
        if high <= low {
            return (Bin { low, high: low, ..Bin::default() }, 0.0);
        }
        let is_whole = grid.edges()[index..=index + 1] == [low, high];
        let width = if is_whole { grid.width() } else { (high / low).ln() };
        (Bin::near_moments(low, high, width, self.number[index], self.energy[index]), width)
    }

    /// One for each bin of the grid.
    pub(crate) fn power_laws(&self, grid: &Grid) -> Vec<Bin> {
        InstructionSet::best().dispatch(SlopeFit { spectrum: self, grid })
    }

    #[inline(always)]
    fn without_slope(&self, grid: &Grid, index: usize) -> Bin {
        let (low, high) = grid.span(index, self.floor, self.cutoff);
        Bin { low, high, number: self.number[index], energy: self.energy[index], slope: 0.0 }
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.add_scaled(other, 1.0);
    }

    pub(crate) fn add_scaled(&mut self, other: &Self, factor: f64) {
        self.widen(other.floor, other.cutoff);
        self.number.iter_mut().zip(&other.number).for_each(|(sum, number)| *sum += factor * number);
        self.energy.iter_mut().zip(&other.energy).for_each(|(sum, energy)| *sum += factor * energy);
    }

    /// Empty if the `factor` is 0.
    pub(super) fn scaled(&self, grid: &Grid, factor: f64) -> Self {
        let mut scaled = Self::empty(grid);
        if factor > 0.0 {
            scaled.add_scaled(self, factor);
        }
        scaled
    }

    /// Makes room for particles from `floor` to `cutoff`.
    fn widen(&mut self, floor: f64, cutoff: f64) {
        if self.is_empty() {
            (self.floor, self.cutoff) = (floor, cutoff);
        } else if cutoff > floor {
            (self.floor, self.cutoff) = (self.floor.min(floor), self.cutoff.max(cutoff));
        }
    }
}

struct SlopeFit<'a> {
    spectrum: &'a Bins,
    grid: &'a Grid,
}

impl Vectorised for SlopeFit<'_> {
    type Output = Vec<Bin>;

    #[inline(always)]
    fn run<S: Isa>(self, _: S) -> Vec<Bin> {
        // Several vectors at once hide the wait for each division.
        const LANES: usize = 16;
        let Self { spectrum, grid } = self;
        // The spare room is for a ghost bin.
        let mut bins = Vec::with_capacity(grid.bins() + 1);
        for first in (0..grid.bins()).step_by(LANES) {
            let indices = first..grid.bins().min(first + LANES);
            if let Some(table) = grid.slopes() {
                spectrum.look_up::<LANES>(grid, table, indices, &mut bins);
            } else {
                bins.extend(indices.map(|index| spectrum.without_slope(grid, index)));
                Bin::fit_slopes::<LANES>(&mut bins[first..]);
            }
        }
        bins
    }
}

impl Bins {
    /// Appends up to `LANES` bins. The `table` gives the slopes of those that are filled from edge to edge.
    #[inline(always)]
    fn look_up<const LANES: usize>(
        &self,
        grid: &Grid,
        table: &LookupTable,
        indices: Range<usize>,
        bins: &mut Vec<Bin>,
    ) {
        let numbers = &self.number[indices.clone()];
        let energies = &self.energy[indices.clone()];
        let edges = &grid.edges()[indices.start..=indices.end];
        let mut means = [1.0; LANES];
        for (mean, ((number, energy), low)) in means.iter_mut().zip(numbers.iter().zip(energies).zip(edges)) {
            *mean = energy / (number * low);
        }
        let slopes = table.at_each(means);
        let first = bins.len();
        bins.resize(first + numbers.len(), Bin::default());
        let bins = &mut bins[first..];
        for lane in 0..numbers.len().min(LANES) {
            let [low, high, number, energy] = [edges[lane], edges[lane + 1], numbers[lane], energies[lane]];
            bins[lane] = Bin { low, high, number, energy, slope: slopes[lane] };
        }
        // The outer bins can stretch beyond their edges.
        for (bin, index) in bins.iter_mut().zip(indices) {
            let is_inside = (bin.low > self.floor) & (bin.high < self.cutoff) & (index > 0) & (index + 1 < grid.bins());
            let is_whole = is_inside || grid.span(index, self.floor, self.cutoff) == (bin.low, bin.high);
            if !(is_whole & (bin.number > 0.0) & (bin.energy > 0.0)) {
                *bin = self.bin(grid, index);
            }
        }
    }
}
