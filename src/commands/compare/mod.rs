//! Laying a mock observation beside a real one: a table of fluxes, or an image.

mod image;
mod stored;
mod table;

pub use image::ImageComparison;

pub(crate) use stored::observation_folder;

use crate::base::error::{Error, Result};
use crate::commands::options::Options;
use crate::formats::{Figure, Map, Report, Table};
use crate::observe::Mock;
use crate::observed::{RadioImage, SpectrumComparison, TableChoice};
use crate::products::FORMAT_VERSION;
use serde_json::json;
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
    Ok(Comparison::with_image(Subject::Folder(mock_folder.as_ref()), image.as_ref(), options)?.results)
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
    /// Against an image: the mock on its grid.
    pub map: Option<Map<'static>>,
    /// Against a table: both fluxes at each of its rows.
    pub table: Option<Table>,
    /// What is doubtful about it.
    pub warnings: Vec<String>,
    /// Names the real data.
    label: String,
    pub(crate) figure: Figure,
}

impl Comparison<SpectrumComparison> {
    /// Compares with a flux table, and writes the files if `options` name a folder.
    pub fn with_table(subject: Subject, table: &Path, choice: &TableChoice, options: &Options) -> Result<Self> {
        let (spectrum, origin) = match subject {
            Subject::Folder(folder) => {
                let path = observation_folder(folder)?.join(stored::SPECTRUM);
                (stored::read_spectrum(&path)?, path)
            }
            Subject::Mock(mock) => {
                require_radio(mock)?;
                let fluxes = mock.summary().spectrum().to_vec();
                (
                    MockSpectrum { fluxes, too_faint_from: mock.measurements.too_faint_from },
                    "the mock's spectrum".into(),
                )
            }
        };
        table::compare(&spectrum, &origin, table, choice, &options.log())?.deliver(options, &[table.to_owned(), origin])
    }
}

impl Comparison<ImageComparison> {
    /// Compares with a FITS image, and writes the files if `options` name a folder.
    pub fn with_image(subject: Subject, path: &Path, options: &Options) -> Result<Self> {
        let mut inputs = vec![path.to_owned()];
        let (source, settings) = match subject {
            Subject::Folder(folder) => {
                let folder = observation_folder(folder)?;
                inputs.push(folder.join(stored::SPECTRUM));
                stored::reopen(&folder)?
            }
            Subject::Mock(mock) => {
                require_radio(mock)?;
                (mock.source.clone(), mock.plan.settings.clone())
            }
        };
        options.check_folder()?;
        let label = path.file_name().unwrap_or_default().to_string_lossy();
        options.with_threads(|| {
            image::compare(&RadioImage::read(path)?, &label, &source, &settings, &options.log())?
                .deliver(options, &inputs)
        })
    }
}

fn require_radio(mock: &Mock) -> Result<()> {
    match mock.plan.has_radio() {
        true => Ok(()),
        false => Err(Error::Input("the mock has no radio maps to compare; observe it with `frequencies`".into())),
    }
}

/// An image's `beam` holds numbers of two units, which the report shows apart.
fn for_report(mut results: serde_json::Value) -> serde_json::Value {
    if let Some(beam) = results.get_mut("beam").map(serde_json::Value::take) {
        results["beam_arcsec"] = json!([beam[0], beam[1]]);
        results["beam_position_angle_deg"] = beam[2].clone();
    }
    results
}

impl<Results: serde::Serialize> Comparison<Results> {
    fn deliver(self, options: &Options, inputs: &[PathBuf]) -> Result<Self> {
        let Some(output) = options.open_folder(inputs)? else { return Ok(self) };
        let folder = output.root();
        self.table.iter().try_for_each(|table| table.save(&folder))?;
        self.map.iter().try_for_each(|map| map.save(&folder))?;
        let mut report = Report::new(&format!("Mock against {}", self.label));
        report.pictures(&[self.figure.save(&folder, "comparison")?])?;
        report.values(&for_report(json!(self.results))).warnings(&self.warnings);
        folder.write("report.html", report.finish())?;
        let summary =
            json!({ "format_version": FORMAT_VERSION, "comparison": self.results, "warnings": self.warnings });
        folder.write_json("summary.json", &summary)?;
        Ok(self)
    }
}
