//! How much of each relic an array recovers, and how surely.

use super::images::Imaged;
use super::recording::Recorded;
use super::summary::{Detection, HOUR};
use crate::base::error::Result;
use crate::base::log::Log;
use crate::imaging::{Image, Telescope};

/// The brightest pixels that hold these shares of a relic's flux are where that is measured, and where it is detected.
const MEASURED_SHARE: f64 = 0.99;
const DETECTED_SHARE: f64 = 0.5;
const DETECTION: f64 = 5.0;
/// The restored image gives the recovered share only if its noise changes that by less.
const LARGEST_ERROR: f64 = 0.05;

fn sum(image: &Image, pixels: &[usize]) -> f64 {
    pixels.iter().map(|pixel| image.values[*pixel]).sum()
}

/// The fewest of some `falling` pixels that hold a `share` of their sum.
fn brightest<'a>(image: &Image, falling: &'a [usize], share: f64) -> &'a [usize] {
    let mut left = share * sum(image, falling);
    let count = falling.iter().position(|pixel| {
        left -= image.values[*pixel];
        left <= 0.0
    });
    &falling[..count.map_or(falling.len(), |last| last + 1)]
}

/// The rms that the background's sources give a sum of the dirty image, if it takes this `response` from each pixel.
pub(super) fn confusion_noise(recorded: &Recorded, response: impl FnOnce() -> Image) -> Option<f64> {
    let variance = recorded.confusion?.variance(recorded.band.frequency, recorded.sampling.gridder.grid.pixel.powi(2));
    Some((variance * response().zip(&recorded.primary_beam, |own, primary| (own * primary).powi(2)).sum()).sqrt())
}

/// The thermal noise and the confusion in a sum over these `pixels`.
fn noise_in(pixels: &[usize], recorded: &Recorded, imaged: &Imaged) -> [f64; 2] {
    if imaged.noise_scale == 0.0 && recorded.confusion.is_none() {
        return [0.0; 2];
    }
    let mut aperture = Image::zeros(recorded.sky.shape());
    pixels.iter().for_each(|pixel| aperture.values[*pixel] = 1.0);
    let visibilities = recorded.sampling.gridder.predict(&aperture);
    let confusion = confusion_noise(recorded, || imaged.imager.dirty(&visibilities));
    [imaged.noise_scale * imaged.imager.noise_of_sum(&visibilities), confusion.unwrap_or(0.0)]
}

/// `relics` has the pixels of each. Without any, the whole view is measured.
pub(super) fn measure(
    recorded: &Recorded,
    imaged: &Imaged,
    relics: &[Vec<usize>],
    log: &Log,
) -> Result<Vec<Detection>> {
    let Imaged { images, imager, .. } = imaged;
    let expected = imager.dirty(&recorded.of_mock);
    let apparent = recorded.sky.zip(&recorded.primary_beam, |flux, response| flux * response);
    let ideal =
        Telescope { pixel: imager.grid().pixel, beam: Some(images.beam), ..Telescope::default() }.observe(&apparent);
    let pixel_noise = images.noise.hypot(confusion_noise(recorded, || images.dirty_beam.clone()).unwrap_or(0.0));
    let measure = |relic: Option<usize>, pixels: &[usize]| {
        let flux = sum(recorded.sky, pixels);
        let mut falling = Vec::from_iter(pixels.iter().copied().filter(|pixel| ideal.values[*pixel] > 0.0));
        falling.sort_by(|a, b| ideal.values[*b].total_cmp(&ideal.values[*a]));
        let [measured, detected] = [MEASURED_SHARE, DETECTED_SHARE].map(|share| brightest(&ideal, &falling, share));
        let whole = Some(sum(&ideal, measured)).filter(|whole| *whole > 0.0 && flux > 0.0)?;
        let [measured_thermal, measured_confusion] = noise_in(measured, recorded, imaged);
        let [thermal, confusion] = noise_in(detected, recorded, imaged);
        let signal = sum(&expected, detected).max(0.0);
        let peak = detected.iter().map(|pixel| expected.values[*pixel]).fold(0.0, f64::max);
        // The thermal variance falls as the inverse of the time, and the confusion stays.
        let times = thermal.powi(2) / ((signal / DETECTION).powi(2) - confusion.powi(2));
        let hours = times * recorded.file.visibilities.duration / HOUR;
        let measured_share = sum(&images.deconvolved.restored, measured) / whole;
        let detection = Detection {
            relic,
            frequency_hz: recorded.band.frequency,
            flux_density_jy: flux,
            primary_beam_response: sum(&apparent, pixels) / flux,
            recovered_share: measured_share,
            measured_share,
            measured_share_error: measured_thermal.hypot(measured_confusion) / whole,
            significance: Some(signal / thermal.hypot(confusion)).filter(|ratio| ratio.is_finite()),
            peak_significance: Some(peak / pixel_noise).filter(|ratio| ratio.is_finite()),
            time_for_5_sigma_hours: Some(hours).filter(|hours| *hours > 0.0 && hours.is_finite()),
        };
        Some((detection, measured.to_vec()))
    };
    let mut found = match relics {
        [] => Vec::from_iter(measure(None, &Vec::from_iter(0..ideal.values.len()))),
        _ => (1..).zip(relics).filter_map(|(number, pixels)| measure(Some(number), pixels)).collect(),
    };
    let is_spoilt =
        |detection: &Detection| recorded.has_other_sources || detection.measured_share_error > LARGEST_ERROR;
    if found.iter().any(|(detection, _)| is_spoilt(detection)) {
        let alone = imaged.mock_alone(recorded, log)?;
        for (detection, pixels) in found.iter_mut().filter(|(detection, _)| is_spoilt(detection)) {
            detection.recovered_share = sum(&alone, pixels) / sum(&ideal, pixels);
        }
    }
    Ok(found.into_iter().map(|(detection, _)| detection).collect())
}
