//! The coordinates in which the parameters are sought.
//!
//! Each is its parameter on that one's scale, with two exceptions that take out the strongest correlations. The place is
//! that of the emission's centroid, and not of the merger's centre. The brightness is the model's total flux.

use super::bounds::Bounds;
use super::parameters::Parameter::{self, Brightness, FrontOffset, North, Time, West};
use super::parameters::{ParameterTable, Parameters, Point};
use super::surrogate::Surrogate;
use glam::{DVec2, DVec3};

/// A step beyond a bound adds this much to χ², times its square.
const BOUND_PENALTY: f64 = 1e3;

/// The middle of the visible emission at one time, and how it moves.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Centroid {
    pub time: f64,
    pub position: DVec3,
    pub velocity: DVec3,
    /// Its shift for a `FrontOffset` of 1.
    pub per_offset: DVec3,
    /// The time in which its fronts move by their support.
    pub crossing_time: f64,
}

impl Centroid {
    /// On the sky, from the merger's centre.
    fn offset(&self, parameters: &Parameters) -> DVec2 {
        let moved = self.position + self.velocity * (parameters[Time] - self.time);
        (parameters.rotation() * (moved + self.per_offset * parameters[FrontOffset])).truncate()
    }
}

/// Points around one model, whose choices of a side and of a kind of field they share.
#[derive(Clone, Copy)]
pub(super) struct Space<'a> {
    surrogate: &'a Surrogate,
    table: &'a ParameterTable,
    centre: Parameters,
    centroid: Centroid,
}

impl<'a> Space<'a> {
    pub(super) fn new(
        surrogate: &'a Surrogate,
        table: &'a ParameterTable,
        centre: Parameters,
        centroid: Centroid,
    ) -> Self {
        // Bounds on the place are on the merger's centre, which is then the better coordinate.
        let is_place_free = [West, North].iter().all(|&axis| table[axis].bounds == Bounds::ALL);
        Self { surrogate, table, centre, centroid: if is_place_free { centroid } else { Centroid::default() } }
    }

    /// The parameters that are not fixed.
    pub(super) fn free(&self) -> impl Iterator<Item = Parameter> {
        self.table.rows().filter(|(_, row)| !row.bounds.is_fixed()).map(|(parameter, _)| parameter)
    }

    pub(super) fn centre(&self) -> Point {
        let mut centre = self.centre;
        [centre[West], centre[North]] = (centre.place() + self.centroid.offset(&self.centre)).to_array();
        centre[Brightness] *= self.surrogate.total_flux(&self.centre);
        Parameter::ALL.map(|parameter| self.table[parameter].scale.coordinate(centre[parameter]))
    }

    /// The nearest parameters within the bounds, and what the priors add to their χ².
    pub(super) fn parameters(&self, point: &Point) -> (Parameters, f64) {
        let mut penalty = 0.0;
        let mut within_bounds = |parameter: Parameter, offset: f64| {
            let row = &self.table[parameter];
            let coordinate = point[parameter as usize] - offset;
            let nearest = row.bounds.map(|bound| row.scale.coordinate(bound)).clamp(coordinate);
            if !row.bounds.is_fixed() {
                penalty += BOUND_PENALTY * ((coordinate - nearest) / row.step).powi(2);
            }
            penalty += row.prior_width.map_or(0.0, |width| (coordinate / width).powi(2));
            row.bounds.clamp(row.scale.value(nearest))
        };
        let mut parameters = self.centre;
        for parameter in Parameter::ALL.into_iter().filter(|parameter| ![West, North, Brightness].contains(parameter)) {
            parameters[parameter] = within_bounds(parameter, 0.0);
        }
        let offset = self.centroid.offset(&parameters);
        parameters[West] = within_bounds(West, offset.x);
        parameters[North] = within_bounds(North, offset.y);
        parameters[Brightness] = within_bounds(Brightness, self.surrogate.total_flux(&parameters).ln());
        (parameters, penalty)
    }
}
