//! The gas's part of a step: its predicted rows, its densities and its forces.

use super::force_batch::{BatchResult, Compression, Densities, ForceBatch};
use super::gas_update::GasUpdate;
use super::gravity::GravityKick;
use super::step::CHUNK;
use super::{Simulation, Trees};
use crate::base::error::Result;
use crate::base::memory::prefetch;
use crate::physics::sph::{GasTree, PositionRows, VelocityJumps};
use rayon::prelude::{
    IndexedParallelIterator, IntoParallelIterator, IntoParallelRefIterator, IntoParallelRefMutIterator,
    ParallelIterator,
};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

impl Simulation {
    /// Predicts every gas particle's rows.
    pub(super) fn drift(&self, trees: &mut Trees) {
        let (GasTree { places, batches }, timeline) = (&mut trees.gas, &self.timeline);
        let frame = places.frame;
        if self.has_unequal_masses {
            self.gas
                .fluid
                .par_iter()
                .with_min_len(CHUNK)
                .map(|fluid| fluid.kernel_mass)
                .collect_into_vec(places.kernel_masses.get_or_insert_default());
        }
        let rows = (
            batches.split(&mut places.rows),
            batches.split(&mut trees.rows.states),
            batches.split(&mut trees.rows.fields),
            batches.split(&mut trees.is_active),
        );
        (batches.iter(), rows).into_par_iter().for_each(|(batch, (places, states, fields, is_active))| {
            for (place, index) in batch.run().enumerate() {
                let motion = &self.gas.motion[index];
                let elapsed = timeline.elapsed(motion);
                is_active[place] = timeline.is_active(motion);
                let predicted = self.gas.fluid[index].predict(&self.scheme, elapsed as f32, motion.max_step);
                let reach = predicted.support * if is_active[place] { PositionRows::REACH_MARGIN } else { 1.0 };
                let point = frame.encode(motion.position_after(elapsed));
                let velocity = motion.velocity_after(elapsed).as_vec3();
                places[place] = PositionRows::row(point, reach, motion.mass as f32, velocity);
                states[place] = predicted.state;
                if let Some(field) = fields.get_mut(place) {
                    *field = predicted.field;
                }
            }
        });
    }

    pub(super) fn sum_densities(&mut self, trees: &mut Trees) -> Result<Vec<Densities>> {
        let Self { timeline, scheme, gas, epoch, .. } = self;
        let batches = &trees.gas.batches;
        let own = (
            batches.split(&mut gas.fluid),
            batches.split(&mut trees.rows.states),
            batches.split(&mut trees.rows.fields),
            batches.split(&mut trees.rows.strains),
        );
        let mut parts: Vec<_> = own.into_par_iter().map(|own| (own, Densities::default())).collect();
        let is_active = |index: usize| trees.is_active[index];
        trees.gas.sum_densities(
            scheme,
            &is_active,
            &mut parts,
            |((fluid, states, fields, strains), found), [place, index], sums| {
                if place + 1 < fluid.len() {
                    prefetch(&fluid[place + 1]);
                    prefetch(&gas.motion[index + 1]);
                    prefetch(&gas.crossings[index + 1]);
                }
                let motion = &gas.motion[index];
                let elapsed = timeline.elapsed(motion) as f32;
                fluid[place].expand(epoch.expansion_step(elapsed.into()).root_growth.powi(2) as f32);
                let (rows, gain) =
                    fluid[place].take_density(scheme, &sums, elapsed, GasUpdate::longest_next_step(motion));
                states[place] = rows.state;
                strains[place] = fluid[place].smooth_strain();
                if let Some(field) = fields.get_mut(place) {
                    *field = rows.field;
                    // In a crossing the jump conditions take over.
                    if gas.crossings[index].is_undisturbed() {
                        fluid[place].stretch_unresolved_field(sums.velocity_gradient, elapsed);
                    }
                }
                let jumps = VelocityJumps::new(VelocityJumps::across_kernel(&sums, scheme, &fluid[place]));
                found.compressions.resize(fluid.len(), Compression::default());
                found.compressions[place] =
                    Compression { gain, jumps: jumps.is_some().then_some(found.jumps.len() as u32) };
                found.jumps.extend(jumps);
                found.exceeds_box = found.exceeds_box.or(sums.exceeds_box.then_some(motion.id));
            },
        );
        let found: Vec<Densities> = parts.into_iter().map(|(_, found)| found).collect();
        let problem = "kernel is wider than half the box: use more particles or fewer neighbours";
        let exceeds_box = found.iter().find_map(|found| found.exceeds_box);
        self.ranks.agree(exceeds_box.map_or(Ok(found), |id| Err(self.failure(id, problem))))
    }

    /// Ends the active gas particles' steps. Returns how many there were.
    pub(super) fn sum_forces(&mut self, trees: &mut Trees, densities: &[Densities]) -> Result<usize> {
        trees.gas.places.share_states(&mut trees.rows);
        let GasTree { places, batches } = &trees.gas;
        trees.estimates.fetch(&places.ghosts.routes, places.ghosts.indices.start);
        let unlimited = |_| AtomicU32::new(f32::MAX.to_bits());
        let step_limits: Vec<AtomicU32> =
            (0..places.rows.len()).into_par_iter().with_min_len(CHUNK).map(unlimited).collect();
        let present = self.present_scales();
        let Self { physics, scales, scheme, timeline, gas, epoch, .. } = &mut *self;
        let is_limited = AtomicBool::new(false);
        let update = GasUpdate {
            physics,
            scales,
            scheme,
            timeline,
            rows: &trees.rows,
            gravity: GravityKick::new(trees, physics, &present),
            epoch: *epoch,
            to_physical: epoch.to_physical(),
            floor: physics.floor / present.specific_energy(),
            time: epoch.time / scales.time(),
            estimates: &trees.estimates,
            step_limits: &step_limits,
            has_limited_reacceleration: &is_limited,
        };
        let own = (
            batches.split(&mut gas.motion),
            batches.split(&mut gas.fluid),
            batches.split(&mut gas.crossings),
            batches.split(&mut gas.parcels),
        );
        let results = (batches.iter(), own, densities).into_par_iter().map(
            |(batch, (motion, fluid, crossings, parcels), densities)| {
                let is_active = &trees.is_active[batch.run()];
                let particles = ForceBatch { batch, is_active, densities, motion, fluid, crossings, parcels };
                particles.complete(&update, places)
            },
        );
        let results: Vec<BatchResult> = results.collect();
        let fault = results.iter().find_map(|result| result.fault);
        let failure = fault.map(|(id, quantity)| self.failure(id, &format!("{quantity} is not a finite number")));
        self.ranks.agree(failure.map_or(Ok(()), Err))?;

        trees.estimates.forget_ghosts();
        results
            .iter()
            .flat_map(|result| &result.estimates)
            .for_each(|(index, estimate)| trees.estimates.set(*index, *estimate));
        if self.physics.floor > 0.0 || self.physics.background.is_some() {
            let exchanges = results.par_iter().flat_map_iter(|result| result.exchanges.iter().copied());
            let [heat, work] =
                self.ranks.exact_sums(exchanges).map(|sum| sum * present.mass * present.specific_energy());
            self.ledger_history.floor_heat += heat;
            self.ledger_history.expansion += work;
        }
        self.limit_steps(places, &step_limits);
        let updates = results.iter().map(|result| result.updates).sum();
        self.load.add_gas(updates, results.iter().map(|result| result.pairs).sum());
        self.load.gas_ghosts += places.ghosts.indices.len();
        let own = [updates, usize::from(is_limited.into_inner())];
        let [updates, limited] = self.ranks.reduce(own, |a, b| [a[0] + b[0], a[1] + b[1]]);
        self.has_limited_reacceleration |= limited > 0;
        self.work.gas_updates += updates as u64;
        Ok(updates)
    }

    /// Shortens the steps to the `limits` that neighbours have set, on this rank or for its ghosts on others.
    fn limit_steps(&mut self, PositionRows { ghosts, .. }: &PositionRows, limits: &[AtomicU32]) {
        for (index, limit) in
            ghosts.routes.backward(|number| limits[ghosts.indices.start + number].load(Ordering::Relaxed))
        {
            limits[index].fetch_min(limit, Ordering::Relaxed);
        }
        self.gas.motion.par_iter_mut().zip(limits).with_min_len(CHUNK).for_each(|(motion, limit)| {
            let limit = f32::from_bits(limit.load(Ordering::Relaxed));
            if limit < f32::MAX {
                motion.max_step = motion.max_step.min(limit);
            }
        });
    }
}
