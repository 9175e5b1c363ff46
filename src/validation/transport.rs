//! Waves and diffusion.

use super::trial::Trial;
use super::{Check, Coverage, Outcome};
use crate::base::error::Result;
use crate::base::math::mean;
use crate::base::numerals::rounded;
use crate::base::units::{GAMMA, KPC, MYR, internal_energy};
use crate::formats::{Axis, Curve, Figure, Mark, Panel};
use crate::physics::cosmic_rays::Species;
use crate::physics::particles::Gas;
use std::f64::consts::TAU;

fn along_tube<'a>(gas: &'a [Gas], value: impl Fn(&Gas) -> f64 + 'a) -> impl Iterator<Item = (f64, f64)> + 'a {
    gas.iter().map(move |gas| (gas.position.x / KPC, value(gas)))
}

fn before_and_after(trial: &Trial, label: &str, value: impl Fn(&Gas) -> f64, exact: impl Fn(f64) -> f64) -> Figure {
    let line = (0..=200).map(|step| trial.length() * f64::from(step) / 200.0).map(|x| (x / KPC, exact(x)));
    let curves = [
        Curve::new(Mark::Dust, 1, "start", along_tube(&trial.before, &value)),
        Curve::new(Mark::Dust, 2, "end", along_tube(&trial.gas, &value)),
        Curve::new(Mark::Dashed, 0, "exact", line),
    ];
    Panel::new("", Axis::linear("x [kpc]"), Axis::linear(label)).with(curves).into()
}

pub(super) fn sine_wave(_: Coverage) -> Result<Outcome> {
    let mut trial = Trial::start("validation/sine_wave", &[])?;
    let densest =
        (0..trial.gas.len()).max_by(|&a, &b| trial.gas[a].density.total_cmp(&trial.gas[b].density)).unwrap_or(0);
    let mut densities = Vec::new();
    let mut spectra = Vec::new();
    let mut errors = Vec::new();
    for (colour, share) in (1..).zip([0.0, 0.08, 0.17, 0.5, 1.0]) {
        trial.advance(share)?;
        let label = format!("{} Myr", rounded(trial.simulation.time() / MYR, 3));
        densities.push(Curve::new(Mark::Dust, colour, &label, along_tube(&trial.gas, |gas| gas.density / 2e-28)));
        for species in Species::BOTH {
            // The bin that holds the cut-off can be too narrow for single precision to give its slope.
            let bins = trial.spectra((0..trial.gas.len()).step_by(7), species).concat();
            errors.extend(bins.iter().filter(|bin| bin.high > 1.1 * bin.low).map(|bin| bin.slope - 4.5));
        }
        let bins = trial.spectra([densest], Species::Electrons).concat();
        let flattened = bins.iter().filter(|bin| bin.number > 0.0).map(|bin| (bin.low, bin.norm() * bin.low.powf(1.5)));
        spectra.push(Curve::new(Mark::Line, colour, &label, flattened));
    }
    let checks = vec![
        Check::worst("largest change of a bin's slope", errors, 1e-3),
        Check::new("energy ledger", trial.drift(), 0.005),
    ];
    let [density, number] =
        [Axis::linear("density over its mean"), Axis::log("electrons per gram and ln p, times p^1.5")];
    let panels = [
        Panel::new("Decaying sine wave", Axis::linear("x [kpc]"), density).with(densities),
        Panel::new("The particle that starts densest", Axis::log("p"), number).with(spectra),
    ];
    Ok(Outcome { checks, figure: Figure::new(2, panels) })
}

pub(super) fn diffusion(_: Coverage) -> Result<Outcome> {
    let trial = Trial::run("validation/diffusion", &[])?;
    let centre = 0.5 * trial.length();
    let spreading = 2.0 * 3e30 * trial.simulation.time();
    let mut checks = Vec::new();
    for species in Species::BOTH {
        let energy = |gas: &Gas| gas.mass * gas.cosmic_ray_pressure[species as usize] / gas.density;
        let moment = |gas: &[Gas], power: i32| {
            gas.iter().map(|gas| energy(gas) * (gas.position.x - centre).powi(power)).sum::<f64>()
        };
        let variance = |gas: &[Gas]| moment(gas, 2) / moment(gas, 0);
        let name = species.name();
        let energy_change = moment(&trial.gas, 0) / moment(&trial.before, 0) - 1.0;
        let growth = variance(&trial.gas) - variance(&trial.before);
        checks.push(Check::new(format!("{name}: energy after 1 Gyr"), energy_change, 1e-6));
        checks.push(Check::new(format!("{name}: growth of the variance, against 2κt"), growth / spreading - 1.0, 0.05));
    }
    let (first, last) = ((100.0 * KPC).powi(2), (100.0 * KPC).powi(2) + spreading);
    let exact = |x: f64| (first / last).sqrt() * (-0.5 * (x - centre).powi(2) / last).exp();
    let pressure = |gas: &Gas| 1e4 * gas.cosmic_ray_pressure[0] / gas.pressure();
    Ok(Outcome { checks, figure: before_and_after(&trial, "proton pressure over its first peak", pressure, exact) })
}

/// At one pressure the wave decays at the rate κ k²/(ρ c_p). Its entropy is measured, which sound waves leave alone.
pub(super) fn conduction(_: Coverage) -> Result<Outcome> {
    let trial = Trial::run("validation/conduction", &[])?;
    let wave_number = TAU / trial.length();
    let uniform = internal_energy(1e8) / 2e-27f64.powf(GAMMA - 1.0);
    let entropy = |gas: &Gas| (gas.internal_energy / gas.density.powf(GAMMA - 1.0) / uniform).ln();
    let amplitude = |gas: &[Gas]| {
        2.0 * mean(gas.iter().map(|gas| entropy(gas) * (wave_number * gas.position.x).sin() * 2e-27 / gas.density))
    };
    let spitzer = 1.84e-5 * 1e8f64.powf(2.5) / 37.8;
    let decay = 0.1 * spitzer * wave_number.powi(2) / (2e-27 * GAMMA * internal_energy(1.0)) * trial.simulation.time();
    let checks = vec![
        Check::new("decay rate", (amplitude(&trial.before) / amplitude(&trial.gas)).ln() / decay - 1.0, 0.05),
        Check::new("energy ledger", trial.drift(), 1e-4),
    ];
    let start = amplitude(&trial.before);
    let exact = |x: f64| start * (-decay).exp() * (wave_number * x).sin();
    Ok(Outcome { checks, figure: before_and_after(&trial, "ln of the entropy", entropy, exact) })
}

pub(super) fn resistivity(_: Coverage) -> Result<Outcome> {
    let trial = Trial::run("validation/resistivity", &[])?;
    let wave_number = TAU / trial.length();
    let ledger = trial.simulation.ledger();
    let decay = 2e31 * wave_number.powi(2) * trial.simulation.time();
    let strength = mean(trial.gas.iter().map(|gas| gas.magnetic_field.length())) / 1e-7;
    let heat = ledger.total() - ledger.magnetic - (trial.first_ledger.total() - trial.first_ledger.magnetic);
    let lost = trial.first_ledger.magnetic - ledger.magnetic;
    let checks = vec![
        Check::new("decay rate", -strength.ln() / decay - 1.0, 0.05),
        Check::new("heat, against the field's lost energy", heat / lost - 1.0, 0.02),
    ];
    let exact = |x: f64| 100.0 * (-decay).exp() * (wave_number * x).sin();
    Ok(Outcome { checks, figure: before_and_after(&trial, "B_z [nG]", |gas| gas.magnetic_field.z * 1e9, exact) })
}
