//! Fitted brightness: patches of a merger's fronts, each with a factor on its emission. Outside them nothing shines.
//!
//! A patch is a range of directions from the origin of the snapshot's coordinates, so that it takes in all the gas that
//! cools behind its front.

use crate::base::error::{Result, require};
use crate::base::keys::{Triple, keys};
use crate::base::math::smooth_step;
use crate::base::units::{KPC, Length};
use crate::imaging::Orientation;
use glam::{DVec2, DVec3};

/// In Hz. A patch's `index_change` leaves its flux at this observed frequency alone.
pub(crate) const PIVOT_FREQUENCY: f64 = 1.4e9;
/// A patch fades in and out between these shares of its own distance from the origin on the sky.
const INNER_EDGE: [f64; 2] = [0.45, 0.65];
const OUTER_EDGE: [f64; 2] = [1.3, 1.6];
/// It is left out beyond so many σ.
const REACH: f64 = 5.0;

keys! {
    pub(crate) struct Patch {
        /// Its middle, on a front.
        pub center: Triple<Length>,
        /// Its σ along that front on the sky.
        #[range("1 kpc", "1000 Gpc")]
        pub width: Length,
        /// Its σ along the line of sight.
        #[range("1 kpc", "1000 Gpc")]
        pub depth: Length,
        /// The factor on the emission in its middle, at 1.4 GHz.
        #[range(0.0, 1e30)]
        pub factor: f64,
        /// What is added to that emission's spectral index.
        #[range(-3.0, 3.0)]
        pub index_change: f64 = 0.0,
    }
}

/// A point as it is seen, in kpc and radians.
#[derive(Clone, Copy)]
struct Seen {
    direction: DVec2,
    distance: f64,
    elevation: f64,
}

impl Seen {
    fn new(point: DVec3) -> Self {
        let (direction, distance) = point.truncate().normalize_and_length();
        Self { direction, distance, elevation: point.z.atan2(distance) }
    }
}

#[derive(Clone, Copy)]
struct SeenPatch {
    middle: Seen,
    /// Its two σ, as angles at the origin.
    along: f64,
    deep: f64,
    /// That of the greatest angle on the sky which it reaches.
    least_cosine: f64,
    factor: f64,
    index_change: f64,
}

/// Points are in kpc along the view's axes.
#[derive(Clone)]
pub(crate) struct LitPatches(Vec<SeenPatch>);

impl LitPatches {
    pub(super) fn new(patches: &[Patch], orientation: &Orientation) -> Result<Self> {
        require(!patches.is_empty(), "fitted_patches", "is empty, so nothing would shine; remove the key")?;
        let seen = |(index, patch): (usize, &Patch)| {
            let centre = orientation.apply(patch.center.vector(Length::cgs)) / KPC;
            let middle = Seen::new(centre);
            let problem =
                "lies in line with the origin in this view, and so on no front's edge; keep the view of the fit";
            require(middle.distance > 0.05 * centre.length(), &format!("fitted_patches[{index}].center"), problem)?;
            let along = patch.width.cgs() / KPC / middle.distance;
            let least_cosine = (REACH * along).min(std::f64::consts::PI).cos();
            let deep = patch.depth.cgs() / KPC / centre.length();
            Ok(SeenPatch { middle, along, deep, least_cosine, factor: patch.factor, index_change: patch.index_change })
        };
        patches.iter().enumerate().map(seen).collect::<Result<_>>().map(Self)
    }

    pub(super) fn factor_at(&self, point: DVec3) -> f64 {
        let point = Seen::new(point);
        let near = self.0.iter().filter(|patch| patch.middle.direction.dot(point.direction) >= patch.least_cosine);
        let factor = |patch: &SeenPatch| {
            let along = patch.middle.direction.angle_to(point.direction) / patch.along;
            let deep = (point.elevation - patch.middle.elevation) / patch.deep;
            let outward = point.distance / patch.middle.distance;
            let within =
                smooth_step(INNER_EDGE[0], INNER_EDGE[1], outward) - smooth_step(OUTER_EDGE[0], OUTER_EDGE[1], outward);
            patch.factor * within * (-0.5 * (along * along + deep * deep)).exp()
        };
        near.map(factor).sum()
    }

    /// That of the patch which lies most nearly in the direction of the `point`.
    pub(super) fn index_change_at(&self, point: DVec3) -> f64 {
        let nearness = |patch: &&SeenPatch| patch.middle.direction.dot(point.truncate());
        self.0.iter().max_by(|a, b| nearness(a).total_cmp(&nearness(b))).map_or(0.0, |patch| patch.index_change)
    }
}
