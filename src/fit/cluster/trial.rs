//! The fit's parameters as a point of the unit cube, and their prior.

use super::chains::Point;
use super::emissivity::MOST_SCATTER;
use super::known::{Known, MASSES};
use super::placed::PlacedMerger;
use super::relics::group_places;
use super::residuals::Residual;
use crate::atlas::{AGES, Atlas, MergerScale, MergerShape};
use glam::{DMat3, DVec2};
use std::f64::consts::{PI, TAU};

// The coordinates that follow the seven of the merger's shape.
const MASS: usize = 7;
const AGE: usize = 8;
const INCLINATION: usize = 9;
/// Of the orbit's plane about the merger's axis.
const ROLL: usize = 10;
/// On which of the two fronts the first relic lies.
const SIDE: usize = 11;
/// The turn on the sky, and the shift, from where the merger would just meet the data.
const TURN: usize = 12;
const SHIFT: [usize; 2] = [13, 14];
/// It varies only if the cluster's file gives one.
const SCATTER: usize = 15;
pub(super) const DIMENSIONS: usize = 16;

/// In kpc, to each side.
const LARGEST_SHIFT: f64 = 1500.0;
/// Without a mass, the prior is that of the known hosts of relics: so many solar masses, and the σ of the logarithm.
const USUAL_MASS: [f64; 2] = [1e15, 0.6];

#[derive(Clone, Copy, Debug)]
pub(super) struct TrialMerger {
    pub shape: MergerShape,
    pub scale: MergerScale,
    /// Since the passage, and of the passage on a run's clock, in Gyr.
    pub age: f64,
    pub passage: f64,
    pub merger: PlacedMerger,
}

impl TrialMerger {
    /// The same merger in the same place, so many Gyr later.
    pub(super) fn later_by(mut self, delay: f64) -> Self {
        self.age += delay;
        self.merger.stage = Atlas::built_in().predict(&self.shape, self.age / self.scale.time, &self.scale).stage;
        self
    }
}

pub(super) struct MergerSpace<'a> {
    pub known: &'a Known,
    scale: MergerScale,
    relic_places: [Option<DVec2>; 2],
    has_mass: bool,
}

impl<'a> MergerSpace<'a> {
    pub(super) fn new(known: &'a Known) -> Self {
        let scale = MergerScale::new(USUAL_MASS[0], known.settings.redshift);
        Self { known, scale, relic_places: group_places(&known.relics), has_mass: known.summed_mass().is_some() }
    }

    /// How many of the coordinates vary.
    pub(super) fn dimensions(&self) -> usize {
        if self.known.density_scatter.is_some() { DIMENSIONS } else { SCATTER }
    }

    /// `None` for a merger whose cores have come back to each other.
    pub(super) fn trial(&self, point: &Point<DIMENSIONS>) -> Option<TrialMerger> {
        let shape = MergerShape(*point.first_chunk()?);
        let scale = self.scale.with_mass(MASSES[0] * (MASSES[1] / MASSES[0]).powf(point[MASS]));
        let age = AGES[0] + point[AGE] * (AGES[1] - AGES[0]);
        let predicted =
            Some(Atlas::built_in().predict(&shape, age, &scale)).filter(|predicted| !predicted.has_returned)?;
        let stage = predicted.stage;
        let inclination = point[INCLINATION].asin();
        let onto_axis = DMat3::from_rotation_z(-(stage.nose(0) - stage.nose(1)).truncate().to_angle());
        let mut merger = PlacedMerger {
            masses: shape.mass_shares().map(|share| share * scale.mass),
            stage,
            errors: predicted.errors,
            // Each view has a mirror image that looks the same, so the inclination needs no sign.
            rotation: DMat3::from_rotation_y(-inclination) * DMat3::from_rotation_x(TAU * point[ROLL]) * onto_axis,
            centre: DVec2::ZERO,
            first_side: usize::from(point[SIDE] > 0.5),
            density_scatter: self.known.density_scatter.map(|_| MOST_SCATTER * point[SCATTER]),
        };
        self.lay_on_sky(&mut merger, point);
        Some(TrialMerger { shape, scale, age: age * scale.time, passage: predicted.passage, merger })
    }

    /// The merger's place counts from where its noses, or else its cores, meet the data's. That takes out the strongest
    /// correlations, and leaves the prior flat.
    fn lay_on_sky(&self, merger: &mut PlacedMerger, point: &Point<DIMENSIONS>) {
        let sides = [merger.first_side, 1 - merger.first_side];
        let noses = sides.map(|side| merger.projected(merger.stage.nose(side)));
        let ends = |own: [DVec2; 2], seen: [DVec2; 2]| {
            let turn = (own[0] - own[1]).to_angle() - (seen[0] - seen[1]).to_angle();
            (own[0].midpoint(own[1]), seen[0].midpoint(seen[1]), PI * (point[TURN] - 0.5) - turn)
        };
        let (own, seen, turn) = match (self.relic_places, &self.known.cores) {
            ([Some(first), Some(second)], _) => ends(noses, [first, second]),
            ([Some(place), None], _) => (noses[0], place, TAU * point[TURN] - noses[0].to_angle()),
            ([None, Some(place)], _) => (noses[1], place, TAU * point[TURN] - noses[1].to_angle()),
            (_, Some([first, second])) => {
                // Either core may be the small one, whichever front the first relic lies on.
                let [small, large] = merger.core_places();
                let turn =
                    (first.place - second.place).to_angle() - (small - large).to_angle() + TAU * (point[TURN] - 0.25);
                (small.midpoint(large), first.place.midpoint(second.place), turn)
            }
            _ => (DVec2::ZERO, DVec2::ZERO, TAU * point[TURN]),
        };
        let shift = DVec2::from_array(SHIFT.map(|axis| LARGEST_SHIFT * (2.0 * point[axis] - 1.0)));
        merger.rotation = DMat3::from_rotation_z(turn) * merger.rotation;
        merger.centre =
            seen - DVec2::from_angle(turn).rotate(own) + if self.known.plane.is_some() { shift } else { DVec2::ZERO };
    }

    /// −2 ln of the likelihood, and of those priors that are not flat in the cube. It is infinite for a merger that cannot be.
    pub(super) fn deviance(&self, trial: &TrialMerger) -> f64 {
        let Some(residuals) = self.known.residuals(&trial.merger) else { return f64::INFINITY };
        let of_mass = if self.has_mass { 0.0 } else { (trial.scale.mass / USUAL_MASS[0]).ln() / USUAL_MASS[1] };
        let sum = residuals.iter().map(Residual::deviance).sum::<f64>() + of_mass * of_mass;
        if sum.is_nan() { f64::INFINITY } else { sum }
    }

    pub(super) fn deviance_at(&self, point: &Point<DIMENSIONS>) -> f64 {
        self.trial(point).map_or(f64::INFINITY, |trial| self.deviance(&trial))
    }
}
