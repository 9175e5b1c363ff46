//! What a snapshot's group `Restart` holds, so that a run started from it goes on with its crossings.
//!
//! The group `Run` has the values of the whole run, and `Gas0`, `Gas1` and so on each have a block of particles.

use super::checkpoint::load_parcels;
use super::scales::Scales;
use super::state_digest::EditableState;
use super::{Physics, Simulation, migration};
use crate::base::error::{Error, Result};
use crate::base::log::Log;
use crate::base::named_arrays::{NamedArrays, saved};
use crate::physics::cosmic_rays::{Parcel, Shock};
use crate::physics::particles::Restart;
use crate::physics::shocks::Crossing;
use crate::snapshot::{RestartBlock, SnapshotFile};
use std::iter::{once, repeat_n};

const PARTICLES_PER_BLOCK: usize = 16_384;

saved! {
    /// The solver's memory of one particle.
    #[derive(Clone, Copy)]
    struct RestartParticle {
        id: u64,
        viscosity: f32,
        /// Shows whether the file has been edited. Format 2 has the whole state in its place.
        digest: [u16; 2] = [0; 2],
        /// As the fluid has it, which differs from the snapshot's dataset during a crossing.
        turbulent_energy: f32 = 0.0,
    }
}

saved! {
    /// Two runs that accelerate alike have the same one; it is all 0 without cosmic rays.
    #[derive(Clone, Default)]
    struct ModelSignature {
        /// The energy, slope and lowest momentum of both species behind two sample shocks.
        injections: [[[f64; 3]; 2]; 2],
        /// The same shocks' slopes, if they re-accelerate fossils.
        fossil_slopes: [f64; 2],
        /// 1 or 0.
        has_collisions: f64,
    }
}

impl ModelSignature {
    fn is_like(&self, other: &Self) -> bool {
        let values = |model: &Self| [model.injections.as_flattened().as_flattened(), &model.fossil_slopes].concat();
        let is_near = |(a, b): (f64, f64)| (a - b).abs() <= 1e-6 * a.abs();
        self.has_collisions == other.has_collisions && values(self).into_iter().zip(values(other)).all(is_near)
    }
}

fn model_signature(physics: &Physics) -> ModelSignature {
    let Some(rays) = &physics.cosmic_rays else { return ModelSignature::default() };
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

saved! {
    #[derive(Clone)]
    struct RestartRun {
        scales: Scales,
        model: ModelSignature,
        /// Of particles.
        blocks: u64,
    }
}

struct SavedParticle {
    state: RestartParticle,
    crossing: Crossing,
    /// Only with fresh cosmic rays, which the snapshot's spectra do not separate from the older ones.
    parcel: Option<Box<Parcel>>,
}

impl Simulation {
    fn editable_state(&self, index: usize) -> EditableState {
        let motion = &self.gas.motion[index];
        let fluid = &self.gas.fluid[index];
        EditableState {
            internal_energy: fluid.internal_energy as f32,
            velocity: motion.velocity.as_vec3(),
            field: fluid.field(),
            unresolved_field: fluid.unresolved_field(),
            mass: motion.mass as f32,
        }
    }

    fn restart_particle(&self, index: usize) -> RestartParticle {
        let fluid = &self.gas.fluid[index];
        RestartParticle {
            id: self.gas.motion[index].id,
            viscosity: fluid.viscosity,
            digest: self.editable_state(index).digest(),
            turbulent_energy: fluid.turbulent_energy,
        }
    }

    /// The groups of this `file`, with their names, for the gas particles in this `order`.
    pub(super) fn restart_blocks<'a>(
        &'a self,
        order: &'a [usize],
        file: SnapshotFile<'a>,
    ) -> impl Iterator<Item = (String, RestartBlock)> + 'a {
        let mut own = order.chunks(PARTICLES_PER_BLOCK).map(|indices| self.restart_block(indices));
        let counts = self.ranks.gather(vec![own.len()]);
        let holders = Vec::from_iter(counts.iter().enumerate().flat_map(|(rank, count)| repeat_n(rank, *count)));
        let blocks = holders.len() as u64;
        let mut run = NamedArrays::default();
        run.put("run", [&RestartRun { scales: self.scales, model: model_signature(&self.physics), blocks }]);
        let blocks: Box<dyn Iterator<Item = RestartBlock>> = match file {
            SnapshotFile::Whole => {
                let all = self.ranks.funnel(own.map(|arrays| vec![arrays.into_bytes()]));
                Box::new(all.map(|bytes| RestartBlock::Here(NamedArrays::from_bytes(&bytes).unwrap_or_default())))
            }
            SnapshotFile::Piece(pieces) | SnapshotFile::Index(pieces) => {
                let is_index = matches!(file, SnapshotFile::Index(_));
                Box::new(holders.into_iter().map(move |rank| {
                    let here = (rank == self.ranks.index() && !is_index).then(|| own.next()).flatten();
                    here.map_or_else(|| RestartBlock::InPiece(pieces[rank].clone()), RestartBlock::Here)
                }))
            }
        };
        let named = blocks.enumerate().map(|(number, block)| (format!("Gas{number}"), block));
        // Only the first piece is asked for all blocks.
        let is_kept =
            |(_, block): &(String, RestartBlock)| self.ranks.is_first() || matches!(block, RestartBlock::Here(_));
        once(("Run".into(), RestartBlock::Here(run))).chain(named.filter(is_kept))
    }

    /// Most particles' upstream velocity and field are their own. A snapshot stores the difference, which compresses well.
    fn shift_upstream(&self, index: usize, crossing: &mut Crossing, sign: f32) {
        let state = self.editable_state(index);
        crossing.upstream.gas.velocity += sign * state.velocity;
        crossing.upstream.gas.field += sign * state.field;
    }

    fn restart_block(&self, indices: &[usize]) -> NamedArrays {
        let fresh_parcel = |&index: &usize| match &self.gas.parcels[index] {
            parcel @ Some(rays) if rays.has_fresh() => parcel,
            _ => &None,
        };
        let mut arrays = NamedArrays::default();
        arrays.put("gas.state", &Vec::from_iter(indices.iter().map(|&index| self.restart_particle(index))));
        let relative = |&index: &usize| {
            let mut crossing = self.gas.crossings[index].clone();
            self.shift_upstream(index, &mut crossing, -1.0);
            crossing
        };
        arrays.put("gas.crossing", &Vec::from_iter(indices.iter().map(relative)));
        arrays.put("gas.cosmic_rays", indices.iter().map(fresh_parcel));
        arrays
    }
}

/// A snapshot's group `Restart`, whose values of the whole run have been read.
pub(super) struct RestartReader {
    restart: Restart,
    run: RestartRun,
    is_format_2: bool,
}

fn damaged() -> Error {
    Error::Input("the snapshot's group Restart is damaged; copy the file again, or delete that group from it".into())
}

impl RestartReader {
    pub(super) fn new(restart: Restart) -> Result<Self> {
        let of_format_2 = migration::read_restart_run(&restart);
        let is_format_2 = of_format_2.is_some();
        let has_units = |RestartRun { scales, .. }: &RestartRun| {
            [scales.length, scales.mass, scales.speed].iter().all(|unit| unit.is_normal() && *unit > 0.0)
        };
        let run = of_format_2.or_else(|| (restart.read)("Run")).and_then(|arrays| arrays.get_one("run"));
        Ok(Self { run: run.filter(has_units).ok_or_else(damaged)?, restart, is_format_2 })
    }

    /// The new run must take these.
    pub(super) fn units(&self) -> Scales {
        self.run.scales
    }

    /// Those with these sorted `ids`, in their order.
    fn particles(&self, ids: &[u64], physics: &Physics) -> Option<Vec<SavedParticle>> {
        let is_own = |id: &u64| ids.binary_search(id).is_ok();
        let mut particles = Vec::new();
        for block in 0..self.run.blocks as usize {
            let with_ids = match self.is_format_2 {
                true => migration::read_restart_block(&self.restart, block, None)?,
                false => (self.restart.read)(&format!("Gas{block}/gas.state.id"))?,
            };
            let count = with_ids.rows("gas.state.id");
            if !with_ids.get("gas.state.id", count)?.iter().any(is_own) {
                continue;
            }
            let arrays = match self.is_format_2 {
                true => migration::read_restart_block(&self.restart, block, Some(physics))?,
                false => (self.restart.read)(&format!("Gas{block}"))?,
            };
            let mut states: Vec<RestartParticle> = arrays.get("gas.state", count)?;
            if self.is_format_2 {
                let whole: Vec<EditableState> = arrays.get("gas.state", count)?;
                states.iter_mut().zip(whole).for_each(|(state, whole)| state.digest = whole.digest());
            }
            let crossings = arrays.get("gas.crossing", count)?;
            let parcels = match physics.cosmic_rays {
                Some(_) => load_parcels(&arrays, count, physics)?,
                None => vec![None; count],
            };
            let is_finite = |parcel: &Parcel| {
                (parcel.total_energy() + parcel.losses().radiated + parcel.losses().lower_edge).is_finite()
            };
            parcels.iter().filter_map(Option::as_deref).all(is_finite).then_some(())?;
            let own = states.into_iter().zip(crossings).zip(parcels).filter(|((state, _), _)| is_own(&state.id));
            particles.extend(own.map(|((state, crossing), parcel)| SavedParticle { state, crossing, parcel }));
        }
        particles.sort_unstable_by_key(|saved| saved.state.id);
        Some(particles)
    }

    /// Restores the crossing and the viscosity of each particle that has not been edited.
    pub(super) fn apply(self, simulation: &mut Simulation, log: &Log) -> Result<()> {
        let mut ids: Vec<u64> = simulation.gas.motion.iter().map(|motion| motion.id).collect();
        ids.sort_unstable();
        let mut particles = self.particles(&ids, &simulation.physics).ok_or_else(damaged)?;
        let has_the_same_model = self.run.model.is_like(&model_signature(&simulation.physics));
        let delay = (simulation.time() - self.restart.time) / simulation.scales.time();
        let mut changed = Vec::new();
        for index in 0..simulation.gas.motion.len() {
            let id = simulation.gas.motion[index].id;
            let Ok(place) = particles.binary_search_by_key(&id, |saved| saved.state.id) else { continue };
            let saved = &mut particles[place];
            // Going on would revise the cosmic rays that the snapshot's run has made.
            let is_edited = !simulation.editable_state(index).has_digest(saved.state.digest);
            if is_edited || (saved.parcel.is_some() && !has_the_same_model) {
                changed.extend(saved.crossing.shock().map(|_| id));
                continue;
            }
            if !self.is_format_2 {
                simulation.shift_upstream(index, &mut saved.crossing, 1.0);
            }
            let gas = &mut simulation.gas;
            gas.fluid[index].viscosity = saved.state.viscosity.min(simulation.scheme.viscosity[1]);
            if simulation.physics.turbulence.is_some() && saved.crossing.shock().is_some() {
                gas.fluid[index].turbulent_energy = saved.state.turbulent_energy;
            }
            gas.crossings[index] = std::mem::take(&mut saved.crossing);
            gas.crossings[index].postpone(delay);
            if saved.parcel.is_some() {
                gas.parcels[index] = saved.parcel.take();
            }
        }
        let count = simulation.ranks.total(changed.len());
        let first = simulation.ranks.reduce(changed.into_iter().min().unwrap_or(u64::MAX), u64::min);
        if count > 0 {
            let cause = match has_the_same_model {
                true => "their mass, velocity, internal energy or field has been edited",
                false => "[cosmic_rays] has another model of acceleration or of losses than the snapshot's run",
            };
            log.warn(format!(
                "{count} particles in shocks, such as {first}, start their crossings anew, because {cause}. Fluxes will be \
                 too low until each shock has moved on by a few kernels"
            ));
        }
        Ok(())
    }
}
