//! Streaming a snapshot through the view, chunk by chunk, into maps and sums.

use super::Ranks;
use super::diagnostics::{MapKind, faraday_depth};
use super::electrons::{Electrons, FieldModel};
use super::plan::Plan;
use super::radiation::{Radiation, polarisation_direction};
use super::settings::{Emission, Tracer};
use super::tally::Tally;
use crate::cosmic_rays::Species;
use crate::emission::{Field, Workspace};
use crate::error::{Error, Result};
use crate::imaging::{Canvas, Extent, FaradayScreen, Image, KernelProjection, Splats, View};
use crate::log::Log;
use crate::particles::Gas;
use crate::snapshot::{Chunk, Column, Snapshot, Spectra};
use crate::sph::{PROBE_RANGE, find_shocks};
use crate::units::LIGHT_SPEED;
use glam::{DVec2, DVec3};
use rayon::prelude::*;
use std::borrow::Borrow;

/// Chunks in memory at a time, at most.
const LARGEST_WAVE: usize = 16;
/// The Mach map shows where the line of sight runs through this many support radii of shocked gas, or this share of
/// a thinner slab.
const THINNEST_SHOCK: f64 = 0.25;

/// The sky before any telescope.
pub(super) struct Exposure {
    pub view: View,
    /// Jy/pixel for each band.
    pub intensity: Vec<Image>,
    /// Stokes I, Q and U for each band, with polarisation.
    pub stokes: Vec<[Image; 3]>,
    pub maps: Vec<(MapKind, Image)>,
    /// Also made for contours.
    pub mach: Option<Image>,
    pub tally: Tally,
}

/// What an observation takes from a snapshot, and how.
pub(super) struct Exposer<'a> {
    pub plan: &'a Plan,
    pub snapshot: &'a Snapshot,
    pub field: Option<FieldModel>,
    pub electrons: Option<Electrons>,
    /// The maps that are sums over all gas.
    maps: Vec<MapKind>,
    wants_mach_map: bool,
    /// Whether shocks come from our finder, and not from the file.
    finds_shocks: bool,
    projection: KernelProjection,
    columns: Vec<Column>,
}

/// One periodic image of a particle in view.
#[derive(Clone, Copy)]
struct Sighting {
    row: usize,
    shape: (DVec2, f64),
    height: f64,
    /// Of its kernel that lies in the slab.
    share: f64,
}

/// `push` appends the values of the particle in a row.
fn splats(seen: &[impl Borrow<Sighting>], push: impl Fn(&mut Vec<f64>, usize)) -> Splats {
    let mut values = Vec::with_capacity(seen.len());
    for Sighting { row, share, .. } in seen.iter().map(Borrow::borrow) {
        let start = values.len();
        push(&mut values, *row);
        if *share != 1.0 {
            values[start..].iter_mut().for_each(|value| *value *= share);
        }
    }
    Splats { shapes: seen.iter().map(|sighting| sighting.borrow().shape).collect(), values }
}

/// Some particles in view, with all that can be worked out for them alone.
#[derive(Default)]
struct Sighted {
    gas: Vec<Gas>,
    /// Along the view's axes: the gas's own field, and the one in which its electrons radiate.
    fields: Vec<Field>,
    emission_fields: Vec<Field>,
    sightings: Vec<Sighting>,
    /// A row of fluxes for each particle, if they emit; and the frequency above which each is cut short.
    fluxes: Vec<f64>,
    trusted: Vec<f64>,
    are_all_gas: bool,
    have_shocks: bool,
}

struct Sums {
    radio: Canvas,
    gas: Canvas,
    shocks: Canvas,
    screen: Option<FaradayScreen>,
    tally: Tally,
}

impl<'a> Exposer<'a> {
    /// Refuses what the snapshot cannot give.
    pub(super) fn new(plan: &'a Plan, snapshot: &'a Snapshot, log: &Log) -> Result<Self> {
        snapshot.require_gas()?;
        let electrons = Electrons::choose(plan, snapshot, log)?;
        let field = FieldModel::choose(plan, snapshot.has(Column::MagneticField), log)?;
        let maps: Vec<MapKind> = plan.maps().into_iter().filter(|kind| *kind != MapKind::Mach).collect();
        let wants_mach_map =
            plan.maps().contains(&MapKind::Mach) || (plan.has_radio() && !plan.settings.mach_contours.is_empty());
        let wants_shocks = wants_mach_map || plan.settings.histograms.0;
        let finds_shocks = electrons.as_ref().is_some_and(|electrons| electrons.way == Emission::ShockFinder)
            || (wants_shocks && !snapshot.has(Column::Mach));
        let mut needs: Vec<(Column, &str)> =
            maps.iter().flat_map(|kind| kind.columns().iter().map(|column| (*column, kind.stem()))).collect();
        needs.extend(field.iter().flat_map(|field| field.columns()).map(|column| (*column, "the field model")));
        needs.extend(electrons.iter().flat_map(Electrons::columns).map(|column| (column, "the emission")));
        needs.extend(
            [Column::Velocity, Column::InternalEnergy, Column::Density]
                .iter()
                .filter(|_| finds_shocks)
                .map(|column| (*column, "finding shocks")),
        );
        needs.extend(wants_mach_map.then_some((Column::Density, "the Mach map")));
        needs
            .iter()
            .filter(|need| need.0 != Column::Density)
            .try_for_each(|(column, purpose)| snapshot.require(*column, purpose))?;
        let welcome = [Column::InternalEnergy, Column::Mach, Column::Dissipation]
            .into_iter()
            .filter(|_| plan.has_radio() || wants_shocks);
        let ids = plan.settings.tracers.contains(&Tracer::Brightest).then_some(Column::Id);
        let mut columns: Vec<Column> = needs.iter().map(|need| need.0).chain(welcome).chain(ids).collect();
        columns.extend(field.map(|_| Column::UnresolvedField));
        columns.extend(Electrons::optional_columns().filter(|_| electrons.is_some()));
        columns.sort();
        columns.dedup();
        Ok(Self {
            plan,
            snapshot,
            field,
            electrons,
            maps,
            wants_mach_map,
            finds_shocks,
            projection: KernelProjection::new(snapshot.kernel),
            columns,
        })
    }

    /// Works on several chunks at once, and hands the results over in order.
    fn stream<T: Send>(
        &self,
        chunks: Vec<Chunk>,
        work: impl Fn(&Chunk) -> Result<T> + Sync,
        mut take: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        for wave in chunks.chunks(rayon::current_num_threads().min(LARGEST_WAVE)) {
            wave.par_iter().map(&work).collect::<Vec<_>>().into_iter().try_for_each(|result| take(result?))?;
        }
        Ok(())
    }

    /// The view, and the gas's extent if that had to be measured.
    fn frame(&self, ranks: Ranks, log: &Log) -> Result<(View, Extent)> {
        let (framing, mut extent) = (self.plan.framing(self.snapshot.period)?, Extent::EMPTY);
        if framing.centre.is_none() || framing.width.is_none() || self.plan.is_polarised() {
            let of_chunk = |chunk: &Chunk| {
                let gas = self.snapshot.read_gas(chunk, &[Column::SmoothingLength])?;
                Ok(gas.iter().fold(Extent::EMPTY, |extent, gas| {
                    extent.union(Extent::of_kernel(framing.locate(gas.position), gas.smoothing_length))
                }))
            };
            self.stream(ranks.own(self.snapshot.chunks()), of_chunk, |part| {
                extent = extent.union(part);
                Ok(())
            })?;
            let [low, high] = [extent.low, extent.high]
                .map(|corner| ranks.gather(corner.to_array()).into_iter().map(DVec3::from_array));
            extent = low.zip(high).fold(Extent::EMPTY, |extent, (low, high)| extent.union(Extent { low, high }));
        }
        let (centre, width) = framing.fit(extent);
        // Left to itself, a view has room for the beam's wings too.
        let wings =
            if framing.width.is_none() && framing.period.is_none() { 3.0 * self.plan.widest_beam() } else { 0.0 };
        Ok((self.plan.view(framing, centre, width + wings, log)?, extent))
    }

    pub(super) fn expose(&self, ranks: Ranks, log: &Log) -> Result<Exposure> {
        self.snapshot.prepare(&[&self.columns[..], &[Column::SmoothingLength]].concat())?;
        let (view, extent) = self.frame(ranks, log)?;
        let radiation = self.electrons.as_ref().map(|electrons| Radiation::new(self.plan, electrons));
        let (bands, is_polarised) = (self.plan.bands.len(), self.plan.is_polarised());
        let spool_failed = |cause| Error::unwritable(&std::env::temp_dir(), cause);
        let canvas = |channels: usize| Canvas::new(view.shape, channels, &self.projection);
        let heights =
            ((extent.low.z - view.centre.z).max(-view.half.z), (extent.high.z - view.centre.z).min(view.half.z));
        let heights = if self.snapshot.period.is_some() && view.half.z.is_finite() || heights.0 >= heights.1 {
            (-view.half.z, view.half.z)
        } else {
            heights
        };
        let wavelengths_squared =
            self.plan.bands.iter().map(|band| (0.01 * LIGHT_SPEED / band.frequency).powi(2)).collect();
        let mut sums = Sums {
            radio: canvas(if is_polarised { 2 * bands } else { bands }),
            gas: canvas(self.maps.iter().map(|kind| kind.channels(self.plan.settings.weighting)).sum()),
            shocks: canvas(3),
            screen: is_polarised
                .then(tempfile::tempfile)
                .transpose()
                .map_err(spool_failed)?
                .map(|file| FaradayScreen::new(file, wavelengths_squared, heights)),
            tally: Tally::new(self.plan.frequencies.len()),
        };
        let emits_from_shocks = radiation.as_ref().filter(|radiation| radiation.electrons.way == Emission::ShockFinder);
        let emits_from_file = radiation.as_ref().filter(|_| emits_from_shocks.is_none());
        let mut take =
            |sighted: Sighted| self.add(&mut sums, &view, radiation.as_ref(), &sighted).map_err(spool_failed);
        if !self.maps.is_empty() || emits_from_file.is_some() || !self.finds_shocks {
            self.stream(
                ranks.own(self.snapshot.chunks()),
                |chunk| self.sight_chunk(&view, chunk, emits_from_file),
                &mut take,
            )?;
        }
        if self.finds_shocks && ranks.is_first() {
            let gas = self.shocks_around(&view)?;
            take(self.complete(
                &view,
                Sighted { sightings: self.sightings(&view, &gas), gas, have_shocks: true, ..Sighted::default() },
                emits_from_shocks,
                None,
            ))?;
        }
        self.finish(sums, view, ranks).map_err(spool_failed)
    }

    fn sightings(&self, view: &View, gas: &[Gas]) -> Vec<Sighting> {
        let mut sightings = Vec::with_capacity(gas.len());
        for (row, gas) in gas.iter().enumerate().filter(|(_, gas)| gas.mass > 0.0) {
            view.for_each_image(&self.projection, gas.position, gas.smoothing_length, |centre, height, share| {
                sightings.push(Sighting { row, shape: (centre, gas.smoothing_length / view.pixel), height, share });
            });
        }
        sightings
    }

    /// Reads all but the positions for those rows alone that the view reaches.
    fn sight_chunk(&self, view: &View, chunk: &Chunk, radiation: Option<&Radiation>) -> Result<Sighted> {
        let mut gas = self.snapshot.read_gas(chunk, &[Column::SmoothingLength])?;
        let mut sightings = self.sightings(view, &gas);
        let Some(rows) = sightings.first().zip(sightings.last()).map(|(first, last)| first.row..last.row + 1) else {
            return Ok(Sighted::default());
        };
        sightings.iter_mut().for_each(|sighting| sighting.row -= rows.start);
        gas.truncate(rows.end);
        gas.drain(..rows.start);
        let part = chunk.part(rows);
        self.snapshot.read_more(&part, &self.columns, &mut gas)?;
        let spectra = radiation
            .filter(|radiation| radiation.electrons.steady.is_none())
            .map(|_| self.snapshot.read_spectra(&part, Species::Electrons))
            .transpose()?
            .flatten();
        let sighted =
            Sighted { gas, sightings, are_all_gas: true, have_shocks: !self.finds_shocks, ..Sighted::default() };
        Ok(self.complete(view, sighted, radiation, spectra.as_ref()))
    }

    /// The particles in shocks, found among the gas in and around the view.
    fn shocks_around(&self, view: &View) -> Result<Vec<Gas>> {
        let near = |chunk: &Chunk| {
            let mut gas = self.snapshot.read_gas(chunk, &[Column::SmoothingLength])?;
            // A mesh cell's own size is less than that of the kernel which the finder gives it.
            let is_near = |gas: &Gas| view.touches(gas.position, 2.0 * (PROBE_RANGE + 2.0) * gas.smoothing_length);
            if gas.iter().any(is_near) {
                self.snapshot.read_more(chunk, &self.columns, &mut gas)?;
            }
            gas.retain(is_near);
            Ok(gas)
        };
        let mut gas = Vec::new();
        self.stream(self.snapshot.chunks(), near, |part| {
            gas.extend(part);
            Ok(())
        })?;
        Ok(find_shocks(gas, self.snapshot.period))
    }

    /// Adds the particles' fields and fluxes.
    fn complete(
        &self,
        view: &View,
        mut sighted: Sighted,
        radiation: Option<&Radiation>,
        spectra: Option<&Spectra>,
    ) -> Sighted {
        let field = |gas: &Gas| {
            let Field { ordered, tangled } = self.field.map(|model| model.at(gas)).unwrap_or_default();
            let scale = self.plan.settings.field_scale;
            Field { ordered: view.orientation().apply(ordered) * scale, tangled: tangled * scale }
        };
        sighted.fields = sighted.gas.iter().map(field).collect();
        if let Some(radiation) = radiation {
            sighted.emission_fields = sighted.gas.iter().map(|gas| field(&radiation.electrons.emitter(gas))).collect();
            let mut is_seen = vec![false; sighted.gas.len()];
            sighted.sightings.iter().for_each(|sighting| is_seen[sighting.row] = true);
            sighted.fluxes = vec![0.0; sighted.gas.len() * radiation.width()];
            let rows = sighted.fluxes.par_chunks_mut(radiation.width()).enumerate().with_min_len(512);
            let shine = |workspace: &mut Workspace, (row, fluxes): (usize, &mut [f64])| match is_seen[row] {
                true => radiation.fluxes(
                    workspace,
                    &sighted.gas[row],
                    sighted.emission_fields[row],
                    spectra.map(|spectra| (spectra, row)),
                    fluxes,
                ),
                false => f64::INFINITY,
            };
            sighted.trusted = rows.map_init(Workspace::default, shine).collect();
        }
        sighted
    }

    fn add(
        &self,
        sums: &mut Sums,
        view: &View,
        radiation: Option<&Radiation>,
        sighted: &Sighted,
    ) -> std::io::Result<()> {
        let Sighted { gas, fields, emission_fields, sightings, .. } = sighted;
        let (settings, redshift) = (&self.plan.settings, self.plan.redshift);
        if sighted.are_all_gas && !self.maps.is_empty() {
            let push = |values: &mut Vec<f64>, row: usize| {
                for kind in &self.maps {
                    let [numerator, denominator] = kind.terms(&gas[row], fields[row], settings.weighting, redshift);
                    values.push(numerator);
                    values.extend((kind.channels(settings.weighting) == 2).then_some(denominator));
                }
            };
            sums.gas.deposit(&splats(sightings, push));
        }
        let shocked: Vec<&Sighting> =
            sightings.iter().filter(|sighting| sighted.have_shocks && gas[sighting.row].shock.mach > 1.0).collect();
        let push = |values: &mut Vec<f64>, row: usize| {
            let volume = if self.wants_mach_map { gas[row].mass / gas[row].density } else { 0.0 };
            let thickness = gas[row].smoothing_length.min(2.0 * view.half.z);
            values.extend([volume * gas[row].shock.mach, volume, volume / thickness]);
        };
        for (sighting, inside) in shocked.iter().zip(sums.shocks.deposit(&splats(&shocked, push))) {
            sums.tally.add_shock(&gas[sighting.row], fields[sighting.row].strength(), sighting.share * inside);
        }
        let Some(radiation) = radiation else { return Ok(()) };
        let (rows, bands) = (self.plan.frequencies.len(), radiation.band_rows.len());
        let fluxes =
            |row: usize| sighted.fluxes.get(row * radiation.width()..(row + 1) * radiation.width()).unwrap_or_default();
        let shining: Vec<&Sighting> =
            sightings.iter().filter(|sighting| fluxes(sighting.row).iter().any(|flux| *flux != 0.0)).collect();
        let push = |values: &mut Vec<f64>, row: usize| {
            values.extend(
                radiation
                    .band_rows
                    .iter()
                    .map(|&band| fluxes(row)[band])
                    .chain(fluxes(row)[rows..].iter().take(bands).copied()),
            )
        };
        for (sighting, inside) in shining.iter().zip(sums.radio.deposit(&splats(&shining, push))) {
            let (row, share, tally) = (sighting.row, sighting.share * inside, &mut sums.tally);
            for (index, (flux, frequency)) in fluxes(row).iter().zip(radiation.rest_frequencies()).enumerate() {
                tally.spectrum[index] += share * flux;
                tally.cut_short[index] += if *frequency > sighted.trusted[row] { share * flux } else { 0.0 };
            }
            tally.add_emitter(
                &gas[row],
                emission_fields[row].strength(),
                share * fluxes(row)[radiation.band_rows[bands - 1]],
            );
        }
        let Some(screen) = &mut sums.screen else { return Ok(()) };
        let mut values = Vec::new();
        for &Sighting { row, shape, height, .. } in sightings {
            let rotates = sighted.are_all_gas && settings.faraday_rotation.0;
            let polarised = fluxes(row)
                .get(rows + bands..)
                .unwrap_or_default()
                .iter()
                .copied()
                .chain(std::iter::repeat(0.0))
                .take(bands);
            values.clear();
            values.push(if rotates {
                faraday_depth(&gas[row], fields[row].ordered, redshift) / view.pixel.powi(2)
            } else {
                0.0
            });
            let direction = polarisation_direction(emission_fields.get(row).unwrap_or(&fields[row]).ordered);
            values.extend(polarised.flat_map(|flux| (direction * flux).to_array()));
            if values.iter().any(|value| *value != 0.0) {
                screen.add(shape, height, gas[row].smoothing_length, &values)?;
            }
        }
        Ok(())
    }

    fn finish(
        &self,
        Sums { radio, gas, shocks, screen, mut tally }: Sums,
        view: View,
        ranks: Ranks,
    ) -> std::io::Result<Exposure> {
        let combined = |canvas: Canvas| {
            let mut images = canvas.finish();
            images.iter_mut().for_each(|image| ranks.sum(&mut image.values));
            images
        };
        tally.combine(ranks);
        let mut intensity = combined(radio);
        let total = intensity.split_off(self.plan.bands.len());
        let linear = screen.map(|mut screen| {
            ranks.sum(&mut screen.histogram);
            screen.transfer(view.shape, &self.projection, |values| ranks.sum(values))
        });
        let stokes = total
            .into_iter()
            .zip(linear.transpose()?.unwrap_or_default())
            .map(|(total, [q, u])| [total, q, u])
            .collect();
        let mach = self.wants_mach_map.then(|| combined(shocks)).map(|sums| {
            let mean = sums[0].zip(&sums[1], |mach, volume| mach / volume);
            mean.zip(&sums[2], |mach, kernels| if kernels > THINNEST_SHOCK * view.pixel.powi(2) { mach } else { 0.0 })
        });
        let mut sums = combined(gas).into_iter();
        let finished = |kind: &MapKind| {
            let channels: Vec<Image> = sums.by_ref().take(kind.channels(self.plan.settings.weighting)).collect();
            (*kind, MapKind::finish(&channels, view.pixel))
        };
        let mut maps: Vec<_> = self.maps.iter().map(finished).collect();
        maps.extend(
            mach.clone().filter(|_| self.plan.maps().contains(&MapKind::Mach)).map(|mach| (MapKind::Mach, mach)),
        );
        Ok(Exposure { view, intensity, stokes, maps, mach, tally })
    }
}
