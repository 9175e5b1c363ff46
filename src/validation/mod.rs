//! The known-answer tests: those of the paper's section 3 and appendices, and those of the gas solver.

mod cosmic;
mod edges;
mod faraday;
mod fossils;
mod fronts;
mod gas;
mod injection;
mod jumps;
mod losses;
mod mergers;
mod momentum_diffusion;
mod parallel;
mod photons;
mod relic;
mod secondaries;
mod spectra;
mod stratified;
mod thin;
mod transport;
mod trial;
mod turbulence;
mod uneven;

use crate::base::error::{Error, Result};
use crate::base::log::Log;
use crate::base::numerals::rounded;
use crate::base::text::nearest;
use crate::commands::options::Options;
use crate::formats::{Figure, Panel, REPORT, Report, SUMMARY};
use crate::products::FORMAT_VERSION;
use serde::Serialize;

/// One measured error, and how large it may be.
#[derive(Clone, Debug, Serialize)]
struct Check {
    what: String,
    error: f64,
    tolerance: f64,
}

impl Check {
    fn new(what: impl Into<String>, error: f64, tolerance: f64) -> Self {
        Self { what: what.into(), error, tolerance }
    }

    /// With the largest of `errors`.
    fn worst(what: impl Into<String>, errors: impl IntoIterator<Item = f64>, tolerance: f64) -> Self {
        Self::new(what, largest_error(errors), tolerance)
    }

    fn passes(&self) -> bool {
        self.error.abs() <= self.tolerance
    }
}

/// NaN if one of the `errors` is, or if there are none.
fn largest_error(errors: impl IntoIterator<Item = f64>) -> f64 {
    let larger = |worst: f64, error: f64| if error.abs() > worst.abs() || error.is_nan() { error } else { worst };
    errors.into_iter().reduce(larger).unwrap_or(f64::NAN)
}

/// Of each `measured` value, against the `exact` one at its place.
fn relative_errors(measured: &[f64], exact: &[f64]) -> Vec<f64> {
    measured.iter().zip(exact).map(|(measured, exact)| measured / exact - 1.0).collect()
}

struct Outcome {
    checks: Vec<Check>,
    figure: Figure,
}

impl Outcome {
    fn with_panel(checks: Vec<Check>, panel: Panel) -> Self {
        Self { checks, figure: panel.into() }
    }
}

/// Whether a case runs all its variants, or a few.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Coverage {
    Full,
    Quick,
}

impl Coverage {
    fn pick<T>(self, full: T, quick: T) -> T {
        if self == Self::Full { full } else { quick }
    }
}

/// A name, what it tests and with which pipeline or example, and the test.
type Case = (&'static str, &'static str, fn(Coverage) -> Result<Outcome>);

const CASES: &[Case] = &[
    ("adiabatic", "100 density cycles of one spectrum (examples/density_cycles.rs)", spectra::adiabatic),
    ("cooling", "Kardashev's cooling, and its convergence (examples/cooling.rs)", spectra::cooling),
    ("time_scales", "cooling against diffusion times (examples/time_scales.rs)", spectra::time_scales),
    ("sod", "a gas shock tube against its exact solution (validation/sod)", gas::sod),
    ("sedov", "a point explosion against its exact solution (validation/sedov)", gas::sedov),
    ("ryu_jones", "an MHD tube against its published states (validation/ryu_jones)", gas::ryu_jones),
    ("evrard", "a collapse that must keep its energy (validation/evrard)", gas::evrard),
    (
        "lone_cluster",
        "a cluster at rest keeps its profiles and stays dark (validation/lone_cluster)",
        gas::lone_cluster,
    ),
    ("efficiency", "downstream cosmic rays for all models, Mach 3 to 100 (validation/sod)", injection::efficiency),
    ("resolution", "the same with eight times the particles (validation/sod)", injection::resolution),
    ("shock_speed", "the same with the energy from the shock's speed (validation/sod)", injection::shock_speed),
    ("reacceleration", "the efficiency with a seed population (validation/reacceleration)", injection::reacceleration),
    ("obliquity", "injection at seven angles (validation/obliquity)", injection::obliquity),
    ("slope", "the injected slope, DSA and non-linear (validation/cluster_tube)", injection::slope),
    ("no_shock", "a contact, a shear layer, a rarefaction and a boost (validation/contact, ...)", injection::no_shock),
    ("ciza", "the emissivity behind the CIZA shock (validation/ciza)", relic::ciza),
    ("planar_relic", "the whole chain in absolute units (plane_shock)", relic::planar_relic),
    ("oblique_relic", "plane relics in oblique and turning fields (validation/oblique_relic)", fronts::oblique_relic),
    (
        "blast_relic",
        "the flux, the speed and the ring of a slowing front (validation/blast_relic)",
        fronts::blast_relic,
    ),
    ("thin_relic", "the width, place and polarisation of sharp fronts (plane_shock, sausage)", thin::thin_relic),
    (
        "stratified_shock",
        "weak shocks in a cluster, at rest and in infall (validation/stratified_shock)",
        stratified::stratified_shock,
    ),
    ("equal_haloes", "two relics that must be alike (validation/equal_haloes)", mergers::equal_haloes),
    ("no_ghosts", "sharp fronts leave the flux near its gas (sausage)", mergers::no_ghosts),
    ("uneven_relic", "a plane relic in uneven gas, against quadrature (plane_shock)", uneven::uneven_relic),
    ("clumpy_shock", "the Mach number's scatter in resolved clumps, against linear theory", uneven::clumpy_shock),
    ("gas_edge", "a plane shock's edge in Compton's y and in X-rays (plane_shock)", edges::gas_edge),
    ("depolarisation", "a random Faraday screen, against Burn's law", faraday::depolarisation_by_screen),
    ("mhd_jumps", "fast shocks in strong fields, and in cosmic rays (validation/mhd_jump)", jumps::mhd_jumps),
    ("collision", "two Mach 3 shocks that meet head-on (validation/collision)", jumps::collision),
    ("losses", "Coulomb, bremsstrahlung and hadronic losses, against their characteristics", losses::losses),
    ("fossil_spectra", "re-accelerated spectra, and the ledger (validation/fossil_relic)", fossils::fossil_spectra),
    ("fossil_relic", "the flux of plane shocks in fossils (validation/fossil_relic)", fossils::fossil_relic),
    ("fossil_field", "aged and cut-off fossils in another field (validation/fossil_relic)", fossils::fossil_field),
    ("high_energy", "pion decay and inverse Compton, against naima", photons::high_energy),
    (
        "fokker_planck",
        "diffusion in momentum: a spike, power laws and the steady state",
        momentum_diffusion::momentum_diffusion,
    ),
    (
        "turbulent_relic",
        "turbulence behind a plane shock, and the ledger (validation/turbulent_relic)",
        turbulence::turbulent_relic,
    ),
    ("radio_halo", "a merger makes a halo, and a cluster at rest none (sausage_halo)", turbulence::radio_halo),
    ("secondaries", "the radio power of secondary electrons, against aafragpy", secondaries::secondaries),
    ("sine_wave", "spectra in a decaying wave (validation/sine_wave)", transport::sine_wave),
    ("diffusion", "a Gaussian of cosmic rays spreads (validation/diffusion)", transport::diffusion),
    ("conduction", "a temperature wave decays (validation/conduction)", transport::conduction),
    ("resistivity", "a helical field decays (validation/resistivity)", transport::resistivity),
    (
        "expansion",
        "uniform gas, its field and its cosmic rays as space expands (validation/expansion)",
        cosmic::expansion,
    ),
    ("cosmic_wave", "a small wave grows as linear theory says (validation/cosmic_wave)", cosmic::wave),
    ("pancake", "Zel'dovich's pancake before its caustic (validation/pancake)", cosmic::pancake),
];

/// Too long for the quick run, unless asked for by name.
const FULL_ONLY: [&str; 4] = ["resolution", "equal_haloes", "no_ghosts", "radio_halo"];

pub(crate) fn listing() -> String {
    Vec::from_iter(CASES.iter().map(|(name, about, _)| format!("{name:<18}{about}"))).join("\n")
}

/// Prints each check as it is measured, and writes the plots. A miss is an error.
pub(crate) fn validate(
    only: Option<&str>,
    is_quick: bool,
    options: &Options,
    print: &dyn Fn(&str) -> Result<()>,
) -> Result<()> {
    let chosen: Vec<&Case> = CASES
        .iter()
        .filter(|case| only.map_or(!is_quick || !FULL_ONLY.contains(&case.0), |name| name == case.0))
        .collect();
    if chosen.is_empty() {
        let nearest = nearest(only.unwrap_or(""), CASES.iter().map(|case| case.0)).unwrap_or_default();
        return Err(Error::Input(format!(
            "there is no case `{}`; did you mean `{nearest}`? `radiorelic validate --list` names them",
            only.unwrap_or("")
        )));
    }
    let destination =
        options.destination(Vec::new(), chosen.iter().flat_map(|case| Figure::file_names(case.0)).collect())?;
    let output = destination.ok_or_else(|| Error::Input("the plots need a folder; name one with -o".into()))?.open()?;
    let log = Log::new(options.is_quiet);
    let mut report = Report::new("Validation");
    let mut results = serde_json::Map::new();
    let mut verdicts = Vec::new();
    print(&format!("{:<18}{:<68}{:>10}{:>11}", "case", "check", "error", "tolerance"))?;
    for (name, about, test) in chosen {
        log.note(format_args!("{name}: {about}"));
        let Outcome { checks, figure } =
            options.with_threads(|| test(if is_quick { Coverage::Quick } else { Coverage::Full }))?;
        for check in &checks {
            let [error, tolerance] = [check.error, check.tolerance].map(|value| rounded(value, 2));
            let verdict = if check.passes() { "ok" } else { "MISS" };
            print(&format!("{name:<18}{:<68}{error:>10}{tolerance:>11}  {verdict}", check.what))?;
            verdicts.push(check.passes());
        }
        report.heading(&format!("{name}: {about}")).values(&checks).pictures(&[figure.save(&output.root(), name)?])?;
        results.insert(name.to_string(), serde_json::json!(checks));
    }
    output.root().write(REPORT, report.finish())?;
    let summary = serde_json::json!({ "format_version": FORMAT_VERSION, "cases": results });
    output.root().write_json(SUMMARY, &summary)?;
    let misses = verdicts.iter().filter(|passes| !**passes).count();
    let plots = options.output.join(REPORT);
    print(&format!("{} passed, {misses} failed\nplots: {}", verdicts.len() - misses, plots.display()))?;
    if misses == 0 {
        Ok(())
    } else {
        Err(Error::Failed(format!("{misses} of {} checks missed their tolerance", verdicts.len())))
    }
}
