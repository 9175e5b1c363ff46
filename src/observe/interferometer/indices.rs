//! Index maps from restored images, with a common inner cut and a common beam.

use super::images::Imaged;
use super::recording::Recorded;
use crate::base::error::Result;
use crate::base::log::Log;
use crate::imaging::{Beam, Image, IndexInput, IndexMaps};
use crate::interferometry::{Weighting, rms_of};
use crate::observe::plan::Plan;

/// A frequency is imaged again if its shortest baseline is below this share of the common cut.
const NEAR_CUT: f64 = 0.98;

pub(crate) struct RestoredIndices {
    pub beam: Beam,
    /// In wavelengths.
    pub inner_cut: f64,
    /// Of all frequencies.
    pub maps: IndexMaps,
    /// For each of the plan's pairs.
    pub pair_maps: Vec<IndexMaps>,
}

/// The restored image at a wider `beam`, divided by the primary beam; and the rms that it had before that division.
fn smoothed(recorded: &Recorded, Imaged { images, imager, noise_scale, .. }: &Imaged, beam: Beam) -> (Image, f64) {
    let covariance = (beam.covariance() - images.beam.covariance()) / imager.grid().pixel.powi(2);
    let gain = beam.solid_angle() / images.beam.solid_angle();
    let noise = (noise_scale * imager.noise(covariance)).max(rms_of(&images.deconvolved.residual.smoothed(covariance)));
    let restored = images.deconvolved.restored.smoothed(covariance);
    (restored.zip(&recorded.primary_beam, |value, response| gain * value / response), gain * noise)
}

impl RestoredIndices {
    /// `None` unless there are two frequencies or more, each with its images.
    pub(super) fn new(
        plan: &Plan,
        recorded: &[Recorded],
        imaged: &[Option<Imaged>],
        log: &Log,
    ) -> Result<Option<Self>> {
        let imaged: Option<Vec<&Imaged>> = imaged.iter().map(Option::as_ref).collect();
        let Some(imaged) = imaged.filter(|all| all.len() >= 2) else { return Ok(None) };
        let own_cut = |each: &Recorded| each.array.span[0].max(each.array.weighting.inner_cut);
        let inner_cut = recorded.iter().map(own_cut).fold(0.0, f64::max);
        let mut again = Vec::new();
        for each in recorded {
            let is_near = own_cut(each) >= NEAR_CUT * inner_cut;
            let weighting = Weighting { inner_cut, ..each.array.weighting };
            let cut = if is_near { None } else { Imaged::new(each, weighting, &log.aside())? };
            if cut.is_none() && !is_near {
                log.warn("the restored images get no index map, because the frequencies share too few baselines in wavelengths");
                return Ok(None);
            }
            again.push(cut);
        }
        let imaged = Vec::from_iter(again.iter().zip(imaged).map(|(cut, own)| cut.as_ref().unwrap_or(own)));
        let Some(beam) = Beam::common(&Vec::from_iter(imaged.iter().map(|each| each.images.beam))) else {
            return Ok(None);
        };
        let common =
            Vec::from_iter(recorded.iter().zip(imaged).map(|(recorded, imaged)| smoothed(recorded, imaged, beam)));
        let fit = |bands: &[usize]| {
            let input = |band: &usize| {
                let (image, noise) = &common[*band];
                IndexInput {
                    frequency: plan.bands[*band].frequency,
                    image,
                    noise: *noise,
                    threshold: plan.threshold(image.peak(), *noise),
                }
            };
            let relative_noise = |map: usize, pixel: usize| recorded[bands[map]].primary_beam.values[pixel].recip();
            IndexMaps::new(&Vec::from_iter(bands.iter().map(input)), plan.settings.calibration_error, relative_noise)
        };
        let pair_maps = plan.index_pairs.iter().map(|pair| fit(&pair.maps)).collect();
        Ok(Some(Self { beam, inner_cut, maps: fit(&Vec::from_iter(0..recorded.len())), pair_maps }))
    }
}
