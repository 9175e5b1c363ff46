//! Stage 7: what an observer measures on the maps.

mod indices;
mod limits;
mod mach;
mod photons;
mod profile;
mod radio_halo;
mod regions;
mod relics;
mod summary;
mod tracers;
mod xray_jump;

pub use summary::ObservationSummary;

pub(crate) use profile::BrightnessProfile;
pub(crate) use regions::RegionFluxes;
pub(super) use relics::pixels_of_relics;
pub(crate) use tracers::TracerHistory;

use super::plan::{EmissionModel, FrontSource, Plan};
use super::sky::{Sky, ViewTotals};
use super::source::Source;
use super::telescope::{BandMaps, RadioMaps};
use crate::base::error::Result;
use crate::base::log::Log;
use crate::base::units::{ARCSEC, GYR, KPC, SOLAR_MASS};
use crate::imaging::{IndexMaps, View, flux_at};
use crate::observed::{Region, SpectrumComparison};
use crate::physics::emission::{Process, cooling_length};
use radio_halo::RadioHaloSummary;
use summary::{BandSummary, HaloSummary, RelicSummary, ScatterSummary, ShockSummary, ViewSummary};

pub(crate) struct Measurements {
    /// From two frequencies on.
    pub index_maps: Option<IndexMaps>,
    /// For each of the plan's pairs.
    pub pair_maps: Vec<IndexMaps>,
    /// The lowest frequency that the top of the momentum grid dims.
    pub too_faint_from: Option<f64>,
    /// The flux at each frequency of the plan's table.
    pub at_table: Vec<f64>,
    pub profile: Option<BrightnessProfile>,
    pub regions: Vec<RegionFluxes>,
    /// The shapes that are left out of those.
    pub exclusions: Vec<Region>,
    pub tracers: Vec<TracerHistory>,
    pub summary: ObservationSummary,
}

impl Measurements {
    /// `history` holds the snapshots through which tracers are followed.
    pub(super) fn new(
        plan: &Plan,
        model: &EmissionModel,
        source: &Source,
        sky: &Sky,
        radio: &RadioMaps,
        history: &[Source],
        log: &Log,
    ) -> Result<Self> {
        let snapshot = &*source.snapshot;
        let spectrum: Vec<(f64, f64)> =
            plan.frequencies.iter().copied().zip(sky.totals.spectrum.iter().copied()).collect();
        let table = plan.table.as_ref().filter(|_| plan.has_radio());
        let observed = table.iter().flat_map(|table| &table.measurements);
        let at_table: Vec<f64> = observed.map(|row| flux_at(&spectrum, row.frequency).unwrap_or(0.0)).collect();
        let index_maps = indices::maps(plan, radio);
        // In kernels, a steady-state spectrum holds electrons of all ages in every pixel.
        let shows_ageing = model.reads_spectra() || model.front_source.is_some();
        let flattest =
            index_maps.as_ref().filter(|_| shows_ageing).and_then(|maps| indices::flattest(maps, radio, sky));
        let integrated_index = indices::integrated(plan, &spectrum);
        let relics = relics::find(plan, sky);
        let thin_relic = relics.first().filter(|_| model.front_source.is_some());
        let profile = BrightnessProfile::new(plan, sky, radio, thin_relic, log)?;
        let region_set = plan.regions(&sky.view)?;
        region_set.assumed.iter().for_each(|guess| log.warn(format!("assumed: {guess}")));
        let shapes = relics::describe(&relics, plan, sky);
        let shock = sky.shocks.in_view();
        // Most bright pixels of a sharp relic lie behind its front, and only a beam would mix those in.
        let at_front = shapes.first().filter(|_| thin_relic.is_some() && radio.common_beam.is_none());
        let injection_index =
            flattest.map(|flattest| at_front.and_then(|shape| shape.index_at_front).unwrap_or(flattest));
        let regions = regions::measure(&region_set, plan, sky, radio, log)?;
        let radio_halo = RadioHaloSummary::new(plan, sky);
        // An index that a halo has a part in says nothing of the shocks.
        let is_of_relics = !radio_halo.as_ref().is_some_and(|halo| halo.matters_in(sky));
        let summary = ObservationSummary {
            name: plan.settings.name.clone(),
            snapshot: snapshot.path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
            time_gyr: source.time() / GYR,
            redshift: plan.settings.redshift,
            emission: model.electrons.as_ref().map(|electrons| electrons.describe()),
            field: model.field.map(|field| field.describe(plan.settings.field_scale)),
            has_fitted_brightness: plan.has_radio() && plan.patches.is_some(),
            fronts: plan.has_radio().then(|| model.front_source.map_or("smooth", FrontSource::describe)),
            view: describe_view(plan, &sky.view),
            halo: sky.halo.map(|halo| HaloSummary { m200_msun: halo.m200 / SOLAR_MASS, r200_kpc: halo.r200 / KPC }),
            bands: radio.bands.iter().map(|maps| describe_band(plan, model, sky, maps, radio.unit())).collect(),
            integrated_index,
            index_uncertainty: shock.and_then(|shock| shock.index_error),
            true_mach: shock.map(|shock| shock.mach),
            xray_mach: shapes.first().and_then(|shape| shape.xray_jump?.mach),
            scatter: model.scatter.as_ref().map(|model| ScatterSummary {
                density_scatter: model.scatter.density,
                field_scatter: model.scatter.field,
                scatter_scale_kpc: model.scatter.scale / KPC,
                mach_scatter: model.scatter.of_mach(),
            }),
            steady_index: shock.as_ref().filter(|_| is_of_relics).map(mach::steady_index),
            mach_from_integrated_index: integrated_index
                .filter(|_| is_of_relics)
                .and_then(|fit| mach::from_integrated_index(fit.index, shock.as_ref())),
            injection_index,
            mach_from_injection_index: injection_index
                .filter(|_| is_of_relics || at_front.is_some())
                .and_then(|index| mach::from_injection_index(index, shock.as_ref())),
            relic: describe_relic(plan, model, &sky.totals, profile.as_ref()),
            relics: shapes,
            radio_halo,
            arrays: Vec::new(),
            detections: Vec::new(),
            shocks: describe_shocks(&sky.totals),
            regions: regions.iter().map(|region| region.summary.clone()).collect(),
            comparison: table.map(|table| SpectrumComparison::new(table, &at_table)),
            gamma_rays: photons::measure(Process::PionDecay, plan, sky, log),
            inverse_compton: photons::measure(Process::InverseCompton, plan, sky, log),
            uncertainties: (0..spectrum.len()).map(|row| sky.shocks.uncertainty(row)).collect(),
            has_calibration_error: plan.settings.calibration_error > 0.0,
            spectrum,
        };
        let too_faint_from = limits::too_faint(plan, &sky.totals).next();
        if plan.has_radio() {
            limits::warn_of_radio(plan, sky, &summary, log);
            limits::warn_of_electrons(plan, model, &summary, log);
            limits::warn_of_scatter(plan, model, &summary, log);
        }
        sky.warn_of_limits(plan, model, snapshot, log);
        limits::warn_of_empty_maps(plan, sky, log);
        let tracers = tracers::follow(plan, &sky.totals, history, log)?;
        Ok(Self {
            index_maps,
            pair_maps: indices::of_pairs(plan, radio),
            too_faint_from,
            at_table,
            profile,
            regions,
            exclusions: region_set.exclusions,
            tracers,
            summary,
        })
    }
}

fn describe_view(plan: &Plan, view: &View) -> ViewSummary {
    let halo_depth = plan.settings.halo.map(|_| 2.0 * view.half.z / KPC);
    ViewSummary {
        center_kpc: (view.position() / KPC).to_array(),
        width_kpc: 2.0 * view.half.x / KPC,
        depth_kpc: plan.settings.depth.map(|depth| depth.cgs() / KPC).or(halo_depth),
        pixels: view.shape,
        pixel_kpc: view.pixel / KPC,
        pixel_arcsec: plan.distance().map(|distance| view.pixel / distance / ARCSEC),
    }
}

fn describe_band(
    plan: &Plan,
    model: &EmissionModel,
    Sky { totals, shocks, .. }: &Sky,
    maps: &BandMaps,
    unit: &'static str,
) -> BandSummary {
    let band = maps.band;
    let row = plan.row_of(&band);
    let flux = totals.spectrum[row];
    let share = |fluxes: &[f64]| (model.front_source.is_some() && flux > 0.0).then(|| (fluxes[row] / flux).min(1.0));
    BandSummary {
        frequency_hz: band.frequency,
        flux_density_jy: flux,
        uncertainty_factor: shocks.uncertainty(row),
        rest_frequency_hz: plan.at_rest(band.frequency),
        power_w_hz: 1e-7 * flux / plan.cosmology.flux_per_luminosity(plan.redshift),
        peak: maps.image().peak(),
        unit,
        beam_arcsec: band.beam.map(|beam| [beam.major / ARCSEC, beam.minor / ARCSEC]),
        noise_jy_beam: band.noise,
        polarised_fraction: maps.polarisation.as_ref().and_then(|polarisation| polarisation.mean_fraction()),
        sharp_share: share(&totals.sharp),
        fallback_share: share(&totals.without_front),
    }
}

fn describe_relic(
    plan: &Plan,
    model: &EmissionModel,
    totals: &ViewTotals,
    profile: Option<&BrightnessProfile>,
) -> Option<RelicSummary> {
    let gas = totals.relic()?;
    let frequency = plan.at_rest(plan.bands.last()?.frequency);
    let redshift = model.electrons.as_ref()?.cooling_redshift.unwrap_or(plan.redshift);
    let cooling_length = cooling_length(frequency, gas.field, redshift, gas.sound_speed);
    Some(RelicSummary {
        kernel_radius_kpc: gas.support / KPC,
        cooling_length_kpc: (gas.sound_speed > 0.0).then_some(cooling_length / KPC),
        field_microgauss: gas.field * 1e6,
        width_kpc: profile.map(|profile| profile.widths_kpc.clone()).unwrap_or_default(),
    })
}

fn describe_shocks(totals: &ViewTotals) -> Option<ShockSummary> {
    (totals.mach.total() > 0.0).then(|| ShockSummary {
        particles: totals.mach.total(),
        median_mach: totals.mach.quantile(0.5),
        mach_95th_percentile: totals.mach.quantile(0.95),
        median_mach_by_dissipation: totals.mach_by_power.quantile(0.5),
        median_field_microgauss: totals.field.quantile(0.5).map(|field| field * 1e6),
    })
}
