//! Moving a spectrum along a momentum map: the paper's flux integrals, over any number of bins at once.

use super::momentum_map::MomentumMap;
use super::power_law::{moments, variance_from};
use super::{Bin, Bins, Grid};
use crate::base::math::lanes::{InstructionSet, Isa, Vectorised};
use crate::base::math::{quick_exp, quick_ln};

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
        let mut sources = self.power_laws(grid);
        let ghost = ghost_bin(grid, map, || sources[0]);
        sources.splice(..0, ghost);
        let floor = match (ghost, grid.is_open()) {
            (Some(_), _) => grid.p_min(),
            (None, true) => map.image(self.floor).max(grid.p_min()),
            (None, false) => map.image(self.floor),
        };
        let mut moved = Self { floor, cutoff: map.image(self.cutoff), ..Self::empty(grid) };
        if moved.is_empty() {
            return Self::empty(grid);
        }
        let mut pieces = cut(&sources, grid, map, &moved);
        InstructionSet::best().dispatch(PieceIntegrals { sources: &sources, map, pieces: &mut pieces });
        for parts in pieces.chunk_by(|a, b| a.source == b.source) {
            let source = &sources[parts[0].source];
            let per_number = source.number / parts.iter().map(|piece| piece.number).sum::<f64>();
            let per_energy = source.energy / parts.iter().map(|piece| piece.energy).sum::<f64>();
            for piece in parts {
                let number = piece.number * per_number;
                let energy = piece.energy * per_energy;
                if let Some(target) = piece.target.filter(|_| number > 0.0 && energy > 0.0) {
                    // ∫ p′ dn, to second order in the spread of the momenta; exact without losses.
                    let gain = 1.0 / (map.scale + map.loss * (energy / number));
                    moved.number[target as usize] += number;
                    moved.energy[target as usize] += energy * gain * piece.spread_factor;
                }
            }
        }
        moved
    }
}

/// The part of one bin that arrives in one other bin, or below the grid.
#[derive(Clone, Copy, Default)]
struct Piece {
    source: usize,
    target: Option<u32>,
    from: f64,
    to: f64,
    /// Both are known up to a factor, which all pieces of a source share.
    number: f64,
    energy: f64,
    /// Its particles arrive with this share of the energy that they would have if all had their mean momentum.
    spread_factor: f64,
}

/// Cuts the `sources` at the momenta that `map` takes to the edges of the bins that `moved` fills.
fn cut(sources: &[Bin], grid: &Grid, map: MomentumMap, moved: &Bins) -> Vec<Piece> {
    let lowest_kept = if grid.is_open() { map.source(grid.p_min()) } else { 0.0 };
    let targets = grid.bin_of(moved.floor)..grid.bin_of(moved.cutoff * (1.0 - 1e-9));
    let mut upper_ends = targets.clone().map(|target| map.source(grid.edges()[target + 1]));
    let mut target = None;
    let mut upper_end = lowest_kept;
    let mut pieces = Vec::with_capacity(2 * sources.len());
    for (source, bin) in sources.iter().enumerate().filter(|(_, bin)| bin.number > 0.0 && bin.high > lowest_kept) {
        let mut from = bin.low;
        while from < bin.high {
            if upper_end <= from {
                target = Some(target.map_or(targets.start as u32, |target| target + 1));
                upper_end = upper_ends.next().unwrap_or(f64::INFINITY);
                continue;
            }
            let to = if upper_end < bin.high { upper_end } else { bin.high };
            pieces.push(Piece { source, target, from, to, ..Piece::default() });
            from = to;
        }
    }
    pieces
}

/// Integrates the sources' power laws over their pieces.
struct PieceIntegrals<'a> {
    sources: &'a [Bin],
    map: MomentumMap,
    pieces: &'a mut [Piece],
}

impl Vectorised for PieceIntegrals<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Isa>(self, _: S) {
        const LANES: usize = 16;
        let MomentumMap { scale, loss } = self.map;
        for pieces in self.pieces.chunks_mut(LANES) {
            let [mut lows, mut froms, mut tos, mut powers] = [[1.0; LANES]; 4];
            for (lane, piece) in pieces.iter().enumerate().take(LANES) {
                lows[lane] = self.sources[piece.source].low;
                powers[lane] = 3.0 - self.sources[piece.source].slope;
                froms[lane] = piece.from;
                tos[lane] = piece.to;
            }
            let [mut numbers, mut energies, mut spread_factors] = [[0.0; LANES]; 3];
            for lane in 0..LANES {
                let ratio = tos[lane] / froms[lane];
                let width = quick_ln(ratio);
                let tilt = powers[lane] * width;
                let growth = quick_exp(tilt);
                let [number, energy] = moments(tilt, growth, width, ratio);
                let norm = quick_exp(powers[lane] * quick_ln(froms[lane] / lows[lane])) * width;
                numbers[lane] = norm * number;
                energies[lane] = norm * energy * froms[lane];
                let lost = loss * energy * froms[lane];
                let lost_share = lost / (scale * number + lost);
                // The variance of ln p, weighted by energy.
                let spread = width * width * variance_from(tilt + width, growth * ratio);
                spread_factors[lane] = quick_exp(-spread * lost_share * (1.0 - lost_share));
            }
            for (lane, piece) in pieces.iter_mut().enumerate().take(LANES) {
                piece.number = numbers[lane];
                piece.energy = energies[lane];
                piece.spread_factor = spread_factors[lane];
            }
        }
    }
}
