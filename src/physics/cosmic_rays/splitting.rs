//! Diffusion together with compression and losses, by Strang's splitting.
//!
//! A history is cut where the diffusion has reached a fixed amount, and not where time steps end. Each such interval is a
//! part of its diffusion, then the exact paths of the momenta, and then the rest of its diffusion.

use super::cells::CellWidth;
use super::{Bins, Diffusion, Grid};
use crate::base::named_arrays::saved;
use serde::{Deserialize, Serialize};

/// The diffusion within one interval. The splitting's error goes with its square.
pub(super) const MOST_DIFFUSION: f64 = 0.025;
/// The same where a cascade sets the rate, which is known far less well.
const MOST_BOUNDED_DIFFUSION: f64 = 0.04;

saved! {
    /// The diffusion of the present interval, which is not yet applied to the bins.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
    pub(super) struct PendingDiffusion {
        pub diffusion: Diffusion,
        /// The interval's length on any clock that goes with the losses, and ∫ t D dt on that clock.
        duration: f64,
        moment: f64,
        /// The energy that it has been taken to give so far.
        pub counted_gain: f64,
    }
}

/// The part of a time step that lies in one interval.
pub(super) struct StepPart {
    pub share: f64,
    pub ends_interval: bool,
}

/// A spectrum after an interval.
pub(super) struct Diffused {
    pub bins: Bins,
    /// From the diffusion.
    pub gained: f64,
}

impl PendingDiffusion {
    /// Cuts the next step, which has this diffusion.
    pub(super) fn parts_of(
        &self,
        Diffusion { amount, is_bounded }: Diffusion,
    ) -> impl Iterator<Item = StepPart> + use<> {
        let most = if is_bounded { MOST_BOUNDED_DIFFUSION } else { MOST_DIFFUSION };
        let mut room = (most - self.diffusion.amount).max(0.0);
        let mut left = 1.0;
        std::iter::from_fn(move || {
            let ends_interval = left * amount > room;
            let share = if ends_interval { room / amount } else { left };
            let part = (left > 0.0).then_some(StepPart { share, ends_interval });
            left -= share;
            room = most;
            part
        })
    }

    pub(super) fn add(&mut self, diffusion: Diffusion, duration: f64) {
        self.moment += diffusion.amount * (self.duration + 0.5 * duration);
        self.duration += duration;
        self.diffusion = Diffusion { amount: self.diffusion.amount + diffusion.amount, ..diffusion };
    }

    /// Takes `bins` through the interval, in which `follow_paths` does all else. The later the diffusion has come, the more
    /// of it comes last.
    pub(super) fn around(
        &self,
        bins: &Bins,
        grid: &Grid,
        widest: CellWidth,
        follow_paths: impl FnOnce(&Bins) -> Bins,
    ) -> Diffused {
        if self.diffusion.amount == 0.0 {
            return Diffused { bins: follow_paths(bins), gained: 0.0 };
        }
        let late =
            if self.duration > 0.0 { (self.moment / (self.diffusion.amount * self.duration)).min(1.0) } else { 0.0 };
        let early = bins.diffused(grid, self.diffusion.part(1.0 - late), widest);
        let moved = follow_paths(&early);
        let last = moved.diffused(grid, self.diffusion.part(late), widest);
        let gained = (early.total_energy() - bins.total_energy()) + (last.total_energy() - moved.total_energy());
        Diffused { bins: last, gained }
    }
}
