//! How fast each emitter must move to meet its front in the snapshots before and after. The speed in the records is off by
//! some percent, and two fronts that miss each other would blend into a wider one.

use super::snapshot::{PointEmitter, SurrogateSnapshot};
use crate::physics::fronts::Neighbours;
use rayon::prelude::{IntoParallelRefIterator, ParallelIterator};

/// A front is sought this many kpc around where it is expected, among emitters whose normals have this product.
const SEARCH_RADIUS: f64 = 250.0;
const LEAST_AGREEMENT: f32 = 0.85;

/// For each emitter of a `snapshot`, its speed towards the `other` one; its recorded one if no front is found there.
pub(super) fn speeds_towards(snapshot: &SurrogateSnapshot, other: Option<&SurrogateSnapshot>) -> Vec<f32> {
    let Some(other) = other else { return snapshot.emitters.iter().map(|emitter| emitter.speed).collect() };
    let interval = (other.time - snapshot.time) as f32;
    let neighbours = Neighbours::new(other.emitters.iter().map(|emitter| emitter.position.as_dvec3()), None);
    let speed = |emitter: &PointEmitter| {
        let expected = emitter.position + emitter.normal * (emitter.speed * interval);
        let near = neighbours.within(expected.as_dvec3(), SEARCH_RADIUS).into_iter();
        let near = near.map(|(index, offset)| (other.emitters[index].normal, offset.as_vec3()));
        let alike = near.filter(|(normal, _)| normal.dot(emitter.normal) > LEAST_AGREEMENT);
        let nearest = alike.min_by(|a, b| a.1.length_squared().total_cmp(&b.1.length_squared()));
        let miss = nearest.map_or(0.0, |(normal, offset)| offset.dot(normal) / normal.dot(emitter.normal));
        emitter.speed + miss / interval
    };
    snapshot.emitters.par_iter().map(speed).collect()
}
