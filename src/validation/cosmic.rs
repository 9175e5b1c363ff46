//! Comoving runs against exact solutions, which are worked out here apart from the simulation's own cosmology.

use super::trial::Trial;
use super::{Check, Coverage, Outcome, largest_error};
use crate::base::error::Result;
use crate::base::math::{find_root, integrate, mean};
use crate::base::units::{KM, MPC};
use crate::formats::{Axis, Curve, Figure, Mark, Panel};
use crate::physics::cosmic_rays::{Species, loss_coefficient};
use crate::physics::particles::Gas;
use std::f64::consts::TAU;

/// Those of the pipelines.
const HUBBLE_CONSTANT: f64 = 67.66 * KM / MPC;
const OMEGA_MATTER: f64 = 0.3111;
const BOX: f64 = 64.0 * MPC;
const FIRST_EXPANSION: f64 = 1.0 / 31.0;

fn hubble_rate(a: f64) -> f64 {
    HUBBLE_CONSTANT * (OMEGA_MATTER / a.powi(3) + 1.0 - OMEGA_MATTER).sqrt()
}

/// Takes a trial to the expansion factor `a`.
fn expand(trial: &mut Trial, a: f64) -> Result<()> {
    trial.advance_to(trial.resolved.physics.background.map_or(0.0, |background| background.time_at(a)))
}

pub(super) fn expansion(_: Coverage) -> Result<Outcome> {
    let first = 0.4;
    let mut trial = Trial::start("validation/expansion", &[])?;
    let cutoff = |trial: &Trial, species: Species| {
        let bins = trial.spectra([0], species).concat();
        bins.iter().filter(|bin| bin.number > 0.0).map(|bin| bin.high).fold(0.0, f64::max)
    };
    let first_cutoff = cutoff(&trial, Species::Protons);
    // d(1/(a p))/dt = β/a, in a field that falls as 1/a².
    let cooled = |a: f64| {
        let loss = |a: f64| loss_coefficient(0.5e-6 * (first / a).powi(2), 1.0 / a - 1.0) / (a * a * hubble_rate(a));
        1.0 / (a * (1.0 / (first * first_cutoff) + integrate(loss, first, a, 200)))
    };
    let names = ["temperature", "field", "protons' highest momentum", "electrons' highest momentum"];
    let mut errors = names.map(|_| Vec::new());
    let mut shocked = 0;
    for a in [0.45, 0.55, 0.7, 0.85, 1.0] {
        expand(&mut trial, a)?;
        let worst = |value: fn(&Gas) -> f64| {
            let ratios = trial.gas.iter().zip(&trial.before).map(|(now, before)| value(now) / value(before));
            largest_error(ratios.map(|ratio| ratio * (a / first).powi(2) - 1.0))
        };
        errors[0].push((a, worst(|gas| gas.internal_energy)));
        errors[1].push((a, worst(|gas| gas.magnetic_field.length())));
        errors[2].push((a, cutoff(&trial, Species::Protons) * a / (first * first_cutoff) - 1.0));
        errors[3].push((a, cutoff(&trial, Species::Electrons) / cooled(a) - 1.0));
        shocked += (0..trial.gas.len()).filter(|&index| trial.simulation.crossing_record(index).count > 0).count();
    }
    let mut outcome = errors_through_time(&names, &errors, 1e-3, Axis::linear("expansion factor"));
    outcome.checks.push(Check::new("particles that have met a shock", shocked as f64, 0.0));
    outcome.checks.push(Check::new("cosmic energy equation", trial.drift(), 1e-3));
    Ok(outcome)
}

/// A check and a curve for each of the `names`, from its errors by the expansion factor.
fn errors_through_time(names: &[&str], errors: &[Vec<(f64, f64)>], tolerance: f64, x: Axis) -> Outcome {
    let mut checks = Vec::new();
    let mut curves = Vec::new();
    for ((colour, name), errors) in (1..).zip(names).zip(errors) {
        checks.push(Check::worst(*name, errors.iter().map(|point| point.1), tolerance));
        curves.push(Curve::new(Mark::Line, colour, name, errors.iter().copied()));
    }
    Outcome::with_panel(checks, Panel::new("", x, Axis::linear("relative error")).with(curves))
}

/// The growing mode and its derivative by ln a, from δ″ + (2 − 3Ω/2) δ′ = 3Ω δ/2 by the midpoint rule.
fn growth(a: f64) -> [f64; 2] {
    const STEPS: usize = 20_000;
    let step = (a / 1e-3).ln() / STEPS as f64;
    let rates = |ln_a: f64, [size, slope]: [f64; 2]| {
        let omega = OMEGA_MATTER * (-3.0 * ln_a).exp() * (HUBBLE_CONSTANT / hubble_rate(ln_a.exp())).powi(2);
        [slope, 1.5 * omega * size - (2.0 - 1.5 * omega) * slope]
    };
    (0..STEPS).fold([1e-3; 2], |state, count| {
        let ln_a = 1e-3f64.ln() + count as f64 * step;
        let moved = |rates: [f64; 2], by: f64| [state[0] + by * rates[0], state[1] + by * rates[1]];
        moved(rates(ln_a + 0.5 * step, moved(rates(ln_a, state), 0.5 * step)), step)
    })
}

/// The phase at which each gas particle would lie without the wave: the lattices have z running fastest.
fn phases(trial: &Trial) -> impl Iterator<Item = f64> + Clone + use<> {
    let count = trial.gas.len();
    let side = (count as f64).cbrt().round() as usize;
    (0..count).map(move |number| TAU * ((number / side / side) as f64 + 0.5) / side as f64)
}

pub(super) fn wave(coverage: Coverage) -> Result<Outcome> {
    let mut trial = Trial::start("validation/cosmic_wave", &[("setup.gas_particles", &coverage.pick(32_768, 13_824))])?;
    let amplitude = 0.05 * BOX / TAU / growth(1.0)[0];
    let mut errors = [Vec::new(), Vec::new()];
    for a in [FIRST_EXPANSION, 0.1, 0.3, 0.6, 1.0] {
        expand(&mut trial, a)?;
        let mode = |value: &dyn Fn(&Gas, f64) -> f64| {
            2.0 * mean(trial.gas.iter().zip(phases(&trial)).map(|(gas, phase)| value(gas, phase) * phase.sin()))
        };
        let [size, slope] = growth(a).map(|value| value * amplitude);
        errors[0].push((a, mode(&|gas, phase| gas.position.x / a - phase * BOX / TAU) / size - 1.0));
        errors[1].push((a, mode(&|gas, _| gas.velocity.x) / (a * hubble_rate(a) * slope) - 1.0));
    }
    let names = ["the wave's amplitude, from z = 30 to 0", "its velocity"];
    Ok(errors_through_time(&names, &errors, 0.01, Axis::log("expansion factor")))
}

pub(super) fn pancake(_: Coverage) -> Result<Outcome> {
    let trial = Trial::run("validation/pancake", &[])?;
    let a: f64 = 0.25;
    // Of the way to the caustic.
    let share = 2.0 * a;
    let phase_of =
        |gas: &Gas| find_root(|phase| phase + share * phase.sin() - TAU * gas.position.x / (a * BOX), -1.0, 7.0);
    let mean_density = trial.gas.iter().map(|gas| gas.mass).sum::<f64>() / (a * BOX).powi(3);
    let fastest = HUBBLE_CONSTANT / a.sqrt() * share * BOX / TAU;
    let density = |gas: &Gas| [gas.density / mean_density, 1.0 / (1.0 + share * phase_of(gas).cos())];
    let velocity = |gas: &Gas| [gas.velocity.x / fastest, phase_of(gas).sin()];
    let density_errors = trial.gas.iter().map(density).map(|[ours, exact]| ours / exact - 1.0);
    let velocity_errors = trial.gas.iter().map(velocity).map(|[ours, exact]| ours - exact);
    let checks = vec![
        Check::worst("density at z = 3, any particle", density_errors, 0.02),
        Check::worst("velocity, over the highest", velocity_errors, 0.02),
        Check::new("cosmic energy equation", trial.drift(), 0.02),
    ];
    let panel = |label: &str, value: &dyn Fn(&Gas) -> [f64; 2]| {
        let points =
            |which: usize| trial.gas.iter().step_by(97).map(move |gas| (gas.position.x / (a * MPC), value(gas)[which]));
        let curves =
            [Curve::new(Mark::Points, 1, "particles", points(0)), Curve::new(Mark::Dashed, 0, "exact", points(1))];
        Panel::new("", Axis::linear("comoving x [Mpc]"), Axis::linear(label)).with(curves)
    };
    let panels = [panel("density over the mean", &density), panel("velocity over the highest", &velocity)];
    Ok(Outcome { checks, figure: Figure::new(2, panels) })
}
