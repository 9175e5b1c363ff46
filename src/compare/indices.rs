//! Spectral indices from several real images, and from the mock in the same way.

use super::reobserved::{Reobserved, model_floor};
use super::results::{IndexComparison, RegionComparison};
use crate::base::log::Log;
use crate::base::math::quantile;
use crate::base::numerals::rounded;
use crate::base::units::ARCSEC;
use crate::formats::{FitsHeader, Map, Table};
use crate::imaging::{Beam, FluxPoint, Image, IndexInput, IndexMaps, IndexPair, PowerLawFit};
use crate::observe::ObservationSettings;
use crate::observed::{DETECTION, RadioImage, Region};
use crate::products::{ColourColour, NamedFigure};
use std::borrow::Cow;

/// On the first image's grid.
pub(super) struct Indices {
    /// One that all images can be smoothed to. Its angle counts as the model grids' do.
    beam: Beam,
    /// From all images, and then from each chosen pair.
    fits: Vec<IndexFit>,
}

struct IndexFit {
    /// Ends the names of its files.
    suffix: String,
    frequencies: [f64; 2],
    observed: IndexMaps,
    mock: Image,
}

/// One image and its mock, at the common beam and on the first image's grid.
struct SmoothedBand {
    frequency: f64,
    data: Image,
    model: Image,
    /// At the relic, and the factor on that in each pixel.
    noise: f64,
    relative_noise: Image,
}

impl Indices {
    /// `None` unless the images differ in frequency.
    pub(super) fn new(
        all: &[Reobserved],
        pairs: &[IndexPair],
        settings: &ObservationSettings,
        log: &Log,
    ) -> Option<Self> {
        let frequencies = || all.iter().map(|reobserved| reobserved.real.frequency);
        let frequencies = [frequencies().reduce(f64::min)?, frequencies().reduce(f64::max)?];
        if frequencies[1] < 1.001 * frequencies[0] {
            log.warn_all(&(all.len() > 1).then(|| "the images have one frequency, so there is no index map".into()));
            return None;
        }
        let beam = Beam::common(&all.iter().map(|reobserved| reobserved.model_grid.beam).collect::<Vec<_>>())?;
        let first = &all[0].real;
        let band = |Reobserved { real, model_grid, region_set, model, .. }: &Reobserved| {
            let [data, model] =
                [&real.image, model].map(|map| real.smooth(&region_set.without_exclusions(map), model_grid, beam));
            let noise = real.noise_after(&data, model_grid, beam);
            let [data, model] = [data, model].map(|map| real.grid.regrid(&map, &first.grid, first.image.shape()));
            let relative_noise =
                |pixel: usize| pixel_in(real, first, pixel).map_or(1.0, |own| real.noise.relative_at(own));
            let relative_noise = Image { values: (0..data.values.len()).map(relative_noise).collect(), ..data };
            SmoothedBand { frequency: real.frequency, data, model, noise, relative_noise }
        };
        let bands: Vec<SmoothedBand> = all.iter().map(band).collect();
        let fit = |bands: &[&SmoothedBand], of: fn(&SmoothedBand) -> &Image, floor: fn(f64, f64) -> f64| {
            let inputs = bands.iter().map(|band| {
                let SmoothedBand { frequency, noise, .. } = **band;
                let image = of(band);
                let least =
                    if noise > 0.0 { settings.index_threshold * noise } else { image.peak() / settings.dynamic_range };
                IndexInput { frequency, image, noise, threshold: floor(image.peak(), least) }
            });
            let relative_noise = |band: usize, pixel: usize| bands[band].relative_noise.values[pixel];
            IndexMaps::new(&inputs.collect::<Vec<_>>(), settings.calibration_error, relative_noise)
        };
        let both = |suffix: String, frequencies: [f64; 2], bands: &[&SmoothedBand]| IndexFit {
            suffix,
            frequencies,
            observed: fit(bands, |band| &band.data, |_, floor| floor),
            mock: fit(bands, |band| &band.model, model_floor).index,
        };
        let mut fits = vec![both(String::new(), frequencies, &Vec::from_iter(&bands))];
        fits.extend(
            pairs
                .iter()
                .map(|pair| both(format!("_{}", pair.label()), pair.frequencies, &pair.maps.map(|map| &bands[map]))),
        );
        if fits[0].observed.index.finite().next().is_none() {
            log.warn("no pixel is detected in all images, so the observed index map is blank; check that they overlap");
        }
        Some(Self { beam, fits })
    }

    pub(super) fn summary(&self, first: &Reobserved) -> IndexComparison {
        let median = |map: &Image| {
            let values: Vec<f64> = match &first.region_set.regions[..] {
                [] => map.values.clone(),
                regions => regions.iter().flat_map(Region::pixels).map(|index| map.values[index]).collect(),
            };
            Some(quantile(values.into_iter().filter(|index| index.is_finite()), 0.5)).filter(|index| index.is_finite())
        };
        IndexComparison {
            beam_arcsec: [self.beam.major / ARCSEC, self.beam.minor / ARCSEC],
            observed_median_index: median(&self.fits[0].observed.index),
            mock_median_index: median(&self.fits[0].mock),
        }
    }

    pub(super) fn figures(&self, first: &Reobserved, range: Option<[f64; 2]>) -> impl Iterator<Item = NamedFigure> {
        self.fits.iter().map(move |fit| {
            let [low, high] = fit.frequencies.map(|frequency| rounded(frequency / 1e6, 6));
            let title = format!("Observed index, {low} to {high} MHz");
            let figure =
                first.pictures().indices([(&title, &fit.observed.index), ("Mock", &fit.mock)], self.beam, range);
            NamedFigure::new(&format!("spectral_index{}", fit.suffix), figure)
        })
    }

    /// Of the first two of its `pairs`, within the regions if there are any. The tables are the observed one and the mock's.
    pub(super) fn colour_colour(&self, pairs: &[IndexPair], first: &Reobserved) -> Option<(NamedFigure, [Table; 2])> {
        let (pairs, fits) = (*pairs.first_chunk()?, self.fits[1..].first_chunk::<2>()?);
        let within_regions = |map: &Image| {
            let regions = &first.region_set.regions;
            let mut kept = if regions.is_empty() { map.clone() } else { map.map(|_| f64::NAN) };
            regions.iter().flat_map(Region::pixels).for_each(|pixel| kept.values[pixel] = map.values[pixel]);
            kept
        };
        let observed = fits.each_ref().map(|fit| within_regions(&fit.observed.index));
        let mock = fits.each_ref().map(|fit| within_regions(&fit.mock));
        let sets = [("observed", observed), ("mock", mock)].map(|(label, maps)| ColourColour { label, pairs, maps });
        let figure = NamedFigure::new(ColourColour::NAME, sets[0].panel("Colour–colour diagram", &sets[1..]));
        Some((figure, sets.each_ref().map(|set| set.table(&format!("{}_{}", ColourColour::NAME, set.label)))))
    }

    pub(super) fn maps(self, Reobserved { real, model_grid, .. }: &Reobserved) -> Vec<Map<'static>> {
        let of_fit = |IndexFit { suffix, frequencies, observed, mock }: IndexFit| {
            let header = FitsHeader::default()
                .on_sky(&real.grid)
                .beam(Some(real.as_stated(self.beam, model_grid)))
                .text("BUNIT", "", "")
                .integer("RRFORMAT", 1, "")
                .number("FREQLOW", frequencies[0], "[Hz]")
                .number("FREQHIGH", frequencies[1], "[Hz]")
                .comment("S is proportional to frequency^index. NaN where a map is too faint.");
            let maps = [("observed", Some(observed.index)), ("observed_error", observed.error), ("mock", Some(mock))];
            let map = move |(kind, image): (&str, Option<Image>)| {
                Some(Map::new(&format!("spectral_index_{kind}{suffix}"), "", header.clone(), vec![Cow::Owned(image?)]))
            };
            maps.into_iter().filter_map(map)
        };
        self.fits.into_iter().flat_map(of_fit).collect()
    }
}

/// The pixel of the image `real` that shows the same place as this `pixel` of an `other`.
fn pixel_in(real: &RadioImage, other: &RadioImage, pixel: usize) -> Option<usize> {
    let at = real.grid.locate(other.grid.direction(other.image.centre_of(pixel))?)?;
    let is_inside = at.min_element() >= 0.0 && at.x < real.image.columns as f64 && at.y < real.image.rows as f64;
    is_inside.then(|| at.y as usize * real.image.columns + at.x as usize)
}

/// Gives each region its index, from its flux in each image at that image's own beam. Only the part of the sky that all
/// images show is summed.
pub(super) fn fit_regions(all: &[Reobserved], results: &mut [RegionComparison], calibration_error: f64, log: &Log) {
    // Exclusions that are the same in all images have cut into the regions already.
    let shown = all.iter().map(|Reobserved { real, region_set, .. }| match region_set.depends_on_plane {
        true => Cow::Owned(region_set.without_exclusions(&real.image)),
        false => Cow::Borrowed(&real.image),
    });
    let shown: Vec<Cow<Image>> = shown.collect();
    if all.iter().any(|reobserved| reobserved.region_set.regions.len() != results.len()) {
        return log.warn("some regions are skipped in only some of the images, so no region has an index");
    }
    for (number, result) in results.iter_mut().enumerate() {
        let fluxes = |Reobserved { real, region_set, model, .. }: &Reobserved| {
            let is_in_all = |pixel: &usize| {
                let has_data = |(other, shown): (&Reobserved, &Cow<Image>)| {
                    pixel_in(&other.real, real, *pixel).is_some_and(|own| shown.values[own].is_finite())
                };
                all.iter().zip(&shown).all(has_data)
            };
            let own = region_set.regions[number].pixels_with_data(&real.image);
            let pixels: Vec<usize> = own.clone().filter(is_in_all).collect();
            if pixels.len() < own.count() {
                log.warn(format!("the index of region {} is that of the part which all images show", result.name));
            }
            let [flux, mock] = [&real.image, model]
                .map(|map| pixels.iter().map(|pixel| map.values[*pixel]).sum::<f64>() / real.pixels_per_beam);
            let error = real.noise.flux_error(pixels.iter().copied()).hypot(calibration_error * flux);
            let frequency = real.frequency;
            (FluxPoint { frequency, flux, error }, FluxPoint { frequency, flux: mock, error: 0.0 })
        };
        let (observed, mock): (Vec<_>, Vec<_>) = all.iter().map(fluxes).unzip();
        let is_detected = observed.iter().all(|point| point.flux > DETECTION * point.error);
        result.observed_index = PowerLawFit::of(observed.into_iter()).filter(|_| is_detected);
        result.mock_index = PowerLawFit::of(mock.into_iter()).map(|fit| fit.index);
    }
}
