//! Finding the points near a place, through periodic edges too.

use glam::{DVec3, IVec3};
use rstar::primitives::GeomWithData;
use rstar::{AABB, RTree};
use std::ops::ControlFlow;

/// Room for so many is made at once.
const USUAL_COUNT: usize = 32;

#[derive(Clone)]
pub(crate) struct Neighbours {
    tree: RTree<GeomWithData<[f64; 3], usize>>,
    period: Option<DVec3>,
}

impl Neighbours {
    pub(crate) fn new(points: impl Iterator<Item = DVec3>, period: Option<DVec3>) -> Self {
        let wrapped = points.map(|point| period.map_or(point, |size| point.rem_euclid(size)));
        let entries = wrapped.enumerate().map(|(index, point)| GeomWithData::new(point.to_array(), index));
        Self { tree: RTree::bulk_load(entries.collect()), period }
    }

    /// The index of each point within `radius` of `centre`, and its offset from there. In a small box several images of
    /// one point may be that near.
    pub(crate) fn within(&self, centre: DVec3, radius: f64) -> Vec<(usize, DVec3)> {
        let box_of = |point: DVec3| self.period.map_or(IVec3::ZERO, |size| (point / size).floor().as_ivec3());
        let [first, last] = [centre - radius, centre + radius].map(box_of);
        let mut found = Vec::with_capacity(USUAL_COUNT);
        for x in first.x..=last.x {
            for y in first.y..=last.y {
                for z in first.z..=last.z {
                    let image = centre - IVec3::new(x, y, z).as_dvec3() * self.period.unwrap_or_default();
                    // The tree finds a cube's points faster than a sphere's.
                    let cube = AABB::from_corners((image - radius).to_array(), (image + radius).to_array());
                    let _ = self.tree.locate_in_envelope_int(cube, |entry| {
                        let offset = DVec3::from_array(*entry.geom()) - image;
                        found.extend((offset.length_squared() <= radius * radius).then_some((entry.data, offset)));
                        ControlFlow::<()>::Continue(())
                    });
                }
            }
        }
        found
    }
}
