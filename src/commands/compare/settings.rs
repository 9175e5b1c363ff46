//! The keys of a comparison with images, which are also flags of `compare`.

use crate::base::error::{Result, require, require_within};
use crate::base::log::Log;
use crate::base::settings::{List, from_toml};
use crate::base::units::{Angle, FluxDensity, Frequency, JANSKY, serde_as_text};
use crate::formats::{ColourMap, Stretch};
use crate::imaging::{Declination, RightAscension};
use crate::observe::Takes::{One, Repeated, Several, Text};
use crate::observe::{Flag, FlagGroup, ListPlace, ObservationSettings, Size, flag};
use crate::observed::{ImageOverrides, TotalIntensity};
use serde::Deserialize;
use std::fmt;
use std::str::FromStr;
use toml::Table;

pub(crate) const IMAGE_FLAGS: &[FlagGroup] = &[
    FlagGroup {
        heading: "Against an image",
        flags: &[
            flag("regions", Repeated, "REGION", "A DS9 or CRTF file, or a shape; may be repeated"),
            flag("ra", Text, "ANGLE", "Where the mock's centre lies [default: its own, or the image's middle]"),
            flag("dec", Text, "ANGLE", "The same in declination"),
            flag("width", One, "SIZE", "Use only a square of this length or angle around that centre"),
            flag("calibration_error", One, "SHARE", "The flux scale's error [default: the mock's]"),
            flag("stretch", Text, "NAME", "Of the pictures: linear, sqrt, asinh or log"),
            flag("colour_range", Several, "LOW,HIGH", "Their fluxes per beam, such as -1mJy,10mJy"),
            flag("colour_map", Text, "NAME", "Such as inferno, viridis, cubehelix or greys; _r reverses it"),
            flag("index_range", Several, "LOW,HIGH", "The ends of the index maps' colour bar"),
        ],
    },
    HEADER_FLAGS,
];

pub(crate) const HEADER_FLAGS: FlagGroup = FlagGroup {
    heading: "In place of the image's header (one value for all images, or one for each)",
    flags: &[
        flag("beam", Several, "ANGLES", "The restoring beam's full width, or that of its major axis"),
        flag("beam_minor", Several, "ANGLES", "The same for the minor axis [default: a round beam]"),
        flag("beam_angle", Several, "ANGLES", "The major axis's angle from north through east"),
        flag("frequency", Several, "FREQUENCIES", "The image's frequency; of a cube, it chooses the plane"),
        flag("stokes", Several, "PLANES", "I if it is the total intensity, or the number of the Stokes plane that is"),
        flag("unit", Several, "UNITS", "Such as Jy/beam, mJy/beam, Jy/pixel, MJy/sr or K"),
        flag("noise", Several, "FLUXES", "The rms per beam [default: measured around the relic]"),
    ],
};

/// How to compare a mock with images. It starts with every key at its default.
///
/// ```no_run
/// use radiorelic::{ImageOptions, Options};
///
/// let keys = ImageOptions::new().set("regions", "relic.reg")?.set("beam", "45arcsec")?;
/// let comparison = keys.compare("output/sausage/north", &["nvss.fits"], &Options::in_memory())?;
/// println!("{} Jy", comparison.regions[0].observed_flux_jy);
/// # Ok::<(), radiorelic::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct ImageOptions {
    /// Only the keys that were given.
    keys: Table,
}

impl ImageOptions {
    /// No regions, and all as the images' headers say.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets any key that is a flag of `radiorelic compare` for images, to a value written as on the command line.
    /// Each call adds to `regions`.
    pub fn set(mut self, key: &str, value: impl ToString) -> Result<Self> {
        let flag = Flag::find(key, &[IMAGE_FLAGS])?;
        flag.enter(&value.to_string(), &mut self.keys);
        self.settings()?;
        Ok(self)
    }

    pub(in crate::commands) fn settings(&self) -> Result<ImageSettings> {
        from_toml(self.keys.clone().into())
    }

    /// Against a table, these keys would do nothing.
    #[doc(hidden)]
    pub fn require_none(&self) -> Result<()> {
        self.keys.keys().try_for_each(|key| require(false, key, "is for FITS images, and this is a table of fluxes"))
    }
}

/// `I`, or the number of a plane along the Stokes axis.
#[derive(Clone, Copy)]
pub(in crate::commands) struct Stokes(TotalIntensity);

impl FromStr for Stokes {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        match (text.trim(), text.trim().parse::<usize>()) {
            ("I" | "i", _) => Ok(Self(TotalIntensity::Any)),
            (_, Ok(number @ 1..)) => Ok(Self(TotalIntensity::Plane(number - 1))),
            _ => Err(format!("`{text}` is neither I nor the number of a plane, from 1; only Stokes I can be compared")),
        }
    }
}

impl fmt::Display for Stokes {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self.0 {
            TotalIntensity::Any => write!(formatter, "I"),
            TotalIntensity::Plane(plane) => write!(formatter, "{}", plane + 1),
        }
    }
}

serde_as_text!(Stokes);

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(in crate::commands) struct ImageSettings {
    pub regions: List<String>,
    pub ra: Option<RightAscension>,
    pub dec: Option<Declination>,
    pub width: Option<Size>,
    pub calibration_error: Option<f64>,
    pub stretch: Option<Stretch>,
    pub colour_range: List<FluxDensity>,
    pub colour_map: Option<ColourMap>,
    pub index_range: List<f64>,

    pub beam: List<Angle>,
    pub beam_minor: List<Angle>,
    pub beam_angle: List<Angle>,
    pub frequency: List<Frequency>,
    pub stokes: List<Stokes>,
    pub unit: List<String>,
    pub noise: List<FluxDensity>,
}

impl ImageSettings {
    /// The mock's `own` settings, with those of these keys that it has too.
    pub(super) fn over(&self, own: &ObservationSettings) -> Result<ObservationSettings> {
        require(self.ra.is_some() || self.dec.is_none(), "ra", "is needed along with `dec`")?;
        require(self.dec.is_some() || self.ra.is_none(), "dec", "is needed along with `ra`")?;
        self.calibration_error.map_or(Ok(()), |error| require_within("calibration_error", error, 0.0, 1.0))?;
        Ok(ObservationSettings {
            ra: self.ra.unwrap_or(own.ra),
            dec: self.dec.unwrap_or(own.dec),
            calibration_error: self.calibration_error.unwrap_or(own.calibration_error),
            stretch: self.stretch.or(own.stretch),
            colour_map: self.colour_map.or(own.colour_map),
            // The mock's own range is for another beam.
            colour_range: self.colour_range.clone(),
            index_range: if self.index_range.is_empty() { &own.index_range } else { &self.index_range }.clone(),
            ..own.clone()
        })
    }

    /// Of the keys that were given, and have no effect on a comparison with or without these.
    pub(super) fn warn_of_idle(&self, has_indices: bool, has_regions: bool, log: &Log) {
        if !self.index_range.is_empty() && !has_indices {
            log.warn("`index_range` has no effect without images at two frequencies");
        }
        if self.calibration_error.is_some() && !has_indices && !has_regions {
            log.warn("`calibration_error` has no effect without `regions` or images at two frequencies");
        }
    }

    /// For one of `count` images.
    pub(in crate::commands) fn overrides(&self, index: usize, count: usize, log: &Log) -> Result<ImageOverrides> {
        let place = ListPlace { index, count, things: "images" };
        let frequency = place.pick("frequency", &self.frequency)?;
        frequency.map_or(Ok(()), |frequency| frequency.require_within("frequency", "0.1 MHz", "10 THz"))?;
        let noise = place.pick("noise", &self.noise)?;
        noise.map_or(Ok(()), |noise| noise.require_within("noise", "0 Jy", "1000 kJy"))?;
        if !self.beam_angle.is_empty() && !self.beam.is_empty() && self.beam_minor.is_empty() {
            log.warn("`beam_angle` has no effect on a round beam; give `beam_minor` too");
        }
        Ok(ImageOverrides {
            beam: place.beam([&self.beam, &self.beam_minor, &self.beam_angle], None)?,
            frequency: frequency.map(Frequency::cgs),
            stokes: place.pick("stokes", &self.stokes)?.map(|stokes| stokes.0),
            unit: place.pick("unit", &self.unit)?,
            noise: noise.map(|noise| noise.cgs() / JANSKY),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::{IMAGE_FLAGS, ImageSettings};
    use crate::base::settings::keys_of;

    #[test]
    fn every_key_has_its_flag() {
        let keys: Vec<&str> = IMAGE_FLAGS.iter().flat_map(|group| group.flags).map(|flag| flag.key).collect();
        assert_eq!(keys, keys_of::<ImageSettings>());
    }
}
