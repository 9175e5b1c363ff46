//! What every other layer stands on. It knows no astrophysics beyond its units.

pub(crate) mod error;
pub(crate) mod flags;
pub(crate) mod keys;
pub(crate) mod log;
pub(crate) mod math;
pub(crate) mod memory;
pub(crate) mod named_arrays;
pub(crate) mod numerals;
pub(crate) mod ranks;
pub(crate) mod text;
pub mod units;
