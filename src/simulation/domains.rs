//! Sorting the particles into new trees, which also takes them to new ranks.

use super::motion::Motion;
use super::{GasParticles, Simulation, Trees};
use crate::base::named_arrays::{NamedArrays, Saved};
use crate::base::ranks::Migration;
use crate::physics::cosmic_rays::Parcel;
use crate::physics::gravity::Gravity;
use crate::physics::shocks::ShockEstimates;
use crate::physics::sph::{GasTree, StateRows};
use crate::physics::tree::{IntegerFrame, bounding_box};
use rayon::prelude::{IntoParallelRefIterator, ParallelIterator};

/// The particles are sorted again after this many updates each.
const UPDATES_PER_SORT: usize = 6;

impl GasParticles {
    fn follow(&mut self, migration: &Migration) {
        migration.carry(&mut self.motion);
        migration.carry(&mut self.fluid);
        migration.carry_packed(&mut self.crossings, pack, unpack);
        migration.carry_packed(&mut self.parcels, pack, |packet| {
            let mut parcels = unpack(packet);
            Parcel::share_equal_bins(&mut parcels);
            parcels
        });
    }
}

fn pack<T: Saved>(values: &[T]) -> Vec<u8> {
    let mut arrays = NamedArrays::default();
    arrays.put("count", [&(values.len() as u64)]);
    arrays.put("values", values);
    arrays.into_bytes()
}

fn unpack<T: Saved>(packet: &[u8]) -> Vec<T> {
    let values = |arrays: NamedArrays| arrays.get("values", arrays.get_one::<u64>("count")? as usize);
    NamedArrays::from_bytes(packet).and_then(values).unwrap_or_default()
}

impl Simulation {
    pub(super) fn sort(&mut self) -> Trees {
        let Self { ranks, timeline, .. } = *self;
        let forecast = self.forecast();
        let motion = &self.gas.motion;
        let position = |motion: &Motion| motion.position_after(timeline.elapsed(motion));
        let frame =
            IntegerFrame::new(self.period, bounding_box(ranks, motion.par_iter().chain(&self.dark).map(position)));
        let points = motion.par_iter().map(|motion| frame.encode(position(motion)));
        let (gas_tree, migration) = GasTree::new((frame, ranks), points, &|index| forecast.of_gas(&motion[index]));
        self.gas.follow(&migration);

        let count = self.gas.motion.len() + self.dark.len();
        self.load.most_particles = self.load.most_particles.max(count);
        let softening = self.softening();
        let time = self.time() / self.scales.time();
        Trees {
            gas: gas_tree,
            is_active: vec![false; self.gas.motion.len()],
            rows: StateRows::new(&self.gas.fluid, self.scheme.magnetic),
            gravity: softening.map(|softening| Gravity::new(frame, ranks, softening as f32, count)),
            softening: softening.unwrap_or(0.0),
            estimates: ShockEstimates::new(self.gas.crossings.par_iter().map(|crossing| crossing.estimate(time))),
            forecast,
            updates_left: UPDATES_PER_SORT * ranks.total(count),
        }
    }

    /// Puts the dark matter in the order and on the ranks of gravity's tree, which makes the next one cheaper to build.
    pub(super) fn drop_trees(&mut self, trees: Trees) {
        if let Some(gravity) = trees.gravity {
            gravity.into_migration().starting_at(self.gas.motion.len()).carry(&mut self.dark);
        }
    }
}
