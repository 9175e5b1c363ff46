//! The brightness and the spectral index along a strip across the relic.

use super::indices;
use crate::base::error::Result;
use crate::base::log::Log;
use crate::base::units::KPC;
use crate::imaging::{FluxPoint, PowerLawFit, Profile, Relic, Strip};
use crate::observe::plan::Plan;
use crate::observe::sky::Sky;
use crate::observe::telescope::RadioMaps;

/// At the common beam.
pub(crate) struct BrightnessProfile {
    pub strip: Strip,
    /// From the strip's start.
    pub distances_kpc: Vec<f64>,
    /// For each band, the mean across the strip at each distance.
    pub brightness: Vec<Vec<f64>>,
    /// NaN where a band is too faint.
    pub indices: Vec<f64>,
    /// For each band, the full width at half maximum.
    pub widths_kpc: Vec<Option<f64>>,
}

impl BrightnessProfile {
    /// `None` without radio maps, if they are dark, or if the strip misses them. Unless it is given, the strip crosses
    /// the `thin_relic`, if there is one.
    pub(super) fn new(
        plan: &Plan,
        sky: &Sky,
        radio: &RadioMaps,
        thin_relic: Option<&Relic>,
        log: &Log,
    ) -> Result<Option<Self>> {
        let Some(strip) = strip(plan, sky, thin_relic)? else { return Ok(None) };
        let inputs = indices::inputs(plan, radio);
        let profile = Profile::new(strip, &inputs.iter().map(|input| input.image).collect::<Vec<_>>());
        if profile.distances.is_empty() {
            log.warn("the profile lies outside the map; its ends count from the map's centre");
            return Ok(None);
        }
        let index_at = |step: usize| {
            let bands = || inputs.iter().zip(&profile.means).map(|(input, means)| (input, means[step]));
            let is_bright = bands().all(|(input, flux)| flux > input.threshold);
            let points = bands().map(|(input, flux)| FluxPoint { frequency: input.frequency, flux, error: 0.0 });
            PowerLawFit::of(points).filter(|_| is_bright).map_or(f64::NAN, |fit| fit.index)
        };
        let in_kpc = |pixels: f64| pixels * sky.view.pixel / KPC;
        Ok(Some(Self {
            strip,
            distances_kpc: profile.distances.iter().copied().map(in_kpc).collect(),
            indices: (0..profile.distances.len()).map(index_at).collect(),
            widths_kpc: (0..inputs.len()).map(|band| profile.full_width(band).map(in_kpc)).collect(),
            brightness: profile.means,
        }))
    }
}

/// As it is given, or else across a thin relic, or else across the brightest patch of the lowest band.
fn strip(plan: &Plan, Sky { view, intensity, .. }: &Sky, thin_relic: Option<&Relic>) -> Result<Option<Strip>> {
    let Some(lowest) = intensity.first() else { return Ok(None) };
    let given = plan.profile_ends()?.map(|ends| {
        let [start, end] = ends.map(|end| (end + view.half.truncate()) / view.pixel);
        Strip { start, end, width: 0.1 * start.distance(end) }
    });
    let width = plan.profile_width()?.map(|width| width / view.pixel);
    let strip =
        given.or_else(|| Some(thin_relic?.strip_across(intensity.last()?))).or_else(|| Strip::across_brightest(lowest));
    Ok(strip.map(|strip| Strip { width: width.unwrap_or(strip.width), ..strip }))
}
