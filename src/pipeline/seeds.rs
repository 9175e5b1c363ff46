//! The cosmic rays that a run starts with: a seed population in all the gas, and clouds of fossil electrons.

use crate::base::error::{Result, require, require_within};
use crate::base::keys::{List, Triple, keys};
use crate::base::log::Log;
use crate::base::math::nearest_image;
use crate::base::numerals::rounded;
use crate::base::units::{ELECTRONS_PER_GRAM, GAMMA, KPC, Length, Time};
use crate::physics::cosmic_rays::{Bins, Grid, Parcel, Species, loss_coefficient};
use crate::physics::particles::{Gas, InitialState};
use crate::physics::sph::{PointMasses, Scheme};
use crate::simulation::CosmicRayPhysics;
use glam::DVec3;
use rayon::prelude::{IndexedParallelIterator, IntoParallelRefIterator, IntoParallelRefMutIterator, ParallelIterator};

/// A power law whose pressure is a share of each particle's thermal one, and which has aged since.
#[derive(Clone, Copy, Debug)]
pub(super) struct SeedPopulation {
    /// Of protons and of electrons.
    pub pressures: [f64; 2],
    pub slope: f64,
    pub cutoff: Option<f64>,
    pub age: Option<Time>,
}

impl SeedPopulation {
    /// Its keys start with `prefix`.
    pub(super) fn check(&self, prefix: &str, grid: &Grid) -> Result<()> {
        let key = |name: &str| format!("{prefix}{name}");
        for (species, pressure) in Species::BOTH.into_iter().zip(self.pressures) {
            require_within(&key(species.name()), pressure, 0.0, 10.0)?;
        }
        require_within(&key("slope"), self.slope, 2.0, 8.0)?;
        self.age.map_or(Ok(()), |age| age.require_within(&key("age"), "0 Gyr", "14 Gyr"))?;
        self.cutoff.map_or(Ok(()), |cutoff| grid.require_cutoff(&key("cutoff"), cutoff))
    }

    pub(super) fn age(&self) -> f64 {
        self.age.map_or(0.0, Time::cgs)
    }

    /// Adds it to each particle, times that particle's `weight`.
    fn seed(&self, state: &mut InitialState, rays: &CosmicRayPhysics, weight: &(dyn Fn(&Gas) -> f64 + Sync)) {
        state.cosmic_rays.resize(state.gas.len(), None);
        for species in Species::BOTH.into_iter().filter(|species| self.pressures[*species as usize] > 0.0) {
            let grid = &rays.grids[species as usize];
            let energy = 3.0 * (GAMMA - 1.0) * self.pressures[species as usize] / species.rest_energy();
            let shape = Bins::power_law(grid, grid.p_min()..self.cutoff.unwrap_or(grid.p_max()), self.slope, energy);
            let redshift = rays.cooling_redshift.filter(|_| species == Species::Electrons);
            let parcel_of = |bins: &Bins| {
                let mut parcel = Parcel::default();
                parcel.store(species, bins);
                parcel
            };
            let unaged = parcel_of(&shape);
            let seeded = state.cosmic_rays.par_iter_mut().zip(&state.gas).filter(|(_, gas)| weight(gas) > 0.0);
            seeded.for_each(|(parcel, gas)| {
                let cooling = redshift.map_or(0.0, |redshift| loss_coefficient(gas.field_strength(), redshift));
                let age = |age: f64| parcel_of(&shape.aged(grid, age, cooling, gas.density * ELECTRONS_PER_GRAM));
                let aged = Some(self.age()).filter(|age| *age > 0.0).map(age);
                let seed = aged.as_ref().unwrap_or(&unaged);
                parcel.get_or_insert_default().add_multiple(grid, species, seed, gas.internal_energy * weight(gas));
            });
        }
    }

    /// In all the gas, or in a Gaussian of this `width` in x around its middle.
    pub(super) fn seed_everywhere(&self, state: &mut InitialState, rays: &CosmicRayPhysics, width: Option<f64>) {
        let [sum, count] = state.ranks.exact_sums(state.gas.par_iter().map(|gas| [gas.position.x, 1.0]));
        let middle = sum / count;
        let envelope = |gas: &Gas, width: f64| (-0.5 * ((gas.position.x - middle) / width).powi(2)).exp();
        self.seed(state, rays, &|gas| width.map_or(1.0, |width| envelope(gas, width)));
    }
}

/// Gives the gas the densities and fields in which the simulation will find it, for the seeds to age in.
pub(super) fn prepare_for_ageing(state: &mut InitialState, scheme: &Scheme) {
    if state.ranks.any(state.gas.iter().any(|gas| gas.density == 0.0)) {
        let particles: Vec<_> = state.gas.iter().map(|gas| (gas.position, gas.mass)).collect();
        let measured =
            PointMasses { particles: &particles, period: state.period, ranks: state.ranks }.densities(scheme);
        state.gas.iter_mut().zip(measured).for_each(|(gas, measured)| gas.density = measured.density);
    }
    for gas in state.gas.iter_mut().filter(|_| !scheme.magnetic) {
        gas.magnetic_field = DVec3::ZERO;
        gas.unresolved_field = 0.0;
    }
}

keys! {
    /// One `[[cosmic_rays.clouds]]` table.
    pub(crate) struct Cloud {
        /// Three lengths, at the start. The cloud then moves with its gas.
        center: Triple<Length>,
        /// One length for a sphere, or three for an ellipsoid along x, y and z.
        #[range("1 m", "100 Gpc")]
        radius: List<Length>,
        /// Their pressure over the thermal one, before they age.
        electrons: f64,
        /// The same for protons.
        protons: f64 = 0.0,
        /// Their slope q. The default is that of a radio galaxy's lobes, whose spectral index is −0.6.
        slope: f64 = 4.2,
        /// Their highest momentum.
        #[unset = "`p_max`"]
        cutoff: Option<f64>,
        /// For how long they have lost energy before the start.
        #[unset = "0 Gyr"]
        age: Option<Time>,
    }
}

impl Cloud {
    pub(super) fn population(&self) -> SeedPopulation {
        SeedPopulation {
            pressures: [self.protons, self.electrons],
            slope: self.slope,
            cutoff: self.cutoff,
            age: self.age,
        }
    }

    pub(super) fn check(&self, grid: &Grid) -> Result<()> {
        require([1, 3].contains(&self.radius.len()), "radius", "takes one length, or three for x, y and z")?;
        self.population().check("", grid)?;
        require(
            self.electrons + self.protons > 0.0,
            "electrons",
            "is 0, so the cloud is empty; raise it, or remove the cloud",
        )
    }

    /// `a` is the expansion factor.
    pub(super) fn seed(
        &self,
        state: &mut InitialState,
        rays: &CosmicRayPhysics,
        a: f64,
        scheme: &Scheme,
        log: &Log,
    ) -> Result<()> {
        let centre = a * self.center.vector(Length::cgs);
        let radii = a * DVec3::from_array(std::array::from_fn(|axis| self.radius[axis % self.radius.len()].cgs()));
        let period = state.period;
        let offset = |gas: &Gas| nearest_image(gas.position - centre, period);
        let is_inside = |gas: &Gas| (offset(gas) / radii).length_squared() <= 1.0;
        // A centre beyond a periodic box is more often a slip than a wish for its image.
        let is_near_box = period.is_none_or(|size| centre.cmpgt(-radii).all() && centre.cmplt(size + radii).all());
        let count = if is_near_box { state.gas.par_iter().filter(|gas| is_inside(gas)).count() } else { 0 };
        let count = state.ranks.total(count);
        let (low, high) = crate::physics::tree::bounding_box(state.ranks, state.gas.par_iter().map(|gas| gas.position));
        let in_kpc = |point: DVec3| (point / (a * KPC)).to_array().map(|part| rounded(part, 4)).join(", ");
        require(
            count > 0,
            "center",
            format!(
                "and `radius` take in no gas particle; the gas lies between ({}) and ({}) kpc. Move the cloud, widen it, or use more particles",
                in_kpc(low),
                in_kpc(high)
            ),
        )?;
        if (count as f32) < scheme.neighbours {
            log.warn(format!(
                "the cloud at ({}) kpc holds only {count} gas particles, fewer than one kernel does; widen its `radius`, or use more particles",
                in_kpc(centre)
            ));
        }
        self.population().seed(state, rays, &|gas| f64::from(is_inside(gas)));
        Ok(())
    }
}
