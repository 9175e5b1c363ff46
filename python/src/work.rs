//! What Python asks for, and how it follows the work.

use crate::keys::{Values, keyed, toml_values};
use crate::results::{Comparison, Mock, Run};
use crate::snapshot::{Arrays, Snapshot};
use crate::{raised, without_gil};
use pyo3::prelude::{PyResult, Python, pyclass, pymethods};
use radiorelic::host::{self, Monitor, Subject};
use radiorelic::{Options, Pipeline};
use std::path::PathBuf;

/// One piece of work: its options, and a view of it for the thread that waits.
#[pyclass(frozen)]
pub struct Work {
    pub options: Options,
    monitor: Monitor,
}

#[pymethods]
impl Work {
    #[new]
    fn new(output: Option<PathBuf>, force: bool, resume: bool, threads: Option<usize>) -> Self {
        let monitor = Monitor::default();
        let mut options = output.map_or_else(Options::in_memory, Options::new).quiet().monitored(&monitor);
        if force {
            options = options.force();
        }
        if resume {
            options = options.resume();
        }
        if let Some(threads) = threads {
            options = options.threads(threads);
        }
        Self { options, monitor }
    }

    fn progress(&self) -> (String, Option<f64>) {
        let progress = self.monitor.progress();
        (progress.task, progress.share)
    }

    fn warnings(&self) -> Vec<String> {
        self.monitor.warnings()
    }

    fn stop(&self) {
        self.monitor.stop();
    }

    /// The pipeline is the one of this `name`, or else these `tables`.
    fn run(&self, py: Python, name: Option<PathBuf>, tables: Values, overrides: Values) -> PyResult<Run> {
        let [tables, overrides] = [toml_values(tables)?, toml_values(overrides)?];
        let run = without_gil(py, || {
            let pipeline = name.map_or_else(|| Pipeline::from_table(tables.into_iter().collect()), Pipeline::load)?;
            let set = |pipeline: Pipeline, (key, value): (String, _)| pipeline.with_value(&key, value);
            overrides.into_iter().try_fold(pipeline, set)?.simulate(&self.options)
        });
        run.map(Run::new)
    }

    fn remake(&self, py: Python, recipe: host::Recipe, snapshots: Vec<Snapshot>) -> PyResult<Mock> {
        without_gil(py, || host::remake_mock(recipe, &unwrapped(snapshots), &self.options)).map(Mock::new)
    }

    fn compare_folder(
        &self,
        py: Python,
        folder: PathBuf,
        observed: Vec<PathBuf>,
        keys: Values,
    ) -> PyResult<Comparison> {
        let keys = keyed(keys)?;
        without_gil(py, || Comparison::new(Subject::Folder(&folder), &observed, &keys, &self.options))
    }

    fn compare_mock(&self, py: Python, mock: &Mock, observed: Vec<PathBuf>, keys: Values) -> PyResult<Comparison> {
        let keys = keyed(keys)?;
        without_gil(py, || Comparison::new(Subject::Mock(&mock.0), &observed, &keys, &self.options))
    }

    fn fit(&self, py: Python, runs: Vec<PathBuf>, images: Vec<PathBuf>, keys: Values) -> PyResult<Comparison> {
        let keys = keyed(keys)?;
        without_gil(py, || Comparison::of_fit(&runs, &images, &keys, &self.options))
    }

    fn fit_cluster_file(&self, py: Python, path: PathBuf) -> PyResult<Comparison> {
        without_gil(py, || Comparison::of_cluster(host::fit_cluster_file(&path, &self.options)?))
    }

    fn fit_cluster_table(&self, py: Python, keys: Values) -> PyResult<Comparison> {
        let keys = toml_values(keys)?.into_iter().collect();
        without_gil(py, || Comparison::of_cluster(host::fit_cluster_table(&keys, &self.options)?))
    }
}

#[pyclass(frozen)]
pub struct Observation(radiorelic::Observation);

#[pymethods]
impl Observation {
    #[new]
    fn new(keys: Values) -> PyResult<Self> {
        keyed(keys).map(Self)
    }

    fn open(&self, py: Python, path: PathBuf) -> PyResult<Snapshot> {
        without_gil(py, || self.0.open(path)).map(Snapshot)
    }

    fn open_all(&self, py: Python, path: PathBuf) -> PyResult<Vec<Snapshot>> {
        Ok(without_gil(py, || self.0.open_all(path))?.into_iter().map(Snapshot).collect())
    }

    fn open_arrays(&self, py: Python, arrays: Arrays) -> PyResult<Snapshot> {
        let gas = arrays.copied()?;
        without_gil(py, || self.0.open_arrays(gas)).map(Snapshot)
    }

    fn choose(&self, snapshots: Vec<Snapshot>) -> PyResult<Snapshot> {
        self.0.choose(&unwrapped(snapshots)).map(Snapshot).map_err(raised)
    }

    fn mocks(&self, py: Python, snapshots: Vec<Snapshot>, work: &Work) -> PyResult<Vec<Mock>> {
        let mocks = without_gil(py, || self.0.mocks(&unwrapped(snapshots), &work.options))?;
        Ok(mocks.into_iter().map(Mock::new).collect())
    }
}

fn unwrapped(snapshots: Vec<Snapshot>) -> Vec<radiorelic::Snapshot> {
    snapshots.into_iter().map(|snapshot| snapshot.0).collect()
}
