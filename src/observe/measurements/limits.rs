//! Warnings of what a result cannot show.

use super::summary::{ObservationSummary, RelicSummary};
use crate::base::log::Log;
use crate::base::numerals::rounded;
use crate::base::units::KPC;
use crate::observe::plan::{ElectronOrigin, EmissionModel, Plan};
use crate::observe::sky::{Sky, ViewTotals};
use crate::physics::emission::FieldModel;
use crate::snapshot::{Column, Snapshot};

/// The grid's top is reported once it bends the spectra that give this share of a flux.
const CUT_SHORT_SHARE: f64 = 0.3;
/// Shocks without a surface are reported once they give this share of a flux.
const FALLBACK_SHARE: f64 = 0.1;
/// A flux is reported once it is uncertain by this factor.
const UNCERTAIN: f64 = 2.0;
/// A sharp relic's shape needs this many pixels across its width.
const FEWEST_PIXELS: f64 = 3.0;
/// A CMB that differs from the run's by this factor in energy is reported.
const OTHER_CMB: f64 = 1.15;
/// In kpc. A cluster has too little calm gas ahead of shocks with wider kernels for our finder.
const WIDEST_FOR_FINDER: f64 = 150.0;
/// In units of the noise; a blank map's peak stays below it.
const DETECTION: f64 = 5.5;
/// Stokes I is reported once its flux differs from the intensity's by this share.
const OTHER_STOKES_I: f64 = 0.01;
/// A front is a shock nearly everywhere if ln M is this many times its scatter.
const SURE_SHOCK: f64 = 3.5;

/// The frequencies that the top of the momentum grid dims, from the lowest up.
pub(super) fn too_faint<'a>(plan: &'a Plan, totals: &'a ViewTotals) -> impl Iterator<Item = f64> + 'a {
    let is_cut_short = |&row: &usize| totals.cut_short[row] > CUT_SHORT_SHARE * totals.spectrum[row];
    (0..plan.frequencies.len()).filter(is_cut_short).map(|row| plan.frequencies[row])
}

impl Sky {
    /// Warns where the electrons behind it lack the momenta that it needs or have cooled on another CMB, and where its
    /// fronts have no surface. Any command that makes a sky calls this, whether or not it goes on to measure it.
    pub(crate) fn warn_of_limits(&self, plan: &Plan, model: &EmissionModel, snapshot: &Snapshot, log: &Log) {
        warn_of_missing_surface(plan, &self.totals, log);
        warn_of_grid_top(plan, &self.totals, log);
        warn_of_other_cmb(plan, model, snapshot, log);
    }
}

fn warn_of_missing_surface(plan: &Plan, totals: &ViewTotals, log: &Log) {
    let mut shares =
        plan.bands.iter().map(|band| plan.row_of(band)).map(|row| totals.without_front[row] / totals.spectrum[row]);
    if let Some(share) = shares.find(|share| *share > FALLBACK_SHARE) {
        let name = &plan.settings.name;
        let percent = rounded(100.0 * share, 2);
        log.warn(format!("{name}: {percent}% of the flux is from shocks whose surface could not be made out, and is as wide as the kernels; more particles usually help"));
    }
}

/// Of the frequencies that the user has asked for. The spectrum's table and figure mark the others.
fn warn_of_grid_top(plan: &Plan, totals: &ViewTotals, log: &Log) {
    if let Some(frequency) = too_faint(plan, totals).find(|frequency| plan.asks_for(*frequency)) {
        let name = &plan.settings.name;
        let frequency = rounded(frequency / 1e9, 3);
        log.warn(format!("{name}: from {frequency} GHz up, the emission needs electrons beyond the top of the momentum grid, and comes out too faint; raise `p_max`"));
    }
}

/// If the radio or the inverse-Compton flux is that of a snapshot's spectra, which have cooled at another redshift.
fn warn_of_other_cmb(plan: &Plan, model: &EmissionModel, snapshot: &Snapshot, log: &Log) {
    // Only our later formats record it. Other spectra have cooled on the CMB of their snapshot, if that has one.
    let implied = !snapshot.has(Column::FreshSlope) && (snapshot.is_ours || snapshot.is_cosmological);
    let Some(own) = snapshot.cooling_redshift.or(implied.then_some(snapshot.redshift)) else { return };
    let factor = ((1.0 + plan.redshift) / (1.0 + own)).powi(4);
    if factor.ln().abs() <= OTHER_CMB.ln() {
        return;
    }
    let name = &plan.settings.name;
    let [own, factor] = [own, factor].map(|value| rounded(value, 3));
    let cause = format!(
        "{name}: the electrons have cooled on the CMB of z = {own}, but that at this redshift has {factor} times its energy"
    );
    if model.reads_spectra() {
        log.warn(format!("{cause}, and would change the flux by up to that factor; run again at this redshift, or observe with `emission = \"dissipation\"`"));
    }
    if !plan.settings.inverse_compton.is_empty() {
        log.warn(format!("{cause}; they scatter it without cooling on it, so `inverse_compton` is off by up to about that factor; run again at this redshift"));
    }
}

/// Why no map has any flux.
fn cause_of_darkness(totals: &ViewTotals) -> String {
    if totals.strongest_field == 0.0 {
        return "no gas in view has both cosmic-ray electrons and a field".into();
    }
    format!(
        "the gas in view has cosmic-ray electrons in a field of up to {} uG, but none of them radiates towards us at these frequencies. In a strong field they have cooled too far, and a weak one needs faster electrons; try another field or lower frequencies",
        rounded(totals.strongest_field * 1e6, 3)
    )
}

pub(super) fn warn_of_radio(plan: &Plan, sky: &Sky, summary: &ObservationSummary, log: &Log) {
    let name = &plan.settings.name;
    if summary.bands.iter().all(|band| band.flux_density_jy == 0.0) {
        return log.warn(format!("{name}: the radio maps are dark: {}", cause_of_darkness(&sky.totals)));
    }
    warn_of_stokes_i(plan, sky, log);
    let factors = plan.bands.iter().filter_map(|band| sky.shocks.uncertainty_of_shocks(plan.row_of(band)));
    if let Some(factor) = factors.reduce(f64::max).filter(|factor| *factor > UNCERTAIN) {
        log.warn(format!("{name}: the flux is uncertain by a factor of {}, because the shocks are weak or change within a kernel; more `gas_particles` narrow that", rounded(factor, 2)));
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
    let of_halo = summary.radio_halo.as_ref().and_then(|halo| halo.flux_density_jy.last().copied()).unwrap_or(0.0);
    let is_sharp =
        summary.bands.last().is_some_and(|band| band.sharp_share > Some(0.5 * (1.0 - of_halo / band.flux_density_jy)));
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

/// Stokes I sees the field across the line of sight, which the intensity does only if `pitch_angle` says so.
fn warn_of_stokes_i(plan: &Plan, sky: &Sky, log: &Log) {
    let ratios = sky.stokes.iter().zip(&sky.intensity).map(|(stokes, intensity)| stokes.i.sum() / intensity.sum());
    let is_other = |ratio: f64| ratio.is_finite() && (ratio - 1.0).abs() > OTHER_STOKES_I;
    if let Some((ratio, band)) = ratios.zip(&plan.bands).find(|(ratio, _)| is_other(*ratio)) {
        log.warn(format!(
            "{}: at {} MHz `stokes_i` has {} times the flux of `intensity`, because it takes the field's own angle to the line of sight, and `intensity` the average over all pitch angles; `pitch_angle = \"field\"` makes them the same",
            plan.settings.name,
            band.megahertz(),
            rounded(ratio, 3)
        ));
    }
}

pub(super) fn warn_of_electrons(plan: &Plan, model: &EmissionModel, summary: &ObservationSummary, log: &Log) {
    let name = &plan.settings.name;
    let Some(electrons) = &model.electrons else { return };
    if electrons.are_from_finder()
        && summary.relic.as_ref().is_some_and(|relic| relic.kernel_radius_kpc > WIDEST_FOR_FINDER)
    {
        log.warn(format!(
            "{name}: with kernels this wide the shock finder can miss most of a merger's flux; take it as a lower limit"
        ));
    }
    let has_other_field = model.field != Some(FieldModel::Snapshot) || plan.settings.field_scale != 1.0;
    if model.front_source.is_some() && has_other_field && !plan.settings.inverse_compton.is_empty() {
        log.warn(format!("{name}: the radio electrons age again in this field, but those of the inverse-Compton light do not; compare the two with `fronts = \"smooth\"`"));
    }
}

pub(super) fn warn_of_scatter(plan: &Plan, model: &EmissionModel, summary: &ObservationSummary, log: &Log) {
    let Some(uneven) = &model.scatter else { return };
    let (name, scale) = (&plan.settings.name, uneven.scatter.scale / KPC);
    let length = summary.relics.iter().map(|relic| relic.length_kpc).reduce(f64::max);
    if model.front_source.is_some() {
        if let Some(length) = Some(length.unwrap_or(summary.view.width_kpc)).filter(|length| scale > *length) {
            let length = rounded(length, 2);
            log.warn(format!("{name}: `scatter_scale` is wider than the relic's {length} kpc, so its flux varies much with the `seed`"));
        } else if scale < FEWEST_PIXELS * summary.view.pixel_kpc {
            let pixel = rounded(summary.view.pixel_kpc, 2);
            log.warn(format!("{name}: `scatter_scale` is finer than pixels of {pixel} kpc can show; the flux is right, and more `pixels` show the structure"));
        }
    }
    let Some(mach) = summary.true_mach.filter(|_| uneven.scatter.density > 0.0) else { return };
    let least = uneven.response(ElectronOrigin::Accelerated).map_or(0.0, |response| response.least_ln_mach);
    if mach.ln() < SURE_SHOCK * uneven.scatter.of_mach() {
        log.warn(format!("{name}: with this `density_scatter`, parts of a Mach {mach:.1} front would be no shock at all, which is beyond the reach of linear theory"));
    }
    if model.reads_spectra() && mach.ln() < least + uneven.scatter.of_mach() {
        log.warn(format!("{name}: the shocks are near the threshold of acceleration, and those below it have left no electrons for `density_scatter` to brighten; `emission = \"dissipation\"` includes them"));
    }
}

pub(super) fn warn_of_empty_maps(plan: &Plan, sky: &Sky, log: &Log) {
    let asked = sky.gas_maps.iter().filter(|map| plan.settings.maps.contains(&map.kind));
    for map in asked.filter(|map| map.image.finite().all(|value| value == 0.0)) {
        log.warn(format!("{}: the map `{}` is empty; no gas in view adds to it", plan.settings.name, map.kind.stem()));
    }
}
