//! Each datum beside a merger's value for it. Their errors are the whole statistical model of a cluster's fit.

use super::emissivity::Emissivity;
use super::known::Known;
use super::measured::Uncertain;
use super::placed::{ModelRelic, PlacedMerger};
use super::relics::KnownRelic;
use super::ridge::{NODE_WEIGHTS, Ridge};
use glam::DVec2;

// By how much a real cluster differs from the ideal merger that is most like it. The atlas's own errors come on top.
/// Of a mass, as a share. What is measured during a merger is not quite what fell in.
const MASS_ERROR: f64 = 0.1;
/// Of the cores' separation and of their velocity difference: a share, and so many kpc or km/s.
const CORE_ERROR: [f64; 2] = [0.05, 40.0];
const VELOCITY_ERROR: [f64; 2] = [0.1, 100.0];
/// Of each core's place, in kpc along each axis.
const CORE_PLACE_ERROR: f64 = 80.0;
/// Of a front's distance from the centre: a share, and so many kpc.
const FRONT_ERROR: [f64; 2] = [0.04, 40.0];
/// Of a relic's direction, and of the angle between it and its front's nose, in degrees.
const DIRECTION_ERROR: f64 = 10.0;
const NOSE_ERROR: f64 = 15.0;
/// Of the height of a relic's arc, as a share of its length.
const BEND_ERROR: f64 = 0.05;
/// A measured Mach number over the true one, and the rms of its logarithm. Projection lowers the X-ray one, and uneven
/// gas raises the radio one.
const XRAY_MACH: [f64; 2] = [0.85, 0.2];
const RADIO_MACH: [f64; 2] = [1.1, 0.25];
/// Of an integrated index, since a relic is not steady.
const INDEX_ERROR: f64 = 0.08;
/// Relics are seen only if the merger's axis lies near the sky's plane. This is the σ of that selection, in degrees.
const SELECTION: f64 = 30.0;
/// The decimal logarithm of the fossils' pressure over the thermal one, and its scatter among relics.
const FOSSIL_PRESSURE: [f64; 2] = [-3.0, 1.5];

#[derive(Clone, Copy, Debug)]
pub(in crate::fit) struct Residual<'a> {
    /// The relic that it is of, if any.
    pub relic: Option<&'a str>,
    pub name: &'static str,
    pub unit: &'static str,
    pub observed: f64,
    pub model: f64,
    /// The measurement's, and what the model adds.
    pub errors: [f64; 2],
}

impl Residual<'_> {
    fn new(name: &'static str, unit: &'static str, observed: Uncertain, model: f64, model_error: f64) -> Self {
        Self {
            relic: None,
            name,
            unit,
            observed: observed.value,
            model,
            errors: [observed.towards(model), model_error],
        }
    }

    fn variance(&self) -> f64 {
        self.errors[0] * self.errors[0] + self.errors[1] * self.errors[1]
    }

    pub(in crate::fit) fn in_sigma(&self) -> f64 {
        (self.observed - self.model) / self.variance().sqrt()
    }

    /// −2 ln of its probability density, but for a constant.
    pub(super) fn deviance(&self) -> f64 {
        self.in_sigma().powi(2) + self.variance().ln()
    }
}

fn joined([share, least]: [f64; 2], value: f64) -> f64 {
    (share * value).hypot(least)
}

/// Whichever of two ways to pair the data with the haloes is the more probable.
fn better_order<'a>(in_order: impl Fn([usize; 2]) -> Vec<Residual<'a>>) -> Vec<Residual<'a>> {
    let [first, second] = [[0, 1], [1, 0]].map(in_order);
    let deviance = |residuals: &[Residual]| residuals.iter().map(Residual::deviance).sum::<f64>();
    if deviance(&second) < deviance(&first) { second } else { first }
}

impl Known {
    /// The full width of the first image's beam in kpc; 0 without one.
    pub(super) fn beam(&self) -> f64 {
        self.images.first().map_or(0.0, |image| image.beam())
    }

    /// Of all the data; `None` if the `merger` has no front where a relic is.
    pub(super) fn residuals(&self, merger: &PlacedMerger) -> Option<Vec<Residual<'_>>> {
        let mut all = self.of_haloes(merger);
        let scatters = self.density_scatter.zip(merger.density_scatter);
        all.extend(scatters.map(|(given, own)| Residual::new("density scatter", "", given, own, 0.0)));
        if self.has_relics() {
            let edge_on = Uncertain::new(0.0, SELECTION);
            all.push(Residual::new(
                "inclination at which relics are seen",
                "deg",
                edge_on,
                merger.axis_inclination(),
                0.0,
            ));
        }
        for (relic, emissivity) in self.relics.iter().zip(&self.emissivities) {
            let model = merger.relic(relic, self.beam(), &emissivity.of_fossils.even)?;
            let start = all.len();
            all.extend(
                relic.ridge.iter().flat_map(|ridge| of_ridge(ridge, merger, merger.side_of(relic), &model)).flatten(),
            );
            all.extend(of_shock(relic, emissivity, merger, model.mach).into_iter().flatten());
            all.extend(relic.flux.filter(|_| relic.is_detected).map(|point| {
                let demanded = Uncertain::new(
                    (point.flux / model.flux / emissivity.of_fossils.factor(model.mach, merger.density_scatter))
                        .log10(),
                    point.error / point.flux / std::f64::consts::LN_10,
                );
                Residual::new("fossil pressure, as its logarithm", "", demanded, FOSSIL_PRESSURE[0], FOSSIL_PRESSURE[1])
            }));
            all[start..].iter_mut().for_each(|residual| residual.relic = Some(&relic.name));
        }
        Some(all)
    }

    /// Of the data that are not an image's, for a fit that compares the images itself.
    pub(in crate::fit) fn residuals_of_numbers(&self, merger: &PlacedMerger) -> Vec<Residual<'_>> {
        let mut all = self.of_haloes(merger);
        for (relic, emissivity) in self.relics.iter().zip(&self.emissivities) {
            let at_nose = || merger.stage.mach_at_nose(merger.side_of(relic));
            let mach =
                merger.relic(relic, self.beam(), &emissivity.of_fossils.even).map_or_else(at_nose, |model| model.mach);
            let residuals = of_shock(relic, emissivity, merger, mach).into_iter().flatten();
            all.extend(residuals.map(|residual| Residual { relic: Some(&relic.name), ..residual }));
        }
        all
    }

    pub(super) fn front_separation(&self, merger: &PlacedMerger) -> f64 {
        merger.front_separation(&self.emissivities[self.relics.len()].of_fossils.even)
    }

    fn of_haloes(&self, merger: &PlacedMerger) -> Vec<Residual<'static>> {
        let PlacedMerger { masses, errors, .. } = merger;
        let mass = |name: &'static str, observed: Uncertain, model: f64| {
            Residual::new(name, "Msun", observed, model, MASS_ERROR * observed.value)
        };
        let mut all = Vec::with_capacity(24);
        if let Some([first, second]) = self.masses {
            all.extend(better_order(|order| {
                vec![mass("first mass", first, masses[order[0]]), mass("second mass", second, masses[order[1]])]
            }));
        }
        all.extend(self.total_mass.map(|total| mass("total mass", total, masses[0] + masses[1])));
        all.extend(
            self.mass_ratio
                .map(|ratio| Residual::new("mass ratio", "", ratio, masses[1] / masses[0], MASS_ERROR * ratio.value)),
        );
        all.extend(self.core_separation.map(|observed| {
            let error = joined(CORE_ERROR, observed.value).hypot(errors.core_separation);
            Residual::new("cores' separation", "kpc", observed, merger.core_separation(), error)
        }));
        if let Some(cores) = &self.cores {
            const NAMES: [[&str; 3]; 2] = [
                ["first core, to the west", "first core, to the north", "first core's mass"],
                ["second core, to the west", "second core, to the north", "second core's mass"],
            ];
            let (places, error) = (merger.core_places(), CORE_PLACE_ERROR.hypot(0.7 * errors.core_separation));
            all.extend(better_order(|order| {
                let of_core = |index: usize| {
                    let (core, names) = (&cores[index], NAMES[index]);
                    let along = |axis: usize| {
                        Residual::new(
                            names[axis],
                            "kpc",
                            Uncertain::new(core.place[axis], core.error),
                            places[order[index]][axis],
                            error,
                        )
                    };
                    [along(0), along(1)]
                        .into_iter()
                        .chain(core.mass.map(|observed| mass(names[2], observed, masses[order[index]])))
                };
                of_core(0).chain(of_core(1)).collect()
            }));
        }
        all.extend(self.velocity_difference.map(|observed| {
            let error = joined(VELOCITY_ERROR, observed.value).hypot(0.5 * errors.speed);
            Residual::new("velocity difference", "km/s", observed, merger.velocity_difference(), error)
        }));
        all.extend(self.relic_separation.map(|observed| {
            let of_fronts = errors.front_radii.map(|error| joined(FRONT_ERROR, 0.5 * observed.value).hypot(error));
            Residual::new(
                "relics' separation",
                "kpc",
                observed,
                self.front_separation(merger),
                of_fronts[0].hypot(of_fronts[1]),
            )
        }));
        all
    }
}

/// How far a `ridge` lies outside the `model`'s, in the mean along its length.
fn mean_offset(ridge: &Ridge, merger: &PlacedMerger, model: &ModelRelic) -> f64 {
    (0..3)
        .map(|point| NODE_WEIGHTS[point] * (ridge.points[point].distance(merger.centre) - model.wedges[point].ridge))
        .sum()
}

/// The same for the relic of this `index`; `None` if it has no ridge, or the `merger` no front there.
pub(super) fn ridge_offset(known: &Known, index: usize, merger: &PlacedMerger) -> Option<f64> {
    let relic = &known.relics[index];
    Some(mean_offset(
        &relic.ridge?,
        merger,
        &merger.relic(relic, known.beam(), &known.emissivities[index].of_fossils.even)?,
    ))
}

fn of_ridge(ridge: &Ridge, merger: &PlacedMerger, side: usize, model: &ModelRelic) -> [Option<Residual<'static>>; 4] {
    let outward = ridge.middle() - merger.centre;
    let distance = outward.length();
    let front_error = joined(FRONT_ERROR, distance).hypot(merger.errors.front_radii[side]);
    let place = Residual::new(
        "distance from the centre",
        "kpc",
        Uncertain::new(distance, ridge.error),
        distance - mean_offset(ridge, merger, model),
        front_error,
    );
    let aside = Uncertain::new(distance * merger.towards_nose(side).angle_to(outward), ridge.error);
    let aside = Residual::new("distance from its front's nose", "kpc", aside, 0.0, NOSE_ERROR.to_radians() * distance);
    let Some(elongation) = ridge.elongation else { return [Some(place), Some(aside), None, None] };

    let modelled: [DVec2; 3] = std::array::from_fn(|point| {
        merger.centre + (ridge.points[point] - merger.centre).normalize() * model.wedges[point].ridge
    });
    let [chord, model_chord] = [ridge.points, modelled].map(|points| points[2] - points[0]);
    let position_angle = (chord.to_angle().to_degrees() - 90.0).rem_euclid(180.0);
    // A round source's direction follows its lumps more than its front.
    let error = (1.4 * ridge.error / chord.length()).to_degrees().hypot(DIRECTION_ERROR / (elongation - 1.0));
    let turned = position_angle + chord.angle_to(model_chord).to_degrees();
    let direction =
        Residual::new("position angle", "deg", Uncertain::new(position_angle, error), turned, DIRECTION_ERROR);
    let height = |points: [DVec2; 3]| (points[1] - points[0].midpoint(points[2])).dot(outward) / distance;
    let bend = Uncertain::new(height(ridge.points), 1.2 * ridge.error);
    let bend = Residual::new("height of its arc", "kpc", bend, height(modelled), BEND_ERROR * ridge.length);
    [place, aside, direction, bend].map(Some)
}

/// A scatter in the logarithm is taken at the geometric mean of the two values.
fn of_shock(
    relic: &KnownRelic,
    emissivity: &Emissivity,
    merger: &PlacedMerger,
    mach: f64,
) -> [Option<Residual<'static>>; 2] {
    let scatter = |[_, scatter]: [f64; 2]| scatter.hypot(merger.errors.ln_machs[merger.side_of(relic)]);
    let by_scatter = |rms: f64| [emissivity.of_fossils.radio_mach(mach, rms) / mach, RADIO_MACH[1]];
    let in_radio = merger.density_scatter.map_or(RADIO_MACH, by_scatter);
    let measured = |name: &'static str, observed: Uncertain, method: [f64; 2]| {
        let model = method[0] * mach;
        Residual::new(name, "", observed, model, scatter(method) * (model * observed.value).sqrt())
    };
    let from_index = |observed: Uncertain| {
        let square = (in_radio[0] * mach).powi(2);
        let model = -(square + 1.0) / (square - 1.0);
        // dα/dln M is α² − 1. It is taken between the two indices.
        let slope = (model * observed.value.min(-1.0) - 1.0) * scatter(RADIO_MACH);
        Residual::new("integrated index", "", observed, model, slope.hypot(INDEX_ERROR))
    };
    let radio = relic.radio_mach.map(|observed| measured("radio Mach number", observed, in_radio));
    [
        relic.xray_mach.map(|observed| measured("X-ray Mach number", observed, XRAY_MACH)),
        radio.or(relic.index.map(from_index)),
    ]
}
