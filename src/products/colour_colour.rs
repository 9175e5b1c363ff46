//! The colour–colour diagram (Katz-Stone, Rudnick & Anderson 1993): one spectral index against another, pixel by pixel.

use crate::base::math::{log_spaced, quantile};
use crate::base::numerals::rounded;
use crate::formats::{Axis, Curve, Mark, Panel, Table};
use crate::imaging::{Image, IndexPair};
use crate::observe::Mock;
use crate::physics::emission::AgeingModel;

/// A diagram shows at most so many pixels of each map.
const MOST_POINTS: usize = 1500;
/// Of the peak. Fainter emission that lies in the kernels mixes all ages, and is left out.
const FAINTEST_IN_KERNELS: f64 = 0.01;
/// No shock injects a flatter index.
const FLATTEST_INJECTION: f64 = -0.5;
/// The share of the pixels that are steeper than the tracks' start.
const STEEPER_SHARE: f64 = 0.97;

/// The same pixels of two index maps.
pub(crate) struct ColourColour<'a> {
    pub label: &'a str,
    pub pairs: [IndexPair; 2],
    pub maps: [Image; 2],
}

impl<'a> ColourColour<'a> {
    /// Of its figure and its table.
    pub(crate) const NAME: &'static str = "colour_colour";

    /// `None` with fewer than two pairs.
    pub(super) fn of(mock: &'a Mock) -> Option<Self> {
        let highest = mock.sky.intensity.last()?;
        let least = FAINTEST_IN_KERNELS * highest.peak();
        let is_mixed = |all: f64, sharp: f64| all < least && sharp < 0.5 * all;
        let blanks = highest.zip(mock.sky.sharp.as_ref().unwrap_or(highest), |all, sharp| match is_mixed(all, sharp) {
            true => f64::NAN,
            false => 0.0,
        });
        let pair_maps = mock.measurements.pair_maps.first_chunk::<2>()?;
        let maps = pair_maps.each_ref().map(|maps| maps.index.zip(&blanks, |index, blank| index + blank));
        Some(Self { label: "pixels", pairs: *mock.plan.index_pairs.first_chunk()?, maps })
    }

    fn points(&self) -> Vec<(f64, f64)> {
        let both = self.maps[0].values.iter().copied().zip(self.maps[1].values.iter().copied());
        let all = Vec::from_iter(both.filter(|(first, second)| (first + second).is_finite()));
        all.iter().copied().step_by(all.len().div_ceil(MOST_POINTS).max(1)).collect()
    }

    pub(crate) fn table(&self, name: &str) -> Table {
        let points = self.points();
        let about = "of pixels that are spread evenly over those with both indices";
        Table::new(name)
            .column(&format!("index_{}", self.pairs[0].label()), "", about, points.iter().map(|point| point.0))
            .column(&format!("index_{}", self.pairs[1].label()), "", about, points.iter().map(|point| point.1))
    }

    /// With the points of some `others`, and the ageing tracks from its own flattest pixels.
    pub(crate) fn panel(&self, title: &str, others: &[ColourColour]) -> Panel {
        let all = Vec::from_iter([self].into_iter().chain(others).map(|set| (set.label, set.points())));
        let flattest = quantile(all[0].1.iter().map(|point| point.0.max(point.1)), STEEPER_SHARE);
        let injection = flattest.min(FLATTEST_INJECTION);
        let steepest = |part: fn(&(f64, f64)) -> f64| {
            quantile(all.iter().flat_map(|(_, points)| points.iter().map(part)), 0.005).min(injection - 0.6) - 0.1
        };
        let axis = |pair: IndexPair, steepest: f64| {
            let [low, high] = pair.frequencies.map(|frequency| rounded(frequency / 1e6, 6));
            Axis::linear(&format!("index from {low} to {high} MHz")).between(steepest, injection + 0.25)
        };
        let axes = [axis(self.pairs[0], steepest(|point| point.0)), axis(self.pairs[1], steepest(|point| point.1))];
        let points =
            (1..).zip(&all).map(|(colour, (label, points))| Curve::new(Mark::Dust, colour, label, points.clone()));
        let tracks = (3..).zip(AgeingModel::NAMED).map(|(colour, (name, model))| {
            Curve::new(Mark::Line, colour, &format!("{name} from {injection:.2}"), self.track(model, injection))
        });
        let diagonal = Curve::new(Mark::Dashed, 0, "power laws", [(-10.0, -10.0), (1.0, 1.0)]);
        let [x, y] = axes;
        Panel::new(title, x, y).with(points).with(tracks).with([diagonal])
    }

    /// As the break falls through the frequencies.
    fn track(&self, model: AgeingModel, injection: f64) -> Vec<(f64, f64)> {
        let (lowest, highest) = crate::imaging::span(self.pairs.iter().flat_map(|pair| pair.frequencies));
        let point = |break_frequency: f64| {
            let [first, second] = self.pairs.map(|IndexPair { frequencies: [low, high], .. }| {
                let flux = |frequency: f64| model.flux(injection, frequency / break_frequency);
                (flux(high) / flux(low)).ln() / (high / low).ln()
            });
            (first, second)
        };
        let mut track = Vec::from_iter(log_spaced(1e4 * highest, 0.02 * lowest, 70).map(point));
        // Far above the break, the KP spectrum flattens again.
        let steepening =
            track.windows(2).take_while(|pair| pair[1].0 + pair[1].1 < pair[0].0 + pair[0].1 + 1e-3).count();
        track.truncate(steepening + 1);
        track.retain(|point| point.0.min(point.1) > -10.0);
        track
    }
}
