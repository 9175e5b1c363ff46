//! The exact state of a simulation as plain arrays.
//!
//! The layouts of the records saved here are part of the checkpoint format: a change to one needs a new format
//! version and a migration.

use super::*;
use bytemuck::{Pod, Zeroable, cast_slice};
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

const _: () = assert!(
    size_of::<Globals>() == 168 && size_of::<Motion>() == 96 && size_of::<Fluid>() == 80 && size_of::<Crossing>() == 80
);

/// Parcels are saved in sections of this many particles, so that saving needs little memory.
const PARCELS_PER_SECTION: usize = 2048;

/// Somewhere to read a saved simulation's sections from, in the order in which they were saved.
pub(crate) trait SavedState {
    fn next_section<T: Pod>(&mut self) -> Option<Vec<T>>;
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
        let records = [
            cast_slice(&self.gas.motion),
            cast_slice(&self.gas.fluid),
            cast_slice(&self.gas.crossings),
            cast_slice(&self.dark),
        ];
        let parcels = self.gas.parcels.chunks(PARCELS_PER_SECTION).flat_map(|parcels| {
            let (mut values, mut moments) = (Vec::new(), Vec::new());
            parcels.iter().flatten().for_each(|parcel| parcel.encode(&mut values, &mut moments));
            [
                parcels.iter().map(|parcel| u8::from(parcel.is_some())).collect(),
                cast_slice(&values).to_vec(),
                cast_slice(&moments).to_vec(),
            ]
        });
        [Cow::Owned(bytemuck::bytes_of(&globals).to_vec())]
            .into_iter()
            .chain(records.map(Cow::Borrowed))
            .chain(parcels.map(Cow::Owned))
    }

    /// `None` if the sections do not fit together.
    pub(crate) fn restore(physics: Physics, saved: &mut impl SavedState) -> Option<Self> {
        let Globals { scales, timeline, period, potential_energy, work } = *saved.next_section()?.first()?;
        let mut gas = GasArrays {
            motion: saved.next_section()?,
            fluid: saved.next_section()?,
            crossings: saved.next_section()?,
            parcels: Vec::new(),
        };
        let dark = saved.next_section()?;
        while gas.parcels.len() < gas.motion.len() {
            let (present, values, moments) =
                (saved.next_section::<u8>()?, saved.next_section()?, saved.next_section()?);
            let (mut values, mut moments) = (&values[..], &moments[..]);
            for is_present in present {
                let mut decode = || Parcel::decode(&physics.cosmic_rays.as_ref()?.grids, &mut values, &mut moments);
                gas.parcels.push(if is_present == 0 { None } else { Some(Box::new(decode()?)) });
            }
        }
        let is_whole = [gas.fluid.len(), gas.crossings.len(), gas.parcels.len()] == [gas.motion.len(); 3];
        let period = (period != DVec3::ZERO).then_some(period);
        is_whole.then(|| Self {
            potential_energy,
            work,
            ..Self::assemble(physics, scales, period, timeline, gas, dark)
        })
    }
}
