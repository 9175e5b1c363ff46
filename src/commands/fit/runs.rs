//! The runs that are fitted: finding them, and the snapshots of each that can be used.

use super::images::Images;
use super::settings::{FitSettings, Ranges};
use crate::base::error::{Error, Result};
use crate::base::log::Log;
use crate::base::math::log_spaced;
use crate::base::numerals::rounded;
use crate::base::settings::List;
use crate::base::text::read_text;
use crate::base::units::{Frequency, GYR};
use crate::fit::{Merger, Range, Strength};
use crate::observe::{Cloud, CloudPlan, Fronts, ObservationSettings, Plan, Source, snapshots_in};
use crate::physics::cosmic_rays::Species;
use crate::snapshot::{Assumptions, Column, Snapshot};
use std::path::{Path, PathBuf};
use toml::{Table, Value};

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

/// Each path is a run's folder, or a folder of runs.
pub(super) fn find(paths: &[PathBuf], settings: &FitSettings, times: Range) -> Result<Vec<Run>> {
    let is_run = |path: &Path| path.join("pipeline.toml").exists() && path.join("snapshots").is_dir();
    let mut folders: Vec<PathBuf> = Vec::new();
    for path in paths {
        let below = std::fs::read_dir(path).into_iter().flatten().flatten().map(|entry| entry.path());
        let mut found: Vec<PathBuf> =
            if is_run(path) { vec![path.clone()] } else { below.filter(|path| is_run(path)).collect() };
        if found.is_empty() {
            return Err(Error::in_file(
                path,
                "is neither a run's folder nor a folder of runs; make them with `radiorelic family`",
            ));
        }
        found.sort();
        found.retain(|folder| !folders.contains(folder));
        folders.extend(found);
    }
    folders.iter().map(|folder| Run::open(folder, settings, times)).collect()
}

impl Run {
    fn open(folder: &Path, settings: &FitSettings, times: Range) -> Result<Self> {
        let path = folder.join("pipeline.toml");
        let pipeline: Table = read_text(&path)?.0.parse().map_err(|cause| Error::in_file(&path, format!("{cause}")))?;
        let open = |path: &PathBuf| Snapshot::open(path, &Assumptions::default()).map(Source::new);
        let sources = snapshots_in(folder).iter().map(open).collect::<Result<Vec<_>>>()?;
        let refuse = |problem: &str| Err(Error::in_file(folder, problem));
        if sources.iter().any(|source| !source.snapshot.has(Column::FrontDistance)) {
            return refuse("has snapshots of format 1, which have no records of their fronts; run its pipeline again");
        }
        let has_spectra = sources.iter().all(|source| source.snapshot.has_spectra(Species::Electrons));
        let Some(strength) = strength(&pipeline).filter(|_| has_spectra) else {
            return refuse(
                "needs cosmic rays with a number above 0 as their `electron_ratio`, or else `seed_electrons` without clouds; run it again with those",
            );
        };
        let (sources, times) = dense_part(folder, sources, times)?;
        let summary = std::fs::read(folder.join("summary.json")).ok();
        let summary: serde_json::Value =
            summary.and_then(|bytes| serde_json::from_slice(&bytes).ok()).unwrap_or_default();
        Ok(Self {
            folder: folder.to_owned(),
            pipeline,
            strength,
            strengths: settings.strengths(strength)?,
            sources,
            times,
            core_passage: summary["orbit"]["core_passage_gyr"].as_f64(),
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
        let listed: Vec<String> = sources.iter().map(|source| rounded(time(source), 4)).collect();
        let wanted = if times == Range::ALL { "" } else { " at the times of --time" };
        let problem = format!(
            "is too sparse in time: its snapshots are at {} Gyr, and a fit needs {FEWEST_SNAPSHOTS} or more that are at most 0.2 Gyr apart{wanted}. Run it again with --set 'simulation.snapshot_interval=0.1 Gyr'",
            listed.join(", ")
        );
        return Err(Error::in_file(folder, problem));
    };
    let times = covered(stretch);
    let first = stretch.partition_point(|source| time(source) <= times.low + 1e-8).saturating_sub(1);
    let last = stretch.partition_point(|source| time(source) < times.high - 1e-8).clamp(first, stretch.len() - 1);
    Ok((stretch[first..=last].to_vec(), times))
}
