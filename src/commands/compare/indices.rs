//! Spectral indices from several real images, and from the mock in the same way.

use super::matched::{DETECTION, Matched, model_floor};
use super::results::{ImageComparison, IndexComparison};
use crate::base::log::Log;
use crate::base::math::quantile;
use crate::base::numerals::rounded;
use crate::base::units::ARCSEC;
use crate::formats::{Figure, FitsHeader, Map};
use crate::imaging::{Beam, FluxPoint, Image, IndexInput, IndexMaps, PowerLawFit};
use crate::observe::ObservationSettings;
use crate::observed::Region;
use std::borrow::Cow;

/// On the first image's grid.
pub(super) struct Indices {
    /// One that all images can be smoothed to. Its angle counts as the placements' do.
    beam: Beam,
    frequencies: [f64; 2],
    observed: IndexMaps,
    mock: Image,
}

/// One image and its mock, at the common beam and on the first image's grid.
struct Band {
    frequency: f64,
    data: Image,
    model: Image,
    noise: f64,
}

impl Indices {
    /// `None` unless the images differ in frequency.
    pub(super) fn new(all: &[Matched], settings: &ObservationSettings, log: &Log) -> Option<Self> {
        let frequencies = || all.iter().map(|matched| matched.real.frequency);
        let frequencies = [frequencies().reduce(f64::min)?, frequencies().reduce(f64::max)?];
        if frequencies[1] < 1.001 * frequencies[0] {
            log.warn_all(&(all.len() > 1).then(|| "the images have one frequency, so there is no index map".into()));
            return None;
        }
        let beam = Beam::common(&all.iter().map(|matched| matched.placement.beam).collect::<Vec<_>>())?;
        let first = &all[0].real;
        let band = |Matched { real, placement, drawing, model, .. }: &Matched| {
            let [data, model] =
                [&real.image, model].map(|map| real.smooth(&drawing.without_exclusions(map), placement, beam));
            let noise = real.noise_after(&data, beam);
            let [data, model] = [data, model].map(|map| real.grid.regrid(&map, &first.grid, first.image.shape()));
            Band { frequency: real.frequency, data, model, noise }
        };
        let bands: Vec<Band> = all.iter().map(band).collect();
        let fit = |of: fn(&Band) -> &Image, floor: fn(f64, f64) -> f64| {
            let inputs = bands.iter().map(|band| {
                let Band { frequency, noise, .. } = *band;
                let image = of(band);
                let least =
                    if noise > 0.0 { settings.index_threshold * noise } else { image.peak() / settings.dynamic_range };
                IndexInput { frequency, image, noise, threshold: floor(image.peak(), least) }
            });
            IndexMaps::new(&inputs.collect::<Vec<_>>(), settings.calibration_error)
        };
        let observed = fit(|band| &band.data, |_, floor| floor);
        if observed.index.finite().next().is_none() {
            log.warn("no pixel is detected in all images, so the observed index map is blank; check that they overlap");
        }
        Some(Self { beam, frequencies, observed, mock: fit(|band| &band.model, model_floor).index })
    }

    pub(super) fn summary(&self, first: &Matched) -> IndexComparison {
        let median = |map: &Image| {
            let values: Vec<f64> = match &first.drawing.regions[..] {
                [] => map.values.clone(),
                regions => regions.iter().flat_map(Region::pixels).map(|index| map.values[index]).collect(),
            };
            Some(quantile(values.into_iter().filter(|index| index.is_finite()), 0.5)).filter(|index| index.is_finite())
        };
        IndexComparison {
            beam_arcsec: [self.beam.major / ARCSEC, self.beam.minor / ARCSEC],
            observed_median_index: median(&self.observed.index),
            mock_median_index: median(&self.mock),
        }
    }

    pub(super) fn figure(&self, first: &Matched, range: Option<[f64; 2]>) -> Figure {
        let [low, high] = self.frequencies.map(|frequency| rounded(frequency / 1e6, 6));
        let title = format!("Observed index, {low} to {high} MHz");
        first.pictures().indices([(&title, &self.observed.index), ("Mock", &self.mock)], self.beam, range)
    }

    pub(super) fn maps(self, Matched { real, placement, .. }: &Matched) -> Vec<Map<'static>> {
        let header = FitsHeader::default()
            .on_sky(&real.grid)
            .beam(Some(Beam { angle: self.beam.angle + real.beam.angle - placement.beam.angle, ..self.beam }))
            .text("BUNIT", "", "")
            .integer("RRFORMAT", 1, "")
            .number("FREQLOW", self.frequencies[0], "[Hz]")
            .number("FREQHIGH", self.frequencies[1], "[Hz]")
            .comment("S is proportional to frequency^index. NaN where a map is too faint.");
        let maps = [
            ("observed", Some(self.observed.index)),
            ("observed_error", self.observed.error),
            ("mock", Some(self.mock)),
        ];
        let map = |(kind, image): (&str, Option<Image>)| {
            Some(Map::new(&format!("spectral_index_{kind}"), "", header.clone(), vec![Cow::Owned(image?)]))
        };
        maps.into_iter().filter_map(map).collect()
    }
}

/// Gives each region of the first image its index, from its flux in each image at that image's own beam.
pub(super) fn fit_regions(all: &mut [ImageComparison]) {
    for number in 0..all[0].regions.len() {
        let regions = || all.iter().map(|image| (image.frequency_hz, &image.regions[number]));
        let observed = || {
            regions().map(|(frequency, region)| FluxPoint {
                frequency,
                flux: region.observed_flux_jy,
                error: region.observed_error_jy,
            })
        };
        let is_detected = observed().all(|point| point.flux > DETECTION * point.error);
        let observed_index = PowerLawFit::of(observed()).filter(|_| is_detected);
        let mock = regions().map(|(frequency, region)| FluxPoint { frequency, flux: region.mock_flux_jy, error: 0.0 });
        let mock_index = PowerLawFit::of(mock).map(|fit| fit.index);
        all[0].regions[number].observed_index = observed_index;
        all[0].regions[number].mock_index = mock_index;
    }
}
