//! From an observed relic back to its merger.
//!
//! The [`Data`] are images and fluxes, averaged into cells. A [`Merger`] is a run's emission at any time, from any side
//! and in any field. `search` finds where they agree, by a [`likelihood`] that allows for the ways in which a simulated
//! relic differs from a real one, and `sampler` finds how far each parameter can then move.
//!
//! Lengths are in kpc, times in Gyr, fields in µG and angles in degrees. Places on the sky count to the west and the north.

mod data;
mod lattice;
mod likelihood;
mod merger;
mod pace;
mod parameters;
mod placing;
mod sampler;
mod search;

pub(crate) use data::{Cells, Data, MARGIN};
pub(crate) use merger::Merger;
pub(crate) use parameters::{Bounds, Parameters, Range, Strength};
pub(crate) use sampler::sample;
pub(crate) use search::{Solution, solve};
