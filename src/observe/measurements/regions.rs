//! The flux in each region, summed on each band's map at its own beam.

use super::mach;
use super::summary::RegionSummary;
use crate::base::error::Result;
use crate::base::log::Log;
use crate::imaging::{Correlation, FluxPoint, Image, PowerLawFit};
use crate::observe::plan::{Band, Plan};
use crate::observe::sky::Sky;
use crate::observe::telescope::{BandMaps, RadioMaps};
use crate::observed::{Region, RegionSet};

pub(crate) struct RegionFluxes {
    /// Counted from 1.
    pub number: usize,
    pub region: Region,
    /// At each band, in Jy, before beam and noise.
    pub model: Vec<f64>,
    pub summary: RegionSummary,
}

pub(super) fn measure(
    region_set: &RegionSet,
    plan: &Plan,
    sky: &Sky,
    radio: &RadioMaps,
    log: &Log,
) -> Result<Vec<RegionFluxes>> {
    log.warn_all(&region_set.warnings);
    // For each region, its flux in each band with beam and noise, and without.
    let mut fluxes = vec![(Vec::new(), Vec::new()); region_set.regions.len()];
    for (band, maps) in radio.bands.iter().enumerate().filter(|_| !region_set.regions.is_empty()) {
        log.check_stop()?;
        let own = region_set.depends_on_plane.then(|| plan.regions_of_band(&sky.view, band)).transpose()?;
        log.warn_all(own.iter().flat_map(|own| &own.warnings));
        let correlation = (maps.band.noise > 0.0).then(|| maps.telescope.correlation(sky.view.shape));
        for (region, (points, model)) in own.as_ref().unwrap_or(region_set).regions.iter().zip(&mut fluxes) {
            points.push(flux(region, maps, correlation.as_ref(), plan.settings.calibration_error));
            model.push(region.sum(&sky.intensity[band]).total);
        }
    }
    let describe = |number: usize, region: &Region, name: String, (points, model): (Vec<FluxPoint>, Vec<f64>)| {
        if region.sum(&sky.intensity[0]).pixels == 0 {
            log.warn(format!("region {name} holds no pixel of the map; kpc count from the map's centre, and sky coordinates need `ra` and `dec`"));
        }
        let is_detected = points.iter().all(|point| point.flux > plan.settings.index_threshold.min(3.0) * point.error);
        let index = PowerLawFit::of(points.iter().copied()).filter(|_| is_detected);
        let shock = sky.intensity.last().and_then(|highest| sky.shocks.behind(highest, region.pixels()));
        let uncertainty = |(index, band): (usize, &Band)| {
            let flux = |image: &Image| region.pixels().map(|pixel| image.values[pixel]).sum::<f64>();
            let of_halo = sky.radio_halo.get(index).map_or(0.0, |halo| flux(halo) / flux(&sky.intensity[index]));
            let row = plan.row_of(band);
            sky.shocks.with_halo(sky.shocks.uncertainty_of(shock.as_ref(), row), row, of_halo)
        };
        let summary = RegionSummary {
            name,
            flux_density_jy: points.iter().map(|point| point.flux).collect(),
            error_jy: points.iter().map(|point| point.error).collect(),
            uncertainty_factor: plan.bands.iter().enumerate().filter_map(uncertainty).collect(),
            index,
            mach_from_index: index.and_then(|fit| mach::from_integrated_index(fit.index, shock.as_ref())),
            true_mach: shock.map(|shock| shock.mach),
        };
        RegionFluxes { number, region: region.clone(), model, summary }
    };
    let named = (1..).zip(&region_set.regions).zip(region_set.names()).zip(fluxes);
    Ok(named.map(|(((number, region), name), fluxes)| describe(number, region, name, fluxes)).collect())
}

/// `correlation` is that of the map's noise, if it has any.
fn flux(region: &Region, maps: &BandMaps, correlation: Option<&Correlation>, calibration_error: f64) -> FluxPoint {
    let image = maps.image();
    let flux = region.sum(image).total / maps.pixels_per_beam;
    let variance = correlation.map_or(0.0, |own| own.variance_of_sum(region.pixels_with_data(image), image.columns));
    let from_noise = maps.band.noise * variance.sqrt() / maps.pixels_per_beam;
    FluxPoint { frequency: maps.band.frequency, flux, error: from_noise.hypot(calibration_error * flux) }
}
