//! The `[cosmic_rays]` table.

use super::seeds::{Cloud, Population, prepare_for_ageing};
use crate::base::error::{Result, require, require_within};
use crate::base::log::Log;
use crate::base::units::{Angle, Count, Diffusivity, Length, Time, YesNo};
use crate::physics::cosmic_rays::{
    Acceleration, CompressionRatio, Efficiency, ElectronRatio, Grid, InjectionMomentum, LowerBoundary, SlopeModel,
    Species,
};
use crate::physics::particles::InitialState;
use crate::simulation::{CosmicRayPhysics, Physics, ShockEnergy};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct CosmicRaySettings {
    enabled: YesNo,
    efficiency: Efficiency,
    reacceleration: Option<YesNo>,
    fossil_reacceleration: Option<YesNo>,
    obliquity: YesNo,
    critical_angle: Option<Angle>,
    electron_ratio: ElectronRatio,
    injection_momentum: InjectionMomentum,
    slope: SlopeModel,
    compression: CompressionRatio,
    shock_energy: ShockEnergy,
    cooling: YesNo,
    coulomb_losses: Option<YesNo>,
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
    seed_cutoff: Option<f64>,
    seed_age: Option<Time>,
    seed_width: Option<Length>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    clouds: Vec<Cloud>,
}

impl Default for CosmicRaySettings {
    fn default() -> Self {
        let Acceleration { efficiency, obliquity, electron_ratio, injection_momentum, slope, compression, .. } =
            Acceleration::default();
        Self {
            enabled: YesNo(true),
            efficiency,
            reacceleration: None,
            fossil_reacceleration: None,
            obliquity: YesNo(obliquity),
            critical_angle: None,
            electron_ratio,
            injection_momentum,
            slope,
            compression,
            shock_energy: ShockEnergy::Entropy,
            cooling: YesNo(true),
            coulomb_losses: None,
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
            seed_cutoff: None,
            seed_age: None,
            seed_width: None,
            clouds: Vec::new(),
        }
    }
}

impl CosmicRaySettings {
    /// Of protons and electrons; `None` if cosmic rays are off.
    pub(super) fn grids(&self) -> Result<Option<[Grid; 2]>> {
        let grid = |species: Species, key: &str, bins: Count| {
            bins.require_within(key, 1, 256)?;
            let grid = Grid::new(self.p_min, self.p_max, bins.0)?.with_lower_boundary(self.lower_boundary);
            Result::Ok(if self.has_collisions() { grid.with_collisions(species) } else { grid })
        };
        let grids = [
            grid(Species::Protons, "proton_bins_per_decade", self.proton_bins_per_decade)?,
            grid(Species::Electrons, "electron_bins_per_decade", self.electron_bins_per_decade)?,
        ];
        Ok(self.enabled.0.then_some(grids))
    }

    pub(super) fn physics(&self, redshift: f64, has_field: bool, log: &Log) -> Result<Option<CosmicRayPhysics>> {
        let acceleration = Acceleration {
            efficiency: self.efficiency,
            reacceleration: self.reacceleration.is_some_and(bool::from),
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
        self.check_seeds()?;
        require(
            has_field || !self.obliquity.0 || !self.enabled.0,
            "obliquity",
            "needs a magnetic field, and this run has none",
        )?;
        self.warn_of_idle_keys(has_field, log);
        let cooling_redshift = self.cooling.0.then_some(redshift);
        let diffusion = (self.diffusion.cgs(), self.diffusion_power);
        Ok(self.grids()?.map(|grids| CosmicRayPhysics {
            grids,
            acceleration,
            reaccelerates_fossils: self.reaccelerates_fossils(),
            shock_energy: self.shock_energy,
            cooling_redshift,
            diffusion,
        }))
    }

    fn warn_of_idle_keys(&self, has_field: bool, log: &Log) {
        let has_seed = self.has_seed();
        let idle = [
            (
                !self.enabled.0 && (has_seed || self.diffusion.cgs() > 0.0),
                "the seed population and `diffusion` have no effect, because cosmic rays are not enabled",
            ),
            (
                !self.enabled.0 && (!self.clouds.is_empty() || self.has_collisions() || self.reaccelerates_fossils()),
                "`clouds`, `coulomb_losses` and `fossil_reacceleration` have no effect, because cosmic rays are not enabled",
            ),
            (
                !has_seed && (self.seed_cutoff.is_some() || self.seed_age.is_some()),
                "`seed_cutoff` and `seed_age` have no effect without `seed_protons` or `seed_electrons`",
            ),
            (
                self.populations().any(|population| {
                    population.age() > 0.0
                        && !self.has_collisions()
                        && !(self.cooling.0 && population.pressures[1] > 0.0)
                }),
                "`seed_age` and a cloud's `age` have no effect without losses: electrons need `cooling` or `coulomb_losses`, and protons `coulomb_losses`",
            ),
            (
                self.has_collisions() && self.lower_boundary == LowerBoundary::Closed,
                "`lower_boundary = \"closed\"` lets nothing in, but with `coulomb_losses` particles still leave through it",
            ),
            (
                self.reaccelerates_fossils() && self.reacceleration.is_some_and(bool::from),
                "`reacceleration` raises the efficiency to stand for the fossils that `fossil_reacceleration` follows, so with both they count twice; set `reacceleration = false`",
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
        idle.into_iter().filter(|(applies, _)| *applies).for_each(|(_, warning)| log.warn(warning));
    }

    fn reaccelerates_fossils(&self) -> bool {
        self.fossil_reacceleration.is_some_and(bool::from)
    }

    fn has_collisions(&self) -> bool {
        self.coulomb_losses.is_some_and(bool::from)
    }

    /// Fills in the default that depends on other keys. The raised efficiency stands for the fossils' own re-acceleration.
    pub(super) fn complete(&mut self) {
        self.reacceleration = self.reacceleration.or(Some(YesNo(!self.reaccelerates_fossils())));
    }

    pub(super) fn has_seed(&self) -> bool {
        self.seed_protons + self.seed_electrons > 0.0
    }

    fn seed(&self) -> Population {
        let pressures = [self.seed_protons, self.seed_electrons];
        Population { pressures, slope: self.seed_slope, cutoff: self.seed_cutoff, age: self.seed_age }
    }

    /// The seed population, if there is one, and those of the clouds.
    fn populations(&self) -> impl Iterator<Item = Population> {
        self.has_seed().then(|| self.seed()).into_iter().chain(self.clouds.iter().map(Cloud::population))
    }

    fn check_seeds(&self) -> Result<()> {
        let grid = Grid::new(self.p_min, self.p_max, 1)?;
        self.seed().check("seed_", &grid)?;
        self.seed_width.map_or(Ok(()), |width| width.require_within("seed_width", "1 m", "100 Gpc"))?;
        self.for_each_cloud(|cloud| cloud.check(&grid))
    }

    fn for_each_cloud(&self, mut work: impl FnMut(&Cloud) -> Result<()>) -> Result<()> {
        let mut clouds = self.clouds.iter().enumerate();
        clouds.try_for_each(|(index, cloud)| work(cloud).map_err(|error| error.within(&format!("clouds[{index}]"))))
    }

    /// Adds the seed population and the clouds.
    pub(super) fn add_seeds(&self, state: &mut InitialState, physics: &Physics, log: &Log) -> Result<()> {
        let Some(rays) = &physics.cosmic_rays else { return Ok(()) };
        if self.populations().any(|population| population.age() > 0.0) {
            prepare_for_ageing(state, &physics.scheme);
        }
        // The keys' lengths are comoving.
        let a = physics.background.map_or(1.0, |background| background.expansion_at(state.time));
        if self.has_seed() {
            self.seed().seed_everywhere(state, rays, self.seed_width.map(|width| a * width.cgs()));
        }
        self.for_each_cloud(|cloud| cloud.seed(state, rays, a, &physics.scheme, log))
    }
}
