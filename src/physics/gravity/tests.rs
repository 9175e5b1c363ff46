use super::{Gravity, Source, Totals};
use crate::base::math::kernel::Kernel;
use crate::base::math::lanes::InstructionSet;
use crate::base::math::{generator, integrate, quantile};
use crate::base::ranks::Ranks;
use crate::physics::tree::Frame;
use crate::physics::tree::bounding_box;
use bytemuck::Zeroable;
use glam::DVec3;
use glam::{IVec3, Vec3};
use rand::RngExt;
use rand_distr::UnitSphere;
use rayon::prelude::{IntoParallelIterator, IntoParallelRefIterator, ParallelIterator};
use std::f64::consts::PI;

/// Solves twice, as a run does, so that the second pass has pulls to set its accuracy by.
fn solve(isa: InstructionSet, period: Option<DVec3>, positions: &[DVec3], softening: f32) -> (Vec<Vec3>, Totals) {
    let frame = Frame::new(period, bounding_box(Ranks::ALONE, positions.par_iter().copied()));
    let mut gravity = Gravity::new(frame, Ranks::ALONE, softening, positions.len());
    (0..2).fold((vec![Vec3::ZERO; positions.len()], Totals::zeroed()), |(pulls, _), _| {
        let source = |index: usize| Source::new(frame.encode(positions[index]), 1.0, Some(pulls[index].length()));
        let totals = gravity.solve(isa, true, &source, &|_| 1.0);
        ((0..positions.len()).map(|index| gravity.answer(index).pull).collect(), totals)
    })
}

/// Two Hernquist haloes.
fn haloes(count: usize) -> Vec<DVec3> {
    let mut random = generator(11, 0);
    let mut draw = |index: usize| {
        let root = random.random_range(0.0..0.85f64).sqrt();
        DVec3::from_array(random.sample(UnitSphere)) * root / (1.0 - root)
            + DVec3::X * if index.is_multiple_of(3) { 6.0 } else { 0.0 }
    };
    (0..count).map(&mut draw).collect()
}

#[test]
fn forces_match_direct_summation() {
    let kernel = Kernel::WendlandC2;
    let enclosed =
        crate::base::math::Table::integral(0.0, 1.0, 400, |q| 4.0 * PI * q * q * kernel.norm() * kernel.shape(q));
    let positions = haloes(60_000);
    for softening in [0.005, 0.05] {
        let pulls = solve(InstructionSet::best(), None, &positions, softening as f32).0;
        let error = |index: usize| {
            let offsets = positions.iter().map(|at| at - positions[index]).filter(|offset| *offset != DVec3::ZERO);
            let direct: DVec3 = offsets
                .map(|offset| offset * enclosed.at(offset.length() / (3.0 * softening)) / offset.length().powi(3))
                .sum();
            (pulls[index].as_dvec3() - direct).length() / direct.length()
        };
        let errors: Vec<f64> = (0..4000).into_par_iter().map(error).collect();
        let median = quantile(errors.clone(), 0.5);
        let tail = quantile(errors, 0.99);
        println!("softening {softening}: median error {median:.2e}, 99th percentile {tail:.2e}");
        assert!(tail < 0.005);
    }
}

/// Whether the tree is kept or built again, as the particles stream through each other.
#[test]
fn moving_particles_keep_their_accuracy_and_their_cost() {
    let isa = InstructionSet::best();
    let mut positions = haloes(20_000);
    let mut random = generator(12, 0);
    let frame = Frame::new(None, bounding_box(Ranks::ALONE, positions.par_iter().copied()));
    let mut gravity = Gravity::new(frame, Ranks::ALONE, 0.02, positions.len());
    let mut costs = [0, 0];
    for step in 0..12 {
        positions.iter_mut().for_each(|at| *at += 0.03 * at.length() * DVec3::from_array(random.sample(UnitSphere)));
        let (fresh, of_all) = solve(isa, None, &positions, 0.02);
        let asks = |index: &usize| index % 3 == step % 3;
        let source = |index: usize| {
            Source::new(frame.encode(positions[index]), 1.0, asks(&index).then(|| fresh[index].length()))
        };
        costs =
            [costs[0] + gravity.solve(isa, false, &source, &|_| 1.0).interactions, costs[1] + of_all.interactions / 3];
        let error = |index: usize| f64::from(gravity.answer(index).pull.distance(fresh[index]) / fresh[index].length());
        assert!(quantile((0..positions.len()).filter(asks).map(error), 0.99) < 0.01, "step {step}");
    }
    assert!(costs[0] < costs[1] * 11 / 10, "{costs:?}");
}

#[test]
fn the_potential_is_the_integral_of_the_softened_force() {
    let pair = |distance: f64| solve(InstructionSet::best(), None, &[DVec3::ZERO, DVec3::X * distance], 1.0);
    let work = integrate(|distance| f64::from(pair(distance).0[0].x), 0.5, 4.0, 20);
    assert!((pair(0.5).1.potential_energy.value() + 0.25 + work).abs() < 1e-4);
}

#[test]
fn every_instruction_set_agrees_with_the_scalar_one() {
    let positions = haloes(3000);
    let scalar = solve(InstructionSet::Scalar, None, &positions, 0.05).0;
    for isa in InstructionSet::available() {
        let pulls = solve(isa, None, &positions, 0.05).0;
        let errors = pulls.iter().zip(&scalar).map(|(a, b)| f64::from(a.distance(*b) / b.length()));
        assert!(quantile(errors, 0.99) < 2e-3, "{isa:?}");
    }
}

/// Zel'dovich: sheets of a lattice displaced by ψ feel 4πρψ.
#[test]
fn a_periodic_plane_wave_feels_the_analytic_pull() {
    let side = 24;
    let lattice = (0..side * side * side)
        .map(|index: i32| IVec3::new(index / side / side, index / side % side, index % side).as_dvec3());
    let shift = |at: DVec3| 1.5 * (2.0 * PI * at.x / f64::from(side)).sin();
    let positions: Vec<DVec3> = lattice.clone().map(|at| at + DVec3::X * shift(at)).collect();
    let pulls = solve(InstructionSet::best(), Some(DVec3::splat(side.into())), &positions, 0.6).0;
    let errors = lattice
        .zip(pulls)
        .map(|(at, pull)| pull.as_dvec3().distance(DVec3::X * 4.0 * PI * shift(at)) / (4.0 * PI * 1.5));
    let worst = quantile(errors, 1.0);
    assert!(worst < 0.03, "{worst}");
}
