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
struct ShockPower {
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
    let shock = |Shocked { position, mach, dissipation }| ShockPower {
        offset: offset(position),
        power: dissipation * Efficiency::Kr07.at(mach, 0.0),
    };
    let own = simulation.shocked_gas(is_outgoing).into_iter().map(shock).filter(|shock| shock.power > 0.0);
    let mut shocks = simulation.ranks.gather(own.collect());
    shocks.sort_by_key(|shock| shock.offset.length_squared().to_bits());
    Some(nose(&shocks, axis)?.distance(nose(&shocks, -axis)?))
}

/// The `shocks` are in the order of their distance.
fn nose(shocks: &[ShockPower], axis: DVec3) -> Option<DVec3> {
    let within = |direction: DVec3, cosine: f64| {
        shocks.iter().filter(move |shock| shock.offset.dot(direction) > cosine * shock.offset.length())
    };
    let weighted = within(axis.try_normalize()?, CONE_COSINES[0]).map(|shock| shock.power * shock.offset.normalize());
    let direction = weighted.sum::<DVec3>().try_normalize()?;
    let front: Vec<&ShockPower> = within(direction, CONE_COSINES[1]).collect();
    let mut to_median = 0.5 * front.iter().map(|shock| shock.power).sum::<f64>();
    let median = front.iter().find(|shock| {
        to_median -= shock.power;
        to_median <= 0.0
    })?;
    (front.len() >= FEWEST_PARTICLES).then(|| direction * median.offset.length())
}
