//! The kinds of value that an observation's keys take.

use crate::base::error::{self, Error};
use crate::base::keys::{Form, Kind, List, Triple, Value, choice_values, text_value, value_or_word};
use crate::base::units::{Angle, Length, Time, serde_as_text};
use crate::formats::{ColourMap, Stretch};
use crate::imaging::{INSTRUMENTS, Instrument};
use glam::DVec3;
use serde::{Deserialize, Serialize};
use std::fmt;
use std::str::FromStr;

choice_values!(ElectronSource, Fronts, PitchAngle, MapKind, Weighting, AxesKind, Stretch);
text_value!(ColourMap, "name");

value_or_word! {
    /// Which snapshot is observed.
    When "time", At(Time), All = "all"
}

value_or_word! {
    /// A particle whose spectra are followed.
    Tracer "ID", Id(Id), Brightest = "brightest"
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
    /// The Compton parameter of the thermal SZ effect.
    ComptonY,
    /// The temperature that an X-ray spectrum gives, in K.
    SpectroscopicTemperature,
    /// The bremsstrahlung within `xray_band`, as observed, in erg/s/cm²/arcsec².
    XrayBand,
    /// The speed of the turbulence below the resolution, in km/s.
    Turbulence,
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
    pub(crate) fn cm(self, key: &str, distance: Option<f64>) -> error::Result<f64> {
        match self {
            Self::Length(length) => Ok(length.cgs()),
            Self::Angle(angle) => distance
                .map(|distance| angle.cgs() * distance)
                .ok_or_else(|| Error::setting(key, "is an angle, which needs a `redshift` above 0")),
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
text_value!(
    Size,
    "size",
    check = |size: &Size| match size {
        Size::Length(length) => length.check(),
        Size::Angle(angle) => angle.check(),
    }
);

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

text_value!(Instrument, "name");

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

impl From<[f64; 3]> for Direction {
    fn from(vector: [f64; 3]) -> Self {
        Self(vector.into())
    }
}

impl Value for Direction {
    fn kind() -> Kind {
        Kind::new("axis", Form::List)
    }

    fn read(value: &toml::Value) -> error::Result<Self> {
        let named = List::<String>::read(value).ok().and_then(|names| {
            let [name] = &names[..] else { return None };
            NAMED_DIRECTIONS.iter().find(|named| named.0.eq_ignore_ascii_case(name.trim_start_matches('+')))
        });
        let vector = named.map(|named| named.1).or_else(|| Some(Triple::read(value).ok()?.vector(|part| part)));
        let direction = Self(vector.unwrap_or_default());
        direction.check().map(|()| direction)
    }

    fn write(&self) -> toml::Value {
        match NAMED_DIRECTIONS.iter().find(|named| named.1 == self.0) {
            Some((name, _)) => (*name).into(),
            None => Triple(self.0.to_array()).write(),
        }
    }

    fn check(&self) -> error::Result<()> {
        let problem = "it takes x, y, z, -x, -y, -z, or three numbers that are not all 0";
        self.0.try_normalize().map(drop).ok_or_else(|| Error::invalid(problem))
    }
}
