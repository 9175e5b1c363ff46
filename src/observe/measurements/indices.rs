//! Spectral indices: of each pixel, of the youngest electrons, and of the whole view.

use crate::base::math::quantile;
use crate::imaging::{FluxPoint, IndexInput, IndexMaps, IndexPair, PowerLawFit, Smoothed};
use crate::observe::plan::Plan;
use crate::observe::sky::Sky;
use crate::observe::telescope::RadioMaps;

/// Pixels with a larger error say nothing of the injection index.
const LARGEST_INDEX_ERROR: f64 = 0.1;

/// Each band at the common beam.
pub(super) fn inputs<'a>(plan: &Plan, radio: &'a RadioMaps) -> Vec<IndexInput<'a>> {
    let inputs = radio.bands.iter().map(|maps| {
        let Smoothed { image, noise } = &maps.smoothed;
        IndexInput {
            frequency: maps.band.frequency,
            image,
            noise: *noise,
            threshold: plan.threshold(image.peak(), *noise),
        }
    });
    inputs.collect()
}

pub(super) fn maps(plan: &Plan, radio: &RadioMaps) -> Option<IndexMaps> {
    let even_noise = |_, _| 1.0;
    (radio.bands.len() >= 2).then(|| IndexMaps::new(&inputs(plan, radio), plan.settings.calibration_error, even_noise))
}

pub(super) fn of_pairs(plan: &Plan, radio: &RadioMaps) -> Vec<IndexMaps> {
    let of_pair = |pair: &IndexPair| {
        let inputs = inputs(plan, radio);
        IndexMaps::new(&pair.maps.map(|map| inputs[map]), plan.settings.calibration_error, |_, _| 1.0)
    };
    plan.index_pairs.iter().map(of_pair).collect()
}

/// The injection index: that of the flattest twentieth of the pixels which are bright at the highest frequency.
/// With sharp fronts, pixels whose flux has mostly stayed in the kernels do not count. Maps that have lost their large
/// scales give none.
pub(super) fn flattest(maps: &IndexMaps, radio: &RadioMaps, sky: &Sky) -> Option<f64> {
    if radio.bands.iter().any(|maps| maps.band.shortest_baseline > 0.0) {
        return None;
    }
    let Smoothed { image, noise } = &radio.bands.last()?.smoothed;
    let highest = sky.intensity.last()?;
    let is_sharp =
        |pixel: &usize| sky.sharp.as_ref().is_none_or(|sharp| sharp.values[*pixel] > 0.5 * highest.values[*pixel]);
    let sharp_pixels = || (0..image.values.len()).filter(is_sharp);
    let least = (0.1 * sharp_pixels().map(|pixel| image.values[pixel]).fold(0.0, f64::max)).max(10.0 * noise);
    let is_precise = |pixel: usize| maps.error.as_ref().is_none_or(|error| error.values[pixel] < LARGEST_INDEX_ERROR);
    let pixels = sharp_pixels().filter(|&pixel| image.values[pixel] > least && is_precise(pixel));
    let indices = pixels.map(|pixel| maps.index.values[pixel]).filter(|index| index.is_finite());
    Some(quantile(indices, 0.95)).filter(|index| index.is_finite())
}

/// Of the integrated spectrum, from the lowest band to the highest.
pub(super) fn integrated(plan: &Plan, spectrum: &[(f64, f64)]) -> Option<PowerLawFit> {
    let range = plan.bands.first()?.frequency..=plan.bands.last()?.frequency;
    let points = spectrum.iter().map(|&(frequency, flux)| FluxPoint {
        frequency,
        flux,
        error: flux * plan.settings.calibration_error,
    });
    PowerLawFit::of(points.filter(|point| range.contains(&point.frequency)))
}
