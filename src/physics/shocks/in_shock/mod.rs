//! A particle's state in what may be a shock: its entropy gain so far, and the estimates of the whole jump and of the
//! front's arrival time.
//!
//! No local estimate of the Mach number holds across a smoothed shock. But the final entropy gain obeys the jump
//! conditions at any resolution (eq. 2). Until the particle can forecast that, it takes the front's speed from its
//! neighbours.

mod energy_shares;
mod present;
mod smoothing;

use super::WEAKEST_MACH;
use super::crossing::{ParticleState, UpstreamState};
use super::heating_history::HeatingHistory;
use super::jump::{Jump, gas_compression};
use super::record::ShockRecord;
use super::trend::{FrontTrend, ShockEstimate, Stage, TargetParticle};
use crate::base::math::quick_cbrt;
use crate::base::named_arrays::saved;
use crate::base::units::sound_speed;
use energy_shares::Shares;
use glam::Vec3;

/// What the weakest shock does to plain gas. Heat that comes without all three is not a shock's.
const WEAKEST_COMPRESSION: f64 = gas_compression(WEAKEST_MACH);
const WEAKEST_VELOCITY_JUMP: f64 = WEAKEST_MACH * (1.0 - 1.0 / WEAKEST_COMPRESSION);
const WEAKEST_ENTROPY_GAIN: f64 = 0.01268;
/// The final entropy gain is forecast once the heating rate has fallen to this share of its peak (eq. 10).
const FORECAST_HEATING: f64 = 0.6;
/// The neighbours' estimate is of a weaker shock once the particle's own G is sure to be this many times theirs.
const OUTGROWN: f64 = 1.5;
/// The heating is over once its rate has fallen to this share of its peak.
const TAIL_HEATING: f64 = 0.02;
/// The neighbours use a record while the front sweeps this many of the particle's support radii.
const RECORD_RANGE: f64 = 8.0;
/// A smoothed front displaces a particle by at most this many support radii more than a thin one. Anything beyond is
/// the error of an upstream velocity that has been extrapolated for long.
const MOST_SMOOTHING: f32 = 0.5;

saved! {
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    pub(crate) struct InShockState {
        /// The best estimate of the whole shock; all zero until there is one.
        pub jump: Jump,
        shares: Shares,
        /// g, the relative gain in entropy so far, and the peak of dg/dt.
        entropy_gain: f64,
        peak_heating: f64,
        /// What the viscosity has gained besides g, by its work on the flow across the normal.
        sideways_gain: f64 = 0.0,
        /// H₁, the support radius that the particle would have upstream.
        upstream_support: f32 = 0.0,
        /// The front's mean curvature.
        curvature: f32 = 0.0,
        /// dg/dt in the last step that was long enough to measure it.
        heating: f64 = 0.0,
        /// G; 0 until it can be forecast.
        final_gain: f64,
        /// g at the first forecast, and the rest that a logistic curve would have added.
        gain_at_forecast: f64,
        tail_at_forecast: f64,
        history: HeatingHistory,
        /// t_a: when the thin front passed, or will.
        arrival: f64,
        /// The mean of the neighbours' trends, and the particle's own fit once it has a G.
        neighbour_trend: FrontTrend,
        own_trend: FrontTrend,
        /// D: from where the particle would be if the shock had not come.
        displacement: Vec3,
        peak_compression: f32,
        /// What artificial resistivity has taken from the field, as B²/2ρ², which compression along the normal keeps.
        resistive_loss: f32,
        /// The unresolved field's anisotropy along the normal, ahead of the front.
        normal_anisotropy: f32,
        /// The particle's own heat, compression and velocity jump are those of a shock.
        pub is_confirmed: bool,
        is_fully_heated: bool,
        /// A neighbour has been in a shock too. A single particle's heating is a chance encounter.
        has_company: bool = true,
        /// Another front is running head-on into this one.
        is_opposed: bool,
        /// It began where two fronts met. Smoothed shocks overheat the gas there, so the velocity jump gives the strength.
        is_after_collision: bool,
    }
}

impl InShockState {
    pub(super) fn after_collision() -> Self {
        Self { is_after_collision: true, ..Self::default() }
    }

    /// One that is known only by its front's `mach` number and its entropy `gains` by age, the oldest first.
    pub(crate) fn from_entropy_history(
        upstream: &UpstreamState,
        mach: f64,
        gains: &[(f64, f64)],
        now: &ParticleState,
    ) -> Self {
        let inverse_speed = 1.0 / (mach * upstream.conditions().sound_speed());
        let neighbour_trend = FrontTrend { time: now.time, inverse_speed, ..FrontTrend::default() };
        let mut in_shock = Self { is_confirmed: true, has_company: true, neighbour_trend, ..Self::default() };
        let mut last_age = gains.first().map_or(0.0, |first| first.0);
        for &(age, gain) in gains {
            in_shock.history.push(last_age - age, gain);
            (in_shock.entropy_gain, last_age) = (gain, age);
        }
        in_shock.displacement = (now.velocity - upstream.gas.velocity) * in_shock.history.mean_age() as f32;
        in_shock.estimate_jump(upstream, now);
        // The entropy rises about as fast as ln ρ does, each as a share of its whole.
        let fastest_share = f64::from(upstream.peak_convergence) / in_shock.jump.compression.ln();
        in_shock.peak_heating = fastest_share * in_shock.jump.entropy_gain;
        in_shock.arrival = now.time - in_shock.history.mean_age();
        in_shock
    }

    /// Whether the particle is where two fronts meet. The pressure gradient there is neither's normal.
    pub(super) fn is_in_collision(&self) -> bool {
        self.is_opposed || self.is_after_collision
    }

    /// Whether the particle counts as in a shock: by its own evidence, or because a known front is reaching it.
    pub(crate) fn is_shock(&self) -> bool {
        self.jump.speed > 0.0
    }

    /// t_a, if the particle is in a shock.
    pub(super) fn arrival(&self) -> Option<f64> {
        self.is_shock().then_some(self.arrival)
    }

    /// Takes in the step that ends `now`.
    pub(super) fn follow<'a>(
        &mut self,
        upstream: &UpstreamState,
        now: &ParticleState,
        target: &TargetParticle,
        neighbours: impl Iterator<Item = (Vec3, &'a ShockEstimate)> + Clone,
    ) {
        self.displacement += (now.mean_velocity - upstream.gas.velocity) * now.elapsed;
        self.peak_compression = self.peak_compression.max(now.density / upstream.gas.density);
        self.resistive_loss += now.resistive_heating * now.elapsed / now.density;
        self.normal_anisotropy = now.anisotropy.along(upstream.normal());
        let gain_before = self.entropy_gain;
        let whole_gain = self.measure_entropy_gain(upstream, now);
        self.sideways_gain += (whole_gain - gain_before - self.sideways_gain) * self.sideways_share(now);
        self.entropy_gain = (whole_gain - self.sideways_gain).max(0.0);
        self.upstream_support = now.support * quick_cbrt((now.density / upstream.gas.density).into()) as f32;
        self.history.push(now.elapsed.into(), self.entropy_gain);
        if !upstream.is_brief(now) {
            self.heating = (self.entropy_gain - gain_before) / f64::from(now.elapsed);
        }
        let heating = self.heating;
        self.peak_heating = self.peak_heating.max(heating);

        let neighbour_mean = target.neighbour_mean(neighbours.clone());
        self.neighbour_trend = neighbour_mean.trend.unwrap_or(self.neighbour_trend);
        self.curvature = neighbour_mean.curvature.unwrap_or(self.curvature);
        self.has_company |= neighbour_mean.has_company;
        if neighbour_mean.is_opposed && self.is_shock() && !self.is_fully_heated && !self.is_after_collision {
            self.is_opposed = true;
        }
        self.is_confirmed |= self.has_own_evidence(upstream, now);
        let was_heated = self.is_fully_heated;
        self.is_fully_heated |= self.is_confirmed && heating < TAIL_HEATING * self.peak_heating;
        self.forecast_entropy_gain(0.5 * (gain_before + self.entropy_gain), heating);
        self.estimate_jump(upstream, now);
        if self.is_shock() {
            self.arrival = now.time - self.time_since_arrival(upstream, now, heating);
        }
        if self.final_gain > 0.0 && !was_heated {
            self.own_trend =
                target.fit(&ShockEstimate { trend: self.neighbour_trend, ..self.estimate(upstream) }, neighbours);
        }
    }

    /// The logistic model (eqs. 8 to 10). `gain` is the entropy gain at which the particle had this `heating` rate.
    fn forecast_entropy_gain(&mut self, gain: f64, heating: f64) {
        self.final_gain = 0.0;
        if self.is_fully_heated {
            self.final_gain = self.entropy_gain;
        } else if self.is_confirmed && !self.is_opposed && heating < FORECAST_HEATING * self.peak_heating {
            let tail = gain / self.logistic_share() - gain;
            if self.tail_at_forecast == 0.0 {
                (self.gain_at_forecast, self.tail_at_forecast) = (gain, tail);
            }
            self.final_gain =
                (gain + tail * (1.0 + self.neighbour_trend.corrections.tail_excess)).max(self.entropy_gain);
        }
    }

    /// Eq. 9. Before the peak of the heating it is only an upper limit.
    fn logistic_share(&self) -> f64 {
        0.5 * (1.0 + (1.0 - self.heating / self.peak_heating.max(f64::MIN_POSITIVE)).sqrt())
    }

    /// What G must at least be for the heating so far, once that is known to be a shock's.
    fn least_final_gain(&self) -> f64 {
        if self.is_confirmed { self.entropy_gain / self.logistic_share().min(1.0) } else { 0.0 }
    }

    /// The cube root of the compression that would bring the particle to the density just behind the front.
    fn gain_to_front(&self, upstream: &UpstreamState, density: f32) -> f64 {
        if self.is_shock() {
            quick_cbrt(self.jump.compression * f64::from(upstream.gas.density / density))
        } else {
            1.0
        }
    }

    /// Eq. 7. The fresh relativistic energy grows more slowly with the density than the heat, so both are compared just
    /// behind the front.
    fn measure_entropy_gain(&self, upstream: &UpstreamState, now: &ParticleState) -> f64 {
        let adiabatic = upstream.adiabatic(now.density);
        let relativistic = now.fresh_cosmic_rays + f64::from(now.unresolved_energy - adiabatic.unresolved_energy);
        let thermal = f64::from(adiabatic.internal_energy);
        let heat = now.internal_energy - thermal;
        ((heat + relativistic / self.gain_to_front(upstream, now.density)) / thermal).max(0.0)
    }

    /// Whether the particle's heat, compression and velocity jump are all at least those of the weakest shock.
    fn has_own_evidence(&self, upstream: &UpstreamState, now: &ParticleState) -> bool {
        let velocity_jump = upstream.velocity_jump(now.velocity) / upstream.conditions().sound_speed();
        let has_looked_like_a_shock = f64::from(upstream.shock_like_compression) > 0.5 * WEAKEST_COMPRESSION.ln();
        // Where fronts meet the pressure has no gradient, and until the first one is through their velocity jumps cancel.
        self.entropy_gain > WEAKEST_ENTROPY_GAIN
            && f64::from(self.peak_compression.min(now.density / upstream.entry_density)) > WEAKEST_COMPRESSION
            && (velocity_jump > WEAKEST_VELOCITY_JUMP || self.is_opposed)
            && (has_looked_like_a_shock || self.is_in_collision())
    }

    /// Solves the jump conditions for the particle's own G if it has one, and else for the neighbours' speed (eq. 13).
    fn estimate_jump(&mut self, upstream: &UpstreamState, now: &ParticleState) {
        let (ahead, share) = (upstream.conditions(), self.shares.total());
        if self.is_after_collision {
            if self.is_confirmed {
                let weakest_jump = WEAKEST_VELOCITY_JUMP * ahead.sound_speed();
                let by_velocity =
                    ahead.jump_with_velocity_jump(upstream.velocity_jump(now.velocity).max(weakest_jump), share);
                let is_overheated = by_velocity.entropy_gain < self.entropy_gain;
                self.jump =
                    if is_overheated { by_velocity } else { ahead.jump_with_entropy_gain(self.entropy_gain, share) };
            }
            return;
        }
        let from_neighbours =
            self.neighbour_trend.speed_into(ahead.sound_speed(), now.time).filter(|_| self.final_gain == 0.0);
        let from_neighbours = from_neighbours.map(|speed| ahead.jump_at_speed(speed, share));
        self.jump = match from_neighbours.filter(|jump| jump.entropy_gain > WEAKEST_ENTROPY_GAIN) {
            Some(jump) if self.is_opposed => jump,
            Some(jump) if self.least_final_gain() > OUTGROWN * jump.entropy_gain => {
                ahead.jump_with_entropy_gain(self.least_final_gain(), share)
            }
            Some(jump) if jump.entropy_gain > self.entropy_gain => jump,
            _ if self.is_confirmed || self.is_shock() => {
                ahead.jump_with_entropy_gain(self.final_gain.max(self.entropy_gain), share)
            }
            _ => Jump::default(),
        };
    }

    /// t − t_a: from the displacement once the heating is over (eq. 14), and from the logistic model until then (eq. 15).
    fn time_since_arrival(&self, upstream: &UpstreamState, now: &ParticleState, heating: f64) -> f64 {
        let sweep_time = f64::from(now.support) / self.jump.speed;
        if self.is_fully_heated && !self.is_in_collision() {
            let mean_jump = 0.5 * (self.jump.velocity_jump() + upstream.velocity_jump(now.velocity));
            let displacement = f64::from(self.displacement.dot(upstream.normal()));
            return (displacement / mean_jump - self.advance_by_smoothing(upstream))
                .clamp(0.0, self.history.duration());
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
        self.is_opposed && self.is_confirmed && self.final_gain == 0.0 && self.entropy_gain >= self.jump.entropy_gain
    }

    /// Whether the front has moved out of the particle's kernel.
    pub(super) fn is_out_of_reach(&self, now: &ParticleState) -> bool {
        self.is_fully_heated && (now.time - self.arrival) * self.jump.speed / self.jump.compression > now.support.into()
    }

    /// L/V: by how much the heating comes before the thin front.
    fn delay(&self) -> f64 {
        self.neighbour_trend.corrections.heating_lead_for(self.upstream_support.into()) / self.jump.speed
    }

    pub(super) fn estimate(&self, upstream: &UpstreamState) -> ShockEstimate {
        let has_measured = self.final_gain > 0.0;
        ShockEstimate {
            stage: if has_measured { Stage::Measured } else { Stage::Entering },
            normal: upstream.normal(),
            arrival: self.arrival,
            speed: self.jump.speed,
            mach: self.jump.speed / sound_speed(upstream.gas.internal_energy.into()),
            trend: if has_measured { self.own_trend } else { self.neighbour_trend },
            is_in_collision: self.is_in_collision(),
            expiry: f64::INFINITY,
        }
    }

    /// Makes the estimates final, and measures the corrections (eq. 16) unless another shock has `cut_short` the crossing.
    pub(super) fn finish(&mut self, upstream: &UpstreamState, now: &ParticleState, cut_short: bool) {
        // Heat that conduction has taken away again was not a shock's.
        if self.entropy_gain <= WEAKEST_ENTROPY_GAIN || !self.has_company {
            self.is_confirmed = false;
            return;
        }
        if !self.is_complete_before_collision() && !self.is_fully_heated {
            self.is_fully_heated = true;
            self.final_gain = self.entropy_gain;
            self.estimate_jump(upstream, now);
            self.arrival = now.time - self.time_since_arrival(upstream, now, 0.0);
        }
        if self.own_trend.inverse_speed == 0.0 {
            self.own_trend = FrontTrend {
                time: self.arrival,
                inverse_speed: 1.0 / self.jump.speed,
                inverse_speed_rate: 0.0,
                inverse_mach: upstream.conditions().sound_speed() / self.jump.speed,
                inverse_mach_rate: 0.0,
                ..self.neighbour_trend
            };
        }
        if !cut_short {
            let age = now.time - self.arrival;
            let swept = (age * self.jump.speed).max(now.support.into());
            let heating_lead = ((self.history.mean_age() - age) * self.jump.speed).clamp(0.0, now.support.into());
            self.neighbour_trend.corrections.expansion = 3.0 * self.gain_to_front(upstream, now.density).ln() / swept;
            self.neighbour_trend.corrections.heating_lead = heating_lead;
            self.neighbour_trend.corrections.support = self.upstream_support.into();
            // A short tail would be measured with too much noise.
            if self.tail_at_forecast > 0.05 * self.entropy_gain {
                let excess = (self.entropy_gain - self.gain_at_forecast) / self.tail_at_forecast - 1.0;
                self.neighbour_trend.corrections.tail_excess = excess.clamp(-1.0, 1.0);
            }
        }
        self.own_trend.corrections = self.neighbour_trend.corrections;
    }

    /// The record as it stands at `time`, for a particle at `position` (eq. 17).
    pub(super) fn record(
        &self,
        upstream: &UpstreamState,
        time: f64,
        position: glam::DVec3,
        support: f32,
    ) -> ShockRecord {
        let by_thin_front = upstream.normal() * (self.jump.velocity_jump() * (time - self.arrival).max(0.0)) as f32;
        let by_smoothing = (self.displacement - by_thin_front).clamp_length_max(MOST_SMOOTHING * support);
        let undisturbed = position - (by_thin_front + by_smoothing).as_dvec3();
        ShockRecord {
            time: self.arrival,
            position: undisturbed - upstream.gas.velocity.as_dvec3() * (time - self.arrival),
            normal: upstream.normal(),
            speed: self.jump.speed as f32,
            upstream: upstream.gas,
            downstream: self.downstream(upstream),
            dissipated: self.jump.dissipated as f32,
            count: 1,
            end: time,
            expiry: self.arrival + RECORD_RANGE * f64::from(support) / self.jump.speed,
            trend: self.own_trend,
            mach_error: self.mach_error(upstream),
        }
    }

    /// For a run that starts later than its snapshot's time.
    pub(super) fn postpone(&mut self, delay: f64) {
        for time in [&mut self.arrival, &mut self.neighbour_trend.time, &mut self.own_trend.time] {
            *time += delay;
        }
    }
}
