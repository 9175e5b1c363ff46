//! A mock observed again, as one real image was taken.

use crate::base::error::Result;
use crate::base::keys::List;
use crate::base::log::Log;
use crate::base::ranks::Ranks;
use crate::base::units::{Frequency, LIGHT_SPEED};
use crate::formats::{FitsHeader, SpectralAxis};
use crate::imaging::{Image, Telescope};
use crate::observe::{EmissionModel, GivenGrid, ObservationSettings, Plan, Sky, Source};
use crate::observed::{ModelGrid, RadioImage, RegionSet};
use crate::products::AgainstImage;

pub(crate) struct Reobserved {
    pub real: RadioImage,
    pub model_grid: ModelGrid,
    pub region_set: RegionSet,
    /// The source's angular diameter distance in cm.
    pub distance: f64,
    /// On the image's grid and at its beam, in Jy/beam, and blank where it is.
    pub model: Image,
    /// The same with noise like the image's.
    pub noisy: Image,
    /// In Jy, within the image and before its beam.
    pub sky_flux: f64,
    /// The factor by which the simulation's resolution may have changed that.
    pub uncertainty: Option<f64>,
}

/// The mock's own view and emission at one `frequency`, with nothing but that one map and the fluxes at some `others`.
pub(crate) fn plan_at(frequency: f64, others: &[f64], own: &ObservationSettings, source: &Source) -> Result<Plan> {
    let usual = ObservationSettings::default();
    let settings = ObservationSettings {
        frequencies: Some(List(vec![Frequency::from_cgs(frequency)])),
        spectrum_frequencies: List(others.iter().copied().map(Frequency::from_cgs).collect()),
        shortest_baseline: List(own.shortest_baseline.first().into_iter().copied().collect()),
        instrument: usual.instrument,
        interferometer: usual.interferometer,
        beam: usual.beam,
        beam_minor: usual.beam_minor,
        beam_angle: usual.beam_angle,
        noise: usual.noise,
        polarisation: usual.polarisation,
        regions: usual.regions,
        compare: None,
        wsclean: None,
        maps: usual.maps,
        gamma_rays: usual.gamma_rays,
        gamma_ray_limit: None,
        inverse_compton: usual.inverse_compton,
        mach_contours: usual.mach_contours,
        gas_fronts: usual.gas_fronts,
        xray_band: usual.xray_band,
        index_pairs: usual.index_pairs,
        ..own.clone()
    };
    Plan::new(&settings, source.snapshot.redshift, &Log::new(true))
}

impl Reobserved {
    /// `plan` is at the image's frequency.
    pub(crate) fn new(
        real: RadioImage,
        model_grid: ModelGrid,
        region_set: RegionSet,
        mut plan: Plan,
        source: &Source,
        log: &Log,
    ) -> Result<Self> {
        let ModelGrid { grid, shape, beam, .. } = model_grid;
        plan.given_grid = Some(GivenGrid { grid, shape });
        let emission = EmissionModel::new(&plan, &source.snapshot, log)?;
        let sky = Sky::new(&plan, &emission, source, Ranks::ALONE, log)?;
        sky.warn_of_limits(&plan, &emission, &source.snapshot, log);
        let uncertainty = sky.shocks.uncertainty(plan.row_of(&plan.bands[0]));
        let sky = &sky.intensity[0];
        let telescope = Telescope {
            pixel: grid.pixel(),
            beam: Some(beam),
            noise: real.noise.rms,
            shortest_baseline: plan.bands[0].shortest_baseline * real.frequency / LIGHT_SPEED,
            seed: plan.settings.seed.map_or(1, |seed| seed.0 as u64),
            stream: 4 * real.frequency.round() as u64,
        };
        let is_in_image = |at| grid.direction(at).is_some_and(|direction| real.holds(direction));
        let model = real.show(&Telescope { noise: 0.0, ..telescope }.observe(sky), &model_grid);
        let mut noisy = real.show(&telescope.observe(sky), &model_grid);
        for (pixel, (noisy, model)) in noisy.values.iter_mut().zip(&model.values).enumerate() {
            *noisy = model + (*noisy - model) * real.noise.relative_at(pixel);
        }
        Ok(Self {
            model,
            noisy,
            sky_flux: sky
                .pixels()
                .filter(|(at, flux)| *flux != 0.0 && is_in_image(*at))
                .fold(0.0, |sum, (_, flux)| sum + flux),
            uncertainty,
            distance: plan.distance().unwrap_or(1.0),
            real,
            model_grid,
            region_set,
        })
    }

    /// Of a map in Jy/beam on the image's grid.
    pub(crate) fn header(&self) -> FitsHeader {
        FitsHeader::default()
            .on_sky(&self.real.grid)
            .spectral(SpectralAxis { frequencies: &[self.real.frequency], stokes: 1 })
            .beam(Some(self.real.beam))
            .text("BUNIT", "Jy/beam", "")
    }

    /// The image less the model.
    pub(crate) fn residual(&self) -> Image {
        self.real.image.zip(&self.model, |data, model| data - model)
    }

    pub(crate) fn pictures(&self) -> AgainstImage<'_> {
        AgainstImage {
            real: &self.real,
            model_grid: &self.model_grid,
            region_set: &self.region_set,
            distance: self.distance,
        }
    }
}

/// Each with what the names of its files end in.
pub(crate) fn with_suffixes(all: &[Reobserved]) -> impl Iterator<Item = (&Reobserved, String)> {
    all.iter().zip((0..).map(suffix))
}

pub(super) fn suffix(index: usize) -> String {
    if index == 0 { String::new() } else { format!("_image{}", index + 1) }
}

/// Names all the images.
pub(crate) fn joint_label(all: &[Reobserved]) -> String {
    all.iter().map(|reobserved| reobserved.real.label.as_str()).collect::<Vec<_>>().join(" and ")
}

/// The faintest value that counts in a model with this `peak`: the image's own `floor`, or, if the image would hardly
/// show the model, a tenth of its peak.
pub(super) fn model_floor(peak: f64, floor: f64) -> f64 {
    if peak > 2.0 * floor { floor } else { 0.1 * peak }
}
