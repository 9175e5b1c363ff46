//! One particle's crossings, in flows that are written down and not simulated. The upstream gas has ρ = c = 1, the
//! kernel's support is 1, and shocks run along +x.

use super::crossing::Ending;
use super::trend::{FrontTrend, ShockEstimate, Stage, TargetParticle};
use super::{Crossing, ParticleState, ShockRecord};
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
    let (mut crossing, mut records, mut place) = (Crossing::default(), Vec::<ShockRecord>::new(), 0.0);
    for count in 0..=(end / step) as u32 {
        let time = f64::from(count) * step;
        let elapsed = if count == 0 { 0.0 } else { step };
        let mean_velocity = flow(time - 0.5 * step).velocity;
        let convergence = (flow(time + 1e-4).density / flow(time - 1e-4).density).ln() / 2e-4;
        let acceleration = (flow(time + 1e-4).velocity - flow(time - 1e-4).velocity) / 2e-4;
        place += mean_velocity * elapsed;
        let now = ParticleState {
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

fn is_near(value: impl Into<f64>, expected: f64, tolerance: f64) -> bool {
    (value.into() / expected - 1.0).abs() < tolerance
}

#[test]
fn a_record_is_the_sharp_shock_in_any_frame_and_with_any_step() {
    for (mach, drift, steps) in [(2.0, 0.0, 20.0), (4.6, -30.0, 20.0), (4.6, 0.0, 400.0), (30.0, 5.0, 20.0)] {
        let wave = Wave { mach, arrival: 2.0 };
        let (_, records) =
            follow(|time| wave.act_on(Flow { velocity: drift, ..AT_REST }, time), 5.0, 1.0 / (steps * mach), &[]);
        let [record] = records[..] else { panic!("{} records at Mach {mach}", records.len()) };
        let compression = 4.0 * mach * mach / (mach * mach + 3.0);
        let heating = (5.0 * mach * mach - 1.0) / (4.0 * compression);
        assert!(is_near(record.speed, mach, 0.01) && record.normal.distance(Vec3::X) < 1e-6, "{record:?}");
        assert!(((record.time - 2.0) * mach).abs() < 0.03, "{record:?}");
        assert!((record.position.x - drift * record.time).abs() < 0.03, "{record:?}");
        assert!(is_near(record.downstream.density, compression, 0.02), "{record:?}");
        assert!(is_near(record.downstream.internal_energy, heating * UPSTREAM_ENERGY, 0.02), "{record:?}");
        assert!(
            is_near(record.downstream.field.y, 1e-3 * compression, 0.02)
                && is_near(record.downstream.field.x, 1e-3, 0.01)
        );
        assert!(is_near(f64::from(record.downstream.velocity.x) - drift, mach * (1.0 - 1.0 / compression), 0.02));
    }
}

#[test]
fn two_shocks_in_quick_succession_count_as_two() {
    let first = Wave { mach: 3.0, arrival: 2.0 };
    let second = Wave { mach: 2.0, arrival: 2.45 };
    let (_, records) = follow(|time| second.act_on(first.act_on(AT_REST, time), time), 5.0, 0.01, &[]);
    let found: Vec<f64> = records.iter().map(mach_of).collect();
    assert!(found.len() == 2 && is_near(found[0], 3.0, 0.04) && is_near(found[1], 2.0, 0.04), "{found:?}");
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
fn an_infall_before_the_shock_belongs_to_the_upstream_state() {
    let falling = |time: f64| Flow {
        density: (0.1 * time).exp(),
        internal_energy: UPSTREAM_ENERGY * (0.2 / 3.0 * time).exp(),
        ..AT_REST
    };
    let (_, records) = follow(|time| Wave { mach: 4.0, arrival: 8.0 }.act_on(falling(time), time), 10.0, 0.01, &[]);
    assert!(records.len() == 1 && is_near(records[0].upstream.density, falling(8.0).density, 0.01), "{records:?}");
    assert!(is_near(mach_of(&records[0]), 4.0, 0.02), "{records:?}");
}

fn measured(normal: Vec3, arrival: f64, speed: f64) -> ShockEstimate {
    let trend = FrontTrend { time: arrival, inverse_speed: 1.0 / speed, ..FrontTrend::default() };
    ShockEstimate {
        stage: Stage::Measured,
        normal,
        arrival,
        speed,
        trend,
        is_in_collision: false,
        expiry: f64::INFINITY,
    }
}

#[test]
fn the_foot_of_a_shock_takes_its_speed_from_its_own_front_alone() {
    let wave = Wave { mach: 4.0, arrival: 2.0 };
    let in_the_foot = |neighbour: ShockEstimate| {
        let (crossing, _) = follow(|time| wave.act_on(AT_REST, time), 1.9, 0.01, &[(Vec3::NEG_X * 0.5, neighbour)]);
        crossing.shock().map(|in_shock| in_shock.jump.speed)
    };
    assert!(in_the_foot(measured(Vec3::X, 1.8, 4.0)).is_some_and(|speed| is_near(speed, 4.0, 1e-6)));
    assert_eq!(in_the_foot(measured(Vec3::Y, 1.8, 9.0)), None);
    assert_eq!(in_the_foot(ShockEstimate { expiry: 1.0, ..measured(Vec3::X, 0.5, 9.0) }), None);
}

#[test]
fn a_weak_shock_beside_a_strong_one_ends_with_its_own_mach_number() {
    let strong = [(Vec3::NEG_X * 0.5, measured(Vec3::X, 1.8, 3.5))];
    let (_, records) = follow(|time| Wave { mach: 2.0, arrival: 2.0 }.act_on(AT_REST, time), 5.0, 0.01, &strong);
    assert!(records.len() == 1 && is_near(records[0].speed, 2.0, 0.01), "{records:?}");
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
    assert!(trend.speed_at(0.5).is_some_and(|speed| is_near(speed, speed_at(0.5, 0.0), 0.015)), "{trend:?}");
}
