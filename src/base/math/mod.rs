//! Numerical tools that know no physics.

mod cube;
mod exact_sum;
pub(crate) mod kernel;
pub(crate) mod lanes;
pub(crate) mod shuffle;
mod table;
#[cfg(target_arch = "x86_64")]
mod x86;

pub(crate) use cube::Cube;
pub(crate) use exact_sum::ExactSum;
pub(crate) use table::Table;

/// The nodes of two-point Gauss–Legendre quadrature on [0, 1].
pub(crate) const GAUSS_NODES: [f64; 2] = [0.211_324_865_405_187_1, 0.788_675_134_594_812_9];

/// Adding this leaves the nearest integer in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;

/// ∫ f from `low` to `high` over `panels` Gauss panels. The ends are never evaluated.
pub(crate) fn integrate(f: impl Fn(f64) -> f64, low: f64, high: f64, panels: usize) -> f64 {
    let width = (high - low) / panels as f64;
    let panel = |index: usize| GAUSS_NODES.iter().map(|node| f(low + (index as f64 + node) * width)).sum::<f64>();
    0.5 * width * (0..panels).map(panel).sum::<f64>()
}

/// The root of `f` between `low` and `high` by Brent's method; the end nearer to zero if there is none.
pub(crate) fn find_root(f: impl Fn(f64) -> f64, low: f64, high: f64) -> f64 {
    struct Converged(f64);
    impl roots::Convergency<f64> for Converged {
        fn is_root_found(&mut self, value: f64) -> bool {
            value == 0.0
        }
        fn is_converged(&mut self, first: f64, second: f64) -> bool {
            (first - second).abs() <= self.0
        }
        fn is_iteration_limit_reached(&mut self, iterations: usize) -> bool {
            iterations > 300
        }
    }
    let mut converged = Converged(1e-13 * low.abs().max(high.abs()));
    roots::find_root_brent(low, high, &f, &mut converged)
        .unwrap_or_else(|_| if f(low).abs() < f(high).abs() { low } else { high })
}

/// eˣ to 3e-10 for |x| < 700, and e^±700 beyond. Loops over it vectorise, which those over `f64::exp` do not.
#[inline(always)]
pub(crate) fn quick_exp(x: f64) -> f64 {
    let x = x.clamp(-700.0, 700.0);
    let shifted = x * std::f64::consts::LOG2_E + ROUNDER;
    let rest = x - (shifted - ROUNDER) * std::f64::consts::LN_2;
    (1.0 + rest * exp_ratio_near_zero(rest)) * f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52)
}

/// ln x to 1e-13 of itself, for a normal x > 0. Loops over it vectorise too.
#[inline(always)]
pub(crate) fn quick_ln(x: f64) -> f64 {
    // The exponent that leaves a mantissa between √½ and √2, with its bias.
    let exponent = x.to_bits().wrapping_add(1f64.to_bits() - std::f64::consts::FRAC_1_SQRT_2.to_bits()) >> 52;
    let mantissa = f64::from_bits(x.to_bits().wrapping_sub(exponent.wrapping_sub(1023) << 52));
    // An integer in the low bits of 2⁵² is added to it.
    const CARRIER: f64 = 4_503_599_627_370_496.0;
    let doublings = f64::from_bits(CARRIER.to_bits() | exponent) - (CARRIER + 1023.0);
    // ln m = 2 artanh s.
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let square = s * s;
    let fourth = square * square;
    let low = (2.0 + square * (2.0 / 3.0)) + fourth * (2.0 / 5.0 + square * (2.0 / 7.0));
    let high = (2.0 / 9.0 + square * (2.0 / 11.0)) + fourth * (2.0 / 13.0 + square * (2.0 / 15.0));
    s * (low + fourth * fourth * high) + doublings * std::f64::consts::LN_2
}

/// Taylor's series of (eˣ − 1)/x, grouped so that few operations wait for others.
#[inline(always)]
fn exp_ratio_near_zero(x: f64) -> f64 {
    let square = x * x;
    let low = (1.0 + x * 0.5) + square * (1.0 / 6.0 + x * (1.0 / 24.0));
    let high = (1.0 / 120.0 + x * (1.0 / 720.0)) + square * (1.0 / 5040.0 + x * (1.0 / 40320.0));
    low + square * square * high
}

/// [`exp_ratio`] to 1e-9, for loops that are to vectorise.
#[inline(always)]
pub(crate) fn quick_exp_ratio(x: f64) -> f64 {
    exp_ratio_from(x, quick_exp(x))
}

/// (eˣ − 1)/x, with its limit at 0.
#[inline]
pub(crate) fn exp_ratio(x: f64) -> f64 {
    exp_ratio_from(x, x.exp())
}

/// The same where eˣ is at hand.
#[inline(always)]
pub(crate) fn exp_ratio_from(x: f64, exponential: f64) -> f64 {
    if x.abs() < 0.02 { exp_ratio_near_zero(x) } else { (exponential - 1.0) / x }
}

/// ∛x, to 1e-9 and at a fraction of the usual cost where x is near 1.
#[inline]
pub(crate) fn cube_root_near_one(x: f64) -> f64 {
    let third = (x - 1.0) * (1.0 / 3.0);
    if third.abs() > 0.07 {
        return x.cbrt();
    }
    // One step of Halley's method from Taylor's series.
    let guess = 1.0 + third * (1.0 - third);
    let cube = guess * guess * guess;
    guess * (cube + 2.0 * x) / (2.0 * cube + x)
}

/// sin and cos of 2π `turns`, to 1e-9. Loops over it vectorise.
#[inline(always)]
pub(crate) fn quick_sin_cos(turns: f64) -> (f64, f64) {
    let quarter = (turns - ((turns + ROUNDER) - ROUNDER)) * std::f64::consts::FRAC_PI_2;
    let square = quarter * quarter;
    let series = [1.0 / 110.0, 1.0 / 72.0, 1.0 / 42.0, 1.0 / 20.0, 1.0 / 6.0];
    let sine = quarter * series.iter().fold(1.0, |rest, factor| 1.0 - square * factor * rest);
    let series = [1.0 / 90.0, 1.0 / 56.0, 1.0 / 30.0, 1.0 / 12.0, 0.5];
    let cosine = series.iter().fold(1.0, |rest, factor| 1.0 - square * factor * rest);
    let doubled = |(sine, cosine): (f64, f64)| (2.0 * sine * cosine, cosine * cosine - sine * sine);
    doubled(doubled((sine, cosine)))
}

/// The whole part of an `x` from 0 to 2³¹, and the rest from 0 to 1. It is quicker than a cast, which must saturate.
#[inline(always)]
pub(crate) fn whole_and_rest(x: f64) -> (usize, f64) {
    let shifted = (x - 0.5) + ROUNDER;
    (shifted.to_bits() as u32 as usize, x - (shifted - ROUNDER))
}

/// Rises from 0 at `low` to 1 at `high`, with no kink.
pub(crate) fn smooth_step(low: f64, high: f64, x: f64) -> f64 {
    let share = ((x - low) / (high - low)).clamp(0.0, 1.0);
    share * share * (3.0 - 2.0 * share)
}

/// The radius of a sphere of this volume.
pub(crate) fn sphere_radius(volume: f64) -> f64 {
    (volume * 0.75 / std::f64::consts::PI).cbrt()
}

/// The place of the first fault. Where there is none, as is usual, this runs without a branch.
#[inline]
pub(crate) fn first_fault(mut faults: impl Iterator<Item = bool> + Clone) -> Option<usize> {
    faults.clone().fold(false, |any, is_fault| any | is_fault).then(|| faults.position(|is_fault| is_fault))?
}

/// The value below which `share` of `values` lie; NaN if there are none.
pub(crate) fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    use statrs::statistics::{Data, OrderStatistics};
    Data::new(values.into_iter().collect::<Vec<_>>()).quantile(share)
}

/// The median of each component.
pub(crate) fn median_vector(vectors: &[glam::DVec3]) -> glam::DVec3 {
    [0, 1, 2].map(|axis| quantile(vectors.iter().map(|vector| vector[axis]), 0.5)).into()
}

/// The shortest of an offset's images, if the box is periodic.
pub(crate) fn nearest_image(offset: glam::DVec3, period: Option<glam::DVec3>) -> glam::DVec3 {
    period.map_or(offset, |size| offset - size * (offset / size).round())
}

/// The arithmetic mean; NaN if there are no values.
pub(crate) fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    statrs::statistics::Statistics::mean(values.into_iter())
}

/// `count` values from `low` to `high`, even in the logarithm.
pub(crate) fn log_spaced(low: f64, high: f64, count: usize) -> impl Iterator<Item = f64> + Clone {
    (0..count).map(move |index| low * (high / low).powf(index as f64 / (count - 1) as f64))
}

/// A seeded generator; each `stream` is independent of the others.
pub(crate) fn generator(seed: u64, stream: u64) -> rand_chacha::ChaCha8Rng {
    let mut generator = <rand_chacha::ChaCha8Rng as rand::SeedableRng>::seed_from_u64(seed);
    generator.set_stream(stream);
    generator
}

/// A weighted least-squares polynomial: its coefficients from the constant up, and their standard errors.
/// Each point is (x, y, the error of y).
pub(crate) fn fit_polynomial<const TERMS: usize>(
    points: impl Iterator<Item = (f64, f64, f64)>,
) -> Option<[(f64, f64); TERMS]> {
    least_squares(points.map(|(x, y, error)| (std::array::from_fn(|power| x.powi(power as i32) / error), y / error)))
}

/// The coefficients with which each equation's terms come nearest to its value, and their standard errors. The
/// equations are divided by their errors already.
pub(crate) fn least_squares<const TERMS: usize>(
    equations: impl Iterator<Item = ([f64; TERMS], f64)>,
) -> Option<[(f64, f64); TERMS]> {
    let mut normal = [[0.0; TERMS]; TERMS];
    let mut moments = [0.0; TERMS];
    let mut count = 0;
    for (basis, value) in equations {
        for row in 0..TERMS {
            moments[row] += basis[row] * value;
            (0..TERMS).for_each(|column| normal[row][column] += basis[row] * basis[column]);
        }
        count += 1;
    }
    // Gauss–Jordan inversion in place; the matrix is positive definite, so it needs no pivoting.
    for pivot in 0..TERMS {
        let scale = 1.0 / std::mem::replace(&mut normal[pivot][pivot], 1.0);
        let unit = normal[pivot].map(|value| value * scale);
        for row in &mut normal {
            let factor = std::mem::take(&mut row[pivot]);
            (0..TERMS).for_each(|column| row[column] -= factor * unit[column]);
        }
        normal[pivot] = unit;
    }
    let fit: [(f64, f64); TERMS] =
        std::array::from_fn(|row| (normal[row].iter().zip(moments).map(|(a, b)| a * b).sum(), normal[row][row].sqrt()));
    (count >= TERMS && fit.iter().all(|(value, error)| value.is_finite() && error.is_finite())).then_some(fit)
}

#[cfg(test)]
mod tests {
    use super::{
        cube_root_near_one, exp_ratio, fit_polynomial, log_spaced, quick_exp, quick_exp_ratio, quick_ln, quick_sin_cos,
        whole_and_rest,
    };

    #[test]
    fn a_fit_recovers_a_parabola_and_the_textbook_error_of_a_slope() {
        let points = || [-1.0, 0.0, 1.0, 2.0].into_iter().map(|x: f64| (x, 2.0 - 3.0 * x + 0.5 * x * x, 0.1));
        let parabola = fit_polynomial::<3>(points()).unwrap();
        for (found, exact) in parabola.iter().zip([2.0, -3.0, 0.5]) {
            assert!((found.0 - exact).abs() < 1e-12);
        }
        assert!((fit_polynomial::<2>(points()).unwrap()[1].1 - 0.1 / 5f64.sqrt()).abs() < 1e-12);
        assert!(fit_polynomial::<2>(points().take(1)).is_none());
    }

    #[test]
    fn exp_ratio_is_accurate_on_both_sides_of_its_switch() {
        for x in [-30.0, -0.021, -0.019, 1e-9, 0.019, 0.021, 5.0] {
            assert!((exp_ratio(x) * x / f64::exp_m1(x) - 1.0).abs() < 2e-14, "{x}");
        }
    }

    #[test]
    fn the_quick_exponentials_keep_their_accuracy() {
        for x in log_spaced(1e-12, 700.0, 20_000).flat_map(|size| [size, -size]) {
            assert!((quick_exp(x) / x.exp() - 1.0).abs() < 3e-10, "{x}");
            assert!((quick_exp_ratio(x) * x / x.exp_m1() - 1.0).abs() < 1e-9, "{x}");
        }
        assert_eq!([quick_exp(0.0), quick_exp_ratio(0.0)], [1.0; 2]);
    }

    #[test]
    fn the_quick_roots_sines_and_parts_keep_their_accuracy() {
        for x in log_spaced(0.01, 3000.0, 20_000).chain([0.0, 1.0, 2.0]) {
            assert!((cube_root_near_one(x) - x.cbrt()).abs() < 1e-9, "{x}");
            let (sine, cosine) = quick_sin_cos(x - 5.0);
            let exact = (std::f64::consts::TAU * (x - 5.0)).sin_cos();
            assert!((sine - exact.0).hypot(cosine - exact.1) < 1e-9, "{x}");
            let (whole, rest) = whole_and_rest(x);
            assert!(whole as f64 + rest == x && (0.0..=1.0).contains(&rest), "{x}");
        }
        assert_eq!(cube_root_near_one(1.0), 1.0);
    }

    #[test]
    fn the_quick_logarithm_keeps_its_accuracy() {
        for x in log_spaced(1e-12, 700.0, 20_000).flat_map(|size| [size.exp(), (-size).exp()]) {
            assert!((quick_ln(x) / x.ln() - 1.0).abs() < 1e-13, "{x}");
        }
        assert_eq!(quick_ln(1.0), 0.0);
    }
}
