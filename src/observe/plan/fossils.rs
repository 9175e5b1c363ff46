//! The fossil electrons of an observation without spectra.

use crate::base::error::Result;
use crate::base::log::Log;
use crate::base::math::log_spaced;
use crate::base::numerals::rounded;
use crate::observe::settings::ObservationSettings;
use crate::physics::cosmic_rays::{Acceleration, Grid};
use crate::physics::emission::Fossils;
use crate::physics::shocks::WEAKEST_MACH;

/// `None` unless the settings ask for some.
pub(super) fn choose(
    settings: &ObservationSettings,
    acceleration: &Acceleration,
    grid: &Grid,
    log: &Log,
) -> Result<Option<Fossils>> {
    let Some(pressure) = settings.fossil_electrons.filter(|pressure| *pressure > 0.0) else { return Ok(None) };
    let cutoff = settings.fossil_cutoff();
    grid.require_cutoff("fossil_cutoff", cutoff)?;
    let fossils = Fossils { pressure, slope: settings.fossil_slope(), cutoff };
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
