//! How far space has expanded. A static run is the case a = 1.
//!
//! Positions are comoving, and steps are taken in the supercomoving time τ = ∫ dt/a².
//! With velocities a times the peculiar ones, densities a³
//! and energies a² times the physical ones, and the field a^(5/2) times, the gas obeys the static equations (Martel &
//! Shapiro 1998). What is left of the expansion is that G grows as a, the field as √a and relativistic energy as a.
//! Crossings and spectra are kept in physical units.

use super::scales::Scales;
use super::{Physics, Simulation};
use crate::physics::background::Background;

/// In one block, ln a grows by at most this much.
pub(super) const MOST_EXPANSION_PER_BLOCK: f64 = 0.025;

#[derive(Clone, Copy, Debug)]
pub(super) struct Epoch {
    /// The expansion factor.
    pub a: f64,
    /// In s.
    pub time: f64,
    /// d ln a/dτ, in the simulation's units.
    pub hubble_rate: f64,
    /// Half the second derivative of 1/√a in τ, over 1/√a.
    curvature: f64,
}

/// The expansion of space over a particle's step.
#[derive(Clone, Copy)]
pub(super) struct ExpansionStep {
    /// The square root of the factor by which space has expanded.
    pub root_growth: f64,
    /// In physical time.
    pub elapsed: f64,
}

impl Epoch {
    /// `supercomoving_time` is in s.
    pub(super) fn at(supercomoving_time: f64, physics: &Physics, scales: &Scales) -> Self {
        let Some(background) = physics.background else {
            return Self { a: 1.0, time: supercomoving_time, hubble_rate: 0.0, curvature: 0.0 };
        };
        let a = background.expansion_at_supercomoving_time(supercomoving_time);
        Self {
            a,
            time: background.time_at(a),
            hubble_rate: a * a * background.hubble_rate(a) * scales.time(),
            curvature: -0.375
                * background.omega_lambda()
                * (background.hubble_constant() * scales.time() * a * a).powi(2),
        }
    }

    /// The step that has taken the supercomoving time `elapsed`, in which 1/√a falls almost linearly.
    #[inline]
    pub(super) fn expansion_step(&self, elapsed: f64) -> ExpansionStep {
        if self.hubble_rate == 0.0 {
            return ExpansionStep { root_growth: 1.0, elapsed };
        }
        let root = 1.0 + elapsed * (0.5 * self.hubble_rate + self.curvature * elapsed);
        ExpansionStep {
            root_growth: root,
            elapsed: elapsed * self.a * self.a * (root * root + root + 1.0) / (3.0 * root.powi(3)),
        }
    }

    /// The factors from comoving units to physical ones.
    pub(super) fn to_physical(self) -> PhysicalFactors {
        let inverse = 1.0 / self.a;
        PhysicalFactors {
            length: self.a,
            speed: inverse,
            rate: inverse * inverse,
            density: inverse.powi(3),
            energy: inverse * inverse,
            field: inverse.powf(2.5),
        }
    }
}

/// Energies are per mass.
#[derive(Clone, Copy)]
pub(super) struct PhysicalFactors {
    pub length: f64,
    pub speed: f64,
    pub rate: f64,
    pub density: f64,
    pub energy: f64,
    pub field: f64,
}

/// τ at a `time`. Both are in s.
pub(super) fn supercomoving_time_at(time: f64, background: Option<Background>) -> f64 {
    background.map_or(time, |background| background.supercomoving_time_at(background.expansion_at(time)))
}

impl Simulation {
    /// To be called whenever the timeline has moved.
    pub(super) fn update_epoch(&mut self) {
        self.epoch = Epoch::at(self.timeline.now(), &self.physics, &self.scales);
        self.scheme.hubble_rate = self.epoch.hubble_rate as f32;
    }

    /// The units of the particles' motions and fluids now.
    pub(super) fn present_scales(&self) -> Scales {
        self.scales.expanded(self.epoch.a)
    }

    /// Comoving, in the simulation's units.
    pub(super) fn softening(&self) -> Option<f64> {
        let cap = self.physics.max_physical_softening.map_or(f64::INFINITY, |physical| physical / self.epoch.a);
        Some(self.physics.softening?.min(cap) / self.scales.length)
    }
}
