//! A table of fluxes, of the first region or else of the first image.

use super::{DataSet, ImageSet};
use crate::base::error::{Result, require};
use crate::base::log::Log;
use crate::fit::gaussian::{Datum, Gaussian, GaussianBuilder};
use crate::fit::lattice::Lattice;
use crate::fit::parameters::Parameters;
use crate::fit::settings::FitSettings;
use crate::fit::surrogate::Surrogate;
use crate::formats::Curve;
use crate::observed::FluxTable;
use crate::products::table_curves;

/// A table's rows scatter about any model's spectrum by this share.
const SCATTER: f64 = 0.05;
/// An upper limit is taken as one of 3σ.
const LIMIT_ERROR: f64 = 1.0 / 3.0;

struct SpectrumSet {
    table: FluxTable,
    /// The share of each place on the sky that counts for the table.
    aperture: Lattice,
    calibration_error: f64,
}

/// `None` unless the settings name a table.
pub(super) fn read(settings: &FitSettings, images: &ImageSet, log: &Log) -> Result<Option<Box<dyn DataSet>>> {
    let Some(path) = &settings.fluxes else {
        let problem = "is needed along with `table_columns` or `table_rows`";
        return require(settings.table.is_empty(), "fluxes", problem).map(|()| None);
    };
    let table = FluxTable::load(path, &settings.table)?;
    log.warn_all(&table.warnings);
    let aperture = images.aperture().clone();
    Ok(Some(Box::new(SpectrumSet { table, aperture, calibration_error: settings.calibration_error })))
}

impl DataSet for SpectrumSet {
    fn predict(&self, surrogate: &Surrogate, parameters: &Parameters) -> Vec<f64> {
        surrogate.spectrum(parameters, &self.aperture, &self.frequencies())
    }

    /// Its one nuisance mode is the error of its flux scale.
    fn errors(&self, model: Option<&[f64]>, _error_scale: f64) -> Gaussian {
        let mut builder = GaussianBuilder::new();
        for (index, row) in self.table.measurements.iter().enumerate() {
            let modelled = model.map_or(0.0, |model| model[index]);
            let error = row.error_towards(modelled).unwrap_or(LIMIT_ERROR * row.flux).hypot(SCATTER * row.flux);
            let is_limit = row.error.is_none();
            builder.push(Datum { value: row.flux, weight: 1.0 / error.max(f64::MIN_POSITIVE), is_limit });
            if !is_limit {
                builder.vary((), self.calibration_error * row.flux);
            }
        }
        builder.finish()
    }

    fn frequencies(&self) -> Vec<f64> {
        self.table.measurements.iter().map(|row| row.frequency).collect()
    }

    fn spectrum_curves(&self) -> Vec<Curve> {
        let errors = self.table.measurements.iter().filter_map(|row| row.error_towards(0.0));
        table_curves(&self.table, errors, &self.table.label).into()
    }
}
