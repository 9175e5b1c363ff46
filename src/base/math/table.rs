//! A function tabulated on an even grid.

/// Evenly spaced samples with cubic interpolation. Arguments beyond the ends are clamped.
#[derive(Clone, PartialEq)]
pub(crate) struct Table {
    low: f64,
    per_unit: f64,
    values: Vec<f64>,
}

/// Without its many values.
impl std::fmt::Debug for Table {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("Table").finish_non_exhaustive()
    }
}

impl Table {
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
        let last = self.values.len() - 1;
        let place = ((x - self.low) * self.per_unit).clamp(0.0, last as f64);
        let second = (place as i32 as usize).clamp(1, last - 2);
        let t = place - second as i32 as f64;
        let near = &self.values[second - 1..second + 3];
        // Lagrange's cubic through the nodes −1, 0, 1, 2.
        let outer = t * (t - 1.0) * (1.0 / 6.0);
        let inner = (t + 1.0) * (t - 2.0) * 0.5;
        outer * (near[3] * (t + 1.0) - near[0] * (t - 2.0)) + inner * (near[1] * (t - 1.0) - near[2] * t)
    }
}
