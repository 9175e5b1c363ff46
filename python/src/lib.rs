//! The extension module behind the Python package. It takes plain values and arrays in cgs; units, names and display
//! are the package's. Whatever takes time releases the GIL.

mod keys;
mod packing;
mod results;
mod snapshot;
mod spectrum;
mod threads;
mod work;

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::{PyErr, pymodule};
use threads::without_gil;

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

#[pymodule]
mod _native {
    use pyo3::prelude::{PyResult, Python, pyfunction};

    #[pymodule_export]
    use super::keys::{Key, key_tables};
    #[pymodule_export]
    use super::results::{Comparison, Map, Mock, Run, flux_at, predict};
    #[pymodule_export]
    use super::snapshot::Snapshot;
    #[pymodule_export]
    use super::spectrum::Spectrum;
    #[pymodule_export]
    use super::work::{Observation, Work};
    #[pymodule_export]
    use super::{InputError, RunError};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the command line, and returns its exit status.
    #[pyfunction]
    fn main(py: Python, words: Vec<std::ffi::OsString>) -> PyResult<u8> {
        super::without_gil(py, || Ok(radiorelic::cli::run(words)))
    }
}
