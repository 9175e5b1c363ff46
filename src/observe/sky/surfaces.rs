//! Fitting the fronts' surfaces in a view, for the radio emission and for the edges of the gas.

use super::fronts::SharpFronts;
use super::gas_edges::GasEdges;
use super::pattern_frame::pattern_frame;
use super::spacing::finest_spacing;
use super::sums::Sums;
use crate::base::error::Result;
use crate::base::log::Log;
use crate::base::math::quantile;
use crate::imaging::finest_layer;
use crate::observe::front_layers::FrontLayers;
use crate::observe::particles::{Particles, Selection};
use crate::observe::plan::{FrontSource, Plan, ScatterModel};
use crate::physics::fronts::{FrontSurface, Layers};
use crate::physics::particles::Gas;
use crate::physics::scatter::ScatterPattern;

/// Sharp fronts are shown where they will be after a `delay`, on their way to those of the `next` snapshot if that is given.
pub(super) fn sharp_fronts<'a>(
    plan: &'a Plan,
    selection: &Selection<'a>,
    found: Option<&Particles>,
    (delay, next): (f64, Option<&Selection>),
    log: &Log,
) -> Result<Option<SharpFronts<'a>>> {
    let &Selection { model, source, ranks, .. } = selection;
    let Some((electrons, front_source)) = model.electrons.as_ref().zip(model.front_source) else { return Ok(None) };
    let samples = selection.samples(front_source, found.filter(|_| electrons.are_from_finder()), log)?;
    let scatter = model.scatter.as_ref().filter(|_| plan.draws_structure);
    let supports = ranks.gather(samples.iter().map(|sample| sample.support).collect());
    let small_support = if supports.is_empty() { 0.0 } else { quantile(supports, 0.1) };
    let finest =
        scatter.map_or(finest_layer(&selection.view, small_support), |model| 0.5 * finest_spacing(&model.scatter));
    let layers = Layers::new(finest, &samples, ranks);
    let mut surface = match &source.surface {
        Some(cache) => cache.through(samples, selection.period(), ranks),
        None => FrontSurface::through(samples, selection.period(), ranks),
    };
    if let Some((next, front_source)) = next.and_then(|next| Some((next, next.model.front_source?))) {
        let samples = next.samples(front_source, None, log)?;
        let interval = next.source.snapshot.time - source.snapshot.time;
        surface = surface.meeting(&FrontSurface::through(samples, next.period(), ranks), interval);
    }
    let uneven = |model: &'a ScatterModel| {
        let frame = pattern_frame(source, source.snapshot.time + delay, ranks, log)?;
        Result::Ok((model, ScatterPattern::new(model.scatter, frame, plan.seed())))
    };
    let fronts = FrontLayers::new(plan, electrons, front_source, surface.after(delay), layers);
    SharpFronts::new(plan, selection.view, fronts, scatter.map(uneven).transpose()?, ranks).map(Some)
}

/// Takes one more pass, through the gas near the fronts.
pub(super) fn sharpen_gas(sums: &mut Sums, selection: &Selection, found: Option<&Particles>, log: &Log) -> Result<()> {
    let &Selection { model, ranks, .. } = selection;
    let Some(edge_source) = model.edge_source else { return Ok(()) };
    let surface = FrontSurface::through(selection.samples(edge_source, found, log)?, selection.period(), ranks);
    if surface.patches.is_empty() {
        log.warn("`gas_fronts` has no effect, because no front can be made out in this view");
        return Ok(());
    }
    let has_records = matches!(edge_source, FrontSource::Records { .. });
    let mut edges = GasEdges::new((&model.gas_maps, sums.shock_terms), selection, surface, has_records);
    let counts_for = [!model.gas_maps.kinds.is_empty(), model.has_mach_map && found.is_none()];
    let take = |gas: Vec<Gas>| edges.take(&gas, counts_for, &mut sums.grids);
    selection.stream_near(&GasEdges::reach, &model.columns, |gas| Some(*gas), take, log)?;
    found.iter().for_each(|found| edges.take(&found.gas, [false, model.has_mach_map], &mut sums.grids));
    edges.lay(&mut sums.grids, ranks, log)
}
