//! A relic's Mach number, and what its flux demands.

use crate::base::numerals::rounded;
use crate::compare::Reobserved;
use crate::fit::Estimate;
use crate::fit::bounds::Bounds;
use crate::fit::cluster::emissivity::FrontFlux;
use crate::fit::cluster::full_model::FullModel;
use crate::fit::cluster::known::Known;
use crate::fit::cluster::placed::ModelRelic;
use crate::fit::cluster::posterior::{MergerPosterior, estimate};
use crate::fit::cluster::residuals::ridge_offset;
use crate::fit::cluster::trial::TrialMerger;
use serde::Serialize;
use std::fmt;

#[derive(Clone, Debug, Serialize)]
pub(in crate::fit::cluster) struct FittedRelic {
    name: String,
    /// The halo ahead of which its front runs in the best merger.
    ahead_of: &'static str,
    mach: Estimate,
    /// What its flux demands of a steady front that is lit evenly along its length: either of these two.
    fossil_pressure: Option<Estimate>,
    efficiency: Option<Estimate>,
    frequency_hz: Option<f64>,
    /// Without compact sources.
    observed_flux_jy: Option<f64>,
    model_flux_jy: Option<f64>,
    /// How far its ridge lies outside the model's.
    offset_kpc: Option<f64>,
}

impl FittedRelic {
    pub(super) fn new(
        known: &Known,
        index: usize,
        posterior: &MergerPosterior,
        full: Option<&FullModel>,
        model: Option<&Reobserved>,
    ) -> Self {
        let shown = full.map_or(&posterior.best, |full| &full.run);
        let (relic, emissivity) = (&known.relics[index], &known.emissivities[index]);
        let of = |table: &FrontFlux, value: &dyn Fn(ModelRelic) -> f64| {
            let value = |TrialMerger { merger, .. }: &TrialMerger| {
                let even = merger.relic(relic, known.beam(), &table.even)?;
                Some(value(ModelRelic { flux: even.flux * table.factor(even.mach, merger.density_scatter), ..even }))
            };
            estimate(
                value(shown).or_else(|| value(&posterior.best)).unwrap_or(f64::NAN),
                &Vec::from_iter(posterior.trials.iter().filter_map(value)),
                Bounds::ALL,
            )
        };
        let demanded = |table: &FrontFlux| {
            relic.flux.filter(|_| relic.is_detected).map(|point| of(table, &|model| point.flux / model.flux))
        };
        Self {
            name: relic.name.clone(),
            ahead_of: ["the smaller halo", "the larger halo"][posterior.best.merger.side_of(relic)],
            mach: of(&emissivity.of_fossils, &|model| model.mach),
            fossil_pressure: demanded(&emissivity.of_fossils),
            efficiency: demanded(&emissivity.of_injection),
            frequency_hz: relic.flux.map(|point| point.frequency),
            observed_flux_jy: relic.flux.filter(|_| relic.is_detected).map(|point| point.flux),
            model_flux_jy: model
                .filter(|_| !relic.pixels.is_empty())
                .map(|model| known.images[0].flux_in(&model.model, &relic.pixels)),
            offset_kpc: full.map_or_else(|| ridge_offset(known, index, &shown.merger), |full| full.offsets[index]),
        }
    }
}

impl fmt::Display for FittedRelic {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "relic {}, ahead of {}: Mach {}", self.name, self.ahead_of, self.mach.text(2))?;
        self.offset_kpc
            .iter()
            .try_for_each(|offset| write!(formatter, "; {:.0} kpc from the model's ridge", offset.abs()))?;
        let (Some(flux), Some(pressure), Some(efficiency)) =
            (self.observed_flux_jy, self.fossil_pressure, self.efficiency)
        else {
            return Ok(());
        };
        write!(
            formatter,
            "\n  its {} mJy demand a fossil pressure of {} of the thermal one,",
            rounded(1e3 * flux, 3),
            pressure.text(2)
        )?;
        let verdict = if efficiency.low > 1.0 { ", which no shock can have" } else { "" };
        write!(formatter, "\n  or else an efficiency of {}{verdict}", efficiency.text(2))
    }
}
