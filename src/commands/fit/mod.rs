//! Fitting runs to images: ranking the runs, and working out the best of them.

mod best;
mod images;
mod parts;
mod posterior;
mod products;
mod runs;
mod settings;
mod summary;

pub use settings::FitOptions;
pub use summary::{Estimate, FitSummary};

pub(crate) use settings::FIT_FLAGS;

use crate::base::error::{Error, Result, require, require_within};
use crate::base::log::Log;
use crate::base::numerals::rounded;
use crate::commands::compare::{Comparison, Matched};
use crate::commands::options::Options;
use crate::fit::{Bounds, Merger, Solution, Strength, sample, solve};
use crate::observe::FieldKind;
use best::Best;
use images::Images;
use posterior::Posterior;
use runs::Run;
use settings::{FitSettings, Ranges};
use std::path::{Path, PathBuf};
use summary::{PROBABILITY, RegionFluxes, RunRank};

/// A fit is poor above this misfit.
const POOR_MISFIT: f64 = 0.5;
/// Another solution is reported if its −2 ln L is within this of the best.
const RIVAL: f64 = 10.0;

impl FitOptions {
    /// Fits each of the `runs`, which may be folders of runs too, and works out the best of them.
    pub fn fit(&self, runs: &[impl AsRef<Path>], images: &[impl AsRef<Path>], options: &Options) -> Result<FitSummary> {
        let runs: Vec<PathBuf> = runs.iter().map(|path| path.as_ref().to_owned()).collect();
        let images: Vec<PathBuf> = images.iter().map(|path| path.as_ref().to_owned()).collect();
        Ok(self.fit_in_memory(&runs, &images, options)?.results)
    }

    /// The same, with its maps, tables and figures.
    #[doc(hidden)]
    pub fn fit_in_memory(
        &self,
        runs: &[PathBuf],
        images: &[PathBuf],
        options: &Options,
    ) -> Result<Comparison<FitSummary>> {
        require(!images.is_empty(), "image", "is needed: give a FITS image of the relic")?;
        if runs.is_empty() {
            return Err(Error::Input("there is no run to fit; make some with `radiorelic family`".into()));
        }
        let log = options.log();
        let settings = self.settings()?;
        let ranges = settings.ranges()?;
        let folders = runs::find(runs)?;
        let regions = self.images.settings()?.regions.0.into_iter().map(PathBuf::from);
        let inputs = folders.iter().flat_map(|folder| runs::files_of(folder)).chain(images.iter().cloned());
        let inputs = inputs.chain(regions).chain(settings.fluxes.clone()).collect();
        let destination = options.destination(inputs, products::file_names(images.len()))?;
        let runs = runs::open_all(&folders, &settings, ranges.time, &log)?;
        let images = Images::read(images, self, &settings, redshift(&settings, &runs, &log)?, &log)?;
        let fit = options.with_threads(|| fit(&runs, &images, &settings, &ranges, &log))?;
        if let Some(destination) = destination {
            products::write(&fit, &destination.open()?.root())?;
        }
        Ok(fit)
    }
}

fn redshift(settings: &FitSettings, runs: &[Run], log: &Log) -> Result<f64> {
    let redshift = settings.redshift.unwrap_or(runs[0].redshift());
    let differs = |run: &Run| (run.redshift() - redshift).abs() > 1e-6;
    require(
        settings.redshift.is_some() || !runs.iter().any(differs),
        "redshift",
        "is needed, because the runs have different ones",
    )?;
    require_within("redshift", redshift, 1e-3, 20.0)?;
    if runs.iter().any(differs) {
        log.warn("a run has another redshift than the fit, and its electrons have cooled on the CMB of its own");
    }
    Ok(redshift)
}

/// The run that is best so far.
struct Leader<'a> {
    run: &'a Run,
    merger: Merger,
    bounds: Bounds,
    solutions: Vec<Solution>,
}

fn fit(
    runs: &[Run],
    images: &Images,
    settings: &FitSettings,
    ranges: &Ranges,
    log: &Log,
) -> Result<Comparison<FitSummary>> {
    let mut leader: Option<Leader> = None;
    let mut results: Vec<(&Run, Option<Solution>)> = Vec::new();
    for (number, run) in (1..).zip(runs) {
        log.note(format_args!(
            "run {number} of {}, {}: reading {} snapshots",
            runs.len(),
            run.folder.display(),
            run.sources.len()
        ));
        let merger = run.merger(settings, ranges, images, log)?;
        let bounds = Bounds {
            time: run.times,
            inclination: ranges.inclination,
            position_angle: ranges.position_angle,
            place: images.place_bounds(ranges)?,
            field: ranges.field,
            brightness: run.strengths.map(|value| run.strength.brightness(value)),
        };
        log.note(format_args!("run {number} of {}: searching", runs.len()));
        let solutions = solve(&merger, &images.data, &bounds, log)?;
        results.push((run, solutions.first().copied()));
        let Some(best) = solutions.first() else { continue };
        log.note(format_args!(
            "  best at {:.2} Gyr, with a misfit of {:.0}%",
            best.parameters.time,
            100.0 * best.misfit
        ));
        if leader.as_ref().is_none_or(|leader| best.deviance < leader.solutions[0].deviance) {
            leader = Some(Leader { run, merger, bounds, solutions });
        }
    }
    let Leader { run, merger, bounds, solutions } = leader.ok_or_else(|| {
        Error::Input(
            "no run has a relic that could be laid on the images; run to a later time, or widen the bounds".into(),
        )
    })?;

    log.note("finding the intervals");
    let parameters = solutions[0].parameters;
    let samples = sample(&merger, &images.data, &bounds, parameters, log)?;
    let posterior = Posterior::new(&parameters, &samples, ranges, run, images);
    log.note("observing the best model");
    let best = Best { run, merger: &merger, parameters, images };
    let models = images.all.iter().map(|image| best.observe(image, log)).collect::<Result<Vec<_>>>()?;
    let summary = summarise(&best, &solutions[0], &posterior, &models, results)?;
    warn(&summary, &posterior, &solutions, log);
    Ok(products::assemble(summary, &best, &posterior, &models, log.warnings()))
}

fn summarise(
    best: &Best,
    solution: &Solution,
    posterior: &Posterior,
    models: &[Matched],
    mut results: Vec<(&Run, Option<Solution>)>,
) -> Result<FitSummary> {
    let deviance = |result: &Option<Solution>| result.map_or(f64::INFINITY, |result| result.deviance);
    results.sort_by(|a, b| deviance(&a.1).total_cmp(&deviance(&b.1)));
    let rank = |(run, result): (&Run, Option<Solution>)| RunRank {
        run: run.folder.display().to_string(),
        excess_deviance: result.map(|result| result.deviance - solution.deviance),
        misfit: result.map(|result| result.misfit),
        time_gyr: result.map(|result| result.parameters.time),
        inclination_deg: result.map(|result| result.parameters.inclination),
    };
    let mut regions = Vec::new();
    for Matched { real, drawing, model, .. } in models {
        regions.extend(drawing.regions.iter().zip(drawing.names()).map(|(region, name)| RegionFluxes {
            name,
            frequency_hz: real.frequency,
            observed_flux_jy: region.sum(&real.image).total / real.pixels_per_beam,
            model_flux_jy: region.sum(model).total / real.pixels_per_beam,
        }));
    }
    let time_gyr = posterior.time.estimate;
    let strength = posterior.strength.estimate;
    let is_of_fossils = matches!(best.run.strength, Strength::Fossils(_));
    Ok(FitSummary {
        run: best.run.folder.display().to_string(),
        snapshots: best.snapshots()?,
        time_gyr,
        time_since_passage_gyr: best.run.core_passage.map(|passage| time_gyr.shifted(-passage)),
        inclination_deg: posterior.inclination.estimate,
        position_angle_deg: posterior.position_angle.estimate,
        ra_deg: posterior.ra.estimate,
        dec_deg: posterior.dec.estimate,
        field_microgauss: posterior.field.estimate,
        electron_ratio: if is_of_fossils { Estimate::ZERO } else { strength },
        seed_electrons: is_of_fossils.then_some(strength),
        interval_probability: PROBABILITY,
        field_model: if best.parameters.field_kind == FieldKind::Uniform { "uniform" } else { "scaled" },
        seen_from_behind: best.parameters.is_from_behind,
        misfit: solution.misfit,
        is_poor: solution.misfit > POOR_MISFIT,
        degenerate: posterior.degenerate(),
        runs: results.into_iter().map(rank).collect(),
        regions,
        assumed: models
            .iter()
            .flat_map(|matched| matched.real.assumed.iter().chain(&matched.drawing.assumed))
            .cloned()
            .collect(),
        pipeline: best.pipeline(),
    })
}

fn warn(summary: &FitSummary, posterior: &Posterior, solutions: &[Solution], log: &Log) {
    if summary.is_poor {
        log.warn(format!(
            "the fit is poor: the residuals are {:.0}% of the data, so its values may be far outside their intervals. Exclude other sources with --regions, or try other mergers",
            100.0 * summary.misfit
        ));
    }
    for parameter in posterior.parameters().filter(|parameter| parameter.estimate.at_bound) {
        log.warn(format!("`{}` reaches a bound, so its interval is that bound's and not the data's", parameter.key));
    }
    for Solution { parameters, deviance, .. } in &solutions[1..] {
        if deviance - solutions[0].deviance < RIVAL {
            let [time, inclination, position_angle] =
                [parameters.time, parameters.inclination, parameters.position_angle.rem_euclid(360.0)]
                    .map(|value| rounded(value, 3));
            log.warn(format!("another solution fits about as well, and is not in the intervals: {time} Gyr, an inclination of {inclination}° and a position angle of {position_angle}°"));
        }
    }
}
