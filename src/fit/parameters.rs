//! What a fit finds, the bounds on it, and the coordinates in which it is sought.

use super::merger::Merger;
use crate::imaging::Orientation;
use crate::observe::FieldKind;
use glam::{DMat3, DVec2, DVec3};

/// A step beyond a bound adds this much to χ², times its square.
const WALL: f64 = 1e3;
/// A simulated front is off its true place by about this share of its support, and so are two runs' fronts of each other.
const LEAD_SCATTER: f64 = 0.2;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Parameters {
    pub time: f64,
    pub inclination: f64,
    /// Whether the merger is seen from −z, so that it turns the other way.
    pub is_from_behind: bool,
    pub position_angle: f64,
    /// Of the merger's centre.
    pub place: DVec2,
    pub field_kind: FieldKind,
    pub field: f64,
    /// The factor on the run's own electrons.
    pub brightness: f64,
    /// By how much of their support all fronts are moved ahead. It stands for their error.
    pub lead: f64,
}

impl Parameters {
    /// Takes the run's coordinates to west, north, and towards the observer.
    pub(super) fn rotation(&self) -> DMat3 {
        let view = Orientation::inclined(self.inclination.to_radians()).turned_to(self.position_angle.to_radians());
        let half_turn = DMat3::from_diagonal(DVec3::new(1.0, -1.0, -1.0));
        if self.is_from_behind { view.to_view * half_turn } else { view.to_view }
    }
}

/// A parameter is fixed if both ends are the same.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Range {
    pub low: f64,
    pub high: f64,
}

impl Range {
    pub(crate) const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    pub(crate) fn only(value: f64) -> Self {
        Self { low: value, high: value }
    }

    pub(crate) fn is_fixed(self) -> bool {
        self.low == self.high
    }

    pub(crate) fn clamp(self, value: f64) -> f64 {
        value.clamp(self.low, self.high)
    }

    pub(crate) fn map(self, f: impl Fn(f64) -> f64) -> Self {
        Self { low: f(self.low), high: f(self.high) }
    }
}

/// The setting of a run that makes it brighter or fainter, with the run's own value.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Strength {
    ElectronRatio(f64),
    /// The pressure of its fossil electrons, where shocks inject no others.
    Fossils(f64),
}

impl Strength {
    /// In `[cosmic_rays]`.
    pub(crate) fn key(self) -> &'static str {
        match self {
            Self::ElectronRatio(_) => "electron_ratio",
            Self::Fossils(_) => "seed_electrons",
        }
    }

    /// Electrons get K/(1 + K) of the cosmic rays' energy.
    pub(crate) fn brightness(self, value: f64) -> f64 {
        match self {
            Self::ElectronRatio(own) => value / (1.0 + value) * (1.0 + own) / own,
            Self::Fossils(own) => value / own,
        }
    }

    pub(crate) fn value(self, brightness: f64) -> f64 {
        match self {
            Self::ElectronRatio(own) => 1.0 / ((1.0 + own) / (own * brightness) - 1.0),
            Self::Fossils(own) => own * brightness,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Bounds {
    pub time: Range,
    pub inclination: Range,
    pub position_angle: Range,
    pub place: [Range; 2],
    pub field: Range,
    pub brightness: Range,
}

/// Its coordinates are those below. The place is the pivot's.
pub(super) type Point = [f64; 8];
const TIME: usize = 0;
const INCLINATION: usize = 1;
const POSITION_ANGLE: usize = 2;
const WEST: usize = 3;
const NORTH: usize = 4;
const LOG_FIELD: usize = 5;
const LOG_FLUX: usize = 6;
pub(super) const LEAD: usize = 7;
/// Changes that matter about equally.
pub(super) const STEPS: Point = [0.03, 8.0, 4.0, 60.0, 60.0, 0.6, 0.2, 0.1];
/// How far the samples may stray from the best model: half a turn, and the size of a cluster. Where the data say
/// nothing, the chains would otherwise run apart without end.
pub(super) const REACH: Point = {
    let mut reach = [f64::INFINITY; 8];
    (reach[POSITION_ANGLE], reach[WEST], reach[NORTH]) = (180.0, 1e4, 1e4);
    reach
};

/// A point that moves with the visible emission. Its place on the sky hardly depends on the other parameters, while
/// that of the merger's centre does.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Pivot {
    pub time: f64,
    pub position: DVec3,
    pub velocity: DVec3,
    pub per_lead: DVec3,
    /// The time in which its fronts move by their support.
    pub sweep_time: f64,
}

impl Pivot {
    /// On the sky, from the merger's centre.
    fn offset(&self, parameters: &Parameters) -> DVec2 {
        let position = self.position + self.velocity * (parameters.time - self.time) + self.per_lead * parameters.lead;
        (parameters.rotation() * position).truncate()
    }
}

/// Points around one set of parameters, whose choices of a side and of a kind of field they share.
#[derive(Clone, Copy)]
pub(super) struct Space<'a> {
    merger: &'a Merger,
    bounds: &'a Bounds,
    centre: Parameters,
    pivot: Pivot,
}

impl<'a> Space<'a> {
    pub(super) fn new(merger: &'a Merger, bounds: &'a Bounds, centre: Parameters, pivot: Pivot) -> Self {
        let pivot = if bounds.place == [Range::ALL; 2] { pivot } else { Pivot::default() };
        Self { merger, bounds, centre, pivot }
    }

    /// The coordinates that are not fixed.
    pub(super) fn free(&self) -> Vec<usize> {
        let Bounds { time, inclination, position_angle, place: [west, north], field, brightness } = *self.bounds;
        let ranges = [time, inclination, position_angle, west, north, field, brightness, Range::ALL];
        (0..ranges.len()).filter(|&coordinate| !ranges[coordinate].is_fixed()).collect()
    }

    pub(super) fn centre(&self) -> Point {
        let Parameters { time, inclination, position_angle, place, field, brightness, lead, .. } = self.centre;
        let pivot = place + self.pivot.offset(&self.centre);
        let flux = brightness * self.merger.total_flux(&self.centre);
        [time, inclination, position_angle, pivot.x, pivot.y, field.ln(), flux.ln(), lead]
    }

    /// The nearest parameters within the bounds, and what the prior adds to their χ².
    pub(super) fn parameters(&self, point: &Point) -> (Parameters, f64) {
        let bounds = self.bounds;
        let mut penalty = (point[LEAD] / LEAD_SCATTER).powi(2);
        let mut within = |coordinate: usize, value: f64, range: Range| {
            let excess = if range.is_fixed() { 0.0 } else { value - range.clamp(value) };
            penalty += WALL * (excess / STEPS[coordinate]).powi(2);
            range.clamp(value)
        };
        let mut parameters = Parameters {
            time: within(TIME, point[TIME], bounds.time),
            inclination: within(INCLINATION, point[INCLINATION], bounds.inclination),
            position_angle: within(POSITION_ANGLE, point[POSITION_ANGLE], bounds.position_angle),
            field: bounds.field.clamp(within(LOG_FIELD, point[LOG_FIELD], bounds.field.map(f64::ln)).exp()),
            lead: point[LEAD],
            ..self.centre
        };
        let place = DVec2::new(point[WEST], point[NORTH]) - self.pivot.offset(&parameters);
        parameters.place = DVec2::new(within(WEST, place.x, bounds.place[0]), within(NORTH, place.y, bounds.place[1]));
        let log_brightness = point[LOG_FLUX] - self.merger.total_flux(&parameters).ln();
        parameters.brightness = within(LOG_FLUX, log_brightness, bounds.brightness.map(f64::ln)).exp();
        (parameters, penalty)
    }
}
