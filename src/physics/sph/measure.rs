//! Densities and support radii of particles that have only positions and masses, in any units.

use super::rows::{GasTree, MASS, PositionRows};
use super::{DensitySums, Scheme, are_unequal};
use crate::base::math::shuffle::AlignedRow;
use crate::base::ranks::Ranks;
use crate::physics::tree::{IntegerFrame, REACH, bounding_box};
use glam::{DVec3, Vec3};
use rayon::prelude::{IntoParallelIterator, IntoParallelRefIterator, ParallelIterator};
use serde::{Deserialize, Serialize};

/// With unequal masses, kernels are sized again at most so often.
const GRADING_ROUNDS: usize = 20;
/// At the start of a run, the kernels at a step in mass hold this many times what they otherwise would.
const FIRST_ENLARGEMENT: f32 = 8.0;

#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub(crate) struct DensityEstimate {
    pub density: f64,
    pub support: f64,
    pub kernel_mass: f64,
}

/// This rank's share of some gas, each particle as its position and its mass.
#[derive(Clone, Copy)]
pub(crate) struct PointMasses<'a> {
    pub particles: &'a [(DVec3, f64)],
    pub period: Option<DVec3>,
    pub ranks: Ranks,
}

impl PointMasses<'_> {
    pub(crate) fn densities(self, scheme: &Scheme) -> Vec<DensityEstimate> {
        self.measure(scheme, 1.0)
    }

    /// Two separately made sets of particles overlap and leave gaps where they meet. Kernels that start wide there do not
    /// see those, and the particles can settle slowly as the kernels shrink.
    pub(crate) fn densities_for_a_start(self, scheme: &Scheme) -> Vec<DensityEstimate> {
        self.measure(scheme, FIRST_ENLARGEMENT)
    }

    fn measure(self, scheme: &Scheme, enlargement: f32) -> Vec<DensityEstimate> {
        let Self { particles, period, ranks } = self;
        let (low, high) = bounding_box(ranks, particles.par_iter().map(|particle| particle.0));
        let length = Some((high - low).max_element() / (ranks.total(particles.len()) as f64).cbrt())
            .filter(|length| *length > 0.0)
            .unwrap_or(1.0);
        let masses = particles.iter().map(|particle| particle.1);
        let heaviest = ranks.reduce(masses.clone().fold(f64::MIN_POSITIVE, f64::max), f64::max);
        let frame = IntegerFrame::new(period.map(|size| size / length), (low / length, high / length));
        let point = |index: usize| frame.encode(particles[index].0 / length);
        let (mut gas_tree, migration) =
            GasTree::new((frame, ranks), (0..particles.len()).into_par_iter().map(point), &|_| 1.0);
        migration.bring(&mut gas_tree.places.rows, |index| {
            let mass = ((particles[index].1 / heaviest) as f32).max(1e-12);
            PositionRows::row(point(index), 0.0, mass, Vec3::ZERO)
        });
        gas_tree.places.guess_reaches(scheme);
        let mut kernels = sum_all(scheme, &mut gas_tree);
        if are_unequal(ranks, masses) {
            kernels = grade(scheme, &mut gas_tree, kernels, enlargement);
        }
        drop(gas_tree);
        migration.take_back(|place| DensityEstimate {
            density: f64::from(kernels[place].density) * heaviest / length.powi(3),
            support: f64::from(kernels[place].support) * length,
            kernel_mass: f64::from(kernels[place].mass) * heaviest,
        })
    }
}

/// What is kept of one particle's sums.
#[derive(Clone, Copy, Default)]
struct KernelResult {
    density: f32,
    support: f32,
    /// The kernel mass with which they were made, and the one that the neighbours require.
    mass: f32,
    next_mass: f32,
    is_at_mass_step: bool,
}

fn sum_all(scheme: &Scheme, gas_tree: &mut GasTree) -> Vec<KernelResult> {
    let with_mass = |index: usize| KernelResult { mass: gas_tree.places.kernel_mass(index), ..KernelResult::default() };
    let mut kernels: Vec<KernelResult> = (0..gas_tree.places.len()).map(with_mass).collect();
    let mut parts: Vec<_> = gas_tree.batches.split(&mut kernels).collect();
    gas_tree.sum_densities(scheme, &|_| true, &mut parts, |kernels, [place, _], sums| {
        let DensitySums { density, support, kernel_mass: next_mass, is_at_mass_step, .. } = sums;
        kernels[place] = KernelResult { density, support, next_mass, is_at_mass_step, ..kernels[place] };
    });
    kernels
}

/// Sizes the kernels again and again, until each has the mass that its neighbours require.
fn grade(
    scheme: &Scheme,
    gas_tree: &mut GasTree,
    mut kernels: Vec<KernelResult>,
    enlargement: f32,
) -> Vec<KernelResult> {
    let mut floors = vec![0.0; kernels.len()];
    for round in 0..GRADING_ROUNDS {
        let wanted: Vec<f32> =
            kernels.iter().zip(&floors).map(|(kernel, floor)| kernel.next_mass.max(*floor)).collect();
        let is_settled = kernels.iter().zip(&wanted).all(|(kernel, mass)| (mass / kernel.mass - 1.0).abs() < 0.01);
        if round > 0 && !gas_tree.places.tree.ranks().any(!is_settled) {
            break;
        }
        for ((row, kernel), mass) in gas_tree.places.rows.iter_mut().zip(&kernels).zip(&wanted) {
            row[REACH] = kernel.support * (mass / kernel.mass).cbrt() * PositionRows::REACH_MARGIN;
        }
        gas_tree.places.kernel_masses = Some(wanted);
        kernels = sum_all(scheme, gas_tree);
        if round == 0 {
            let floor = |(kernel, row): (&KernelResult, &AlignedRow)| {
                if kernel.is_at_mass_step { enlargement * row[MASS] } else { 0.0 }
            };
            floors = kernels.iter().zip(&gas_tree.places.rows).map(floor).collect();
        }
    }
    kernels
}
