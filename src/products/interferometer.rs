//! The files and the pictures of real arrays.

use super::NamedFigure;
use super::maps::{MapName, header};
use super::pictures::{beam_outline, brightness_panel, index_scale, panel, titled};
use crate::base::error::Result;
use crate::formats::{Axis, Colours, FitsHeader, Folder, Map, Panel, Picture, Scale, SpectralAxis};
use crate::imaging::{Image, IndexMaps};
use crate::interferometry::{MapGrid, Uvfits};
use crate::observe::{ArrayBand, Band, Mock, Plan, RestoredIndices};
use std::borrow::Cow;

const VISIBILITIES: MapName = MapName { stem: "visibilities", title: "Visibilities" };
const COVERAGE: MapName = MapName { stem: "uv_coverage", title: "uv coverage" };
const PRIMARY_BEAM: MapName = MapName { stem: "primary_beam", title: "Primary beam" };
const DIRTY_BEAM: MapName = MapName { stem: "dirty_beam", title: "Dirty beam" };
const DIRTY: MapName = MapName { stem: "dirty", title: "Dirty image" };
const RESTORED: MapName = MapName { stem: "restored", title: "Restored image" };
const INDEX: MapName = MapName { stem: "restored_index", title: "Spectral index" };
const INDEX_ERROR: MapName = MapName { stem: "restored_index_error", title: "Index error" };

const UNIT: &str = "Jy/beam";
/// Along a side of the picture of the coverage.
const COVERAGE_CELLS: usize = 401;
/// With more frequencies, only the lowest and the highest get pictures.
const MOST_PICTURED: usize = 4;

/// Those that follow from the plan alone.
pub(super) fn file_names(plan: &Plan) -> impl Iterator<Item = String> {
    let names = |band: &Band| [format!("{}.uvfits", VISIBILITIES.at(band)), format!("{}.fits", PRIMARY_BEAM.at(band))];
    plan.bands.iter().take(plan.arrays.len()).flat_map(names)
}

impl Mock {
    /// Each with the stem of its file.
    pub(crate) fn visibilities(&self) -> impl Iterator<Item = (String, &Uvfits)> {
        self.interferometer.bands.iter().map(|each| (VISIBILITIES.at(&each.band), &each.file))
    }

    pub(super) fn save_visibilities(&self, folder: &Folder) -> Result<()> {
        self.visibilities().try_for_each(|(stem, file)| {
            folder.write_with(&format!("{stem}.uvfits"), |path| file.write(path)).map(drop)
        })
    }
}

fn band_maps<'a>(mock: &Mock, name: &str, ArrayBand { band, primary_beam, images, .. }: &'a ArrayBand) -> Vec<Map<'a>> {
    let map = |quantity: MapName, unit: &str, header: FitsHeader, image: &'a Image| {
        let header = header.spectral(SpectralAxis { frequencies: &[band.frequency], stokes: 1 }).text(
            "INSTRUME",
            name,
            "the array",
        );
        Map::new(&quantity.at(band), unit, header, vec![Cow::Borrowed(image)])
    };
    let mut all = vec![map(PRIMARY_BEAM, "", header(mock, PRIMARY_BEAM.title, ""), primary_beam)];
    let Some((images, grid)) = images.as_ref().zip(mock.plan.sky_grid(&mock.sky.view)) else { return all };
    for (quantity, image) in [(RESTORED, &images.deconvolved.restored), (DIRTY, &images.deconvolved.dirty)] {
        let header =
            header(mock, quantity.title, UNIT).beam(Some(images.beam)).number("NOISE", images.noise, "[Jy/beam] rms");
        all.push(map(quantity, UNIT, header.comment("It is not corrected for the primary beam."), image));
    }
    let peak = MapGrid::about_a_pixel(primary_beam.columns, grid.pixel()).centre;
    let about_peak = FitsHeader::default().on_sky(&grid.shifted(grid.reference_pixel - peak));
    let header = about_peak.text("BTYPE", DIRTY_BEAM.title, "").text("BUNIT", UNIT, "").beam(Some(images.beam));
    all.push(map(DIRTY_BEAM, UNIT, header, &images.dirty_beam));
    all
}

/// Each with the end of its name, and its lowest and highest frequency.
fn index_fits<'a>(Mock { plan, .. }: &Mock, indices: &'a RestoredIndices) -> Vec<(String, [f64; 2], &'a IndexMaps)> {
    let ends = [0, plan.bands.len() - 1].map(|band| plan.bands[band].frequency);
    let pairs = plan
        .index_pairs
        .iter()
        .zip(&indices.pair_maps)
        .map(|(pair, maps)| (format!("_{}", pair.label()), pair.frequencies, maps));
    [(String::new(), ends, &indices.maps)].into_iter().chain(pairs).collect()
}

pub(super) fn maps(mock: &Mock) -> Vec<Map<'_>> {
    let bands = mock.plan.arrays.iter().zip(&mock.interferometer.bands);
    let mut all = Vec::from_iter(bands.flat_map(|(array, band)| band_maps(mock, &array.name, band)));
    let Some(indices) = &mock.interferometer.indices else { return all };
    for (suffix, ends, fits) in index_fits(mock, indices) {
        for (quantity, image) in
            [(INDEX, &fits.index)].into_iter().chain(fits.error.iter().map(|error| (INDEX_ERROR, error)))
        {
            let header = super::maps::index_header(mock, quantity, Some(indices.beam), ends);
            let header = header.number("UVMIN", indices.inner_cut, "[wavelengths] the common inner cut");
            all.push(Map::new(&format!("{}{suffix}", quantity.stem), "", header, vec![Cow::Borrowed(image)]));
        }
    }
    all
}

/// How many visibilities that are not flagged fall in each cell, with their mirror images.
fn coverage(mock: &Mock, name: &str, longest: f64, ArrayBand { band, file, .. }: &ArrayBand) -> NamedFigure {
    let reach = 1.04 * longest;
    let mut counts = Image::zeros([COVERAGE_CELLS; 2]);
    for baseline in file.visibilities.unflagged().flat_map(|baseline| [baseline, -baseline]) {
        let cell = ((0.5 + 0.5 * baseline / reach) * COVERAGE_CELLS as f64)
            .as_usizevec2()
            .min(glam::USizeVec2::splat(COVERAGE_CELLS - 1));
        counts.values[cell.y * COVERAGE_CELLS + cell.x] += 1.0;
    }
    let scale = Scale::log(0.5, counts.peak().max(10.0));
    let picture = Picture::new(
        counts.map(|count| if count > 0.0 { count } else { f64::NAN }),
        "visibilities",
        scale,
        Colours::Plain,
    );
    let [u, v] = ["u [kλ]", "v [kλ]"].map(|label| Axis::linear(label).between(-1e-3 * reach, 1e-3 * reach));
    let title = titled(mock, &format!("{} of {name}, {} MHz", COVERAGE.title, band.megahertz()));
    NamedFigure::new(&COVERAGE.at(band), Panel { picture: Some(picture), ..Panel::new(&title, u, v) })
}

pub(super) fn figures(mock: &Mock) -> Vec<NamedFigure> {
    let mut figures = Vec::new();
    let count = mock.plan.arrays.len();
    let all = mock.plan.arrays.iter().zip(&mock.interferometer.bands).enumerate();
    for (_, (array, each)) in all.filter(|(place, _)| count <= MOST_PICTURED || [0, count - 1].contains(place)) {
        if let Some(images) = &each.images {
            let band = Band { beam: Some(images.beam), noise: images.noise, ..each.band };
            for (quantity, image) in [(RESTORED, &images.deconvolved.restored), (DIRTY, &images.deconvolved.dirty)] {
                let title = format!("{}, {} MHz", quantity.title, band.megahertz());
                figures.push(NamedFigure::new(&quantity.at(&band), brightness_panel(mock, &title, image, &band)));
            }
        }
        figures.push(coverage(mock, &array.name, array.span[1], each));
    }
    let Some(indices) = &mock.interferometer.indices else { return figures };
    for (suffix, ends, fits) in index_fits(mock, indices) {
        let [low, high] = ends.map(|hertz| crate::base::numerals::rounded(hertz / 1e6, 6));
        let picture = Picture::new(
            fits.index.clone(),
            "α",
            index_scale(&fits.index, mock.plan.settings.index_range()),
            Colours::Index,
        );
        let panel = panel(mock, &format!("Index of the restored images, {low} to {high} MHz"), picture);
        figures.push(NamedFigure::new(
            &format!("{}{suffix}", INDEX.stem),
            panel.with(beam_outline(mock, Some(indices.beam))),
        ));
    }
    figures
}
