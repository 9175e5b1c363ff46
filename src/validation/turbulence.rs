//! Turbulence that re-accelerates cosmic rays: behind a plane shock, and in clusters.

use super::fronts::FREQUENCIES;
use super::parallel::run_each;
use super::thin::{BANDS, profile_behind_front};
use super::trial::{Overrides, Trial, TubeTrial};
use super::{Check, Coverage, Outcome, relative_errors};
use crate::base::error::Result;
use crate::base::units::{Frequency, GYR, Length};
use crate::commands::observation::Observation;
use crate::formats::{Axis, Curve, Mark, Panel};

/// By the electrons' share of the cascade: the power of one shock in W/Hz/kpc² at both rest frequencies, and its full width
/// at half maximum in kpc at both. See `tests/reference/turbulent_relic.py`.
const TURBULENT_RELICS: [(f64, [f64; 2], [f64; 2]); 3] = [
    (1e-3, [3.3361e17, 1.2162e16], [248.77, 81.961]),
    (3e-4, [1.3835e17, 6.4616e15], [172.80, 43.251]),
    (3e-3, [9.6471e17, 2.7178e16], [263.64, 148.04]),
];

fn plane(&(colour, (share, powers, widths)): &(usize, (f64, [f64; 2], [f64; 2]))) -> Result<(Vec<Check>, Curve)> {
    let tube = TubeTrial::run("validation/turbulent_relic", &[("cosmic_rays.turbulent_electrons", &share)])?;
    // The thinnest of these relics peaks sharply at its front, which wider pixels would round off.
    let (profile, _) = profile_behind_front(&tube, &tube.trial.store()?, 800)?;
    let width_errors = (0..2).map(|band| profile.full_width(band).unwrap_or(f64::NAN) / widths[band] - 1.0);
    let power_errors = relative_errors(&tube.trial.powers_per_area(&FREQUENCIES)?, &powers);
    let checks = vec![
        Check::worst(format!("a share of {share}: power at 144 MHz and 1.4 GHz"), power_errors, 0.1),
        Check::worst(format!("a share of {share}: width at both"), width_errors, 0.15),
    ];
    let peak = profile.means[0].iter().copied().fold(0.0, f64::max);
    let points = profile.distances.iter().zip(&profile.means[0]).map(|(distance, mean)| (-distance, mean / peak));
    Ok((checks, Curve::new(Mark::Line, colour, &format!("a share of {share}"), points)))
}

/// Turbulence, fossils whose pressure matters, injection, an amplified field and all losses, in dense gas.
fn ledger((name, drive): &(&str, [(&str, &str); 2])) -> Result<Check> {
    let mut overrides: Vec<(&str, &dyn ToString)> = vec![
        ("setup.gas_particles", &5000),
        ("setup.upstream_density", &"1e-26 g/cm3"),
        ("simulation.shock_turbulence", &0.3),
        ("simulation.field_amplification", &0.05),
        ("cosmic_rays.efficiency", &"kr13"),
        ("cosmic_rays.coulomb_losses", &true),
        ("cosmic_rays.seed_protons", &0.1),
        ("cosmic_rays.seed_electrons", &0.05),
    ];
    overrides.extend(drive.iter().map(|(key, value)| (*key, value as &dyn ToString)));
    let drift = Trial::run("validation/fossil_relic", &overrides)?.drift();
    Ok(Check::new(format!("the ledger with all of it on, {name}"), drift, 1e-3))
}

pub(super) fn turbulent_relic(coverage: Coverage) -> Result<Outcome> {
    let drives = [
        ("fed by the cascade", [("cosmic_rays.turbulent_electrons", "0.3"), ("cosmic_rays.turbulent_protons", "0.5")]),
        ("and a time set by hand", [("cosmic_rays.acceleration_time", "400 Myr"), ("simulation.eddy_size", "30 kpc")]),
    ];
    let relics = Vec::from_iter((1..).zip(TURBULENT_RELICS).take(coverage.pick(3, 1)));
    let (planes, ledgers) = rayon::join(|| run_each(&relics, plane), || run_each(&drives, ledger));
    let (checks, curves): (Vec<_>, Vec<_>) = planes?.into_iter().unzip();
    let x = Axis::linear("depth behind the exact front [kpc]").between(-100.0, 700.0);
    let panel = Panel::new(&format!("A plane relic at {}", BANDS[0]), x, Axis::linear("brightness over its peak"));
    let checks = checks.into_iter().flatten().chain(ledgers?).collect();
    Ok(Outcome::with_panel(checks, panel.with(curves)))
}

/// At 144 MHz in W/Hz, at several times in Gyr.
fn halo_powers(name: &str, overrides: &Overrides) -> Result<Vec<(f64, f64)>> {
    let mut trial = Trial::start(name, overrides)?;
    let at_time = |time: f64| {
        trial.advance_to(time * GYR)?;
        let view = Observation::new().width(Length::mpc(8.0)).pixels(64).frequencies([Frequency::mhz(144.0)]);
        let mock = trial.store()?.observe(view)?;
        Ok((time, mock.summary().radio_halo.as_ref().map_or(f64::NAN, |halo| halo.power_w_hz[0])))
    };
    [0.75, 1.25, 1.75, 2.25].into_iter().map(at_time).collect()
}

/// The cluster at rest is the merger's larger one, with its share of the particles and the same cosmic rays.
pub(super) fn radio_halo(_: Coverage) -> Result<Outcome> {
    let at_rest: &Overrides = &[
        ("setup.gas_particles", &64_000),
        ("simulation.end_time", &"2.25 Gyr"),
        ("simulation.shock_turbulence", &0.1),
        ("simulation.field_amplification", &0.02),
        ("cosmic_rays.coulomb_losses", &true),
        ("cosmic_rays.seed_electrons", &1e-4),
        ("cosmic_rays.seed_slope", &4.2),
        ("cosmic_rays.seed_age", &"1 Gyr"),
        ("cosmic_rays.turbulent_electrons", &0.01),
    ];
    let [merging, alone] = [halo_powers("sausage_halo", &[])?, halo_powers("validation/lone_cluster", at_rest)?];
    let check = Check::new("a lone cluster's halo over the merger's, at 144 MHz", alone[3].1 / merging[3].1, 0.01);
    let curves =
        [Curve::new(Mark::Line, 1, "the merger", merging), Curve::new(Mark::Line, 2, "a cluster at rest", alone)];
    let panel = Panel::new("", Axis::linear("time [Gyr]"), Axis::log("the halo's power at 144 MHz [W/Hz]"));
    Ok(Outcome::with_panel(vec![check], panel.with(curves)))
}
