//! The keys of a fit, which are also the flags of `fit`.

use super::bounds::Bounds;
use super::normalisation::Normalisation;
use super::surrogate::FieldKind;
use crate::base::error::{Result, require};
use crate::base::keys::{KeyTable, List, Repeated, choice_values, keys};
use crate::base::units::{GYR, MagneticField, Time};
use crate::compare::HeaderOverrides;
use crate::imaging::{Declination, Inclination, PositionAngle, RightAscension};
use crate::observed::TableChoice;
use std::path::PathBuf;

choice_values!(FieldKind);

keys! {
    pub(crate) struct FitSettings: Default {
        #[heading = "Data"]
        /// Where the relics are: a DS9 or CRTF file, or a shape. There can be several. Elsewhere the images are upper
        /// limits.
        pub regions: Repeated,
        /// A table of the fluxes of the first region, or else of the whole image.
        pub fluxes: Option<PathBuf>,
        /// A cluster's file. Its masses, cores and Mach numbers count too, and its images and regions are used.
        pub cluster: Option<PathBuf>,
        /// The relative error of each image's flux scale, and of the table's.
        #[range(0.0, 1.0)]
        pub calibration_error: f64 = 0.1,
        /// The cluster's redshift.
        #[unset = "the runs'"]
        pub redshift: Option<f64>,

        #[heading = "Parameters (one value fixes each, and two bound it)"]
        /// The time on the run's clock, such as 1.6Gyr,2Gyr.
        #[unset = "wherever a run has enough snapshots"]
        time: List<Time>,
        /// The angle between the merger's axis and the sky's plane. A merger and its mirror image in that plane look the
        /// same.
        inclination: List<Inclination> = [0.0, 90.0].map(Inclination).into(),
        /// Where the merger's +x axis points, from north through east.
        position_angle: List<PositionAngle>,
        /// The right ascension of its centre.
        ra: List<RightAscension>,
        /// The declination of its centre.
        dec: List<Declination>,
        /// The field at the relics.
        #[range("1 nG", "1000 uG")]
        field: List<MagneticField> = [0.05, 30.0].map(MagneticField::of).into(),
        /// K, the electrons' energy over the protons'.
        #[range(1e-15, 1e3)]
        electron_ratio: List<f64> = [1e-7, 1.0].into(),
        /// In its place for a run with only fossils: their pressure over the thermal one.
        #[range(1e-15, 1e3)]
        seed_electrons: List<f64> = [1e-12, 0.1].into(),
        /// The rms of ln ρ ahead of the fronts, such as 0,0.6. It brightens weak shocks, and flattens their spectra.
        #[range(0.0, 1.0)]
        density_scatter: List<f64> = [0.0].into(),
        /// A uniform field, or the run's own times a factor.
        #[unset = "whichever fits better"]
        field_model: Option<FieldKind>,
    }
    includes { pub table: TableChoice, pub headers: HeaderOverrides, }
}

/// The keys' bounds, in Gyr, degrees and µG.
#[derive(Clone, Copy)]
pub(super) struct KeyBounds {
    pub time: Bounds,
    pub inclination: Bounds,
    pub position_angle: Bounds,
    pub ra: Bounds,
    pub dec: Bounds,
    pub field: Bounds,
    pub density_scatter: Bounds,
}

/// A key that is given as `none` has its default.
fn or_usual<'a, T>(given: &'a List<T>, usual: &'a List<T>) -> &'a List<T> {
    if given.is_empty() { usual } else { given }
}

impl FitSettings {
    /// Refuses any value that cannot be.
    pub(super) fn ranges(&self) -> Result<KeyBounds> {
        self.check_ranges()?;
        let usual = Self::default();
        Ok(KeyBounds {
            time: Bounds::of_key("time", &self.time, |time| time.cgs() / GYR)?,
            inclination: Bounds::of_key("inclination", or_usual(&self.inclination, &usual.inclination), |angle| {
                angle.0
            })?,
            position_angle: Bounds::of_cyclic_key("position_angle", &self.position_angle, |angle| angle.0)?,
            ra: Bounds::of_cyclic_key("ra", &self.ra, |angle| angle.0)?,
            dec: Bounds::of_key("dec", &self.dec, |angle| angle.0)?,
            field: Bounds::of_key("field", or_usual(&self.field, &usual.field), |field| field.cgs() * 1e6)?,
            density_scatter: Bounds::of_key(
                "density_scatter",
                or_usual(&self.density_scatter, &usual.density_scatter),
                |rms| *rms,
            )?,
        })
    }

    /// The bounds on the key that sets a run's brightness.
    pub(super) fn normalisation_range(&self, normalisation: Normalisation) -> Result<Bounds> {
        let usual = Self::default();
        let ratios = ("electron_ratio", &self.electron_ratio, &usual.electron_ratio);
        let fossils = ("seed_electrons", &self.seed_electrons, &usual.seed_electrons);
        let ((key, given, default), (idle_key, idle, idle_default)) = match normalisation {
            Normalisation::ElectronRatio(_) => (ratios, fossils),
            Normalisation::Fossils(_) => (fossils, ratios),
        };
        let problem = format!("is not fitted for these runs, whose brightness is set by `{key}`");
        require(or_usual(idle, idle_default) == idle_default, idle_key, problem)?;
        Bounds::of_key(key, or_usual(given, default), |value| *value)
    }

    /// Those that are to be tried with a run that has, or lacks, a field of its own.
    pub(super) fn field_kinds(&self, has_field: bool) -> Result<Vec<FieldKind>> {
        let problem = "cannot be scaled for a run without a field; choose uniform";
        require(has_field || self.field_model != Some(FieldKind::Scaled), "field_model", problem)?;
        Ok(match self.field_model {
            None if has_field => vec![FieldKind::Uniform, FieldKind::Scaled],
            chosen => vec![chosen.unwrap_or(FieldKind::Uniform)],
        })
    }

    /// The files that these keys may name.
    pub(crate) fn inputs(&self) -> impl Iterator<Item = PathBuf> {
        self.regions.iter().map(PathBuf::from).chain(self.fluxes.clone())
    }
}
