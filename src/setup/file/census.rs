//! What a file's particles add up to, found without holding them all.

use crate::base::error::Result;
use crate::base::math::{ExactSum, generator};
use crate::base::ranks::Ranks;
use crate::setup::structure::CORE_SAMPLE;
use crate::snapshot::{Column, Snapshot};
use bytemuck::Zeroable;
use glam::DVec3;
use rand::RngExt;

/// At most about so many of the gas's positions are kept.
const GAS_SAMPLE: usize = 100_000;

/// Of all particles that have a mass.
pub(super) struct Census {
    pub gas: usize,
    pub dark: usize,
    /// Of the gas, and of all the rest.
    pub mass: f64,
    pub dark_mass: f64,
    /// How many are of the type that a zoom resolves best, and the heaviest of those.
    pub finest: usize,
    pub finest_mass: f64,
    pub has_field: bool,
    pub gas_sample: Vec<DVec3>,
    /// With their masses.
    pub dark_sample: Vec<(DVec3, f64)>,
}

/// All ranks' samples in the file's order. Each is its chunk's first row, a position and a mass.
fn in_order(ranks: Ranks, own: Vec<[f64; 5]>) -> impl Iterator<Item = (DVec3, f64)> {
    let mut all = ranks.gather(own);
    all.sort_by(|a, b| a[0].total_cmp(&b[0]));
    all.into_iter().map(|[_, x, y, z, mass]| (DVec3::new(x, y, z), mass))
}

impl Census {
    pub(super) fn of(snapshot: &Snapshot, ranks: Ranks) -> Result<Self> {
        let entry = |first: usize, at: DVec3, mass: f64| [first as f64, at.x, at.y, at.z, mass];
        let mut gas_sample = Vec::new();
        let mut has_field = false;
        let mut mass = ExactSum::zeroed();
        let mut gas = 0;
        let stride = snapshot.gas_count().div_ceil(GAS_SAMPLE).max(1);
        for chunk in ranks.own(snapshot.chunks()) {
            let mut particles = snapshot.read_gas(&chunk, &[Column::MagneticField, Column::UnresolvedField])?;
            particles.retain(|gas| gas.mass > 0.0);
            has_field |= particles.iter().any(|gas| gas.magnetic_field != DVec3::ZERO || gas.unresolved_field > 0.0);
            particles.iter().for_each(|gas| mass.add(gas.mass));
            gas += particles.len();
            gas_sample.extend(particles.iter().step_by(stride).map(|gas| entry(chunk.first, gas.position, gas.mass)));
        }

        let mut dark_sample = Vec::new();
        let mut dark = 0;
        let mut dark_mass = ExactSum::zeroed();
        let mut finest = 0;
        let mut finest_mass = 0.0;
        let share = CORE_SAMPLE as f64 / snapshot.dark_count() as f64;
        for chunk in ranks.own(snapshot.dark_chunks()) {
            let particles = snapshot.read_dark(&chunk)?;
            let mut random = generator(0, chunk.first as u64);
            dark += particles.len();
            particles.iter().for_each(|dark| dark_mass.add(dark.mass));
            if chunk.is_dark_matter() {
                finest += particles.len();
                finest_mass = particles.iter().map(|dark| dark.mass).fold(finest_mass, f64::max);
            }
            let chosen = particles.iter().filter(|_| random.random::<f64>() < share);
            dark_sample.extend(chosen.map(|dark| entry(chunk.first, dark.position, dark.mass)));
        }
        Ok(Self {
            gas: ranks.total(gas),
            dark: ranks.total(dark),
            mass: ranks.reduce(mass, ExactSum::plus).value(),
            dark_mass: ranks.reduce(dark_mass, ExactSum::plus).value(),
            finest: ranks.total(finest),
            finest_mass: ranks.reduce(finest_mass, f64::max),
            has_field: ranks.any(has_field),
            gas_sample: in_order(ranks, gas_sample).map(|(position, _)| position).collect(),
            dark_sample: in_order(ranks, dark_sample).collect(),
        })
    }
}
