//! A history of collisions, kept as a few sums until the bins are needed.
//!
//! Collisions are no momentum map. But a history in which the density changes little is, to second order in that
//! change, a compression to its mean density, steady losses there, and a compression to its last density.

use super::characteristics::SteadyLosses;
use super::momentum_map::MomentumMap;

/// Momenta may change adiabatically by this factor within one history.
const MOST_GAIN: f64 = 1.15;
/// And by this share through the order in which cooling and collisions came.
const MOST_DISORDER: f64 = 0.005;
/// The Coulomb rate of a relativistic electron in 1 cm⁻³, roughly.
const TYPICAL_RATE: f64 = 1.3e-12;

/// The sums, which go with a [`MomentumMap`] over the same time.
#[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Exposure {
    /// In s.
    duration: f64,
    /// ∫ n dt of the free electrons, in s/cm³; and the same weighted by the map's scale.
    column: f64,
    scaled_column: f64,
    /// ∫ (that column × d loss − loss × d column), which is 0 while the two keep in step.
    disorder: f64,
}

/// A history in three parts.
#[derive(Clone, Copy, Debug)]
pub(super) struct History {
    /// The factors on all momenta before the losses, and after them.
    pub first_gain: f64,
    pub losses: SteadyLosses,
    pub last_gain: f64,
}

impl History {
    /// Of `duration` s in one `density` of electrons, with ∫ β dt = `cooling`.
    pub(super) fn steady(density: f64, duration: f64, cooling: f64) -> Self {
        Self { first_gain: 1.0, losses: SteadyLosses { density, column: density * duration, cooling }, last_gain: 1.0 }
    }
}

impl Exposure {
    /// Adds `elapsed` s in a mean `density` of electrons, over which the map went from `before` to `after`.
    pub(super) fn add(&mut self, before: MomentumMap, after: MomentumMap, density: f64, elapsed: f64) {
        let scaled = density * elapsed * 0.5 * (before.scale + after.scale);
        let [earlier_loss, loss] = [before, after].map(|map| map.loss / map.scale);
        self.disorder += self.scaled_column * (loss - earlier_loss) - earlier_loss * scaled;
        self.duration += elapsed;
        self.column += density * elapsed;
        self.scaled_column += scaled;
    }

    /// Whether the bins should be moved now, and a new history begun.
    pub(super) fn is_full(&self, map: MomentumMap) -> bool {
        !(1.0 / MOST_GAIN..MOST_GAIN).contains(&map.scale) || TYPICAL_RATE * self.disorder.abs() > MOST_DISORDER
    }

    /// Whether a history has gone so far that bins which have been worked out anyway are best kept.
    pub(super) fn is_worth_settling(map: MomentumMap) -> bool {
        (map.scale - 1.0).abs() > 0.3 * (MOST_GAIN - 1.0)
    }

    /// `None` if there have been no collisions.
    pub(super) fn history(&self, map: MomentumMap) -> Option<History> {
        (self.column > 0.0).then(|| {
            let mean_scale = self.scaled_column / self.column;
            let last_gain = mean_scale / map.scale;
            let steady = History::steady(self.column / self.duration, self.duration, map.loss * last_gain);
            History { first_gain: 1.0 / mean_scale, last_gain, ..steady }
        })
    }
}
