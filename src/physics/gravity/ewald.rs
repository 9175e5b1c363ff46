//! The pull of a periodic cube's other images, less its mean density (Hernquist, Bouchet & Suto 1991).

use super::MASS;
use super::interactions::Pull;
use crate::base::math::shuffle::Gathered;
use glam::{DVec3, IVec3, UVec3, Vec3, Vec4};
use statrs::function::erf::{erf, erfc};
use std::f64::consts::PI;
use std::sync::LazyLock;

/// Table nodes per axis, and how far they reach: half a box, and the size of a group.
const NODES: usize = 33;
const TABLE_REACH: f32 = 0.64;
/// The correction is smooth on the scale of the box, so sources are lumped on a grid of this many cells a side.
const LUMPS: usize = 7;

static TABLE: LazyLock<Vec<Vec4>> = LazyLock::new(|| {
    let node = |index: usize| {
        DVec3::new((index / NODES / NODES) as f64, (index / NODES % NODES) as f64, (index % NODES) as f64)
    };
    (0..NODES.pow(3)).map(|index| correction(node(index) * f64::from(TABLE_REACH) / (NODES - 1) as f64)).collect()
});

/// The acceleration and potential due to a unit mass at `offset` in a unit box, without its Newtonian part.
fn correction(offset: DVec3) -> Vec4 {
    const SPLIT: f64 = 2.0;
    let mut acceleration = DVec3::ZERO;
    let mut potential = PI / (SPLIT * SPLIT);
    for cell in (0..125).map(|index| (IVec3::new(index / 25, index / 5 % 5, index % 5) - 2).as_dvec3()) {
        let image = offset + cell;
        let is_own = cell == DVec3::ZERO;
        let distance = image.length().max(1e-4);
        let screened = if is_own { -erf(SPLIT * distance) } else { erfc(SPLIT * distance) } / distance;
        acceleration +=
            image * (screened + 2.0 * SPLIT / PI.sqrt() * (-(SPLIT * distance).powi(2)).exp()) / (distance * distance);
        potential -= screened;
        if !is_own {
            let weight = (-PI * PI * cell.length_squared() / (SPLIT * SPLIT)).exp() / cell.length_squared();
            let (sine, cosine) = (2.0 * PI * cell.dot(offset)).sin_cos();
            acceleration += 2.0 * weight * sine * cell;
            potential -= weight * cosine / PI;
        }
    }
    acceleration.as_vec3().extend(potential as f32)
}

fn interpolated(offset: Vec3) -> Vec4 {
    let place = (offset.abs() * ((NODES - 1) as f32 / TABLE_REACH)).min(Vec3::splat(NODES as f32 - 1.001));
    let node = place.as_uvec3();
    let share = place - place.as_uvec3().as_vec3();
    let table = &TABLE[(node.x as usize * NODES + node.y as usize) * NODES + node.z as usize..];
    let along_z = |start: usize| table[start].lerp(table[start + 1], share.z);
    let along_y = |start: usize| along_z(start).lerp(along_z(start + NODES), share.y);
    along_y(0).lerp(along_y(NODES * NODES), share.x) * offset.signum().extend(1.0)
}

/// A group's sources, lumped: the sum of mass times position, and of mass.
pub(super) struct Images {
    side: f32,
    lumps: Vec<Vec4>,
}

impl Images {
    pub(super) fn new(side: f32) -> Self {
        Self { side, lumps: vec![Vec4::ZERO; LUMPS.pow(3)] }
    }

    pub(super) fn add(&mut self, sources: &Gathered, count: usize) {
        for place in 0..count {
            let offset = Vec3::from_array([0, 1, 2].map(|axis| sources.field(place, axis)));
            let cell = ((offset / self.side + 0.5) * LUMPS as f32).as_uvec3().min(UVec3::splat(LUMPS as u32 - 1));
            self.lumps[(cell.x as usize * LUMPS + cell.y as usize) * LUMPS + cell.z as usize] +=
                offset.extend(1.0) * sources.field(place, MASS);
        }
    }

    pub(super) fn pull(&self, targets: &[Vec3], pulls: &mut [Pull]) {
        for lump in self.lumps.iter().filter(|lump| lump.w > 0.0) {
            for (target, pull) in targets.iter().zip(&mut *pulls) {
                let correction = interpolated((lump.truncate() / lump.w - target) / self.side) * (lump.w / self.side);
                pull.acceleration += correction.truncate() / self.side;
                pull.potential += correction.w;
            }
        }
    }
}
