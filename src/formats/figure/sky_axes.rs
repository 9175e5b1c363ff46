//! Ticks in celestial coordinates along the edges of a map.

use super::axis::{Tick, round_step};
use super::contour;
use crate::imaging::{FrameKind, Image, SkyGrid, size_of_map, span};
use glam::{DMat2, DVec2};

/// Along each side of the map, at which its coordinates are worked out.
const NODES: usize = 65;

/// What turns a panel's edges into celestial axes. The panel shows a whole map.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct SkyAxes {
    pub grid: SkyGrid,
    pub shape: [usize; 2],
}

/// One coordinate along one edge.
pub(super) struct SkyAxis {
    pub label: String,
    pub ticks: Vec<Tick>,
    /// Those of the opposite edge, which have no labels.
    pub far_ticks: Vec<Tick>,
    /// Pairs of points on its lines across the map, as shares of its sides; empty where those run along the edges.
    pub lines: Vec<DVec2>,
}

/// A longitude or a latitude, in seconds of its hours or degrees.
struct Coordinate {
    name: &'static str,
    /// At the nodes; NaN off the sky.
    values: Image,
    /// A whole turn.
    period: f64,
    is_longitude: bool,
    /// Those of its sexagesimal fields; `None` for decimal degrees.
    signs: Option<[&'static str; 3]>,
}

impl SkyAxes {
    /// The map's width over its height, on the sky.
    pub(super) fn aspect(&self) -> f64 {
        let DMat2 { x_axis, y_axis } = self.grid.step;
        x_axis.length() * self.shape[0] as f64 / (y_axis.length() * self.shape[1] as f64)
    }

    /// For the bottom and the left edge, with about `most` labels on each.
    pub(super) fn axes(&self, most: DVec2) -> [SkyAxis; 2] {
        let mut coordinates = self.coordinates();
        let (least, greatest) = span(coordinates[0].unwrapped());
        let turn_spanned = (greatest - least) / coordinates[0].period;
        let middle = 0.5 * size_of_map(self.shape);
        let axes = self.grid.direction(middle).and_then(|direction| self.grid.axes_at(direction, &self.grid.frame));
        let north = axes.map_or(DVec2::Y, |axes| axes.y_axis.normalize().abs());
        if north.x > north.y {
            coordinates.reverse();
        }
        let is_askew = north.min_element() > 0.05 || turn_spanned > 0.03;
        [0, 1].map(|side| coordinates[side].along(side, most[side], is_askew))
    }

    fn coordinates(&self) -> [Coordinate; 2] {
        let frame = self.grid.frame;
        let blank = Image::zeros([NODES; 2]);
        let size = size_of_map(self.shape);
        let angles = |node: DVec2| Some(frame.angles(self.grid.direction((node - 0.5) / (NODES - 1) as f64 * size)?));
        let turns: Vec<DVec2> =
            blank.pixels().map(|(node, _)| angles(node).unwrap_or(DVec2::NAN) / std::f64::consts::TAU).collect();
        let names = match frame.kind {
            FrameKind::Icrs => ["Right ascension (ICRS)", "Declination (ICRS)"],
            FrameKind::Fk5(2000.0) => ["Right ascension (J2000)", "Declination (J2000)"],
            FrameKind::Fk5(_) => ["Right ascension (FK5)", "Declination (FK5)"],
            FrameKind::Fk4 => ["Right ascension (B1950)", "Declination (B1950)"],
            FrameKind::Galactic => ["Galactic longitude", "Galactic latitude"],
            FrameKind::Ecliptic => ["Ecliptic longitude", "Ecliptic latitude"],
        };
        [0, 1].map(|axis| {
            let is_in_hours = axis == 0 && frame.is_equatorial();
            let period = 3600.0 * if is_in_hours { 24.0 } else { 360.0 };
            Coordinate {
                name: names[axis],
                values: Image { values: turns.iter().map(|turn| turn[axis] * period).collect(), ..blank },
                period,
                is_longitude: axis == 0,
                signs: frame.is_equatorial().then_some(if is_in_hours {
                    ["ʰ", "ᵐ", "ˢ"]
                } else {
                    ["°", "′", "″"]
                }),
            }
        })
    }
}

impl Coordinate {
    /// From one value to another, the shorter way round.
    fn difference(&self, from: f64, to: f64) -> f64 {
        to - from - self.period * ((to - from) / self.period).round()
    }

    /// Its values, without the jump at a longitude of 0.
    fn unwrapped(&self) -> impl Iterator<Item = f64> {
        let middle = self.values.at(NODES / 2, NODES / 2);
        self.values.finite().map(move |value| middle + self.difference(middle, value))
    }

    /// Along the bottom for `side` 0, and up the left for 1.
    fn along(&self, side: usize, most: f64, has_lines: bool) -> SkyAxis {
        let edge = |across: usize| -> Vec<f64> {
            (0..NODES)
                .map(|node| if side == 0 { self.values.at(node, across) } else { self.values.at(across, node) })
                .collect()
        };
        let near = edge(0);
        let changes = near.array_windows().map(|&[from, to]| self.difference(from, to).abs());
        let step = self.round_step(changes.filter(|change| change.is_finite()).sum::<f64>() / most);
        let mut earlier = None;
        let label = |(share, value): (f64, f64)| Tick { share, label: self.label(value, step, earlier.replace(value)) };
        let mut crossings = self.crossings(&near, step);
        // Labels are read from the left, and from the top.
        crossings.sort_by(|a, b| if side == 0 { a.0.total_cmp(&b.0) } else { b.0.total_cmp(&a.0) });
        let far_ticks = self.crossings(&edge(NODES - 1), step).into_iter();
        SkyAxis {
            label: self.name.to_owned(),
            ticks: crossings.into_iter().map(label).collect(),
            far_ticks: far_ticks.map(|(share, _)| Tick { share, label: " ".into() }).collect(),
            lines: if has_lines { self.lines(step) } else { Vec::new() },
        }
    }

    fn round_step(&self, least: f64) -> f64 {
        let sixtieths = [1.0, 2.0, 5.0, 10.0, 15.0, 20.0, 30.0];
        let steps = [1.0, 60.0, 3600.0].into_iter().flat_map(|unit| sixtieths.map(|count| count * unit));
        match self.signs {
            None => 3600.0 * round_step(least.max(1e-6) / 3600.0),
            Some(_) if least < 1.0 => round_step(least.max(1e-6)),
            Some(_) => {
                let mut dividing = steps.filter(|step| self.period % step == 0.0);
                dividing.find(|step| *step >= least).unwrap_or(self.period / 8.0)
            }
        }
    }

    /// The shares of an edge at which it meets a multiple of `step`, and those multiples.
    fn crossings(&self, edge: &[f64], step: f64) -> Vec<(f64, f64)> {
        let mut found = Vec::new();
        for (node, &[from, to]) in edge.array_windows().enumerate() {
            let change = self.difference(from, to);
            let (low, high) = span([from, from + change].into_iter());
            if change.is_finite() {
                for value in
                    ((low / step).ceil() as i64..(high / step).ceil() as i64).take(9).map(|count| count as f64 * step)
                {
                    found.push(((node as f64 + (value - from) / change) / (NODES - 1) as f64, value));
                }
            }
        }
        found
    }

    fn lines(&self, step: f64) -> Vec<DVec2> {
        let (low, high) = span(self.unwrapped());
        let mut points = Vec::new();
        for level in
            ((low / step).ceil() as i64..=(high / step).floor() as i64).take(50).map(|count| count as f64 * step)
        {
            // The far side of a pole is left blank, for there the difference jumps.
            let near_side =
                |value: f64| Some(self.difference(level, value)).filter(|offset| offset.abs() < 0.25 * self.period);
            points.extend(contour::segments(&self.values.map(|value| near_side(value).unwrap_or(f64::NAN)), 0.0));
        }
        points.into_iter().map(|node| (node - 0.5) / (NODES - 1) as f64).collect()
    }

    /// Down to the field that `step` needs, and without the leading fields that the `earlier` label has too.
    fn label(&self, value: f64, step: f64, earlier: Option<f64>) -> String {
        let decimals = |step: f64| (-step.log10() - 1e-9).ceil().max(0.0) as usize;
        let wrapped = |value: f64| {
            if self.is_longitude { (value + 0.1 * step).rem_euclid(self.period) - 0.1 * step } else { value }
        };
        let sign = |value: f64| if wrapped(value) < -0.5 * step { "−" } else { "" };
        let Some(signs) = self.signs else {
            return format!("{}{:.*}°", sign(value), decimals(step / 3600.0), wrapped(value).abs() / 3600.0);
        };
        let fields = |value: f64| {
            let seconds = wrapped(value).abs() + 1e-3 * step.min(1.0);
            let places = decimals(step);
            let width = if places == 0 { 2 } else { places + 3 };
            let all = [
                format!("{}{}{}", sign(value), (seconds / 3600.0).floor(), signs[0]),
                format!("{:02}{}", (seconds / 60.0).floor() % 60.0, signs[1]),
                format!("{:0width$.places$}{}", seconds % 60.0, signs[2]),
            ];
            all[..1 + usize::from(step < 3600.0) + usize::from(step < 60.0)].to_vec()
        };
        let own = fields(value);
        let shared = earlier.map_or(0, |earlier| fields(earlier).iter().zip(&own).take_while(|(a, b)| a == b).count());
        // A negative value keeps its sign in view, and a whole minute its number.
        let is_round = own.last().is_some_and(|last| last.chars().all(|letter| !('1'..='9').contains(&letter)));
        let kept = 1 + usize::from(is_round);
        own[if sign(value).is_empty() { shared.min(own.len().saturating_sub(kept)) } else { 0 }..].concat()
    }
}
