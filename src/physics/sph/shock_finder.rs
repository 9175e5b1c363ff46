//! Finding shocks in a single snapshot, where no particle's history is known.
//!
//! From each particle that passes the shock filter, a line of probes runs along the normal to where the flow
//! stops converging. The temperatures at its ends give the Mach number (as in Schaal & Springel 2015).

use super::rows::PositionRows;
use super::snapshot_flow::{KERNEL, LocalFlow, SnapshotFlow, Surroundings};
use crate::base::math::lanes::InstructionSet;
use crate::base::units::sound_speed;
use crate::physics::particles::{Gas, ShockFront};
use crate::physics::shocks::{WEAKEST_MACH, dissipated_share, gas_compression, mach_from_temperature_jump};
use crate::physics::tree::{Covering, REACH, Search, point_of};
use bytemuck::{Pod, Zeroable};
use glam::{DVec3, IVec3};
use rayon::prelude::{IntoParallelIterator, ParallelIterator};
use std::f64::consts::PI;

/// How far the probes can run, in support radii of their particle.
pub(crate) const PROBE_RANGE: f64 = 5.0;
const PROBES_PER_SIDE: usize = 15;
/// The shock ends where the convergence has fallen to this share of its peak.
const EDGE_CONVERGENCE: f64 = 0.03;

/// Kernel-weighted means at one point, or one particle's own values.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Probe {
    /// Of a particle.
    volume: f64,
    density: f64,
    internal_energy: f64,
    field: DVec3,
    field_squared: f64,
    unresolved_squared: f64,
    convergence: f64,
    /// The same from particles that look like a shock only.
    shock_convergence: f64,
}

/// One particle's part of a shock; all zero if it has none.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct FoundShock {
    shock: ShockFront,
    downstream: Probe,
    dissipation: f64,
}

/// Returns those of this rank's particles that are in shocks. Each has its share of the dissipation, and the downstream
/// density, temperature and field in place of its own.
pub(crate) fn find_shocks(mut gas: Vec<Gas>, surroundings: Surroundings) -> Vec<Gas> {
    let Some(SnapshotFlow { migration, mut places, flows, length }) =
        SnapshotFlow::new(&mut gas, surroundings, |_| false)
    else {
        return Vec::new();
    };
    let mut samples = vec![Probe::default(); flows.len()];
    migration.bring(&mut samples, |index| {
        let Gas { mass, density, internal_energy, magnetic_field: field, unresolved_field, .. } = gas[index];
        let field_squared = field.length_squared();
        let unresolved_squared = unresolved_field.powi(2);
        Probe {
            volume: mass / density,
            density,
            internal_energy,
            field,
            field_squared,
            unresolved_squared,
            ..Probe::default()
        }
    });
    for (sample, flow) in samples.iter_mut().zip(&flows) {
        sample.convergence = flow.convergence.into();
        sample.shock_convergence = sample.convergence * f64::from(flow.looks_like_a_shock);
    }
    places.prepare_search(|index| flows[index].looks_like_a_shock.then(|| PROBE_RANGE as f32 * flows[index].support));
    places.ghosts.share(&mut samples);

    let line = ProbeLine { places: &places, samples: &samples, length };
    let find = |search: &mut Search<true>, index: usize| line.shock_at(index, &flows[index], search).map(Box::new);
    let shocks: Vec<_> = (0..flows.len()).into_par_iter().map_init(Search::default, find).collect();
    let shocks = migration.take_back(|place| shocks[place].as_deref().copied().unwrap_or_default());
    let behind_its_front = |(gas, FoundShock { shock, downstream, dissipation }): (Gas, FoundShock)| Gas {
        density: downstream.density,
        internal_energy: downstream.internal_energy,
        magnetic_field: downstream.field.normalize_or_zero() * downstream.field_squared.sqrt(),
        unresolved_field: downstream.unresolved_squared.sqrt(),
        shock,
        dissipation,
        ..gas
    };
    gas.into_iter().zip(shocks).filter(|(_, found)| found.shock.mach > 0.0).map(behind_its_front).collect()
}

/// Returns the particles that have a Mach number, each with the direction of falling pressure as its normal.
pub(crate) fn find_normals(mut gas: Vec<Gas>, surroundings: Surroundings) -> Vec<Gas> {
    let is_shocked = |gas: &Gas| gas.shock.mach > 1.0;
    let Some(SnapshotFlow { migration, flows, .. }) = SnapshotFlow::new(&mut gas, surroundings, is_shocked) else {
        return Vec::new();
    };
    let normals = migration.take_back(|place| -flows[place].downstream);
    gas.iter_mut().zip(normals).for_each(|(gas, normal)| gas.shock.normal = normal.as_dvec3());
    gas.retain(is_shocked);
    gas
}

struct ProbeLine<'a> {
    places: &'a PositionRows,
    /// Of the ghosts too.
    samples: &'a [Probe],
    /// The search's unit of length in cm.
    length: f64,
}

impl ProbeLine<'_> {
    fn shock_at(&self, index: usize, flow: &LocalFlow, search: &mut Search<true>) -> Option<FoundShock> {
        if !flow.looks_like_a_shock {
            return None;
        }
        let frame = &self.places.frame;
        let spacing = flow.support * PROBE_RANGE as f32 / PROBES_PER_SIDE as f32;
        let mut probe = |step: isize| {
            self.probe(
                frame.shifted(point_of(&self.places.rows[index]), flow.downstream * (spacing * step as f32)),
                search,
            )
        };
        let middle = probe(0)?;
        let (mut peak, mut shock_convergence) = (middle.convergence, middle.shock_convergence);
        let [upstream, downstream] = [-1, 1].map(|side| {
            let mut last = middle;
            for next in (1..=PROBES_PER_SIDE as isize).map_while(|step| probe(side * step)) {
                // Convergence that rises again is another shock's.
                if last.convergence < 0.5 * peak && next.convergence > last.convergence {
                    break;
                }
                last = next;
                peak = peak.max(next.convergence);
                shock_convergence += next.shock_convergence;
                if next.convergence < EDGE_CONVERGENCE * peak {
                    break;
                }
            }
            last
        });
        let mach = mach_from_temperature_jump(downstream.internal_energy / upstream.internal_energy);
        if mach < WEAKEST_MACH || downstream.density <= upstream.density || shock_convergence <= 0.0 {
            return None;
        }
        // The convergence, summed along the normal, shares out the front's area among its particles.
        let area = self.samples[index].volume * f64::from(flow.convergence)
            / (shock_convergence * f64::from(spacing) * self.length);
        let speed = mach * sound_speed(upstream.internal_energy);
        let normal = -flow.downstream.as_dvec3();
        let obliquity = upstream.field.cross(normal).length().atan2(upstream.field.dot(normal).abs());
        let alfven_speed = (downstream.field_squared / (4.0 * PI * downstream.density)).sqrt();
        Some(FoundShock {
            shock: ShockFront { mach, normal, speed, compression: gas_compression(mach), obliquity, alfven_speed },
            downstream,
            dissipation: 0.5 * upstream.density * speed.powi(3) * dissipated_share(mach) * area,
        })
    }

    /// `None` where no kernel reaches.
    fn probe(&self, point: IVec3, search: &mut Search<true>) -> Option<Probe> {
        let searchable = self.places.searchable();
        InstructionSet::best().dispatch(Covering { search, searchable, rows: &self.places.rows, point });
        type Values = [f64; size_of::<Probe>() / size_of::<f64>()];
        let mut sums = Values::default();
        let mut total = 0.0;
        for &other in search.found.as_slice() {
            let sample = &self.samples[other as usize];
            let row = &self.places.rows[other as usize];
            let distance = self.places.frame.offset(point_of(row), point).length();
            let support = f64::from(row[REACH]);
            let weight = sample.volume / (support * self.length).powi(3) * KERNEL.shape(f64::from(distance) / support);
            total += weight;
            sums.iter_mut()
                .zip(bytemuck::cast::<Probe, Values>(*sample))
                .for_each(|(sum, value)| *sum += weight * value);
        }
        (total > 0.0).then(|| bytemuck::cast(sums.map(|sum| sum / total)))
    }
}
