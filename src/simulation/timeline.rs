//! Block time steps. A block is an interval at whose ends all particles are synchronised; within it, each takes
//! the block's length over a power of two.

use super::motion::Motion;
use crate::base::named_arrays::saved;

/// Ticks in a block.
const TICKS: u32 = 1 << 30;

saved! {
    #[derive(Clone, Copy, Debug)]
    pub(super) struct Timeline {
        /// In supercomoving time, which is the time unless space expands. In s, so that output times are met exactly.
        block_start: f64,
        block_end: f64,
        /// In the simulation's units.
        tick_length: f64,
        pub tick: u32,
    }
}

impl Timeline {
    pub(super) fn at(time: f64) -> Self {
        Self { block_start: time, block_end: time, tick_length: 0.0, tick: TICKS }
    }

    pub(super) fn now(&self) -> f64 {
        if self.is_synchronised() {
            self.block_end
        } else {
            self.block_start + self.block_length() * f64::from(self.tick) / f64::from(TICKS)
        }
    }

    /// When the particles are next synchronised, in s.
    pub(super) fn block_end(&self) -> f64 {
        self.block_end
    }

    /// In s.
    pub(super) fn block_length(&self) -> f64 {
        self.block_end - self.block_start
    }

    pub(super) fn is_synchronised(&self) -> bool {
        self.tick == TICKS
    }

    /// Begins a block of at most `longest` s, such that whole blocks end at `target`.
    pub(super) fn begin_block(&mut self, longest: f64, target: f64, time_unit: f64) {
        let start = self.block_end;
        let blocks = ((target - self.block_end) / longest).ceil();
        let end = if blocks <= 1.0 { target } else { start + (target - start) / blocks };
        *self = Self {
            block_start: start,
            block_end: end,
            tick_length: (end - start) / time_unit / f64::from(TICKS),
            tick: 0,
        };
    }

    #[inline]
    pub(super) fn elapsed(&self, motion: &Motion) -> f64 {
        f64::from(self.tick - motion.start) * self.tick_length
    }

    #[inline]
    pub(super) fn is_active(&self, motion: &Motion) -> bool {
        motion.end == self.tick
    }

    /// How many steps a particle takes in one block.
    #[inline]
    pub(super) fn steps_per_block(&self, motion: &Motion) -> f32 {
        TICKS as f32 / self.ticks_in(motion.max_step) as f32
    }

    #[inline]
    fn ticks_in(&self, max_step: f32) -> u32 {
        1 << ((f64::from(max_step) / self.tick_length) as u32).clamp(1, TICKS).ilog2()
    }

    /// The next tick at which a step of at most `max_step` can end.
    #[inline]
    pub(super) fn next_end(&self, max_step: f32) -> u32 {
        let ticks = self.ticks_in(max_step);
        (self.tick & !(ticks - 1)) + ticks
    }

    /// Gives a particle that has ended its step a new one, and cuts short a step that has become too long.
    #[inline]
    pub(super) fn schedule(&self, motion: &mut Motion) -> u32 {
        if self.tick == 0 {
            (motion.start, motion.end) = (0, 0);
        }
        let end = self.next_end(motion.max_step);
        // Most ends stay. Leaving them unwritten lets every core keep its copy.
        if self.is_active(motion) || end < motion.end {
            motion.end = end;
        }
        motion.end
    }
}
