//! Summing the emitters' flux on the patches of the fronts' surface.

use crate::base::math::lanes::{InstructionSet, Isa, Vectorised};
use crate::base::ranks::Ranks;
use rayon::prelude::{IndexedParallelIterator, IntoParallelRefMutIterator, ParallelIterator, ParallelSliceMut};

const PATCHES_PER_TASK: usize = 32;

/// What one emitter adds.
pub(super) struct LayeredFlux {
    /// Surface patches, each with its share.
    pub shares: Vec<(usize, f64)>,
    /// Layer after layer, the flux in each channel.
    pub fluxes: Vec<f64>,
}

/// For each patch, layer after layer, the flux in each channel, as deep as this rank has given it any.
pub(super) struct PatchFluxes(pub Vec<Vec<f64>>);

impl PatchFluxes {
    /// Each patch gets its parts in the emitters' order, on any number of threads.
    pub(super) fn add(&mut self, emitters: &[Option<LayeredFlux>]) {
        let mut parts = Vec::new();
        for LayeredFlux { shares, fluxes } in emitters.iter().flatten() {
            parts.extend(shares.iter().map(|&(patch, share)| (patch, share, fluxes.as_slice())));
        }
        parts.par_sort_by_key(|part| part.0);
        self.0.par_iter_mut().enumerate().with_min_len(PATCHES_PER_TASK).for_each(|(patch, sums)| {
            let own = parts[parts.partition_point(|part| part.0 < patch)..].iter().take_while(|part| part.0 == patch);
            own.for_each(|&(_, share, fluxes)| add_layers(sums, fluxes, share));
        });
    }

    /// Leaves each patch's flux with the one rank that splats it. No patch has more than `length` values.
    pub(super) fn hand_over(&mut self, length: usize, ranks: Ranks) {
        let mut outgoing = vec![Vec::new(); ranks.count()];
        for patch in (0..self.0.len()).filter(|&patch| !ranks.owns(patch)) {
            let mut fluxes = std::mem::take(&mut self.0[patch]);
            if !fluxes.is_empty() {
                fluxes.resize(length, 0.0);
                outgoing[patch % ranks.count()].extend([patch as f64].into_iter().chain(fluxes));
            }
        }
        for values in ranks.exchange(outgoing) {
            values.chunks(1 + length).for_each(|patch| add_layers(&mut self.0[patch[0] as usize], &patch[1..], 1.0));
        }
    }
}

/// The `sums` grow to as many layers as the `fluxes` have.
fn add_layers(sums: &mut Vec<f64>, fluxes: &[f64], share: f64) {
    if sums.len() < fluxes.len() {
        sums.reserve_exact(fluxes.len() - sums.len());
        sums.resize(fluxes.len(), 0.0);
    }
    InstructionSet::best().dispatch(ScaledSum { sums, fluxes, share });
}

struct ScaledSum<'a> {
    sums: &'a mut [f64],
    fluxes: &'a [f64],
    share: f64,
}

impl Vectorised for ScaledSum<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Isa>(self, _: S) {
        self.sums.iter_mut().zip(self.fluxes).for_each(|(sum, flux)| *sum += self.share * flux);
    }
}
