//! Where in a periodic box the gas is, which may be across the box's edges.

use glam::{DVec2, DVec3};
use std::f64::consts::TAU;

/// Each side of the box is cut into so many slices.
const SLICES: usize = 512;
/// Gas whose positions, taken as angles, have a mean vector this long lies in one clump. Half a box gives 0.64.
const CLUMPED: f64 = 0.8;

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

    /// The point opposite the widest gap in the gas. It is the box's middle, unless the gas lies across an edge, or
    /// most of it is in a clump that a view of this `width` would miss there.
    pub(crate) fn middle(&self, width: Option<f64>) -> DVec3 {
        let along = |axis: usize| {
            let slices = &self.slices[axis * SLICES..][..SLICES];
            let is_missed =
                |share: &f64| width.is_some_and(|width| (share - 0.5).abs() * self.period[axis] > 0.5 * width);
            opposite_gap(slices).or_else(|| clump(slices).filter(is_missed)).unwrap_or(0.5)
        };
        DVec3::from_array([0, 1, 2].map(along)) * self.period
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

/// The centre of mass as a share of the side, if the gas lies in one clump.
fn clump(slices: &[Slice]) -> Option<f64> {
    let arrow =
        |(index, slice): (usize, &Slice)| DVec2::from_angle(TAU * (index as f64 + 0.5) / SLICES as f64) * slice.mass;
    let mean = slices.iter().enumerate().map(arrow).sum::<DVec2>() / slices.iter().map(|slice| slice.mass).sum::<f64>();
    (mean.length() > CLUMPED).then(|| (mean.to_angle() / TAU).rem_euclid(1.0))
}
