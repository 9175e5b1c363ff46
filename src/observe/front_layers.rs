//! Where an emitter's flux lies behind sharp fronts: on which patches of their surface, and at which depths. The full
//! renderer and the fit's surrogate both go by this.

use super::emission::{Emitter, FluxChannel};
use super::plan::{Electrons, FrontSource, Plan};
use crate::physics::fronts::{FrontSurface, Layers};
use crate::physics::particles::Gas;
use std::sync::Arc;

pub(crate) struct FrontLayers<'a> {
    electrons: &'a Electrons,
    front_source: FrontSource,
    pub channels: Vec<FluxChannel>,
    pub surface: Arc<FrontSurface>,
    pub layers: Layers,
}

/// Where one particle's gas lies.
pub(crate) struct BehindFront {
    /// The speed at which it leaves the front.
    outflow_speed: f64,
    /// In each layer that it reaches.
    pub gas_per_depth: Vec<f64>,
    /// Surface patches, each with its share.
    pub patch_shares: Vec<(usize, f64)>,
}

impl<'a> FrontLayers<'a> {
    pub(crate) fn new(
        plan: &Plan,
        electrons: &'a Electrons,
        front_source: FrontSource,
        surface: FrontSurface,
        layers: Layers,
    ) -> Self {
        Self { electrons, front_source, channels: FluxChannel::all(plan), surface: Arc::new(surface), layers }
    }

    /// `None` if the `emitter`, which is in this `gas`, lies behind no front.
    pub(crate) fn locate(&self, emitter: &Emitter, gas: &Gas) -> Option<BehindFront> {
        let sample = self.front_source.sample(gas).filter(|_| emitter.is_latest)?;
        Some(BehindFront {
            gas_per_depth: self.layers.gas_per_depth(&sample),
            patch_shares: self.surface.shares(&sample),
            outflow_speed: sample.outflow_speed,
        })
    }

    /// Fills each layer's share of its flux in one `channel`.
    pub(crate) fn layer_shares(
        &self,
        place: &BehindFront,
        (emitter, gas): (&Emitter, &Gas),
        channel: usize,
        shares: &mut [f64],
    ) {
        let (ageing, lifetime) = emitter.ageing(self.electrons, gas, &self.channels[channel]);
        self.layers.flux_shares(&place.gas_per_depth, ageing, place.outflow_speed * lifetime, shares);
    }
}
