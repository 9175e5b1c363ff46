//! The runs that are fitted, and the snapshots of each that can be used.

use super::bounds::Bounds;
use super::data::MergerTrack;
use super::images::Images;
use super::normalisation::Normalisation;
use super::run_record::{RunRecord, unfinished};
use super::settings::{FitSettings, KeyBounds};
use super::surrogate::{Surrogate, SurrogatePlan, SurrogateSnapshot};
use crate::base::error::{Error, Result};
use crate::base::keys::List;
use crate::base::log::Log;
use crate::base::math::log_spaced;
use crate::base::numerals::rounded;
use crate::base::units::{Frequency, GYR};
use crate::formats::SUMMARY;
use crate::observe::{Fronts, ObservationSettings, Plan, Source, WIDEST_GAP, snapshots_in};
use crate::physics::cosmic_rays::Species;
use crate::pipeline::{PIPELINE, Pipeline, PipelineSettings};
use crate::setup::SetupSettings;
use crate::snapshot::{Assumptions, Column, Snapshot};
use std::path::{Path, PathBuf};

/// A time that is not fixed needs at least so many.
const FEWEST_SNAPSHOTS: usize = 3;
/// The surrogate's fields are at most this far apart in the logarithm, and its emitters' cubes are this share of a cell.
const FIELD_STEP: f64 = 0.95;
const CUBE_SHARE: f64 = 0.8;
/// Its scatters are at most this far apart in their square.
const SCATTER_STEP: f64 = 0.1;
/// Besides the images' and the table's, for the figure of the spectrum.
const SPECTRUM_MEGAHERTZ: [f64; 4] = [50.0, 400.0, 3000.0, 20_000.0];

pub(super) struct FittedRun {
    pub folder: PathBuf,
    pub settings: PipelineSettings,
    pub normalisation: Normalisation,
    /// The bounds on that.
    pub normalisation_range: Bounds,
    /// Those that are used, in the order of time.
    pub sources: Vec<Source>,
    /// The times that those cover, within the user's bounds.
    pub times: Bounds,
    pub core_passage: Option<f64>,
}

/// Among other runs, one that was cut off before it was of any use is left out with a warning.
pub(super) fn open_all(
    folders: &[PathBuf],
    settings: &FitSettings,
    times: Bounds,
    log: &Log,
) -> Result<Vec<FittedRun>> {
    let mut runs = Vec::new();
    for (number, folder) in (1..).zip(folders) {
        let is_only_one_left = runs.is_empty() && number == folders.len();
        if !is_only_one_left && !folder.join(SUMMARY).exists() && snapshots_in(folder).is_empty() {
            log.warn(format!("{}, and is left out", unfinished(folder, &[])));
        } else {
            runs.push(FittedRun::open(folder, settings, times, log)?);
        }
    }
    Ok(runs)
}

impl FittedRun {
    fn open(folder: &Path, settings: &FitSettings, times: Bounds, log: &Log) -> Result<Self> {
        let own = Pipeline::load(folder.join(PIPELINE))?.settings()?;
        let open = |path: &PathBuf| Snapshot::open(path, &Assumptions::default()).map(Source::new);
        let sources = snapshots_in(folder).iter().map(open).collect::<Result<Vec<_>>>()?;
        let refuse = |problem: &str| Err(Error::in_file(folder, problem));
        if sources.iter().any(|source| source.snapshot.is_cosmological) {
            return refuse(
                "is a cosmological run, and a fit needs a merger in static space; observe its haloes, and `compare` those",
            );
        } else if sources.iter().any(|source| !source.snapshot.has(Column::FrontDistance)) {
            return refuse("has snapshots of format 1, which have no records of their fronts; run its pipeline again");
        }
        let has_spectra = sources.iter().all(|source| source.snapshot.has_spectra(Species::Electrons));
        let Some(normalisation) = Normalisation::of(&own.cosmic_rays).filter(|_| has_spectra) else {
            return refuse(
                "needs cosmic rays with a number above 0 as their `electron_ratio`, or else `seed_electrons` without clouds; run it again with those",
            );
        };
        let record = RunRecord::load(folder)?;
        let unfinished = record.is_none().then(|| unfinished(folder, &sources));
        let (sources, times) = dense_part(folder, sources, times).map_err(|error| match &unfinished {
            Some(unfinished) => {
                Error::Input(format!("{unfinished}, and does not reach enough of the times that are to be fitted"))
            }
            None => error,
        })?;
        if let Some(unfinished) = unfinished {
            log.warn(format!(
                "{unfinished}, so later times are not fitted and the time of the cores' passage is not known"
            ));
        }
        let record = record.unwrap_or_default();
        for Source { snapshot, .. } in &sources {
            record.require_own(folder, snapshot)?;
            log.warn_all(&snapshot.warnings);
        }
        warn_of_changed_start(folder, &own.setup, log);
        Ok(Self {
            folder: folder.to_owned(),
            settings: own,
            normalisation,
            normalisation_range: settings.normalisation_range(normalisation)?,
            sources,
            times,
            core_passage: record.core_passage(),
        })
    }

    pub(super) fn redshift(&self) -> f64 {
        self.sources[0].snapshot.redshift
    }

    /// Reads its snapshots, and works out their flux for the `images`.
    pub(super) fn surrogate(
        &self,
        settings: &FitSettings,
        ranges: &KeyBounds,
        images: &Images,
        log: &Log,
    ) -> Result<Surrogate> {
        let &Images { ref data, redshift, .. } = images;
        let first = &self.sources[0].snapshot;
        let has_field = first.has(Column::MagneticField);
        let mut frequencies: Vec<f64> = data.images.all.iter().map(|cells| cells.frequency).collect();
        frequencies.sort_by(f64::total_cmp);
        frequencies.dedup_by(|next, last| *next < *last * (1.0 + 1e-6));
        let of_table = data.frequencies().into_iter().map(Frequency::from_cgs);
        let observation = ObservationSettings {
            redshift: Some(redshift),
            frequencies: Some(List(frequencies.into_iter().map(Frequency::from_cgs).collect())),
            spectrum_frequencies: List(of_table.chain(SPECTRUM_MEGAHERTZ.map(Frequency::of)).collect()),
            fronts: Some(Fronts::Sharp),
            // Any model serves, since the surrogate is made in many.
            plasma_beta: (!has_field).then_some(1.0),
            ..ObservationSettings::default()
        };
        let [low, high] = [0.99 * ranges.field.low, 1.01 * ranges.field.high];
        let count = (((high / low).ln() / FIELD_STEP).ceil() as usize + 1).max(4);
        let plan = SurrogatePlan {
            observation: Plan::new(&observation, redshift, log)?,
            kinds: settings.field_kinds(has_field)?,
            fields: log_spaced(low, high, count).collect(),
            scatters: scatter_levels(ranges.density_scatter),
            cube_size: CUBE_SHARE * data.images.smallest_cell(),
            centre: 0.5 * first.period.unwrap_or_default(),
        };
        let mut snapshots = Vec::new();
        for source in &self.sources {
            snapshots.push(SurrogateSnapshot::new(&plan, source, log)?);
            log.advance(snapshots.len() as f64 / self.sources.len() as f64);
        }
        let merger = settings.cluster.as_ref().map(|_| MergerTrack::of(self, plan.centre, log)).transpose()?;
        Ok(Surrogate::new(plan, snapshots, merger))
    }
}

/// Even in their square, as the logarithm of the flux nearly is.
fn scatter_levels(bounds: Bounds) -> Vec<f64> {
    let Bounds { low, high } = bounds.map(|rms| rms * rms);
    let steps = ((high - low) / SCATTER_STEP).ceil() as usize;
    (0..=steps).map(|step| (low + (high - low) * step as f64 / steps.max(1) as f64).sqrt()).collect()
}

/// The fit itself needs only the snapshots, but its pipeline starts from the initial conditions.
fn warn_of_changed_start(folder: &Path, setup: &SetupSettings, log: &Log) {
    if let SetupSettings::File(file) = setup
        && let Some(path) = file.replaced_file()
    {
        log.warn(format!(
            "{} has changed or gone since the run {} started from it, so the fit's pipeline will not give that run again",
            path.display(),
            folder.display()
        ));
    }
}

/// The longest stretch of snapshots that lie close enough together, as far as it is needed for these `times`.
fn dense_part(folder: &Path, sources: Vec<Source>, times: Bounds) -> Result<(Vec<Source>, Bounds)> {
    let time = |source: &Source| source.snapshot.time / GYR;
    let covered = |stretch: &[Source]| Bounds {
        low: times.low.max(time(&stretch[0]) - 1e-9),
        high: times.high.min(time(&stretch[stretch.len() - 1]) + 1e-9),
    };
    let stretches = sources.chunk_by(|earlier, later| time(later) - time(earlier) <= WIDEST_GAP);
    let usable = stretches.filter(|stretch| {
        let Bounds { low, high } = covered(stretch);
        if times.is_fixed() { low == high } else { low < high && stretch.len() >= FEWEST_SNAPSHOTS }
    });
    let length = |stretch: &[Source]| covered(stretch).high - covered(stretch).low;
    let Some(stretch) = usable.max_by(|a, b| length(a).total_cmp(&length(b))) else {
        let [start, end] = [sources.first(), sources.last()].map(|source| source.map_or(f64::NAN, time));
        if times.low > end + 1e-9 || times.high < start - 1e-9 {
            let [start, end] = [start, end].map(|time| rounded(time, 4));
            let remedy = "choose times within it, or run it to a later `end_time`";
            let problem =
                format!("lies outside the run {}, which lasts from {start} to {end} Gyr; {remedy}", folder.display());
            return Err(Error::setting("time", problem));
        }
        let listed: Vec<String> = sources.iter().map(|source| rounded(time(source), 4)).collect();
        let wanted = if times == Bounds::ALL { "" } else { " at the times of --time" };
        let problem = format!(
            "is too sparse in time: its snapshots are at {} Gyr, and a fit needs {FEWEST_SNAPSHOTS} or more that are at most 0.2 Gyr apart{wanted}. Run it again with `snapshot_interval = \"0.1 Gyr\"` in [simulation]",
            listed.join(", ")
        );
        return Err(Error::in_file(folder, problem));
    };
    let times = covered(stretch);
    let first = stretch.partition_point(|source| time(source) <= times.low + 1e-8).saturating_sub(1);
    let last = stretch.partition_point(|source| time(source) < times.high - 1e-8).clamp(first, stretch.len() - 1);
    Ok((stretch[first..=last].to_vec(), times))
}
