//! The samples of a fit in the user's terms: their intervals, their degenerate pairs and their joint plots.

use super::bounds::Bounds;
use super::parameters::{FitContext, FitRow, Parameter, ParameterTable, Parameters, PriorScale, Reported};
use super::summary::Estimate;
use crate::base::math::mean;
use crate::formats::{Axis, Curve, Figure, Mark, Panel, Table};

/// Two parameters are degenerate if their correlation exceeds this.
const DEGENERATE: f64 = 0.8;

/// The posterior of one parameter.
pub(super) struct Marginal {
    pub parameter: Parameter,
    pub reported: Reported,
    scale: PriorScale,
    samples: Vec<f64>,
    pub estimate: Estimate,
}

/// Of each parameter that is reported, in the table's order.
pub(super) struct Posterior(pub Vec<Marginal>);

impl Marginal {
    /// `None` for a nuisance parameter.
    fn new(
        (parameter, row): (Parameter, &FitRow),
        context: &FitContext,
        best: &Parameters,
        samples: &[Parameters],
    ) -> Option<Self> {
        let reported = row.reported?;
        let value = |at: &Parameters| reported.value.map_or(at[parameter], |value| value(context, at));
        let marginal = |convert: &dyn Fn(f64) -> f64, bounds: Bounds| {
            let samples: Vec<f64> = samples.iter().map(|at| convert(value(at))).collect();
            let estimate = Estimate::new(convert(value(best)), &samples, bounds, row.scale);
            Self { parameter, reported, scale: row.scale, samples, estimate }
        };
        let bounds = reported.bounds.unwrap_or(row.bounds);
        if !reported.is_cyclic {
            return Some(marginal(&|value| value, bounds));
        }
        // The best value goes between 0° and 360°, and the samples and the bounds stay around it.
        let turns = 360.0 * (value(best) / 360.0).floor();
        let bounds_turns =
            bounds.middle().map_or(0.0, |middle| 360.0 * ((middle - value(best) + turns) / 360.0).round());
        let around_best = marginal(&|angle| angle - turns, bounds.map(|bound| bound - bounds_turns));
        // So an interval may run through north, as from −3° to 5°, unless it takes more than half of the circle.
        let is_wide = around_best.estimate.high - around_best.estimate.low > 180.0 && bounds == Bounds::ALL;
        Some(if is_wide { marginal(&|angle| angle.rem_euclid(360.0), bounds) } else { around_best })
    }

    /// The samples' coordinates, less their mean.
    fn deviations(&self) -> Vec<f64> {
        let coordinates = self.samples.iter().map(|value| self.scale.coordinate(*value));
        let centre = mean(coordinates.clone());
        coordinates.map(|coordinate| coordinate - centre).collect()
    }

    /// With a `remark` between its name and its unit.
    pub(super) fn label(&self, remark: &str) -> String {
        let Reported { label, unit, .. } = self.reported;
        if unit.is_empty() {
            format!("{label}{remark}")
        } else {
            format!("{label}{remark} [{}]", unit.replace("uG", "µG"))
        }
    }

    fn axis(&self) -> Axis {
        if self.scale == PriorScale::Log { Axis::log(&self.label("")) } else { Axis::linear(&self.label("")) }
    }
}

impl Posterior {
    pub(super) fn new(table: &ParameterTable, context: &FitContext, best: &Parameters, samples: &[Parameters]) -> Self {
        Self(table.rows().filter_map(|row| Marginal::new(row, context, best, samples)).collect())
    }

    /// Of those that are not fixed.
    fn pairs(&self) -> Vec<[&Marginal; 2]> {
        let free: Vec<&Marginal> = self.0.iter().filter(|each| each.estimate.low < each.estimate.high).collect();
        let pairs = (0..free.len()).flat_map(|first| (first + 1..free.len()).map(move |second| [first, second]));
        pairs.map(|pair| pair.map(|index| free[index])).collect()
    }

    pub(super) fn degenerate(&self) -> Vec<[&'static str; 2]> {
        let is_degenerate = |pair: &[&Marginal; 2]| {
            let [x, y] = pair.map(Marginal::deviations);
            let product = |a: &[f64], b: &[f64]| mean(a.iter().zip(b).map(|(a, b)| a * b));
            product(&x, &y).powi(2) > DEGENERATE * DEGENERATE * product(&x, &x) * product(&y, &y)
        };
        let pairs = self.pairs().into_iter().filter(is_degenerate).map(|pair| pair.map(|each| each.reported.key));
        let has_sign = |each: &&Marginal| {
            each.parameter == Parameter::Inclination && (each.estimate.low != 0.0 || each.estimate.high != 0.0)
        };
        pairs.chain(self.0.iter().filter(has_sign).map(|each| [each.reported.key, "its sign"])).collect()
    }

    /// `None` if there is no pair to plot.
    pub(super) fn figure(&self) -> Option<Figure> {
        let panel = |[x, y]: [&Marginal; 2]| {
            let samples = Curve::new(Mark::Dust, 1, "", x.samples.iter().copied().zip(y.samples.iter().copied()));
            let best = Curve::new(Mark::Points, 2, "", [(x.estimate.value, y.estimate.value)]);
            Panel::new("", x.axis(), y.axis()).with([samples, best])
        };
        let plotted = self.pairs().into_iter().filter(|pair| pair.iter().all(|each| each.reported.is_plotted));
        let panels: Vec<Panel> = plotted.map(panel).collect();
        (!panels.is_empty()).then(|| Figure::new(panels.len().min(if panels.len() > 6 { 5 } else { 3 }), panels))
    }

    pub(super) fn table(&self) -> Table {
        let add = |table: Table, Marginal { reported, samples, .. }: &Marginal| {
            table.column(reported.key, reported.unit, reported.label, samples)
        };
        self.0.iter().fold(Table::new("samples"), add)
    }
}
