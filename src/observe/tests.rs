//! Each stage alone, on gas that never was in a file.

use super::emission::Emission;
use super::particles::Selection;
use super::settings::MapKind;
use super::sky::ViewTotals;
use super::telescope::RadioMaps;
use super::{EmissionModel, ObservationSettings, Plan, Sky, Source};
use crate::base::keys::KeyTable;
use crate::base::log::Log;
use crate::base::ranks::Ranks;
use crate::base::units::{ARCSEC, KPC};
use crate::imaging::Image;
use crate::snapshot::{Assumptions, Column, GasArrays, Snapshot};
use glam::{DVec2, DVec3};

const MASS: f64 = 1e42;

fn plan(keys: &str) -> Plan {
    let settings: ObservationSettings = KeyTable::from_table(&keys.parse().unwrap()).unwrap();
    Plan::new(&settings, 0.2, &Log::new(true)).unwrap()
}

/// Shocked particles of 50 kpc, in 3 µG along x.
fn source(positions_kpc: &[[f64; 3]]) -> Source {
    let each = |value: f64| vec![value; positions_kpc.len()];
    let gas = GasArrays {
        positions: positions_kpc.iter().map(|position| position.map(|part| part * KPC)).collect(),
        masses: each(MASS),
        densities: each(1e-27),
        smoothing_lengths: each(50.0 * KPC),
        magnetic_fields: vec![[3e-6, 0.0, 0.0]; positions_kpc.len()],
        mach_numbers: each(3.0),
        dissipation: each(1e40),
        ..GasArrays::default()
    };
    Source::new(Snapshot::from_arrays(gas, &Assumptions::default()).unwrap())
}

const VIEW: &str = "center = [0, 0, 0]\nwidth = '1 Mpc'\npixels = 100\n";

#[test]
fn a_plan_sorts_its_bands_and_keeps_each_with_its_beam() {
    let plan = plan(
        "frequencies = ['1.4 GHz', '144 MHz']\nbeam = ['5 arcsec', '20 arcsec']\nspectrum_frequencies = ['1400 MHz', '50 MHz']",
    );
    let bands: Vec<_> = plan.bands.iter().map(|band| (band.frequency, band.beam.unwrap().major)).collect();
    assert_eq!(bands, [(144e6, 20.0 * ARCSEC), (1.4e9, 5.0 * ARCSEC)]);
    assert_eq!(plan.frequencies, [50e6, 144e6, 1.4e9]);
}

#[test]
fn a_model_reads_only_what_its_plan_needs() {
    let columns =
        |keys: &str| EmissionModel::new(&plan(keys), &source(&[[0.0; 3]]).snapshot, &Log::new(true)).unwrap().columns;
    assert_eq!(columns("frequencies = []\nmaps = 'surface_density'"), []);
    assert!(
        columns("").contains(&Column::MagneticField) && !columns("field = '1 uG'").contains(&Column::MagneticField)
    );
}

#[test]
fn particles_fall_where_the_view_shows_them() {
    let plan = plan(&format!("{VIEW}depth = '400 kpc'"));
    let log = Log::new(true);
    let source = source(&[[2000.0, 0.0, 0.0], [100.0, -200.0, 200.0], [0.0, 0.0, 300.0]]);
    let model = EmissionModel::new(&plan, &source.snapshot, &log).unwrap();
    let selection = Selection::new(&plan, &model, &source, Ranks::ALONE, &log).unwrap();
    let particles = selection.chunk(&source.snapshot.chunks()[0], None).unwrap();
    let [placement] = particles.placements[..] else { panic!("{} are in view", particles.placements.len()) };
    assert!(
        placement.disc.centre.abs_diff_eq(DVec2::new(60.0, 30.0), 1e-9) && (placement.disc.radius - 5.0).abs() < 1e-9
    );
    // It lies on the slab's face.
    assert!((placement.share - 0.5).abs() < 1e-6);
}

#[test]
fn emission_has_the_steady_index_and_no_polarisation_along_the_field() {
    let fluxes = |axis: &str| {
        let plan = plan(&format!(
            "{VIEW}axis = '{axis}'\nfrequencies = ['10 MHz', '100 MHz']\nspectrum_frequencies = []\npolarisation = true"
        ));
        let source = source(&[[0.0; 3]]);
        let log = Log::new(true);
        let model = EmissionModel::new(&plan, &source.snapshot, &log).unwrap();
        let selection = Selection::new(&plan, &model, &source, Ranks::ALONE, &log).unwrap();
        let particles = selection.chunk(&source.snapshot.chunks()[0], None).unwrap();
        let fresh = Emission::new(&plan, &model, *selection.view.orientation()).of(&particles).fresh;
        let fluxes = fresh.fluxes(0);
        ((fluxes[1] / fluxes[0]).log10(), fluxes[fresh.layout.stokes_q_and_u()][0] / fluxes[0])
    };
    // (M² + 1)/(M² − 1) at Mach 3.
    let (index, across) = fluxes("z");
    assert!((index + 1.25).abs() < 0.005 && across > 0.5, "{index}, {across}");
    assert_eq!(fluxes("x").1, 0.0);
}

#[test]
fn the_sky_holds_the_mass_and_the_flux_in_view() {
    let plan = plan(&format!("{VIEW}maps = 'surface_density'"));
    let log = Log::new(true);
    let sky_of = |source: Source| {
        Sky::new(&plan, &EmissionModel::new(&plan, &source.snapshot, &log).unwrap(), &source, Ranks::ALONE, &log)
            .unwrap()
    };
    let one = sky_of(source(&[[0.0; 3]]));
    // The second is cut in half by the map's edge.
    let more = sky_of(source(&[[0.0; 3], [500.0, 0.0, 0.0], [900.0, 0.0, 0.0]]));
    assert_eq!(more.gas_maps[0].kind, MapKind::SurfaceDensity);
    assert!((more.gas_maps[0].image.sum() * (10.0 * KPC).powi(2) / (1.5 * MASS) - 1.0).abs() < 1e-5);
    assert!((more.intensity[0].sum() / one.intensity[0].sum() - 1.5).abs() < 1e-5);
}

#[test]
fn the_telescope_gives_each_band_its_own_beam_and_the_common_one() {
    let plan = plan(&format!("{VIEW}beam = ['30 arcsec', '15 arcsec']"));
    let log = Log::new(true);
    let view = plan.view(plan.framing(None).unwrap(), DVec3::ZERO, 1e3 * KPC, &log).unwrap();
    let mut point = Image::zeros(view.shape);
    point.values[50 * 100 + 50] = 1.0;
    let sky = Sky {
        radio_halo: Vec::new(),
        halo: None,
        photons: Vec::new(),
        view,
        intensity: vec![point; 2],
        sharp: None,
        shocks: Default::default(),
        stokes: Vec::new(),
        gas_maps: Vec::new(),
        mach: None,
        totals: ViewTotals::new(0),
    };
    let radio = RadioMaps::new(&plan, &sky, &log).unwrap();
    let sharp = &radio.bands[1];
    // A source of 1 Jy peaks at 1 Jy/beam in any beam, and covers four times the pixels in one of twice the width.
    assert!((sharp.image().peak() - 1.0).abs() < 1e-6 && (sharp.smoothed.image.peak() - 1.0).abs() < 1e-6);
    assert!((sharp.smoothed.image.sum() / sharp.image().sum() - 4.0).abs() < 1e-6);
}
