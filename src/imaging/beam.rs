//! The restoring beam.

use glam::{DMat2, DVec2};
use std::f64::consts::{LN_2, PI};

/// An elliptical Gaussian: its full widths at half maximum, and the major axis's angle from north through east.
/// All are in radians.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Beam {
    pub major: f64,
    pub minor: f64,
    pub angle: f64,
}

impl Beam {
    pub(crate) fn solid_angle(&self) -> f64 {
        PI * self.major * self.minor / (4.0 * LN_2)
    }

    /// The major axis's direction on the map, where east is to the left.
    pub(crate) fn direction(&self) -> DVec2 {
        DVec2::new(-self.angle.sin(), self.angle.cos())
    }

    /// Of offsets to the west and the north.
    pub(crate) fn covariance(&self) -> DMat2 {
        let axes = DMat2::from_cols(self.major * self.direction(), self.minor * self.direction().perp());
        axes * axes.transpose() / (8.0 * LN_2)
    }

    /// The same beam where offsets to the west and the north are `axes` times what they were.
    pub(crate) fn transformed(&self, axes: DMat2) -> Self {
        // A turn alone leaves the widths exactly as they are, so that equal beams stay equal.
        if (axes * axes.transpose()).abs_diff_eq(DMat2::IDENTITY, 1e-4) {
            return Self { angle: DVec2::Y.angle_to(axes * self.direction()), ..*self };
        }
        Self::of_covariance(axes * self.covariance() * axes.transpose())
    }

    pub(crate) fn of_covariance(covariance: DMat2) -> Self {
        let [xx, xy, _, yy] = covariance.to_cols_array();
        let spread = (0.5 * (yy - xx)).hypot(xy);
        let [major, minor] = [spread, -spread].map(|spread| (8.0 * LN_2 * (0.5 * (xx + yy) + spread)).sqrt());
        Self { major, minor, angle: 0.5 * (-2.0 * xy).atan2(yy - xx) }
    }

    /// The squared distance from the centre, in full widths.
    pub(super) fn distance_squared(&self, offset: DVec2) -> f64 {
        (offset.dot(self.direction()) / self.major).powi(2) + (offset.perp_dot(self.direction()) / self.minor).powi(2)
    }

    /// One that all of `beams` can be smoothed to: the largest if it holds the others, or else a round one.
    pub(crate) fn common(beams: &[Self]) -> Option<Self> {
        let largest = *beams.iter().max_by(|a, b| a.major.total_cmp(&b.major).then(a.minor.total_cmp(&b.minor)))?;
        let directions = || (0..180).map(|degree| DVec2::from_angle(f64::from(degree).to_radians()));
        let holds = |beam: &Self| {
            directions()
                .all(|direction| largest.distance_squared(direction) <= beam.distance_squared(direction) * (1.0 + 1e-9))
        };
        Some(if beams.iter().all(holds) { largest } else { Self { minor: largest.major, angle: 0.0, ..largest } })
    }
}
