use super::{Gravity, Source, Sources, Totals};
use crate::base::math::kernel::Kernel;
use crate::base::math::lanes::InstructionSet;
use crate::base::math::{assert_near, assert_small, generator, integrate, quantile};
use crate::base::ranks::Ranks;
use crate::physics::tree::{IntegerFrame, bounding_box};
use bytemuck::Zeroable;
use glam::{DVec3, IVec3, Vec3};
use rand::RngExt;
use rand_distr::UnitSphere;
use rayon::prelude::{IntoParallelIterator, IntoParallelRefIterator, ParallelIterator};
use statrs::function::erf::erfc;
use std::f64::consts::PI;

struct AtRest<F>(F);

impl<F: Fn(usize) -> Source + Sync> Sources for AtRest<F> {
    fn time(&self) -> f64 {
        0.0
    }

    fn source(&self, index: usize) -> Source {
        self.0(index)
    }

    fn velocity(&self, _: usize) -> Vec3 {
        Vec3::ZERO
    }

    fn work(&self, _: usize) -> f32 {
        1.0
    }
}

/// Solves twice, as a run does, so that the second pass has accelerations to set its accuracy by.
fn solve(isa: InstructionSet, period: Option<DVec3>, positions: &[DVec3], softening: f32) -> (Vec<Vec3>, Totals) {
    let frame = IntegerFrame::new(period, bounding_box(Ranks::ALONE, positions.par_iter().copied()));
    let mut gravity = Gravity::new(frame, Ranks::ALONE, softening, positions.len());
    (0..2).fold((vec![Vec3::ZERO; positions.len()], Totals::zeroed()), |(accelerations, _), _| {
        let source =
            |index: usize| Source::new(frame.encode(positions[index]), 1.0, Some(accelerations[index].length()));
        let totals = gravity.solve(isa, true, &AtRest(source));
        ((0..positions.len()).map(|index| gravity.result(index).acceleration).collect(), totals)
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
        crate::base::math::LookupTable::integral(0.0, 1.0, 400, |q| 4.0 * PI * q * q * kernel.norm() * kernel.shape(q));
    let positions = haloes(60_000);
    for softening in [0.005, 0.05] {
        let accelerations = solve(InstructionSet::best(), None, &positions, softening as f32).0;
        let error = |index: usize| {
            let offsets = positions.iter().map(|at| at - positions[index]).filter(|offset| *offset != DVec3::ZERO);
            let direct: DVec3 = offsets
                .map(|offset| offset * enclosed.at(offset.length() / (3.0 * softening)) / offset.length().powi(3))
                .sum();
            (accelerations[index].as_dvec3() - direct).length() / direct.length()
        };
        let errors: Vec<f64> = (0..4000).into_par_iter().map(error).collect();
        assert_small(quantile(errors, 0.99), 0.005);
    }
}

/// Whether the tree is kept or built again, as the particles stream through each other.
#[test]
fn moving_particles_keep_their_accuracy_and_their_cost() {
    let isa = InstructionSet::best();
    let mut positions = haloes(20_000);
    let mut random = generator(12, 0);
    let frame = IntegerFrame::new(None, bounding_box(Ranks::ALONE, positions.par_iter().copied()));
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
            [costs[0] + gravity.solve(isa, false, &AtRest(source)).interactions, costs[1] + of_all.interactions / 3];
        let error =
            |index: usize| f64::from(gravity.result(index).acceleration.distance(fresh[index]) / fresh[index].length());
        assert!(quantile((0..positions.len()).filter(asks).map(error), 0.99) < 0.01, "step {step}");
    }
    assert!(costs[0] < costs[1] * 11 / 10, "{costs:?}");
}

#[test]
fn the_potential_is_the_integral_of_the_softened_force() {
    let pair = |distance: f64| solve(InstructionSet::best(), None, &[DVec3::ZERO, DVec3::X * distance], 1.0);
    let work = integrate(|distance| f64::from(pair(distance).0[0].x), 0.5, 4.0, 20);
    assert_small(pair(0.5).1.potential_energy.value() + 0.25 + work, 1e-4);
}

#[test]
fn every_instruction_set_agrees_with_the_scalar_one() {
    let positions = haloes(3000);
    let scalar = solve(InstructionSet::Scalar, None, &positions, 0.05).0;
    for isa in InstructionSet::available() {
        let accelerations = solve(isa, None, &positions, 0.05).0;
        let errors = accelerations.iter().zip(&scalar).map(|(a, b)| f64::from(a.distance(*b) / b.length()));
        assert_small(quantile(errors, 0.99), 2e-3);
    }
}

/// Zel'dovich: sheets of a lattice displaced by ψ feel 4πρψ.
#[test]
fn a_periodic_plane_wave_has_the_analytic_acceleration() {
    let side = 24;
    let lattice = (0..side * side * side)
        .map(|index: i32| IVec3::new(index / side / side, index / side % side, index % side).as_dvec3());
    let shift = |at: DVec3| 1.5 * (2.0 * PI * at.x / f64::from(side)).sin();
    let positions: Vec<DVec3> = lattice.clone().map(|at| at + DVec3::X * shift(at)).collect();
    let accelerations = solve(InstructionSet::best(), Some(DVec3::splat(side.into())), &positions, 0.6).0;
    let errors = lattice
        .zip(accelerations)
        .map(|(at, acceleration)| acceleration.as_dvec3().distance(DVec3::X * 4.0 * PI * shift(at)) / (4.0 * PI * 1.5));
    assert_small(quantile(errors, 1.0), 0.03);
}

/// The acceleration of a unit mass and all its images in a unit box, less that of their mean density (Hernquist, Bouchet & Suto 1991).
fn ewald(offset: DVec3) -> DVec3 {
    const SPLIT: f64 = 2.5;
    let term = |cell: DVec3| {
        let image = offset - offset.round() + cell;
        let distance = image.length();
        let screened =
            erfc(SPLIT * distance) + 2.0 * SPLIT * distance / PI.sqrt() * (-(SPLIT * distance).powi(2)).exp();
        let weight = (-PI * PI * cell.length_squared() / (SPLIT * SPLIT)).exp() / cell.length_squared().max(1.0);
        image * screened / distance.powi(3) + 2.0 * weight * (2.0 * PI * cell.dot(offset)).sin() * cell
    };
    (0..125).map(|index| term((IVec3::new(index / 25, index / 5 % 5, index % 5) - 2).as_dvec3())).sum()
}

/// Half of the particles are a halo across the box's corner.
#[test]
fn periodic_forces_match_ewalds_sums() {
    let mut random = generator(13, 0);
    let field = (0..1500).map(|_| DVec3::from_array(random.random()));
    let positions: Vec<DVec3> = field.chain(haloes(1500).into_iter().map(|at| 0.02 * at)).collect();
    let accelerations = solve(InstructionSet::best(), Some(DVec3::ONE), &positions, 1e-5).0;
    let error = |index: usize| {
        let others = positions.iter().filter(|at| **at != positions[index]);
        let exact: DVec3 = others.map(|at| ewald(at - positions[index])).sum();
        accelerations[index].as_dvec3().distance(exact) / exact.length()
    };
    let errors: Vec<f64> = (0..100).into_par_iter().map(|index| error(30 * index)).collect();
    assert_small(quantile(errors.clone(), 0.5), 0.002);
    assert_small(quantile(errors, 0.99), 0.01);
}

/// A simple cubic lattice in a uniform background has the energy 1.41865 G m²/d for each particle, taken negative for charges.
#[test]
fn a_periodic_lattice_has_madelungs_energy() {
    let lattice: Vec<DVec3> =
        (0..4096).map(|index| IVec3::new(index / 256, index / 16 % 16, index % 16).as_dvec3()).collect();
    let energy = solve(InstructionSet::best(), Some(DVec3::splat(16.0)), &lattice, 0.01).1.potential_energy.value();
    assert_near(energy / 4096.0, 1.41865, 2e-3);
}
