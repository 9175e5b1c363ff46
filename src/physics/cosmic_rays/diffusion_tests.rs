//! Diffusion in momentum, alone and behind a front.

use super::cells::CellWidth;
use super::tests::{assert_finite_and_not_negative, assert_sound};
use super::{
    Bins, Diffusion, DiffusionModel, Downstream, Grid, Injection, LowerBoundary, Parcel, Species, Spectrum, Step,
};
use crate::base::math::{assert_near, generator};
use crate::base::units::MYR;
use crate::physics::shocks::AgeInterval;
use crate::physics::turbulence::Cascade;
use rand::RngExt;

fn usual_grid() -> Grid {
    Grid::new(0.1, 1e6, 16).unwrap()
}

#[test]
fn diffusion_keeps_the_number_of_any_spectrum_on_any_grid() {
    for seed in 0..300 {
        let mut random = generator(seed, 2);
        let mut power_of_ten = |low: f64, high: f64| 10f64.powf(random.random_range(low..high));
        let grid =
            Grid::new(power_of_ten(-2.0, 1.0), power_of_ten(1.1, 7.0), [1, 2, 5, 16, 40][seed as usize % 5]).unwrap();
        // The ends may lie beyond the grid's.
        let floor = grid.p_min() * power_of_ten(-1.0, 1.0);
        let cutoff = (floor * power_of_ten(0.001, 8.0)).min(3.0 * grid.p_max());
        let before = Bins::power_law(&grid, floor..cutoff, power_of_ten(0.0, 1.3) - 3.0, 1.0);
        let widest = if seed % 3 == 0 { CellWidth::FINE } else { CellWidth::COARSE };
        let after =
            before.diffused(&grid, Diffusion { amount: power_of_ten(-9.0, -1.0), is_bounded: seed % 2 == 0 }, widest);
        assert_sound(&after, &grid, &format!("seed {seed}"));
        assert_near(after.number.iter().sum::<f64>(), before.number.iter().sum(), 1e-9);
    }
}

#[test]
fn any_sequence_of_steps_leaves_a_single_spectrum_finite_and_nowhere_negative() {
    for seed in 0..100 {
        let mut random = generator(seed, 3);
        let boundary = [LowerBoundary::Open, LowerBoundary::Closed][seed as usize % 2];
        let grid = Grid::new(0.1, 1e5, [1, 3, 16][seed as usize % 3]).unwrap().with_lower_boundary(boundary);
        let mut spectrum = Spectrum::empty(&grid);
        for action in 0..15 {
            let size = 10f64.powf(random.random_range(-3.0..0.3));
            let loss = 10f64.powf(random.random_range(-8.0..0.0));
            match random.random_range(0..5) {
                0 => spectrum.compress(10.0 * size),
                1 => spectrum.cool(loss),
                2 => {
                    spectrum.inject(Injection { energy: size, slope: 4.0 + 5.0 * size, momentum: 1.0 }, loss).map(drop)
                }
                _ => spectrum.reaccelerate(size, 1.0, loss),
            }
            .unwrap();
            assert_finite_and_not_negative(&spectrum.rebinned(), &format!("seed {seed}, action {action}"));
        }
    }
}

#[test]
fn the_energy_grows_by_e_in_one_acceleration_time() {
    let grid = usual_grid();
    let mut spectrum = Spectrum::of_bins(&grid, Bins::power_law(&grid, 30.0..300.0, 4.2, 1.0));
    spectrum.reaccelerate(1.0, 1.0, 0.0).unwrap();
    assert_near(spectrum.energy(), std::f64::consts::E, 1e-9);
}

/// Of electrons that start at the grid's lower end with this `slope`, over the energy that their share of a cascade offers.
fn taken_share(slope: f64, loss_rate: f64, shortest_time: f64) -> f64 {
    let grids = [usual_grid(), usual_grid()];
    let model = DiffusionModel { acceleration_time: shortest_time, shares: Some([0.0, 0.01]) };
    let mut parcel = Parcel::default();
    parcel.store(Species::Electrons, &Bins::power_law(&grids[1], 0.1..1e4, slope, 1e15));
    let (elapsed, steps) = (2.0 * MYR, 1000);
    let power = parcel.total_energy() / MYR;
    for _ in 0..steps {
        let diffusion = Species::BOTH.map(|species| model.over(elapsed, species, parcel.energy(species), power));
        parcel.advance(
            &grids,
            &Step { gain: 1.0, loss: loss_rate * elapsed, elapsed, diffusion: Some(diffusion), ..Step::default() },
        );
    }
    parcel.losses().gained / (0.01 * power * elapsed * f64::from(steps))
}

#[test]
fn electrons_take_their_share_of_the_cascade_and_never_more() {
    for (slope, loss_rate) in [(4.2, 0.0), (4.2, 3e-20), (7.0, 3e-20), (3.0, 1e-18)] {
        let share = taken_share(slope, loss_rate, MYR);
        assert!((0.97..1.0 + 1e-3).contains(&share), "q = {slope}, β = {loss_rate:e}: {share}");
    }
}

#[test]
fn they_take_less_where_that_would_be_too_fast() {
    assert_near(taken_share(3.0, 0.0, 2000.0 * MYR), (std::f64::consts::E - 1.0) / 20.0, 1e-3);
}

#[test]
fn a_mixture_of_ages_is_the_mean_of_single_spectra() {
    let grid = usual_grid();
    let (loss_rate, acceleration_time, oldest) = (4e-20, 200.0 * MYR, 150.0 * MYR);
    let model = DiffusionModel { acceleration_time, shares: None };
    let cascade = Cascade::default();
    let downstream =
        Downstream { model, species: Species::Electrons, cascade, energy: 1.0, loss_rate, expansion_rate: 0.0 };
    let front = Bins::power_law(&grid, 0.1..1e6, 4.5, 1.0);
    let (mixed, _) = downstream.mixed(&grid, &front, 4.5, &[AgeInterval { share: 1.0, youngest: 0.0, oldest }]);
    let mut mean = Bins::empty(&grid);
    let mut single = Spectrum::of_bins(&grid, front);
    let half = oldest / 600.0;
    for _ in 0..300 {
        single.reaccelerate(half, acceleration_time, loss_rate * half).unwrap();
        mean.add_scaled(&single.rebinned(), 1.0 / 300.0);
        single.reaccelerate(half, acceleration_time, loss_rate * half).unwrap();
    }
    (grid.bin_of(10.0)..grid.bin_of(1e5)).for_each(|index| assert_near(mixed.number[index], mean.number[index], 0.02));
}

#[test]
fn the_energy_after_a_crossing_is_finite_before_any_gas_has_crossed() {
    let mut parcel = Parcel::default();
    parcel.set_fresh([Injection { energy: 2.0, slope: 4.5, momentum: 0.1 }; 2], None);
    for species in Species::BOTH {
        let so_far = parcel.energy(species);
        assert_near(parcel.energy_after_crossing(species, 0.25), 4.0 * so_far, 1e-12);
        assert_near(parcel.energy_after_crossing(species, 0.0), so_far, 1e-12);
    }
}
