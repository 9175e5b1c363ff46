//! The equations. Nothing here knows of settings or of files.

pub(crate) mod anisotropy;
pub(crate) mod background;
pub mod cosmic_rays;
pub mod cosmology;
pub mod emission;
pub(crate) mod fronts;
pub(crate) mod gravity;
pub(crate) mod haloes;
pub(crate) mod particles;
pub(crate) mod scatter;
pub(crate) mod shocks;
pub(crate) mod sph;
pub(crate) mod tree;
pub(crate) mod turbulence;
