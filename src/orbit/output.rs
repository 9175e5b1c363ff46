//! An orbit as numbers, as a table and as a figure.

use super::{Orbit, OrbitEpoch};
use crate::base::numerals::rounded;
use crate::base::units::{GYR, KM, KPC};
use crate::formats::{Axis, Curve, Figure, Mark, Panel, Table};
use serde::Serialize;
use std::fmt;

/// The first three are `None` unless the cores pass during the run.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct OrbitSummary {
    pub core_passage_gyr: Option<f64>,
    closest_approach_kpc: Option<f64>,
    speed_at_passage_km_s: Option<f64>,
    snapshots: Vec<OrbitRow>,
}

#[derive(Clone, Debug, Serialize)]
struct OrbitRow {
    time_gyr: f64,
    /// Negative before it.
    time_since_passage_gyr: Option<f64>,
    separation_kpc: f64,
    relative_speed_km_s: f64,
    relic_distance_kpc: Option<f64>,
}

impl Orbit {
    fn rows(&self) -> Vec<OrbitRow> {
        let passage = self.passage();
        let row = |epoch: &OrbitEpoch| OrbitRow {
            time_gyr: epoch.time / GYR,
            time_since_passage_gyr: passage.map(|passage| (epoch.time - passage.time) / GYR),
            separation_kpc: epoch.separation() / KPC,
            relative_speed_km_s: epoch.speed() / KM,
            relic_distance_kpc: epoch.relic_distance.map(|distance| distance / KPC),
        };
        self.epochs.iter().map(row).collect()
    }

    /// `snapshots` are their times.
    pub(crate) fn summary(&self, snapshots: &[f64]) -> OrbitSummary {
        let passage = self.passage();
        let rows = self.rows();
        let miss = |row: &OrbitRow, time: f64| (row.time_gyr - time / GYR).abs();
        let at = |time: &f64| rows.iter().min_by(|a, b| miss(a, *time).total_cmp(&miss(b, *time))).cloned();
        OrbitSummary {
            core_passage_gyr: passage.map(|passage| passage.time / GYR),
            closest_approach_kpc: passage.map(|passage| passage.separation() / KPC),
            speed_at_passage_km_s: passage.map(|passage| passage.speed() / KM),
            snapshots: snapshots.iter().filter_map(at).collect(),
        }
    }

    pub(crate) fn table(&self) -> Table {
        let rows = self.rows();
        let column = |value: fn(&OrbitRow) -> Option<f64>| rows.iter().map(move |row| value(row).unwrap_or(f64::NAN));
        let mut table = Table::new("orbit")
            .column("time", "Gyr", "", column(|row| Some(row.time_gyr)))
            .column(
                "time_since_passage",
                "Gyr",
                "NaN if the cores do not pass",
                column(|row| row.time_since_passage_gyr),
            )
            .column("separation", "kpc", "of the dark-matter cores", column(|row| Some(row.separation_kpc)))
            .column("relative_speed", "km / s", "of the cores", column(|row| Some(row.relative_speed_km_s)))
            .column("relic_distance", "kpc", "NaN without two outgoing shocks", column(|row| row.relic_distance_kpc));
        for (axis, name) in ["offset_x", "offset_y", "offset_z"].into_iter().enumerate() {
            let offsets = self.epochs.iter().map(|epoch| epoch.offset[axis] / KPC);
            table = table.column(name, "kpc", "from the first core to the second", offsets);
        }
        table
    }

    pub(crate) fn figure(&self) -> Figure {
        let rows = self.rows();
        let curve = |mark: Mark, colour: usize, label: &str, value: fn(&OrbitRow) -> Option<f64>| {
            Curve::new(mark, colour, label, rows.iter().filter_map(|row| Some((row.time_gyr, value(row)?))))
        };
        let panel = |title: &str, unit: &str, mut curves: Vec<Curve>| {
            curves.retain(|curve| !curve.points.is_empty());
            let top = 1.3 * curves.iter().flat_map(|curve| &curve.points).map(|point| point.y).fold(1.0, f64::max);
            let passage = self.passage().map(|passage| [0.0, top].map(|height| (passage.time / GYR, height)));
            let passage = passage.map(|line| Curve::new(Mark::Dashed, 0, "core passage", line));
            Panel::new(title, Axis::linear("time [Gyr]"), Axis::linear(unit).between(0.0, top))
                .with(curves)
                .with(passage)
        };
        let distances = vec![
            curve(Mark::Line, 1, "between the cores", |row| Some(row.separation_kpc)),
            curve(Mark::Line, 2, "between the relics", |row| row.relic_distance_kpc),
        ];
        let speeds = vec![curve(Mark::Line, 1, "", |row| Some(row.relative_speed_km_s))];
        Figure::new(2, [panel("Distances", "kpc", distances), panel("Relative speed of the cores", "km/s", speeds)])
    }
}

impl fmt::Display for OrbitSummary {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self.core_passage_gyr.zip(self.speed_at_passage_km_s) {
            Some((time, speed)) => {
                write!(formatter, "orbit: the cores pass at {} Gyr, at {} km/s", rounded(time, 3), rounded(speed, 3))?
            }
            None => write!(formatter, "orbit: the cores do not pass during the run")?,
        }
        let Some(end) = self.snapshots.last() else { return Ok(()) };
        let since =
            end.time_since_passage_gyr.map_or(String::new(), |time| format!(", {} Gyr later,", rounded(time, 3)));
        let [separation, speed] = [end.separation_kpc, end.relative_speed_km_s].map(|value| rounded(value, 3));
        write!(formatter, "\n  at the end{since} they are {separation} kpc apart, at {speed} km/s")?;
        end.relic_distance_kpc
            .map_or(Ok(()), |distance| write!(formatter, ", and the relics {} kpc", rounded(distance, 3)))
    }
}
