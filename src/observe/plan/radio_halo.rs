//! The electrons that belong to no front: those that turbulence keeps alight, and secondaries.

use super::{Electrons, Plan};
use crate::base::error::{Error, Result};
use crate::base::log::Log;
use crate::base::math::smooth_step;
use crate::base::units::MYR;
use crate::physics::cosmic_rays::{DiffusionModel, Downstream, Grid, Species, loss_coefficient};
use crate::physics::emission::Secondaries;
use crate::physics::particles::Gas;
use crate::physics::turbulence::Turbulence;
use crate::snapshot::{Column, Snapshot};

/// Over these ages a shock's electrons pass from its relic to the halo. Without re-acceleration they would have faded by then.
const RELIC_AGES: [f64; 2] = [300.0 * MYR, 600.0 * MYR];
/// The depths of a front's flux need no finer spectra.
const COARSE_BINS_PER_DECADE: usize = 8;

/// How a snapshot's electrons have diffused in momentum.
pub(crate) struct RunDiffusion {
    model: DiffusionModel,
    turbulence: Option<Turbulence>,
    /// The snapshot's.
    time: f64,
    pub coarse_grid: Grid,
}

impl RunDiffusion {
    /// `None` if they have not.
    pub(super) fn of(snapshot: &Snapshot, grid: &Grid) -> Result<Option<Self>> {
        let Some(model) = snapshot.momentum_diffusion.filter(|model| model.key(Species::Electrons).is_some()) else {
            return Ok(None);
        };
        let coarse_grid = Grid::new(grid.p_min(), grid.p_max(), COARSE_BINS_PER_DECADE)?;
        Ok(Some(Self { model, turbulence: snapshot.turbulence, time: snapshot.time, coarse_grid }))
    }

    /// Of the light of a particle's older electrons, the share that is its latest shock's. The rest is the halo's.
    pub(crate) fn relic_share(&self, gas: &Gas) -> f64 {
        let faded = smooth_step(RELIC_AGES[0], RELIC_AGES[1], self.time - gas.crossing.time);
        if gas.shock.mach > 0.0 { 0.0 } else { f64::from(gas.shocked_electrons.share) * (1.0 - faded) }
    }

    /// Behind the particle's latest front, where its electrons cool in this `field`, on the CMB of any `cooling_redshift`.
    pub(crate) fn downstream(&self, gas: &Gas, field: f64, cooling_redshift: Option<f64>) -> Downstream {
        let at_front = gas.shocked_electrons;
        Downstream {
            model: self.model,
            species: Species::Electrons,
            cascade: self
                .turbulence
                .map(|turbulence| turbulence.cascade(at_front.turbulent_energy.into()))
                .unwrap_or_default(),
            energy: at_front.energy.into(),
            loss_rate: cooling_redshift.map_or(0.0, |redshift| loss_coefficient(field, redshift)),
            expansion_rate: 0.0,
        }
    }

    pub(super) fn columns() -> impl Iterator<Item = Column> {
        Column::OF_SHOCKED_ELECTRONS.into_iter().chain([Column::CrossingTime])
    }
}

/// `None` unless the radio maps are to have them.
pub(super) fn secondaries(plan: &Plan, snapshot: &Snapshot, log: &Log) -> Result<Option<Secondaries>> {
    if !plan.settings.secondary_electrons().0 || !plan.has_radio() {
        return Ok(None);
    }
    if !snapshot.has_spectra(Species::Protons) {
        return Err(Error::setting(
            "secondary_electrons",
            "needs the spectra of protons, and the snapshot has none; leave it out",
        ));
    }
    log.warn_all(&snapshot.check_spectra()?);
    Secondaries::new(snapshot.grid(Species::Protons)?).map(Some)
}

pub(super) fn warn_of_other_field(plan: &Plan, electrons: &Electrons, log: &Log) {
    let settings = &plan.settings;
    let has_other_field = settings.field.is_some() || settings.plasma_beta.is_some() || settings.field_scale != 1.0;
    if electrons.diffusion.is_some() && has_other_field {
        log.warn("electrons that have diffused in momentum do not age again in another field, so they are too bright in one that would cool them faster; run again in that field");
    }
}
