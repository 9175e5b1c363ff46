//! Where a particle's crossing begins and ends.

use super::front::{Bulletin, Reader};
use super::jump::Upstream;
use super::passage::Passage;
use super::record::{Record, State};
use crate::base::math::quick_cbrt;
use crate::base::units::sound_speed;
use crate::physics::anisotropy::Anisotropy;
use glam::{DVec3, Vec3};

/// A crossing starts when −∇·v rises above its background by this many sound crossings of the support.
const QUIET_CONVERGENCE: f32 = 0.03;
/// It ends below that again, or below this share of its own peak.
const TAIL_CONVERGENCE: f32 = 0.01;
/// The background is the mean of −∇·v over this many sound crossings.
const BACKGROUND_MEMORY: f32 = 0.3;
/// No shock takes more sound crossings than this to show itself.
const LONGEST_WAIT: f32 = 5.0;
/// Convergence that falls below this share of its peak, and rises again by that share, is another shock's.
const DIP: f32 = 0.5;
const REBOUND: f32 = 0.1;

/// A particle at the end of a step, in the simulation's physical units. Energies are per mass.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sample {
    pub time: f64,
    pub elapsed: f32,
    pub position: DVec3,
    /// In expanding space, the peculiar one.
    pub velocity: Vec3,
    /// Over the step.
    pub mean_velocity: Vec3,
    /// All that changes that velocity but for the gas's own forces, the drag of the expansion included.
    pub gravity: Vec3,
    pub density: f32,
    pub support: f32,
    pub internal_energy: f64,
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
    /// Both are 0 in a static run without a temperature floor.
    pub hubble_rate: f32,
    pub least_internal_energy: f32,
    pub pressure_gradient: Vec3,
    pub looks_like_a_shock: bool,
}

/// What every particle keeps, so that it knows where it came from once a compression turns out to be a shock.
#[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Approach {
    /// The state that the particle would have without the compression, up to the time at which the front arrives.
    pub upstream: State,
    /// The density and −∇·v before the compression. Both follow the expansion of space as far as the gas did.
    pub entry_density: f32,
    pub background: f32,
    /// The fastest convergence so far, and the slowest since.
    pub peak_convergence: f32,
    pub least_convergence: f32,
    /// The logarithm of the compression during which the flow looked like a shock.
    pub shock_like_compression: f32,
    /// 0 outside a compression.
    pub duration: f32,
    /// The pressure gradient, summed over the compression.
    pub gradient_sum: Vec3,
}

impl Approach {
    /// The direction in which the front moves.
    pub(crate) fn normal(&self) -> Vec3 {
        -self.gradient_sum.normalize_or(Vec3::X)
    }

    pub(crate) fn conditions(&self) -> Upstream {
        self.upstream.ahead_of(self.normal())
    }

    /// The angle between the normal and the upstream field, from 0 to π/2.
    pub(crate) fn obliquity(&self) -> f64 {
        let conditions = self.conditions();
        conditions.transverse_field.atan2(conditions.normal_field)
    }

    /// The upstream gas, taken to `density` with no dissipation.
    pub(super) fn adiabatic(&self, density: f32) -> State {
        let mut state = self.upstream;
        state.compress(quick_cbrt((density / state.density).into()) as f32);
        state
    }

    /// Along the normal, so far.
    pub(super) fn velocity_jump(&self, velocity: Vec3) -> f64 {
        (velocity - self.upstream.velocity).dot(self.normal()).max(0.0).into()
    }

    /// Takes the present state as the one that the next shock will meet.
    fn restart(&mut self, now: &Sample, background: f32) {
        let upstream = State {
            density: now.density,
            internal_energy: now.internal_energy as f32,
            velocity: now.velocity,
            field: now.field,
            cosmic_ray_energy: now.older_cosmic_rays + now.fresh_cosmic_rays as f32,
            unresolved_energy: now.unresolved_energy,
        };
        *self = Self {
            upstream,
            entry_density: now.density,
            background,
            peak_convergence: now.convergence,
            ..Self::default()
        };
    }

    /// Ahead of a shock the convergence grows faster than sound crosses the kernel. An infall's does not.
    fn is_steepening(&self, now: &Sample, sound_rate: f32) -> bool {
        let excess = now.convergence - self.background;
        excess > QUIET_CONVERGENCE * sound_rate
            && now.convergence - self.peak_convergence > excess * sound_rate * now.elapsed
    }

    fn follow(&mut self, now: &Sample, has_fixed_normal: bool) {
        self.duration += now.elapsed;
        self.upstream.velocity += now.gravity * now.elapsed;
        let hubble_flow = self.follow_hubble_flow(now);
        // The convergence peaks as the true front passes.
        if now.convergence >= self.peak_convergence {
            self.upstream.compress((self.background * now.elapsed / 3.0).exp());
            self.upstream.internal_energy = self.upstream.internal_energy.max(now.least_internal_energy);
            self.peak_convergence = now.convergence;
            self.least_convergence = now.convergence;
        }
        self.least_convergence = self.least_convergence.min(now.convergence);
        let compression = (now.convergence + hubble_flow).max(0.0) * now.elapsed;
        if now.looks_like_a_shock {
            self.shock_like_compression += compression;
        }
        if !has_fixed_normal {
            self.gradient_sum += now.pressure_gradient * (compression / now.density);
        }
    }

    /// A wide kernel can take a Hubble time to cross a shock, and be no denser in the end than at first. Returns the
    /// part of the upstream gas's ∇·v that is the Hubble flow's.
    fn follow_hubble_flow(&mut self, now: &Sample) -> f32 {
        if now.hubble_rate == 0.0 || self.background >= 0.0 {
            return 0.0;
        }
        // The flow slows as matter's does: dH/dt = −3 H²/2.
        self.background /= 1.0 + 1.5 * now.hubble_rate * now.elapsed;
        let divergence = (-self.background).min(3.0 * now.hubble_rate);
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
    Calm,
    /// Another shock follows.
    Overtaken,
    /// Another shock comes the other way.
    Collision,
}

/// One particle's shocks.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Crossing {
    pub approach: Approach,
    /// While the compression looks like a shock.
    pub passage: Option<Box<Passage>>,
    /// Of the last shock that it has been through.
    pub record: Option<Box<Record>>,
}

impl Crossing {
    /// One that is part of the way through a shock, of this `mach` number, with these entropy `gains` by age, the oldest first.
    pub(crate) fn recalled(approach: Approach, mach: f64, gains: &[(f64, f64)], now: &Sample) -> Self {
        Self { approach, passage: Some(Box::new(Passage::recalled(&approach, mach, gains, now))), record: None }
    }

    /// The passage, if the particle is in a shock.
    pub(crate) fn shock(&self) -> Option<&Passage> {
        self.passage.as_deref().filter(|passage| passage.is_shock())
    }

    /// Whether the particle is in no compression that may turn out to be a shock.
    pub(crate) fn is_calm(&self) -> bool {
        self.approach.duration == 0.0 && self.passage.is_none()
    }

    /// If not, the step that ends `now` needs no bulletins.
    pub(crate) fn may_be_in_shock(&self, now: &Sample) -> bool {
        self.passage.is_some() || now.looks_like_a_shock
    }

    /// The unresolved field's anisotropy just behind the front, from that `ahead` of it.
    pub(crate) fn anisotropy_behind(&self, ahead: Anisotropy) -> Anisotropy {
        self.shock().map_or(ahead, |passage| passage.anisotropy_behind(&self.approach, ahead))
    }

    /// Takes in a step. If that ends the crossing, its energy is to be shared out for the last time, and then
    /// [`end`](Self::end) called. `neighbours` are the bulletins within the kernel, each with its offset.
    pub(crate) fn follow<'a>(
        &mut self,
        now: &Sample,
        neighbours: impl Iterator<Item = (Vec3, &'a Bulletin)> + Clone,
    ) -> Option<Ending> {
        let may_be_in_shock = self.may_be_in_shock(now);
        let approach = &mut self.approach;
        if approach.upstream.density == 0.0 {
            approach.restart(now, 0.0);
        }
        if now.elapsed == 0.0 {
            return None;
        }
        let sound_rate = sound_speed(approach.upstream.internal_energy.into()) as f32 / now.support;
        if !may_be_in_shock && !approach.is_steepening(now, sound_rate) {
            let forgotten = now.elapsed * sound_rate / (now.elapsed * sound_rate + BACKGROUND_MEMORY);
            approach.restart(now, approach.background + forgotten * (now.convergence - approach.background));
            return None;
        }
        approach.follow(now, self.passage.as_ref().is_some_and(|passage| passage.is_in_collision()));
        if !may_be_in_shock {
            return None;
        }
        let passage = self.passage.get_or_insert_default();
        let earliest_arrival = self.record.as_ref().map_or(f64::NEG_INFINITY, |last| 0.5 * (last.time + last.end));
        let reader = Reader { time: now.time, normal: approach.normal(), support: now.support, earliest_arrival };
        passage.follow(approach, now, &reader, neighbours);

        let calm = (TAIL_CONVERGENCE * approach.peak_convergence).max(QUIET_CONVERGENCE * sound_rate);
        let is_overdue = !passage.is_confirmed() && approach.duration * sound_rate > LONGEST_WAIT;
        let ending = if passage.is_complete_before_collision() {
            Ending::Collision
        } else if approach.has_rebounded(now.convergence) {
            Ending::Overtaken
        } else if now.convergence < calm || passage.is_out_of_reach(now) || is_overdue {
            Ending::Calm
        } else {
            return None;
        };
        if passage.is_confirmed() {
            passage.finish(approach, now, ending != Ending::Calm);
        }
        Some(ending)
    }

    /// Records the shock, if it was one, and gets ready for the next.
    pub(crate) fn end(&mut self, now: &Sample, ending: Ending) {
        if self.passage.as_ref().is_some_and(|passage| passage.is_confirmed()) {
            self.record = self.latest_record(now.time, now.position, now.support).map(Box::new);
        }
        self.passage = None;
        self.approach.restart(now, if ending == Ending::Calm { now.convergence.max(0.0) } else { 0.0 });
        if let (Ending::Collision, Some(record)) = (ending, &self.record) {
            // The particle has the first shock's entropy, but not yet its density and velocity. The other shock
            // meets the gas that has them.
            let upstream = &mut self.approach.upstream;
            upstream.compress((record.downstream.density / upstream.density).cbrt());
            upstream.velocity = record.downstream.velocity;
            upstream.field = record.downstream.field;
            self.approach.gradient_sum = record.normal;
            self.passage = Some(Box::new(Passage::after_collision()));
        }
    }

    /// Of the shock that the particle is in, as far as it can be told, or else of its last one.
    pub(crate) fn latest_record(&self, time: f64, position: DVec3, support: f32) -> Option<Record> {
        let earlier = self.record.as_deref().copied();
        let Some(passage) = self.shock() else { return earlier };
        let count = earlier.map_or(0, |record| record.count) + 1;
        Some(Record { count, ..passage.record(&self.approach, time, position, support) })
    }

    /// What the particle has to tell its neighbours at `time`.
    pub(crate) fn bulletin(&self, time: f64) -> Option<Bulletin> {
        match self.passage.as_deref().filter(|passage| passage.is_confirmed() || passage.is_in_collision()) {
            Some(passage) => Some(passage.bulletin(&self.approach)),
            None => self.record.as_deref().filter(|record| record.expiry > time).map(Record::bulletin),
        }
    }

    /// Keeps heat that came by conduction, a `factor` on the internal energy, out of the entropy jump.
    pub(crate) fn exclude_heating(&mut self, factor: f64) {
        self.approach.upstream.internal_energy *= factor as f32;
    }

    /// For a run whose clock is set forward.
    pub(crate) fn postpone(&mut self, delay: f64) {
        self.passage.iter_mut().for_each(|passage| passage.postpone(delay));
        self.record.iter_mut().for_each(|record| record.postpone(delay));
    }
}
