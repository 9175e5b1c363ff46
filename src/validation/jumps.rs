//! Shocks in strong fields and shocks that collide, against textbook formulas that the simulation does not use.

use super::parallel::run_each;
use super::trial::Trial;
use super::{Check, Coverage, Outcome};
use crate::base::error::Result;
use crate::base::math::{find_root, mean, quantile};
use crate::base::units::{GAMMA, KM, KPC, internal_energy};
use crate::formats::{Axis, Curve, Figure, Mark, Panel};
use crate::physics::cosmic_rays::Efficiency;
use crate::physics::particles::Gas;
use std::f64::consts::PI;

const DENSITY: f64 = 2e-28;
const TEMPERATURE: f64 = 3e7;

/// A shock into gas at rest. Its units are the upstream density and pressure, and μ₀ = 1.
#[derive(Clone, Copy)]
struct FastShock {
    mach: f64,
    plasma_beta: f64,
    degrees: f64,
}

impl FastShock {
    fn speed(&self) -> f64 {
        self.mach * GAMMA.sqrt()
    }

    /// Along the normal and across it.
    fn field(&self) -> (f64, f64) {
        let (across, along) = self.degrees.to_radians().sin_cos();
        let strength = (2.0 / self.plasma_beta).sqrt();
        (strength * along, strength * across)
    }

    /// The root of the shock adiabatic of oblique MHD shocks.
    fn compression(&self) -> f64 {
        let ((along, across), square) = (self.field(), self.speed().powi(2));
        let adiabatic = |ratio: f64| {
            let room = (GAMMA + 1.0) - (GAMMA - 1.0) * ratio;
            let in_gas = (square - ratio * along * along).powi(2) * (room * square - 2.0 * ratio * GAMMA);
            let in_field = (GAMMA + (2.0 - GAMMA) * ratio) * square - room * ratio * along * along;
            in_gas - ratio * across * across * square * in_field
        };
        find_root(adiabatic, 1.0, (square / (along * along)).min(4.0))
    }

    /// The tube that starts from both sides of the shock.
    fn run(&self) -> Result<Trial> {
        let ((along, across), speed, ratio) = (self.field(), self.speed(), self.compression());
        let behind = across * ratio * (speed * speed - along * along) / (speed * speed - ratio * along * along);
        let kick = speed * (1.0 - 1.0 / ratio);
        let pressure = 1.0 + speed * kick - 0.5 * (behind * behind - across * across);
        let speed_unit = ((GAMMA - 1.0) * internal_energy(TEMPERATURE)).sqrt();
        let gauss = (4.0 * PI * DENSITY).sqrt() * speed_unit;
        let field = |across: f64| format!("{:e} G, {:e} G, 0", along * gauss, across * gauss);
        let [along_tube, sideways] = [kick, -along * (behind - across) / speed].map(|value| value * speed_unit / KM);
        let overrides: [(&str, &dyn ToString); 6] = [
            ("setup.left.density", &format!("{:e} g/cm3", ratio * DENSITY)),
            ("setup.left.temperature", &format!("{:e} K", TEMPERATURE * pressure / ratio)),
            ("setup.left.velocity", &format!("{along_tube} km/s, {sideways} km/s, 0")),
            ("setup.left.magnetic_field", &field(behind)),
            ("setup.right.magnetic_field", &field(across)),
            ("simulation.end_time", &format!("{:e} s", 1800.0 * KPC / (speed * speed_unit))),
        ];
        Trial::run("validation/mhd_jump", &overrides)
    }
}

/// The median of a value over the particles in the shock that started from the tube's middle.
fn at_front(trial: &Trial, value: impl Fn(&Gas) -> f64) -> f64 {
    let is_in_front = |gas: &&Gas| gas.shock.mach > 0.0 && (0.6..0.9).contains(&(gas.position.x / trial.length()));
    quantile(trial.gas.iter().filter(is_in_front).map(value), 0.5)
}

/// Mach 3 in gas whose cosmic rays press as hard as it does, and are compressed adiabatically: the compression, and
/// the thermal pressure behind, from the conservation of momentum and energy.
fn seeded_shock() -> (f64, f64) {
    let speed_squared = 9.0 * GAMMA;
    let thermal = |ratio: f64| 2.0 + speed_squared * (1.0 - 1.0 / ratio) - ratio.powf(4.0 / 3.0);
    let energy = |ratio: f64| 2.5 * thermal(ratio) / ratio + 4.0 * ratio.cbrt() + 0.5 * speed_squared / (ratio * ratio);
    let ratio = find_root(|ratio| energy(ratio) - energy(1.0), 1.2, 4.0);
    (ratio, thermal(ratio))
}

fn seeded_tube() -> Result<Trial> {
    let (ratio, thermal) = seeded_shock();
    let kick = 3.0 * (GAMMA * (GAMMA - 1.0) * internal_energy(TEMPERATURE)).sqrt() * (1.0 - 1.0 / ratio);
    // The seed is a share of the thermal pressure, so the left half has too much of it, and is cooler to match.
    let pressure_behind = 0.5 * (thermal + ratio.powf(4.0 / 3.0));
    let overrides: [(&str, &dyn ToString); 6] = [
        ("setup.left.density", &format!("{:e} g/cm3", ratio * DENSITY)),
        ("setup.left.temperature", &format!("{:e} K", TEMPERATURE * pressure_behind / ratio)),
        ("setup.left.velocity", &format!("{} km/s, 0, 0", kick / KM)),
        ("simulation.magnetic", &false),
        ("cosmic_rays.seed_protons", &1),
        ("cosmic_rays.lower_boundary", &"closed"),
    ];
    Trial::run("validation/mhd_jump", &overrides)
}

pub(super) fn mhd_jumps(coverage: Coverage) -> Result<Outcome> {
    let shock = |mach, plasma_beta, degrees| FastShock { mach, plasma_beta, degrees };
    let shocks = [
        shock(3.0, 0.6, 45.0),
        shock(3.0, 0.6, 90.0),
        shock(3.0, 2.3, 45.0),
        shock(3.13, 2.3, 90.0),
        shock(3.0, 20.0, 45.0),
        shock(3.0, 20.0, 90.0),
        shock(5.0, 0.6, 20.0),
    ];
    let (mut checks, mut exact, mut reported) = (Vec::new(), Vec::new(), Vec::new());
    let mut compare = |name: String, trial: &Trial, mach: f64, compression: f64| {
        let found = (at_front(trial, |gas| gas.shock.mach), at_front(trial, |gas| gas.shock.compression));
        checks.push(Check::new(format!("{name}: Mach number"), found.0 / mach - 1.0, 0.03));
        checks.push(Check::new(format!("{name}: compression"), found.1 / compression - 1.0, 0.03));
        exact.push((mach, compression));
        reported.push(found);
    };
    let trials = run_each(&shocks[..coverage.pick(shocks.len(), 2)], FastShock::run)?;
    for (shock @ FastShock { mach, plasma_beta, degrees }, trial) in shocks.iter().zip(&trials) {
        compare(format!("Mach {mach}, β = {plasma_beta}, {degrees}°"), trial, *mach, shock.compression());
    }
    if coverage == Coverage::Full {
        compare("Mach 3, X_cr = 1".into(), &seeded_tube()?, 3.0, seeded_shock().0);
    }
    let curves = [Curve::new(Mark::Points, 0, "exact", exact), Curve::new(Mark::Points, 1, "reported", reported)];
    let panel = Panel::new("Fast shocks", Axis::linear("Mach number"), Axis::linear("compression")).with(curves);
    Ok(Outcome::with_panel(checks, panel))
}

/// The density jump, the temperature jump, and e_diss over the upstream internal energy.
fn gas_shock(mach: f64) -> [f64; 3] {
    let compression = 4.0 * mach * mach / (mach * mach + 3.0);
    let heating = (5.0 * mach * mach - 1.0) / (4.0 * compression);
    [compression, heating, heating - compression.powf(GAMMA - 1.0)]
}

/// The cosmic rays' energy over the upstream internal energy, behind a Mach 3 shock and its reflection. They are too few
/// to change the flow.
fn energy_after_reflection(efficiency: Efficiency) -> f64 {
    let [compression, heating, dissipated] = gas_shock(3.0);
    // The reflected shock brings the gas back to rest.
    let kick = |mach: f64| mach * (1.0 - 1.0 / gas_shock(mach)[0]);
    let reflected = find_root(|mach| kick(mach) * heating.sqrt() - 3.0 * (1.0 - 1.0 / compression), 1.0, 3.0);
    let first = efficiency.at(3.0, 0.0) * dissipated;
    let second = efficiency.at(reflected, 0.5 * first / heating) * heating * gas_shock(reflected)[2];
    first * gas_shock(reflected)[0].cbrt() + second
}

pub(super) fn collision(_: Coverage) -> Result<Outcome> {
    let models = [Efficiency::Kr13, Efficiency::Constant(0.005)];
    let run = |model: &Efficiency| Trial::run("validation/collision", &[("cosmic_rays.efficiency", model)]);
    let (mut checks, mut panels) = (Vec::new(), Vec::new());
    for (model, trial) in models.into_iter().zip(run_each(&models, run)?) {
        let exact = energy_after_reflection(model) * internal_energy(TEMPERATURE);
        let kernel = trial.before[trial.before.len() * 17 / 18].smoothing_length;
        // Each particle's starting distance from the collision in kernels, and its energy over the exact one.
        let place_and_energy = |(before, now): (&Gas, &Gas)| {
            let energy = 3.0 * now.cosmic_ray_pressure.iter().sum::<f64>() / now.density;
            ((before.position.x - 0.75 * trial.length()) / kernel, energy / exact)
        };
        let points: Vec<(f64, f64)> = trial.before.iter().zip(&trial.gas).map(place_and_energy).collect();
        for reach in [1.0, 5.0] {
            let energies = points.iter().filter(|point| point.0.abs() < reach).map(|point| point.1);
            let error = mean(energies) - 1.0;
            checks.push(Check::new(format!("efficiency {model}: energy within {reach} kernels"), error, 0.25));
        }
        let near = points.into_iter().filter(|point| point.0.abs() < 6.0);
        let curves = [
            Curve::new(Mark::Dust, 1, "particles", near),
            Curve::new(Mark::Line, 0, "exact", [(-6.0, 1.0), (6.0, 1.0)]),
        ];
        let axes = (Axis::linear("starting distance [kernels]"), Axis::linear("cosmic-ray energy over the exact one"));
        panels.push(Panel::new(&format!("efficiency {model}"), axes.0, axes.1).with(curves));
    }
    Ok(Outcome { checks, figure: Figure::new(2, panels) })
}
