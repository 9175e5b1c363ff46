//! The set-up `cosmic_box`: a periodic piece of the early universe, on two lattices.

use super::perturbations::{Peak, Perturbations, PowerSpectrum};
use super::universe::{comoving_softening, require_background};
use super::{Context, Outline, Setup, require_kernels};
use crate::base::error::{Result, require, require_within};
use crate::base::keys::{Triple, keys};
use crate::base::math::sphere_radius;
use crate::base::numerals::rounded;
use crate::base::units::{Count, KPC, Length, MagneticField, Mass, SOLAR_MASS, Temperature, internal_energy};
use crate::physics::background::Background;
use crate::physics::cosmology::PLANCK_OMEGA_MATTER;
use crate::physics::particles::{Dark, Gas, InitialState};
use glam::DVec3;
use serde_json::json;
use std::f64::consts::TAU;

/// The linear overdensity at which a sphere has collapsed.
const COLLAPSE: f64 = 1.686;

keys! {
    /// The defaults are those of the Planck Collaboration (2020).
    pub(crate) struct CosmicBox {
        /// The cube's comoving side, without h.
        #[range("100 kpc", "10 Gpc")]
        box_size: Length = Length::of(64_000.0),
        /// It is rounded to a cube. There are as many of dark matter.
        gas_particles: Count = Count(32_768),
        /// When the run starts.
        #[range(1.0, 1000.0)]
        start_redshift: f64 = 30.0,
        /// h.
        hubble_param: f64 = 0.6766,
        /// Ω_m. The universe is flat.
        omega_matter: f64 = PLANCK_OMEGA_MATTER,
        /// Ω_b.
        omega_baryon: f64 = 0.049,
        /// σ₈. With 0 there are no random perturbations.
        #[range(0.0, 3.0)]
        sigma_8: f64 = 0.8102,
        /// The slope of the primordial power spectrum.
        #[range(0.0, 2.0)]
        spectral_index: f64 = 0.9665,
        /// The perturbations are drawn such that a sphere of this mass in the middle would collapse. The halo that
        /// forms can be half as massive.
        cluster_mass: Option<Mass>,
        /// When it would collapse.
        #[or = 0.0]
        cluster_redshift: Option<f64>,
        /// The linear overdensity today of one wave along x, which peaks in the middle.
        plane_wave: f64 = 0.0,
        /// The gas's, at the start.
        #[range("1e-3 K", "1e10 K")]
        temperature: Temperature = Temperature::of(100.0),
        /// Three components of a uniform physical field, at the start.
        #[range("-1 G", "1 G")]
        seed_field: Option<Triple<MagneticField>>,
    }
}

/// A lattice's point once the perturbations have moved it.
struct LatticePoint {
    number: u64,
    /// Physical.
    position: DVec3,
    /// Peculiar.
    velocity: DVec3,
}

impl CosmicBox {
    fn background(&self) -> Background {
        Background { hubble_param: self.hubble_param, omega_matter: self.omega_matter }
    }

    fn side(&self) -> usize {
        (self.gas_particles.0 as f64).cbrt().round() as usize
    }

    fn gas_share(&self) -> f64 {
        self.omega_baryon / self.omega_matter
    }

    /// Of one particle of gas and its partner.
    fn pair_mass(&self) -> f64 {
        self.background().mean_density() * (self.box_size.cgs() / self.side() as f64).powi(3)
    }

    fn peak(&self) -> Option<Peak> {
        let background = self.background();
        let then = 1.0 / (1.0 + self.cluster_redshift());
        Some(Peak {
            radius: sphere_radius(self.cluster_mass?.cgs() / background.mean_density()),
            overdensity: COLLAPSE * background.growth(1.0) / background.growth(then),
        })
    }

    fn check(&self, context: &Context) -> Result<()> {
        require(
            context.is_comoving,
            "kind",
            "is a piece of an expanding universe; give `end_redshift` in [simulation]",
        )?;
        require_background(self.background())?;
        require_within("omega_baryon", self.omega_baryon, 1e-3, self.omega_matter)?;
        let most_baryons = if self.sigma_8 > 0.0 { 0.5 * self.omega_matter } else { 1.0 };
        require(
            self.omega_baryon <= most_baryons,
            "omega_baryon",
            "is over half of `omega_matter`, where the power spectrum's formula fails",
        )?;
        require_kernels(self.gas_particles, 30, context)?;
        require_within("plane_wave", self.plane_wave, 0.0, 0.5 * (1.0 + self.start_redshift))?;
        require_within("cluster_redshift", self.cluster_redshift(), 0.0, 0.5 * self.start_redshift)?;
        require(
            self.cluster_redshift.is_none() || self.cluster_mass.is_some(),
            "cluster_redshift",
            "needs `cluster_mass`",
        )?;
        require(self.cluster_mass.is_none() || self.sigma_8 > 0.0, "cluster_mass", "needs a `sigma_8` above 0")?;
        let in_suns = |pairs: f64| format!("{} Msun", rounded(pairs * self.pair_mass() / SOLAR_MASS, 3));
        let most = in_suns(0.15 * self.side().pow(3) as f64);
        self.cluster_mass.map_or(Ok(()), |mass| mass.require_within("cluster_mass", &in_suns(30.0), &most))
    }

    /// This rank's share of the lattice that is `shift` spacings from the box's corner.
    fn lattice(&self, perturbations: &Perturbations, shift: f64, context: &Context) -> Vec<LatticePoint> {
        let background = self.background();
        let a = 1.0 / (1.0 + self.start_redshift);
        let growth = background.growth(a) / background.growth(1.0);
        let per_displacement = a * background.hubble_rate(a) * background.growth_rate(a);
        let length = self.box_size.cgs();
        let side = self.side();
        let spacing = length / side as f64;
        let own = context.ranks.run_of(side.pow(3));
        let corner = DVec3::splat(shift * spacing - 0.5 * length);
        let [x, y, z] = [0, 1, 2].map(|axis| perturbations.displacements(axis, corner)[own.clone()].to_vec());
        let point = |(row, number): (usize, usize)| {
            let steps =
                DVec3::from_array([number / side / side, number / side % side, number % side].map(|step| step as f64));
            let rest = (steps + shift) * spacing;
            let wave = self.plane_wave * length / TAU * (TAU * rest.x / length).sin();
            let displacement = growth * DVec3::new(x[row] + wave, y[row], z[row]);
            LatticePoint {
                number: number as u64,
                position: a * (rest + displacement),
                velocity: per_displacement * displacement,
            }
        };
        own.clone().enumerate().map(point).collect()
    }
}

impl Setup for CosmicBox {
    fn outline(&self, context: &Context) -> Result<Outline> {
        self.check(context)?;
        let count = self.side().pow(3);
        let [gas_mass, dark_mass] = [self.gas_share(), 1.0 - self.gas_share()].map(|share| share * self.pair_mass());
        Ok(Outline {
            gas: count,
            dark: if dark_mass > 0.0 { count } else { 0 },
            has_field: self.seed_field.is_some_and(|field| field.vector(MagneticField::cgs) != DVec3::ZERO),
            softening: Some(comoving_softening(self.pair_mass(), self.background())),
            start_time: self.background().time_at_redshift(self.start_redshift),
            background: Some(self.background()),
            box_size: Some(self.box_size.cgs()),
            details: vec![
                ("box_size_kpc", json!(self.box_size.cgs() / KPC)),
                ("gas_particle_mass_msun", json!(gas_mass / SOLAR_MASS)),
                ("dark_matter_particle_mass_msun", json!(dark_mass / SOLAR_MASS)),
            ],
            ..Outline::default()
        })
    }

    fn build(&self, context: &Context) -> Result<InitialState> {
        let background = self.background();
        let baryons = self.omega_baryon.min(0.5 * self.omega_matter);
        let spectrum = PowerSpectrum::new(background, baryons, self.spectral_index, self.sigma_8);
        let perturbations = Perturbations::new(&spectrum, self.side(), self.box_size.cgs(), context.seed, self.peak());
        let particle = Gas {
            mass: self.gas_share() * self.pair_mass(),
            internal_energy: internal_energy(self.temperature.cgs()),
            magnetic_field: self.seed_field.map_or(DVec3::ZERO, |field| field.vector(MagneticField::cgs)),
            ..Gas::default()
        };
        let gas = self.lattice(&perturbations, 0.5, context).into_iter();
        let mass = self.pair_mass() - particle.mass;
        let dark = if mass > 0.0 { self.lattice(&perturbations, 0.0, context) } else { Vec::new() };
        let first_dark = self.side().pow(3) as u64 + 1;
        Ok(InitialState {
            time: background.time_at_redshift(self.start_redshift),
            gas: gas
                .map(|LatticePoint { number, position, velocity }| Gas {
                    id: number + 1,
                    position,
                    velocity,
                    ..particle
                })
                .collect(),
            dark: dark
                .into_iter()
                .map(|LatticePoint { number, position, velocity }| Dark {
                    id: first_dark + number,
                    position,
                    velocity,
                    mass,
                })
                .collect(),
            period: Some(DVec3::splat(self.box_size.cgs() / (1.0 + self.start_redshift))),
            ..InitialState::default()
        })
    }
}
