//! A merger as it lies on the sky, and where its fronts are then brightest.

use super::relics::KnownRelic;
use super::ridge::NODE_WEIGHTS;
use crate::atlas::{MergerStage, StageErrors};
use crate::base::math::LookupTable;
use glam::{DMat3, DVec2, DVec3};
use std::sync::LazyLock;

/// A front is summed along the line of sight at so many angles from the sky's plane, this many radians apart.
const ELEVATIONS: usize = 15;
const ELEVATION_STEP: f64 = 0.13;
/// In kpc. The electrons' cooling blurs a ridge by this σ, and its peak lies about as far behind the front.
const COOLING_BLUR: f64 = 20.0;
/// The ridge is the mean place of the emission, weighted by this power of the brightness there.
const RIDGE_POWER: i32 = 6;
/// In radians at the merger's centre. A relic of which there is no image is taken to be this long.
const USUAL_EXTENT: f64 = 0.7;
/// The Gaussian σ of a beam whose full width is 1.
pub(super) const BEAM_SIGMA: f64 = 0.424_661;

/// In kpc, km/s and solar masses. Places count to the west and the north, and pairs have the small halo first.
#[derive(Clone, Copy, Debug)]
pub(in crate::fit) struct PlacedMerger {
    pub masses: [f64; 2],
    pub stage: MergerStage,
    pub errors: StageErrors,
    /// From the merger's axes to west, north and towards the observer.
    pub rotation: DMat3,
    pub centre: DVec2,
    /// The front on which the relics of the first group lie. Those of the second lie on the other.
    pub first_side: usize,
    /// The rms of ln ρ ahead of the fronts, if it is fitted.
    pub density_scatter: Option<f64>,
}

/// All of a front that lies in one direction on the sky from the merger's centre.
#[derive(Clone, Copy, Debug)]
pub(super) struct Wedge {
    /// From that centre.
    pub ridge: f64,
    /// The mean angle of its emission from the sky's plane.
    pub elevation: f64,
    pub mach: f64,
    /// In Jy per radian.
    pub flux: f64,
}

/// What a merger gives for one relic.
#[derive(Clone, Copy, Debug)]
pub(super) struct ModelRelic {
    /// At the three points of the relic's ridge, or else all at the front's nose.
    pub wedges: [Wedge; 3],
    pub mach: f64,
    /// In Jy, along the relic's length.
    pub flux: f64,
}

impl PlacedMerger {
    pub(super) fn side_of(&self, relic: &KnownRelic) -> usize {
        relic.group ^ self.first_side
    }

    /// From the centre.
    pub(super) fn projected(&self, vector: DVec3) -> DVec2 {
        (self.rotation * vector).truncate()
    }

    pub(super) fn core_places(&self) -> [DVec2; 2] {
        self.stage.cores.map(|core| self.centre + self.projected(core.extend(0.0)))
    }

    pub(super) fn core_separation(&self) -> f64 {
        let [small, large] = self.core_places();
        small.distance(large)
    }

    pub(super) fn velocity_difference(&self) -> f64 {
        (self.rotation * self.stage.velocity.extend(0.0)).z.abs()
    }

    /// Of the line between the fronts' noses to the sky's plane, in degrees.
    pub(super) fn axis_inclination(&self) -> f64 {
        (self.rotation * (self.stage.nose(0) - self.stage.nose(1)).normalize()).z.abs().min(1.0).asin().to_degrees()
    }

    pub(super) fn towards_nose(&self, side: usize) -> DVec2 {
        self.projected(self.stage.nose(side)).normalize_or(DVec2::X)
    }

    /// Between the two fronts on the sky, where a sharp image would show them in the directions of their noses.
    pub(super) fn front_separation(&self, emissivity: &LookupTable) -> f64 {
        let [small, large] = [0, 1].map(|side| {
            let direction = self.towards_nose(side);
            let wedge = self.wedge(side, direction, 0.0, emissivity);
            wedge.map_or(self.projected(self.stage.nose(side)), |wedge| direction * (wedge.ridge + 2.0 * COOLING_BLUR))
        });
        small.distance(large)
    }

    /// In a `beam` of this full width. `None` if the front does not reach that far round.
    pub(super) fn wedge(&self, side: usize, direction: DVec2, beam: f64, emissivity: &LookupTable) -> Option<Wedge> {
        static ANGLES: LazyLock<[(f64, DVec2); ELEVATIONS]> = LazyLock::new(|| {
            let angles = std::array::from_fn(|step| (step as f64 - (ELEVATIONS / 2) as f64) * ELEVATION_STEP);
            angles.map(|angle| (angle, DVec2::from_angle(angle)))
        });
        let to_merger = self.rotation.transpose();
        let (outward, towards) = (to_merger * direction.extend(0.0), to_merger.z_axis);
        let mut distances = [0.0; ELEVATIONS];
        let mut fluxes = [0.0; ELEVATIONS];
        let mut sums = DVec3::ZERO;
        for (step, &(angle, along)) in ANGLES.iter().enumerate() {
            let piece = self.stage.front_at(side, outward * along.x + towards * along.y);
            distances[step] = piece.radius * along.x;
            if piece.presence > 0.0 {
                let per_area = (piece.ln_density + 3.0 * piece.ln_sound_speed + emissivity.at(piece.ln_mach)).exp();
                fluxes[step] = piece.presence * per_area * piece.radius * distances[step] * ELEVATION_STEP;
                sums += fluxes[step] * DVec3::new(1.0, angle, piece.ln_mach);
            }
        }
        let blur = (BEAM_SIGMA * beam).powi(2) + COOLING_BLUR * COOLING_BLUR;
        let shares = fluxes.map(|flux| flux / sums.x);
        let ridge = ridge_of(&distances, &shares, blur) - COOLING_BLUR;
        let wedge = Wedge { ridge, elevation: sums.y / sums.x, mach: (sums.z / sums.x).exp(), flux: sums.x };
        (ridge > 0.0 && sums.x.is_normal()).then_some(wedge)
    }

    /// `None` if its front does not lie in the direction of the `relic`.
    pub(super) fn relic(&self, relic: &KnownRelic, beam: f64, emissivity: &LookupTable) -> Option<ModelRelic> {
        let side = self.side_of(relic);
        let towards = |point: DVec2| self.wedge(side, (point - self.centre).try_normalize()?, beam, emissivity);
        let wedges = match relic.ridge {
            Some(ridge) if ridge.elongation.is_some() => {
                [towards(ridge.points[0])?, towards(ridge.points[1])?, towards(ridge.points[2])?]
            }
            Some(ridge) => [towards(ridge.middle())?; 3],
            None => [self.wedge(side, self.towards_nose(side), 0.0, emissivity)?; 3],
        };
        let mean = |value: fn(&Wedge) -> f64| {
            wedges.iter().zip(NODE_WEIGHTS).map(|(wedge, weight)| weight * value(wedge)).sum::<f64>()
        };
        let extent = relic.ridge.map_or(USUAL_EXTENT, |ridge| ridge.length / wedges[1].ridge);
        Some(ModelRelic { wedges, mach: mean(|wedge| wedge.mach), flux: extent * mean(|wedge| wedge.flux) })
    }
}

/// The peak of a profile that has these `shares` of its flux at these `distances`, and is blurred by this variance.
fn ridge_of(distances: &[f64; ELEVATIONS], shares: &[f64; ELEVATIONS], blur: f64) -> f64 {
    // Each share stands for the whole stretch between its neighbours.
    let sharpness: [f64; ELEVATIONS] = std::array::from_fn(|step| {
        let stretch = 0.5 * (distances[(step + 1).min(ELEVATIONS - 1)] - distances[step.saturating_sub(1)]);
        (blur + stretch * stretch / 6.0).recip()
    });
    let mut brightness = [0.0; ELEVATIONS];
    for ((distance, share), sharpness) in distances.iter().zip(shares).zip(sharpness) {
        let height = share * sharpness.sqrt();
        for (sum, at) in brightness.iter_mut().zip(distances) {
            // This is nearly a Gaussian, and much faster.
            *sum += height * (1.0 - 0.125 * sharpness * (at - distance).powi(2)).max(0.0).powi(4);
        }
    }
    let weighted = |step: usize| DVec2::new(distances[step], 1.0) * shares[step] * brightness[step].powi(RIDGE_POWER);
    let sums: DVec2 = (0..ELEVATIONS).map(weighted).sum();
    sums.x / sums.y
}

#[cfg(test)]
mod tests {
    use super::{BEAM_SIGMA, ELEVATION_STEP, ELEVATIONS, ridge_of};
    use crate::base::math::assert_small;

    /// Behind its rim, a thin sphere is as bright as the depth's inverse root. A Gaussian blur puts that peak 0.765σ deep.
    #[test]
    fn the_ridge_of_a_sphere_lies_where_the_beam_puts_it() {
        for (radius, beam) in [(700.0, 150.0), (1300.0, 150.0), (1300.0, 250.0), (2000.0, 100.0)] {
            let cosines: [f64; ELEVATIONS] = std::array::from_fn(|step| ((step as f64 - 7.3) * ELEVATION_STEP).cos());
            let sigma: f64 = BEAM_SIGMA * beam;
            let ridge = ridge_of(&cosines.map(|cosine| radius * cosine), &cosines, sigma * sigma);
            assert_small(radius - ridge - 0.765 * sigma, 0.1 * beam);
        }
    }
}
