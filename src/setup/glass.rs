//! Relaxing equal-mass particles into a glass that follows a given density.
//!
//! The particles feel the solver's own pressure force, with a pressure that is uniform exactly when the density
//! is right, and move against a drag. What comes out has the least noise that the solver allows.

use crate::base::log::Log;
use crate::base::ranks::Ranks;
use crate::physics::sph::{Fluid, GasTree, Pairs, PositionRows, Scheme, StateRows};
use crate::physics::tree::IntegerFrame;
use glam::{DVec3, Vec3, Vec4};
use rand::RngExt;
use rayon::prelude::{
    IndexedParallelIterator, IntoParallelIterator, IntoParallelRefIterator, IntoParallelRefMutIterator,
    ParallelIterator,
};

/// The longest move in support radii.
const LONGEST_MOVE: f32 = 0.08;
/// The share of its neighbours' mean displacement that a particle undoes in each iteration, where they are anchored.
const ANCHORING: f32 = 0.15;
const ITERATIONS_PER_SORT: usize = 10;

#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct GlassParticle {
    position: DVec3,
    last_move: Vec3,
    displacement: Vec3,
    support: f32,
    padding: [u32; 3],
}

/// How good the positions are before they are relaxed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Start {
    Rough,
    /// Right on scales beyond a kernel. The force's error in a steep density would spoil that, so the particles
    /// may only move among themselves.
    Even,
}

struct Schedule {
    iterations: usize,
    /// The move per iteration, in H² ∇P/P.
    mobility: f32,
    /// The share of its last move that a particle keeps.
    inertia: f32,
}

impl Start {
    /// Inertia speeds up the long waves, which an even start lacks. There it would only make the short ones oscillate.
    fn schedule(self) -> Schedule {
        match self {
            Self::Rough => Schedule { iterations: 300, mobility: 0.035, inertia: 0.8 },
            Self::Even => Schedule { iterations: 20, mobility: 0.05, inertia: 0.6 },
        }
    }
}

/// Relaxes `positions` in a periodic box, in units in which `number_density` is of the order of 1.
/// Returns this rank's new share, each with its place in an order that keeps neighbours together. If `log` is stopped it
/// ends early, and the set-up is then given up.
pub(super) fn relax(
    scheme: &Scheme,
    size: DVec3,
    positions: Vec<DVec3>,
    start: Start,
    (ranks, log): (Ranks, &Log),
    number_density: impl Fn(DVec3) -> f64 + Sync,
) -> Vec<(usize, DVec3)> {
    let Schedule { iterations, mobility, inertia } = start.schedule();
    let scheme = &scheme.without_field();
    let frame = IntegerFrame::new(Some(size), (DVec3::ZERO, size));
    let expected_support = |position| scheme.support_at(number_density(position)) as f32;
    let mut particles: Vec<GlassParticle> = positions
        .into_par_iter()
        .map(|position| GlassParticle { position, support: expected_support(position), ..GlassParticle::default() })
        .collect();
    let mut order = Vec::new();
    for _ in 0..iterations.div_ceil(ITERATIONS_PER_SORT) {
        let points = particles.par_iter().map(|particle| frame.encode(particle.position));
        let (mut gas_tree, migration) = GasTree::new((frame, ranks), points, &|_| 1.0);
        migration.carry(&mut particles);
        order = gas_tree.places.tree.global_places().collect();
        let mut rows = StateRows::of_pressure(particles.len());
        for _ in (0..ITERATIONS_PER_SORT).take_while(|_| !log.is_stopped()) {
            let place = |particle: &GlassParticle| {
                PositionRows::row(
                    frame.encode(particle.position),
                    particle.support * PositionRows::REACH_MARGIN,
                    1.0,
                    Vec3::ZERO,
                )
            };
            gas_tree.places.rows.par_iter_mut().zip(&particles).for_each(|(row, particle)| *row = place(particle));
            let own = (gas_tree.batches.split(&mut particles), gas_tree.batches.split(&mut rows.states));
            let mut parts: Vec<_> = own.into_par_iter().collect();
            gas_tree.sum_densities(scheme, &|_| true, &mut parts, |(particles, states), [place, _], sums| {
                // P = (ρ/ρ_model)², stiff enough to hold the model against the force's own errors. Far above that it rises
                // more gently, but a clump at a fixed pressure would be crushed by the wider kernels around it.
                let excess = f64::from(sums.density) / number_density(particles[place].position);
                let pressure = excess * excess.min(2.0);
                let mut fluid = Fluid {
                    internal_energy: 1.5 * pressure / f64::from(sums.density),
                    density: 1.0,
                    ..Fluid::default()
                };
                states[place] = fluid.take_density(scheme, &sums, 0.0, 0.0).0.state;
                particles[place].support = sums.support;
            });
            gas_tree.places.share_states(&mut rows);
            let GasTree { places, batches } = &gas_tree;
            let mut displacements: Option<Vec<Vec4>> = (start == Start::Even)
                .then(|| particles.par_iter().map(|particle| particle.displacement.extend(1.0)).collect());
            displacements.iter_mut().for_each(|displacements| places.ghosts.share(displacements));
            batches.iter().zip(batches.split(&mut particles)).for_each(|(batch, particles)| {
                rows.sum_forces((places, scheme), batch, &|_| true, &mut |index, sums, pairs| {
                    let particle = &mut particles[index - batch.run().start];
                    let density = scheme.neighbours * 0.75 / std::f32::consts::PI / particle.support.powi(3);
                    let mut push = sums.acceleration * (mobility * density * particle.support * particle.support);
                    if let Some(displacements) = &displacements {
                        push -= ANCHORING * smoothed(displacements, pairs, particle.support);
                    }
                    particle.last_move =
                        (inertia * particle.last_move + push).clamp_length_max(LONGEST_MOVE * particle.support);
                    particle.displacement += particle.last_move;
                    particle.position = (particle.position + particle.last_move.as_dvec3()).rem_euclid(size);
                });
            });
        }
    }
    order.into_iter().zip(particles).map(|(place, particle)| (place, particle.position)).collect()
}

/// The last component of the `values` is 1, and so sums the weights.
fn smoothed(values: &[Vec4], pairs: Pairs, support: f32) -> Vec3 {
    let mut sum = Vec4::ZERO;
    for (indices, squares) in pairs.squared_distances() {
        let weights = squares.map(|square| (support * support - square).max(0.0).powi(2));
        sum += indices.iter().zip(weights).map(|(&index, weight)| weight * values[index as usize]).sum::<Vec4>();
    }
    sum.truncate() / sum.w
}

/// `count` points that fill the unit cube far more evenly than random ones (Roberts's R₃ sequence, shifted at random).
pub(super) fn even_points(count: usize, random: &mut rand_chacha::ChaCha8Rng) -> impl Iterator<Item = DVec3> + use<> {
    // The real root of x⁴ = x + 1.
    const ROOT: f64 = 1.220_744_084_605_759_6;
    let start = DVec3::from_array(random.random());
    let stride = DVec3::new(ROOT, ROOT * ROOT, ROOT.powi(3)).recip();
    (0..count).map(move |index| (start + stride * index as f64).fract())
}

/// A uniform glass of `count` particles in a periodic box of `size`.
pub(super) fn uniform(scheme: &Scheme, size: DVec3, count: usize, seed: u64) -> Vec<DVec3> {
    let spacing = (size.element_product() / count as f64).cbrt();
    let mut random = crate::base::math::generator(seed, count as u64);
    let start: Vec<DVec3> = even_points(count, &mut random).collect();
    // The jitter breaks up the sequence's lattice-like rows.
    let jittered = start
        .into_iter()
        .map(|point| (point * size / spacing + DVec3::from_array(random.random()) * 0.5).rem_euclid(size / spacing));
    relax(scheme, size / spacing, jittered.collect(), Start::Rough, (Ranks::ALONE, &Log::new(true)), |_| 1.0)
        .into_iter()
        .map(|(_, position)| position * spacing)
        .collect()
}
