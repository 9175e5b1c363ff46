//! The numbers of a comparison with images.

use crate::base::numerals::{Uncertainty, rounded};
use crate::imaging::PowerLawFit;
use serde::Serialize;
use std::fmt;

/// A mock and a real image on the same grid, at the same beam, frequency and noise.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ImageComparison {
    /// The image's file.
    pub image: String,
    /// The image's frequency.
    pub frequency_hz: f64,
    /// Its beam's major and minor axes in arcseconds, and its position angle in degrees.
    pub beam: [f64; 3],
    /// The beam's area in pixels.
    pub pixels_per_beam: f64,
    /// The image's rms around the regions, or else around its clearest source.
    pub noise_jy_beam: f64,
    /// The image's flux density in the pixels above three times the noise where they lie.
    pub observed_flux_jy: f64,
    /// The same for the mock.
    pub mock_flux_jy: f64,
    /// The mock's flux density on this grid, before beam and noise.
    pub mock_model_flux_jy: f64,
    pub(crate) mock_uncertainty_factor: Option<f64>,
    /// The right ascension and the declination (J2000) at which the mock's centre was placed.
    pub mock_center_deg: [f64; 2],
    /// In the order in which they were given.
    pub regions: Vec<RegionComparison>,
    /// One for each region, or without regions one for the brightest patch of each map.
    pub(crate) relics: Vec<RelicComparison>,
    /// The guesses that were needed to read the image and its regions, and to place the mock.
    pub assumed: Vec<String>,
    /// The same comparison with each of the images after the first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub other_images: Vec<ImageComparison>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) index_maps: Option<IndexComparison>,
}

/// The flux density in one region, less what is excluded or blank.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct RegionComparison {
    /// Its label, or else its number.
    pub name: String,
    /// The plain sum of the image's pixels.
    pub observed_flux_jy: f64,
    /// From the noise there, with its correlation, and the calibration error.
    pub observed_error_jy: f64,
    /// The same sum of the mock, at the image's beam but without noise.
    pub mock_flux_jy: f64,
    /// The error that this flux would have in the image.
    pub mock_error_jy: f64,
    /// The area that was summed.
    pub beams: f64,
    /// Over all images, where each has a detection.
    pub(crate) observed_index: Option<PowerLawFit>,
    pub(crate) mock_index: Option<f64>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct RelicComparison {
    pub region: Option<String>,
    pub observed: Option<RelicShape>,
    pub mock: Option<RelicShape>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct RelicShape {
    pub length_kpc: f64,
    /// The profile's full width at half maximum, which includes the beam's.
    pub width_kpc: Option<f64>,
    pub curvature_radius_kpc: Option<f64>,
    /// Down to which the length is measured.
    pub level_jy_beam: f64,
}

/// The medians are over the pixels that have an index, within the regions if there are any.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct IndexComparison {
    pub beam_arcsec: [f64; 2],
    pub observed_median_index: Option<f64>,
    pub mock_median_index: Option<f64>,
}

impl fmt::Display for RelicShape {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{} kpc long", rounded(self.length_kpc, 3))?;
        self.width_kpc.iter().try_for_each(|width| write!(formatter, " and {} wide", rounded(*width, 3)))
    }
}

fn milli(jansky: f64, digits: usize) -> String {
    rounded(jansky * 1e3, digits)
}

fn or_none(value: Option<impl fmt::Display>) -> String {
    value.map_or("none".into(), |value| value.to_string())
}

fn index(value: Option<f64>) -> String {
    or_none(value.map(|value| format!("{value:.3}")))
}

impl fmt::Display for RegionComparison {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let flux = |flux: f64, error: f64| format!("{} ± {} mJy", milli(flux, 4), milli(error, 2));
        let observed = flux(self.observed_flux_jy, self.observed_error_jy);
        write!(
            formatter,
            "region {}: observed {observed}, mock {}",
            self.name,
            flux(self.mock_flux_jy, self.mock_error_jy)
        )?;
        self.observed_index.iter().try_for_each(|fit| {
            write!(
                formatter,
                "\n  index: observed {:.3} ± {:.3}, mock {}",
                fit.index,
                fit.error,
                index(self.mock_index)
            )
        })
    }
}

impl fmt::Display for ImageComparison {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let [major, minor, angle] = self.beam;
        writeln!(
            formatter,
            "{} MHz, beam {major:.2}″ × {minor:.2}″ at {angle:.1}° ({:.4} pixels), noise {} mJy/beam",
            rounded(self.frequency_hz / 1e6, 6),
            self.pixels_per_beam,
            milli(self.noise_jy_beam, 4)
        )?;
        let [observed, mock] = [self.observed_flux_jy, self.mock_flux_jy].map(|flux| milli(flux, 4));
        writeln!(formatter, "flux above 3σ: observed {observed} mJy, mock {mock} mJy")?;
        write!(
            formatter,
            "mock before beam and noise: {} mJy{}",
            milli(self.mock_model_flux_jy, 4),
            Uncertainty(self.mock_uncertainty_factor)
        )?;
        for (number, relic) in self.relics.iter().enumerate() {
            match self.regions.get(number) {
                Some(region) => write!(formatter, "\n{region}\n  relic")?,
                None => write!(formatter, "\nbrightest patch")?,
            }
            write!(
                formatter,
                ": observed {}, mock {}",
                or_none(relic.observed.as_ref()),
                or_none(relic.mock.as_ref())
            )?;
        }
        self.assumed.iter().try_for_each(|guess| write!(formatter, "\nassumed: {guess}"))?;
        self.other_images.iter().try_for_each(|other| write!(formatter, "\n\n{}: {other}", other.image))?;
        self.index_maps.iter().try_for_each(|maps| {
            let [observed, mock] = [maps.observed_median_index, maps.mock_median_index].map(index);
            write!(formatter, "\n\nmedian of the index maps: observed {observed}, mock {mock}")
        })
    }
}
