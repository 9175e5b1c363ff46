//! The density loop: support radius, density, the grad-h term and the velocity gradient.

use super::Scheme;
use super::rows::{GasTree, MASS, PositionRows, VELOCITY};
use crate::base::math::lanes::{Isa, Lanes, Vectorised, Vectors};
use crate::base::math::shuffle::{AlignedRow, Gathered};
use crate::physics::tree::{Batch, Bounds, REACH, Search, point_of};
use glam::{IVec3, Mat3, Vec3};
use rayon::prelude::{IndexedParallelIterator, IntoParallelIterator, ParallelIterator};
use std::cell::RefCell;
use std::f32::consts::PI;

/// The relative error allowed in the mass that a kernel holds.
const TOLERANCE: f32 = 5e-4;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct DensitySums {
    pub support: f32,
    pub density: f32,
    /// Ω (Price et al. 2018, eq. 5).
    pub grad_h: f32,
    /// Column k is ∂v/∂x_k.
    pub velocity_gradient: Mat3,
    /// The particle mass for which the kernel is to be sized next.
    pub kernel_mass: f32,
    /// Whether it has neighbours of very different mass.
    pub is_at_mass_step: bool,
    /// The kernel would have to be wider than the box allows.
    pub exceeds_box: bool,
}

/// Of a field whose derivative along axis k is column k of `gradient`.
pub(super) fn divergence_and_curl(gradient: Mat3) -> (f32, Vec3) {
    let [x, y, z] = gradient.to_cols_array_2d();
    (x[0] + y[1] + z[2], Vec3::new(y[2] - z[1], z[0] - x[2], x[1] - y[0]))
}

thread_local! {
    static BUFFERS: RefCell<DensityBuffers> = RefCell::default();
}

#[derive(Default)]
struct DensityBuffers {
    search: Search<false>,
    gathered: Gathered,
    indices: Vec<usize>,
    members: Vec<(IVec3, f32)>,
    /// Each neighbour's distance.
    distances: Vec<f32>,
}

impl PositionRows {
    /// How much farther than its expected support a particle should reach, so that one search is usually enough.
    pub(crate) const REACH_MARGIN: f32 = 1.025;
}

/// A particle's reach after the density loop: its support, or else how far it must search once more ghosts have come.
struct Reach {
    index: usize,
    length: f32,
    is_final: bool,
}

impl GasTree {
    /// Hands `finish` the sums of each particle that `is_active`, with its batch's part, its place in that and its index.
    /// The particles then reach as far as their kernels, and their neighbours are at hand.
    pub(crate) fn sum_densities<Part: Send>(
        &mut self,
        scheme: &Scheme,
        is_active: &(dyn Fn(usize) -> bool + Sync),
        parts: &mut [Part],
        finish: impl Fn(&mut Part, [usize; 2], DensitySums) + Sync,
    ) {
        let Self { places, batches } = self;
        let mut waiting: Option<Vec<usize>> = None;
        loop {
            places.prepare_search(|index| is_active(index).then_some(0.0));
            let is_waiting =
                |index: usize| waiting.as_ref().is_some_and(|waiting| waiting.binary_search(&index).is_ok());
            let sum_batch = |(batch, part): (Batch, &mut Part)| {
                let mut reaches = Vec::new();
                let first = batch.run().start;
                let finish = &mut |index: usize, outcome: Result<DensitySums, f32>| {
                    reaches.reserve(batch.run().len() - reaches.len());
                    reaches.push(Reach {
                        index,
                        length: outcome.map_or_else(|reach| reach, |sums| sums.support),
                        is_final: outcome.is_ok(),
                    });
                    outcome.into_iter().for_each(|sums| finish(part, [index - first, index], sums));
                };
                let is_active: &dyn Fn(usize) -> bool = if waiting.is_some() { &is_waiting } else { is_active };
                BUFFERS.with_borrow_mut(|buffers| {
                    scheme.isa.dispatch(DensityLoop { places, scheme, batch, buffers, is_active, finish });
                });
                reaches
            };
            let reaches: Vec<_> = batches.iter().zip(&mut *parts).map(sum_batch).collect();

            let leeway = places.leeway();
            let set_reaches = |(batch, rows, mut reaches): (Batch, &mut [AlignedRow], Vec<Reach>)| {
                let mut lacks_ghosts = false;
                reaches.retain(|reach| {
                    let before = std::mem::replace(&mut rows[reach.index - batch.run().start][REACH], reach.length);
                    lacks_ghosts |= reach.length > leeway * before;
                    reach.length > before
                });
                (reaches, lacks_ghosts)
            };
            let (grown, lacking): (Vec<Vec<Reach>>, Vec<bool>) =
                (batches.iter(), batches.split(&mut places.rows), reaches).into_par_iter().map(set_reaches).unzip();
            if !places.tree.ranks().any(lacking.contains(&true)) {
                let extend =
                    |reach: &Reach| Bounds::extend_reach(&mut places.bounds, &places.tree, reach.index, reach.length);
                return grown.iter().flatten().for_each(extend);
            }
            let unfinished = grown.iter().flatten().filter(|reach| !reach.is_final);
            waiting.insert(unfinished.map(|reach| reach.index).collect()).sort_unstable();
        }
    }
}

struct DensityLoop<'a> {
    places: &'a PositionRows,
    scheme: &'a Scheme,
    batch: Batch<'a>,
    buffers: &'a mut DensityBuffers,
    is_active: &'a dyn Fn(usize) -> bool,
    /// The error is a reach that the ghosts do not cover.
    finish: &'a mut dyn FnMut(usize, Result<DensitySums, f32>),
}

impl Vectorised for DensityLoop<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Isa>(self, isa: S) {
        let Self { places, scheme, batch, buffers, is_active, finish } = self;
        let DensityBuffers { search, gathered, indices, members, distances } = buffers;
        let (rows, longest) = (&places.rows, places.frame.longest_reach());
        for group in batch.groups() {
            indices.extend(group.filter(|&index| is_active(index)));
            members.extend(indices.iter().map(|&index| (point_of(&rows[index]), rows[index][REACH].min(longest))));
            // Those whose support turns out to lie beyond their reach stay for another round.
            while !members.is_empty() {
                search.prepare(isa, places.searchable(), rows, members);
                let mut unfinished = 0;
                for member in 0..members.len() {
                    let (index, (point, reach)) = (indices[member], members[member]);
                    search.pick(isa, &places.frame, (point, reach));
                    let neighbours = search.found.padded(places.len() as u32, Lanes::<S>::WIDTH);
                    gathered.fill::<S, 8>(
                        isa,
                        bytemuck::cast_slice(rows),
                        neighbours,
                        Some((point.to_array(), places.frame.scale.to_array())),
                    );
                    measure_distances(isa, gathered, neighbours.len(), distances);
                    let kernel = KernelSums { isa, scheme, gathered, distances: &distances[..neighbours.len()] };
                    let graded = |sums| Ok(places.with_unequal_masses(sums, index, neighbours, kernel.distances));
                    let support = kernel.solve(places.kernel_mass(index), reach);
                    match support.map_err(|estimate| (estimate * PositionRows::REACH_MARGIN).min(longest)) {
                        Ok(support) => finish(index, graded(kernel.sums(support, &rows[index], false))),
                        Err(_) if reach >= longest => finish(index, graded(kernel.sums(reach, &rows[index], true))),
                        Err(wider) if wider > places.leeway() * rows[index][REACH] => finish(index, Err(wider)),
                        Err(wider) => {
                            indices[unfinished] = index;
                            members[unfinished] = (point, wider);
                            unfinished += 1;
                        }
                    }
                }
                indices.truncate(unfinished);
                members.truncate(unfinished);
            }
        }
    }
}

#[inline(always)]
fn measure_distances<S: Isa>(isa: S, gathered: &Gathered, count: usize, distances: &mut Vec<f32>) {
    if distances.len() < count {
        distances.resize(2 * count, 0.0);
    }
    for start in (0..count).step_by(Lanes::<S>::WIDTH) {
        let offset = gathered.at(isa, start).vector(0);
        offset.dot(offset).sqrt().store(&mut distances[start..]);
    }
}

/// One particle's neighbours.
struct KernelSums<'a, S> {
    isa: S,
    scheme: &'a Scheme,
    gathered: &'a Gathered,
    distances: &'a [f32],
}

impl<S: Isa> KernelSums<'_, S> {
    /// Σ m w, and Σ m q |w′|, which is its derivative in ln H.
    #[inline(always)]
    fn weight_and_growth(&self, radius: f32) -> (f32, f32) {
        let mut weight = Lanes::splat(self.isa, 0.0);
        let mut growth = Lanes::splat(self.isa, 0.0);
        let inverse = 1.0 / radius;
        for start in (0..self.distances.len()).step_by(Lanes::<S>::WIDTH) {
            let q = Lanes::load(self.isa, &self.distances[start..]) * inverse;
            let mass = self.gathered.at(self.isa, start).scalar(MASS);
            let (shape, slope) = self.scheme.kernel.shape_and_slope(q);
            weight = mass.mul_add(shape, weight);
            growth = mass.mul_add(q * slope, growth);
        }
        (weight.sum(), growth.sum())
    }

    /// Solves (4π/3) H³ ρ = N m by Newton's method within a bracket. If H exceeds `reach`, the error estimates it.
    #[inline(always)]
    fn solve(&self, kernel_mass: f32, reach: f32) -> Result<f32, f32> {
        let wanted = self.scheme.neighbours * kernel_mass * 0.75 / (PI * self.scheme.norm);
        let (mut low, mut high) = (0.0, f32::INFINITY);
        let mut radius = reach / PositionRows::REACH_MARGIN;
        for _ in 0..40 {
            let (weight, growth) = self.weight_and_growth(radius);
            let miss = wanted - weight;
            let step = (miss / growth.max(1e-3 * wanted)).clamp(-0.4, 0.4);
            let next = radius * (1.0 + step - step * step);
            // The next error is of the order of the step squared.
            if step * step < 0.2 * TOLERANCE && next <= reach {
                return Ok(next);
            }
            if miss > 0.0 && radius >= reach {
                return Err(next.max(reach));
            }
            (low, high) = if miss > 0.0 { (radius, high) } else { (low, radius) };
            radius = if next > low && next < high { next.min(reach) } else { (0.5 * (low + high)).min(reach) };
        }
        Ok(radius)
    }

    #[inline(always)]
    fn sums(&self, radius: f32, own: &[f32; 8], is_at_limit: bool) -> DensitySums {
        let isa = self.isa;
        let own_velocity = Vectors::splat(isa, [own[VELOCITY], own[VELOCITY + 1], own[VELOCITY + 2]]);
        let mut weight = Lanes::splat(isa, 0.0);
        let mut growth = Lanes::splat(isa, 0.0);
        let mut gradient = [Vectors::splat(isa, [0.0; 3]); 3];
        let inverse = 1.0 / radius;
        for start in (0..self.distances.len()).step_by(Lanes::<S>::WIDTH) {
            let other = self.gathered.at(isa, start);
            let q = Lanes::load(isa, &self.distances[start..]) * inverse;
            let mass = other.scalar(MASS);
            let (shape, slope) = self.scheme.kernel.shape_and_slope(q);
            weight = mass.mul_add(shape, weight);
            growth = mass.mul_add(q * slope, growth);
            let arm = other.vector(0) * (mass * slope / q.max(q.constant(1e-6)));
            for (column, along) in gradient.iter_mut().zip(arm.0) {
                column.add_scaled(other.vector(VELOCITY) - own_velocity, along);
            }
        }
        let (weight, growth) = (weight.sum(), growth.sum());
        // Ω is near 1 in any resolved flow; a lone clump would have 0.
        let grad_h = if is_at_limit { 1.0 } else { (growth / (3.0 * weight)).max(0.2) };
        // A kernel that is only enlarged for its neighbours' sake may stop at the box.
        let has_too_few = self.scheme.norm * weight < self.scheme.neighbours * own[MASS] * 0.75 / PI;
        let velocity_gradient = Mat3::from_cols(gradient[0].sum(), gradient[1].sum(), gradient[2].sum())
            * (inverse * inverse / (grad_h * weight));
        DensitySums {
            support: radius,
            density: self.scheme.norm * weight * inverse.powi(3),
            grad_h,
            velocity_gradient,
            kernel_mass: own[MASS],
            is_at_mass_step: false,
            exceeds_box: is_at_limit && has_too_few,
        }
    }
}
