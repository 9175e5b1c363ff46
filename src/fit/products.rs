//! A fit's maps, tables and figures, and their files.

use super::best::Best;
use super::posterior::Posterior;
use super::summary::FitSummary;
use crate::base::error::Result;
use crate::compare::{Comparison, Reobserved, image_file_names, joint_label, with_suffixes};
use crate::formats::{Curve, Figure, Folder, Map, Mark, Panel, REPORT, Report, SUMMARY, Style, Table};
use crate::imaging::Image;
use crate::products::{FORMAT_VERSION, ModelKind, NamedFigure, flux_axis, frequency_axis, on_axes};
use serde_json::json;
use std::borrow::Cow;

pub(super) fn assemble(
    summary: FitSummary,
    best: &Best,
    posterior: &Posterior,
    models: &[Reobserved],
    warnings: Vec<String>,
) -> Comparison<FitSummary> {
    let mut maps = Vec::new();
    let mut figures = Vec::new();
    for (reobserved, suffix) in with_suffixes(models) {
        maps.extend(maps_of(reobserved, &suffix));
        let pictures = reobserved.pictures().with_residual(&reobserved.model, ModelKind::Fitted, Style::default());
        figures.push(NamedFigure::new(&format!("comparison{suffix}"), pictures));
    }
    let frequencies = &best.surrogate.plan.observation.frequencies;
    let fluxes = best.surrogate.spectrum(&best.parameters, best.images.data.images.aperture(), frequencies);
    figures.push(NamedFigure::new("spectrum", spectrum_figure(frequencies, &fluxes, best, models)));
    figures.extend(posterior.figure().map(|figure| NamedFigure::new("parameters", figure)));
    let spectrum = Table::new("spectrum").column("frequency", "Hz", "observed", frequencies).column(
        "flux_density",
        "Jy",
        "of the best model, in the first region or else in the first image",
        fluxes,
    );
    let label = joint_label(models);
    Comparison { results: summary, maps, tables: vec![spectrum, posterior.table()], warnings, label, figures }
}

pub(super) fn maps_of(reobserved: &Reobserved, suffix: &str) -> [Map<'static>; 2] {
    let map = |stem: &str, comment: &str, image: Image| {
        Map::new(&format!("{stem}{suffix}"), "Jy/beam", reobserved.header().comment(comment), vec![Cow::Owned(image)])
    };
    [
        map("model", "The best model of a fit, without noise.", reobserved.model.clone()),
        map("residual", "The image less the best model of a fit.", reobserved.residual()),
    ]
}

fn spectrum_figure(frequencies: &[f64], fluxes: &[f64], best: &Best, models: &[Reobserved]) -> Figure {
    let of_image = |Reobserved { real, region_set, .. }: &Reobserved| {
        let sum = region_set
            .regions
            .first()
            .map_or_else(|| region_set.without_exclusions(&real.image).sum(), |region| region.sum(&real.image).total);
        on_axes((real.frequency, sum / real.pixels_per_beam))
    };
    let model = frequencies.iter().copied().zip(fluxes.iter().copied()).map(on_axes);
    Panel::new("Integrated spectrum", frequency_axis(), flux_axis())
        .with([
            Curve::new(Mark::Line, 1, "best model", model),
            Curve::new(Mark::Points, 2, "images", models.iter().map(of_image)),
        ])
        .with(best.images.data.sets().flat_map(|set| set.spectrum_curves()))
        .into()
}

/// Those that a fit to so many images is known to write.
pub(crate) fn file_names(images: usize) -> Vec<String> {
    let others = ["pipeline.toml", "spectrum.ecsv", "samples.ecsv"].map(String::from);
    [&image_file_names(&["model", "residual"], images)[..], &others, &Figure::file_names("spectrum")].concat()
}

pub(crate) fn write(fit: &Comparison<FitSummary>, folder: &Folder) -> Result<()> {
    let summary = &fit.results;
    let pictures = fit.save_products(folder)?;
    folder.write("pipeline.toml", &summary.pipeline)?;
    let mut report = Report::new(&format!("Fit to {}", fit.label));
    report.code(&summary.to_string()).warnings(&fit.warnings).pictures(&pictures)?;
    report.values(&json!({ "runs": summary.runs, "regions": summary.regions, "assumed": summary.assumed }));
    report.heading("A pipeline that gives this model").code(&summary.pipeline);
    folder.write(REPORT, report.finish())?;
    folder
        .write_json(SUMMARY, &json!({ "format_version": FORMAT_VERSION, "fit": summary, "warnings": fit.warnings }))?;
    Ok(())
}
