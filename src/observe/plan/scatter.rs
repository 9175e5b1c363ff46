//! What uneven gas below the resolution does to the electrons that radiate.

use super::Electrons;
use crate::base::error::{Result, require};
use crate::base::log::Log;
use crate::base::numerals::rounded;
use crate::observe::settings::ObservationSettings;
use crate::physics::cosmic_rays::{Acceleration, Efficiency, Grid, Shock, Species, loss_coefficient};
use crate::physics::emission::{FossilPart, Fossils, SteadyState, critical_frequency};
use crate::physics::particles::Gas;
use crate::physics::scatter::{MeanShock, Scatter, ShockResponse};

/// Beyond this rms of ln ρ, linear theory is an extrapolation.
const LINEAR_DENSITY: f64 = 0.6;
/// Beyond this rms of ln B, a few rare spots make most of the flux.
const EVEN_FIELD: f64 = 0.9;
/// A shock that is weaker than this keeps its flux as it is.
const WEAKEST_SCATTERED: f64 = 1.3;
/// Stored fossils respond as these do, with all momenta scaled by their cut-off.
const STORED_FOSSILS: Fossils = Fossils { pressure: 1e-9, slope: 4.2, cutoff: 1e3 };
const BINS_PER_DECADE: usize = 6;

/// Which of a model's two responses applies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ElectronOrigin {
    /// Those of the run's or the observation's model of acceleration. Without spectra, that includes any fossils.
    Accelerated,
    StoredFossils,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct ScatteredShock {
    pub origin: ElectronOrigin,
    pub mean: MeanShock,
}

pub(crate) struct ScatterModel {
    pub scatter: Scatter,
    /// For each origin; `None` if it gives no emission.
    responses: [Option<ShockResponse>; 2],
    acceleration: Acceleration,
    /// Where the injected power law starts behind the response's shocks, if the electrons are injected ones alone.
    usual_start: Option<f64>,
    cooling_redshift: Option<f64>,
}

impl ObservationSettings {
    /// `None` if the gas is even.
    pub(crate) fn scatter(&self) -> Option<Scatter> {
        let scatter =
            Scatter { density: self.density_scatter, field: self.field_scatter, scale: self.scatter_scale.cgs() };
        (scatter.density > 0.0 || scatter.field > 0.0).then_some(scatter)
    }
}

pub(super) fn check(settings: &ObservationSettings, log: &Log) -> Result<()> {
    require(
        settings.density_scatter <= 1.0,
        "density_scatter",
        "is beyond the reach of the linear theory that it rests on; give at most 1. Clusters' outskirts have 0.3 to 0.5",
    )?;
    let problem = "is so large that a few rare spots would make all the flux; give at most 1.5";
    require(settings.field_scatter <= 1.5, "field_scatter", problem)?;
    if settings.density_scatter > LINEAR_DENSITY {
        log.warn(format!(
            "`density_scatter` is above {LINEAR_DENSITY}, where the linear theory that it rests on is an extrapolation"
        ));
    }
    if settings.field_scatter > EVEN_FIELD {
        let scatter = rounded(settings.field_scatter, 3);
        log.warn(format!("with a `field_scatter` of {scatter} a few rare spots make most of the flux, so it varies much with the `seed`"));
    }
    Ok(())
}

fn start_of_injection(acceleration: &Acceleration, shock: &Shock) -> f64 {
    acceleration.injection(shock, Species::Electrons).momentum
}

impl ScatterModel {
    pub(crate) fn new(scatter: Scatter, electrons: &Electrons) -> Result<Self> {
        // The field's direction is the same for all pieces of a front.
        let acceleration = Acceleration { obliquity: false, ..electrons.acceleration };
        let grid = Grid::new(electrons.grid.p_min(), electrons.grid.p_max(), BINS_PER_DECADE)?;
        let fossils = electrons.steady.as_ref().and_then(|steady| steady.fossils);
        let accelerated = SteadyState { acceleration, fossils, grid, redshift: 0.0 };
        let of_fossils = SteadyState {
            acceleration: Acceleration { efficiency: Efficiency::Constant(0.0), ..acceleration },
            fossils: Some(STORED_FOSSILS),
            grid: Grid::new(0.1, 1e7, BINS_PER_DECADE)?,
            redshift: 0.0,
        };
        let responses = [Some(&accelerated), Some(&of_fossils).filter(|_| electrons.history.are_reaccelerated)]
            .map(|steady| ShockResponse::new(steady?, &scatter));
        let usual_start = fossils
            .is_none()
            .then(|| start_of_injection(&acceleration, &accelerated.shock_in(&ShockResponse::gas(3.0))));
        Ok(Self { scatter, responses, acceleration, usual_start, cooling_redshift: electrons.cooling_redshift })
    }

    pub(crate) fn response(&self, origin: ElectronOrigin) -> Option<&ShockResponse> {
        self.responses[origin as usize].as_ref()
    }

    /// Of a steady `shock` in this `field`; `None` if it is too weak for any piece of it to shine.
    pub(crate) fn of_steady(&self, shock: &Shock, field: f64) -> Option<ScatteredShock> {
        (shock.mach >= WEAKEST_SCATTERED).then(|| self.scattered(shock, field, None))?
    }

    /// The same `gas` with a shock that is strong enough for its flux to be scaled.
    pub(crate) fn strong_enough(&self, gas: &Gas) -> Gas {
        let mut gas = *gas;
        let least = self.response(ElectronOrigin::Accelerated).map_or(0.0, |response| response.least_ln_mach.exp());
        if gas.shock.mach < least {
            (gas.shock.mach, gas.shock.speed) = (least, 0.0);
        }
        gas
    }

    /// Of stored electrons whose spectrum shows the `slope` of a shock. They may be from a stronger one than the
    /// particle's `latest`.
    pub(crate) fn of_stored(
        &self,
        (slope, fossils): (f64, Option<&FossilPart>),
        latest: Option<Shock>,
        field: f64,
    ) -> Option<ScatteredShock> {
        let of_slope = (slope / (slope - 4.0).max(1e-3)).sqrt();
        let latest = latest.unwrap_or_else(|| Shock::in_gas(of_slope.max(WEAKEST_SCATTERED), 3e7));
        let cutoff = fossils.filter(|fossils| fossils.are_reaccelerated).map(|fossils| fossils.cutoff);
        let mut scattered = self.scattered(&Shock { mach: latest.mach.max(of_slope), ..latest }, field, cutoff)?;
        scattered.mean.ln_mach = scattered.mean.ln_mach.max(self.response(scattered.origin)?.least_ln_mach);
        Some(scattered)
    }

    fn scattered(&self, shock: &Shock, field: f64, fossil_cutoff: Option<f64>) -> Option<ScatteredShock> {
        let (origin, momentum_scale) = match (fossil_cutoff, self.usual_start) {
            (Some(cutoff), _) => (ElectronOrigin::StoredFossils, cutoff / STORED_FOSSILS.cutoff),
            (None, Some(usual)) => (ElectronOrigin::Accelerated, start_of_injection(&self.acceleration, shock) / usual),
            (None, None) => (ElectronOrigin::Accelerated, 1.0),
        };
        let magnetic_share = |redshift: f64| 1.0 - loss_coefficient(0.0, redshift) / loss_coefficient(field, redshift);
        let mean = MeanShock {
            ln_mach: shock.mach.ln(),
            ln_unit_frequency: critical_frequency(field, momentum_scale).ln(),
            magnetic_share: self.cooling_redshift.map_or(0.0, magnetic_share),
        };
        self.response(origin).filter(|_| mean.ln_unit_frequency.is_finite()).map(|_| ScatteredShock { origin, mean })
    }
}
