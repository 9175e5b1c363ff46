//! The `[cosmic_rays]` table.

use crate::base::error::{Result, require, require_within};
use crate::base::units::{Angle, Count, Diffusivity, GAMMA, Length, YesNo};
use crate::physics::cosmic_rays::{
    Acceleration, Bins, CompressionRatio, Efficiency, ElectronRatio, Grid, InjectionMomentum, LowerBoundary,
    SlopeModel, Species,
};
use crate::physics::particles::InitialState;
use crate::simulation::{CosmicRayPhysics, ShockEnergy};
use rayon::prelude::{IndexedParallelIterator, IntoParallelRefMutIterator, ParallelIterator};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct CosmicRaySettings {
    enabled: YesNo,
    efficiency: Efficiency,
    reacceleration: YesNo,
    obliquity: YesNo,
    critical_angle: Option<Angle>,
    electron_ratio: ElectronRatio,
    injection_momentum: InjectionMomentum,
    slope: SlopeModel,
    compression: CompressionRatio,
    shock_energy: ShockEnergy,
    cooling: YesNo,
    p_min: f64,
    p_max: f64,
    proton_bins_per_decade: Count,
    electron_bins_per_decade: Count,
    lower_boundary: LowerBoundary,
    diffusion: Diffusivity,
    diffusion_power: f64,
    seed_protons: f64,
    seed_electrons: f64,
    seed_slope: f64,
    seed_width: Option<Length>,
}

impl Default for CosmicRaySettings {
    fn default() -> Self {
        let Acceleration {
            efficiency,
            reacceleration,
            obliquity,
            electron_ratio,
            injection_momentum,
            slope,
            compression,
            ..
        } = Acceleration::default();
        Self {
            enabled: YesNo(true),
            efficiency,
            reacceleration: YesNo(reacceleration),
            obliquity: YesNo(obliquity),
            critical_angle: None,
            electron_ratio,
            injection_momentum,
            slope,
            compression,
            shock_energy: ShockEnergy::Entropy,
            cooling: YesNo(true),
            p_min: 0.1,
            p_max: 1e6,
            proton_bins_per_decade: Count(2),
            electron_bins_per_decade: Count(16),
            lower_boundary: LowerBoundary::Open,
            diffusion: Diffusivity::of(0.0),
            diffusion_power: 0.0,
            seed_protons: 0.0,
            seed_electrons: 0.0,
            seed_slope: 4.5,
            seed_width: None,
        }
    }
}

impl CosmicRaySettings {
    /// Of protons and electrons; `None` if cosmic rays are off.
    pub(super) fn grids(&self) -> Result<Option<[Grid; 2]>> {
        let grid = |key: &str, bins: Count| {
            bins.require_within(key, 1, 256)?;
            Grid::new(self.p_min, self.p_max, bins.0).map(|grid| grid.with_lower_boundary(self.lower_boundary))
        };
        let grids = [
            grid("proton_bins_per_decade", self.proton_bins_per_decade)?,
            grid("electron_bins_per_decade", self.electron_bins_per_decade)?,
        ];
        Ok(self.enabled.0.then_some(grids))
    }

    pub(super) fn physics(
        &self,
        redshift: f64,
        has_field: bool,
        log: &crate::base::log::Log,
    ) -> Result<Option<CosmicRayPhysics>> {
        let acceleration = Acceleration {
            efficiency: self.efficiency,
            reacceleration: self.reacceleration.0,
            obliquity: self.obliquity.0,
            critical_angle: self.critical_angle.map(Angle::cgs),
            electron_ratio: self.electron_ratio,
            injection_momentum: self.injection_momentum,
            slope: self.slope,
            compression: self.compression,
        };
        acceleration.check()?;
        let starts_on_grid =
            !matches!(self.injection_momentum, InjectionMomentum::Fixed(momentum) if momentum >= self.p_max);
        require(starts_on_grid, "injection_momentum", "must be below `p_max`, or nothing could be injected")?;
        self.critical_angle.map_or(Ok(()), |angle| angle.require_within("critical_angle", "0 deg", "90 deg"))?;
        self.diffusion.require_within("diffusion", "0 cm2/s", "1e36 cm2/s")?;
        require_within("diffusion_power", self.diffusion_power, 0.0, 2.0)?;
        require_within("seed_protons", self.seed_protons, 0.0, 10.0)?;
        require_within("seed_electrons", self.seed_electrons, 0.0, 10.0)?;
        require_within("seed_slope", self.seed_slope, 2.0, 8.0)?;
        self.seed_width.map_or(Ok(()), |width| width.require_within("seed_width", "1 m", "100 Gpc"))?;
        require(
            has_field || !self.obliquity.0 || !self.enabled.0,
            "obliquity",
            "needs a magnetic field, and this run has none",
        )?;
        let has_seed = self.has_seed();
        let idle = [
            (
                !self.enabled.0 && (has_seed || self.diffusion.cgs() > 0.0),
                "the seed population and `diffusion` have no effect, because cosmic rays are not enabled",
            ),
            (self.critical_angle.is_some() && !self.obliquity.0, "`critical_angle` has no effect without `obliquity`"),
            (
                self.diffusion_power > 0.0 && self.diffusion.cgs() == 0.0,
                "`diffusion_power` has no effect without `diffusion`",
            ),
            (
                !has_seed && (self.seed_width.is_some() || self.seed_slope != Self::default().seed_slope),
                "`seed_slope` and `seed_width` have no effect without `seed_protons` or `seed_electrons`",
            ),
            (
                self.enabled.0 && self.slope == SlopeModel::Nldsa && !has_field,
                "`slope = \"nldsa\"` is the same as \"dsa\" without a magnetic field",
            ),
        ];
        idle.into_iter().filter(|idle| idle.0).for_each(|idle| log.warn(idle.1));
        let cooling_redshift = self.cooling.0.then_some(redshift);
        let diffusion = (self.diffusion.cgs(), self.diffusion_power);
        Ok(self.grids()?.map(|grids| CosmicRayPhysics {
            grids,
            acceleration,
            shock_energy: self.shock_energy,
            cooling_redshift,
            diffusion,
        }))
    }

    pub(super) fn has_seed(&self) -> bool {
        self.seed_protons + self.seed_electrons > 0.0
    }

    /// Adds the seed population, whose pressure is a share of each particle's thermal one.
    pub(super) fn sow(&self, state: &mut InitialState, grids: &[Grid; 2]) {
        let middle = crate::base::math::mean(state.gas.iter().map(|gas| gas.position.x));
        for ((species, grid), ratio) in Species::BOTH
            .into_iter()
            .zip(grids)
            .zip([self.seed_protons, self.seed_electrons])
            .filter(|(_, ratio)| *ratio > 0.0)
        {
            let shape = Bins::power_law(
                grid,
                grid.p_min(),
                self.seed_slope,
                3.0 * (GAMMA - 1.0) * ratio / species.rest_energy(),
            );
            state.cosmic_rays.resize(state.gas.len(), None);
            state.cosmic_rays.par_iter_mut().zip(&state.gas).for_each(|(parcel, gas)| {
                let envelope = self
                    .seed_width
                    .map_or(1.0, |width| (-0.5 * ((gas.position.x - middle) / width.cgs()).powi(2)).exp());
                let parcel = parcel.get_or_insert_default();
                let mut bins = parcel.stored_spectrum(grid, species);
                bins.add_scaled(&shape, gas.internal_energy * envelope);
                parcel.store(species, &bins);
            });
        }
    }
}
