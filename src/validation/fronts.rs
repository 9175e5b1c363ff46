//! The flux of fronts that are far thinner than the kernels, in fields that they compress, and as they slow down.

use super::parallel::run_each;
use super::trial::Trial;
use super::{Check, Coverage, Outcome, relative_errors, thin};
use crate::base::error::Result;
use crate::base::math::quantile;
use crate::base::units::{KM, KPC, MYR, MagneticField};
use crate::commands::observation::Observation;
use crate::formats::{Axis, Curve, Figure, Mark, Panel};
use crate::physics::particles::Gas;
use glam::DVec3;
use std::f64::consts::TAU;

pub(super) const FREQUENCIES: [f64; 2] = [144e6, 1.4e9];
const UPSTREAM_FIELD: f64 = 0.3e-6;

/// By the field's angle to the normal in degrees: the power of one shock in W/Hz/kpc² at both rest frequencies, by
/// direct quadrature of the exact solution. See `tests/reference/plane_relic.py`.
const OBLIQUE_POWERS: [(f64, [f64; 2]); 3] = [
    (0.0, [8.66041817e16, 6.97657719e15]),
    (45.0, [6.19609287e17, 5.05841689e16]),
    (90.0, [1.14629645e18, 9.45149934e16]),
];

/// The length and the end time of `plane_shock`, and of a tube with far wider kernels.
const NARROW_KERNELS: [&str; 2] = ["5.2 Mpc", "300 Myr"];
const WIDE_KERNELS: [&str; 2] = ["30 Mpc", "1200 Myr"];
/// The turning field's wavelength is 8 of the wide tube's upstream kernels, as nearly as whole turns allow.
const TURNS: f64 = 9.0;

struct ObliqueTube {
    size: [&'static str; 2],
    /// Its row of the exact powers.
    angle: usize,
    turns: f64,
}

impl ObliqueTube {
    fn name(&self) -> String {
        let field =
            if self.turns > 0.0 { "turning field".into() } else { format!("{}°", OBLIQUE_POWERS[self.angle].0) };
        format!("{} tube, {field}", self.size[0])
    }

    /// A row for `power_outcome`.
    fn measure(&self) -> Result<(String, Vec<f64>, f64)> {
        let ([length, end_time], (degrees, exact)) = (self.size, OBLIQUE_POWERS[self.angle]);
        let (across, along) = degrees.to_radians().sin_cos();
        let set_field = |gas: &mut Gas| {
            let phase = TAU * self.turns * gas.position.x / (30e3 * KPC);
            gas.magnetic_field = UPSTREAM_FIELD * DVec3::new(along, across * phase.cos(), across * phase.sin());
        };
        let overrides: [(&str, &dyn ToString); 2] = [("setup.length", &length), ("simulation.end_time", &end_time)];
        let mut trial = Trial::start_changed("validation/oblique_relic", &overrides, set_field)?;
        trial.advance(1.0)?;
        let tolerance = if self.turns > 0.0 { 0.15 } else { 0.08 };
        Ok((self.name(), relative_errors(&trial.powers_per_area(&FREQUENCIES)?, &exact), tolerance))
    }
}

pub(super) fn oblique_relic(coverage: Coverage) -> Result<Outcome> {
    let tube = |size, angle, turns| ObliqueTube { size, angle, turns };
    let mut tubes = vec![tube(WIDE_KERNELS, 1, 0.0), tube(WIDE_KERNELS, 2, TURNS)];
    if coverage == Coverage::Full {
        tubes.extend([0, 2].map(|angle| tube(WIDE_KERNELS, angle, 0.0)));
        tubes.extend([0, 1, 2].map(|angle| tube(NARROW_KERNELS, angle, 0.0)));
    }
    Ok(power_outcome("Plane relics", run_each(&tubes, ObliqueTube::measure)?))
}

/// A check and a curve for each tube, from its name, the errors of its power at both frequencies, and their tolerance.
pub(super) fn power_outcome(title: &str, tubes: Vec<(String, Vec<f64>, f64)>) -> Outcome {
    let (mut checks, mut curves) = (Vec::new(), Vec::new());
    for (name, errors, tolerance) in tubes {
        let points = FREQUENCIES.iter().zip(&errors).map(|(frequency, error)| (frequency / 1e9, 100.0 * error));
        curves.push(Curve::new(Mark::Line, curves.len() + 1, &name, points));
        checks.push(Check::worst(format!("{name}: power at 144 MHz and 1.4 GHz"), errors, tolerance));
    }
    let y = Axis::linear("error [%]").between(-15.0, 15.0);
    Outcome::with_panel(checks, Panel::new(title, Axis::log("rest frequency [GHz]"), y).with(curves))
}

/// Of Sedov's solution at the end: the radius, and the flux in Jy with each shell's own slope, expansion and cooling.
/// See `tests/reference/blast_relic.py`.
const BLAST_RADIUS: f64 = 1501.0 * KPC;
const BLAST_FLUXES: [f64; 2] = [0.0211368927, 0.00196545091];

pub(super) fn blast_relic(_: Coverage) -> Result<Outcome> {
    let trial = Trial::run("validation/blast_relic", &[])?;
    let age = trial.simulation.time();
    let centre = DVec3::splat(0.5 * trial.length());
    let radius_at = |time: f64| BLAST_RADIUS * (time / age).powf(0.4);
    let speed_at = |time: f64| 0.4 * radius_at(time) / time;
    let mock = trial.store()?.observe(Observation::new().field(MagneticField::microgauss(1.0)).pixels(600))?;
    let fluxes = FREQUENCIES.map(|frequency| mock.summary().flux_density(frequency).unwrap_or(f64::NAN));
    let (ring_checks, ring_panel) = thin::ring(&mock);
    let in_shock = || trial.gas.iter().filter(|gas| gas.shock.mach > 0.0);
    let speed_errors =
        [0.05, 0.5, 0.95].map(|share| quantile(in_shock().map(|gas| gas.shock.speed), share) / speed_at(age) - 1.0);
    let all_records = (0..trial.gas.len()).map(|index| trial.simulation.crossing_record(index));
    // The first particles are too near the centre to have met a shock that had formed.
    let records: Vec<_> = all_records.filter(|record| (0.2 * age..age).contains(&record.time)).collect();
    let place_errors =
        records.iter().map(|record| (record.position.distance(centre) / radius_at(record.time) - 1.0).abs());
    let mut checks = vec![
        Check::new("flux at 144 MHz", fluxes[0] / BLAST_FLUXES[0] - 1.0, 0.1),
        Check::new("flux at 1.4 GHz", fluxes[1] / BLAST_FLUXES[1] - 1.0, 0.1),
        Check::worst("reported speed, from the 5th to the 95th percentile", speed_errors, 0.1),
        Check::new("median error of the records' radius at their time", quantile(place_errors, 0.5), 0.03),
    ];
    checks.extend(ring_checks);
    let exact = |value: &dyn Fn(f64) -> f64| {
        let times = (20..=100).map(|step| f64::from(step) * 0.01 * age);
        Curve::new(Mark::Line, 0, "exact", times.map(|time| (time / MYR, value(time))))
    };
    let places = records.iter().map(|record| (record.time / MYR, record.position.distance(centre) / KPC));
    let speeds = records.iter().map(|record| (record.time / MYR, record.speed / KM));
    let panel = |label: &str| Panel::new("", Axis::linear("time of the crossing [Myr]"), Axis::linear(label));
    let panels = [
        panel("radius [kpc]")
            .with([Curve::new(Mark::Dust, 1, "records", places), exact(&|time| radius_at(time) / KPC)]),
        panel("speed [km/s]").with([Curve::new(Mark::Dust, 1, "records", speeds), exact(&|time| speed_at(time) / KM)]),
        ring_panel,
    ];
    Ok(Outcome { checks, figure: Figure::new(3, panels) })
}
