//! The number and energy in each bin of a grid.

use super::{Bin, Grid};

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

    /// A power law from `low` to the top of the grid that holds `energy`.
    pub(crate) fn power_law(grid: &Grid, low: f64, slope: f64, energy: f64) -> Self {
        let mut bins = Self::empty(grid);
        if energy > 0.0 && low < grid.p_max() {
            (bins.floor, bins.cutoff) = (low, grid.p_max());
            let norm = energy / Bin::from_norm(low, grid.p_max(), 1.0, slope).energy;
            for index in grid.bin_of(low)..grid.bins() {
                let (from, to) = grid.span(index, low, grid.p_max());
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

    pub(crate) fn iter<'a>(&'a self, grid: &'a Grid) -> impl Iterator<Item = Bin> + 'a {
        (0..grid.bins()).map(|index| self.bin(grid, index))
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.add_scaled(other, 1.0);
    }

    pub(crate) fn add_scaled(&mut self, other: &Self, factor: f64) {
        self.widen(other.floor, other.cutoff);
        self.number.iter_mut().zip(&other.number).for_each(|(sum, number)| *sum += factor * number);
        self.energy.iter_mut().zip(&other.energy).for_each(|(sum, energy)| *sum += factor * energy);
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
