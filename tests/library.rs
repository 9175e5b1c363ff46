//! The library against the tables in `reference/`, and its spectra under random histories.

use radiorelic::RiemannSolution;
use radiorelic::cosmic_rays::{Efficiency, Grid, Injection, LowerBoundary, Spectrum};
use radiorelic::cosmology::Cosmology;
use radiorelic::emission::{SynchrotronKernel, synchrotron_power};
use radiorelic::units::KPC;
use rand::{RngExt, SeedableRng};

/// Each row's one word, if it has one, and its numbers.
fn table<const N: usize>(text: &str) -> Vec<(&str, [f64; N])> {
    let rows: Vec<_> = (text.lines().skip(1))
        .map(|line| {
            let numbers: Vec<f64> = line.split(',').filter_map(|cell| cell.parse().ok()).collect();
            (line.split(',').find(|cell| cell.parse::<f64>().is_err()).unwrap_or(""), numbers.try_into().unwrap())
        })
        .collect();
    assert!(!rows.is_empty());
    rows
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64, what: impl std::fmt::Debug) {
    assert!((found - expected).abs() <= tolerance * expected.abs(), "{what:?}: {found:e}, not {expected:e}");
}

fn model(name: &str) -> Efficiency {
    match name {
        "none" => Efficiency::Constant(0.0),
        "constant" => Efficiency::Constant(0.5),
        name => name.parse().unwrap(),
    }
}

#[test]
fn synchrotron_kernels() {
    let kernels = [SynchrotronKernel::Total, SynchrotronKernel::Polarised, SynchrotronKernel::PitchAveraged];
    for (_, [x, values @ ..]) in table::<4>(include_str!("reference/synchrotron_kernel.csv")) {
        kernels
            .into_iter()
            .zip(values)
            .for_each(|(kernel, value)| assert_close(kernel.at(x), value, 1e-5, (kernel, x)));
    }
}

/// dn/dp = p^(2−q) from 1 to 1e6, cooled by `loss`.
fn emissivity(bins: usize, slope: f64, loss: f64, field: f64, frequency: f64) -> f64 {
    let energy = if slope == 4.0 { 1e6f64.ln() } else { (1e6f64.powf(4.0 - slope) - 1.0) / (4.0 - slope) };
    let mut spectrum = Spectrum::power_law(&Grid::new(1.0, 1e6, bins).unwrap(), slope, energy).unwrap();
    spectrum.cool(loss).unwrap();
    synchrotron_power(&spectrum, field, &[frequency]).unwrap()[0]
}

#[test]
fn emissivities_of_power_laws_and_of_cooled_spectra() {
    let mut cooled_rows = 0;
    for (_, row @ [slope, loss, field, frequency, expected]) in table(include_str!("reference/emissivity.csv")) {
        if loss == 0.0 {
            for bins in [4, 16, 32] {
                assert_close(emissivity(bins, slope, 0.0, field, frequency), expected, 1e-5, row);
            }
        } else if expected > 1e-3 * emissivity(16, slope, 0.0, field, frequency) {
            assert_close(emissivity(16, slope, loss, field, frequency), expected, 0.01, row);
            cooled_rows += 1;
        }
    }
    assert!(cooled_rows > 10);
}

#[test]
fn distances() {
    for (_, [redshift, luminosity, angular]) in table(include_str!("reference/cosmology.csv")) {
        assert_close(Cosmology::planck18().luminosity_distance(redshift), luminosity * 1e3 * KPC, 1e-5, redshift);
        assert_close(Cosmology::planck18().angular_diameter_distance(redshift), angular * 1e3 * KPC, 1e-5, redshift);
    }
}

#[test]
fn efficiencies_without_and_with_a_seed() {
    for (name, [mach, fresh, seeded]) in table(include_str!("reference/efficiency.csv")) {
        assert_close(model(name).at(mach, 0.0), fresh, 1e-6, (name, mach));
        assert_close(model(name).at(mach, 1.0), seeded, 1e-6, (name, mach));
    }
}

#[test]
fn riemann_solutions_with_cosmic_rays() {
    for (name, row) in table::<10>(include_str!("reference/shock_tubes.csv")) {
        let [nominal, left_pressure, mach, _, speed, density, velocity, thermal, cosmic, _] = row;
        assert_close(RiemannSolution::driver_pressure(8.0, nominal).unwrap(), left_pressure, 1e-6, nominal);
        let exact = RiemannSolution::new(8.0, left_pressure, |mach| model(name).at(mach, 0.0));
        let behind = exact.downstream;
        let pairs = [
            (exact.mach, mach),
            (exact.shock_speed, speed),
            (behind.density, density),
            (behind.velocity, velocity),
            (behind.thermal_pressure, thermal),
            (behind.cosmic_ray_pressure, cosmic),
        ];
        pairs.into_iter().for_each(|(found, expected)| assert_close(found, expected, 1e-5, (name, nominal)));
    }
}

#[test]
fn any_history_leaves_a_finite_spectrum_with_nothing_negative() {
    for seed in 0..400 {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
        let boundary = [LowerBoundary::Open, LowerBoundary::Closed][seed as usize % 2];
        let grid = Grid::new(0.1, 1e6, random.random_range(1..20)).unwrap().with_lower_boundary(boundary);
        let mut spectrum = Spectrum::empty(&grid);
        for _ in 0..25 {
            let [kind, size, place, slope]: [f64; 4] = random.random();
            let energy_before = spectrum.energy();
            let loss = 10f64.powf(11.0 * size - 10.0);
            if kind < 0.35 {
                spectrum.compress(10f64.powf(6.0 * size - 3.0)).unwrap();
            } else if kind < 0.7 {
                spectrum.cool(loss).unwrap();
                assert!(spectrum.energy() <= 1.02 * energy_before, "seed {seed}: cooling has heated");
            } else {
                let energy = 10f64.powf(40.0 * size - 20.0);
                let momentum = 10f64.powf(7.0 * place - 2.0);
                spectrum.inject(Injection { energy, slope: 2.5 + 10.0 * slope, momentum }, loss * place).unwrap();
            }
            let power = synchrotron_power(&spectrum, 1e-6, &[1e8]).unwrap()[0];
            for bin in spectrum.bins() {
                let is_sound = [bin.number, bin.energy, power].iter().all(|value| value.is_finite() && *value >= 0.0);
                assert!(is_sound && bin.slope.is_finite(), "seed {seed}: {bin:?}, power {power}");
            }
        }
    }
}

#[test]
fn impossible_requests_are_refused_with_their_key() {
    let grid = Grid::new(0.1, 1e6, 4).unwrap();
    let errors = [
        (Grid::new(1e3, 10.0, 4).err(), "p_max"),
        (Spectrum::empty(&grid).compress(f64::NAN).err(), "ratio"),
        (Spectrum::empty(&grid).cool(-1.0).err(), "loss"),
        (synchrotron_power(&Spectrum::empty(&grid), -1.0, &[1e9]).err(), "field"),
    ];
    for (error, key) in errors {
        assert!(error.unwrap().to_string().contains(key), "{key}");
    }
}
