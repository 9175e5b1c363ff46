//! A history of collisions, kept as a few sums until the bins are needed.
//!
//! Collisions do not compose as a [`MomentumMap`] does. But a history in which the density changes little is, to second order in that
//! change, a compression to its mean density, steady losses there, and a compression to its last density.

use super::characteristics::SteadyLosses;
use super::momentum_map::MomentumMap;
use crate::base::named_arrays::saved;

/// Momenta may change adiabatically by this factor within one history.
const MOST_GAIN: f64 = 1.15;
/// And by this share through the order in which cooling and collisions came.
const MOST_ORDER_ERROR: f64 = 0.005;
/// The Coulomb rate of a relativistic electron in 1 cm⁻³, roughly.
const TYPICAL_RATE: f64 = 1.3e-12;

saved! {
    /// The sums, which go with a [`MomentumMap`] over the same time.
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    pub(super) struct CollisionHistory {
        /// In s.
        duration: f64,
        /// ∫ n dt of the free electrons, in s/cm³; and the same weighted by the map's scale.
        column: f64,
        scaled_column: f64,
        /// ∫ (that column × d loss − loss × d column), which is 0 while the two grow in proportion.
        order_error: f64,
    }
}

/// The equivalent of a history: a compression, steady losses, and another compression.
#[derive(Clone, Copy, Debug)]
pub(super) struct SteadyHistory {
    /// The factors on all momenta before the losses, and after them.
    pub first_gain: f64,
    pub losses: SteadyLosses,
    pub last_gain: f64,
}

impl SteadyHistory {
    /// Of `duration` s in one `density` of electrons, with ∫ β dt = `cooling`.
    pub(super) fn steady(density: f64, duration: f64, cooling: f64) -> Self {
        Self { first_gain: 1.0, losses: SteadyLosses { density, column: density * duration, cooling }, last_gain: 1.0 }
    }
}

impl CollisionHistory {
    /// Adds `elapsed` s in a mean `density` of electrons, over which the map went from `before` to `after`.
    pub(super) fn add(&mut self, before: MomentumMap, after: MomentumMap, density: f64, elapsed: f64) {
        let scaled = density * elapsed * 0.5 * (before.scale + after.scale);
        let [earlier_loss, loss] = [before, after].map(|map| map.loss / map.scale);
        self.order_error += self.scaled_column * (loss - earlier_loss) - earlier_loss * scaled;
        self.duration += elapsed;
        self.column += density * elapsed;
        self.scaled_column += scaled;
    }

    /// Whether the bins should be moved now, and a new history begun.
    pub(super) fn is_full(&self, map: MomentumMap) -> bool {
        !(1.0 / MOST_GAIN..MOST_GAIN).contains(&map.scale) || TYPICAL_RATE * self.order_error.abs() > MOST_ORDER_ERROR
    }

    /// Whether the density has changed by so much that bins which have been computed anyway should replace the stored ones.
    pub(super) fn is_worth_rebinning(map: MomentumMap) -> bool {
        (map.scale - 1.0).abs() > 0.3 * (MOST_GAIN - 1.0)
    }

    /// `None` if there have been no collisions.
    pub(super) fn as_steady(&self, map: MomentumMap) -> Option<SteadyHistory> {
        (self.column > 0.0).then(|| {
            let mean_scale = self.scaled_column / self.column;
            let last_gain = mean_scale / map.scale;
            let steady = SteadyHistory::steady(self.column / self.duration, self.duration, map.loss * last_gain);
            SteadyHistory { first_gain: 1.0 / mean_scale, last_gain, ..steady }
        })
    }
}
