//! Observing a snapshot, in stages. Each is a value in memory, made from those before it:
//!
//! | Stage | Value | What it knows |
//! |---|---|---|
//! | `settings` | [`ObservationSettings`] | What the user asked for |
//! | `plan` | [`Plan`], `EmissionModel` | The same, checked and in cgs; and what it takes from one snapshot |
//! | `particles` | `Particles` | One chunk of the gas, and where it falls on the map |
//! | `emission` | `Emitters` | That chunk's fields and fluxes |
//! | `sky` | [`Sky`] | The sum of all chunks, before any telescope |
//! | `telescope` | `RadioMaps` | The radio sky with beams and noise |
//! | `interferometer` | `Interferometer` | The same through real arrays: visibilities, and their images |
//! | `measurements` | `Measurements` | Indices, spectra, profiles and the summary |
//!
//! A [`Mock`] holds the results. Nothing here writes a file: `products` does.

mod centre;
mod emission;
mod front_layers;
mod gas_maps;
mod halo;
mod interferometer;
mod measurements;
mod mock;
mod packing;
mod particles;
mod patches;
mod plan;
mod series;
mod settings;
mod sky;
mod source;
mod telescope;

pub use measurements::ObservationSummary;
pub use mock::Mock;
pub use packing::PackedSource;
pub use settings::{ElectronSource, Fronts, MapKind, PitchAngle, Size, Weighting};

pub(crate) use emission::{Emission, EmitterSet, Emitters};
pub(crate) use front_layers::{BehindFront, FrontLayers};
pub(crate) use interferometer::{ArrayBand, RestoredIndices};
pub(crate) use measurements::{BrightnessProfile, RegionFluxes, TracerHistory};
pub(crate) use particles::Particles;
pub(crate) use patches::{PIVOT_FREQUENCY, Patch};
pub(crate) use plan::{Band, EmissionModel, GivenGrid, ListPlace, Plan, ScatterModel};
pub(crate) use series::{Series, WIDEST_GAP, choose};
pub(crate) use settings::{
    ArraySettings, AxesKind, Direction, ObservationSettings, When, array_methods, observation_methods,
};
pub(crate) use sky::{GasMap, Histogram, PhotonSky, Sky};
pub(crate) use source::{Source, snapshots_in};
pub(crate) use telescope::BandMaps;

#[cfg(test)]
mod tests;
