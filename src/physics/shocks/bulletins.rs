//! The bulletins of all particles, for their neighbours to read.

use super::front::{Bulletin, Progress};
use crate::base::ranks::Routes;
use glam::DVec3;
use rayon::prelude::{IndexedParallelIterator, ParallelIterator};

/// Few particles have one.
#[derive(Default)]
pub(crate) struct Bulletins {
    slots: Vec<u32>,
    posted: Vec<Option<Bulletin>>,
    /// The lengths of both without the ghosts', while those are there.
    own: Option<[usize; 2]>,
}

impl Bulletins {
    const NO_SLOT: u32 = u32::MAX;

    pub(crate) fn new(bulletins: impl IndexedParallelIterator<Item = Option<Bulletin>>) -> Self {
        let mut all = Self { slots: vec![Self::NO_SLOT; bulletins.len()], ..Self::default() };
        let posted: Vec<_> = bulletins.enumerate().filter(|(_, bulletin)| bulletin.is_some()).collect();
        posted.into_iter().for_each(|(index, bulletin)| all.post(index, bulletin));
        all
    }

    pub(crate) fn post(&mut self, index: usize, bulletin: Option<Bulletin>) {
        if let Some(posted) = self.posted.get_mut(self.slots[index] as usize) {
            *posted = bulletin;
        } else if bulletin.is_some() {
            self.slots[index] = self.posted.len() as u32;
            self.posted.push(bulletin);
        }
    }

    /// Adds those of the ghosts, which come by these `routes` and are numbered from `first` on.
    pub(crate) fn fetch(&mut self, routes: &Routes, first: usize) {
        let values = routes.forward_all(|index, values| match self.of(index) {
            Some(bulletin) => values.extend(bulletin.encoded()),
            None => values.push(0.0),
        });
        self.own = Some([self.slots.len(), self.posted.len()]);
        self.slots.resize(self.slots.len().max(first + routes.arrivals()), Self::NO_SLOT);
        let mut rest = &values[..];
        for index in first..first + routes.arrivals() {
            let encoded = rest.first_chunk().filter(|encoded| encoded[0] > 0.0);
            self.post(index, encoded.map(Bulletin::decoded));
            rest = &rest[encoded.map_or(1, |encoded| encoded.len())..];
        }
    }

    /// To be called before this rank's particles post again.
    pub(crate) fn forget_ghosts(&mut self) {
        if let Some([slots, posted]) = self.own.take() {
            self.slots.truncate(slots);
            self.posted.truncate(posted);
        }
    }

    /// False for most of those that have none, and quicker to ask.
    #[inline]
    pub(crate) fn may_have(&self, index: usize) -> bool {
        self.slots[index] != Self::NO_SLOT
    }

    #[inline]
    pub(crate) fn of(&self, index: usize) -> Option<&Bulletin> {
        self.posted.get(self.slots[index] as usize)?.as_ref()
    }
}

impl Bulletin {
    /// The first value is above 0.
    fn encoded(&self) -> [f64; 14] {
        let Self { progress, normal, arrival, speed, front, is_in_collision, expiry } = *self;
        let mut values = [0.0; 14];
        values[..5].copy_from_slice(&[f64::from(progress as u8 + 1), arrival, speed, is_in_collision.into(), expiry]);
        normal.as_dvec3().write_to_slice(&mut values[5..]);
        values[8..].copy_from_slice(bytemuck::cast_slice(&[front]));
        values
    }

    fn decoded(&[progress, arrival, speed, is_in_collision, expiry, x, y, z, front @ ..]: &[f64; 14]) -> Self {
        Self {
            progress: [Progress::Entering, Progress::Measured, Progress::Left][progress as usize - 1],
            normal: DVec3::new(x, y, z).as_vec3(),
            arrival,
            speed,
            front: bytemuck::cast(front),
            is_in_collision: is_in_collision > 0.0,
            expiry,
        }
    }
}
