//! One of a merger's two fronts, as smooth functions of the direction from its centre of mass.

use super::FrontPoint;
use crate::base::math::{least_squares, quantile, smooth_step};
use crate::physics::shocks::dissipated_share;
use glam::DVec3;

/// The unit of the tabulated densities, in g/cm³.
const DENSITY_UNIT: f64 = 1e-27;
/// A front is measured within 60° of its axis, and fades out around there.
const CONE_COSINE: f64 = 0.5;
const FEWEST_POINTS: usize = 12;
/// In each round of the fit, points count only within this share of the front's distance. Others are of other shocks.
const TOLERANCES: [f64; 6] = [0.5, 0.35, 0.25, 0.18, 0.15, 0.15];
/// Where a front has no points, it tends to a shape between a sphere's 0 and a plane's −1.
const USUAL_FLATTENING: f64 = -0.3;
/// How strongly each term is drawn to its usual value, against points whose weights add up to 1.
const SHAPE_DAMPING: [f64; 6] = [0.0, 1e-4, 3e-5, 1e-4, 1e-4, 1e-4];
const STATE_DAMPING: [f64; 4] = [0.0, 3e-4, 3e-4, 1e-3];

/// It runs along +x, and is symmetric about the orbit's plane z = 0. Each array has the coefficients of [`terms`].
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Front {
    /// Along x, in kpc.
    distance: f64,
    /// Of that distance over the radius, after the first term. Planes and ellipsoids are linear in those terms.
    shape: [f64; 5],
    /// The y of the direction in which it is brightest.
    nose: f64,
    /// Of the logarithms of the Mach number, and of the density and the sound speed ahead.
    mach: [f64; 4],
    density: [f64; 4],
    sound_speed: [f64; 4],
}

/// A front in one direction. The logarithms are of g/cm³ and km/s.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FrontPiece {
    pub radius: f64,
    pub ln_mach: f64,
    pub ln_density: f64,
    pub ln_sound_speed: f64,
    /// 1 within the measured cone, and 0 well outside it.
    pub presence: f64,
}

fn terms(direction: DVec3) -> [f64; 6] {
    let (y, off_axis) = (direction.y, 1.0 - direction.x);
    [1.0, y, off_axis, y * y, y * off_axis, off_axis * off_axis]
}

fn series(coefficients: &[f64], terms: &[f64]) -> f64 {
    coefficients.iter().zip(terms).map(|(coefficient, term)| coefficient * term).sum()
}

struct WeightedPoint {
    point: FrontPoint,
    direction: DVec3,
    radius: f64,
    weight: f64,
}

impl Front {
    pub(crate) fn at(&self, direction: DVec3) -> FrontPiece {
        let terms = terms(direction);
        FrontPiece {
            radius: self.distance / (1.0 + series(&self.shape, &terms[1..])).max(0.25),
            ln_mach: series(&self.mach, &terms).max(0.1),
            ln_density: series(&self.density, &terms) + DENSITY_UNIT.ln(),
            ln_sound_speed: series(&self.sound_speed, &terms),
            presence: smooth_step(CONE_COSINE - 0.1, CONE_COSINE + 0.1, direction.x),
        }
    }

    /// The direction in which it is brightest.
    pub(crate) fn nose(&self) -> DVec3 {
        let y = self.nose.clamp(-0.8, 0.8);
        DVec3::new((1.0 - y * y).sqrt(), y, 0.0)
    }

    pub(super) fn rescale(&mut self, length: f64, density: f64, speed: f64) {
        self.distance *= length;
        self.density[0] += density.ln();
        self.sound_speed[0] += speed.ln();
    }

    /// The strongest outgoing shock on the +x side of these `points`; `None` if there is none.
    pub(crate) fn through(points: impl Iterator<Item = FrontPoint>) -> Option<Self> {
        let mut points: Vec<WeightedPoint> = points.filter_map(WeightedPoint::outgoing).collect();
        let heaviest = quantile(points.iter().map(|point| point.weight), 0.9);
        points.iter_mut().for_each(|point| point.weight = point.weight.min(heaviest));
        let guess = first_guess(&points).filter(|_| points.len() >= FEWEST_POINTS)?;
        let mut misses: Vec<f64> = points.iter().map(|at| guess / at.radius / at.direction.x.sqrt() - 1.0).collect();
        let mut memberships = Vec::new();
        let mut shape = [0.0; 6];
        for tolerance in TOLERANCES {
            // Tukey's biweight.
            memberships = misses.iter().map(|miss| (1.0 - (miss / tolerance).powi(2)).max(0.0).powi(2)).collect();
            let excess = |at: &WeightedPoint| guess / at.radius - 1.0 - USUAL_FLATTENING * (1.0 - at.direction.x);
            shape = fit(&points, &memberships, SHAPE_DAMPING, excess)?;
            shape[0] += 1.0;
            shape[2] += USUAL_FLATTENING;
            let miss = |at: &WeightedPoint| guess / at.radius / series(&shape, &terms(at.direction)).max(0.1) - 1.0;
            misses = points.iter().map(miss).collect();
        }
        let state =
            |value: fn(&FrontPoint) -> f64| fit(&points, &memberships, STATE_DAMPING, |at| value(&at.point).ln());
        let lit = points.iter().zip(&memberships).map(|(at, member)| (at.direction, member * at.brightness()));
        let (across, along) = lit.fold((0.0, 0.0), |sums, (direction, weight)| {
            (sums.0 + weight * direction.y, sums.1 + weight * direction.truncate().length())
        });
        Some(Self {
            distance: guess / shape[0],
            shape: std::array::from_fn(|term| shape[term + 1] / shape[0]),
            nose: across / along,
            mach: state(|point| point.mach.into())?,
            density: state(|point| f64::from(point.density) / DENSITY_UNIT)?,
            sound_speed: state(|point| point.sound_speed.into())?,
        })
    }
}

impl WeightedPoint {
    /// Its weight is its solid angle, and more for a stronger shock.
    fn outgoing(point: FrontPoint) -> Option<Self> {
        let (direction, radius) = point.position.as_dvec3().normalize_and_length();
        let normal = point.normal.as_dvec3();
        let weight = f64::from(point.area * (point.mach - 1.0).powi(2)) / (radius * radius);
        let is_outgoing = direction.x > CONE_COSINE && normal.dot(direction) > 0.3 && normal.x > 0.2;
        (is_outgoing && weight.is_finite()).then_some(Self { point, direction, radius, weight })
    }

    /// The power that it dissipates, less so if it is weak.
    fn brightness(&self) -> f64 {
        let [area, density, mach, sound_speed] =
            [self.point.area, self.point.density, self.point.mach, self.point.sound_speed].map(f64::from);
        area * density * (mach * sound_speed).powi(3) * dissipated_share(mach) * (1.0 - 1.0 / mach).powi(2)
    }
}

/// The weighted median of the distance near the axis.
fn first_guess(points: &[WeightedPoint]) -> Option<f64> {
    let near_axis = |at: &WeightedPoint| (at.radius * at.direction.x.sqrt(), at.weight * at.direction.x.powi(8));
    let mut distances: Vec<(f64, f64)> = points.iter().map(near_axis).collect();
    distances.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut to_median = 0.5 * distances.iter().map(|entry| entry.1).sum::<f64>();
    let median = distances.into_iter().find(|(_, weight)| {
        to_median -= weight;
        to_median <= 0.0
    });
    median.map(|entry| entry.0)
}

fn fit<const TERMS: usize>(
    points: &[WeightedPoint],
    memberships: &[f64],
    damping: [f64; TERMS],
    value: impl Fn(&WeightedPoint) -> f64,
) -> Option<[f64; TERMS]> {
    let total: f64 = points.iter().zip(memberships).map(|(at, member)| at.weight * member).sum();
    let of_points = points.iter().zip(memberships).map(|(at, member)| {
        let (scale, terms) = ((at.weight * member / total).sqrt(), terms(at.direction));
        (std::array::from_fn(|term| scale * terms[term]), scale * value(at))
    });
    let damped = |own: usize| (std::array::from_fn(|term| if term == own { damping[own].sqrt() } else { 0.0 }), 0.0);
    least_squares::<TERMS>(of_points.chain((0..TERMS).map(damped))).map(|fit| fit.map(|(value, _)| value))
}

#[cfg(test)]
mod tests {
    use super::{DVec3, Front, FrontPoint};
    use crate::base::math::{assert_near, generator};
    use rand::RngExt;
    use rand_distr::UnitSphere;

    #[test]
    fn an_offset_sphere_is_found_behind_a_weaker_shock() {
        let mut random = generator(5, 0);
        for _ in 0..10 {
            let centre = DVec3::new(random.random_range(-200.0..400.0), random.random_range(-200.0..200.0), 0.0);
            let mut on_sphere = |radius: f64, mach: f32| {
                let normal = DVec3::from_array(random.sample(UnitSphere));
                let position = (centre + radius * normal).as_vec3();
                FrontPoint { position, normal: normal.as_vec3(), mach, density: 2e-28, sound_speed: 900.0, area: 1.0 }
            };
            let points = (0..2000).flat_map(|_| [on_sphere(1000.0, 3.0), on_sphere(1700.0, 1.4)]);
            let front = Front::through(points).unwrap();
            for direction in [DVec3::X, DVec3::new(0.8, 0.6, 0.0), DVec3::new(0.8, 0.0, -0.6)] {
                let piece = front.at(direction);
                assert_near(centre.distance(piece.radius * direction), 1000.0, 0.01);
                assert_near(piece.ln_mach.exp(), 3.0, 0.001);
                assert_near(piece.ln_density.exp(), 2e-28, 0.001);
            }
        }
    }
}
