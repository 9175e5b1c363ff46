//! Sharing out what a shock dissipates in one particle, among heat, cosmic rays and the unresolved field.

use super::scales::Scales;
use super::{Physics, ShockEnergy};
use crate::base::math::exp_ratio;
use crate::base::units::{GAMMA, temperature};
use crate::physics::cosmic_rays::{Cohort, Injection, Parcel, Shock, Species, loss_coefficient};
use crate::physics::shocks::{Approach, Crossing, Jump, Passage, Sample};

/// The expansion behind a front is followed over at most this change of ln p.
const MOST_EXPANSION: f64 = 0.5;

pub(super) struct Injector<'a> {
    pub physics: &'a Physics,
    pub scales: &'a Scales,
}

impl Injector<'_> {
    /// The electrons' β in a field of this strength, in the simulation's units; `None` if they do not cool.
    pub(super) fn loss_rate(&self, field: f32) -> Option<f64> {
        let redshift = self.physics.cosmic_rays.as_ref()?.cooling_redshift?;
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
    ) {
        let Crossing { approach, passage: Some(passage), .. } = crossing else { return };
        // A front that seemed to be coming may pass a particle by.
        let is_withdrawn = is_ending && !passage.is_confirmed();
        // Until then the electrons that shine are the youngest, which the front is accelerating now.
        let jump = if is_ending { passage.jump } else { passage.present_jump(approach, now.time) };
        let per_erg = if is_withdrawn { Default::default() } else { self.injections_per_erg(approach, passage, &jump) };
        let efficiency: f64 =
            Species::BOTH.map(|species| per_erg[species as usize].energy * species.rest_energy()).iter().sum();
        let by_speed =
            self.physics.cosmic_rays.as_ref().is_some_and(|rays| rays.shock_energy == ShockEnergy::ShockSpeed);
        let factor = if by_speed && is_ending { passage.dissipation_by_speed(approach, now) } else { 1.0 };
        let amplification = if is_withdrawn { 0.0 } else { self.physics.field_amplification };
        passage.set_shares(approach, efficiency * factor, amplification);

        let mut partition = passage.partition(approach, now);
        if is_ending {
            let kept = passage.lost_field_energy(approach, now).min(0.5 * partition.internal_energy);
            partition.internal_energy -= kept;
            partition.unresolved_energy += kept;
        }
        now.internal_energy = partition.internal_energy;
        now.unresolved_energy = partition.unresolved_energy as f32;
        now.fresh_cosmic_rays = partition.fresh_cosmic_rays;

        if partition.fresh_cosmic_rays == 0.0 {
            parcel.iter_mut().for_each(|parcel| parcel.withdraw_fresh());
            parcel.take_if(|parcel| parcel.is_blank());
            return;
        }
        let dissipated = partition.fresh_cosmic_rays * self.scales.specific_energy() / efficiency;
        let parcel = parcel.get_or_insert_default();
        parcel.set_fresh(per_erg.map(|injection| Injection { energy: injection.energy * dissipated, ..injection }));
        if let Some(rays) = self.physics.cosmic_rays.as_ref().filter(|_| is_ending) {
            parcel.end_crossing(&rays.grids, self.cohorts(crossing, now.density).as_deref());
            now.older_cosmic_rays = (parcel.total_energy() / self.scales.specific_energy()) as f32;
            now.fresh_cosmic_rays = 0.0;
        }
    }

    /// What the grids receive for each erg that the shock dissipates.
    fn injections_per_erg(&self, approach: &Approach, passage: &Passage, jump: &Jump) -> [Injection; 2] {
        let Some(rays) = &self.physics.cosmic_rays else { return Default::default() };
        let ahead = &approach.upstream;
        let behind = passage.downstream(approach);
        let shock = Shock {
            mach: jump.speed / approach.conditions().sound_speed(),
            compression: jump.compression,
            speed: jump.speed * self.scales.speed,
            obliquity: approach.obliquity(),
            alfven_speed: f64::from(behind.field_strength() / behind.density.sqrt()) * self.scales.speed,
            temperature: temperature(f64::from(behind.internal_energy) * self.scales.specific_energy()),
            seed_ratio: f64::from(ahead.cosmic_ray_energy / ahead.internal_energy) / (3.0 * (GAMMA - 1.0)),
            dissipated_energy: 1.0,
        };
        let offered = rays.acceleration.injections(&shock);
        std::array::from_fn(|species| offered[species].on_grid(&rays.grids[species]))
    }

    /// The ages of the electrons that a particle of this `density` is receiving; `None` if they do not cool.
    ///
    /// The particle stands for gas that is crossing a sharp front. Each cohort started at the density and in the
    /// field just behind that front, and has expanded since.
    pub(super) fn cohorts(&self, crossing: &Crossing, density: f32) -> Option<Vec<Cohort>> {
        let (approach, passage) = (&crossing.approach, crossing.shock()?);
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
