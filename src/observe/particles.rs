//! Stage 3: the gas that a view shows, chunk by chunk, and where on the map each particle falls.

use super::halo::chosen_halo;
use super::plan::{EmissionModel, FrontSource, Plan};
use super::source::{LoadedChunk, Source};
use crate::base::error::Result;
use crate::base::log::Log;
use crate::base::ranks::Ranks;
use crate::imaging::{Disc, Extent, KernelProjection, View};
use crate::physics::cosmic_rays::Species;
use crate::physics::fronts::FrontSample;
use crate::physics::haloes::Halo;
use crate::physics::particles::{Gas, Sphere};
use crate::physics::sph::{PROBE_RANGE, Surroundings, find_normals, find_shocks};
use crate::snapshot::{Chunk, Column, Spectra};
use glam::DVec3;
use std::sync::Arc;

/// A front's place depends on the particles within this many support radii.
const FITTING_REACH: f64 = 4.0;
/// A halo's usual view is this many of its r200 wide and deep.
const HALO_VIEW: f64 = 4.0;

/// Where one periodic image of a particle falls.
#[derive(Clone, Copy)]
pub(crate) struct Placement {
    /// The particle's, in [`Particles::gas`].
    pub row: usize,
    pub disc: Disc,
    /// Above the view's centre, in cm.
    pub height: f64,
    /// Of its kernel that lies in the slab.
    pub share: f64,
    /// The whole particle's.
    pub mass: f64,
}

/// Some of the gas. Only the particles that have a placement have their kernels in view.
#[derive(Default)]
pub(crate) struct Particles {
    /// Empty if the maps need no more than the masses.
    pub gas: Arc<Vec<Gas>>,
    /// Of the electrons, row by row.
    pub spectra: Option<Arc<Spectra>>,
    /// The same of the protons, if their secondaries are wanted.
    pub protons: Option<Spectra>,
    pub placements: Vec<Placement>,
    /// In order, those whose flux may be in view: by their kernels, or behind a sharp front.
    pub rows: Vec<usize>,
    /// Of the gas that forms stars, which is not among those: it has a mass, but is no hot plasma.
    pub star_forming: Vec<Placement>,
    /// Whether these are the shock finder's copies of the shocked gas, which add no matter to any map.
    pub are_from_finder: bool,
}

impl Particles {
    pub(crate) fn samples(&self, front_source: FrontSource) -> impl Iterator<Item = FrontSample> {
        self.gas.iter().filter_map(move |gas| front_source.sample(gas))
    }
}

/// Picks from a snapshot what one view shows.
pub(super) struct Selection<'a> {
    pub source: &'a Source,
    pub model: &'a EmissionModel,
    pub ranks: Ranks,
    pub view: View,
    /// The one that the view is centred on.
    pub halo: Option<Halo>,
    /// Of the gas; empty if the view did not need it.
    pub extent: Extent,
    pub projection: KernelProjection,
}

impl<'a> Selection<'a> {
    /// Goes through the gas beforehand if the view has to be fitted to it.
    pub(super) fn new(
        plan: &Plan,
        model: &'a EmissionModel,
        source: &'a Source,
        ranks: Ranks,
        log: &Log,
    ) -> Result<Self> {
        let snapshot = &source.snapshot;
        snapshot.prepare(&[&model.columns[..], &[Column::SmoothingLength]].concat(), ranks)?;
        let mut framing = plan.framing(snapshot.period)?;
        let halo = chosen_halo(plan, snapshot, ranks, log)?;
        if let Some(halo) = halo {
            let shortest_side = snapshot.period.map_or(f64::INFINITY, DVec3::min_element);
            framing.centre = Some(halo.centre);
            framing.width.get_or_insert((HALO_VIEW * halo.r200).min(shortest_side));
            framing.depth = framing.depth.or(framing.width);
        }
        if framing.centre.is_none() {
            framing = super::centre::on_the_gas(framing, source, ranks, log)?;
        }
        let mut extent = Extent::EMPTY;
        if framing.centre.is_none() || framing.width.is_none() || plan.is_polarised() {
            let of_chunk = |chunk: &Chunk, loaded: Option<&LoadedChunk>| {
                let of_kernel = |sphere: &Sphere| Extent::of_kernel(framing.locate(sphere.position), sphere.support);
                Ok(source.spheres(chunk, loaded)?.iter().map(of_kernel).fold(Extent::EMPTY, Extent::union))
            };
            let own = source.collect(ranks, log, of_chunk)?.into_iter().fold(Extent::EMPTY, Extent::union);
            extent = ranks.gather(vec![own]).into_iter().fold(Extent::EMPTY, Extent::union);
        }
        let (centre, width) = framing.fit(extent);
        // Left to itself, a view has room for the beam's wings too.
        let wings = if framing.width.is_none() && framing.period.is_none() { 3.0 * plan.widest_beam() } else { 0.0 };
        let view = plan.view(framing, centre, width + wings, log)?;
        plan.check_arrays(&view, log)?;
        Ok(Self { source, model, ranks, halo, view, extent, projection: KernelProjection::new(snapshot.kernel) })
    }

    /// The same view of another snapshot of the same run.
    pub(super) fn of_other(&self, model: &'a EmissionModel, source: &'a Source) -> Result<Self> {
        source.snapshot.prepare(&[&model.columns[..], &[Column::SmoothingLength]].concat(), self.ranks)?;
        Ok(Self { source, model, projection: self.projection.clone(), ..*self })
    }

    pub(super) fn place(&self, spheres: &[Sphere]) -> Vec<Placement> {
        let mut placements = Vec::with_capacity(spheres.len());
        for (row, &Sphere { position, mass, support }) in
            spheres.iter().enumerate().filter(|(_, sphere)| sphere.mass > 0.0)
        {
            let radius = support / self.view.pixel;
            self.view.for_each_image(&self.projection, position, support, |centre, height, share| {
                placements.push(Placement { row, disc: Disc { centre, radius }, height, share, mass });
            });
        }
        placements
    }

    /// Whether a particle's flux could be laid in view behind a sharp front, by its place alone.
    fn may_reach(&self, position: DVec3, support: f64) -> bool {
        self.model
            .front_source
            .is_some_and(|front_source| self.view.may_show(position, DVec3::splat(front_source.reach(support))))
    }

    fn particles(
        &self,
        gas: Arc<Vec<Gas>>,
        mut placements: Vec<Placement>,
        spectra: Option<Arc<Spectra>>,
    ) -> Particles {
        let forms_stars = |placement: &mut Placement| gas[placement.row].forms_stars;
        let has_rates = self.source.snapshot.has(Column::StarFormationRate);
        let star_forming = if has_rates { placements.extract_if(.., forms_stars).collect() } else { Vec::new() };
        let mut rows: Vec<usize> = placements.iter().map(|placement| placement.row).collect();
        if let Some(front_source) = self.model.front_source {
            let is_at_front = |gas: &Gas| !gas.forms_stars && front_source.sample(gas).is_some();
            let mut is_placed = vec![false; gas.len()];
            rows.iter().for_each(|&row| is_placed[row] = true);
            let may_show = |gas: &Gas| is_at_front(gas) && self.may_reach(gas.position, gas.smoothing_length);
            rows.extend((0..gas.len()).filter(|&row| !is_placed[row] && may_show(&gas[row])));
            rows.sort();
        }
        rows.dedup();
        Particles { gas, spectra, protons: None, placements, star_forming, rows, are_from_finder: false }
    }

    /// From a file, all but the positions are read only for the rows that the view reaches.
    pub(super) fn chunk(&self, chunk: &Chunk, loaded: Option<&LoadedChunk>) -> Result<Particles> {
        let spheres = self.source.spheres(chunk, loaded)?;
        let mut placements = self.place(&spheres);
        if self.model.columns.is_empty() {
            return Ok(Particles { placements, ..Particles::default() });
        }
        let placed = [placements.first(), placements.last()].map(|placement| placement.map(|placement| placement.row));
        let may_reach = |sphere: &Sphere| self.may_reach(sphere.position, sphere.support);
        let reaching = [spheres.iter().position(may_reach), spheres.iter().rposition(may_reach)];
        let ends = placed.into_iter().chain(reaching).flatten();
        let (Some(first), Some(last)) = (ends.clone().min(), ends.max()) else { return Ok(Particles::default()) };
        let protons_of = |chunk: &Chunk| match self.model.secondaries {
            Some(_) => self.source.snapshot.read_spectra(chunk, Species::Protons),
            None => Ok(None),
        };
        if let Some(loaded) = loaded {
            let particles = self.particles(loaded.gas.clone(), placements, loaded.electrons.clone());
            return Ok(Particles { protons: protons_of(chunk)?, ..particles });
        }
        let rows = first..last + 1;
        placements.iter_mut().for_each(|placement| placement.row -= rows.start);
        let mut gas: Vec<Gas> = spheres[rows.clone()].iter().map(Sphere::gas).collect();
        let part = chunk.part(rows);
        let snapshot = &self.source.snapshot;
        snapshot.read_more(&part, &self.model.columns, &mut gas)?;
        let spectra = if self.model.reads_spectra() { snapshot.read_spectra(&part, Species::Electrons)? } else { None };
        Ok(Particles {
            protons: protons_of(&part)?,
            ..self.particles(Arc::new(gas), placements, spectra.map(Arc::new))
        })
    }

    /// What `keep` makes of each particle in this rank's chunks from these `columns`, if it comes within the `reach` of its support
    /// radius of the view.
    fn gather<T: Send>(
        &self,
        reach: &(dyn Fn(f64) -> f64 + Sync),
        columns: &[Column],
        keep: impl Fn(&Gas) -> Option<T> + Sync,
        log: &Log,
    ) -> Result<Vec<T>> {
        let mut all = Vec::new();
        self.stream_near(reach, columns, keep, |part| all.extend(part), log).map(|()| all)
    }

    /// The same, handed to `take` chunk by chunk.
    pub(super) fn stream_near<T: Send>(
        &self,
        reach: &(dyn Fn(f64) -> f64 + Sync),
        columns: &[Column],
        keep: impl Fn(&Gas) -> Option<T> + Sync,
        mut take: impl FnMut(Vec<T>),
        log: &Log,
    ) -> Result<()> {
        let is_near = |sphere: &Sphere| self.view.may_show(sphere.position, DVec3::splat(reach(sphere.support)));
        let of_chunk = |chunk: &Chunk, loaded: Option<&LoadedChunk>| {
            let spheres = self.source.spheres(chunk, loaded)?;
            let mut read = Vec::new();
            if loaded.is_none() && spheres.iter().any(is_near) {
                read.extend(spheres.iter().map(Sphere::gas));
                self.source.snapshot.read_more(chunk, columns, &mut read)?;
            }
            let gas = loaded.map_or(&read, |loaded| &loaded.gas);
            let near = gas.iter().zip(spheres.iter()).filter(|(gas, sphere)| is_near(sphere) && !gas.forms_stars);
            Ok(near.filter_map(|(gas, _)| keep(gas)).collect::<Vec<_>>())
        };
        self.source.stream(self.ranks, log, of_chunk, |part| {
            take(part);
            Ok(())
        })
    }

    pub(super) fn period(&self) -> Option<DVec3> {
        self.source.snapshot.period
    }

    fn surroundings(&self) -> Surroundings {
        let snapshot = &self.source.snapshot;
        let hubble_rate = snapshot.hubble_rate().unwrap_or(0.0);
        Surroundings { period: snapshot.period, hubble_rate, ranks: self.ranks }
    }

    /// The particles in shocks, found among all the gas in and around the view.
    pub(super) fn shocks(&self, log: &Log) -> Result<Particles> {
        // A mesh cell's own size is less than that of the kernel which the finder gives it.
        let of_finder = |support: f64| 2.0 * (PROBE_RANGE + 2.0) * support;
        let reach = |support: f64| {
            of_finder(support)
                + self
                    .model
                    .front_source
                    .or(self.model.edge_source)
                    .map_or(0.0, |front_source| front_source.reach(support))
        };
        let gas = self.gather(&reach, &self.model.columns, |gas| Some(*gas), log)?;
        let snapshot = &self.source.snapshot;
        if snapshot.is_cosmological && snapshot.hubble_rate().is_none() {
            log.warn("the snapshot does not state its universe, so the shock finder leaves out the Hubble flow");
        }
        let gas = find_shocks(gas, self.surroundings());
        let placements = self.place(&Sphere::all_of(&gas));
        Ok(Particles { are_from_finder: true, ..self.particles(Arc::new(gas), placements, None) })
    }

    /// What the particles tell of the fronts in and around the view: those that our finder has `found`, or else the
    /// snapshot's own.
    pub(super) fn samples(
        &self,
        front_source: FrontSource,
        found: Option<&Particles>,
        log: &Log,
    ) -> Result<Vec<FrontSample>> {
        if let Some(found) = found {
            return Ok(found.samples(front_source).collect());
        }
        let reach = &|support: f64| front_source.reach(support) + FITTING_REACH * support;
        let columns = [front_source.columns(), &[Column::Dissipation, Column::StarFormationRate]].concat();
        if front_source != FrontSource::MachNumbers {
            return self.gather(reach, &columns, |gas| front_source.sample(gas), log);
        }
        let shocked = find_normals(self.gather(reach, &columns, |gas| Some(*gas), log)?, self.surroundings());
        Ok(shocked
            .iter()
            .filter_map(|gas| Some(FrontSample { normal: gas.shock.normal, ..front_source.sample(gas)? }))
            .collect())
    }
}
