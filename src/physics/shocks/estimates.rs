//! The shock estimates of all particles, as they were before the present step.

use super::trend::{ShockEstimate, Stage};
use crate::base::ranks::Routes;
use glam::DVec3;
use rayon::prelude::{IndexedParallelIterator, ParallelIterator};

/// Few particles have one.
#[derive(Default)]
pub(crate) struct ShockEstimates {
    /// For each particle, its place in `estimates`.
    slots: Vec<u32>,
    estimates: Vec<Option<ShockEstimate>>,
    /// The lengths of both without the ghosts', while those are there.
    own: Option<[usize; 2]>,
}

impl ShockEstimates {
    const NO_SLOT: u32 = u32::MAX;

    pub(crate) fn new(estimates: impl IndexedParallelIterator<Item = Option<ShockEstimate>>) -> Self {
        let mut all = Self { slots: vec![Self::NO_SLOT; estimates.len()], ..Self::default() };
        let estimates: Vec<_> = estimates.enumerate().filter(|(_, estimate)| estimate.is_some()).collect();
        estimates.into_iter().for_each(|(index, estimate)| all.set(index, estimate));
        all
    }

    pub(crate) fn set(&mut self, index: usize, estimate: Option<ShockEstimate>) {
        if let Some(estimates) = self.estimates.get_mut(self.slots[index] as usize) {
            *estimates = estimate;
        } else if estimate.is_some() {
            self.slots[index] = self.estimates.len() as u32;
            self.estimates.push(estimate);
        }
    }

    /// Adds those of the ghosts, which come by these `routes` and are numbered from `first` on.
    pub(crate) fn fetch(&mut self, routes: &Routes, first: usize) {
        let values = routes.forward_all(|index, values| match self.of(index) {
            Some(estimate) => values.extend(estimate.encoded()),
            None => values.push(0.0),
        });
        self.own = Some([self.slots.len(), self.estimates.len()]);
        self.slots.resize(self.slots.len().max(first + routes.arrivals()), Self::NO_SLOT);
        let mut rest = &values[..];
        for index in first..first + routes.arrivals() {
            let encoded = rest.first_chunk().filter(|encoded| encoded[0] > 0.0);
            self.set(index, encoded.map(ShockEstimate::decoded));
            rest = &rest[encoded.map_or(1, |encoded| encoded.len())..];
        }
    }

    /// To be called before this rank's estimates are set again.
    pub(crate) fn forget_ghosts(&mut self) {
        if let Some([slots, estimates]) = self.own.take() {
            self.slots.truncate(slots);
            self.estimates.truncate(estimates);
        }
    }

    /// False for most of those that have none, and quicker to ask.
    #[inline]
    pub(crate) fn may_have(&self, index: usize) -> bool {
        self.slots[index] != Self::NO_SLOT
    }

    #[inline]
    pub(crate) fn of(&self, index: usize) -> Option<&ShockEstimate> {
        self.estimates.get(self.slots[index] as usize)?.as_ref()
    }
}

impl ShockEstimate {
    /// The first value is above 0.
    fn encoded(&self) -> [f64; 18] {
        let Self { stage, normal, arrival, speed, mach, trend, is_in_collision, expiry } = *self;
        let mut values = [0.0; 18];
        values[..6].copy_from_slice(&[
            f64::from(stage as u8 + 1),
            arrival,
            speed,
            mach,
            is_in_collision.into(),
            expiry,
        ]);
        normal.as_dvec3().write_to_slice(&mut values[6..]);
        values[9..].copy_from_slice(bytemuck::cast_slice(&[trend]));
        values
    }

    fn decoded(&[stage, arrival, speed, mach, is_in_collision, expiry, x, y, z, trend @ ..]: &[f64; 18]) -> Self {
        Self {
            stage: [Stage::Entering, Stage::Measured, Stage::Finished][stage as usize - 1],
            normal: DVec3::new(x, y, z).as_vec3(),
            arrival,
            speed,
            mach,
            trend: bytemuck::cast(trend),
            is_in_collision: is_in_collision > 0.0,
            expiry,
        }
    }
}
