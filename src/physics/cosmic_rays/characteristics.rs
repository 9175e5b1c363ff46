//! The paths of momenta under steady losses: collisions and radiation together.
//!
//! With −dp/dt = R(p), the time ∫ dp/R from a fixed momentum falls by the same amount for all particles. That integral
//! is tabulated in ln p, and so are the parts of the loss that become heat and radiation.

use super::collisions::{CollisionRates, kinetic_energy};
use super::{Grid, Species};
use crate::base::math::quick_exp;
use std::ops::Range;

/// The widest cell in ln p.
const WIDEST_CELL: f64 = 0.3;
/// Rates are kept for this many cells beyond either end of the grid, and are worked out anew beyond those.
const MARGIN: i32 = 8;

/// One species' rates at the edges and the middles of cells that divide a grid's bins. Cell 0 starts at p_min.
#[derive(Debug, PartialEq)]
pub(super) struct CollisionTable {
    species: Species,
    p_min: f64,
    pub cells_per_bin: i32,
    /// In ln p.
    pub cell_width: f64,
    rates: Vec<CollisionRates>,
}

impl CollisionTable {
    pub(super) fn new(grid: &Grid, species: Species) -> Self {
        let cells_per_bin = (grid.width() / WIDEST_CELL).ceil() as i32;
        let cell_width = grid.width() / f64::from(cells_per_bin);
        let mut table = Self { species, p_min: grid.p_min(), cells_per_bin, cell_width, rates: Vec::new() };
        let nodes = -2 * MARGIN..=2 * (cells_per_bin * grid.bins() as i32 + MARGIN);
        table.rates = nodes.map(|node| table.at(node)).collect();
        table
    }

    /// Nodes are half a cell apart.
    #[inline]
    fn at(&self, node: i32) -> CollisionRates {
        self.rates.get((node + 2 * MARGIN) as usize).copied().unwrap_or_else(|| {
            CollisionRates::new(self.species, self.p_min * (0.5 * self.cell_width * f64::from(node)).exp())
        })
    }

    /// The place of a momentum, in cells.
    pub(super) fn place_of(&self, momentum: f64) -> f64 {
        (momentum / self.p_min).ln() / self.cell_width
    }

    pub(super) fn momentum_at(&self, place: f64) -> f64 {
        self.p_min * quick_exp(place * self.cell_width)
    }
}

/// The losses over an interval of time, at one density.
#[derive(Clone, Copy, Debug)]
pub(super) struct SteadyLosses {
    /// Of free electrons, in 1/cm³.
    pub density: f64,
    /// ∫ n dt.
    pub column: f64,
    /// ∫ β dt.
    pub cooling: f64,
}

/// A running integral within one cell, whose integrand is a parabola in x from 0 to 1.
#[derive(Clone, Copy, Default)]
struct Integral {
    start: f64,
    /// Of x, x² and x³.
    terms: [f64; 3],
}

impl Integral {
    /// The next cell's, from the integrand at its start, its middle and its end.
    #[inline]
    fn next(&self, first: f64, middle: f64, last: f64) -> Self {
        let bend = 2.0 * (first + last) - 4.0 * middle;
        Self { start: self.at(1.0), terms: [first, 0.5 * (last - first - bend), bend * (1.0 / 3.0)] }
    }

    #[inline]
    fn at(&self, x: f64) -> f64 {
        self.start + x * (self.terms[0] + x * (self.terms[1] + x * self.terms[2]))
    }

    #[inline]
    fn integrand(&self, x: f64) -> f64 {
        self.terms[0] + x * (2.0 * self.terms[1] + 3.0 * x * self.terms[2])
    }

    /// Where it has this value. The root of the first two terms is close enough for one step of Newton's method.
    #[inline]
    fn solve(&self, value: f64) -> f64 {
        let [linear, square, cube] = self.terms;
        let rise = value - self.start;
        let discriminant = (linear * linear + 4.0 * (square + cube) * rise).max(0.0);
        let guess = 2.0 * rise / (linear + discriminant.sqrt());
        (guess - (self.at(guess) - value) / self.integrand(guess)).clamp(0.0, 1.0)
    }
}

#[derive(Clone, Copy, Default)]
struct PathCell {
    time: Integral,
    heat: Integral,
    radiated: Integral,
}

/// A point on the paths.
#[derive(Clone, Copy, Debug)]
pub(super) struct PathPoint {
    /// In cells.
    pub place: f64,
    /// To slow down from here to the lowest cell, in units of that interval.
    pub time: f64,
    /// Its derivative by the place.
    pub slowness: f64,
}

/// The energy in m c² that a particle gives off as it slows down.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct GivenOff {
    pub heat: f64,
    pub radiated: f64,
}

pub(super) struct Characteristics<'a> {
    table: &'a CollisionTable,
    first_cell: f64,
    cells: Vec<PathCell>,
    /// The Coulomb losses' share of all at p_min.
    lowest_heating_share: f64,
}

impl<'a> Characteristics<'a> {
    /// Between two places.
    pub(super) fn new(table: &'a CollisionTable, losses: SteadyLosses, places: Range<f64>) -> Self {
        let ln_density = losses.density.ln();
        let integrands = |node: i32| {
            let rates = table.at(node);
            let coulomb = losses.column * rates.coulomb(ln_density);
            let radiative = losses.column * rates.radiative + losses.cooling * rates.momentum * rates.momentum;
            let time = table.cell_width * rates.momentum / (coulomb + radiative);
            // The true energy falls by v dp.
            [time, time * coulomb * rates.speed, time * radiative * rates.speed]
        };
        let first_cell = places.start.floor();
        let mut cell = PathCell::default();
        let mut last = integrands(2 * first_cell as i32);
        let next = |index: i32| {
            let first = last;
            let middle = integrands(2 * index + 1);
            last = integrands(2 * index + 2);
            cell = PathCell {
                time: cell.time.next(first[0], middle[0], last[0]),
                heat: cell.heat.next(first[1], middle[1], last[1]),
                radiated: cell.radiated.next(first[2], middle[2], last[2]),
            };
            cell
        };
        let cells = (first_cell as i32..=places.end.floor() as i32).map(next).collect();
        let [_, heat, radiated] = integrands(0);
        Self { table, first_cell, cells, lowest_heating_share: heat / (heat + radiated) }
    }

    #[inline]
    fn locate(&self, place: f64) -> (&PathCell, f64) {
        let index = ((place - self.first_cell) as usize).min(self.cells.len() - 1);
        (&self.cells[index], place - self.first_cell - index as f64)
    }

    #[inline]
    pub(super) fn at(&self, place: f64) -> PathPoint {
        let (cell, x) = self.locate(place);
        PathPoint { place, time: cell.time.at(x), slowness: cell.time.integrand(x) }
    }

    /// The point of this `time`, which is not before the point `after`.
    #[inline]
    pub(super) fn at_time(&self, time: f64, after: PathPoint) -> PathPoint {
        let mut index = ((after.place - self.first_cell) as usize).min(self.cells.len() - 1);
        while self.cells.get(index + 1).is_some_and(|next| next.time.start <= time) {
            index += 1;
        }
        let integral = &self.cells[index].time;
        let x = integral.solve(time);
        let place = (self.first_cell + index as f64 + x).max(after.place);
        PathPoint { place, time, slowness: integral.integrand(x) }
    }

    #[inline]
    pub(super) fn between(&self, from: f64, to: f64) -> GivenOff {
        let (upper, x) = self.locate(from);
        let (lower, y) = self.locate(to);
        GivenOff { heat: upper.heat.at(x) - lower.heat.at(y), radiated: upper.radiated.at(x) - lower.radiated.at(y) }
    }

    /// The same for one that leaves the grid at `edge`. As far as Coulomb losses took it there, they go on to stop it.
    pub(super) fn on_leaving(&self, from: f64, edge: f64) -> GivenOff {
        let last = from.min(edge);
        let on_grid = self.between(from, last);
        let rest = self.lowest_heating_share * kinetic_energy(self.table.momentum_at(last));
        GivenOff { heat: on_grid.heat + rest, ..on_grid }
    }
}
