//! Moving a spectrum along a momentum map: the paper's flux integrals, over any number of bins at once.

use super::momentum_map::MomentumMap;
use super::power_law::tilt_variance;
use super::{Bin, Bins, Grid};

/// A steeper ghost bin would let a mild compression draw in orders of magnitude more energy than there is.
const STEEPEST_GHOST: f64 = 8.0;

/// What `map` lifts in through an open lower boundary: the power law of the `lowest` bin, continued downwards.
pub(super) fn ghost_bin(grid: &Grid, map: MomentumMap, lowest: impl FnOnce() -> Bin) -> Option<Bin> {
    let from = map.source(grid.p_min());
    if !grid.is_open() || from >= grid.p_min() {
        return None;
    }
    let lowest = lowest();
    let slope = lowest.slope.min(STEEPEST_GHOST);
    let reaches_edge = lowest.number > 0.0 && lowest.low <= grid.p_min() * (1.0 + 1e-6);
    reaches_edge.then(|| Bin::from_norm(from, lowest.low, lowest.norm() * (from / lowest.low).powf(3.0 - slope), slope))
}

impl Bins {
    pub(super) fn mapped(&self, grid: &Grid, map: MomentumMap) -> Self {
        if map == MomentumMap::IDENTITY || self.is_empty() {
            return self.clone();
        }
        let ghost = ghost_bin(grid, map, || self.bin(grid, 0));
        let floor = match (ghost, grid.is_open()) {
            (Some(_), _) => grid.p_min(),
            (None, true) => map.image(self.floor).max(grid.p_min()),
            (None, false) => map.image(self.floor),
        };
        let mut moved = Self { floor, cutoff: map.image(self.cutoff), ..Self::empty(grid) };
        if moved.is_empty() {
            return Self::empty(grid);
        }
        let lowest_kept = if grid.is_open() { map.source(grid.p_min()) } else { 0.0 };
        let mut target = grid.bin_of(floor);
        let last = grid.bin_of(moved.cutoff * (1.0 - 1e-9));
        for source in ghost.into_iter().chain(self.iter(grid)).filter(|bin| bin.number > 0.0 && bin.high > lowest_kept)
        {
            let mut from = source.low.max(lowest_kept);
            let mut done = source.shares_below(from);
            while from < source.high {
                let edge = if target >= last { f64::INFINITY } else { map.source(grid.edges()[target + 1]) };
                if edge <= from {
                    target += 1;
                    continue;
                }
                let to = edge.min(source.high);
                let shares = source.shares_below(to);
                let number = source.number * (shares.0 - done.0);
                let energy = source.energy * (shares.1 - done.1);
                if number > 0.0 && energy > 0.0 {
                    moved.number[target] += number;
                    moved.energy[target] += arriving_energy(Bin { low: from, high: to, number, energy, ..source }, map);
                }
                (from, done) = (to, shares);
            }
        }
        moved
    }
}

/// ∫ p′ dn over a piece, to second order in the spread of its momenta; exact without losses.
fn arriving_energy(piece: Bin, map: MomentumMap) -> f64 {
    if map.loss == 0.0 {
        return piece.energy / map.scale;
    }
    let loss = map.loss * piece.energy / piece.number;
    let lost_share = loss / (map.scale + loss);
    let width = (piece.high / piece.low).ln();
    let spread = width * width * tilt_variance((4.0 - piece.slope) * width);
    piece.energy / (map.scale + loss) * (-spread * lost_share * (1.0 - lost_share)).exp()
}
