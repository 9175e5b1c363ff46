//! A function tabulated on an even grid.

use super::whole_and_rest;

/// Evenly spaced samples with cubic interpolation. Arguments beyond the ends are clamped.
#[derive(Clone, PartialEq)]
pub(crate) struct LookupTable {
    low: f64,
    per_unit: f64,
    values: Vec<f64>,
}

/// Without its many values.
impl std::fmt::Debug for LookupTable {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("LookupTable").finish_non_exhaustive()
    }
}

impl LookupTable {
    pub(crate) fn new(low: f64, high: f64, points: usize, f: impl FnMut(f64) -> f64) -> Self {
        let spacing = (high - low) / (points - 1) as f64;
        Self::from_values(low, high, (0..points).map(|index| low + index as f64 * spacing).map(f).collect())
    }

    /// Takes at least four values.
    pub(crate) fn from_values(low: f64, high: f64, values: Vec<f64>) -> Self {
        Self { low, per_unit: (values.len() - 1) as f64 / (high - low), values }
    }

    /// The running integral of `f` from `low`.
    pub(crate) fn integral(low: f64, high: f64, points: usize, f: impl Fn(f64) -> f64) -> Self {
        let mut sum = 0.0;
        let mut last = low;
        Self::new(low, high, points, |x| {
            sum += super::integrate(&f, std::mem::replace(&mut last, x), x, 1);
            sum
        })
    }

    #[inline]
    pub(crate) fn at(&self, x: f64) -> f64 {
        self.at_each([x])[0]
    }

    /// Its loops vectorise.
    #[inline(always)]
    pub(crate) fn at_each<const LANES: usize>(&self, xs: [f64; LANES]) -> [f64; LANES] {
        let last = (self.values.len() - 1) as i32;
        let mut seconds = [0; LANES];
        let mut offsets = [0.0; LANES];
        for lane in 0..LANES {
            let place = ((xs[lane] - self.low) * self.per_unit).clamp(0.0, f64::from(last));
            seconds[lane] = (whole_and_rest(place).0 as i32).min(last - 2).max(1);
            offsets[lane] = place - f64::from(seconds[lane]);
        }
        let mut near = [[0.0; LANES]; 4];
        for lane in 0..LANES {
            let values = &self.values[seconds[lane] as usize - 1..][..4];
            for node in 0..4 {
                near[node][lane] = values[node];
            }
        }
        // Lagrange's cubic through the nodes −1, 0, 1, 2.
        let mut values = [0.0; LANES];
        for lane in 0..LANES {
            let t = offsets[lane];
            let outer = t * (t - 1.0) * (1.0 / 6.0) * (near[3][lane] * (t + 1.0) - near[0][lane] * (t - 2.0));
            let inner = (t + 1.0) * (t - 2.0) * 0.5 * (near[1][lane] * (t - 1.0) - near[2][lane] * t);
            values[lane] = outer + inner;
        }
        values
    }
}
