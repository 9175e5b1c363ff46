//! Points that cover the fronts once, where the overlapping patches cover them a dozen times.
//!
//! They lie where the surface meets the lines of a lattice. There are three families of lines, one along each axis, and
//! each part of a front is shared among those that meet it steeply. The points depend on no view.

use super::SurfacePatch;
use glam::{DVec2, DVec3, I64Vec2};
use std::collections::BTreeMap;

/// The lines along each side of a tile.
const TILE: i64 = 16;
/// A family has no share where its lines have less than this cosine with the normal.
const LEAST_COSINE: f64 = 0.5;
/// In supports. Patches that meet a line this close together are of one front.
const SAME_FRONT: f64 = 0.3;

/// A square of one family's lines, with the patches that may meet them.
pub(crate) struct Tile {
    axis: usize,
    corner: I64Vec2,
    spacing: f64,
    patches: Vec<usize>,
}

/// Where a line meets one patch.
#[derive(Clone, Copy)]
pub(crate) struct Meeting {
    pub patch: usize,
    /// Of that patch's flux.
    pub share: f64,
    point: DVec3,
    normal: DVec3,
}

/// Where a line meets a front.
pub(crate) struct SurfacePoint<'a> {
    pub point: DVec3,
    pub normal: DVec3,
    /// The greatest distance to the next points.
    pub spacing: f64,
    /// Every 2ⁿ-th line in both directions belongs to a coarser lattice too. This is the greatest such n.
    pub coarsest: u32,
    pub meetings: &'a [Meeting],
}

fn across(vector: DVec3, axis: usize) -> DVec2 {
    DVec2::new(vector[(axis + 1) % 3], vector[(axis + 2) % 3])
}

/// The share of a front with this `normal` that the family along an `axis` has.
#[inline]
fn family_share(normal: DVec3, axis: usize) -> f64 {
    let weights = (normal * normal - LEAST_COSINE * LEAST_COSINE).max(DVec3::ZERO);
    weights[axis] * weights[axis] / weights.length_squared()
}

impl Tile {
    /// For the `chosen` ones among the `patches`, with lines that lie this `spacing` apart.
    pub(crate) fn all(patches: &[SurfacePatch], chosen: impl Iterator<Item = usize>, spacing: f64) -> Vec<Self> {
        let mut tiles: BTreeMap<(usize, i64, i64), Vec<usize>> = BTreeMap::new();
        let side = TILE as f64 * spacing;
        for index in chosen {
            let patch = &patches[index];
            let places = || {
                (0..12)
                    .map(|hour| DVec2::from_angle(f64::from(hour) * std::f64::consts::FRAC_PI_6) * 1.05)
                    .chain([DVec2::ZERO])
            };
            for axis in (0..3).filter(|&axis| places().any(|place| family_share(patch.normal_at(place), axis) > 0.0)) {
                let corners = places().map(|place| across(patch.point(place), axis) / side);
                let (low, high) =
                    corners.fold((DVec2::INFINITY, DVec2::NEG_INFINITY), |ends, at| (ends.0.min(at), ends.1.max(at)));
                let [low, high] = [low, high].map(|end| end.floor().as_i64vec2());
                for (x, y) in (low.x..=high.x).flat_map(|x| (low.y..=high.y).map(move |y| (x, y))) {
                    tiles.entry((axis, x, y)).or_default().push(index);
                }
            }
        }
        let tile = |((axis, x, y), patches)| Self { axis, corner: I64Vec2::new(x, y) * TILE, spacing, patches };
        tiles.into_iter().map(tile).collect()
    }

    #[inline(always)]
    pub(crate) fn for_each_point(&self, patches: &[SurfacePatch], mut visit: impl FnMut(SurfacePoint)) {
        let Self { axis, spacing, .. } = *self;
        let mut meetings: Vec<Meeting> = Vec::new();
        for line in (0..TILE * TILE).map(|number| self.corner + I64Vec2::new(number % TILE, number / TILE)) {
            meetings.clear();
            meetings.extend(self.patches.iter().filter_map(|&index| self.meeting(patches, index, line)));
            let key = |meeting: &Meeting| (meeting.normal[axis] > 0.0, meeting.point[axis]);
            meetings.sort_unstable_by(|a, b| key(a).0.cmp(&key(b).0).then(key(a).1.total_cmp(&key(b).1)));
            let is_same = |a: &Meeting, b: &Meeting| {
                key(a).0 == key(b).0 && key(b).1 - key(a).1 < SAME_FRONT * patches[a.patch].support
            };
            for meetings in meetings.chunk_by(is_same) {
                let (mut area, mut point, mut normal) = (0.0, DVec3::ZERO, DVec3::ZERO);
                for meeting in meetings {
                    let own = meeting.share * patches[meeting.patch].area;
                    area += own;
                    point += own * meeting.point;
                    normal += own * meeting.normal;
                }
                let normal = normal.normalize();
                let coarsest = (line.x | line.y).trailing_zeros();
                visit(SurfacePoint {
                    point: point / area,
                    normal,
                    spacing: spacing / normal[axis].abs(),
                    coarsest,
                    meetings,
                });
            }
        }
    }

    #[inline(always)]
    fn meeting(&self, patches: &[SurfacePatch], index: usize, line: I64Vec2) -> Option<Meeting> {
        let (patch, axis) = (&patches[index], self.axis);
        let place = patch.place_on_line(axis, line.as_dvec2() * self.spacing - across(patch.centre, axis))?;
        let normal = patch.normal_at(place);
        // The weight is per area of the patch's own plane.
        let area = self.spacing * self.spacing * normal.dot(patch.normal) / normal[axis].abs();
        let share = family_share(normal, axis) * patch.share_per_area(place) * area;
        (share > 1e-12).then(|| Meeting { patch: index, share, point: patch.point(place), normal })
    }
}
