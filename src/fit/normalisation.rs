//! The one key of a run to which its brightness is proportional, so that the fit can scale it without a new run.

use crate::physics::cosmic_rays::{Efficiency, ElectronRatio};
use crate::pipeline::CosmicRaySettings;

/// With the run's own value.
#[derive(Clone, Copy, Debug)]
pub(super) enum Normalisation {
    ElectronRatio(f64),
    /// The pressure of its fossil electrons, where shocks inject no others.
    Fossils(f64),
}

impl Normalisation {
    /// `None` if no one key sets the brightness.
    pub(super) fn of(rays: &CosmicRaySettings) -> Option<Self> {
        let injects = rays.acceleration.efficiency != Efficiency::Constant(0.0)
            && rays.acceleration.electron_ratio != ElectronRatio::Fixed(0.0);
        match rays.acceleration.electron_ratio {
            ElectronRatio::Fixed(ratio) if injects => Some(Self::ElectronRatio(ratio)),
            _ if injects => None,
            _ => (rays.seed_electrons > 0.0 && rays.clouds().is_empty()).then_some(Self::Fossils(rays.seed_electrons)),
        }
    }

    /// Gives its key this `value`.
    pub(super) fn set(self, rays: &mut CosmicRaySettings, value: f64) {
        match self {
            Self::ElectronRatio(_) => rays.acceleration.electron_ratio = ElectronRatio::Fixed(value),
            Self::Fossils(_) => rays.seed_electrons = value,
        }
    }

    /// The factor on the run's flux that a `value` of its key gives. Electrons get K/(1 + K) of the cosmic rays' energy.
    pub(super) fn brightness(self, value: f64) -> f64 {
        match self {
            Self::ElectronRatio(own) => value / (1.0 + value) * (1.0 + own) / own,
            Self::Fossils(own) => value / own,
        }
    }

    /// The inverse of that.
    pub(super) fn value(self, brightness: f64) -> f64 {
        match self {
            Self::ElectronRatio(own) => 1.0 / ((1.0 + own) / (own * brightness) - 1.0),
            Self::Fossils(own) => own * brightness,
        }
    }
}
