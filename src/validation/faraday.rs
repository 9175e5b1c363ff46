//! Depolarisation by a random screen, against Burn (1966).

use super::{Check, Coverage, Outcome};
use crate::base::error::Result;
use crate::base::math::{generator, mean};
use crate::base::units::{ELECTRONS_PER_GRAM, Frequency, KPC, Length, MagneticField};
use crate::commands::observation::Observation;
use crate::commands::options::Options;
use crate::formats::{Axis, Curve, Mark, Panel};
use crate::observe::{Fronts, Mock};
use crate::snapshot::GasArrays;
use glam::DVec3;
use rand::RngExt;
use rand_distr::StandardNormal;

const REDSHIFT: f64 = 0.2;
const MEGAHERTZ: [f64; 6] = [700.0, 900.0, 1100.0, 1400.0, 2000.0, 3000.0];
/// The screen is a lattice of so many particles along each side, and so many deep, with this spacing in kpc.
const SIDE: usize = 100;
const DEEP: usize = 4;
const SPACING: f64 = 20.0;
/// In electrons per cm³, µG and kpc.
const DENSITY: f64 = 2e-4;
const FIELD: f64 = 3.0;
const COHERENCE: f64 = 25.0;
/// Of electrons per cm³ times µG and kpc, in rad/m².
const ROTATION: f64 = 811.9;

/// A thin, ordered sheet that shines far behind the screen. `field` gives each of the screen's particles its own.
fn sheet_behind_screen(mut field: impl FnMut() -> [f64; 3]) -> GasArrays {
    let density = DENSITY / ELECTRONS_PER_GRAM;
    let mut gas = GasArrays::default();
    for index in 0..SIDE * SIDE * (DEEP + 1) {
        let cell = DVec3::new((index % SIDE) as f64, (index / SIDE % SIDE) as f64, (index / (SIDE * SIDE)) as f64);
        let shines = cell.z == 0.0;
        gas.positions.push(((cell - DVec3::Z * 50.0 * f64::from(shines)) * SPACING * KPC).to_array());
        gas.masses.push(density * (SPACING * KPC).powi(3));
        gas.densities.push(density);
        gas.smoothing_lengths.push(2.2 * SPACING * KPC);
        gas.magnetic_fields.push(if shines { [FIELD * 1e-6, 0.0, 0.0] } else { field() });
        gas.mach_numbers.push(if shines { 3.0 } else { 0.0 });
        gas.dissipation.push(if shines { 1e38 } else { 0.0 });
    }
    gas
}

/// The polarised fraction of the whole view at each band, over that without any rotation.
fn depolarisation(gas: GasArrays, view: Observation) -> Result<(Vec<f64>, Mock)> {
    let middle = 0.5 * SIDE as f64 * SPACING;
    let view =
        view.redshift(REDSHIFT).frequencies(MEGAHERTZ.map(Frequency::mhz)).spectrum_frequencies([]).polarisation(true);
    let view = view
        .center([middle, middle, 0.0].map(Length::kpc))
        .width(Length::kpc(1.8 * middle))
        .pixels(200)
        .fronts(Fronts::Smooth);
    let (snapshot, options) = (view.open_arrays(gas)?, Options::in_memory().quiet());
    let [rotated, plain] = [view.mock(&snapshot, &options)?, view.faraday_rotation(false).mock(&snapshot, &options)?];
    let polarised = |mock: &Mock, band: usize| mock.sky.stokes[band].q.sum().hypot(mock.sky.stokes[band].u.sum());
    Ok(((0..MEGAHERTZ.len()).map(|band| polarised(&rotated, band) / polarised(&plain, band)).collect(), rotated))
}

pub(super) fn depolarisation_by_screen(_: Coverage) -> Result<Outcome> {
    let tangled = Observation::new().field(MagneticField::microgauss(FIELD)).coherence_length(Length::kpc(COHERENCE));
    let (unresolved, _) = depolarisation(sheet_behind_screen(|| [0.0; 3]), tangled)?;
    let path = DEEP as f64 * SPACING;
    let unresolved_rms = ROTATION * DENSITY * FIELD * (COHERENCE * path / 3.0).sqrt() / (1.0 + REDSHIFT).powi(2);

    let mut random = generator(30, 1);
    let cells = sheet_behind_screen(|| [0.0, 0.0, FIELD * 1e-6 * random.sample::<f64, _>(StandardNormal)]);
    let (resolved, mock) = depolarisation(cells, Observation::new())?;
    let resolved_rms = mean(mock.sky.gas_maps[0].image.finite().map(|measure| measure * measure)).sqrt();

    let (mut checks, mut curves) = (Vec::new(), Vec::new());
    for (colour, (name, measured, rms)) in
        (1..).zip([("an unresolved field", unresolved, unresolved_rms), ("resolved cells", resolved, resolved_rms)])
    {
        let points = Vec::from_iter(mock.plan.bands.iter().map(|band| rms * band.wavelength_squared()).zip(measured));
        let errors = points.iter().map(|(spread, measured)| measured - (-2.0 * spread * spread).exp());
        checks.push(Check::worst(format!("{name}, against exp(−2σ²λ⁴)"), errors, 0.02));
        curves.push(Curve::new(Mark::Points, colour, name, points));
    }
    let exact = Curve::new(
        Mark::Line,
        0,
        "Burn",
        (0..=60).map(|step| 0.05 * f64::from(step)).map(|spread| (spread, (-2.0 * spread * spread).exp())),
    );
    Ok(Outcome::with_panel(
        checks,
        Panel::new("", Axis::linear("σ λ²"), Axis::linear("depolarisation")).with([exact]).with(curves),
    ))
}
