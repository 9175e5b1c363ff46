//! Stage 4: the field in each particle, and the flux that it sends to the observer.

mod fluxes;
mod synchrotron;

pub(super) use fluxes::FluxLayout;

use super::particles::{Particles, Placement};
use super::plan::{Model, Plan};
use crate::imaging::Orientation;
use crate::physics::emission::{Field, FieldModel, Workspace};
use crate::physics::particles::Gas;
use rayon::prelude::{IndexedParallelIterator, IntoParallelRefMutIterator, ParallelIterator, ParallelSliceMut};
use synchrotron::Synchrotron;

/// What some [`Particles`] give off. Fields are along the view's axes.
pub(super) struct Emitters {
    /// The gas's own field, row by row.
    pub gas_fields: Vec<Field>,
    /// The electrons of shocks that particles are still crossing, and all others. Both are empty if these particles'
    /// electrons are not the ones that are observed.
    pub fresh: Population,
    pub older: Population,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Age {
    Fresh,
    Older,
}

/// The electrons of one age in one particle.
pub(super) struct Emitter {
    /// The particle's, in [`Particles::gas`].
    pub row: usize,
    /// The rms field in which they radiate.
    pub field: f64,
    /// The rest-frame frequency above which the grid's top cuts their spectrum short.
    pub complete_up_to: f64,
}

/// The electrons of one age in all the particles in view that have some.
#[derive(Default)]
pub(super) struct Population {
    pub emitters: Vec<Emitter>,
    /// Their rows are those of the emitters.
    pub placements: Vec<Placement>,
    pub layout: FluxLayout,
    fluxes: Vec<f64>,
}

impl Population {
    /// Of one emitter, as the layout has them.
    pub(super) fn fluxes(&self, emitter: usize) -> &[f64] {
        &self.fluxes[emitter * self.layout.len()..][..self.layout.len()]
    }
}

/// Turns particles into [`Emitters`].
pub(super) struct Emission<'a> {
    field: Option<FieldModel>,
    field_scale: f64,
    orientation: Orientation,
    synchrotron: Option<Synchrotron<'a>>,
}

impl<'a> Emission<'a> {
    pub(super) fn new(plan: &Plan, model: &'a Model, orientation: Orientation) -> Self {
        let synchrotron = model.electrons.as_ref().map(|electrons| Synchrotron::new(plan, electrons));
        Self { field: model.field, field_scale: plan.settings.field_scale, orientation, synchrotron }
    }

    fn field_in(&self, gas: &Gas) -> Field {
        self.field.map(|model| model.at(gas, self.field_scale, self.orientation.to_view)).unwrap_or_default()
    }

    pub(super) fn of(&self, particles: &Particles) -> Emitters {
        let is_observed =
            |synchrotron: &&Synchrotron| synchrotron.electrons.are_from_finder() == particles.are_from_finder;
        let synchrotron = self.synchrotron.as_ref().filter(is_observed);
        let of_age = |age: Age| synchrotron.map(|synchrotron| self.population(synchrotron, particles, age));
        Emitters {
            gas_fields: particles.gas.iter().map(|gas| self.field_in(gas)).collect(),
            fresh: of_age(Age::Fresh).unwrap_or_default(),
            older: of_age(Age::Older).unwrap_or_default(),
        }
    }

    fn population(&self, synchrotron: &Synchrotron, particles: &Particles, age: Age) -> Population {
        let mut emitters: Vec<Emitter> = Vec::new();
        let mut placements = Vec::new();
        for placement in particles.placements.iter().filter(|placement| synchrotron.has(particles, placement.row, age))
        {
            if emitters.last().is_none_or(|last| last.row != placement.row) {
                emitters.push(Emitter { row: placement.row, field: 0.0, complete_up_to: f64::INFINITY });
            }
            placements.push(Placement { row: emitters.len() - 1, ..*placement });
        }
        let radiate = |workspace: &mut Workspace, (emitter, fluxes): (&mut Emitter, &mut [f64])| {
            let own = &particles.gas[emitter.row];
            let gas = if age == Age::Fresh { &own.behind_front() } else { own };
            let field = self.field_in(gas);
            let electrons = synchrotron.electrons_of(particles, emitter.row, age);
            emitter.field = field.strength();
            emitter.complete_up_to = synchrotron.radiate(workspace, electrons, gas, field, fluxes);
        };
        let layout = synchrotron.layout;
        let mut fluxes = vec![0.0; emitters.len() * layout.len()];
        let rows = emitters.par_iter_mut().zip(fluxes.par_chunks_mut(layout.len()));
        rows.with_min_len(512).for_each_init(Workspace::default, radiate);
        let mut population = Population { emitters, placements: Vec::new(), layout, fluxes };
        placements.retain(|placement| population.fluxes(placement.row).iter().any(|flux| *flux != 0.0));
        population.placements = placements;
        population
    }
}
