//! What a value of `array` names, and the defaults that follow from it.

use crate::base::error::{Error, Result};
use crate::base::keys::List;
use crate::base::text::read_text;
use crate::base::units::Frequency;
use crate::imaging::{Declination, RightAscension, span};
use crate::interferometry::{KNOWN_ARRAYS, KnownArray, Layout, Outline, Setup, cfg};
use crate::observe::settings::ObservationSettings;
use std::fmt::Display;
use std::path::Path;

pub(super) enum Choice {
    Known(&'static KnownArray),
    Layout(Layout),
    File(Box<Outline>),
}

/// Of the file that `array` names.
pub(super) fn file_error(path: &Path, problem: impl Display) -> Error {
    Error::setting("array", format!("names {}, which {problem}", path.display()))
}

/// The lower edge of the lowest channel, and the upper edge of the highest.
pub(super) fn edges(setup: &Setup) -> (f64, f64) {
    span(setup.channels.iter().flat_map(|channel| [-0.5, 0.5].map(|side| channel.frequency + side * channel.width)))
}

impl Choice {
    pub(super) fn new(path: &Path) -> Result<Self> {
        if let Some(known) = path.to_str().and_then(KnownArray::named) {
            Ok(Self::Known(known))
        } else if path.is_dir() {
            Err(file_error(
                path,
                "is a folder; export a measurement set as UVFITS, with CASA's exportuvfits or pyuvdata",
            ))
        } else if !path.exists() {
            let names = Vec::from_iter(KNOWN_ARRAYS.iter().map(|array| array.name)).join(", ");
            Err(Error::setting("array", format!("is `{}`, which is neither a file nor one of {names}", path.display())))
        } else if Outline::is_fits(path) {
            Outline::open(path).map(|outline| Self::File(outline.into())).map_err(|problem| file_error(path, problem))
        } else {
            let (text, _) = read_text(path)
                .map_err(|error| Error::setting("array", format!("is neither UVFITS nor a .cfg file: {error}")))?;
            cfg::parse(&text).map(Self::Layout).map_err(|problem| file_error(path, problem))
        }
    }

    fn usual_frequency(&self) -> Option<Frequency> {
        match self {
            Self::Known(known) => Some(Frequency::mhz(known.usual_frequency_mhz)),
            Self::Layout(_) => None,
            Self::File(outline) => {
                let (low, high) = edges(&outline.setup);
                Some(Frequency::hz((0.5 * (low + high)).round()))
            }
        }
    }
}

/// With the arrays' usual frequencies, and a file's phase centre, unless the user has chosen others.
pub(in crate::observe::plan) fn with_defaults(settings: &ObservationSettings) -> Result<ObservationSettings> {
    let choices = settings.interferometer.array.iter().map(|path| Choice::new(path)).collect::<Result<Vec<_>>>()?;
    let mut settings = settings.clone();
    if settings.frequencies.is_none() && settings.instrument.is_empty() && !choices.is_empty() {
        settings.frequencies = choices.iter().map(Choice::usual_frequency).collect::<Option<_>>().map(List);
    }
    let centre = choices
        .iter()
        .find_map(|choice| if let Choice::File(outline) = choice { Some(outline.setup.centre) } else { None });
    if let Some(centre) = centre.filter(|_| !settings.has_place_on_sky()) {
        (settings.ra, settings.dec) = (RightAscension(centre.x), Declination(centre.y));
    }
    Ok(settings)
}
