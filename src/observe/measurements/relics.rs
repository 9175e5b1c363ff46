//! The shape of each relic in view, before any telescope.

use super::summary::ShapeSummary;
use crate::base::units::KPC;
use crate::imaging::{FluxPoint, PowerLawFit, Profile, Relic, RelicFinder};
use crate::observe::plan::Plan;
use crate::observe::sky::Sky;
use glam::DMat2;

/// A relic counts if its peak has this share of the map's.
const FAINTEST_RELIC: f64 = 0.02;

/// At the highest band, the brightest first. Their lengths are in kpc.
pub(super) fn find(plan: &Plan, Sky { view, intensity, .. }: &Sky) -> Vec<Relic> {
    let Some(highest) = intensity.last() else { return Vec::new() };
    let floor = (FAINTEST_RELIC * highest.peak()).max(0.0);
    RelicFinder { axes: DMat2::IDENTITY * (view.pixel / KPC), floor, beam: plan.widest_beam() / KPC }.crests(highest)
}

pub(super) fn describe(relic: &Relic, plan: &Plan, sky: &Sky) -> ShapeSummary {
    let profile = relic.profile(&Vec::from_iter(&sky.intensity));
    let ridge = relic.ridge();
    ShapeSummary {
        middle_kpc: sky.view.in_kpc(ridge[ridge.len() / 2]).to_array(),
        length_kpc: relic.length,
        width_kpc: (0..plan.bands.len()).map(|band| profile.full_width(band)).collect(),
        curvature_radius_kpc: relic.curvature_radius(),
        index_at_front: index_at_front(plan, &profile),
    }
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
