//! The runs that are fitted: finding them, and the snapshots of each that can be used.

use super::images::Images;
use super::settings::{FitSettings, Ranges};
use crate::base::error::{Error, Result};
use crate::base::keys::List;
use crate::base::log::Log;
use crate::base::math::log_spaced;
use crate::base::numerals::rounded;
use crate::base::text::{entries, read_text};
use crate::base::units::{Frequency, GYR};
use crate::commands::pipeline::PIPELINE;
use crate::fit::{Merger, Range, Strength};
use crate::observe::{Cloud, CloudPlan, Fronts, ObservationSettings, Plan, Source, snapshots_in};
use crate::physics::cosmic_rays::Species;
use crate::setup::SetupSettings;
use crate::snapshot::{Assumptions, Column, Fingerprint, Snapshot};
use serde::Deserialize;
use std::path::{Path, PathBuf};
use toml::{Table, Value};

const SUMMARY: &str = "summary.json";
/// Fronts are moved on between snapshots that are at most this many Gyr apart.
const WIDEST_GAP: f64 = 0.2001;
/// A time that is not fixed needs at least so many.
const FEWEST_SNAPSHOTS: usize = 3;
/// The clouds' fields are at most this far apart in the logarithm, and their patches are this share of a cell.
const FIELD_STEP: f64 = 0.95;
const PATCH_SHARE: f64 = 0.8;
/// Besides the images' and the table's, for the figure of the spectrum.
const SPECTRUM_MEGAHERTZ: [f64; 4] = [50.0, 400.0, 3000.0, 20_000.0];

pub(super) struct Run {
    pub folder: PathBuf,
    pub pipeline: Table,
    pub strength: Strength,
    /// The bounds on that.
    pub strengths: Range,
    /// Those that are used, in the order of time.
    pub sources: Vec<Source>,
    /// The times that those cover, within the user's bounds.
    pub times: Range,
    pub core_passage: Option<f64>,
}

/// What a fit reads of a run's `summary.json`.
#[derive(Default, Deserialize)]
struct RunRecord {
    orbit: Option<OrbitRecord>,
    snapshots: Vec<SnapshotRecord>,
}

#[derive(Deserialize)]
struct OrbitRecord {
    core_passage_gyr: Option<f64>,
}

#[derive(Deserialize)]
struct SnapshotRecord {
    file: PathBuf,
    fingerprint: Option<Fingerprint>,
}

impl RunRecord {
    /// `None` if the run has not finished.
    fn load(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(SUMMARY);
        let Ok(bytes) = std::fs::read(&path) else { return Ok(None) };
        let damaged =
            |cause| Error::in_file(&path, format!("is damaged ({cause}); write it again with {}", resuming(folder)));
        serde_json::from_slice(&bytes).map_err(damaged)
    }

    /// Refuses a snapshot that is not the one which the run wrote.
    fn require_own(&self, folder: &Path, snapshot: &Snapshot) -> Result<()> {
        let listed = self.snapshots.iter().find(|listed| listed.file.file_name() == snapshot.path.file_name());
        if snapshot.files.differ_from(listed.and_then(|listed| listed.fingerprint.as_ref()))? {
            let problem = format!(
                "has changed since its run wrote it. Put the run's own back, or run that again. If it has only been \
                 stored in another way, remove its `fingerprint` from {}",
                folder.join(SUMMARY).display()
            );
            return Err(Error::in_file(&snapshot.path, problem));
        }
        Ok(())
    }
}

/// The command that takes a run to its end.
fn resuming(folder: &Path) -> String {
    format!("`radiorelic run {} -o {} --resume`", folder.join(PIPELINE).display(), folder.display())
}

/// The folders of the runs. Each path is one, or a folder of runs.
pub(super) fn find(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let is_run =
        |path: &Path| path.join(PIPELINE).exists() && (path.join("snapshots").is_dir() || is_cut_off_early(path));
    let mut folders: Vec<PathBuf> = Vec::new();
    for path in paths {
        let mut found = if is_run(path) { vec![path.clone()] } else { entries(path) };
        found.retain(|path| is_run(path));
        if found.is_empty() {
            return Err(Error::in_file(
                path,
                "is neither a run's folder nor a folder of runs; make them with `radiorelic family`",
            ));
        }
        found.retain(|folder| !folders.contains(folder));
        folders.extend(found);
    }
    Ok(folders)
}

/// A fit's folder has a pipeline too, but also a summary; and a user's folder of runs may have one beside them.
fn is_cut_off_early(folder: &Path) -> bool {
    !folder.join(SUMMARY).exists() && !entries(folder).iter().any(|path| path.join(PIPELINE).exists())
}

/// All that a fit reads of the run in `folder`.
pub(super) fn files_of(folder: &Path) -> Vec<PathBuf> {
    [snapshots_in(folder), vec![folder.join(PIPELINE), folder.join(SUMMARY)]].concat()
}

/// Among other runs, one that was cut off before it was of any use is left out with a warning.
pub(super) fn open_all(folders: &[PathBuf], settings: &FitSettings, times: Range, log: &Log) -> Result<Vec<Run>> {
    let mut runs = Vec::new();
    for (number, folder) in (1..).zip(folders) {
        let is_last_hope = runs.is_empty() && number == folders.len();
        if !is_last_hope && !folder.join(SUMMARY).exists() && snapshots_in(folder).is_empty() {
            log.warn(format!("{}, and is left out", unfinished(folder, &[])));
        } else {
            runs.push(Run::open(folder, settings, times, log)?);
        }
    }
    Ok(runs)
}

fn unfinished(folder: &Path, sources: &[Source]) -> String {
    let reached = sources.last().map_or("before its first snapshot".into(), |last| {
        format!("after its snapshot at {} Gyr", rounded(last.snapshot.time / GYR, 4))
    });
    format!("the run {} is not finished: it stopped {reached} ({} goes on with it)", folder.display(), resuming(folder))
}

impl Run {
    fn open(folder: &Path, settings: &FitSettings, times: Range, log: &Log) -> Result<Self> {
        let path = folder.join(PIPELINE);
        let pipeline: Table = read_text(&path)?.0.parse().map_err(|cause| Error::in_file(&path, format!("{cause}")))?;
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
        let Some(strength) = strength(&pipeline).filter(|_| has_spectra) else {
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
        warn_of_changed_start(folder, &pipeline, log);
        Ok(Self {
            folder: folder.to_owned(),
            pipeline,
            strength,
            strengths: settings.strengths(strength)?,
            sources,
            times,
            core_passage: record.orbit.and_then(|orbit| orbit.core_passage_gyr),
        })
    }

    pub(super) fn redshift(&self) -> f64 {
        self.sources[0].snapshot.redshift
    }

    /// Reads its snapshots, and works out their light for the `images`.
    pub(super) fn merger(&self, settings: &FitSettings, ranges: &Ranges, images: &Images, log: &Log) -> Result<Merger> {
        let &Images { ref data, redshift, .. } = images;
        let first = &self.sources[0].snapshot;
        let has_field = first.has(Column::MagneticField);
        let mut frequencies: Vec<f64> = data.images.iter().map(|cells| cells.frequency).collect();
        frequencies.sort_by(f64::total_cmp);
        frequencies.dedup_by(|next, last| *next < *last * (1.0 + 1e-6));
        let of_table =
            data.table.iter().flat_map(|table| &table.measurements).map(|row| Frequency::from_cgs(row.frequency));
        let observation = ObservationSettings {
            redshift: Some(redshift),
            frequencies: Some(List(frequencies.into_iter().map(Frequency::from_cgs).collect())),
            spectrum_frequencies: List(of_table.chain(SPECTRUM_MEGAHERTZ.map(Frequency::of)).collect()),
            fronts: Some(Fronts::Sharp),
            // Any model serves, since each cloud is made in many.
            plasma_beta: (!has_field).then_some(1.0),
            ..ObservationSettings::default()
        };
        let [low, high] = [0.99 * ranges.field.low, 1.01 * ranges.field.high];
        let count = (((high / low).ln() / FIELD_STEP).ceil() as usize + 1).max(4);
        let plan = CloudPlan {
            plan: Plan::new(&observation, redshift, log)?,
            kinds: settings.field_kinds(has_field)?,
            fields: log_spaced(low, high, count).collect(),
            patch_size: PATCH_SHARE * data.smallest_cell(),
            centre: 0.5 * first.period.unwrap_or_default(),
        };
        let mut clouds = Vec::new();
        for source in &self.sources {
            clouds.push(Cloud::new(&plan, source, log)?);
            log.advance(clouds.len() as f64 / self.sources.len() as f64);
        }
        Ok(Merger::new(plan, clouds))
    }
}

/// The fit itself needs only the snapshots, but its pipeline starts from the initial conditions.
fn warn_of_changed_start(folder: &Path, pipeline: &Table, log: &Log) {
    let setup = pipeline.get("setup").cloned().and_then(|setup| SetupSettings::parse(setup.try_into().ok()?).ok());
    if let Some(SetupSettings::File(file)) = setup
        && let Some(path) = file.replaced_file()
    {
        log.warn(format!(
            "{} has changed or gone since the run {} started from it, so the fit's pipeline will not give that run again",
            path.display(),
            folder.display()
        ));
    }
}

/// The one key to which a run's brightness is proportional, if there is one.
fn strength(pipeline: &Table) -> Option<Strength> {
    let rays = pipeline.get("cosmic_rays")?;
    let number = |key: &str| rays.get(key).and_then(|value| value.as_float().or_else(|| value.as_str()?.parse().ok()));
    if number("efficiency") != Some(0.0) && number("electron_ratio") != Some(0.0) {
        return number("electron_ratio").map(Strength::ElectronRatio);
    }
    let has_clouds = rays.get("clouds").and_then(Value::as_array).is_some_and(|clouds| !clouds.is_empty());
    number("seed_electrons").filter(|pressure| *pressure > 0.0 && !has_clouds).map(Strength::Fossils)
}

/// The longest stretch of snapshots that lie close enough together, as far as it is needed for these `times`.
fn dense_part(folder: &Path, sources: Vec<Source>, times: Range) -> Result<(Vec<Source>, Range)> {
    let time = |source: &Source| source.snapshot.time / GYR;
    let covered = |stretch: &[Source]| Range {
        low: times.low.max(time(&stretch[0]) - 1e-9),
        high: times.high.min(time(&stretch[stretch.len() - 1]) + 1e-9),
    };
    let stretches = sources.chunk_by(|earlier, later| time(later) - time(earlier) <= WIDEST_GAP);
    let usable = stretches.filter(|stretch| {
        let Range { low, high } = covered(stretch);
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
        let wanted = if times == Range::ALL { "" } else { " at the times of --time" };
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
