//! Dividing the energy that a shock dissipates in one particle among heat, cosmic rays and the unresolved field.

use super::momentum_diffusion::shocked_electrons;
use super::reacceleration::{EnergySupply, FossilDemand};
use super::scales::Scales;
use super::{Physics, ShockEnergy};
use crate::base::math::exp_ratio;
use crate::base::units::{GAMMA, temperature};
use crate::physics::cosmic_rays::{
    Cohort, EarlierShock, Injection, Parcel, Shock, ShockedGas, Species, loss_coefficient, shrinkage,
};
use crate::physics::particles::ShockedElectrons;
use crate::physics::shocks::{
    Crossing, InShockState, Jump, ParticleState, UpstreamState, WEAKEST_MACH, gas_compression,
};

/// What the cosmic rays of any particle depend on at one time.
pub(super) struct Injector<'a> {
    pub physics: &'a Physics,
    pub scales: &'a Scales,
    /// The expansion factor.
    pub a: f64,
}

/// What a crossing has transferred so far, in erg/g at the particle's density.
struct EnergyGiven {
    /// By the shock; it is 0 if cosmic rays get none of it.
    dissipated: f64,
    /// By the fossils.
    gained: f64,
}

/// Of the dissipated energy: the `efficiency` of injection, and what the fossils get.
fn cosmic_ray_share(efficiency: f64, demand: Option<&FossilDemand>) -> f64 {
    efficiency + demand.map_or(0.0, |demand| demand.share)
}

/// Takes what is `missing` from the `heat`, but no more than half of that. Returns what it has taken.
fn take_from_heat(heat: &mut f64, missing: f64) -> f64 {
    let taken = missing.min(0.5 * *heat);
    *heat -= taken;
    taken
}

impl Injector<'_> {
    /// The electrons' β in a field of this strength, in the simulation's units; `None` if they do not cool.
    pub(super) fn loss_rate(&self, field: f32) -> Option<f64> {
        let redshift = self.physics.cooling_redshift(self.a)?;
        Some(loss_coefficient(f64::from(field) * self.scales.field(), redshift) * self.scales.time())
    }

    /// Brings the energies in `now` and the parcel's running totals up to the shock as it is known now. If the
    /// crossing `is_ending`, they are final.
    pub(super) fn partition_energy(
        &self,
        crossing: &mut Crossing,
        now: &mut ParticleState,
        parcel: &mut Option<Box<Parcel>>,
        is_ending: bool,
    ) -> EnergySupply {
        let Crossing { upstream, in_shock: Some(in_shock), .. } = crossing else { return EnergySupply::Enough };
        let unit = self.scales.specific_energy();
        // The neighbours' front may never reach this particle.
        let is_withdrawn = is_ending && !in_shock.is_confirmed;
        let rays = self.physics.cosmic_rays.as_ref().filter(|_| !is_withdrawn);
        // Until then the electrons that radiate are the youngest, which the front is accelerating now.
        let jump = if is_ending { in_shock.jump } else { in_shock.present_jump(upstream, now.time) };
        let shock = || self.shock(upstream, in_shock, &jump);
        let per_erg = rays.map_or_else(Default::default, |rays| rays.injections_on_grids(&shock()));
        let by_speed = rays.is_some_and(|rays| rays.shock_energy == ShockEnergy::ShockSpeed);
        let factor = if by_speed && is_ending { in_shock.dissipation_by_speed(upstream, now) } else { 1.0 };
        let efficiency = factor
            * Species::BOTH.map(|species| per_erg[species as usize].energy * species.rest_energy()).iter().sum::<f64>();
        let amplification = if is_withdrawn { 0.0 } else { self.physics.field_amplification };

        let demand = rays.zip(parcel.as_deref_mut()).and_then(|(rays, parcel)| {
            if is_ending {
                parcel.update_collision_losses(&rays.grids, true);
            }
            let slope = rays.reaccelerates_fossils.then(|| rays.acceleration.injected_slope(&shock()))?;
            let shock = self.reacceleration(upstream, in_shock, slope, now.density);
            let costs = parcel.has_fossils().then(|| parcel.reacceleration_costs(&rays.grids, &shock, is_ending))?;
            Some(FossilDemand::new(shock, costs, in_shock.jump.dissipated * unit, 1.0 - efficiency - amplification))
        });
        in_shock.set_shares(upstream, cosmic_ray_share(efficiency, demand.as_ref()), amplification);

        let EnergyGiven { dissipated, gained } =
            self.apply_shares(upstream, in_shock, now, efficiency, demand.as_ref(), is_ending);
        let progress = if is_ending { 1.0 } else { in_shock.progress() };
        let reacceleration =
            demand.as_ref().map(|demand| demand.fulfilled(progress, gained)).filter(|fulfilled| fulfilled.share > 0.0);
        if dissipated == 0.0 && reacceleration.is_none() {
            parcel.iter_mut().for_each(|parcel| parcel.withdraw_fresh());
            parcel.take_if(|parcel| parcel.is_blank());
        } else {
            let totals = per_erg.map(|each| Injection { energy: each.energy * factor * dissipated, ..each });
            parcel.get_or_insert_default().set_fresh(totals, reacceleration);
        }
        if is_ending && demand.is_some_and(|demand| demand.is_limited()) {
            EnergySupply::Short
        } else {
            EnergySupply::Enough
        }
    }

    /// Sets the energies in `now` by the shares of `in_shock`. At the crossing's end, what the field and the fossils
    /// still lack is taken from the heat.
    fn apply_shares(
        &self,
        upstream: &UpstreamState,
        in_shock: &InShockState,
        now: &mut ParticleState,
        efficiency: f64,
        demand: Option<&FossilDemand>,
        is_ending: bool,
    ) -> EnergyGiven {
        let unit = self.scales.specific_energy();
        let share = cosmic_ray_share(efficiency, demand);
        let mut partition = in_shock.partition(upstream, now);
        let dissipated = if share > 0.0 { partition.fresh_cosmic_rays * unit / share } else { 0.0 };
        let mut gained = (share - efficiency) * dissipated;
        if is_ending {
            let lost_field = in_shock.lost_field_energy(upstream, now);
            partition.unresolved_energy += take_from_heat(&mut partition.internal_energy, lost_field);
            // The fossils' gain is known exactly, while the shares are those of the jump conditions.
            let missing = demand.map_or(0.0, |demand| (demand.whole_gain() - gained) / unit);
            gained += take_from_heat(&mut partition.internal_energy, missing) * unit;
        }
        now.internal_energy = partition.internal_energy;
        now.unresolved_energy = partition.unresolved_energy as f32;
        now.fresh_cosmic_rays = partition.fresh_cosmic_rays;
        EnergyGiven { dissipated, gained }
    }

    /// Makes the fresh cosmic rays older ones, in the `parcel` and in `now`.
    pub(super) fn end_crossing(
        &self,
        crossing: &Crossing,
        now: &mut ParticleState,
        parcel: Option<&mut Parcel>,
    ) -> ShockedElectrons {
        let Some(parcel) = parcel else { return ShockedElectrons::default() };
        let diffusion = self.fresh_diffusion(crossing, parcel, (now.density, now.turbulent_energy), true);
        let mut share = 0.0;
        if let Some(rays) = self.physics.cosmic_rays.as_ref().filter(|_| parcel.has_fresh()) {
            let intervals = crossing
                .shock()
                .into_iter()
                .flat_map(|in_shock| in_shock.ages(&crossing.upstream, now.density).intervals);
            let mean_age: f64 =
                intervals.map(|interval| 0.5 * interval.share * (interval.youngest + interval.oldest)).sum();
            let cohorts = self.cohorts(crossing, now.density, None);
            let shocked = ShockedGas {
                cohorts: cohorts.as_deref(),
                diffusion: diffusion.as_ref(),
                mean_age: mean_age * self.scales.time(),
                electron_density: self.electron_density(now.density.into()),
            };
            share = parcel.end_crossing(&rays.grids, shocked);
        }
        now.older_cosmic_rays = (parcel.total_energy() / self.scales.specific_energy()) as f32;
        now.fresh_cosmic_rays = 0.0;
        diffusion.map(|diffusion| shocked_electrons(&diffusion, share)).unwrap_or_default()
    }

    /// As the model of acceleration sees it, with one erg dissipated.
    fn shock(&self, upstream: &UpstreamState, in_shock: &InShockState, jump: &Jump) -> Shock {
        let ahead = &upstream.gas;
        let behind = in_shock.downstream(upstream);
        Shock {
            mach: jump.speed / upstream.conditions().sound_speed(),
            compression: jump.compression,
            speed: jump.speed * self.scales.speed,
            obliquity: upstream.obliquity(),
            alfven_speed: f64::from(behind.field_strength() / behind.density.sqrt()) * self.scales.speed,
            temperature: temperature(f64::from(behind.internal_energy) * self.scales.specific_energy()),
            seed_ratio: f64::from(ahead.cosmic_ray_energy / ahead.internal_energy) / (3.0 * (GAMMA - 1.0)),
            dissipated_energy: 1.0,
        }
    }

    /// The ages of the electrons that a particle of this `density` is receiving; `None` if they do not cool.
    ///
    /// The particle stands for gas that is crossing a sharp front. Each cohort started at the density and in the
    /// field just behind that front, and has expanded since.
    /// Until the crossing ends they are injected by the front as it is at the time `now`, from which the older ones' differed.
    pub(super) fn cohorts(&self, crossing: &Crossing, density: f32, now: Option<f64>) -> Option<Vec<Cohort>> {
        let upstream = &crossing.upstream;
        let in_shock = crossing.shock()?;
        let loss_rate = self.loss_rate(in_shock.downstream(upstream).field_strength())?;
        let ages = in_shock.ages(upstream, density);
        let shrinkage = |age: f64| shrinkage(ages.expansion_rate, age);
        // Momenta were higher before the expansion, and cooled faster.
        let loss = |age: f64| loss_rate * age * exp_ratio(shrinkage(age));
        let present = now.map(|time| (time, self.shock(upstream, in_shock, &in_shock.present_jump(upstream, time))));
        let earlier_shock =
            |age: f64| present.and_then(|(time, shock)| self.earlier_shock(&shock, in_shock.mach_ratio(time, age)));
        let cohorts = ages.intervals.map(|interval| Cohort {
            share: interval.share * ages.gain_to_front,
            gain: (-shrinkage(0.5 * (interval.youngest + interval.oldest))).exp(),
            least_loss: loss(interval.youngest),
            most_loss: loss(interval.oldest),
            earlier_shock: earlier_shock(0.5 * (interval.youngest + interval.oldest)).unwrap_or_default(),
        });
        Some(cohorts.collect())
    }

    /// One that had `mach_ratio` times the Mach number of the `present` shock; `None` if that injects no electrons.
    fn earlier_shock(&self, present: &Shock, mach_ratio: f64) -> Option<EarlierShock> {
        let acceleration = &self.physics.cosmic_rays.as_ref()?.acceleration;
        let mach = (present.mach * mach_ratio).max(WEAKEST_MACH);
        let compression = present.compression * gas_compression(mach) / gas_compression(present.mach);
        let shocks = [*present, Shock { mach, compression, ..*present }];
        let [now, then] = shocks.map(|shock| acceleration.injection(&shock, Species::Electrons).energy);
        let [slope, earlier_slope] = shocks.map(|shock| acceleration.injected_slope(&shock));
        (now > 0.0).then(|| EarlierShock { excess_energy: then / now - 1.0, steepening: earlier_slope - slope })
    }
}
