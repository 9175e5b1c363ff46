//! The maps, tables and figures of gamma rays and of inverse-Compton photons.

use super::pictures::{panel, titled};
use super::{NamedFigure, maps};
use crate::base::units::KEV;
use crate::formats::{Axis, Colours, Curve, Map, Mark, Panel, Picture, Scale, Style, Table};
use crate::observe::{Mock, PhotonSky};
use crate::physics::emission::Process;
use std::borrow::Cow;

/// How one process's results are shown.
struct PhotonLabels {
    title: &'static str,
    map_unit: &'static str,
    map_label: &'static str,
    energy_unit: &'static str,
    /// That unit in erg.
    energy_size: f64,
}

impl PhotonLabels {
    fn of(photons: &PhotonSky) -> Self {
        match photons.band.process {
            Process::PionDecay => Self {
                title: "Gamma rays",
                map_unit: "photon/(s cm2 pixel)",
                map_label: "photons/s/cm²/pixel",
                energy_unit: "MeV",
                energy_size: 1e3 * KEV,
            },
            Process::InverseCompton => Self {
                title: "Inverse Compton",
                map_unit: "erg/(s cm2 pixel)",
                map_label: "erg/s/cm²/pixel",
                energy_unit: "keV",
                energy_size: KEV,
            },
        }
    }
}

fn spectrum_name(photons: &PhotonSky) -> String {
    format!("{}_spectrum", photons.band.key())
}

/// E² dN/dE at each of the spectrum's energies.
fn energy_fluxes(photons: &PhotonSky) -> impl Iterator<Item = f64> + Clone {
    photons.energies.iter().zip(&photons.spectrum).map(|(energy, flux)| energy * energy * flux)
}

pub(super) fn map<'a>(mock: &Mock, photons: &'a PhotonSky) -> Map<'a> {
    let labels = PhotonLabels::of(photons);
    let header = maps::header(mock, labels.title, labels.map_unit)
        .number("E_MIN", photons.band.energies.start / KEV, "[keV] the band, as observed")
        .number("E_MAX", photons.band.energies.end / KEV, "[keV]");
    Map::new(photons.band.key(), labels.map_unit, header, vec![Cow::Borrowed(&photons.image)])
}

pub(super) fn table(mock: &Mock, photons: &PhotonSky) -> Table {
    let PhotonLabels { energy_unit, energy_size, .. } = PhotonLabels::of(photons);
    let energies = photons.energies.iter().map(|energy| energy / energy_size);
    let photon_fluxes = photons.spectrum.iter().map(|flux| flux * energy_size);
    Table::new(&spectrum_name(photons))
        .column("energy", energy_unit, "observed energy", energies)
        .column("photon_flux", &format!("1 / (cm2 s {energy_unit})"), "dN/dE of the gas in view", photon_fluxes)
        .column("energy_flux", "erg / (cm2 s)", "E^2 dN/dE", energy_fluxes(photons))
        .note("name", &mock.plan.settings.name)
        .note("redshift", mock.plan.redshift)
}

pub(super) fn figures(mock: &Mock, photons: &PhotonSky) -> [NamedFigure; 2] {
    let labels = PhotonLabels::of(photons);
    let shown =
        Picture::new(photons.image.clone(), labels.map_label, Scale::below_peak(&photons.image, 1e4), Colours::Heat);
    let shown = shown.styled(Style { range: None, ..mock.plan.settings.style() });
    let map = panel(mock, &format!("{}, {}", labels.title, photons.band.describe()), shown);

    let peak = energy_fluxes(photons).fold(f64::MIN_POSITIVE, f64::max);
    let least = energy_fluxes(photons).fold(peak, f64::min).max(1e-6 * peak);
    let (bottom, top) = (least / 2.0, 2.0 * peak);
    let points = photons.energies.iter().map(|energy| energy / labels.energy_size).zip(energy_fluxes(photons));
    let ends = [photons.band.energies.start, photons.band.energies.end].map(|end| end / labels.energy_size);
    let edge = |energy: f64, label: &str| Curve::new(Mark::Dashed, 0, label, [(energy, bottom), (energy, top)]);
    let x = Axis::log(&format!("observed energy [{}]", labels.energy_unit));
    let spectrum = Panel::new(&titled(mock, labels.title), x, Axis::log("E² dN/dE [erg/s/cm²]").between(bottom, top))
        .with([Curve::new(Mark::Line, 1, "", points), edge(ends[0], "the map's band"), edge(ends[1], "")]);
    [NamedFigure::new(photons.band.key(), map), NamedFigure::new(&spectrum_name(photons), spectrum)]
}
