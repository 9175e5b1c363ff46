//! The end of one gas particle's step: the kick, its shock, its cosmic rays and its next time step.

use super::Physics;
use super::injection::Injector;
use super::losses::return_heat;
use super::motion::Motion;
use super::pulls::Pulls;
use super::reacceleration::Supply;
use super::scales::Scales;
use super::timeline::Timeline;
use super::work::PAIRS_PER_SHOCK;
use crate::base::units::GAMMA;
use crate::physics::cosmic_rays::{Parcel, Step};
use crate::physics::shocks::{Bulletins, Crossing, Sample};
use crate::physics::sph::{DensitySums, Fluid, ForceSums, Pairs, Scheme, Thermodynamics, VelocityJumps};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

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

pub(super) struct Particle<'a> {
    pub motion: &'a mut Motion,
    pub fluid: &'a mut Fluid,
    pub crossing: &'a mut Crossing,
    pub parcel: &'a mut Option<Box<Parcel>>,
}

pub(super) struct GasUpdate<'a> {
    pub physics: &'a Physics,
    pub scales: &'a Scales,
    pub scheme: &'a Scheme,
    pub timeline: &'a Timeline,
    pub rows: &'a Thermodynamics,
    pub pulls: Pulls<'a>,
    /// In the simulation's units.
    pub time: f64,
    pub bulletins: &'a Bulletins,
    /// The bits of the longest step that each particle's neighbours allow it. Positive floats order as their bits.
    pub step_limits: &'a [AtomicU32],
    pub has_limited_reacceleration: &'a AtomicBool,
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
        let Particle { motion, fluid, crossing, parcel } = particle;
        let elapsed = self.timeline.elapsed(motion);
        let (gravity, gravity_limit) = self.pulls.take(index, motion);
        let field_before = fluid.field() / compression.gain.powi(3) as f32;
        let velocity_before = motion.velocity;
        motion.complete(elapsed, sums.acceleration + gravity);
        fluid.take_forces(self.scheme, sums, elapsed as f32);

        let injector = Injector { physics: self.physics, scales: self.scales };
        let (mut fresh, mut older) = (0.0, 0.0);
        if let (Some(parcel), Some(rays)) = (parcel.as_mut(), &self.physics.cosmic_rays) {
            let field = (0.5 * (field_before + fluid.field())).length().hypot(fluid.unresolved_field());
            let step = injector.step(crossing, fluid, field, compression.gain, elapsed);
            parcel.advance(&rays.grids, &Step { is_synchronised: self.timeline.is_synchronised(), ..step });
            let fresh_before = parcel.fresh_energy() / self.scales.specific_energy();
            fresh = fresh_before * compression.gain;
            older = (parcel.total_energy() / self.scales.specific_energy() - fresh_before) as f32;
        }
        let relativistic_energy = fresh as f32 + older + fluid.unresolved_energy;
        let pressure = fluid.density * (((GAMMA - 1.0) * fluid.internal_energy) as f32 + relativistic_energy / 3.0);
        let pressure_jump = sums.pressure_gradient * (fluid.support / pressure);
        let mut now = Sample {
            time: self.time,
            elapsed: elapsed as f32,
            position: motion.position,
            velocity: motion.velocity.as_vec3(),
            mean_velocity: (0.5 * (velocity_before + motion.velocity)).as_vec3(),
            gravity,
            density: fluid.density,
            support: fluid.support,
            internal_energy: fluid.internal_energy,
            fresh_cosmic_rays: fresh,
            older_cosmic_rays: older,
            field: fluid.field(),
            unresolved_energy: fluid.unresolved_energy,
            resistive_heating: fluid.resistive_heating,
            anisotropy: fluid.anisotropy,
            convergence: -fluid.velocity_divergence,
            pressure_gradient: sums.pressure_gradient,
            looks_like_a_shock: compression.jumps.as_ref().is_some_and(|jumps| jumps.look_like_a_shock(pressure_jump)),
        };
        let ending = crossing.follow(&now, pairs.select(|other| self.bulletins.of(other)));
        if elapsed > 0.0 && crossing.shock().is_some() {
            if injector.share_out(crossing, &mut now, parcel, ending.is_some()) == Supply::Short {
                self.has_limited_reacceleration.store(true, Ordering::Relaxed);
            }
            fluid.internal_energy = now.internal_energy;
            fluid.unresolved_energy = now.unresolved_energy;
        }
        if let Some(ending) = ending {
            if crossing.shock().is_some_and(|passage| passage.is_confirmed()) {
                fluid.anisotropy = crossing.anisotropy_behind(fluid.anisotropy);
            }
            crossing.end(&now, ending);
        }
        fluid.cosmic_ray_energy = now.older_cosmic_rays + now.fresh_cosmic_rays as f32;
        if let Some(parcel) = parcel {
            return_heat(parcel, fluid, crossing, self.scales.specific_energy());
        }

        let courant = COURANT * fluid.support / sums.signal_speed;
        let accelerating = ACCELERATION_FACTOR * (fluid.support / motion.acceleration.length()).sqrt();
        motion.wanted = (courant.min(accelerating) * self.physics.time_step_factor as f32)
            .min(gravity_limit)
            .min(Self::promised_step(motion));
        self.limit_neighbours(NEIGHBOUR_STEP_RATIO * motion.wanted, sums, pairs);
        let cost = pairs.indices.len() + PAIRS_PER_SHOCK * usize::from(crossing.passage.is_some());
        motion.pairs = cost.try_into().unwrap_or(u16::MAX);

        let checks = [
            ("density", fluid.density.is_finite()),
            ("magnetic field", fluid.field_per_density.is_finite() && fluid.unresolved_energy.is_finite()),
            ("cosmic-ray energy", fluid.cosmic_ray_energy.is_finite()),
            ("velocity", motion.velocity.is_finite()),
            (
                "internal energy",
                fluid.internal_energy > 0.0 && fluid.internal_energy.is_finite() && fluid.heating.is_finite(),
            ),
        ];
        checks.iter().find(|check| !check.1).map_or(Ok(()), |check| Err(check.0))
    }

    fn limit_neighbours(&self, limit: f32, sums: &ForceSums, pairs: Pairs) {
        if sums.longest_step > limit {
            for &other in pairs.indices.iter().filter(|&&other| self.rows.step(other as usize) > limit) {
                self.step_limits[other as usize].fetch_min(limit.to_bits(), Ordering::Relaxed);
            }
        }
    }
}
