//! One frequency's sky, as its array records it.

use crate::base::error::Result;
use crate::base::log::Log;
use crate::base::units::JANSKY;
use crate::imaging::{Image, flux_at};
use crate::interferometry::{
    Confusion, Gridder, Intensity, MapGrid, PointSource, Sampling, StokesParameter, Uvfits, Variance, add_points,
    phasor, sky_axes,
};
use crate::observe::plan::{ArrayPlan, Band, Noise, Plan, primary_beam_at};
use crate::observe::sky::Sky;
use glam::{DMat3, DVec2, DVec3};
use rustfft::num_complex::Complex32;

/// A compact source is left out where the primary beam's response is lower.
const LEAST_RESPONSE: f64 = 1e-6;
/// Of the random numbers. Each frequency has 16 streams after it, and no map's noise has one so high.
const FIRST_STREAM: u64 = 1 << 62;

pub(super) struct Recorded<'a> {
    pub band: &'a Band,
    pub array: &'a ArrayPlan,
    pub file: Uvfits,
    pub sampling: Sampling,
    /// In Jy/pixel. With polarisation it is Stokes I.
    pub sky: &'a Image,
    pub primary_beam: Image,
    pub confusion: Option<Confusion>,
    /// Stokes I about the map's centre, as it would be at the band's own frequency.
    pub data: Vec<Intensity>,
    /// The same of the mock alone, without noise.
    pub of_mock: Vec<Complex32>,
    /// Whether the data hold more than the mock and noise.
    pub has_other_sources: bool,
}

/// Where a map lies in the field of the antennas.
struct Field {
    grid: MapGrid,
    /// Those of l, m and n, in J2000.
    axes: DMat3,
    /// Where the antennas point, along those axes.
    pointing: DVec3,
    primary_beam: Option<f64>,
}

impl Field {
    fn response(&self, cosines: DVec3) -> f64 {
        primary_beam_at(self.primary_beam, 2.0 * (0.5 * cosines.distance(self.pointing)).min(1.0).asin())
    }

    fn primary_beam_map(&self) -> Image {
        let blank = Image::zeros([self.grid.side; 2]);
        Image { values: blank.pixels().map(|(place, _)| self.response(self.grid.cosines(place))).collect(), ..blank }
    }

    /// Those of the catalogue that the antennas see.
    fn point_sources(&self, plan: &Plan, array: &ArrayPlan, log: &Log) -> Vec<PointSource> {
        let mut seen = Vec::new();
        let mut off_the_map = 0;
        for source in &plan.compact_sources {
            let cosines = self.axes.transpose() * source.direction;
            let response = self.response(cosines);
            if cosines.z > 0.0 && response > LEAST_RESPONSE {
                let pivot = source.frequency.unwrap_or(plan.bands[0].frequency);
                let flux = |frequency: f64| response * source.flux * (frequency / pivot).powf(source.index);
                let fluxes = array.channels.iter().map(|channel| flux(channel.frequency)).collect();
                seen.push(PointSource { place: cosines - DVec3::Z, fluxes });
                off_the_map +=
                    usize::from(cosines.truncate().abs().max_element() > 0.5 * self.grid.side as f64 * self.grid.pixel);
            }
        }
        if seen.is_empty() && !plan.compact_sources.is_empty() {
            log.warn(format!(
                "none of the `sources` lies in the primary beam of {}; check their places, and `ra` and `dec`",
                array.name
            ));
        } else if off_the_map > 0 {
            log.warn(format!("{off_the_map} of the `sources` lie off the map, so their sidelobes stay in the images; a larger `width` cleans them"));
        }
        seen
    }
}

/// The flux of the whole view in each channel, over that at the band's own frequency.
fn spectrum_across(plan: &Plan, sky: &Sky, band: &Band, array: &ArrayPlan) -> Vec<f32> {
    let spectrum = Vec::from_iter(plan.frequencies.iter().copied().zip(sky.totals.spectrum.iter().copied()));
    let own = sky.totals.spectrum[plan.row_of(band)];
    let factor =
        |frequency: f64| flux_at(&spectrum, frequency).filter(|_| own > 0.0).map_or(1.0, |flux| (flux / own).max(1e-6));
    array.channels.iter().map(|channel| factor(channel.frequency) as f32).collect()
}

impl<'a> Recorded<'a> {
    pub(super) fn new(plan: &'a Plan, whole_sky: &'a Sky, index: usize, grid: MapGrid, log: &Log) -> Result<Self> {
        let (band, array) = (&plan.bands[index], &plan.arrays[index]);
        let mut file = array.record(plan)?;
        let done = if array.noise == Noise::OfData { "added a mock to the data" } else { "made these visibilities" };
        file.note(&format!("radiorelic {} {done}", env!("CARGO_PKG_VERSION")));
        let visibilities = &mut file.visibilities;
        let place = DVec2::new(plan.settings.ra.0, plan.settings.dec.0).map(f64::to_radians);
        let axes = sky_axes(place.x, place.y);
        let onto_map = axes.transpose() * visibilities.setup.axes;
        let field = Field { grid, axes, pointing: onto_map.z_axis, primary_beam: array.primary_beam };
        let uvw = Vec::from_iter(visibilities.uvw().map(|baseline| onto_map * baseline));
        let gridder = Gridder::new(grid, &uvw);
        // The file's phase centre need not be the map's.
        let phase = |number: usize| phasor(uvw[number].dot(DVec3::Z - field.pointing));
        let spectrum = spectrum_across(plan, whole_sky, band, array);
        let factor = |number: usize| spectrum[number % spectrum.len()];

        let primary_beam = field.primary_beam_map();
        let predict = |map: &Image| {
            log.check_stop().map(|()| gridder.predict(&map.zip(&primary_beam, |flux, response| flux * response)))
        };
        let stokes = whole_sky.stokes.get(index);
        let sky = stokes.map_or(&whole_sky.intensity[index], |stokes| &stokes.i);
        let of_mock = predict(sky)?;
        visibilities.add(StokesParameter::I, &|number| of_mock[number] * phase(number) * factor(number));
        for (parameter, map) in
            stokes.iter().flat_map(|stokes| [(StokesParameter::Q, &stokes.q), (StokesParameter::U, &stokes.u)])
        {
            let values = predict(map)?;
            visibilities.add(parameter, &|number| values[number] * phase(number) * factor(number));
        }

        let confusion = plan.settings.interferometer.confusion.map(|flux| Confusion { brightest: flux.cgs() / JANSKY });
        if let Some(confusion) = confusion {
            let values = predict(&confusion.map(band.frequency, grid, plan.seed()))?;
            let factors = Vec::from_iter(
                array.channels.iter().map(|channel| Confusion::factor(channel.frequency, band.frequency) as f32),
            );
            visibilities
                .add(StokesParameter::I, &|number| values[number] * phase(number) * factors[number % factors.len()]);
        }
        let sources = field.point_sources(plan, array, log);
        if !sources.is_empty() {
            let mut values = vec![Complex32::ZERO; uvw.len()];
            sources.chunks(32).try_for_each(|some| log.check_stop().map(|()| add_points(some, &uvw, &mut values)))?;
            visibilities.add(StokesParameter::I, &|number| values[number] * phase(number));
        }
        let variance = array.noise.sefd().map_or(Variance::InverseOfWeight, Variance::Sefd);
        if array.noise.is_added() {
            visibilities.add_noise(variance, plan.seed(), FIRST_STREAM + 16 * band.frequency.round() as u64);
        }

        // Each channel keeps its share of the dirty image, and the dirty beam becomes that of the mock's spectrum.
        let at_band = |number: usize| {
            let (Intensity { value, weight, variance }, factor) =
                (visibilities.intensity(number, variance), factor(number));
            Intensity {
                value: value * phase(number).conj() / factor,
                weight: weight * factor,
                variance: variance / (factor * factor),
            }
        };
        let data = (0..uvw.len()).map(at_band).collect();
        let has_other_sources = array.noise == Noise::OfData || confusion.is_some() || !sources.is_empty();
        Ok(Self {
            band,
            array,
            file,
            sampling: Sampling { uvw, gridder },
            sky,
            primary_beam,
            confusion,
            data,
            of_mock,
            has_other_sources,
        })
    }

    pub(super) fn values(&self) -> Vec<Complex32> {
        self.data.iter().map(|each| each.value).collect()
    }
}
