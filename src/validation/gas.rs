//! The gas solver and gravity.

use super::trial::{Trial, TubeTrial};
use super::{Check, Coverage, Outcome};
use crate::base::error::{Error, Result};
use crate::base::math::{log_spaced, mean, quantile};
use crate::base::units::{GAMMA, GRAVITATIONAL_CONSTANT, KPC, MPC, SOLAR_MASS, temperature};
use crate::formats::{Axis, Curve, Figure, Mark, Panel};
use crate::physics::particles::Gas;
use crate::setup::SetupSettings;
use glam::DVec3;
use std::f64::consts::TAU;

pub(super) fn sod(coverage: Coverage) -> Result<Outcome> {
    let mut checks = Vec::new();
    let mut panels = Vec::new();
    let kernels = [("wendland_c2", 14_000), ("wendland_c4", 40_000), ("wendland_c6", 50_000)];
    for (kernel, particles) in &kernels[..coverage.pick(3, 1)] {
        let overrides: [(&str, &dyn ToString); 4] = [
            ("setup.mach", &3),
            ("cosmic_rays.enabled", &false),
            ("simulation.kernel", kernel),
            ("setup.gas_particles", particles),
        ];
        let tube = TubeTrial::run("validation/sod", &overrides)?;
        let exact = tube.exact.downstream;
        let speed = tube.speed_unit();
        let plateau = [
            tube.mean(|gas| gas.density) / tube.upstream_density / exact.density,
            tube.mean(Gas::pressure) / tube.upstream_pressure / exact.thermal_pressure,
            tube.mean(|gas| gas.velocity.x.abs()) / speed / exact.velocity,
        ];
        let errors = plateau.map(|ratio| ratio - 1.0);
        checks.push(Check::worst(format!("{kernel}: density, pressure and velocity behind the shock"), errors, 0.02));
        let misses = tube
            .rows()
            .map(|(place, gas)| (gas.density / tube.upstream_density / tube.exact.at(place).density - 1.0).abs());
        checks.push(Check::new(format!("{kernel}: mean error of all particles' densities"), mean(misses), 0.03));
        checks.push(Check::new(format!("{kernel}: energy"), tube.trial.drift(), 0.005));
        if panels.is_empty() {
            let mach = tube.panel("Mach number", |gas| gas.shock.mach, |_| tube.exact.mach);
            let velocity = tube.panel("velocity", |gas| gas.velocity.x / speed, |flow| flow.velocity);
            let [density, pressure, _] = tube.panels();
            panels.extend([density, pressure, velocity, mach]);
        }
    }
    Ok(Outcome { checks, figure: Figure::new(2, panels) })
}

/// Sedov's solution for γ = 5/3 (Landau & Lifshitz 1987, §106): r/R, ρ/ρ₁, v in R/t and P in ρ₁R²/t², for V from
/// 3/5 to 3/4.
fn sedov_solution(v: f64) -> [f64; 4] {
    let a = 4.0 / 3.0 * v;
    let b = 2.5 - 2.0 * v;
    let c = 4.0 * (GAMMA * v - 1.0);
    let radius = (a.powi(-2) * b.powf(-82.0 / 39.0) * c.powf(10.0 / 13.0)).powf(0.2);
    let density = 4.0 * c.powf(9.0 / 13.0) * b.powf(82.0 / 13.0) * (4.0 * (1.0 - v)).powi(-6);
    let speed = 0.4 * radius * v;
    [radius, density, speed, density * speed * speed * 2.0 * (GAMMA - 1.0) * (1.0 - v) / c]
}

pub(super) fn sedov(_: Coverage) -> Result<Outcome> {
    let trial = Trial::run("validation/sedov", &[])?;
    let time = trial.simulation.time();
    let centre = DVec3::splat(0.5 * trial.length());
    // This factor and the kinetic share below are derived in `tests/reference/sedov.py`.
    let front = 1.15167 * (1e51 * time * time / 1e-24).powf(0.2);
    let radius = |gas: &Gas| gas.position.distance(centre) / front;
    let speed = |gas: &Gas| gas.velocity.dot((gas.position - centre).normalize_or_zero()) * time / front;
    let exact: Vec<[f64; 4]> = log_spaced(1e-9, 0.15, 400).map(|above| sedov_solution(0.6 + above)).collect();
    let dense = quantile(trial.gas.iter().map(|gas| gas.density), 0.99);
    let crest = quantile(trial.gas.iter().filter(|gas| gas.density > dense).map(radius), 0.5);
    let exact_at = |gas: &Gas| exact[exact.partition_point(|row| row[0] < radius(gas)).min(exact.len() - 1)];
    let pressure = |gas: &Gas| gas.pressure() / (1e-24 * (front / time).powi(2));
    // Further in, single kernels span the cavity; further out they span the front.
    let resolved = || trial.gas.iter().filter(|gas| (0.5..0.9).contains(&radius(gas)));
    let momentum = trial.gas.iter().map(|gas| gas.mass * speed(gas)).sum::<f64>() / (1e-24 * front.powi(3));
    let shell = |rows: &[[f64; 4]]| {
        (rows[0][1] * rows[0][2] + rows[1][1] * rows[1][2]) * (rows[1][0].powi(3) - rows[0][0].powi(3)) * TAU / 3.0
    };
    let at_half_speed = trial.gas.iter().filter(|gas| radius(gas) > 0.8 && (speed(gas) - 0.15).abs() < 0.015);
    let inside = || trial.gas.iter().filter(|gas| (0.5..0.85).contains(&radius(gas)));
    let ledger = trial.simulation.ledger();
    let half_speed_radius = quantile(at_half_speed.map(radius), 0.5);
    let speed_error = mean(inside().map(speed)) / mean(inside().map(|gas| exact_at(gas)[2])) - 1.0;
    let pressure_error = mean(resolved().map(pressure)) / mean(resolved().map(|gas| exact_at(gas)[3])) - 1.0;
    let checks = vec![
        Check::new("the radius at which the gas has half its speed", half_speed_radius - 1.0, 0.03),
        Check::new("velocity from 0.5 to 0.85 of the shock's radius", speed_error, 0.05),
        Check::new("the radius of the densest gas", crest - 1.0, 0.03),
        Check::new("radial momentum", momentum / exact.windows(2).map(shell).sum::<f64>() - 1.0, 0.05),
        Check::new("pressure from 0.5 to 0.9 of the shock's radius", pressure_error, 0.1),
        Check::new("kinetic share of the energy, against 0.283", ledger.gas_kinetic / ledger.total() - 0.283, 0.03),
        Check::new("energy", trial.drift(), 0.01),
    ];
    let panel = |label: &str, column: usize, outside: f64, value: &dyn Fn(&Gas) -> f64| {
        let line = exact.iter().map(|row| (row[0], row[column])).chain([(1.0, outside), (1.3, outside)]);
        let curves = [
            Curve::new(Mark::Dust, 1, "particles", trial.gas.iter().step_by(5).map(|gas| (radius(gas), value(gas)))),
            Curve::new(Mark::Line, 0, "exact", line),
        ];
        Panel::new("", Axis::linear("r over the exact shock's radius R").between(0.0, 1.3), Axis::linear(label))
            .with(curves)
    };
    let panels = [
        panel("density", 1, 1.0, &|gas| gas.density / 1e-24),
        panel("velocity in R/t", 2, 0.0, &speed),
        panel("pressure in ρR²/t²", 3, 0.0, &pressure),
    ];
    Ok(Outcome { checks, figure: Figure::new(3, panels) })
}

/// The states of Ryu & Jones (1995, table 2a): each with the speed of the wave on its left, then ρ, P, v and B √(4π).
const RYU_JONES: [(f64, [f64; 7]); 8] = [
    (-1.3, [1.08, 0.95, 1.2, 0.01, 0.5, 3.6, 2.0]),
    (-0.9579, [1.4903, 1.6558, 0.60588, 0.11235, 0.55686, 5.0987, 2.8326]),
    (0.1437, [1.4903, 1.6558, 0.60588, 0.22157, 0.30125, 5.5713, 1.7264]),
    (0.2597, [1.6343, 1.9317, 0.57538, 0.047601, 0.24734, 5.0074, 1.5517]),
    (0.5754, [1.4735, 1.9317, 0.57538, 0.047601, 0.24734, 5.0074, 1.5517]),
    (0.9021, [1.309, 1.5844, 0.53432, -0.18411, 0.17554, 5.7083, 1.7689]),
    (1.0274, [1.309, 1.5844, 0.53432, -0.094572, -0.047286, 5.3452, 2.6726]),
    (2.2638, [1.0, 1.0, 0.0, 0.0, 0.0, 4.0, 2.0]),
];

pub(super) fn ryu_jones(_: Coverage) -> Result<Outcome> {
    let trial = Trial::run("validation/ryu_jones", &[])?;
    let speed = 1e8;
    let end = 2.55;
    let place = |gas: &Gas| (gas.position.x - 0.5 * trial.length()) / (speed * trial.simulation.time());
    let state = |gas: &Gas| {
        [
            gas.density / 1e-28,
            gas.pressure() / 1e-12,
            gas.velocity.x / speed,
            gas.velocity.y / speed,
            gas.velocity.z / speed,
            gas.magnetic_field.y * 1e6,
            gas.magnetic_field.z * 1e6,
        ]
    };
    let edges: Vec<f64> = RYU_JONES.iter().map(|region| region.0).chain([end]).collect();
    let mut checks = Vec::new();
    let mut panels = Vec::new();
    for (column, name) in ["density", "pressure", "v_x", "v_y", "v_z", "B_y", "B_z"].into_iter().enumerate() {
        // The two states beside the rotational waves are narrower than a kernel; velocities are compared in units of 1.
        let miss = |region: usize| {
            let middle = 0.5 * (edges[region] + edges[region + 1]);
            let reach = 0.2 * (edges[region + 1] - edges[region]);
            let exact = RYU_JONES[region].1[column];
            let near = trial.gas.iter().filter(|gas| (place(gas) - middle).abs() < reach);
            (mean(near.map(|gas| state(gas)[column])) - exact) / exact.max(1.0)
        };
        checks.push(Check::worst(format!("{name} in the four wide states"), [1, 3, 4, 6].map(miss), 0.03));
        let line = RYU_JONES
            .iter()
            .zip(edges.windows(2))
            .flat_map(|(region, edges)| edges.iter().map(move |edge| (*edge, region.1[column])));
        let curves = [
            Curve::new(Mark::Dust, 1, "", trial.gas.iter().step_by(3).map(|gas| (place(gas), state(gas)[column]))),
            Curve::new(Mark::Line, 0, "published", line),
        ];
        if name != "v_z" {
            panels.push(Panel::new("", Axis::linear("x/t").between(edges[0], end), Axis::linear(name)).with(curves));
        }
    }
    checks.push(Check::new("energy", trial.drift(), 0.01));
    Ok(Outcome { checks, figure: Figure::new(2, panels) })
}

/// 2 (kinetic + thermal energy)/|potential energy| − 1 at the end, when the sphere is still expanding.
/// See `tests/reference/evrard.py`.
const EVRARD_VIRIAL_EXCESS: f64 = 0.21;

pub(super) fn evrard(coverage: Coverage) -> Result<Outcome> {
    let mut trial = Trial::start("validation/evrard", &[("setup.gas_particles", &coverage.pick(20_000, 8_000))])?;
    let unit = GRAVITATIONAL_CONSTANT * (1e14 * SOLAR_MASS).powi(2) / MPC;
    let mut ledgers = Vec::new();
    for share in (0..=60).map(|step| f64::from(step) / 60.0) {
        trial.advance(share)?;
        ledgers.push((3.0 * share, trial.simulation.ledger()));
    }
    let last = trial.simulation.ledger();
    let virial_excess = -2.0 * (last.thermal + last.gas_kinetic) / last.potential - 1.0;
    let drifts = ledgers.iter().map(|(_, ledger)| ledger.drift_since(&trial.first_ledger));
    let checks = vec![
        Check::new("first potential energy, against −2GM²/3R", trial.first_ledger.potential / unit * -1.5 - 1.0, 0.01),
        Check::worst("total energy throughout", drifts, 0.01),
        Check::new("virial ratio at the end", virial_excess - EVRARD_VIRIAL_EXCESS, 0.1),
    ];
    let curve = |colour: usize, label: &str, value: fn(&crate::simulation::Ledger) -> f64| {
        Curve::new(Mark::Line, colour, label, ledgers.iter().map(|(time, ledger)| (*time, value(ledger) / unit)))
    };
    let curves = [
        curve(1, "thermal", |ledger| ledger.thermal),
        curve(2, "kinetic", |ledger| ledger.gas_kinetic),
        curve(3, "potential", |ledger| ledger.potential),
        curve(0, "total", |ledger| ledger.total()),
    ];
    let panel = Panel::new("Evrard's collapse", Axis::linear("time in √(R³/GM)"), Axis::linear("energy in GM²/R"));
    Ok(Outcome::with_panel(checks, panel.with(curves)))
}

pub(super) fn lone_cluster(coverage: Coverage) -> Result<Outcome> {
    let trial = Trial::run("validation/lone_cluster", &[("setup.gas_particles", &coverage.pick(40_000, 20_000))])?;
    let SetupSettings::Cluster(cluster) = &trial.resolved.settings.setup else {
        return Err(Error::Failed("lone_cluster is no cluster".into()));
    };
    let halo = cluster.model()?;
    let core_kernel = quantile(trial.before.iter().map(|gas| gas.smoothing_length), 0.0);
    let inner = || trial.before.iter().filter(|gas| gas.position.length() < halo.r200);
    let resolved = inner().filter(|gas| gas.position.length() > core_kernel);
    let density_errors = resolved.map(|gas| gas.density / halo.gas_density(gas.position.length()) - 1.0);
    let scatter = mean(density_errors.map(|error| error.powi(2))).sqrt();
    let gas_mass = inner().map(|gas| gas.mass).sum::<f64>();
    let mut checks = vec![
        Check::new("set-up: rms of the density against the model", scatter, 0.05),
        Check::new("set-up: gas mass within r200", gas_mass / (halo.mass * 0.17 / 1.17) - 1.0, 0.02),
    ];
    let core = |gas: &[Gas]| {
        gas.iter().map(|gas| gas.position * (gas.density * 1e27).powi(2)).sum::<DVec3>()
            / gas.iter().map(|gas| (gas.density * 1e27).powi(2)).sum::<f64>()
    };
    let edges = log_spaced(3.0 * core_kernel, halo.r200, 9).collect::<Vec<_>>();
    let mut panels = Vec::new();
    type Quantity<'a> = (&'a str, &'a str, fn(&Gas) -> f64, &'a dyn Fn(f64) -> f64);
    let model_temperature = |radius: f64| temperature(halo.internal_energy(radius));
    let quantities: [Quantity; 2] = [
        ("density", "g/cm³", |gas| gas.density, &|radius| halo.gas_density(radius)),
        ("temperature", "K", |gas| temperature(gas.internal_energy), &model_temperature),
    ];
    for (name, unit, value, model) in quantities {
        let radial = |gas: &[Gas]| {
            let core = core(gas);
            gas.iter().map(|gas| (gas.position.distance(core), value(gas))).collect::<Vec<_>>()
        };
        let (before, after) = (radial(&trial.before), radial(&trial.gas));
        let shell = |points: &[(f64, f64)], edges: &[f64]| {
            mean(points.iter().filter(|point| (edges[0]..edges[1]).contains(&point.0)).map(|point| point.1))
        };
        let changes = edges.windows(2).map(|edges| shell(&after, edges) / shell(&before, edges) - 1.0);
        checks.push(Check::worst(format!("{name} after 2 Gyr, from three core kernels to r200"), changes, 0.1));
        let curves = [
            Curve::new(Mark::Dust, 1, "after 2 Gyr", after.iter().map(|(radius, value)| (radius / KPC, *value))),
            Curve::new(Mark::Line, 0, "model", log_spaced(30.0, 5e3, 80).map(|radius| (radius, model(radius * KPC)))),
        ];
        let y = Axis::log(&format!("{name} [{unit}]"));
        panels.push(Panel::new("", Axis::log("radius [kpc]").between(30.0, 5e3), y).with(curves));
    }
    let ledger = trial.simulation.ledger();
    let cosmic_rays = ledger.protons + ledger.electrons;
    checks.push(Check::new("cosmic-ray over thermal energy", cosmic_rays / ledger.thermal, 1e-6));
    checks.push(Check::new("energy", trial.drift(), 0.01));
    Ok(Outcome { checks, figure: Figure::new(2, panels) })
}
