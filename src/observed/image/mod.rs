//! A radio image from a real telescope.

mod axes;
mod beam;
mod celestial;
mod cutout;
mod file;
mod kind;
mod matching;
mod obit;
mod pixels;
mod plane;
mod unit;

pub(crate) use cutout::Cutout;
pub(crate) use file::{ImageFile, RegionInput};
pub(crate) use matching::ModelGrid;

use super::Noise;
use crate::imaging::{Beam, Image, Projection, SkyGrid};
use glam::{DMat2, DVec2, DVec3};
use std::io::Read;
use std::path::Path;

#[derive(Clone)]
pub(crate) struct RadioImage {
    /// Its file's name.
    pub label: String,
    /// Stokes I in Jy/beam; NaN where there are no data.
    pub image: Image,
    pub grid: SkyGrid,
    /// The direction of its middle.
    pub middle: DVec3,
    /// As the header states it, with its angle from the north of the grid's frame. See [`beam_axes`].
    pub beam: Beam,
    pub pixels_per_beam: f64,
    pub frequency: f64,
    pub noise: Noise,
    /// The guesses that were needed to read it.
    pub assumed: Vec<String>,
}

/// What the user says in place of the header, in radians, Hz and Jy/beam.
#[derive(Clone, Debug, Default)]
pub(crate) struct ImageOverrides {
    pub beam: Option<Beam>,
    /// Of a cube, it chooses the plane.
    pub frequency: Option<f64>,
    pub stokes: Option<TotalIntensity>,
    pub unit: Option<String>,
    pub noise: Option<f64>,
}

/// Which plane along the Stokes axis holds I.
#[derive(Clone, Copy, Debug)]
pub(crate) enum TotalIntensity {
    /// The one that the header calls so, or else the first.
    Any,
    /// Counted from 0.
    Plane(usize),
}

impl RadioImage {
    /// Whether a file is FITS, by its first bytes or its name.
    pub(crate) fn is_at(path: &Path) -> bool {
        let mut start = [0; 9];
        let is_read = std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok();
        let name = path.to_string_lossy().to_lowercase();
        let name = name.trim_end_matches(".gz").trim_end_matches(".fz");
        (is_read && &start == b"SIMPLE  =") || [".fits", ".fit", ".fts"].iter().any(|ending| name.ends_with(ending))
    }
}

/// From the beam's own west and north, in radians, to pixels. An interferometer's beam is the same all over the plane
/// of its SIN projection, and so follows the pixels' axes; any other is the same on the sky.
fn beam_axes(grid: &SkyGrid, at: DVec3) -> Option<DMat2> {
    match grid.projection {
        Projection::Sin(_) => Some(grid.step.inverse() * DMat2::from_diagonal(DVec2::new(-1.0, 1.0))),
        _ => grid.axes_at(at, &grid.frame),
    }
}
