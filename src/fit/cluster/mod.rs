//! From what is known of a real cluster to its merger, by the atlas.
//!
//! | Part | What it is |
//! |---|---|
//! | `settings`, `known` | The cluster's file, and the same checked and in the fit's units |
//! | `images`, `compact_sources`, `relics`, `ridge` | What the images show of each relic |
//! | `placed`, `emissivity` | A merger on the sky, and what it gives for a relic |
//! | `residuals`, `trial` | The likelihood, and the prior |
//! | `chains`, `posterior`, `quantities` | The samples, and what is reported of them |
//! | `pipeline`, `simulated`, `brightness`, `full_model` | The best merger in full, with its fitted brightness |
//! | `for_runs` | The same data for a fit to the user's own runs |

mod brightness;
mod chains;
mod compact_sources;
mod emissivity;
mod for_runs;
mod full_model;
mod images;
mod known;
mod measured;
mod pipeline;
mod placed;
mod posterior;
mod products;
mod quantities;
mod relics;
mod residuals;
mod ridge;
mod settings;
mod simulated;
mod summary;
mod trial;

pub use summary::ClusterFit;

pub(crate) use products::{file_names, write};
pub(crate) use settings::{ClusterFile, TEMPLATE};
pub(crate) use simulated::FinishedMerger;

pub(super) use known::Known;
pub(super) use placed::PlacedMerger;
pub(super) use residuals::Residual;
pub(super) use summary::ComparedDatum;

use crate::base::error::Result;
use crate::base::log::Log;
use crate::compare::{Comparison, with_suffixes};
use crate::formats::Style;
use crate::products::{ModelKind, NamedFigure};
use brightness::Lighting;
use full_model::{FullModel, Simulate};
use images::ClusterImage;
use pipeline::FittedPipeline;
use posterior::MergerPosterior;

/// The full run is worth a warning if one of its separations is off the atlas's by this share of the fronts'.
const NOTABLE_DEPARTURE: f64 = 0.08;

pub(crate) fn fit(file: &ClusterFile, simulate: Simulate, log: &Log) -> Result<Comparison<ClusterFit>> {
    log.warn_all(&file.warning);
    let known = &Known::new(&file.settings, log)?;
    known.require_in_range()?;
    log.note("sampling mergers");
    let posterior = MergerPosterior::new(known, log)?;
    let full = file.is_to_be_simulated().then(|| FullModel::new(known, posterior.best, simulate, log)).transpose()?;
    let shown = full.as_ref().map_or(posterior.best, |full| full.run);
    let patches = match &full {
        Some(full) => full.patches.clone(),
        None => Lighting { known, trial: &shown, source: None, log }.patches()?.concat(),
    };

    let (mut maps, mut figures, mut models) = (Vec::new(), Vec::new(), Vec::new());
    if let (Some(full), Some(reader)) = (&full, &known.reader) {
        let observe =
            |image: &ClusterImage| full.lighting(known, log).observe(patches.clone(), image, &full.finished.source);
        models = known.images.iter().map(observe).collect::<Result<_>>()?;
        for (index, (near, suffix)) in with_suffixes(&models).enumerate() {
            let pictures = near.pictures().with_residual(&near.model, ModelKind::Fitted, Style::default());
            figures.push(NamedFigure::new(&format!("comparison{suffix}"), pictures));
            maps.extend(super::products::maps_of(&observe(&reader.read(index, true, &log.aside())?)?, &suffix));
        }
    }
    figures.push(NamedFigure::new("merger", products::merger_figure(known, &posterior, &shown)));
    figures.push(NamedFigure::new("parameters", products::parameters_figure(known, &posterior)));
    let mut summary = ClusterFit::new(known, &posterior, full.as_ref(), models.first());
    summary.pipeline = FittedPipeline { known, trial: shown, patches }.text();
    warn(&summary, log);
    let tables = vec![products::samples_table(&posterior)];
    Ok(Comparison { results: summary, maps, tables, warnings: log.warnings(), label: file.name(), figures })
}

fn warn(summary: &ClusterFit, log: &Log) {
    if summary.data.is_empty() {
        log.warn("nothing is known of the cluster but its redshift, so all values are those of the prior");
    }
    let tensions = summary.in_tension.join("; ");
    if summary.is_poor {
        log.warn(format!("no binary merger within the fit's range gives these data, so its values are not to be believed. In tension: {tensions}"));
    } else if !tensions.is_empty() {
        log.warn(format!("more than 2σ from the best merger: {tensions}"));
    }
    if !summary.chains.has_converged {
        log.warn("the chains have not converged, so the intervals and the solutions' probabilities are rough; try another `seed`, and compare");
    }
    if summary.estimate(quantities::TIME).is_some_and(|time| time.at_bound) {
        log.warn(
            "the time since the passage reaches a bound of the fit's range, so its interval is not the data's alone",
        );
    }
    if let Some(check) = summary.simulation.as_ref().filter(|check| check.departure() > NOTABLE_DEPARTURE) {
        log.warn(format!("the atlas is off for this merger, so the intervals may be too; {check}"));
    }
}
