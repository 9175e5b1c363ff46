//! The model of acceleration for emission without spectra: the observation's keys, or else those of the snapshot's run.

use super::Plan;
use crate::base::error::Result;
use crate::base::log::Log;
use crate::observe::settings::ObservationSettings;
use crate::physics::cosmic_rays::{Acceleration, Grid, SlopeModel, Species};
use crate::physics::emission::SteadyState;
use crate::snapshot::{Column, Snapshot};

// The grid, unless its range is given or is that of our own run.
const USUAL_RANGE: (f64, f64) = (0.1, 1e6);
const BINS_PER_DECADE: usize = 16;

/// The keys that are given, and for the others what is `usual`.
pub(super) fn acceleration(settings: &ObservationSettings, usual: Acceleration) -> Acceleration {
    Acceleration {
        efficiency: settings.efficiency.unwrap_or(usual.efficiency),
        electron_ratio: settings.electron_ratio.unwrap_or(usual.electron_ratio),
        injection_momentum: settings.injection_momentum.unwrap_or(usual.injection_momentum),
        obliquity: settings.obliquity.map_or(usual.obliquity, bool::from),
        ..usual
    }
}

pub(super) fn sets_acceleration(settings: &ObservationSettings) -> bool {
    settings.efficiency.is_some()
        || settings.electron_ratio.is_some()
        || settings.injection_momentum.is_some()
        || settings.obliquity.is_some()
        || settings.fossil_electrons.is_some()
}

pub(super) fn choose(plan: &Plan, snapshot: &Snapshot, log: &Log) -> Result<SteadyState> {
    let settings = &plan.settings;
    let own_grid = snapshot.grid(Species::Electrons).ok().filter(|_| snapshot.is_ours);
    let own_range = own_grid.map(|grid| (grid.p_min(), grid.p_max()));
    let (p_min, p_max) = snapshot.given_momentum_range().or(own_range).unwrap_or(USUAL_RANGE);
    let grid = Grid::new(p_min, p_max, BINS_PER_DECADE)?;
    let mut usual = snapshot.acceleration.map(|run| run.model()).unwrap_or_default();
    // Neither does anything without a field.
    if !snapshot.has(Column::MagneticField) {
        usual = Acceleration { obliquity: false, slope: SlopeModel::Dsa, ..usual };
    }
    let acceleration = acceleration(settings, usual);
    let fossils = super::fossils::choose(settings, &acceleration, &grid, log)?;
    warn_of_other_cosmic_rays(plan, snapshot, log);
    Ok(SteadyState { acceleration, fossils, grid, redshift: plan.redshift })
}

/// Of where the steady electrons are not those that the snapshot's spectra hold.
fn warn_of_other_cosmic_rays(Plan { settings, photon_bands, .. }: &Plan, snapshot: &Snapshot, log: &Log) {
    let run = snapshot.acceleration;
    if run.is_none() && snapshot.is_ours && snapshot.has_spectra(Species::Electrons) && settings.efficiency.is_none() {
        log.warn("the snapshot does not record its run's `[cosmic_rays]`, and lies in no run's folder that does, so the default model of acceleration is used; give the run's `efficiency`, `electron_ratio`, `injection_momentum` and `obliquity`");
    }
    if run.is_some_and(|run| run.fossil_reacceleration().0) && settings.fossil_electrons.is_none() {
        log.warn("the run re-accelerated fossils, which this `emission` leaves out; give `fossil_electrons`, or use `emission = \"spectra\"`");
    }
    for band in photon_bands.iter().filter(|_| sets_acceleration(settings) || run.is_none()) {
        log.warn(format!(
            "`{}` comes from the snapshot's own spectra of {}, and does not follow `emission`, `efficiency` or the other keys of acceleration, which change only the radio emission; to change both, run again with other `[cosmic_rays]`",
            band.key(),
            band.process.species().name()
        ));
    }
}
