//! A mock made to match a real image.

use super::Comparison;
use crate::base::error::Result;
use crate::base::log::Log;
use crate::base::numerals::rounded;
use crate::base::ranks::Ranks;
use crate::base::settings::List;
use crate::base::units::{ARCSEC, Angle, FluxDensity, Frequency, JANSKY};
use crate::formats::{Axis, Colours, Figure, FitsHeader, Map, Panel, Picture, Scale, SpectralAxis};
use crate::imaging::Image;
use crate::observe::{MatchedGrid, Model, ObservationSettings, Plan, RadioMaps, Sky, Source};
use crate::observed::RadioImage;
use serde::Serialize;
use std::borrow::Cow;

/// Pixels count as emission above this many times the noise.
const DETECTION: f64 = 3.0;

/// A mock and a real image on the same grid, at the same beam, frequency and noise.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ImageComparison {
    /// The image's frequency.
    pub frequency_hz: f64,
    /// Its beam's major and minor axes in arcseconds, and its position angle in degrees.
    pub beam: [f64; 3],
    /// The beam's area in pixels.
    pub pixels_per_beam: f64,
    /// The image's noise, from the median absolute deviation of its pixels.
    pub noise_jy_beam: f64,
    /// The image's flux density in the pixels above three times the noise.
    pub observed_flux_jy: f64,
    /// The same for the mock.
    pub mock_flux_jy: f64,
    /// The mock's flux density on this grid, before beam and noise.
    pub mock_model_flux_jy: f64,
}

impl std::fmt::Display for ImageComparison {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let [major, minor, angle] = self.beam;
        let milli = |jansky: f64| rounded(jansky * 1e3, 4);
        writeln!(
            formatter,
            "{} MHz, beam {major:.2}″ × {minor:.2}″ at {angle:.1}° ({:.4} pixels), noise {} mJy/beam",
            rounded(self.frequency_hz / 1e6, 6),
            self.pixels_per_beam,
            milli(self.noise_jy_beam)
        )?;
        writeln!(
            formatter,
            "flux above 3σ: observed {} mJy, mock {} mJy",
            milli(self.observed_flux_jy),
            milli(self.mock_flux_jy)
        )?;
        write!(formatter, "mock before beam and noise: {} mJy", milli(self.mock_model_flux_jy))
    }
}

/// The mock's own settings, with the image's frequency, beam and noise, and nothing but that one map.
fn settings_for(real: &RadioImage, own: &ObservationSettings) -> ObservationSettings {
    let usual = ObservationSettings::default();
    let single = |radians: f64| List(vec![Angle::from_cgs(radians)]);
    ObservationSettings {
        frequencies: Some(List(vec![Frequency::from_cgs(real.frequency)])),
        beam: single(real.beam.major),
        beam_minor: single(real.beam.minor),
        beam_angle: single(real.beam.angle),
        noise: List(vec![FluxDensity::from_cgs(real.noise * JANSKY)]),
        spectrum_frequencies: List::default(),
        shortest_baseline: List(own.shortest_baseline.first().into_iter().copied().collect()),
        width: None,
        pixels: None,
        pixel_size: None,
        instrument: usual.instrument,
        polarisation: usual.polarisation,
        regions: usual.regions,
        compare: None,
        maps: usual.maps,
        mach_contours: usual.mach_contours,
        ..own.clone()
    }
}

/// Observes `source` again, as `settings` say, but as the `real` image was taken.
pub(super) fn compare(
    real: &RadioImage,
    label: &str,
    source: &Source,
    settings: &ObservationSettings,
    log: &Log,
) -> Result<Comparison<ImageComparison>> {
    let RadioImage { image, grid, beam, frequency, noise } = real;
    let settings = settings_for(real, settings);
    let mut plan = Plan::new(&settings, source.snapshot.redshift, &Log::new(true))?;
    plan.matched = Some(MatchedGrid { grid: *grid, shape: image.shape() });
    let model = Model::new(&plan, &source.snapshot, log)?;
    let sky = Sky::new(&plan, &model, source, Ranks::ALONE, log)?;
    let radio = RadioMaps::new(&plan, &sky, log)?;
    let mock = radio.bands[0].image().zip(image, |mock, real| if real.is_finite() { mock } else { f64::NAN });

    let pixels_per_beam = beam.solid_angle() / grid.pixel.powi(2);
    let flux = |image: &Image| {
        image.finite().filter(|value| *value > DETECTION * noise).fold(0.0, |sum, value| sum + value) / pixels_per_beam
    };
    let results = ImageComparison {
        frequency_hz: *frequency,
        beam: [beam.major / ARCSEC, beam.minor / ARCSEC, beam.angle.to_degrees()],
        pixels_per_beam,
        noise_jy_beam: *noise,
        observed_flux_jy: flux(image),
        mock_flux_jy: flux(&mock),
        mock_model_flux_jy: sky.intensity[0].sum(),
    };
    if results.mock_flux_jy > 1.5 * results.mock_model_flux_jy {
        log.warn("the mock's flux above 3σ is mostly noise; go by its flux before beam and noise");
    }
    if let Some(length) = settings.shortest_baseline.first() {
        log.warn(format!("the mock keeps its shortest baseline of {length}"));
    }
    let header = FitsHeader::default()
        .on_sky(grid)
        .spectral(SpectralAxis { frequencies: &[*frequency], stokes: 1 })
        .beam(Some(*beam))
        .text("BUNIT", "Jy/beam", "")
        .text("OBJECT", &settings.name, "")
        .integer("RRFORMAT", 1, "")
        .number("NOISE", *noise, "[Jy/beam] rms that was added");
    Ok(Comparison {
        label: label.to_owned(),
        figure: side_by_side(real, label, &mock, &results),
        map: Some(Map::new("mock", "Jy/beam", header, vec![Cow::Owned(mock)])),
        table: None,
        results,
        warnings: log.warnings(),
    })
}

fn side_by_side(real: &RadioImage, label: &str, mock: &Image, results: &ImageComparison) -> Figure {
    let peak = real.image.peak().max(mock.peak());
    let scale = if peak > 30.0 * real.noise {
        Scale::Log(1e3 * real.noise.max(1e-4 * peak), 1e3 * peak)
    } else {
        Scale::Linear(-2e3 * real.noise, 1e3 * peak)
    };
    let axis = |label: &str, pixels: usize| {
        let half_arcmin = 30.0 * pixels as f64 * real.grid.pixel.to_degrees();
        Axis::linear(label).between(-half_arcmin, half_arcmin)
    };
    let panel = |name: &str, image: &Image, flux: f64| {
        let title = format!("{name}: {} mJy above 3σ", rounded(flux * 1e3, 3));
        let picture =
            Picture { image: image.map(|value| value * 1e3), scale, colours: Colours::Heat, label: "mJy/beam".into() };
        Panel {
            picture: Some(picture),
            ..Panel::new(&title, axis("west [arcmin]", image.columns), axis("north [arcmin]", image.rows))
        }
    };
    Figure::new(2, [panel(label, &real.image, results.observed_flux_jy), panel("mock", mock, results.mock_flux_jy)])
}
