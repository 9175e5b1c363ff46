//! The plane of the sky at a cluster. Its places are kpc to the west and to the north.

use crate::base::units::KPC;
use crate::imaging::{Frame, SkyGrid};
use glam::{DVec2, DVec3};

#[derive(Clone, Copy)]
pub(super) struct SkyPlane {
    /// The direction from which regions in kpc count.
    pub origin: DVec3,
    /// The angular diameter distance in cm.
    pub distance: f64,
    grid: SkyGrid,
}

impl SkyPlane {
    pub(super) fn new(origin: DVec3, distance: f64) -> Self {
        Self { origin, distance, grid: SkyGrid::north_up(Frame::J2000.angles(origin), DVec2::ZERO, KPC / distance) }
    }

    /// The plane that touches the sky at another `middle`, with the same `origin` for regions.
    pub(super) fn moved_to(self, middle: DVec3) -> Self {
        Self { origin: self.origin, ..Self::new(middle, self.distance) }
    }

    /// The direction of the place 0.
    pub(super) fn middle(&self) -> DVec3 {
        self.direction(DVec2::ZERO)
    }

    pub(super) fn place(&self, direction: DVec3) -> Option<DVec2> {
        self.grid.locate(direction)
    }

    pub(super) fn direction(&self, place: DVec2) -> DVec3 {
        self.grid.direction(place).unwrap_or(DVec3::NAN)
    }

    /// The right ascension and the declination of a place, in degrees. The first is within 180° of the middle's.
    pub(super) fn angles(&self, place: DVec2) -> DVec2 {
        let middle = self.grid.reference().map(f64::to_degrees);
        let angles = Frame::J2000.angles(self.direction(place)).map(f64::to_degrees);
        angles.with_x(middle.x + (angles.x - middle.x + 180.0).rem_euclid(360.0) - 180.0)
    }
}
