//! Celestial frames, through the IAU's SOFA routines. A direction is a unit vector in FK5 at the equinox J2000.

use glam::{DMat3, DVec2, DVec3};
use sofars::{cal, coords, pnp, star};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum FrameKind {
    Icrs,
    /// At this Julian equinox.
    Fk5(f64),
    /// At the equinox and epoch B1950.
    Fk4,
    Galactic,
    /// The mean ecliptic and equinox of J2000.
    Ecliptic,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Frame {
    pub kind: FrameKind,
    /// FK4 has none: its places include a part of the aberration.
    to_j2000: Option<DMat3>,
}

/// Of a longitude and a latitude in radians.
pub(super) fn unit_vector(angles: DVec2) -> DVec3 {
    (DVec2::from_angle(angles.x) * angles.y.cos()).extend(angles.y.sin())
}

/// The reverse, with the longitude from 0 to 2π.
fn angles_of(vector: DVec3) -> DVec2 {
    DVec2::new(vector.y.atan2(vector.x).rem_euclid(std::f64::consts::TAU), vector.z.atan2(vector.truncate().length()))
}

/// The columns point at a place, east of it and north of it.
pub(super) fn compass(angles: DVec2) -> DMat3 {
    let east = DVec2::from_angle(angles.x).perp().extend(0.0);
    DMat3::from_cols(unit_vector(angles), east, unit_vector(angles).cross(east))
}

impl Frame {
    /// That of our own maps.
    pub(crate) const J2000: Self = Self { kind: FrameKind::Fk5(2000.0), to_j2000: Some(DMat3::IDENTITY) };

    pub(crate) fn new(kind: FrameKind) -> Self {
        // SOFA lists rows, so this reads each of its matrices as the reverse rotation.
        let reversed = |rows: [[f64; 3]; 3]| DMat3::from_cols_array_2d(&rows);
        let from_icrs = reversed(star::fk5hip().0);
        let at_equinox = |matrix: fn(f64, f64) -> [[f64; 3]; 3], year: f64| {
            let (day, fraction) = cal::epj2jd(year);
            reversed(matrix(day, fraction))
        };
        let galactic_axis = |axis: DVec3| {
            let angles = angles_of(axis);
            unit_vector(coords::g2icrs(angles.x, angles.y).into())
        };
        let to_j2000 = match kind {
            FrameKind::Icrs => Some(from_icrs),
            FrameKind::Fk5(2000.0) => Some(DMat3::IDENTITY),
            FrameKind::Fk5(equinox) => Some(at_equinox(pnp::pmat76, equinox)),
            FrameKind::Fk4 => None,
            FrameKind::Galactic => {
                let [x, y, z] = DVec3::AXES.map(galactic_axis);
                Some(from_icrs * DMat3::from_cols(x, y, z))
            }
            FrameKind::Ecliptic => Some(from_icrs * at_equinox(coords::ecm06, 2000.0)),
        };
        Self { kind, to_j2000 }
    }

    /// Whether its longitude is a right ascension.
    pub(crate) fn is_equatorial(&self) -> bool {
        !matches!(self.kind, FrameKind::Galactic | FrameKind::Ecliptic)
    }

    /// Of a longitude and a latitude in this frame, in radians.
    pub(crate) fn direction(&self, angles: DVec2) -> DVec3 {
        self.leave(unit_vector(angles))
    }

    /// The longitude and the latitude of a direction, in radians.
    pub(crate) fn angles(&self, direction: DVec3) -> DVec2 {
        angles_of(self.enter(direction))
    }

    /// From a unit vector in this frame to a direction.
    pub(super) fn leave(&self, vector: DVec3) -> DVec3 {
        match self.to_j2000 {
            Some(rotation) => rotation * vector,
            None => unit_vector(star::fk45z(angles_of(vector).x, angles_of(vector).y, 1950.0).into()),
        }
    }

    /// The reverse.
    pub(super) fn enter(&self, direction: DVec3) -> DVec3 {
        match self.to_j2000 {
            Some(rotation) => rotation.transpose() * direction,
            None => {
                let (ra, dec, ..) = star::fk54z(angles_of(direction).x, angles_of(direction).y, 1950.0);
                unit_vector(DVec2::new(ra, dec))
            }
        }
    }
}
