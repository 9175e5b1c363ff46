//! Uneven gas below the resolution: its emission against quadrature, and its theory against a resolved run.

use super::trial::{Trial, TrialSnapshot, TubeTrial};
use super::{Check, Coverage, Outcome};
use crate::base::error::Result;
use crate::base::math::{find_root, generator, mean};
use crate::base::units::{Frequency, GAMMA, KPC, Length, MagneticField, sound_speed};
use crate::commands::observation::Observation;
use crate::formats::{Axis, Curve, Mark, Panel};
use crate::observe::{ElectronSource, Mock};
use crate::physics::cosmic_rays::Shock;
use crate::physics::particles::Gas;
use crate::physics::scatter::MACH_PER_DENSITY;
use glam::DVec3;
use rand::RngExt;
use std::f64::consts::TAU;

/// 144 MHz and 1.4 GHz in the rest frame of z = 0.1921.
const OBSERVED_MEGAHERTZ: [f64; 2] = [120.7952353, 1174.398121];

/// The Mach number of a `plane_shock` without cosmic rays, the two scatters, and then the factors on its flux at both
/// frequencies. See `tests/reference/uneven_gas.py`.
const SCATTER_FACTORS: [[f64; 5]; 3] =
    [[4.6, 0.4, 0.5, 1.5048, 1.566], [3.0, 0.3, 0.0, 2.2252, 2.5334], [3.0, 0.0, 0.6, 1.2593, 1.2593]];

/// With kernels of about 500 kpc.
pub(super) fn coarse_tube(mach: f64) -> Result<TubeTrial> {
    let length = format!("{} Mpc", 6.5 * mach);
    let overrides: [(&str, &dyn ToString); 4] = [
        ("setup.mach", &mach),
        ("setup.length", &length),
        ("setup.gas_particles", &6000),
        ("simulation.end_time", &"1200 Myr"),
    ];
    TubeTrial::run("plane_shock", &overrides)
}

fn fluxes(mock: &Mock) -> [f64; 2] {
    [0, 1].map(|band| mock.sky.intensity[band].sum())
}

/// The errors of its two factors.
fn factor_errors(
    stored: &TrialSnapshot,
    view: &Observation,
    [_, density, field, low, high]: [f64; 5],
) -> Result<[f64; 2]> {
    let even = fluxes(&stored.observe(view.clone())?);
    let uneven = fluxes(&stored.observe(view.clone().density_scatter(density).field_scatter(field))?);
    Ok([uneven[0] / even[0] / low - 1.0, uneven[1] / even[1] / high - 1.0])
}

pub(super) fn uneven_relic(coverage: Coverage) -> Result<Outcome> {
    let view = Observation::new().frequencies(OBSERVED_MEGAHERTZ.map(Frequency::mhz)).spectrum_frequencies([]);
    let view = view.field(MagneticField::microgauss(3.0)).scatter_scale(Length::kpc(100.0)).pixels(64);
    let (mut checks, mut curves) = (Vec::new(), Vec::new());
    for (number, case @ [mach, density, field, ..]) in (1..).zip(SCATTER_FACTORS).take(coverage.pick(3, 1)) {
        let stored = coarse_tube(mach)?.trial.store()?;
        for source in [ElectronSource::Spectra, ElectronSource::Dissipation] {
            let errors = factor_errors(&stored, &view.clone().emission(source), case)?;
            let name = format!("Mach {mach}, scatters {density} and {field}, {}", source.name());
            let index =
                ((1.0 + errors[1]) / (1.0 + errors[0])).ln() / (OBSERVED_MEGAHERTZ[1] / OBSERVED_MEGAHERTZ[0]).ln();
            checks.extend([
                Check::worst(format!("{name}: flux"), errors, 0.1),
                Check::new(format!("{name}: index"), index, 0.02),
            ]);
            let label = if source == ElectronSource::Spectra { &name } else { "" };
            curves.push(Curve::new(
                Mark::Points,
                number,
                label,
                (0..2).map(|band| (case[3 + band], case[3 + band] * (1.0 + errors[band]))),
            ));
        }
        if number == 1 {
            checks.extend(other_views(&stored, &view)?);
        }
    }
    let panel = Panel::new("The factor on a plane relic's flux", Axis::log("by quadrature"), Axis::log("observed"));
    Ok(Outcome::with_panel(
        checks,
        panel.with([Curve::new(Mark::Line, 0, "", [(1.0, 1.0), (20.0, 20.0)])]).with(curves),
    ))
}

fn other_views(stored: &TrialSnapshot, view: &Observation) -> Result<[Check; 2]> {
    let without_keys = stored.observe(view.clone())?.sky.intensity;
    let with_zeros = stored.observe(view.clone().density_scatter(0.0).field_scatter(0.0).seed(7))?.sky.intensity;
    let changes =
        without_keys.iter().zip(&with_zeros).map(|(first, second)| first.zip(second, |a, b| (a - b).abs()).peak());
    let uneven = view.clone().density_scatter(0.4).field_scatter(0.5);
    let [coarse, fine] = [stored.observe(uneven.clone())?, stored.observe(uneven.pixels(1024))?].each_ref().map(fluxes);
    Ok([
        Check::worst("no scatter: the change of any pixel", changes, 0.0),
        Check::worst("the flux on pixels 16 times as wide", super::relative_errors(&coarse, &fine), 0.03),
    ])
}

/// The colliding streams' box is this many times as long as it is wide. Its waves fit between so many times into its width.
const ASPECT: usize = 3;
const WAVENUMBERS: std::ops::Range<f64> = 1.2..2.2;
const CLUMPY_MACH: f64 = 3.0;
const CLUMPY_SCATTER: f64 = 0.3;
/// In the box's length from its middle: the gas that is measured, which is clear of the shocks' start and of their end.
const MEASURED: std::ops::Range<f64> = 0.07..0.27;

/// Of ln ρ, at a place in widths of the box. It is isotropic.
fn clumps() -> impl Fn(DVec3) -> f64 {
    let mut random = generator(30, 0);
    let numbers = (0..7).flat_map(|x| (-2..=2).flat_map(move |y| (-2..=2).map(move |z| [x, y, z])));
    let numbers = numbers
        .filter(|number| *number > [0; 3])
        .map(|[x, y, z]| DVec3::new(f64::from(x) / ASPECT as f64, y.into(), z.into()));
    let waves: Vec<(DVec3, f64)> = numbers
        .filter(|number| WAVENUMBERS.contains(&number.length()))
        .map(|number| (number, random.random()))
        .collect();
    let amplitude = CLUMPY_SCATTER * (2.0 / waves.len() as f64).sqrt();
    move |place| waves.iter().map(|(number, phase)| amplitude * (TAU * (number.dot(place) + phase)).cos()).sum()
}

/// Two streams of clumpy gas at even pressure collide. Each particle's gain of entropy gives the Mach number that it met.
pub(super) fn clumpy_shock(coverage: Coverage) -> Result<Outcome> {
    let (side, width) = (coverage.pick(32, 16), 1000.0 * KPC);
    let (density, internal_energy) = (2e-28, 6e15);
    let mean_shock = Shock::in_gas(CLUMPY_MACH, 1.0);
    let speed = CLUMPY_MACH * sound_speed(internal_energy);
    let (inflow, clumps) = (speed * (1.0 - 1.0 / mean_shock.compression), clumps());
    let cells = ASPECT * side * side * side;
    // A body-centred lattice.
    let particle = |index: usize| {
        let cell =
            DVec3::new((index / 2 / (side * side)) as f64, (index / 2 / side % side) as f64, (index / 2 % side) as f64);
        let place = (cell + 0.25 + 0.5 * (index % 2) as f64) / side as f64;
        let contrast = clumps(place).exp();
        Gas {
            id: index as u64 + 1,
            position: place * width,
            velocity: DVec3::X * inflow.copysign(0.5 * ASPECT as f64 - place.x),
            mass: density * contrast * width.powi(3) * ASPECT as f64 / (2 * cells) as f64,
            internal_energy: internal_energy / contrast,
            ..Gas::default()
        }
    };
    let overrides: [(&str, &dyn ToString); 3] =
        [("setup.gas_particles", &2000), ("cosmic_rays.efficiency", &0), ("simulation.artificial_conduction", &0)];
    let period = DVec3::new(ASPECT as f64, 1.0, 1.0) * width;
    let mut trial = Trial::start_with("plane_shock", &overrides, |state| {
        (state.gas, state.period) = ((0..2 * cells).map(particle).collect(), Some(period));
    })?;
    trial.advance_to(0.33 * period.x / speed)?;

    let entropy = |gas: &Gas| gas.internal_energy / gas.density.powf(GAMMA - 1.0);
    let gain =
        |mach: f64| Shock::in_gas(mach, 1.0).temperature / Shock::in_gas(mach, 1.0).compression.powf(GAMMA - 1.0);
    let measured = trial
        .before
        .iter()
        .zip(&trial.gas)
        .filter(|(before, _)| MEASURED.contains(&(before.position.x / period.x - 0.5).abs()));
    let points = Vec::from_iter(measured.map(|(before, after)| {
        let mach = find_root(|mach| gain(mach) - entropy(after) / entropy(before), 1.0, 30.0);
        (clumps(before.position / width), (mach / CLUMPY_MACH).ln())
    }));
    let rms = |part: fn(&(f64, f64)) -> f64| {
        let centre = mean(points.iter().map(part));
        mean(points.iter().map(|point| (part(point) - centre).powi(2))).sqrt()
    };
    let error = rms(|point| point.1) / rms(|point| point.0) / MACH_PER_DENSITY - 1.0;
    let checks = vec![Check::new("the rms of ln M over that of ln ρ, against a third", error, 0.3)];
    let theory = Curve::new(Mark::Line, 0, "a third", [-1.0, 1.0].map(|end| (end, MACH_PER_DENSITY * end)));
    let panel = Panel::new("A Mach 3 shock in clumpy gas", Axis::linear("ln ρ ahead of it"), Axis::linear("ln M/3"));
    Ok(Outcome::with_panel(
        checks,
        panel.with([Curve::new(Mark::Dust, 1, "particles", points.into_iter().step_by(5)), theory]),
    ))
}
