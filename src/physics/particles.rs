//! Particles in physical cgs: what set-ups make, simulations return and snapshots hold.

use crate::base::named_arrays::{NamedArrays, saved};
use crate::base::ranks::Ranks;
use crate::physics::anisotropy::Anisotropy;
use crate::physics::cosmic_rays::{FreshElectrons, Parcel};
use glam::DVec3;
use serde::{Deserialize, Serialize};

/// What the shock finder says of a particle; all zero outside shocks.
#[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub(crate) struct ShockFront {
    pub mach: f64,
    /// The direction in which the shock moves.
    pub normal: DVec3,
    /// Relative to the upstream gas.
    pub speed: f64,
    pub compression: f64,
    /// The angle in radians between the normal and the upstream field, from 0 to π/2.
    pub obliquity: f64,
    /// Downstream.
    pub alfven_speed: f64,
}

/// The gas on one side of a shock.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct GasState {
    pub density: f64,
    pub internal_energy: f64,
    pub magnetic_field: DVec3,
    pub unresolved_field: f64,
    pub anisotropy: Anisotropy,
}

/// The part of a particle's [`CrossingRecord`] that gives where the front is now; all zero if it has met none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct LatestCrossing {
    pub time: f64,
    pub normal: DVec3,
    pub speed: f64,
    pub upstream_density: f64,
    pub upstream_velocity: DVec3,
    /// Internal, per gram.
    pub upstream_energy: f64,
    /// From the particle to the front, along the normal.
    pub distance: f64,
    /// The relative error that the resolution may have given the Mach number; 0 if that is not known.
    pub mach_error: f64,
}

saved! {
    /// What a run with diffusion in momentum keeps of a particle's latest shock; all zero in other runs.
    #[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable, Serialize, Deserialize)]
    #[repr(C)]
    pub(crate) struct ShockedElectrons {
        /// In erg/g just behind the front: the turbulence, and all the electrons.
        pub turbulent_energy: f32,
        pub energy: f32,
        /// The share of the radio electrons that the shock had made or re-accelerated, when the crossing ended.
        pub share: f32,
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Gas {
    pub id: u64,
    pub position: DVec3,
    pub velocity: DVec3,
    pub mass: f64,
    pub density: f64,
    /// The kernel's support radius; 0 if unknown.
    pub smoothing_length: f64,
    pub internal_energy: f64,
    /// Per gram, of motions below the resolution.
    pub turbulent_energy: f64,
    pub magnetic_field: DVec3,
    /// The rms of a tangled field below the resolution, and its shape.
    pub unresolved_field: f64,
    pub anisotropy: Anisotropy,
    /// h |∇·B|/|B|, with h half the support radius.
    pub divergence_error: f64,
    pub shock: ShockFront,
    /// What the jump conditions give behind the particle's latest shock; all zero if that is not known.
    pub downstream: GasState,
    pub crossing: LatestCrossing,
    pub fresh: FreshElectrons,
    pub shocked_electrons: ShockedElectrons,
    /// The power in erg/s that a shock dissipates in this particle.
    pub dissipation: f64,
    /// Of protons and of electrons.
    pub cosmic_ray_pressure: [f64; 2],
    /// Such gas is on an effective equation of state, and is no hot plasma.
    pub forms_stars: bool,
}

/// What a map needs of every gas particle, in a tenth of the room.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sphere {
    pub position: DVec3,
    pub mass: f64,
    /// The kernel's radius.
    pub support: f64,
}

impl Sphere {
    pub(crate) fn all_of(gas: &[Gas]) -> Vec<Self> {
        gas.iter().map(|gas| Self { position: gas.position, mass: gas.mass, support: gas.smoothing_length }).collect()
    }

    /// Gas of which nothing else is known yet.
    pub(crate) fn gas(&self) -> Gas {
        Gas { position: self.position, mass: self.mass, smoothing_length: self.support, ..Gas::default() }
    }
}

impl Gas {
    pub(crate) fn pressure(&self) -> f64 {
        (crate::base::units::GAMMA - 1.0) * self.density * self.internal_energy
    }

    /// The rms of the whole field.
    pub(crate) fn field_strength(&self) -> f64 {
        self.magnetic_field.length().hypot(self.unresolved_field)
    }

    /// That of the shock which the particle is in, or else of its last one; `None` if neither is known.
    pub(crate) fn latest_mach(&self) -> Option<f64> {
        let recorded = || self.crossing.speed / crate::base::units::sound_speed(self.crossing.upstream_energy);
        Some(if self.shock.mach > 0.0 { self.shock.mach } else { recorded() })
            .filter(|mach| *mach > 1.0 && mach.is_finite())
    }

    /// That of the same shock; zero if it is not known.
    pub(crate) fn latest_normal(&self) -> DVec3 {
        if self.shock.normal == DVec3::ZERO { self.crossing.normal } else { self.shock.normal }
    }

    /// The gas in which the electrons radiate that the particle is receiving. They lie behind the front, although its own
    /// state is only part of the way there.
    pub(crate) fn behind_front(&self) -> Self {
        let GasState { density, internal_energy, magnetic_field, unresolved_field, anisotropy } = self.downstream;
        if density == 0.0 {
            return *self;
        }
        // It is recorded only during a crossing.
        let anisotropy = if self.shock.mach > 0.0 { anisotropy } else { self.anisotropy };
        Self { density, internal_energy, magnetic_field, unresolved_field, anisotropy, ..*self }
    }

    /// With the density and the internal energy that it had before its latest shock, if those are known.
    pub(crate) fn ahead_of_front(&self) -> Self {
        let LatestCrossing { upstream_density: density, upstream_energy: internal_energy, .. } = self.crossing;
        if density > 0.0 && internal_energy > 0.0 { Self { density, internal_energy, ..*self } } else { *self }
    }
}

/// The sharp shock that a particle's latest crossing stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct CrossingRecord {
    /// How many shocks the particle has met, this one included.
    pub count: u32,
    /// When and where it met the front. In the foot of a shock that is still to come.
    pub time: f64,
    pub position: DVec3,
    /// The direction in which the front moved, and its speed through the upstream gas.
    pub normal: DVec3,
    pub speed: f64,
    /// e_diss, per gram.
    pub dissipated_energy: f64,
    pub upstream: GasState,
    pub downstream: GasState,
    pub upstream_velocity: DVec3,
    pub downstream_velocity: DVec3,
}

/// What a simulation needs to go on from its own snapshot, beyond the particles' physical state.
pub(crate) struct Restart {
    /// The snapshot's.
    pub time: f64,
    /// How many groups or datasets the snapshot's group `Restart` has.
    pub members: usize,
    pub read: Box<ReadArrays>,
}

/// Gives the dataset at a path within that group, or all those of the group there; `None` if it cannot be read.
type ReadArrays = dyn Fn(&str) -> Option<NamedArrays> + Send + Sync;

/// A particle that only gravitates.
#[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Dark {
    pub id: u64,
    pub position: DVec3,
    pub velocity: DVec3,
    pub mass: f64,
}

/// Where a simulation starts: this rank's share of the particles, which can be any.
#[derive(Default)]
pub(crate) struct InitialState {
    pub time: f64,
    pub gas: Vec<Gas>,
    pub dark: Vec<Dark>,
    /// One for each gas particle, or none at all.
    pub cosmic_rays: Vec<Option<Box<Parcel>>>,
    /// The sides of a periodic box that has a corner at the origin.
    pub period: Option<DVec3>,
    pub restart: Option<Restart>,
    pub ranks: Ranks,
}
