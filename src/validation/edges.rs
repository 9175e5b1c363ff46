//! A plane shock's edge in the maps of the gas.

use super::uneven::coarse_tube;
use super::{Check, Coverage, Outcome};
use crate::base::error::Result;
use crate::base::math::mean;
use crate::base::units::{KPC, Length};
use crate::commands::observation::Observation;
use crate::formats::{Axis, Curve, Figure, Mark, Panel};
use crate::imaging::Image;
use crate::observe::{Fronts, MapKind};

/// In kpc: the view's width and its pixels, and the distances from the edge at which each side's level is read.
const WIDTH: f64 = 4000.0;
const PIXEL: f64 = 8.0;
const LEVEL: std::ops::Range<f64> = 30.0..130.0;

/// The mean of each column, against its distance ahead of the map's middle.
fn profile(image: &Image) -> Vec<(f64, f64)> {
    let column_mean = |column: usize| mean((0..image.rows).map(|row| image.at(column, row)));
    (0..image.columns).map(|column| ((column as f64 + 0.5) * PIXEL - 0.5 * WIDTH, column_mean(column))).collect()
}

/// Where a `profile` last falls through a `level`.
fn crossing(profile: &[(f64, f64)], level: f64) -> f64 {
    let pair = profile.windows(2).rfind(|pair| pair[0].1 > level && pair[1].1 <= level);
    pair.map_or(f64::NAN, |pair| pair[0].0 + PIXEL * (pair[0].1 - level) / (pair[0].1 - pair[1].1))
}

pub(super) fn gas_edge(coverage: Coverage) -> Result<Outcome> {
    let (mut checks, mut panels) = (Vec::new(), Vec::new());
    for &mach in &[3.0, 4.6][..coverage.pick(2, 1)] {
        let tube = coarse_tube(mach)?;
        let travel = tube.exact.shock_speed * tube.speed_unit() * tube.trial.simulation.time();
        let centre = [(0.5 * tube.trial.length() + travel) / KPC, 0.0, 0.0].map(Length::kpc);
        let view = Observation::new().frequencies([]).maps([MapKind::ComptonY, MapKind::Xray]).center(centre);
        let view = view.width(Length::kpc(WIDTH)).pixels((WIDTH / PIXEL) as u32);
        let stored = tube.trial.store()?;
        let [sharp, smooth] = [stored.observe(view.clone().gas_fronts(Fronts::Sharp))?, stored.observe(view)?];
        let (pressure, density) = (tube.exact.downstream.thermal_pressure, tube.exact.downstream.density);
        let jumps = [("y", pressure), ("X-rays", density.powf(1.5) * pressure.sqrt())];
        for ((sharp, smooth), (name, jump)) in sharp.sky.gas_maps.iter().zip(&smooth.sky.gas_maps).zip(jumps) {
            let [sharp, smooth] = [&sharp.image, &smooth.image].map(|image| profile(image));
            let far_ahead = sharp[sharp.len() * 9 / 10].1;
            let edge = crossing(&sharp, far_ahead * 0.5 * (1.0 + jump));
            let level = |side: f64| {
                mean(sharp.iter().filter(|point| LEVEL.contains(&(side * (point.0 - edge)))).map(|point| point.1))
            };
            let [ahead, behind] = [1.0, -1.0].map(level);
            let [foot, top] = [0.1, 0.9].map(|share| crossing(&sharp, ahead + share * (behind - ahead)));
            let total = |profile: &[(f64, f64)]| profile.iter().map(|point| point.1).sum::<f64>();
            checks.extend([
                Check::new(format!("Mach {mach}, {name}: kpc from 10% to 90% of the jump"), foot - top, 40.0),
                Check::new(format!("Mach {mach}, {name}: the jump"), behind / ahead / jump - 1.0, 0.05),
                Check::new(
                    format!("Mach {mach}, {name}: the total, against smooth fronts"),
                    total(&sharp) / total(&smooth) - 1.0,
                    0.02,
                ),
            ]);
            let curve = |colour: usize, label: &str, profile: &[(f64, f64)]| {
                Curve::new(Mark::Line, colour, label, profile.iter().map(|(at, value)| (*at, value / far_ahead)))
            };
            let exact = Curve::new(Mark::Dashed, 0, "exact", [(-900.0, jump), (0.0, jump), (0.0, 1.0), (1500.0, 1.0)]);
            let axes = (
                Axis::linear("kpc ahead of the exact front").between(-1000.0, 1500.0),
                Axis::linear(name).between(0.0, 1.4 * jump),
            );
            panels.push(Panel::new(&format!("Mach {mach}"), axes.0, axes.1).with([
                curve(1, "sharp", &sharp),
                curve(2, "smooth", &smooth),
                exact,
            ]));
        }
    }
    Ok(Outcome { checks, figure: Figure::new(2, panels) })
}
