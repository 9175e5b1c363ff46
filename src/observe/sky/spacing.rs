//! How finely each part of the fronts is sampled when it is drawn with structure.

use super::structure::Structure;
use crate::base::error::{Result, require};
use crate::base::numerals::rounded;
use crate::base::units::KPC;
use crate::imaging::View;
use crate::physics::fronts::SurfacePatch;
use crate::physics::scatter::Scatter;
use glam::{DVec2, DVec3};

/// The finest lattice has this many points to the longest wave, but they lie between so many kpc apart.
const POINTS_PER_SCALE: f64 = 48.0;
const SPACINGS_KPC: [f64; 2] = [2.0, 6.0];
/// A lattice that would have more points than this is made coarser, down to so many points to the longest wave.
const MOST_POINTS: f64 = 5e5;
const FEWEST_PER_SCALE: f64 = 4.0;
/// Each further level has twice the spacing. It takes the patches that are fainter by this factor than the level before.
const LEVELS: usize = 4;
const FAINTER: f64 = 12.0;

/// In cm.
pub(super) fn finest_spacing(scatter: &Scatter) -> f64 {
    (scatter.scale / POINTS_PER_SCALE).clamp(SPACINGS_KPC[0] * KPC, SPACINGS_KPC[1] * KPC)
}

/// The spacing of each level, with its patches. `bands` are the channels whose brightness counts.
pub(super) fn lattice_spacings(structure: &Structure, view: &View, bands: &[usize]) -> Result<Vec<(f64, Vec<usize>)>> {
    let Structure { plan, model, fronts, deeper, .. } = structure;
    let (patches, deepest) = (&fronts.surface.patches, fronts.layers.edges[fronts.layers.count()]);
    let is_shown = |&index: &usize| {
        let reach = 1.5 * (patches[index].radius + deepest) + model.scatter.scale;
        !deeper[index].is_empty() && view.may_show(patches[index].centre, DVec3::splat(reach))
    };
    let lit = |patch: &SurfacePatch| {
        let Some(lit) = &plan.patches else { return 1.0 };
        let places = (0..25).map(|place| DVec2::new(f64::from(place % 5 - 2), f64::from(place / 5 - 2)) * 0.3);
        places.map(|place| lit.factor_at(view.orientation().apply(patch.point(place)) / KPC)).fold(0.0, f64::max)
    };
    let shown = Vec::from_iter((0..patches.len()).filter(is_shown).map(|index| (index, lit(&patches[index]))));
    // Each patch's surface brightness over the flux-weighted mean, in the band where that is greatest.
    let mut contrasts = vec![0.0f64; shown.len()];
    for &band in bands {
        let flux = |&(index, lit): &(usize, f64)| lit * f64::from(deeper[index][band]);
        let brightness = |patch: &(usize, f64)| flux(patch) / patches[patch.0].area;
        let mean = shown.iter().map(|patch| flux(patch) * brightness(patch)).sum::<f64>()
            / shown.iter().map(flux).sum::<f64>();
        contrasts
            .iter_mut()
            .zip(&shown)
            .for_each(|(contrast, patch)| *contrast = contrast.max(brightness(patch) / mean));
    }
    let mut levels = vec![Vec::new(); LEVELS];
    let mut area = 0.0;
    for (&(index, _), contrast) in shown.iter().zip(contrasts) {
        let level = (-contrast.log(FAINTER) as usize).min(LEVELS - 1);
        area += patches[index].area / 4f64.powi(level as i32);
        levels[level].push(index);
    }
    let spacing = finest_spacing(&model.scatter).max((area / MOST_POINTS).sqrt());
    let least = rounded(1.05 * FEWEST_PER_SCALE * spacing / KPC, 2);
    let problem =
        format!("is finer than can be drawn on fronts of this size; give at least {least} kpc, or a smaller view");
    require(model.scatter.scale >= FEWEST_PER_SCALE * spacing, "scatter_scale", problem)?;
    Ok((0..).zip(levels).map(|(level, chosen)| (spacing * 2f64.powi(level), chosen)).collect())
}
