//! What users get of a mock: named maps, tables and figures in memory, and, as a last step, their files.

mod against_image;
mod collector;
mod colour_colour;
mod interferometer;
mod maps;
mod photons;
mod pictures;
mod plots;
mod record;
mod sky_panel;
mod stored_centre;
mod tables;

pub(crate) use against_image::{AgainstImage, ModelKind};
pub(crate) use collector::MockCollector;
pub(crate) use colour_colour::ColourColour;
pub(crate) use plots::{against_table, energy_spectrum, flux_axis, frequency_axis, on_axes, table_curves};
pub(crate) use record::ObservationRecord;

use crate::base::error::Result;
use crate::base::log::Log;
use crate::formats::{Figure, Folder, Map, Table};
use crate::observe::{Mock, Plan, When};
use rayon::prelude::{IntoParallelRefIterator, ParallelIterator};
use std::path::PathBuf;

/// Of `summary.json` and `observation.toml`.
pub(crate) const FORMAT_VERSION: u32 = 3;

/// A figure, with the stem of its file.
pub(crate) struct NamedFigure {
    pub name: String,
    pub figure: Figure,
}

impl NamedFigure {
    pub(crate) fn new(name: &str, figure: impl Into<Figure>) -> Self {
        Self { name: name.to_owned(), figure: figure.into() }
    }
}

/// Those files of an observation that follow from its plan alone.
pub(crate) fn known_file_names(plan: &Plan) -> Vec<String> {
    if plan.settings.time == Some(When::All) {
        return Vec::new();
    }
    let radio_maps = plan.bands.iter().map(|band| maps::INTENSITY.at(band));
    let maps = radio_maps.chain(plan.maps().into_iter().map(|kind| kind.stem().into()));
    let spectrum = plan.has_radio().then(|| "spectrum.ecsv".into());
    maps.map(|stem| format!("{stem}.fits"))
        .chain(spectrum)
        .chain(interferometer::file_names(plan))
        .chain([record::FILE.into()])
        .collect()
}

impl Mock {
    /// All its maps, as their FITS files would hold them.
    pub fn maps(&self) -> impl Iterator<Item = Map<'_>> {
        maps::all(self)
    }

    /// The map of this name, such as `intensity_144MHz` or `spectral_index`.
    pub fn map(&self, name: &str) -> Option<Map<'_>> {
        self.maps().find(|map| map.name() == name)
    }

    /// All its tables, such as `spectrum` and `profile`.
    pub fn tables(&self) -> Vec<Table> {
        tables::all(self)
    }

    /// In the report's order.
    pub(crate) fn figures(&self) -> Vec<NamedFigure> {
        let mut figures = pictures::intensity(self);
        figures.extend(interferometer::figures(self));
        figures.extend(pictures::indices(self));
        figures.extend(plots::spectrum(self));
        figures.extend(plots::profile(self));
        figures.extend(plots::regions(self));
        figures.extend(pictures::polarisation(self));
        figures.extend(pictures::radio_on_xray(self));
        figures.extend(self.sky.photons.iter().flat_map(|sky| photons::figures(self, sky)));
        figures.extend(pictures::gas(self));
        figures.extend(plots::histograms(self));
        figures.extend(self.measurements.tracers.iter().map(plots::tracer));
        figures
    }

    /// Writes all its files. Returns the pictures' paths.
    fn save(&self, folder: &Folder, log: &Log) -> Result<Vec<PathBuf>> {
        self.maps().try_for_each(|map| log.check_stop().and_then(|()| map.save(folder)))?;
        self.save_visibilities(folder)?;
        self.tables().iter().try_for_each(|table| table.save(folder))?;
        if let Some(frequencies) = maps::cube_frequencies(self) {
            // The list that RM-Tools takes along with a cube.
            folder.write("frequencies.txt", String::from_iter(frequencies.iter().map(|hertz| format!("{hertz}\n"))))?;
        }
        let draw =
            |NamedFigure { name, figure }: &NamedFigure| log.check_stop().and_then(|()| figure.save(folder, name));
        let pictures = self.figures().par_iter().map(draw).collect::<Result<_>>()?;
        ObservationRecord::new(self, folder)?.save(folder)?;
        Ok(pictures)
    }
}
