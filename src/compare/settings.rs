//! The keys of a comparison with images, which are also flags of `compare`.

use crate::base::error::{Result, require};
use crate::base::keys::{KeyTable, List, Repeated, keys, text_value};
use crate::base::log::Log;
use crate::base::units::{Angle, FluxDensity, Frequency, JANSKY};
use crate::formats::{ColourMap, Stretch};
use crate::imaging::{Declination, RightAscension};
use crate::observe::{ListPlace, ObservationSettings, Size};
use crate::observed::{ImageFile, ImageOverrides, TotalIntensity};
use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

keys! {
    pub(crate) struct ImageSettings: Default {
        #[heading = "Against an image"]
        /// A DS9 or CRTF file, or a shape. There can be several.
        pub regions: Repeated,
        /// The right ascension at which the mock's centre lies.
        #[unset = "its own, or the image's middle"]
        pub ra: Option<RightAscension>,
        /// The declination at which it lies.
        pub dec: Option<Declination>,
        /// Uses only a square of this length or angle around that centre.
        pub width: Option<Size>,
        /// The flux scale's relative error.
        #[unset = "the mock's"]
        #[range(0.0, 1.0)]
        pub calibration_error: Option<f64>,
        /// How the pictures' values are spread over the colours.
        pub stretch: Option<Stretch>,
        /// The two ends of their colour bar per beam, such as -1mJy,10mJy.
        pub colour_range: List<FluxDensity>,
        /// Such as inferno, viridis, cubehelix or greys; _r after the name reverses it.
        pub colour_map: Option<ColourMap>,
        /// The two ends of the index maps' colour bar.
        pub index_range: List<f64>,
        /// Frequencies of the images, two by two. Each pair gets index maps, and the first two a colour–colour diagram.
        #[range("0.1 MHz", "10 THz")]
        pub index_pairs: List<Frequency>,
    }
    includes { pub headers: HeaderOverrides, }
}

keys! {
    pub(crate) struct HeaderOverrides {
        #[heading = "In place of the image's header (one value for all images, or one for each)"]
        /// The restoring beam's full width at half maximum, or that of its major axis.
        beam: List<Angle>,
        /// The same for its minor axis.
        #[unset = "a round beam"]
        beam_minor: List<Angle>,
        /// The major axis's angle from north through east.
        beam_angle: List<Angle>,
        /// The image's frequency. In a cube it chooses the plane.
        #[range("0.1 MHz", "10 THz")]
        frequency: List<Frequency>,
        /// `I` says that the image is the total intensity, whatever its header calls it. A number chooses that plane
        /// of its Stokes axis.
        stokes: List<TotalIntensity>,
        /// The unit of its brightness, such as Jy/beam, mJy/beam, Jy/pixel, MJy/sr or K.
        unit: List<String>,
        /// The rms per beam.
        #[unset = "measured around the relic"]
        #[range("0 Jy", "1000 kJy")]
        noise: List<FluxDensity>,
    }
}

/// `I`, or the number of a plane along the Stokes axis.
impl FromStr for TotalIntensity {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        match (text.trim(), text.trim().parse::<usize>()) {
            ("I" | "i", _) => Ok(Self::Any),
            (_, Ok(number @ 1..)) => Ok(Self::Plane(number - 1)),
            _ => Err(format!("`{text}` is neither I nor the number of a plane, from 1; only Stokes I can be compared")),
        }
    }
}

impl fmt::Display for TotalIntensity {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Any => write!(formatter, "I"),
            Self::Plane(plane) => write!(formatter, "{}", plane + 1),
        }
    }
}

text_value!(TotalIntensity, "plane");

impl ImageSettings {
    /// The mock's `own` settings, with those of these keys that it has too.
    pub(super) fn over(&self, own: &ObservationSettings) -> Result<ObservationSettings> {
        require(self.ra.is_some() || self.dec.is_none(), "ra", "is needed along with `dec`")?;
        require(self.dec.is_some() || self.ra.is_none(), "dec", "is needed along with `ra`")?;
        self.check_ranges()?;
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
}

impl HeaderOverrides {
    /// Opens each of the images at `paths` with its own values of these keys.
    pub(crate) fn open_all(&self, paths: &[PathBuf], log: &Log) -> Result<Vec<ImageFile>> {
        let open = |(index, path): (usize, &PathBuf)| ImageFile::open(path, self.of_image(index, paths.len(), log)?);
        paths.iter().enumerate().map(open).collect()
    }

    /// For one of `count` images.
    fn of_image(&self, index: usize, count: usize, log: &Log) -> Result<ImageOverrides> {
        let place = ListPlace { index, count, things: "images" };
        let frequency = place.pick("frequency", &self.frequency)?;
        let noise = place.pick("noise", &self.noise)?;
        if !self.beam_angle.is_empty() && !self.beam.is_empty() && self.beam_minor.is_empty() {
            log.warn("`beam_angle` has no effect on a round beam; give `beam_minor` too");
        }
        Ok(ImageOverrides {
            beam: place.beam([&self.beam, &self.beam_minor, &self.beam_angle], None)?,
            frequency: frequency.map(Frequency::cgs),
            stokes: place.pick("stokes", &self.stokes)?,
            unit: place.pick("unit", &self.unit)?,
            noise: noise.map(|noise| noise.cgs() / JANSKY),
        })
    }
}
