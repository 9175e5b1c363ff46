//! When a particle gained its entropy. Its cosmic rays have the same spread of ages.

use crate::base::named_arrays::saved;
use glam::Vec2;

const POINTS: usize = 16;

saved! {
    /// A piecewise linear function from (0, 0) that never falls. When it is full, the point that changes its integral least
    /// is dropped.
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    pub(crate) struct HeatingHistory {
        /// Each is a time since the crossing's start, and the highest entropy gain until then.
        points: [[f32; 2]; POINTS],
        /// The place of the newest point.
        last: u64,
    }
}

/// A share of the gain, spread evenly between two ages.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct AgeInterval {
    pub share: f64,
    pub youngest: f64,
    pub oldest: f64,
}

impl AgeInterval {
    /// Its part between two ages, if it has one.
    pub(crate) fn within(&self, start: f64, end: f64) -> Option<Self> {
        let [youngest, oldest] = [self.youngest.max(start), self.oldest.min(end)];
        let share = match self.oldest > self.youngest {
            true => self.share * (oldest - youngest) / (self.oldest - self.youngest),
            false => self.share * f64::from(start < self.oldest && self.oldest <= end),
        };
        (share > 0.0).then_some(Self { share, youngest, oldest })
    }
}

impl HeatingHistory {
    fn filled(&self) -> &[[f32; 2]] {
        &self.points[..=(self.last as usize).min(POINTS - 1)]
    }

    fn newest(&self) -> [f32; 2] {
        self.filled()[self.filled().len() - 1]
    }

    pub(super) fn duration(&self) -> f64 {
        self.newest()[0].into()
    }

    pub(super) fn push(&mut self, elapsed: f64, gain: f64) {
        let [last_time, last_gain] = self.newest();
        let next = [last_time + elapsed as f32, last_gain.max(gain as f32)];
        if self.filled().len() == POINTS {
            let area = |middle: usize| {
                let [a, b, c] = [middle - 1, middle, middle + 1].map(|place| Vec2::from_array(self.points[place]));
                (b - a).perp_dot(c - a).abs()
            };
            let areas = (1..POINTS - 1).map(|middle| (middle, area(middle)));
            let least = areas.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(1, |(middle, _)| middle);
            self.points.copy_within(least + 1.., least);
            self.last = POINTS as u64 - 2;
        }
        self.last += 1;
        self.points[self.last as usize] = next;
    }

    /// The history as if all had happened `delay` later. What has not happened by then is left out.
    pub(crate) fn intervals(&self, delay: f64) -> impl Iterator<Item = AgeInterval> {
        let now = self.duration() - delay;
        let total = f64::from(self.newest()[1]);
        self.filled().windows(2).filter_map(move |ends| {
            let [[start, first_gain], [end, last_gain]] = [ends[0], ends[1]];
            let oldest = now - f64::from(start);
            let youngest = now - f64::from(end);
            let share = f64::from(last_gain - first_gain) / total;
            let past = if youngest < 0.0 { oldest / (oldest - youngest) } else { 1.0 };
            (share > 0.0 && oldest > 0.0).then_some(AgeInterval {
                share: share * past,
                youngest: youngest.max(0.0),
                oldest,
            })
        })
    }

    pub(super) fn mean_age(&self) -> f64 {
        self.intervals(0.0).map(|interval| 0.5 * interval.share * (interval.youngest + interval.oldest)).sum()
    }

    /// The share of the gain that came per time, `delay` ago.
    pub(super) fn rate(&self, delay: f64) -> f64 {
        let current = self.intervals(delay).last().filter(|interval| interval.youngest == 0.0);
        current.map_or(0.0, |interval| interval.share / interval.oldest)
    }
}

#[cfg(test)]
mod tests {
    use super::HeatingHistory;
    use crate::base::math::{assert_near, assert_small};

    /// Logistic heating of unit width whose midpoint was 12 ago, in few steps and in many.
    fn histories() -> [HeatingHistory; 2] {
        [30, 3000].map(|steps| {
            let mut history = HeatingHistory::default();
            let step = 20.0 / f64::from(steps);
            (1..=steps).for_each(|count| history.push(step, 1.0 / (1.0 + (8.0 - step * f64::from(count)).exp())));
            history
        })
    }

    #[test]
    fn a_history_keeps_its_mean_age() {
        histories().iter().for_each(|history| assert_small(history.mean_age() - 12.0, 0.15));
    }

    #[test]
    fn a_history_keeps_its_peak_rate() {
        histories().iter().for_each(|history| assert_near(history.rate(12.1), 0.25, 0.1));
    }

    #[test]
    fn a_delay_leaves_out_the_latest_heating() {
        for history in histories() {
            assert_small(history.intervals(12.0).map(|interval| interval.share).sum::<f64>() - 0.5, 0.01);
        }
    }
}
