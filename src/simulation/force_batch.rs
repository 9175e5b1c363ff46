//! One thread's part of the force loop: it ends the steps of a batch of gas particles.

use super::gas_update::{GasInputs, GasUpdate, ParticleMut};
use super::motion::Motion;
use crate::base::math::shuffle::PackedList;
use crate::base::memory::prefetch;
use crate::physics::cosmic_rays::Parcel;
use crate::physics::gravity::GravityResult;
use crate::physics::shocks::{Crossing, ShockEstimate};
use crate::physics::sph::{Fluid, ForceSums, Pairs, PositionRows, VelocityJumps};
use crate::physics::tree::Batch;

/// What the density loop found in one batch.
#[derive(Default)]
pub(super) struct Densities {
    /// Empty if none of its particles is active.
    pub compressions: Vec<Compression>,
    /// Few particles have these.
    pub jumps: Vec<VelocityJumps>,
    /// The ID of a particle whose kernel does not fit in the box.
    pub exceeds_box: Option<u64>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Compression {
    /// The cube root of the density's growth over the step.
    pub gain: f64,
    /// The place of the particle's velocity jumps among the batch's.
    pub jumps: Option<u32>,
}

/// What the force loop did in one batch.
#[derive(Default)]
pub(super) struct BatchResult {
    pub updates: usize,
    pub pairs: usize,
    /// A particle's ID, and a quantity of it that is not finite.
    pub fault: Option<(u64, &'static str)>,
    pub estimates: Vec<(usize, Option<ShockEstimate>)>,
    /// For the ledger, particle by particle: the floor's heat, and the viscosity's work on the Hubble flow.
    pub exchanges: Vec<[f64; 2]>,
}

/// The slices hold the batch's particles alone.
pub(super) struct ForceBatch<'a> {
    pub batch: Batch<'a>,
    pub is_active: &'a [bool],
    pub densities: &'a Densities,
    pub motion: &'a mut [Motion],
    pub fluid: &'a mut [Fluid],
    pub crossings: &'a mut [Crossing],
    pub parcels: &'a mut [Option<Box<Parcel>>],
}

impl ForceBatch<'_> {
    pub(super) fn complete(mut self, update: &GasUpdate, places: &PositionRows) -> BatchResult {
        let mut result = BatchResult::default();
        if self.densities.compressions.is_empty() {
            return result;
        }
        let Self { batch, is_active, .. } = self;
        let first = batch.run().start;
        let is_active = |index: usize| is_active[index - first];
        // The results lie scattered; fetching them all first lets the loads overlap.
        let results: Vec<_> =
            batch.run().map(|index| is_active(index).then(|| update.gravity.result(index))?).collect();
        let mut buffer = PackedList::default();
        update.rows.sum_forces((places, update.scheme), batch, &is_active, &mut |index, sums, pairs| {
            let place = index - first;
            self.prefetch_after(place);
            self.complete_one(update, place, (results[place], &sums), (pairs, &mut buffer), &mut result);
        });
        result
    }

    /// Prefetches the next particle's state, which loads while its pairs are summed.
    #[inline]
    fn prefetch_after(&self, place: usize) {
        self.crossings.get(place + 2).into_iter().for_each(prefetch);
        if self.is_active.get(place + 1) == Some(&true) {
            prefetch(&self.motion[place + 1]);
            prefetch(&self.fluid[place + 1]);
            self.parcels[place + 1].as_deref().into_iter().for_each(prefetch);
            self.crossings[place + 1].in_shock.as_deref().into_iter().for_each(prefetch);
        }
    }

    #[inline]
    fn complete_one(
        &mut self,
        update: &GasUpdate,
        place: usize,
        (gravity, sums): (Option<GravityResult>, &ForceSums),
        pairs: (Pairs, &mut PackedList),
        result: &mut BatchResult,
    ) {
        let motion = &mut self.motion[place];
        let fluid = &mut self.fluid[place];
        let crossing = &mut self.crossings[place];
        let work = f64::from(sums.expansion_work) * update.timeline.elapsed(motion);
        let was_in_shock = crossing.in_shock.is_some();
        let Compression { gain, jumps } = self.densities.compressions[place];
        let inputs = GasInputs { gravity, gain, jumps: jumps.map(|slot| &self.densities.jumps[slot as usize]) };
        let particle = ParticleMut { motion, fluid, crossing, parcel: &mut self.parcels[place] };
        let fault = update.complete(particle, inputs, sums, pairs).err();
        let heat = update.raise_to_floor(fluid, crossing);
        if heat != 0.0 || work != 0.0 {
            result.exchanges.push([heat, work].map(|per_mass| per_mass * motion.mass));
        }
        if was_in_shock || crossing.in_shock.is_some() {
            result.estimates.push((self.batch.run().start + place, crossing.estimate(update.time)));
        }
        result.updates += 1;
        result.pairs += usize::from(motion.pairs);
        result.fault = result.fault.or(fault.map(|quantity| (motion.id, quantity)));
    }
}
