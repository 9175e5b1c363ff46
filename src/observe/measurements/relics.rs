//! The shape of each relic in view, before any telescope.

use super::summary::ShapeSummary;
use crate::base::units::KPC;
use crate::imaging::{FluxPoint, Image, PowerLawFit, Profile, Relic, RelicFinder};
use crate::observe::plan::Plan;
use crate::observe::sky::Sky;
use glam::DMat2;

/// A relic counts if its peak has this share of the map's.
const FAINTEST_RELIC: f64 = 0.02;
/// A ridge is a relic's if it is this many times as long as it is thick. A rounder one is a blob.
const LEAST_ELONGATION: f64 = 2.0;
/// A relic in uneven gas is sought in a Gaussian of this share of the scatter's scale, but of at most so many kpc. It
/// would otherwise fall apart into its bright spots.
const STRUCTURE_BLUR: f64 = 0.16;
const WIDEST_BLUR: f64 = 70.0;

/// At the highest band, the brightest first. Their lengths are in kpc. With sharp fronts, what stays in the kernels makes none.
pub(super) fn find(plan: &Plan, sky @ Sky { view, sharp, .. }: &Sky) -> Vec<Relic> {
    let intensity = sky.of_relics();
    let Some(image) = sharp.as_ref().or(intensity.last()) else { return Vec::new() };
    let blur =
        plan.settings.scatter().map(|scatter| (STRUCTURE_BLUR * scatter.scale).min(WIDEST_BLUR * KPC) / view.pixel);
    // Its edges are blank, and the transform leaves specks of either sign.
    let smoothed = blur.map(|blur| image.smoothed(DMat2::IDENTITY * blur * blur).map(|value| value.max(0.0)));
    let image = smoothed.as_ref().unwrap_or(image);
    let floor = (FAINTEST_RELIC * image.peak()).max(0.0);
    let finder = RelicFinder { axes: DMat2::IDENTITY * (view.pixel / KPC), floor, beam: plan.widest_beam() / KPC };
    finder.crests(image).into_iter().filter(|relic| relic.elongation() > LEAST_ELONGATION).collect()
}

/// For each relic, those that are nearer to it than to any other.
pub(crate) fn pixels_of_relics(plan: &Plan, sky: &Sky) -> Vec<Vec<usize>> {
    sky.intensity.last().map_or(Vec::new(), |highest| Relic::share_out(&find(plan, sky), highest))
}

pub(super) fn describe(relics: &[Relic], plan: &Plan, sky: &Sky) -> Vec<ShapeSummary> {
    let intensity = sky.of_relics();
    let Some(highest) = intensity.last() else { return Vec::new() };
    let describe = |(relic, pixels): (&Relic, Vec<usize>)| {
        let profile = relic.profile(&Vec::from_iter(&*intensity));
        let ridge = relic.ridge();
        let shock = sky.shocks.behind(highest, pixels.iter().copied());
        let flux = |image: &Image| pixels.iter().map(|&pixel| image.values[pixel]).sum();
        let uncertainty = |band| sky.shocks.uncertainty_of(shock.as_ref(), plan.row_of(band));
        ShapeSummary {
            middle_kpc: sky.view.in_kpc(ridge[ridge.len() / 2]).to_array(),
            length_kpc: relic.length,
            width_kpc: (0..plan.bands.len()).map(|band| profile.full_width(band)).collect(),
            curvature_radius_kpc: relic.curvature_radius(),
            index_at_front: index_at_front(plan, &profile),
            flux_density_jy: intensity.iter().map(flux).collect(),
            uncertainty_factor: plan.bands.iter().filter_map(uncertainty).collect(),
            true_mach: shock.map(|shock| shock.mach),
            xray_jump: super::xray_jump::across(relic, sky),
        }
    };
    relics.iter().zip(Relic::share_out(relics, highest)).map(describe).collect()
}

/// The flatter of the indices at the two places where the highest band has half its peak.
fn index_at_front(plan: &Plan, profile: &Profile) -> Option<f64> {
    let index_at = |distance: f64| {
        let bands = plan.bands.iter().enumerate();
        let points = bands.map(|(row, band)| FluxPoint {
            frequency: band.frequency,
            flux: profile.at(row, distance),
            error: 0.0,
        });
        PowerLawFit::of(points).map(|fit| fit.index)
    };
    profile.half_peak_distances(plan.bands.len() - 1)?.into_iter().filter_map(index_at).reduce(f64::max)
}
