//! The exact state of a simulation as plain arrays.
//!
//! The layouts of the records saved here are part of the checkpoint format: a change to one needs a new format
//! version and a migration.

use super::ledger::LedgerHistory;
use super::motion::Motion;
use super::scales::Scales;
use super::timeline::Timeline;
use super::{GasParticles, Physics, Simulation, Work, migration};
use crate::base::ranks::{Ranks, Unpacker};
use crate::physics::cosmic_rays::{Injection, Parcel};
use crate::physics::shocks::{Crossing, InShockState, ShockRecord, UpstreamState};
use crate::physics::sph::Fluid;
use crate::snapshot::checkpoint::Reader;
use bytemuck::{Pod, Zeroable, cast_slice};
use glam::DVec3;
use std::iter::once;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Globals {
    scales: Scales,
    timeline: Timeline,
    /// Zero with open boundaries.
    period: DVec3,
    potential_energy: f64,
    work: Work,
}

const _: () = assert!(size_of::<Globals>() == 168 && size_of::<Motion>() == 96 && size_of::<Fluid>() == 112);
const _: () =
    assert!(size_of::<UpstreamState>() == 76 && size_of::<InShockState>() == 368 && size_of::<ShockRecord>() == 200);

/// Particles are saved in groups of this many, so that saving needs little memory and any rank can read any group.
pub(super) const PARTICLES_PER_GROUP: usize = 2048;
/// A group's crossings and parcels take so many sections.
pub(super) const SECTIONS_OF_SHOCKS: usize = 8;

/// Somewhere to read saved sections from, in the order in which they were saved.
pub(super) trait Sections {
    /// `None` if it is missing, damaged or not made of `T`s.
    fn next_section<T: Pod>(&mut self) -> Option<Vec<T>>;
}

impl Sections for Reader {
    fn next_section<T: Pod>(&mut self) -> Option<Vec<T>> {
        self.section()
    }
}

impl Sections for Unpacker<'_> {
    fn next_section<T: Pod>(&mut self) -> Option<Vec<T>> {
        Some(self.take())
    }
}

fn bytes<T: Pod>(values: impl Iterator<Item = T>) -> Vec<u8> {
    cast_slice(&values.collect::<Vec<T>>()).to_vec()
}

/// Which of the values are there, and those that are.
fn encode_sparse<'a, T: Pod>(values: impl Iterator<Item = Option<&'a T>> + Clone) -> [Vec<u8>; 2] {
    [values.clone().map(|value| u8::from(value.is_some())).collect(), bytes(values.flatten().copied())]
}

fn decode_sparse<T: Pod>(saved: &mut impl Sections) -> Option<Vec<Option<Box<T>>>> {
    let present = saved.next_section::<u8>()?;
    let mut values = saved.next_section::<T>()?.into_iter().map(Box::new);
    present.into_iter().map(|is_present| if is_present == 0 { Some(None) } else { values.next().map(Some) }).collect()
}

pub(super) fn encode_crossings<'a>(crossings: impl Iterator<Item = &'a Crossing> + Clone) -> Vec<Vec<u8>> {
    let mut sections = vec![bytes(crossings.clone().map(|crossing| crossing.upstream))];
    sections.extend(encode_sparse(crossings.clone().map(|crossing| crossing.in_shock.as_deref())));
    sections.extend(encode_sparse(crossings.map(|crossing| crossing.record.as_deref())));
    sections
}

pub(super) fn decode_crossings(saved: &mut impl Sections) -> Option<Vec<Crossing>> {
    let approaches = saved.next_section()?;
    let in_shock_states = decode_sparse(saved)?;
    let records = decode_sparse(saved)?;
    let parts = approaches.into_iter().zip(in_shock_states).zip(records);
    Some(parts.map(|((upstream, in_shock), record)| Crossing { upstream, in_shock, record }).collect())
}

pub(super) fn encode_parcels<'a>(parcels: impl Iterator<Item = Option<&'a Parcel>> + Clone) -> [Vec<u8>; 3] {
    let (mut values, mut moments) = (Vec::new(), Vec::new());
    parcels.clone().flatten().for_each(|parcel| parcel.encode(&mut values, &mut moments));
    [parcels.map(|parcel| u8::from(parcel.is_some())).collect(), bytes(values.into_iter()), bytes(moments.into_iter())]
}

/// `electron_step` is [`Parcel::decode`]'s, and gets the parcel's place first.
pub(super) fn decode_parcels(
    saved: &mut impl Sections,
    physics: &Physics,
    mut electron_step: impl FnMut(usize, Injection, f64),
) -> Option<Vec<Option<Box<Parcel>>>> {
    let present = saved.next_section::<u8>()?;
    let values = saved.next_section()?;
    let moments = saved.next_section()?;
    let (mut values, mut moments) = (&values[..], &moments[..]);
    let mut parcels: Vec<Option<Box<Parcel>>> = vec![None; present.len()];
    let mut last = 0;
    for place in (0..present.len()).filter(|&place| present[place] != 0) {
        let grids = &physics.cosmic_rays.as_ref()?.grids;
        let mut parcel =
            Parcel::decode(grids, &mut values, &mut moments, |total, loss| electron_step(place, total, loss))?;
        parcels[last].iter().for_each(|last| parcel.share_bins(last));
        parcels[place] = Some(Box::new(parcel));
        last = place;
    }
    Some(parcels)
}

impl Simulation {
    /// Whether a simulation restored from this moment would go on bit for bit: true when the particles are
    /// about to be sorted, which is every few updates.
    pub(crate) fn can_save(&self) -> bool {
        self.trees.is_none()
    }

    /// The first rank gets all ranks' sections, and the others none.
    pub(crate) fn sections(&self) -> impl Iterator<Item = Vec<u8>> {
        let Self { ranks, scales, timeline, potential_energy, work, .. } = *self;
        let globals = Globals { scales, timeline, period: self.period.unwrap_or_default(), potential_energy, work };
        let count = self.gas.motion.len().max(self.dark.len()).div_ceil(PARTICLES_PER_GROUP);
        let head = [bytes(once(globals)), bytes(once(self.ledger_history)), bytes(once(ranks.total(count) as u64))];
        let group = |number: usize| {
            let [gas, dark] = self
                .counts()
                .map(|count| count.min(number * PARTICLES_PER_GROUP)..count.min((number + 1) * PARTICLES_PER_GROUP));
            let records = [
                cast_slice(&self.gas.motion[gas.clone()]),
                cast_slice(&self.gas.fluid[gas.clone()]),
                cast_slice(&self.dark[dark]),
            ];
            let mut sections = records.map(<[u8]>::to_vec).to_vec();
            sections.extend(encode_crossings(self.gas.crossings[gas.clone()].iter()));
            sections.extend(encode_parcels(self.gas.parcels[gas].iter().map(Option::as_deref)));
            sections
        };
        head.into_iter().filter(move |_| ranks.is_first()).chain(ranks.funnel((0..count).map(group)))
    }

    /// Each rank reads a share of the particles. `None` if the sections do not fit together.
    pub(crate) fn restore(physics: Physics, saved: &mut Reader, ranks: Ranks) -> Option<Self> {
        let Globals { scales, timeline, period, potential_energy, work } = *saved.next_section()?.first()?;
        let ledger_history =
            if saved.version == 1 { LedgerHistory::default() } else { *saved.next_section()?.first()? };
        let (gas, dark) = match saved.version {
            1 => migration::read_format_1(saved, &physics, (&scales, &timeline), ranks)?,
            _ => read_particles(saved, &physics, ranks)?,
        };
        let is_whole = [gas.fluid.len(), gas.crossings.len(), gas.parcels.len()] == [gas.motion.len(); 3];
        let period = (period != DVec3::ZERO).then_some(period);
        is_whole.then(|| Self {
            potential_energy,
            work,
            ledger_history,
            ..Self::assemble(physics, scales, period, timeline, (gas, dark), ranks)
        })
    }
}

/// The gas and the dark matter.
fn read_particles(saved: &mut Reader, physics: &Physics, ranks: Ranks) -> Option<(GasParticles, Vec<Motion>)> {
    let mut gas = GasParticles::default();
    let mut dark = Vec::new();
    for group in 0..*saved.next_section::<u64>()?.first()? {
        if !ranks.owns(group as usize) {
            (0..3 + SECTIONS_OF_SHOCKS).try_for_each(|_| saved.skip())?;
            continue;
        }
        gas.motion.extend(saved.next_section::<Motion>()?);
        gas.fluid.extend(saved.next_section::<Fluid>()?);
        dark.extend(saved.next_section::<Motion>()?);
        gas.crossings.extend(decode_crossings(saved)?);
        gas.parcels.extend(decode_parcels(saved, physics, |_, _, _| ())?);
    }
    Some((gas, dark))
}
