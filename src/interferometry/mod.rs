//! A real interferometer: its antennas and tracks, the visibilities of a map, their file, and the images made from them.

mod arrays;
pub(crate) mod cfg;
mod clean;
mod gridder;
mod imager;
mod layout;
mod sources;
mod tracks;
mod transform;
mod uvfits;
mod visibilities;
mod weighting;

pub(crate) use arrays::{KNOWN_ARRAYS, KnownArray, Receiver, primary_beam_factor};
pub(crate) use clean::{Clean, Deconvolved, rms_of};
pub(crate) use gridder::{Gridder, MapGrid, phasor};
pub(crate) use imager::{Imager, Sampling};
pub(crate) use layout::{Layout, sky_axes};
pub(crate) use sources::{Confusion, PointSource, USUAL_INDEX, add_points};
pub(crate) use tracks::{Schedule, Tracks};
pub(crate) use uvfits::{Outline, Recording, Uvfits};
pub(crate) use visibilities::{Channel, Intensity, MOST_VISIBILITIES, Setup, StokesParameter, Variance};
pub(crate) use weighting::Weighting;
