//! The `[cosmic_rays]` table.

use super::momentum_diffusion_settings::MomentumDiffusionSettings;
use super::seeds::{Cloud, SeedPopulation, prepare_for_ageing};
use crate::base::error::{Result, require};
use crate::base::keys::{choice_values, keys};
use crate::base::log::Log;
use crate::base::units::{Count, Diffusivity, Length, Time, YesNo};
use crate::physics::cosmic_rays::{
    Acceleration, AccelerationSettings, DiffusionModel, Grid, InjectionMomentum, LowerBoundary, SeedElectrons, Shock,
    SlopeModel, Species,
};
use crate::physics::particles::InitialState;
use crate::setup::Outline;
use crate::simulation::{CosmicRayPhysics, Physics, ShockEnergy};

choice_values!(LowerBoundary, ShockEnergy);

keys! {
    pub(crate) struct CosmicRaySettings: Default {
        /// Whether the gas carries cosmic rays at all.
        enabled: YesNo = YesNo(true),
        /// Whether a seed population raises the efficiency.
        #[unset = "true; false with `fossil_reacceleration`"]
        reacceleration: Option<YesNo>,
        /// How the dissipated energy is measured.
        shock_energy: ShockEnergy = ShockEnergy::Entropy,
        /// Whether there are synchrotron and inverse-Compton losses.
        cooling: YesNo = YesNo(true),
        /// Whether both species have Coulomb losses, with bremsstrahlung and hadronic losses.
        #[or = YesNo(false)]
        coulomb_losses: Option<YesNo>,
        /// The grid's lowest momentum, in m c.
        p_min: f64 = 0.1,
        /// Its highest.
        p_max: f64 = 1e6,
        /// The protons' resolution in momentum.
        #[range(1, 256)]
        proton_bins_per_decade: Count = Count(2),
        /// The electrons'.
        #[range(1, 256)]
        electron_bins_per_decade: Count = Count(16),
        /// Whether particles can enter the grid from below.
        lower_boundary: LowerBoundary = LowerBoundary::Open,
        /// The coefficient κ of diffusion in space, at p = 10⁴.
        #[range("0 cm2/s", "1e36 cm2/s")]
        diffusion: Diffusivity = Diffusivity::of(0.0),
        /// The power of p with which κ grows.
        #[range(0.0, 2.0)]
        diffusion_power: f64 = 0.0,
        /// The first pressure of protons in all the gas, over the thermal one.
        seed_protons: f64 = 0.0,
        /// The same for electrons.
        pub seed_electrons: f64 = 0.0,
        /// That population's slope q.
        seed_slope: f64 = 4.5,
        /// Its highest momentum. The pressure is that of the part below it.
        #[unset = "`p_max`"]
        seed_cutoff: Option<f64>,
        /// For how long it has lost energy before the start. The pressure is that before this time.
        #[unset = "0 Gyr"]
        seed_age: Option<Time>,
        /// The σ of a Gaussian in x around the middle, to which it is confined.
        #[unset = "uniform"]
        #[range("1 m", "100 Gpc")]
        seed_width: Option<Length>,
        /// Any number of `[[cosmic_rays.clouds]]` tables. They add to the seed population.
        clouds: Option<Vec<Cloud>>,
    }
    includes { pub acceleration: AccelerationSettings, pub momentum_diffusion: MomentumDiffusionSettings, }
}

impl CosmicRaySettings {
    /// Of protons and electrons; `None` if cosmic rays are off.
    pub(super) fn grids(&self) -> Result<Option<[Grid; 2]>> {
        let grid = |species: Species, bins: Count| {
            let grid = Grid::new(self.p_min, self.p_max, bins.0)?.with_lower_boundary(self.lower_boundary);
            Result::Ok(if self.has_collisions() { grid.with_collisions(species) } else { grid })
        };
        let grids = [
            grid(Species::Protons, self.proton_bins_per_decade)?,
            grid(Species::Electrons, self.electron_bins_per_decade)?,
        ];
        Ok(self.enabled.0.then_some(grids))
    }

    pub(super) fn physics(
        &self,
        redshift: f64,
        has_field: bool,
        outline: &Outline,
        log: &Log,
    ) -> Result<Option<CosmicRayPhysics>> {
        let reacceleration = self.reacceleration.is_some_and(bool::from);
        let acceleration = Acceleration { reacceleration, ..self.acceleration.model() };
        acceleration.check()?;
        let starts_on_grid = !matches!(self.acceleration.injection_momentum, InjectionMomentum::Fixed(momentum) if momentum >= self.p_max);
        require(starts_on_grid, "injection_momentum", "must be below `p_max`, or nothing could be injected")?;
        self.check_seeds()?;
        require(
            has_field || !self.acceleration.obliquity.0 || !self.enabled.0,
            "obliquity",
            "needs a magnetic field, and this run has none",
        )?;
        self.warn_of_idle_keys(has_field, log);
        let momentum_diffusion = self.momentum_diffusion.model(self.enabled.0, log)?;
        if let Some(model) = momentum_diffusion.filter(|_| self.enabled.0 && outline.inputs.is_empty()) {
            self.warn_of_missing_species(model, &acceleration, log);
        }
        let cooling_redshift = self.cooling.0.then_some(redshift);
        let diffusion = (self.diffusion.cgs(), self.diffusion_power);
        Ok(self.grids()?.map(|grids| CosmicRayPhysics {
            grids,
            acceleration,
            reaccelerates_fossils: self.reaccelerates_fossils(),
            shock_energy: self.shock_energy,
            cooling_redshift,
            diffusion,
            momentum_diffusion,
            seed_electrons: self.seed_electrons(outline),
        }))
    }

    /// Those that the initial conditions bring, and those that this pipeline adds.
    fn seed_electrons(&self, outline: &Outline) -> Vec<SeedElectrons> {
        let added = self.populations().filter(|population| population.pressures[Species::Electrons as usize] > 0.0);
        let added = added.map(|population| SeedElectrons {
            slope: population.slope,
            cutoff: population.cutoff.unwrap_or(self.p_max),
            birth: outline.start_time - population.age(),
        });
        outline.seed_electrons.iter().copied().chain(added).collect()
    }

    /// Of those that the `model` is to re-accelerate, if neither seeds nor shocks will bring any.
    fn warn_of_missing_species(&self, model: DiffusionModel, acceleration: &Acceleration, log: &Log) {
        let is_missing = |species: &Species| {
            let is_seeded = self.populations().any(|population| population.pressures[*species as usize] > 0.0);
            let shock = Shock { obliquity: std::f64::consts::FRAC_PI_4, ..Shock::in_gas(10.0, 1e7) };
            !is_seeded && acceleration.injection(&shock, *species).energy == 0.0
        };
        log.warn_all(&Vec::from_iter(
            Species::BOTH.into_iter().filter(is_missing).filter_map(|species| model.idle_warning(species)),
        ));
    }

    fn warn_of_idle_keys(&self, has_field: bool, log: &Log) {
        let has_seed = self.has_seed();
        let idle = [
            (
                !self.enabled.0 && (has_seed || self.diffusion.cgs() > 0.0),
                "the seed population and `diffusion` have no effect, because cosmic rays are not enabled",
            ),
            (
                !self.enabled.0 && (!self.clouds().is_empty() || self.has_collisions() || self.reaccelerates_fossils()),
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
            (
                self.acceleration.critical_angle.is_some() && !self.acceleration.obliquity.0,
                "`critical_angle` has no effect without `obliquity`",
            ),
            (
                self.diffusion_power > 0.0 && self.diffusion.cgs() == 0.0,
                "`diffusion_power` has no effect without `diffusion`",
            ),
            (
                !has_seed && (self.seed_width.is_some() || self.seed_slope != Self::default().seed_slope),
                "`seed_slope` and `seed_width` have no effect without `seed_protons` or `seed_electrons`",
            ),
            (
                self.enabled.0 && self.acceleration.slope == SlopeModel::Nldsa && !has_field,
                "`slope = \"nldsa\"` is the same as \"dsa\" without a magnetic field",
            ),
        ];
        idle.into_iter().filter(|(applies, _)| *applies).for_each(|(_, warning)| log.warn(warning));
    }

    fn reaccelerates_fossils(&self) -> bool {
        self.acceleration.fossil_reacceleration().0
    }

    fn has_collisions(&self) -> bool {
        self.coulomb_losses().0
    }

    /// Fills in the default that depends on other keys. The raised efficiency stands for the fossils' own re-acceleration.
    pub(super) fn complete(&mut self) {
        self.clouds.take_if(|clouds| clouds.is_empty());
        self.reacceleration = self.reacceleration.or(Some(YesNo(!self.reaccelerates_fossils())));
    }

    pub(crate) fn clouds(&self) -> &[Cloud] {
        self.clouds.as_deref().unwrap_or_default()
    }

    pub(super) fn has_seed(&self) -> bool {
        self.seed_protons + self.seed_electrons > 0.0
    }

    fn seed(&self) -> SeedPopulation {
        let pressures = [self.seed_protons, self.seed_electrons];
        SeedPopulation { pressures, slope: self.seed_slope, cutoff: self.seed_cutoff, age: self.seed_age }
    }

    /// The seed population, if there is one, and those of the clouds.
    fn populations(&self) -> impl Iterator<Item = SeedPopulation> {
        self.has_seed().then(|| self.seed()).into_iter().chain(self.clouds().iter().map(Cloud::population))
    }

    fn check_seeds(&self) -> Result<()> {
        let grid = Grid::new(self.p_min, self.p_max, 1)?;
        self.seed().check("seed_", &grid)?;
        self.for_each_cloud(|cloud| cloud.check(&grid))
    }

    fn for_each_cloud(&self, mut work: impl FnMut(&Cloud) -> Result<()>) -> Result<()> {
        let mut clouds = self.clouds().iter().enumerate();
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
