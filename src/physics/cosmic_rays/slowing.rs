//! Moving a spectrum through a history with collisions, over any number of bins at once.

use super::characteristics::{Characteristics, CollisionTable, GivenOff, PathPoint};
use super::collision_history::SteadyHistory;
use super::momentum_map::MomentumMap;
use super::remap::ghost_bin;
use super::{Bin, Bins, Grid};
use crate::base::math::{exp_ratio_from, quick_exp, quick_exp_ratio};

/// In cells: more than the error of any point on the paths.
const PLACE_ERROR: f64 = 1e-3;

/// A spectrum after its history.
pub(super) struct Slowed {
    pub bins: Bins,
    /// By all its particles, also those that have left the grid.
    pub given_off: GivenOff,
}

impl Bins {
    /// After `duration` s at rest, with this β for `cooling`. If the grid has collisions, they are with
    /// `electron_density` in 1/cm³.
    pub(crate) fn aged(&self, grid: &Grid, duration: f64, cooling: f64, electron_density: f64) -> Self {
        match grid.collisions().filter(|_| duration > 0.0) {
            Some(table) => {
                self.slowed(grid, table, SteadyHistory::steady(electron_density, duration, cooling * duration)).bins
            }
            None => self.mapped(grid, MomentumMap::IDENTITY.then(1.0, cooling * duration)),
        }
    }

    /// Particles leave through the lower boundary, even a closed one: collisions would bring them to rest.
    pub(super) fn slowed(&self, grid: &Grid, table: &CollisionTable, history: SteadyHistory) -> Slowed {
        if self.is_empty() {
            return Slowed { bins: self.clone(), given_off: GivenOff::default() };
        }
        let compression = MomentumMap::IDENTITY.then(history.first_gain * history.last_gain, 0.0);
        let ghost = ghost_bin(grid, compression, || self.bin(grid, 0));
        // Places are those at the mean density.
        let place_of = |momentum: f64| table.place_of(momentum * history.first_gain);
        let edge = -history.last_gain.ln() / table.cell_width;
        let floor = place_of(ghost.map_or(self.floor, |ghost| ghost.low));
        let paths = Characteristics::new(table, history.losses, floor.min(edge)..place_of(self.cutoff).max(edge) + 1.0);
        let mut sweep = Sweep::new(grid, table, &paths, edge, floor);
        if let Some(ghost) = ghost {
            sweep.take(&ghost, (ghost.high / ghost.low).ln());
            // What was never on the grid has no heat to give.
            sweep.slowed.given_off = GivenOff::default();
        }
        for (bin, width) in (0..grid.bins()).map(|index| self.quick_bin(grid, index)).filter(|(_, width)| *width > 0.0)
        {
            sweep.take(&bin, width);
        }
        sweep.finish()
    }
}

/// Goes up through the source bins and the target cells together, and cuts them into pieces that lie in one of each.
struct Sweep<'a> {
    grid: &'a Grid,
    table: &'a CollisionTable,
    paths: &'a Characteristics<'a>,
    /// Where the particles are that the last compression takes to p_min.
    edge: PathPoint,
    /// The target cell, and its upper end.
    cell: i32,
    cell_end: PathPoint,
    /// The end of the last source bin.
    reached: PathPoint,
    /// Where the first and the latest particles have arrived.
    lowest: Option<PathPoint>,
    highest: PathPoint,
    /// Whether those latest ones are from the point that has been reached.
    is_unbroken: bool,
    slowed: Slowed,
}

/// What is left of a source bin's power law.
struct SourceBin {
    place: f64,
    /// Particles per cell there, and the growth of their logarithm per cell.
    density: f64,
    tilt: f64,
}

impl SourceBin {
    /// Takes the particles up to a `place`, and gives their number and their mean place.
    #[inline]
    fn up_to(&mut self, place: f64) -> (f64, f64) {
        let length = (place - self.place).max(0.0);
        let growth = quick_exp(self.tilt * length);
        let number = self.density * length * exp_ratio_from(self.tilt * length, growth);
        let mean = mean_place(self.place, place, self.tilt * length);
        self.place = place;
        self.density *= growth;
        (number, mean)
    }
}

/// Of particles whose density grows by e^`tilt` from `low` to `high`.
#[inline]
fn mean_place(low: f64, high: f64, tilt: f64) -> f64 {
    let tilt = tilt.clamp(-4.0, 4.0);
    low + (high - low) * (0.5 + tilt * (1.0 / 12.0 - tilt * tilt * (1.0 / 800.0)))
}

impl<'a> Sweep<'a> {
    /// The first source bin starts at the place `start`.
    fn new(grid: &'a Grid, table: &'a CollisionTable, paths: &'a Characteristics<'a>, edge: f64, start: f64) -> Self {
        Self {
            grid,
            table,
            paths,
            edge: paths.at(edge),
            cell: 0,
            cell_end: paths.at(edge + 1.0),
            reached: paths.at(start),
            lowest: None,
            highest: paths.at(edge),
            is_unbroken: false,
            slowed: Slowed { bins: Bins::empty(grid), given_off: GivenOff::default() },
        }
    }

    /// Moves the next bin, which has this `width` in ln p.
    fn take(&mut self, bin: &Bin, width: f64) {
        let length = width / self.table.cell_width;
        let mut from = self.reached;
        let end = self.paths.at(from.place + length);
        self.reached = end;
        let is_unbroken = std::mem::take(&mut self.is_unbroken);
        if bin.number == 0.0 {
            return;
        }
        let tilt = (3.0 - bin.slope) * self.table.cell_width;
        let density = bin.number / (length * quick_exp_ratio(tilt * length));
        let mut source = SourceBin { place: from.place, density, tilt };
        let first_kept = self.edge.time + 1.0;
        if end.time <= first_kept {
            return self.lose(&mut source, end.place);
        } else if from.time < first_kept {
            from = self.paths.at_time(first_kept, from);
            self.lose(&mut source, from.place);
        }
        let mut arrived = if is_unbroken { self.highest } else { self.paths.at_time(from.time - 1.0, self.highest) };
        self.lowest.get_or_insert(arrived);
        while self.cell_end.time + 1.0 < end.time {
            if self.cell_end.place > arrived.place {
                let to = self.paths.at_time(self.cell_end.time + 1.0, from);
                self.keep(&mut source, [from, to], [arrived, self.cell_end]);
                (from, arrived) = (to, self.cell_end);
            }
            self.cell += 1;
            self.cell_end = self.paths.at(self.cell_end.place + 1.0);
        }
        self.highest = self.paths.at_time(end.time - 1.0, arrived);
        self.keep(&mut source, [from, end], [arrived, self.highest]);
        self.is_unbroken = true;
    }

    /// The particles up to a place leave the grid.
    fn lose(&mut self, source: &mut SourceBin, high: f64) {
        let low = source.place;
        let pieces = (high - low - 1e-9).ceil().max(1.0);
        for piece in 1..=pieces as usize {
            let (number, mean) = source.up_to(low + (high - low) * piece as f64 / pieces);
            self.give_off(number, self.paths.on_leaving(mean, self.edge.place));
        }
    }

    /// The particles between two points arrive between two others, in the present cell.
    #[inline]
    fn keep(&mut self, source: &mut SourceBin, [low, high]: [PathPoint; 2], [lowest, highest]: [PathPoint; 2]) {
        let (number, mean) = source.up_to(high.place);
        // Particles crowd where they are slow. This is 2 tanh(½ ln) of the ratio of that crowding at both ends.
        let upper = highest.slowness * low.slowness;
        let lower = lowest.slowness * high.slowness;
        let tilt = source.tilt * (high.place - low.place) + 2.0 * (upper - lower) / (upper + lower);
        let width = (highest.place - lowest.place) * self.table.cell_width;
        let arrival = mean_place(lowest.place, highest.place, tilt);
        // The mean of p is above that of ln p by half of the latter's variance.
        let ln_momentum = (arrival - self.edge.place) * self.table.cell_width + width * width * (1.0 / 24.0);
        let bin = ((self.cell / self.table.cells_per_bin) as usize).min(self.grid.bins() - 1);
        self.slowed.bins.number[bin] += number;
        self.slowed.bins.energy[bin] += number * self.grid.p_min() * quick_exp(ln_momentum);
        self.give_off(number, self.paths.between(mean, arrival));
    }

    #[inline]
    fn give_off(&mut self, number: f64, each: GivenOff) {
        self.slowed.given_off.heat += number * each.heat;
        self.slowed.given_off.radiated += number * each.radiated;
    }

    fn finish(mut self) -> Slowed {
        let momentum_at = |point: PathPoint| self.table.momentum_at(point.place - self.edge.place);
        match self.lowest.filter(|lowest| lowest.place < self.highest.place) {
            Some(lowest) => {
                let reaches_edge = lowest.place < self.edge.place + PLACE_ERROR;
                self.slowed.bins.floor = momentum_at(if reaches_edge { self.edge } else { lowest });
                self.slowed.bins.cutoff = momentum_at(self.highest);
            }
            None => self.slowed.bins = Bins::empty(self.grid),
        }
        self.slowed
    }
}
