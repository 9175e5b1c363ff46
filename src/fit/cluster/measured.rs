//! A value with its error, as a cluster's file gives it.

use crate::base::error::{Error, Result, require};
use crate::base::keys::{Field, Form, Kind, List, Value};

#[derive(Clone, Debug)]
pub(super) struct Measured<T> {
    value: T,
    /// One, or those below and above the value.
    error: List<T>,
}

/// The same in the fit's units.
#[derive(Clone, Copy, Debug)]
pub(in crate::fit) struct Uncertain {
    pub value: f64,
    pub below: f64,
    pub above: f64,
}

impl Uncertain {
    pub(super) fn new(value: f64, error: f64) -> Self {
        Self { value, below: error, above: error }
    }

    /// The error on the side where a `model`'s value lies.
    pub(super) fn towards(&self, model: f64) -> f64 {
        if model < self.value { self.below } else { self.above }
    }

    /// So many σ below the value, and above it.
    pub(super) fn range(&self, sigmas: f64) -> [f64; 2] {
        [self.value - sigmas * self.below, self.value + sigmas * self.above]
    }

    /// Whether the two differ by more than so many of their joint errors.
    pub(super) fn differs_from(&self, other: &Self, sigmas: f64) -> bool {
        (self.value - other.value).abs() > sigmas * self.towards(other.value).hypot(other.towards(self.value))
    }
}

impl<T: Value> Value for Measured<T> {
    fn kind() -> Kind {
        Kind::new("value and error", Form::Table)
    }

    fn read(value: &toml::Value) -> Result<Self> {
        let example = |value: &toml::Value| format!("write {{ value = {value}, error = … }}");
        let table = value.as_table().ok_or_else(|| Error::invalid(format!("it has no error; {}", example(value))))?;
        if let Some(unknown) = table.keys().find(|key| !["value", "error"].contains(&key.as_str())) {
            return Err(Error::setting(unknown, "is not a known key; there are only `value` and `error`"));
        }
        let measured =
            Self { value: Field::read_from(table, "value", None)?, error: Field::read_from(table, "error", None)? };
        let problem = "is needed: give one standard deviation, or two as [below, above]";
        require(matches!(measured.error.len(), 1 | 2), "error", problem).map(|()| measured)
    }

    fn write(&self) -> toml::Value {
        toml::Table::from_iter([("value".into(), self.value.write()), ("error".into(), self.error.write())]).into()
    }
}

impl<T: Copy> Measured<T> {
    /// `number` takes a value of this `key` to the fit's units.
    pub(super) fn in_units(&self, key: &str, number: impl Fn(T) -> f64) -> Result<Uncertain> {
        // Papers print the lower error with a minus.
        let [below, above] = [self.error[0], self.error[self.error.len() - 1]].map(|error| number(error).abs());
        let value = number(self.value);
        require(value.is_finite(), &format!("{key}.value"), "must be a finite number")?;
        let is_usable = [below, above].iter().all(|error| error.is_normal());
        require(is_usable, &format!("{key}.error"), "must be a number above 0")?;
        Ok(Uncertain { value, below, above })
    }
}
