//! The end of one gas particle's step: the kick, its shock, its cosmic rays and its next time step.

use super::step::Pulls;
use super::*;
use crate::cosmic_rays::{Injection, Shock, loss_coefficient};
use crate::sph::{DensitySums, ForceSums, Moment, Pairs, VelocityJumps};
use crate::units::{GAMMA, temperature};
use std::sync::atomic::{AtomicU32, Ordering};

/// A step is at most this share of the time in which a signal crosses the support.
const COURANT: f32 = 0.25;
/// And at most this share of √(H/|a|).
const ACCELERATION_FACTOR: f32 = 0.18;
/// Neighbours' time steps differ by at most this factor (Saitoh & Makino 2009).
const NEIGHBOUR_STEP_RATIO: f32 = 4.0;

/// What the density loop found for an active particle. The gain of an inactive one is 0.
#[derive(Default)]
pub(super) struct Compression {
    /// The cube root of the density's growth over the step.
    pub gain: f64,
    /// Few particles have these.
    jumps: Option<Box<VelocityJumps>>,
}

impl Compression {
    pub(super) fn new(gain: f64, fluid: &Fluid, sums: &DensitySums) -> Self {
        let jumps = VelocityJumps::new(sums.velocity_gradient * (fluid.support / fluid.sound_speed()));
        Self { gain, jumps: jumps.map(Box::new) }
    }
}

type Particle<'a> = (&'a mut Motion, &'a mut Fluid, &'a mut Crossing, &'a mut Option<Box<Parcel>>);

pub(super) struct GasUpdate<'a> {
    pub physics: &'a Physics,
    pub scales: &'a Scales,
    pub scheme: &'a Scheme,
    pub timeline: &'a Timeline,
    pub rows: &'a Thermodynamics,
    pub pulls: Pulls<'a>,
    pub broadcasts: &'a [f32],
    /// The bits of the longest step that each particle's neighbours allow it. Positive floats order as their bits.
    pub step_limits: &'a [AtomicU32],
}

impl GasUpdate<'_> {
    /// The longest that an active particle's next step can be.
    pub(super) fn promised_step(motion: &Motion) -> f32 {
        (2.0 * motion.wanted).min(f32::MAX)
    }

    /// The error names a quantity that is not finite.
    pub(super) fn complete(
        &self,
        index: usize,
        particle: Particle,
        compression: &Compression,
        sums: &ForceSums,
        pairs: Pairs,
    ) -> Result<(), &'static str> {
        let (motion, fluid, crossing, parcel) = particle;
        let elapsed = self.timeline.elapsed(motion);
        let (gravity, gravity_limit) = self.pulls.take(index, motion);
        let field_before = fluid.field() / compression.gain.powi(3) as f32;
        motion.complete(elapsed, sums.acceleration + gravity);
        fluid.take_forces(self.scheme, sums, elapsed as f32);

        let loss = self.radiative_loss(0.5 * (field_before + fluid.field()).length(), elapsed);
        let (mut taken, mut older) = (0.0, 0.0);
        if let (Some(parcel), Some(rays)) = (parcel.as_mut(), &self.physics.cosmic_rays) {
            parcel.advance(&rays.grids, compression.gain, loss, self.timeline.is_synchronised());
            let fresh = parcel.fresh_energy() / self.scales.specific_energy();
            (taken, older) = (fresh * compression.gain, parcel.total_energy() / self.scales.specific_energy() - fresh);
        }
        let pressure = fluid.density * ((GAMMA - 1.0) * fluid.internal_energy + (taken + older) / 3.0) as f32;
        let pressure_jump = sums.pressure_gradient * (fluid.support / pressure);
        let mut now = Moment {
            elapsed: elapsed as f32,
            density: fluid.density,
            heat: fluid.internal_energy + taken,
            taken,
            seed_ratio: 0.0,
            velocity: motion.velocity.as_vec3(),
            gravity,
            field: fluid.field(),
            support: fluid.support,
            convergence: -fluid.velocity_divergence,
            pressure_gradient: sums.pressure_gradient,
            looks_like_a_shock: compression.jumps.as_ref().is_some_and(|jumps| jumps.look_like_a_shock(pressure_jump)),
        };
        let has_left = crossing.follow(&now);
        if crossing.is_in_shock() {
            crossing.consult(pairs, self.broadcasts, fluid.support);
            if let Some(rays) = &self.physics.cosmic_rays {
                fluid.internal_energy = now.heat - self.inject(rays, crossing, &now, parcel, loss);
                parcel.iter_mut().filter(|_| has_left).for_each(|parcel| parcel.end_crossing(&rays.grids));
            }
        }
        fluid.cosmic_ray_energy =
            parcel.as_ref().map_or(0.0, |parcel| parcel.total_energy() / self.scales.specific_energy()) as f32;
        if has_left {
            now.seed_ratio = fluid.cosmic_ray_energy / (3.0 * (GAMMA - 1.0) * fluid.internal_energy) as f32;
            crossing.leave(&now, fluid.internal_energy);
        }

        let courant = COURANT * fluid.support / sums.signal_speed;
        let accelerating = ACCELERATION_FACTOR * (fluid.support / motion.acceleration.length()).sqrt();
        motion.wanted = (courant.min(accelerating) * self.physics.time_step_factor as f32)
            .min(gravity_limit)
            .min(Self::promised_step(motion));
        self.limit_neighbours(NEIGHBOUR_STEP_RATIO * motion.wanted, sums, pairs);

        let checks = [
            ("density", fluid.density.is_finite()),
            ("magnetic field", fluid.flux.is_finite()),
            ("cosmic-ray energy", fluid.cosmic_ray_energy.is_finite()),
            ("velocity", motion.velocity.is_finite()),
            (
                "internal energy",
                fluid.internal_energy > 0.0 && fluid.internal_energy.is_finite() && fluid.heating.is_finite(),
            ),
        ];
        checks.iter().find(|check| !check.1).map_or(Ok(()), |check| Err(check.0))
    }

    /// β Δt.
    fn radiative_loss(&self, field: f32, elapsed: f64) -> f64 {
        let redshift = self.physics.cosmic_rays.as_ref().and_then(|rays| rays.cooling_redshift);
        redshift.map_or(0.0, |redshift| {
            loss_coefficient(f64::from(field) * self.scales.field(), redshift) * elapsed * self.scales.time()
        })
    }

    /// Brings the running totals up to the shock as the particle knows it now. Returns their energy.
    fn inject(
        &self,
        rays: &CosmicRayPhysics,
        crossing: &Crossing,
        now: &Moment,
        parcel: &mut Option<Box<Parcel>>,
        loss: f64,
    ) -> f64 {
        let (mach, compression) = (f64::from(crossing.mach), f64::from(crossing.compression));
        let dissipated = match rays.shock_energy {
            ShockEnergy::Entropy => f64::from(crossing.dissipated).min(0.999_999 * now.heat),
            ShockEnergy::ShockSpeed => {
                crossing.dissipated_by_speed(now.velocity).clamp(0.0, 1.5 * f64::from(crossing.dissipated))
            }
        };
        let shock = Shock {
            mach,
            compression,
            speed: mach * crossing.upstream_sound_speed() * self.scales.speed,
            obliquity: crossing.obliquity(),
            alfven_speed: f64::from(now.field.length() / now.density.sqrt()) * self.scales.speed,
            temperature: temperature((now.heat - now.taken) * self.scales.specific_energy()),
            seed_ratio: crossing.seed_ratio.into(),
            dissipated_energy: dissipated * self.scales.specific_energy(),
        };
        let offered = rays.acceleration.injections(&shock);
        let totals: [Injection; 2] = std::array::from_fn(|species| offered[species].on_grid(&rays.grids[species]));
        if parcel.is_none() && totals.iter().all(|total| total.energy == 0.0) {
            return 0.0;
        }
        let parcel = parcel.get_or_insert_default();
        parcel.inject(totals, loss);
        parcel.fresh_energy() / self.scales.specific_energy()
    }

    fn limit_neighbours(&self, limit: f32, sums: &ForceSums, pairs: Pairs) {
        if sums.longest_step > limit {
            for &other in pairs.indices.iter().filter(|&&other| self.rows.step(other as usize) > limit) {
                self.step_limits[other as usize].fetch_min(limit.to_bits(), Ordering::Relaxed);
            }
        }
    }
}
