//! One bin: a power law between two momenta.

use crate::base::math::{LookupTable, exp_ratio, exp_ratio_from, quick_exp, quick_ln};

/// Slopes are kept within ± this, as in the paper. A bin's number and energy are kept regardless.
pub(crate) const SLOPE_LIMIT: f64 = 20.0;

/// A piece of a spectrum in which f ∝ p^−slope.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Bin {
    /// The lowest momentum that is filled.
    pub low: f64,
    /// The highest momentum that is filled.
    pub high: f64,
    /// The number of particles, ∫ dn.
    pub number: f64,
    /// Their energy in m c², ∫ p dn.
    pub energy: f64,
    /// q; 0 if the bin is empty.
    pub slope: f64,
}

impl Bin {
    /// The power law that has this number and energy.
    pub(crate) fn from_moments(low: f64, high: f64, number: f64, energy: f64) -> Self {
        let mut bins = [Self { low, high, number, energy, slope: 0.0 }];
        Self::fit_slopes::<1>(&mut bins);
        bins[0]
    }

    /// Gives up to `LANES` bins the slopes that go with their numbers and energies, side by side.
    #[inline(always)]
    pub(super) fn fit_slopes<const LANES: usize>(bins: &mut [Self]) {
        let is_filled = |bin: &Self| bin.number > 0.0 && bin.energy > 0.0 && bin.high > bin.low;
        // Any mild power law will do for the lanes that are idle.
        let mut means = [1.05; LANES];
        let mut ratios = [1.1; LANES];
        for (lane, bin) in bins.iter().enumerate().take(LANES).filter(|(_, bin)| is_filled(bin)) {
            means[lane] = bin.energy / (bin.number * bin.low);
            ratios[lane] = bin.high / bin.low;
        }
        let slopes = if bins.iter().any(is_filled) { solve_slopes(means, ratios) } else { [0.0; LANES] };
        for (bin, slope) in bins.iter_mut().zip(slopes) {
            let empty = Self { low: bin.low, high: bin.high.max(bin.low), ..Self::default() };
            *bin = if is_filled(bin) { Self { slope, ..*bin } } else { empty };
        }
    }

    /// The same for a bin of this `width` in ln p, several times as fast. Its mean momentum is right to 1e-4.
    #[inline]
    pub(super) fn near_moments(low: f64, high: f64, width: f64, number: f64, energy: f64) -> Self {
        let tilt = if number > 0.0 && energy > 0.0 { guess_tilt(energy / (number * low), width) } else { f64::NAN };
        match tilt.abs() < 1.0 && width < 0.3 {
            true => Self { low, high, number, energy, slope: 3.0 - tilt / width },
            false => Self::from_moments(low, high, number, energy),
        }
    }

    /// The power law whose dn/dln p is `norm` at `low`: the paper's N_i and E_i.
    pub(crate) fn from_norm(low: f64, high: f64, norm: f64, slope: f64) -> Self {
        let ratio = high / low;
        let width = (high / low).ln();
        let tilt = (3.0 - slope) * width;
        let [number, energy] = moments(tilt, tilt.exp(), width, ratio);
        Self { low, high, number: norm * width * number, energy: norm * low * width * energy, slope }
    }

    /// dn/dln p at the lower edge.
    pub(crate) fn norm(&self) -> f64 {
        if self.number <= 0.0 {
            return 0.0;
        }
        let width = (self.high / self.low).ln();
        self.number / (width * exp_ratio((3.0 - self.slope) * width))
    }

    /// The shares of the number and the energy that lie below `momentum`.
    pub(crate) fn shares_below(&self, momentum: f64) -> (f64, f64) {
        if momentum <= self.low {
            return (0.0, 0.0);
        } else if momentum >= self.high {
            return (1.0, 1.0);
        }
        let [part, whole] = [momentum, self.high].map(|high| Self::from_norm(self.low, high, 1.0, self.slope));
        (part.number / whole.number, part.energy / whole.energy)
    }
}

/// [`solve_slopes`] against the mean, for bins of one `ratio`. In wide bins the slope rises too steeply for a table.
pub(super) fn slope_table(ratio: f64) -> Option<LookupTable> {
    let mean_at = |slope: f64| {
        let bin = Bin::from_norm(1.0, ratio, 1.0, slope);
        bin.energy / bin.number
    };
    let slope_at = |mean: f64| solve_slopes([mean], [ratio])[0];
    (1.001..1.2).contains(&ratio).then(|| LookupTable::new(mean_at(SLOPE_LIMIT), mean_at(-SLOPE_LIMIT), 512, slope_at))
}

/// The means of e^(tilt x) and of e^((tilt + width) x) over x from 0 to 1. `growth` is e^tilt, and `ratio` is e^width.
#[inline(always)]
pub(super) fn moments(tilt: f64, growth: f64, width: f64, ratio: f64) -> [f64; 2] {
    [exp_ratio_from(tilt, growth), exp_ratio_from(tilt + width, growth * ratio)]
}

/// The tilt (3 − q) × width at which a bin's mean momentum is about `mean` times its lower edge. In it, ln(mean)/width
/// is nearly a Langevin function.
#[inline(always)]
fn guess_tilt(mean: f64, width: f64) -> f64 {
    let centred = (2.0 * quick_ln(mean) / width - 1.0).clamp(-0.999_999, 0.999_999);
    2.0 * centred * (3.0 - centred * centred) / (1.0 - centred * centred) - 0.5 * width
}

/// The slopes at which bins' mean momenta are `means` times their lower edges, the upper being `ratios` times those.
#[inline(always)]
fn solve_slopes<const LANES: usize>(means: [f64; LANES], ratios: [f64; LANES]) -> [f64; LANES] {
    let bounded = |tilt: f64, width: f64| tilt.max((3.0 - SLOPE_LIMIT) * width).min((3.0 + SLOPE_LIMIT) * width);
    let mut widths = [0.0; LANES];
    let mut roots = [0.0; LANES];
    let mut tilts = [0.0; LANES];
    for lane in 0..LANES {
        widths[lane] = quick_ln(ratios[lane]);
        roots[lane] = ratios[lane].sqrt();
        tilts[lane] = bounded(guess_tilt(means[lane], widths[lane]), widths[lane]);
    }
    for _ in 0..40 {
        let mut is_moving = false;
        for lane in 0..LANES {
            let tilt = tilts[lane];
            let width = widths[lane];
            let growth = quick_exp(tilt);
            let [number, energy] = moments(tilt, growth, width, ratios[lane]);
            let derivative = energy * width * variance_from(tilt + 0.5 * width, growth * roots[lane]);
            let miss = energy - means[lane] * number;
            let next = if miss.abs() < 1e-13 * energy { tilt } else { bounded(tilt - miss / derivative, width) };
            // What a step leaves is a hundredth of it, or far less.
            is_moving |= (next - tilt).abs() > 1e-6;
            tilts[lane] = next;
        }
        if !is_moving {
            break;
        }
    }
    for lane in 0..LANES {
        tilts[lane] = 3.0 - tilts[lane] / widths[lane];
    }
    tilts
}

/// The variance of x on [0, 1] under the weight e^(tilt x). The `growth` is e^tilt, or its inverse.
#[inline(always)]
pub(super) fn variance_from(tilt: f64, growth: f64) -> f64 {
    let square = tilt * tilt;
    let gap = (1.0 - growth) * (1.0 / growth - 1.0);
    if square < 1.0 { 1.0 / 12.0 + square * (-1.0 / 240.0 + square * (1.0 / 6048.0)) } else { 1.0 / square - 1.0 / gap }
}

#[cfg(test)]
mod tests {
    use super::{Bin, SLOPE_LIMIT, slope_table, solve_slopes};
    use crate::base::math::{find_root, generator, integrate};
    use rand::RngExt;

    #[test]
    fn moments_match_quadrature_at_the_singular_slopes() {
        for slope in [3.0, 3.0 + 1e-9, 4.0, 4.0 - 1e-7, 5.0, 6.5] {
            let bin = Bin::from_norm(2.0, 7.0, 1.5, slope);
            let density = |p: f64| 1.5 * (p / 2.0).powf(3.0 - slope) / p;
            assert!((bin.number / integrate(density, 2.0, 7.0, 2000) - 1.0).abs() < 1e-10);
            assert!((bin.energy / integrate(|p| p * density(p), 2.0, 7.0, 2000) - 1.0).abs() < 1e-10);
        }
    }

    #[test]
    fn the_quick_slope_keeps_the_mean_momentum() {
        let mut random = generator(4, 0);
        for _ in 0..3000 {
            let width = random.random_range(0.01..0.3f64);
            let exact = Bin::from_norm(1.0, width.exp(), 1.0, random.random_range(-5.0..12.0));
            let slope = Bin::near_moments(1.0, exact.high, width, exact.number, exact.energy).slope;
            let near = Bin::from_norm(1.0, exact.high, 1.0, slope);
            assert!((near.energy * exact.number / (near.number * exact.energy) - 1.0).abs() < 1e-4, "{exact:?}");
        }
    }

    #[test]
    fn the_table_gives_back_the_slope_of_a_narrow_bin() {
        let mut random = generator(5, 0);
        for ratio in [1.01, 1.075, 1.155, 1.199] {
            let table = slope_table(ratio).unwrap();
            for _ in 0..500 {
                let bin = Bin::from_norm(1.0, ratio, 1.0, random.random_range(-25.0..25.0));
                let miss = table.at(bin.energy / bin.number) - bin.slope.clamp(-SLOPE_LIMIT, SLOPE_LIMIT);
                assert!(miss.abs() < 1e-6, "{bin:?}: {miss:e}");
            }
        }
    }

    #[test]
    fn the_slope_agrees_with_brents_method() {
        let mut random = generator(3, 0);
        for _ in 0..3000 {
            let ratio = 10f64.powf(random.random_range(-2.5..0.8)).exp();
            let mean = ratio.powf(random.random_range(0.001..0.999));
            let miss = |slope: f64| {
                let bin = Bin::from_norm(1.0, ratio, 1.0, slope);
                bin.energy / bin.number - mean
            };
            let [fast] = solve_slopes([mean], [ratio]);
            let brent = find_root(miss, -SLOPE_LIMIT, SLOPE_LIMIT);
            assert!((fast - brent).abs() < 1e-6, "ratio {ratio}, mean {mean}: {fast} against {brent}");
        }
    }
}
