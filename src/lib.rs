//! From a galaxy-cluster merger to the radio image that a telescope would see.
//!
//! This is an independent implementation of the CRESCENDO model of Böss, Steinwandel, Dolag & Lesch (2023,
//! MNRAS 519, 548), called "the paper" throughout.
//!
//! - [`Pipeline`] builds a set-up, simulates it and observes it.
//! - [`Observation`] observes a [`Snapshot`]: ours, another code's, or [`GasArrays`]. It writes files, or gives a
//!   [`Mock`] with its [`Map`]s and [`Table`]s in memory.
//! - [`compare_table`] and [`compare_image`] lay a mock beside real data.
//! - [`cosmic_rays`] and [`emission`] evolve a single spectrum and find its emission, with no simulation.
//!
//! ```
//! use radiorelic::cosmic_rays::{Grid, Spectrum, loss_coefficient};
//! use radiorelic::{emission::synchrotron_power, units::MYR};
//!
//! let mut electrons = Spectrum::power_law(&Grid::new(0.1, 1e6, 16)?, 4.2, 1.0)?;
//! let fresh = synchrotron_power(&electrons, 3e-6, &[1.4e9])?;
//! electrons.cool(loss_coefficient(3e-6, 0.2) * 100.0 * MYR)?;
//! assert!(synchrotron_power(&electrons, 3e-6, &[1.4e9])?[0] < 0.5 * fresh[0]);
//! # Ok::<(), radiorelic::Error>(())
//! ```

#![warn(missing_docs)]

// Foundations.
pub mod cosmology;
mod error;
mod log;
mod math;
mod memory;
mod numerals;
mod particles;
mod ranks;
mod settings;
mod text;
pub mod units;

// The physics of a step.
pub mod cosmic_rays;
mod gravity;
mod shocks;
mod sph;
mod tree;

// The flow: setup → simulation → snapshot → observe → products.
pub mod emission;
mod formats;
mod imaging;
mod observe;
mod observed;
mod products;
mod setup;
mod simulation;
mod snapshot;

// The commands, which drive it.
#[doc(hidden)]
pub mod cli;
mod compare;
#[doc(hidden)]
pub mod host;
mod info;
mod observation;
mod options;
mod pipeline;
mod run;
mod validate;

pub use compare::{ImageComparison, compare_image, compare_table};
pub use error::{Error, Result};
pub use formats::{Map, Table};
pub use info::SnapshotInfo;
pub use observation::{Observation, Snapshot};
pub use observe::{ElectronSource, MapKind, Mock, ObservationSummary, PitchAngle, Size, Weighting};
pub use observed::SpectrumComparison;
pub use options::Options;
pub use pipeline::Pipeline;
pub use run::{Run, RunSummary};
pub use setup::{Flow, RiemannSolution};
pub use snapshot::GasArrays;
