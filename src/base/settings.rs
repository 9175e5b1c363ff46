//! Turning TOML values into typed settings, with errors that name the key and the nearest known one.

use crate::base::error::{Error, Result};
use crate::base::text::nearest;
use serde::de::{DeserializeOwned, Error as _, IntoDeserializer};
use serde::{Deserialize, Deserializer, Serialize};
use toml::{Table, Value};

type Refusal = serde_path_to_error::Error<toml::de::Error>;

/// The one way in, so that the reading of each table is compiled once.
fn read<T: DeserializeOwned>(value: Value) -> std::result::Result<T, Refusal> {
    serde_path_to_error::deserialize(value.into_deserializer())
}

pub(crate) fn from_toml<T: DeserializeOwned>(value: Value) -> Result<T> {
    read(value).map_err(explained)
}

fn explained(error: Refusal) -> Error {
    let key = error.path().to_string();
    let message = error.inner().message().to_owned();
    let quoted: Vec<&str> = message.split('`').skip(1).step_by(2).collect();
    let problem = match (message.split(' ').take(2).collect::<Vec<_>>().join(" ").as_str(), &quoted[..]) {
        ("unknown field", [typed, known @ ..]) => return unknown_key(typed, known.iter().copied()).renamed(&key),
        ("missing field", [missing, ..]) => {
            return Error::setting(
                format!("{key}.{missing}").trim_start_matches('.'),
                "is missing, and has no default; add it",
            );
        }
        ("unknown variant", [typed, known @ ..]) => {
            format!("cannot be \"{typed}\"; choose one of {}", known.join(", "))
        }
        _ if message.contains("unit variant") => "takes a word in quotes".into(),
        _ => format!(
            "is not valid: {}",
            message.replace("expected f64", "expected a number").replace("invalid type: ", "it is a ")
        ),
    };
    Error::setting(&key, problem)
}

/// The keys that are set. Settings become text by way of this, because writing text straight from a type compiles
/// several serialisers for it. It cannot fail, as all settings have been read from TOML values.
pub(crate) fn to_table(settings: &impl Serialize) -> Table {
    match Value::try_from(settings) {
        Ok(Value::Table(table)) => table,
        _ => Table::new(),
    }
}

pub(crate) fn unknown_key<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> Error {
    Error::setting(
        typed,
        nearest(typed, known)
            .map_or("is not a known key".into(), |nearest| format!("is not a known key; did you mean `{nearest}`?")),
    )
}

/// The keys of a table of settings.
pub(crate) fn keys_of<T: DeserializeOwned>() -> Vec<String> {
    let probe = Value::Table([("?".to_owned(), Value::Boolean(true))].into_iter().collect());
    let message = read::<T>(probe).err().map(|error| error.inner().message().to_owned()).unwrap_or_default();
    message.split('`').skip(3).step_by(2).map(str::to_owned).collect()
}

/// A value typed on the command line: TOML if it is that, or else a bare string.
pub(crate) fn value_of(text: &str) -> Value {
    text.trim()
        .parse()
        .ok()
        .filter(|value| !matches!(value, Value::Datetime(_)))
        .unwrap_or_else(|| Value::String(text.to_owned()))
}

/// A list, which may be written as its single item.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(transparent)]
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

impl<'de, T: DeserializeOwned> Deserialize<'de> for List<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        items_of(Value::deserialize(deserializer)?)
            .into_iter()
            .map(|item| T::deserialize(item.into_deserializer()).map_err(|error| D::Error::custom(error.message())))
            .collect::<std::result::Result<_, _>>()
            .map(Self)
    }
}

/// Without the word `none`.
fn items_of(list: Value) -> Vec<Value> {
    let mut items = match list {
        Value::Array(items) => items,
        item => vec![item],
    };
    items.retain(|item| !item.as_str().is_some_and(|text| text.eq_ignore_ascii_case("none")));
    items
}

/// Three values, one for each axis.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(transparent)]
pub(crate) struct Triple<T>(pub [T; 3]);

impl<'de, T: DeserializeOwned> Deserialize<'de> for Triple<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        let List(items) = List::deserialize(deserializer)?;
        items.try_into().map(Self).map_err(|items: Vec<T>| {
            D::Error::custom(format!("it takes three values, for x, y and z, but has {}", items.len()))
        })
    }
}

impl<T: Copy> Triple<T> {
    pub(crate) fn vector(self, value: impl Fn(T) -> f64) -> glam::DVec3 {
        glam::DVec3::from_array(self.0.map(value))
    }
}

/// A value, or one word in its place.
macro_rules! value_or_word {
    ($(#[$doc:meta])* $name:ident, $value:ident($kind:ty), $word:ident = $text:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub(crate) enum $name {
            $value($kind),
            $word,
        }

        impl std::str::FromStr for $name {
            type Err = String;

            fn from_str(text: &str) -> std::result::Result<Self, String> {
                if text.eq_ignore_ascii_case($text) {
                    return Ok(Self::$word);
                }
                text.parse().map(Self::$value).map_err(|problem| format!("{problem}; or write \"{}\"", $text))
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
                match self {
                    Self::$value(value) => value.fmt(formatter),
                    Self::$word => formatter.write_str($text),
                }
            }
        }

        $crate::base::units::serde_as_text!($name);
    };
}
pub(crate) use value_or_word;
