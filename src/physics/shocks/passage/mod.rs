//! A particle inside what may be a shock: its entropy so far, and the jump that it is heading for.
//!
//! No local estimate of the Mach number holds across a smoothed shock. But the entropy that a particle has gained in
//! the end obeys the jump conditions at any resolution. Until then it takes the front's speed from its neighbours.

mod budget;

use super::WEAKEST_MACH;
use super::crossing::{Approach, Sample};
use super::front::{Bulletin, Front, Progress, Reader};
use super::heating_history::HeatingHistory;
use super::jump::{Jump, gas_compression};
use super::record::Record;
use crate::base::math::quick_cbrt;
use budget::Shares;
use glam::Vec3;

/// What the weakest shock does to plain gas. Heat that comes without all three is not a shock's.
const WEAKEST_COMPRESSION: f64 = gas_compression(WEAKEST_MACH);
const WEAKEST_VELOCITY_JUMP: f64 = WEAKEST_MACH * (1.0 - 1.0 / WEAKEST_COMPRESSION);
const WEAKEST_ENTROPY_GAIN: f64 = 0.01268;
/// The whole gain in entropy can be told once the heating has fallen to this share of its peak.
const TELLING_HEATING: f64 = 0.6;
/// The heating is over once its rate has fallen to this share of its peak.
const TAIL_HEATING: f64 = 0.02;
/// A record informs the neighbours while the front sweeps this many of the particle's support radii.
const NEWS_RANGE: f64 = 8.0;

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
    /// The unresolved field's anisotropy along the normal, ahead of the front.
    normal_anisotropy: f32,
    flags: u32,
    padding: u32,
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
        self.normal_anisotropy = now.anisotropy.along(approach.normal());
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
            quick_cbrt(self.jump.compression * f64::from(approach.upstream.density / density))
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
