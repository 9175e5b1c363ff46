//! A particle's upstream state, and where its crossing of a shock begins and ends.

use super::background::BackgroundRates;
use super::in_shock::InShockState;
use super::jump::Upstream;
use super::record::{ShockRecord, SideState};
use super::trend::{ShockEstimate, TargetParticle};
use crate::base::math::quick_cbrt;
use crate::base::named_arrays::saved;
use crate::base::units::sound_speed;
use crate::physics::anisotropy::Anisotropy;
use glam::{DVec3, Vec3};

/// A crossing starts when −∇·v exceeds its background by this share of a smooth flow's rate, c/H in gas at rest (eq. 4).
const QUIET_CONVERGENCE: f32 = 0.03;
/// It ends below that again, or below this share of its own peak.
const TAIL_CONVERGENCE: f32 = 0.01;
/// A compression that is not confirmed as a shock within this many sound crossings is none.
const LONGEST_WAIT: f32 = 5.0;
/// Convergence that falls below this share of its peak, and rises again by that share, is another shock's.
const DIP: f32 = 0.5;
const REBOUND: f32 = 0.1;
/// Viscosity that has raised the entropy by this factor in one compression is a shock's, whatever the pressure's gradient.
const SURE_HEATING: f32 = 2.0;
/// A step below this share of the usual one, as between two close outputs, changes the state by less than its noise.
const BRIEF_STEP: f32 = 0.02;

/// A particle at the end of a step, in the simulation's physical units. Energies are per mass.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ParticleState {
    pub time: f64,
    pub elapsed: f32,
    pub position: DVec3,
    /// In expanding space, the peculiar one.
    pub velocity: Vec3,
    /// Over the step.
    pub mean_velocity: Vec3,
    /// The acceleration by gravity, and by the expansion of space.
    pub gravity: Vec3,
    /// By all other forces.
    pub acceleration: Vec3,
    /// d ln K/dt, by artificial viscosity and conduction.
    pub heating: f32,
    pub density: f32,
    pub support: f32,
    pub internal_energy: f64,
    /// The part of that which is turbulence, in the gas ahead of any front that the particle is crossing.
    pub turbulent_energy: f64,
    /// The cosmic rays of this crossing, and the others.
    pub fresh_cosmic_rays: f64,
    pub older_cosmic_rays: f32,
    pub field: Vec3,
    pub unresolved_energy: f32,
    /// The rate at which artificial resistivity adds to that.
    pub resistive_heating: f32,
    /// Of the unresolved field ahead of the front.
    pub anisotropy: Anisotropy,
    /// −∇·v, with the Hubble flow.
    pub convergence: f32,
    /// Its part across the normal of the shock that the particle may be in.
    pub sideways_convergence: f32,
    /// Both are 0 in a static run without a temperature floor.
    pub hubble_rate: f32,
    pub least_internal_energy: f32,
    pub pressure_gradient: Vec3,
    pub looks_like_a_shock: bool,
}

saved! {
    /// The gas ahead of the next shock, and the compression since. Every particle has one, because any compression may
    /// turn out to be a shock.
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    pub(crate) struct UpstreamState {
        /// The state that the particle would have without the compression, up to the time at which the front arrives (eq. 5).
        pub gas: SideState,
        /// The density and −∇·v before the compression. Both follow the expansion of space as far as the gas did.
        pub entry_density: f32,
        pub background_convergence: f32,
        /// The fastest convergence so far, and the slowest since.
        pub peak_convergence: f32,
        pub least_convergence: f32,
        /// The logarithm of the compression during which the flow looked like a shock.
        pub shock_like_compression: f32,
        /// 0 outside a compression.
        pub duration: f32,
        /// The pressure gradient, summed over the compression (eq. 6).
        pub gradient_sum: Vec3,
        /// The background's other rates.
        pub background: BackgroundRates = BackgroundRates::default(),
        /// The length of the latest steps. It falls by at most half in each.
        pub usual_step: f32 = 0.0,
    }
}

impl UpstreamState {
    /// The direction in which the front moves.
    pub(crate) fn normal(&self) -> Vec3 {
        -self.gradient_sum.normalize_or(Vec3::X)
    }

    /// As the jump conditions take it.
    pub(crate) fn conditions(&self) -> Upstream {
        self.gas.ahead_of(self.normal())
    }

    /// The angle between the normal and the upstream field, from 0 to π/2.
    pub(crate) fn obliquity(&self) -> f64 {
        let conditions = self.conditions();
        conditions.transverse_field.atan2(conditions.normal_field)
    }

    /// The upstream gas, taken to `density` with no dissipation.
    pub(super) fn adiabatic(&self, density: f32) -> SideState {
        let mut state = self.gas;
        state.compress(quick_cbrt((density / state.density).into()) as f32);
        state
    }

    /// Where two streams first meet, as at a caustic, the pressure has no gradient and only the heat shows the shock.
    pub(crate) fn is_surely_shocked(&self, now: &ParticleState) -> bool {
        self.duration > 0.0 && now.internal_energy as f32 > SURE_HEATING * self.adiabatic(now.density).internal_energy
    }

    /// Along the normal, so far.
    pub(super) fn velocity_jump(&self, velocity: Vec3) -> f64 {
        (velocity - self.gas.velocity).dot(self.normal()).max(0.0).into()
    }

    /// Takes the present state as the one that the next shock will meet.
    fn reset(&mut self, now: &ParticleState, background_convergence: f32) {
        let gas = SideState {
            density: now.density,
            internal_energy: now.internal_energy as f32,
            velocity: now.velocity,
            field: now.field,
            cosmic_ray_energy: now.older_cosmic_rays + now.fresh_cosmic_rays as f32,
            unresolved_energy: now.unresolved_energy,
        };
        *self = Self {
            gas,
            entry_density: now.density,
            background_convergence,
            peak_convergence: now.convergence,
            background: self.background,
            usual_step: self.usual_step,
            ..Self::default()
        };
    }

    /// Whether the step is too short to give the rate at which anything changes.
    pub(super) fn is_brief(&self, now: &ParticleState) -> bool {
        now.elapsed < BRIEF_STEP * self.usual_step
    }

    /// Ahead of a shock the convergence grows faster than a smooth flow changes (eq. 4).
    fn is_steepening(&self, now: &ParticleState, smooth_rate: f32) -> bool {
        if self.is_brief(now) {
            return self.duration > 0.0;
        }
        let excess = now.convergence - self.background_convergence;
        excess > QUIET_CONVERGENCE * smooth_rate
            && now.convergence - self.peak_convergence > excess * smooth_rate * now.elapsed
    }

    /// Extrapolates the upstream gas over one step (eq. 5), and adds that step to the normal (eq. 6).
    fn follow(&mut self, now: &ParticleState, in_shock: Option<&InShockState>) {
        self.duration += now.elapsed;
        self.gas.velocity += (now.gravity + self.background.acceleration) * now.elapsed;
        let hubble_flow = self.follow_hubble_flow(now);
        let ahead = self.time_ahead_of_front(now, in_shock);
        if ahead > 0.0 {
            self.coast(ahead);
            // The shock only adds to the background's compression and heating.
            let convergence = self.background_convergence.min(now.convergence.max(0.0));
            self.gas.compress((convergence * ahead / 3.0).exp());
            // In a contraction that is alike in all directions, ∇P/ρ grows as the density does.
            self.background.acceleration *= (convergence * ahead).exp();
            self.gas.internal_energy *= (self.background.heating.min(now.heating.max(0.0)) * ahead).exp();
            self.gas.internal_energy = self.gas.internal_energy.max(now.least_internal_energy);
        }
        if now.convergence >= self.peak_convergence {
            self.peak_convergence = now.convergence;
            self.least_convergence = now.convergence;
        }
        self.least_convergence = self.least_convergence.min(now.convergence);
        let compression = (now.convergence + hubble_flow).max(0.0) * now.elapsed;
        if now.looks_like_a_shock {
            self.shock_like_compression += compression;
        }
        if !in_shock.is_some_and(InShockState::is_in_collision) {
            self.gradient_sum += self.background.shock_gradient(now) * compression;
        }
    }

    /// How much of the step came before the thin front, which passes soon after the convergence peaks.
    fn time_ahead_of_front(&self, now: &ParticleState, in_shock: Option<&InShockState>) -> f32 {
        if now.convergence >= self.peak_convergence {
            return now.elapsed;
        }
        let arrival =
            in_shock.and_then(InShockState::arrival).filter(|_| now.convergence > DIP * self.peak_convergence);
        arrival.map_or(0.0, |arrival| (now.elapsed + (arrival - now.time) as f32).clamp(0.0, now.elapsed))
    }

    /// Gas that contracts at a steady speed converges ever faster: dC/dt = C²/3.
    fn coast(&mut self, duration: f32) {
        let convergence = self.background_convergence;
        if convergence > 0.0 {
            self.background_convergence *= 1.0 + convergence * duration / 3.0;
            self.background_convergence = self.background_convergence.min(self.peak_convergence.max(convergence));
        }
    }

    /// A wide kernel can take a Hubble time to cross a shock, and be no denser in the end than at first. Returns the
    /// part of the upstream gas's ∇·v that is the Hubble flow's.
    fn follow_hubble_flow(&mut self, now: &ParticleState) -> f32 {
        if now.hubble_rate == 0.0 || self.background_convergence >= 0.0 {
            return 0.0;
        }
        // The flow slows as matter's does: dH/dt = −3 H²/2.
        self.background_convergence /= 1.0 + 1.5 * now.hubble_rate * now.elapsed;
        let divergence = (-self.background_convergence).min(3.0 * now.hubble_rate);
        self.entry_density *= (-divergence * now.elapsed).exp();
        divergence
    }

    fn has_rebounded(&self, convergence: f32) -> bool {
        self.least_convergence < DIP * self.peak_convergence
            && convergence > self.least_convergence + REBOUND * self.peak_convergence
    }
}

/// Why a crossing ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    /// The compression is over.
    CompressionOver,
    /// Another shock follows.
    NextShock,
    /// Another shock comes the other way.
    Collision,
}

saved! {
    /// One particle's shocks.
    #[derive(Clone, Debug, Default, PartialEq)]
    pub(crate) struct Crossing {
        pub upstream: UpstreamState,
        /// While the compression looks like a shock.
        pub in_shock: Option<Box<InShockState>>,
        /// Of the last shock that it has been through.
        pub record: Option<Box<ShockRecord>>,
    }
}

impl Crossing {
    /// Its state in the shock, if the particle is in a shock.
    pub(crate) fn shock(&self) -> Option<&InShockState> {
        self.in_shock.as_deref().filter(|in_shock| in_shock.is_shock())
    }

    /// Whether the particle is in no compression that may turn out to be a shock.
    pub(crate) fn is_undisturbed(&self) -> bool {
        self.upstream.duration == 0.0 && self.in_shock.is_none()
    }

    /// If not, the step that ends `now` needs no estimates from the neighbours.
    pub(crate) fn may_be_in_shock(&self, now: &ParticleState) -> bool {
        self.in_shock.is_some() || now.looks_like_a_shock
    }

    /// The unresolved field's anisotropy just behind the front, from that `ahead` of it.
    pub(crate) fn anisotropy_behind(&self, ahead: Anisotropy) -> Anisotropy {
        self.shock().map_or(ahead, |in_shock| in_shock.anisotropy_behind(&self.upstream, ahead))
    }

    /// Takes in a step. If that ends the crossing, its energy is to be shared out for the last time, and then
    /// [`end`](Self::end) called. `neighbours` are the estimates within the kernel, each with its offset.
    pub(crate) fn follow<'a>(
        &mut self,
        now: &ParticleState,
        neighbours: impl Iterator<Item = (Vec3, &'a ShockEstimate)> + Clone,
    ) -> Option<Ending> {
        let may_be_in_shock = self.may_be_in_shock(now);
        let upstream = &mut self.upstream;
        if upstream.gas.density == 0.0 {
            upstream.background = BackgroundRates::at_start(now);
            upstream.reset(now, 0.0);
        }
        if now.elapsed == 0.0 {
            return None;
        }
        upstream.usual_step = now.elapsed.max(0.5 * upstream.usual_step);
        let sound_rate = sound_speed(upstream.gas.internal_energy.into()) as f32 / now.support;
        let smooth_rate = sound_rate + upstream.background_convergence.max(0.0);
        if !may_be_in_shock && !upstream.is_steepening(now, smooth_rate) {
            let weight = upstream.background.average(now, smooth_rate);
            upstream.coast(now.elapsed);
            let background = upstream.background_convergence;
            upstream.reset(now, background + weight * (now.convergence - background));
            return None;
        }
        upstream.follow(now, self.in_shock.as_deref());
        if !may_be_in_shock {
            return None;
        }
        let in_shock = self.in_shock.get_or_insert_default();
        let earliest_arrival = self.record.as_ref().map_or(f64::NEG_INFINITY, |last| 0.5 * (last.time + last.end));
        let target =
            TargetParticle { time: now.time, normal: upstream.normal(), support: now.support, earliest_arrival };
        in_shock.follow(upstream, now, &target, neighbours);

        let quiet = (TAIL_CONVERGENCE * upstream.peak_convergence).max(QUIET_CONVERGENCE * sound_rate);
        let is_overdue = !in_shock.is_confirmed && upstream.duration * sound_rate > LONGEST_WAIT;
        let ending = if in_shock.is_complete_before_collision() {
            Ending::Collision
        } else if upstream.has_rebounded(now.convergence) {
            Ending::NextShock
        } else if now.convergence < quiet || in_shock.is_out_of_reach(now) || is_overdue {
            Ending::CompressionOver
        } else {
            return None;
        };
        if in_shock.is_confirmed {
            in_shock.finish(upstream, now, ending != Ending::CompressionOver);
        }
        Some(ending)
    }

    /// Records the shock, if it was one, and gets ready for the next.
    pub(crate) fn end(&mut self, now: &ParticleState, ending: Ending) {
        if self.in_shock.as_ref().is_some_and(|in_shock| in_shock.is_confirmed) {
            self.record = self.latest_record(now.time, now.position, now.support).map(Box::new);
        }
        self.in_shock = None;
        self.upstream.background.heating = 0.0;
        self.upstream.reset(now, if ending == Ending::CompressionOver { now.convergence.max(0.0) } else { 0.0 });
        if let (Ending::Collision, Some(record)) = (ending, &self.record) {
            // The particle has the first shock's entropy, but not yet its density and velocity. The other shock
            // meets the gas that has them.
            let ahead = &mut self.upstream.gas;
            ahead.compress((record.downstream.density / ahead.density).cbrt());
            ahead.velocity = record.downstream.velocity;
            ahead.field = record.downstream.field;
            self.upstream.gradient_sum = record.normal;
            self.in_shock = Some(Box::new(InShockState::after_collision()));
        }
    }

    /// Of the shock that the particle is in, as far as it is known, or else of its last one.
    pub(crate) fn latest_record(&self, time: f64, position: DVec3, support: f32) -> Option<ShockRecord> {
        let earlier = self.record.as_deref().copied();
        let Some(in_shock) = self.shock() else { return earlier };
        let count = earlier.map_or(0, |record| record.count) + 1;
        Some(ShockRecord { count, ..in_shock.record(&self.upstream, time, position, support) })
    }

    /// The estimate that the particle's neighbours can use at `time`.
    pub(crate) fn estimate(&self, time: f64) -> Option<ShockEstimate> {
        match self.in_shock.as_deref().filter(|in_shock| in_shock.is_confirmed || in_shock.is_in_collision()) {
            Some(in_shock) => Some(in_shock.estimate(&self.upstream)),
            None => self.record.as_deref().filter(|record| record.expiry > time).map(ShockRecord::estimate),
        }
    }

    /// Keeps heat that came by conduction, a `factor` on the internal energy, out of the entropy jump.
    pub(crate) fn exclude_heating(&mut self, factor: f64) {
        self.upstream.gas.internal_energy *= factor as f32;
    }

    /// For a run that starts later than its snapshot's time.
    pub(crate) fn postpone(&mut self, delay: f64) {
        self.in_shock.iter_mut().for_each(|in_shock| in_shock.postpone(delay));
        self.record.iter_mut().for_each(|record| record.postpone(delay));
    }
}
