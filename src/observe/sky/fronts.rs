//! Sharp fronts: gathering the flux that belongs behind them, and splatting it once all of it is in.

use super::patch_fluxes::{LayeredFlux, PatchFluxes};
use super::structure::{ShockSums, Structure};
use crate::base::error::Result;
use crate::base::memory::require_room;
use crate::base::ranks::Ranks;
use crate::base::units::KPC;
use crate::imaging::{FrontSplat, FrontSplatter, KernelProjection, SplatRows, View};
use crate::observe::emission::{Emitter, EmitterSet, FluxLayout};
use crate::observe::front_layers::{BehindFront, FrontLayers};
use crate::observe::particles::Particles;
use crate::observe::patches::LitPatches;
use crate::observe::plan::{Plan, ScatterModel};
use crate::physics::fronts::FrontSurface;
use crate::physics::scatter::ScatterPattern;
use rayon::prelude::{IndexedParallelIterator, IntoParallelRefIterator, ParallelIterator};
use std::sync::Arc;

/// Worked on at a time, which bounds the memory.
const FLUXES_PER_BATCH: usize = 1 << 21;
const PATCHES_PER_BATCH: usize = 32;

/// Shares of an emitter's flux.
#[derive(Clone, Copy)]
pub(super) struct LeftToKernel {
    pub all: f64,
    /// The part of that which belongs to a front that could not be made out.
    pub without_front: f64,
}

impl LeftToKernel {
    pub(super) const WHOLE: Self = Self { all: 1.0, without_front: 0.0 };
}

pub(super) struct SharpFronts<'a> {
    plan: &'a Plan,
    view: View,
    fronts: FrontLayers<'a>,
    /// For each channel, whether it has a map. The others count only for the spectrum.
    is_mapped: Vec<bool>,
    ranks: Ranks,
    fluxes: PatchFluxes,
    /// `None` unless the structure of uneven gas is drawn, for which each patch has its shock.
    uneven: Option<(&'a ScatterModel, ScatterPattern)>,
    shocks: Vec<ShockSums>,
}

impl<'a> SharpFronts<'a> {
    pub(super) fn new(
        plan: &'a Plan,
        view: View,
        fronts: FrontLayers<'a>,
        uneven: Option<(&'a ScatterModel, ScatterPattern)>,
        ranks: Ranks,
    ) -> Result<Self> {
        let patches = fronts.surface.patches.len();
        let sharing = if uneven.is_some() { 1 } else { ranks.count() };
        let values = patches * fronts.layers.count() * fronts.channels.len() / sharing;
        let remedy = "choose a smaller view, fewer `spectrum_frequencies`, or `fronts = \"smooth\"`";
        require_room((values * size_of::<f64>()) as f64, "fronts", remedy)?;
        let shocks = vec![ShockSums::default(); patches];
        let spectrum = FluxLayout::new(plan).spectrum();
        let is_band = |channel: usize| plan.bands.iter().any(|band| plan.row_of(band) == channel);
        let is_mapped =
            (0..fronts.channels.len()).map(|channel| is_band(channel) || !spectrum.contains(&channel)).collect();
        Ok(Self {
            plan,
            view,
            fronts,
            is_mapped,
            ranks,
            fluxes: PatchFluxes(vec![Vec::new(); patches]),
            uneven,
            shocks,
        })
    }

    pub(super) fn surface(&self) -> Arc<FrontSurface> {
        self.fronts.surface.clone()
    }

    /// All its flux, to be drawn with the structure of uneven gas; or itself, if the gas is even.
    pub(super) fn into_structure(mut self) -> std::result::Result<Structure<'a>, Box<Self>> {
        let Some((model, pattern)) = self.uneven.take() else { return Err(Box::new(self)) };
        let (channels, length) = (self.fronts.channels.len(), self.values_per_patch());
        self.ranks.sum(bytemuck::cast_slice_mut(&mut self.shocks));
        let deeper = |mut fluxes: Vec<f64>| {
            fluxes.resize(length, 0.0);
            self.ranks.sum(&mut fluxes);
            (channels..length).rev().for_each(|index| fluxes[index - channels] += fluxes[index]);
            let reached = fluxes.iter().rposition(|flux| *flux != 0.0).map_or(0, |last| last + 1);
            fluxes[..reached.next_multiple_of(channels)].iter().map(|flux| *flux as f32).collect()
        };
        let deeper = self.fluxes.0.into_iter().map(deeper);
        Ok(Structure {
            plan: self.plan,
            model,
            pattern,
            deeper: deeper.collect(),
            fronts: self.fronts,
            shocks: self.shocks,
        })
    }

    fn values_per_patch(&self) -> usize {
        self.fronts.layers.count() * self.fronts.channels.len()
    }

    /// Takes the flux that belongs behind a front, and returns what is left of each emitter's.
    pub(super) fn take(&mut self, particles: &Particles, population: &EmitterSet) -> Vec<LeftToKernel> {
        let mut left = vec![LeftToKernel::WHOLE; population.emitters.len()];
        let highest_band = self.plan.bands.last().map_or(0, |band| self.plan.row_of(band));
        let is_of_a_front = |&index: &usize| population.emitters[index].is_latest;
        let candidates: Vec<usize> = (0..population.emitters.len()).filter(is_of_a_front).collect();
        for batch in candidates.chunks((FLUXES_PER_BATCH / self.values_per_patch().max(1)).max(1)) {
            let in_layers =
                |&index: &usize| self.in_layers(particles, &population.emitters[index], population.fluxes(index));
            let layered: Vec<Option<LayeredFlux>> = batch.par_iter().map(in_layers).collect();
            self.fluxes.add(&layered);
            for (&index, flux) in batch.iter().zip(layered) {
                let is_in_shock = particles.gas[population.emitters[index].row].shock.mach > 0.0;
                let taken = flux.as_ref().map_or(0.0, |flux| flux.shares.iter().map(|(_, share)| share).sum());
                if let Some((flux, scattered)) = flux.zip(population.emitters[index].scattered) {
                    let (shock, weight) = (ShockSums::of(scattered), population.fluxes(index)[highest_band]);
                    flux.shares.iter().for_each(|&(patch, share)| self.shocks[patch].add(&shock, share * weight));
                }
                let without_front = if is_in_shock { (1.0 - taken).max(0.0) } else { 0.0 };
                left[index] = LeftToKernel { all: if taken > 1.0 - 1e-12 { 0.0 } else { 1.0 - taken }, without_front };
            }
        }
        left
    }

    fn in_layers(&self, particles: &Particles, emitter: &Emitter, fluxes: &[f64]) -> Option<LayeredFlux> {
        let gas = &particles.gas[emitter.row];
        let place = fluxes.iter().any(|flux| *flux != 0.0).then(|| self.fronts.locate(emitter, gas))??;
        let mut layered = vec![0.0; place.gas_per_depth.len() * fluxes.len()];
        let mut shares = vec![0.0; place.gas_per_depth.len()];
        let is_wholly_seen = self.is_wholly_seen(&place);
        for (channel, flux) in fluxes.iter().enumerate() {
            // The spectrum is then the same at any depth.
            if is_wholly_seen && !self.is_mapped[channel] {
                layered[channel] = *flux;
                continue;
            }
            self.fronts.layer_shares(&place, (emitter, gas), channel, &mut shares);
            let in_channel = layered[channel..].iter_mut().step_by(fluxes.len());
            in_channel.zip(&shares).for_each(|(part, share)| *part = flux * share);
        }
        Some(LayeredFlux { shares: place.patch_shares, fluxes: layered })
    }

    /// Whether the view holds all the flux at this `place`, and nothing changes that with its depth.
    fn is_wholly_seen(&self, place: &BehindFront) -> bool {
        let FrontLayers { surface, layers, .. } = &self.fronts;
        let depth = layers.edges[place.gas_per_depth.len()];
        let is_seen =
            |&(patch, _): &(usize, f64)| FrontSplatter::is_wholly_seen(&surface.patches[patch], &self.view, depth);
        self.uneven.is_none() && self.plan.patches.is_none() && place.patch_shares.iter().all(is_seen)
    }

    /// Hands this rank's share of the splats to `deposit`, batch by batch. `bands` are the channels that are mapped.
    pub(super) fn splat(
        mut self,
        projection: &KernelProjection,
        bands: &[usize],
        mut deposit: impl FnMut(&[SplatRows]) -> Result<()> + Send,
    ) -> Result<()> {
        self.fluxes.hand_over(self.values_per_patch(), self.ranks);
        let (view, patches) = (&self.view, self.plan.patches.as_ref());
        let channels = self.fronts.channels.len();
        let rows_of_patch = |&patch: &usize| {
            let fluxes = &self.fluxes.0[patch];
            let splatter = FrontSplatter::new(&self.fronts.surface.patches[patch], view, projection);
            let splatter =
                if patches.is_some() || self.plan.is_polarised() { splatter.with_heights() } else { splatter };
            let brightness = brightness(fluxes, channels, bands);
            let mut rows = splatter.splat_rows(&self.fronts.layers.edges, &brightness, fluxes, channels);
            patches.into_iter().for_each(|patches| light(&mut rows.splats, patches, view));
            rows.stamp(view.shape, projection);
            rows
        };
        let emitting: Vec<usize> = (0..self.fluxes.0.len()).filter(|&patch| !self.fluxes.0[patch].is_empty()).collect();
        // Part of the deposit is serial, so the next batch is prepared meanwhile.
        let mut ready = Vec::new();
        for batch in emitting.chunks(PATCHES_PER_BATCH) {
            let next_rows = || batch.par_iter().with_max_len(1).map(rows_of_patch).collect::<Vec<_>>();
            let (deposited, next) = rayon::join(|| deposit(&std::mem::take(&mut ready)), next_rows);
            deposited?;
            ready = next;
        }
        deposit(&ready)
    }
}

fn light(splats: &mut [FrontSplat], patches: &LitPatches, view: &View) {
    for splat in splats {
        splat.share *= patches.factor_at(view.in_kpc(splat.disc.centre).extend((view.centre.z + splat.height) / KPC));
    }
}

/// For each layer, its share of a patch's flux summed over the `bands`. Other channels
/// count for a little, so that no layer is left out.
fn brightness(fluxes: &[f64], channels: usize, bands: &[usize]) -> Vec<f64> {
    let mut sums = vec![0.0; fluxes.len() / channels];
    for channel in 0..channels {
        let in_layers = || fluxes[channel..].iter().step_by(channels).map(|flux| flux.abs());
        let total = in_layers().sum::<f64>().max(f64::MIN_POSITIVE);
        let weight = if bands.contains(&channel) { 1.0 } else { 1e-6 };
        sums.iter_mut().zip(in_layers()).for_each(|(sum, flux)| *sum += weight * flux / total);
    }
    sums
}
