//! Densities and support radii of particles that have only positions and masses, in any units.

use super::rows::{Layout, MASS, Places};
use super::{DensityBuffers, DensitySums, Scheme, are_unequal};
use crate::physics::tree::{Frame, REACH, bounding_box};
use glam::{DVec3, Vec3};
use rayon::prelude::{
    IndexedParallelIterator, IntoParallelIterator, IntoParallelRefIterator, IntoParallelRefMutIterator,
    ParallelIterator,
};

/// With unequal masses, kernels are sized again at most so often.
const GRADING_ROUNDS: usize = 20;
/// At the start of a run, the kernels at a step in mass hold this many times what they otherwise would.
const FIRST_ENLARGEMENT: f32 = 8.0;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Measured {
    pub density: f64,
    pub support: f64,
    pub kernel_mass: f64,
}

pub(crate) fn measure_densities(scheme: &Scheme, period: Option<DVec3>, particles: &[(DVec3, f64)]) -> Vec<Measured> {
    measure(scheme, period, particles, 1.0)
}

/// Two separately made sets of particles overlap and leave gaps where they meet. Kernels that start wide there do not
/// see those, and the particles can settle slowly as the kernels shrink.
pub(crate) fn measure_for_a_start(scheme: &Scheme, period: Option<DVec3>, particles: &[(DVec3, f64)]) -> Vec<Measured> {
    measure(scheme, period, particles, FIRST_ENLARGEMENT)
}

fn measure(scheme: &Scheme, period: Option<DVec3>, particles: &[(DVec3, f64)], enlargement: f32) -> Vec<Measured> {
    let (low, high) = bounding_box(particles.par_iter().map(|particle| particle.0));
    let length = Some((high - low).max_element() / (particles.len() as f64).cbrt())
        .filter(|length| *length > 0.0)
        .unwrap_or(1.0);
    let heaviest = particles.iter().map(|particle| particle.1).fold(f64::MIN_POSITIVE, f64::max);
    let frame = Frame::new(period.map(|size| size / length), (low / length, high / length));
    let point = |index: usize| frame.encode(particles[index].0 / length);
    let (mut layout, order) = Layout::new(frame, (0..particles.len()).into_par_iter().map(point));
    layout.places.rows.par_iter_mut().zip(&order).for_each(|(row, &index)| {
        let mass = ((particles[index as usize].1 / heaviest) as f32).max(1e-12);
        *row = Places::row(point(index as usize), 0.0, mass, Vec3::ZERO);
    });
    layout.places.refit();
    layout.places.guess_reaches(scheme);
    let mut kernels = sum_all(scheme, &layout);
    if are_unequal(particles.iter().map(|particle| particle.1)) {
        kernels = grade(scheme, &mut layout, kernels, enlargement);
    }
    let mut results = vec![Measured::default(); particles.len()];
    for (index, kernel) in order.into_iter().zip(kernels) {
        results[index as usize] = Measured {
            density: f64::from(kernel.density) * heaviest / length.powi(3),
            support: f64::from(kernel.support) * length,
            kernel_mass: f64::from(kernel.mass) * heaviest,
        };
    }
    results
}

/// What is kept of one particle's sums.
#[derive(Clone, Copy, Default)]
struct Kernel {
    density: f32,
    support: f32,
    /// The kernel mass with which they were made, and the one that the neighbours ask for.
    mass: f32,
    next_mass: f32,
    is_at_mass_step: bool,
}

fn sum_all(scheme: &Scheme, Layout { places, batches }: &Layout) -> Vec<Kernel> {
    let mut kernels = vec![Kernel::default(); places.len()];
    batches.iter().zip(batches.split(&mut kernels)).for_each_init(
        DensityBuffers::default,
        |buffers, (batch, kernels)| {
            places.sum_densities(scheme, batch, buffers, &|_| true, &mut |index, sums| {
                let DensitySums { density, support, kernel_mass: next_mass, is_at_mass_step, .. } = sums;
                let mass = places.kernel_mass(index);
                kernels[index - batch.run().start] = Kernel { density, support, mass, next_mass, is_at_mass_step };
            });
        },
    );
    kernels
}

/// Sizes the kernels again and again, until each is as its neighbours ask.
fn grade(scheme: &Scheme, layout: &mut Layout, mut kernels: Vec<Kernel>, enlargement: f32) -> Vec<Kernel> {
    let mut floors = vec![0.0; kernels.len()];
    for round in 0..GRADING_ROUNDS {
        let wanted: Vec<f32> =
            kernels.iter().zip(&floors).map(|(kernel, floor)| kernel.next_mass.max(*floor)).collect();
        if round > 0 && kernels.iter().zip(&wanted).all(|(kernel, mass)| (mass / kernel.mass - 1.0).abs() < 0.01) {
            break;
        }
        for ((row, kernel), mass) in layout.places.rows.iter_mut().zip(&kernels).zip(&wanted) {
            row[REACH] = kernel.support * (mass / kernel.mass).cbrt() * Places::REACH_MARGIN;
        }
        layout.places.kernel_masses = wanted;
        kernels = sum_all(scheme, layout);
        if round == 0 {
            let floor = |(kernel, row): (&Kernel, &[f32; 8])| {
                if kernel.is_at_mass_step { enlargement * row[MASS] } else { 0.0 }
            };
            floors = kernels.iter().zip(&layout.places.rows).map(floor).collect();
        }
    }
    kernels
}
