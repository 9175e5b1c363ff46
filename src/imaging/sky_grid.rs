//! Where a map lies on the sky, as FITS states it (Greisen & Calabretta 2002; Calabretta & Greisen 2002).

use super::frame::{Frame, compass};
use super::{Image, MOST_PIXELS, Projection, size_of_map};
use glam::{DMat2, DMat3, DVec2, DVec3};
use rayon::prelude::{IndexedParallelIterator, IntoParallelRefMutIterator, ParallelIterator};
use std::f64::consts::{FRAC_PI_2, PI};

/// Angles are in radians, and pixels count from the map's corner. Directions are those of [`Frame`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct SkyGrid {
    pub frame: Frame,
    pub projection: Projection,
    pub reference_pixel: DVec2,
    /// From an offset in pixels to one in the projection's plane: the `CD` matrix.
    pub step: DMat2,
    reference: DVec2,
    /// `LONPOLE` and `LATPOLE`, if they were given.
    pole: Option<DVec2>,
    /// From the projection's axes to the frame's.
    rotation: DMat3,
}

impl SkyGrid {
    /// `reference` is the longitude and the latitude of the `reference_pixel`.
    pub(crate) fn new(
        frame: Frame,
        projection: Projection,
        reference: DVec2,
        reference_pixel: DVec2,
        step: DMat2,
    ) -> Self {
        // At the north pole itself FITS has a default of its own, which turns a zenithal map by half.
        let is_turned = projection.is_zenithal() && reference.y >= FRAC_PI_2;
        let rotation = compass(reference) * DMat3::from_rotation_x(if is_turned { PI } else { 0.0 });
        Self { frame, projection, reference_pixel, step, reference, pole: None, rotation }
    }

    /// Our own kind: square pixels with north up and east to the left, about a right ascension and a declination.
    pub(crate) fn north_up(reference: DVec2, reference_pixel: DVec2, pixel: f64) -> Self {
        let step = DMat2::from_diagonal(DVec2::new(-pixel, pixel));
        Self::new(Frame::J2000, Projection::SIN, reference, reference_pixel, step)
    }

    /// With the frame's pole at this native longitude, and nearest to this native latitude. `None` if it cannot be.
    pub(crate) fn with_pole(self, pole: DVec2) -> Option<Self> {
        let north = if self.projection.is_zenithal() {
            DVec2::new(pole.x.sin(), -pole.x.cos())
        } else {
            // Equation 8 of Calabretta & Greisen, for a reference point on the native equator.
            let cosine = self.reference.y.sin() / pole.x.cos();
            let latitude = match pole.x.cos().abs() < 1e-12 && self.reference.y == 0.0 {
                true => pole.y,
                false => (cosine > -1e-12 && cosine < 1.0 + 1e-12).then(|| cosine.min(1.0).acos().copysign(pole.y))?,
            };
            DVec2::new(latitude.cos() * pole.x.sin(), latitude.sin()).try_normalize().unwrap_or(DVec2::Y)
        };
        let rotation = compass(self.reference) * DMat3::from_rotation_x(north.angle_to(DVec2::Y));
        Some(Self { pole: Some(pole), rotation, ..self })
    }

    pub(crate) fn reference(&self) -> DVec2 {
        self.reference
    }

    pub(crate) fn pole(&self) -> Option<DVec2> {
        self.pole
    }

    /// The same for a map whose corner lies at `corner` of this one.
    pub(crate) fn shifted(self, corner: DVec2) -> Self {
        Self { reference_pixel: self.reference_pixel - corner, ..self }
    }

    /// The side of a square as large as a pixel at the reference point.
    pub(crate) fn pixel(&self) -> f64 {
        self.step.determinant().abs().sqrt()
    }

    /// Where a direction falls; `None` on the far side of the sky.
    pub(crate) fn locate(&self, direction: DVec3) -> Option<DVec2> {
        let point = self.projection.to_plane(self.rotation.transpose() * self.frame.enter(direction))?;
        Some(self.reference_pixel + self.step.inverse() * point)
    }

    /// Whether a direction falls on a map of this `shape`.
    pub(crate) fn holds(&self, direction: DVec3, shape: [usize; 2]) -> bool {
        let size = size_of_map(shape);
        self.locate(direction).is_some_and(|at| at.cmpge(DVec2::ZERO).all() && at.cmple(size).all())
    }

    /// The direction of a place; `None` off the sky.
    pub(crate) fn direction(&self, pixel: DVec2) -> Option<DVec3> {
        let vector = self.projection.to_sphere(self.step * (pixel - self.reference_pixel))?;
        Some(self.frame.leave(self.rotation * vector))
    }

    /// Takes a small offset from a `direction`, in radians to the west and the north of `frame`, to one in pixels.
    pub(crate) fn axes_at(&self, direction: DVec3, frame: &Frame) -> Option<DMat2> {
        const SMALL: f64 = 1e-4;
        let compass = compass(frame.angles(direction));
        let moved = |offset: DVec3| self.locate(frame.leave((compass.x_axis + SMALL * offset).normalize()));
        let slope = |way: DVec3| Some((moved(way)? - moved(-way)?) / (2.0 * SMALL));
        Some(DMat2::from_cols(slope(-compass.y_axis)?, slope(compass.z_axis)?))
    }

    /// The part of this grid, with its shape, that covers a map of `shape` on the `other` and a `margin` in radians
    /// around it. `None` if it would be too large.
    pub(crate) fn covering(&self, other: &Self, shape: [usize; 2], margin: f64) -> Option<(Self, [usize; 2])> {
        const STEPS: u32 = 8;
        let pixel = self.pixel();
        let size = size_of_map(shape);
        let mut low = DVec2::INFINITY;
        let mut high = DVec2::NEG_INFINITY;
        for node in (0..=STEPS).flat_map(|row| (0..=STEPS).map(move |column| glam::UVec2::new(column, row))) {
            let place = self.locate(other.direction(size * node.as_dvec2() / f64::from(STEPS))?)?;
            low = low.min(place);
            high = high.max(place);
        }
        let corner = (low - margin / pixel - 0.5).floor();
        let size = (high + margin / pixel + 0.5).ceil() - corner;
        (size.max_element() <= MOST_PIXELS as f64)
            .then(|| (self.shifted(corner), size.to_array().map(|side| side as usize)))
    }

    /// A brightness on this grid as a map of `shape` on another shows it. Pixels that it does not reach are blank.
    pub(crate) fn regrid(&self, image: &Image, onto: &Self, shape: [usize; 2]) -> Image {
        let layout = Image { columns: shape[0], rows: shape[1], values: Vec::new() };
        let mut regridded = Image::zeros(shape);
        regridded.values.par_iter_mut().enumerate().for_each(|(index, value)| {
            let place = onto.direction(layout.centre_of(index)).and_then(|direction| self.locate(direction));
            *value = place.map_or(f64::NAN, |place| image.interpolated(place));
        });
        regridded
    }
}

#[cfg(test)]
mod tests {
    use super::{Frame, Projection, SkyGrid};
    use crate::base::math::generator;
    use crate::base::units::ARCSEC;
    use crate::imaging::FrameKind;
    use glam::{DMat2, DVec2};
    use rand::RngExt;
    use std::f64::consts::{FRAC_PI_2, TAU};

    #[test]
    fn any_pixel_of_any_grid_is_found_again_from_its_direction() {
        let mut random = generator(3, 0);
        let kinds = [FrameKind::Icrs, FrameKind::Fk5(1975.0), FrameKind::Fk4, FrameKind::Galactic, FrameKind::Ecliptic];
        for projection in Projection::ALL.into_iter().chain([Projection::Sin(DVec2::new(0.2, 1.4))]) {
            for (kind, latitude) in kinds.into_iter().zip([FRAC_PI_2, -FRAC_PI_2, 0.0, 0.9, -0.3]) {
                let step = DMat2::from_scale_angle(DVec2::new(-3.0, 4.0) * ARCSEC, random.random_range(0.0..TAU));
                let reference = DVec2::new(random.random_range(0.0..TAU), latitude);
                let grid = SkyGrid::new(Frame::new(kind), projection, reference, DVec2::new(10.0, -30.0), step);
                let pixel = DVec2::new(random.random_range(-2e3..2e3), random.random_range(-2e3..2e3));
                let found = grid.locate(grid.direction(pixel).unwrap()).unwrap();
                assert!(found.distance(pixel) < 1e-3, "{projection:?} in {kind:?}: {found} for {pixel}");
            }
        }
    }
}
