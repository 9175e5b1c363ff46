//! The exact state of a simulation as plain arrays.
//!
//! The layouts of the records saved here are part of the checkpoint format: a change to one needs a new format
//! version and a migration.

use super::motion::Motion;
use super::scales::Scales;
use super::timeline::Timeline;
use super::{GasArrays, Physics, Simulation, Work, migration};
use crate::physics::cosmic_rays::{Injection, Parcel};
use crate::physics::shocks::{Approach, Crossing, Passage, Record};
use crate::physics::sph::Fluid;
use crate::snapshot::checkpoint::Reader;
use bytemuck::{Pod, Zeroable, cast_slice};
use glam::DVec3;
use std::borrow::Cow;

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
const _: () = assert!(size_of::<Approach>() == 76 && size_of::<Passage>() == 368 && size_of::<Record>() == 200);

/// Crossings and parcels are saved in sections of this many particles, so that saving needs little memory.
pub(super) const PARTICLES_PER_SECTION: usize = 2048;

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
    let mut sections = vec![bytes(crossings.clone().map(|crossing| crossing.approach))];
    sections.extend(encode_sparse(crossings.clone().map(|crossing| crossing.passage.as_deref())));
    sections.extend(encode_sparse(crossings.map(|crossing| crossing.record.as_deref())));
    sections
}

pub(super) fn decode_crossings(saved: &mut impl Sections) -> Option<Vec<Crossing>> {
    let approaches = saved.next_section()?;
    let passages = decode_sparse(saved)?;
    let records = decode_sparse(saved)?;
    let parts = approaches.into_iter().zip(passages).zip(records);
    Some(parts.map(|((approach, passage), record)| Crossing { approach, passage, record }).collect())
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
    let mut parcels = vec![None; present.len()];
    for place in (0..present.len()).filter(|&place| present[place] != 0) {
        let grids = &physics.cosmic_rays.as_ref()?.grids;
        let parcel = Parcel::decode(grids, &mut values, &mut moments, |total, loss| electron_step(place, total, loss));
        parcels[place] = Some(Box::new(parcel?));
    }
    Some(parcels)
}

impl Simulation {
    /// Whether a simulation restored from this moment would go on bit for bit: true when the particles are
    /// about to be sorted, which is every few updates.
    pub(crate) fn can_save(&self) -> bool {
        self.trees.is_none()
    }

    pub(crate) fn sections(&self) -> impl Iterator<Item = Cow<'_, [u8]>> {
        let Self { scales, timeline, potential_energy, work, .. } = *self;
        let globals = Globals { scales, timeline, period: self.period.unwrap_or_default(), potential_energy, work };
        let records = [cast_slice(&self.gas.motion), cast_slice(&self.gas.fluid), cast_slice(&self.dark)];
        let groups =
            self.gas.crossings.chunks(PARTICLES_PER_SECTION).zip(self.gas.parcels.chunks(PARTICLES_PER_SECTION));
        let shocks = groups.flat_map(|(crossings, parcels)| {
            encode_crossings(crossings.iter()).into_iter().chain(encode_parcels(parcels.iter().map(Option::as_deref)))
        });
        [Cow::Owned(bytemuck::bytes_of(&globals).to_vec())]
            .into_iter()
            .chain(records.map(Cow::Borrowed))
            .chain(shocks.map(Cow::Owned))
    }

    /// `None` if the sections do not fit together.
    pub(crate) fn restore(physics: Physics, saved: &mut Reader) -> Option<Self> {
        let Globals { scales, timeline, period, potential_energy, work } = *saved.next_section()?.first()?;
        let (gas, dark) = match saved.version {
            1 => migration::read_format_1(saved, &physics, &scales, &timeline)?,
            _ => read_particles(saved, &physics)?,
        };
        let is_whole = [gas.fluid.len(), gas.crossings.len(), gas.parcels.len()] == [gas.motion.len(); 3];
        let period = (period != DVec3::ZERO).then_some(period);
        is_whole.then(|| Self {
            potential_energy,
            work,
            ..Self::assemble(physics, scales, period, timeline, gas, dark)
        })
    }
}

/// The gas and the dark matter.
fn read_particles(saved: &mut Reader, physics: &Physics) -> Option<(GasArrays, Vec<Motion>)> {
    let mut gas = GasArrays { motion: saved.next_section()?, fluid: saved.next_section()?, ..GasArrays::default() };
    let dark = saved.next_section()?;
    while gas.parcels.len() < gas.motion.len() {
        gas.crossings.extend(decode_crossings(saved)?);
        gas.parcels.extend(decode_parcels(saved, physics, |_, _, _| ())?);
    }
    Some((gas, dark))
}
