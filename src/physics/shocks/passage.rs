//! A particle inside what may be a shock: its entropy so far, and the jump that it is heading for.
//!
//! No local estimate of the Mach number holds across a smoothed shock. But the entropy that a particle has gained in
//! the end obeys the jump conditions at any resolution. Until then it takes the front's speed from its neighbours.

use super::WEAKEST_MACH;
use super::crossing::{Approach, Sample};
use super::front::{Bulletin, Front, Progress, Reader};
use super::heating_history::{HeatingHistory, Stretch};
use super::jump::{Jump, gas_compression};
use super::record::{Record, State};
use crate::base::units::GAMMA;
use glam::Vec3;

/// What the weakest shock does to plain gas. Heat that comes without all three is not a shock's.
const WEAKEST_COMPRESSION: f64 = gas_compression(WEAKEST_MACH);
const WEAKEST_VELOCITY_JUMP: f64 = WEAKEST_MACH * (1.0 - 1.0 / WEAKEST_COMPRESSION);
const WEAKEST_ENTROPY_GAIN: f64 = 0.01268;
/// The whole gain in entropy can be told once the heating has fallen to this share of its peak.
const TELLING_HEATING: f64 = 0.6;
/// The heating is over once its rate has fallen to this share of its peak.
const TAIL_HEATING: f64 = 0.02;
/// Cosmic rays and field together leave the gas at least this share of the dissipated energy.
const LEAST_THERMAL_SHARE: f64 = 1e-6;
/// A record informs the neighbours while the front sweeps this many of the particle's support radii.
const NEWS_RANGE: f64 = 8.0;

/// The shares of the dissipated energy that do not stay heat.
#[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Shares {
    cosmic_rays: f64,
    field: f64,
}

impl Shares {
    fn total(&self) -> f64 {
        self.cosmic_rays + self.field
    }
}

/// A particle's energies per mass, once the dissipated energy is shared out.
pub(crate) struct Partition {
    pub internal_energy: f64,
    pub fresh_cosmic_rays: f64,
    pub unresolved_energy: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Passage {
    /// The best estimate of the whole shock; all zero until there is one.
    pub jump: Jump,
    shares: Shares,
    /// The relative gain in entropy so far, and the fastest that it has grown.
    entropy_gain: f64,
    peak_heating: f64,
    /// The gain that the particle is heading for; 0 until it can tell.
    final_gain: f64,
    /// The gain when it first could, and what a logistic curve then had still to come.
    gain_at_telling: f64,
    tail_at_telling: f64,
    history: HeatingHistory,
    /// When the true front passed, or will.
    arrival: f64,
    /// As the neighbours know it, and as the particle has fitted it once it could tell its own gain.
    front: Front,
    fitted: Front,
    /// From where the particle would be if the shock had not come.
    displacement: Vec3,
    peak_compression: f32,
    /// What artificial resistivity has taken from the field, as B²/2ρ², which compression along the normal keeps.
    resistive_loss: f32,
    flags: u32,
}

/// The bits of a passage's flags.
#[derive(Clone, Copy)]
enum Flag {
    /// The particle's own heat, compression and kick are those of a shock.
    Confirmed = 1,
    Heated = 2,
    /// Another front is running head-on into this one.
    Opposed = 4,
    /// It began where two fronts met. Smoothed shocks overheat the gas there, so the kick tells the strength.
    AfterCollision = 8,
}

impl Passage {
    fn has(&self, flag: Flag) -> bool {
        self.flags & flag as u32 != 0
    }

    fn set(&mut self, flag: Flag) {
        self.flags |= flag as u32;
    }

    pub(super) fn after_collision() -> Self {
        Self { flags: Flag::AfterCollision as u32, ..Self::default() }
    }

    /// One that is known only by its front's `mach` number and its entropy `gains` by age, the oldest first.
    pub(super) fn recalled(approach: &Approach, mach: f64, gains: &[(f64, f64)], now: &Sample) -> Self {
        let slowness = 1.0 / (mach * approach.conditions().sound_speed());
        let front = Front { time: now.time, slowness, ..Front::default() };
        let mut passage = Self { flags: Flag::Confirmed as u32, front, ..Self::default() };
        let mut last_age = gains.first().map_or(0.0, |first| first.0);
        for &(age, gain) in gains {
            passage.history.push(last_age - age, gain);
            (passage.entropy_gain, last_age) = (gain, age);
        }
        passage.displacement = (now.velocity - approach.upstream.velocity) * passage.history.mean_age() as f32;
        passage.estimate_jump(approach, now);
        // The entropy rises about as fast as ln ρ does, each as a share of its whole.
        let fastest_share = f64::from(approach.peak_convergence) / passage.jump.compression.ln();
        passage.peak_heating = fastest_share * passage.jump.entropy_gain;
        passage.arrival = now.time - passage.history.mean_age();
        passage
    }

    pub(crate) fn is_confirmed(&self) -> bool {
        self.has(Flag::Confirmed)
    }

    fn is_opposed(&self) -> bool {
        self.has(Flag::Opposed)
    }

    /// Whether the particle is where two fronts meet. The pressure gradient there is neither's normal.
    pub(super) fn is_in_collision(&self) -> bool {
        self.is_opposed() || self.has(Flag::AfterCollision)
    }

    /// Whether the particle counts as in a shock: by its own evidence, or because a known front is reaching it.
    pub(crate) fn is_shock(&self) -> bool {
        self.jump.speed > 0.0
    }

    /// Takes in the step that ends `now`.
    pub(super) fn follow<'a>(
        &mut self,
        approach: &Approach,
        now: &Sample,
        reader: &Reader,
        neighbours: impl Iterator<Item = (Vec3, &'a Bulletin)> + Clone,
    ) {
        self.displacement += (now.mean_velocity - approach.upstream.velocity) * now.elapsed;
        self.peak_compression = self.peak_compression.max(now.density / approach.upstream.density);
        self.resistive_loss += now.resistive_heating * now.elapsed / now.density;
        let gain_before = self.entropy_gain;
        self.entropy_gain = self.measure_entropy_gain(approach, now);
        self.history.push(now.elapsed.into(), self.entropy_gain);
        let heating = (self.entropy_gain - gain_before) / f64::from(now.elapsed);
        self.peak_heating = self.peak_heating.max(heating);

        let consensus = reader.consensus(neighbours.clone());
        self.front = consensus.front.unwrap_or(self.front);
        if consensus.is_opposed && self.is_shock() && !self.has(Flag::Heated) && !self.has(Flag::AfterCollision) {
            self.set(Flag::Opposed);
        }
        if self.has_own_evidence(approach, now) {
            self.set(Flag::Confirmed);
        }
        let was_heated = self.has(Flag::Heated);
        if self.is_confirmed() && heating < TAIL_HEATING * self.peak_heating {
            self.set(Flag::Heated);
        }
        self.foresee_gain(0.5 * (gain_before + self.entropy_gain), heating);
        self.estimate_jump(approach, now);
        if self.is_shock() {
            self.arrival = now.time - self.time_since_arrival(approach, now, heating);
        }
        if self.final_gain > 0.0 && !was_heated {
            self.fitted = reader.fit(&Bulletin { front: self.front, ..self.bulletin(approach) }, neighbours);
        }
    }

    /// Through a viscous shock the entropy rises nearly along a logistic curve, on which a share f of the whole grows
    /// at 4 f (1 − f) of the peak rate. `gain` is that at which the particle had this `heating`.
    fn foresee_gain(&mut self, gain: f64, heating: f64) {
        self.final_gain = 0.0;
        if self.has(Flag::Heated) {
            self.final_gain = self.entropy_gain;
        } else if self.is_confirmed() && !self.is_opposed() && heating < TELLING_HEATING * self.peak_heating {
            let share = 0.5 * (1.0 + (1.0 - heating / self.peak_heating).sqrt());
            let tail = gain / share - gain;
            if self.tail_at_telling == 0.0 {
                (self.gain_at_telling, self.tail_at_telling) = (gain, tail);
            }
            self.final_gain = (gain + tail * (1.0 + self.front.wake.tail_excess)).max(self.entropy_gain);
        }
    }

    /// The cube root of the compression that would bring the particle to the density just behind the front.
    fn gain_to_front(&self, approach: &Approach, density: f32) -> f64 {
        if self.is_shock() {
            (self.jump.compression * f64::from(approach.upstream.density / density)).cbrt()
        } else {
            1.0
        }
    }

    /// The fresh relativistic energy grows more slowly with the density than the heat, so both are compared just
    /// behind the front.
    fn measure_entropy_gain(&self, approach: &Approach, now: &Sample) -> f64 {
        let adiabatic = approach.adiabatic(now.density);
        let relativistic = now.fresh_cosmic_rays + f64::from(now.unresolved_energy - adiabatic.unresolved_energy);
        let thermal = f64::from(adiabatic.internal_energy);
        let heat = now.internal_energy - thermal;
        ((heat + relativistic / self.gain_to_front(approach, now.density)) / thermal).max(0.0)
    }

    fn has_own_evidence(&self, approach: &Approach, now: &Sample) -> bool {
        let kick = approach.velocity_jump(now.velocity) / approach.conditions().sound_speed();
        let has_looked_like_a_shock = f64::from(approach.shock_like_compression) > 0.5 * WEAKEST_COMPRESSION.ln();
        // Where fronts meet the pressure has no gradient, and until the first one is through their kicks cancel.
        self.entropy_gain > WEAKEST_ENTROPY_GAIN
            && f64::from(self.peak_compression.min(now.density / approach.entry_density)) > WEAKEST_COMPRESSION
            && (kick > WEAKEST_VELOCITY_JUMP || self.is_opposed())
            && (has_looked_like_a_shock || self.is_in_collision())
    }

    /// The front's jump until the particle can tell its own.
    fn estimate_jump(&mut self, approach: &Approach, now: &Sample) {
        let (upstream, share) = (approach.conditions(), self.shares.total());
        if self.has(Flag::AfterCollision) {
            if self.is_confirmed() {
                let weakest_kick = WEAKEST_VELOCITY_JUMP * upstream.sound_speed();
                let kicked =
                    upstream.jump_with_velocity_jump(approach.velocity_jump(now.velocity).max(weakest_kick), share);
                let is_overheated = kicked.entropy_gain < self.entropy_gain;
                self.jump =
                    if is_overheated { kicked } else { upstream.jump_with_entropy_gain(self.entropy_gain, share) };
            }
            return;
        }
        let told = self.front.speed_at(now.time).filter(|_| self.final_gain == 0.0);
        let told = told.map(|speed| upstream.jump_at_speed(speed, share));
        self.jump = match told.filter(|jump| jump.entropy_gain > WEAKEST_ENTROPY_GAIN) {
            Some(jump) if jump.entropy_gain > self.entropy_gain || self.is_opposed() => jump,
            _ if self.is_confirmed() || self.is_shock() => {
                upstream.jump_with_entropy_gain(self.final_gain.max(self.entropy_gain), share)
            }
            _ => Jump::default(),
        };
    }

    /// A sharp shock would have displaced the particle as far, had it kicked it this long ago. Until the heating is
    /// over the kick is not known, and the time follows from a logistic curve through the entropy.
    fn time_since_arrival(&self, approach: &Approach, now: &Sample, heating: f64) -> f64 {
        let sweep_time = f64::from(now.support) / self.jump.speed;
        if self.has(Flag::Heated) && !self.is_in_collision() {
            let mean_kick = 0.5 * (self.jump.velocity_jump() + approach.velocity_jump(now.velocity));
            let displacement = f64::from(self.displacement.dot(approach.normal()));
            return (displacement / mean_kick).clamp(0.0, self.history.duration());
        }
        let share = self.entropy_gain / self.jump.entropy_gain;
        let since_heating = if share < 0.9 {
            let width = share * (1.0 - share) * self.jump.entropy_gain / heating.max(f64::MIN_POSITIVE);
            (width * (share.max(1e-3) / (1.0 - share)).ln()).clamp(-sweep_time, sweep_time)
        } else {
            self.history.mean_age()
        };
        since_heating - self.delay()
    }

    /// Whether the particle has all the entropy of a front that another one is meeting. More is the next shock's.
    pub(super) fn is_complete_before_collision(&self) -> bool {
        self.is_opposed()
            && self.is_confirmed()
            && self.final_gain == 0.0
            && self.entropy_gain >= self.jump.entropy_gain
    }

    /// Whether the front has moved out of the particle's kernel.
    pub(super) fn is_out_of_reach(&self, now: &Sample) -> bool {
        self.has(Flag::Heated)
            && (now.time - self.arrival) * self.jump.speed / self.jump.compression > now.support.into()
    }

    /// e_diss of the whole shock from the jumps in velocity and density, δ u²/2, over that from the entropy.
    pub(crate) fn dissipation_by_speed(&self, approach: &Approach, now: &Sample) -> f64 {
        let (kick, ratio) = (approach.velocity_jump(now.velocity), f64::from(self.peak_compression));
        let upstream_work = (GAMMA - 1.0) * (1.0 - 1.0 / ratio);
        let upstream_energy = f64::from(approach.upstream.internal_energy);
        let dissipated = 0.5 * kick * kick + upstream_energy * (1.0 + upstream_work - ratio.powf(GAMMA - 1.0));
        (dissipated / self.jump.dissipated.max(f64::MIN_POSITIVE)).clamp(0.0, 1.5)
    }

    /// Sets the shares of the dissipated energy that go to cosmic rays, and to the unresolved field by `amplification`.
    /// Compressing that field along one axis takes more work than the kernels do on it, which is paid from the heat.
    pub(crate) fn set_shares(&mut self, approach: &Approach, cosmic_rays: f64, amplification: f64) {
        let ratio = self.jump.compression;
        let extra_work = ((1.0 + 2.0 * ratio * ratio) / (3.0 * ratio) - ratio.cbrt())
            * f64::from(approach.upstream.unresolved_energy);
        let of_the_shock =
            if self.has(Flag::AfterCollision) { (self.jump.entropy_gain / self.entropy_gain).min(1.0) } else { 1.0 };
        let cosmic_rays = (cosmic_rays * of_the_shock).min(1.0 - LEAST_THERMAL_SHARE);
        let field = (amplification + extra_work.max(0.0) / self.jump.dissipated.max(f64::MIN_POSITIVE)) * of_the_shock;
        self.shares = Shares { cosmic_rays, field: field.min(1.0 - LEAST_THERMAL_SHARE - cosmic_rays) };
    }

    /// Shares out the energy that the particle has above its adiabat. The relativistic part is that of the gas just
    /// behind the front, taken adiabatically to the particle's density.
    pub(crate) fn partition(&self, approach: &Approach, now: &Sample) -> Partition {
        let adiabatic = approach.adiabatic(now.density);
        let all = now.internal_energy + now.fresh_cosmic_rays + f64::from(now.unresolved_energy);
        let older_field = f64::from(adiabatic.unresolved_energy).min(0.5 * all);
        let excess = (all - older_field - f64::from(adiabatic.internal_energy)).max(0.0);
        let gain = self.gain_to_front(approach, now.density);
        let shared = excess * gain / (1.0 + self.shares.total() * (gain - 1.0));
        let fresh_cosmic_rays = self.shares.cosmic_rays * shared;
        let unresolved_energy = older_field + self.shares.field * shared;
        Partition { internal_energy: all - fresh_cosmic_rays - unresolved_energy, fresh_cosmic_rays, unresolved_energy }
    }

    /// The energy per mass that resistivity has taken from the field in this shock, and that flux freezing says should
    /// still be there. The rest of what it took is the heat of the shock's own current sheet.
    pub(crate) fn lost_field_energy(&self, approach: &Approach, now: &Sample) -> f64 {
        let behind = self.downstream(approach);
        let normal_part = behind.field.dot(approach.normal()).powi(2);
        let transverse_part = (behind.field.length_squared() - normal_part) * (now.density / behind.density).powi(2);
        let missing = 0.5 * (normal_part + transverse_part - now.field.length_squared()) / now.density;
        missing.min(self.resistive_loss * now.density).max(0.0).into()
    }

    /// The gas just behind the front.
    pub(crate) fn downstream(&self, approach: &Approach) -> State {
        let (ahead, normal, jump) = (&approach.upstream, approach.normal(), &self.jump);
        let mut behind = approach.adiabatic(ahead.density * jump.compression as f32);
        behind.internal_energy += ((1.0 - self.shares.total()) * jump.dissipated) as f32;
        behind.cosmic_ray_energy += (self.shares.cosmic_rays * jump.dissipated) as f32;
        behind.unresolved_energy += (self.shares.field * jump.dissipated) as f32;
        let along = ahead.field.dot(normal);
        let across = (ahead.field - normal * along).normalize_or(normal.any_orthonormal_vector());
        behind.field = normal * along + across * (jump.transverse_field as f32 * ahead.density.sqrt());
        // The field's tension deflects the flow.
        let deflection = (behind.field - ahead.field) * (along / (ahead.density * jump.speed as f32));
        behind.velocity = ahead.velocity + normal * jump.velocity_jump() as f32 - deflection;
        behind
    }

    /// The jump that the front has at `time`, which is not the one that a particle deep behind it went through.
    pub(crate) fn present_jump(&self, approach: &Approach, time: f64) -> Jump {
        let speed = self.front.speed_at(time).or(self.fitted.speed_at(time));
        // A particle that is still entering has that jump already.
        let speed = speed.filter(|speed| (speed / self.jump.speed - 1.0).abs() > 1e-6);
        let present = speed.map(|speed| approach.conditions().jump_at_speed(speed, self.shares.total()));
        present.filter(|jump| jump.entropy_gain > WEAKEST_ENTROPY_GAIN).unwrap_or(self.jump)
    }

    /// By how much the heating comes before the true front.
    fn delay(&self) -> f64 {
        self.front.wake.lead / self.jump.speed
    }

    /// The power per mass that the true front dissipates in this particle now.
    pub(crate) fn dissipation_rate(&self) -> f64 {
        let so_far = self.jump.dissipated * self.entropy_gain / self.jump.entropy_gain.max(f64::MIN_POSITIVE);
        so_far * self.history.rate(self.delay())
    }

    /// How long ago each share of the gas crossed the true front, and how it has expanded since.
    pub(crate) fn ages(&self, approach: &Approach, density: f32) -> Ages<impl Iterator<Item = Stretch>> {
        Ages {
            stretches: self.history.stretches(self.delay()),
            expansion_rate: self.front.wake.expansion * self.jump.speed,
            gain_to_front: self.gain_to_front(approach, density),
        }
    }

    pub(super) fn bulletin(&self, approach: &Approach) -> Bulletin {
        let has_measured = self.final_gain > 0.0;
        Bulletin {
            progress: if has_measured { Progress::Measured } else { Progress::Entering },
            normal: approach.normal(),
            arrival: self.arrival,
            speed: self.jump.speed,
            front: if has_measured { self.fitted } else { self.front },
            is_in_collision: self.is_in_collision(),
            expiry: f64::INFINITY,
        }
    }

    /// Ends the passage with what the particle has measured itself. If it is `cut_short` by another shock, it has not
    /// seen the wake.
    pub(super) fn finish(&mut self, approach: &Approach, now: &Sample, cut_short: bool) {
        // Heat that conduction has taken away again was not a shock's.
        if self.entropy_gain <= WEAKEST_ENTROPY_GAIN {
            self.flags &= !(Flag::Confirmed as u32);
            return;
        }
        if !self.is_complete_before_collision() && !self.has(Flag::Heated) {
            self.set(Flag::Heated);
            self.final_gain = self.entropy_gain;
            self.estimate_jump(approach, now);
            self.arrival = now.time - self.time_since_arrival(approach, now, 0.0);
        }
        if self.fitted.slowness == 0.0 {
            self.fitted = Front { time: self.arrival, slowness: 1.0 / self.jump.speed, slowing: 0.0, ..self.front };
        }
        if !cut_short {
            let age = now.time - self.arrival;
            let swept = (age * self.jump.speed).max(now.support.into());
            let lead = ((self.history.mean_age() - age) * self.jump.speed).clamp(0.0, now.support.into());
            self.front.wake.expansion = 3.0 * self.gain_to_front(approach, now.density).ln() / swept;
            self.front.wake.lead = lead;
            // A short tail would be measured with too much noise.
            if self.tail_at_telling > 0.05 * self.entropy_gain {
                let excess = (self.entropy_gain - self.gain_at_telling) / self.tail_at_telling - 1.0;
                self.front.wake.tail_excess = excess.clamp(-1.0, 1.0);
            }
        }
        self.fitted.wake = self.front.wake;
    }

    /// The record as it stands at `time`, for a particle at `position`.
    pub(super) fn record(&self, approach: &Approach, time: f64, position: glam::DVec3, support: f32) -> Record {
        let undisturbed = position - self.displacement.as_dvec3();
        Record {
            time: self.arrival,
            position: undisturbed - approach.upstream.velocity.as_dvec3() * (time - self.arrival),
            normal: approach.normal(),
            speed: self.jump.speed as f32,
            upstream: approach.upstream,
            downstream: self.downstream(approach),
            dissipated: self.jump.dissipated as f32,
            count: 1,
            end: time,
            expiry: self.arrival + NEWS_RANGE * f64::from(support) / self.jump.speed,
            front: self.fitted,
        }
    }

    /// For a run whose clock is set forward.
    pub(super) fn postpone(&mut self, delay: f64) {
        for time in [&mut self.arrival, &mut self.front.time, &mut self.fitted.time] {
            *time += delay;
        }
    }
}

/// The ages of the gas that a particle in a shock stands for.
pub(crate) struct Ages<I> {
    pub stretches: I,
    /// −d ln ρ/dt behind the front.
    pub expansion_rate: f64,
    /// The cube root of the density just behind the front, over the particle's.
    pub gain_to_front: f64,
}
