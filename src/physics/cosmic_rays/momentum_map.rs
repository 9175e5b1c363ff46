//! The exact paths of momenta under compression and radiative losses.

use crate::base::named_arrays::saved;
use crate::base::units::{ELECTRON_MASS, LIGHT_SPEED, THOMSON_CROSS_SECTION};
use crate::physics::cosmology::cmb_energy_density;
use serde::{Deserialize, Serialize};
use std::f64::consts::PI;

/// β in 1/s, where dp/dt = −β p² for an electron in `field` gauss and the CMB of `redshift`.
pub fn loss_coefficient(field: f64, redshift: f64) -> f64 {
    let energy_density = field * field / (8.0 * PI) + cmb_energy_density(redshift);
    4.0 / 3.0 * THOMSON_CROSS_SECTION * energy_density / (ELECTRON_MASS * LIGHT_SPEED)
}

saved! {
    /// 1/p → scale/p + loss. Such maps compose, so any history of compression and cooling is one of them.
    #[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
    pub(crate) struct MomentumMap {
        pub scale: f64,
        pub loss: f64,
    }
}

impl MomentumMap {
    pub(crate) const IDENTITY: Self = Self { scale: 1.0, loss: 0.0 };

    /// Follows this map by a step in which momenta grow by the factor `gain`, which is (ρ₁/ρ₀)^(1/3),
    /// while β Δt = `loss` accrues evenly.
    pub(crate) fn then(self, gain: f64, loss: f64) -> Self {
        Self { scale: self.scale / gain, loss: (self.loss + 0.5 * loss) / gain + 0.5 * loss }
    }

    pub(crate) fn image(self, momentum: f64) -> f64 {
        momentum / (self.scale + self.loss * momentum)
    }

    /// The momentum that arrives at `momentum`; infinite if none does.
    pub(crate) fn source(self, momentum: f64) -> f64 {
        self.scale * momentum / (1.0 - self.loss * momentum).max(0.0)
    }
}
