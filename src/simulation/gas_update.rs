//! The end of one gas particle's step: the kick, its shock, its cosmic rays and its next time step.

use super::Physics;
use super::epoch::{Epoch, ExpansionStep, PhysicalFactors};
use super::gravity::GravityKick;
use super::injection::Injector;
use super::losses::return_heat;
use super::motion::Motion;
use super::reacceleration::EnergySupply;
use super::scales::Scales;
use super::timeline::Timeline;
use super::turbulence::{FluidStep, Stirring};
use super::work::PAIRS_PER_SHOCK;
use crate::base::math::shuffle::PackedList;
use crate::base::units::GAMMA;
use crate::physics::cosmic_rays::{Parcel, Step};
use crate::physics::gravity::GravityResult;
use crate::physics::shocks::{Crossing, ParticleState, ShockEstimates};
use crate::physics::sph::{Fluid, ForceSums, Pairs, Scheme, StateRows, VelocityJumps};
use glam::{DVec3, Vec3};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

/// A step is at most this share of the time in which a signal crosses the support.
const COURANT: f32 = 0.25;
/// And at most this share of √(H/|a|).
const ACCELERATION_FACTOR: f32 = 0.18;
/// Neighbours' time steps differ by at most this factor (Saitoh & Makino 2009).
const NEIGHBOUR_STEP_RATIO: f32 = 4.0;

/// What gravity and the density loop found for an active particle.
pub(super) struct GasInputs<'a> {
    pub gravity: Option<GravityResult>,
    /// The cube root of the density's growth over the step.
    pub gain: f64,
    pub jumps: Option<&'a VelocityJumps>,
}

pub(super) struct ParticleMut<'a> {
    pub motion: &'a mut Motion,
    pub fluid: &'a mut Fluid,
    pub crossing: &'a mut Crossing,
    pub parcel: &'a mut Option<Box<Parcel>>,
}

/// A particle at the start of its step.
struct StepStart {
    field: Vec3,
    velocity: DVec3,
}

pub(super) struct GasUpdate<'a> {
    pub physics: &'a Physics,
    pub scales: &'a Scales,
    pub scheme: &'a Scheme,
    pub timeline: &'a Timeline,
    pub rows: &'a StateRows,
    pub gravity: GravityKick<'a>,
    pub epoch: Epoch,
    pub to_physical: PhysicalFactors,
    /// In the simulation's units: the least internal energy now, and the physical time.
    pub floor: f64,
    pub time: f64,
    pub estimates: &'a ShockEstimates,
    /// The bits of the longest step that each particle's neighbours allow it. Positive floats order as their bits.
    pub step_limits: &'a [AtomicU32],
    pub has_limited_reacceleration: &'a AtomicBool,
}

impl GasUpdate<'_> {
    /// The longest that an active particle's next step can be.
    pub(super) fn longest_next_step(motion: &Motion) -> f32 {
        (2.0 * motion.max_step).min(f32::MAX)
    }

    /// The error names a quantity that is not finite.
    pub(super) fn complete(
        &self,
        particle: ParticleMut,
        GasInputs { gravity, gain, jumps }: GasInputs,
        sums: &ForceSums,
        (pairs, buffer): (Pairs, &mut PackedList),
    ) -> Result<(), &'static str> {
        let ParticleMut { motion, fluid, crossing, parcel } = particle;
        let elapsed = self.timeline.elapsed(motion);
        let (gravity, gravity_limit) = self.gravity.take(gravity, motion);
        let before = StepStart { field: fluid.field() / gain.powi(3) as f32, velocity: motion.velocity };
        motion.complete(elapsed, sums.acceleration + gravity);
        fluid.take_forces(self.scheme, sums, elapsed as f32);

        let expansion_step = self.epoch.expansion_step(elapsed);
        let mut now = self.sample(motion, fluid, &before, (expansion_step, gravity));
        let is_stirred = self.physics.turbulence.is_some() || self.physics.momentum_diffusion().is_some();
        let stirring = is_stirred.then(|| {
            let step = FluidStep { gain, viscous_heat: f64::from(sums.viscous_heating) * elapsed };
            self.injector().stir(fluid, crossing, &mut now, step, self.to_physical.energy)
        });
        if let Some(parcel) = parcel {
            self.age(parcel, crossing, &mut now, &before, (expansion_step, gain, stirring));
        }
        let relativistic_energy = (now.fresh_cosmic_rays as f32 + now.older_cosmic_rays + now.unresolved_energy)
            / self.to_physical.energy as f32;
        let pressure = fluid.density * (((GAMMA - 1.0) * fluid.internal_energy) as f32 + relativistic_energy / 3.0);
        let to_acceleration = (self.to_physical.speed * self.to_physical.rate) as f32;
        let background_gradient = crossing.upstream.background.acceleration * (-fluid.density / to_acceleration);
        let pressure_jump = (sums.pressure_gradient - background_gradient) * (fluid.support / pressure);
        now.pressure_gradient = sums.pressure_gradient
            * (self.to_physical.density * self.to_physical.energy * self.to_physical.speed) as f32;
        now.acceleration = sums.acceleration * to_acceleration;
        now.looks_like_a_shock = jumps
            .is_some_and(|jumps| jumps.look_like_a_shock(pressure_jump) || crossing.upstream.is_surely_shocked(&now));
        if crossing.may_be_in_shock(&now) {
            now.sideways_convergence =
                fluid.convergence_across(crossing.upstream.normal()) * self.to_physical.rate as f32;
        }
        self.follow_shock(now, fluid, crossing, parcel, (pairs, buffer));

        let courant = COURANT * fluid.support / sums.signal_speed;
        let accelerating = ACCELERATION_FACTOR * (fluid.support / motion.acceleration.length()).sqrt();
        // Resistivity is unstable in a longer step. This binds only in dense gas that the kernel of far thinner gas reaches.
        let diffusing = 1.0 / sums.diffusion_rate.max(f32::MIN_POSITIVE);
        motion.max_step = (courant.min(accelerating).min(diffusing) * self.physics.time_step_factor as f32)
            .min(gravity_limit)
            .min(Self::longest_next_step(motion));
        self.limit_neighbours(NEIGHBOUR_STEP_RATIO * motion.max_step, sums, pairs);
        let cost = pairs.indices.len() + PAIRS_PER_SHOCK * usize::from(crossing.in_shock.is_some());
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

    fn injector(&self) -> Injector<'_> {
        Injector { physics: self.physics, scales: self.scales, a: self.epoch.a }
    }

    /// The particle in physical units, as yet without cosmic rays and without its pressure's gradient.
    #[inline]
    fn sample(
        &self,
        motion: &Motion,
        fluid: &Fluid,
        before: &StepStart,
        (expansion_step, gravity): (ExpansionStep, Vec3),
    ) -> ParticleState {
        let PhysicalFactors { length, speed, rate, density, energy, field } = self.to_physical;
        let mean_velocity =
            (0.5 * speed * (before.velocity * expansion_step.root_growth.powi(2) + motion.velocity)).as_vec3();
        ParticleState {
            time: self.time,
            elapsed: expansion_step.elapsed as f32,
            position: motion.position * length,
            velocity: (motion.velocity * speed).as_vec3(),
            mean_velocity,
            gravity: (gravity * speed as f32 - mean_velocity * self.scheme.hubble_rate) * rate as f32,
            heating: fluid.heating * (rate / fluid.internal_energy) as f32,
            density: fluid.density * density as f32,
            support: fluid.support * length as f32,
            internal_energy: fluid.internal_energy * energy,
            field: fluid.field() * field as f32,
            unresolved_energy: fluid.unresolved_energy * energy as f32,
            resistive_heating: fluid.resistive_heating * (energy * rate) as f32,
            anisotropy: fluid.anisotropy,
            convergence: -(fluid.velocity_divergence + 3.0 * self.scheme.hubble_rate) * rate as f32,
            hubble_rate: self.scheme.hubble_rate * rate as f32,
            least_internal_energy: (self.floor * energy) as f32,
            ..ParticleState::default()
        }
    }

    /// Ages the cosmic rays over a step that multiplies comoving momenta by `gain`, and enters their energies in `now`.
    #[inline]
    fn age(
        &self,
        parcel: &mut Parcel,
        crossing: &Crossing,
        now: &mut ParticleState,
        before: &StepStart,
        (expansion_step, gain, stirring): (ExpansionStep, f64, Option<Stirring>),
    ) {
        let Some(rays) = &self.physics.cosmic_rays else { return };
        let gain = gain / expansion_step.root_growth.powi(2);
        let field_before = before.field * (self.to_physical.field * expansion_step.root_growth.powi(5)) as f32;
        let unresolved = (2.0 * now.density * now.unresolved_energy).sqrt() * expansion_step.root_growth.powi(2) as f32;
        let field = (0.5 * (field_before + now.field)).extend(unresolved).length();
        // The CMB is that of the step's middle.
        let injector = Injector { a: self.epoch.a / expansion_step.root_growth, ..self.injector() };
        let mut step = injector.step(crossing, now, field, gain, expansion_step.elapsed);
        if let Some((model, stirring)) = rays.momentum_diffusion.zip(stirring) {
            stirring.add_to(&mut step, model, parcel);
        }
        parcel.advance(&rays.grids, &Step { is_synchronised: self.timeline.is_synchronised(), ..step });
        let fresh_before = parcel.fresh_energy() / self.scales.specific_energy();
        now.fresh_cosmic_rays = fresh_before * gain;
        now.older_cosmic_rays = (parcel.total_energy() / self.scales.specific_energy() - fresh_before) as f32;
    }

    /// Follows the particle's crossing, and updates the fluid's energies by what the shock gives to each.
    #[inline]
    fn follow_shock(
        &self,
        mut now: ParticleState,
        fluid: &mut Fluid,
        crossing: &mut Crossing,
        parcel: &mut Option<Box<Parcel>>,
        (pairs, buffer): (Pairs, &mut PackedList),
    ) {
        let PhysicalFactors { length, energy, .. } = self.to_physical;
        let pairs = if crossing.may_be_in_shock(&now) { pairs } else { pairs.none() };
        let near = pairs.within(fluid.support, |other| self.estimates.may_have(other), buffer);
        let estimates = near.filter_map(|(other, offset)| Some((offset * length as f32, self.estimates.of(other)?)));
        let ending = crossing.follow(&now, estimates);
        if now.elapsed > 0.0 && crossing.shock().is_some() {
            let injector = self.injector();
            if injector.partition_energy(crossing, &mut now, parcel, ending.is_some()) == EnergySupply::Short {
                self.has_limited_reacceleration.store(true, Ordering::Relaxed);
            }
            if ending.is_some() {
                let shocked_electrons = injector.end_crossing(crossing, &mut now, parcel.as_deref_mut());
                if crossing.shock().is_some_and(|in_shock| in_shock.is_confirmed) {
                    fluid.shocked_electrons = shocked_electrons;
                    fluid.turbulent_energy = (injector.turbulence_after(crossing, &now) / energy) as f32;
                }
            }
            fluid.internal_energy = now.internal_energy / energy;
            fluid.unresolved_energy = now.unresolved_energy / energy as f32;
        }
        if let Some(ending) = ending {
            if crossing.shock().is_some_and(|in_shock| in_shock.is_confirmed) {
                fluid.anisotropy = crossing.anisotropy_behind(fluid.anisotropy);
            }
            crossing.end(&now, ending);
        }
        fluid.cosmic_ray_energy = (now.older_cosmic_rays + now.fresh_cosmic_rays as f32) / energy as f32;
        if let Some(parcel) = parcel {
            return_heat(self.physics, parcel, fluid, crossing, self.scales.specific_energy() * energy);
        }
    }

    /// Returns the heat per mass that this takes. It does not count as a shock's.
    #[inline]
    pub(super) fn raise_to_floor(&self, fluid: &mut Fluid, crossing: &mut Crossing) -> f64 {
        if fluid.internal_energy < self.floor {
            crossing.exclude_heating(self.floor / fluid.internal_energy);
            return self.floor - std::mem::replace(&mut fluid.internal_energy, self.floor);
        }
        0.0
    }

    fn limit_neighbours(&self, limit: f32, sums: &ForceSums, pairs: Pairs) {
        if sums.longest_step > limit {
            for &other in pairs.indices.iter().filter(|&&other| self.rows.step(other as usize) > limit) {
                self.step_limits[other as usize].fetch_min(limit.to_bits(), Ordering::Relaxed);
            }
        }
    }
}
