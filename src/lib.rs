//! From a galaxy-cluster merger to the radio image that a telescope would see.
//!
//! This is an independent implementation of the CRESCENDO model of Böss, Steinwandel, Dolag & Lesch (2023,
//! MNRAS 519, 548), called "the paper" throughout.
//!
//! - [`Pipeline`] builds a set-up, simulates it and observes it.
//! - [`Observation`] observes a [`Snapshot`]: ours, another code's, or [`GasArrays`]. It writes files, or gives a
//!   [`Mock`] with its [`Map`]s and [`Table`]s in memory.
//! - [`compare_table`] and [`compare_image`] lay a mock beside real data, and [`ImageOptions`] adds regions.
//! - [`fit_cluster`] finds the merger of a real cluster, from what is known of it.
//! - [`FitOptions`] finds the time, the view and the field at which runs are most like real images.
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

// What all stages stand on.
mod base;
mod physics;

// The stages: pipeline → setup → simulation → snapshot → observe → products, compare or fit.
mod atlas;
mod compare;
mod fit;
mod observe;
mod orbit;
mod pipeline;
mod products;
mod setup;
mod simulation;
mod snapshot;

// What observing works with: tools for maps, kinds of file, interferometers, and real data.
mod formats;
mod imaging;
mod interferometry;
mod observed;

// What drives them: the library's entry points, the known-answer tests, the command line and Python.
#[doc(hidden)]
pub mod cli;
mod commands;
#[doc(hidden)]
pub mod host;
mod validation;

pub use base::units;
pub use physics::{cosmic_rays, cosmology, emission};

pub use base::error::{Error, Result};
pub use commands::cluster::fit_cluster;
pub use commands::compare::{ImageOptions, compare_image, compare_table};
pub use commands::fit::FitOptions;
pub use commands::info::SnapshotInfo;
pub use commands::observation::{Observation, Snapshot};
pub use commands::options::Options;
pub use commands::run::{Run, RunSummary};
pub use compare::{ImageComparison, RegionComparison};
pub use fit::{ClusterFit, Estimate, FitSummary};
pub use formats::{Map, Table};
pub use observe::{ElectronSource, Fronts, MapKind, Mock, ObservationSummary, PitchAngle, Size, Weighting};
pub use observed::SpectrumComparison;
pub use pipeline::Pipeline;
pub use setup::{Flow, RiemannSolution};
pub use snapshot::GasArrays;
