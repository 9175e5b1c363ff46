//! The separate solutions among the samples.

use crate::base::math::quantile;
use crate::fit::Estimate;
use crate::fit::cluster::known::Known;
use crate::fit::cluster::posterior::{MergerPosterior, cyclic_estimate, estimate};
use crate::fit::cluster::quantities::{TIME, position_angle};
use crate::fit::cluster::trial::TrialMerger;
use serde::Serialize;
use std::fmt;

/// A solution is listed if it has this probability.
const LEAST_PROBABILITY: f64 = 0.03;

#[derive(Clone, Debug, Serialize)]
pub(in crate::fit::cluster) struct SeparateSolution {
    probability: f64,
    cores: &'static str,
    /// What lies on the side of the smaller halo, if the data tell the sides apart.
    small_halo_towards: Option<String>,
    /// Each `value` is a median.
    time_since_passage_gyr: Estimate,
    position_angle_deg: Option<Estimate>,
}

/// The samples by their side, as far as the data name one, and by whether their cores still move apart.
pub(super) fn solutions(known: &Known, posterior: &MergerPosterior) -> Vec<SeparateSolution> {
    let towards = |trial: &TrialMerger| match (known.relics.first(), known.cores_that_give_the_sides()) {
        (Some(first), None) => Some(match known.relics.iter().find(|relic| trial.merger.side_of(relic) == 0) {
            Some(relic) => format!("relic {}", relic.name),
            None => format!("the side opposite relic {}", first.name),
        }),
        (_, Some(_)) => Some(["the first core", "the second core"][known.side(&trial.merger)].into()),
        (None, None) => None,
    };
    let has_sides = towards(&posterior.best).is_some();
    let solution = |(side, is_outgoing): (usize, bool)| {
        let is_own = |trial: &&TrialMerger| {
            trial.merger.stage.is_outgoing() == is_outgoing
                && side == if has_sides { known.side(&trial.merger) } else { 0 }
        };
        let own: Vec<&TrialMerger> = posterior.trials.iter().filter(is_own).collect();
        let [ages, angles] = [|trial: &TrialMerger| trial.age, position_angle]
            .map(|value| Vec::from_iter(own.iter().map(|trial| value(trial))));
        let mean_direction: glam::DVec2 = angles.iter().map(|angle| glam::DVec2::from_angle(angle.to_radians())).sum();
        Some(SeparateSolution {
            probability: own.len() as f64 / posterior.trials.len() as f64,
            cores: if is_outgoing { "outgoing" } else { "returning" },
            small_halo_towards: towards(own.first()?),
            time_since_passage_gyr: estimate(
                quantile(ages.iter().copied(), 0.5),
                &ages,
                posterior.column(TIME).0.bounds,
            ),
            position_angle_deg: known.plane.map(|_| cyclic_estimate(mean_direction.to_angle().to_degrees(), &angles)),
        })
    };
    let mut all: Vec<SeparateSolution> =
        [(0, true), (0, false), (1, true), (1, false)].into_iter().filter_map(solution).collect();
    all.retain(|solution| solution.probability >= LEAST_PROBABILITY);
    all.sort_by(|a, b| b.probability.total_cmp(&a.probability));
    all
}

impl fmt::Display for SeparateSolution {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(
            formatter,
            "{:.0}%: {} cores after {} Gyr",
            100.0 * self.probability,
            self.cores,
            self.time_since_passage_gyr.text(2)
        )?;
        self.small_halo_towards.iter().try_for_each(|side| write!(formatter, ", with the smaller halo towards {side}"))
    }
}
