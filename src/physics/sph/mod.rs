//! Smoothed particle magnetohydrodynamics after Price et al. (2018, "Phantom"), in units where μ₀ = 1.
//!
//! The pair loops update one batch of particles from the rows of all, and change no rows that they read.

mod density;
mod fluid;
mod forces;
mod ghosts;
mod laplacian;
mod measure;
mod pair;
mod rows;
mod shock_filter;
mod shock_finder;
mod snapshot_flow;
mod strain;
mod unequal_masses;

pub(crate) use density::DensitySums;
pub(crate) use fluid::Fluid;
pub(crate) use forces::{ForceSums, Pairs};
pub(crate) use ghosts::Ghosts;
pub(crate) use laplacian::Laplacian;
pub(crate) use measure::{DensityEstimate, PointMasses};
pub(crate) use rows::{GasTree, PositionRows, StateRows};
pub(crate) use shock_filter::VelocityJumps;
pub(crate) use shock_finder::{PROBE_RANGE, find_normals, find_shocks};
pub(crate) use snapshot_flow::Surroundings;
pub(crate) use unequal_masses::are_unequal;

use crate::base::math::kernel::Kernel;
use crate::base::math::lanes::InstructionSet;

/// The choices within the method.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scheme {
    pub isa: InstructionSet,
    pub kernel: Kernel,
    /// The number of own masses that a particle's kernel holds.
    pub neighbours: f32,
    pub magnetic: bool,
    pub has_turbulence: bool,
    /// The range of the artificial viscosity's α.
    pub viscosity: [f32; 2],
    /// α_u.
    pub artificial_conduction: f32,
    /// α_B.
    pub artificial_resistivity: f32,
    /// The physical magnetic diffusivity.
    pub resistivity: f32,
    /// In comoving units, the rate at which space expands. Velocities are peculiar ones.
    pub hubble_rate: f32,
    norm: f32,
}

impl Scheme {
    pub(crate) fn new(kernel: Kernel, neighbours: usize) -> Self {
        Self {
            isa: InstructionSet::best(),
            kernel,
            neighbours: neighbours as f32,
            magnetic: false,
            has_turbulence: false,
            viscosity: [0.1, 1.0],
            artificial_conduction: 0.5,
            artificial_resistivity: 1.0,
            resistivity: 0.0,
            hubble_rate: 0.0,
            norm: kernel.unbiased_norm(neighbours as f64) as f32,
        }
    }

    /// The support radius in gas with this many particles per volume.
    pub(crate) fn support_at(&self, number_density: f64) -> f64 {
        crate::base::math::sphere_radius(f64::from(self.neighbours) / number_density)
    }

    pub(crate) fn without_field(&self) -> Self {
        Self { magnetic: false, ..*self }
    }
}
