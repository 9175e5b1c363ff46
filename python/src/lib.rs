//! The extension module behind the Python package. It takes text and plain arrays in cgs; units, names and display
//! are the package's. Whatever takes time releases the GIL.

mod results;
mod snapshot;
mod spectrum;
mod work;

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::{PyErr, PyResult, Python, pymodule};

pyo3::create_exception!(
    radiorelic,
    InputError,
    PyValueError,
    "The input is at fault; the message says what to change."
);
pyo3::create_exception!(radiorelic, RunError, PyRuntimeError, "The input was accepted, but the work failed.");

fn raised(error: radiorelic::Error) -> PyErr {
    match error {
        radiorelic::Error::Failed(message) => RunError::new_err(message),
        other => InputError::new_err(other.to_string()),
    }
}

/// Does `work` while other Python threads run.
fn without_gil<T: Send>(py: Python, work: impl FnOnce() -> radiorelic::Result<T> + Send) -> PyResult<T> {
    py.detach(work).map_err(raised)
}

#[pymodule]
mod _native {
    use pyo3::prelude::{Python, pyfunction};

    #[pymodule_export]
    use super::results::{Comparison, Map, Mock, Run};
    #[pymodule_export]
    use super::snapshot::Snapshot;
    #[pymodule_export]
    use super::spectrum::Spectrum;
    #[pymodule_export]
    use super::work::{Key, Observation, Work, all_keys, fit_keys, image_keys};
    #[pymodule_export]
    use super::{InputError, RunError};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the command line, and returns its exit status.
    #[pyfunction]
    fn main(py: Python, words: Vec<std::ffi::OsString>) -> u8 {
        py.detach(|| radiorelic::cli::run(words))
    }
}
