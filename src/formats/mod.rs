//! The kinds of file that users get: FITS, ECSV, PNG, SVG and the report, and the folder that takes them.

mod ecsv;
mod figure;
mod fits;
mod folder;
mod report;

pub use ecsv::Table;
pub use figure::Rendered;
pub use fits::Map;

pub(crate) use figure::{
    Axis, ColourMap, Colours, Curve, Figure, Mark, Panel, Picture, Scale, ScaleBar, SkyAxes, Stretch, Style,
};
pub(crate) use fits::{Cards, FitsHeader, FitsReader, SpectralAxis};
pub(crate) use folder::{Destination, Existing, Folder, OutputFolder, REPORT, SUMMARY, write_whole};
pub(crate) use report::Report;
