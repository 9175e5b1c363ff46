//! Sharp fronts: gathering the flux that belongs behind them, and painting it once all of it is in.

use crate::base::error::Result;
use crate::base::math::quantile;
use crate::base::memory::require_room;
use crate::base::ranks::Ranks;
use crate::imaging::{Brush, Dab, KernelProjection, View, finest_layer};
use crate::observe::emission::{Emitter, Population};
use crate::observe::front_layers::FrontLayers;
use crate::observe::particles::Particles;
use crate::observe::plan::{Electrons, Plan, Tracing};
use crate::physics::fronts::FrontSample;
use glam::DVec3;
use rayon::prelude::{IndexedParallelIterator, IntoParallelRefIterator, ParallelIterator};

/// Worked on at a time, which bounds the memory.
const EMITTERS_PER_BATCH: usize = 1024;
const CHARTS_PER_BATCH: usize = 16;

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

/// Discs that share the same `fluxes`.
pub(super) struct Paint {
    pub fluxes: Vec<f64>,
    pub dabs: Vec<Dab>,
}

/// What one emitter adds.
struct Load {
    /// Charts, each with its share.
    shares: Vec<(usize, f64)>,
    /// Layer after layer, the flux in each channel.
    fluxes: Vec<f64>,
    sharp_share: f64,
}

pub(super) struct SharpFronts<'a> {
    fronts: FrontLayers<'a>,
    ranks: Ranks,
    /// For each patch, layer after layer, the flux in each channel; empty while this rank has given it none.
    fluxes: Vec<Vec<f64>>,
}

impl<'a> SharpFronts<'a> {
    pub(super) fn new(
        plan: &Plan,
        way: (&'a Electrons, Tracing),
        samples: Vec<FrontSample>,
        (view, period): (&View, Option<DVec3>),
        ranks: Ranks,
    ) -> Result<Self> {
        let supports = ranks.gather(samples.iter().map(|sample| sample.support).collect());
        let small_support = if supports.is_empty() { 0.0 } else { quantile(supports, 0.1) };
        let fronts = FrontLayers::new(plan, way, samples, (finest_layer(view, small_support), period), ranks);
        let patches = fronts.surface.patches.len();
        let values = patches * fronts.layers.count() * fronts.channels.len() / ranks.count();
        let remedy = "choose a smaller view, fewer `spectrum_frequencies`, or `fronts = \"smooth\"`";
        require_room((values * size_of::<f64>()) as f64, "fronts", remedy)?;
        Ok(Self { fronts, ranks, fluxes: vec![Vec::new(); patches] })
    }

    fn values_per_chart(&self) -> usize {
        self.fronts.layers.count() * self.fronts.channels.len()
    }

    /// Takes the flux that belongs behind a front, and returns what is left of each emitter's.
    pub(super) fn take(&mut self, particles: &Particles, population: &Population) -> Vec<LeftToKernel> {
        let mut left = vec![LeftToKernel::WHOLE; population.emitters.len()];
        let is_of_a_front = |&index: &usize| population.emitters[index].is_latest;
        let candidates: Vec<usize> = (0..population.emitters.len()).filter(is_of_a_front).collect();
        for batch in candidates.chunks(EMITTERS_PER_BATCH) {
            let load = |&index: &usize| self.load(particles, &population.emitters[index], population.fluxes(index));
            let loads: Vec<Option<Load>> = batch.par_iter().map(load).collect();
            for (&index, load) in batch.iter().zip(loads) {
                let is_in_shock = particles.gas[population.emitters[index].row].shock.mach > 0.0;
                let (wanted, taken) = load.as_ref().map_or((1.0, 0.0), |load| (load.sharp_share, self.add(load)));
                let without_front = if is_in_shock { (wanted - taken).max(0.0) } else { 0.0 };
                left[index] = LeftToKernel { all: if taken > 1.0 - 1e-12 { 0.0 } else { 1.0 - taken }, without_front };
            }
        }
        left
    }

    fn load(&self, particles: &Particles, emitter: &Emitter, fluxes: &[f64]) -> Option<Load> {
        let gas = &particles.gas[emitter.row];
        let place = fluxes.iter().any(|flux| *flux != 0.0).then(|| self.fronts.locate(emitter, gas))??;
        let mut layered = vec![0.0; place.gas_per_depth.len() * fluxes.len()];
        let mut shares = vec![0.0; place.gas_per_depth.len()];
        for (channel, flux) in fluxes.iter().enumerate() {
            self.fronts.layer_shares(&place, (emitter, gas), channel, &mut shares);
            let in_channel = layered[channel..].iter_mut().step_by(fluxes.len());
            in_channel.zip(&shares).for_each(|(part, share)| *part = flux * share);
        }
        Some(Load { sharp_share: place.sharp_share(), shares: place.patch_shares, fluxes: layered })
    }

    /// Returns the share of the emitter's flux that it has added.
    fn add(&mut self, load: &Load) -> f64 {
        load.shares.iter().for_each(|&(patch, share)| self.add_to(patch, &load.fluxes, share));
        load.shares.iter().map(|(_, share)| share).sum()
    }

    fn add_to(&mut self, patch: usize, fluxes: &[f64], share: f64) {
        let length = self.values_per_chart();
        self.fluxes[patch].resize(length, 0.0);
        self.fluxes[patch].iter_mut().zip(fluxes).for_each(|(sum, flux)| *sum += share * flux);
    }

    /// Leaves each patch's flux with the one rank that paints it.
    fn hand_over(&mut self) {
        let mut outgoing = vec![Vec::new(); self.ranks.count()];
        for patch in (0..self.fluxes.len()).filter(|&patch| !self.ranks.owns(patch)) {
            let fluxes = std::mem::take(&mut self.fluxes[patch]);
            let numbered = (!fluxes.is_empty()).then_some(patch as f64).into_iter().chain(fluxes);
            outgoing[patch % self.ranks.count()].extend(numbered);
        }
        for values in self.ranks.exchange(outgoing) {
            values
                .chunks(1 + self.values_per_chart())
                .for_each(|patch| self.add_to(patch[0] as usize, &patch[1..], 1.0));
        }
    }

    /// Hands this rank's share of the paint to `lay`, batch by batch. `bands` are the channels that are mapped.
    pub(super) fn paint(
        mut self,
        (view, projection): (&View, &KernelProjection),
        bands: &[usize],
        mut lay: impl FnMut(&[Paint]) -> Result<()> + Send,
    ) -> Result<()> {
        self.hand_over();
        let channels = self.fronts.channels.len();
        let paint_patch = |&patch: &usize| {
            let fluxes = &self.fluxes[patch];
            let brush = Brush::new(&self.fronts.surface.patches[patch], view, projection);
            let strokes = brush.strokes(&self.fronts.layers.edges, &brightness(fluxes, channels, bands));
            let paints = strokes.into_iter().map(|stroke| {
                let mut sums = vec![0.0; channels];
                for layer in fluxes[stroke.layers.start * channels..stroke.layers.end * channels].chunks_exact(channels)
                {
                    sums.iter_mut().zip(layer).for_each(|(sum, flux)| *sum += flux);
                }
                Paint { fluxes: sums, dabs: stroke.dabs }
            });
            paints.collect::<Vec<_>>()
        };
        let shining: Vec<usize> = (0..self.fluxes.len()).filter(|&patch| !self.fluxes[patch].is_empty()).collect();
        // Part of the laying is serial, so the next batch is painted meanwhile.
        let mut painted = Vec::new();
        for batch in shining.chunks(CHARTS_PER_BATCH) {
            let paint = || batch.par_iter().with_max_len(1).map(paint_patch).collect::<Vec<_>>();
            let (laid, next) = rayon::join(|| lay(&painted), paint);
            laid?;
            painted = next.into_iter().flatten().collect();
        }
        lay(&painted)
    }
}

/// For each layer down to the last that shines, its share of a patch's flux summed over the `bands`. Other channels
/// count for a little, so that no layer is left out.
fn brightness(fluxes: &[f64], channels: usize, bands: &[usize]) -> Vec<f64> {
    let mut sums = vec![0.0; fluxes.len() / channels];
    for channel in 0..channels {
        let in_layers = || fluxes[channel..].iter().step_by(channels).map(|flux| flux.abs());
        let total = in_layers().sum::<f64>().max(f64::MIN_POSITIVE);
        let weight = if bands.contains(&channel) { 1.0 } else { 1e-6 };
        sums.iter_mut().zip(in_layers()).for_each(|(sum, flux)| *sum += weight * flux / total);
    }
    sums.truncate(sums.iter().rposition(|sum| *sum > 0.0).map_or(0, |last| last + 1));
    sums
}
