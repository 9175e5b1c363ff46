//! Sharp edges in the maps of the gas.
//!
//! A particle whose kernel reaches across a front is taken out of the maps, and laid again in layers along that front.
//! Its kernel is folded at the front, so that it stays on its own side, and gas that is even on both sides fills each evenly.
//! It is laid with the state that the jump conditions give that side.

use super::{deposit, sums::ShockTerms};
use crate::base::error::Result;
use crate::base::log::Log;
use crate::base::math::{quantile, smooth_step};
use crate::base::ranks::Ranks;
use crate::imaging::{FrontSplatter, KernelProjection, SplatGrid, Splats, finest_layer};
use crate::observe::gas_maps::GasMapModel;
use crate::observe::particles::{Placement, Selection};
use crate::physics::fronts::{FrontSurface, Layers};
use crate::physics::particles::{Gas, Sphere};
use rayon::prelude::{IndexedParallelIterator, IntoParallelRefIterator, ParallelIterator};

/// Between these distances from a front, in its own support radii, a particle passes from the layers to its kernel.
const HANDOVER: [f64; 2] = [0.85, 1.25];
/// It is spread along the front over this many of them.
const SPREAD: f64 = 1.0;
/// Without records, a particle has its side's state once it is between these distances from the front. Nearer ones count
/// with this weight.
const SETTLED: [f64; 2] = [0.35, 0.8];
const UNSETTLED_WEIGHT: f64 = 1e-4;
/// What the sharp jump lacks of the particles' total is made up from between these depths on, in the patch's supports, by
/// a change of at most this share. Both sides take any rest alike, which keeps the jump.
const MAKE_UP: [f64; 2] = [0.3, 1.2];
const LARGEST_MAKE_UP: f64 = 0.2;
/// The volumes of unsettled particles are changed by at most this share.
const LARGEST_LEVELLING: f64 = 0.4;
/// The layers reach this many of the patches' greatest support, since upstream kernels are wider.
const DEEPEST: f64 = 3.0;
const PARTICLES_PER_BATCH: usize = 2048;
const PATCHES_PER_BATCH: usize = 16;

const BEHIND: usize = 0;
const AHEAD: usize = 1;
// Each layer has these sums, and then those of the maps' terms times the weight.
const VOLUME: usize = 0;
const WEIGHTED_VOLUME: usize = 1;
/// The part of the volume from particles that are not yet settled.
const NEAR_VOLUME: usize = 2;
const TERMS: usize = 3;

/// One particle near a front.
struct Moved {
    sphere: Sphere,
    /// Surface patches, each with its share.
    shares: Vec<(usize, f64)>,
    side: usize,
    /// What it takes out of its kernel, for the maps and then for the Mach map.
    taken: Vec<f64>,
    /// Layer after layer, the sums that it adds on its side; and those of the Mach map, which all lie behind the front.
    layers: Vec<f64>,
    shock_layers: Vec<f64>,
}

#[derive(Clone, Default)]
struct PatchSums {
    taken: Vec<f64>,
    sides: [Vec<f64>; 2],
    shocks: Vec<f64>,
}

pub(super) struct GasEdges<'a> {
    maps: &'a GasMapModel,
    shock_terms: ShockTerms,
    selection: &'a Selection<'a>,
    surface: FrontSurface,
    has_records: bool,
    layers: Layers,
    sums: Vec<PatchSums>,
}

fn add_scaled(sums: &mut Vec<f64>, terms: &[f64], factor: f64) {
    sums.resize(sums.len().max(terms.len()), 0.0);
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}

impl<'a> GasEdges<'a> {
    pub(super) fn new(
        (maps, shock_terms): (&'a GasMapModel, ShockTerms),
        selection: &'a Selection,
        surface: FrontSurface,
        has_records: bool,
    ) -> Self {
        let supports = || surface.patches.iter().map(|patch| patch.support);
        let finest = finest_layer(&selection.view, quantile(supports(), 0.1).max(0.0));
        let layers = Layers::down_to(finest, DEEPEST * supports().fold(0.0, f64::max));
        let sums = vec![PatchSums::default(); surface.patches.len()];
        Self { maps, shock_terms, selection, surface, has_records, layers, sums }
    }

    /// How far from a particle of this `support` its gas may be laid.
    pub(super) fn reach(support: f64) -> f64 {
        3.0 * support
    }

    /// The share of a kernel at this `distance` from the front in each layer, once it is folded there.
    fn folded(&self, distance: f64, support: f64) -> Vec<f64> {
        let projection: &KernelProjection = &self.selection.projection;
        let reached = self.layers.edges.partition_point(|edge| *edge < distance + support).min(self.layers.count());
        let within = |edge: f64| projection.share_between(-edge - distance, edge - distance, support);
        let mut before = 0.0;
        let in_layer = |layer: usize| {
            let so_far = if layer + 1 == reached { 1.0 } else { within(self.layers.edges[layer + 1]) };
            so_far - std::mem::replace(&mut before, so_far)
        };
        (0..reached).map(in_layer).collect()
    }

    /// `None` unless the particle is near a front. It counts for the maps of the gas, for the Mach map, or for both.
    fn moved(&self, gas: &Gas, [is_matter, is_shock]: [bool; 2]) -> Option<Moved> {
        let support = gas.smoothing_length;
        let is_shock = is_shock && gas.shock.mach > 1.0;
        let (depth, normal) =
            (is_matter || is_shock).then(|| self.surface.nearest(gas.position, 1.6 * support, |_| true))??;
        let distance = depth.abs() / support;
        let share = if is_matter { 1.0 - smooth_step(HANDOVER[0], HANDOVER[1], distance) } else { 0.0 };
        if share == 0.0 && !is_shock {
            return None;
        }
        let side = if depth > 0.0 { BEHIND } else { AHEAD };
        let is_crossing = self.has_records && gas.shock.mach > 0.0 && gas.crossing.normal.dot(normal) > 0.5;
        let mut settled = match (is_crossing, side) {
            (false, _) => *gas,
            (true, BEHIND) => gas.behind_front(),
            (true, _) => gas.ahead_of_front(),
        };
        let volume = gas.mass / gas.density;
        settled.mass = settled.density * volume;
        let settled_support = support * (gas.density / settled.density).cbrt();
        let foot = gas.position + normal * depth;
        let shares =
            Some(self.surface.shares_within_edge(foot, normal, SPREAD * support)).filter(|all| !all.is_empty())?;
        let profile = self.folded(depth.abs(), settled_support);

        let settling = smooth_step(SETTLED[0], SETTLED[1], distance);
        let weight = if self.has_records { 1.0 } else { UNSETTLED_WEIGHT + settling };
        let mut terms = vec![volume, weight * volume, (1.0 - settling) * volume];
        terms.extend(self.maps.terms_with_edges(&settled).iter().map(|term| weight * term));
        let of_shock = if is_shock { &self.shock_terms.of(gas)[..] } else { &[] };
        let in_layers = |terms: &[f64], share: f64| {
            Vec::from_iter(profile.iter().flat_map(|part| terms.iter().map(move |term| share * part * term)))
        };
        let mut taken = Vec::from_iter(self.maps.terms_with_edges(gas).iter().map(|term| share * term));
        taken.extend((0..ShockTerms::COUNT).map(|index| of_shock.get(index).unwrap_or(&0.0)));
        let sphere = Sphere { position: gas.position, mass: gas.mass, support };
        Some(Moved {
            sphere,
            shares,
            side,
            taken,
            layers: in_layers(&terms, share),
            shock_layers: in_layers(of_shock, 1.0),
        })
    }

    /// Takes this `gas` out of the `grids` of the maps and of the Mach map, as far as it is near a front.
    pub(super) fn take(&mut self, gas: &[Gas], counts_for: [bool; 2], grids: &mut [SplatGrid; 2]) {
        let channels = self.maps.channels();
        for batch in gas.chunks(PARTICLES_PER_BATCH) {
            let moved: Vec<Moved> = batch.par_iter().filter_map(|gas| self.moved(gas, counts_for)).collect();
            for Moved { shares, side, taken, layers, shock_layers, .. } in &moved {
                for &(patch, share) in shares {
                    let sums = &mut self.sums[patch];
                    add_scaled(&mut sums.taken, &taken[..channels], share);
                    add_scaled(&mut sums.sides[*side], layers, share);
                    add_scaled(&mut sums.shocks, shock_layers, share);
                }
            }
            let placements = self.selection.place(&Vec::from_iter(moved.iter().map(|moved| moved.sphere)));
            for (grid, part) in grids.iter_mut().zip([0..channels, channels..channels + ShockTerms::COUNT]) {
                deposit(grid, &placements, |values, &Placement { row, .. }| {
                    let found: f64 = moved[row].shares.iter().map(|(_, share)| share).sum();
                    values.extend(moved[row].taken[part.clone()].iter().map(|term| -found * term));
                });
            }
        }
    }

    /// Of one patch: on each side, layer after layer, the volume and then the maps' terms.
    fn layered(&self, patch: usize) -> [Vec<f64>; 2] {
        let (sums, channels) = (&self.sums[patch], self.maps.channels());
        // Within a shock, SPH's density is smoother than the particles' own, so their volumes are too small ahead of the
        // front and too large behind it. The two sides must meet with the same volume per depth.
        let at_front = sums.sides.each_ref().map(|layers| layers.get(VOLUME).copied().unwrap_or(0.0));
        let mut sides = [BEHIND, AHEAD].map(|side| {
            let layers = &sums.sides[side];
            let near_at_front = layers.get(NEAR_VOLUME).copied().unwrap_or(0.0).max(f64::MIN_POSITIVE);
            let change = (0.5 * (at_front[1 - side] - at_front[side]) / near_at_front)
                .clamp(-LARGEST_LEVELLING, LARGEST_LEVELLING);
            let of_layer = |layer: &[f64]| {
                let volume = layer[VOLUME] + change * layer[NEAR_VOLUME];
                let per_weight = if layer[WEIGHTED_VOLUME] > 0.0 { volume / layer[WEIGHTED_VOLUME] } else { 0.0 };
                Vec::from_iter([volume].into_iter().chain(layer[TERMS..].iter().map(|term| term * per_weight)))
            };
            Vec::from_iter(layers.chunks(TERMS + channels).flat_map(of_layer))
        });
        let support = self.surface.patches[patch].support;
        let room = |layer: usize| smooth_step(MAKE_UP[0], MAKE_UP[1], self.layers.edges[layer + 1] / support);
        for (channel, taken) in (1..).zip(&sums.taken) {
            let laid = |sides: &[Vec<f64>; 2]| {
                sides.iter().flat_map(|side| side.chunks(1 + channels)).map(|layer| layer[channel]).sum::<f64>()
            };
            let layers = sides[BEHIND].chunks(1 + channels).enumerate();
            let with_room =
                layers.map(|(index, layer)| room(index) * layer[channel]).sum::<f64>().max(f64::MIN_POSITIVE);
            let change = ((taken - laid(&sides)) / with_room).clamp(-LARGEST_MAKE_UP, LARGEST_MAKE_UP);
            let layers = sides[BEHIND].chunks_mut(1 + channels).enumerate();
            layers.for_each(|(index, layer)| layer[channel] *= 1.0 + change * room(index));
            let rest = taken / laid(&sides).max(f64::MIN_POSITIVE);
            sides.iter_mut().flat_map(|side| side.chunks_mut(1 + channels)).for_each(|layer| layer[channel] *= rest);
        }
        sides
    }

    /// The splats of one patch's `layers` on one `side`. Each layer has `values`, after `skipped` ones. Its first says how
    /// much it holds.
    fn splats(&self, patch: usize, side: usize, layers: &[f64], [skipped, values]: [usize; 2]) -> Splats {
        let Selection { view, projection, .. } = self.selection;
        let splatter = FrontSplatter::new(&self.surface.patches[patch], view, projection);
        let splatter = if side == AHEAD { splatter.ahead() } else { splatter };
        let stride = skipped + values;
        let mut splats = Splats::default();
        let amounts = Vec::from_iter(layers.iter().step_by(stride).copied());
        for row in splatter.splat_rows(&self.layers.edges, &amounts, layers, stride).iter() {
            for splat in row.splats {
                splats.discs.push(splat.disc);
                splats.values.extend(row.sums[skipped..].iter().map(|sum| splat.share_in_slab() * sum));
            }
        }
        splats
    }

    /// Lays all that has been taken into the same `grids`.
    pub(super) fn lay(mut self, [maps, shocks]: &mut [SplatGrid; 2], ranks: Ranks, log: &Log) -> Result<()> {
        let (channels, layers) = (self.maps.channels(), self.layers.count());
        if ranks.count() > 1 {
            for PatchSums { taken, sides: [behind, ahead], shocks } in &mut self.sums {
                let of_side = layers * (TERMS + channels);
                for (sums, length) in
                    [(taken, channels), (behind, of_side), (ahead, of_side), (shocks, layers * ShockTerms::COUNT)]
                {
                    sums.resize(length, 0.0);
                    ranks.sum(sums);
                }
            }
        }
        let of_patch = |&patch: &usize| {
            let [behind, ahead] = if channels > 0 { self.layered(patch) } else { Default::default() };
            let of_shocks = self.splats(patch, BEHIND, &self.sums[patch].shocks, [0, ShockTerms::COUNT]);
            [
                self.splats(patch, BEHIND, &behind, [1, channels]),
                self.splats(patch, AHEAD, &ahead, [1, channels]),
                of_shocks,
            ]
        };
        for batch in ranks.own(0..self.sums.len()).chunks(PATCHES_PER_BATCH) {
            log.check_stop()?;
            for [behind, ahead, of_shocks] in batch.par_iter().with_max_len(1).map(of_patch).collect::<Vec<_>>() {
                maps.deposit(&behind);
                maps.deposit(&ahead);
                shocks.deposit(&of_shocks);
            }
        }
        Ok(())
    }
}
