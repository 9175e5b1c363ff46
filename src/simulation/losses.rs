//! The conditions in which cosmic rays lose energy, and the heat that their collisions give to the gas.

use super::injection::Injector;
use super::step::CHUNK;
use super::{Physics, Simulation};
use crate::base::math::quick_cbrt;
use crate::base::units::ELECTRONS_PER_GRAM;
use crate::physics::cosmic_rays::{Parcel, Step};
use crate::physics::shocks::{Crossing, ParticleState};
use crate::physics::sph::Fluid;
use rayon::prelude::{IndexedParallelIterator, IntoParallelIterator, ParallelIterator};

impl Injector<'_> {
    pub(super) fn electron_density(&self, density: f64) -> f64 {
        density * self.scales.density() * ELECTRONS_PER_GRAM
    }

    /// What a step of this `gain` in momentum, in this mean `field`, does to the cosmic rays from before the `crossing`.
    #[inline]
    pub(super) fn step(&self, crossing: &Crossing, now: &ParticleState, field: f32, gain: f64, elapsed: f64) -> Step {
        let mut field = field;
        let mut density = f64::from(now.density) * 0.5 * (1.0 + gain.powi(-3));
        let mut gain_so_far = 1.0;
        // Fossils that the thin front has not reached lose energy as in the upstream gas, without the smoothed compression.
        if self.physics.cosmic_rays.as_ref().is_some_and(|rays| rays.reaccelerates_fossils)
            && crossing.shock().is_some()
        {
            let ahead = &crossing.upstream.gas;
            gain_so_far = quick_cbrt(density / f64::from(ahead.density));
            field = ahead.field_strength();
            density = f64::from(ahead.density) * gain_so_far;
        }
        Step {
            gain,
            loss: self.loss_rate(field).unwrap_or(0.0) * elapsed / gain_so_far,
            elapsed: elapsed * self.scales.time(),
            electron_density: self.electron_density(density),
            is_synchronised: false,
            internal_energy: now.internal_energy * self.scales.specific_energy(),
            diffusion: None,
        }
    }
}

/// `unit` is the fluid's of energy per mass. This heat does not count as a shock's. What the cosmic rays have taken
/// from turbulence is taken out of it.
#[inline]
pub(super) fn return_heat(
    physics: &Physics,
    parcel: &mut Parcel,
    fluid: &mut Fluid,
    crossing: &mut Crossing,
    unit: f64,
) {
    if physics.momentum_diffusion().is_some_and(|model| model.shares.is_some()) {
        parcel.charge_gain_to_gas();
    }
    let heat = parcel.take_heat() / unit;
    if heat != 0.0 {
        crossing.exclude_heating(1.0 + heat / fluid.internal_energy);
        fluid.internal_energy += heat;
    }
}

impl Simulation {
    /// Brings all energies up to date, for a snapshot or for diffusion, which also needs the bins to be `rebinned`.
    pub(super) fn update_collision_losses(&mut self, rebinned: bool) {
        let Some(rays) = self.physics.cosmic_rays.as_ref().filter(|rays| rays.has_collisions()) else { return };
        let unit = self.present_scales().specific_energy();
        let particles = (&mut self.gas.parcels, &mut self.gas.fluid, &mut self.gas.crossings).into_par_iter();
        particles.with_max_len(CHUNK).for_each(|(parcel, fluid, crossing)| {
            if let Some(parcel) = parcel {
                parcel.update_collision_losses(&rays.grids, rebinned);
                return_heat(&self.physics, parcel, fluid, crossing, unit);
                fluid.cosmic_ray_energy = (parcel.total_energy() / unit) as f32;
            }
        });
    }
}
