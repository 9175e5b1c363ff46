//! Laying a mock observation beside a real one: a table of fluxes, or an image.

mod flux_table;
mod goodness;
mod header;
mod image;

pub use goodness::SpectrumComparison;
pub use image::ImageComparison;

pub(crate) use flux_table::{FluxTable, Measurement};
pub(crate) use goodness::interpolate;

use crate::error::{Error, Result};
use crate::log::Log;
use crate::options::Options;
use crate::products::{Figure, Folder, OutputFolder, Report, Table};
use crate::units::rounded;
use std::path::{Path, PathBuf};

/// The folder of the one observation in `folder`, which may be that of a run.
pub(crate) fn observation_folder(folder: &Path) -> Result<PathBuf> {
    let is_mock = |folder: &Path| folder.join("spectrum.ecsv").is_file();
    let mut below: Vec<PathBuf> = std::fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path())
        .filter(|path| is_mock(path))
        .collect();
    below.sort();
    match &below[..] {
        _ if is_mock(folder) => Ok(folder.to_owned()),
        [only] => Ok(only.clone()),
        [] => Err(Error::in_file(
            folder,
            "holds no radio observation (no spectrum.ecsv); give a folder that `observe` or `run` wrote",
        )),
        several => Err(Error::in_file(
            folder,
            format!(
                "holds several observations; name one of {}",
                several.iter().map(|path| path.display().to_string()).collect::<Vec<_>>().join(", ")
            ),
        )),
    }
}

/// Compares the spectrum in `mock_folder` with a flux table, which is a file or the name of a built-in one.
pub fn compare_table(
    mock_folder: impl AsRef<Path>,
    table: impl AsRef<Path>,
    options: &Options,
) -> Result<SpectrumComparison> {
    let (log, spectrum_path) =
        (Log::new(options.is_quiet), observation_folder(mock_folder.as_ref())?.join("spectrum.ecsv"));
    let observed = FluxTable::load(table.as_ref())?;
    let MockSpectrum { fluxes: spectrum, too_faint_from } = read_spectrum(&spectrum_path)?;
    observed.warnings.iter().for_each(|warning| log.warn(warning));
    let flux_at = |seen: &Measurement| {
        interpolate(&spectrum, seen.frequency).ok_or_else(|| {
            let problem = format!(
                "does not reach the table's {} GHz; observe again with --compare {}",
                rounded(seen.frequency / 1e9, 4),
                table.as_ref().display()
            );
            Error::in_file(&spectrum_path, problem)
        })
    };
    let mock = observed.measurements.iter().map(flux_at).collect::<Result<Vec<_>>>()?;
    if let Some(limit) =
        too_faint_from.filter(|limit| observed.measurements.iter().any(|seen| seen.frequency >= *limit))
    {
        let limit = rounded(limit / 1e9, 3);
        log.warn(format!(
            "from {limit} GHz up the mock is too faint, because its momentum grid ends too low; raise `p_max`"
        ));
    }
    let comparison = SpectrumComparison::new(&observed, &mock);
    let output = OutputFolder::open(&options.output, options.existing, &[table.as_ref().to_owned(), spectrum_path])?;
    let column = |value: fn(&Measurement) -> f64| observed.measurements.iter().map(value);
    let rows = Table::default()
        .column("frequency", "Hz", "observed frequency", column(|seen| seen.frequency))
        .column("observed", "Jy", "the flux density or its upper limit", column(|seen| seen.flux))
        .column("error", "Jy", "NaN for an upper limit", column(|seen| seen.error.unwrap_or(f64::NAN)))
        .column("mock", "Jy", "as it is, not scaled", mock.iter().copied());
    output.root().write("comparison.ecsv", rows.to_ecsv())?;
    write_results(&output.root(), &observed.label, comparison.figure(&spectrum, &observed, &mock), &comparison, &log)?;
    Ok(comparison)
}

/// Observes the snapshot behind `mock_folder` again, with the grid, beam, frequency and noise of a FITS image.
pub fn compare_image(
    mock_folder: impl AsRef<Path>,
    image: impl AsRef<Path>,
    options: &Options,
) -> Result<ImageComparison> {
    let (mock_folder, image) = (observation_folder(mock_folder.as_ref())?, image.as_ref());
    options.with_threads(|| image::compare(&mock_folder, image, options))
}

struct MockSpectrum {
    fluxes: Vec<(f64, f64)>,
    /// The lowest frequency that the top of the momentum grid dims.
    too_faint_from: Option<f64>,
}

fn read_spectrum(path: &Path) -> Result<MockSpectrum> {
    let point = |line: &str| {
        let mut numbers = line
            .split([' ', ','])
            .map(|cell| cell.parse::<f64>().ok().filter(|number| number.is_finite() && *number >= 0.0));
        Some((numbers.next()??, numbers.next()??))
    };
    let text = crate::text::read_text(path)?.0;
    let too_faint_from = text.lines().find_map(|line| line.strip_prefix("#   too_faint_from_hz: ")?.parse().ok());
    let rows = text
        .lines()
        .filter(|line| !line.starts_with('#') && !line.is_empty())
        .skip(1)
        .map(point)
        .collect::<Option<Vec<_>>>();
    rows.filter(|rows| rows.is_sorted_by(|a, b| a.0 < b.0))
        .map(|fluxes| MockSpectrum { fluxes, too_faint_from })
        .ok_or_else(|| Error::in_file(path, "is not a spectrum as we write it; observe again"))
}

fn write_results(
    folder: &Folder,
    label: &str,
    figure: Figure,
    results: &impl serde::Serialize,
    log: &Log,
) -> Result<()> {
    let picture = figure.save(folder, "comparison")?;
    folder.write(
        "report.html",
        Report::new(&format!("Mock against {label}"))
            .pictures(&[picture])?
            .values(results)
            .warnings(&log.warnings())
            .finish(),
    )?;
    folder
        .write_json(
            "summary.json",
            &serde_json::json!({ "format_version": 1, "comparison": results, "warnings": log.warnings() }),
        )
        .map(drop)
}
