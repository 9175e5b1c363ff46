//! From an observed relic back to its merger.
//!
//! | Part | What it is |
//! |---|---|
//! | `parameters` | One table of all that is fitted |
//! | `data` | Data sets, each with its errors. The `likelihood` is their sum. |
//! | `surrogate` | A run's emission at any time, from any side and in any field: the fit's fast renderer |
//! | `starts`, `search` | Where a run and the data agree best |
//! | `sampler`, `posterior` | How far each parameter can then move |
//! | `best` | The best model through the full renderer, and as a pipeline |
//! | `cluster` | The fit that needs no runs, from what is known of a real cluster |
//!
//! Lengths are in kpc, times in Gyr, fields in µG and angles in degrees. Places on the sky count to the west and the north.

mod best;
mod bounds;
pub(crate) mod cluster;
mod cutouts;
mod data;
mod gaussian;
mod images;
mod lattice;
mod likelihood;
mod normalisation;
mod parameters;
mod plane;
mod posterior;
mod products;
mod run_record;
mod runs;
mod sampler;
mod search;
mod settings;
mod space;
mod starts;
mod summary;
mod surrogate;

pub use cluster::ClusterFit;
pub use summary::{Estimate, FitSummary};

pub(crate) use products::{file_names, write};
pub(crate) use run_record::{files_of, find_runs};
pub(crate) use settings::FitSettings;

use crate::base::error::{Error, Result, require, require_within};
use crate::base::log::Log;
use crate::base::numerals::rounded;
use crate::compare::Comparison;
use best::Best;
use cluster::{ClusterFile, Known};
use images::Images;
use parameters::{FitContext, Parameter, ParameterTable};
use posterior::Posterior;
use runs::FittedRun;
use search::{Problem, Solution};
use settings::KeyBounds;
use std::path::PathBuf;
use surrogate::Surrogate;

/// Another solution is reported if its −2 ln L is within this of the best.
const RIVAL: f64 = 10.0;

/// One run, with all that is needed to go on with it.
struct Searched<'a> {
    run: &'a FittedRun,
    surrogate: Surrogate,
    table: ParameterTable,
    /// The best first.
    solutions: Vec<Solution>,
}

/// Fits each of the runs in these `folders` to the images at these `paths`, and works out the best of them.
pub(crate) fn fit(
    folders: &[PathBuf],
    (paths, cluster): (&[PathBuf], Option<&ClusterFile>),
    settings: &FitSettings,
    log: &Log,
) -> Result<Comparison<FitSummary>> {
    let mut settings = settings.clone();
    let known = cluster.map(|file| Known::for_runs(file, &mut settings, log)).transpose()?;
    let settings = &settings;
    let ranges = &settings.ranges()?;
    let runs = runs::open_all(folders, settings, ranges.time, log)?;
    let images = &Images::read(paths, known, settings, ranges, redshift(settings, &runs)?, log)?;
    let mut leader: Option<Searched> = None;
    let mut ranking: Vec<(&FittedRun, Option<Solution>)> = Vec::new();
    for (number, run) in (1..).zip(&runs) {
        let searched = search(run, &format!("run {number} of {}", runs.len()), images, (settings, ranges), log)?;
        ranking.push((run, searched.solutions.first().copied()));
        let Some(best) = searched.solutions.first() else { continue };
        if leader.as_ref().is_none_or(|leader| best.deviance < leader.solutions[0].deviance) {
            leader = Some(searched);
        }
    }
    let problem = "no run has a relic that could be laid on the images; run to a later time, or widen the bounds";
    let Searched { run, surrogate, table, solutions } = leader.ok_or_else(|| Error::Input(problem.into()))?;

    log.note("finding the intervals");
    let parameters = solutions[0].parameters;
    let samples =
        sampler::sample(Problem { surrogate: &surrogate, data: &images.data, table: &table, log }, parameters)?;
    let posterior = Posterior::new(&table, &FitContext { ranges, run, images }, &parameters, &samples);
    log.note("observing the best model");
    let best = Best { run, surrogate: &surrogate, parameters, images };
    let models = images.all.iter().map(|image| best.observe(image, log)).collect::<Result<Vec<_>>>()?;
    let summary = FitSummary::new(&best, &solutions[0], &posterior, &models, ranking)?;
    warn(&summary, &posterior, &solutions, log);
    Ok(products::assemble(summary, &best, &posterior, &models, log.warnings()))
}

fn redshift(settings: &FitSettings, runs: &[FittedRun]) -> Result<f64> {
    let redshift = settings.redshift.unwrap_or(runs[0].redshift());
    let is_shared = runs.iter().all(|run| (run.redshift() - redshift).abs() <= 1e-6);
    require(settings.redshift.is_some() || is_shared, "redshift", "is needed, because the runs have different ones")?;
    require_within("redshift", redshift, 1e-3, 20.0).map(|()| redshift)
}

/// `label` counts the run in the log.
fn search<'a>(
    run: &'a FittedRun,
    label: &str,
    images: &Images,
    (settings, ranges): (&FitSettings, &KeyBounds),
    log: &Log,
) -> Result<Searched<'a>> {
    log.note(format_args!("{label}, {}: reading {} snapshots", run.folder.display(), run.sources.len()));
    let surrogate = run.surrogate(settings, ranges, images, log)?;
    let table = ParameterTable::new(&FitContext { ranges, run, images })?;
    log.note(format_args!("{label}: searching"));
    let solutions = Problem { surrogate: &surrogate, data: &images.data, table: &table, log }.solve()?;
    if let Some(Solution { parameters, misfit, .. }) = solutions.first() {
        log.print(format_args!(
            "  best at {:.2} Gyr, with a misfit of {:.0}%",
            parameters[Parameter::Time],
            100.0 * misfit
        ));
    }
    Ok(Searched { run, surrogate, table, solutions })
}

fn warn(summary: &FitSummary, posterior: &Posterior, solutions: &[Solution], log: &Log) {
    if summary.is_poor {
        log.warn(format!(
            "the fit is poor: the residuals are {:.0}% of the data, so its values may be far outside their intervals. Exclude other sources with --regions, or try other mergers",
            100.0 * summary.misfit
        ));
    }
    for datum in summary.data.iter().filter(|datum| datum.is_in_tension()) {
        log.warn(format!("in tension with the best model: {datum}"));
    }
    for marginal in posterior.0.iter().filter(|marginal| marginal.estimate.at_bound) {
        log.warn(format!(
            "`{}` reaches a bound, so its interval is that bound's and not the data's",
            marginal.reported.key
        ));
    }
    for Solution { parameters, .. } in
        solutions[1..].iter().filter(|other| other.deviance - solutions[0].deviance < RIVAL)
    {
        let [time, inclination] = [Parameter::Time, Parameter::Inclination].map(|which| rounded(parameters[which], 3));
        let position_angle = rounded(parameters[Parameter::PositionAngle].rem_euclid(360.0), 3);
        log.warn(format!("another solution fits about as well, and is not in the intervals: {time} Gyr, an inclination of {inclination}° and a position angle of {position_angle}°"));
    }
}
