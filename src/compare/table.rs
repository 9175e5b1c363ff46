//! A mock's spectrum against a table of fluxes.

use super::Comparison;
use crate::base::error::{Error, Result};
use crate::base::log::Log;
use crate::base::numerals::rounded;
use crate::formats::Table;
use crate::imaging::flux_at;
use crate::observe::Mock;
use crate::observed::{FluxTable, Measurement, SpectrumComparison, TableChoice};
use crate::products::{self, NamedFigure};
use std::path::{Path, PathBuf};

pub(crate) struct MockSpectrum {
    /// Names it in messages.
    pub origin: PathBuf,
    /// In Hz and Jy, by rising frequency.
    pub fluxes: Vec<(f64, f64)>,
    /// The lowest frequency that the top of the momentum grid dims.
    pub too_faint_from: Option<f64>,
}

impl MockSpectrum {
    pub(crate) fn of(mock: &Mock) -> Self {
        let fluxes = mock.summary().spectrum().to_vec();
        Self { origin: "the mock's spectrum".into(), fluxes, too_faint_from: mock.measurements.too_faint_from }
    }
}

pub(crate) fn against_table(
    spectrum: &MockSpectrum,
    table: &Path,
    choice: &TableChoice,
    log: &Log,
) -> Result<Comparison<SpectrumComparison>> {
    let observed = FluxTable::load(table, choice)?;
    log.warn_all(&observed.warnings);
    let rows = || observed.measurements.iter();
    let mock_flux = |row: &Measurement| {
        flux_at(&spectrum.fluxes, row.frequency).ok_or_else(|| {
            let frequency = rounded(row.frequency / 1e9, 4);
            let problem = format!(
                "does not reach the table's {frequency} GHz; observe again, with {} as `compare`",
                table.display()
            );
            Error::in_file(&spectrum.origin, problem)
        })
    };
    let mock = rows().map(mock_flux).collect::<Result<Vec<_>>>()?;
    if let Some(limit) = spectrum.too_faint_from.filter(|limit| rows().any(|row| row.frequency >= *limit)) {
        let limit = rounded(limit / 1e9, 3);
        log.warn(format!(
            "from {limit} GHz up the mock is too faint, because its momentum grid ends too low; raise `p_max`"
        ));
    }
    let results = SpectrumComparison::new(&observed, &mock);
    let errors = rows().zip(&mock).map(|(row, mock)| row.error_towards(*mock).unwrap_or(f64::NAN));
    let table = Table::new("comparison")
        .column("frequency", "Hz", "observed frequency", rows().map(|row| row.frequency))
        .column("observed", "Jy", "the flux density or its upper limit", rows().map(|row| row.flux))
        .column("error", "Jy", "on the mock's side; NaN for an upper limit", errors)
        .column("mock", "Jy", "as it is, not scaled", mock.iter().copied());
    Ok(Comparison {
        label: observed.label.clone(),
        figures: vec![NamedFigure::new(
            "comparison",
            products::against_table(&results, &spectrum.fluxes, &[], &observed, &mock),
        )],
        maps: Vec::new(),
        tables: vec![table],
        results,
        warnings: log.warnings(),
    })
}
