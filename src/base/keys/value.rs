//! The types of value that keys take: how each is read from TOML, written back, and described.

use super::{Key, value_of};
use crate::base::error::{Error, Result};
use crate::base::units::text_of;

/// How a value is written after a flag, and in Python.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// One number, quantity or word.
    Single,
    /// Text that must stay text, even if it looks like a number.
    Text,
    /// The same, for a file's path.
    Path,
    /// Text that lists some things, which Python may give as a list.
    Listing,
    /// Values between commas.
    List,
    /// One text or path each time that the flag is given.
    Repeated,
    /// Yes or no; the bare flag means yes.
    Switch,
    /// Keys of its own, which only a pipeline can give.
    Table,
}

impl Form {
    /// Whether it takes one text, even where that looks like a number.
    pub(crate) fn is_text(self) -> bool {
        matches!(self, Self::Text | Self::Path | Self::Listing)
    }

    /// Takes a flag's text for the value that a pipeline would have, and a number for its text where that is needed.
    pub(crate) fn parse(self, value: toml::Value) -> toml::Value {
        let Some(text) = value.as_str() else {
            return if self.is_text() { text_of(&value).map_or(value, Into::into) } else { value };
        };
        match (self, value_of(text)) {
            _ if self.is_text() || self == Self::Repeated => value,
            (Self::List, parsed) if !parsed.is_array() => {
                let items = text.trim().trim_matches(['[', ']', '(', ')']).split(',');
                toml::Value::Array(items.map(|item| value_of(item.trim())).collect())
            }
            (_, parsed) => parsed,
        }
    }
}

/// What a key takes.
#[derive(Clone, Debug)]
pub struct Kind {
    /// Of one value, such as "length".
    pub name: &'static str,
    /// How it is written.
    pub form: Form,
    /// The words among which it chooses, if it does.
    pub words: Vec<&'static str>,
}

impl Kind {
    pub(crate) fn new(name: &'static str, form: Form) -> Self {
        Self { name, form, words: Vec::new() }
    }
}

/// An error of a value names no key; its table adds that.
pub(crate) trait Value: Clone {
    fn kind() -> Kind;
    fn read(value: &toml::Value) -> Result<Self>;
    fn write(&self) -> toml::Value;

    /// Refuses a value that a typed method has let in, and that could not have been read.
    fn check(&self) -> Result<()> {
        Ok(())
    }

    /// What a key of this type holds if it has no default and is not given; `None` if it is then required.
    fn empty() -> Option<Self> {
        None
    }

    /// What a key holds when it is set a second time.
    fn after(self, _earlier: &Self) -> Self {
        self
    }
}

/// The error for a `value` that is not what is `expected`.
pub(crate) fn refusal(value: &toml::Value, expected: &str) -> Error {
    Error::invalid(format!("{value} is not {expected}"))
}

/// A key's field in its struct: a value, or an optional one.
pub(crate) trait Field: Sized {
    type Value: Value;

    fn holding(value: Self::Value) -> Self;
    fn value(&self) -> Option<&Self::Value>;
    /// `None` if the key is required.
    fn unset() -> Option<Self>;

    fn hold(&mut self, value: impl Into<Self::Value>) {
        *self = Self::holding(value.into());
    }

    fn set(&mut self, key: &str, value: &toml::Value) -> Result<()> {
        let mut value = Self::Value::read(value).map_err(|error| error.within(key))?;
        if let Some(earlier) = self.value() {
            value = value.after(earlier);
        }
        self.hold(value);
        Ok(())
    }

    fn read_from(table: &toml::Table, key: &str, default: Option<Self>) -> Result<Self> {
        match table.get(key) {
            Some(value) => Self::Value::read(value).map(Self::holding).map_err(|error| error.within(key)),
            None => default
                .or_else(Self::unset)
                .ok_or_else(|| Error::setting(key, "is missing, and has no default; add it")),
        }
    }

    fn write_to(&self, table: &mut toml::Table, key: &str) {
        table.extend(self.value().map(|value| (key.to_owned(), value.write())));
    }

    fn key(name: &'static str, help: &str, default: Option<Self>) -> Key {
        let default = default.or_else(Self::unset);
        Key {
            name,
            heading: "",
            help: help.trim().to_owned(),
            kind: Self::Value::kind(),
            default: default.as_ref().and_then(Self::value).map_or(String::new(), |value| shown(&value.write())),
            is_required: default.is_none(),
            range: None,
        }
    }

    fn show_bound(bound: impl Into<toml::Value>) -> String {
        shown(&bound.into())
    }
}

/// As a user would type it after a flag.
fn shown(value: &toml::Value) -> String {
    match value {
        toml::Value::Array(items) => Vec::from_iter(items.iter().map(shown)).join(", "),
        toml::Value::Table(_) => String::new(),
        other => text_of(other).unwrap_or_else(|_| other.to_string()),
    }
}

impl<T: Value> Field for T {
    type Value = T;

    fn holding(value: T) -> Self {
        value
    }

    fn value(&self) -> Option<&T> {
        Some(self)
    }

    fn unset() -> Option<Self> {
        T::empty()
    }
}

impl<T: Value> Field for Option<T> {
    type Value = T;

    fn holding(value: T) -> Self {
        Some(value)
    }

    fn value(&self) -> Option<&T> {
        self.as_ref()
    }

    fn unset() -> Option<Self> {
        Some(None)
    }
}

/// A value for which a key can declare a range.
pub(crate) trait Bounded {
    type Bound: Copy;

    fn require_within(&self, key: &str, low: Self::Bound, high: Self::Bound) -> Result<()>;
}
