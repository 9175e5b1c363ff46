//! Laying a mock observation beside a real one: a table of fluxes, or an image.

mod image;
mod indices;
mod matched;
mod reading;
mod relics;
mod results;
mod settings;
mod stored;
mod table;

pub use results::{ImageComparison, RegionComparison};
pub use settings::ImageOptions;

pub(super) use matched::{Matched, joint_label, plan_at, with_suffixes};
pub(crate) use settings::{HEADER_FLAGS, IMAGE_FLAGS};
pub(crate) use stored::observation_folder;

use crate::base::error::{Error, Result};
use crate::commands::options::Options;
use crate::formats::{Destination, Figure, Folder, Map, Report, Table};
use crate::observe::{Mock, Source};
use crate::observed::{RadioImage, SpectrumComparison, TableChoice};
use crate::products::{FORMAT_VERSION, NamedFigure, Record};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};
use table::MockSpectrum;

/// Compares the spectrum in `mock_folder` with a flux table, which is a file or the name of a built-in one.
pub fn compare_table(
    mock_folder: impl AsRef<Path>,
    table: impl AsRef<Path>,
    options: &Options,
) -> Result<SpectrumComparison> {
    let subject = Subject::Folder(mock_folder.as_ref());
    Ok(Comparison::with_table(subject, table.as_ref(), &TableChoice::default(), options)?.results)
}

/// Observes the snapshot behind `mock_folder` again, with the grid, beam, frequency and noise of a FITS image.
pub fn compare_image(
    mock_folder: impl AsRef<Path>,
    image: impl AsRef<Path>,
    options: &Options,
) -> Result<ImageComparison> {
    ImageOptions::new().compare(mock_folder, &[image], options)
}

impl ImageOptions {
    /// As [`compare_image`], with these keys. Images at two frequencies or more give index maps too.
    pub fn compare(
        &self,
        mock_folder: impl AsRef<Path>,
        images: &[impl AsRef<Path>],
        options: &Options,
    ) -> Result<ImageComparison> {
        let images: Vec<PathBuf> = images.iter().map(|path| path.as_ref().to_owned()).collect();
        Ok(Comparison::with_images(Subject::Folder(mock_folder.as_ref()), &images, self, options)?.results)
    }
}

/// Whether real data are images, and not one table.
pub fn are_images(paths: &[PathBuf]) -> Result<bool> {
    match paths.iter().find(|path| !RadioImage::is_at(path)) {
        Some(other) if paths.len() > 1 => {
            Err(Error::in_file(other, "is no FITS image; give one table, or only images"))
        }
        other => Ok(other.is_none()),
    }
}

/// The mock that is compared.
#[derive(Clone, Copy)]
pub enum Subject<'a> {
    /// One that was written to this folder, or the only one of this run.
    Folder(&'a Path),
    /// One in memory.
    Mock(&'a Mock),
}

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
    pub(super) label: String,
    /// The first is `comparison`.
    pub(crate) figures: Vec<NamedFigure>,
}

impl Comparison<SpectrumComparison> {
    /// Compares with a flux table, and writes the files if `options` name a folder.
    pub fn with_table(subject: Subject, table: &Path, choice: &TableChoice, options: &Options) -> Result<Self> {
        let mut inputs = vec![table.to_owned()];
        let (spectrum, origin) = match subject {
            Subject::Folder(folder) => {
                let folder = observation_folder(folder)?;
                Record::require_known_format(&folder)?;
                inputs.extend(stored::files_of_mock(&folder));
                let path = folder.join(stored::SPECTRUM);
                (stored::read_spectrum(&path)?, path)
            }
            Subject::Mock(mock) => {
                require_radio(mock)?;
                inputs.extend_from_slice(mock.source.snapshot.files.paths());
                let fluxes = mock.summary().spectrum().to_vec();
                (
                    MockSpectrum { fluxes, too_faint_from: mock.measurements.too_faint_from },
                    "the mock's spectrum".into(),
                )
            }
        };
        let names = Figure::file_names("comparison").into_iter().chain(["comparison.ecsv".into()]);
        let destination = options.destination(inputs, names.collect())?;
        table::compare(&spectrum, &origin, table, choice, &options.log())?.deliver(destination)
    }
}

impl Comparison<ImageComparison> {
    /// Compares with FITS images, and writes the files if `options` name a folder.
    pub fn with_images(subject: Subject, paths: &[PathBuf], keys: &ImageOptions, options: &Options) -> Result<Self> {
        if paths.is_empty() {
            return Err(Error::Input("there is no image to compare with".into()));
        }
        let keys = keys.settings()?;
        let mut inputs: Vec<PathBuf> = paths.iter().cloned().chain(keys.regions.iter().map(PathBuf::from)).collect();
        let (source, settings) = match subject {
            Subject::Folder(folder) => {
                let folder = observation_folder(folder)?;
                inputs.extend(stored::files_of_mock(&folder));
                let (snapshot, settings) = Record::reopen(&folder)?;
                (Source::new(snapshot), settings)
            }
            Subject::Mock(mock) => {
                require_radio(mock)?;
                (mock.source.clone(), mock.plan.settings.clone())
            }
        };
        inputs.extend_from_slice(source.snapshot.files.paths());
        let destination = options.destination(inputs, image_file_names(&["mock", "model", "residual"], paths.len()))?;
        options.with_threads(|| image::compare(paths, &source, &settings, &keys, &options.log())?.deliver(destination))
    }
}

/// The files of the maps with these `stems` and of the figure, for so many images.
pub(super) fn image_file_names(stems: &[&str], images: usize) -> Vec<String> {
    let of_image = |suffix: String| {
        let maps = stems.iter().map(|stem| format!("{stem}{suffix}.fits"));
        Vec::from_iter(maps.chain(Figure::file_names(&format!("comparison{suffix}"))))
    };
    (0..images).map(matched::suffix).flat_map(of_image).collect()
}

fn require_radio(mock: &Mock) -> Result<()> {
    match mock.plan.has_radio() {
        true => Ok(()),
        false => Err(Error::Input("the mock has no radio maps to compare; observe it with `frequencies`".into())),
    }
}

/// The report shows an image's `beam` in its two units, and says which of its fluxes are those above the noise.
fn for_report(results: &Value) -> Value {
    let mut shown = serde_json::Map::new();
    for (key, value) in results.as_object().into_iter().flatten() {
        match key.as_str() {
            "beam" => {
                shown.insert("beam_arcsec".into(), json!([value[0], value[1]]));
                shown.insert("beam_position_angle_deg".into(), value[2].clone())
            }
            "observed_flux_jy" | "mock_flux_jy" => shown.insert(key.replace("flux", "bright_flux"), value.clone()),
            "other_images" => None,
            _ => shown.insert(key.clone(), value.clone()),
        };
    }
    shown.into()
}

impl<Results> Comparison<Results> {
    /// Writes its tables, maps and figures. Returns the pictures' paths.
    pub(super) fn save_products(&self, folder: &Folder) -> Result<Vec<PathBuf>> {
        self.tables.iter().try_for_each(|table| table.save(folder))?;
        self.maps.iter().try_for_each(|map| map.save(folder))?;
        self.figures.iter().map(|named| named.figure.save(folder, &named.name)).collect()
    }
}

impl<Results: serde::Serialize> Comparison<Results> {
    fn deliver(self, destination: Option<Destination>) -> Result<Self> {
        let Some(destination) = destination else { return Ok(self) };
        let output = destination.open()?;
        let folder = output.root();
        let mut report = Report::new(&format!("Mock against {}", self.label));
        report.pictures(&self.save_products(&folder)?)?;
        let results = json!(self.results);
        report.values(&for_report(&results));
        for other in results["other_images"].as_array().into_iter().flatten() {
            report.heading(other["image"].as_str().unwrap_or_default()).values(&for_report(other));
        }
        report.warnings(&self.warnings);
        folder.write("report.html", report.finish())?;
        let summary = json!({ "format_version": FORMAT_VERSION, "comparison": results, "warnings": self.warnings });
        folder.write_json("summary.json", &summary)?;
        Ok(self)
    }
}
