//! The number and energy in each bin of a grid.

use super::{Bin, Grid};
use crate::base::math::lanes::{InstructionSet, Isa, Vectorised};
use std::ops::Range;

/// A spectrum that fills its grid from `floor` to `cutoff`. The outer bins stretch to reach these.
#[derive(Clone, Debug, PartialEq)]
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
        let without_slope = |(index, (&number, &energy)): (usize, (&f64, &f64))| {
            let (low, high) = grid.span(index, self.floor, self.cutoff);
            Bin { low, high, number, energy, slope: 0.0 }
        };
        let mut bins: Vec<Bin> = self.number.iter().zip(&self.energy).enumerate().map(without_slope).collect();
        let Some(table) = grid.slopes() else {
            InstructionSet::best().dispatch(SlopeFit(&mut bins));
            return bins;
        };
        for (bin, edges) in bins.iter_mut().zip(grid.edges().windows(2)) {
            if bin.low == edges[0] && bin.high == edges[1] && bin.number > 0.0 && bin.energy > 0.0 {
                bin.slope = table.at(bin.energy / (bin.number * bin.low));
            } else {
                Bin::fit_slopes::<1>(std::slice::from_mut(bin));
            }
        }
        bins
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

struct SlopeFit<'a>(&'a mut [Bin]);

impl Vectorised for SlopeFit<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Isa>(self, _: S) {
        // Several vectors at once hide the wait for each division.
        const LANES: usize = 16;
        for bins in self.0.chunks_mut(LANES) {
            Bin::fit_slopes::<LANES>(bins);
        }
    }
}
