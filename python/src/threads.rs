//! Working while other Python threads run, also in a forked process.

use crate::raised;
use pyo3::prelude::{PyResult, Python};
use std::sync::LazyLock;

/// The process that first called into the library.
static FIRST_PROCESS: LazyLock<u32> = LazyLock::new(std::process::id);

/// Does `work` while other Python threads run.
pub fn without_gil<T: Send>(py: Python, work: impl FnOnce() -> radiorelic::Result<T> + Send) -> PyResult<T> {
    // A forked child has the global pool of threads, but not its threads, and would wait for them for ever.
    let is_forked = std::process::id() != *FIRST_PROCESS;
    py.detach(|| if is_forked { radiorelic::host::with_new_threads(work) } else { work() }).map_err(raised)
}
