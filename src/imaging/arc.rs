//! A circle or a straight line through points, and coordinates along and across it.

use glam::{DMat3, DVec2, DVec3};

/// A circle is believed only if its radius is this many times the points' scatter about it. A filled disc has 3.5.
const LEAST_RADIUS_IN_SCATTERS: f64 = 4.5;

#[derive(Clone, Copy, Debug)]
pub(super) struct CircularArc {
    /// Its point nearest to the middle of those it was fitted to.
    apex: DVec2,
    /// There, away from the circle's centre.
    outward: DVec2,
    /// One over the radius; 0 for a line.
    pub curvature: f64,
}

impl CircularArc {
    /// Through points with their weights, by the method of Taubin (1991, IEEE Trans. PAMI 13, 1115). Points that
    /// fill a patch rather than follow a curve get the line along that patch.
    pub(super) fn through(points: &[(DVec2, f64)]) -> Self {
        let total: f64 = points.iter().map(|(_, weight)| weight).sum();
        let middle = points.iter().map(|(at, weight)| at * weight).sum::<DVec2>() / total;
        let offsets = || points.iter().map(|(at, weight)| (at - middle, weight / total));
        let size = offsets().map(|(at, share)| share * at.length_squared()).sum::<f64>().sqrt();
        // On a circle or a line, these three numbers of each point obey one linear equation.
        let moments: DMat3 = offsets()
            .map(|(at, share)| {
                let terms = (at / size).extend(0.5 * ((at / size).length_squared() - 1.0));
                DMat3::from_cols(terms * terms.x, terms * terms.y, terms * terms.z) * share
            })
            .sum();
        let along = 0.5 * (2.0 * moments.x_axis.y).atan2(moments.x_axis.x - moments.y_axis.y);
        let line = Self { apex: middle, outward: DVec2::from_angle(along).perp(), curvature: 0.0 };

        let equation = least_eigenvector(moments);
        let equation = equation * equation.z.signum();
        let scatter = size * equation.dot(moments * equation).abs().sqrt();
        let outward = equation.truncate().try_normalize().unwrap_or(DVec2::Y);
        let apex = middle + outward * size * equation.z / (1.0 + equation.truncate().length());
        let curvature = equation.z / size;
        if curvature * scatter * LEAST_RADIUS_IN_SCATTERS < 1.0 { Self { apex, outward, curvature } } else { line }
    }

    /// How far a point lies along the arc from its apex, and outside it.
    pub(super) fn coordinates(&self, point: DVec2) -> DVec2 {
        let offset = point - self.apex;
        let local = DVec2::new(offset.perp_dot(self.outward), offset.dot(self.outward));
        if self.curvature == 0.0 {
            return local;
        }
        let from_centre = self.curvature * local + DVec2::Y;
        let outside = (2.0 * local.y + self.curvature * local.length_squared()) / (1.0 + from_centre.length());
        DVec2::new(from_centre.x.atan2(from_centre.y) / self.curvature, outside)
    }

    /// The reverse of [`coordinates`](Self::coordinates).
    pub(super) fn point(&self, along: f64, outside: f64) -> DVec2 {
        let turn = self.curvature * along;
        let chord = if turn == 0.0 { along } else { 2.0 * (0.5 * turn).sin() / self.curvature };
        let normal = |turn: f64| DVec2::from_angle(-turn).rotate(self.outward);
        self.apex - chord * normal(0.5 * turn).perp() + outside * normal(turn)
    }
}

/// Of a symmetric matrix whose eigenvalues are not negative, by repeated squaring.
fn least_eigenvector(matrix: DMat3) -> DVec3 {
    let trace = |matrix: DMat3| matrix.x_axis.x + matrix.y_axis.y + matrix.z_axis.z;
    let reversed = DMat3::IDENTITY * trace(matrix) - matrix;
    let power = (0..40).fold(reversed, |power, _| power * power / trace(power).powi(2));
    let columns = [power.x_axis, power.y_axis, power.z_axis];
    columns.into_iter().max_by(|a, b| a.length().total_cmp(&b.length())).unwrap_or_default().normalize()
}
