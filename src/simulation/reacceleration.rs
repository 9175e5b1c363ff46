//! A crossing's re-acceleration of the cosmic rays that the gas brings, and what it takes from the shock.

use super::injection::Injector;
use crate::physics::cosmic_rays::{Reacceleration, Species};
use crate::physics::shocks::{InShockState, UpstreamState};

/// Whether a shock has had the energy to re-accelerate all of a particle's fossils.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum EnergySupply {
    Enough,
    Short,
}

/// What the fossils would take if all were re-accelerated, and what the shock can give.
pub(super) struct FossilDemand {
    /// Its share and its gains are still to be set.
    shock: Reacceleration,
    /// Of each species, in m c² per gram just behind the front.
    costs: [f64; 2],
    /// The same in erg/g, of both.
    cost: f64,
    /// The share of the dissipated energy that they get.
    pub share: f64,
    /// The share of the fossils for which that is enough.
    affordable_share: f64,
}

impl FossilDemand {
    /// The shock has `dissipated` erg/g, of which the share `room` is not yet taken.
    pub(super) fn new(shock: Reacceleration, costs: [f64; 2], dissipated: f64, room: f64) -> Self {
        let cost = Species::BOTH.iter().map(|&species| costs[species as usize] * species.rest_energy()).sum::<f64>();
        let wanted = cost / dissipated.max(f64::MIN_POSITIVE);
        let share = wanted.min(room.max(0.0));
        Self { shock, costs, cost, share, affordable_share: if share < wanted { share / wanted } else { 1.0 } }
    }

    pub(super) fn is_limited(&self) -> bool {
        self.affordable_share < 1.0
    }

    /// In erg/g at the particle's density, once it is through.
    pub(super) fn whole_gain(&self) -> f64 {
        self.affordable_share * self.cost / self.shock.gain_to_front
    }

    /// The re-acceleration when the share `progress` of the gas has crossed the front, and the fossils have `gained` erg/g.
    pub(super) fn fulfilled(&self, progress: f64, gained: f64) -> Reacceleration {
        let part = if self.cost > 0.0 { gained / self.cost } else { 0.0 };
        Reacceleration {
            share: self.affordable_share * progress,
            gained: self.costs.map(|cost| cost * part),
            ..self.shock
        }
    }
}

impl Injector<'_> {
    /// To this `slope`, for a particle of this `density` that has none of it yet.
    pub(super) fn reacceleration(
        &self,
        upstream: &UpstreamState,
        in_shock: &InShockState,
        slope: f64,
        density: f32,
    ) -> Reacceleration {
        // With diffusion in momentum, the fossils stay as they were when the front reached them.
        let ahead =
            self.loss_rate(upstream.gas.field_strength()).filter(|_| self.physics.momentum_diffusion().is_none());
        let behind = self.loss_rate(in_shock.downstream(upstream).field_strength());
        Reacceleration {
            slope,
            gain_so_far: f64::from(density / upstream.gas.density).cbrt(),
            gain_to_front: in_shock.ages(upstream, density).gain_to_front,
            upstream_cooling: ahead.zip(behind).map_or(0.0, |(ahead, behind)| ahead / behind),
            ..Reacceleration::default()
        }
    }
}
