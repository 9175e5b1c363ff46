//! Stage 3: the gas that a view shows, chunk by chunk, and where on the map each particle falls.

use super::plan::{Model, Plan};
use super::source::{LoadedChunk, Source};
use crate::base::error::Result;
use crate::base::log::Log;
use crate::base::ranks::Ranks;
use crate::imaging::{Disc, Extent, KernelProjection, Occupancy, View};
use crate::physics::cosmic_rays::Species;
use crate::physics::particles::Gas;
use crate::physics::sph::{PROBE_RANGE, find_shocks};
use crate::snapshot::{Chunk, Spectra};
use glam::DVec3;
use std::sync::Arc;

/// Where one periodic image of a particle falls.
#[derive(Clone, Copy)]
pub(super) struct Placement {
    /// The particle's, in [`Particles::gas`].
    pub row: usize,
    pub disc: Disc,
    /// Above the view's centre, in cm.
    pub height: f64,
    /// Of its kernel that lies in the slab.
    pub share: f64,
}

/// Some of the gas. Only the particles that have a placement are in view.
#[derive(Default)]
pub(super) struct Particles {
    pub gas: Arc<Vec<Gas>>,
    /// Of the electrons, row by row.
    pub spectra: Option<Arc<Spectra>>,
    pub placements: Vec<Placement>,
    /// Of the gas that forms stars, which is not among those: it has a mass, but is no hot plasma.
    pub star_forming: Vec<Placement>,
    /// Whether these are the shock finder's copies of the shocked gas, which add no matter to any map.
    pub are_from_finder: bool,
}

impl Particles {
    fn new(gas: Arc<Vec<Gas>>, spectra: Option<Arc<Spectra>>, mut placements: Vec<Placement>) -> Self {
        let star_forming = placements.extract_if(.., |placement| gas[placement.row].forms_stars).collect();
        Self { gas, spectra, placements, star_forming, are_from_finder: false }
    }
}

/// Picks from a snapshot what one view shows.
pub(super) struct Selection<'a> {
    source: &'a Source,
    model: &'a Model,
    pub view: View,
    /// Of the gas; empty if the view did not need it.
    pub extent: Extent,
    pub projection: KernelProjection,
}

/// Where in a periodic box the gas is.
fn occupancy(source: &Source, period: DVec3, ranks: Ranks, log: &Log) -> Result<Occupancy> {
    let of_chunk = |chunk: &Chunk, loaded: Option<&LoadedChunk>| {
        let mut part = Occupancy::new(period);
        source.kernels(chunk, loaded)?.iter().for_each(|gas| part.add(gas.position, gas.smoothing_length, gas.mass));
        Ok(part)
    };
    let mut occupancy = Occupancy::new(period);
    source.stream(ranks, log, of_chunk, |mut part| {
        occupancy.sums().iter_mut().zip(part.sums()).for_each(|(sum, part)| *sum += *part);
        Ok(())
    })?;
    ranks.sum(occupancy.sums());
    Ok(occupancy)
}

impl<'a> Selection<'a> {
    /// Goes through the gas beforehand if the view has to be fitted to it.
    pub(super) fn new(plan: &Plan, model: &'a Model, source: &'a Source, ranks: Ranks, log: &Log) -> Result<Self> {
        let snapshot = &source.snapshot;
        snapshot.prepare(&[&model.columns[..], &[crate::snapshot::Column::SmoothingLength]].concat())?;
        let mut framing = plan.framing(snapshot.period)?;
        if let Some(period) = snapshot.period.filter(|_| framing.centre.is_none()) {
            framing.middle_of_gas = Some(occupancy(source, period, ranks, log)?.middle(framing.width));
        }
        let mut extent = Extent::EMPTY;
        if framing.centre.is_none() || framing.width.is_none() || plan.is_polarised() {
            let of_chunk = |chunk: &Chunk, loaded: Option<&LoadedChunk>| {
                let of_kernel = |gas: &Gas| Extent::of_kernel(framing.locate(gas.position), gas.smoothing_length);
                Ok(source.kernels(chunk, loaded)?.iter().map(of_kernel).fold(Extent::EMPTY, Extent::union))
            };
            source.stream(ranks, log, of_chunk, |part| {
                extent = extent.union(part);
                Ok(())
            })?;
            let of_ranks = |corner: DVec3| ranks.gather(corner.to_array()).into_iter().map(DVec3::from_array);
            let parts = of_ranks(extent.low).zip(of_ranks(extent.high)).map(|(low, high)| Extent { low, high });
            extent = parts.fold(Extent::EMPTY, Extent::union);
        }
        let (centre, width) = framing.fit(extent);
        // Left to itself, a view has room for the beam's wings too.
        let wings = if framing.width.is_none() && framing.period.is_none() { 3.0 * plan.widest_beam() } else { 0.0 };
        let view = plan.view(framing, centre, width + wings, log)?;
        Ok(Self { source, model, view, extent, projection: KernelProjection::new(snapshot.kernel) })
    }

    fn place(&self, gas: &[Gas]) -> Vec<Placement> {
        let mut placements = Vec::with_capacity(gas.len());
        for (row, gas) in gas.iter().enumerate().filter(|(_, gas)| gas.mass > 0.0) {
            let radius = gas.smoothing_length / self.view.pixel;
            self.view.for_each_image(&self.projection, gas.position, gas.smoothing_length, |centre, height, share| {
                placements.push(Placement { row, disc: Disc { centre, radius }, height, share });
            });
        }
        placements
    }

    /// From a file, all but the positions are read only for the rows that the view reaches.
    pub(super) fn chunk(&self, chunk: &Chunk, loaded: Option<&LoadedChunk>) -> Result<Particles> {
        let gas = self.source.kernels(chunk, loaded)?;
        let mut placements = self.place(&gas);
        let (Some(first), Some(last)) = (placements.first(), placements.last()) else {
            return Ok(Particles::default());
        };
        if let Some(loaded) = loaded {
            return Ok(Particles::new(gas, loaded.electrons.clone(), placements));
        }
        let rows = first.row..last.row + 1;
        placements.iter_mut().for_each(|placement| placement.row -= rows.start);
        let mut gas = Arc::unwrap_or_clone(gas);
        gas.truncate(rows.end);
        gas.drain(..rows.start);
        let part = chunk.part(rows);
        let snapshot = &self.source.snapshot;
        snapshot.read_more(&part, &self.model.columns, &mut gas)?;
        let spectra = if self.model.reads_spectra() { snapshot.read_spectra(&part, Species::Electrons)? } else { None };
        Ok(Particles::new(Arc::new(gas), spectra.map(Arc::new), placements))
    }

    /// The particles in shocks, found among all the gas in and around the view.
    pub(super) fn shocks(&self, log: &Log) -> Result<Particles> {
        // A mesh cell's own size is less than that of the kernel which the finder gives it.
        let is_near = |gas: &Gas| self.view.touches(gas.position, 2.0 * (PROBE_RANGE + 2.0) * gas.smoothing_length);
        let near = |chunk: &Chunk, loaded: Option<&LoadedChunk>| {
            let mut gas = Arc::unwrap_or_clone(self.source.kernels(chunk, loaded)?);
            if loaded.is_none() && gas.iter().any(is_near) {
                self.source.snapshot.read_more(chunk, &self.model.columns, &mut gas)?;
            }
            gas.retain(|gas| is_near(gas) && !gas.forms_stars);
            Ok(gas)
        };
        let mut gas = Vec::new();
        self.source.stream(Ranks::ALONE, log, near, |part| {
            gas.extend(part);
            Ok(())
        })?;
        let gas = find_shocks(gas, self.source.snapshot.period);
        let placements = self.place(&gas);
        Ok(Particles { are_from_finder: true, ..Particles::new(Arc::new(gas), None, placements) })
    }
}
