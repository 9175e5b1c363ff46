//! What a snapshot holds so that a run started from it goes on with its crossings.
//!
//! The layouts of these records are part of the snapshot format, as they are of the checkpoint's.

use super::checkpoint::{
    PARTICLES_PER_GROUP, SECTIONS_OF_SHOCKS, Sections, decode_crossings, decode_parcels, encode_crossings,
    encode_parcels,
};
use super::scales::Scales;
use super::{Physics, Simulation};
use crate::base::error::{Error, Result};
use crate::base::log::Log;
use crate::physics::cosmic_rays::{Parcel, Shock};
use crate::physics::particles::Restart;
use crate::physics::shocks::Crossing;
use bytemuck::{Pod, Zeroable};
use glam::Vec3;

/// The solver's memory of one particle, and enough of its state to tell whether the file has been edited.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Row {
    id: u64,
    viscosity: f32,
    internal_energy: f32,
    velocity: Vec3,
    field: Vec3,
    unresolved_field: f32,
    mass: f32,
}

impl Row {
    fn has_the_state_of(&self, other: &Self) -> bool {
        let is_near = |a: Vec3, b: Vec3| a.distance(b) <= 1e-4 * a.length();
        let is_close = |a: f32, b: f32| (a - b).abs() <= 1e-4 * a + 1e-15;
        is_close(self.internal_energy, other.internal_energy)
            && is_close(self.unresolved_field, other.unresolved_field)
            && is_close(self.mass, other.mass)
            && is_near(self.velocity, other.velocity)
            && is_near(self.field, other.field)
    }
}

/// Two runs that accelerate alike have the same one; it is all 0 without cosmic rays.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ModelSignature {
    /// The energy, slope and lowest momentum of both species behind two sample shocks.
    injections: [[[f64; 3]; 2]; 2],
    /// The same shocks' slopes, if they re-accelerate fossils.
    fossil_slopes: [f64; 2],
    /// 1 or 0.
    has_collisions: f64,
}

fn model_signature(physics: &Physics) -> ModelSignature {
    let Some(rays) = &physics.cosmic_rays else { return Zeroable::zeroed() };
    let shocks = [2.5, 6.0].map(|mach| {
        let plain = Shock::in_gas(mach, 1e7);
        Shock { compression: 3.0, obliquity: 0.7, alfven_speed: 1e6, seed_ratio: 0.02, ..plain }
    });
    let injected =
        |shock: Shock| rays.acceleration.injections(&shock).map(|each| [each.energy, each.slope, each.momentum]);
    ModelSignature {
        injections: shocks.map(injected),
        fossil_slopes: shocks
            .map(|shock| rays.acceleration.injected_slope(&shock) * f64::from(rays.reaccelerates_fossils)),
        has_collisions: rays.has_collisions().into(),
    }
}

struct Saved {
    row: Row,
    crossing: Crossing,
    /// Only with fresh cosmic rays, which the snapshot's spectra do not tell from the older ones.
    parcel: Option<Box<Parcel>>,
}

/// The sections that come before those of the particles.
const UNITS_SECTION: usize = 0;
const MODEL_SECTION: usize = 1;

struct Cursor<'a> {
    restart: &'a Restart,
    next: usize,
}

impl Sections for Cursor<'_> {
    fn next_section<T: Pod>(&mut self) -> Option<Vec<T>> {
        self.next += 1;
        let bytes = (self.restart.section)(self.next - 1).filter(|bytes| bytes.len() % size_of::<T>() == 0)?;
        Some(bytemuck::pod_collect_to_vec(&bytes))
    }
}

impl Simulation {
    fn restart_row(&self, index: usize) -> Row {
        let motion = &self.gas.motion[index];
        let fluid = &self.gas.fluid[index];
        Row {
            id: motion.id,
            viscosity: fluid.viscosity,
            internal_energy: fluid.internal_energy as f32,
            velocity: motion.velocity.as_vec3(),
            field: fluid.field(),
            unresolved_field: fluid.unresolved_field(),
            mass: motion.mass as f32,
        }
    }

    /// For the gas particles in this `order`, which is that of their IDs. The first rank gets those of all.
    pub(super) fn restart_sections<'a>(&'a self, order: &'a [usize]) -> impl Iterator<Item = Vec<u8>> + 'a {
        let groups = order.chunks(4 * PARTICLES_PER_GROUP).map(|indices| {
            let rows: Vec<Row> = indices.iter().map(|&index| self.restart_row(index)).collect();
            let parcel = |&index: &usize| self.gas.parcels[index].as_deref().filter(|parcel| parcel.has_fresh());
            let mut sections = vec![bytemuck::cast_slice(&rows).to_vec()];
            sections.extend(encode_crossings(indices.iter().map(|&index| &self.gas.crossings[index])));
            sections.extend(encode_parcels(indices.iter().map(parcel)));
            sections
        });
        let signature = model_signature(&self.physics);
        [bytemuck::bytes_of(&self.scales).to_vec(), bytemuck::bytes_of(&signature).to_vec()]
            .into_iter()
            .filter(|_| self.ranks.is_first())
            .chain(self.ranks.funnel(groups))
    }
}

pub(super) struct RestartState {
    time: f64,
    has_the_same_model: bool,
    /// In the order of IDs.
    particles: Vec<Saved>,
}

fn damaged() -> Error {
    Error::Input("the snapshot's group Restart is damaged; copy the file again, or delete that group from it".into())
}

impl RestartState {
    /// The new run must take these.
    pub(super) fn units(restart: &Restart) -> Result<Scales> {
        let are_units = |scales: &Scales| {
            [scales.length, scales.mass, scales.speed].iter().all(|unit| unit.is_normal() && *unit > 0.0)
        };
        let section = Cursor { restart, next: UNITS_SECTION }.next_section();
        section.and_then(|section| section.first().copied()).filter(are_units).ok_or_else(damaged)
    }

    /// Of this rank's gas.
    pub(super) fn read(restart: &Restart, simulation: &Simulation) -> Result<Self> {
        let mut ids: Vec<u64> = simulation.gas.motion.iter().map(|motion| motion.id).collect();
        ids.sort_unstable();
        Self::decode(restart, &ids, &simulation.physics).ok_or_else(damaged)
    }

    fn decode(restart: &Restart, ids: &[u64], physics: &Physics) -> Option<Self> {
        let is_own = |row: &Row| ids.binary_search(&row.id).is_ok();
        let mut sections = Cursor { restart, next: MODEL_SECTION };
        let earlier = sections.next_section::<f64>()?;
        let present = model_signature(physics);
        let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-6 * a.abs();
        let has_the_same_model = earlier.iter().zip(bytemuck::cast_slice(&[present])).all(is_near);
        let mut particles = Vec::new();
        for first in (sections.next..restart.sections).step_by(1 + SECTIONS_OF_SHOCKS) {
            sections.next = first;
            let rows: Vec<Row> = sections.next_section()?;
            if !rows.iter().any(is_own) {
                continue;
            }
            let crossings = decode_crossings(&mut sections)?;
            let parcels = if physics.cosmic_rays.is_some() {
                decode_parcels(&mut sections, physics, |_, _, _| ())?
            } else {
                vec![None; rows.len()]
            };
            let is_finite = |parcel: &Parcel| {
                (parcel.total_energy() + parcel.losses().radiated + parcel.losses().lower_edge).is_finite()
            };
            parcels.iter().filter_map(Option::as_deref).all(is_finite).then_some(())?;
            let parts = rows.into_iter().zip(crossings).zip(parcels).filter(|((row, _), _)| is_own(row));
            particles.extend(parts.map(|((row, crossing), parcel)| Saved { row, crossing, parcel }));
        }
        particles.sort_unstable_by_key(|saved| saved.row.id);
        Some(Self { time: restart.time, has_the_same_model, particles })
    }

    /// Gives each particle that is as the snapshot's run left it what that run knew of it.
    pub(super) fn apply(mut self, simulation: &mut Simulation, log: &Log) {
        let delay = (simulation.time() - self.time) / simulation.scales.time();
        let mut changed = Vec::new();
        for index in 0..simulation.gas.motion.len() {
            let row = simulation.restart_row(index);
            let Ok(place) = self.particles.binary_search_by_key(&row.id, |saved| saved.row.id) else { continue };
            let saved = &mut self.particles[place];
            // Going on would revise the cosmic rays that the snapshot's run has made.
            if !saved.row.has_the_state_of(&row) || (saved.parcel.is_some() && !self.has_the_same_model) {
                changed.extend(saved.crossing.shock().map(|_| row.id));
                continue;
            }
            let gas = &mut simulation.gas;
            gas.fluid[index].viscosity = saved.row.viscosity.min(simulation.scheme.viscosity[1]);
            gas.crossings[index] = std::mem::take(&mut saved.crossing);
            gas.crossings[index].postpone(delay);
            if saved.parcel.is_some() {
                gas.parcels[index] = saved.parcel.take();
            }
        }
        let count = simulation.ranks.total(changed.len());
        let first = simulation.ranks.reduce(changed.into_iter().min().unwrap_or(u64::MAX), u64::min);
        if count > 0 {
            let cause = match self.has_the_same_model {
                true => "their mass, velocity, internal energy or field has been edited",
                false => "[cosmic_rays] has another model of acceleration or of losses than the snapshot's run",
            };
            log.warn(format!(
                "{count} particles in shocks, such as {first}, start their crossings anew, because {cause}. Fluxes will be \
                 too low until each shock has moved on by a few kernels"
            ));
        }
    }
}
