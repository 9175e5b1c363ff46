//! Shock fronts rebuilt below the resolution, and the emission behind them.
//!
//! Each particle near a front gives a [`FrontSample`]: a point of the front and its normal. A [`FrontSurface`] is fitted
//! through those, as overlapping [`SurfacePatch`]es. A particle's flux is shared among the patches near it, and among the
//! [`Layers`] behind them by its electrons' ages.

mod lattice;
mod layers;
mod neighbours;
mod node;
mod patch;
mod sample;
mod surface;

pub(crate) use lattice::{SurfacePoint, Tile};
pub(crate) use layers::{Layers, STEADY_DEPTH};
pub(crate) use neighbours::Neighbours;
pub(crate) use patch::SurfacePatch;
pub(crate) use sample::{FrontSample, REACCELERATED_DEPTH};
pub(crate) use surface::{FrontSurface, SurfaceCache};

use crate::base::math::smooth_step;
use glam::DVec3;

/// The weight at a squared distance, in units of the radius at which it ends.
fn taper(square: f64) -> f64 {
    (1.0 - square).max(0.0).powi(3)
}

/// 1 for two normals of one front, and 0 from about 70° between them.
fn agreement(first: DVec3, second: DVec3) -> f64 {
    smooth_step(0.3, 0.8, first.dot(second))
}

/// 1 for two Mach numbers of one front, and 0 if they differ by a factor of 2. One that is not known, and 0, suits any.
/// Strong shocks are all alike, since their Mach number follows the temperature of whatever gas lies ahead.
fn likeness(first: f64, second: f64) -> f64 {
    const STRONG: f64 = 6.0;
    let (lower, higher) = (first.min(second).min(STRONG), first.max(second).min(STRONG));
    if lower == 0.0 { 1.0 } else { smooth_step(0.5, 0.75, lower / higher) }
}

/// 1 for a point on a front, and 0 for one that lies well over `tolerance` off it.
fn closeness(distance: f64, tolerance: f64) -> f64 {
    1.0 - smooth_step(0.5 * tolerance, 1.3 * tolerance, distance.abs())
}

#[cfg(test)]
mod tests;
