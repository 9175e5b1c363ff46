//! The kinds of file that users get: FITS, ECSV, PNG and the report, and the folder that takes them.

mod ecsv;
mod figure;
mod fits;
mod folder;
mod report;

pub use ecsv::Table;
pub use fits::Map;

pub(crate) use figure::{Axis, Colours, Curve, Figure, Mark, Panel, Picture, Scale};
pub(crate) use fits::{FitsHeader, FitsReader, SpectralAxis};
pub(crate) use folder::{Existing, Folder, OutputFolder};
pub(crate) use report::Report;
