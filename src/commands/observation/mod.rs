//! An observation as the library and the command line ask for it.

mod files;
mod snapshot;

pub use snapshot::Snapshot;

use super::info::SnapshotInfo;
use super::keyed::Keyed;
use super::options::Options;
use crate::base::error::Result;
use crate::base::keys::{Given, Key, KeyTable, keys};
use crate::base::units::{
    Angle, Density, Energy, FluxDensity, Frequency, Length, MagneticField, Mass, PhotonFlux, Speed, Time,
};
use crate::formats::Destination;
use crate::observe::{
    ElectronSource, Fronts, MapKind, Mock, ObservationSettings, ObservationSummary, PitchAngle, Series, Size,
    Weighting, array_methods, choose, observation_methods,
};
use crate::observed::table_methods;
use crate::physics::cosmic_rays::{Efficiency, ElectronRatio, InjectionMomentum};
use crate::products::{MockCollector, known_file_names};
use crate::snapshot::{Assumptions, assumption_methods};
use std::path::Path;

keys! {
    struct ObservationKeys: Default {}
    includes { settings: ObservationSettings, assumptions: Assumptions, }
}

/// How to observe a snapshot. It starts with every key at its default.
///
/// Each key has a method that takes a typed value, unless it takes names or paths, and [`set`](Self::set) takes any key as text. Values are
/// checked against their ranges, and against each other, when the observation is made.
///
/// ```no_run
/// use radiorelic::units::{Frequency, Length};
/// use radiorelic::{Observation, Options};
///
/// let view = Observation::new().frequencies([Frequency::mhz(610.0)]).width(Length::mpc(4.0));
/// let snapshot = view.open("output/sausage")?.load(&Options::in_memory())?;
/// for axis in [[0.0, 0.0, 1.0], [1.0, 0.0, 1.0]] {
///     let mock = view.clone().axis(axis).mock(&snapshot, &Options::in_memory())?;
///     let jansky: f64 = mock.map("intensity_610MHz").unwrap().values().sum();
///     println!("seen along {axis:?}: {jansky} Jy");
/// }
/// # Ok::<(), radiorelic::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Observation {
    keys: Given<ObservationKeys>,
}

impl Keyed for Observation {
    fn keys() -> Vec<Key> {
        ObservationKeys::keys()
    }

    fn with_value(mut self, key: &str, value: toml::Value) -> Result<Self> {
        self.keys.set(key, value).map(|()| self)
    }
}

impl Observation {
    observation_methods!();
    array_methods!();
    table_methods!();
    assumption_methods!();
}

impl Observation {
    /// All defaults: all the gas, seen along z at 144 MHz and 1.4 GHz.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets any key that is a flag of `radiorelic observe`, to a value written as on the command line:
    /// `set("frequencies", "144MHz,1.4GHz")`, `set("pixels", 1024)`. Each call adds to `regions`.
    pub fn set(self, key: &str, value: impl ToString) -> Result<Self> {
        self.with_value(key, value.to_string().into())
    }

    fn settings(&self) -> &ObservationSettings {
        &self.keys.values.settings
    }

    fn assumptions(&self) -> &Assumptions {
        &self.keys.values.assumptions
    }

    /// What a snapshot holds, read under this observation's assumptions about it.
    pub fn inspect(&self, snapshot: impl AsRef<Path>) -> Result<SnapshotInfo> {
        self.open(snapshot)?.info()
    }

    /// Observes a snapshot, or those of a run's folder, and writes the files. There is one summary for each snapshot.
    pub fn observe(&self, snapshot: impl AsRef<Path>, options: &Options) -> Result<Vec<ObservationSummary>> {
        let snapshot = snapshot.as_ref();
        options.with_threads(|| Ok(self.deliver(&self.open_all(snapshot)?, options, false)?.summaries))
    }

    /// Observes a snapshot that is open, and returns the results. With [`Options::in_memory`] it writes nothing.
    pub fn mock(&self, snapshot: &Snapshot, options: &Options) -> Result<Mock> {
        Ok(self.mocks(std::slice::from_ref(snapshot), options)?.remove(0))
    }

    /// The same for the snapshots of a run, in the order of time, among which the key `time` chooses.
    #[doc(hidden)]
    pub fn mocks(&self, snapshots: &[Snapshot], options: &Options) -> Result<Vec<Mock>> {
        options.with_threads(|| Ok(self.deliver(snapshots, options, true)?.mocks))
    }

    /// The one way from open snapshots to results. Ranks other than the first get none.
    fn deliver(&self, snapshots: &[Snapshot], options: &Options, keeps_mocks: bool) -> Result<MockCollector> {
        let last = self.last_of(snapshots)?;
        let ranks = options.ranks;
        let log = options.log();
        let mut settings = self.settings().clone();
        if !self.keys.has("name") && !last.label.is_empty() {
            settings.name.clone_from(&last.label);
        }
        let sources: Vec<_> = snapshots.iter().map(|snapshot| snapshot.source.clone()).collect();
        snapshot::introduce(choose(&settings, &sources)?.last().unwrap_or(&last.source), &log);
        log.warn_all(sources.iter().flat_map(|source| &source.snapshot.warnings));
        let series = Series::new(&settings, &sources, &log)?;
        let has_grid = last.source.snapshot.grids.iter().any(Option::is_some);
        let has_no_radio = settings.frequencies.as_ref().is_some_and(|frequencies| frequencies.is_empty());
        if self.keys.has("p_min") && !has_grid && has_no_radio {
            log.warn("`p_min` and `p_max` have no effect without frequencies");
        }
        if self.keys.has("seed") && !series.plan().is_random() {
            log.warn("`seed` has no effect without noise, confusion or uneven gas");
        }
        let destination = options.destination(files::inputs(&sources, &settings), known_file_names(series.plan()))?;

        let mut collector = MockCollector::new(&settings, keeps_mocks);
        let mut output = None;
        series.observe(ranks, &log, &mut |mock| {
            // Earlier results give way only once a whole snapshot has been read without fault.
            if output.is_none() {
                output = destination.as_ref().map(Destination::open).transpose()?;
            }
            collector.take(mock, output.as_ref().map(|output| output.root()).as_ref(), &log)
        })?;
        if let Some(output) = output {
            collector.finish(&output.root())?;
            files::write_overview(&collector, &settings, &last.source, &log.warnings(), &output.root())?;
        }
        Ok(collector)
    }
}
