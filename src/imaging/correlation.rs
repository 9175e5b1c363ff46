//! How the noise of one pixel goes with that of another, and so how large it is in a sum of pixels.

use super::Image;
use super::fourier::{FftPlane, fast_length};
use glam::{DMat2, DVec2, IVec2};
use rustfft::FftDirection;
use std::ops::Range;

/// The covariance of two pixels over the variance of one, by their offset. It is 0 beyond its reach along either axis.
#[derive(Clone, Debug)]
pub(crate) struct Correlation {
    reach: i32,
    /// For each offset in rows, Σ (x − d) ρ(d) over the offsets d < x in columns, for x from −reach to reach + 1. The sum
    /// over all pairs of two runs of pixels takes four of these.
    double_sums: Vec<Vec<f64>>,
}

/// Pixels side by side in a row.
struct PixelRun {
    row: i32,
    columns: Range<i32>,
}

impl Correlation {
    pub(crate) fn new(reach: usize, at: impl Fn(IVec2) -> f64) -> Self {
        let reach = reach as i32;
        let of_row = |y: i32| {
            let sums = (-reach..=reach).scan([0.0; 2], |[once, twice], x| {
                *once += at(IVec2::new(x, y));
                *twice += *once;
                Some(*twice)
            });
            [0.0].into_iter().chain(sums).collect()
        };
        Self { reach, double_sums: (-reach..=reach).map(of_row).collect() }
    }

    /// Of white noise that was smoothed with a Gaussian beam, whose `covariance` is in pixels.
    pub(crate) fn of_beam(covariance: DMat2) -> Self {
        let inverse = covariance.inverse();
        let reach = 7.0 * covariance.diagonal().max_element().sqrt();
        let at = |offset: DVec2| (-0.25 * offset.dot(inverse * offset)).exp();
        Self::new(reach.ceil() as usize, |offset| at(offset.as_dvec2()))
    }

    /// Of a `field` of noise, in which the pixels that do not count are blank.
    pub(crate) fn measured(field: &Image, reach: usize) -> Self {
        let products = autocorrelation(&field.map(|value| if value.is_finite() { value } else { 0.0 }), reach);
        let pairs = autocorrelation(&field.map(|value| f64::from(value.is_finite())), reach);
        let covariance = |offset: IVec2| products.wrapped(offset) / pairs.wrapped(offset).max(1.0);
        let variance = covariance(IVec2::ZERO);
        Self::new(reach, |offset| covariance(offset) / variance)
    }

    /// All within its reach.
    pub(crate) fn offsets(&self) -> impl Iterator<Item = IVec2> + Clone {
        let span = -self.reach..=self.reach;
        span.clone().flat_map(move |y| span.clone().map(move |x| IVec2::new(x, y)))
    }

    pub(crate) fn at(&self, offset: IVec2) -> f64 {
        self.between(&PixelRun { row: 0, columns: 0..1 }, &PixelRun { row: offset.y, columns: offset.x..offset.x + 1 })
    }

    /// The variance of a sum over that of one pixel. `pixels` are rising indices into a map of so many `columns`.
    pub(crate) fn variance_of_sum(&self, pixels: impl Iterator<Item = usize>, columns: usize) -> f64 {
        let mut runs: Vec<PixelRun> = Vec::new();
        for index in pixels {
            let [row, column] = [index / columns, index % columns].map(|place| place as i32);
            match runs.last_mut() {
                Some(run) if run.row == row && run.columns.end == column => run.columns.end += 1,
                _ => runs.push(PixelRun { row, columns: column..column + 1 }),
            }
        }
        let with_later_ones = |(place, run): (usize, &PixelRun)| {
            let later = runs[place + 1..].iter().take_while(|later| later.row - run.row <= self.reach);
            self.between(run, run) + 2.0 * later.map(|later| self.between(run, later)).sum::<f64>()
        };
        runs.iter().enumerate().map(with_later_ones).sum::<f64>().max(0.0)
    }

    /// Summed over all pairs with one pixel from each.
    fn between(&self, first: &PixelRun, second: &PixelRun) -> f64 {
        let row = usize::try_from(second.row - first.row + self.reach).ok().and_then(|row| self.double_sums.get(row));
        let Some(sums @ [.., before_last, last]) = row.map(Vec::as_slice) else { return 0.0 };
        let at = |x: i32| match x - (self.reach + 1) {
            beyond @ 0.. => last + f64::from(beyond) * (last - before_last),
            _ => sums[(x + self.reach).max(0) as usize],
        };
        let [from, to] = [&first.columns, &second.columns];
        at(to.end - from.start) - at(to.end - from.end) - at(to.start - from.start) + at(to.start - from.end)
    }
}

/// The sums of the products of pixels, by their offset.
fn autocorrelation(image: &Image, reach: usize) -> FftPlane {
    let padded = image.shape().map(|pixels| fast_length(pixels + reach + 1));
    let mut plane = FftPlane::holding(image, padded).transformed(FftDirection::Forward);
    let cells = plane.values.len() as f64;
    plane.values.iter_mut().for_each(|mode| *mode = (mode.norm_sqr() / cells).into());
    plane.transformed(FftDirection::Inverse)
}

#[cfg(test)]
mod tests {
    use super::Correlation;
    use crate::base::math::generator;
    use glam::{DMat2, IVec2};
    use rand::RngExt;

    #[test]
    fn the_variance_of_any_set_of_pixels_is_the_sum_over_its_pairs() {
        let mut random = generator(7, 0);
        let covariance = DMat2::from_cols_array(&[2.0, 0.9, 0.9, 1.0]);
        for share in [0.1, 0.6, 1.0] {
            let pixels: Vec<usize> = (0..30 * 25).filter(|_| random.random_bool(share)).collect();
            let place = |index: &usize| IVec2::new(*index as i32 % 30, *index as i32 / 30).as_dvec2();
            let offsets = pixels.iter().flat_map(|first| pixels.iter().map(move |second| place(first) - place(second)));
            let exact: f64 = offsets.map(|offset| (-0.25 * offset.dot(covariance.inverse() * offset)).exp()).sum();
            let found = Correlation::of_beam(covariance).variance_of_sum(pixels.iter().copied(), 30);
            assert!((found / exact - 1.0).abs() < 1e-5, "{found} for {exact}");
        }
    }
}
