use super::{Frequencies, SynchrotronIntegrator, SynchrotronKernel, Workspace, critical_frequency};
use crate::base::math::integrate;
use crate::base::math::lanes::InstructionSet;
use crate::base::units::{ELECTRON_CHARGE, ELECTRON_MASS, LIGHT_SPEED};
use crate::physics::cosmic_rays::Grid;
use rand::RngExt;
use std::ops::Range;

/// Holds the integrator to 1e-3 of a far finer Gauss quadrature, from far below the cut-off's frequency to 8 times that.
fn assert_accurate(integrator: &SynchrotronIntegrator, (floor, cutoff): (f64, f64), laws: &[(f64, f64)], field: f64) {
    let grid = &integrator.grid;
    let frequencies = [1e-12, 1e-3, 0.1, 2.0, 4.0, 5.0, 6.5, 8.0].map(|x| x * critical_frequency(field, cutoff));
    let mut powers = vec![0.0; frequencies.len() * integrator.kernels.len()];
    let electrons = ((floor, cutoff), |bin: usize| laws[bin]);
    thread_local!(static REUSED: std::cell::RefCell<Workspace> = Default::default());
    REUSED.with_borrow_mut(|workspace| {
        integrator.radiate(workspace, electrons, field, &Frequencies::new(frequencies.into_iter()), &mut powers);
    });
    let channels = integrator.kernels.iter().flat_map(|kernel| frequencies.map(|frequency| (kernel, frequency)));
    for (power, (kernel, frequency)) in powers.into_iter().zip(channels) {
        let of_bin = |bin: usize| {
            let (low, high) = grid.span(bin, floor, cutoff);
            let (norm, slope) = laws[bin];
            let x = frequency / critical_frequency(field, low);
            let width = (high / low).ln().max(0.0);
            let at = |u: f64| ((3.0 - slope) * u).exp() * kernel.at(x * (-2.0 * u).exp());
            norm * integrate(at, 0.0, width, 1 + (100.0 * width) as usize)
        };
        let exact = (0..grid.bins()).map(of_bin).sum::<f64>() * 3f64.sqrt() * ELECTRON_CHARGE.powi(3) * field
            / (ELECTRON_MASS * LIGHT_SPEED * LIGHT_SPEED);
        let case = format!("{} bins from {floor} to {cutoff}, {kernel:?} at {frequency:e} Hz", grid.bins());
        assert!((power - exact).abs() <= 1e-3 * exact, "{case}: {power:e}, not {exact:e}");
    }
}

fn integrators(kernels: &[SynchrotronKernel]) -> [SynchrotronIntegrator; 8] {
    [1, 2, 5, 8, 9, 16, 64, 256].map(|bins| SynchrotronIntegrator::new(&Grid::new(1.0, 1e6, bins).unwrap(), kernels))
}

/// Their ends may lie within one bin, on an edge, or beyond the grid. They jump at each edge, and some bins are empty.
fn assert_random_spectra_accurate(slopes: Range<f64>, decades_of_jumps: f64) {
    let mut random = crate::base::math::generator(23, 0);
    for integrator in integrators(&[SynchrotronKernel::PitchAveraged]) {
        let grid = &integrator.grid;
        for _ in 0..100 {
            let mut end = || match random.random_bool(0.3) {
                true => grid.edges()[random.random_range(0..=grid.bins())],
                false => 10f64.powf(random.random_range(-0.5..6.5)),
            };
            let (a, b) = (end(), end());
            let cutoff = a.max(b);
            let field = 10f64.powf(random.random_range(-8.0..-4.0));
            let mut law = |edge: &f64| {
                let jump = 10f64.powf(decades_of_jumps * random.random::<f64>());
                let peak = random.random_range(-0.1..1.0f64).max(0.0) * jump / edge;
                let slope = random.random_range(slopes.clone());
                // A rising bin has its peak at its top.
                (peak * (grid.width() * (slope - 3.0).min(0.0)).exp(), slope)
            };
            let mut laws: Vec<(f64, f64)> = grid.edges().iter().map(&mut law).collect();
            laws[grid.bin_of(cutoff * (1.0 - 1e-12))].0 = 1.0 / cutoff;
            assert_accurate(&integrator, (a.min(b), cutoff), &laws, field);
        }
    }
}

#[test]
fn broken_power_laws_match_direct_quadrature() {
    assert_random_spectra_accurate(2.0..7.0, 0.0);
}

#[test]
fn spectra_with_large_jumps_match_direct_quadrature() {
    assert_random_spectra_accurate(2.0..7.0, 5.0);
}

#[test]
fn spectra_with_the_steepest_bins_match_direct_quadrature() {
    assert_random_spectra_accurate(-20.0..20.0, 0.0);
}

#[test]
fn single_power_laws_of_any_slope_match_direct_quadrature_for_every_kernel() {
    for integrator in integrators(&[SynchrotronKernel::Total, SynchrotronKernel::Polarised]) {
        for slope in [-20.0, 0.0, 3.0, 4.5, 8.0, 12.0, 20.0] {
            for (floor, cutoff) in [(1e3, 1e4), (2.3e3, 3.1e4), (5e3, 5.5e3)] {
                let law = |edge: &f64| ((edge / floor).max(1.0).powf(3.0 - slope), slope);
                let laws: Vec<(f64, f64)> = integrator.grid.edges().iter().map(law).collect();
                assert_accurate(&integrator, (floor, cutoff), &laws, 3e-6);
            }
        }
    }
}

/// With x ≪ 1 the integrand is an exponential in ln p, and the rule's own error shows.
#[test]
fn one_panel_is_summed_with_simpsons_weights() {
    let grid = Grid::new(1e5, 1e6, 8).unwrap();
    let (field, frequency, slope) = (1e-5, 1.0, 7.0);
    let kernel = SynchrotronKernel::Total;
    let mut power = [0.0];
    let electrons = ((grid.edges()[0], grid.edges()[1]), |_: usize| (1.0, slope));
    let frequencies = Frequencies::new([frequency].into_iter());
    let integrator = SynchrotronIntegrator::new(&grid, &[kernel]);
    integrator.radiate(&mut Workspace::default(), electrons, field, &frequencies, &mut power);
    let at_start =
        kernel.at(frequency / critical_frequency(field, 1e5)) * 3f64.sqrt() * ELECTRON_CHARGE.powi(3) * field
            / (ELECTRON_MASS * LIGHT_SPEED * LIGHT_SPEED);
    let step = grid.width() / 4.0;
    let rate = 3.0 - slope - 2.0 / 3.0;
    let terms = [1.0, 4.0, 2.0, 4.0, 1.0].into_iter().zip(0..);
    let simpson = step / 3.0 * terms.map(|(weight, node)| weight * (rate * step * f64::from(node)).exp()).sum::<f64>();
    let exact = (rate * grid.width()).exp_m1() / rate;
    assert!((power[0] / at_start - simpson).abs() < 0.05 * (simpson - exact), "{}", power[0] / at_start);
}

#[test]
fn every_instruction_set_agrees_with_the_scalar_one() {
    let mut integrator =
        SynchrotronIntegrator::new(&Grid::new(1.0, 1e6, 16).unwrap(), &[SynchrotronKernel::PitchAveraged]);
    let electrons = ((1.3, 4e4), |index: usize| (0.8f64.powi(index as i32), 4.5));
    let mut powers_with = |isa: InstructionSet| {
        let mut powers = [0.0; 2];
        integrator.isa = isa;
        let frequencies = Frequencies::new([1e8, 5e9].into_iter());
        integrator.radiate(&mut Workspace::default(), electrons, 2e-6, &frequencies, &mut powers);
        powers
    };
    let scalar = powers_with(InstructionSet::Scalar);
    assert!(scalar[1] > 0.0);
    for isa in InstructionSet::available() {
        assert!(powers_with(isa).iter().zip(scalar).all(|(a, b)| (a / b - 1.0).abs() < 1e-14), "{isa:?}");
    }
}
