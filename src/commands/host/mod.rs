//! What the Python package needs beyond the public library. Nothing here is a promise.

mod pickling;

pub use pickling::{Recipe, mock_needs, mock_recipe, pack_snapshot, remake_mock, unloaded, unpack_snapshot};

pub use crate::base::log::{Monitor, Progress};
pub use crate::commands::compare::{Comparison, Subject, are_images};
pub use crate::formats::Rendered;
pub use crate::observed::TableChoice;

use crate::base::error::{Error, Result, require_within};
use crate::commands::compare::IMAGE_FLAGS;
use crate::commands::fit::FIT_FLAGS;
use crate::commands::options::Options;
use crate::commands::run::Run;
use crate::formats::{Axis, Curve, Figure, Mark, Panel};
use crate::observe::{FlagGroup, Mock, OBSERVATION_FLAGS, SNAPSHOT_FLAGS, Takes};
use crate::physics::cosmic_rays::{Acceleration, Species, Spectrum};
use crate::products::energy_spectrum;

/// A key of an observation, or an assumption about a snapshot.
pub struct Key {
    /// As in a pipeline.
    pub name: &'static str,
    /// As in `--help`.
    pub help: &'static str,
    /// Whether it says how a snapshot is read.
    pub is_assumption: bool,
    /// Whether each value is set on its own.
    pub is_repeated: bool,
}

fn keys_in(groups: &[FlagGroup], is_assumption: bool) -> impl Iterator<Item = Key> {
    groups.iter().flat_map(|group| group.flags).map(move |flag| Key {
        name: flag.key,
        help: flag.help,
        is_assumption,
        is_repeated: flag.takes == Takes::Repeated,
    })
}

/// All keys that `Observation::set` takes.
pub fn keys() -> Vec<Key> {
    keys_in(OBSERVATION_FLAGS, false).chain(keys_in(&[SNAPSHOT_FLAGS], true)).collect()
}

/// All keys that `ImageOptions::set` takes.
pub fn image_keys() -> Vec<Key> {
    keys_in(IMAGE_FLAGS, false).collect()
}

/// All keys that `FitOptions::set` takes.
pub fn fit_keys() -> Vec<Key> {
    keys_in(FIT_FLAGS, false).collect()
}

/// Refuses the argument `name` unless `low <= value <= high`.
pub fn check_range(name: &str, value: f64, low: f64, high: f64) -> Result<()> {
    require_within(name, value, low, high)
}

/// Refuses a model whose values cannot be.
pub fn check_acceleration(model: &Acceleration) -> Result<()> {
    model.check()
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
