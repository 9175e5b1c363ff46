//! Where an array's antennas stand.

use glam::{DMat3, DVec3};

/// SOFA's number for the ellipsoid WGS84.
const WGS84: i32 = 1;

#[derive(Clone, Debug)]
pub(crate) struct Antenna {
    pub name: String,
    /// From the Earth's centre, in metres, with x towards longitude 0 and z towards the north pole.
    pub position: DVec3,
    /// In metres.
    pub diameter: f64,
}

/// It has two antennas or more.
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub telescope: String,
    pub antennas: Vec<Antenna>,
}

/// A place on the Earth, in radians and metres.
#[derive(Clone, Copy, Debug)]
pub(super) struct Site {
    pub longitude: f64,
    pub latitude: f64,
    pub height: f64,
}

impl Site {
    pub(super) fn at(position: DVec3) -> Self {
        let (longitude, latitude, height) = sofars::coords::gc2gd(WGS84, position.into()).unwrap_or_default();
        Self { longitude, latitude, height }
    }

    pub(super) fn position(self) -> DVec3 {
        sofars::coords::gd2gc(WGS84, self.longitude, self.latitude, self.height).unwrap_or_default().into()
    }

    /// The columns point east, north and up.
    pub(super) fn axes(self) -> DMat3 {
        sky_axes(self.longitude, self.latitude)
    }

    /// Of a place in a `zone` of the Universal Transverse Mercator grid, by Krüger's series. `northing` is from the equator.
    pub(super) fn of_utm(zone: f64, easting: f64, northing: f64, height: f64) -> Self {
        let n: f64 = 1.0 / (2.0 * 298.257_223_563 - 1.0);
        let radius = 0.9996 * 6_378_137.0 / (1.0 + n) * (1.0 + n * n / 4.0);
        let [xi, eta] = [northing / radius, (easting - 5e5) / radius];
        let to_sphere = [n / 2.0 - 2.0 * n * n / 3.0 + 37.0 * n.powi(3) / 96.0, n * n / 48.0 + n.powi(3) / 15.0];
        let to_latitude = [2.0 * n - 2.0 * n * n / 3.0 - 2.0 * n.powi(3), 7.0 * n * n / 3.0 - 1.6 * n.powi(3)];
        let series = |[first, second]: [f64; 2], term: &dyn Fn(f64) -> f64| first * term(2.0) + second * term(4.0);
        let north = xi - series(to_sphere, &|order| (order * xi).sin() * (order * eta).cosh());
        let east = eta - series(to_sphere, &|order| (order * xi).cos() * (order * eta).sinh());
        let conformal = (north.sin() / east.cosh()).asin();
        Self {
            longitude: (6.0 * zone - 183.0).to_radians() + east.sinh().atan2(north.cos()),
            latitude: conformal + series(to_latitude, &|order| (order * conformal).sin()),
            height,
        }
    }
}

/// The columns point east, north and outwards at a place on a sphere. On the sky, they are the axes of u, v and w.
pub(crate) fn sky_axes(longitude: f64, latitude: f64) -> DMat3 {
    let east = DVec3::new(-longitude.sin(), longitude.cos(), 0.0);
    let out = DVec3::new(longitude.cos() * latitude.cos(), longitude.sin() * latitude.cos(), latitude.sin());
    DMat3::from_cols(east, out.cross(east), out)
}

/// The same axes after each direction has been `moved` a little.
pub(super) fn moved_axes(axes: DMat3, moved: impl Fn(DVec3) -> DVec3) -> DMat3 {
    let out = moved(axes.z_axis);
    let [ahead, behind] = [1e-3, -1e-3].map(|step| moved((axes.z_axis + step * axes.y_axis).normalize()));
    let east = (ahead - behind).cross(out).normalize();
    DMat3::from_cols(east, out.cross(east), out)
}

impl Layout {
    pub(super) fn site(&self) -> Site {
        Site::at(self.antennas.iter().map(|antenna| antenna.position).sum::<DVec3>() / self.antennas.len() as f64)
    }

    pub(crate) fn median_diameter(&self) -> f64 {
        crate::base::math::quantile(self.antennas.iter().map(|antenna| antenna.diameter), 0.5)
    }
}

#[cfg(test)]
mod tests {
    use super::Site;
    use crate::base::math::assert_small;

    /// The meridian's arc from the equator to 45° is 4,984,944.378 m, and a parallel there has the radius 4,517,590.9 m.
    #[test]
    fn the_utm_grid_has_the_ellipsoids_lengths() {
        let site = Site::of_utm(31.0, 5e5 + 0.9996 * 100.0, 0.9996 * 4_984_944.378, 0.0);
        assert_small((site.latitude.to_degrees() - 45.0) * 111e3, 0.2);
        assert_small((site.longitude - 3f64.to_radians()) * 4_517_590.9 - 100.0, 1e-3);
    }
}
