//! Where in a periodic box the gas is, which may be across the box's edges.

use glam::{BVec3, DVec2, DVec3};
use std::f64::consts::TAU;

/// Each side of the box is cut into so many slices.
const SLICES: usize = 512;
/// Gas whose positions, taken as angles, have a mean vector this long lies in one clump. Half a box gives 0.64.
const CLUMPED: f64 = 0.8;
/// So long a vector along all three sides shows one cluster, even if most of the gas fills the box around it.
const CLUSTERED: f64 = 0.1;

#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Slice {
    mass: f64,
    /// How many more kernels reach it than the slice before.
    more_kernels: f64,
}

/// Sums for each axis, which can be added to those of other gas.
pub(crate) struct Occupancy {
    period: DVec3,
    /// Axis after axis.
    slices: Vec<Slice>,
}

impl Occupancy {
    pub(crate) fn new(period: DVec3) -> Self {
        Self { period, slices: vec![Slice::default(); 3 * SLICES] }
    }

    pub(crate) fn sums(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(&mut self.slices)
    }

    pub(crate) fn add(&mut self, position: DVec3, support: f64, mass: f64) {
        for (axis, slices) in self.slices.chunks_mut(SLICES).enumerate() {
            let slice = |place: f64| (place / self.period[axis] * SLICES as f64).floor() as i64;
            let wrapped = |slice: i64| slice.rem_euclid(SLICES as i64) as usize;
            let first = slice(position[axis] - support);
            let count = slice(position[axis] + support).saturating_sub(first).clamp(0, SLICES as i64 - 1) + 1;
            let end = wrapped(first) + count as usize;
            slices[wrapped(slice(position[axis]))].mass += mass;
            slices[wrapped(first)].more_kernels += 1.0;
            slices[end % SLICES].more_kernels -= 1.0;
            slices[0].more_kernels += f64::from(end >= SLICES);
        }
    }

    /// The point around which the gas lies together, and the axes along which it has a centre of mass.
    ///
    /// That point is opposite the widest gap in the gas, or else in a clump that a view of this `size` could miss.
    /// Along a side that the gas fills with no such clump, as in a tube, it is the box's middle.
    pub(crate) fn middle(&self, size: Option<f64>) -> (DVec3, BVec3) {
        let slices = |axis: usize| &self.slices[axis * SLICES..][..SLICES];
        let arrows = [0, 1, 2].map(|axis| mean_arrow(slices(axis)));
        let is_cluster = arrows.iter().all(|arrow| arrow.length() > CLUSTERED);
        let shares = [0, 1, 2].map(|axis| {
            let is_clumped = is_cluster || arrows[axis].length() > CLUMPED;
            let may_miss = is_clumped && size.is_some_and(|size| size < (1.0 - 1e-6) * self.period[axis]);
            opposite_gap(slices(axis)).or(may_miss.then(|| (arrows[axis].to_angle() / TAU).rem_euclid(1.0)))
        });
        let middle = DVec3::from_array(shares.map(|share| share.unwrap_or(0.5))) * self.period;
        (middle, BVec3::from_array(shares.map(|share| share.is_some())))
    }
}

/// As a share of the side; `None` if the gas fills the side.
fn opposite_gap(slices: &[Slice]) -> Option<f64> {
    let kernels = slices.iter().scan(0.0, |kernels, slice| {
        *kernels += slice.more_kernels;
        Some(*kernels)
    });
    let is_empty: Vec<bool> = kernels.map(|kernels| kernels == 0.0).collect();
    let gap_from = |start: usize| (0..SLICES).take_while(|step| is_empty[(start + step) % SLICES]).count();
    let start = (0..SLICES).max_by_key(|&start| gap_from(start))?;
    let at_edge = gap_from(0) + is_empty.iter().rev().take_while(|is_empty| **is_empty).count();
    match gap_from(start) {
        0 => None,
        widest if widest <= 2 * at_edge => Some(0.5),
        widest => Some(((start as f64 + 0.5 * widest as f64) / SLICES as f64 + 0.5).fract()),
    }
}

/// The mean by mass of the positions along a side, each taken as a direction in a plane.
fn mean_arrow(slices: &[Slice]) -> DVec2 {
    let arrow =
        |(index, slice): (usize, &Slice)| DVec2::from_angle(TAU * (index as f64 + 0.5) / SLICES as f64) * slice.mass;
    slices.iter().enumerate().map(arrow).sum::<DVec2>() / slices.iter().map(|slice| slice.mass).sum::<f64>()
}
