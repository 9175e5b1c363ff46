//! Where a merger's two outgoing shocks are.

use crate::base::math::nearest_image;
use crate::physics::cosmic_rays::Efficiency;
use crate::simulation::{Shocked, Simulation};
use glam::DVec3;
use std::ops::Range;

/// A relic's nose is looked for within 60° of the axis, and then located within 25° of where it was found.
const CONE_COSINES: [f64; 2] = [0.5, 0.9];
/// A shock is outgoing if it moves within 45° of straight away from the cores.
const OUTGOING_COSINE: f64 = 0.7;
/// Fewer particles than this are no front.
const FEWEST_PARTICLES: usize = 5;

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Emitter {
    /// From the point between the cores.
    offset: DVec3,
    power: f64,
}

/// Between the strongest outgoing shocks on the two sides of `middle` along `axis`, if both have one. Shocks short of
/// these `distances` are those of the cores' return, and shocks beyond them are older than the passage.
pub(super) fn distance(simulation: &Simulation, middle: DVec3, axis: DVec3, distances: Range<f64>) -> Option<f64> {
    let period = simulation.period();
    let offset = |position: DVec3| nearest_image(position - middle, period);
    let is_outgoing = |position: DVec3, normal: DVec3| {
        let offset = offset(position);
        distances.contains(&offset.length()) && normal.dot(offset) > OUTGOING_COSINE * offset.length()
    };
    // Of the models, this one has no threshold, so that weak mergers have relics too.
    let emitter = |Shocked { position, mach, dissipation }| Emitter {
        offset: offset(position),
        power: dissipation * Efficiency::Kr07.at(mach, 0.0),
    };
    let own = simulation.shocked_gas(is_outgoing).into_iter().map(emitter).filter(|emitter| emitter.power > 0.0);
    let mut emitters = simulation.ranks.gather(own.collect());
    emitters.sort_by_key(|emitter| emitter.offset.length_squared().to_bits());
    Some(nose(&emitters, axis)?.distance(nose(&emitters, -axis)?))
}

/// The `emitters` are in the order of their distance.
fn nose(emitters: &[Emitter], axis: DVec3) -> Option<DVec3> {
    let within = |direction: DVec3, cosine: f64| {
        emitters.iter().filter(move |emitter| emitter.offset.dot(direction) > cosine * emitter.offset.length())
    };
    let pulls =
        within(axis.try_normalize()?, CONE_COSINES[0]).map(|emitter| emitter.power * emitter.offset.normalize());
    let direction = pulls.sum::<DVec3>().try_normalize()?;
    let front: Vec<&Emitter> = within(direction, CONE_COSINES[1]).collect();
    let mut to_median = 0.5 * front.iter().map(|emitter| emitter.power).sum::<f64>();
    let median = front.iter().find(|emitter| {
        to_median -= emitter.power;
        to_median <= 0.0
    })?;
    (front.len() >= FEWEST_PARTICLES).then(|| direction * median.offset.length())
}
