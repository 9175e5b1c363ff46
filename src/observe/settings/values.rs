//! The kinds of value that an observation's keys take.

use crate::base::settings::{List, value_or_word};
use crate::base::units::{Angle, Length, Time, serde_as_text};
use crate::imaging::{INSTRUMENTS, Instrument};
use glam::DVec3;
use serde::{Deserialize, Serialize};
use std::fmt;
use std::str::FromStr;

value_or_word! {
    /// Which snapshot is observed.
    When, At(Time), All = "all"
}

value_or_word! {
    /// A particle whose spectra are followed.
    Tracer, Id(Id), Brightest = "brightest"
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Id(pub u64);

impl FromStr for Id {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        text.trim().parse().map(Self).map_err(|_| format!("`{text}` is not a particle ID"))
    }
}

impl fmt::Display for Id {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

/// Where the radiating electrons come from: the key `emission`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ElectronSource {
    /// The snapshot's own spectra.
    Spectra,
    /// Its Mach numbers and dissipation, with the steady-state spectrum of Hoeft & Brüggen (2007).
    Dissipation,
    /// The same, from shocks that we find in its gas.
    ShockFinder,
}

/// How the emission at shocks is laid on the maps: the key `fronts`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Fronts {
    /// Behind each shock's surface, which is rebuilt below the resolution.
    Sharp,
    /// By the particles' kernels.
    Smooth,
}

/// The pitch angle at which total intensity is computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum PitchAngle {
    /// The mean over all angles.
    Average,
    /// The field's own angle to the line of sight.
    Field,
}

/// A map of the gas itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum MapKind {
    /// In g/cm².
    SurfaceDensity,
    /// In K.
    Temperature,
    /// The bolometric bremsstrahlung luminosity per area, in erg/s/cm².
    Xray,
    /// The field's strength in gauss.
    MagneticField,
    /// The mean Mach number of the shocked gas.
    Mach,
    /// In erg/cm³.
    ThermalPressure,
    /// Of cosmic-ray protons, in erg/cm³.
    ProtonPressure,
    /// Of cosmic-ray electrons, in erg/cm³.
    ElectronPressure,
    /// The protons' pressure over the thermal one.
    XCr,
    /// As observed, in rad/m².
    RotationMeasure,
}

/// How a quantity that does not add up is taken along the line of sight.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Weighting {
    /// The mean by mass.
    Mass,
    /// The mean by volume.
    Volume,
    /// ∫ Q dl.
    None,
}

/// What the edges of a map's picture show.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum AxesKind {
    /// Right ascension and declination.
    Sky,
    /// The snapshot's own coordinates.
    Kpc,
}

/// A distance across the sky.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Size {
    /// At the source.
    Length(Length),
    /// As seen from here.
    Angle(Angle),
}

impl From<Length> for Size {
    fn from(length: Length) -> Self {
        Self::Length(length)
    }
}

impl From<Angle> for Size {
    fn from(angle: Angle) -> Self {
        Self::Angle(angle)
    }
}

impl Size {
    /// In cm, at an angular diameter distance if there is one.
    pub(crate) fn cm(self, key: &str, distance: Option<f64>) -> crate::base::error::Result<f64> {
        match self {
            Self::Length(length) => Ok(length.cgs()),
            Self::Angle(angle) => distance.map(|distance| angle.cgs() * distance).ok_or_else(|| {
                crate::base::error::Error::setting(key, "is an angle, which needs a `redshift` above 0")
            }),
        }
    }
}

impl FromStr for Size {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        text.parse().map(Self::Angle).or_else(|_| {
            text.parse()
                .map(Self::Length)
                .map_err(|problem| format!("{problem}; or give an angle in arcsec, arcmin or deg"))
        })
    }
}

impl fmt::Display for Size {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Length(length) => length.fmt(formatter),
            Self::Angle(angle) => angle.fmt(formatter),
        }
    }
}

serde_as_text!(Size);

impl FromStr for Instrument {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let name = if text.eq_ignore_ascii_case("lofar") { "lotss" } else { text };
        let known = || INSTRUMENTS.map(|instrument| instrument.name).join(", ");
        INSTRUMENTS
            .into_iter()
            .find(|instrument| instrument.name.eq_ignore_ascii_case(name))
            .ok_or_else(|| format!("`{text}` is not one of {}", known()))
    }
}

impl fmt::Display for Instrument {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self.name)
    }
}

serde_as_text!(Instrument);

/// An axis by name, or any vector.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Direction(pub DVec3);

const NAMED_DIRECTIONS: [(&str, DVec3); 6] = [
    ("x", DVec3::X),
    ("y", DVec3::Y),
    ("z", DVec3::Z),
    ("-x", DVec3::NEG_X),
    ("-y", DVec3::NEG_Y),
    ("-z", DVec3::NEG_Z),
];

impl Serialize for Direction {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match NAMED_DIRECTIONS.iter().find(|named| named.1 == self.0) {
            Some((name, _)) => serializer.serialize_str(name),
            None => self.0.to_array().serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Direction {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let List::<toml::Value>(parts) = List::deserialize(deserializer)?;
        let direction = match &parts[..] {
            [toml::Value::String(name)] => NAMED_DIRECTIONS
                .iter()
                .find(|named| named.0.eq_ignore_ascii_case(name.trim_start_matches('+')))
                .map(|named| named.1),
            [_, _, _] => parts
                .iter()
                .map(|part| part.clone().try_into().ok())
                .collect::<Option<Vec<f64>>>()
                .map(|parts| DVec3::from_slice(&parts)),
            _ => None,
        };
        direction.filter(|vector| vector.try_normalize().is_some()).map(Self).ok_or_else(|| {
            serde::de::Error::custom("it takes x, y, z, -x, -y, -z, or three numbers that are not all 0")
        })
    }
}
