//! One step: schedule, drift, gravity, densities, then forces, shocks, cosmic rays and the kick.

use super::gas_update::{Compression, GasUpdate, Particle};
use super::motion::Motion;
use super::scales::Scales;
use super::{GasArrays, Physics, Simulation, Trees};
use crate::base::error::{Error, Result};
use crate::base::numerals::rounded;
use crate::base::units::MYR;
use crate::physics::gravity::{Gravity, Source};
use crate::physics::shocks::Bulletins;
use crate::physics::sph::{DensityBuffers, ForceBuffers, Layout, Places, Thermodynamics};
use crate::physics::tree::{Frame, bounding_box, permute_in_place, point_of};
use rayon::prelude::{
    IndexedParallelIterator, IntoParallelIterator, IntoParallelRefIterator, IntoParallelRefMutIterator,
    ParallelIterator,
};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::time::Instant;

/// A block holds at most this many of the shortest steps; fewer if diffusion is applied between blocks.
const STEPS_PER_BLOCK: [f64; 2] = [64.0, 8.0];
/// The particles are sorted again after this many updates each.
const UPDATES_PER_SORT: usize = 6;
/// A step that would need more than this many like it to reach the next output has collapsed.
const MOST_STEPS: f64 = 1e8;
/// η in Δt = √(2 η ε/|g|) (Springel 2005, eq. 34).
const GRAVITY_ACCURACY: f32 = 0.025;
/// Per-particle loops are shared out in pieces of this size.
pub(super) const CHUNK: usize = 2048;

/// How much has been done, and the wall-clock seconds that each part took.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Work {
    pub steps: u64,
    pub gas_updates: u64,
    pub gravity_updates: u64,
    pub gravity_interactions: u64,
    pub sort_seconds: f64,
    pub drift_seconds: f64,
    pub gravity_seconds: f64,
    pub density_seconds: f64,
    pub force_seconds: f64,
    pub diffusion_seconds: f64,
}

impl Simulation {
    /// Takes the next step on the way to `target`.
    pub(crate) fn step(&mut self, target: f64) -> Result<()> {
        if self.is_synchronised() {
            self.begin_block(target);
        }
        self.schedule(target)?;
        self.evaluate()?;
        if self.has_reached(target) {
            self.book_collisions(false);
        }
        Ok(())
    }

    fn begin_block(&mut self, target: f64) {
        let wanted = self.gas.motion.par_iter().chain(&self.dark).map(|motion| (motion.wanted, motion.wanted));
        let (shortest, longest) = wanted.reduce(|| (f32::MAX, 0.0), |a, b| (a.0.min(b.0), a.1.max(b.1)));
        let steps = STEPS_PER_BLOCK[usize::from(self.physics.has_diffusion())];
        // A little under a power of two times the shortest step, so that this one is not halved at once.
        let doublings = f64::from(longest / shortest).max(4.0).min(steps).log2().ceil();
        let length = 0.9 * f64::from(shortest) * doublings.exp2() * self.scales.time();
        self.timeline.begin_block(
            length.min(self.physics.max_time_step.unwrap_or(f64::INFINITY)),
            target,
            self.scales.time(),
        );
    }

    fn schedule(&mut self, target: f64) -> Result<()> {
        let timeline = self.timeline;
        let shortest = ((target - self.time()) / MOST_STEPS / self.scales.time()) as f32;
        let particles = self.gas.motion.par_iter_mut().chain(&mut self.dark).with_min_len(CHUNK);
        match particles.map(|motion| if motion.wanted < shortest { 0 } else { timeline.schedule(motion) }).min() {
            Some(tick @ 1..) => self.timeline.tick = tick,
            _ => {
                let (id, step) = self.shortest_step();
                return Err(self.failure(id, &format!("time step has collapsed to {} Myr", rounded(step / MYR, 2))));
            }
        }
        Ok(())
    }

    /// The ID of the particle with the shortest time step, and that step in s.
    pub(crate) fn shortest_step(&self) -> (u64, f64) {
        let motion = self.gas.motion.iter().chain(&self.dark).min_by(|a, b| a.wanted.total_cmp(&b.wanted));
        motion.map_or((0, 0.0), |motion| (motion.id, f64::from(motion.wanted) * self.scales.time()))
    }

    fn failure(&self, id: u64, what: &str) -> Error {
        Error::Failed(format!("at {} Myr, particle {id}'s {what}", rounded(self.time() / MYR, 6)))
    }

    /// Ends the steps that end at the present tick.
    pub(super) fn evaluate(&mut self) -> Result<()> {
        let mut clock = Instant::now();
        let mut lap = move || std::mem::replace(&mut clock, Instant::now()).elapsed().as_secs_f64();
        let mut trees = self.trees.take().unwrap_or_else(|| self.sort());
        self.work.sort_seconds += lap();
        self.drift(&mut trees);
        self.work.drift_seconds += lap();
        trees.updates += self.apply_gravity(&mut trees)?;
        self.work.gravity_seconds += lap();
        let compressions = self.sum_densities(&mut trees)?;
        self.work.density_seconds += lap();
        trees.updates += self.sum_forces(&mut trees, &compressions)?;
        self.work.force_seconds += lap();
        self.work.steps += 1;
        if self.is_synchronised() {
            self.diffuse(&trees)?;
            self.work.diffusion_seconds += lap();
        } else if trees.updates < UPDATES_PER_SORT * (self.gas.motion.len() + self.dark.len()) {
            self.trees = Some(trees);
            return Ok(());
        }
        // The dark matter's order matters only to the cache.
        if let Some(order) = trees.gravity.map(Gravity::into_order) {
            let gas_count = self.gas.motion.len() as u32;
            let order: Vec<u32> = order.into_par_iter().filter_map(|index| index.checked_sub(gas_count)).collect();
            permute_in_place(&mut self.dark, &order);
        }
        self.work.sort_seconds += lap();
        Ok(())
    }

    fn sort(&mut self) -> Trees {
        let timeline = self.timeline;
        let position = |motion: &Motion| motion.position_after(timeline.elapsed(motion));
        let frame = Frame::new(self.period, bounding_box(self.gas.motion.par_iter().chain(&self.dark).map(position)));
        let point = |motion: &Motion| frame.encode(position(motion));
        let (layout, order) = Layout::new(frame, self.gas.motion.par_iter().map(point));
        let GasArrays { motion, fluid, crossings, parcels } = &mut self.gas;
        permute_in_place(motion, &order);
        permute_in_place(fluid, &order);
        *crossings = order.iter().map(|&index| std::mem::take(&mut crossings[index as usize])).collect();
        *parcels = order.iter().map(|&index| parcels[index as usize].take()).collect();
        let gravity = self.physics.softening.map(|softening| {
            Gravity::new(frame, (softening / self.scales.length) as f32, motion.len() + self.dark.len())
        });
        let time = timeline.now() / self.scales.time();
        let bulletins = Bulletins::new(crossings.par_iter().map(|crossing| crossing.bulletin(time)));
        let rows = Thermodynamics::new(motion.len(), self.scheme.magnetic);
        Trees { gas: layout, rows, gravity, bulletins, updates: 0 }
    }

    /// Predicts every gas particle's rows.
    fn drift(&self, trees: &mut Trees) {
        let (Layout { places, batches }, timeline) = (&mut trees.gas, &self.timeline);
        let frame = places.frame;
        if self.has_unequal_masses {
            self.gas
                .fluid
                .par_iter()
                .with_min_len(CHUNK)
                .map(|fluid| fluid.kernel_mass)
                .collect_into_vec(&mut places.kernel_masses);
        }
        let rows = (
            batches.split(&mut places.rows),
            batches.split(&mut trees.rows.states),
            batches.split(&mut trees.rows.fields),
        );
        (batches.iter(), rows).into_par_iter().for_each(|(batch, (places, states, fields))| {
            for (place, index) in batch.run().enumerate() {
                let motion = &self.gas.motion[index];
                let elapsed = timeline.elapsed(&self.gas.motion[index]);
                let predicted = self.gas.fluid[index].predict(&self.scheme, elapsed as f32, motion.wanted);
                let reach = predicted.support * if timeline.is_active(motion) { Places::REACH_MARGIN } else { 1.0 };
                let point = frame.encode(motion.position_after(elapsed));
                let velocity = motion.velocity_after(elapsed).as_vec3();
                places[place] = Places::row(point, reach, motion.mass as f32, velocity);
                states[place] = predicted.state;
                if let Some(field) = fields.get_mut(place) {
                    *field = predicted.field;
                }
            }
        });
        places.refit();
    }

    /// Computes the pulls on all active particles, and ends the dark matter's steps. Returns how many those were.
    fn apply_gravity(&mut self, trees: &mut Trees) -> Result<usize> {
        let timeline = self.timeline;
        let places = &trees.gas.places;
        let gas_count = self.gas.motion.len();
        if let Some(gravity) = &mut trees.gravity {
            let totals = gravity.solve(self.scheme.isa, timeline.is_synchronised(), &|index: usize| {
                let (motion, point) = match index.checked_sub(gas_count).map(|index| &self.dark[index]) {
                    Some(dark) => (dark, places.frame.encode(dark.position_after(timeline.elapsed(dark)))),
                    None => (&self.gas.motion[index], point_of(&places.rows[index])),
                };
                Source { point, mass: motion.mass as f32, last_pull: timeline.is_active(motion).then_some(motion.pull) }
            });
            self.work.gravity_interactions += totals.interactions;
            if timeline.is_synchronised() {
                self.potential_energy = self.scales.gravitational_constant() * totals.potential_energy;
            }
        }
        let pulls = Pulls::new(trees, &self.physics, &self.scales);
        let kick = |(index, motion): (usize, &mut Motion)| {
            if !timeline.is_active(motion) {
                return Ok(0);
            }
            let (acceleration, limit) = pulls.take(gas_count + index, motion);
            motion.complete(timeline.elapsed(motion), acceleration);
            motion.wanted = limit;
            if motion.velocity.is_finite() { Ok(1) } else { Err(motion.id) }
        };
        let updates =
            self.dark.par_iter_mut().enumerate().with_min_len(CHUNK).map(kick).sum::<std::result::Result<usize, u64>>();
        let updates = updates.map_err(|id| self.failure(id, "velocity is not a finite number"))?;
        self.work.gravity_updates += updates as u64;
        Ok(updates)
    }

    /// Returns, for each batch, what the force loop needs to know of its active particles' compression.
    fn sum_densities(&mut self, trees: &mut Trees) -> Result<Vec<Vec<Compression>>> {
        let Layout { places, batches } = &mut trees.gas;
        let timeline = &self.timeline;
        let scheme = &self.scheme;
        let motion = &self.gas.motion;
        let crossings = &self.gas.crossings;
        let own = (
            batches.split(&mut self.gas.fluid),
            batches.split(&mut trees.rows.states),
            batches.split(&mut trees.rows.fields),
        );
        let results =
            batches.iter().zip(own).map_init(DensityBuffers::default, |buffers, (batch, (fluid, states, fields))| {
                let (mut compressions, mut outgrown, mut starved) = (Vec::new(), Vec::new(), None);
                let first = batch.run().start;
                places.sum_densities(
                    scheme,
                    batch,
                    buffers,
                    &|index| timeline.is_active(&motion[index]),
                    &mut |index, sums| {
                        let place = index - first;
                        let elapsed = timeline.elapsed(&motion[index]) as f32;
                        let (rows, gain) =
                            fluid[place].take_density(scheme, &sums, elapsed, GasUpdate::promised_step(&motion[index]));
                        states[place] = rows.state;
                        if let Some(field) = fields.get_mut(place) {
                            *field = rows.field;
                            // In a crossing the jump conditions take over.
                            if crossings[index].is_calm() {
                                fluid[place].stretch_unresolved_field(sums.velocity_gradient, elapsed);
                            }
                        }
                        compressions.resize_with(fluid.len(), Compression::default);
                        compressions[place] = Compression::new(gain, &fluid[place], &sums);
                        outgrown.extend((sums.support > places.reach(index)).then_some((index, sums.support)));
                        starved = starved.or(sums.starved.then_some(motion[index].id));
                    },
                );
                (compressions, (outgrown, starved))
            });
        let (compressions, remarks): (Vec<_>, Vec<_>) = results.unzip();
        for (outgrown, starved) in remarks {
            if let Some(id) = starved {
                return Err(
                    self.failure(id, "kernel is wider than half the box: use more particles or fewer neighbours")
                );
            }
            outgrown.into_iter().for_each(|(index, support)| places.extend_reach(index, support));
        }
        Ok(compressions)
    }

    /// Ends the active gas particles' steps. Returns how many there were.
    fn sum_forces(&mut self, trees: &mut Trees, compressions: &[Vec<Compression>]) -> Result<usize> {
        let Layout { places, batches } = &trees.gas;
        let step_limits: Vec<AtomicU32> =
            (0..places.len()).into_par_iter().with_min_len(CHUNK).map(|_| AtomicU32::new(f32::MAX.to_bits())).collect();
        let Self { physics, scales, scheme, timeline, gas, .. } = &mut *self;
        let is_limited = AtomicBool::new(false);
        let update = GasUpdate {
            physics,
            scales,
            scheme,
            timeline,
            rows: &trees.rows,
            pulls: Pulls::new(trees, physics, scales),
            time: timeline.now() / scales.time(),
            bulletins: &trees.bulletins,
            step_limits: &step_limits,
            has_limited_reacceleration: &is_limited,
        };
        let own = (
            batches.split(&mut gas.motion),
            batches.split(&mut gas.fluid),
            batches.split(&mut gas.crossings),
            batches.split(&mut gas.parcels),
        );
        let results = (batches.iter(), own, compressions).into_par_iter().map_init(
            ForceBuffers::default,
            |buffers, (batch, (motion, fluid, crossings, parcels), compressions)| {
                let (first, mut result) = (batch.run().start, Ok(0));
                let mut news = Vec::new();
                if !compressions.is_empty() {
                    let is_active = |index: usize| compressions[index - first].gain > 0.0;
                    trees.rows.sum_forces(
                        (places, update.scheme),
                        batch,
                        buffers,
                        &is_active,
                        &mut |index, sums, pairs| {
                            let place = index - first;
                            let was_in_passage = crossings[place].passage.is_some();
                            let particle = Particle {
                                motion: &mut motion[place],
                                fluid: &mut fluid[place],
                                crossing: &mut crossings[place],
                                parcel: &mut parcels[place],
                            };
                            let outcome = update.complete(index, particle, &compressions[place], &sums, pairs);
                            if was_in_passage || crossings[place].passage.is_some() {
                                news.push((index, crossings[place].bulletin(update.time)));
                            }
                            result = result
                                .and_then(|count| outcome.map(|()| count + 1).map_err(|what| (motion[place].id, what)));
                        },
                    );
                }
                (result, news)
            },
        );
        let (results, news): (Vec<_>, Vec<_>) = results.unzip();
        news.into_iter().flatten().for_each(|(index, bulletin)| trees.bulletins.post(index, bulletin));
        let updates = results.into_iter().sum::<std::result::Result<usize, _>>();
        let updates =
            updates.map_err(|(id, quantity)| self.failure(id, &format!("{quantity} is not a finite number")))?;
        self.gas.motion.par_iter_mut().zip(&step_limits).with_min_len(CHUNK).for_each(|(motion, limit)| {
            let limit = f32::from_bits(limit.load(Ordering::Relaxed));
            if limit < f32::MAX {
                motion.wanted = motion.wanted.min(limit);
            }
        });
        self.has_limited_reacceleration |= is_limited.into_inner();
        self.work.gas_updates += updates as u64;
        self.work.gravity_updates += if trees.gravity.is_some() { updates as u64 } else { 0 };
        Ok(updates)
    }
}

/// Gravity's results in the simulation's units.
#[derive(Clone, Copy)]
pub(super) struct Pulls<'a> {
    gravity: Option<&'a Gravity>,
    constant: f32,
    /// 2 η ε, times the square of the factor on all time steps.
    step_length: f32,
}

impl<'a> Pulls<'a> {
    fn new(trees: &'a Trees, physics: &Physics, scales: &Scales) -> Self {
        let softening = physics.softening.unwrap_or(0.0) / scales.length;
        let step_length = 2.0 * GRAVITY_ACCURACY * (softening * physics.time_step_factor.powi(2)) as f32;
        Self { gravity: trees.gravity.as_ref(), constant: scales.gravitational_constant() as f32, step_length }
    }

    /// An active particle's acceleration, and the longest step that this allows.
    pub(super) fn take(&self, index: usize, motion: &mut Motion) -> (glam::Vec3, f32) {
        let Some(gravity) = self.gravity else { return (glam::Vec3::ZERO, f32::MAX) };
        let pull = gravity.pull(index);
        motion.pull = pull.length();
        (pull * self.constant, (self.step_length / (motion.pull * self.constant)).sqrt().min(f32::MAX))
    }
}
