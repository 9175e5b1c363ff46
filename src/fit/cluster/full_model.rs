//! The best merger in full: simulated, laid on the sky and lit, until its image has the relics where the data do.

use super::brightness::Lighting;
use super::known::Known;
use super::pipeline::FittedPipeline;
use super::relics::KnownRelic;
use super::residuals::ridge_offset;
use super::ridge::Ridge;
use super::simulated::{FinishedMerger, as_run, laid_anew};
use super::trial::TrialMerger;
use crate::base::error::Result;
use crate::base::log::Log;
use crate::base::math::mean;
use crate::imaging::Image;
use crate::observe::Patch;
use glam::DVec2;

/// In kpc. If the two fronts together fall short of their relics by more, the run is made again to another time.
const TOLERATED_SHORTFALL: f64 = 60.0;
/// That time differs by at most so many Gyr, and this share of the merger's age.
const LONGEST_DELAY: [f64; 2] = [0.08, 0.3];
/// In kpc. A merger that is off the relics by more is moved, and lit again.
const TOLERATED_SHIFT: f64 = 15.0;

/// Runs a pipeline's text.
pub(crate) type Simulate<'a> = &'a (dyn Fn(&str) -> Result<FinishedMerger> + Sync);

pub(super) struct FullModel {
    /// As the atlas has the merger at the run's end, and as the run has it.
    pub predicted: TrialMerger,
    pub run: TrialMerger,
    pub finished: FinishedMerger,
    pub patches: Vec<Patch>,
    /// By how many kpc each relic of the first image lies outside the model's; `None` if either is not there.
    pub offsets: Vec<Option<f64>>,
    warnings: Vec<String>,
}

impl FullModel {
    pub(super) fn new(known: &Known, best: TrialMerger, simulate: Simulate, log: &Log) -> Result<Self> {
        let mut model = Self::simulated(known, best, simulate, log)?;
        // The other data may hold the best merger a little off the relics, and the run should be off alike.
        let of_best = Vec::from_iter((0..known.relics.len()).map(|index| ridge_offset(known, index, &best.merger)));
        let shortfall = sum_over_fronts(known, &model.offsets) - sum_over_fronts(known, &of_best);
        if shortfall.abs() > TOLERATED_SHORTFALL {
            drop(model);
            let longest = LONGEST_DELAY[0].min(LONGEST_DELAY[1] * best.age);
            let [before, after] = [-longest, longest].map(|delay| known.front_separation(&best.later_by(delay).merger));
            let delay = 2.0 * longest * shortfall / (after - before).max(f64::MIN_POSITIVE);
            model = Self::simulated(known, best.later_by(delay.clamp(-longest, longest)), simulate, log)?;
        }
        let outward = |relic: &KnownRelic| Some((relic.ridge?.middle() - model.run.merger.centre).normalize());
        let shifts =
            known.relics.iter().zip(&model.offsets).filter_map(|(relic, offset)| Some(outward(relic)? * (*offset)?));
        let shifts: Vec<DVec2> = shifts.collect();
        let shift = shifts.iter().sum::<DVec2>() / shifts.len().max(1) as f64;
        if shift.length() > TOLERATED_SHIFT {
            model.run.merger.centre += shift;
            model.light(known, log)?;
        }
        log.warn_all(&model.warnings);
        Ok(model)
    }

    fn simulated(known: &Known, predicted: TrialMerger, simulate: Simulate, log: &Log) -> Result<Self> {
        log.note(format_args!("simulating the best merger, to {:.3} Gyr after its passage", predicted.age));
        let mut finished = simulate(&FittedPipeline { known, trial: predicted, patches: Vec::new() }.run())?;
        let run = as_run(&predicted, &finished, log)?;
        let run = if known.plane.is_some() { laid_anew(run, known) } else { run };
        finished.source = finished.source.load(&log.aside())?;
        let mut model =
            Self { predicted, run, finished, patches: Vec::new(), offsets: Vec::new(), warnings: Vec::new() };
        model.light(known, log).map(|()| model)
    }

    pub(super) fn lighting<'a>(&'a self, known: &'a Known, log: &'a Log) -> Lighting<'a> {
        Lighting { known, trial: &self.run, source: Some(&self.finished.source), log }
    }

    fn light(&mut self, known: &Known, log: &Log) -> Result<()> {
        log.note("fitting the relics' brightness");
        let quiet = log.aside();
        let lighting = self.lighting(known, &quiet);
        let patches = lighting.patches()?;
        let mut offsets = vec![None; known.relics.len()];
        for ((relic, own), offset) in known.relics.iter().zip(&patches).zip(&mut offsets) {
            if let Some(ridge) = relic.ridge.filter(|_| !own.is_empty()) {
                let shown = lighting.observe(own.clone(), &known.images[0], &self.finished.source)?;
                *offset = self.offset(known, &ridge, &shown.model);
            }
        }
        (self.patches, self.offsets, self.warnings) = (patches.concat(), offsets, quiet.warnings());
        Ok(())
    }

    /// Across an observed `ridge`, from that of a `model` of its relic alone.
    fn offset(&self, known: &Known, ridge: &Ridge, model: &Image) -> Option<f64> {
        let image = &known.images[0];
        let faintest = 0.01 * model.peak();
        let lit = model.pixels().filter(|(_, value)| *value > faintest).map(|(at, value)| (image.place(at), value));
        let modelled = Ridge::measure(&Vec::from_iter(lit), 0.0, image.beam())?;
        let outward = ridge.middle() - self.run.merger.centre;
        let across = (ridge.points[2] - ridge.points[0]).perp().normalize_or(outward.normalize());
        Some((ridge.middle() - modelled.middle()).dot(across) * across.dot(outward).signum())
    }
}

/// The sum of the two fronts' means of their relics' `offsets`; NaN unless both have one.
fn sum_over_fronts(known: &Known, offsets: &[Option<f64>]) -> f64 {
    let of_group = |group: usize| {
        mean(
            known
                .relics
                .iter()
                .zip(offsets)
                .filter(|(relic, _)| relic.group == group)
                .filter_map(|(_, offset)| *offset),
        )
    };
    of_group(0) + of_group(1)
}
