//! The atlas's entries, and the text in which they are shipped.

use super::shape::DIMENSIONS;
use super::stage::{numbers, weighted_sum};
use super::survey::{AGE_STEP, EPOCHS, SurveyedTime};
use super::{MergerShape, MergerStage, Survey};
use crate::base::numerals::rounded;

/// In Gyr, for cores that do not turn back.
const LATEST_TURN: f64 = 3.0;
const HEADING: &str = "\
# The atlas of binary mergers, as `radiorelic atlas` writes it. docs/methods/cluster_fit.md describes it.
# Each merger has a line with its coordinates and its timing, and then a line for each 0.1 Gyr after the passage.
";

#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Timing {
    /// Of the cores' passage on the run's clock, in Gyr.
    pub passage: f64,
    /// The logarithm of the time from then to their greatest distance.
    pub ln_turn: f64,
}

/// One merger through time.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct History {
    pub timing: Timing,
    pub stages: [MergerStage; EPOCHS],
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct AtlasEntry {
    pub(super) shape: MergerShape,
    pub(super) history: History,
}

impl AtlasEntry {
    /// `None` if one of its fronts is ever lost.
    pub(crate) fn of(survey: &Survey) -> Option<Self> {
        let stage = |epoch: &SurveyedTime| {
            MergerStage::measure(&epoch.points, epoch.cores.map(|core| core.truncate()), epoch.velocity.truncate())
        };
        let stages: [MergerStage; EPOCHS] =
            survey.epochs.iter().map(stage).collect::<Option<Vec<_>>>()?.try_into().ok()?;
        let timing = Timing { passage: survey.passage, ln_turn: turn(&stages).ln() };
        Some(Self { shape: survey.shape, history: History { timing, stages } })
    }

    /// Adds to all `entries` what the first ones gain, in the mean, in their `finer` runs. Wide kernels put a front ahead of
    /// its place.
    pub(crate) fn correct(entries: &mut [Self], finer: &[Self]) {
        let share = 1.0 / finer.len() as f64;
        let terms =
            finer.iter().zip(&*entries).flat_map(|(fine, coarse)| [(share, &fine.history), (-share, &coarse.history)]);
        let gain: History = weighted_sum(terms);
        entries.iter_mut().for_each(|entry| entry.history = weighted_sum([(1.0, &entry.history), (1.0, &gain)]));
    }

    pub(crate) fn write_all(entries: &[Self]) -> String {
        let line = |values: &[f64], digits: usize| {
            Vec::from_iter(values.iter().map(|value| rounded((value * 1e3).round() / 1e3, digits))).join(" ") + "\n"
        };
        let lines = |Self { shape, history }: &Self| {
            let first = line(&[&shape.0, numbers(&history.timing)].concat(), 4);
            first + &String::from_iter(history.stages.iter().map(|stage| line(numbers(stage), 4)))
        };
        HEADING.to_owned() + &String::from_iter(entries.iter().map(lines))
    }

    /// `None` unless the `text` is such a table.
    pub(super) fn read_all(text: &str) -> Option<Vec<Self>> {
        let words = text.lines().filter(|line| !line.starts_with('#')).flat_map(str::split_whitespace);
        let values: Vec<f64> = words.map(|word| word.parse().ok()).collect::<Option<_>>()?;
        let entry = |values: &[f64]| {
            let (shape, history) = values.split_first_chunk::<DIMENSIONS>()?;
            let history = *bytemuck::try_cast_slice(history).ok()?.first()?;
            Some(Self { shape: MergerShape(*shape), history })
        };
        values.chunks(DIMENSIONS + size_of::<History>() / size_of::<f64>()).map(entry).collect()
    }
}

/// The age at which the cores stop receding, which is extrapolated if they have not done so yet.
fn turn(stages: &[MergerStage; EPOCHS]) -> f64 {
    let recessions = stages.map(|stage| stage.velocity.dot((stage.cores[0] - stage.cores[1]).normalize()));
    let (before, after) = match recessions.iter().skip(1).position(|speed| *speed <= 0.0) {
        Some(before) => (before, before + 1),
        None => (EPOCHS - 5, EPOCHS - 1),
    };
    let slowing = (recessions[before] - recessions[after]).max(f64::MIN_POSITIVE) / (after - before) as f64;
    (AGE_STEP * (before as f64 + 1.0 + recessions[before] / slowing)).min(LATEST_TURN)
}
