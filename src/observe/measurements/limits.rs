//! Warnings of what a result cannot show.

use super::summary::{ObservationSummary, RelicSummary};
use crate::base::log::Log;
use crate::base::numerals::rounded;
use crate::observe::plan::{Model, Plan};
use crate::observe::sky::{Sky, Tally};
use crate::physics::emission::FieldModel;

/// The grid's top is reported once it bends the spectra that give this share of a flux.
const CUT_SHORT_SHARE: f64 = 0.3;
/// Shocks without a surface are reported once they give this share of a flux.
const FALLBACK_SHARE: f64 = 0.1;
/// A sharp relic's shape needs this many pixels across its width.
const FEWEST_PIXELS: f64 = 3.0;
/// A CMB that differs from the run's by this factor in energy is reported.
const OTHER_CMB: f64 = 1.15;
/// In kpc. A cluster has too little calm gas ahead of shocks with wider kernels for our finder.
const WIDEST_FOR_FINDER: f64 = 150.0;
/// In units of the noise; a blank map's peak stays below it.
const DETECTION: f64 = 5.5;

/// The lowest frequency that the top of the momentum grid dims.
pub(super) fn too_faint_from(plan: &Plan, tally: &Tally) -> Option<f64> {
    let is_cut_short = |&row: &usize| tally.cut_short[row] > CUT_SHORT_SHARE * tally.spectrum[row];
    (0..plan.frequencies.len()).find(is_cut_short).map(|row| plan.frequencies[row])
}

pub(super) fn warn_of_radio(plan: &Plan, too_faint_from: Option<f64>, summary: &ObservationSummary, log: &Log) {
    let name = &plan.settings.name;
    if summary.spectrum.iter().all(|(_, flux)| *flux == 0.0) {
        return log.warn(format!(
            "{name}: the radio maps are dark: no gas in view has both cosmic-ray electrons and a field"
        ));
    }
    if let Some(band) = summary.bands.iter().find(|band| band.peak < DETECTION * band.noise_jy_beam) {
        let frequency = rounded(band.frequency_hz / 1e6, 6);
        log.warn(format!(
            "{name}: at {frequency} MHz nothing stands out of the noise; a wider `beam` gathers more flux"
        ));
    }
    let cuts: Vec<f64> = plan.bands.iter().map(|band| band.shortest_baseline * band.frequency).collect();
    if cuts.iter().any(|cut| (cut - cuts[0]).abs() > 0.1 * cuts[0]) {
        log.warn(format!("{name}: the shortest baselines differ in wavelengths, so the maps lose different scales and their indices are biased"));
    }
    if let Some(frequency) = too_faint_from {
        let frequency = rounded(frequency / 1e9, 3);
        log.warn(format!("{name}: from {frequency} GHz up, the emission needs electrons beyond the top of the momentum grid, and comes out too faint; raise `p_max`"));
    }
    if let Some(share) =
        summary.bands.iter().filter_map(|band| band.fallback_share).find(|share| *share > FALLBACK_SHARE)
    {
        let percent = rounded(100.0 * share, 2);
        log.warn(format!("{name}: {percent}% of the flux is from shocks with too few particles for their surface to be made out, and is as wide as the kernels"));
    }
    let is_sharp = summary.bands.last().is_some_and(|band| band.sharp_share > Some(0.5));
    let width = summary.relics.first().and_then(|relic| *relic.width_kpc.last()?);
    if is_sharp && width.is_some_and(|width| width < FEWEST_PIXELS * summary.view.pixel_kpc) {
        let pixel = rounded(summary.view.pixel_kpc, 2);
        log.warn(format!("{name}: the relic is as thin as the pixels of {pixel} kpc, so its measured shape and its index at the front are theirs; use more `pixels` or a smaller `width`"));
    }
    if let Some(RelicSummary { kernel_radius_kpc, cooling_length_kpc: Some(cooling), .. }) = summary.relic
        && kernel_radius_kpc > cooling
        && !is_sharp
    {
        let [kernel, cooling] = [kernel_radius_kpc, cooling].map(|length| rounded(length, 2));
        log.warn(format!("{name}: the kernels at the relic reach {kernel} kpc, but its electrons cool within {cooling} kpc: its width and its index map show the resolution, not the ageing"));
    }
}

pub(super) fn warn_of_electrons(plan: &Plan, model: &Model, summary: &ObservationSummary, log: &Log) {
    let name = &plan.settings.name;
    let Some(electrons) = &model.electrons else { return };
    let cmb_over_own = |own: f64| ((1.0 + plan.redshift) / (1.0 + own)).powi(4);
    if let Some(own) = electrons.cooling_redshift.filter(|own| cmb_over_own(*own).ln().abs() > OTHER_CMB.ln()) {
        let [own, factor] = [own, cmb_over_own(own)].map(|value| rounded(value, 3));
        log.warn(format!("{name}: the electrons have cooled on the CMB of z = {own}, but that at this redshift has {factor} times its energy, and would change the flux by up to that factor; run again at this redshift, or use `emission = \"dissipation\"`"));
    }
    if electrons.are_from_finder()
        && summary.relic.as_ref().is_some_and(|relic| relic.kernel_radius_kpc > WIDEST_FOR_FINDER)
    {
        log.warn(format!(
            "{name}: with kernels this wide the shock finder can miss most of a merger's flux; take it as a lower limit"
        ));
    }
    let has_other_field = model.field != Some(FieldModel::Snapshot) || plan.settings.field_scale != 1.0;
    if model.tracing.is_some() && has_other_field && !plan.settings.inverse_compton.is_empty() {
        log.warn(format!("{name}: the radio electrons age again in this field, but those of the inverse-Compton light do not; compare the two with `fronts = \"smooth\"`"));
    }
}

pub(super) fn warn_of_empty_maps(plan: &Plan, sky: &Sky, log: &Log) {
    for map in sky.gas_maps.iter().filter(|map| map.image.finite().all(|value| value == 0.0)) {
        log.warn(format!("{}: the map `{}` is empty; no gas in view adds to it", plan.settings.name, map.kind.stem()));
    }
}
