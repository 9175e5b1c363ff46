//! Single spectra: the paper's sections 3.1 and 3.2, and its last appendix.

use super::{Check, Coverage, Outcome};
use crate::base::error::Result;
use crate::base::math::{integrate, log_spaced, mean};
use crate::base::units::{GYR, KPC};
use crate::formats::{Axis, Curve, Figure, Mark, Panel};
use crate::physics::cosmic_rays::{Bin, Grid, Spectrum, loss_coefficient};
use crate::physics::emission::critical_frequency;
use std::f64::consts::TAU;

const STEPS_PER_CYCLE: u32 = 40;
/// The cut-off that the cooling tests end with.
const CUTOFF: f64 = 1e4;

fn middle(bin: &Bin) -> f64 {
    (bin.low * bin.high).sqrt()
}

/// The spectrum is put back on its bins in every step, as in the paper. Without that the cycles cancel exactly.
pub(super) fn adiabatic(_: Coverage) -> Result<Outcome> {
    let mut checks = Vec::new();
    let mut curves = Vec::new();
    for bins in [2, 32] {
        let mut spectrum = Spectrum::power_law(&Grid::new(1.0, 1e6, bins)?, 4.5, 1.0)?;
        let number = spectrum.number();
        let density = |step: u32| 1.0 + 0.5 * (TAU * f64::from(step) / f64::from(STEPS_PER_CYCLE)).sin();
        let mut errors = Vec::new();
        for _ in 0..100 {
            for step in 0..STEPS_PER_CYCLE {
                spectrum.compress(density(step + 1) / density(step))?;
                spectrum.rebin();
            }
            let slope = spectrum.bins().iter().map(|bin| (bin.slope / 4.5 - 1.0).abs()).fold(0.0, f64::max);
            errors.push([(spectrum.energy() - 1.0).abs(), (spectrum.number() / number - 1.0).abs(), slope]);
        }
        for (index, name) in ["energy", "number", "slope"].into_iter().enumerate() {
            let label = format!("{name}, {bins} bins per decade");
            let points = (1..).map(f64::from).zip(errors.iter().map(|errors| errors[index].max(1e-16)));
            curves.push(Curve::new(Mark::Line, curves.len() + 1, &label, points));
            checks.push(Check::worst(label, errors.iter().map(|errors| errors[index]), 1e-6));
        }
    }
    let y = Axis::log("relative error").between(1e-16, 1e-4);
    Ok(Outcome::with_panel(checks, Panel::new("100 density cycles", Axis::linear("cycle"), y).with(curves)))
}

/// A power law from 1 to 1e6 with an energy of 1, cooled in `steps` until its cut-off is near `CUTOFF`.
fn cooled(slope: f64, bins: usize, steps: u32) -> Result<Vec<Bin>> {
    let mut spectrum = Spectrum::power_law(&Grid::new(1.0, 1e6, bins)?, slope, 1.0)?;
    (0..steps).try_for_each(|_| spectrum.cool(1.0 / CUTOFF / f64::from(steps)))?;
    Ok(spectrum.bins().into_iter().filter(|bin| bin.number > 0.0).collect())
}

pub(super) fn cooling(_: Coverage) -> Result<Outcome> {
    let mut checks = Vec::new();
    let mut spectra = Vec::new();
    let mut convergence = Vec::new();
    for (colour, slope) in [(1, 3.5), (2, 6.0f64)] {
        // Kardashev (1962), as dE/dp.
        let exact = |p: f64| {
            p.powf(3.0 - slope) * (1.0 - p / CUTOFF).powf(slope - 4.0) * (4.0 - slope)
                / (1e6f64.powf(4.0 - slope) - 1.0)
        };
        let once = cooled(slope, 16, 1)?;
        let often = cooled(slope, 16, 1000)?;
        let is_measured = |bin: &&Bin| bin.high <= 0.5 * CUTOFF;
        let errors =
            once.iter().filter(is_measured).map(|bin| bin.energy / integrate(exact, bin.low, bin.high, 8) - 1.0);
        checks.push(Check::worst(format!("q = {slope}: bin energies below half the cut-off"), errors, 0.005));
        let changes = once.iter().zip(&often).map(|(a, b)| a.energy / b.energy - 1.0);
        checks.push(Check::worst(format!("q = {slope}: 1,000 steps against 1"), changes, 1e-9));
        let cooling_factor = |p: f64| (1.0 - p / CUTOFF).powf(slope - 4.0);
        let uncooled = |bin: &Bin| integrate(|p| exact(p) / cooling_factor(p), bin.low, bin.high, 8);
        let ratios = once.iter().map(|bin| (middle(bin), bin.energy / uncooled(bin)));
        spectra.push(Curve::new(Mark::Points, colour, &format!("q = {slope}"), ratios));
        let line = log_spaced(100.0, 0.99 * CUTOFF, 300).map(|p| (p, cooling_factor(p)));
        spectra.push(Curve::new(Mark::Dashed, 0, "", line));
        let mut errors = Vec::new();
        for bins in [2, 4, 8, 16, 32, 64, 128] {
            let miss =
                |bin: &Bin| (bin.slope / (slope + (slope - 4.0) * middle(bin) / (CUTOFF - middle(bin))) - 1.0).abs();
            let is_in_range = |bin: &&Bin| bin.low > 99.0 && bin.high < 0.32 * CUTOFF;
            errors.push((bins as f64, mean(cooled(slope, bins, 1)?.iter().filter(is_in_range).map(miss))));
        }
        let steps = errors.windows(2).map(|pair| pair[1].1 / pair[0].1);
        let what = format!("q = {slope}: slope error after doubling the bins, over that before");
        checks.push(Check::worst(what, steps, 1.0));
        checks.push(Check::new(format!("q = {slope}: slope error at 128 bins per decade"), errors[6].1, 1e-3));
        convergence.extend([
            Curve::new(Mark::Line, colour, &format!("q = {slope}"), errors.clone()),
            Curve::new(Mark::Points, colour, "", errors),
        ]);
    }
    let (x, y) = (Axis::log("p").between(100.0, 1.2 * CUTOFF), Axis::log("energy over the uncooled one"));
    let panels = [
        Panel::new("Cooling at 16 bins per decade; dashed is exact", x, y).with(spectra),
        Panel::new("Convergence of the slopes", Axis::log("bins per decade"), Axis::log("mean relative error"))
            .with(convergence),
    ];
    Ok(Outcome { checks, figure: Figure::new(2, panels) })
}

pub(super) fn time_scales(_: Coverage) -> Result<Outcome> {
    let cooling = |field: f64| move |p: f64| 1.0 / (loss_coefficient(field, 0.0) * p * GYR);
    let diffusion = |at_10k: f64| move |p: f64| (16.0 * KPC).powi(2) / (at_10k * (p / 1e4).sqrt() * GYR);
    // The textbook values: 2.3 Gyr at γ = 1000 in today's CMB, which cools as a field of 3.24 µG does.
    let mut spectrum = Spectrum::power_law(&Grid::new(1.0, 1e9, 4)?, 4.2, 1.0)?;
    spectrum.cool(loss_coefficient(0.0, 0.0) * 2.3 * GYR)?;
    let checks = vec![
        Check::new("cut-off after 2.3 Gyr in the CMB, against p = 1000", spectrum.cutoff() / 1e3 - 1.0, 0.02),
        Check::new("3.24 µG halves the cooling time", 2.0 * cooling(3.24e-6)(1e4) / cooling(0.0)(1e4) - 1.0, 0.005),
    ];
    let curve = |mark: Mark, colour: usize, label: &str, time: &dyn Fn(f64) -> f64| {
        Curve::new(mark, colour, label, log_spaced(10.0, 1e6, 50).map(|p| (p, time(p))))
    };
    let mut curves = vec![
        curve(Mark::Line, 0, "cooling in 5 µG", &cooling(5e-6)),
        curve(Mark::Dashed, 0, "cooling in the CMB alone", &cooling(0.0)),
    ];
    curves.extend((1..).zip([3e26, 6e28, 3e29]).map(|(colour, at_10k)| {
        curve(Mark::Line, colour, &format!("diffusion over 16 kpc, κ = {at_10k:e} cm²/s"), &diffusion(at_10k))
    }));
    for (colour, frequency, label) in [(4, 144e6, "144 MHz in 5 µG"), (5, 1.4e9, "1.4 GHz in 5 µG")] {
        let momentum = (frequency / critical_frequency(5e-6, 1.0)).sqrt();
        curves.push(Curve::new(Mark::Dashed, colour, label, [(momentum, 1e-3), (momentum, 1e8)]));
    }
    let y = Axis::log("time [Gyr]").between(1e-3, 1e8);
    let panel = Panel::new("Time scales at z = 0, κ ∝ √p given at p = 1e4", Axis::log("p"), y);
    Ok(Outcome::with_panel(checks, panel.with(curves)))
}
