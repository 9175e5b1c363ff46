//! The front as it is now, which is not the one that a particle deep behind it went through.

use super::{InShockState, WEAKEST_ENTROPY_GAIN};
use crate::base::math::smooth_step;
use crate::physics::shocks::trend::FrontTrend;
use crate::physics::shocks::{Jump, UpstreamState};

/// Between these differences in ln V, a particle's own measurement takes over from its neighbours' mean. A smaller
/// one is noise. A larger one means that they have crossed another shock, as where two are merging.
const OWN_SPEED: [f64; 2] = [0.05, 0.15];

impl InShockState {
    pub(super) fn trend(&self) -> &FrontTrend {
        if self.neighbour_trend.inverse_speed > 0.0 { &self.neighbour_trend } else { &self.own_trend }
    }

    /// The logarithm of the particle's own speed over the trend's, when the front passed it or now.
    pub(super) fn departure_from_trend(&self, upstream: &UpstreamState, time: f64) -> f64 {
        let then = if self.final_gain > 0.0 { self.arrival } else { time };
        let speed = self.trend().speed_into(upstream.conditions().sound_speed(), then);
        speed.map_or(0.0, |speed| (self.jump.speed / speed).ln())
    }

    /// The jump that the front has at `time`.
    pub(crate) fn present_jump(&self, upstream: &UpstreamState, time: f64) -> Jump {
        let departure = self.departure_from_trend(upstream, time);
        let correction = (departure * smooth_step(OWN_SPEED[0], OWN_SPEED[1], departure.abs())).exp();
        let speed = self.trend().speed_into(upstream.conditions().sound_speed(), time).map(|speed| speed * correction);
        // A particle that is still entering has that jump already.
        let speed = speed.filter(|speed| (speed / self.jump.speed - 1.0).abs() > 1e-6);
        let present = speed.map(|speed| upstream.conditions().jump_at_speed(speed, self.shares.total()));
        present.filter(|jump| jump.entropy_gain > WEAKEST_ENTROPY_GAIN).unwrap_or(self.jump)
    }

    /// The front's Mach number an `age` before `time`, over that at `time`.
    pub(crate) fn mach_ratio(&self, time: f64, age: f64) -> f64 {
        self.trend().mach_at(time - age).zip(self.trend().mach_at(time)).map_or(1.0, |(then, now)| then / now)
    }
}
