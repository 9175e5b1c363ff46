//! The flux of each surface patch of the fronts, and of each particle that radiates away from them, in all fields.

use super::snapshot::{FieldKind, SurrogatePlan};
use crate::base::error::{Error, Result};
use crate::base::log::Log;
use crate::base::ranks::Ranks;
use crate::base::units::KPC;
use crate::imaging::Orientation;
use crate::observe::{
    BehindFront, Emission, EmissionModel, EmitterSet, Emitters, FrontLayers, ObservationSettings, Particles,
    ScatterModel, Source,
};
use crate::physics::cosmic_rays::Species;
use crate::physics::emission::FieldModel;
use crate::physics::fronts::{FrontSurface, Layers, SurfacePatch};
use crate::snapshot::{Chunk, Column};
use glam::DVec3;
use rayon::prelude::{IndexedParallelIterator, IntoParallelRefIterator, ParallelIterator, ParallelSliceMut};
use std::sync::Arc;

const MICROGAUSS: f64 = 1e-6;
/// Only the flux's mean depth is kept, so its layers can be this thick.
const THINNEST_LAYER: f64 = 8.0 * KPC;
/// The particles that are left out have this share of the flux together, in the field in which they are chosen.
const NEGLIGIBLE_FLUX: f64 = 1e-3;

/// First the surface patches, then the particles.
pub(super) struct FineEmitters {
    pub patches: Vec<SurfacePatch>,
    /// Of the particles, in cm.
    pub positions: Vec<DVec3>,
    /// Emitter after emitter, the plan's values. Each depth is multiplied by its flux.
    pub values: Vec<f64>,
    pub own_field: f64,
}

impl FineEmitters {
    pub(super) fn new(plan: &SurrogatePlan, model: &EmissionModel, source: &Source, log: &Log) -> Result<Self> {
        let mut chunks = read(model, source, log)?;
        let Some((electrons, front_source)) = model.electrons.as_ref().zip(model.front_source) else {
            return Err(Error::in_file(&source.snapshot.path, "has no records of its fronts; run its pipeline again"));
        };
        if model.has_radio_halo() {
            log.warn("the fit's model has the relics alone, without the run's radio halo; keep the halo out of the fitted regions");
        }
        let samples: Vec<_> = chunks.iter().flat_map(|chunk| chunk.samples(front_source)).collect();
        let layers = Layers::new(THINNEST_LAYER, &samples, Ranks::ALONE);
        let surface = FrontSurface::through(samples, source.snapshot.period, Ranks::ALONE);
        let fronts = FrontLayers::new(&plan.observation, electrons, front_source, surface, layers);
        let scatter = |&density: &f64| {
            let settings = ObservationSettings { density_scatter: density, ..ObservationSettings::default() };
            settings.scatter().map(|scatter| ScatterModel::new(scatter, electrons)).transpose()
        };
        let scatters = plan.scatters.iter().map(scatter).collect::<Result<Vec<_>>>()?;
        let own_field = keep_the_bright(plan, model, scatters.last().and_then(Option::as_ref), &mut chunks);
        let mut emissions: Vec<Emission> = Vec::new();
        for (kind, scatter) in plan.kinds.iter().flat_map(|kind| scatters.iter().map(move |scatter| (kind, scatter))) {
            let in_field = |field: &f64| match kind {
                FieldKind::Uniform => emission(plan, model, FieldModel::Constant(field * MICROGAUSS), 1.0),
                FieldKind::Scaled => emission(plan, model, FieldModel::Snapshot, field / own_field),
            };
            emissions.extend(plan.fields.iter().map(|field| in_field(field).with_scatter(scatter.as_ref())));
        }
        let values = vec![0.0; fronts.surface.patches.len() * plan.values()];
        let mut fine = Self { patches: Vec::new(), positions: Vec::new(), values, own_field };
        for particles in &chunks {
            log.check_stop()?;
            let emitters: Vec<Emitters> = emissions.par_iter().map(|emission| emission.of(particles)).collect();
            fine.add(plan, &fronts, particles, &Vec::from_iter(emitters.iter().map(|all| &all.fresh)));
            fine.add(plan, &fronts, particles, &Vec::from_iter(emitters.iter().map(|all| &all.older)));
        }
        Ok(Self { patches: fronts.surface.patches.clone(), ..fine })
    }

    /// `in_fields` are the same emitters in each of the fields.
    fn add(&mut self, plan: &SurrogatePlan, fronts: &FrontLayers, particles: &Particles, in_fields: &[&EmitterSet]) {
        let emitters = &in_fields[0].emitters;
        let places: Vec<Option<BehindFront>> =
            emitters.par_iter().map(|emitter| fronts.locate(emitter, &particles.gas[emitter.row])).collect();
        let mut values = vec![0.0; emitters.len() * plan.values()];
        values.par_chunks_mut(plan.values()).zip(&places).enumerate().for_each(|(index, (values, place))| {
            for (values, population) in values.chunks_mut(plan.values_per_field()).zip(in_fields) {
                let (fluxes, depths) = values.split_at_mut(fronts.channels.len());
                fluxes.copy_from_slice(population.fluxes(index));
                let Some(place) = place else { continue };
                let emitter = &population.emitters[index];
                let mut shares = vec![0.0; place.gas_per_depth.len()];
                for (depth, band) in depths.iter_mut().zip(&plan.observation.bands) {
                    let row = plan.observation.row_of(band);
                    fronts.layer_shares(place, (emitter, &particles.gas[emitter.row]), row, &mut shares);
                    *depth = fluxes[row] * fronts.layers.mean_depth(&shares) / KPC;
                }
            }
        });
        for ((values, place), emitter) in values.chunks(plan.values()).zip(&places).zip(emitters) {
            let patch_shares = place.as_ref().map_or(&[][..], |place| &place.patch_shares);
            for &(patch, share) in patch_shares {
                let sums = &mut self.values[patch * plan.values()..];
                sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += share * value);
            }
            let left = 1.0 - patch_shares.iter().map(|(_, share)| share).sum::<f64>();
            if left > 1e-6 {
                self.positions.push(particles.gas[emitter.row].position);
                self.values.extend(values.iter().map(|value| left * value));
            }
        }
    }
}

fn emission<'a>(plan: &SurrogatePlan, model: &'a EmissionModel, field: FieldModel, scale: f64) -> Emission<'a> {
    Emission::in_field(&plan.observation, model, Orientation::inclined(0.0), Some(field), scale)
}

/// All the gas, with its spectra.
fn read(model: &EmissionModel, source: &Source, log: &Log) -> Result<Vec<Particles>> {
    let columns = [&model.columns[..], &[Column::SmoothingLength]].concat();
    let of_chunk = |chunk: &Chunk, _: Option<&_>| {
        let gas = Arc::new(source.snapshot.read_gas(chunk, &columns)?);
        let spectra = source.snapshot.read_spectra(chunk, Species::Electrons)?.map(Arc::new);
        Ok(Particles { rows: (0..gas.len()).collect(), gas, spectra, ..Particles::default() })
    };
    source.collect(Ranks::ALONE, &log.aside(), of_chunk)
}

/// An emitter that may be kept.
struct Candidate {
    flux: f64,
    field: f64,
    chunk: usize,
    row: usize,
}

/// Leaves out the rows that are faint at the lowest band in each kind of field. Returns the mean of their own field.
fn keep_the_bright(
    plan: &SurrogatePlan,
    model: &EmissionModel,
    scatter: Option<&ScatterModel>,
    chunks: &mut [Particles],
) -> f64 {
    let row = plan.observation.row_of(&plan.observation.bands[0]);
    let mut is_kept: Vec<Vec<bool>> = chunks.iter().map(|particles| vec![false; particles.gas.len()]).collect();
    let mut own_field = 1.0;
    for &kind in &plan.kinds {
        let field =
            if kind == FieldKind::Scaled { FieldModel::Snapshot } else { FieldModel::Constant(3.0 * MICROGAUSS) };
        let emission = emission(plan, model, field, 1.0).with_scatter(scatter);
        let mut all = Vec::new();
        for (chunk, particles) in chunks.iter().enumerate() {
            let Emitters { fresh, older, .. } = emission.of(particles);
            for population in [fresh, older] {
                let emitters = population.emitters.iter().enumerate();
                all.extend(emitters.map(|(index, emitter)| Candidate {
                    flux: population.fluxes(index)[row],
                    field: emitter.field.strength(),
                    chunk,
                    row: emitter.row,
                }));
            }
        }
        all.sort_by(|a, b| a.flux.total_cmp(&b.flux));
        let total: f64 = all.iter().map(|each| each.flux).sum();
        if kind == FieldKind::Scaled && total > 0.0 {
            own_field = all.iter().map(|each| each.flux * each.field).sum::<f64>() / total / MICROGAUSS;
        }
        let mut fainter = 0.0;
        for Candidate { flux, chunk, row, .. } in all {
            fainter += flux;
            is_kept[chunk][row] |= fainter > NEGLIGIBLE_FLUX * total;
        }
    }
    chunks.iter_mut().zip(is_kept).for_each(|(particles, is_kept)| particles.rows.retain(|row| is_kept[*row]));
    own_field
}
