//! Exponentials, logarithms, roots and sines in the forms that inner loops need.

/// Adding this leaves the nearest integer in the low bits.
pub(crate) const ROUNDER: f64 = 6_755_399_441_055_744.0;

/// eˣ to 2e-11 for |x| < 700, and e^±700 beyond. Loops over it vectorise, which those over `f64::exp` do not.
#[inline(always)]
pub(crate) fn quick_exp(x: f64) -> f64 {
    let x = x.clamp(-700.0, 700.0);
    let shifted = x * std::f64::consts::LOG2_E + ROUNDER;
    let rest = x - (shifted - ROUNDER) * std::f64::consts::LN_2;
    (1.0 + rest * exp_ratio_near_zero(rest)) * f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52)
}

/// The same in single precision: to 1.2e-7 (1 + |x|) for |x| < 80, and e^±80 beyond.
#[inline(always)]
pub(crate) fn rough_exp(x: f32) -> f32 {
    const SINGLE_ROUNDER: f32 = 12_582_912.0;
    let x = x.clamp(-80.0, 80.0);
    let shifted = x * std::f32::consts::LOG2_E + SINGLE_ROUNDER;
    let rest = x - (shifted - SINGLE_ROUNDER) * std::f32::consts::LN_2;
    let square = rest * rest;
    let high = (1.0 / 24.0 + rest * (1.0 / 120.0)) + square * (1.0 / 720.0 + rest * (1.0 / 5040.0));
    let series = 1.0 + (rest + square * ((0.5 + rest * (1.0 / 6.0)) + square * high));
    series * f32::from_bits(shifted.to_bits().wrapping_add(127) << 23)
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
    let fourth = square * square;
    low + fourth * (high + fourth * (1.0 / 362_880.0))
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

/// ∛x to 3e-14, at a third of the usual cost.
#[inline]
pub(crate) fn quick_cbrt(x: f64) -> f64 {
    if !(1e-90..1e90).contains(&x) {
        return x.cbrt();
    }
    // A third of the bits is a third of the exponent, which is right to 3%.
    let guess = f64::from_bits(x.to_bits() / 3 + 0x2a9f_7893_0000_0000);
    nearer_cube_root(nearer_cube_root(guess, x), x)
}

/// One step of Halley's method.
#[inline(always)]
fn nearer_cube_root(guess: f64, x: f64) -> f64 {
    let cube = guess * guess * guess;
    guess + guess * (x - cube) / (2.0 * cube + x)
}

/// ∛x, to 1e-9 and at a fraction of the usual cost where x is near 1.
#[inline]
pub(crate) fn cube_root_near_one(x: f64) -> f64 {
    let third = (x - 1.0) * (1.0 / 3.0);
    if third.abs() > 0.07 {
        return quick_cbrt(x);
    }
    nearer_cube_root(1.0 + third * (1.0 - third), x)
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

#[cfg(test)]
mod tests {
    use super::{
        cube_root_near_one, exp_ratio, quick_cbrt, quick_exp, quick_exp_ratio, quick_ln, quick_sin_cos, rough_exp,
        whole_and_rest,
    };
    use crate::base::math::log_spaced;

    #[test]
    fn exp_ratio_is_accurate_on_both_sides_of_its_switch() {
        for x in [-30.0, -0.021, -0.019, 1e-9, 0.019, 0.021, 5.0] {
            assert!((exp_ratio(x) * x / f64::exp_m1(x) - 1.0).abs() < 2e-14, "{x}");
        }
    }

    #[test]
    fn the_quick_exponentials_keep_their_accuracy() {
        for x in log_spaced(1e-12, 700.0, 20_000).flat_map(|size| [size, -size]) {
            assert!((quick_exp(x) / x.exp() - 1.0).abs() < 2e-11, "{x}");
            let single = (x as f32).clamp(-80.0, 80.0);
            let miss = f64::from(rough_exp(x as f32)) / f64::from(single).exp() - 1.0;
            assert!(miss.abs() < 1.2e-7 * (1.0 + x.abs()), "{x}");
            assert!((quick_exp_ratio(x) * x / x.exp_m1() - 1.0).abs() < 1e-9, "{x}");
        }
        assert_eq!([quick_exp(0.0), quick_exp_ratio(0.0)], [1.0; 2]);
    }

    fn arguments() -> impl Iterator<Item = f64> {
        log_spaced(0.01, 3000.0, 20_000).chain([0.0, 1.0, 2.0])
    }

    #[test]
    fn the_quick_cube_roots_keep_their_accuracy() {
        for x in arguments() {
            assert!((cube_root_near_one(x) - x.cbrt()).abs() < 1e-9, "{x}");
            assert!((quick_cbrt(x) - x.cbrt()).abs() <= 3e-14 * x.cbrt(), "{x}");
        }
        assert_eq!(cube_root_near_one(1.0), 1.0);
    }

    #[test]
    fn the_quick_sine_and_cosine_keep_their_accuracy() {
        for turns in arguments().map(|x| x - 5.0) {
            let (sine, cosine) = quick_sin_cos(turns);
            let exact = (std::f64::consts::TAU * turns).sin_cos();
            assert!((sine - exact.0).hypot(cosine - exact.1) < 1e-9, "{turns}");
        }
    }

    #[test]
    fn the_whole_part_and_the_rest_add_up_exactly() {
        for x in arguments() {
            let (whole, rest) = whole_and_rest(x);
            assert!(whole as f64 + rest == x && (0.0..=1.0).contains(&rest), "{x}");
        }
    }

    #[test]
    fn the_quick_logarithm_keeps_its_accuracy() {
        for x in log_spaced(1e-12, 700.0, 20_000).flat_map(|size| [size.exp(), (-size).exp()]) {
            assert!((quick_ln(x) / x.ln() - 1.0).abs() < 1e-13, "{x}");
        }
        assert_eq!(quick_ln(1.0), 0.0);
    }
}
