//! A fit's maps, tables and figures, and their files.

use super::best::Best;
use super::posterior::Posterior;
use super::summary::FitSummary;
use crate::base::error::Result;
use crate::commands::compare::{Comparison, Matched};
use crate::formats::{Axis, Curve, Figure, FitsHeader, Folder, Map, Mark, Panel, Report, SpectralAxis, Style, Table};
use crate::imaging::Image;
use crate::products::{FORMAT_VERSION, NamedFigure};
use serde_json::json;
use std::borrow::Cow;

pub(super) fn assemble(
    summary: FitSummary,
    best: &Best,
    posterior: &Posterior,
    models: &[Matched],
    warnings: Vec<String>,
) -> Comparison<FitSummary> {
    let mut maps = Vec::new();
    let mut figures = Vec::new();
    for (number, matched) in (1..).zip(models) {
        let suffix = if number == 1 { String::new() } else { format!("_image{number}") };
        maps.extend(maps_of(matched, &suffix));
        let pictures = matched.pictures().with_residual(&matched.model, "Best model", Style::default());
        figures.push(NamedFigure::new(&format!("comparison{suffix}"), pictures));
    }
    let frequencies = &best.merger.plan.plan.frequencies;
    let fluxes = best.merger.spectrum(&best.parameters, &best.images.data, frequencies);
    figures.push(NamedFigure::new("spectrum", spectrum_figure(frequencies, &fluxes, best, models)));
    figures.extend(posterior.figure().map(|figure| NamedFigure::new("parameters", figure)));
    let spectrum = Table::new("spectrum").column("frequency", "Hz", "observed", frequencies.iter().copied()).column(
        "flux_density",
        "Jy",
        "of the best model, in the first region or else in the first image",
        fluxes,
    );
    let label = models.iter().map(|matched| matched.real.label.as_str()).collect::<Vec<_>>().join(" and ");
    Comparison { results: summary, maps, tables: vec![spectrum, posterior.table()], warnings, label, figures }
}

fn maps_of(Matched { real, model, .. }: &Matched, suffix: &str) -> [Map<'static>; 2] {
    let header = FitsHeader::default()
        .on_sky(&real.grid)
        .spectral(SpectralAxis { frequencies: &[real.frequency], stokes: 1 })
        .beam(Some(real.beam))
        .text("BUNIT", "Jy/beam", "");
    let map = |stem: &str, comment: &str, image: Image| {
        Map::new(&format!("{stem}{suffix}"), "Jy/beam", header.clone().comment(comment), vec![Cow::Owned(image)])
    };
    [
        map("model", "The best model of a fit, without noise.", model.clone()),
        map("residual", "The image less the best model of a fit.", real.image.zip(model, |data, model| data - model)),
    ]
}

fn spectrum_figure(frequencies: &[f64], fluxes: &[f64], best: &Best, models: &[Matched]) -> Figure {
    let on_axes = |frequency: f64, flux: f64| (frequency / 1e9, flux * 1e3);
    let of_image = |Matched { real, drawing, .. }: &Matched| {
        let sum = drawing
            .regions
            .first()
            .map_or_else(|| drawing.without_exclusions(&real.image).sum(), |region| region.sum(&real.image).total);
        on_axes(real.frequency, sum / real.pixels_per_beam)
    };
    let mut curves = vec![
        Curve::new(
            Mark::Line,
            1,
            "best model",
            frequencies.iter().zip(fluxes).map(|(frequency, flux)| on_axes(*frequency, *flux)),
        ),
        Curve::new(Mark::Points, 2, "images", models.iter().map(of_image)),
    ];
    if let Some(table) = &best.images.data.table {
        let points = |are_limits: bool| {
            table
                .measurements
                .iter()
                .filter(move |row| row.error.is_none() == are_limits)
                .map(move |row| on_axes(row.frequency, row.flux))
        };
        let errors = table.measurements.iter().filter_map(|row| Some(row.error_towards(0.0)? * 1e3)).collect();
        curves.push(Curve::new(Mark::Errors(errors), 0, &table.label, points(false)));
        curves.push(Curve::new(Mark::UpperLimits, 0, "", points(true)));
    }
    Panel::new("Integrated spectrum", Axis::log("observed frequency [GHz]"), Axis::log("flux density [mJy]"))
        .with(curves)
        .into()
}

pub(super) fn write(fit: &Comparison<FitSummary>, folder: &Folder) -> Result<()> {
    let summary = &fit.results;
    fit.tables.iter().try_for_each(|table| table.save(folder))?;
    fit.maps.iter().try_for_each(|map| map.save(folder))?;
    folder.write("pipeline.toml", &summary.pipeline)?;
    let pictures =
        fit.figures.iter().map(|named| named.figure.save(folder, &named.name)).collect::<Result<Vec<_>>>()?;
    let mut report = Report::new(&format!("Fit to {}", fit.label));
    report.code(&summary.to_string()).warnings(&fit.warnings).pictures(&pictures)?;
    report.values(&json!({ "runs": summary.runs, "regions": summary.regions, "assumed": summary.assumed }));
    report.heading("A pipeline that gives this model").code(&summary.pipeline);
    folder.write("report.html", report.finish())?;
    folder.write_json(
        "summary.json",
        &json!({ "format_version": FORMAT_VERSION, "fit": summary, "warnings": fit.warnings }),
    )?;
    Ok(())
}
