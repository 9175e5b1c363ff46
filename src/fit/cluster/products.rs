//! The figures, the tables and the files of a cluster's fit.

use super::known::Known;
use super::placed::PlacedMerger;
use super::posterior::MergerPosterior;
use super::quantities::TIME;
use super::summary::ClusterFit;
use super::trial::TrialMerger;
use crate::base::error::Result;
use crate::compare::{Comparison, image_file_names};
use crate::formats::{Axis, Curve, Figure, Folder, Mark, Panel, REPORT, Report, SUMMARY, Table};
use crate::observed::DETECTION;
use crate::products::FORMAT_VERSION;
use glam::DVec2;
use serde_json::json;

/// The fronts are drawn out to this many radians from their noses, and for so many samples.
const FRONT_REACH: f64 = 0.8;
const DRAWN_SAMPLES: usize = 12;
/// A panel's width over its height.
const PANEL_ASPECT: f64 = 1.35;
/// The time is plotted against these.
const PLOTTED: [&str; 6] = [
    "total_mass_msun",
    "mass_ratio",
    "orbit_energy",
    "impact_parameter_kpc",
    "axis_inclination_deg",
    "core_separation_kpc",
];

/// Both fronts' ridges, as pairs of points.
fn front_segments(known: &Known, merger: &PlacedMerger) -> Vec<(f64, f64)> {
    let emissivity = &known.emissivities[known.relics.len()].of_fossils.even;
    let of_side = |side: usize| {
        let point = move |step: i32| {
            let direction = DVec2::from_angle(FRONT_REACH * f64::from(step) / 16.0).rotate(merger.towards_nose(side));
            merger.wedge(side, direction, known.beam(), emissivity).map(|wedge| merger.centre + direction * wedge.ridge)
        };
        (-16..16).filter_map(move |step| Some([point(step)?, point(step + 1)?])).flatten()
    };
    of_side(0).chain(of_side(1)).map(Into::into).collect()
}

/// The merger that is `shown` on the sky, over the first image's diffuse emission.
pub(super) fn merger_figure(known: &Known, posterior: &MergerPosterior, shown: &TrialMerger) -> Figure {
    let merger = &shown.merger;
    let reach = DVec2::new(PANEL_ASPECT, 1.0) * merger.stage.front_separation();
    let middle = merger.centre + merger.projected(merger.stage.nose(0).midpoint(merger.stage.nose(1)));
    let [x, y] = [(0, "to the west [kpc]"), (1, "to the north [kpc]")]
        .map(|(axis, label)| Axis::linear(label).between(middle[axis] - reach[axis], middle[axis] + reach[axis]));
    let mut curves = Vec::new();
    if known.plane.is_some() {
        let samples = posterior.trials.iter().step_by(posterior.trials.len() / DRAWN_SAMPLES + 1);
        curves.push(Curve::new(
            Mark::Segments,
            3,
            "other fits",
            samples.flat_map(|trial| front_segments(known, &trial.merger)),
        ));
    }
    if let Some(image) = known.images.first() {
        curves.extend((0..6).map(|step| {
            let (level, label) =
                (DETECTION * image.real.noise.rms * 3f64.powi(step), if step == 0 { "diffuse radio" } else { "" });
            Curve::contour(&image.diffuse, level, 0, label, |pixel| image.place(pixel))
        }));
    }
    curves.push(Curve::new(Mark::Vectors, 2, "best fronts", front_segments(known, merger)));
    let [small, large] = merger.core_places();
    curves.push(Curve::new(Mark::Points, 2, "small core", [small.into()]));
    curves.push(Curve::new(Mark::Points, 4, "large core", [large.into()]));
    let observed = known.cores.iter().map(|cores| {
        Curve::new(
            Mark::Errors(cores.iter().map(|core| core.error).collect()),
            0,
            "observed cores",
            cores.iter().map(|core| core.place.into()),
        )
    });
    Panel::new("The merger on the sky", x, y).with(curves).with(observed).into()
}

pub(super) fn parameters_figure(known: &Known, posterior: &MergerPosterior) -> Figure {
    let (time, times) = posterior.column(TIME);
    let panel = |key: &str| {
        let (quantity, values) = posterior.column(key);
        let samples = Curve::new(Mark::Dust, 1, "", values.iter().copied().zip(times.iter().copied()));
        let best = Curve::new(Mark::Points, 2, "", [((quantity.value)(known, &posterior.best), posterior.best.age)]);
        Panel::new("", Axis::linear(&quantity.label_with_unit()), Axis::linear(&time.label_with_unit()))
            .with([samples, best])
    };
    Figure::new(3, PLOTTED.map(panel))
}

pub(super) fn samples_table(posterior: &MergerPosterior) -> Table {
    let add = |table: Table, (quantity, values): &(super::quantities::Quantity, Vec<f64>)| {
        table.column(quantity.key, &quantity.unit.replace("Msun", "solMass"), quantity.label, values)
    };
    let outgoing = posterior.trials.iter().map(|trial| f64::from(trial.merger.stage.is_outgoing()));
    posterior.columns.iter().fold(Table::new("samples"), add).column(
        "is_outgoing",
        "",
        "1 while the cores move apart",
        outgoing,
    )
}

/// Those that the fit of a cluster with so many images may write.
pub(crate) fn file_names(images: usize) -> Vec<String> {
    let figures = ["merger", "parameters"].map(Figure::file_names).concat();
    [image_file_names(&["model", "residual"], images), vec!["pipeline.toml".into(), "samples.ecsv".into()], figures]
        .concat()
}

pub(crate) fn write(fit: &Comparison<ClusterFit>, folder: &Folder) -> Result<()> {
    let summary = &fit.results;
    let pictures = fit.save_products(folder)?;
    folder.write("pipeline.toml", &summary.pipeline)?;
    let mut report = Report::new(&format!("Fit to {}", fit.label));
    report.warnings(&fit.warnings).pictures(&pictures)?.code(&summary.to_string());
    report.heading("Each datum beside the model").values(&summary.data);
    report.values(&json!({ "assumed": summary.assumed }));
    report.heading("A pipeline that gives this merger").code(&summary.pipeline);
    folder.write(REPORT, report.finish())?;
    folder
        .write_json(SUMMARY, &json!({ "format_version": FORMAT_VERSION, "fit": summary, "warnings": fit.warnings }))
        .map(drop)
}
