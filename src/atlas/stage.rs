//! A merger at one time: its cores and its two fronts.

use super::front::{Front, FrontPiece};
use super::{FrontPoint, MergerScale};
use glam::{DVec2, DVec3, Vec3};

/// In kpc and km/s from the centre of mass, with the orbit in the plane z = 0. Pairs have the small halo first, whose
/// front runs along +x.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct MergerStage {
    fronts: [Front; 2],
    pub cores: [DVec2; 2],
    /// The small halo's against the large one's.
    pub velocity: DVec2,
}

/// The rms errors of a stage, in its own units.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct StageErrors {
    pub front_radii: [f64; 2],
    pub ln_machs: [f64; 2],
    pub core_separation: f64,
    pub speed: f64,
}

/// Between the merger's axes and those of one of its fronts.
fn turned(side: usize, vector: DVec3) -> DVec3 {
    if side == 0 { vector } else { vector * DVec3::new(-1.0, -1.0, 1.0) }
}

impl MergerStage {
    /// `None` unless both fronts are among the `points`.
    pub(crate) fn measure(points: &[FrontPoint], cores: [DVec2; 2], velocity: DVec2) -> Option<Self> {
        let front = |side: usize| {
            let own = |vector: Vec3| turned(side, vector.as_dvec3()).as_vec3();
            Front::through(points.iter().map(|at| FrontPoint {
                position: own(at.position),
                normal: own(at.normal),
                ..*at
            }))
        };
        Some(Self { fronts: [front(0)?, front(1)?], cores, velocity })
    }

    /// Where a unit `direction` meets the front on one `side`.
    pub(crate) fn front_at(&self, side: usize, direction: DVec3) -> FrontPiece {
        self.fronts[side].at(turned(side, direction))
    }

    /// The brightest point of a front.
    pub(crate) fn nose(&self, side: usize) -> DVec3 {
        let front = &self.fronts[side];
        turned(side, front.nose()) * front.at(front.nose()).radius
    }

    pub(crate) fn mach_at_nose(&self, side: usize) -> f64 {
        self.fronts[side].at(self.fronts[side].nose()).ln_mach.exp()
    }

    pub(crate) fn front_separation(&self) -> f64 {
        self.nose(0).distance(self.nose(1))
    }

    pub(crate) fn core_separation(&self) -> f64 {
        self.cores[0].distance(self.cores[1])
    }

    pub(crate) fn is_outgoing(&self) -> bool {
        (self.cores[0] - self.cores[1]).dot(self.velocity) > 0.0
    }

    /// From the atlas's own scale.
    pub(super) fn at_scale(mut self, scale: &MergerScale) -> Self {
        self.fronts.iter_mut().for_each(|front| front.rescale(scale.length, scale.density, scale.speed()));
        Self { cores: self.cores.map(|core| core * scale.length), velocity: self.velocity * scale.speed(), ..self }
    }

    pub(super) fn errors_against(&self, truth: &Self) -> StageErrors {
        StageErrors {
            front_radii: [0, 1].map(|side| {
                let (direction, radius) = truth.nose(side).normalize_and_length();
                self.front_at(side, direction).radius - radius
            }),
            ln_machs: [0, 1].map(|side| (self.mach_at_nose(side) / truth.mach_at_nose(side)).ln()),
            core_separation: self.core_separation() - truth.core_separation(),
            speed: self.velocity.distance(truth.velocity),
        }
    }
}

impl StageErrors {
    pub(super) fn at_scale(self, scale: &MergerScale) -> Self {
        Self {
            front_radii: self.front_radii.map(|error| error * scale.length),
            core_separation: self.core_separation * scale.length,
            speed: self.speed * scale.speed(),
            ..self
        }
    }
}

/// All the numbers of a value that holds nothing else.
pub(super) fn numbers<T: bytemuck::Pod>(value: &T) -> &[f64] {
    bytemuck::cast_slice(std::slice::from_ref(value))
}

/// Σ weight × value, number by number.
pub(crate) fn weighted_sum<'a, T: bytemuck::Pod>(terms: impl IntoIterator<Item = (f64, &'a T)>) -> T {
    let mut sum = T::zeroed();
    for (weight, value) in terms {
        let sums: &mut [f64] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut sum));
        sums.iter_mut().zip(numbers(value)).for_each(|(sum, number)| *sum += weight * number);
    }
    sum
}
