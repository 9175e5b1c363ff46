//! A mock against one real image or several.

use super::Comparison;
use super::indices::{Indices, fit_regions};
use super::reading::read_all;
use super::relics::Relics;
use super::reobserved::{Reobserved, joint_label, plan_at, with_suffixes};
use super::results::{ImageComparison, RegionComparison};
use super::settings::ImageSettings;
use crate::base::error::Result;
use crate::base::log::Log;
use crate::base::units::ARCSEC;
use crate::formats::{FitsHeader, Map, Table};
use crate::imaging::{Image, IndexPair};
use crate::observe::{ObservationSettings, Source};
use crate::observed::{RadioImage, Region};
use crate::products::{ModelKind, NamedFigure};
use glam::DVec2;
use std::borrow::Cow;
use std::path::PathBuf;

/// A frequency names an image that lies within this share of it.
const SAME_FREQUENCY: f64 = 0.05;

/// Observes `source` again, as its `own` settings say, but as each of the images at `paths` was taken.
pub(crate) fn against_images(
    paths: &[PathBuf],
    source: &Source,
    own: &ObservationSettings,
    keys: &ImageSettings,
    log: &Log,
) -> Result<Comparison<ImageComparison>> {
    let settings = keys.over(own)?;
    log.warn_all(&source.snapshot.warnings);
    let observe = |(real, region_set, model_grid): (RadioImage, _, _)| {
        let plan = plan_at(real.frequency, &[], &settings, source)?;
        Reobserved::new(real, model_grid, region_set, plan, source, log)
    };
    let read = read_all(paths, source, &settings, keys, log)?;
    let frequencies = Vec::from_iter(read.iter().map(|(real, ..)| real.frequency));
    let pairs = IndexPair::all(&keys.index_pairs, &frequencies, SAME_FREQUENCY)?;
    let all = read.into_iter().map(observe).collect::<Result<Vec<_>>>()?;
    let mut results = Vec::new();
    let mut maps = Vec::new();
    let mut tables = Vec::new();
    let mut figures = Vec::new();
    for (reobserved, suffix) in with_suffixes(&all) {
        let names = reobserved.region_set.names();
        let relics = Relics::new(reobserved, &names, log);
        let regions = reobserved.region_set.regions.iter().zip(names);
        let regions: Vec<_> = regions.map(|(region, name)| fluxes(reobserved, region, name, &settings, log)).collect();
        maps.extend(maps_of(reobserved, &settings.name, &suffix));
        tables.extend((!regions.is_empty()).then(|| region_table(&regions, &suffix)));
        tables.extend(relics.tables(&suffix));
        let pictures = reobserved.pictures().with_residual(&reobserved.model, ModelKind::Mock, settings.style());
        figures.push(NamedFigure::new(&format!("comparison{suffix}"), pictures));
        figures.extend(relics.figure().map(|figure| NamedFigure::new(&format!("profiles{suffix}"), figure)));
        results.push(summary(reobserved, regions, &relics, log));
    }
    if let Some(indices) = Indices::new(&all, &pairs, &settings, log) {
        fit_regions(&all, &mut results[0].regions, settings.calibration_error, log);
        results[0].index_maps = Some(indices.summary(&all[0]));
        figures.extend(indices.figures(&all[0], settings.index_range()));
        if let Some((figure, points)) = indices.colour_colour(&pairs, &all[0]) {
            figures.push(figure);
            tables.extend(points);
        }
        maps.extend(indices.maps(&all[0]));
    }
    keys.warn_of_idle(results[0].index_maps.is_some(), !results[0].regions.is_empty(), log);
    if let Some(length) = settings.shortest_baseline.first() {
        log.warn(format!("the mock keeps its shortest baseline of {length}"));
    }
    let first = results.remove(0);
    Ok(Comparison {
        label: joint_label(&all),
        results: ImageComparison { other_images: results, ..first },
        maps,
        tables,
        figures,
        warnings: log.warnings(),
    })
}

fn fluxes(
    reobserved: &Reobserved,
    region: &Region,
    name: String,
    settings: &ObservationSettings,
    log: &Log,
) -> RegionComparison {
    let RadioImage { image, label, pixels_per_beam, noise, .. } = &reobserved.real;
    let [observed, mock] = [image, &reobserved.model].map(|map| region.sum(map));
    let size = DVec2::new(image.columns as f64, image.rows as f64);
    let leaves_image = region.outline().iter().any(|at| at.min_element() < -0.5 || (at - size).max_element() > 0.5);
    if observed.pixels == 0 {
        log.warn(format!("region {name} holds no pixel with data of {label}, so its fluxes are 0"));
    } else if leaves_image || observed.pixels < region.pixels().count() {
        log.warn(format!("a part of region {name} is blank or outside {label}, and is left out of both fluxes"));
    }
    let [observed_flux, mock_flux] = [observed, mock].map(|sum| sum.total / pixels_per_beam);
    let from_noise = noise.flux_error(region.pixels_with_data(image));
    RegionComparison {
        name,
        observed_flux_jy: observed_flux,
        observed_error_jy: from_noise.hypot(settings.calibration_error * observed_flux),
        mock_flux_jy: mock_flux,
        mock_error_jy: from_noise.hypot(settings.calibration_error * mock_flux),
        beams: observed.pixels as f64 / pixels_per_beam,
        observed_index: None,
        mock_index: None,
    }
}

fn summary(reobserved: &Reobserved, regions: Vec<RegionComparison>, relics: &Relics, log: &Log) -> ImageComparison {
    let RadioImage { image, label, beam, pixels_per_beam, frequency, noise, assumed, .. } = &reobserved.real;
    let bright_flux =
        |image: &Image| noise.detected(&reobserved.region_set.without_exclusions(image)).sum() / pixels_per_beam;
    let mock_flux_jy = bright_flux(&reobserved.noisy);
    if mock_flux_jy > 1.5 * reobserved.sky_flux {
        log.warn("the mock's flux above 3σ is mostly noise; go by its flux before beam and noise");
    }
    ImageComparison {
        image: label.clone(),
        frequency_hz: *frequency,
        beam: [beam.major / ARCSEC, beam.minor / ARCSEC, beam.angle.to_degrees()],
        pixels_per_beam: *pixels_per_beam,
        noise_jy_beam: noise.rms,
        observed_flux_jy: bright_flux(image),
        mock_flux_jy,
        mock_model_flux_jy: reobserved.sky_flux,
        mock_uncertainty_factor: reobserved.uncertainty,
        mock_center_deg: reobserved.model_grid.grid.reference().map(f64::to_degrees).to_array(),
        regions,
        relics: relics.summary(),
        assumed: [&assumed[..], &reobserved.region_set.assumed].concat(),
        other_images: Vec::new(),
        index_maps: None,
    }
}

fn maps_of(reobserved: &Reobserved, name: &str, suffix: &str) -> [Map<'static>; 3] {
    let Reobserved { real, model, noisy, .. } = reobserved;
    let header = reobserved.header().text("OBJECT", name, "").integer("RRFORMAT", 1, "");
    let header = real.assumed.iter().fold(header, |header, guess| header.comment(&format!("Assumed: {guess}")));
    let map = |stem: &str, header: FitsHeader, image: Image| {
        Map::new(&format!("{stem}{suffix}"), "Jy/beam", header, vec![Cow::Owned(image)])
    };
    [
        map(
            "mock",
            header.clone().number("NOISE", real.noise.rms, "[Jy/beam] rms that was added at the relic"),
            noisy.clone(),
        ),
        map("model", header.clone().comment("The mock without noise."), model.clone()),
        map("residual", header.comment("The image less the mock without noise."), reobserved.residual()),
    ]
}

fn region_table(regions: &[RegionComparison], suffix: &str) -> Table {
    let column = |value: fn(&RegionComparison) -> f64| regions.iter().map(value);
    Table::new(&format!("regions{suffix}"))
        .column("observed", "Jy", "the image's sum", column(|region| region.observed_flux_jy))
        .column("observed_error", "Jy", "from noise and calibration", column(|region| region.observed_error_jy))
        .column("mock", "Jy", "the mock's sum, without noise", column(|region| region.mock_flux_jy))
        .column("mock_error", "Jy", "that it would have in the image", column(|region| region.mock_error_jy))
        .note("names", regions.iter().map(|region| &region.name).collect::<Vec<_>>())
}
