//! The headline numbers of gamma rays and of inverse-Compton photons.

use crate::base::log::Log;
use crate::base::numerals::{Uncertainty, rounded};
use crate::base::units::PhotonFlux;
use crate::observe::plan::Plan;
use crate::observe::sky::Sky;
use crate::physics::emission::Process;
use serde::Serialize;
use std::fmt;

/// Of the gas in view, in the observed band.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct PhotonSummary {
    band: String,
    photon_flux_cm2_s: f64,
    limit_cm2_s: Option<f64>,
    flux_over_limit: Option<f64>,
    energy_flux_erg_cm2_s: f64,
    uncertainty_factor: Option<f64>,
    luminosity_erg_s: f64,
}

/// `None` unless the plan has a band of this `process`.
pub(super) fn measure(process: Process, plan: &Plan, sky: &Sky, log: &Log) -> Option<PhotonSummary> {
    let photons = sky.photons.iter().find(|photons| photons.band.process == process)?;
    if photons.photon_flux == 0.0 {
        log.warn(format!(
            "{}: the map `{}` is dark; no gas in view has cosmic-ray {} that reach its band",
            plan.settings.name,
            photons.band.key(),
            process.species().name()
        ));
    }
    let limit = plan.settings.gamma_ray_limit.filter(|_| process == Process::PionDecay).map(PhotonFlux::cgs);
    Some(PhotonSummary {
        band: photons.band.describe(),
        photon_flux_cm2_s: photons.photon_flux,
        limit_cm2_s: limit,
        flux_over_limit: limit.map(|limit| photons.photon_flux / limit),
        energy_flux_erg_cm2_s: photons.energy_flux,
        uncertainty_factor: photons.uncertainty,
        luminosity_erg_s: photons.luminosity,
    })
}

impl fmt::Display for PhotonSummary {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let [photons, energy] = [self.photon_flux_cm2_s, self.energy_flux_erg_cm2_s].map(|flux| rounded(flux, 3));
        write!(
            formatter,
            "{}: {photons} photons/cm²/s, {energy} erg/cm²/s{}",
            self.band,
            Uncertainty(self.uncertainty_factor)
        )?;
        self.limit_cm2_s.zip(self.flux_over_limit).map_or(Ok(()), |(limit, ratio)| {
            write!(formatter, "; that is {} times the limit of {}", rounded(ratio, 3), rounded(limit, 3))
        })
    }
}
