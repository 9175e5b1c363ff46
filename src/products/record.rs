//! `observation.toml`: how an observation was made, so that `compare` can make it again on another grid.

use super::{FORMAT_VERSION, stored_centre};
use crate::base::error::{Error, Result};
use crate::base::keys::{KeyTable, keys};
use crate::base::log::Log;
use crate::base::units::Count;
use crate::formats::Folder;
use crate::observe::{Mock, ObservationSettings, Source, When};
use crate::physics::cosmic_rays::{Acceleration, AccelerationSettings};
use crate::snapshot::{Assumptions, Fingerprint, Snapshot};
use std::path::{Path, PathBuf};

pub(super) const FILE: &str = "observation.toml";

keys! {
    pub(crate) struct ObservationRecord {
        /// That of this file.
        format_version: Count,
        /// From the observation's folder if both are in one run, so that the run can be moved.
        snapshot: PathBuf,
        /// Formats 1 and 2 have none.
        snapshot_fingerprint: Option<Fingerprint>,
        /// The one that it was blended with, at a time between the two.
        second_snapshot: Option<PathBuf>,
        /// Of that one.
        second_fingerprint: Option<Fingerprint>,
        /// How the snapshot was read.
        assumptions: Assumptions,
        /// How it was observed.
        observation: ObservationSettings,
    }
}

impl ObservationRecord {
    pub(super) fn new(mock: &Mock, folder: &Folder) -> Result<Self> {
        let absolute = |path: &Path| {
            path.canonicalize().or_else(|_| std::path::absolute(path)).unwrap_or_else(|_| path.to_owned())
        };
        let snapshot = &mock.source.snapshot;
        let second = mock.source.snapshots().nth(1);
        let folder = absolute(&folder.path(""));
        let path_of = |snapshot: &Snapshot| {
            let path = absolute(&snapshot.location);
            let nearby = folder.ancestors().take(3).enumerate().find_map(|(levels, ancestor)| {
                let below = path.strip_prefix(ancestor).ok().filter(|below| below.starts_with("snapshots"))?;
                Some(Path::new(&"../".repeat(levels)).join(below))
            });
            nearby.unwrap_or(path)
        };
        Ok(Self {
            format_version: FORMAT_VERSION.into(),
            snapshot: path_of(snapshot),
            snapshot_fingerprint: snapshot.files.fingerprint()?.cloned(),
            second_snapshot: second.map(|second| path_of(second)),
            second_fingerprint: second.map(|second| second.files.fingerprint()).transpose()?.flatten().cloned(),
            assumptions: snapshot.assumptions.clone(),
            observation: mock.plan.settings.clone(),
        })
    }

    pub(super) fn save(&self, folder: &Folder) -> Result<()> {
        self.check_ranges().map_err(|cause| Error::unwritable(&folder.path(FILE), cause))?;
        folder.write(FILE, self.to_table().to_string()).map(drop)
    }

    /// Refuses the observation in `folder` if its record is from a later version, whose tables may differ.
    pub(crate) fn require_known_format(folder: &Path) -> Result<()> {
        let path = folder.join(FILE);
        if path.exists() { Self::table(&path).map(drop) } else { Ok(()) }
    }

    fn table(path: &Path) -> Result<toml::Table> {
        let table: toml::Table =
            crate::base::text::read_text(path)?.0.parse().map_err(|cause| Error::in_file(path, cause))?;
        let version = table.get("format_version").and_then(toml::Value::as_integer);
        if let Some(version) = version.filter(|version| *version > FORMAT_VERSION.into()) {
            return Err(Error::of_newer_format(path, version, FORMAT_VERSION));
        }
        Ok(table)
    }

    /// The snapshot behind the mock in `folder`, and how it was observed. Refuses one that has been replaced.
    pub(crate) fn reopen(folder: &Path, log: &Log) -> Result<(Source, ObservationSettings)> {
        let path = folder.join(FILE);
        let mut record = Self::from_table(&Self::table(&path)?).map_err(|cause| Error::in_file(&path, cause))?;
        let remedy = format!(
            "The mock is made anew from its snapshot; if that has moved, change `snapshot` in {}",
            path.display()
        );
        let open = |file: &Path, fingerprint: Option<&Fingerprint>| {
            let snapshot = Snapshot::open(&folder.join(file), &record.assumptions)
                .map_err(|error| Error::Input(format!("{error}\n{remedy}")))?;
            if snapshot.files.differ_from(fingerprint)? {
                let problem = format!(
                    "has changed since the mock in {} was made from it. Observe it again, or put the old one back.\n{remedy}. \
                     If it has only been stored in another way, remove `snapshot_fingerprint` there",
                    folder.display()
                );
                return Err(Error::in_file(&snapshot.path, problem));
            }
            Ok(snapshot)
        };
        let mut snapshot = open(&record.snapshot, record.snapshot_fingerprint.as_ref())?;
        let second =
            record.second_snapshot.as_ref().map(|file| open(file, record.second_fingerprint.as_ref())).transpose()?;
        if record.format_version.0 < 3 {
            record.keep_earlier_defaults(&mut snapshot, folder, log);
        }
        let source = match (second, record.observation.time) {
            (Some(second), Some(When::At(time))) => Source::new(snapshot).towards(&Source::new(second), time.cgs()),
            _ => Source::new(snapshot),
        };
        Ok((source, record.observation))
    }

    /// Formats 1 and 2 had other defaults for the model of acceleration and for the centre. Their mocks are to be made
    /// again as they were.
    fn keep_earlier_defaults(&mut self, snapshot: &mut Snapshot, folder: &Path, log: &Log) {
        if let Some(run) = &mut snapshot.acceleration {
            *run = AccelerationSettings::new(&Acceleration::default(), run.fossil_reacceleration().0);
        }
        let settings = &mut self.observation;
        if settings.is_centred_on_mass() {
            settings.center = stored_centre::read(folder, &settings.name, &self.snapshot);
        }
        if settings.is_centred_on_mass() {
            log.warn(format!(
                "the mock was centred on the gas's extent, but no summary says where that was, so it is now centred on \
                 its mass; to choose its place, put a `center` in {}",
                folder.join(FILE).display()
            ));
        }
    }
}
