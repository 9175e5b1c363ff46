//! Thermal conduction and the diffusion of cosmic rays, applied between blocks.

use super::{Simulation, Trees};
use crate::base::error::{Error, Result};
use crate::base::units::{BOLTZMANN, ELECTRON_CHARGE, ELECTRONS_PER_GRAM, temperature};
use crate::physics::cosmic_rays::{Bins, Grid, Parcel, Species};
use crate::physics::sph::{Fluid, Ghosts, Laplacian};
use rayon::prelude::{IndexedParallelIterator, IntoParallelIterator, IntoParallelRefIterator, ParallelIterator};
use std::f64::consts::PI;

const COULOMB_LOGARITHM: f64 = 37.8;
/// The share of its difference from its neighbours that a particle may lose in one explicit sub-step.
const DIFFUSION_STEP: f64 = 0.5;
const MOST_SUB_STEPS: f64 = 1e4;

/// Spitzer's conductivity in erg/s/cm/K, saturated where the electrons' mean free path nears the length over
/// which the temperature changes (Jubelgas, Springel & Dolag 2004). `steepness` is |∇T|/T.
pub(crate) fn conductivity(temperature: f64, density: f64, steepness: f64) -> f64 {
    let collisions = 4.0 * PI.sqrt() * density * ELECTRONS_PER_GRAM * ELECTRON_CHARGE.powi(4) * COULOMB_LOGARITHM;
    let mean_free_path = 27f64.sqrt() * (BOLTZMANN * temperature).powi(2) / collisions;
    1.84e-5 * temperature.powf(2.5) / COULOMB_LOGARITHM / (1.0 + 4.2 * mean_free_path * steepness)
}

impl Simulation {
    pub(super) fn diffuse(&mut self, trees: &Trees) -> Result<()> {
        let duration = self.timeline.block_length() / self.scales.time();
        if !self.physics.has_diffusion() || duration == 0.0 {
            return Ok(());
        }
        let masses = self.gas.motion.iter().map(|motion| motion.mass).collect();
        let (laplacian, steepness) = Laplacian::new(&self.scheme, &trees.gas, &trees.rows, masses);
        if self.physics.conduction > 0.0 {
            self.conduct(&laplacian, &steepness, duration)?;
        }
        if let Some(rays) = self.physics.cosmic_rays.clone().filter(|rays| rays.diffusion.0 > 0.0) {
            self.update_collision_losses(true);
            let (coefficient, power) = rays.diffusion;
            let coefficients = vec![coefficient / self.scales.diffusivity(); self.gas.fluid.len()];
            let laplacian = laplacian.with_coefficients(coefficients);
            for (species, grid) in Species::BOTH.into_iter().zip(&rays.grids) {
                self.diffuse_cosmic_rays(species, grid, &laplacian, &trees.gas.places.ghosts, power, duration)?;
            }
        }
        Ok(())
    }

    fn conduct(&mut self, laplacian: &Laplacian, steepness: &[f32], duration: f64) -> Result<()> {
        let scales = self.present_scales();
        let coefficient = |(fluid, steepness): (&Fluid, &f32)| {
            let kelvin = temperature(fluid.internal_energy * scales.specific_energy());
            let conductivity = conductivity(
                kelvin,
                f64::from(fluid.density) * scales.density(),
                f64::from(*steepness) / scales.length,
            );
            self.physics.conduction * conductivity * temperature(1.0) / (scales.density() * scales.diffusivity())
        };
        let coefficients: Vec<f64> = self.gas.fluid.par_iter().zip(steepness).map(coefficient).collect();
        let energies: Vec<f64> = self.gas.fluid.iter().map(|fluid| fluid.internal_energy).collect();
        let conducted = laplacian.with_coefficients(coefficients).implicit_step(&energies, duration);
        let conducted = conducted.ok_or_else(|| {
            Error::Failed("thermal conduction did not converge: lower `max_time_step` or `conduction`".into())
        })?;
        for ((fluid, crossing), energy) in self.gas.fluid.iter_mut().zip(&mut self.gas.crossings).zip(conducted) {
            crossing.exclude_heating(energy / fluid.internal_energy);
            fluid.internal_energy = energy;
        }
        Ok(())
    }

    /// Explicit steps on each bin's number and energy, with κ ∝ p^`power`. The bins are per gram, and the flux
    /// follows their amount per volume.
    fn diffuse_cosmic_rays(
        &mut self,
        species: Species,
        grid: &Grid,
        laplacian: &Laplacian,
        ghosts: &Ghosts,
        power: f64,
        duration: f64,
    ) -> Result<()> {
        let factors: Vec<f64> =
            grid.edges().windows(2).map(|edges| ((edges[0] * edges[1]).sqrt() / 1e4).powf(power)).collect();
        let count = self.gas.parcels.len();
        let mut densities: Vec<f32> = self.gas.fluid.iter().map(|fluid| fluid.density).collect();
        ghosts.share(&mut densities);
        let density = |index: usize| f64::from(densities[index]);
        let fastest = (0..count)
            .into_par_iter()
            .map(|index| laplacian.total_rate(index) * density(index))
            .reduce(|| 0.0, f64::max);
        let fastest = self.ranks.reduce(fastest, f64::max);
        let steps = (duration * fastest * factors.iter().copied().fold(0.0, f64::max) / DIFFUSION_STEP).ceil();
        if steps > MOST_SUB_STEPS {
            return Err(Error::Failed(format!(
                "cosmic-ray diffusion needs {steps:e} sub-steps for one block of gas steps: lower `diffusion` or `diffusion_power`"
            )));
        }
        let stored = |parcel: &Option<Box<Parcel>>| {
            parcel.as_ref().map(|parcel| parcel.stored_spectrum(grid, species)).filter(|bins| !bins.is_empty())
        };
        let mut spectra: Vec<Option<Bins>> = self.gas.parcels.par_iter().map(stored).collect();
        let initial = spectra.iter().map(|bins| bins.as_ref().map_or(0.0, Bins::total_energy)).collect::<Vec<_>>();
        let empty = Bins::empty(grid);
        for _ in 0..steps as usize {
            share_spectra(&mut spectra, ghosts, grid);
            let stepped = |index: usize| {
                let own = spectra[index].as_ref().unwrap_or(&empty);
                let mut inflow = empty.clone();
                for (other, rate) in laplacian.rates(index) {
                    spectra[other].iter().for_each(|bins| inflow.add_scaled(bins, rate * density(other)));
                }
                inflow.add_scaled(own, -laplacian.total_rate(index) * density(index));
                for moments in [&mut inflow.number, &mut inflow.energy] {
                    moments.iter_mut().zip(&factors).for_each(|(rate, factor)| *rate *= factor * duration / steps);
                }
                inflow.add(own);
                Some(inflow).filter(|bins| !bins.is_empty())
            };
            spectra = (0..count).into_par_iter().map(stepped).collect();
        }
        let unit = self.present_scales().specific_energy();
        (&mut self.gas.parcels, &mut self.gas.fluid, spectra, initial).into_par_iter().for_each(
            |(parcel, fluid, bins, initial)| {
                if let Some(bins) = bins {
                    let parcel = parcel.get_or_insert_default();
                    parcel.replace_stored(species, &bins, bins.total_energy() - initial);
                    fluid.cosmic_ray_energy = (parcel.total_energy() / unit) as f32;
                }
            },
        );
        Ok(())
    }
}

/// Puts the ghosts' spectra after those of this rank's particles.
fn share_spectra(spectra: &mut Vec<Option<Bins>>, ghosts: &Ghosts, grid: &Grid) {
    let values = ghosts.routes.forward_all(|index, values| match &spectra[index] {
        Some(bins) => values.extend([bins.cutoff, bins.floor].iter().chain(&bins.number).chain(&bins.energy)),
        None => values.push(0.0),
    });
    let mut values = values.into_iter();
    spectra.resize(spectra.len().max(ghosts.indices.end), None);
    for spectrum in &mut spectra[ghosts.indices.clone()] {
        *spectrum = values.next().filter(|cutoff| *cutoff > 0.0).map(|cutoff| Bins {
            cutoff,
            floor: values.next().unwrap_or_default(),
            number: values.by_ref().take(grid.bins()).collect(),
            energy: values.by_ref().take(grid.bins()).collect(),
        });
    }
}
