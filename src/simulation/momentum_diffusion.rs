//! The rate at which each particle's cosmic rays diffuse in momentum, and the signs that this has gone wrong.

use super::Simulation;
use super::injection::Injector;
use super::turbulence::Stirring;
use crate::physics::cosmic_rays::{DiffusionModel, Downstream, FreshDiffusion, Parcel, Species, Step, pile_up_warning};
use crate::physics::particles::ShockedElectrons;
use crate::physics::shocks::Crossing;
use rayon::prelude::{IntoParallelIterator, ParallelIterator};

impl Stirring {
    /// Gives a `step` the diffusion of the cosmic rays that a `parcel` had before its crossing, if it is in one.
    pub(super) fn add_to(self, step: &mut Step, model: DiffusionModel, parcel: &Parcel) {
        // Fossils that the front re-accelerates are followed by their age from there on, so their own time stops.
        let (share, power) =
            if parcel.is_reaccelerated() { (self.share_ahead, self.power_ahead) } else { (1.0, self.power) };
        step.loss *= share;
        step.diffusion =
            Some(Species::BOTH.map(|species| model.over(share * step.elapsed, species, parcel.energy(species), power)));
    }
}

impl Injector<'_> {
    /// For a particle whose `state` is its density and its fluid's turbulence; `None` outside shocks, and in a run without
    /// diffusion in momentum.
    pub(super) fn fresh_diffusion(
        &self,
        crossing: &Crossing,
        parcel: &Parcel,
        state: (f32, f64),
        is_ending: bool,
    ) -> Option<FreshDiffusion> {
        let model = self.physics.momentum_diffusion()?;
        let gas = self.behind_front(crossing, state)?;
        let field = crossing.shock()?.downstream(&crossing.upstream).field_strength();
        let progress = if is_ending { 1.0 } else { gas.progress };
        let downstream = Species::BOTH.map(|species| Downstream {
            model,
            species,
            cascade: gas.cascade,
            energy: parcel.energy_after_crossing(species, progress) * gas.gain_to_front,
            loss_rate: self.loss_rate(field).unwrap_or(0.0) / self.scales.time(),
            expansion_rate: gas.expansion_rate,
        });
        Some(FreshDiffusion { downstream, ages: gas.ages, gain_to_front: gas.gain_to_front })
    }
}

/// The shock has made this `share` of the radio electrons.
pub(super) fn shocked_electrons(diffusion: &FreshDiffusion, share: f64) -> ShockedElectrons {
    let Downstream { cascade, energy, .. } = diffusion.downstream[Species::Electrons as usize];
    ShockedElectrons { turbulent_energy: cascade.energy as f32, energy: energy as f32, share: share as f32 }
}

impl Simulation {
    /// While the particles are synchronised. Only a run that `has_ended` is sure to get no more cosmic rays.
    pub(crate) fn diffusion_warnings(&self, has_ended: bool) -> Vec<String> {
        let Some((model, rays)) = self.physics.momentum_diffusion().zip(self.physics.cosmic_rays.as_ref()) else {
            return Vec::new();
        };
        let of_species = |species: Species| {
            let key = model.key(species)?;
            let grid = &rays.grids[species as usize];
            let energies = |index: usize| {
                let of_parcel = |parcel: &Parcel| [parcel.energy(species), parcel.energy_at_top(grid, species)];
                let per_gram = self.gas.parcels[index].as_deref().map(of_parcel).unwrap_or_default();
                per_gram.map(|energy| energy * self.gas.motion[index].mass)
            };
            let [all, at_top] = self.ranks.exact_sums((0..self.gas.parcels.len()).into_par_iter().map(energies));
            if all == 0.0 {
                return model.idle_warning(species).filter(|_| has_ended);
            }
            pile_up_warning(key, species.name(), grid, at_top / all)
        };
        let ledger = self.ledger();
        let runaway = (-ledger.acceleration > 0.5 * ledger.thermal).then(|| {
            "`acceleration_time` has given the cosmic rays more than half as much energy as the gas has heat, which no \
             turbulence could; lengthen it, or take `turbulent_electrons` in its place"
                .to_owned()
        });
        Species::BOTH.into_iter().filter_map(of_species).chain(runaway).collect()
    }
}
