//! Shocks that run into fossil electrons.

use super::fronts::{FREQUENCIES, power_outcome};
use super::parallel::run_each;
use super::trial::{Trial, TubeTrial};
use super::{Check, Coverage, Outcome, relative_errors};
use crate::base::error::Result;
use crate::base::math::{exp_ratio, log_spaced, quantile};
use crate::base::units::{Length, MagneticField, sound_speed};
use crate::commands::observation::Observation;
use crate::formats::{Axis, Curve, Mark, Panel};
use crate::physics::cosmic_rays::{Bin, Species};

/// These are the pipeline's.
const PRESSURE: f64 = 1e-4;
const P_MIN: f64 = 0.1;

/// A power law that a Mach 3 shock, with q = 4.5, runs into.
struct FossilSpectrum {
    name: &'static str,
    slope: f64,
    cutoff: f64,
}

const FOSSILS: [FossilSpectrum; 3] = [
    FossilSpectrum { name: "a cut-off", slope: 4.2, cutoff: 300.0 },
    FossilSpectrum { name: "flatter", slope: 4.2, cutoff: 1e6 },
    FossilSpectrum { name: "steeper", slope: 5.5, cutoff: 1e6 },
];

impl FossilSpectrum {
    /// ∫ (p/p_min)^power dn up to `momentum`, for a dn/dln p of 1 at p_min.
    fn moment(&self, power: f64, momentum: f64) -> f64 {
        let width = (momentum.min(self.cutoff) / P_MIN).ln();
        width * exp_ratio((3.0 - self.slope + power) * width)
    }

    /// dn/dln p behind a shock of this `slope`, per particle (Kang & Ryu 2011).
    fn behind(&self, slope: f64, momentum: f64) -> f64 {
        let power = slope - 3.0;
        power * (momentum / P_MIN).powf(-power) * self.moment(power, momentum) / self.moment(0.0, self.cutoff)
    }

    /// Per gram of gas with this internal energy.
    fn number(&self, internal_energy: f64) -> f64 {
        let mean_energy =
            P_MIN * Species::Electrons.rest_energy() * self.moment(1.0, self.cutoff) / self.moment(0.0, self.cutoff);
        2.0 * PRESSURE * internal_energy / mean_energy
    }

    /// Each particle is held to the shock that it has recorded, and to its change in density since.
    fn measure(&self, colour: usize) -> Result<(Vec<Check>, [Curve; 2])> {
        let overrides: [(&str, &dyn ToString); 4] = [
            ("setup.gas_particles", &8000),
            ("cosmic_rays.cooling", &false),
            ("cosmic_rays.seed_slope", &self.slope),
            ("cosmic_rays.seed_cutoff", &self.cutoff),
        ];
        let TubeTrial { trial, downstream, .. } = TubeTrial::run("validation/fossil_relic", &overrides)?;
        let [order, _] = trial.simulation.id_orders();
        let through: Vec<usize> = downstream.into_iter().filter(|&place| trial.gas[place].shock.mach == 0.0).collect();
        let (mut number_errors, mut amplitude_errors) = (Vec::new(), Vec::new());
        let (mut measured, mut exact) = (Vec::new(), Vec::new());
        for (&place, bins) in through.iter().zip(trial.spectra(through.iter().copied(), Species::Electrons)) {
            let record = trial.simulation.crossing_record(order[place]);
            let slope = 4.0 / (1.0 - (sound_speed(record.upstream.internal_energy) / record.speed).powi(2));
            let gain = (trial.gas[place].density / record.downstream.density).cbrt();
            let number = self.number(trial.before[place].internal_energy);
            number_errors.push(bins.iter().map(|bin| bin.number).sum::<f64>() / number - 1.0);
            let expected = |momentum: f64| self.behind(slope, momentum / gain);
            let at_middle = |bin: &Bin| {
                let momentum = (bin.low * bin.high).sqrt();
                (momentum, bin.norm() * (momentum / bin.low).powf(3.0 - bin.slope) / number)
            };
            let points: Vec<(f64, f64)> =
                bins.iter().filter(|bin| bin.low > 1.0 && bin.high < 3e5).map(at_middle).collect();
            let errors = points.iter().map(|(momentum, density)| (density / expected(*momentum) - 1.0).abs());
            amplitude_errors.push(errors.fold(0.0, f64::max));
            measured =
                points.into_iter().step_by(4).map(|(momentum, density)| (momentum, density * momentum)).collect();
            exact = log_spaced(0.11, 1e6, 200).map(|momentum| (momentum, expected(momentum) * momentum)).collect();
        }
        let name = self.name;
        let checks = vec![
            Check::new(format!("{name}: the median particle's number"), quantile(number_errors, 0.5), 0.01),
            Check::new(format!("{name}: its worst amplitude from p = 1 to 3e5"), quantile(amplitude_errors, 0.5), 0.01),
        ];
        Ok((checks, [Curve::new(Mark::Points, colour, self.name, measured), Curve::new(Mark::Line, colour, "", exact)]))
    }
}

/// Fossil protons and electrons whose pressure matters, injection, and all losses, in dense gas.
fn ledger() -> Result<Check> {
    let overrides: [(&str, &dyn ToString); 7] = [
        ("setup.gas_particles", &5000),
        ("setup.upstream_density", &"1e-26 g/cm3"),
        ("cosmic_rays.efficiency", &"kr13"),
        ("cosmic_rays.coulomb_losses", &true),
        ("cosmic_rays.seed_protons", &0.1),
        ("cosmic_rays.seed_electrons", &0.05),
        ("cosmic_rays.seed_cutoff", &1e5),
    ];
    let drift = Trial::run("validation/fossil_relic", &overrides)?.drift();
    Ok(Check::new("the ledger, with injection and all losses too", drift, 1e-3))
}

pub(super) fn fossil_spectra(coverage: Coverage) -> Result<Outcome> {
    let chosen: Vec<(usize, &FossilSpectrum)> = (1..).zip(&FOSSILS[..coverage.pick(3, 1)]).collect();
    let (measured, ledger) = rayon::join(|| run_each(&chosen, |(colour, fossils)| fossils.measure(*colour)), ledger);
    let (checks, curves): (Vec<_>, Vec<_>) = measured?.into_iter().unzip();
    let panel =
        Panel::new("Behind a Mach 3 shock; lines are exact", Axis::log("p"), Axis::log("p dn/dln p, per fossil"));
    let checks = checks.into_iter().flatten().chain([ledger?]).collect();
    Ok(Outcome::with_panel(checks, panel.with(curves.into_iter().flatten())))
}

/// By Mach number: the power of one shock in W/Hz/kpc² at both rest frequencies, by direct quadrature of the exact
/// solution, in which the fossils cool until the front reaches them. See `tests/reference/plane_relic.py`.
const POWERS: [(f64, [f64; 2]); 3] =
    [(3.0, [3.318463e18, 1.956487e17]), (2.0, [1.990794e17, 4.282828e15]), (4.0, [1.358662e19, 1.060749e18])];

pub(super) fn fossil_relic(coverage: Coverage) -> Result<Outcome> {
    let errors_of = |(mach, exact): &(f64, [f64; 2])| {
        let length = format!("{} Mpc", 1.13 * mach);
        let trial = Trial::run("validation/fossil_relic", &[("setup.mach", mach), ("setup.length", &length)])?;
        Ok((format!("Mach {mach}"), relative_errors(&trial.powers_per_area(&FREQUENCIES)?, exact), 0.12))
    };
    Ok(power_outcome("Plane shocks in fossils", run_each(&POWERS[..coverage.pick(3, 1)], errors_of)?))
}

/// The Mach number, the fossils' cut-off and their age in Myr at the start, and the powers as above in 5 µG.
const OTHER_FIELD_POWERS: [(f64, f64, f64, [f64; 2]); 4] = [
    (2.5, 1e6, 300.0, [2.218506e18, 9.116255e16]),
    (2.0, 1e6, 300.0, [5.072865e17, 1.023896e16]),
    (2.0, 1e3, 0.0, [4.466097e17, 9.319390e15]),
    (2.5, 5e3, 0.0, [3.375398e18, 1.318416e17]),
];

/// They are run in 0.1 µG.
pub(super) fn fossil_field(coverage: Coverage) -> Result<Outcome> {
    let errors_of = |(mach, cutoff, age, exact): &(f64, f64, f64, [f64; 2])| {
        let overrides: [(&str, &dyn ToString); 5] = [
            ("setup.mach", mach),
            ("setup.length", &format!("{} Mpc", 1.13 * mach)),
            ("setup.magnetic_field", &"0.1uG,0uG,0uG"),
            ("cosmic_rays.seed_cutoff", cutoff),
            ("cosmic_rays.seed_age", &format!("{age} Myr")),
        ];
        // The exact powers are those of the swept gas. The driver's fossils shine too, if they reach high enough.
        let swept = Observation::new().axis([1.0, 0.0, 0.0]).center([0.75 * 1.13 * mach, 0.0, 0.0].map(Length::mpc));
        let observation = swept.depth(Length::mpc(0.3 * 1.13 * mach)).field(MagneticField::microgauss(5.0));
        let powers = Trial::run("validation/fossil_relic", &overrides)?.powers_seen_by(observation, &FREQUENCIES)?;
        let fossils = if *age > 0.0 { "aged".into() } else { format!("cut off at {cutoff}") };
        Ok((format!("Mach {mach}, {fossils}"), relative_errors(&powers, exact), 0.15))
    };
    Ok(power_outcome("Fossils observed in 5 µG", run_each(&OTHER_FIELD_POWERS[..coverage.pick(4, 1)], errors_of)?))
}
