//! A merger's orbit: its two cores and its two relics through time.

mod output;
mod relics;

pub(crate) use output::OrbitSummary;

use crate::base::math::{mean, median_vector, nearest_image};
use crate::physics::particles::Dark;
use crate::simulation::Simulation;
use glam::DVec3;
use serde::{Deserialize, Serialize};

/// A core is chosen among the dark matter within this share of the haloes' first distance.
const CORE_RADIUS: f64 = 0.15;
/// That is at least and at most so many particles, of which the most bound quarter is followed.
const CANDIDATES: [usize; 2] = [48, 8000];
/// At a passage the cores are about at their fastest. A turn at less than this share of that is their noise, as at their
/// greatest distance.
const SLOWEST_PASSAGE: f64 = 0.5;
/// By then, their shocks are ahead of them by less than this share of their first distance.
const HEAD_START: f64 = 0.25;
/// A second passage brings the cores within this share of their greatest distance.
const RETURN: f64 = 0.8;

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Orbit {
    cores: [Core; 2],
    /// In the order of time.
    epochs: Vec<OrbitEpoch>,
}

/// Dark matter, because a halo's gas is stripped or stopped.
#[derive(Debug, Serialize, Deserialize)]
struct Core {
    /// Sorted.
    ids: Vec<u64>,
    /// Where it was last seen.
    position: [f64; 3],
}

/// In cgs. The vectors are the second core's, less the first's.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct OrbitEpoch {
    time: f64,
    offset: [f64; 3],
    velocity: [f64; 3],
    relic_distance: Option<f64>,
}

impl OrbitEpoch {
    fn separation(&self) -> f64 {
        DVec3::from(self.offset).length()
    }

    fn speed(&self) -> f64 {
        DVec3::from(self.velocity).length()
    }

    /// Negative while the cores approach each other.
    fn recession(&self) -> f64 {
        DVec3::from(self.offset).dot(self.velocity.into())
    }

    /// The moment before `next` at which the cores stop approaching, if there is one.
    fn turn_before(&self, next: &Self) -> Option<Self> {
        let share = self.recession() / (self.recession() - next.recession());
        (self.recession() < 0.0 && next.recession() >= 0.0).then(|| Self {
            time: self.time + share * (next.time - self.time),
            offset: DVec3::from(self.offset).lerp(next.offset.into(), share).into(),
            velocity: DVec3::from(self.velocity).lerp(next.velocity.into(), share).into(),
            relic_distance: None,
        })
    }
}

impl Core {
    /// The particles that are nearest to `centre` in both position and velocity, and so stay there.
    fn around(centre: DVec3, radius: f64, simulation: &Simulation) -> Self {
        let distance = |dark: &Dark| nearest_image(dark.position - centre, simulation.period()).length();
        let mut by_distance: Vec<(f64, usize)> =
            (0..simulation.counts()[1]).map(|index| (distance(&simulation.dark(index)), index)).collect();
        by_distance.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let wanted = |within: usize| within.clamp(CANDIDATES[0], CANDIDATES[1]);
        let own = by_distance.iter().take(wanted(by_distance.partition_point(|entry| entry.0 < radius)));
        let mut near = simulation.ranks.gather(own.map(|entry| simulation.dark(entry.1)).collect());
        near.sort_by(|a, b| distance(a).total_cmp(&distance(b)).then(a.id.cmp(&b.id)));
        let count = wanted(near.partition_point(|dark| distance(dark) < radius));
        near.truncate(count);
        let innermost: Vec<DVec3> = near.iter().take(count / 4).map(|dark| dark.velocity).collect();
        let bulk = median_vector(&innermost);
        let speed = |dark: &Dark| dark.velocity.distance(bulk);
        let mean_distance = mean(near.iter().map(distance));
        let mean_speed = mean(near.iter().map(speed)).max(f64::MIN_POSITIVE);
        let looseness = |dark: &Dark| (distance(dark) / mean_distance).hypot(speed(dark) / mean_speed);
        near.sort_by(|a, b| looseness(a).total_cmp(&looseness(b)));
        let mut ids: Vec<u64> = near.iter().take(count / 4).map(|dark| dark.id).collect();
        ids.sort_unstable();
        Self { ids, position: centre.into() }
    }

    /// Moves on to its particles' median position, which a few that are torn away do not shift. Returns its velocity.
    fn follow(&mut self, simulation: &Simulation) -> DVec3 {
        let members = simulation.dark_among(&self.ids);
        let last = DVec3::from(self.position);
        let offsets: Vec<DVec3> =
            members.iter().map(|dark| nearest_image(dark.position - last, simulation.period())).collect();
        self.position = (last + median_vector(&offsets)).into();
        median_vector(&members.iter().map(|dark| dark.velocity).collect::<Vec<_>>())
    }
}

impl Orbit {
    /// `centres` are those of the haloes, now.
    pub(crate) fn new(centres: [DVec3; 2], simulation: &Simulation) -> Self {
        let radius = CORE_RADIUS * nearest_image(centres[1] - centres[0], simulation.period()).length();
        let mut orbit =
            Self { cores: centres.map(|centre| Core::around(centre, radius, simulation)), epochs: Vec::new() };
        orbit.follow(simulation, 0.0);
        orbit
    }

    /// Adds the present, unless the last epoch is less than `interval` ago.
    pub(crate) fn follow(&mut self, simulation: &Simulation, interval: f64) {
        let time = simulation.time();
        if self.epochs.last().is_some_and(|last| time - last.time <= interval) {
            return;
        }
        let velocities = self.cores.each_mut().map(|core| core.follow(simulation));
        let [first, second] = self.cores.each_ref().map(|core| DVec3::from(core.position));
        let offset = nearest_image(second - first, simulation.period());
        let relic_distance = self.passage().filter(|passage| !self.has_returned(passage)).and_then(|passage| {
            let since = self.epochs.iter().filter(|epoch| epoch.time > passage.time);
            let reach = 0.5 * since.map(OrbitEpoch::separation).fold(offset.length(), f64::max);
            let head_start = passage.separation() + HEAD_START * self.epochs[0].separation();
            let farthest = head_start + passage.speed() * (time - passage.time);
            relics::distance(simulation, first + 0.5 * offset, passage.velocity.into(), reach..farthest)
        });
        let velocity = velocities[1] - velocities[0];
        self.epochs.push(OrbitEpoch { time, offset: offset.into(), velocity: velocity.into(), relic_distance });
    }

    /// Where the small halo's core and the large one's were last seen.
    pub(crate) fn core_positions(&self) -> [DVec3; 2] {
        self.cores.each_ref().map(|core| core.position.into())
    }

    /// The large halo's velocity then, less the small one's.
    pub(crate) fn relative_velocity(&self) -> DVec3 {
        self.epochs.last().map_or(DVec3::ZERO, |epoch| epoch.velocity.into())
    }

    pub(crate) fn passage_time(&self) -> Option<f64> {
        self.passage().map(|passage| passage.time)
    }

    /// Whether the cores have passed a second time. Their new shocks then outshine the first pair.
    fn has_returned(&self, passage: &OrbitEpoch) -> bool {
        let mut widest = 0.0;
        self.epochs.windows(2).filter(|pair| pair[0].time > passage.time).any(|pair| {
            widest = pair[0].separation().max(widest);
            pair[0].turn_before(&pair[1]).is_some_and(|turn| turn.separation() < RETURN * widest)
        })
    }

    /// The first closest approach. `None` if it is still to come, or was before the start.
    fn passage(&self) -> Option<OrbitEpoch> {
        let start = self.epochs.first()?.separation();
        let is_real = |turn: &OrbitEpoch| {
            let has_moved = DVec3::from(turn.offset).distance(self.epochs[0].offset.into()) > CORE_RADIUS * start;
            let before = self.epochs.iter().take_while(|epoch| epoch.time <= turn.time);
            let fastest = before.map(OrbitEpoch::speed).fold(0.0, f64::max);
            has_moved && turn.speed() > SLOWEST_PASSAGE * fastest
        };
        self.epochs.windows(2).filter_map(|pair| pair[0].turn_before(&pair[1])).find(is_real)
    }
}

#[cfg(test)]
mod tests {
    use super::{Core, Orbit, OrbitEpoch};

    /// Two passages at unit speed, 0.1 apart, at the times 1.03 and 3.03; the second is the closer.
    fn orbit(times: impl Iterator<Item = f64>) -> Orbit {
        let epoch = |time: f64| {
            let (offset, speed) =
                if time < 2.03 { ([time - 1.03, 0.1, 0.0], 1.0) } else { ([3.03 - time, 0.0, 0.0], -1.0) };
            OrbitEpoch { time, offset, velocity: [speed, 0.0, 0.0], relic_distance: None }
        };
        Orbit {
            cores: [(); 2].map(|()| Core { ids: Vec::new(), position: [0.0; 3] }),
            epochs: times.map(epoch).collect(),
        }
    }

    #[test]
    fn the_passage_is_the_first_closest_approach_between_the_epochs() {
        let during = |steps: std::ops::Range<u8>| orbit(steps.map(|step| 0.1 * f64::from(step))).passage();
        for steps in [0..12, 0..40] {
            let passage = during(steps).unwrap();
            assert!((passage.time - 1.03).abs() + (passage.separation() - 0.1).abs() < 1e-12, "{passage:?}");
        }
        let has_returned =
            |steps: u8| orbit((0..steps).map(|step| 0.1 * f64::from(step))).has_returned(&during(0..12).unwrap());
        assert!(has_returned(40) && !has_returned(30));
        assert!(during(0..11).is_none() && during(12..20).is_none());
    }
}
