//! The fossil electrons of an observation without spectra.

use crate::base::error::{Result, require, require_within};
use crate::base::log::Log;
use crate::base::math::log_spaced;
use crate::base::numerals::rounded;
use crate::observe::settings::ObservationSettings;
use crate::physics::cosmic_rays::{Acceleration, Grid};
use crate::physics::emission::Fossils;
use crate::physics::shocks::WEAKEST_MACH;

/// A radio galaxy's lobes, after about 1 Gyr.
const USUAL_SLOPE: f64 = 4.2;
const USUAL_CUTOFF: f64 = 1e3;

pub(super) fn check_ranges(settings: &ObservationSettings) -> Result<()> {
    let has_shape = settings.fossil_slope.is_some() || settings.fossil_cutoff.is_some();
    let problem = "is needed along with `fossil_slope` and `fossil_cutoff`";
    require(settings.fossil_electrons.is_some() || !has_shape, "fossil_electrons", problem)?;
    require_within("fossil_electrons", settings.fossil_electrons.unwrap_or(0.0), 0.0, 10.0)?;
    require_within("fossil_slope", settings.fossil_slope.unwrap_or(USUAL_SLOPE), 2.0, 8.0)?;
    require_within("fossil_cutoff", settings.fossil_cutoff.unwrap_or(USUAL_CUTOFF), 1e-4, 1e10)
}

/// `None` unless the settings ask for some.
pub(super) fn choose(
    settings: &ObservationSettings,
    acceleration: &Acceleration,
    grid: &Grid,
    log: &Log,
) -> Result<Option<Fossils>> {
    let Some(pressure) = settings.fossil_electrons.filter(|pressure| *pressure > 0.0) else { return Ok(None) };
    let cutoff = settings.fossil_cutoff.unwrap_or(USUAL_CUTOFF);
    grid.require_cutoff("fossil_cutoff", cutoff)?;
    let fossils = Fossils { pressure, slope: settings.fossil_slope.unwrap_or(USUAL_SLOPE), cutoff };
    let is_limited = |mach: &f64| fossils.afforded(acceleration, grid, *mach) < 1.0;
    let limited: Vec<f64> = log_spaced(WEAKEST_MACH, 100.0, 200).filter(is_limited).collect();
    if let (Some(weakest), Some(strongest)) = (limited.first(), limited.last()) {
        log.warn(format!(
            "`fossil_electrons` is so high that shocks from Mach {} to {} dissipate too little to re-accelerate them all; \
             there, only a part is",
            rounded(*weakest, 2),
            rounded(*strongest, 2)
        ));
    }
    Ok(Some(fossils))
}
