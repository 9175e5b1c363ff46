//! What of a snapshot tells where its fronts lie.

use super::Electrons;
use crate::observe::settings::{ElectronSource, Fronts, ObservationSettings};
use crate::physics::fronts::{FrontSample, REACCELERATED_DEPTH, STEADY_DEPTH};
use crate::physics::particles::Gas;
use crate::snapshot::{Column, ShockSide, Snapshot};
use glam::DVec3;

/// A particle's flux is laid within this many of its support radii, unless it stands for a steady shock.
const REACH: f64 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum FrontSource {
    /// The crossings' records, at this time. With a steady spectrum they give only the front's place.
    Records { now: f64, is_steady: bool, is_reaccelerated: bool },
    /// The particles in shocks, with their normals and speeds: from our finder, or from a snapshot of format 1.
    Shocks,
    /// Another code's Mach numbers. The normals follow from the pressure.
    MachNumbers,
}

impl FrontSource {
    /// `None` for smooth fronts. They are sharp by default if the snapshot has records, or if something `needs_surface`.
    pub(super) fn choose(
        settings: &ObservationSettings,
        snapshot: &Snapshot,
        electrons: &Electrons,
        needs_surface: bool,
    ) -> Option<Self> {
        let is_usual = needs_surface || snapshot.has(Column::FrontDistance);
        let is_sharp = settings.fronts.map_or(is_usual, |fronts| fronts == Fronts::Sharp);
        is_sharp
            .then(|| Self::best(snapshot, electrons.source == ElectronSource::ShockFinder, electrons.steady.is_some()))
    }

    pub(super) fn best(snapshot: &Snapshot, finds_shocks: bool, is_steady: bool) -> Self {
        match snapshot.has(Column::FrontDistance) {
            _ if finds_shocks => Self::Shocks,
            true => Self::Records {
                now: snapshot.time,
                is_steady,
                is_reaccelerated: !is_steady && snapshot.momentum_diffusion.is_some(),
            },
            _ if snapshot.is_ours => Self::Shocks,
            _ => Self::MachNumbers,
        }
    }

    /// Those that the snapshot must have, unless our finder makes them.
    pub(crate) fn columns(self) -> &'static [Column] {
        use Column::{
            CrossingNormal, CrossingSpeed, CrossingTime, Density, FrontDistance, InternalEnergy, Mach,
            ShockCompression, ShockNormal, ShockSpeed, SideDensity,
        };
        match self {
            Self::Records { .. } => &[
                Density,
                Mach,
                ShockSpeed,
                ShockCompression,
                CrossingTime,
                CrossingNormal,
                CrossingSpeed,
                FrontDistance,
                Column::SideVelocity(ShockSide::Upstream),
                SideDensity(ShockSide::Upstream),
                SideDensity(ShockSide::Downstream),
            ],
            Self::Shocks => &[Density, Mach, ShockSpeed, ShockCompression, ShockNormal],
            Self::MachNumbers => &[Density, Mach, InternalEnergy],
        }
    }

    pub(crate) fn sample(self, gas: &Gas) -> Option<FrontSample> {
        match self {
            Self::Records { now, is_steady: false, is_reaccelerated } => {
                FrontSample::of_crossing(gas, now, is_reaccelerated)
            }
            Self::Records { now, .. } => {
                FrontSample::of_crossing(gas, now, false).map(|sample| FrontSample { depths: None, ..sample })
            }
            Self::Shocks => FrontSample::of_shock(gas, true),
            Self::MachNumbers => {
                // Codes differ in which way their own normals point.
                FrontSample::of_shock(gas, false).map(|sample| FrontSample { normal: DVec3::ZERO, ..sample })
            }
        }
    }

    /// How far from a particle of this `support` its flux may be laid.
    pub(crate) fn reach(self, support: f64) -> f64 {
        let has_history = matches!(self, Self::Records { is_steady: false, .. });
        let stretch =
            if matches!(self, Self::Records { is_reaccelerated: true, .. }) { REACCELERATED_DEPTH } else { 1.0 };
        stretch * REACH * support + if has_history { 0.0 } else { STEADY_DEPTH }
    }

    pub(crate) fn describe(self) -> &'static str {
        match self {
            Self::Records { is_steady: false, .. } => "sharp, from the crossings' records",
            Self::Records { .. } => "sharp, from the crossings' records, with the steady profile",
            Self::Shocks | Self::MachNumbers => "sharp, from the particles in shocks, with the steady profile",
        }
    }
}
