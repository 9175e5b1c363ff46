//! The long-range part of gravity in a periodic cube, less that of its mean density (Hockney & Eastwood 1988).
//!
//! On the mesh each particle is a Wendland C2 cloud of a few cells, and the tree adds what a point has beyond that. The
//! mesh also holds the potential's rate of change, so that it serves for some steps. Every rank has all of it.

use super::interactions::PartialSum;
use crate::base::math::kernel::Kernel;
use crate::base::math::{Cube, LookupTable, integrate};
use crate::base::ranks::Ranks;
use glam::{IVec3, Vec2, Vec3};
use rayon::prelude::{IndexedParallelIterator, IntoParallelIterator, ParallelIterator, ParallelSliceMut};
use rustfft::FftDirection;
use rustfft::num_complex::Complex64;
use std::f64::consts::{PI, TAU};
use std::sync::LazyLock;

/// A cloud's radius in cells.
const CLOUD_CELLS: f32 = 7.0;
/// The fewest and the most cells along a side. Between those there is at least one cell for each particle.
const SIDES: [usize; 2] = [32, 256];
/// The total mass in the integer units of the mesh. Integers add up the same in any order.
const COUNTS: f64 = (1u64 << 60) as f64;

/// The cloud's Fourier transform against k times its radius.
static CLOUD: LazyLock<LookupTable> = LazyLock::new(|| {
    let kernel = Kernel::WendlandC2;
    let wave = |phase: f64| move |q: f64| 4.0 * PI * q * q * kernel.norm() * kernel.shape(q) * sinc(phase * q);
    LookupTable::new(0.0, 200.0, 2000, |phase| integrate(wave(phase), 0.0, 1.0, 100))
});

fn sinc(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { x.sin() / x }
}

/// A particle as the mesh sees it.
pub(super) struct Body {
    pub point: IVec3,
    pub mass: f32,
    pub velocity: Vec3,
}

/// The three cells that a triangular-shaped cloud touches along one axis.
struct Stencil {
    cells: [usize; 3],
    weights: [f32; 3],
    /// Per cell's length.
    slopes: [f32; 3],
}

impl Stencil {
    /// `side` is a power of two.
    #[inline(always)]
    fn new(coordinate: i32, side: usize) -> Self {
        let shift = 32 - side.ilog2();
        let nearest = (coordinate as u32).wrapping_add(1 << (shift - 1)) >> shift;
        let offset = coordinate.wrapping_sub((nearest << shift) as i32) as f32 / (1u32 << shift) as f32;
        Self {
            cells: [side - 1, 0, 1].map(|step| (nearest as usize + step) & (side - 1)),
            weights: [0.5 * (0.5 - offset).powi(2), 0.75 - offset * offset, 0.5 * (0.5 + offset).powi(2)],
            slopes: [offset - 0.5, -2.0 * offset, offset + 0.5],
        }
    }
}

pub(super) struct Mesh {
    side: usize,
    cell: f32,
    /// The clouds' radius, beyond which the tree adds nothing.
    pub range: f32,
    /// When it was made.
    time: f64,
    /// The potential and its rate.
    values: Vec<Vec2>,
}

impl Mesh {
    /// Of all ranks' `bodies` at a `time`, in a box of this `length`. `support` is the softening's.
    pub(super) fn new(bodies: &[Body], ranks: Ranks, [length, support]: [f32; 2], time: f64) -> Self {
        let per_side = (ranks.total(bodies.len()) as f64).cbrt() as usize;
        let side = per_side.next_power_of_two().clamp(SIDES[0], SIDES[1]);
        let cell = length / side as f32;
        let range = support.max(CLOUD_CELLS * cell);
        let [mass] = ranks.exact_sums(bodies.into_par_iter().map(|body| [body.mass.into()]));
        let fastest = bodies.iter().map(|body| body.velocity.abs().element_sum()).fold(1e-20, f32::max);
        let fastest = ranks.reduce(fastest, f32::max);
        let mut counts = deposit(bodies, side, (COUNTS / mass) as f32, 1.0 / fastest);
        ranks.combine(&mut counts, |a, b| [a[0] + b[0], a[1] + b[1]]);

        // One transform serves both: the mass is the real part, and its rate the imaginary one.
        let values = counts.into_iter().map(|[mass, rate]| Complex64::new(mass as f64, rate as f64)).collect();
        let mut cube = Cube { side, values };
        cube.transform(FftDirection::Forward);
        let volume = f64::from(length).powi(3);
        let fundamental = TAU / f64::from(length);
        let of_square = |square: usize| {
            let wave_number = fundamental * (square as f64).sqrt();
            -4.0 * PI * mass / (COUNTS * volume) * CLOUD.at(wave_number * f64::from(range)) / wave_number.powi(2)
        };
        let mut greens: Vec<f64> = (0..=3 * side * side / 4).map(of_square).collect();
        greens[0] = 0.0;
        // Laying the mass on the mesh has smoothed it, and reading the potential will do so again.
        let sharpening: Vec<f64> = (0..=side / 2).map(|wave| sinc(PI * wave as f64 / side as f64).powi(-6)).collect();
        cube.for_each_mode(|wave, value| {
            let [x, y, z] = wave.abs().to_array().map(|part| sharpening[part as usize]);
            *value *= greens[wave.length_squared() as usize] * x * y * z;
        });
        cube.transform(FftDirection::Inverse);
        // This takes out the mean of the tree's part.
        let level = mass / volume * TAU * f64::from(range).powi(2) / 15.0;
        let scaled = |value: Complex64| Vec2::new((value.re + level) as f32, value.im as f32 * fastest / cell);
        Self { side, cell, range, time, values: cube.values.into_par_iter().map(scaled).collect() }
    }

    #[inline(always)]
    pub(super) fn long_range(&self, point: IVec3, time: f64) -> PartialSum {
        let [x, y, z] = point.to_array().map(|coordinate| Stencil::new(coordinate, self.side));
        let now = Vec2::new(1.0, (time - self.time) as f32);
        let mut gradient = Vec3::ZERO;
        let mut potential = 0.0;
        for i in 0..3 {
            for j in 0..3 {
                let row = &self.values[(x.cells[i] * self.side + y.cells[j]) * self.side..][..self.side];
                let values = Vec3::from_array(z.cells.map(|cell| row[cell].dot(now)));
                let level = values.dot(z.weights.into());
                let weight = x.weights[i] * y.weights[j];
                potential += weight * level;
                gradient += Vec3::new(
                    x.slopes[i] * y.weights[j] * level,
                    x.weights[i] * y.slopes[j] * level,
                    weight * values.dot(z.slopes.into()),
                );
            }
        }
        PartialSum { acceleration: -gradient / self.cell, potential, softening_term: 0.0 }
    }
}

/// Each cell's mass, and the rate at which that changes while the bodies move by their velocity in cells. Masses and
/// velocities are multiplied by their factors.
fn deposit(bodies: &[Body], side: usize, mass_factor: f32, velocity_factor: f32) -> Vec<[i64; 2]> {
    let mut counts = vec![[0; 2]; side.pow(3)];
    let planes = side.div_ceil(rayon::current_num_threads());
    counts.par_chunks_mut(planes * side * side).enumerate().for_each(|(slab, counts)| {
        let own = slab * planes..(slab + 1) * planes;
        for Body { point, mass, velocity } in bodies {
            let x = Stencil::new(point.x, side);
            if !x.cells.iter().any(|cell| own.contains(cell)) {
                continue;
            }
            let [y, z] = [point.y, point.z].map(|coordinate| Stencil::new(coordinate, side));
            let mass = mass * mass_factor;
            let velocity = velocity * velocity_factor;
            for i in (0..3).filter(|&i| own.contains(&x.cells[i])) {
                for j in 0..3 {
                    let row = &mut counts[((x.cells[i] - own.start) * side + y.cells[j]) * side..][..side];
                    let weight = mass * x.weights[i] * y.weights[j];
                    let rate =
                        mass * (velocity.x * x.slopes[i] * y.weights[j] + velocity.y * x.weights[i] * y.slopes[j]);
                    for k in 0..3 {
                        let count = &mut row[z.cells[k]];
                        count[0] += (weight * z.weights[k]) as i64;
                        count[1] += (rate * z.weights[k] + weight * velocity.z * z.slopes[k]) as i64;
                    }
                }
            }
        }
    });
    counts
}
