//! Laying a mock observation beside a real one: a table of fluxes, or images.

mod image;
mod indices;
mod reading;
mod relics;
mod reobserved;
mod results;
mod settings;
mod stored;
mod table;

pub use results::{ImageComparison, RegionComparison};

pub(crate) use image::against_images;
pub(crate) use reobserved::{Reobserved, joint_label, plan_at, with_suffixes};
pub(crate) use settings::{HeaderOverrides, ImageSettings};
pub(crate) use stored::{files_of_mock, observation_folder};
pub(crate) use table::{MockSpectrum, against_table};

use crate::base::error::Result;
use crate::formats::{Figure, Folder, Map, REPORT, Report, SUMMARY, Table};
use crate::products::{FORMAT_VERSION, NamedFigure};
use serde_json::{Value, json};
use std::path::PathBuf;

/// A mock beside real data, in memory.
pub struct Comparison<Results> {
    /// The numbers.
    pub results: Results,
    /// Against images: the mock on their grids, the residuals and the index maps.
    pub maps: Vec<Map<'static>>,
    /// Against a table: both fluxes at each of its rows. Against images: the regions and the profiles.
    pub tables: Vec<Table>,
    /// What is doubtful about it.
    pub warnings: Vec<String>,
    /// Names the real data.
    pub(crate) label: String,
    /// The first is `comparison`.
    pub(crate) figures: Vec<NamedFigure>,
}

/// The files of the maps with these `stems` and of the figure, for so many images.
pub(crate) fn image_file_names(stems: &[&str], images: usize) -> Vec<String> {
    let of_image = |suffix: String| {
        let maps = stems.iter().map(|stem| format!("{stem}{suffix}.fits"));
        Vec::from_iter(maps.chain(Figure::file_names(&format!("comparison{suffix}"))))
    };
    (0..images).map(reobserved::suffix).flat_map(of_image).collect()
}

impl<Results> Comparison<Results> {
    /// Writes its tables, maps and figures. Returns the pictures' paths.
    pub(crate) fn save_products(&self, folder: &Folder) -> Result<Vec<PathBuf>> {
        self.tables.iter().try_for_each(|table| table.save(folder))?;
        self.maps.iter().try_for_each(|map| map.save(folder))?;
        self.figures.iter().map(|named| named.figure.save(folder, &named.name)).collect()
    }

    /// Writes all its files. `describe` adds its results to the report.
    pub(crate) fn write(&self, folder: &Folder, describe: impl FnOnce(&Results, &mut Report)) -> Result<()>
    where
        Results: serde::Serialize,
    {
        let mut report = Report::new(&format!("Mock against {}", self.label));
        report.pictures(&self.save_products(folder)?)?;
        describe(&self.results, &mut report);
        report.warnings(&self.warnings);
        folder.write(REPORT, report.finish())?;
        let summary =
            json!({ "format_version": FORMAT_VERSION, "comparison": self.results, "warnings": self.warnings });
        folder.write_json(SUMMARY, &summary).map(drop)
    }
}

impl ImageComparison {
    pub(crate) fn describe(&self, report: &mut Report) {
        report.values(&self.for_report());
        for other in &self.other_images {
            report.heading(&other.image).values(&other.for_report());
        }
    }

    /// With the beam in its two units, and with names that say which fluxes are those above the noise.
    fn for_report(&self) -> Value {
        let mut values = json!({
            "image": self.image,
            "frequency_hz": self.frequency_hz,
            "beam_arcsec": self.beam[..2],
            "beam_position_angle_deg": self.beam[2],
            "pixels_per_beam": self.pixels_per_beam,
            "noise_jy_beam": self.noise_jy_beam,
            "observed_bright_flux_jy": self.observed_flux_jy,
            "mock_bright_flux_jy": self.mock_flux_jy,
            "mock_model_flux_jy": self.mock_model_flux_jy,
            "uncertainty_factor": self.mock_uncertainty_factor,
            "mock_center_deg": self.mock_center_deg,
            "regions": self.regions,
            "relics": self.relics,
            "assumed": self.assumed,
        });
        self.index_maps.iter().for_each(|maps| values["index_maps"] = json!(maps));
        values
    }
}
