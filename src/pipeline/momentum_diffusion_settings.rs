//! The keys of `[cosmic_rays]` that set the diffusion in momentum.

use crate::base::error::{Result, require};
use crate::base::keys::keys;
use crate::base::log::Log;
use crate::base::units::{MYR, Time};
use crate::physics::cosmic_rays::DiffusionModel;

/// A halo needs a few times this.
const USUAL_SHORTEST_TIME: f64 = 100.0 * MYR;

keys! {
    pub(crate) struct MomentumDiffusionSettings: Default {
        /// A uniform p²/(4 D_pp), with which both species diffuse in momentum. Their energy comes from outside.
        #[unset = "no diffusion"]
        #[range("1 Myr", "1e6 Gyr")]
        acceleration_time: Option<Time>,
        /// The share of the turbulent cascade's power that re-accelerates the electrons.
        #[or = 0.0]
        #[range(0.0, 1.0)]
        turbulent_electrons: Option<f64>,
        /// The same for protons.
        #[or = 0.0]
        #[range(0.0, 1.0)]
        turbulent_protons: Option<f64>,
        /// Where their share would re-accelerate them faster than this, they take less.
        #[unset = "100 Myr"]
        #[range("1 Myr", "1e6 Gyr")]
        shortest_acceleration_time: Option<Time>,
    }
}

impl MomentumDiffusionSettings {
    pub(super) fn needs_turbulence(&self) -> bool {
        self.turbulent_electrons() + self.turbulent_protons() > 0.0
    }

    /// `None` if there is no diffusion.
    pub(super) fn model(&self, has_cosmic_rays: bool, log: &Log) -> Result<Option<DiffusionModel>> {
        let shares = [self.turbulent_protons(), self.turbulent_electrons()];
        let problem = "and `turbulent_protons` take more than the whole cascade; lower one";
        require(shares[0] + shares[1] <= 1.0, "turbulent_electrons", problem)?;
        let problem =
            "sets the rate by hand, and `turbulent_electrons` or `turbulent_protons` by the turbulence; remove one";
        require(self.acceleration_time.is_none() || !self.needs_turbulence(), "acceleration_time", problem)?;
        if self.shortest_acceleration_time.is_some() && !self.needs_turbulence() {
            log.warn("`shortest_acceleration_time` has no effect without `turbulent_electrons` or `turbulent_protons`");
        }
        let by_hand = self.acceleration_time.map(|time| DiffusionModel { acceleration_time: time.cgs(), shares: None });
        let acceleration_time = self.shortest_acceleration_time.map_or(USUAL_SHORTEST_TIME, Time::cgs);
        let model =
            by_hand.or(self.needs_turbulence().then_some(DiffusionModel { acceleration_time, shares: Some(shares) }));
        if model.is_some() && !has_cosmic_rays {
            log.warn("`acceleration_time`, `turbulent_electrons` and `turbulent_protons` have no effect, because cosmic rays are not enabled");
        }
        Ok(model)
    }
}
