//! The coordinate systems of regions, and how places and sizes in them come to lie on a map.

use super::planes::Channel;
use super::reading::Fault;
use super::shape::{Rim, Ring};
use crate::base::units::{ARCSEC, Angle, split_number};
use crate::imaging::{Frame, FrameKind, SkyGrid, parse_degrees, size_of_map};
use glam::{DAffine2, DMat2, DVec2};

/// In radians. A program's own way to count angles is pointed out where it turns a shape by more than this.
pub(super) const NOTABLE_TURN: f64 = 0.0175;

/// The map that regions are laid on. Each transform leads to its pixels, counted from its corner.
#[derive(Clone, Copy)]
pub(crate) struct RegionGrid {
    pub sky: SkyGrid,
    pub shape: [usize; 2],
    /// From the pixels of the file, where the first one's centre is at 1. `None` if it is unclear which file is meant.
    pub image: Option<DAffine2>,
    /// From those of the file that it was cut from.
    pub physical: Option<DAffine2>,
    /// From kpc to the west and the north of the mock's centre.
    pub kiloparsecs: DAffine2,
    /// The middle of the whole file, of which the map may be a part.
    pub file_middle: DVec2,
    pub channel: Channel,
}

impl RegionGrid {
    /// For a map that is a whole file, with its pixels `pixel_kpc` wide and the mock's centre in its middle.
    pub(crate) fn of_mock(sky: SkyGrid, shape: [usize; 2], pixel_kpc: f64, channel: Channel) -> Self {
        let image = Some(DAffine2::from_translation(DVec2::splat(-0.5)));
        let middle = 0.5 * size_of_map(shape);
        let kiloparsecs = DAffine2::from_mat2_translation(DMat2::IDENTITY / pixel_kpc, middle);
        Self { sky, shape, image, physical: image, kiloparsecs, file_middle: middle, channel }
    }

    /// Whether east is clockwise from north.
    pub(super) fn is_mirrored(&self) -> bool {
        self.sky.step.determinant() > 0.0
    }

    /// The way in pixels to the north of a `frame`, from a `pixel`.
    pub(super) fn north_at(&self, pixel: DVec2, frame: &Frame) -> Option<DVec2> {
        Some(self.sky.axes_at(self.sky.direction(pixel)?, frame)?.y_axis)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum System {
    Image,
    Physical,
    /// Our own.
    Kiloparsecs,
    Sky(Frame),
}

/// A point of the map, with the axes of a system there.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub pixel: DVec2,
    /// From the system's x and y, or from radians to its west and north, to pixels.
    pub axes: DMat2,
}

/// How far a shape extends.
#[derive(Clone, Copy)]
pub(super) enum ShapeSize {
    /// In the system's own unit.
    Own(f64),
    Pixels(f64),
    Radians(f64),
}

impl System {
    /// A frame by the name, in lower case, that DS9 or CASA has for it.
    pub(super) fn celestial(name: &str) -> Option<Self> {
        let kind = match name {
            "fk5" | "j2000" => FrameKind::Fk5(2000.0),
            "icrs" => FrameKind::Icrs,
            "fk4" | "b1950" => FrameKind::Fk4,
            "galactic" => FrameKind::Galactic,
            "ecliptic" => FrameKind::Ecliptic,
            _ => return None,
        };
        Some(Self::Sky(Frame::new(kind)))
    }

    /// On the sky, the coordinates are degrees.
    pub(super) fn place(self, coordinates: DVec2, grid: &RegionGrid) -> Result<Place, Fault> {
        let transform = match self {
            Self::Image => grid.image,
            Self::Physical => grid.physical,
            Self::Kiloparsecs => Some(grid.kiloparsecs),
            Self::Sky(frame) => {
                if coordinates.x.abs() > 360.0 || coordinates.y.abs() > 90.0 {
                    return Err(format!(
                        "({}, {}) is no place on the sky; if these are pixels, say so",
                        coordinates.x, coordinates.y
                    )
                    .into());
                }
                let direction = frame.direction(coordinates.map(f64::to_radians));
                let located = grid.sky.locate(direction).zip(grid.sky.axes_at(direction, &frame));
                let (pixel, axes) = located.ok_or(Fault::FAR_SIDE)?;
                return Ok(Place { pixel, axes });
            }
        };
        let transform = transform.ok_or("it is in pixels, and the images' grids differ; save it in sky coordinates")?;
        let pixel = transform.transform_point2(coordinates);
        if pixel.abs().max_element() > 1e12 {
            return Err(format!("({:e}, {:e}) is too far from the map", coordinates.x, coordinates.y).into());
        }
        Ok(Place { pixel, axes: transform.matrix2 })
    }

    /// In the unit of a place's axes.
    pub(super) fn size(self, extent: ShapeSize, place: &Place, grid: &RegionGrid) -> f64 {
        let pixels_per_unit = place.axes.determinant().abs().sqrt();
        match (extent, self) {
            (ShapeSize::Own(degrees), Self::Sky(_)) => degrees.to_radians(),
            (ShapeSize::Radians(size), Self::Sky(_)) | (ShapeSize::Own(size), _) => size,
            (ShapeSize::Radians(radians), _) => radians / grid.sky.pixel() / pixels_per_unit,
            (ShapeSize::Pixels(pixels), _) => pixels / pixels_per_unit,
        }
    }
}

impl Place {
    /// The angle from its second axis to a `way` in pixels.
    pub(super) fn angle_to(&self, way: DVec2) -> f64 {
        DVec2::Y.angle_to(self.axes.inverse() * way)
    }

    /// A filled shape around it, whose first axis is turned from the system's by `angle`, in radians.
    pub(super) fn filled(&self, rim: Rim, half_widths: DVec2, angle: f64) -> Result<Ring, Fault> {
        if half_widths.min_element() <= 0.0 {
            return Err(Fault::NO_SIZE);
        }
        let axes = self.axes * DMat2::from_angle(angle);
        Ok(Ring { centre: self.pixel, axes, rim, outer: half_widths, inner: DVec2::ZERO, sector: Ring::WHOLE })
    }

    /// The box between it and the opposite corner, turned about its middle by `angle`.
    pub(super) fn box_to(&self, far: &Self, angle: f64) -> Result<Ring, Fault> {
        let middle = Self { pixel: self.pixel.midpoint(far.pixel), axes: 0.5 * (self.axes + far.axes) };
        middle.filled(Rim::Box, (middle.axes.inverse() * (far.pixel - middle.pixel)).abs(), angle)
    }

    /// A shape with a hole.
    pub(super) fn hollow(&self, rim: Rim, inner: DVec2, outer: DVec2, angle: f64) -> Result<Ring, Fault> {
        match inner.cmple(outer).all() {
            true if inner == outer => Err(Fault::NO_SIZE),
            true => Ok(Ring { inner, ..self.filled(rim, outer, angle)? }),
            false => Err("the sizes of an annulus must grow from the inner to the outer".into()),
        }
    }
}

impl ShapeSize {
    pub(super) fn parse(text: &str) -> Result<Self, String> {
        let (value, unit) = split_number(text)
            .filter(|(value, _)| (0.0..1e12).contains(value))
            .ok_or_else(|| format!("`{text}` is not a size of 0 or more"))?;
        Ok(match unit.as_str() {
            "" => Self::Own(value),
            "i" | "p" | "pix" => Self::Pixels(value),
            "''" => Self::Radians(value * ARCSEC),
            _ => Self::Radians(radians(text)?),
        })
    }
}

pub(super) fn number(text: &str) -> Result<f64, String> {
    text.parse().ok().filter(|number: &f64| number.is_finite()).ok_or_else(|| format!("`{text}` is not a number"))
}

/// An angle, which is in degrees unless it has a unit.
pub(super) fn radians(text: &str) -> Result<f64, String> {
    match split_number(text).as_ref().map(|(value, unit)| (*value, unit.as_str())) {
        Some((degrees, "" | "d")) => Ok(degrees.to_radians()),
        Some((radians, "r")) => Ok(radians),
        _ => text.parse().map(Angle::cgs),
    }
}

/// A longitude and a latitude in degrees. Colons mean hours in a right ascension, and degrees in all else.
pub(super) fn sky_coordinates([longitude, latitude]: [&str; 2], frame: &Frame) -> Result<DVec2, String> {
    let degrees = |text: &str, colon_unit: f64| {
        let degrees = radians(text).ok().map(f64::to_degrees).or_else(|| parse_degrees(text, colon_unit));
        let degrees = text.parse().ok().or(degrees).filter(|degrees: &f64| degrees.is_finite());
        degrees.ok_or_else(|| format!("`{text}` is not a coordinate, such as 340.7 or 22:42:49.1"))
    };
    Ok(DVec2::new(degrees(longitude, if frame.is_equatorial() { 15.0 } else { 1.0 })?, degrees(latitude, 1.0)?))
}
