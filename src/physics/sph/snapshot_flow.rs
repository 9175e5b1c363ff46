//! The flow around each particle of a single snapshot.

use super::rows::{GasTree, PRESSURE, PositionRows, StateRows};
use super::{Fluid, Scheme, VelocityJumps};
use crate::base::math::kernel::Kernel;
use crate::base::ranks::{Migration, Ranks};
use crate::physics::particles::Gas;
use crate::physics::tree::{IntegerFrame, bounding_box};
use glam::{DVec3, Mat3, Vec3};
use rayon::prelude::{IndexedParallelIterator, IntoParallelIterator, IntoParallelRefIterator, ParallelIterator};

pub(super) const KERNEL: Kernel = Kernel::WendlandC2;

/// The flow around one particle, in the units of the search.
#[derive(Clone, Copy, Default)]
pub(super) struct LocalFlow {
    pub support: f32,
    /// Over the sound speed, across a support radius.
    velocity_jumps: Mat3,
    /// −∇·v.
    pub convergence: f32,
    /// The direction of rising pressure.
    pub downstream: Vec3,
    pub looks_like_a_shock: bool,
}

/// Where some gas is.
#[derive(Clone, Copy)]
pub(crate) struct Surroundings {
    pub period: Option<DVec3>,
    /// In 1/s. The gas's velocities are peculiar ones.
    pub hubble_rate: f64,
    pub ranks: Ranks,
}

/// Some gas in the order of its tree, and on that tree's ranks.
pub(super) struct SnapshotFlow {
    pub migration: Migration,
    pub places: PositionRows,
    pub flows: Vec<LocalFlow>,
    /// The search's unit of length in cm.
    pub length: f64,
}

impl SnapshotFlow {
    /// Leaves out the `gas` that has no mass or heat. The pressure's gradient is measured where the flow converges, and
    /// where it `is_wanted`. `None` if the particles are too few.
    pub(super) fn new(
        gas: &mut Vec<Gas>,
        Surroundings { period, hubble_rate, ranks }: Surroundings,
        is_wanted: impl Fn(&Gas) -> bool + Sync,
    ) -> Option<Self> {
        let mut scheme = Scheme::new(KERNEL, KERNEL.default_neighbours());
        gas.retain(|gas| gas.mass > 0.0 && gas.internal_energy > 0.0);
        let count = ranks.total(gas.len());
        if count < 2 * scheme.neighbours as usize {
            return None;
        }
        let scales = gas.par_iter().map(|gas| [(gas.mass / gas.density).cbrt(), gas.mass, gas.internal_energy]);
        let [length, mass, energy] = ranks.exact_sums(scales).map(|sum| sum / count as f64);
        scheme.hubble_rate = (hubble_rate * length / energy.sqrt()) as f32;
        let corners = bounding_box(ranks, gas.par_iter().map(|gas| gas.position / length));
        let frame = IntegerFrame::new(period.map(|size| size / length), corners);
        let point = |gas: &Gas| frame.encode(gas.position / length);
        let (mut gas_tree, migration) = GasTree::new((frame, ranks), gas.par_iter().map(point), &|_| 1.0);
        migration.bring(&mut gas_tree.places.rows, |index| {
            let gas = &gas[index];
            let reach = scheme.support_at(gas.density / gas.mass) / length;
            PositionRows::row(
                point(gas),
                reach as f32,
                (gas.mass / mass) as f32,
                (gas.velocity / energy.sqrt()).as_vec3(),
            )
        });
        let mut energies = vec![0.0; gas_tree.places.len()];
        migration.bring(&mut energies, |index| gas[index].internal_energy / energy);
        let mut wanted = vec![0; gas_tree.places.len()];
        migration.bring(&mut wanted, |index| u8::from(is_wanted(&gas[index])));
        let flows = measure_flows(&scheme, &mut gas_tree, &energies, &wanted);
        Some(Self { migration, places: gas_tree.places, flows, length })
    }
}

fn measure_flows(scheme: &Scheme, gas_tree: &mut GasTree, internal_energies: &[f64], wanted: &[u8]) -> Vec<LocalFlow> {
    let mut flows = vec![LocalFlow::default(); gas_tree.places.len()];
    let mut rows = StateRows::of_pressure(flows.len());
    let parts = (gas_tree.batches.split(&mut flows), gas_tree.batches.split(&mut rows.states));
    let mut parts: Vec<_> = parts.into_par_iter().collect();
    gas_tree.sum_densities(scheme, &|_| true, &mut parts, |(flows, states), [place, index], sums| {
        let mut fluid = Fluid { internal_energy: internal_energies[index], ..Fluid::default() };
        states[place] = fluid.take_density(scheme, &sums, 0.0, 0.0).0.state;
        let velocity_jumps = VelocityJumps::across_kernel(&sums, scheme, &fluid);
        let convergence = -fluid.velocity_divergence - 3.0 * scheme.hubble_rate;
        flows[place] = LocalFlow { support: sums.support, velocity_jumps, convergence, ..LocalFlow::default() };
    });
    let GasTree { places, batches } = gas_tree;
    places.share_states(&mut rows);
    batches.iter().zip(batches.split(&mut flows)).for_each(|(batch, flows)| {
        let first = batch.run().start;
        let wanted: Vec<bool> =
            flows.iter().zip(&wanted[first..]).map(|(flow, wanted)| flow.convergence > 0.0 || *wanted == 1).collect();
        rows.sum_forces((places, scheme), batch, &|index| wanted[index - first], &mut |index, sums, _| {
            let flow = &mut flows[index - first];
            let pressure_jump = sums.pressure_gradient * (flow.support / rows.states[index][PRESSURE]);
            let jumps = VelocityJumps::new(flow.velocity_jumps);
            flow.looks_like_a_shock = jumps.is_some_and(|jumps| jumps.look_like_a_shock(pressure_jump));
            flow.downstream = sums.pressure_gradient.normalize_or_zero();
        });
    });
    flows
}
