use super::{Frequencies, Radiator, SynchrotronKernel, Workspace, critical_frequency};
use crate::base::math::integrate;
use crate::base::math::lanes::InstructionSet;
use crate::base::units::{ELECTRON_CHARGE, ELECTRON_MASS, LIGHT_SPEED};
use crate::physics::cosmic_rays::Grid;
use rand::RngExt;

/// Broken power laws on any grid, whose ends may lie within one bin, on an edge, or beyond the grid.
#[test]
fn any_spectrum_matches_direct_quadrature() {
    let mut random = crate::base::math::generator(23, 0);
    let kernel = SynchrotronKernel::PitchAveraged;
    for bins_per_decade in [1, 2, 5, 16, 64] {
        let grid = Grid::new(1.0, 1e6, bins_per_decade).unwrap();
        let radiator = Radiator::new(&grid, &[kernel]);
        let mut workspace = Workspace::default();
        for _ in 0..100 {
            let mut end = || match random.random_bool(0.3) {
                true => grid.edges()[random.random_range(0..=grid.bins())],
                false => 10f64.powf(random.random_range(-0.5..6.5)),
            };
            let (a, b) = (end(), end());
            let floor = a.min(b);
            let cutoff = a.max(b);
            let field = 10f64.powf(random.random_range(-8.0..-4.0));
            let mut laws: Vec<(f64, f64)> = (grid.edges().iter())
                .map(|edge| (random.random_range(-0.1..1.0f64).max(0.0) / edge, random.random_range(2.0..7.0)))
                .collect();
            laws[grid.bin_of(cutoff * (1.0 - 1e-12))].0 = 1.0 / cutoff;
            let frequencies = [1e-12, 1e-3, 0.1, 2.0, 8.0].map(|x| x * critical_frequency(field, cutoff));
            let mut powers = [0.0; 5];
            radiator.radiate(
                &mut workspace,
                ((floor, cutoff), |bin: usize| laws[bin]),
                field,
                &Frequencies::new(frequencies.into_iter()),
                &mut powers,
            );
            for (power, frequency) in powers.into_iter().zip(frequencies) {
                let of_bin = |bin: usize| {
                    let (low, high) = grid.span(bin, floor, cutoff);
                    let (norm, slope) = laws[bin];
                    let at = |u: f64| {
                        ((3.0 - slope) * u).exp() * kernel.at(frequency / critical_frequency(field, low * u.exp()))
                    };
                    norm * integrate(at, 0.0, (high / low).ln().max(0.0), 20 + 400 / bins_per_decade)
                };
                let exact = (0..grid.bins()).map(of_bin).sum::<f64>() * 3f64.sqrt() * ELECTRON_CHARGE.powi(3) * field
                    / (ELECTRON_MASS * LIGHT_SPEED * LIGHT_SPEED);
                assert!((power - exact).abs() <= 1e-3 * exact, "{floor} to {cutoff}: {power:e}, not {exact:e}");
            }
        }
    }
}

#[test]
fn every_instruction_set_agrees_with_the_scalar_one() {
    let mut radiator = Radiator::new(&Grid::new(1.0, 1e6, 16).unwrap(), &[SynchrotronKernel::PitchAveraged]);
    let electrons = ((1.3, 4e4), |index: usize| (0.8f64.powi(index as i32), 4.5));
    let mut powers_with = |isa: InstructionSet| {
        let mut powers = [0.0; 2];
        radiator.isa = isa;
        radiator.radiate(
            &mut Workspace::default(),
            electrons,
            2e-6,
            &Frequencies::new([1e8, 5e9].into_iter()),
            &mut powers,
        );
        powers
    };
    let scalar = powers_with(InstructionSet::Scalar);
    assert!(scalar[1] > 0.0);
    for isa in InstructionSet::available() {
        assert!(powers_with(isa).iter().zip(scalar).all(|(a, b)| (a / b - 1.0).abs() < 1e-14), "{isa:?}");
    }
}
