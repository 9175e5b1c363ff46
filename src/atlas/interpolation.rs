//! Any merger within the atlas's range, by Gaussian-process regression among its entries (Rasmussen & Williams 2006).

use super::shape::DIMENSIONS;
use super::stage::{numbers, weighted_sum};
use super::survey::{AGE_STEP, EPOCHS};
use super::table::History;
use super::{AtlasEntry, MergerScale, MergerShape, MergerStage, StageErrors};
use crate::base::math::{invert, mean};
use std::sync::LazyLock;

/// The youngest and the oldest merger, in Gyr since the passage at the atlas's own scale.
pub(crate) const AGES: [f64; 2] = [AGE_STEP, EPOCHS as f64 * AGE_STEP];
/// The covariance of two mergers is a constant, a linear term and a Gaussian of these widths in their coordinates. Its
/// numbers are near those with which the entries predict each other best.
const CORRELATION_LENGTHS: [f64; DIMENSIONS] = [0.62, 1.4, 0.67, 4.0, 3.0, 1.7, 3.3];
const CONSTANT_VARIANCE: f64 = 10.0;
const LINEAR_VARIANCE: f64 = 2.0;
const NOISE_VARIANCE: f64 = 0.004;
/// The cores pass again after about this many times the age at which they turn.
const SECOND_PASSAGE: f64 = 1.8;

pub(crate) struct Atlas {
    shapes: Vec<MergerShape>,
    /// The entries' histories times the inverse of their covariance.
    weights: Vec<History>,
    /// At each epoch, of predicting each entry from all the others.
    errors: [StageErrors; EPOCHS],
}

/// A merger at one time, and at its own scale.
#[derive(Clone, Copy, Debug)]
pub(crate) struct InterpolatedMerger {
    pub stage: MergerStage,
    pub errors: StageErrors,
    /// On the clock of its run, in Gyr.
    pub passage: f64,
    /// Whether its cores are about to pass a second time, or have done so.
    pub has_returned: bool,
}

fn covariance(first: &MergerShape, second: &MergerShape) -> f64 {
    let pairs = || first.0.iter().zip(&second.0);
    let linear: f64 = pairs().map(|(a, b)| (a - 0.5) * (b - 0.5)).sum();
    let distance: f64 =
        pairs().zip(CORRELATION_LENGTHS).map(|((a, b), length)| ((a - b) * length.recip()).powi(2)).sum();
    CONSTANT_VARIANCE + LINEAR_VARIANCE * linear + (-0.5 * distance).exp()
}

impl Atlas {
    pub(crate) fn built_in() -> &'static Self {
        static BUILT_IN: LazyLock<Atlas> = LazyLock::new(|| {
            Atlas::new(&AtlasEntry::read_all(include_str!("mergers.txt")).expect("a test reads this table"))
        });
        &BUILT_IN
    }

    pub(crate) fn new(entries: &[AtlasEntry]) -> Self {
        let row =
            |entry: &AtlasEntry| Vec::from_iter(entries.iter().map(|other| covariance(&entry.shape, &other.shape)));
        let mut inverse: Vec<Vec<f64>> = entries.iter().map(row).collect();
        inverse.iter_mut().enumerate().for_each(|(index, row)| row[index] += NOISE_VARIANCE);
        invert(&mut inverse);
        let histories = || entries.iter().map(|entry| &entry.history);
        let weights: Vec<History> =
            inverse.iter().map(|row| weighted_sum(row.iter().copied().zip(histories()))).collect();
        // Their eq. 5.12 gives what the others predict of an entry.
        let left_out = |index: usize, epoch: usize| {
            let truth = &entries[index].history.stages[epoch];
            let predicted = weighted_sum([(1.0, truth), (-1.0 / inverse[index][index], &weights[index].stages[epoch])]);
            predicted.errors_against(truth)
        };
        let errors = std::array::from_fn(|epoch| {
            let all: Vec<StageErrors> = (0..entries.len()).map(|index| left_out(index, epoch)).collect();
            let rms = |number: usize| mean(all.iter().map(|errors| numbers(errors)[number].powi(2))).sqrt();
            bytemuck::cast::<[f64; 6], _>(std::array::from_fn(rms))
        });
        Self { shapes: entries.iter().map(|entry| entry.shape).collect(), weights, errors }
    }

    /// `age` is at the atlas's own scale, and within its `AGES`.
    pub(crate) fn predict(&self, shape: &MergerShape, age: f64, scale: &MergerScale) -> InterpolatedMerger {
        let covariances: Vec<f64> = self.shapes.iter().map(|entry| covariance(shape, entry)).collect();
        let weighted = || covariances.iter().copied().zip(&self.weights);
        let place = (age / AGE_STEP - 1.0).clamp(0.0, EPOCHS as f64 - 1.0);
        let before = (place as usize).min(EPOCHS - 2);
        let shares = [before as f64 + 1.0 - place, place - before as f64];
        let at_epoch =
            |epoch: usize| weighted_sum(weighted().map(|(weight, history)| (weight, &history.stages[epoch])));
        let timing = weighted_sum(weighted().map(|(weight, history)| (weight, &history.timing)));
        InterpolatedMerger {
            stage: weighted_sum(shares.into_iter().zip(&[before, before + 1].map(at_epoch))).at_scale(scale),
            errors: weighted_sum(shares.into_iter().zip(&self.errors[before..])).at_scale(scale),
            passage: timing.passage * scale.time,
            has_returned: age > SECOND_PASSAGE * timing.ln_turn.exp(),
        }
    }

    /// The `entry`'s own stages, each with its age and with what the atlas predicts.
    pub(crate) fn beside<'a>(
        &'a self,
        entry: &'a AtlasEntry,
    ) -> impl Iterator<Item = (f64, &'a MergerStage, InterpolatedMerger)> {
        let ages = (1..).map(|number| f64::from(number) * AGE_STEP);
        ages.zip(&entry.history.stages)
            .map(|(age, stage)| (age, stage, self.predict(&entry.shape, age, &MergerScale::ATLAS)))
    }
}

#[cfg(test)]
mod tests {
    use super::{Atlas, MergerScale, MergerShape};
    use crate::base::math::{assert_near, assert_small};

    #[test]
    fn the_table_is_of_the_mergers_that_the_command_runs() {
        let shapes = &Atlas::built_in().shapes;
        assert_eq!(shapes.len(), crate::atlas::RUNS);
        for (shipped, run) in shapes.iter().zip(MergerShape::spread(shapes.len())) {
            shipped.0.iter().zip(run.0).for_each(|(shipped, run)| assert_small(shipped - run, 1e-3));
        }
    }

    /// No entry is of two equal haloes, and the two fronts are tabulated apart.
    #[test]
    fn two_equal_haloes_have_equal_fronts() {
        for MergerShape([_, impact, energy, core, _, beta, concentration]) in MergerShape::fresh(20) {
            let shape = MergerShape([0.0, impact, energy, core, core, beta, concentration]);
            let stage = Atlas::built_in().predict(&shape, 0.7, &MergerScale::ATLAS).stage;
            assert_near(stage.nose(0).length(), stage.nose(1).length(), 0.1);
            assert_near(stage.mach_at_nose(0), stage.mach_at_nose(1), 0.2);
        }
    }
}
