//! The particles in physical units.

use super::Simulation;
use super::injection::Injector;
use super::momentum_diffusion::shocked_electrons;
use super::motion::Motion;
use crate::base::math::nearest_image;
use crate::physics::anisotropy::Anisotropy;
use crate::physics::cosmic_rays::{Bins, FreshElectrons, Parcel, ShockedGas, Species};
use crate::physics::particles::{CrossingRecord, Dark, Gas, GasState, LatestCrossing, ShockFront, ShockedElectrons};
use crate::physics::shocks::{Crossing, Jump, ShockRecord, SideState};
use glam::DVec3;
use rayon::prelude::{IndexedParallelIterator, IntoParallelRefIterator, ParallelIterator, ParallelSliceMut};

/// A particle in a shock.
pub(crate) struct Shocked {
    pub position: DVec3,
    pub mach: f64,
    /// In erg/s.
    pub dissipation: f64,
}

impl Simulation {
    /// The periodic box in cm.
    pub(crate) fn period(&self) -> Option<DVec3> {
        self.period.map(|size| size * self.present_scales().length)
    }

    /// Of gas and of dark matter, on this rank.
    pub(crate) fn counts(&self) -> [usize; 2] {
        [self.gas.motion.len(), self.dark.len()]
    }

    /// The indices of the gas particles, and of the dark matter, in the order of their IDs.
    pub(crate) fn id_orders(&self) -> [Vec<usize>; 2] {
        [&self.gas.motion, &self.dark].map(|motion| {
            let mut ids: Vec<(u64, usize)> = motion.par_iter().map(|motion| motion.id).zip(0..motion.len()).collect();
            ids.par_sort_unstable();
            ids.iter().map(|id| id.1).collect()
        })
    }

    fn in_box(&self, position: DVec3) -> DVec3 {
        self.period.map_or(position, |size| position.rem_euclid(size))
    }

    /// In cm, and within a periodic box.
    fn wrapped(&self, position: DVec3) -> DVec3 {
        self.in_box(position) * self.present_scales().length
    }

    pub(super) fn moving(&self, motion: &Motion) -> Dark {
        let elapsed = self.timeline.elapsed(motion);
        Dark {
            id: motion.id,
            position: self.wrapped(motion.position_after(elapsed)),
            velocity: motion.velocity_after(elapsed) * self.present_scales().speed,
            mass: motion.mass * self.scales.mass,
        }
    }

    pub(crate) fn dark(&self, index: usize) -> Dark {
        self.moving(&self.dark[index])
    }

    pub(crate) fn gas(&self, index: usize) -> Gas {
        let Dark { id, position, velocity, mass } = self.moving(&self.gas.motion[index]);
        let fluid = &self.gas.fluid[index];
        let scales = self.present_scales();
        let density = f64::from(fluid.density) * scales.density();
        let turbulent_energy = self.turbulent_energy(index);
        let record = self.latest_record(index);
        Gas {
            id,
            position,
            velocity,
            mass,
            density,
            smoothing_length: f64::from(fluid.support) * scales.length,
            internal_energy: (fluid.internal_energy - turbulent_energy) * scales.specific_energy(),
            turbulent_energy: turbulent_energy * scales.specific_energy(),
            magnetic_field: fluid.field().as_dvec3() * scales.field(),
            unresolved_field: f64::from(fluid.unresolved_field()) * scales.field(),
            anisotropy: fluid.anisotropy,
            divergence_error: (0.5 * fluid.support * fluid.field_divergence.abs() / fluid.field().length().max(1e-30))
                .into(),
            shock: self.shock_front(index).unwrap_or_default(),
            downstream: record.map(|record| self.downstream(index, &record)).unwrap_or_default(),
            crossing: record.map(|record| self.latest_crossing(&record, position)).unwrap_or_default(),
            fresh: self.fresh_electrons(index).unwrap_or_default(),
            shocked_electrons: self.shocked_electrons(index),
            dissipation: self.dissipation(index),
            cosmic_ray_pressure: Species::BOTH.map(|species| {
                self.gas.parcels[index].as_ref().map_or(0.0, |parcel| parcel.energy(species) * density / 3.0)
            }),
            forms_stars: false,
        }
    }

    /// The dark matter of all ranks that has one of these sorted `ids`.
    pub(crate) fn dark_among(&self, ids: &[u64]) -> Vec<Dark> {
        // An ID's low bits rule most particles out without a search.
        let mut may_be_wanted = vec![false; 1 << u16::BITS];
        ids.iter().for_each(|id| may_be_wanted[usize::from(*id as u16)] = true);
        let is_wanted = |id: u64| may_be_wanted[usize::from(id as u16)] && ids.binary_search(&id).is_ok();
        let own = self.dark.par_iter().filter(|motion| is_wanted(motion.id));
        self.ranks.gather(own.map(|motion| self.moving(motion)).collect())
    }

    /// This rank's particles in shocks, if their position and their front's normal say that they are wanted.
    pub(crate) fn shocked_gas(&self, is_wanted: impl Fn(DVec3, DVec3) -> bool + Sync) -> Vec<Shocked> {
        let length = self.present_scales().length;
        let shocked = |(index, crossing): (usize, &Crossing)| {
            let motion = crossing.in_shock.as_ref().map(|_| &self.gas.motion[index])?;
            let position = self.in_box(motion.position_after(self.timeline.elapsed(motion))) * length;
            let (_, mach) =
                is_wanted(position, crossing.upstream.normal().as_dvec3()).then(|| self.present_jump(index))??;
            Some(Shocked { position, mach, dissipation: self.dissipation(index) })
        };
        self.gas.crossings.par_iter().enumerate().filter_map(shocked).collect()
    }

    /// In erg/s.
    fn dissipation(&self, index: usize) -> f64 {
        let rate = self.gas.crossings[index].shock().map_or(0.0, |in_shock| in_shock.dissipation_rate());
        let mass = self.gas.motion[index].mass * self.scales.mass;
        rate * mass * self.scales.specific_energy() / self.scales.time()
    }

    /// All gas particles in the order of their IDs.
    pub(crate) fn all_gas(&self) -> Vec<Gas> {
        self.id_orders()[0].par_iter().map(|&index| self.gas(index)).collect()
    }

    /// The jump of the front that a particle is in, as it is now, and its Mach number.
    fn present_jump(&self, index: usize) -> Option<(Jump, f64)> {
        let crossing = &self.gas.crossings[index];
        let jump = crossing.shock()?.present_jump(&crossing.upstream, self.time() / self.scales.time());
        Some((jump, jump.speed / crossing.upstream.conditions().sound_speed()))
    }

    fn shock_front(&self, index: usize) -> Option<ShockFront> {
        let upstream = &self.gas.crossings[index].upstream;
        let (jump, mach) = self.present_jump(index)?;
        let behind = self.gas.crossings[index].shock()?.downstream(upstream);
        let alfven_speed = f64::from(behind.field_strength() / behind.density.sqrt());
        Some(ShockFront {
            mach,
            normal: upstream.normal().as_dvec3(),
            speed: jump.speed * self.scales.speed,
            compression: jump.compression,
            obliquity: upstream.obliquity(),
            alfven_speed: alfven_speed * self.scales.speed,
        })
    }

    /// Its place has moved on with the expansion of space.
    fn latest_record(&self, index: usize) -> Option<ShockRecord> {
        let position = self.gas.motion[index].position * self.epoch.a;
        let support = self.gas.fluid[index].support * self.epoch.a as f32;
        let record = self.gas.crossings[index].latest_record(self.time() / self.scales.time(), position, support)?;
        let then =
            self.physics.background.map_or(1.0, |background| background.expansion_at(record.end * self.scales.time()));
        Some(ShockRecord { position: record.position * (self.epoch.a / then), ..record })
    }

    /// Of a particle with this `record`, which is now at this `position` in cm.
    fn latest_crossing(&self, record: &ShockRecord, position: DVec3) -> LatestCrossing {
        let scales = &self.scales;
        let front = record.front_at(self.time() / scales.time()) * scales.length;
        let nearest = nearest_image(front - position, self.period());
        LatestCrossing {
            time: record.time * scales.time(),
            normal: record.normal.as_dvec3(),
            speed: f64::from(record.speed) * scales.speed,
            upstream_density: f64::from(record.upstream.density) * scales.density(),
            upstream_velocity: record.upstream.velocity.as_dvec3() * scales.speed,
            upstream_energy: f64::from(record.upstream.internal_energy) * scales.specific_energy(),
            distance: nearest.dot(record.normal.as_dvec3()),
            mach_error: record.mach_error.into(),
        }
    }

    fn downstream(&self, index: usize, record: &ShockRecord) -> GasState {
        let crossing = &self.gas.crossings[index];
        let anisotropy = crossing.shock().map(|_| crossing.anisotropy_behind(self.gas.fluid[index].anisotropy));
        GasState { anisotropy: anisotropy.unwrap_or_default(), ..self.physical(&record.downstream) }
    }

    fn physical(&self, state: &SideState) -> GasState {
        GasState {
            density: f64::from(state.density) * self.scales.density(),
            internal_energy: f64::from(state.internal_energy) * self.scales.specific_energy(),
            magnetic_field: state.field.as_dvec3() * self.scales.field(),
            unresolved_field: f64::from(state.unresolved_field()) * self.scales.field(),
            anisotropy: Anisotropy::default(),
        }
    }

    /// A gas particle's latest shock; all zero if it has met none.
    pub(crate) fn crossing_record(&self, index: usize) -> CrossingRecord {
        let Some(record) = self.latest_record(index) else { return CrossingRecord::default() };
        let scales = &self.scales;
        CrossingRecord {
            count: record.count,
            time: record.time * scales.time(),
            position: self.wrapped(record.position / self.epoch.a),
            normal: record.normal.as_dvec3(),
            speed: f64::from(record.speed) * scales.speed,
            dissipated_energy: f64::from(record.dissipated) * scales.specific_energy(),
            upstream: self.physical(&record.upstream),
            downstream: self.physical(&record.downstream),
            upstream_velocity: record.upstream.velocity.as_dvec3() * scales.speed,
            downstream_velocity: record.downstream.velocity.as_dvec3() * scales.speed,
        }
    }

    pub(super) fn injector(&self) -> Injector<'_> {
        Injector { physics: &self.physics, scales: &self.scales, a: self.epoch.a }
    }

    /// A gas particle's density and the turbulence that its fluid holds, in the simulation's physical units.
    pub(super) fn density_and_turbulence(&self, index: usize) -> (f32, f64) {
        let fluid = &self.gas.fluid[index];
        (
            fluid.density * self.epoch.a.powi(-3) as f32,
            f64::from(fluid.turbulent_energy) / (self.epoch.a * self.epoch.a),
        )
    }

    /// Hands `read` a particle's cosmic rays, if it has any, with the gas behind the front that it is crossing.
    fn read_parcel<T>(&self, index: usize, read: impl FnOnce(&Parcel, ShockedGas) -> Option<T>) -> Option<T> {
        let parcel = self.gas.parcels[index].as_ref()?;
        let crossing = &self.gas.crossings[index];
        let state = self.density_and_turbulence(index);
        let cohorts = self.injector().cohorts(crossing, state.0, Some(self.time() / self.scales.time()));
        let diffusion = self.injector().fresh_diffusion(crossing, parcel, state, false);
        read(parcel, ShockedGas { cohorts: cohorts.as_deref(), diffusion: diffusion.as_ref(), ..ShockedGas::default() })
    }

    fn fresh_electrons(&self, index: usize) -> Option<FreshElectrons> {
        let grid = &self.physics.cosmic_rays.as_ref()?.grids[Species::Electrons as usize];
        self.read_parcel(index, |parcel, shocked| parcel.fresh_electrons(grid, shocked))
    }

    fn shocked_electrons(&self, index: usize) -> ShockedElectrons {
        let in_crossing = || {
            self.physics.momentum_diffusion()?;
            self.read_parcel(index, |_, shocked| Some(shocked_electrons(shocked.diffusion?, 0.0)))
        };
        in_crossing().unwrap_or(self.gas.fluid[index].shocked_electrons)
    }

    /// A gas particle's spectrum per gram, if it has one.
    pub(crate) fn spectrum(&self, index: usize, species: Species) -> Option<Bins> {
        let grid = &self.physics.cosmic_rays.as_ref()?.grids[species as usize];
        self.read_parcel(index, |parcel, shocked| Some(parcel.spectrum(grid, species, shocked)))
            .filter(|bins| !bins.is_empty())
    }
}
