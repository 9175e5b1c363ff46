//! A whole pipeline's keys, and how two stored pipelines differ.

use super::cosmic_ray_settings::CosmicRaySettings;
use super::seeds::Cloud;
use super::simulation_settings::SimulationSettings;
use crate::base::error::{Result, require, too_new};
use crate::base::keys::{Key, KeyTable, keys};
use crate::base::units::Count;
use crate::observe::ObservationSettings;
use crate::setup::SetupSettings;
use toml::{Table, Value};

pub(super) const FORMAT_VERSION: u32 = 3;
/// The keys that a resumed run may change, besides its observations.
const FREE_ON_RESUME: [&str; 8] = [
    "end_redshift",
    "snapshot_redshifts",
    "end_time",
    "snapshot_times",
    "snapshot_interval",
    "max_energy_drift",
    "checkpoint_interval",
    "file_pieces",
];

keys! {
    pub(crate) struct PipelineSettings {
        /// Earlier versions are read as they are.
        pub(super) format_version: Count = FORMAT_VERSION.into(),
        /// A pipeline's file, or the name of a built-in one. This file's tables are merged into it, and its observations
        /// replace the base's.
        pub(super) base: Option<String>,
        /// The seed of the particles, the field and the noise.
        pub(super) seed: Count = Count(1),
        /// What is simulated.
        pub setup: SetupSettings,
        /// How it is simulated.
        pub simulation: SimulationSettings = SimulationSettings::default(),
        /// The model of the cosmic rays.
        pub cosmic_rays: CosmicRaySettings = CosmicRaySettings::default(),
        /// Any number of `[[observation]]` tables; `observation = []` makes none.
        #[unset = "one of all the gas"]
        pub observation: Option<Vec<ObservationSettings>>,
    }
}

impl PipelineSettings {
    /// Refuses a later format before any of its keys.
    pub(super) fn of_known_format(table: &Table) -> Result<Self> {
        let version = table.get("format_version").and_then(Value::as_integer).unwrap_or(1);
        require(version <= FORMAT_VERSION.into(), "format_version", too_new(version, FORMAT_VERSION))?;
        Self::from_table(table)
    }

    /// Each table that a pipeline can have, with its keys.
    pub(crate) fn key_tables() -> Vec<(&'static str, Vec<Key>)> {
        let own = [
            ("pipeline", Self::keys()),
            ("simulation", SimulationSettings::keys()),
            ("cosmic_rays", CosmicRaySettings::keys()),
            ("cloud", Cloud::keys()),
            ("observation", ObservationSettings::keys()),
        ];
        own.into_iter().chain(SetupSettings::key_tables()).collect()
    }
}

/// A stored pipeline as this version would store it: with the keys that are new since, and in today's spelling.
fn as_stored_today(text: &str) -> Option<Table> {
    Some(PipelineSettings::of_known_format(&text.parse().ok()?).ok()?.to_table())
}

/// The keys that change the simulation and differ between two resolved pipelines, each with both values.
pub(crate) fn physics_changes(earlier: &str, later: &str) -> Vec<String> {
    fn compare(path: &str, earlier: Option<&Value>, later: Option<&Value>, changes: &mut Vec<String>) {
        if let (Some(Value::Table(earlier)), Some(Value::Table(later))) = (earlier, later) {
            let keys = earlier.keys().chain(later.keys().filter(|key| !earlier.contains_key(*key)));
            let is_free = |key: &&String| {
                ["observation", "format_version"].contains(&key.as_str())
                    || (path == "simulation." && FREE_ON_RESUME.contains(&key.as_str()))
            };
            keys.filter(|key| !is_free(key))
                .for_each(|key| compare(&format!("{path}{key}."), earlier.get(key), later.get(key), changes));
        } else if path == "setup.fingerprint." {
            // Runs of formats 1 and 2 have none.
            changes
                .extend((earlier.is_some() && earlier != later).then(|| "its initial conditions have changed".into()));
        } else if earlier != later {
            let [earlier, later] = [earlier, later].map(|value| value.map_or("not set".into(), Value::to_string));
            changes.push(format!("`{}` was {earlier} and is now {later}", path.trim_end_matches('.')));
        }
    }
    let [earlier, later] = [earlier, later].map(|text| as_stored_today(text).map(Value::Table));
    let mut changes = Vec::new();
    compare("", earlier.as_ref(), later.as_ref(), &mut changes);
    changes
}

/// Whether two resolved pipelines ask for the same run, whichever version has written the `earlier` one.
pub(crate) fn is_same_run(earlier: &str, later: &str) -> bool {
    let free_part =
        |text: &str| as_stored_today(text).map(|mut table| [table.remove("simulation"), table.remove("observation")]);
    physics_changes(earlier, later).is_empty() && free_part(earlier) == free_part(later)
}
