//! An atlas of binary mergers: their cores' tracks and their two fronts, for any mass, redshift and orbit in its range.
//!
//! A `survey` simulates one merger of a `shape`. Its shocks at each time are reduced to a `stage` with two `front`s. The
//! `table` holds those of all runs, and the `interpolation` gives the mergers between them.

mod front;
mod interpolation;
mod scale;
pub(crate) mod shape;
mod stage;
mod survey;
mod table;

pub(crate) use interpolation::{AGES, Atlas, InterpolatedMerger};
pub(crate) use scale::MergerScale;
pub(crate) use shape::MergerShape;
pub(crate) use stage::{MergerStage, StageErrors, weighted_sum};
pub(crate) use survey::{FrontPoint, Survey};
pub(crate) use table::AtlasEntry;

/// The number of mergers in the built-in table.
pub(crate) const RUNS: usize = 120;
