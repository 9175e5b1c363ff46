//! The particles in physical units.

use super::*;
use crate::cosmic_rays::{Bins, Species};
use crate::particles::{Dark, Gas, ShockFront};
use rayon::prelude::*;

impl Simulation {
    /// The periodic box in cm.
    pub(crate) fn period(&self) -> Option<DVec3> {
        self.period.map(|size| size * self.scales.length)
    }

    /// Of gas and of dark matter.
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

    fn moving(&self, motion: &Motion) -> Dark {
        let elapsed = self.timeline.elapsed(motion);
        let position = motion.position_after(elapsed);
        Dark {
            id: motion.id,
            position: self.period.map_or(position, |size| position.rem_euclid(size)) * self.scales.length,
            velocity: motion.velocity_after(elapsed) * self.scales.speed,
            mass: motion.mass * self.scales.mass,
        }
    }

    pub(crate) fn dark(&self, index: usize) -> Dark {
        self.moving(&self.dark[index])
    }

    pub(crate) fn gas(&self, index: usize) -> Gas {
        let (Dark { id, position, velocity, mass }, fluid, scales) =
            (self.moving(&self.gas.motion[index]), &self.gas.fluid[index], &self.scales);
        let (density, shock) = (f64::from(fluid.density) * scales.density(), self.gas.crossings[index].front());
        Gas {
            id,
            position,
            velocity,
            mass,
            density,
            smoothing_length: f64::from(fluid.support) * scales.length,
            internal_energy: fluid.internal_energy * scales.specific_energy(),
            magnetic_field: fluid.field().as_dvec3() * scales.field(),
            divergence_error: (0.5 * fluid.support * fluid.field_divergence.abs() / fluid.field().length().max(1e-30))
                .into(),
            shock: ShockFront {
                speed: shock.speed * scales.speed,
                alfven_speed: shock.alfven_speed * scales.speed,
                ..shock
            },
            dissipation: f64::from(self.gas.crossings[index].dissipation_rate) * mass * scales.specific_energy()
                / scales.time(),
            cosmic_ray_pressure: Species::BOTH.map(|species| {
                self.gas.parcels[index].as_ref().map_or(0.0, |parcel| parcel.energy(species) * density / 3.0)
            }),
            ..Gas::default()
        }
    }

    /// All gas particles in the order of their IDs.
    pub(crate) fn all_gas(&self) -> Vec<Gas> {
        self.id_orders()[0].par_iter().map(|&index| self.gas(index)).collect()
    }

    /// A gas particle's spectrum per gram, if it has one.
    pub(crate) fn spectrum(&self, index: usize, species: Species) -> Option<Bins> {
        let grid = &self.physics.cosmic_rays.as_ref()?.grids[species as usize];
        Some(self.gas.parcels[index].as_ref()?.spectrum(grid, species)).filter(|bins| !bins.is_empty())
    }
}
