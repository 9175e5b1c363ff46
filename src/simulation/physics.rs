//! What a simulation solves, in cgs.

use crate::physics::background::Background;
use crate::physics::cosmic_rays::{Acceleration, DiffusionModel, Grid, Injection, SeedElectrons, Shock};
use crate::physics::sph::Scheme;
use crate::physics::turbulence::Turbulence;
use serde::{Deserialize, Serialize};

/// How the energy that a shock dissipates is found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum ShockEnergy {
    /// The heat above the incoming adiabat.
    Entropy,
    /// δ(M) u²/2, with u from the jumps in velocity and density.
    ShockSpeed,
}

#[derive(Clone, Debug)]
pub(crate) struct CosmicRayPhysics {
    /// Of protons and of electrons.
    pub grids: [Grid; 2],
    pub acceleration: Acceleration,
    /// Whether a shock re-accelerates the spectra that the gas brings.
    pub reaccelerates_fossils: bool,
    pub shock_energy: ShockEnergy,
    /// The redshift of the CMB on which electrons cool, at the start; `None` if they do not.
    pub cooling_redshift: Option<f64>,
    /// κ at p = 10⁴, and the power of p that it grows with.
    pub diffusion: (f64, f64),
    pub momentum_diffusion: Option<DiffusionModel>,
    /// Snapshots record them for observations in other fields.
    pub seed_electrons: Vec<SeedElectrons>,
}

impl CosmicRayPhysics {
    /// The part of what a `shock` injects that lies on the grids.
    pub(super) fn injections_on_grids(&self, shock: &Shock) -> [Injection; 2] {
        let offered = self.acceleration.injections(shock);
        std::array::from_fn(|species| offered[species].on_grid(&self.grids[species]))
    }

    pub(crate) fn has_collisions(&self) -> bool {
        self.grids.iter().any(Grid::has_collisions)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Physics {
    pub scheme: Scheme,
    /// `None` if space does not expand.
    pub background: Option<Background>,
    /// The Plummer-equivalent softening, which is comoving; `None` without gravity.
    pub softening: Option<f64>,
    pub max_physical_softening: Option<f64>,
    /// The least internal energy.
    pub floor: f64,
    /// The thermal conductivity as a share of Spitzer's.
    pub conduction: f64,
    /// The magnetic diffusivity.
    pub resistivity: f64,
    /// The share of a shock's dissipated energy that goes into the unresolved field.
    pub field_amplification: f64,
    pub turbulence: Option<Turbulence>,
    /// Scales every time step.
    pub time_step_factor: f64,
    pub max_time_step: Option<f64>,
    pub cosmic_rays: Option<CosmicRayPhysics>,
}

impl Physics {
    /// Of the CMB on which electrons cool at the expansion factor `a`; `None` if they do not.
    pub(super) fn cooling_redshift(&self, a: f64) -> Option<f64> {
        let first = self.cosmic_rays.as_ref()?.cooling_redshift?;
        Some(if self.background.is_some() { 1.0 / a - 1.0 } else { first })
    }

    pub(crate) fn momentum_diffusion(&self) -> Option<DiffusionModel> {
        self.cosmic_rays.as_ref()?.momentum_diffusion
    }

    /// In space.
    pub(crate) fn has_diffusion(&self) -> bool {
        self.conduction > 0.0 || self.cosmic_rays.as_ref().is_some_and(|rays| rays.diffusion.0 > 0.0)
    }
}
