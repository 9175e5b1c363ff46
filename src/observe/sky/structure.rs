//! Drawing the flux behind sharp fronts with the structure that uneven gas gives it.
//!
//! Each point of a lattice on the fronts stands for a column of gas behind it. The column is displaced by the front's
//! ripple, and cut into slabs. Each slab has the Mach number and the field of its own place in the pattern. Neither
//! the points nor the slabs depend on the view or its pixels.

use super::ViewTotals;
use super::spacing::lattice_spacings;
use crate::base::error::Result;
use crate::base::log::Log;
use crate::base::math::lanes::{InstructionSet, Isa, Vectorised};
use crate::base::ranks::Ranks;
use crate::base::units::KPC;
use crate::imaging::{Disc, FaradayCube, Image, KernelProjection, OVERLAP, SplatGrid, Splats, View};
use crate::observe::emission::FluxLayout;
use crate::observe::front_layers::FrontLayers;
use crate::observe::plan::{ElectronOrigin, Plan, ScatterModel, ScatteredShock};
use crate::physics::fronts::{SurfacePoint, Tile};
use crate::physics::scatter::{MeanShock, ScatterPattern};
use glam::{DVec2, DVec3};
use rayon::prelude::{IndexedParallelIterator, IntoParallelRefIterator, ParallelIterator};

/// A slab is at least this share of the lattice's spacing thick, and this share of its depth.
const THINNEST_SLAB: f64 = 0.7;
const SLAB_GROWTH: f64 = 0.2;
/// In supports: a lattice that is thinned out for deep slabs stays finer than this.
const WIDEST_SPACING: f64 = 0.25;
const TILES_PER_BATCH: usize = 48;

/// Sums over the emitters of one patch, weighted by their flux.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct ShockSums {
    flux: f64,
    of_fossils: f64,
    compression: f64,
    shock: MeanShock,
}

impl ShockSums {
    pub(super) fn of(ScatteredShock { origin, mean }: ScatteredShock) -> Self {
        let compression = crate::physics::shocks::gas_compression(mean.ln_mach.exp());
        Self { flux: 1.0, of_fossils: f64::from(origin == ElectronOrigin::StoredFossils), compression, shock: mean }
    }

    #[inline(always)]
    pub(super) fn add(&mut self, other: &Self, weight: f64) {
        let [sums, terms] = [*self, *other].map(bytemuck::cast::<Self, [f64; 6]>);
        *self = bytemuck::cast::<[f64; 6], Self>(std::array::from_fn(|index| sums[index] + weight * terms[index]));
    }
}

/// A part of each column.
struct Slab {
    /// In cm. The last reaches to the end.
    depths: [f32; 2],
    middle: f64,
    thickness: f64,
    /// Only every 2ⁿ-th point of the lattice in each direction has this slab.
    thinning: u32,
}

pub(super) struct Structure<'a> {
    pub plan: &'a Plan,
    pub model: &'a ScatterModel,
    pub pattern: ScatterPattern,
    pub fronts: FrontLayers<'a>,
    /// For each patch, edge after edge of the layers, the flux in each channel that lies deeper. Empty if it has none.
    pub deeper: Vec<Vec<f32>>,
    pub shocks: Vec<ShockSums>,
}

/// What all tiles are drawn with.
struct Canvas<'a> {
    structure: &'a Structure<'a>,
    view: &'a View,
    projection: &'a KernelProjection,
    faraday: Option<&'a FaradayCube>,
    layout: FluxLayout,
    /// The channels that are mapped as they are. Q and U follow them.
    mapped: &'a [usize],
    edges: Vec<f32>,
    ln_frequencies: Vec<f64>,
}

/// The splats of one tile.
#[derive(Default)]
struct Drawn {
    splats: Splats,
    /// Of those that lie wholly within the map.
    spectrum: Vec<f64>,
    /// The others, each with its spectrum.
    at_edge: Vec<usize>,
    edge_spectra: Vec<f32>,
}

impl Structure<'_> {
    fn slabs(&self, spacing: f64, support: f64) -> Vec<Slab> {
        let deepest = self.fronts.layers.edges[self.fronts.layers.count()];
        let next = |depth: &f64| (*depth < deepest).then(|| depth + (THINNEST_SLAB * spacing).max(SLAB_GROWTH * depth));
        let depths = Vec::from_iter(std::iter::successors(Some(0.0), next));
        let slab = |ends: &[f64]| Slab {
            depths: [ends[0] as f32, if ends[1] < deepest { ends[1] as f32 } else { f32::INFINITY }],
            middle: 0.5 * (ends[0] + ends[1]),
            thickness: ends[1] - ends[0],
            thinning: ((ends[1] - ends[0]).min(WIDEST_SPACING * support) / spacing).log2() as u32,
        };
        depths.windows(2).map(slab).collect()
    }

    /// The maps of the `mapped` channels, and then Q and U of each polarised band, behind the gas in the `faraday` cube.
    pub(super) fn draw(
        &self,
        (view, projection): (&View, &KernelProjection),
        (mapped, faraday): (&[usize], Option<&FaradayCube>),
        totals: &mut ViewTotals,
        (ranks, log): (Ranks, &Log),
    ) -> Result<Vec<Image>> {
        let layout = FluxLayout::new(self.plan);
        let edges = self.fronts.layers.edges.iter().map(|edge| *edge as f32).collect();
        let ln_frequencies = self.fronts.channels.iter().map(|channel| channel.frequency.ln()).collect();
        let canvas = &Canvas { structure: self, view, projection, faraday, layout, mapped, edges, ln_frequencies };
        let mut grid = SplatGrid::new(view.shape, mapped.len() + layout.stokes_q_and_u().len(), projection);
        let (patches, isa) = (&self.fronts.surface.patches, InstructionSet::best());
        for (spacing, chosen) in lattice_spacings(self, view, &mapped[..self.plan.bands.len()])? {
            let support = chosen.iter().map(|&patch| patches[patch].support).fold(f64::INFINITY, f64::min);
            let slabs = &self.slabs(spacing, support);
            let tiles = ranks.own(Tile::all(patches, chosen.into_iter(), spacing));
            // Part of the deposit is serial, so the next batch is prepared meanwhile.
            let mut ready = Vec::new();
            for batch in tiles.chunks(TILES_PER_BATCH).chain([&[][..]]) {
                log.check_stop()?;
                let draw = |tile: &Tile| isa.dispatch(TileDrawing { canvas, tile, slabs });
                let next = || batch.par_iter().with_max_len(1).map(draw).collect();
                ready = rayon::join(|| deposit(&ready, &mut grid, totals), next).1;
            }
        }
        Ok(super::images_of(grid, ranks))
    }
}

fn deposit(tiles: &[Drawn], grid: &mut SplatGrid, totals: &mut ViewTotals) {
    let mut batch = Splats::default();
    for Drawn { splats, .. } in tiles {
        batch.discs.extend_from_slice(&splats.discs);
        batch.values.extend_from_slice(&splats.values);
    }
    let on_map = grid.deposit(&batch);
    let mut first = 0;
    for tile in tiles {
        let mut spectrum = tile.spectrum.clone();
        for (index, fluxes) in tile.at_edge.iter().zip(tile.edge_spectra.chunks(tile.spectrum.len())) {
            spectrum.iter_mut().zip(fluxes).for_each(|(sum, flux)| *sum += on_map[first + index] * f64::from(*flux));
        }
        for sums in [&mut totals.spectrum, &mut totals.sharp] {
            sums.iter_mut().zip(&spectrum).for_each(|(sum, flux)| *sum += flux);
        }
        first += tile.splats.discs.len();
    }
}

struct TileDrawing<'a> {
    canvas: &'a Canvas<'a>,
    tile: &'a Tile,
    slabs: &'a [Slab],
}

/// Room for the work on one column.
#[derive(Default)]
struct ColumnBuffers {
    deeper: Vec<f32>,
    fluxes: Vec<f32>,
    responses: Vec<(i32, f32)>,
}

impl Vectorised for TileDrawing<'_> {
    type Output = Drawn;

    #[inline(always)]
    fn run<S: Isa>(self, _: S) -> Drawn {
        let Self { canvas, tile, slabs } = self;
        let mut drawn = Drawn { spectrum: vec![0.0; canvas.layout.spectrum().len()], ..Drawn::default() };
        let mut workspace = ColumnBuffers { fluxes: vec![0.0; canvas.layout.len()], ..ColumnBuffers::default() };
        tile.for_each_point(
            &canvas.structure.fronts.surface.patches,
            #[inline(always)]
            |point| canvas.draw_column(&point, slabs, &mut workspace, &mut drawn),
        );
        drawn
    }
}

impl Canvas<'_> {
    /// Fills the flux that lies `deeper` than each edge behind a `point`, and returns its mean shock.
    #[inline(always)]
    fn blend(&self, point: &SurfacePoint, lit: f64, deeper: &mut Vec<f32>) -> ShockSums {
        deeper.clear();
        deeper.resize((self.edges.len() + 1) * self.layout.len(), 0.0);
        let (mut sums, mut mean) = (ShockSums::default(), ShockSums::default());
        for meeting in point.meetings {
            let share = (lit * meeting.share) as f32;
            for (sum, flux) in deeper.iter_mut().zip(&self.structure.deeper[meeting.patch]) {
                *sum += share * flux;
            }
            sums.add(&self.structure.shocks[meeting.patch], meeting.share);
        }
        mean.add(&sums, if sums.flux.is_normal() { sums.flux.recip() } else { 0.0 });
        mean
    }

    /// The two rows of `deeper` around a `depth`, and the share of the second.
    #[inline(always)]
    fn around<'d>(&self, deeper: &'d [f32], depth: f32) -> (&'d [f32], &'d [f32], f32) {
        let layer = self.edges.partition_point(|edge| *edge <= depth) - 1;
        let share =
            self.edges.get(layer + 1).map_or(0.0, |end| (depth - self.edges[layer]) / (end - self.edges[layer]));
        let (first, second) = deeper[layer * self.layout.len()..].split_at(self.layout.len());
        (first, second, share)
    }

    #[inline(always)]
    fn draw_column(&self, point: &SurfacePoint, slabs: &[Slab], workspace: &mut ColumnBuffers, drawn: &mut Drawn) {
        let Structure { plan, model, pattern, .. } = self.structure;
        let lit =
            plan.patches.as_ref().map_or(1.0, |lit| lit.factor_at(self.view.orientation().apply(point.point) / KPC));
        let slabs = &slabs[..slabs.partition_point(|slab| slab.thinning <= point.coarsest)];
        let reach = slabs.last().map_or(0.0, |slab| slab.middle + 4.0 * slab.thickness) + 0.3 * model.scatter.scale;
        if lit == 0.0 || !self.view.may_show(point.point, DVec3::splat(reach + 3.0 * point.spacing)) {
            return;
        }
        let ColumnBuffers { deeper, fluxes, responses } = workspace;
        let mean = self.blend(point, lit, deeper);
        let origin = if mean.of_fossils > 0.5 { ElectronOrigin::StoredFossils } else { ElectronOrigin::Accelerated };
        let response = model.response(origin).filter(|_| mean.flux > 0.0);
        let response = response.map(|response| response.local(&mean.shock, &self.ln_frequencies, responses));
        let swept = pattern.behind(point.point, point.normal);
        let front = point.point + point.normal * swept.ripple();
        for slab in slabs {
            let mut stretch = 1.0;
            match &response {
                Some(response) => {
                    stretch = response.factors(swept.changes((mean.compression * slab.middle) as f32), fluxes)
                }
                None => fluxes.fill(1.0),
            }
            let (start, after_start, start_share) = self.around(deeper, slab.depths[0] / stretch);
            let (end, after_end, end_share) = self.around(deeper, slab.depths[1] / stretch);
            let points = (1u32 << (2 * slab.thinning)) as f32;
            for (channel, flux) in fluxes.iter_mut().enumerate() {
                let from_start = start[channel] + start_share * (after_start[channel] - start[channel]);
                let from_end = end[channel] + end_share * (after_end[channel] - end[channel]);
                *flux *= points * (from_start - from_end);
            }
            let radius = OVERLAP * slab.thickness.max(point.spacing * f64::from(1u32 << slab.thinning));
            self.view.for_each_image(
                self.projection,
                front - point.normal * slab.middle,
                radius,
                #[inline(always)]
                |centre, height, in_slab| {
                    self.add_splat(Disc { centre, radius: radius / self.view.pixel }, height, in_slab, fluxes, drawn);
                },
            );
        }
    }

    #[inline(always)]
    fn add_splat(&self, disc: Disc, height: f64, in_slab: f64, fluxes: &[f32], drawn: &mut Drawn) {
        let spectrum = &fluxes[self.layout.spectrum()];
        let margin = 1.5 * disc.radius + 2.0;
        let far_corner = crate::imaging::size_of_map(self.view.shape);
        if disc.centre.min(far_corner - disc.centre).min_element() > margin {
            for (sum, flux) in drawn.spectrum.iter_mut().zip(spectrum) {
                *sum += in_slab * f64::from(*flux);
            }
        } else {
            drawn.at_edge.push(drawn.splats.discs.len());
            drawn.edge_spectra.extend(spectrum.iter().map(|flux| in_slab as f32 * flux));
        }
        drawn.splats.discs.push(disc);
        drawn.splats.values.extend(self.mapped.iter().map(|&channel| in_slab * f64::from(fluxes[channel])));
        let Some(faraday) = self.faraday else { return };
        let in_front = faraday.in_front_of(disc.centre, height);
        for (stokes, wavelength_squared) in
            fluxes[self.layout.stokes_q_and_u()].chunks(2).zip(&faraday.wavelengths_squared)
        {
            let emitted = in_slab * DVec2::new(stokes[0].into(), stokes[1].into());
            drawn.splats.values.extend(in_front.pass(emitted, *wavelength_squared).to_array());
        }
    }
}
