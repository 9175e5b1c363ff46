//! Finding shocks in a single snapshot, where no particle's history is known.
//!
//! From each particle that passes the shock filter, a line of probes runs along the normal to where the flow
//! stops converging. The temperatures at its ends give the Mach number (as in Schaal & Springel 2015).

use super::rows::{Layout, Places, Thermodynamics};
use super::{DensityBuffers, Fluid, ForceBuffers, Scheme, VelocityJumps};
use crate::base::math::kernel::Kernel;
use crate::base::math::shuffle::Portable;
use crate::base::units::sound_speed;
use crate::physics::particles::{Gas, ShockFront};
use crate::physics::shocks::{WEAKEST_MACH, dissipated_share, gas_compression, mach_from_temperature_jump};
use crate::physics::tree::{Frame, REACH, Search, bounding_box, permute, point_of};
use glam::{DVec3, IVec3, Mat3, Vec3};
use rayon::prelude::{
    IndexedParallelIterator, IntoParallelIterator, IntoParallelRefIterator, IntoParallelRefMutIterator,
    ParallelIterator,
};
use std::f64::consts::PI;

/// How far the probes can run, in support radii of their particle.
pub(crate) const PROBE_RANGE: f64 = 5.0;
const KERNEL: Kernel = Kernel::WendlandC2;
const PROBES_PER_SIDE: usize = 15;
/// The shock ends where the convergence has fallen to this share of its peak.
const EDGE_CONVERGENCE: f64 = 0.03;

/// The flow around one particle, in the units of the search.
#[derive(Clone, Copy, Default)]
struct Flow {
    support: f32,
    /// Over the sound speed, across a support radius.
    velocity_jumps: Mat3,
    /// −∇·v.
    convergence: f32,
    /// The direction of rising pressure.
    downstream: Vec3,
    looks_like_a_shock: bool,
}

/// Kernel-weighted means at one point.
#[derive(Clone, Copy, Default)]
struct Probe {
    density: f64,
    internal_energy: f64,
    field: DVec3,
    field_squared: f64,
    unresolved_squared: f64,
    convergence: f64,
    /// The same from particles that look like a shock only.
    shock_convergence: f64,
}

/// Returns the particles in shocks. Each has its share of the dissipation, and the downstream density,
/// temperature and field in place of its own.
pub(crate) fn find_shocks(gas: Vec<Gas>, period: Option<DVec3>) -> Vec<Gas> {
    let Some(Survey { gas, places, flows, length }) = survey(gas, period, |_, flow| flow.convergence > 0.0) else {
        return Vec::new();
    };
    let line = Line { places: &places, gas: &gas, flows: &flows, kernel: KERNEL, length };
    let candidates = (0..gas.len()).into_par_iter().filter(|&index| flows[index].looks_like_a_shock);
    candidates.map_init(Search::<true>::default, |search, index| line.shock_at(index, search)).flatten().collect()
}

/// Returns the particles that have a Mach number, each with the direction of falling pressure as its normal.
pub(crate) fn find_normals(gas: Vec<Gas>, period: Option<DVec3>) -> Vec<Gas> {
    let is_shocked = |gas: &Gas| gas.shock.mach > 1.0;
    let Some(Survey { mut gas, flows, .. }) = survey(gas, period, |gas, _| is_shocked(gas)) else { return Vec::new() };
    gas.iter_mut().zip(flows).for_each(|(gas, flow)| gas.shock.normal = -flow.downstream.as_dvec3());
    gas.retain(is_shocked);
    gas
}

/// The gas in the order of its tree, with the flow around each particle.
struct Survey {
    gas: Vec<Gas>,
    places: Places,
    flows: Vec<Flow>,
    /// The search's unit of length in cm.
    length: f64,
}

/// The pressure's gradient is measured where it `is_wanted`. `None` if the particles are too few.
fn survey(mut gas: Vec<Gas>, period: Option<DVec3>, is_wanted: impl Fn(&Gas, &Flow) -> bool + Sync) -> Option<Survey> {
    let scheme = Scheme::new(KERNEL, KERNEL.default_neighbours());
    gas.retain(|gas| gas.mass > 0.0 && gas.internal_energy > 0.0);
    if gas.len() < 2 * scheme.neighbours as usize {
        return None;
    }
    let mean = |value: fn(&Gas) -> f64| crate::base::math::mean(gas.iter().map(value));
    let length = mean(|gas| (gas.mass / gas.density).cbrt());
    let mass = mean(|gas| gas.mass);
    let speed = mean(|gas| gas.internal_energy).sqrt();
    let frame =
        Frame::new(period.map(|size| size / length), bounding_box(gas.par_iter().map(|gas| gas.position / length)));
    let (mut layout, order) = Layout::new(frame, gas.par_iter().map(|gas| frame.encode(gas.position / length)));
    permute(&mut gas, &order);
    layout.places.rows.par_iter_mut().zip(&gas).for_each(|(row, gas)| {
        let reach = scheme.support_at(gas.density / gas.mass) / length;
        *row = Places::row(
            frame.encode(gas.position / length),
            reach as f32,
            (gas.mass / mass) as f32,
            (gas.velocity / speed).as_vec3(),
        );
    });
    let internal_energy = |index: usize| gas[index].internal_energy / (speed * speed);
    let flows = measure_flows(&scheme, &mut layout, internal_energy, |index, flow| is_wanted(&gas[index], flow));
    Some(Survey { gas, places: layout.places, flows, length })
}

fn measure_flows(
    scheme: &Scheme,
    Layout { places, batches }: &mut Layout,
    internal_energy: impl Fn(usize) -> f64 + Sync,
    is_wanted: impl Fn(usize, &Flow) -> bool + Sync,
) -> Vec<Flow> {
    let mut flows = vec![Flow::default(); places.len()];
    let mut rows = Thermodynamics::new(places.len(), false);
    places.refit();
    (batches.iter(), batches.split(&mut flows), batches.split(&mut rows.states)).into_par_iter().for_each_init(
        DensityBuffers::default,
        |buffers, (batch, flows, states)| {
            places.sum_densities(scheme, batch, buffers, &|_| true, &mut |index, sums| {
                let place = index - batch.run().start;
                let mut fluid = Fluid { internal_energy: internal_energy(index), ..Fluid::default() };
                states[place] = fluid.take_density(scheme, &sums, 0.0, 0.0).0.state;
                let velocity_jumps = sums.velocity_gradient * (sums.support / fluid.sound_speed());
                flows[place] = Flow {
                    support: sums.support,
                    velocity_jumps,
                    convergence: -fluid.velocity_divergence,
                    ..Flow::default()
                };
            });
        },
    );
    places.rows.par_iter_mut().zip(&flows).for_each(|(row, flow)| row[REACH] = flow.support);
    places.refit();
    batches.iter().zip(batches.split(&mut flows)).for_each_init(ForceBuffers::default, |buffers, (batch, flows)| {
        let first = batch.run().start;
        let wanted = (first..).zip(&*flows).map(|(index, flow)| is_wanted(index, flow)).collect::<Vec<_>>();
        rows.sum_forces((places, scheme), batch, buffers, &|index| wanted[index - first], &mut |index, sums, _| {
            let flow = &mut flows[index - first];
            let pressure_jump = sums.pressure_gradient * (flow.support / rows.states[index][super::rows::PRESSURE]);
            let jumps = VelocityJumps::new(flow.velocity_jumps);
            flow.looks_like_a_shock = jumps.is_some_and(|jumps| jumps.look_like_a_shock(pressure_jump));
            flow.downstream = sums.pressure_gradient.normalize_or_zero();
        });
    });
    flows
}

struct Line<'a> {
    places: &'a Places,
    gas: &'a [Gas],
    flows: &'a [Flow],
    kernel: Kernel,
    /// The search's unit of length in cm.
    length: f64,
}

impl Line<'_> {
    fn shock_at(&self, index: usize, search: &mut Search<true>) -> Option<Gas> {
        let own = &self.gas[index];
        let flow = &self.flows[index];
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
        let area = own.mass / own.density * f64::from(flow.convergence)
            / (shock_convergence * f64::from(spacing) * self.length);
        let speed = mach * sound_speed(upstream.internal_energy);
        let normal = -flow.downstream.as_dvec3();
        let field = downstream.field.normalize_or_zero() * downstream.field_squared.sqrt();
        let obliquity = upstream.field.cross(normal).length().atan2(upstream.field.dot(normal).abs());
        Some(Gas {
            density: downstream.density,
            internal_energy: downstream.internal_energy,
            magnetic_field: field,
            unresolved_field: downstream.unresolved_squared.sqrt(),
            shock: ShockFront {
                mach,
                normal,
                speed,
                compression: gas_compression(mach),
                obliquity,
                alfven_speed: field.length() / (4.0 * PI * downstream.density).sqrt(),
            },
            dissipation: 0.5 * upstream.density * speed.powi(3) * dissipated_share(mach) * area,
            ..*own
        })
    }

    /// `None` where no kernel reaches.
    fn probe(&self, point: IVec3, search: &mut Search<true>) -> Option<Probe> {
        search.prepare(Portable, self.places.searchable(), &self.places.rows, &[(point, 0.0)]);
        search.pick(Portable, &self.places.frame, (point, 0.0));
        let (mut sum, mut total) = (Probe::default(), 0.0);
        for &other in search.found.as_slice() {
            let gas = &self.gas[other as usize];
            let flow = &self.flows[other as usize];
            let distance = self.places.frame.offset(point_of(&self.places.rows[other as usize]), point).length();
            let weight = gas.mass / gas.density / (f64::from(flow.support) * self.length).powi(3)
                * self.kernel.shape((distance / flow.support).into());
            total += weight;
            sum.density += weight * gas.density;
            sum.internal_energy += weight * gas.internal_energy;
            sum.field += weight * gas.magnetic_field;
            sum.field_squared += weight * gas.magnetic_field.length_squared();
            sum.unresolved_squared += weight * gas.unresolved_field.powi(2);
            sum.convergence += weight * f64::from(flow.convergence);
            sum.shock_convergence += weight * f64::from(flow.convergence) * f64::from(flow.looks_like_a_shock);
        }
        (total > 0.0).then(|| Probe {
            density: sum.density / total,
            internal_energy: sum.internal_energy / total,
            field: sum.field / total,
            field_squared: sum.field_squared / total,
            unresolved_squared: sum.unresolved_squared / total,
            convergence: sum.convergence / total,
            shock_convergence: sum.shock_convergence / total,
        })
    }
}
