//! Numerical tools that know no physics.

mod cube;
mod elementary;
mod exact_sum;
pub(crate) mod kernel;
pub(crate) mod lanes;
pub(crate) mod shuffle;
mod table;
#[cfg(target_arch = "x86_64")]
mod x86;

pub(crate) use cube::Cube;
pub(crate) use elementary::{
    ROUNDER, cube_root_near_one, exp_ratio, exp_ratio_from, quick_cbrt, quick_exp, quick_exp_ratio, quick_ln,
    quick_sin_cos, rough_exp, whole_and_rest,
};
pub(crate) use exact_sum::ExactSum;
pub(crate) use table::LookupTable;

/// The nodes of two-point Gauss–Legendre quadrature on [0, 1].
pub(crate) const GAUSS_NODES: [f64; 2] = [0.211_324_865_405_187_1, 0.788_675_134_594_812_9];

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
    invert(&mut normal);
    let fit: [(f64, f64); TERMS] =
        std::array::from_fn(|row| (normal[row].iter().zip(moments).map(|(a, b)| a * b).sum(), normal[row][row].sqrt()));
    (count >= TERMS && fit.iter().all(|(value, error)| value.is_finite() && error.is_finite())).then_some(fit)
}

/// Gauss–Jordan inversion in place. The matrix must be positive definite, and so needs no pivoting.
pub(crate) fn invert<Row: AsMut<[f64]> + Clone>(rows: &mut [Row]) {
    for pivot in 0..rows.len() {
        let scale = 1.0 / std::mem::replace(&mut rows[pivot].as_mut()[pivot], 1.0);
        let mut unit = rows[pivot].clone();
        unit.as_mut().iter_mut().for_each(|value| *value *= scale);
        for row in rows.iter_mut().map(Row::as_mut) {
            let factor = std::mem::take(&mut row[pivot]);
            row.iter_mut().zip(unit.as_mut()).for_each(|(value, unit)| *value -= factor * *unit);
        }
        rows[pivot] = unit;
    }
}

/// Fails unless the `error` is within the `tolerance`. `cargo test -- --nocapture` shows how near each one is.
#[cfg(test)]
#[track_caller]
pub(crate) fn assert_small(error: impl Into<f64>, tolerance: f64) {
    let error = error.into();
    println!("{}: error {error:.2e}, tolerance {tolerance:e}", std::panic::Location::caller());
    assert!(error.abs() < tolerance, "the error is {error:e}, and the tolerance {tolerance:e}");
}

/// The same for the relative error of a `value`.
#[cfg(test)]
#[track_caller]
pub(crate) fn assert_near(value: impl Into<f64>, expected: f64, tolerance: f64) {
    assert_small(value.into() / expected - 1.0, tolerance);
}

#[cfg(test)]
mod tests {
    use super::{assert_near, fit_polynomial};

    fn parabola() -> impl Iterator<Item = (f64, f64, f64)> {
        [-1.0, 0.0, 1.0, 2.0].into_iter().map(|x: f64| (x, 2.0 - 3.0 * x + 0.5 * x * x, 0.1))
    }

    #[test]
    fn a_fit_recovers_a_parabola() {
        for (found, exact) in fit_polynomial::<3>(parabola()).unwrap().iter().zip([2.0, -3.0, 0.5]) {
            assert_near(found.0, exact, 1e-14);
        }
    }

    #[test]
    fn a_slope_has_the_textbook_error() {
        assert_near(fit_polynomial::<2>(parabola()).unwrap()[1].1, 0.1 / 5f64.sqrt(), 1e-14);
    }

    #[test]
    fn too_few_points_give_no_fit() {
        assert!(fit_polynomial::<2>(parabola().take(1)).is_none());
    }
}
