//! The library's keys for Python, and Python's values for them.

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::{Bound, PyAny, PyAnyMethods, PyDictMethods, PyListMethods, PyResult, pyclass, pyfunction};
use pyo3::types::{PyBool, PyDict, PyInt, PyList};
use radiorelic::host::{self, Keyed, toml};

/// Names, each with a bool, a number, a string, or a list or a dictionary of those.
pub type Values<'py> = Vec<(String, Bound<'py, PyAny>)>;

#[pyclass(frozen, get_all)]
pub struct Key {
    name: &'static str,
    heading: &'static str,
    help: String,
    /// The help with its words and its default, as `--help` gives it.
    description: String,
    kind: &'static str,
    form: &'static str,
    words: Vec<&'static str>,
    default: String,
    is_required: bool,
    range: Option<[String; 2]>,
}

impl From<host::Key> for Key {
    fn from(key: host::Key) -> Self {
        let description = key.description();
        let host::Key { name, heading, help, kind, default, is_required, range } = key;
        let form = match kind.form {
            host::Form::Single => "single",
            host::Form::Text => "text",
            host::Form::Path => "path",
            host::Form::Listing => "listing",
            host::Form::List => "list",
            host::Form::Repeated => "repeated",
            host::Form::Switch => "switch",
            host::Form::Table => "table",
        };
        Self { name, heading, help, description, kind: kind.name, form, words: kind.words, default, is_required, range }
    }
}

#[pyfunction]
pub fn key_tables() -> Vec<(&'static str, Vec<Key>)> {
    host::key_tables().into_iter().map(|(name, keys)| (name, keys.into_iter().map(Key::from).collect())).collect()
}

/// As it would stand in a pipeline.
fn toml_value(value: &Bound<PyAny>) -> PyResult<toml::Value> {
    if let Ok(list) = value.cast::<PyList>() {
        return list.iter().map(|item| toml_value(&item)).collect::<PyResult<_>>().map(toml::Value::Array);
    } else if let Ok(table) = value.cast::<PyDict>() {
        let entries = table.iter().map(|(key, value)| Ok((key.extract()?, toml_value(&value)?)));
        return entries.collect::<PyResult<toml::Table>>().map(toml::Value::Table);
    } else if value.is_instance_of::<PyBool>() {
        return value.extract().map(toml::Value::Boolean);
    } else if value.is_instance_of::<PyInt>() {
        // A particle's ID can be beyond TOML's integers.
        return Ok(value.extract().map_or_else(|_| value.to_string().into(), toml::Value::Integer));
    }
    let plain = value.extract().map(toml::Value::String).or_else(|_| value.extract().map(toml::Value::Float));
    plain.map_err(|_| PyTypeError::new_err(format!("{value:?} is no value of a key")))
}

pub fn toml_values(values: Values) -> PyResult<Vec<(String, toml::Value)>> {
    values.into_iter().map(|(key, value)| Ok((key, toml_value(&value)?))).collect()
}

/// A command's keys with these `values`.
pub fn keyed<Keys: Keyed>(values: Values) -> PyResult<Keys> {
    Keys::of(toml_values(values)?).map_err(crate::raised)
}
