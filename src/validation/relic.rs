//! From a shock to its emission, in absolute units.

use super::parallel::run_each;
use super::trial::{TubeTrial, pipeline};
use super::{Check, Coverage, Outcome, relative_errors};
use crate::base::error::{Error, Result};
use crate::base::log::Log;
use crate::base::units::{ELECTRON_CHARGE, LIGHT_SPEED};
use crate::commands::options::Options;
use crate::formats::{Axis, Curve, Figure, Mark, Panel};
use crate::imaging::{FluxPoint, PowerLawFit};
use crate::physics::cosmic_rays::{Grid, Species};
use crate::physics::cosmology::Cosmology;
use crate::physics::emission::{Frequencies, SynchrotronIntegrator, SynchrotronKernel, Workspace};
use crate::physics::particles::Gas;
use statrs::function::gamma::gamma;
use std::f64::consts::PI;

const REDSHIFT: f64 = 0.1921;
const REST_FREQUENCIES: [f64; 6] = [50e6, 144e6, 610e6, 1.4e9, 5e9, 16e9];

/// A variant of `plane_shock`.
struct PlanarRelic {
    mach: f64,
    length: &'static str,
    /// A weak shock's emission hangs steeply on its Mach number, so the start's errors weigh more, and it needs more.
    particles: usize,
    tolerance: f64,
    /// Of one shock after 300 Myr, in W/Hz/kpc², by direct quadrature of the exact solution.
    /// See `tests/reference/plane_relic.py`.
    powers: [f64; 6],
}

const PLANAR_RELICS: [PlanarRelic; 2] = [
    PlanarRelic {
        mach: 4.6,
        length: "5.2 Mpc",
        particles: 20_000,
        tolerance: 0.08,
        powers: [1.94860092e19, 7.37916129e18, 1.57337361e18, 6.29728232e17, 1.54271404e17, 4.23738332e16],
    },
    PlanarRelic {
        mach: 3.0,
        length: "3.4 Mpc",
        particles: 50_000,
        tolerance: 0.15,
        powers: [1.79387946e17, 5.662952e16, 9.6516574e15, 3.41378321e15, 6.93378586e14, 1.61045847e14],
    },
];

/// Runs and observes the tube as a user would, through its files.
fn observed_powers(relic: &PlanarRelic, time_step_factor: f64) -> Result<Vec<f64>> {
    let observed = REST_FREQUENCIES.map(|frequency| frequency / (1.0 + REDSHIFT));
    let frequencies = observed.map(|frequency| format!("{frequency} Hz")).join(",");
    let overrides: [(&str, &dyn ToString); 6] = [
        ("setup.mach", &relic.mach),
        ("setup.length", &relic.length),
        ("setup.gas_particles", &relic.particles),
        ("simulation.time_step_factor", &time_step_factor),
        ("observation.spectrum_frequencies", &frequencies),
        ("observation.pixels", &64),
    ];
    let pipeline = pipeline("plane_shock", &overrides)?;
    let folder = tempfile::tempdir().map_err(|cause| Error::unwritable(&std::env::temp_dir(), cause))?;
    let area = pipeline.resolve(&Log::new(true))?.outline.cross_section.unwrap_or(f64::NAN);
    let summary = crate::commands::run::run(&pipeline, &Options::new(folder.path()).quiet())?;
    let per_jansky = 1e-7 / Cosmology::planck18().flux_per_luminosity(REDSHIFT) / (2.0 * area);
    let flux = |frequency: f64| summary.observations()[0].flux_density(frequency).unwrap_or(f64::NAN);
    Ok(observed.map(|frequency| flux(frequency) * per_jansky).to_vec())
}

pub(super) fn planar_relic(coverage: Coverage) -> Result<Outcome> {
    let variants = [(0, 1.0), (1, 1.0), (0, 0.25), (1, 0.25)];
    let observe = |&(relic, factor): &(usize, f64)| observed_powers(&PLANAR_RELICS[relic], factor);
    let powers = run_each(&variants[..coverage.pick(4, 2)], observe)?;
    let index = |powers: &[f64]| {
        let points =
            REST_FREQUENCIES.iter().zip(powers).map(|(&frequency, &flux)| FluxPoint { frequency, flux, error: 0.0 });
        PowerLawFit::of(points.skip(1)).map_or(f64::NAN, |fit| fit.index)
    };
    let gigahertz = REST_FREQUENCIES.map(|frequency| frequency / 1e9);
    let (mut checks, mut spectra, mut error_curves) = (Vec::new(), Vec::new(), Vec::new());
    for (relic, PlanarRelic { mach, tolerance, powers: exact, .. }) in PLANAR_RELICS.into_iter().enumerate() {
        let (name, colour, measured) = (format!("Mach {mach}"), relic + 1, &powers[relic]);
        let errors = relative_errors(measured, &exact);
        checks.push(Check::worst(format!("{name}: power from 50 MHz to 16 GHz"), errors.clone(), tolerance));
        checks.push(Check::new(format!("{name}: integrated index"), index(measured) - index(&exact), 0.02));
        if let Some(finer) = powers.get(relic + 2) {
            let changes = relative_errors(finer, measured);
            checks.push(Check::worst(format!("{name}: change with a quarter of the time step"), changes, 0.03));
        }
        spectra.push(Curve::new(Mark::Line, colour, "", gigahertz.into_iter().zip(exact)));
        spectra.push(Curve::new(Mark::Points, colour, &name, gigahertz.into_iter().zip(measured.clone())));
        let percentages = errors.iter().map(|error| 100.0 * error);
        error_curves.push(Curve::new(Mark::Points, colour, "", gigahertz.into_iter().zip(percentages)));
    }
    let x = Axis::log("rest frequency [GHz]");
    let panels = [
        Panel::new("Points are observed, lines exact", x.clone(), Axis::log("power [W/Hz/kpc²]")).with(spectra),
        Panel::new("", x, Axis::linear("error [%]").between(-15.0, 15.0)).with(error_curves),
    ];
    Ok(Outcome { checks, figure: Figure::new(2, panels) })
}

/// The emissivity of dn/dp = p^−s without ends, averaged over pitch angles (Rybicki & Lightman 1979, eq. 6.36).
fn power_law_emissivity(s: f64, field: f64, frequency: f64) -> f64 {
    let rest_energy = Species::Electrons.rest_energy();
    let pitch_angles = 0.5 * PI.sqrt() * gamma((s + 5.0) / 4.0) / gamma((s + 7.0) / 4.0);
    let scaled = 2.0 * PI * frequency * rest_energy / (3.0 * ELECTRON_CHARGE * field * LIGHT_SPEED);
    3f64.sqrt() * ELECTRON_CHARGE.powi(3) * field / (rest_energy * (s + 1.0))
        * gamma(s / 4.0 + 19.0 / 12.0)
        * gamma(s / 4.0 - 1.0 / 12.0)
        * scaled.powf((1.0 - s) / 2.0)
        * pitch_angles
}

pub(super) fn ciza(_: Coverage) -> Result<Outcome> {
    let tube = TubeTrial::run("validation/ciza", &[])?;
    let field = 5e-6;
    let frequency = 1.44e9;
    let slope = 4.0 / (1.0 - tube.exact.mach.powi(-2));
    let energy = 3.0 * tube.exact.downstream.cosmic_ray_pressure * tube.upstream_pressure * 0.01
        / 1.01
        / Species::Electrons.rest_energy();
    let exact = energy * (slope - 4.0) / (0.1f64.powf(4.0 - slope) - 1e5f64.powf(4.0 - slope))
        * power_law_emissivity(slope - 2.0, field, frequency);
    let integrator = SynchrotronIntegrator::new(&Grid::new(0.1, 1e5, 16)?, &[SynchrotronKernel::PitchAveraged]);
    let frequencies = Frequencies::new([frequency].into_iter());
    let emissivity = |gas: &Gas| {
        let mut power = [0.0];
        let place = (gas.cosmic_ray_pressure[1] > 0.0).then_some(gas.id as usize - 1);
        for bins in tube.trial.spectra(place, Species::Electrons) {
            let electrons =
                ((bins[0].low, bins[bins.len() - 1].high), |index: usize| (bins[index].norm(), bins[index].slope));
            integrator.radiate(&mut Workspace::default(), electrons, field, &frequencies, &mut power);
        }
        power[0] * gas.density
    };
    let error = tube.mean(emissivity) / exact - 1.0;
    let checks = vec![
        Check::new("downstream E_cr/E_th", tube.energy_error(), 0.1),
        Check::new(format!("emissivity at 1.44 GHz in 5 µG, against {exact:.2e} erg/s/cm³/Hz"), error, 0.1),
        Check::new("peak Mach number", tube.peak_mach_error(), 0.02),
    ];
    let emission = tube.panel(
        "emissivity [1e-40 erg/s/cm³/Hz]",
        |gas| emissivity(gas) / 1e-40,
        |flow| f64::from(flow.cosmic_ray_pressure > 0.0) * exact / 1e-40,
    );
    Ok(Outcome { checks, figure: Figure::new(2, tube.panels().into_iter().chain([emission])) })
}
