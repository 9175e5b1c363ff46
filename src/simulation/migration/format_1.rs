//! Reading a checkpoint of format 1, which has no unresolved field and no records of crossings.

use super::layouts::{FORMAT_1_FLUID, MOTION, append};
use super::parcels::{ElectronStep, read_parcels};
use crate::base::named_arrays::NamedArrays;
use crate::base::ranks::Ranks;
use crate::physics::shocks::{Crossing, InShockState, ParticleState, SideState, UpstreamState};
use crate::physics::sph::Fluid;
use crate::simulation::checkpoint::load_parcels;
use crate::simulation::injection::Injector;
use crate::simulation::motion::Motion;
use crate::simulation::scales::Scales;
use crate::simulation::timeline::Timeline;
use crate::simulation::{GasParticles, Physics};
use crate::snapshot::checkpoint::CheckpointReader;
use bytemuck::{Pod, Zeroable};
use glam::Vec3;

/// The motions, fluids and crossings each have one section. The parcels have three for each block of this many.
const PARTICLES_PER_BLOCK: usize = 2048;

/// It never changes.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Format1Crossing {
    entry_density: f32,
    entry_energy: f32,
    entry_velocity: Vec3,
    entry_field: Vec3,
    /// The cosmic rays' pressure over the thermal one, on entry.
    seed_ratio: f32,
    peak_convergence: f32,
    shock_like_compression: f32,
    gradient_sum: Vec3,
    /// 0 outside a shock.
    mach: f32,
    compression: f32,
    /// The heat above the adiabat, per mass.
    dissipated: f32,
    dissipation_rate: f32,
    /// That of the neighbours who are further through.
    expected_mach: f32,
    memory: f32,
}

/// This rank's share of the gas and the dark matter.
pub(in crate::simulation) fn read_format_1(
    file: &mut CheckpointReader,
    physics: &Physics,
    (scales, timeline): (&Scales, &Timeline),
    ranks: Ranks,
) -> Option<(GasParticles, Vec<Motion>)> {
    let is_own = |block: usize| ranks.owns(block);
    let (motion, count) = read_motions(file, ranks)?;
    let (fluids, _) = file.groups_of::<[u8; 80]>(PARTICLES_PER_BLOCK, is_own)?;
    let (crossings, _) = file.groups_of::<Format1Crossing>(PARTICLES_PER_BLOCK, is_own)?;
    let (dark, _) = read_motions(file, ranks)?;
    let injector = Injector { physics, scales, a: 1.0 };
    let mut gas = GasParticles { motion, ..GasParticles::default() };
    for block in 0..count.div_ceil(PARTICLES_PER_BLOCK) {
        if !is_own(block) {
            file.skip(3)?;
            continue;
        }
        let rows = gas.fluid.len()..gas.motion.len().min(gas.fluid.len() + PARTICLES_PER_BLOCK);
        let motions = &gas.motion[rows.clone()];
        let mut arrays = NamedArrays::default();
        append(&mut arrays, "fluid", FORMAT_1_FLUID, fluids.get(rows.clone())?.as_flattened())?;
        arrays.put("fluid.kernel_mass", &Vec::from_iter(motions.iter().map(|motion| motion.mass as f32)));
        let fluids: Vec<Fluid> = arrays.get("fluid", rows.len())?;
        let steps = read_parcels(&mut arrays, &mut || file.section(), physics)?;
        gas.parcels.append(&mut load_parcels(&arrays, rows.len(), physics)?);
        for (((old, fluid), motion), steps) in crossings.get(rows)?.iter().zip(&fluids).zip(motions).zip(steps) {
            let now = ParticleState {
                time: timeline.now() / scales.time() - timeline.elapsed(motion),
                velocity: motion.velocity.as_vec3(),
                density: fluid.density,
                support: fluid.support,
                convergence: -fluid.velocity_divergence,
                ..ParticleState::default()
            };
            gas.crossings.push(old.migrated(&now, &steps, injector.loss_rate(fluid.field().length())));
        }
        gas.fluid.extend(fluids);
    }
    Some((gas, dark))
}

/// This rank's share of the next section, and how many it has in all.
fn read_motions(file: &mut CheckpointReader, ranks: Ranks) -> Option<(Vec<Motion>, usize)> {
    let (records, count) = file.groups_of::<[u8; 96]>(PARTICLES_PER_BLOCK, |block| ranks.owns(block))?;
    let mut motions = Vec::with_capacity(records.len());
    for block in records.chunks(PARTICLES_PER_BLOCK) {
        let mut arrays = NamedArrays::default();
        append(&mut arrays, "motion", MOTION, block.as_flattened())?;
        motions.append(&mut arrays.get("motion", block.len())?);
    }
    Some((motions, count))
}

impl Format1Crossing {
    fn migrated(&self, now: &ParticleState, steps: &[ElectronStep], loss_rate: Option<f64>) -> Crossing {
        let upstream = UpstreamState {
            gas: SideState {
                density: self.entry_density,
                internal_energy: self.entry_energy,
                velocity: self.entry_velocity,
                field: self.entry_field,
                cosmic_ray_energy: 2.0 * self.seed_ratio * self.entry_energy,
                unresolved_energy: 0.0,
            },
            entry_density: self.entry_density,
            peak_convergence: self.peak_convergence,
            least_convergence: now.convergence,
            shock_like_compression: self.shock_like_compression,
            gradient_sum: self.gradient_sum,
            ..UpstreamState::default()
        };
        if self.mach == 0.0 {
            return Crossing { upstream, ..Crossing::default() };
        }
        let adiabatic = self.entry_energy * (now.density / self.entry_density).cbrt().powi(2);
        let gain = f64::from(self.dissipated / adiabatic);
        // The electrons' losses give their ages. Without them, the compression so far is taken at its fastest.
        let gains: Vec<(f64, f64)> = match (steps.last().filter(|last| last.loss > 0.0 && last.energy > 0.0), loss_rate)
        {
            (Some(last), Some(rate)) => {
                let later = steps.iter().map(|step| ((last.loss - step.loss) / rate, gain * step.energy / last.energy));
                [(last.loss / rate, 0.0)].into_iter().chain(later).collect()
            }
            _ => vec![((self.compression.ln() / self.peak_convergence).into(), 0.0), (0.0, gain)],
        };
        let in_shock =
            InShockState::from_entropy_history(&upstream, self.expected_mach.max(self.mach).into(), &gains, now);
        Crossing { upstream, in_shock: Some(Box::new(in_shock)), record: None }
    }
}
