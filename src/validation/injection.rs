//! Injection at shocks: the paper's section 3.3.

use super::parallel::run_each;
use super::trial::{Overrides, Trial, TubeTrial};
use super::{Check, Coverage, Outcome};
use crate::base::error::Result;
use crate::base::math::mean;
use crate::base::units::KPC;
use crate::formats::{Axis, Curve, Figure, Mark, Panel};
use crate::physics::cosmic_rays::{Efficiency, Species};
use crate::physics::particles::Gas;
use crate::physics::shocks::gas_compression;
use std::f64::consts::PI;

const MODELS: [&str; 5] = ["kr07", "kr13", "cs14", "ryu19", "0.5"];
/// The paper's table of Sod tubes.
const MACH_NUMBERS: [f64; 18] =
    [3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 15.0, 20.0, 30.0, 40.0, 50.0, 60.0, 70.0, 80.0, 90.0, 100.0];

/// What is kept of one Sod tube.
struct SodResult {
    model: &'static str,
    mach: f64,
    ratios: [f64; 2],
    mach_error: f64,
    drift: f64,
}

/// Runs the Sod tubes of these models and Mach numbers with one more key set. `tolerance` gets a tube.
fn sod_tubes(
    tubes: &[(&'static str, f64)],
    (key, value): (&str, &str),
    tolerance: fn(&SodResult) -> f64,
) -> Result<Outcome> {
    let measure = |&(model, mach): &(&'static str, f64)| {
        let tube = TubeTrial::run(
            "validation/sod",
            &[("setup.mach", &mach), ("cosmic_rays.efficiency", &model), (key, &value)],
        )?;
        let (mach_error, drift) = (tube.peak_mach_error(), tube.trial.drift());
        Ok(SodResult { model, mach, ratios: tube.energy_ratios(), mach_error, drift })
    };
    let measured = run_each(tubes, measure)?;
    let mut checks = Vec::new();
    let mut ratios = Vec::new();
    let mut errors = Vec::new();
    let error = |tube: &SodResult| tube.ratios[0] / tube.ratios[1] - 1.0;
    for group in measured.chunk_by(|a, b| a.model == b.model && tolerance(a) == tolerance(b)) {
        let (first, last) = (&group[0], &group[group.len() - 1]);
        let range = if group.len() > 1 { format!("{} to {}", first.mach, last.mach) } else { first.mach.to_string() };
        let what = format!("E_cr/E_th, efficiency {}, Mach {range}", first.model);
        checks.push(Check::worst(what, group.iter().map(error), tolerance(first)));
    }
    for (colour, group) in (1..).zip(measured.chunk_by(|a, b| a.model == b.model)) {
        let [found, exact] = [0, 1].map(|which| group.iter().map(move |tube| (tube.mach, tube.ratios[which])));
        ratios.push(Curve::new(Mark::Line, colour, "", exact));
        ratios.push(Curve::new(Mark::Points, colour, group[0].model, found));
        errors.push(Curve::new(Mark::Points, colour, "", group.iter().map(|tube| (tube.mach, 100.0 * error(tube)))));
    }
    checks.push(Check::worst("peak Mach number", measured.iter().map(|tube| tube.mach_error), 0.02));
    checks.push(Check::worst("energy ledger", measured.iter().map(|tube| tube.drift), 0.005));
    let x = Axis::log("Mach number without cosmic rays");
    let panels = [
        Panel::new("Points are measured, lines exact", x.clone(), Axis::log("downstream E_cr/E_th")).with(ratios),
        Panel::new("", x, Axis::linear("error [%]").between(-15.0, 15.0)).with(errors),
    ];
    Ok(Outcome { checks, figure: Figure::new(2, panels) })
}

/// Below Mach 5 these two models grow as M⁵.
fn entropy_tolerance(tube: &SodResult) -> f64 {
    if tube.mach < 5.0 && ["kr13", "cs14"].contains(&tube.model) { 0.1 } else { 0.05 }
}

fn all_of(mach_numbers: &[f64]) -> Vec<(&'static str, f64)> {
    MODELS.iter().flat_map(|model| mach_numbers.iter().map(|mach| (*model, *mach))).collect()
}

pub(super) fn efficiency(coverage: Coverage) -> Result<Outcome> {
    let few = vec![("kr07", 100.0), ("kr13", 3.0), ("kr13", 5.0), ("cs14", 10.0), ("ryu19", 4.0), ("0.5", 3.0)];
    sod_tubes(&coverage.pick(all_of(&MACH_NUMBERS), few), ("cosmic_rays.shock_energy", "entropy"), entropy_tolerance)
}

pub(super) fn resolution(_: Coverage) -> Result<Outcome> {
    let one_of_each = [("kr07", 100.0), ("kr13", 3.0), ("cs14", 10.0), ("ryu19", 5.0), ("0.5", 30.0)];
    sod_tubes(&one_of_each, ("setup.gas_particles", "112000"), entropy_tolerance)
}

pub(super) fn shock_speed(coverage: Coverage) -> Result<Outcome> {
    let tubes = coverage.pick(all_of(&[3.0, 5.0, 10.0, 100.0]), vec![("kr13", 3.0), ("0.5", 30.0)]);
    sod_tubes(&tubes, ("cosmic_rays.shock_energy", "shock_speed"), |_| 0.15)
}

/// The efficiency is measured from the energies of the swept-up gas, with the seed taken as adiabatic.
pub(super) fn reacceleration(_: Coverage) -> Result<Outcome> {
    let mut checks = Vec::new();
    let mut points = Vec::new();
    let measure = |&(seed, is_on): &(f64, bool)| {
        let overrides: &Overrides = &[("cosmic_rays.seed_protons", &seed), ("cosmic_rays.reacceleration", &is_on)];
        let tube = TubeTrial::run("validation/reacceleration", overrides)?;
        let energies = |place: &usize| {
            let before = &tube.trial.before[*place];
            let now = &tube.trial.gas[*place];
            let gain = (now.density / before.density).cbrt();
            let fresh = 3.0
                * (now.cosmic_ray_pressure[0] / now.density - gain * before.cosmic_ray_pressure[0] / before.density);
            (fresh, now.internal_energy + fresh - before.internal_energy * gain * gain)
        };
        let (fresh, dissipated): (Vec<f64>, Vec<f64>) = tube.downstream.iter().map(energies).unzip();
        Ok((mean(fresh) / mean(dissipated), tube.in_shock(0.5, |gas| gas.shock.mach), tube.trial.drift()))
    };
    let variants = [(0.0, true), (0.025, true), (0.08, true), (0.025, false)];
    for ((seed, is_on), (efficiency, mach, drift)) in variants.into_iter().zip(run_each(&variants, measure)?) {
        let label = format!("X_cr = {seed}{}", if is_on { "" } else { ", re-acceleration off" });
        let exact = Efficiency::Kr13.at(mach, if is_on { seed } else { 0.0 });
        checks.push(Check::new(format!("efficiency at {label}"), efficiency / exact - 1.0, 0.05));
        checks.push(Check::new(format!("energy ledger at {label}"), drift, 0.005));
        points.extend(is_on.then_some((seed, efficiency)));
    }
    let model = [0.0, 0.05, 0.09].map(|seed| (seed, Efficiency::Kr13.at(3.0, seed)));
    let curves = [Curve::new(Mark::Line, 0, "KR13 at Mach 3", model), Curve::new(Mark::Points, 1, "measured", points)];
    let panel = Panel::new("Re-acceleration", Axis::linear("upstream X_cr"), Axis::linear("efficiency"));
    Ok(Outcome::with_panel(checks, panel.with(curves)))
}

pub(super) fn obliquity(coverage: Coverage) -> Result<Outcome> {
    let suppression = |degrees: f64| 0.5 * (((45.0 - degrees) / 10.0).tanh() + 1.0);
    let measure = |&degrees: &f64| {
        let field = format!("{} nG, {} nG, 0", 0.1 * degrees.to_radians().cos(), 0.1 * degrees.to_radians().sin());
        let shares = [suppression(degrees) / 1.01, suppression(90.0 - degrees) * 0.01 / 1.01];
        let overrides: &Overrides = &[("setup.magnetic_field", &field)];
        let tube = TubeTrial::run_suppressed("validation/obliquity", overrides, shares[0] + shares[1])?;
        // Both pressures are scaled to what the species would have in this flow at its best angle.
        let unsuppressed =
            tube.exact.downstream.cosmic_ray_pressure * tube.upstream_pressure / (shares[0] + shares[1]) / 1.01;
        let pressures = [0, 1]
            .map(|species| tube.mean(|gas| gas.cosmic_ray_pressure[species]) / (unsuppressed * [1.0, 0.01][species]));
        Ok((degrees, pressures, tube.in_shock(0.5, |gas| gas.shock.obliquity.to_degrees()) - degrees))
    };
    let measured = run_each(coverage.pick(&[0.0, 15.0, 30.0, 45.0, 60.0, 75.0, 90.0][..], &[15.0, 45.0]), measure)?;
    let mut checks = vec![Check::worst("median obliquity, in degrees", measured.iter().map(|tube| tube.2), 2.0)];
    let mut curves = Vec::new();
    for (index, species) in Species::BOTH.into_iter().enumerate() {
        let exact = |degrees: f64| suppression([degrees, 90.0 - degrees][index]);
        let errors = measured.iter().map(|tube| tube.1[index] - exact(tube.0));
        checks.push(Check::worst(format!("{}' pressure, over the unsuppressed one", species.name()), errors, 0.05));
        let line = (0..=90).map(f64::from).map(|degrees| (degrees, exact(degrees)));
        let points = measured.iter().map(|tube| (tube.0, tube.1[index]));
        curves.push(Curve::new(Mark::Line, index + 1, "", line));
        curves.push(Curve::new(Mark::Points, index + 1, species.name(), points));
    }
    let panel = Panel::new("Points are measured, lines exact", Axis::linear("obliquity [deg]"), Axis::linear("η(θ)"));
    Ok(Outcome::with_panel(checks, panel.with(curves)))
}

pub(super) fn slope(coverage: Coverage) -> Result<Outcome> {
    let variants = [("nldsa", "mach"), ("dsa", "measured"), ("dsa", "mach"), ("nldsa", "measured")];
    let run = |(slope, compression): &(&str, &str)| {
        let overrides: &Overrides = &[("cosmic_rays.slope", slope), ("cosmic_rays.compression", compression)];
        TubeTrial::run("validation/cluster_tube", overrides)
    };
    let tubes = run_each(&variants[..coverage.pick(4, 2)], run)?;
    let mut checks = Vec::new();
    let mut curves = Vec::new();
    let alfven_speed =
        |tube: &TubeTrial| 1e-6 / (4.0 * PI * tube.exact.downstream.density * tube.upstream_density).sqrt();
    for ((slope, compression), tube) in variants.into_iter().zip(&tubes) {
        let ratio =
            if compression == "mach" { gas_compression(tube.exact.mach) } else { tube.exact.downstream.density };
        let postcursor = if slope == "nldsa" {
            alfven_speed(tube) * ratio / (tube.exact.shock_speed * tube.speed_unit())
        } else {
            0.0
        };
        let exact = 3.0 * ratio / (ratio - 1.0 - postcursor);
        let spectra = tube.trial.spectra(tube.downstream.clone(), Species::Protons);
        let mut errors: Vec<f64> = spectra.iter().map(|bins| bins[4].slope / exact - 1.0).collect();
        let mean_error = mean(errors.iter().copied());
        checks.push(Check::new(format!("mean slope, {slope}, compression {compression}"), mean_error, 0.01));
        errors.sort_by(f64::total_cmp);
        let shares = errors.iter().zip(1..).map(|(error, rank)| (100.0 * error, f64::from(rank) / errors.len() as f64));
        curves.push(Curve::new(Mark::Line, curves.len() + 1, &format!("{slope}, {compression}"), shares));
    }
    checks.push(Check::new("peak Mach number", tubes[0].peak_mach_error(), 0.02));
    let reported = tubes[0].in_shock(0.5, |gas| gas.shock.alfven_speed);
    checks.push(Check::new("downstream Alfvén speed", reported / alfven_speed(&tubes[0]) - 1.0, 0.02));
    checks.push(Check::worst("energy ledger", tubes.iter().map(|tube| tube.trial.drift()), 0.005));
    let x = Axis::linear("error [%]").between(-2.0, 2.0);
    let slopes = Panel::new("Injected slopes", x, Axis::linear("share of particles below")).with(curves);
    Ok(Outcome { checks, figure: Figure::new(2, tubes[0].panels().into_iter().chain([slopes])) })
}

pub(super) fn no_shock(_: Coverage) -> Result<Outcome> {
    let mut checks = Vec::new();
    let mut panels = Vec::new();
    for name in ["contact", "shear", "rarefaction"] {
        let trial = Trial::run(&format!("validation/{name}"), &[])?;
        let is_measured = |gas: &&Gas| name != "rarefaction" || (gas.position.x / trial.length() - 0.5).abs() < 0.3;
        let largest = trial.gas.iter().filter(is_measured).map(|gas| gas.cosmic_ray_pressure[0] / gas.pressure());
        checks.push(Check::worst(format!("largest X_cr in a {name}"), largest, 0.0));
        let points = |value: fn(&Gas) -> f64| trial.gas.iter().map(move |gas| (gas.position.x / KPC, value(gas)));
        let curves = [
            Curve::new(Mark::Dust, 1, "density [1e-28 g/cm³]", points(|gas| gas.density / 1e-28)),
            Curve::new(Mark::Dust, 2, "Mach number", points(|gas| gas.shock.mach)),
        ];
        panels.push(Panel::new(name, Axis::linear("x [kpc]"), Axis::linear("")).with(curves));
    }
    let run = |velocity: &&str| TubeTrial::run("validation/sod", &[("setup.mach", &5), ("setup.velocity", velocity)]);
    let tubes = run_each(&["0, 0, 0", "100 km/s, -30 km/s, 7 km/s"], run)?;
    let change = tubes[1].energy_ratios()[0] / tubes[0].energy_ratios()[0] - 1.0;
    checks.push(Check::new("E_cr/E_th of a tube boosted by 8 shock speeds, against one at rest", change, 0.01));
    let by_origin = |colour: usize, label: &str, trial: &Trial| {
        let origins = trial.before.iter().map(|gas| gas.position.x / trial.length());
        let pressure_ratios = trial.gas.iter().map(|gas| gas.cosmic_ray_pressure[0] / gas.pressure());
        Curve::new(Mark::Dust, colour, label, origins.zip(pressure_ratios))
    };
    let curves = [by_origin(1, "at rest", &tubes[0].trial), by_origin(2, "boosted", &tubes[1].trial)];
    let x = Axis::linear("starting place over the tube's length").between(0.45, 1.0);
    panels.push(Panel::new("boost", x, Axis::linear("X_cr")).with(curves));
    Ok(Outcome { checks, figure: Figure::new(2, panels) })
}
