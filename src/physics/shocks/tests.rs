//! One particle's crossings, in flows that are written down and not simulated. The upstream gas has ρ = c = 1, the
//! kernel's support is 1, and shocks run along +x.

use super::crossing::Ending;
use super::trend::{FrontTrend, ShockEstimate, Stage, TargetParticle};
use super::{Crossing, ParticleState, ShockRecord};
use crate::base::math::{assert_near, assert_small};
use glam::{DVec3, Vec3};

const UPSTREAM_ENERGY: f64 = 0.9;

/// A viscous shock. The specific volume falls along a logistic curve, and the work on the gas is that of the Rayleigh line.
#[derive(Clone, Copy)]
struct Wave {
    mach: f64,
    arrival: f64,
}

#[derive(Clone, Copy)]
struct Flow {
    density: f64,
    internal_energy: f64,
    velocity: f64,
}

impl Wave {
    fn act_on(&self, ahead: Flow, time: f64) -> Flow {
        let speed = self.mach * (ahead.internal_energy / UPSTREAM_ENERGY).sqrt();
        let share = 1.0 / (1.0 + (-5.0 * speed * (time - self.arrival)).exp());
        let squeeze = share * 0.75 * (1.0 - self.mach.powi(-2));
        Flow {
            density: ahead.density / (1.0 - squeeze),
            internal_energy: ahead.internal_energy * (1.0 + 2.0 / 3.0 * squeeze) + 0.5 * (speed * squeeze).powi(2),
            velocity: ahead.velocity + speed * squeeze,
        }
    }
}

/// Follows one particle from t = 0 to `end`. Returns its crossing and its records.
fn follow(
    flow: impl Fn(f64) -> Flow,
    end: f64,
    step: f64,
    neighbours: &[(Vec3, ShockEstimate)],
) -> (Crossing, Vec<ShockRecord>) {
    follow_changed(flow, end, step, &[neighbours, &company()].concat(), |_| ())
}

/// A neighbour that is entering whichever shock the particle is in, and knows nothing of it yet.
fn company() -> [(Vec3, ShockEstimate); 1] {
    let (stage, trend, arrival) = (Stage::Entering, FrontTrend::default(), 100.0);
    let unknowing = ShockEstimate { stage, trend, arrival, ..measured(Vec3::X, 2.0, 1.0) };
    [(Vec3::Y * 0.5, unknowing)]
}

/// With a `change` to each state, which adds what the flow does not show.
fn follow_changed(
    flow: impl Fn(f64) -> Flow,
    end: f64,
    step: f64,
    neighbours: &[(Vec3, ShockEstimate)],
    change: impl Fn(&mut ParticleState),
) -> (Crossing, Vec<ShockRecord>) {
    let (mut crossing, mut records, mut place) = (Crossing::default(), Vec::<ShockRecord>::new(), 0.0);
    for count in 0..=(end / step) as u32 {
        let time = f64::from(count) * step;
        let elapsed = if count == 0 { 0.0 } else { step };
        let mean_velocity = flow(time - 0.5 * step).velocity;
        let convergence = (flow(time + 1e-4).density / flow(time - 1e-4).density).ln() / 2e-4;
        let acceleration = (flow(time + 1e-4).velocity - flow(time - 1e-4).velocity) / 2e-4;
        place += mean_velocity * elapsed;
        let mut now = ParticleState {
            time,
            elapsed: elapsed as f32,
            position: DVec3::X * place,
            velocity: Vec3::X * flow(time).velocity as f32,
            mean_velocity: Vec3::X * mean_velocity as f32,
            density: flow(time).density as f32,
            support: 1.0,
            internal_energy: flow(time).internal_energy,
            field: Vec3::new(1e-3, 1e-3 * flow(time).density as f32, 0.0),
            convergence: convergence as f32,
            pressure_gradient: Vec3::NEG_X * acceleration as f32,
            looks_like_a_shock: convergence > 0.2 && acceleration > 0.0,
            ..ParticleState::default()
        };
        change(&mut now);
        let ending: Option<Ending> =
            crossing.follow(&now, neighbours.iter().map(|(offset, estimate)| (*offset, estimate)));
        ending.into_iter().for_each(|ending| crossing.end(&now, ending));
        records.extend(crossing.record.as_deref().filter(|record| record.count as usize > records.len()));
    }
    (crossing, records)
}

const AT_REST: Flow = Flow { density: 1.0, internal_energy: UPSTREAM_ENERGY, velocity: 0.0 };

fn mach_of(record: &ShockRecord) -> f64 {
    f64::from(record.speed) / record.upstream.ahead_of(record.normal).sound_speed()
}

/// Shocks that arrive at t = 2, in several frames and with several steps: the Mach number, the gas's drift, and the record.
fn single_shocks() -> [(f64, f64, ShockRecord); 4] {
    [(2.0, 0.0, 20.0), (4.6, -30.0, 20.0), (4.6, 0.0, 400.0), (30.0, 5.0, 20.0)].map(|(mach, drift, steps)| {
        let flow = |time| Wave { mach, arrival: 2.0 }.act_on(Flow { velocity: drift, ..AT_REST }, time);
        (mach, drift, only_record(flow, 5.0, 1.0 / (steps * mach), &[]))
    })
}

fn only_record(flow: impl Fn(f64) -> Flow, end: f64, step: f64, neighbours: &[(Vec3, ShockEstimate)]) -> ShockRecord {
    let (_, records) = follow(flow, end, step, neighbours);
    assert_eq!(records.len(), 1);
    records[0]
}

#[test]
fn a_record_has_the_fronts_speed_and_normal() {
    for (mach, _, record) in single_shocks() {
        assert_near(record.speed, mach, 0.005);
        assert_small(record.normal.distance(Vec3::X), 1e-6);
    }
}

/// τ in kernels: the whole gain of entropy over four times its fastest rate.
fn heating_width(mach: f64) -> f64 {
    let entropy = |step: i32| {
        let flow = Wave { mach, arrival: 0.0 }.act_on(AT_REST, 0.01 * f64::from(step) / mach);
        flow.internal_energy / flow.density.powf(2.0 / 3.0)
    };
    let fastest = (-300..300).map(|step| (entropy(step + 1) - entropy(step)) / 0.01).fold(0.0, f64::max);
    (entropy(300) - entropy(-300)) / (4.0 * fastest)
}

/// The thin front comes (γ − 1)/γ (1 − P₁/P₂) τ after the middle of the smoothed one.
#[test]
fn a_record_has_the_fronts_arrival_time_and_place() {
    for (mach, drift, record) in single_shocks() {
        let delay_in_kernels = 0.4 * (1.0 - 4.0 / (5.0 * mach * mach - 1.0)) * heating_width(mach);
        assert_small((record.time - 2.0) * mach - delay_in_kernels, 0.02);
        assert_small(record.position.x - drift * record.time, 0.01);
    }
}

#[test]
fn a_record_has_the_gas_behind_the_thin_front() {
    for (mach, drift, ShockRecord { downstream, .. }) in single_shocks() {
        let compression = 4.0 * mach * mach / (mach * mach + 3.0);
        let heating = (5.0 * mach * mach - 1.0) / (4.0 * compression);
        assert_near(downstream.density, compression, 0.015);
        assert_near(downstream.internal_energy, heating * UPSTREAM_ENERGY, 0.01);
        assert_near(downstream.field.x, 1e-3, 0.006);
        assert_near(downstream.field.y, 1e-3 * compression, 0.012);
        assert_near(f64::from(downstream.velocity.x) - drift, mach * (1.0 - 1.0 / compression), 0.015);
    }
}

/// At t = 2.07 a Mach 4 shock has given 88% of its entropy, which alone would make its speed 4% too low.
#[test]
fn the_logistic_model_forecasts_the_speed_before_the_heating_is_over() {
    let (crossing, _) = follow(|time| Wave { mach: 4.0, arrival: 2.0 }.act_on(AT_REST, time), 2.07, 0.002, &[]);
    assert_near(crossing.shock().unwrap().jump.speed, 4.0, 0.01);
}

#[test]
fn two_shocks_in_quick_succession_count_as_two() {
    let first = Wave { mach: 3.0, arrival: 2.0 };
    let second = Wave { mach: 2.0, arrival: 2.45 };
    let (_, records) = follow(|time| second.act_on(first.act_on(AT_REST, time), time), 5.0, 0.01, &[]);
    assert_eq!(records.len(), 2);
    assert_near(mach_of(&records[0]), 3.0, 0.008);
    assert_near(mach_of(&records[1]), 2.0, 0.013);
}

#[test]
fn a_fast_adiabatic_compression_is_no_shock() {
    let squeezed = |time: f64| {
        let flow = Wave { mach: 3.0, arrival: 2.0 }.act_on(AT_REST, time);
        Flow { internal_energy: UPSTREAM_ENERGY * flow.density.powf(2.0 / 3.0), ..flow }
    };
    let (crossing, records) = follow(squeezed, 5.0, 0.01, &[]);
    assert!(records.is_empty() && crossing.in_shock.is_none());
}

#[test]
fn a_single_particle_s_heating_is_no_shock() {
    let flow = |time| Wave { mach: 2.0, arrival: 2.0 }.act_on(AT_REST, time);
    assert!(follow_changed(flow, 5.0, 0.01, &[], |_| ()).1.is_empty());
}

/// Mach 2 has G = 0.1976. With C⊥ = 0.15 C∥ an eleventh of that is due to the flow across the normal, and the rest is
/// that of Mach 1.955.
#[test]
fn heating_by_the_flow_across_the_normal_is_not_the_shocks() {
    let flow = |time| Wave { mach: 2.0, arrival: 2.0 }.act_on(AT_REST, time);
    let sideways = |now: &mut ParticleState| now.sideways_convergence = now.convergence * 0.15 / 1.15;
    assert_near(mach_of(&follow_changed(flow, 5.0, 0.01, &company(), sideways).1[0]), 1.955, 0.006);
}

#[test]
fn an_infall_before_the_shock_belongs_to_the_upstream_state() {
    let falling = |time: f64| Flow {
        density: (0.1 * time).exp(),
        internal_energy: UPSTREAM_ENERGY * (0.2 / 3.0 * time).exp(),
        ..AT_REST
    };
    let record = only_record(|time| Wave { mach: 4.0, arrival: 8.0 }.act_on(falling(time), time), 10.0, 0.01, &[]);
    assert_near(record.upstream.density, falling(8.0).density, 0.007);
    assert_near(mach_of(&record), 4.0, 1e-4);
}

/// Of a Mach 2 shock in gas that its pressure holds up against this `gravity`.
fn record_in_an_atmosphere(gravity: Vec3) -> ShockRecord {
    let flow = |time| Wave { mach: 2.0, arrival: 2.0 }.act_on(AT_REST, time);
    let hold_up = |now: &mut ParticleState| {
        now.gravity = gravity;
        now.acceleration = -gravity - now.pressure_gradient;
        now.pressure_gradient = -now.acceleration * now.density;
    };
    follow_changed(flow, 5.0, 0.01, &company(), hold_up).1[0]
}

#[test]
fn upstream_gas_that_its_pressure_holds_up_does_not_fall() {
    let record = record_in_an_atmosphere(Vec3::NEG_X);
    assert_small(record.upstream.velocity.x, 0.04);
}

#[test]
fn the_gradient_of_an_atmosphere_does_not_tilt_the_normal() {
    assert_small(record_in_an_atmosphere(Vec3::NEG_Y * 0.3).normal.y, 0.01);
}

#[test]
fn heating_that_was_there_before_the_shock_is_not_the_shocks() {
    let warming = |time: f64| Flow { internal_energy: UPSTREAM_ENERGY * (0.1 * time.min(2.0)).exp(), ..AT_REST };
    let flow = |time| Wave { mach: 2.0, arrival: 2.0 }.act_on(warming(time), time);
    assert_near(mach_of(&follow_changed(flow, 5.0, 0.01, &company(), |now| now.heating = 0.1).1[0]), 2.0, 0.01);
}

#[test]
fn a_wrong_upstream_velocity_cannot_put_the_front_far_from_a_particle_in_it() {
    let flow = |time| Wave { mach: 2.0, arrival: 2.0 }.act_on(AT_REST, time);
    let (crossing, _) = follow_changed(flow, 2.1, 0.01, &company(), |now| now.gravity = Vec3::Y * 20.0);
    assert!(crossing.latest_record(2.1, DVec3::ZERO, 1.0).unwrap().front_at(2.1).y.abs() < 0.501);
}

fn measured(normal: Vec3, arrival: f64, speed: f64) -> ShockEstimate {
    let trend = FrontTrend { time: arrival, inverse_speed: 1.0 / speed, ..FrontTrend::default() };
    ShockEstimate {
        stage: Stage::Measured,
        normal,
        arrival,
        speed,
        mach: speed,
        trend,
        is_in_collision: false,
        expiry: f64::INFINITY,
    }
}

/// Of a Mach 4 shock that is about to arrive, with one `neighbour` further through.
fn speed_in_the_foot(neighbour: ShockEstimate) -> Option<f64> {
    let flow = |time| Wave { mach: 4.0, arrival: 2.0 }.act_on(AT_REST, time);
    follow(flow, 1.9, 0.01, &[(Vec3::NEG_X * 0.5, neighbour)]).0.shock().map(|in_shock| in_shock.jump.speed)
}

#[test]
fn the_foot_of_a_shock_takes_its_speed_from_a_neighbour() {
    assert_near(speed_in_the_foot(measured(Vec3::X, 1.8, 4.0)).unwrap(), 4.0, 1e-12);
}

/// The neighbour's gas is 10% faster in sound.
#[test]
fn a_weak_front_passes_on_its_mach_number_and_a_strong_one_its_speed() {
    let speed_from = |mach: f64| {
        let trend = FrontTrend { inverse_speed: 1.0 / (1.1 * mach), inverse_mach: 1.0 / mach, ..FrontTrend::default() };
        trend.speed_into(1.0, 0.0).unwrap()
    };
    assert_near(speed_from(1.5), 1.5, 0.005);
    assert_near(speed_from(30.0), 33.0, 0.005);
}

#[test]
fn a_neighbour_in_another_front_does_not_count() {
    assert_eq!(speed_in_the_foot(measured(Vec3::Y, 1.8, 9.0)), None);
}

#[test]
fn an_estimate_that_has_expired_does_not_count() {
    assert_eq!(speed_in_the_foot(ShockEstimate { expiry: 1.0, ..measured(Vec3::X, 0.5, 9.0) }), None);
}

#[test]
fn a_weak_shock_beside_a_strong_one_ends_with_its_own_mach_number() {
    let strong = [(Vec3::NEG_X * 0.5, measured(Vec3::X, 1.8, 3.5))];
    let record = only_record(|time| Wave { mach: 2.0, arrival: 2.0 }.act_on(AT_REST, time), 5.0, 0.01, &strong);
    assert_near(record.speed, 2.0, 0.005);
}

/// As where two shocks have just merged. At t = 2 the particle has a third of its entropy, and at 2.1 nearly all.
#[test]
fn a_strong_shock_beside_a_weak_one_does_not_wait_for_its_neighbours() {
    let weak = [(Vec3::NEG_X * 0.5, measured(Vec3::X, 1.8, 2.0))];
    for (time, least) in [(2.0, 3.0), (2.1, 3.9)] {
        let (crossing, _) = follow(|time| Wave { mach: 4.0, arrival: 2.0 }.act_on(AT_REST, time), time, 0.002, &weak);
        let speed = crossing.shock().unwrap().present_jump(&crossing.upstream, time).speed;
        assert!((least..4.1).contains(&speed), "{speed} at {time}");
    }
}

/// The speed falls by 20% in each kernel swept, and rises by 30% per kernel along the front, on which the neighbours lie
/// to one side.
#[test]
fn a_trend_follows_a_slowing_front_and_not_its_slope_to_the_side() {
    use rand::RngExt;
    let mut random = crate::base::math::generator(2, 0);
    let speed_at = |time: f64, side: f32| 1.0 / (1.0 + 0.2 * time - 0.3 * f64::from(side));
    let mut neighbour = || {
        let time = random.random_range(-2.0..0.0);
        let side = random.random_range(-0.2..0.6);
        let offset = Vec3::new(0.3 * time as f32, side, random.random_range(-0.5..0.5));
        (offset, measured(Vec3::X, time, speed_at(time, side)))
    };
    let neighbours: Vec<_> = (0..100).map(|_| neighbour()).collect();
    let target = TargetParticle { time: 0.0, normal: Vec3::X, support: 1.0, earliest_arrival: f64::NEG_INFINITY };
    let trend =
        target.fit(&measured(Vec3::X, 0.0, 1.0), neighbours.iter().map(|(offset, estimate)| (*offset, estimate)));
    assert_near(trend.speed_at(0.5).unwrap(), speed_at(0.5, 0.0), 0.008);
}
