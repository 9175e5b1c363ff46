//! A relic's ridge on the sky, as three points of a parabola: its place, its direction and its curvature.

use crate::base::math::least_squares;
use crate::imaging::span;
use glam::{DMat2, DVec2};

/// A slice across a relic counts if its peak exceeds this many times the noise, and this share of the relic's peak.
const SIGNIFICANCE: f64 = 3.0;
const FAINTEST_SHARE: f64 = 0.15;
/// Slices are this share of the beam wide, and there are at most so many.
const SLICE_BEAMS: f64 = 0.5;
const MOST_SLICES: f64 = 40.0;
/// A relic has a direction if it is this many times as long as it is wide.
const LEAST_ELONGATION: f64 = 1.3;
/// The place of a ridge is uncertain by this share of the beam, however bright it is.
const BEAM_ERROR: f64 = 0.1;
/// The nodes and the weights of three-point Gauss–Legendre quadrature over a length of 1.
const NODES: [f64; 3] = [-0.387_298, 0.0, 0.387_298];
pub(super) const NODE_WEIGHTS: [f64; 3] = [5.0 / 18.0, 8.0 / 18.0, 5.0 / 18.0];

/// In kpc.
#[derive(Clone, Copy, Debug)]
pub(in crate::fit) struct Ridge {
    /// At the `NODES` of its length.
    pub points: [DVec2; 3],
    /// That of an evenly bright relic with the same spread.
    pub length: f64,
    /// Of each point, across the ridge.
    pub error: f64,
    /// Its length over its width; `None` if it is too round to have a direction. All points are then its middle.
    pub elongation: Option<f64>,
}

/// A pixel's place and value.
pub(super) type Pixel = (DVec2, f64);

/// The weighted mean place, and the covariance about it.
pub(super) fn moments(pixels: impl Iterator<Item = Pixel> + Clone) -> (DVec2, DMat2) {
    let total: f64 = pixels.clone().map(|(_, weight)| weight).sum();
    let centre = pixels.clone().map(|(at, weight)| at * weight).sum::<DVec2>() / total;
    let square = |offset: DVec2| DMat2::from_cols(offset * offset.x, offset * offset.y);
    (centre, pixels.map(|(at, weight)| square(at - centre) * weight).sum::<DMat2>() / total)
}

/// The direction of a `covariance`'s long axis, and the σ along it and across it.
pub(super) fn principal_axes(covariance: DMat2) -> (DVec2, [f64; 2]) {
    let along = DVec2::from_angle(0.5 * (2.0 * covariance.x_axis.y).atan2(covariance.x_axis.x - covariance.y_axis.y));
    (along, [along, along.perp()].map(|axis| axis.dot(covariance * axis).max(0.0).sqrt()))
}

impl Ridge {
    /// `beam` is the full width. `None` if no pixel stands out of the `noise`.
    pub(super) fn measure(pixels: &[Pixel], noise: f64, beam: f64) -> Option<Self> {
        let peak = pixels.iter().map(|pixel| pixel.1).fold(0.0, f64::max);
        let level = (SIGNIFICANCE * noise).min(0.6 * peak).max(FAINTEST_SHARE * peak);
        let bright = pixels.iter().filter(|pixel| pixel.1 > level).map(|&(at, value)| (at, value - 0.5 * level));
        let (centre, covariance) = (peak > SIGNIFICANCE * noise).then(|| moments(bright.clone()))?;
        let (along, [long, short]) = principal_axes(covariance);
        let length = (12f64.sqrt() * long).max(beam);
        let error = beam * BEAM_ERROR.hypot(0.5 * noise / peak);
        let round = Self { points: [centre; 3], length, error: error.hypot(0.3 * short), elongation: None };
        if long <= LEAST_ELONGATION * short.max(0.25 * beam) {
            return Some(round);
        }
        // x runs from −0.5 to 0.5 over the length.
        let own = |at: DVec2| DVec2::new(along.dot(at - centre) / length, along.perp_dot(at - centre));
        let (start, end) = span(bright.map(|pixel| own(pixel.0).x));
        let count = ((end - start) * length / (SLICE_BEAMS * beam)).clamp(1.0, MOST_SLICES) as usize;
        let mut slices = vec![Vec::new(); count];
        for (at, value) in
            pixels.iter().map(|&(at, value)| (own(at), value)).filter(|(at, _)| (start..=end).contains(&at.x))
        {
            slices[(((at.x - start) / (end - start) * count as f64) as usize).min(count - 1)].push((at, value));
        }
        let crests = slices.iter().filter_map(|slice| crest(slice).filter(|(_, height)| *height > level));
        let equation = |(at, height): Pixel| {
            (
                [1.0, at.x, at.x * at.x].map(|term| term * (height - 0.5 * level).sqrt()),
                at.y * (height - 0.5 * level).sqrt(),
            )
        };
        let Some([(offset, _), (slope, _), (bend, _)]) = least_squares(crests.map(equation)) else {
            return Some(round);
        };
        let point = |x: f64| centre + along * (x * length) + along.perp() * (offset + x * (slope + x * bend));
        Some(Self { points: NODES.map(point), length, error, elongation: Some(long / short.max(0.25 * beam)) })
    }

    /// For a relic that the image does not show: somewhere among these `pixels`.
    pub(super) fn anywhere_in(pixels: &[Pixel]) -> Self {
        let (centre, covariance) = moments(pixels.iter().map(|&(at, _)| (at, 1.0)));
        let (_, [long, short]) = principal_axes(covariance);
        Self { points: [centre; 3], length: 12f64.sqrt() * long, error: (long * short).sqrt(), elongation: None }
    }

    pub(in crate::fit) fn middle(&self) -> DVec2 {
        self.points[1]
    }
}

/// The centroid of what rises above half of a `slice`'s peak, and that peak.
fn crest(slice: &[Pixel]) -> Option<Pixel> {
    let peak = slice.iter().map(|pixel| pixel.1).fold(0.0, f64::max);
    (peak > 0.0).then(|| (moments(slice.iter().map(|&(at, value)| (at, (value - 0.5 * peak).max(0.0)))).0, peak))
}

#[cfg(test)]
mod tests {
    use super::{DVec2, Pixel, Ridge};
    use crate::base::math::{assert_small, generator};
    use rand::RngExt;

    fn pixels(brightness: impl Fn(DVec2) -> f64) -> Vec<Pixel> {
        let places =
            (0..200 * 200).map(|index| 20.0 * (DVec2::new(f64::from(index % 200), f64::from(index / 200)) - 100.0));
        places.map(|at| (at, brightness(at))).collect()
    }

    #[test]
    fn the_points_lie_on_any_unevenly_bright_arc_within_their_error() {
        let mut random = generator(2, 0);
        for _ in 0..20 {
            let (middle, radius) =
                (DVec2::from_angle(random.random_range(0.0..6.3)), random.random_range(800.0..1700.0));
            let (half_angle, phase) = (random.random_range(0.25..0.6), random.random_range(0.0..6.3));
            let arc = |at: DVec2| {
                let along = middle.angle_to(at) / half_angle;
                (1.0 + 0.5 * (4.0 * along + phase).sin())
                    * (-along.powi(4) - ((at.length() - radius) / 90.0).powi(2)).exp()
            };
            let ridge = Ridge::measure(&pixels(arc), 0.01, 150.0).unwrap();
            assert!(ridge.elongation.is_some());
            ridge.points.iter().for_each(|point| assert_small(point.length() - radius, ridge.error));
        }
    }

    #[test]
    fn a_round_source_has_only_a_place_and_noise_has_none() {
        let blob = pixels(|at| (-(at.distance(DVec2::new(300.0, -100.0)) / 150.0).powi(2)).exp());
        let ridge = Ridge::measure(&blob, 0.01, 150.0).unwrap();
        assert!(ridge.elongation.is_none() && ridge.middle().distance(DVec2::new(300.0, -100.0)) < 1.0);
        assert!(Ridge::measure(&blob, 0.4, 150.0).is_none());
    }
}
