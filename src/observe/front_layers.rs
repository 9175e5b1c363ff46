//! Where an emitter's flux lies behind sharp fronts: on which patches of their surface, and at which depths. The full
//! renderer and the fit's surrogate both go by this.

use super::emission::{Emitter, FluxChannel};
use super::plan::{Electrons, FrontSource, Plan};
use crate::physics::cosmic_rays::SLOPE_LIMIT;
use crate::physics::emission::AgedSpectra;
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
pub(crate) struct BehindFront<'a> {
    /// The speed at which it leaves the front.
    outflow_speed: f64,
    /// In each layer that it reaches.
    pub gas_per_depth: Vec<f64>,
    /// Surface patches, each with its share.
    pub patch_shares: Vec<(usize, f64)>,
    /// `None` unless its electrons diffuse in momentum.
    aged: Option<AgedSpectra<'a>>,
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
    pub(crate) fn locate(&self, emitter: &Emitter, gas: &Gas) -> Option<BehindFront<'a>> {
        let sample = self.front_source.sample(gas).filter(|_| emitter.is_latest)?;
        let gas_per_depth = self.layers.gas_per_depth(&sample);
        let ages = [1, gas_per_depth.len()].map(|edge| self.layers.edges[edge] / sample.outflow_speed);
        Some(BehindFront {
            aged: self.aged_spectra(gas, ages),
            gas_per_depth,
            patch_shares: self.surface.shares(&sample),
            outflow_speed: sample.outflow_speed,
        })
    }

    /// Of the electrons in this `gas`, over a range of `ages`; `None` if they only cool.
    fn aged_spectra(&self, gas: &Gas, ages: [f64; 2]) -> Option<AgedSpectra<'a>> {
        let diffusion = self.electrons.diffusion.as_ref()?;
        let field = if gas.shock.mach > 0.0 { gas.behind_front().field_strength() } else { gas.field_strength() };
        let downstream = diffusion.downstream(gas, field, self.electrons.cooling_redshift);
        let slope = self.electrons.latest_slope(gas).min(SLOPE_LIMIT);
        downstream.matters(ages[1]).then(|| AgedSpectra::new(&diffusion.coarse_grid, &downstream, slope, ages))
    }

    /// Fills each layer's share of its flux in one `channel`.
    pub(crate) fn layer_shares(
        &self,
        place: &BehindFront,
        (emitter, gas): (&Emitter, &Gas),
        channel: usize,
        shares: &mut [f64],
    ) {
        if let Some(aged) = &place.aged {
            let FluxChannel { frequency, kernel } = self.channels[channel];
            let flux = aged.flux(kernel, frequency, emitter.field.felt(kernel));
            let given_off = |[near, far]: [f64; 2]| (far - near) * flux(0.5 * (near + far) / place.outflow_speed);
            return self.layers.shares_by(&place.gas_per_depth, given_off, shares);
        }
        let (ageing, lifetime) = emitter.ageing(self.electrons, gas, &self.channels[channel]);
        self.layers.flux_shares(&place.gas_per_depth, ageing, place.outflow_speed * lifetime, shares);
    }
}
