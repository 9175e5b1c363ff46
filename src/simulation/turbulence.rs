//! Each particle's turbulence: its feeding, its decay, and the cascade that the cosmic rays draw on.
//!
//! A particle in a shock stands for gas ahead of the thin front, whose turbulence its fluid holds, and for gas of many ages
//! behind it. They are merged when the crossing ends.

use super::Simulation;
use super::injection::Injector;
use crate::physics::shocks::{AgeInterval, Crossing, ParticleState};
use crate::physics::sph::Fluid;
use crate::physics::turbulence::{Cascade, Turbulence};

/// What a step has done to a fluid, in its own units.
pub(super) struct FluidStep {
    /// The cube root of the density's growth.
    pub gain: f64,
    pub viscous_heat: f64,
}

/// The cascade over one step, in erg/s for each gram of a particle.
#[derive(Clone, Copy)]
pub(super) struct Stirring {
    /// The share of the gas that is ahead of the front, which is all of it outside shocks, and the power per gram there.
    pub share_ahead: f64,
    pub power_ahead: f64,
    /// The mean over all the gas.
    pub power: f64,
}

/// The gas behind the thin front that a particle is crossing, in cgs.
pub(super) struct BehindFront {
    /// Just behind the front.
    pub cascade: Cascade,
    /// The share of the particle's gas that has been heated, and its ages.
    pub progress: f64,
    pub ages: Vec<AgeInterval>,
    pub expansion_rate: f64,
    pub gain_to_front: f64,
}

impl BehindFront {
    /// Of a `value` over each range of ages, per gram of the whole particle.
    fn sum(&self, value: impl Fn([f64; 2]) -> f64) -> f64 {
        self.progress * self.ages.iter().map(|each| each.share * value([each.youngest, each.oldest])).sum::<f64>()
    }

    fn share(&self) -> f64 {
        self.sum(|_| 1.0)
    }

    /// In erg per gram of the whole particle, and at its density.
    fn turbulent_energy(&self) -> f64 {
        self.sum(|ages| self.cascade.mean_energy(ages)) / self.gain_to_front.powi(2)
    }
}

impl Injector<'_> {
    /// Of a particle with this density and this turbulence `ahead` of the front; `None` outside shocks.
    pub(super) fn behind_front(&self, crossing: &Crossing, (density, ahead): (f32, f64)) -> Option<BehindFront> {
        let in_shock = crossing.shock()?;
        let ages = in_shock.ages(&crossing.upstream, density);
        let [time, energy] = [self.scales.time(), self.scales.specific_energy()];
        let at_front = |turbulence: Turbulence| {
            let compressed = ahead * ages.gain_to_front.powi(2);
            turbulence.cascade((compressed + turbulence.shock_share * in_shock.jump.dissipated) * energy)
        };
        let in_seconds =
            |each: AgeInterval| AgeInterval { youngest: each.youngest * time, oldest: each.oldest * time, ..each };
        Some(BehindFront {
            cascade: self.physics.turbulence.map(at_front).unwrap_or_default(),
            progress: in_shock.progress(),
            expansion_rate: ages.expansion_rate / time,
            gain_to_front: ages.gain_to_front,
            ages: ages.intervals.map(in_seconds).collect(),
        })
    }

    /// Takes the turbulence through the step that ends `now`. `to_physical` is the factor on the fluid's energies.
    pub(super) fn stir(
        &self,
        fluid: &mut Fluid,
        crossing: &Crossing,
        now: &mut ParticleState,
        FluidStep { gain, viscous_heat }: FluidStep,
        to_physical: f64,
    ) -> Stirring {
        let unit = to_physical * self.scales.specific_energy();
        let compressed = f64::from(fluid.turbulent_energy) * gain * gain;
        let behind_front = self.behind_front(crossing, (now.density, compressed * to_physical));
        let share_ahead = behind_front.as_ref().map_or(1.0, |gas| (1.0 - gas.share()).max(0.0));
        let Some(turbulence) = self.physics.turbulence else {
            return Stirring { share_ahead, power_ahead: 0.0, power: 0.0 };
        };
        // Half of the viscosity's heat comes before the decay, and half after it.
        let fed = if behind_front.is_some() { 0.0 } else { 0.5 * viscous_heat };
        let most = Turbulence::MOST_SHARE * fluid.internal_energy;
        let cascade = turbulence.cascade((compressed + fed).clamp(0.0, most.max(0.0)) * unit);
        // The gas that the front has passed keeps the turbulence with which it arrived there.
        let duration = share_ahead * f64::from(now.elapsed) * self.scales.time();
        fluid.turbulent_energy = (cascade.energy_at(duration) / unit + fed).min(most).max(0.0) as f32;
        now.turbulent_energy = f64::from(fluid.turbulent_energy) * to_physical;
        let power_ahead = cascade.mean_power([0.0, duration]);
        let behind =
            behind_front.map_or(0.0, |gas| gas.sum(|ages| gas.cascade.mean_power(ages)) / gas.gain_to_front.powi(2));
        Stirring { share_ahead, power_ahead, power: share_ahead * power_ahead + behind }
    }

    /// In the units of `now`, at which a crossing ends.
    pub(super) fn turbulence_after(&self, crossing: &Crossing, now: &ParticleState) -> f64 {
        let behind_front =
            self.physics.turbulence.and_then(|_| self.behind_front(crossing, (now.density, now.turbulent_energy)));
        let mean = |gas: BehindFront| gas.turbulent_energy() / (gas.share() * self.scales.specific_energy());
        behind_front.filter(|gas| gas.share() > 0.0).map_or(now.turbulent_energy, mean)
    }
}

impl Simulation {
    /// The mean over all of a particle's gas, in its fluid's units.
    pub(super) fn turbulent_energy(&self, index: usize) -> f64 {
        if self.physics.turbulence.is_none() {
            return 0.0;
        }
        let fluid = &self.gas.fluid[index];
        let ahead = f64::from(fluid.turbulent_energy);
        let mean = |gas: BehindFront| {
            (1.0 - gas.share()).max(0.0) * ahead + gas.turbulent_energy() / self.present_scales().specific_energy()
        };
        let behind_front = self.injector().behind_front(&self.gas.crossings[index], self.density_and_turbulence(index));
        behind_front.map_or(ahead, mean).min(Turbulence::MOST_SHARE * fluid.internal_energy)
    }
}
