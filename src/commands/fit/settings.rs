//! The keys of a fit, which are also the flags of `fit`.

use crate::base::error::{Error, Result, require, require_within};
use crate::base::keys::{List, from_toml};
use crate::base::units::{GYR, MagneticField, Time};
use crate::commands::compare::{HEADER_FLAGS, ImageOptions};
use crate::fit::{Range, Strength};
use crate::imaging::{Declination, Inclination, PositionAngle, RightAscension};
use crate::observe::Takes::{One, Repeated, Several, Text};
use crate::observe::{FieldKind, Flag, FlagGroup, TABLE_COLUMNS, TABLE_ROWS, flag};
use serde::Deserialize;
use std::path::PathBuf;
use toml::Table;

const USUAL_FIELDS: Range = Range { low: 0.05, high: 30.0 };
const USUAL_ELECTRON_RATIOS: Range = Range { low: 1e-7, high: 1.0 };
const USUAL_FOSSILS: Range = Range { low: 1e-12, high: 0.1 };
/// A merger and its mirror image in the sky's plane look the same.
const USUAL_INCLINATIONS: Range = Range { low: 0.0, high: 90.0 };

pub(crate) const FIT_FLAGS: &[FlagGroup] = &[
    FlagGroup {
        heading: "Data",
        flags: &[
            flag("regions", Repeated, "REGION", "Where the relics are; elsewhere the images are upper limits"),
            flag("fluxes", Text, "TABLE", "A flux table of the first region, or else of the whole image"),
            TABLE_COLUMNS,
            TABLE_ROWS,
            flag("calibration_error", One, "SHARE", "The error of each flux scale [default: 0.1]"),
            flag("redshift", One, "Z", "The cluster's [default: the runs']"),
        ],
    },
    FlagGroup {
        heading: "Parameters (one value fixes each, and two bound it)",
        flags: &[
            flag("time", Several, "TIMES", "Such as 1.6Gyr,2Gyr [default: wherever a run has enough snapshots]"),
            flag("inclination", Several, "ANGLES", "Of the merger's axis to the sky's plane [default: 0,90]"),
            flag("position_angle", Several, "ANGLES", "Of its +x axis, from north through east"),
            flag("ra", Several, "ANGLES", "Of its centre"),
            flag("dec", Several, "ANGLES", "The same in declination"),
            flag("field", Several, "FIELDS", "At the relics [default: 0.05uG,30uG]"),
            flag("electron_ratio", Several, "NUMBERS", "K, the electrons' energy over the protons' [default: 1e-7,1]"),
            flag(
                "seed_electrons",
                Several,
                "NUMBERS",
                "In its place for a run with only fossils: their pressure [default: 1e-12,0.1]",
            ),
            flag(
                "field_model",
                Text,
                "NAME",
                "uniform, or scaled for the run's own times a factor [default: the better]",
            ),
        ],
    },
    HEADER_FLAGS,
];

/// How to fit runs to images. It starts with every parameter free.
///
/// ```no_run
/// use radiorelic::{FitOptions, Options};
///
/// let keys = FitOptions::new().set("regions", "relic.reg")?.set("inclination", "0,30")?;
/// let fit = keys.fit(&["output/family"], &["nvss.fits"], &Options::new("output/fit"))?;
/// println!("{} Gyr", fit.time_gyr.value);
/// # Ok::<(), radiorelic::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct FitOptions {
    /// Only the keys that were given.
    keys: Table,
    /// The same for those that `compare` has too.
    pub(super) images: ImageOptions,
}

impl FitOptions {
    /// No regions and no table, and all as the images' headers say.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets any key that is a flag of `radiorelic fit`, to a value written as on the command line. Each call adds to
    /// `regions`.
    pub fn set(mut self, key: &str, value: impl ToString) -> Result<Self> {
        let flag = Flag::find(key, &[FIT_FLAGS])?;
        if key == "regions" || HEADER_FLAGS.has(key) {
            self.images = self.images.set(key, value)?;
        } else {
            flag.enter(&value.to_string(), &mut self.keys);
            self.settings()?;
        }
        Ok(self)
    }

    pub(super) fn settings(&self) -> Result<FitSettings> {
        from_toml(self.keys.clone().into())
    }
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
enum FieldChoice {
    Uniform,
    Scaled,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(super) struct FitSettings {
    pub fluxes: Option<PathBuf>,
    pub table_columns: Option<String>,
    pub table_rows: Option<String>,
    calibration_error: Option<f64>,
    pub redshift: Option<f64>,
    time: List<Time>,
    inclination: List<Inclination>,
    position_angle: List<PositionAngle>,
    ra: List<RightAscension>,
    dec: List<Declination>,
    field: List<MagneticField>,
    electron_ratio: List<f64>,
    seed_electrons: List<f64>,
    field_model: Option<FieldChoice>,
}

/// The settings' ranges, in Gyr, degrees and µG.
#[derive(Clone, Copy)]
pub(super) struct Ranges {
    pub time: Range,
    pub inclination: Range,
    pub position_angle: Range,
    pub ra: Range,
    pub dec: Range,
    pub field: Range,
}

fn range(key: &str, values: impl Iterator<Item = f64>, usual: Range) -> Result<Range> {
    match values.collect::<Vec<_>>()[..] {
        [] => Ok(usual),
        [value] => Ok(Range::only(value)),
        [low, high] if low <= high => Ok(Range { low, high }),
        _ => Err(Error::setting(key, "takes one value, which fixes it, or its lowest and then its highest")),
    }
}

/// A range of angles may run through 360°.
fn turning(key: &str, angles: impl Iterator<Item = f64>) -> Result<Range> {
    let mut first = None;
    let unwound = angles.map(|angle| if angle < *first.get_or_insert(angle) { angle + 360.0 } else { angle });
    range(key, unwound, Range::ALL)
}

impl FitSettings {
    pub(super) fn ranges(&self) -> Result<Ranges> {
        self.field.iter().try_for_each(|field| field.require_within("field", "1 nG", "1000 uG"))?;
        Ok(Ranges {
            time: range("time", self.time.iter().map(|time| time.cgs() / GYR), Range::ALL)?,
            inclination: range("inclination", self.inclination.iter().map(|angle| angle.0), USUAL_INCLINATIONS)?,
            position_angle: turning("position_angle", self.position_angle.iter().map(|angle| angle.0))?,
            ra: turning("ra", self.ra.iter().map(|angle| angle.0))?,
            dec: range("dec", self.dec.iter().map(|angle| angle.0), Range::ALL)?,
            field: range("field", self.field.iter().map(|field| field.cgs() * 1e6), USUAL_FIELDS)?,
        })
    }

    /// For a run that has this `strength`.
    pub(super) fn strengths(&self, strength: Strength) -> Result<Range> {
        let (given, usual, idle) = match strength {
            Strength::ElectronRatio(_) => {
                (&self.electron_ratio, USUAL_ELECTRON_RATIOS, ("seed_electrons", &self.seed_electrons))
            }
            Strength::Fossils(_) => (&self.seed_electrons, USUAL_FOSSILS, ("electron_ratio", &self.electron_ratio)),
        };
        let key = strength.key();
        require(
            idle.1.is_empty(),
            idle.0,
            format!("is not fitted for these runs, whose brightness is set by `{key}`"),
        )?;
        given.iter().try_for_each(|value| require_within(key, *value, 1e-15, 1e3))?;
        range(key, given.iter().copied(), usual)
    }

    pub(super) fn calibration_error(&self) -> Result<f64> {
        let error = self.calibration_error.unwrap_or(0.1);
        require_within("calibration_error", error, 0.0, 1.0).map(|()| error)
    }

    /// Those that are to be tried with a run that has, or lacks, a field of its own.
    pub(super) fn field_kinds(&self, has_field: bool) -> Result<Vec<FieldKind>> {
        match self.field_model {
            None if has_field => Ok(vec![FieldKind::Uniform, FieldKind::Scaled]),
            None | Some(FieldChoice::Uniform) => Ok(vec![FieldKind::Uniform]),
            Some(FieldChoice::Scaled) => {
                require(has_field, "field_model", "cannot be scaled for a run without a field; choose uniform")?;
                Ok(vec![FieldKind::Scaled])
            }
        }
    }
}
