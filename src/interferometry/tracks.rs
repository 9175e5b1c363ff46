//! How the Earth's rotation carries an array's baselines across the plane of u and v.

use super::layout::{Layout, moved_axes};
use crate::base::units::LIGHT_SPEED;
use glam::{DMat3, DVec3};
use std::f64::consts::TAU;

/// The Julian date of the midnight before every track. On 1 January 2000 there is no precession, which programs
/// take out of u and v in slightly different ways.
pub(super) const DATE: f64 = 2_451_544.5;
/// On that day, in seconds.
pub(super) const UT1_LESS_UTC: f64 = 0.355;
pub(super) const DAY: f64 = 86_400.0;
/// The Earth's turns in a day.
pub(super) const TURNS_PER_DAY: f64 = 1.002_737_811_911_354_6;
/// In turns after the date, so that no track starts before it.
const EARLIEST_TRANSIT: f64 = 0.51;
/// In astronomical units a day.
const LIGHT_SPEED_AU: f64 = 173.144_632_674;

/// What is observed, in radians, seconds and metres.
pub(crate) struct Schedule {
    /// Those of u, v and w at the phase centre, in J2000.
    pub axes: DMat3,
    pub duration: f64,
    /// It is shortened so that a whole number fill the duration.
    pub integration: f64,
    pub elevation_limit: f64,
    /// Pairs of antennas that are farther apart are left out.
    pub longest_baseline: f64,
}

/// One track, centred on the transit, without the times at which the source is too low.
pub(crate) struct Tracks {
    pub layout: Layout,
    /// In seconds.
    pub integration: f64,
    /// In radians.
    pub highest_elevation: f64,
    /// The middle of each integration, in days after [`DATE`].
    times: Vec<f64>,
    pairs: Vec<[usize; 2]>,
    /// Those of u, v and w, in the frame of the true equator and equinox of the date.
    apparent_axes: DMat3,
}

/// One pair of antennas at one time.
pub(super) struct Row {
    /// In days after [`DATE`].
    pub time: f64,
    pub antennas: [usize; 2],
    /// From the second antenna to the first, in light seconds.
    pub uvw: DVec3,
    /// Whether one dish stands in front of the other.
    pub is_shadowed: bool,
}

/// Greenwich's apparent sidereal time at [`DATE`], in radians.
pub(super) fn sidereal_time_at_date() -> f64 {
    sofars::erst::gst00b(DATE, UT1_LESS_UTC / DAY)
}

/// With aberration, precession and nutation, so many `days` after [`DATE`].
fn apparent(axes: DMat3, days: f64) -> DMat3 {
    let to_date = DMat3::from_cols_array_2d(&sofars::pnp::pnm00b(DATE, days)).transpose();
    let velocity = sofars::eph::epv00(DATE, days).map_or(DVec3::ZERO, |(_, [_, velocity])| velocity.into());
    moved_axes(axes, |direction| to_date * (direction + velocity / LIGHT_SPEED_AU).normalize())
}

impl Tracks {
    pub(crate) fn new(layout: Layout, schedule: &Schedule) -> Self {
        let site = layout.site();
        let at_date = sidereal_time_at_date();
        let source = apparent(schedule.axes, 1.0).z_axis;
        let turns = (source.y.atan2(source.x) - site.longitude - at_date) / TAU;
        let transit = (EARLIEST_TRANSIT + (turns - EARLIEST_TRANSIT).rem_euclid(1.0)) / TURNS_PER_DAY;
        let apparent_axes = apparent(schedule.axes, transit);
        let count = (schedule.duration / schedule.integration - 1e-6).ceil().max(1.0);
        let integration = schedule.duration / count;
        let elevation = |time: f64| {
            let source = earth_axes(apparent_axes, at_date, time).z_axis;
            source.dot(site.axes().z_axis).clamp(-1.0, 1.0).asin()
        };
        let times = (0..count as usize).map(|step| transit + (step as f64 + 0.5 - 0.5 * count) * integration / DAY);
        let antennas = &layout.antennas;
        let pairs =
            (0..antennas.len()).flat_map(|first| (first + 1..antennas.len()).map(move |second| [first, second]));
        let length = |pair: &[usize; 2]| antennas[pair[0]].position.distance(antennas[pair[1]].position);
        Self {
            integration,
            highest_elevation: elevation(transit),
            times: times.filter(|time| elevation(*time) >= schedule.elevation_limit).collect(),
            pairs: pairs.filter(|pair| length(pair) <= schedule.longest_baseline).collect(),
            apparent_axes,
            layout,
        }
    }

    pub(crate) fn baselines(&self) -> usize {
        self.pairs.len()
    }

    pub(crate) fn integrations(&self) -> usize {
        self.times.len()
    }

    /// By time, and then by pair.
    pub(super) fn rows(&self) -> impl Iterator<Item = Row> {
        let at_date = sidereal_time_at_date();
        self.times.iter().flat_map(move |&time| {
            let onto_axes = earth_axes(self.apparent_axes, at_date, time).transpose();
            self.pairs.iter().map(move |&antennas| {
                let [first, second] = antennas.map(|number| &self.layout.antennas[number]);
                let metres = onto_axes * (first.position - second.position);
                let is_shadowed = metres.truncate().length() < 0.5 * (first.diameter + second.diameter);
                Row { time, antennas, uvw: metres * (100.0 / LIGHT_SPEED), is_shadowed }
            })
        })
    }

    /// The shortest and the longest projected baseline that is not shadowed, in light seconds.
    pub(crate) fn span(&self) -> (f64, f64) {
        crate::imaging::span(self.rows().filter(|row| !row.is_shadowed).map(|row| row.uvw.truncate().length()))
    }
}

/// Apparent `axes` in the frame that turns with the Earth.
fn earth_axes(axes: DMat3, sidereal_time_at_date: f64, days: f64) -> DMat3 {
    DMat3::from_rotation_z(-sidereal_time_at_date - TAU * TURNS_PER_DAY * days) * axes
}
