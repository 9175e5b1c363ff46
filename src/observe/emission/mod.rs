//! Stage 4: the field in each particle, and the flux that it sends to the observer.

mod fluxes;
mod secondaries;
mod synchrotron;

pub(super) use fluxes::{FluxChannel, FluxLayout};

use super::particles::{Particles, Placement};
use super::patches::{LitPatches, PIVOT_FREQUENCY};
use super::plan::{Electrons, EmissionModel, Plan, ScatterModel, ScatteredShock};
use crate::base::units::KPC;
use crate::imaging::Orientation;
use crate::physics::cosmic_rays::{Acceleration, Shock, loss_coefficient};
use crate::physics::emission::{
    AgeingCurve, Field, FieldModel, FluxChange, Workspace, critical_frequency, lifetime, shock_slope_in,
};
use crate::physics::fronts::FrontSurface;
use crate::physics::particles::Gas;
use glam::DVec3;
use rayon::prelude::{IndexedParallelIterator, IntoParallelRefMutIterator, ParallelIterator, ParallelSliceMut};
use secondaries::SecondaryEmission;
use std::sync::Arc;
use synchrotron::Synchrotron;

/// In support radii. A mesh cell is much smaller than the kernel that its front was fitted with.
const NORMAL_REACH: f64 = 6.0;

/// What some [`Particles`] give off. Fields are along the view's axes.
pub(crate) struct Emitters {
    pub(in crate::observe) gas_field: GasField,
    /// The electrons of shocks that particles are still crossing, and all others. Both are empty if these particles'
    /// electrons are not the ones that are observed.
    pub fresh: EmitterSet,
    pub older: EmitterSet,
    /// Those that belong to no front: the older ones that turbulence keeps alight, and the secondaries.
    pub halo: [EmitterSet; 2],
}

/// The field that any gas is taken to have.
#[derive(Clone, Copy)]
pub(super) struct GasField {
    model: Option<FieldModel>,
    scale: f64,
    to_view: glam::DMat3,
    is_directional: bool,
}

impl GasField {
    #[inline]
    pub(super) fn at(&self, gas: &Gas) -> Field {
        self.behind(gas, DVec3::ZERO)
    }

    /// Where the gas has crossed a front with this `normal`.
    #[inline]
    fn behind(&self, gas: &Gas, normal: DVec3) -> Field {
        match self.model {
            Some(model) if self.is_directional => model.directed(gas, normal, self.scale, self.to_view),
            Some(model) => model.at(gas, self.scale, self.to_view),
            None => Field::default(),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Age {
    Fresh,
    Older,
}

/// The electrons of one age in one particle.
pub(crate) struct Emitter {
    /// The particle's, in [`Particles::gas`].
    pub row: usize,
    /// In which they radiate.
    pub field: Field,
    /// Whether they are taken to be from the particle's latest shock.
    pub is_latest: bool,
    /// A spectrum may be empty, and a shock too weak to inject any.
    pub has_electrons: bool,
    /// The rest-frame frequency above which the grid's top cuts their spectrum short.
    pub complete_up_to: f64,
    /// The particle's latest, if it is known.
    pub shock: Option<EmitterShock>,
    /// What fitted patches multiply its flux by, where that stays in its kernel; 1 without them.
    pub lit: f64,
    /// `None` unless uneven gas has changed its flux.
    pub scattered: Option<ScatteredShock>,
}

#[derive(Clone, Copy)]
pub(crate) struct EmitterShock {
    pub mach: f64,
    /// The q that it injects.
    pub slope: f64,
    /// If it is stronger by its Mach number's error.
    flux_change: FluxChange,
    /// The logarithm of the frequency in Hz at which electrons of p = 1 would radiate.
    ln_unit_frequency: f64,
}

impl EmitterShock {
    /// Of ln S, at the rest-frame frequency of which this is the logarithm.
    #[inline]
    pub(in crate::observe) fn flux_error(&self, ln_frequency: f64) -> f64 {
        self.flux_change.at(0.5 * (ln_frequency - self.ln_unit_frequency))
    }

    pub(in crate::observe) fn index_error(&self) -> f64 {
        0.5 * self.flux_change.flattening
    }
}

impl Emitter {
    fn new(row: usize, is_latest: bool) -> Self {
        Self {
            row,
            field: Field::default(),
            is_latest,
            has_electrons: false,
            complete_up_to: f64::INFINITY,
            shock: None,
            lit: 1.0,
            scattered: None,
        }
    }

    /// How its flux in one channel falls with the time since the shock, and its lifetime in s.
    pub(super) fn ageing(&self, electrons: &Electrons, gas: &Gas, channel: &FluxChannel) -> (AgeingCurve, f64) {
        let loss_rate =
            electrons.cooling_redshift.map_or(0.0, |redshift| loss_coefficient(self.field.strength(), redshift));
        let lifetime = lifetime(channel.frequency, self.field.felt(channel.kernel), loss_rate);
        (AgeingCurve::new(channel.kernel, electrons.latest_slope(gas)), lifetime)
    }
}

/// The electrons of one age in all the particles in view that have some.
#[derive(Default)]
pub(crate) struct EmitterSet {
    pub emitters: Vec<Emitter>,
    /// Their rows are those of the emitters.
    pub(in crate::observe) placements: Vec<Placement>,
    pub(in crate::observe) layout: FluxLayout,
    fluxes: Vec<f64>,
}

impl EmitterSet {
    /// `radiate` fills in each of the `emitters` and its fluxes. The `placements` are those of all the particles.
    fn radiating(
        mut emitters: Vec<Emitter>,
        layout: FluxLayout,
        placements: &[Placement],
        radiate: &(dyn Fn(&mut Workspace, &mut Emitter, &mut [f64]) + Sync),
    ) -> Self {
        let mut fluxes = vec![0.0; emitters.len() * layout.len()];
        let rows = emitters.par_iter_mut().zip(fluxes.par_chunks_mut(layout.len()));
        rows.with_min_len(512)
            .for_each_init(Workspace::default, |workspace, (emitter, fluxes)| radiate(workspace, emitter, fluxes));
        let mut population = Self { emitters, placements: Vec::new(), layout, fluxes };
        population.place(placements);
        population
    }

    /// Of one emitter, as the layout has them.
    pub(crate) fn fluxes(&self, emitter: usize) -> &[f64] {
        &self.fluxes[emitter * self.layout.len()..][..self.layout.len()]
    }

    /// Keeps those of the particles' placements whose emitters have any flux. Both are in the order of the rows.
    fn place(&mut self, of_particles: &[Placement]) {
        let mut index = 0;
        for placement in of_particles {
            index += self.emitters[index..].iter().take_while(|emitter| emitter.row < placement.row).count();
            let has_emitter = self.emitters.get(index).is_some_and(|emitter| emitter.row == placement.row);
            if has_emitter && self.fluxes(index).iter().any(|flux| *flux != 0.0) {
                self.placements.push(Placement { row: index, ..*placement });
            }
        }
    }
}

/// Turns particles into [`Emitters`].
pub(crate) struct Emission<'a> {
    gas_field: GasField,
    /// The CMB's redshift, if stored spectra are to age again in another field than their own.
    ages_again_at: Option<f64>,
    synchrotron: Option<Synchrotron<'a>>,
    secondaries: Option<SecondaryEmission<'a>>,
    /// With each channel's frequency over their pivot.
    patches: Option<(LitPatches, Vec<f64>)>,
    scatter: Option<&'a ScatterModel>,
    /// Of each channel, and of the highest band.
    ln_frequencies: Vec<f64>,
    ln_highest_band: f64,
    /// It gives a shock's normal where the snapshot does not.
    surface: Option<Arc<FrontSurface>>,
}

impl<'a> Emission<'a> {
    pub(super) fn new(plan: &Plan, model: &'a EmissionModel, orientation: Orientation) -> Self {
        Self::in_field(plan, model, orientation, model.field, plan.settings.field_scale)
    }

    /// With another scatter than the plan's.
    pub(crate) fn with_scatter(self, scatter: Option<&'a ScatterModel>) -> Self {
        Self { scatter, ..self }
    }

    pub(super) fn with_surface(self, surface: Option<Arc<FrontSurface>>) -> Self {
        Self { surface, ..self }
    }

    /// With another field than the plan's. The model must have read what it needs.
    pub(crate) fn in_field(
        plan: &Plan,
        model: &'a EmissionModel,
        orientation: Orientation,
        field: Option<FieldModel>,
        field_scale: f64,
    ) -> Self {
        let synchrotron = model.electrons.as_ref().map(|electrons| Synchrotron::new(plan, electrons));
        let ages_again = model.front_source.is_some() && (field != Some(FieldModel::Snapshot) || field_scale != 1.0);
        let ages_again_at = model
            .electrons
            .as_ref()
            .filter(|electrons| ages_again && electrons.diffusion.is_none())
            .and_then(|electrons| electrons.cooling_redshift);
        Self {
            gas_field: GasField {
                model: field,
                scale: field_scale,
                to_view: orientation.to_view,
                is_directional: plan.is_directional(),
            },
            scatter: model.scatter.as_ref(),
            ln_frequencies: FluxChannel::all(plan).iter().map(|channel| channel.frequency.ln()).collect(),
            ln_highest_band: plan.bands.last().map_or(0.0, |band| plan.at_rest(band.frequency).ln()),
            surface: None,
            ages_again_at,
            synchrotron,
            secondaries: (model.electrons.as_ref().zip(model.secondaries.as_ref()))
                .map(|(electrons, secondaries)| SecondaryEmission::new(plan, electrons, secondaries)),
            patches: plan.patches.clone().map(|patches| {
                let over_pivot = |channel: FluxChannel| channel.frequency / plan.at_rest(PIVOT_FREQUENCY);
                (patches, FluxChannel::all(plan).into_iter().map(over_pivot).collect())
            }),
        }
    }

    /// Tilts a particle's `fluxes` as the fitted patches do, and returns their factor there.
    fn light(&self, gas: &Gas, fluxes: &mut [f64]) -> f64 {
        let Some((patches, frequencies)) = &self.patches else { return 1.0 };
        let place = self.gas_field.to_view * gas.position / KPC;
        let change = patches.index_change_at(place);
        fluxes.iter_mut().zip(frequencies).for_each(|(flux, frequency)| *flux *= frequency.powf(change));
        patches.factor_at(place)
    }

    /// That of the particle's latest shock; zero if it is not known, or does not matter.
    fn normal_in(&self, gas: &Gas) -> DVec3 {
        let needs_normal = self.gas_field.is_directional && gas.field_strength() == 0.0 && gas.shock.mach > 1.0;
        let surface = self.surface.as_ref().filter(|_| needs_normal && gas.latest_normal() == DVec3::ZERO);
        let nearest =
            surface.and_then(|surface| surface.nearest(gas.position, NORMAL_REACH * gas.smoothing_length, |_| true));
        nearest.map_or(gas.latest_normal(), |(_, normal)| normal)
    }

    /// Takes an emitter's `fluxes`, and the slope that its shock seems to inject, to their means over the uneven gas.
    fn apply_scatter(&self, emitter: &mut Emitter, fluxes: &mut [f64]) {
        let Some((model, ScatteredShock { origin, mean })) = self.scatter.zip(emitter.scattered) else { return };
        let Some(response) = model.response(origin) else { return };
        for (flux, ln_frequency) in fluxes.iter_mut().zip(&self.ln_frequencies).filter(|(flux, _)| **flux != 0.0) {
            *flux *= response.mean_factor(&mean, *ln_frequency);
        }
        if let Some(shock) = &mut emitter.shock {
            let even = Shock::in_gas(response.least_ln_mach.exp(), 1.0);
            let steepest = Acceleration::default().injected_slope(&even);
            shock.slope = shock.slope.min(steepest) - response.flattening(&mean, self.ln_highest_band);
        }
    }

    /// How many times as fast stored electrons cool in this `field`, as in that of their own `gas`.
    fn cooling_ratio(&self, gas: &Gas, field: Field) -> f64 {
        self.ages_again_at.map_or(1.0, |redshift| {
            loss_coefficient(field.strength(), redshift) / loss_coefficient(gas.field_strength(), redshift)
        })
    }

    pub(crate) fn of(&self, particles: &Particles) -> Emitters {
        let is_observed =
            |synchrotron: &&Synchrotron| synchrotron.electrons.are_from_finder() == particles.are_from_finder;
        let synchrotron = self.synchrotron.as_ref().filter(is_observed);
        let of_age = |age: Age| synchrotron.map(|synchrotron| self.population(synchrotron, particles, age));
        Emitters {
            gas_field: self.gas_field,
            fresh: of_age(Age::Fresh).unwrap_or_default(),
            older: of_age(Age::Older).unwrap_or_default(),
            halo: [
                synchrotron.map(|synchrotron| self.halo(synchrotron, particles)).unwrap_or_default(),
                self.secondaries
                    .as_ref()
                    .map(|secondaries| secondaries.of(particles, self.gas_field))
                    .unwrap_or_default(),
            ],
        }
    }

    /// No shock's uneven gas, and no fitted patch, changes its light.
    fn halo(&self, synchrotron: &Synchrotron, particles: &Particles) -> EmitterSet {
        let Some(diffusion) = &synchrotron.electrons.diffusion else { return EmitterSet::default() };
        let share = |row: usize| 1.0 - diffusion.relic_share(&particles.gas[row]);
        let rows =
            particles.rows.iter().filter(|&&row| synchrotron.has(particles, row, Age::Older) && share(row) > 0.0);
        let radiate = |workspace: &mut Workspace, emitter: &mut Emitter, fluxes: &mut [f64]| {
            let gas = &particles.gas[emitter.row];
            emitter.field = self.gas_field.at(gas);
            let stored = synchrotron.electrons_of(particles, emitter.row, Age::Older);
            let complete_up_to = synchrotron.radiate(workspace, stored, gas, emitter.field, fluxes);
            fluxes.iter_mut().for_each(|flux| *flux *= share(emitter.row));
            emitter.has_electrons = complete_up_to.is_some();
            emitter.complete_up_to = complete_up_to.unwrap_or(f64::INFINITY);
        };
        let emitters = rows.map(|&row| Emitter::new(row, false)).collect();
        EmitterSet::radiating(emitters, synchrotron.layout, &particles.placements, &radiate)
    }

    fn population(&self, synchrotron: &Synchrotron, particles: &Particles, age: Age) -> EmitterSet {
        let emitter = |&row: &usize| Emitter::new(row, age == Age::Fresh || particles.gas[row].shock.mach == 0.0);
        // Where the electrons diffuse in momentum, the rest of the older ones' light is the halo's.
        let diffusion = synchrotron.electrons.diffusion.as_ref().filter(|_| age == Age::Older);
        let share = |row: usize| diffusion.map_or(1.0, |diffusion| diffusion.relic_share(&particles.gas[row]));
        let rows = particles.rows.iter().filter(|&&row| synchrotron.has(particles, row, age) && share(row) > 0.0);
        let radiate = |workspace: &mut Workspace, emitter: &mut Emitter, fluxes: &mut [f64]| {
            let own = &particles.gas[emitter.row];
            let gas = if age == Age::Fresh { &own.behind_front() } else { own };
            emitter.field = self.gas_field.behind(gas, self.normal_in(own));
            let electrons = synchrotron.electrons;
            let shock = electrons.latest_shock(own);
            let slope = shock.map(|shock| electrons.slope_of(own, &shock));
            let stored = synchrotron.electrons_of(particles, emitter.row, age);
            let fossils = stored.and_then(|stored| {
                electrons.fossils_in(stored, gas, slope.filter(|_| emitter.is_latest), age == Age::Fresh)
            });
            emitter.scattered = self.scatter.and_then(|scatter| match stored {
                Some(stored) => {
                    let slope = shock_slope_in(stored, &electrons.grid, fossils.as_ref())?;
                    scatter.of_stored(
                        (slope, fossils.as_ref()),
                        shock.filter(|_| emitter.is_latest),
                        emitter.field.strength(),
                    )
                }
                None => scatter.of_steady(&shock?, emitter.field.strength()),
            });
            let stronger = self.scatter.filter(|_| stored.is_none() && emitter.scattered.is_some());
            let stronger = stronger.map(|scatter| scatter.strong_enough(gas));
            let cooling_ratio = self.cooling_ratio(gas, emitter.field);
            let stored = stored.map(|stored| stored.aged(&electrons.grid, fossils.as_ref(), cooling_ratio));
            emitter.shock = shock.zip(slope).map(|(shock, slope)| {
                let flux_change = electrons.flux_change(own, &shock, fossils.as_ref());
                let ln_unit_frequency = critical_frequency(emitter.field.strength().max(f64::MIN_POSITIVE), 1.0).ln();
                EmitterShock { mach: shock.mach, slope, flux_change, ln_unit_frequency }
            });
            let complete_up_to =
                synchrotron.radiate(workspace, stored, stronger.as_ref().unwrap_or(gas), emitter.field, fluxes);
            if diffusion.is_some() {
                fluxes.iter_mut().for_each(|flux| *flux *= share(emitter.row));
            }
            self.apply_scatter(emitter, fluxes);
            emitter.lit = self.light(own, fluxes);
            emitter.has_electrons = complete_up_to.is_some();
            emitter.complete_up_to = complete_up_to.unwrap_or(f64::INFINITY);
        };
        EmitterSet::radiating(rows.map(emitter).collect(), synchrotron.layout, &particles.placements, &radiate)
    }
}
