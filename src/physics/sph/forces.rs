//! The force loop.

use super::Scheme;
use super::pair::{FieldTerms, GasTerms, Pair, PairSide};
use super::rows::{
    CLEANING, DENSITY, FIELD, INVERSE_SUPPORT, PRESSURE, PositionRows, STEP, StateRows, VELOCITY, WAVE_SPEED,
};
use super::strain::Strain;
use crate::base::math::lanes::{Isa, Lanes, Vectorised, Vectors, WIDEST};
use crate::base::math::shuffle::{AlignedRow, Gathered, PackedList};
use crate::physics::tree::{Batch, REACH, Search, point_of};
use glam::{IVec3, Vec3};
use std::cell::RefCell;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ForceSums {
    pub acceleration: Vec3,
    /// du/dt from dissipation and conduction.
    pub heating: f32,
    /// The viscosity's part of that, if the scheme has turbulence.
    pub viscous_heating: f32,
    /// Of the viscous pressure on the Hubble flow, per mass and time. The motion loses that much more than the heat gains.
    pub expansion_work: f32,
    /// What artificial resistivity takes from the field, per mass and time. It is no part of the heating.
    pub resistive_heating: f32,
    pub pressure_gradient: Vec3,
    pub signal_speed: f32,
    /// The longest time step among the neighbours.
    pub longest_step: f32,
    /// d(B/ρ)/dt.
    pub induction: Vec3,
    pub field_divergence: f32,
    /// At which resistivity takes the field to the neighbours'.
    pub diffusion_rate: f32,
}

thread_local! {
    static BUFFERS: RefCell<ForceBuffers> = RefCell::default();
}

#[derive(Default)]
struct ForceBuffers {
    search: Search<true>,
    /// The neighbours' places, states, fields and strains.
    gathered: [Gathered; 4],
    indices: Vec<usize>,
    members: Vec<(IVec3, f32)>,
}

/// The neighbours of the particle whose sums are being handed over.
#[derive(Clone, Copy)]
pub(crate) struct Pairs<'a> {
    pub indices: &'a [u32],
    places: &'a Gathered,
}

impl<'a> Pairs<'a> {
    /// None of them.
    pub(crate) fn none(self) -> Self {
        Self { indices: &[], ..self }
    }

    /// Each neighbour's index, and its offset from the particle.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (usize, Vec3)> {
        self.indices.iter().enumerate().map(move |(place, &index)| (index as usize, self.offset(place)))
    }

    /// Some neighbours' indices at a time, and their squared distances from the particle.
    #[inline]
    pub(crate) fn squared_distances(&self) -> impl Iterator<Item = (&[u32], [f32; WIDEST])> {
        self.indices.chunks(WIDEST).zip(self.places.squared_lengths())
    }

    /// The index and the offset of each neighbour within `radius` that `is_wanted`. They are chosen with no branch.
    #[inline]
    pub(crate) fn within(
        self,
        radius: f32,
        is_wanted: impl Fn(usize) -> bool,
        buffer: &'a mut PackedList,
    ) -> impl Iterator<Item = (usize, Vec3)> + Clone {
        let chosen = buffer.refill(self.indices.len());
        let mut count = 0;
        for (block, (indices, squares)) in self.squared_distances().enumerate() {
            for (lane, (&index, square)) in indices.iter().zip(squares).enumerate() {
                chosen[count] = (block * WIDEST + lane) as u32;
                count += usize::from(is_wanted(index as usize) & (square < radius * radius));
            }
        }
        chosen[..count].iter().map(move |&place| (self.indices[place as usize] as usize, self.offset(place as usize)))
    }

    #[inline]
    fn offset(&self, place: usize) -> Vec3 {
        Vec3::new(self.places.field(place, 0), self.places.field(place, 1), self.places.field(place, 2))
    }
}

impl StateRows {
    /// `None` if it is zero. No pair with this particle then has a smooth part.
    #[inline(always)]
    fn strain_of(&self, index: usize) -> Option<&AlignedRow> {
        self.strains.get(index).filter(|row| row.0 != [0.0; 8])
    }

    /// Hands `finish` the sums of each particle in `batch` that `is_active`. It must start no parallel work.
    pub(crate) fn sum_forces(
        &self,
        (places, scheme): (&PositionRows, &Scheme),
        batch: Batch,
        is_active: &dyn Fn(usize) -> bool,
        finish: &mut dyn FnMut(usize, ForceSums, Pairs),
    ) {
        BUFFERS.with_borrow_mut(|buffers| {
            scheme.isa.dispatch(ForceLoop { places, rows: self, scheme, batch, buffers, is_active, finish });
        });
    }
}

struct ForceLoop<'a> {
    places: &'a PositionRows,
    rows: &'a StateRows,
    scheme: &'a Scheme,
    batch: Batch<'a>,
    buffers: &'a mut ForceBuffers,
    is_active: &'a dyn Fn(usize) -> bool,
    finish: &'a mut dyn FnMut(usize, ForceSums, Pairs),
}

impl Vectorised for ForceLoop<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Isa>(self, isa: S) {
        let Self { places, rows, scheme, batch, buffers, is_active, finish } = self;
        let ForceBuffers { search, gathered, indices, members } = buffers;
        for group in batch.groups() {
            indices.clear();
            indices.extend(group.filter(|&index| is_active(index)));
            if indices.is_empty() {
                continue;
            }
            members.clear();
            members.extend(indices.iter().map(|&index| (point_of(&places.rows[index]), places.rows[index][REACH])));
            search.prepare(isa, places.searchable(), &places.rows, members);
            for (&index, &member) in indices.iter().zip(members.iter()) {
                search.pick(isa, &places.frame, member);
                let neighbours = search.found.padded(places.len() as u32, Lanes::<S>::WIDTH);
                gathered[0].fill::<S, 8>(
                    isa,
                    bytemuck::cast_slice(&places.rows),
                    neighbours,
                    Some((member.0.to_array(), places.frame.scale.to_array())),
                );
                gathered[1].fill::<S, 8>(isa, bytemuck::cast_slice(&rows.states), neighbours, None);
                if rows.strain_of(index).is_some() {
                    gathered[3].fill::<S, 8>(isa, bytemuck::cast_slice(&rows.strains), neighbours, None);
                }
                let sums = if scheme.magnetic {
                    gathered[2].fill(isa, &rows.fields, neighbours, None);
                    sum_pairs::<S, true>(isa, scheme, (places, rows), index, gathered, neighbours.len())
                } else {
                    sum_pairs::<S, false>(isa, scheme, (places, rows), index, gathered, neighbours.len())
                };
                finish(index, sums, Pairs { indices: search.found.as_slice(), places: &gathered[0] });
            }
        }
    }
}

#[inline(always)]
fn sum_pairs<S: Isa, const MAGNETIC: bool>(
    isa: S,
    scheme: &Scheme,
    (places, rows): (&PositionRows, &StateRows),
    index: usize,
    gathered: &[Gathered; 4],
    count: usize,
) -> ForceSums {
    let state = &rows.states[index];
    let field_row = if MAGNETIC { rows.fields[index] } else { [0.0; 4] };
    let own = PairSide::own(isa, state);
    let field = Vec3::from_slice(&field_row[FIELD..]);
    let own_velocity = Vectors::splat(isa, Vec3::from_slice(&places.rows[index][VELOCITY..]).to_array());
    let own_field = (Vectors::splat(isa, field.to_array()), Lanes::splat(isa, field_row[CLEANING]));
    let own_strain = rows.strain_of(index).copied().unwrap_or_default();
    let (own_strain, is_compressed) = (Strain::own(isa, &own_strain), rows.strain_of(index).is_some());
    let mut gas = GasTerms::zero(isa);
    let mut magnetic = FieldTerms::zero(isa);
    let mut longest_step = Lanes::splat(isa, 0.0);
    for start in (0..count).step_by(Lanes::<S>::WIDTH) {
        let states = gathered[1].at(isa, start);
        let other = PairSide::others(states);
        let pair = Pair::new(scheme, gathered[0].at(isa, start), own_velocity, &own, &other);
        let jump = match is_compressed {
            true => pair.velocity_jump(own_strain, Strain::others(gathered[3].at(isa, start))),
            false => pair.radial_speed,
        };
        gas.add(scheme, &pair, jump, &own, &other);
        longest_step = longest_step.max(states.scalar(STEP));
        if MAGNETIC {
            let fields = gathered[2].at(isa, start);
            magnetic.add(scheme, &pair, own_field, (fields.vector(FIELD), fields.scalar(CLEANING)));
        }
    }
    let mut sums = ForceSums {
        acceleration: gas.acceleration.sum(),
        heating: gas.heating.sum(),
        pressure_gradient: gas.pressure_gradient.sum() * state[DENSITY],
        signal_speed: gas.signal_speed.largest().max(2.0 * state[WAVE_SPEED]),
        longest_step: longest_step.largest(),
        ..ForceSums::default()
    };
    if scheme.hubble_rate > 0.0 {
        sums.expansion_work = gas.expansion_work.sum();
    }
    if scheme.has_turbulence {
        sums.viscous_heating = gas.viscous_heating.sum();
    }
    if MAGNETIC {
        // Where the field is strong, the force along it from ∇·B ≠ 0 would clump particles (Børve et al. 2001).
        let plasma_beta = 2.0 * state[PRESSURE] / field.length_squared().max(f32::MIN_POSITIVE);
        let correction = ((10.0 - plasma_beta) / 8.0).clamp(0.0, 1.0);
        sums.acceleration += magnetic.acceleration.sum() - field * (correction * magnetic.monopoles.sum());
        sums.heating += magnetic.ohmic_heating.sum();
        sums.resistive_heating = magnetic.resistive_heating.sum();
        sums.induction = magnetic.induction.sum();
        sums.field_divergence = magnetic.divergence.sum() * state[DENSITY];
        sums.diffusion_rate = magnetic.diffusion_rate.sum() * state[DENSITY];
        sums.signal_speed = sums.signal_speed.max(2.0 * magnetic.diffusion_speed.largest())
            + 12.0 * scheme.resistivity * state[INVERSE_SUPPORT];
    }
    sums
}
