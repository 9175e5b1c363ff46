//! Warnings that an observation is not one that its `instrument` could make.

use super::Plan;
use crate::base::log::Log;
use crate::base::numerals::rounded;
use crate::base::units::ARCSEC;

/// A survey's noise is taken to hold for beams and frequencies within this factor of its own.
const NEAR: f64 = 1.25;

pub(super) fn warn_of_misuse(Plan { settings, bands, .. }: &Plan, log: &Log) {
    let is_far = |ratio: f64| !(NEAR.recip()..=NEAR).contains(&ratio);
    for (band, instrument) in bands.iter().filter_map(|band| Some((band, band.instrument?))) {
        let name = instrument.name;
        let keeps_noise = settings.noise.is_empty();
        let noise = instrument.noise_microjansky;
        let widths =
            band.beam.map_or([instrument.beam_arcsec; 2], |beam| [beam.major, beam.minor].map(|width| width / ARCSEC));
        if keeps_noise && widths.iter().any(|width| is_far(width / instrument.beam_arcsec)) {
            let [major, minor] = widths.map(|width| rounded(width, 3));
            log.warn(format!(
                "the noise of {noise} uJy/beam is that of {name}'s {}″ beam, and is kept for a beam of {major}″ × {minor}″, in which a real image has another; give that as `noise`",
                instrument.beam_arcsec
            ));
        }
        if (keeps_noise || settings.beam.is_empty()) && is_far(band.frequency / (1e6 * instrument.frequency_mhz)) {
            log.warn(format!(
                "{name}'s beam and noise are those at {} MHz, and are kept at {} MHz; give `beam` and `noise` for that frequency",
                instrument.frequency_mhz,
                band.megahertz()
            ));
        }
        let elevation = 90.0 - (settings.dec.0 - instrument.latitude_deg).abs();
        if elevation < instrument.lowest_elevation_deg {
            log.warn(format!(
                "at `dec` = {}° the source never rises high enough for {name}: its highest elevation is {elevation:.0}°, and {}° is needed; choose another `instrument` or `dec`",
                rounded(settings.dec.0, 4),
                instrument.lowest_elevation_deg
            ));
        }
    }
}
