//! What real telescopes and their users give us: images, tables of fluxes, and regions.

mod flux_table;
mod goodness;
mod image;
mod noise;
mod region;

pub(crate) use flux_table::{TableChoice, table_methods};
pub use goodness::SpectrumComparison;

pub(crate) use flux_table::{CompactSource, FluxTable, Measurement};
pub(crate) use image::{Cutout, ImageFile, ImageOverrides, ModelGrid, RadioImage, RegionInput, TotalIntensity};
pub(crate) use noise::{DETECTION, Noise};
pub(crate) use region::{Channel, Region, RegionGrid, RegionSet, RegionText, is_inline_region};
