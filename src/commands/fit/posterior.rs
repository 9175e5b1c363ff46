//! The samples of a fit in the user's terms: their intervals, their degenerate pairs and their joint plots.

use super::images::Images;
use super::runs::Run;
use super::settings::Ranges;
use super::summary::Estimate;
use crate::base::math::mean;
use crate::fit::{Parameters, Range};
use crate::formats::{Axis, Curve, Figure, Mark, Panel, Table};

/// Two parameters are degenerate if their correlation exceeds this.
const DEGENERATE: f64 = 0.8;

pub(super) struct Parameter {
    pub key: &'static str,
    label: &'static str,
    unit: &'static str,
    is_logarithmic: bool,
    samples: Vec<f64>,
    pub estimate: Estimate,
}

pub(super) struct Posterior {
    pub time: Parameter,
    pub inclination: Parameter,
    pub position_angle: Parameter,
    pub ra: Parameter,
    pub dec: Parameter,
    pub field: Parameter,
    pub strength: Parameter,
}

impl Parameter {
    fn on_its_scale(&self) -> Vec<f64> {
        self.samples.iter().map(|value| if self.is_logarithmic { value.ln() } else { *value }).collect()
    }

    fn axis(&self) -> Axis {
        let label =
            if self.unit.is_empty() { self.label.to_owned() } else { format!("{} [{}]", self.label, self.unit) };
        if self.is_logarithmic { Axis::log(&label) } else { Axis::linear(&label) }
    }
}

impl Posterior {
    pub(super) fn new(best: &Parameters, samples: &[Parameters], ranges: &Ranges, run: &Run, images: &Images) -> Self {
        let parameter = |[key, label, unit]: [&'static str; 3],
                         bounds: Range,
                         is_logarithmic: bool,
                         value: &dyn Fn(&Parameters) -> f64| {
            let samples: Vec<f64> = samples.iter().map(value).collect();
            let estimate =
                Estimate::new(value(best), &samples, bounds, if is_logarithmic { f64::ln } else { |value| value });
            Parameter { key, label, unit, is_logarithmic, samples, estimate }
        };
        // An axis in the sky's plane is no bound: beyond it the views repeat.
        let inclinations = match ranges.inclination {
            Range { low: 0.0, high } if high > 0.0 => Range { low: f64::NEG_INFINITY, high },
            given => given,
        };
        let turns = 360.0 * (best.position_angle / 360.0).floor();
        let ra = images.angles(best.place).x;
        let ras = ranges
            .ra
            .map(|bound| if bound.is_finite() { ra + (bound - ra + 180.0).rem_euclid(360.0) - 180.0 } else { bound });
        let ra_turns = 360.0 * (ra / 360.0).floor();
        let angle_names = ["position_angle_deg", "position angle", "deg"];
        let angle_bounds = ranges.position_angle.map(|bound| bound - turns);
        let mut position_angle = parameter(angle_names, angle_bounds, false, &|at| at.position_angle - turns);
        // An interval may run through north, as from −3° to 5°, unless it takes more than half of the circle.
        if position_angle.estimate.high - position_angle.estimate.low > 180.0 && angle_bounds == Range::ALL {
            position_angle = parameter(angle_names, angle_bounds, false, &|at| at.position_angle.rem_euclid(360.0));
        }
        Self {
            time: parameter(["time_gyr", "time", "Gyr"], run.times, false, &|at| at.time),
            inclination: parameter(["inclination_deg", "inclination", "deg"], inclinations, false, &|at| {
                at.inclination
            }),
            position_angle,
            ra: parameter(["ra_deg", "right ascension", "deg"], ras.map(|bound| bound - ra_turns), false, &|at| {
                images.angles(at.place).x - ra_turns
            }),
            dec: parameter(["dec_deg", "declination", "deg"], ranges.dec, false, &|at| images.angles(at.place).y),
            field: parameter(["field_microgauss", "field", "uG"], ranges.field, true, &|at| at.field),
            strength: parameter([run.strength.key(), run.strength.key(), ""], run.strengths, true, &|at| {
                run.strength.value(at.brightness)
            }),
        }
    }

    pub(super) fn parameters(&self) -> impl Iterator<Item = &Parameter> {
        [&self.time, &self.inclination, &self.position_angle, &self.ra, &self.dec, &self.field, &self.strength]
            .into_iter()
    }

    /// Of those that are not fixed.
    fn pairs(&self) -> impl Iterator<Item = [&Parameter; 2]> {
        let free: Vec<&Parameter> =
            self.parameters().filter(|parameter| parameter.estimate.low < parameter.estimate.high).collect();
        let pairs = (0..free.len()).flat_map(|first| (first + 1..free.len()).map(move |second| [first, second]));
        Vec::from_iter(pairs.map(|pair| pair.map(|index| free[index]))).into_iter()
    }

    pub(super) fn degenerate(&self) -> Vec<[&'static str; 2]> {
        let is_degenerate = |pair: &[&Parameter; 2]| {
            let [x, y] = pair.map(|parameter| {
                let values = parameter.on_its_scale();
                let centre = mean(values.iter().copied());
                Vec::from_iter(values.iter().map(|value| value - centre))
            });
            let product = |a: &[f64], b: &[f64]| mean(a.iter().zip(b).map(|(a, b)| a * b));
            product(&x, &y).powi(2) > DEGENERATE * DEGENERATE * product(&x, &x) * product(&y, &y)
        };
        let mut pairs =
            Vec::from_iter(self.pairs().filter(is_degenerate).map(|pair| pair.map(|parameter| parameter.key)));
        let inclination = &self.inclination.estimate;
        pairs.extend((inclination.low != 0.0 || inclination.high != 0.0).then_some(["inclination_deg", "its sign"]));
        pairs
    }

    /// Each pair but those with the place on the sky; `None` if there is none.
    pub(super) fn figure(&self) -> Option<Figure> {
        let is_shown =
            |pair: &[&Parameter; 2]| pair.iter().all(|parameter| !["ra_deg", "dec_deg"].contains(&parameter.key));
        let panel = |[x, y]: [&Parameter; 2]| {
            let samples = Curve::new(Mark::Dust, 1, "", x.samples.iter().copied().zip(y.samples.iter().copied()));
            Panel::new("", x.axis(), y.axis())
                .with([samples, Curve::new(Mark::Points, 2, "", [(x.estimate.value, y.estimate.value)])])
        };
        let panels: Vec<Panel> = self.pairs().filter(is_shown).map(panel).collect();
        (!panels.is_empty()).then(|| Figure::new(panels.len().min(if panels.len() > 6 { 5 } else { 3 }), panels))
    }

    pub(super) fn table(&self) -> Table {
        let add = |table: Table, parameter: &Parameter| {
            table.column(parameter.key, parameter.unit, parameter.label, parameter.samples.iter().copied())
        };
        self.parameters().fold(Table::new("samples"), add)
    }
}
