//! What the Python package needs beyond the public library. Nothing here is a promise.

mod interferometer;
mod pickling;

pub use interferometer::{predict, visibility_names, write_visibilities};
pub use pickling::{Recipe, mock_needs, mock_recipe, pack_snapshot, remake_mock, unloaded, unpack_snapshot};

pub use crate::base::keys::{Form, Key, Kind};
pub use crate::base::log::{Monitor, Progress};
pub use crate::commands::compare::{CompareKeys, Compared, Subject};
pub use crate::commands::keyed::Keyed;
pub use crate::compare::Comparison;
pub use crate::formats::Rendered;
pub use toml;

use crate::base::error::{Error, Result, require_within};
use crate::base::keys::KeyTable;
use crate::commands::cluster::fit_in_memory;
use crate::commands::fit::FitOptions;
use crate::commands::observation::Observation;
use crate::commands::options::Options;
use crate::commands::run::Run;
use crate::fit::ClusterFit;
use crate::fit::cluster::ClusterFile;
use crate::formats::{Axis, Curve, Figure, Mark, Panel};
use crate::observe::{Mock, Patch};
use crate::physics::cosmic_rays::{Acceleration, AccelerationSettings, Species, Spectrum};
use crate::pipeline::PipelineSettings;
use crate::products::energy_spectrum;
use crate::snapshot::Assumptions;

/// Each table of keys, by name: those of a pipeline, and those of the commands.
pub fn key_tables() -> Vec<(&'static str, Vec<Key>)> {
    let of_commands = [
        ("assumptions", Assumptions::keys()),
        ("observe", Observation::keys()),
        ("compare", CompareKeys::keys()),
        ("fit", FitOptions::keys()),
        ("patch", Patch::keys()),
    ];
    PipelineSettings::key_tables().into_iter().chain(of_commands).chain(ClusterFile::key_tables()).collect()
}

/// The fit of the cluster in a file.
pub fn fit_cluster_file(path: &std::path::Path, options: &Options) -> Result<Comparison<ClusterFit>> {
    fit_in_memory(&ClusterFile::load(path)?, options)
}

/// The same for the keys that such a file would have.
pub fn fit_cluster_table(keys: &toml::Table, options: &Options) -> Result<Comparison<ClusterFit>> {
    fit_in_memory(&ClusterFile::from_table(keys)?, options)
}

/// The model that these keys of `[cosmic_rays]` give.
pub fn acceleration(keys: &toml::Table) -> Result<Acceleration> {
    let model = AccelerationSettings::from_table(keys)?.model();
    model.check().map(|()| model)
}

/// Refuses the argument `name` unless `low <= value <= high`.
pub fn check_range(name: &str, value: f64, low: f64, high: f64) -> Result<()> {
    require_within(name, value, low, high)
}

/// Does `work` in a pool of threads of its own.
pub fn with_new_threads<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    Options::in_memory().with_threads(work)
}

/// The flux at a `frequency` within a `spectrum` of frequencies and fluxes.
pub fn flux_at(spectrum: &[(f64, f64)], frequency: f64) -> Option<f64> {
    crate::imaging::flux_at(spectrum, frequency)
}

/// The names of a mock's figures, in the report's order.
pub fn figure_names(mock: &Mock) -> Vec<String> {
    mock.figures().into_iter().map(|figure| figure.name).collect()
}

/// One of those figures.
pub fn mock_figure(mock: &Mock, name: &str) -> Result<Rendered> {
    let named = mock.figures().into_iter().find(|figure| figure.name == name);
    named.ok_or_else(|| Error::Input(format!("the mock has no figure `{name}`")))?.figure.render()
}

/// The mock beside the real data, and the other figures of a comparison, by name.
pub fn comparison_figures<Results>(comparison: &Comparison<Results>) -> Result<Vec<(String, Rendered)>> {
    comparison.figures.iter().map(|named| Ok((named.name.clone(), named.figure.render()?))).collect()
}

/// The energy ledger.
pub fn energy_figure(run: &Run) -> Result<Rendered> {
    run.energy_figure.render()
}

/// A merger's orbit.
pub fn orbit_figure(run: &Run) -> Result<Option<Rendered>> {
    run.orbit_figure.as_ref().map(Figure::render).transpose()
}

/// What a run's `summary.json` holds.
pub fn run_json(run: &Run) -> String {
    run.json.to_string()
}

/// The electrons' energy by momentum. Times `factor`, it is in `unit`.
pub fn spectrum_figure(spectrum: &Spectrum, factor: f64, unit: &str) -> Result<Rendered> {
    let mut bins = spectrum.bins();
    bins.retain(|bin| bin.number > 0.0);
    let points = || energy_spectrum(&bins, Species::Electrons).map(|(momentum, energy)| (momentum, factor * energy));
    let peak = points().map(|(_, energy)| energy).fold(0.0, f64::max);
    let x = Axis::log("p [m c]").between(spectrum.grid().p_min(), spectrum.grid().p_max());
    let y = Axis::log(&format!("dE/dln p [{unit}]")).between(1e-7 * peak, 3.0 * peak);
    Figure::from(Panel::new("Electrons", x, y).with([Curve::new(Mark::Line, 1, "", points())])).render()
}
