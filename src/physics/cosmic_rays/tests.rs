//! Random histories of one parcel.

use super::{
    Bins, Cohort, DiffusionModel, Downstream, FreshDiffusion, Grid, Injection, LowerBoundary, Parcel, Reacceleration,
    ShockedGas, Species, Step,
};
use crate::base::math::{assert_near, assert_small, generator};
use crate::base::named_arrays::NamedArrays;
use crate::base::units::MYR;
use crate::physics::shocks::AgeInterval;
use crate::physics::turbulence::Turbulence;
use rand::RngExt;

fn accounted_energy(parcel: &Parcel) -> f64 {
    let losses = parcel.losses();
    parcel.total_energy() + losses.radiated + losses.lower_edge + losses.heat - losses.gained
}

fn colliding(grid: &Grid) -> [Grid; 2] {
    Species::BOTH.map(|species| grid.clone().with_collisions(species))
}

#[test]
fn the_quick_energy_matches_the_bins_and_energy_is_conserved() {
    let mut random = generator(5, 0);
    for boundary in [LowerBoundary::Open, LowerBoundary::Closed].repeat(10) {
        let grids = [2, 16].map(|bins| Grid::new(0.1, 1e6, bins).unwrap().with_lower_boundary(boundary));
        let mut parcel = Parcel::default();
        let slope = random.random_range(3.8..6.0);
        parcel.set_fresh([1e15, 1e17].map(|energy| Injection { energy, slope, momentum: 0.1 }), None);
        let mut expected = parcel.fresh_energy();
        let cohort = Cohort { share: 1.0, gain: 1.0, least_loss: 0.0, most_loss: 1e-6, ..Cohort::default() };
        parcel.end_crossing(&grids, ShockedGas { cohorts: Some(&[cohort]), ..ShockedGas::default() });
        for step in 1..=30 {
            let gain = random.random_range(0.9..1.1);
            expected += parcel.total_energy() * (gain - 1.0);
            parcel.advance(&grids, &Step { gain, loss: 3e-5, is_synchronised: step == 30, ..Step::default() });
        }
        assert!((accounted_energy(&parcel) / expected - 1.0).abs() < 1e-9 && parcel.losses().radiated > 0.0);
        assert!(boundary == LowerBoundary::Open || parcel.losses().lower_edge.abs() < 1e-6 * expected);
        for (species, grid) in Species::BOTH.into_iter().zip(&grids) {
            let binned = parcel.spectrum(grid, species, ShockedGas::default()).total_energy() * species.rest_energy();
            assert_near(parcel.energy(species), binned, 2e-4);
        }
    }
}

pub(super) fn assert_finite_and_not_negative(bins: &Bins, case: &str) {
    assert!(bins.floor.is_finite() && bins.cutoff.is_finite(), "{case}");
    assert!(bins.number.iter().chain(&bins.energy).all(|value| value.is_finite() && *value >= 0.0), "{case}: {bins:?}");
}

pub(super) fn assert_sound(bins: &Bins, grid: &Grid, case: &str) {
    assert_finite_and_not_negative(bins, case);
    let total = bins.total_energy();
    for (index, bin) in
        bins.power_laws(grid).into_iter().enumerate().filter(|(index, _)| bins.energy[*index] > 1e-6 * total)
    {
        let mean = bins.energy[index] / bins.number[index];
        assert!(mean > 0.999 * bin.low && mean < 1.001 * bin.high, "{case}: {mean} in {bin:?}");
    }
}

/// Of gas whose ages reach up to `oldest`.
fn fresh_diffusion(model: DiffusionModel, parcel: &Parcel, loss_rate: f64, oldest: f64) -> FreshDiffusion {
    let cascade = Turbulence { eddy_size: 1e23, shock_share: 0.0 }.cascade(parcel.total_energy());
    let downstream = Species::BOTH.map(|species| Downstream {
        model,
        species,
        cascade,
        energy: parcel.energy(species),
        loss_rate,
        expansion_rate: 0.3 / oldest,
    });
    let ages = [(0.3, 0.0, 0.2), (0.7, 0.2, 1.0)].map(|(share, young, old)| AgeInterval {
        share,
        youngest: young * oldest,
        oldest: old * oldest,
    });
    FreshDiffusion { downstream, ages: ages.into(), gain_to_front: 1.0 }
}

#[test]
fn any_sequence_of_steps_leaves_a_sound_spectrum_and_conserves_energy() {
    (0..400).for_each(|seed| follow_random_history(seed, None));
}

#[test]
fn so_does_any_sequence_with_diffusion_in_momentum() {
    for seed in 0..120 {
        let shares = (seed % 4 < 2).then_some([0.1, 0.01]);
        follow_random_history(seed, Some(DiffusionModel { acceleration_time: 2000.0 * MYR, shares }));
    }
}

fn follow_random_history(seed: u64, model: Option<DiffusionModel>) {
    let mut random = generator(seed, 1);
    let mut power_of_ten = |low: f64, high: f64| 10f64.powf(random.random_range(low..high));
    let boundary = [LowerBoundary::Open, LowerBoundary::Closed][seed as usize % 2];
    let bins_per_decade = [1, 2, 5, 16, 24][seed as usize % 5];
    let grid = Grid::new(power_of_ten(-3.0, 1.0), power_of_ten(3.0, 7.0), bins_per_decade).unwrap();
    let grid = grid.with_lower_boundary(boundary);
    let grids = if seed.is_multiple_of(7) { [grid.clone(), grid.clone()] } else { colliding(&grid) };
    let mut parcel = Parcel::default();
    let cutoff = grid.p_min() * (grid.p_max() / grid.p_min()).powf(power_of_ten(-1.5, 0.0));
    let fossils = Bins::power_law(&grid, grid.p_min()..cutoff, 2.0 * power_of_ten(0.0, 0.6), 1e15);
    Species::BOTH.into_iter().for_each(|species| parcel.store(species, &fossils));
    let mut expected = parcel.total_energy();
    let mut turnover = expected;
    for action in 0..12 {
        let case = format!("seed {seed}, action {action}");
        let electron_density = power_of_ten(-8.0, 0.0);
        let elapsed = power_of_ten(-3.0, 3.5) * MYR;
        let loss = power_of_ten(-9.0, -2.0);
        let cohorts = [(0.3, 0.0, 0.2), (0.7, 0.2, 1.0)].map(|(share, young, old)| Cohort {
            share,
            gain: 1.0 - 0.1 * old,
            least_loss: young * loss,
            most_loss: old * loss,
            ..Cohort::default()
        });
        let cohorts = (!seed.is_multiple_of(3)).then_some(&cohorts[..]);
        if power_of_ten(0.0, 1.0) > 2.0 {
            let gain = power_of_ten(-0.2, 0.2);
            expected += parcel.total_energy() * (gain - 1.0);
            let step = Step { gain, loss, elapsed, electron_density, ..Step::default() };
            parcel.advance(&grids, &step);
            if let Some(model) = model {
                let power = power_of_ten(-2.0, 3.0) * parcel.total_energy() / elapsed;
                let diffusion =
                    Species::BOTH.map(|species| model.over(elapsed, species, parcel.energy(species), power));
                parcel.advance(&grids, &Step { gain: 1.0, diffusion: Some(diffusion), ..step });
            }
        } else {
            parcel.update_collision_losses(&grids, true);
            let mut shock = Reacceleration {
                slope: 3.6 * power_of_ten(0.0, 0.7),
                share: power_of_ten(-1.0, 1.0).min(1.0),
                gain_so_far: power_of_ten(0.0, 0.2),
                gain_to_front: 1.0,
                upstream_cooling: 0.5,
                gained: [0.0; 2],
            };
            shock.gained = parcel.reacceleration_costs(&grids, &shock, true).map(|cost| cost * shock.share);
            let energy = if action % 2 == 0 { 0.0 } else { 1e12 };
            parcel.set_fresh([Injection { energy, slope: shock.slope, momentum: grid.p_min() }; 2], Some(shock));
            expected += parcel.fresh_energy();
            let fresh = model.map(|model| fresh_diffusion(model, &parcel, loss / elapsed, elapsed));
            let shocked = ShockedGas { cohorts, diffusion: fresh.as_ref(), mean_age: elapsed, electron_density };
            assert_sound(&parcel.spectrum(&grids[1], Species::Electrons, shocked), &grid, &case);
            let mut arrays = NamedArrays::default();
            arrays.put("parcel", [&parcel]);
            assert_eq!(arrays.get_one("parcel").as_ref(), Some(&parcel));
            parcel.end_crossing(&grids, shocked);
        }
        turnover = turnover.max(expected.abs()).max(parcel.total_energy());
        assert!((accounted_energy(&parcel) - expected).abs() < 1e-9 * turnover, "{case}");
        for (species, grid) in Species::BOTH.into_iter().zip(&grids) {
            assert_sound(&parcel.spectrum(grid, species, ShockedGas::default()), grid, &case);
        }
    }
}

/// Compression, cooling and collisions all vary. Particles are followed one by one, with their rates of the moment.
#[test]
fn a_changing_history_matches_single_particles() {
    use super::{CollisionRates, kinetic_energy};
    let grids = colliding(&Grid::new(0.1, 1e6, 16).unwrap());
    let steps = 2000;
    let elapsed = 1000.0 * MYR / f64::from(steps);
    let density = |step: i32| 3e-4 * (1.5 * (f64::from(step) * 4.0 / f64::from(steps)).sin()).exp();
    for (species, grid) in Species::BOTH.into_iter().zip(&grids) {
        let mut parcel = Parcel::default();
        let start = Bins::power_law(grid, 1.0..1e4, 4.2, 1e15);
        parcel.store(species, &start);
        let halves = |bin: super::Bin| {
            let middle = (bin.low * bin.high).sqrt();
            let (number, energy) = bin.shares_below(middle);
            [(number, energy), (1.0 - number, 1.0 - energy)]
                .map(|(number, energy)| (number * bin.number, energy * bin.energy / (number * bin.number)))
        };
        let mut particles: Vec<(f64, f64)> =
            start.power_laws(grid).into_iter().filter(|bin| bin.number > 0.0).flat_map(halves).collect();
        let mut heat = 0.0;
        for step in 0..steps {
            let gain = (density(step + 1) / density(step)).cbrt();
            let electron_density = density(step);
            let loss = 2e-20 * elapsed * f64::from(1 + 3 * step / steps);
            parcel.advance(&grids, &Step { gain, loss, elapsed, electron_density, ..Step::default() });
            for (number, momentum) in particles.iter_mut().filter(|particle| particle.1 > 0.0) {
                let rates = CollisionRates::new(species, *momentum);
                let column = electron_density * elapsed;
                let slowed = (*momentum - column * rates.coulomb(electron_density.ln())).max(0.0);
                heat += *number * (kinetic_energy(*momentum) - kinetic_energy(slowed));
                let cooling = if species == Species::Electrons { loss * slowed * slowed } else { 0.0 };
                *momentum = gain * (slowed - column * rates.radiative - cooling);
            }
        }
        parcel.update_collision_losses(&grids, false);
        let energy: f64 = particles.iter().map(|(number, momentum)| number * momentum.max(0.0)).sum();
        let errors = [parcel.energy(species) / energy, parcel.take_heat() / heat]
            .map(|ratio| ratio / species.rest_energy() - 1.0);
        errors.into_iter().for_each(|error| assert_small(error, 1.5e-3));
    }
}

#[test]
fn collisions_in_thin_gas_change_nothing() {
    let plain = [2, 16].map(|bins| Grid::new(0.1, 1e6, bins).unwrap());
    let thin = Species::BOTH.map(|species| plain[species as usize].clone().with_collisions(species));
    let [without, with] = [&plain, &thin].map(|grids| {
        let mut parcel = Parcel::default();
        for (species, grid) in Species::BOTH.into_iter().zip(grids) {
            parcel.store(species, &Bins::power_law(grid, 0.1..1e6, 4.4, 1e15));
        }
        let step = Step { gain: 1.02, loss: 1e-6, elapsed: MYR, electron_density: 1e-12, ..Step::default() };
        (0..20).for_each(|_| parcel.advance(grids, &step));
        Species::BOTH.map(|species| parcel.spectrum(&grids[species as usize], species, ShockedGas::default()))
    });
    for (without, with) in without.iter().zip(with) {
        let bins =
            without.energy.iter().zip(&with.energy).filter(|(energy, _)| **energy > 1e-3 * without.total_energy());
        bins.for_each(|(expected, energy)| assert!((energy / expected - 1.0).abs() < 5e-3, "{energy} for {expected}"));
    }
}
