//! What real telescopes and their users give us: images, tables of fluxes, and regions.

mod flux_table;
mod goodness;
mod image;
mod noise;
mod region;

pub(crate) use flux_table::{TableChoice, table_methods};
pub use goodness::SpectrumComparison;

pub(crate) use flux_table::{FluxTable, Measurement};
pub(crate) use image::{ImageFile, ImageOverrides, Overlay, Part, Placement, RadioImage, TotalIntensity};
pub(crate) use noise::{DETECTION, Noise};
pub(crate) use region::{Channel, Drawing, Region, RegionGrid, RegionText, is_inline_region};
