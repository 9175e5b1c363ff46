//! A linear or logarithmic axis, as one coordinate type for `plotters`.

use crate::base::numerals::rounded;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;
use std::ops::Range;

#[derive(Clone, Debug)]
pub(crate) struct Axis {
    pub(super) label: String,
    is_log: bool,
    /// `None` until it is fitted to the data.
    range: Option<(f64, f64)>,
}

impl Axis {
    pub(crate) fn linear(label: &str) -> Self {
        Self { label: label.to_owned(), is_log: false, range: None }
    }

    pub(crate) fn log(label: &str) -> Self {
        Self { is_log: true, ..Self::linear(label) }
    }

    pub(crate) fn between(self, low: f64, high: f64) -> Self {
        Self { range: (low < high && (high - low).is_finite()).then_some((low, high)), ..self }
    }

    fn warp(&self, value: f64) -> f64 {
        if self.is_log { value.log10() } else { value }
    }

    fn unwarp(&self, value: f64) -> f64 {
        if self.is_log { 10f64.powf(value) } else { value }
    }

    /// Takes the range of `values`, with a margin, unless it has one.
    pub(super) fn fitted(&self, values: impl Iterator<Item = f64>) -> Self {
        let warped = values.map(|value| self.warp(value)).filter(|value| value.is_finite());
        let (low, high) =
            warped.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)));
        let (low, high) =
            if low <= high { (if self.is_log { low.max(high - 18.0) } else { low }, high) } else { (0.0, 1.0) };
        let margin = (0.05 * (high - low)).max(if high > low { 1e-6 * high.abs() } else { 0.1 * high.abs().max(1.0) });
        Self { range: self.range.or(Some((self.unwarp(low - margin), self.unwarp(high + margin)))), ..self.clone() }
    }

    /// From 0 at the axis's start to 1 at its end; NaN or −∞ for what a logarithm cannot show.
    pub(super) fn share(&self, value: f64) -> f64 {
        let Range { start, end } = self.range();
        (self.warp(value) - self.warp(start)) / (self.warp(end) - self.warp(start))
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (start, end): (i32, i32)) -> i32 {
        start + (self.share(*value).clamp(0.0, 1.0) * f64::from(end - start)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let Range { start, end } = self.range();
        let most = hint.max_num_points();
        let decades = self.warp(end) - self.warp(start);
        if !self.is_log || decades < 0.7 || most == 0 {
            return RangedCoordf64::from(start..end).key_points(hint);
        }
        let (steps, stride): (&[f64], _) =
            if decades < 2.4 { (&[1.0, 2.0, 5.0], 1) } else { (&[1.0], (decades / most as f64).ceil() as usize) };
        let powers = (self.warp(start).floor() as i32..=self.warp(end).ceil() as i32).step_by(stride);
        powers
            .flat_map(|power| steps.iter().map(move |step| step * 10f64.powi(power)))
            .filter(|tick| (start..=end).contains(tick))
            .collect()
    }

    fn range(&self) -> Range<f64> {
        self.range.map_or(1.0..2.0, |(low, high)| low..high)
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        let Range { start, end } = self.range();
        rounded(if !self.is_log && value.abs() < 1e-9 * (end - start) { 0.0 } else { *value }, 7).replace('-', "−")
    }
}
