//! The light of each surface patch of the fronts, and of each particle that shines away from them, in all fields.

use super::{CloudPlan, FieldKind};
use crate::base::error::Result;
use crate::base::log::Log;
use crate::base::ranks::Ranks;
use crate::base::units::KPC;
use crate::imaging::Orientation;
use crate::observe::emission::{Channel, Emission, Emitters, Population};
use crate::observe::particles::Particles;
use crate::observe::plan::{Electrons, Model};
use crate::observe::source::{LoadedChunk, Source};
use crate::physics::cosmic_rays::Species;
use crate::physics::emission::FieldModel;
use crate::physics::fronts::{FrontSample, FrontSurface, Layers};
use crate::snapshot::{Chunk, Column};
use glam::DVec3;
use rayon::prelude::{
    IndexedParallelIterator, IntoParallelIterator, IntoParallelRefIterator, ParallelIterator, ParallelSliceMut,
};
use std::sync::Arc;

const MICROGAUSS: f64 = 1e-6;
/// Only the light's mean depth is kept, so its layers can be this thick.
const THINNEST_LAYER: f64 = 8.0 * KPC;
/// The particles that are left out have this share of the flux together, in the field in which they are chosen.
const NEGLIGIBLE_FLUX: f64 = 1e-3;

/// First the surface patches, then the particles.
pub(super) struct Sites {
    pub surface: FrontSurface,
    /// Of the particles, in cm.
    pub positions: Vec<DVec3>,
    /// Site after site, the plan's values. Each depth is multiplied by its flux.
    pub values: Vec<f64>,
    pub own_field: f64,
}

/// Where one emitter's light goes.
struct Route {
    sample: Option<FrontSample>,
    gas_in_layers: Vec<f64>,
    /// Charts, each with its share.
    shares: Vec<(usize, f64)>,
}

impl Sites {
    pub(super) fn new(plan: &CloudPlan, model: &Model, source: &Source, log: &Log) -> Result<Self> {
        let mut chunks = read(model, source, log)?;
        let samples: Vec<FrontSample> = chunks
            .iter()
            .flat_map(|chunk| model.tracing.into_iter().flat_map(|tracing| chunk.samples(tracing)))
            .collect();
        let layers = Layers::new(THINNEST_LAYER, &samples, Ranks::ALONE);
        let surface = FrontSurface::through(samples, source.snapshot.period, Ranks::ALONE);
        let own_field = keep_the_bright(plan, model, &mut chunks);
        let emissions: Vec<Emission> = (plan.kinds.iter())
            .flat_map(|kind| plan.fields.iter().map(move |field| (kind, field)))
            .map(|(kind, field)| match kind {
                FieldKind::Uniform => emission(plan, model, FieldModel::Constant(field * MICROGAUSS), 1.0),
                FieldKind::Scaled => emission(plan, model, FieldModel::Snapshot, field / own_field),
            })
            .collect();
        let values = vec![0.0; surface.patches.len() * plan.values()];
        let mut sites = Self { surface, positions: Vec::new(), values, own_field };
        for particles in &chunks {
            log.check_stop()?;
            let emitters: Vec<Emitters> = emissions.par_iter().map(|emission| emission.of(particles)).collect();
            sites.add(plan, model, &layers, particles, &Vec::from_iter(emitters.iter().map(|all| &all.fresh)));
            sites.add(plan, model, &layers, particles, &Vec::from_iter(emitters.iter().map(|all| &all.older)));
        }
        Ok(sites)
    }

    /// `in_fields` are the same emitters in each of the fields.
    fn add(
        &mut self,
        plan: &CloudPlan,
        model: &Model,
        layers: &Layers,
        particles: &Particles,
        in_fields: &[&Population],
    ) {
        let Some((electrons, tracing)) = model.electrons.as_ref().zip(model.tracing) else { return };
        let emitters = &in_fields[0].emitters;
        let route = |index: usize| {
            let sample = tracing.sample(&particles.gas[emitters[index].row]).filter(|_| emitters[index].is_latest);
            Route {
                gas_in_layers: sample.map(|sample| layers.gas_per_depth(&sample)).unwrap_or_default(),
                shares: sample.map(|sample| self.surface.shares(&sample)).unwrap_or_default(),
                sample,
            }
        };
        let routes: Vec<Route> = (0..emitters.len()).into_par_iter().map(route).collect();
        let light = Light { plan, electrons, layers, channels: Channel::all(&plan.plan), particles };
        let mut values = vec![0.0; emitters.len() * plan.values()];
        values.par_chunks_mut(plan.values()).zip(&routes).enumerate().for_each(|(index, (values, route))| {
            for (values, population) in values.chunks_mut(plan.values_per_field()).zip(in_fields) {
                light.fill(population, index, route, values);
            }
        });
        for ((values, route), emitter) in values.chunks(plan.values()).zip(&routes).zip(emitters) {
            for &(surface_patch, share) in &route.shares {
                self.values[surface_patch * plan.values()..]
                    .iter_mut()
                    .zip(values)
                    .for_each(|(sum, value)| *sum += share * value);
            }
            let left = 1.0 - route.shares.iter().map(|(_, share)| share).sum::<f64>();
            if left > 1e-6 {
                self.positions.push(particles.gas[emitter.row].position);
                self.values.extend(values.iter().map(|value| left * value));
            }
        }
    }
}

struct Light<'a> {
    plan: &'a CloudPlan,
    electrons: &'a Electrons,
    layers: &'a Layers,
    channels: Vec<Channel>,
    particles: &'a Particles,
}

impl Light<'_> {
    /// One emitter's values in one field.
    fn fill(&self, population: &Population, index: usize, route: &Route, values: &mut [f64]) {
        let (fluxes, depths) = values.split_at_mut(self.channels.len());
        fluxes.copy_from_slice(population.fluxes(index));
        let Some(sample) = &route.sample else { return };
        let emitter = &population.emitters[index];
        let mut light = vec![0.0; route.gas_in_layers.len()];
        for (depth, band) in depths.iter_mut().zip(&self.plan.plan.bands) {
            let row = self.plan.plan.row_of(band);
            let (fading, lifetime) =
                emitter.fading(self.electrons, &self.particles.gas[emitter.row], &self.channels[row]);
            self.layers.flux_shares(&route.gas_in_layers, fading, sample.outflow_speed * lifetime, &mut light);
            let middles = self.layers.edges.windows(2).map(|ends| 0.5 * (ends[0] + ends[1]));
            *depth = fluxes[row] * light.iter().zip(middles).map(|(share, middle)| share * middle).sum::<f64>() / KPC;
        }
    }
}

fn emission<'a>(plan: &CloudPlan, model: &'a Model, field: FieldModel, scale: f64) -> Emission<'a> {
    Emission::in_field(&plan.plan, model, Orientation::inclined(0.0), Some(field), scale)
}

/// All the gas, with its spectra.
fn read(model: &Model, source: &Source, log: &Log) -> Result<Vec<Particles>> {
    let columns = [&model.columns[..], &[Column::SmoothingLength]].concat();
    let of_chunk = |chunk: &Chunk, _: Option<&LoadedChunk>| {
        let gas = Arc::new(source.snapshot.read_gas(chunk, &columns)?);
        let spectra = source.snapshot.read_spectra(chunk, Species::Electrons)?.map(Arc::new);
        Ok(Particles { rows: (0..gas.len()).collect(), gas, spectra, ..Particles::default() })
    };
    let mut chunks = Vec::new();
    source.stream(Ranks::ALONE, &log.aside(), of_chunk, |particles| {
        chunks.push(particles);
        Ok(())
    })?;
    Ok(chunks)
}

/// An emitter that may be kept.
struct Candidate {
    flux: f64,
    field: f64,
    chunk: usize,
    row: usize,
}

/// Leaves out the rows that are faint at the lowest band in each kind of field. Returns the mean of their own field.
fn keep_the_bright(plan: &CloudPlan, model: &Model, chunks: &mut [Particles]) -> f64 {
    let row = plan.plan.row_of(&plan.plan.bands[0]);
    let mut is_kept: Vec<Vec<bool>> = chunks.iter().map(|particles| vec![false; particles.gas.len()]).collect();
    let mut own_field = 1.0;
    for &kind in &plan.kinds {
        let field =
            if kind == FieldKind::Scaled { FieldModel::Snapshot } else { FieldModel::Constant(3.0 * MICROGAUSS) };
        let emission = emission(plan, model, field, 1.0);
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
