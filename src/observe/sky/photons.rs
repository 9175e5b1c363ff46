//! The sky in a band of gamma rays or of inverse-Compton photons, which takes its own pass through the spectra.

use super::deposit;
use crate::base::error::{Error, Result};
use crate::base::log::Log;
use crate::base::ranks::Ranks;
use crate::base::units::temperature;
use crate::imaging::{Image, SplatGrid};
use crate::observe::particles::{Placement, Selection};
use crate::observe::plan::{PhotonBand, Plan};
use crate::observe::source::{LoadedChunk, Source};
use crate::physics::cosmic_rays::Shock;
use crate::physics::emission::{BandLuminosity, FluxChange, FluxErrors, PhotonSource, Process};
use crate::physics::particles::{Gas, Sphere};
use crate::snapshot::{Chunk, Column, Spectra};
use rayon::prelude::{IndexedParallelIterator, IntoParallelRefIterator, ParallelIterator};
use std::f64::consts::PI;

/// Populations are summed in pieces of this many particles, so that the sum does not depend on the threads.
const PIECE: usize = 1024;

/// Of the gas in view, as observed. Fluxes are per cm² and second, and energies in erg.
pub(crate) struct PhotonSky {
    pub band: PhotonBand,
    /// Each pixel's flux: of photons for gamma rays, and of energy for inverse Compton, as each is usually quoted.
    pub image: Image,
    pub photon_flux: f64,
    pub energy_flux: f64,
    /// The factor by which the simulation's resolution may have changed both; `None` if that is not known.
    pub uncertainty: Option<f64>,
    /// In erg/s, between 1 + z times the band's ends.
    pub luminosity: f64,
    pub energies: Vec<f64>,
    /// The flux of photons per energy, at each of those.
    pub spectrum: Vec<f64>,
}

/// One chunk's cosmic rays.
struct ChunkSpectra {
    gas: Vec<Gas>,
    spectra: Spectra,
    /// Of the particles that have any.
    placements: Vec<Placement>,
}

impl ChunkSpectra {
    /// `None` if none are in view.
    fn read(process: Process, selection: &Selection, source: &Source, chunk: &Chunk) -> Result<Option<Self>> {
        let state = [Column::SmoothingLength, Column::Density, Column::StarFormationRate];
        let gas = source.snapshot.read_gas(chunk, &[&state[..], &Column::OF_MACH_ERROR].concat())?;
        let mut placements = selection.place(&Sphere::all_of(&gas));
        if placements.is_empty() {
            return Ok(None);
        }
        Ok(source.snapshot.read_spectra(chunk, process.species())?.map(|spectra| {
            placements.retain(|placement| {
                let (floor, cutoff) = spectra.range(placement.row);
                cutoff > floor && !gas[placement.row].forms_stars
            });
            Self { gas, spectra, placements }
        }))
    }

    /// Tells `take` of each node that a particle's population has, and of its number there.
    fn deposit(&self, emitter: &PhotonSource, row: usize, mut take: impl FnMut(usize, f64)) {
        let gas = &self.gas[row];
        let amount = gas.mass * emitter.process.targets(gas.density);
        for bin in self.spectra.each_bin(row, gas.density) {
            emitter.deposit(&bin, |node, number| take(node, amount * number));
        }
    }

    /// The sum over `nodes`' values in each row that is placed.
    fn sums(&self, emitter: &PhotonSource, nodes: &[f64]) -> Vec<f64> {
        let of_placement = |placement: &Placement| {
            let mut sum = 0.0;
            self.deposit(emitter, placement.row, |node, number| sum += number * nodes[node]);
            sum
        };
        let mut sums = vec![0.0; self.gas.len()];
        let values: Vec<f64> = self.placements.par_iter().map(of_placement).collect();
        self.placements.iter().zip(values).for_each(|(placement, value)| sums[placement.row] = value);
        sums
    }

    /// Adds this share of each placement.
    fn add_to(&self, population: &mut [f64], emitter: &PhotonSource, shares: &[f64]) {
        let add = |mut piece: Vec<f64>, (placement, share): (&Placement, &f64)| {
            self.deposit(emitter, placement.row, |node, number| piece[node] += share * number);
            piece
        };
        let pieces = self.placements.par_iter().zip(shares).fold_chunks(PIECE, || vec![0.0; emitter.nodes], add);
        for piece in pieces.collect::<Vec<_>>() {
            population.iter_mut().zip(piece).for_each(|(sum, number)| *sum += number);
        }
    }
}

impl PhotonSky {
    pub(super) fn new(
        band: &PhotonBand,
        plan: &Plan,
        selection: &Selection,
        source: &Source,
        ranks: Ranks,
        log: &Log,
    ) -> Result<Self> {
        let grid = band.grid_in(&source.snapshot)?;
        let emitter = PhotonSource::new(band.process, grid, plan.redshift);
        let stretch = 1.0 + plan.redshift;
        let sphere = 4.0 * PI * plan.cosmology.luminosity_distance(plan.redshift).powi(2);
        let in_band = emitter.in_band(&(stretch * band.energies.start..stretch * band.energies.end));
        let on_map = |luminosity: &BandLuminosity| match band.process {
            Process::PionDecay => luminosity.photons * stretch / sphere,
            Process::InverseCompton => luminosity.energy / sphere,
        };
        let on_map: Vec<f64> = in_band.iter().map(on_map).collect();

        let acceleration = source.snapshot.acceleration.map(|run| run.model()).unwrap_or_default();
        let ln_momentum = band.process.typical_momentum(stretch * band.energies.start, plan.redshift).ln();
        let flux_error = |gas: &Gas| {
            let shock = gas.latest_mach().map(|mach| Shock::in_gas(mach, temperature(gas.crossing.upstream_energy)));
            let model = (&acceleration, grid, band.process.species());
            shock.map_or(0.0, |shock| FluxChange::new(model, &shock, gas.crossing.mach_error, None).at(ln_momentum))
        };

        let mut errors = FluxErrors::default();
        let mut map_grid = SplatGrid::new(selection.view.shape, 1, &selection.projection);
        let mut population = vec![0.0; emitter.nodes];
        let read = |chunk: &Chunk, _: Option<&LoadedChunk>| ChunkSpectra::read(band.process, selection, source, chunk);
        source.stream(ranks, log, read, |in_view| {
            if let Some(in_view) = in_view {
                let fluxes = in_view.sums(&emitter, &on_map);
                let shares =
                    deposit(&mut map_grid, &in_view.placements, |values, placement| values.push(fluxes[placement.row]));
                in_view.add_to(&mut population, &emitter, &shares);
                for (&Placement { row, .. }, share) in in_view.placements.iter().zip(shares) {
                    errors.add(share * fluxes[row], flux_error(&in_view.gas[row]));
                }
            }
            Ok(())
        })?;
        let mut image = map_grid.finish().pop().unwrap_or_default();
        ranks.sum(&mut image.values);
        ranks.sum(&mut population);
        ranks.sum(bytemuck::cast_slice_mut(std::slice::from_mut(&mut errors)));
        if population.iter().any(|number| !number.is_finite()) {
            let problem =
                "gives photons that are not a finite number; check its spectra and units with `radiorelic info`";
            return Err(Error::in_file(&source.snapshot.path, problem));
        }

        let total = |part: fn(&BandLuminosity) -> f64| -> f64 {
            population.iter().zip(&in_band).map(|(number, each)| number * part(each)).sum()
        };
        let luminosity = total(|each| each.energy);
        let energies = band.spectrum_energies(grid);
        let at_rest: Vec<f64> = energies.iter().map(|energy| energy * stretch).collect();
        let emitted = emitter.spectrum(&population, &at_rest);
        Ok(Self {
            band: band.clone(),
            image,
            photon_flux: total(|each| each.photons) * stretch / sphere,
            energy_flux: luminosity / sphere,
            uncertainty: errors.factor().filter(|_| source.snapshot.has(Column::MachError)),
            luminosity,
            energies,
            spectrum: emitted.iter().map(|photons| photons * stretch * stretch / sphere).collect(),
        })
    }
}
