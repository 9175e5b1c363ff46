//! Numbers, texts, switches, quantities and words as the values of keys.

use super::value::{Bounded, Form, Kind, Value, refusal};
use crate::base::error::{Error, Result, require_within};
use crate::base::math::kernel::Kernel;
use crate::base::units::{
    Angle, Count, Density, Diffusivity, Energy, FluxDensity, Frequency, Length, MagneticField, Mass, PhotonFlux, Speed,
    Temperature, Time, YesNo, text_of,
};
use serde::de::value::StrDeserializer;
use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

impl Value for f64 {
    fn kind() -> Kind {
        Kind::new("number", Form::Single)
    }

    fn read(value: &toml::Value) -> Result<Self> {
        value.as_float().or(value.as_integer().map(|whole| whole as f64)).ok_or_else(|| refusal(value, "a number"))
    }

    fn write(&self) -> toml::Value {
        (*self).into()
    }
}

impl Bounded for f64 {
    type Bound = f64;

    fn require_within(&self, key: &str, low: f64, high: f64) -> Result<()> {
        require_within(key, *self, low, high)
    }
}

impl Value for Count {
    fn kind() -> Kind {
        Kind::new("count", Form::Single)
    }

    fn read(value: &toml::Value) -> Result<Self> {
        parsed(value)
    }

    fn write(&self) -> toml::Value {
        (self.0 as i64).into()
    }
}

impl Bounded for Count {
    type Bound = u32;

    fn require_within(&self, key: &str, low: u32, high: u32) -> Result<()> {
        require_within(key, self.0 as f64, low.into(), high.into())
    }
}

impl Value for YesNo {
    fn kind() -> Kind {
        Kind::new("yes or no", Form::Switch)
    }

    fn read(value: &toml::Value) -> Result<Self> {
        match (value.as_bool(), value.as_str().map(str::to_lowercase).as_deref()) {
            (Some(true), _) | (_, Some("yes" | "true" | "on")) => Ok(Self(true)),
            (Some(false), _) | (_, Some("no" | "false" | "off")) => Ok(Self(false)),
            _ => Err(refusal(value, "true, false, yes or no")),
        }
    }

    fn write(&self) -> toml::Value {
        self.0.into()
    }
}

impl Value for String {
    fn kind() -> Kind {
        Kind::new("text", Form::Text)
    }

    fn read(value: &toml::Value) -> Result<Self> {
        value.as_str().map(Self::from).ok_or_else(|| refusal(value, "text in quotes"))
    }

    fn write(&self) -> toml::Value {
        self.as_str().into()
    }
}

impl Value for PathBuf {
    fn kind() -> Kind {
        Kind::new("file", Form::Path)
    }

    fn read(value: &toml::Value) -> Result<Self> {
        String::read(value).map(Self::from)
    }

    fn write(&self) -> toml::Value {
        self.to_string_lossy().as_ref().into()
    }

    fn check(&self) -> Result<()> {
        self.to_str().map(drop).ok_or_else(|| Error::invalid("it is a path that is not UTF-8; rename its folder"))
    }
}

/// Takes a bare number as its text, so that the parser can ask for the missing unit.
pub(crate) fn parsed<T: FromStr<Err = String>>(value: &toml::Value) -> Result<T> {
    text_of(value).and_then(|text| text.parse()).map_err(Error::invalid)
}

/// Makes a type that has `FromStr` and `Display` the value of a key. It may have a `check` of its own.
macro_rules! text_value {
    ($type:ty, $name:literal $(, check = $check:expr)?) => {
        impl $crate::base::keys::Value for $type {
            fn kind() -> $crate::base::keys::Kind {
                $crate::base::keys::Kind::new($name, $crate::base::keys::Form::Single)
            }

            fn read(value: &toml::Value) -> $crate::base::error::Result<Self> {
                $crate::base::keys::parsed(value)
            }

            fn write(&self) -> toml::Value {
                $crate::base::keys::value_of(&self.to_string())
            }

            $(fn check(&self) -> $crate::base::error::Result<()> {
                $check(self)
            })?
        }
    };
}
pub(crate) use text_value;

macro_rules! quantity_values {
    ($($type:ident $name:literal,)*) => {$(
        text_value!($type, $name, check = |value: &$type| require_finite(value.cgs(), value));

        impl Bounded for $type {
            type Bound = &'static str;

            fn require_within(&self, key: &str, low: &str, high: &str) -> Result<()> {
                $type::require_within(*self, key, low, high)
            }
        }
    )*};
}

fn require_finite(cgs: f64, quantity: &dyn fmt::Display) -> Result<()> {
    if cgs.is_finite() { Ok(()) } else { Err(Error::invalid(format!("`{quantity}` is not finite"))) }
}

quantity_values! {
    Length "length",
    Mass "mass",
    Time "time",
    Speed "speed",
    Density "density",
    MagneticField "field",
    Frequency "frequency",
    FluxDensity "flux",
    Angle "angle",
    Energy "energy",
    PhotonFlux "photon flux",
    Temperature "temperature",
    Diffusivity "diffusivity",
}

/// The words of an enum, which serde names when it meets another one.
#[derive(Debug, thiserror::Error)]
#[error("{}", .0.join(", "))]
pub(crate) struct Words(pub &'static [&'static str]);

impl serde::de::Error for Words {
    fn custom<T: fmt::Display>(_: T) -> Self {
        Self(&[])
    }

    fn unknown_variant(_: &str, expected: &'static [&'static str]) -> Self {
        Self(expected)
    }
}

pub(crate) fn chosen<T: serde::de::DeserializeOwned>(word: &str) -> std::result::Result<T, Words> {
    T::deserialize(StrDeserializer::new(word))
}

/// Makes enums the values of keys. Their words are those that serde derives.
macro_rules! choice_values {
    ($($type:ty),*) => {$(
        impl $crate::base::keys::Value for $type {
            fn kind() -> $crate::base::keys::Kind {
                let words = $crate::base::keys::chosen::<Self>("").err().map_or(Vec::new(), |words| words.0.to_vec());
                $crate::base::keys::Kind { name: "word", form: $crate::base::keys::Form::Single, words }
            }

            fn read(value: &toml::Value) -> $crate::base::error::Result<Self> {
                $crate::base::keys::chosen(value.as_str().unwrap_or_default()).map_err(|words| {
                    let reason = if value.is_str() { "" } else { ", since it takes a word in quotes" };
                    $crate::base::error::Error::setting("", format!("cannot be {value}{reason}; choose one of {words}"))
                })
            }

            fn write(&self) -> toml::Value {
                toml::Value::try_from(self).expect("a word has a form in TOML")
            }
        }
    )*};
}
pub(crate) use choice_values;

choice_values!(Kernel);

/// Declares a type that holds a value, or one word in its place.
macro_rules! value_or_word {
    ($(#[$doc:meta])* $name:ident $kind_name:literal, $value:ident($kind:ty), $word:ident = $text:literal) => {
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

        impl From<$kind> for $name {
            fn from(value: $kind) -> Self {
                Self::$value(value)
            }
        }

        $crate::base::keys::text_value!($name, $kind_name);
    };
}
pub(crate) use value_or_word;
