//! Where a view is centred if the user names neither a centre nor a halo.

use super::settings::ObservationSettings;
use super::source::{LoadedChunk, Source};
use crate::base::error::Result;
use crate::base::log::Log;
use crate::base::math::nearest_image;
use crate::base::ranks::Ranks;
use crate::imaging::{Framing, Occupancy};
use crate::snapshot::Chunk;
use glam::{BVec3, DVec3};

impl ObservationSettings {
    pub(crate) fn is_centred_on_mass(&self) -> bool {
        self.center.is_none() && self.halo.is_none() && (self.width.is_some() || self.depth.is_some())
    }
}

/// A view of a given width or depth is centred on the gas's mass. One of all the gas is left to be fitted to it.
pub(super) fn on_the_gas(mut framing: Framing, source: &Source, ranks: Ranks, log: &Log) -> Result<Framing> {
    let size = framing.width.into_iter().chain(framing.depth).reduce(f64::min);
    let (middle, has_centre) = match framing.period {
        Some(period) => occupancy(source, period, ranks, log)?.middle(size),
        None => (DVec3::ZERO, BVec3::TRUE),
    };
    framing.middle_of_gas = framing.period.map(|_| middle);
    if size.is_some() && has_centre.any() {
        let offset = mean_offset(middle, source, ranks, log)?;
        framing.centre = offset.map(|offset| DVec3::select(has_centre, middle + offset, middle));
    }
    Ok(framing)
}

/// Where in a periodic box the gas is.
fn occupancy(source: &Source, period: DVec3, ranks: Ranks, log: &Log) -> Result<Occupancy> {
    let of_chunk = |chunk: &Chunk, loaded: Option<&LoadedChunk>| {
        let mut part = Occupancy::new(period);
        source.spheres(chunk, loaded)?.iter().for_each(|sphere| part.add(sphere.position, sphere.support, sphere.mass));
        Ok(part)
    };
    let mut occupancy = Occupancy::new(period);
    source.stream(ranks, log, of_chunk, |mut part| {
        occupancy.sums().iter_mut().zip(part.sums()).for_each(|(sum, part)| *sum += *part);
        Ok(())
    })?;
    ranks.sum(occupancy.sums());
    Ok(occupancy)
}

/// The centre of mass of the gas's images that are nearest to `origin`, from there. `None` if it has no mass.
fn mean_offset(origin: DVec3, source: &Source, ranks: Ranks, log: &Log) -> Result<Option<DVec3>> {
    let of_chunk = |chunk: &Chunk, loaded: Option<&LoadedChunk>| {
        let spheres = source.spheres(chunk, loaded)?;
        let offset = |position: DVec3| nearest_image(position - origin, source.snapshot.period);
        Ok(spheres.iter().map(|sphere| sphere.mass * offset(sphere.position).extend(1.0)).sum::<glam::DVec4>())
    };
    let moments = source.collect(ranks, log, of_chunk)?;
    let [x, y, z, mass] = ranks.serial_exact_sums(moments.iter().map(|moment| moment.to_array()));
    Ok((mass > 0.0).then(|| DVec3::new(x, y, z) / mass))
}
