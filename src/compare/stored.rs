//! Finding a mock that was written earlier, and reading back what a comparison needs of it.

use super::table::MockSpectrum;
use crate::base::error::{Error, Result};
use crate::base::text::entries;
use crate::products::ObservationRecord;
use std::path::{Path, PathBuf};

const SPECTRUM: &str = "spectrum.ecsv";

/// The folder of the one observation in `folder`, which may be that of a run.
pub(crate) fn observation_folder(folder: &Path) -> Result<PathBuf> {
    let is_mock = |folder: &Path| folder.join(SPECTRUM).is_file();
    let below: Vec<PathBuf> = entries(folder).into_iter().filter(|path| is_mock(path)).collect();
    match &below[..] {
        _ if is_mock(folder) => Ok(folder.to_owned()),
        [only] => Ok(only.clone()),
        [] => Err(Error::in_file(
            folder,
            "holds no radio observation (no spectrum.ecsv); give a folder that `observe` or `run` wrote",
        )),
        several => {
            let names: Vec<String> = several.iter().map(|path| path.display().to_string()).collect();
            Err(Error::in_file(folder, format!("holds several observations; name one of {}", names.join(", "))))
        }
    }
}

/// A comparison replaces none of these.
pub(crate) fn files_of_mock(folder: &Path) -> Vec<PathBuf> {
    entries(folder).into_iter().filter(|path| path.is_file()).collect()
}

impl MockSpectrum {
    /// That of the mock in this `folder`.
    pub(crate) fn read(folder: &Path) -> Result<Self> {
        ObservationRecord::require_known_format(folder)?;
        let path = &folder.join(SPECTRUM);
        let point = |line: &str| {
            let mut numbers = line
                .split([' ', ','])
                .map(|cell| cell.parse::<f64>().ok().filter(|number| number.is_finite() && *number >= 0.0));
            Some((numbers.next()??, numbers.next()??))
        };
        let text = crate::base::text::read_text(path)?.0;
        let too_faint_from = text.lines().find_map(|line| line.strip_prefix("#   too_faint_from_hz: ")?.parse().ok());
        let rows = text
            .lines()
            .filter(|line| !line.starts_with('#') && !line.is_empty())
            .skip(1)
            .map(point)
            .collect::<Option<Vec<_>>>();
        rows.filter(|rows| rows.is_sorted_by(|a, b| a.0 < b.0))
            .map(|fluxes| Self { origin: path.clone(), fluxes, too_faint_from })
            .ok_or_else(|| Error::in_file(path, "is not a spectrum as we write it; observe again"))
    }
}
