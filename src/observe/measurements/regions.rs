//! The flux in each region, summed on each band's map at its own beam.

use super::summary::RegionSummary;
use crate::base::error::Result;
use crate::base::log::Log;
use crate::imaging::{FluxPoint, PowerLawFit, mach_from_integrated_index};
use crate::observe::plan::Plan;
use crate::observe::sky::Sky;
use crate::observe::telescope::{BandMaps, RadioMaps};
use crate::observed::{Drawing, Region};

pub(crate) struct RegionFluxes {
    /// Counted from 1.
    pub number: usize,
    pub region: Region,
    /// At each band, in Jy, before beam and noise.
    pub model: Vec<f64>,
    pub summary: RegionSummary,
}

pub(super) fn measure(
    drawing: &Drawing,
    plan: &Plan,
    sky: &Sky,
    radio: &RadioMaps,
    log: &Log,
) -> Result<Vec<RegionFluxes>> {
    let measure_one = |(number, (region, name)): (usize, (&Region, String))| {
        log.check_stop()?;
        if region.sum(&sky.intensity[0]).pixels == 0 {
            log.warn(format!("region {name} holds no pixel of the map; kpc count from the map's centre, and sky coordinates need `ra` and `dec`"));
        }
        let points: Vec<FluxPoint> =
            radio.bands.iter().map(|maps| flux(region, maps, plan.settings.calibration_error)).collect();
        let is_detected = points.iter().all(|point| point.flux > plan.settings.index_threshold.min(3.0) * point.error);
        let index = PowerLawFit::of(points.iter().copied()).filter(|_| is_detected);
        let summary = RegionSummary {
            name,
            flux_density_jy: points.iter().map(|point| point.flux).collect(),
            error_jy: points.iter().map(|point| point.error).collect(),
            index,
            mach_from_index: index.and_then(|fit| mach_from_integrated_index(fit.index)),
        };
        let model = sky.intensity.iter().map(|image| region.sum(image).total).collect();
        Ok(RegionFluxes { number, region: region.clone(), model, summary })
    };
    (1..).zip(drawing.regions.iter().zip(drawing.names())).map(measure_one).collect()
}

fn flux(region: &Region, maps: &BandMaps, calibration_error: f64) -> FluxPoint {
    let flux = region.sum(maps.image()).flux(maps.pixels_per_beam, maps.band.noise, calibration_error);
    FluxPoint { frequency: maps.band.frequency, flux: flux.value, error: flux.error }
}
