//! An axis of a plot or of a colour bar, and its ticks.

use crate::base::numerals::rounded;
use crate::imaging::span;
use serde::{Deserialize, Serialize};

/// Below this share of its range, the `asinh` stretch is linear. It is Astropy's default.
const LINEAR_SHARE: f64 = 0.1;

/// How values are spread along an axis or over a colour map: the key `stretch`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Stretch {
    Linear,
    Sqrt,
    Asinh,
    Log,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Axis {
    pub(super) label: String,
    stretch: Stretch,
    /// `None` until it is fitted to the data.
    range: Option<(f64, f64)>,
}

#[derive(Clone, Debug)]
pub(super) struct Tick {
    /// From 0 at the axis's start to 1 at its end.
    pub share: f64,
    /// Empty for a minor tick.
    pub label: String,
}

impl Axis {
    pub(super) fn stretched(label: &str, stretch: Stretch) -> Self {
        Self { label: label.to_owned(), stretch, range: None }
    }

    pub(crate) fn linear(label: &str) -> Self {
        Self::stretched(label, Stretch::Linear)
    }

    pub(crate) fn log(label: &str) -> Self {
        Self::stretched(label, Stretch::Log)
    }

    pub(crate) fn between(self, low: f64, high: f64) -> Self {
        Self { range: (low < high && (high - low).is_finite()).then_some((low, high)), ..self }
    }

    fn is_log(&self) -> bool {
        self.stretch == Stretch::Log
    }

    fn warp(&self, value: f64) -> f64 {
        if self.is_log() { value.log10() } else { value }
    }

    fn unwarp(&self, value: f64) -> f64 {
        if self.is_log() { 10f64.powf(value) } else { value }
    }

    fn ends(&self) -> (f64, f64) {
        self.range.unwrap_or((1.0, 2.0))
    }

    /// Takes the range of `values`, with a margin, unless it has one.
    pub(super) fn fitted(&self, values: impl Iterator<Item = f64>) -> Self {
        let warped = values.map(|value| self.warp(value)).filter(|value| value.is_finite());
        let (low, high) = span(warped);
        let (low, high) =
            if low <= high { (if self.is_log() { low.max(high - 18.0) } else { low }, high) } else { (0.0, 1.0) };
        let margin = (0.05 * (high - low)).max(if high > low { 1e-6 * high.abs() } else { 0.1 * high.abs().max(1.0) });
        Self { range: self.range.or(Some((self.unwarp(low - margin), self.unwarp(high + margin)))), ..self.clone() }
    }

    /// Takes a value to 0 at the axis's start and 1 at its end; NaN or −∞ for what its stretch cannot show.
    pub(super) fn shares(&self) -> impl Fn(f64) -> f64 {
        let (start, end) = self.ends();
        let [start, end] = [start, end].map(|value| self.warp(value));
        move |value| {
            let share = (self.warp(value) - start) / (end - start);
            match self.stretch {
                Stretch::Linear | Stretch::Log => share,
                Stretch::Sqrt => share.sqrt(),
                Stretch::Asinh => (share / LINEAR_SHARE).asinh() / LINEAR_SHARE.recip().asinh(),
            }
        }
    }

    /// The inverse of [`shares`](Self::shares).
    pub(super) fn value_at(&self, share: f64) -> f64 {
        let (start, end) = self.ends();
        let share = match self.stretch {
            Stretch::Linear | Stretch::Log => share,
            Stretch::Sqrt => share * share,
            Stretch::Asinh => LINEAR_SHARE * (share * LINEAR_SHARE.recip().asinh()).sinh(),
        };
        self.unwarp(self.warp(start) + share * (self.warp(end) - self.warp(start)))
    }

    /// With about `most` labels, or fewer.
    pub(super) fn ticks(&self, most: f64) -> Vec<Tick> {
        let (start, end) = self.ends();
        let decades = self.warp(end) - self.warp(start);
        // Each value, and whether it has a label.
        let mut values: Vec<(f64, bool)> = Vec::new();
        if self.is_log() && (0.7..700.0).contains(&decades) {
            let stride = (decades / most).ceil() as i32;
            for power in start.log10().floor() as i32..=end.log10().ceil() as i32 {
                let is_labelled =
                    |digit: u8| (digit == 1 && power % stride == 0) || (decades < 2.0 && [2, 5].contains(&digit));
                let digits = 1..if stride == 1 { 10 } else { 2 };
                values.extend(digits.map(|digit| (f64::from(digit) * 10f64.powi(power), is_labelled(digit))));
            }
        } else {
            let step = round_step((end - start) / most);
            let first = (start / step).floor();
            values.extend((0..=most as u32 + 2).map(|count| ((first + f64::from(count)) * step, true)));
        }
        let share = self.shares();
        values.retain(|(value, _)| (-1e-9..1.0 + 1e-9).contains(&share(*value)));
        let is_plain = |value: f64| value == 0.0 || (0.99e-3..1e5).contains(&value.abs());
        let uses_powers = values.iter().any(|(value, is_labelled)| *is_labelled && !is_plain(*value));
        let label = |value: f64| if uses_powers && value != 0.0 { with_power(value) } else { rounded(value + 0.0, 7) };
        let tick = |(value, is_labelled)| Tick {
            share: share(value),
            label: if is_labelled { label(value).replace('-', "−") } else { String::new() },
        };
        values.into_iter().map(tick).collect()
    }
}

/// The least of 1, 2 and 5 times a power of ten that is not below `least`.
pub(super) fn round_step(least: f64) -> f64 {
    let power = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0].into_iter().map(|digit| digit * power).find(|step| *step >= least).unwrap_or(10.0 * power)
}

/// Such as 2×10⁻⁵.
fn with_power(value: f64) -> String {
    let text = format!("{value:.6e}");
    let (digits, power) = text.split_once('e').unwrap_or((&text, "0"));
    let raised =
        |letter: char| letter.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻');
    let power: String = power.chars().map(raised).collect();
    match digits.trim_end_matches('0').trim_end_matches('.') {
        "1" => format!("10{power}"),
        digits => format!("{digits}×10{power}"),
    }
}

#[cfg(test)]
mod tests {
    use super::Axis;

    #[test]
    fn ticks_are_round_numbers() {
        let labels = |axis: Axis| {
            let ticks = axis.ticks(6.0).into_iter().map(|tick| tick.label);
            ticks.filter(|label| !label.is_empty()).collect::<Vec<_>>().join(" ")
        };
        assert_eq!(labels(Axis::linear("").between(-0.31, 0.7)), "−0.2 0 0.2 0.4 0.6");
        assert_eq!(labels(Axis::linear("").between(0.0, 5e-7)), "0 10⁻⁷ 2×10⁻⁷ 3×10⁻⁷ 4×10⁻⁷ 5×10⁻⁷");
        assert_eq!(labels(Axis::log("").between(0.4, 30.0)), "0.5 1 2 5 10 20");
        assert_eq!(labels(Axis::log("").between(3e-13, 1e-4)), "10⁻¹² 10⁻¹⁰ 10⁻⁸ 10⁻⁶ 10⁻⁴");
    }
}
