//! Mocks, runs and comparisons, as text and arrays.

use crate::snapshot::Snapshot;
use crate::without_gil;
use crate::work::Work;
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::{Py, PyResult, Python, pyclass, pyfunction, pymethods};
use radiorelic::host::{self, CompareKeys, Compared, Subject};
use radiorelic::{ClusterFit, FitOptions, Options, Result};
use serde_json::json;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

/// A figure as PNG and as SVG.
pub type Forms = (Vec<u8>, String);

pub fn forms(figure: host::Rendered) -> Forms {
    (figure.png, figure.svg)
}

#[pyclass(frozen, get_all)]
pub struct Map {
    name: String,
    cards: Vec<String>,
    /// The first FITS axis first.
    shape: Vec<usize>,
    values: Py<PyArray1<f64>>,
    tabulated_frequencies: Vec<f64>,
}

impl Map {
    fn new(py: Python, map: &radiorelic::Map) -> PyResult<Self> {
        let values = without_gil(py, || {
            let mut values = Vec::with_capacity(map.shape().iter().product());
            map.values().for_each(|value| values.push(value));
            Ok(values)
        })?;
        Ok(Self {
            name: map.name().to_owned(),
            cards: map.header().to_vec(),
            shape: map.shape(),
            values: PyArray1::from_vec(py, values).unbind(),
            tabulated_frequencies: map.tabulated_frequencies().to_vec(),
        })
    }
}

#[pyclass(frozen)]
#[derive(Clone)]
pub struct Mock(pub Arc<radiorelic::Mock>);

impl Mock {
    pub fn new(mock: radiorelic::Mock) -> Self {
        Self(Arc::new(mock))
    }
}

#[pymethods]
impl Mock {
    fn json(&self) -> String {
        let mut summary = json!(self.0.summary());
        summary["assumed"] = json!(self.0.assumed());
        summary["warnings"] = json!(self.0.warnings());
        summary.to_string()
    }

    fn text(&self) -> String {
        self.0.summary().to_string()
    }

    fn maps(&self, py: Python) -> PyResult<Vec<Map>> {
        self.0.maps().map(|map| Map::new(py, &map)).collect()
    }

    /// As ECSV, by name.
    fn tables(&self) -> BTreeMap<String, String> {
        self.0.tables().iter().map(|table| (table.name().to_owned(), table.to_ecsv())).collect()
    }

    /// Its frequencies and fluxes.
    fn spectrum(&self) -> Vec<(f64, f64)> {
        self.0.summary().spectrum().to_vec()
    }

    fn needs(&self, snapshot: &Snapshot) -> bool {
        host::mock_needs(&self.0, &snapshot.0)
    }

    fn recipe(&self) -> host::Recipe {
        host::mock_recipe(&self.0)
    }

    fn figure_names(&self, py: Python) -> PyResult<Vec<String>> {
        without_gil(py, || Ok(host::figure_names(&self.0)))
    }

    fn figure(&self, py: Python, name: &str) -> PyResult<Forms> {
        without_gil(py, || host::mock_figure(&self.0, name)).map(forms)
    }

    fn visibility_names(&self) -> Vec<String> {
        host::visibility_names(&self.0)
    }

    fn write_visibilities(&self, py: Python, name: &str, path: PathBuf) -> PyResult<()> {
        without_gil(py, || host::write_visibilities(&self.0, name, &path))
    }

    fn write(&self, py: Python, work: &Work) -> PyResult<()> {
        without_gil(py, || self.0.write(&work.options))
    }
}

#[pyfunction]
pub fn flux_at(spectrum: Vec<(f64, f64)>, frequency: f64) -> Option<f64> {
    host::flux_at(&spectrum, frequency)
}

/// For the benchmark.
#[pyfunction]
pub fn predict(
    py: Python,
    map: PyReadonlyArray1<f64>,
    pixel: f64,
    uvw: PyReadonlyArray1<f64>,
    work: &Work,
) -> PyResult<Py<PyArray1<f32>>> {
    let (map, uvw) = (map.as_slice()?, uvw.as_slice()?);
    let parts = without_gil(py, || host::predict(map, pixel, uvw, &work.options))?;
    Ok(PyArray1::from_vec(py, parts).unbind())
}

#[pyclass(frozen)]
pub struct Run {
    /// Without its mocks.
    run: radiorelic::Run,
    #[pyo3(get)]
    mocks: Vec<Mock>,
}

impl Run {
    pub fn new(mut run: radiorelic::Run) -> Self {
        let mocks = run.mocks.drain(..).map(Mock::new).collect();
        Self { run, mocks }
    }
}

#[pymethods]
impl Run {
    fn json(&self) -> String {
        host::run_json(&self.run)
    }

    fn text(&self) -> String {
        self.run.summary.to_string()
    }

    fn snapshots(&self) -> Vec<Snapshot> {
        self.run.snapshots.iter().cloned().map(Snapshot).collect()
    }

    /// As ECSV.
    fn energy(&self) -> String {
        self.run.energy.to_ecsv()
    }

    /// As ECSV, and as a picture.
    fn orbit(&self, py: Python) -> PyResult<Option<(String, Forms)>> {
        let picture = without_gil(py, || host::orbit_figure(&self.run))?;
        Ok(self.run.orbit.as_ref().map(|table| table.to_ecsv()).zip(picture.map(forms)))
    }

    fn figure(&self, py: Python) -> PyResult<Forms> {
        without_gil(py, || host::energy_figure(&self.run)).map(forms)
    }
}

#[pyclass(frozen)]
pub struct Comparison {
    #[pyo3(get)]
    json: String,
    #[pyo3(get)]
    text: String,
    /// As ECSV, by name.
    #[pyo3(get)]
    tables: BTreeMap<String, String>,
    #[pyo3(get)]
    figures: Vec<(String, Forms)>,
    maps: Vec<radiorelic::Map<'static>>,
}

impl Comparison {
    pub fn new(subject: Subject, observed: &[PathBuf], keys: &CompareKeys, options: &Options) -> Result<Self> {
        match keys.compare(subject, observed, options)? {
            Compared::Table(comparison) => Self::of(json!(comparison.results), comparison),
            Compared::Images(comparison) => Self::of(json!(comparison.results), comparison),
        }
    }

    pub fn of_fit(runs: &[PathBuf], images: &[PathBuf], keys: &FitOptions, options: &Options) -> Result<Self> {
        let fit = keys.fit_in_memory(runs, images, options)?;
        let mut summary = json!(fit.results);
        summary["pipeline"] = json!(fit.results.pipeline);
        Self::of(summary, fit)
    }

    pub fn of_cluster(fit: host::Comparison<ClusterFit>) -> Result<Self> {
        let mut summary = json!(fit.results);
        summary["pipeline"] = json!(fit.results.pipeline);
        Self::of(summary, fit)
    }

    fn of(mut summary: serde_json::Value, comparison: host::Comparison<impl ToString>) -> Result<Self> {
        summary["warnings"] = json!(comparison.warnings);
        Ok(Self {
            json: summary.to_string(),
            text: comparison.results.to_string(),
            figures: host::comparison_figures(&comparison)?
                .into_iter()
                .map(|(name, figure)| (name, forms(figure)))
                .collect(),
            tables: comparison.tables.iter().map(|table| (table.name().to_owned(), table.to_ecsv())).collect(),
            maps: comparison.maps,
        })
    }
}

#[pymethods]
impl Comparison {
    fn maps(&self, py: Python) -> PyResult<Vec<Map>> {
        self.maps.iter().map(|map| Map::new(py, map)).collect()
    }
}
