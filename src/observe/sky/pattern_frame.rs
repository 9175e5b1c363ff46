//! Where the pattern of uneven gas lies in a snapshot.

use crate::base::error::Result;
use crate::base::log::Log;
use crate::base::ranks::Ranks;
use crate::observe::source::{LoadedChunk, Source};
use crate::physics::particles::Gas;
use crate::physics::scatter::PatternFrame;
use crate::snapshot::{Chunk, Column};
use glam::DVec4;

/// At a `time`. In an open run the gas as a whole is at rest, and in a cosmological one it expands. The gas of any other
/// periodic box may drift through it.
pub(super) fn pattern_frame(source: &Source, time: f64, ranks: Ranks, log: &Log) -> Result<PatternFrame> {
    let snapshot = &source.snapshot;
    let scale_factor = if snapshot.is_cosmological { 1.0 / (1.0 + snapshot.redshift) } else { 1.0 };
    let mut frame = PatternFrame { displacement: glam::DVec3::ZERO, scale_factor, period: snapshot.period };
    if snapshot.period.is_some() && !snapshot.is_cosmological && snapshot.has(Column::Velocity) {
        let momentum_and_mass = |gas: &[Gas]| gas.iter().map(|gas| gas.mass * gas.velocity.extend(1.0)).sum::<DVec4>();
        let of_chunk = |chunk: &Chunk, loaded: Option<&LoadedChunk>| match loaded {
            Some(loaded) => Ok(momentum_and_mass(&loaded.gas)),
            None => Ok(momentum_and_mass(&snapshot.read_gas(chunk, &[Column::Velocity])?)),
        };
        let mut sums = source.collect(ranks, log, of_chunk)?.iter().sum::<DVec4>().to_array();
        ranks.sum(&mut sums);
        frame.displacement = DVec4::from_array(sums).truncate() / sums[3] * time;
    }
    Ok(frame)
}
