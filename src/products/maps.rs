//! A mock's maps, with their names and FITS headers.

use crate::base::units::{GYR, KEV, KPC};
use crate::formats::{FitsHeader, Map, SpectralAxis};
use crate::imaging::{Beam, Image, IndexMaps, IndexPair};
use crate::observe::{Band, BandMaps, GasMap, MapKind, Mock, PitchAngle, ScatterModel};
use std::borrow::Cow;

/// What a map shows.
#[derive(Clone, Copy)]
pub(super) struct MapName {
    pub stem: &'static str,
    pub title: &'static str,
}

impl MapName {
    /// The name of its map at one band.
    pub(super) fn at(self, band: &Band) -> String {
        format!("{}_{}", self.stem, band.label())
    }
}

pub(super) const INTENSITY: MapName = MapName { stem: "intensity", title: "Intensity" };
pub(super) const INDEX: MapName = MapName { stem: "spectral_index", title: "Spectral index" };
pub(super) const INDEX_ERROR: MapName = MapName { stem: "spectral_index_error", title: "Index error" };
pub(super) const CURVATURE: MapName = MapName { stem: "spectral_curvature", title: "Curvature" };
pub(super) const STOKES_I: MapName = MapName { stem: "stokes_i", title: "Stokes I" };
pub(super) const STOKES_Q: MapName = MapName { stem: "stokes_q", title: "Stokes Q" };
pub(super) const STOKES_U: MapName = MapName { stem: "stokes_u", title: "Stokes U" };
pub(super) const POLARISED_FRACTION: MapName = MapName { stem: "polarised_fraction", title: "Polarised fraction" };
pub(super) const POLARISATION_ANGLE: MapName = MapName { stem: "polarisation_angle", title: "Polarisation angle" };

/// The maps that follow from others are worked out as the iterator reaches them.
pub(super) fn all(mock: &Mock) -> impl Iterator<Item = Map<'_>> {
    let bands = || mock.radio.bands.iter();
    let for_wsclean = mock.plan.bands.iter().zip(&mock.sky.intensity).filter(|_| mock.plan.is_for_wsclean());
    bands()
        .map(|maps| intensity(mock, maps))
        .chain(cubes(mock))
        .chain(for_wsclean.map(|(band, sky)| wsclean_model(mock, band, sky)))
        .chain(mock.measurements.index_maps.iter().flat_map(|maps| indices(mock, maps)))
        .chain(
            mock.plan
                .index_pairs
                .iter()
                .zip(&mock.measurements.pair_maps)
                .flat_map(|(pair, maps)| pair_indices(mock, pair, maps)),
        )
        .chain(bands().flat_map(|maps| polarisation(mock, maps)))
        .chain(super::interferometer::maps(mock))
        .chain(mock.sky.photons.iter().map(|sky| super::photons::map(mock, sky)))
        .chain(mock.sky.gas_maps.iter().map(|map| gas(mock, map)))
}

/// What every map's header says: its axes, where it came from, and what it shows.
pub(super) fn header(Mock { plan, model, source, sky, .. }: &Mock, title: &str, unit: &str) -> FitsHeader {
    let snapshot = &source.snapshot;
    let view = &sky.view;
    let axes = match plan.sky_grid(view) {
        Some(grid) => FitsHeader::default().on_sky(&grid),
        None => FitsHeader::default().in_plane(view.centre.truncate(), view.shape, view.pixel),
    };
    let mut header = axes
        .text("OBJECT", &plan.settings.name, "")
        .text("ORIGIN", concat!("radiorelic ", env!("CARGO_PKG_VERSION")), "")
        .integer("RRFORMAT", 1, "version of radiorelic's FITS keys")
        .text("SNAPSHOT", &snapshot.path.file_name().unwrap_or_default().to_string_lossy(), "")
        .number("SIMTIME", source.time() / GYR, "[Gyr]")
        .number("REDSHIFT", plan.redshift, "")
        .number("PIXKPC", view.pixel / KPC, "[kpc] a pixel's physical side");
    if view.half.z.is_finite() {
        header = header.number("DEPTHKPC", 2.0 * view.half.z / KPC, "[kpc] the slab's thickness");
    }
    if let Some(field) = model.field {
        header = header.text("BFIELD", &field.describe(plan.settings.field_scale), "");
    }
    if let Some(electrons) = &model.electrons {
        header = header
            .text("EMISSION", electrons.source.name(), "where the electrons come from")
            .comment(&format!("Emission: {}", electrons.describe()));
    }
    if let Some(ScatterModel { scatter, .. }) = &model.scatter {
        header = header
            .number("RHOSCAT", scatter.density, "rms of ln rho ahead of the fronts")
            .number("BSCAT", scatter.field, "rms of ln B behind them")
            .number("SCATKPC", scatter.scale / KPC, "[kpc] the longest wavelength of both")
            .comment("Radio structure below the resolution is a statistical model.");
    }
    if plan.patches.is_some() {
        header = header.comment("The radio brightness is fitted to observations, and is no prediction.");
    }
    for assumed in &snapshot.assumed {
        header = header.comment(&format!("Assumed: {assumed}"));
    }
    header.text("BTYPE", title, "").text("BUNIT", unit, "")
}

fn radio_header(mock: &Mock, title: &str, unit: &str, beam: Option<Beam>) -> FitsHeader {
    let mut header = header(mock, title, unit).beam(beam);
    for instrument in mock.plan.settings.instrument.iter() {
        header = header.comment(&format!("Instrument: {}", instrument.source));
    }
    header
}

fn intensity<'a>(mock: &Mock, maps: &'a BandMaps) -> Map<'a> {
    let band = &maps.band;
    let unit = mock.radio.unit();
    let axis = SpectralAxis { frequencies: &[band.frequency], stokes: 1 };
    let header = radio_header(mock, INTENSITY.title, unit, band.beam).spectral(axis);
    let header = header.number("NOISE", band.noise, "[Jy/beam] rms that was added");
    Map::new(&INTENSITY.at(band), unit, header, vec![Cow::Borrowed(maps.image())])
}

/// The sky before the telescope, under the name that `wsclean -predict -name wsclean_144MHz` looks for.
fn wsclean_model<'a>(mock: &Mock, band: &Band, sky: &'a Image) -> Map<'a> {
    let unit = "Jy/pixel";
    let header =
        header(mock, INTENSITY.title, unit).spectral(SpectralAxis { frequencies: &[band.frequency], stokes: 1 });
    Map::new(&format!("wsclean_{}-model", band.label()), unit, header, vec![Cow::Borrowed(sky)])
}

/// Those of the cube's planes; `None` without a cube.
pub(super) fn cube_frequencies(mock: &Mock) -> Option<Vec<f64>> {
    let plan = &mock.plan;
    (plan.settings.cube.0 && plan.has_radio()).then(|| plan.bands.iter().map(|band| band.frequency).collect())
}

/// CASA and RM-Tools cannot read an axis that refers to a table, so such a cube has a second form.
fn cubes(mock: &Mock) -> Vec<Map<'_>> {
    let Some(frequencies) = cube_frequencies(mock) else { return Vec::new() };
    let radio = &mock.radio;
    let cube = |name: &str, header: FitsHeader| {
        let planes = radio.bands.iter().map(|maps| Cow::Borrowed(&maps.smoothed.image)).collect();
        Map::new(name, radio.unit(), header, planes)
    };
    let common = radio_header(mock, INTENSITY.title, radio.unit(), radio.common_beam);
    let spectral = common.clone().spectral(SpectralAxis { frequencies: &frequencies, stokes: 1 });
    let channels = spectral.is_tabulated().then(|| cube("intensity_channels", common.channels(&frequencies)));
    let mut cubes = Vec::from_iter([cube("intensity_cube", spectral)].into_iter().chain(channels));
    for (stokes, quantity) in (1..).zip([STOKES_I, STOKES_Q, STOKES_U]).filter(|_| mock.plan.is_polarised()) {
        let polarised = radio.bands.iter().filter_map(|maps| Some(maps.polarisation.as_ref()?.at_common_beam()));
        let planes = polarised.map(|all| Cow::Borrowed([&all.i, &all.q, &all.u][usize::from(stokes) - 1])).collect();
        let common = radio_header(mock, quantity.title, radio.unit(), radio.common_beam).text("POLCCONV", "IAU", "");
        let spectral = common.clone().spectral(SpectralAxis { frequencies: &frequencies, stokes });
        let header = if spectral.is_tabulated() { common.channels(&frequencies) } else { spectral };
        cubes.push(Map::new(&format!("cube_{}", quantity.stem), radio.unit(), header, planes));
    }
    cubes
}

pub(super) fn index_header(mock: &Mock, quantity: MapName, beam: Option<Beam>, [low, high]: [f64; 2]) -> FitsHeader {
    header(mock, quantity.title, "")
        .beam(beam)
        .number("FREQLOW", low, "[Hz]")
        .number("FREQHIGH", high, "[Hz]")
        .comment("S is proportional to frequency^index. NaN where a map is too faint.")
}

fn index_map<'a>(mock: &Mock, quantity: MapName, suffix: &str, ends: [f64; 2], image: &'a Image) -> Map<'a> {
    let header = index_header(mock, quantity, mock.radio.common_beam, ends);
    Map::new(&format!("{}{suffix}", quantity.stem), "", header, vec![Cow::Borrowed(image)])
}

fn pair_indices<'a>(mock: &Mock, pair: &IndexPair, maps: &'a IndexMaps) -> Vec<Map<'a>> {
    let map = |quantity: MapName, image: &'a Image| {
        index_map(mock, quantity, &format!("_{}", pair.label()), pair.frequencies, image)
    };
    [map(INDEX, &maps.index)].into_iter().chain(maps.error.as_ref().map(|image| map(INDEX_ERROR, image))).collect()
}

fn indices<'a>(mock: &Mock, maps: &'a IndexMaps) -> Vec<Map<'a>> {
    let bands = &mock.plan.bands;
    let ends = [bands[0].frequency, bands[bands.len() - 1].frequency];
    let map = |quantity: MapName, image: &'a Image| index_map(mock, quantity, "", ends, image);
    let mut all = vec![map(INDEX, &maps.index)];
    all.extend(maps.error.as_ref().map(|image| map(INDEX_ERROR, image)));
    all.extend(maps.curvature.as_ref().map(|image| map(CURVATURE, image)));
    all
}

fn polarisation<'a>(mock: &Mock, BandMaps { band, polarisation, .. }: &'a BandMaps) -> Vec<Map<'a>> {
    let Some(polarisation) = polarisation else { return Vec::new() };
    let map = |quantity: MapName, unit: &str, stokes: u8, image: Cow<'a, Image>| {
        let axis = SpectralAxis { frequencies: &[band.frequency], stokes };
        let mut header = radio_header(mock, quantity.title, unit, band.beam).spectral(axis).text("POLCCONV", "IAU", "");
        if mock.plan.settings.pitch_angle == PitchAngle::Average {
            header = header.comment("Stokes maps take the field's own pitch angle, and intensity the average.");
        }
        Map::new(&quantity.at(band), unit, header, vec![image])
    };
    let unit = mock.radio.unit();
    vec![
        map(STOKES_I, unit, 1, Cow::Borrowed(&polarisation.stokes.i)),
        map(STOKES_Q, unit, 2, Cow::Borrowed(&polarisation.stokes.q)),
        map(STOKES_U, unit, 3, Cow::Borrowed(&polarisation.stokes.u)),
        map(POLARISED_FRACTION, "", 6, Cow::Owned(polarisation.fraction())),
        map(POLARISATION_ANGLE, "deg", 7, Cow::Owned(polarisation.angle())),
    ]
}

fn gas<'a>(mock: &Mock, GasMap { kind, image }: &'a GasMap) -> Map<'a> {
    let unit = kind.unit(mock.plan.settings.weighting);
    let mut header = header(mock, kind.title(), &unit).comment("An average is NaN where there is no gas.");
    if let (MapKind::XrayBand, [low, high]) = (kind, &mock.plan.settings.xray_band[..]) {
        header = header.number("E_MIN", low.cgs() / KEV, "[keV] observed").number("E_MAX", high.cgs() / KEV, "[keV]");
    }
    Map::new(kind.stem(), &unit, header, vec![Cow::Borrowed(&**image)])
}
