//! The shapes of regions, and the pixels that they hold. Places count in pixels from the map's corner.

use super::reading::Fault;
use glam::{DMat2, DVec2};
use std::f64::consts::TAU;
use std::ops::Range;

const MOST_CORNERS: usize = 100_000;

#[derive(Clone, Debug)]
pub(super) enum Shape {
    Ring(Ring),
    Polygon(Vec<DVec2>),
    Union(Vec<Shape>),
    /// What lies in all of `within`, and in none of `without`.
    Intersection {
        within: Vec<Shape>,
        without: Vec<Shape>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Rim {
    Ellipse,
    Box,
}

/// An ellipse or a box, perhaps with a hole, and perhaps only a sector of that.
#[derive(Clone, Debug)]
pub(super) struct Ring {
    pub centre: DVec2,
    /// From the shape's own axes, in the unit of its sizes, to pixels.
    pub axes: DMat2,
    pub rim: Rim,
    /// Half its extent along its own axes; infinite for a sector that has no rim.
    pub outer: DVec2,
    /// The same for the hole; zero if there is none.
    pub inner: DVec2,
    /// Angles from its first axis towards its second.
    pub sector: Range<f64>,
}

impl Rim {
    /// 1 on a rim of these half-widths, and less within it.
    fn norm(self, point: DVec2, half_widths: DVec2) -> f64 {
        match self {
            Self::Ellipse => (point / half_widths).length(),
            Self::Box => (point / half_widths).abs().max_element(),
        }
    }
}

impl Ring {
    pub(super) const WHOLE: Range<f64> = 0.0..TAU;

    fn is_whole(&self) -> bool {
        self.sector.end - self.sector.start > TAU - 1e-9
    }

    fn has_hole(&self) -> bool {
        self.inner.min_element() > 0.0
    }

    /// `point` is along its own axes.
    fn holds(&self, point: DVec2) -> bool {
        // The margin gives a pixel on the line between two sectors to just one of them.
        let turn = || (point.to_angle() - self.sector.start + 1e-9).rem_euclid(TAU);
        self.rim.norm(point, self.outer) <= 1.0
            && !(self.has_hole() && self.rim.norm(point, self.inner) <= 1.0)
            && (self.is_whole() || turn() < self.sector.end - self.sector.start)
    }

    /// The rim of these half-widths, through the sector.
    fn edge(&self, half_widths: DVec2) -> Vec<DVec2> {
        let Range { start, end } = self.sector;
        // Even steps around a circle, stretched, also meet a box's corners.
        let around = (0..120).map(|step| (half_widths * DVec2::from_angle(f64::from(step) * TAU / 120.0)).to_angle());
        let mut angles: Vec<f64> =
            around.map(|angle| start + (angle - start).rem_euclid(TAU)).filter(|angle| *angle < end).collect();
        angles.extend([start, end]);
        angles.sort_by(f64::total_cmp);
        let ways = angles.into_iter().map(DVec2::from_angle);
        ways.map(|way| self.centre + self.axes * way / self.rim.norm(way, half_widths)).collect()
    }

    fn outline(&self) -> Vec<DVec2> {
        if !self.outer.is_finite() {
            return Vec::new();
        }
        let mut line = self.edge(self.outer);
        let hole = if self.has_hole() { self.edge(self.inner) } else { vec![self.centre] };
        if self.is_whole() {
            line.extend(self.has_hole().then_some([DVec2::NAN].into_iter().chain(hole)).into_iter().flatten());
        } else {
            line.extend(hole.into_iter().rev().chain([line[0]]));
        }
        line
    }
}

/// The pixels of an axis of this `length` whose centres lie from `low` up to, but not at, `high`.
fn centres_between(low: f64, high: f64, length: usize) -> Range<usize> {
    let first_from = |place: f64| ((place - 0.5).ceil() as usize).min(length);
    first_from(low)..first_from(high)
}

impl Shape {
    pub(super) fn polygon(corners: Vec<DVec2>) -> Result<Self, Fault> {
        let has_area = |pair: &[DVec2]| (pair[0] - corners[0]).perp_dot(pair[1] - corners[0]) != 0.0;
        match corners.len() {
            0..3 => Err("a polygon needs three corners or more".into()),
            3..=MOST_CORNERS if !corners.windows(2).any(has_area) => Err(Fault::NO_SIZE),
            3..=MOST_CORNERS => Ok(Self::Polygon(corners)),
            count => Err(format!("a polygon has {count} corners, and the limit is {MOST_CORNERS}; simplify it").into()),
        }
    }

    /// Its holes have outlines of their own.
    pub(super) fn outline(&self) -> Vec<DVec2> {
        match self {
            Self::Ring(ring) => ring.outline(),
            Self::Polygon(corners) => corners.iter().chain(corners.first()).copied().collect(),
            Self::Union(parts) | Self::Intersection { within: parts, .. } => {
                parts.iter().map(Self::outline).collect::<Vec<_>>().join(&DVec2::NAN)
            }
        }
    }

    /// The shapes that were taken out of it.
    pub(super) fn holes(&self) -> Vec<Self> {
        match self {
            Self::Union(parts) => parts.iter().flat_map(Self::holes).collect(),
            Self::Intersection { without, .. } => without.clone(),
            _ => Vec::new(),
        }
    }

    /// The lowest and the highest corner of a box around it.
    fn corners(&self) -> [DVec2; 2] {
        let nothing = [DVec2::INFINITY, DVec2::NEG_INFINITY];
        let everything = [DVec2::NEG_INFINITY, DVec2::INFINITY];
        let widened = |[low, high]: [DVec2; 2], [from, to]: [DVec2; 2]| [low.min(from), high.max(to)];
        let narrowed = |[low, high]: [DVec2; 2], [from, to]: [DVec2; 2]| [low.max(from), high.min(to)];
        match self {
            Self::Ring(ring) if !ring.outer.is_finite() => everything,
            Self::Ring(ring) => [-1.0, 1.0].map(|side| ring.centre + side * (ring.axes.abs() * ring.outer + 1.0)),
            Self::Polygon(corners) => corners.iter().map(|corner| [*corner; 2]).fold(nothing, widened),
            Self::Union(parts) => parts.iter().map(Self::corners).fold(nothing, widened),
            Self::Intersection { within, .. } => within.iter().map(Self::corners).fold(everything, narrowed),
        }
    }

    /// The columns and the rows of a `map` that it can touch.
    pub(super) fn bounds(&self, map: [usize; 2]) -> [Range<usize>; 2] {
        let [low, high] = self.corners();
        [0, 1].map(|axis| centres_between(low[axis], high[axis], map[axis]))
    }

    /// Whether it holds the centre of each of these pixels, row after row.
    fn mask(&self, columns: &Range<usize>, rows: &Range<usize>) -> Vec<bool> {
        let all = |is_inside: bool| vec![is_inside; columns.len() * rows.len()];
        let combined = |mask: Vec<bool>, parts: &[Self], rule: fn(bool, bool) -> bool| {
            parts.iter().fold(mask, |mask, part| {
                mask.into_iter().zip(part.mask(columns, rows)).map(|(so_far, own)| rule(so_far, own)).collect()
            })
        };
        match self {
            Self::Ring(ring) => {
                let to_own_axes = ring.axes.inverse();
                let offset = |(column, row): (usize, usize)| DVec2::new(column as f64, row as f64) + 0.5 - ring.centre;
                pixels_of(columns, rows).map(|pixel| ring.holds(to_own_axes * offset(pixel))).collect()
            }
            Self::Polygon(corners) => fill(corners, columns, rows),
            Self::Union(parts) => combined(all(false), parts, |so_far, own| so_far || own),
            Self::Intersection { within, without } => {
                let common = combined(all(true), within, |so_far, own| so_far && own);
                combined(common, without, |so_far, own| so_far && !own)
            }
        }
    }

    /// Runs of the indices of those pixels of a `map` whose centres it holds and that are `wanted`.
    pub(super) fn runs(&self, map: [usize; 2], wanted: impl Fn(usize) -> bool) -> Vec<Range<usize>> {
        let [columns, rows] = self.bounds(map);
        let mut runs: Vec<Range<usize>> = Vec::new();
        for ((column, row), is_inside) in pixels_of(&columns, &rows).zip(self.mask(&columns, &rows)) {
            let index = row * map[0] + column;
            match runs.last_mut() {
                _ if !is_inside || !wanted(index) => {}
                Some(run) if run.end == index => run.end += 1,
                _ => runs.push(index..index + 1),
            }
        }
        runs
    }
}

/// The column and the row of each.
fn pixels_of(columns: &Range<usize>, rows: &Range<usize>) -> impl Iterator<Item = (usize, usize)> {
    rows.clone().flat_map(|row| columns.clone().map(move |column| (column, row)))
}

/// Whether each of these pixels is inside a polygon. Each edge marks where it crosses a row, and one sweep along the
/// rows then counts those crossings, so the cost is that of the pixels plus that of the outline.
fn fill(corners: &[DVec2], columns: &Range<usize>, rows: &Range<usize>) -> Vec<bool> {
    let width = columns.len();
    let mut flips = vec![false; width * rows.len()];
    for (from, to) in corners.iter().zip(corners.iter().cycle().skip(1)) {
        for row in centres_between(from.y.min(to.y), from.y.max(to.y), rows.end) {
            let crossing = from.x + (to.x - from.x) * (row as f64 + 0.5 - from.y) / (to.y - from.y);
            let column = ((crossing - 0.5).ceil() as usize).saturating_sub(columns.start);
            if column < width && row >= rows.start {
                flips[(row - rows.start) * width + column] ^= true;
            }
        }
    }
    for row in flips.chunks_mut(width.max(1)) {
        (1..row.len()).for_each(|column| row[column] ^= row[column - 1]);
    }
    flips
}
