//! Formats 1 and 2, whose sections hold records without names. They are read into the named arrays of later formats, so
//! a field that has been added since takes its default, and nothing here changes with it.

mod format_1;
mod layouts;
mod parcels;

pub(super) use format_1::read_format_1;

use super::Physics;
use crate::base::named_arrays::NamedArrays;
use crate::physics::particles::Restart;
use crate::snapshot::checkpoint::CheckpointReader;
use layouts::{
    FLUID, IN_SHOCK, IN_SHOCK_FLAGS, LEDGER_HISTORY, MODEL, MOTION, RECORD, RESTART_PARTICLE, RUN, SCALES, UPSTREAM,
    append,
};
use parcels::read_parcels;

/// Format 2 has five sections for a block's crossings and three for its parcels. A checkpoint has three more before
/// those, and a snapshot one.
pub(super) const SECTIONS_PER_BLOCK: usize = 11;
const SECTIONS_PER_RESTART_BLOCK: usize = 9;
/// A snapshot's blocks come after its units and its model of cosmic rays.
const FIRST_RESTART_BLOCK: usize = 2;

/// Gives the next section's bytes.
type Sections<'a> = &'a mut dyn FnMut() -> Option<Vec<u8>>;

/// A checkpoint's values of the whole run.
pub(super) fn read_run(file: &mut CheckpointReader) -> Option<NamedArrays> {
    let mut arrays = NamedArrays::default();
    append(&mut arrays, "run", RUN, &file.section()?)?;
    let is_first_format = file.version == 1;
    let mut since_format_2 = |length: usize| if is_first_format { Some(vec![0; length]) } else { file.section() };
    append(&mut arrays, "run.ledger_history", LEDGER_HISTORY, &since_format_2(48)?)?;
    arrays.bytes_mut("run.blocks", *b"u8", 1).extend(since_format_2(8)?);
    Some(arrays)
}

/// The next block of a checkpoint of format 2.
pub(super) fn read_block(file: &mut CheckpointReader, physics: &Physics) -> Option<NamedArrays> {
    let mut arrays = NamedArrays::default();
    for (name, layout) in [("gas.motion", MOTION), ("gas.fluid", FLUID), ("dark.motion", MOTION)] {
        append(&mut arrays, name, layout, &file.section()?)?;
    }
    read_crossings(&mut arrays, &mut || file.section())?;
    read_parcels(&mut arrays, &mut || file.section(), physics)?;
    Some(arrays)
}

fn read_crossings(arrays: &mut NamedArrays, next: Sections) -> Option<()> {
    append(arrays, "gas.crossing.upstream", UPSTREAM, &next()?)?;
    for (name, layout) in [("gas.crossing.in_shock", IN_SHOCK), ("gas.crossing.record", RECORD)] {
        arrays.put(&format!("{name}.is_present"), &next()?);
        append(arrays, name, layout, &next()?)?;
    }
    let flags: Vec<u32> = arrays.get("gas.crossing.in_shock.flags", arrays.rows("gas.crossing.in_shock.flags"))?;
    for (bit, name) in IN_SHOCK_FLAGS.into_iter().enumerate() {
        let values = Vec::from_iter(flags.iter().map(|flags| flags >> bit & 1 == 1));
        arrays.put(&format!("gas.crossing.in_shock.{name}"), &values);
    }
    Some(())
}

fn restart_section(restart: &Restart, number: usize) -> Option<Vec<u8>> {
    Some((restart.read)(&format!("Section{number}"))?.0.pop_first()?.1.bytes)
}

/// The values of the whole run in a snapshot of format 2; `None` for any other.
pub(super) fn read_restart_run(restart: &Restart) -> Option<NamedArrays> {
    let mut arrays = NamedArrays::default();
    append(&mut arrays, "run.scales", SCALES, &restart_section(restart, 0)?)?;
    append(&mut arrays, "run.model", MODEL, &restart_section(restart, 1)?)?;
    let blocks = restart.members.saturating_sub(FIRST_RESTART_BLOCK).div_ceil(SECTIONS_PER_RESTART_BLOCK);
    arrays.put("run.blocks", [&(blocks as u64)]);
    Some(arrays)
}

/// One block of such a snapshot. Without `physics`, only the particles' IDs and states are read.
pub(super) fn read_restart_block(restart: &Restart, block: usize, physics: Option<&Physics>) -> Option<NamedArrays> {
    let mut numbers = FIRST_RESTART_BLOCK + block * SECTIONS_PER_RESTART_BLOCK..;
    let next: Sections = &mut || restart_section(restart, numbers.next()?);
    let mut arrays = NamedArrays::default();
    append(&mut arrays, "gas.state", RESTART_PARTICLE, &next()?)?;
    if let Some(physics) = physics {
        read_crossings(&mut arrays, next)?;
        if physics.cosmic_rays.is_some() {
            read_parcels(&mut arrays, next, physics)?;
        }
    }
    Some(arrays)
}
