//! What Python asks for, and how it follows the work.

use crate::results::{Comparison, Mock, Run, TablePart};
use crate::snapshot::{Arrays, Snapshot};
use crate::{raised, without_gil};
use pyo3::prelude::{PyResult, Python, pyclass, pyfunction, pymethods};
use radiorelic::host::{self, Monitor, Subject};
use radiorelic::{Options, Pipeline};
use std::path::PathBuf;

#[pyclass(frozen, get_all)]
pub struct Key {
    name: &'static str,
    help: &'static str,
    is_assumption: bool,
    is_repeated: bool,
}

impl From<host::Key> for Key {
    fn from(host::Key { name, help, is_assumption, is_repeated }: host::Key) -> Self {
        Self { name, help, is_assumption, is_repeated }
    }
}

#[pyfunction]
pub fn all_keys() -> Vec<Key> {
    host::keys().into_iter().map(Key::from).collect()
}

#[pyfunction]
pub fn image_keys() -> Vec<Key> {
    host::image_keys().into_iter().map(Key::from).collect()
}

#[pyfunction]
pub fn fit_keys() -> Vec<Key> {
    host::fit_keys().into_iter().map(Key::from).collect()
}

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

    /// The pipeline is the one of this `name`, or else its `text`.
    fn run(&self, py: Python, name: Option<PathBuf>, text: &str, overrides: Vec<(String, String)>) -> PyResult<Run> {
        let run = without_gil(py, || {
            let pipeline = name.map_or_else(|| Pipeline::parse(text), Pipeline::load)?;
            overrides
                .iter()
                .try_fold(pipeline, |pipeline, (key, value)| pipeline.set(key, value))?
                .simulate(&self.options)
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
        keys: Vec<(String, String)>,
        part: TablePart,
    ) -> PyResult<Comparison> {
        without_gil(py, || Comparison::new(Subject::Folder(&folder), &observed, &keys, part, &self.options))
    }

    fn fit(
        &self,
        py: Python,
        runs: Vec<PathBuf>,
        images: Vec<PathBuf>,
        keys: Vec<(String, String)>,
    ) -> PyResult<Comparison> {
        without_gil(py, || Comparison::of_fit(&runs, &images, &keys, &self.options))
    }

    fn compare_mock(
        &self,
        py: Python,
        mock: &Mock,
        observed: Vec<PathBuf>,
        keys: Vec<(String, String)>,
        part: TablePart,
    ) -> PyResult<Comparison> {
        without_gil(py, || Comparison::new(Subject::Mock(&mock.0), &observed, &keys, part, &self.options))
    }
}

#[pyclass(frozen)]
pub struct Observation(radiorelic::Observation);

#[pymethods]
impl Observation {
    /// Each value is written as on the command line.
    #[new]
    fn new(keys: Vec<(String, String)>) -> PyResult<Self> {
        let usual = radiorelic::Observation::new();
        keys.iter().try_fold(usual, |observation, (key, value)| observation.set(key, value)).map(Self).map_err(raised)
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
