//! A spectrum in narrow cells of equal width in ln p. A process that is no motion along paths, as diffusion is, works on these.

use super::{Bin, Bins, Grid, SLOPE_LIMIT};
use crate::base::math::quick_exp;
use std::ops::Range;

/// Wide bins have wider cells, because they know no finer structure.
const MOST_CELLS_PER_BIN: f64 = 4.0;
/// A spectrum's ends move only as far as this share does: of its number downwards, and of its energy upwards.
const NEGLIGIBLE: f64 = 1e-14;
/// In cells.
const ROUNDING: f64 = 1e-9;

/// The widest cell in ln p.
#[derive(Clone, Copy)]
pub(super) struct CellWidth(f64);

impl CellWidth {
    /// For any spectrum, also one that is narrower than a bin.
    pub(super) const FINE: Self = Self(0.04);
    /// For the broad spectra of a simulation, whose electrons' usual bins can then be the cells.
    pub(super) const COARSE: Self = Self(0.15);
}

/// They cover the grid, and whatever the spectrum has beyond it.
pub(super) struct Cells {
    pub number: Vec<f64>,
    pub energy: Vec<f64>,
    /// In ln p.
    pub width: f64,
    per_bin: usize,
    /// How many lie below the grid.
    below: usize,
}

impl Bins {
    /// After a `process` that moves particles between cells. It must leave each cell's mean momentum within that cell.
    pub(super) fn processed(&self, grid: &Grid, widest: CellWidth, process: impl FnOnce(&mut Cells)) -> Self {
        if self.is_empty() {
            return self.clone();
        }
        let mut cells = Cells::of(self, grid, widest);
        process(&mut cells);
        cells.into_bins(self, grid)
    }
}

/// A `bin` can be steeper than its slope says. This is its part that has that slope, and the end at which the rest lies.
fn within_its_slope(bin: &Bin) -> (Bin, f64) {
    let smooth = Bin::from_norm(bin.low, bin.high, 1.0, bin.slope);
    let [mean, smooth_mean] = [bin, &smooth].map(|bin| bin.energy / bin.number);
    let end = if mean < smooth_mean { bin.low } else { bin.high };
    let share = if end == smooth_mean { 0.0 } else { ((end - mean) / (end - smooth_mean)).clamp(0.0, 1.0) };
    let number = share * bin.number;
    (Bin { number, energy: (number * smooth_mean).min(bin.energy), ..*bin }, end)
}

impl Cells {
    fn of(bins: &Bins, grid: &Grid, CellWidth(widest): CellWidth) -> Self {
        let per_bin = (grid.width() / widest).ceil().min(MOST_CELLS_PER_BIN);
        let width = grid.width() / per_bin;
        let [below, above] =
            [grid.p_min() / bins.floor, bins.cutoff / grid.p_max()].map(|ratio| (ratio.ln() / width).round() as usize);
        let count = below + grid.bins() * per_bin as usize + above;
        if count == grid.bins() {
            return Self { number: bins.number.clone(), energy: bins.energy.clone(), width, per_bin: 1, below };
        }
        let mut cells =
            Self { number: vec![0.0; count], energy: vec![0.0; count], width, per_bin: per_bin as usize, below };
        let ratio = width.exp();
        for (index, bin) in bins.power_laws(grid).iter().enumerate().filter(|(_, bin)| bin.number > 0.0) {
            let own = cells.of_bin(grid, index);
            let is_whole = grid.edges()[index..=index + 1] == [bin.low, bin.high];
            if is_whole && bin.slope.abs() < SLOPE_LIMIT - 1e-3 {
                cells.fill_whole(own, bin, ratio);
                continue;
            }
            let filled = if is_whole { own } else { cells.filled_part(grid, own, bin) };
            let (smooth, end) = within_its_slope(bin);
            match is_whole {
                true => cells.fill_whole(filled.clone(), &smooth, ratio),
                false => cells.fill_part(grid, filled.clone(), &smooth),
            }
            let end_cell = if end == bin.low { filled.start } else { filled.end - 1 };
            cells.number[end_cell] += bin.number - smooth.number;
            cells.energy[end_cell] += bin.energy - smooth.energy;
        }
        cells
    }

    /// The outer bins have all the cells beyond them.
    fn of_bin(&self, grid: &Grid, index: usize) -> Range<usize> {
        let start = if index == 0 { 0 } else { self.below + index * self.per_bin };
        start..if index + 1 == grid.bins() { self.number.len() } else { self.below + (index + 1) * self.per_bin }
    }

    fn lower_edge(&self, grid: &Grid, cell: usize) -> f64 {
        grid.p_min() * ((cell as f64 - self.below as f64) * self.width).exp()
    }

    /// The first and the last cell between two momenta, or the nearest.
    fn ends_of(&self, grid: &Grid, low: f64, high: f64) -> [usize; 2] {
        let place = |momentum: f64| (momentum / grid.p_min()).ln() / self.width + self.below as f64;
        [place(low) + ROUNDING, place(high) - ROUNDING].map(|place| (place as usize).min(self.number.len() - 1))
    }

    /// A power law over equal cells is a geometric series. Their edges have this `ratio`.
    #[inline]
    fn fill_whole(&mut self, own: Range<usize>, bin: &Bin, ratio: f64) {
        let growth = quick_exp((3.0 - bin.slope) * self.width);
        for (values, total, growth) in
            [(&mut self.number, bin.number, growth), (&mut self.energy, bin.energy, growth * ratio)]
        {
            let mut term = total / own.clone().fold(0.0, |sum, _| 1.0 + sum * growth);
            for value in &mut values[own.clone()] {
                *value = term;
                term *= growth;
            }
        }
    }

    /// Those of a bin's `own` cells that it reaches.
    fn filled_part(&self, grid: &Grid, own: Range<usize>, bin: &Bin) -> Range<usize> {
        let [first, last] = self.ends_of(grid, bin.low, bin.high).map(|cell| cell.clamp(own.start, own.end - 1));
        first..last.max(first) + 1
    }

    fn fill_part(&mut self, grid: &Grid, filled: Range<usize>, bin: &Bin) {
        let norm = bin.norm();
        let mut low = bin.low;
        for cell in filled.clone() {
            let high = if cell + 1 == filled.end { bin.high } else { self.lower_edge(grid, cell + 1) };
            let part = Bin::from_norm(low, high, norm * (low / bin.low).powf(3.0 - bin.slope), bin.slope);
            (self.number[cell], self.energy[cell]) = (part.number, part.energy);
            low = high;
        }
    }

    /// As bins again. They were made of those `before`, whose ends move by as many cells as the particles have.
    fn into_bins(mut self, before: &Bins, grid: &Grid) -> Bins {
        let [least_number, least_energy] =
            [&before.number, &before.energy].map(|all| NEGLIGIBLE * all.iter().sum::<f64>());
        let [lowest, highest] = self.ends_of(grid, before.floor, before.cutoff);
        let first = self.number[..lowest].iter().position(|number| *number > least_number).unwrap_or(lowest);
        let last = highest + self.energy[highest..].iter().rposition(|energy| *energy > least_energy).unwrap_or(0);
        let floor = match first {
            0 => before.floor.min(grid.p_min()),
            _ => before.floor * (-((lowest - first) as f64) * self.width).exp(),
        };
        let cutoff = match last + 1 == self.number.len() {
            true => before.cutoff.max(grid.p_max()),
            false => before.cutoff * ((last - highest) as f64 * self.width).exp(),
        };
        for values in [&mut self.number, &mut self.energy] {
            values[..first].fill(0.0);
            values[last + 1..].fill(0.0);
        }
        if self.number.len() == grid.bins() {
            return Bins { number: self.number, energy: self.energy, floor, cutoff };
        }
        let sums =
            |values: &[f64]| (0..grid.bins()).map(|index| values[self.of_bin(grid, index)].iter().sum()).collect();
        Bins { number: sums(&self.number), energy: sums(&self.energy), floor, cutoff }
    }
}
