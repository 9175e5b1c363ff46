//! The exact state of a simulation, as a checkpoint's sections of named arrays.
//!
//! The first has the values of the whole run. Each of the others is a block of particles that can be read alone.

use super::ledger::LedgerHistory;
use super::motion::Motion;
use super::scales::Scales;
use super::timeline::Timeline;
use super::{GasParticles, Physics, Simulation, Work, migration};
use crate::base::named_arrays::{NamedArrays, saved};
use crate::base::ranks::Ranks;
use crate::physics::cosmic_rays::Parcel;
use crate::snapshot::checkpoint::CheckpointReader;
use glam::DVec3;

/// Blocks are this small so that saving needs little memory.
const PARTICLES_PER_BLOCK: usize = 2048;

saved! {
    #[derive(Clone)]
    struct CheckpointRun {
        scales: Scales,
        timeline: Timeline,
        /// Zero with open boundaries.
        period: DVec3,
        potential_energy: f64,
        work: Work,
        ledger_history: LedgerHistory,
        /// Of particles, on all ranks together.
        blocks: u64,
    }
}

/// The cosmic rays of `count` gas particles; `None` if they are not on this run's grids.
pub(super) fn load_parcels(arrays: &NamedArrays, count: usize, physics: &Physics) -> Option<Vec<Option<Box<Parcel>>>> {
    let mut parcels: Vec<Option<Box<Parcel>>> = arrays.get("gas.cosmic_rays", count)?;
    let fits = |parcel: &Parcel| physics.cosmic_rays.as_ref().is_some_and(|rays| parcel.is_on(&rays.grids));
    Parcel::share_equal_bins(&mut parcels);
    parcels.iter().filter_map(Option::as_deref).all(fits).then_some(parcels)
}

impl Simulation {
    /// Whether a simulation restored from this moment would go on bit for bit: true when the particles are
    /// about to be sorted, which is every few updates.
    pub(crate) fn can_save(&self) -> bool {
        self.trees.is_none()
    }

    fn own_blocks(&self) -> usize {
        self.gas.motion.len().max(self.dark.len()).div_ceil(PARTICLES_PER_BLOCK)
    }

    /// All ranks take part.
    pub(crate) fn run_section(&self) -> Vec<u8> {
        let Self { ranks, scales, timeline, potential_energy, work, ledger_history, .. } = *self;
        let blocks = ranks.total(self.own_blocks()) as u64;
        let period = self.period.unwrap_or_default();
        let mut run = NamedArrays::default();
        run.put("run", [&CheckpointRun { scales, timeline, period, potential_energy, work, ledger_history, blocks }]);
        run.into_bytes()
    }

    /// This rank's.
    pub(crate) fn particle_sections(&self) -> impl Iterator<Item = Vec<u8>> {
        (0..self.own_blocks()).map(|number| self.block(number).into_bytes())
    }

    fn block(&self, number: usize) -> NamedArrays {
        let first = number * PARTICLES_PER_BLOCK;
        let [gas, dark] = self.counts().map(|count| count.min(first)..count.min(first + PARTICLES_PER_BLOCK));
        let mut arrays = NamedArrays::default();
        arrays.put("gas.motion", &self.gas.motion[gas.clone()]);
        arrays.put("gas.fluid", &self.gas.fluid[gas.clone()]);
        arrays.put("gas.crossing", &self.gas.crossings[gas.clone()]);
        arrays.put("gas.cosmic_rays", &self.gas.parcels[gas]);
        arrays.put("dark.motion", &self.dark[dark]);
        arrays
    }

    /// Each rank reads a share of the particles. `None` if the sections do not fit together.
    pub(crate) fn restore(physics: Physics, file: &mut CheckpointReader, ranks: Ranks) -> Option<Self> {
        let run = match file.version {
            1 | 2 => migration::read_run(file)?,
            _ => NamedArrays::from_bytes(&file.section()?)?,
        };
        let CheckpointRun { scales, timeline, period, potential_energy, work, ledger_history, blocks } =
            run.get_one("run")?;
        let particles = match file.version {
            1 => migration::read_format_1(file, &physics, (&scales, &timeline), ranks)?,
            _ => read_blocks(file, blocks as usize, &physics, ranks)?,
        };
        let period = (period != DVec3::ZERO).then_some(period);
        let assembled = Self::assemble(physics, scales, period, timeline, particles, ranks);
        Some(Self { potential_energy, work, ledger_history, ..assembled })
    }
}

/// This rank's gas and dark matter.
fn read_blocks(
    file: &mut CheckpointReader,
    count: usize,
    physics: &Physics,
    ranks: Ranks,
) -> Option<(GasParticles, Vec<Motion>)> {
    let mut gas = GasParticles::default();
    let mut dark = Vec::new();
    for number in 0..count {
        if !ranks.owns(number) {
            file.skip(if file.version == 2 { migration::SECTIONS_PER_BLOCK } else { 1 })?;
            continue;
        }
        let arrays = match file.version {
            2 => migration::read_block(file, physics)?,
            _ => NamedArrays::from_bytes(&file.section()?)?,
        };
        let rows = arrays.rows("gas.motion.id");
        gas.motion.append(&mut arrays.get("gas.motion", rows)?);
        gas.fluid.append(&mut arrays.get("gas.fluid", rows)?);
        gas.crossings.append(&mut arrays.get("gas.crossing", rows)?);
        gas.parcels.append(&mut load_parcels(&arrays, rows, physics)?);
        dark.append(&mut arrays.get("dark.motion", arrays.rows("dark.motion.id"))?);
    }
    Some((gas, dark))
}
