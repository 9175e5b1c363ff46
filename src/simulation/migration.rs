//! Reading a checkpoint of format 1, which has no unresolved field and no records of crossings.

use super::checkpoint::{PARTICLES_PER_GROUP, decode_parcels};
use super::injection::Injector;
use super::motion::Motion;
use super::scales::Scales;
use super::timeline::Timeline;
use super::{GasParticles, Physics};
use crate::base::ranks::Ranks;
use crate::physics::shocks::{Crossing, InShockState, ParticleState, SideState, UpstreamState};
use crate::physics::sph::Fluid;
use crate::snapshot::checkpoint::Reader;
use bytemuck::{Pod, Zeroable};
use glam::Vec3;
use std::collections::BTreeMap;

/// For each group of particles.
const SECTIONS_OF_PARCELS: usize = 3;

/// Format 2's record begins with this one, whose last four bytes are 0.
type Format1Fluid = [u8; 80];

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

/// The energy of the fresh electrons after one step of a crossing, and ∫ β dt until then.
struct ElectronStep {
    energy: f64,
    loss: f64,
}

/// This rank's share of the gas and the dark matter, from the sections after the globals.
pub(super) fn read_format_1(
    saved: &mut Reader,
    physics: &Physics,
    (scales, timeline): (&Scales, &Timeline),
    ranks: Ranks,
) -> Option<(GasParticles, Vec<Motion>)> {
    let is_own = |group: usize| ranks.owns(group);
    let (motion, count) = saved.groups_of::<Motion>(PARTICLES_PER_GROUP, is_own)?;
    let (fluids, _) = saved.groups_of::<Format1Fluid>(PARTICLES_PER_GROUP, is_own)?;
    let (crossings, _) = saved.groups_of::<Format1Crossing>(PARTICLES_PER_GROUP, is_own)?;
    let (dark, _) = saved.groups_of(PARTICLES_PER_GROUP, is_own)?;
    let mut parcels = Vec::new();
    let mut steps = BTreeMap::<usize, Vec<ElectronStep>>::new();
    for group in 0..count.div_ceil(PARTICLES_PER_GROUP) {
        if !is_own(group) {
            (0..SECTIONS_OF_PARCELS).try_for_each(|_| saved.skip())?;
            continue;
        }
        let first = parcels.len();
        parcels.extend(decode_parcels(saved, physics, |place, total, loss| {
            steps.entry(first + place).or_default().push(ElectronStep { energy: total.energy, loss });
        })?);
    }
    let fluid: Vec<Fluid> = fluids.iter().zip(&motion).map(|(old, motion)| widened(old, motion)).collect();
    let injector = Injector { physics, scales, a: 1.0 };
    let migrate = |(index, ((old, fluid), motion)): (usize, ((&Format1Crossing, &Fluid), &Motion))| {
        let now = ParticleState {
            time: timeline.now() / scales.time() - timeline.elapsed(motion),
            velocity: motion.velocity.as_vec3(),
            density: fluid.density,
            support: fluid.support,
            convergence: -fluid.velocity_divergence,
            ..ParticleState::default()
        };
        let steps = steps.get(&index).map_or(&[][..], Vec::as_slice);
        old.migrated(&now, steps, injector.loss_rate(fluid.field().length()))
    };
    let crossings = crossings.iter().zip(&fluid).zip(&motion).enumerate().map(migrate).collect();
    Some((GasParticles { motion, fluid, crossings, parcels }, dark))
}

fn widened(old: &Format1Fluid, motion: &Motion) -> Fluid {
    let mut fluid = Fluid { kernel_mass: motion.mass as f32, ..Fluid::default() };
    bytemuck::bytes_of_mut(&mut fluid)[..old.len()].copy_from_slice(old);
    fluid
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
        // The electrons' losses tell their ages. Without them, the compression so far is taken at its fastest.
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
