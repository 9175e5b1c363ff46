//! Sharing out what a shock dissipates in one particle, among heat, cosmic rays and the unresolved field.

use super::reacceleration::{Demand, Supply};
use super::scales::Scales;
use super::{Physics, ShockEnergy};
use crate::base::math::exp_ratio;
use crate::base::units::{GAMMA, temperature};
use crate::physics::cosmic_rays::{Cohort, Injection, Parcel, Shock, Species, Wake, loss_coefficient};
use crate::physics::shocks::{Approach, Crossing, Jump, Passage, Sample};

/// The expansion behind a front is followed over at most this change of ln p.
const MOST_EXPANSION: f64 = 0.5;

pub(super) struct Injector<'a> {
    pub physics: &'a Physics,
    pub scales: &'a Scales,
    /// The expansion factor.
    pub a: f64,
}

/// So far, in erg/g at the particle's density.
struct Payout {
    /// By the shock; 0 if cosmic rays get none of it.
    dissipated: f64,
    /// By the fossils.
    gained: f64,
}

/// Of the dissipated energy: the `efficiency` of injection, and what the fossils get.
fn cosmic_ray_share(efficiency: f64, demand: Option<&Demand>) -> f64 {
    efficiency + demand.map_or(0.0, |demand| demand.share)
}

/// Takes what is `owed` from the `heat`, but no more than half of that. Returns what it has taken.
fn pay_from(heat: &mut f64, owed: f64) -> f64 {
    let paid = owed.min(0.5 * *heat);
    *heat -= paid;
    paid
}

impl Injector<'_> {
    /// The electrons' β in a field of this strength, in the simulation's units; `None` if they do not cool.
    pub(super) fn loss_rate(&self, field: f32) -> Option<f64> {
        let redshift = self.physics.cooling_redshift(self.a)?;
        Some(loss_coefficient(f64::from(field) * self.scales.field(), redshift) * self.scales.time())
    }

    /// Brings the energies in `now` and the parcel's running totals up to the shock as it is known now. If the
    /// crossing `is_ending`, they are final.
    pub(super) fn share_out(
        &self,
        crossing: &mut Crossing,
        now: &mut Sample,
        parcel: &mut Option<Box<Parcel>>,
        is_ending: bool,
    ) -> Supply {
        let Crossing { approach, passage: Some(passage), .. } = crossing else { return Supply::Enough };
        let unit = self.scales.specific_energy();
        // A front that seemed to be coming may pass a particle by.
        let is_withdrawn = is_ending && !passage.is_confirmed();
        let rays = self.physics.cosmic_rays.as_ref().filter(|_| !is_withdrawn);
        // Until then the electrons that shine are the youngest, which the front is accelerating now.
        let jump = if is_ending { passage.jump } else { passage.present_jump(approach, now.time) };
        let shock = || self.shock(approach, passage, &jump);
        let per_erg = rays.map_or_else(Default::default, |rays| rays.injections_on_grids(&shock()));
        let by_speed = rays.is_some_and(|rays| rays.shock_energy == ShockEnergy::ShockSpeed);
        let factor = if by_speed && is_ending { passage.dissipation_by_speed(approach, now) } else { 1.0 };
        let efficiency = factor
            * Species::BOTH.map(|species| per_erg[species as usize].energy * species.rest_energy()).iter().sum::<f64>();
        let amplification = if is_withdrawn { 0.0 } else { self.physics.field_amplification };

        let demand = rays.zip(parcel.as_deref_mut()).and_then(|(rays, parcel)| {
            if is_ending {
                parcel.book_collisions(&rays.grids, true);
            }
            let slope = rays.reaccelerates_fossils.then(|| rays.acceleration.injected_slope(&shock()))?;
            let shock = self.reacceleration(approach, passage, slope, now.density);
            let costs = parcel.has_fossils().then(|| parcel.reacceleration_costs(&rays.grids, &shock, is_ending))?;
            Some(Demand::new(shock, costs, passage.jump.dissipated * unit, 1.0 - efficiency - amplification))
        });
        passage.set_shares(approach, cosmic_ray_share(efficiency, demand.as_ref()), amplification);

        let Payout { dissipated, gained } =
            self.pay_out(approach, passage, now, efficiency, demand.as_ref(), is_ending);
        let progress = if is_ending { 1.0 } else { passage.progress() };
        let reacceleration = demand.as_ref().map(|demand| demand.met(progress, gained)).filter(|met| met.share > 0.0);
        if dissipated == 0.0 && reacceleration.is_none() {
            parcel.iter_mut().for_each(|parcel| parcel.withdraw_fresh());
            parcel.take_if(|parcel| parcel.is_blank());
        } else {
            let totals = per_erg.map(|each| Injection { energy: each.energy * factor * dissipated, ..each });
            parcel.get_or_insert_default().set_fresh(totals, reacceleration);
        }
        if let Some(parcel) = parcel.as_mut().filter(|_| is_ending) {
            self.end_crossing(crossing, now, parcel);
        }
        if is_ending && demand.is_some_and(|demand| demand.is_limited()) { Supply::Short } else { Supply::Enough }
    }

    /// Sets the energies in `now` by the `passage`'s shares. At its end, the heat pays what is still owed.
    fn pay_out(
        &self,
        approach: &Approach,
        passage: &Passage,
        now: &mut Sample,
        efficiency: f64,
        demand: Option<&Demand>,
        is_ending: bool,
    ) -> Payout {
        let unit = self.scales.specific_energy();
        let share = cosmic_ray_share(efficiency, demand);
        let mut partition = passage.partition(approach, now);
        let dissipated = if share > 0.0 { partition.fresh_cosmic_rays * unit / share } else { 0.0 };
        let mut gained = (share - efficiency) * dissipated;
        if is_ending {
            let lost_field = passage.lost_field_energy(approach, now);
            partition.unresolved_energy += pay_from(&mut partition.internal_energy, lost_field);
            // The fossils' gain is known exactly, while the shares are those of the jump conditions.
            let owed = demand.map_or(0.0, |demand| (demand.whole_gain() - gained) / unit);
            gained += pay_from(&mut partition.internal_energy, owed) * unit;
        }
        now.internal_energy = partition.internal_energy;
        now.unresolved_energy = partition.unresolved_energy as f32;
        now.fresh_cosmic_rays = partition.fresh_cosmic_rays;
        Payout { dissipated, gained }
    }

    /// Makes the fresh cosmic rays older ones, in the `parcel` and in `now`.
    fn end_crossing(&self, crossing: &Crossing, now: &mut Sample, parcel: &mut Parcel) {
        if let Some(rays) = self.physics.cosmic_rays.as_ref().filter(|_| parcel.has_fresh()) {
            let stretches = crossing
                .shock()
                .into_iter()
                .flat_map(|passage| passage.ages(&crossing.approach, now.density).stretches);
            let mean_age: f64 =
                stretches.map(|stretch| 0.5 * stretch.share * (stretch.youngest + stretch.oldest)).sum();
            let cohorts = self.cohorts(crossing, now.density);
            let wake = Wake {
                cohorts: cohorts.as_deref(),
                mean_age: mean_age * self.scales.time(),
                electron_density: self.electron_density(now.density.into()),
            };
            parcel.end_crossing(&rays.grids, wake);
        }
        now.older_cosmic_rays = (parcel.total_energy() / self.scales.specific_energy()) as f32;
        now.fresh_cosmic_rays = 0.0;
    }

    /// As the model of acceleration sees it, with one erg dissipated.
    fn shock(&self, approach: &Approach, passage: &Passage, jump: &Jump) -> Shock {
        let ahead = &approach.upstream;
        let behind = passage.downstream(approach);
        Shock {
            mach: jump.speed / approach.conditions().sound_speed(),
            compression: jump.compression,
            speed: jump.speed * self.scales.speed,
            obliquity: approach.obliquity(),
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
    pub(super) fn cohorts(&self, crossing: &Crossing, density: f32) -> Option<Vec<Cohort>> {
        let approach = &crossing.approach;
        let passage = crossing.shock()?;
        let loss_rate = self.loss_rate(passage.downstream(approach).field_strength())?;
        let ages = passage.ages(approach, density);
        let shrinkage = |age: f64| (ages.expansion_rate * age / 3.0).clamp(-MOST_EXPANSION, MOST_EXPANSION);
        // Momenta were higher before the expansion, and cooled faster.
        let loss = |age: f64| loss_rate * age * exp_ratio(shrinkage(age));
        let cohorts = ages.stretches.map(|stretch| Cohort {
            share: stretch.share * ages.gain_to_front,
            gain: (-shrinkage(0.5 * (stretch.youngest + stretch.oldest))).exp(),
            least_loss: loss(stretch.youngest),
            most_loss: loss(stretch.oldest),
        });
        Some(cohorts.collect())
    }
}
