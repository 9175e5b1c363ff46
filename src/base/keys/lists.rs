//! Keys that take several values.

use super::value::{Bounded, Form, Kind, Value, refusal};
use crate::base::error::{Error, Result};
use crate::base::units::text_of;

/// A list, which may be written as its single item, and as `none` if it is empty.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct List<T>(pub Vec<T>);

impl<T> Default for List<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> std::ops::Deref for List<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T> From<Vec<T>> for List<T> {
    fn from(items: Vec<T>) -> Self {
        Self(items)
    }
}

impl<T, const N: usize> From<[T; N]> for List<T> {
    fn from(items: [T; N]) -> Self {
        Self(items.into())
    }
}

impl<T: Value> Value for List<T> {
    fn kind() -> Kind {
        Kind { form: Form::List, ..T::kind() }
    }

    fn read(value: &toml::Value) -> Result<Self> {
        let items = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
        let is_none = |item: &toml::Value| item.as_str().is_some_and(|text| text.eq_ignore_ascii_case("none"));
        items.iter().filter(|item| !is_none(item)).map(T::read).collect::<Result<_>>().map(Self)
    }

    fn write(&self) -> toml::Value {
        toml::Value::Array(self.iter().map(T::write).collect())
    }

    fn check(&self) -> Result<()> {
        self.iter().try_for_each(T::check)
    }

    fn empty() -> Option<Self> {
        Some(Self::default())
    }
}

impl<T: Bounded> Bounded for List<T> {
    type Bound = T::Bound;

    fn require_within(&self, key: &str, low: T::Bound, high: T::Bound) -> Result<()> {
        self.iter().try_for_each(|item| item.require_within(key, low, high))
    }
}

/// Texts that may hold commas, so that each needs a flag of its own.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Repeated(pub Vec<String>);

impl std::ops::Deref for Repeated {
    type Target = [String];

    fn deref(&self) -> &[String] {
        &self.0
    }
}

impl Value for Repeated {
    fn kind() -> Kind {
        Kind::new("file or shape", Form::Repeated)
    }

    fn read(value: &toml::Value) -> Result<Self> {
        List::read(value).map(|texts| Self(texts.0))
    }

    fn write(&self) -> toml::Value {
        self.0.clone().into()
    }

    fn empty() -> Option<Self> {
        Some(Self::default())
    }

    fn after(self, earlier: &Self) -> Self {
        Self([&earlier.0[..], &self.0].concat())
    }
}

/// Names or conditions between commas, kept as they were typed. A list stands for its items.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Listing(pub String);

impl From<&str> for Listing {
    fn from(text: &str) -> Self {
        Self(text.to_owned())
    }
}

impl Value for Listing {
    fn kind() -> Kind {
        Kind::new("list", Form::Listing)
    }

    fn read(value: &toml::Value) -> Result<Self> {
        let items = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
        let texts: std::result::Result<Vec<String>, String> = items.iter().map(text_of).collect();
        texts.map(|texts| Self(texts.join(","))).map_err(Error::invalid)
    }

    fn write(&self) -> toml::Value {
        self.0.write()
    }
}

/// Three values, one for each axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Triple<T>(pub [T; 3]);

impl<T: Copy> Triple<T> {
    pub(crate) fn vector(self, value: impl Fn(T) -> f64) -> glam::DVec3 {
        glam::DVec3::from_array(self.0.map(value))
    }
}

impl<T> From<[T; 3]> for Triple<T> {
    fn from(parts: [T; 3]) -> Self {
        Self(parts)
    }
}

impl<T: Value> Value for Triple<T> {
    fn kind() -> Kind {
        List::<T>::kind()
    }

    fn read(value: &toml::Value) -> Result<Self> {
        List::read(value)?.0.try_into().map(Self).map_err(|items: Vec<T>| {
            Error::invalid(format!("it takes three values, for x, y and z, but has {}", items.len()))
        })
    }

    fn write(&self) -> toml::Value {
        toml::Value::Array(self.0.iter().map(T::write).collect())
    }

    fn check(&self) -> Result<()> {
        self.0.iter().try_for_each(T::check)
    }
}

impl<T: Bounded> Bounded for Triple<T> {
    type Bound = T::Bound;

    fn require_within(&self, key: &str, low: T::Bound, high: T::Bound) -> Result<()> {
        self.0.iter().try_for_each(|part| part.require_within(key, low, high))
    }
}

/// Tables of one kind, such as `[[observation]]`. An error names its table's number.
impl<T: Value> Value for Vec<T> {
    fn kind() -> Kind {
        Kind::new("tables", Form::Table)
    }

    fn read(value: &toml::Value) -> Result<Self> {
        let tables = value.as_array().ok_or_else(|| refusal(value, "a list of tables; write its name in [[ ]]"))?;
        let read = |(index, table)| T::read(table).map_err(|error| error.within(&format!("[{index}]")));
        tables.iter().enumerate().map(read).collect()
    }

    fn write(&self) -> toml::Value {
        toml::Value::Array(self.iter().map(T::write).collect())
    }

    fn check(&self) -> Result<()> {
        let check = |(index, table): (usize, &T)| table.check().map_err(|error| error.within(&format!("[{index}]")));
        self.iter().enumerate().try_for_each(check)
    }
}
