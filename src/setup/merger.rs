//! The set-ups `merger` and `cluster`.

use super::clusters::{Clusters, PlacedHalo};
use super::field::{FieldKind, Turbulence, dipole};
use super::halo::{HaloDefaults, HaloSettings};
use super::{Context, HaloModel, Outline, Setup, require_kernels, require_particles, usual_softening};
use crate::base::error::{Error, Result, require, require_within};
use crate::base::numerals::rounded;
use crate::base::units::{Count, GRAVITATIONAL_CONSTANT, KM, KPC, Length, MagneticField, Mass, Speed, YesNo};
use crate::physics::particles::{Gas, InitialState};
use glam::DVec3;
use rayon::prelude::{IntoParallelRefMutIterator, ParallelIterator};
use serde::{Deserialize, Serialize};
use serde_json::json;

/// The haloes as in the paper's Sausage: a small one with a cool core, which is the background too, and a large one.
const SMALL: HaloDefaults = HaloDefaults { cool_core: true, sample_radius: 3.75 };
const LARGE: HaloDefaults = HaloDefaults { cool_core: false, sample_radius: 1.5 };
const ALONE: HaloDefaults = HaloDefaults { cool_core: false, sample_radius: 3.75 };
/// The box reaches at least this many r200 beyond each halo's centre.
const ROOM_AROUND: f64 = 2.4;
/// The haloes start this share of their summed r200 apart.
const SEPARATION: f64 = 0.9;
/// With fewer gas particles than this many kernels hold, those in the box's corners would span it.
const FEWEST_KERNELS: usize = 30;

/// Declares a set-up with the keys that both kinds have, after its own.
macro_rules! cluster_setup {
    ($name:ident { $($key:ident: $kind:ty = $usual:expr),* $(,)? }) => {
        #[derive(Clone, Debug, Serialize, Deserialize)]
        #[serde(deny_unknown_fields, default)]
        pub(crate) struct $name {
            gas_particles: Count,
            dark_matter_particles: Option<Count>,
            mass_contrast: Option<f64>,
            total_mass: Option<Mass>,
            halo_redshift: f64,
            field: FieldKind,
            field_strength: MagneticField,
            field_outer_scale: Length,
            box_size: Option<Length>,
            periodic: YesNo,
            $($key: $kind,)*
        }

        impl Default for $name {
            fn default() -> Self {
                Self {
                    gas_particles: Count(100_000),
                    dark_matter_particles: None,
                    mass_contrast: None,
                    total_mass: None,
                    halo_redshift: 0.0,
                    field: FieldKind::Turbulent,
                    field_strength: MagneticField::of(5.0),
                    field_outer_scale: Length::of(4000.0),
                    box_size: None,
                    periodic: YesNo(false),
                    $($key: $usual,)*
                }
            }
        }

        impl $name {
            fn sampling(&self) -> Sampling {
                Sampling {
                    gas_particles: self.gas_particles,
                    dark_matter_particles: self.dark_matter_particles.unwrap_or(self.gas_particles),
                    mass_contrast: self.mass_contrast.unwrap_or(1.0),
                    field: self.field,
                    field_strength: self.field_strength,
                    field_outer_scale: self.field_outer_scale,
                    box_size: self.box_size,
                    periodic: self.periodic.0,
                    wake_opening: self.wake_opening(),
                }
            }

            fn halo(&self, key: &str, settings: &HaloSettings, share: f64, defaults: HaloDefaults) -> Result<HaloModel> {
                require_within("halo_redshift", self.halo_redshift, 0.0, 3.0)?;
                self.total_mass.map_or(Ok(()), |mass| mass.require_within("total_mass", "1e12 Msun", "1e17 Msun"))?;
                let mass = settings.mass.map(Mass::cgs).or(self.total_mass.map(|total| share * total.cgs()));
                let problem = "is missing; give the mass within r200, such as \"1e15 Msun\"";
                let mass = mass.ok_or_else(|| Error::setting("total_mass", problem))?;
                HaloModel::new(settings, mass, defaults, self.halo_redshift).map_err(|error| error.within(key))
            }
        }

        impl Setup for $name {
            fn outline(&self, context: &Context) -> Result<Outline> {
                self.sampling().outline(self.haloes()?, context)
            }

            fn build(&self, context: &Context) -> Result<InitialState> {
                self.sampling().build(self.haloes()?, context)
            }
        }
    };
}

cluster_setup!(Cluster { halo: HaloSettings = HaloSettings::default() });

cluster_setup!(Merger {
    mass_ratio: Option<f64> = None,
    impact_parameter: Length = Length::of(0.0),
    separation: Option<Length> = None,
    relative_velocity: Option<Speed> = None,
    orbit_energy: Option<f64> = None,
    wake_opening: Option<f64> = None,
    small: HaloSettings = HaloSettings::default(),
    large: HaloSettings = HaloSettings::default(),
});

impl Cluster {
    /// A lone halo has no wake.
    fn wake_opening(&self) -> f64 {
        0.0
    }

    fn haloes(&self) -> Result<Vec<PlacedHalo>> {
        require(
            self.total_mass.is_none() || self.halo.mass.is_none(),
            "halo.mass",
            "and `total_mass` are the same thing; keep one",
        )?;
        Ok(vec![PlacedHalo { halo: self.model()?, centre: DVec3::ZERO, velocity: DVec3::ZERO }])
    }

    pub(crate) fn model(&self) -> Result<HaloModel> {
        self.halo("halo", &self.halo, 1.0, ALONE)
    }
}

impl Merger {
    fn wake_opening(&self) -> f64 {
        self.wake_opening.unwrap_or(1.0)
    }

    /// The small halo starts on the left and moves along +x, around the centre of the two M200.
    fn haloes(&self) -> Result<Vec<PlacedHalo>> {
        let by_hand = [&self.small, &self.large].map(|halo| halo.mass.is_some());
        require(
            by_hand[0] == by_hand[1],
            if by_hand[0] { "large.mass" } else { "small.mass" },
            "is needed too: give both haloes' masses, or `total_mass` and `mass_ratio`",
        )?;
        require(
            !by_hand[0] || (self.total_mass.is_none() && self.mass_ratio.is_none()),
            "small.mass",
            "and `large.mass` replace `total_mass` and `mass_ratio`; keep one pair",
        )?;
        let ratio = self.mass_ratio.unwrap_or(1.0);
        require_within("mass_ratio", ratio, 1.0, 100.0)?;
        let small = self.halo("small", &self.small, 1.0 / (1.0 + ratio), SMALL)?;
        let large = self.halo("large", &self.large, ratio / (1.0 + ratio), LARGE)?;
        let total = small.mass + large.mass;
        let reach = small.r200 + large.r200;
        let offset =
            DVec3::new(self.separation.map_or(SEPARATION * reach, Length::cgs), self.impact_parameter.cgs(), 0.0);
        let in_kpc = |share: f64| format!("{} kpc", rounded(share * reach / KPC, 3));
        Length::from_cgs(offset.x).require_within("separation", &in_kpc(0.3), &in_kpc(10.0))?;
        self.impact_parameter.require_within("impact_parameter", "0 kpc", &in_kpc(2.0))?;
        require(
            self.relative_velocity.is_none() || self.orbit_energy.is_none(),
            "orbit_energy",
            "and `relative_velocity` both set the speed; keep one",
        )?;
        self.relative_velocity
            .map_or(Ok(()), |speed| speed.require_within("relative_velocity", "0 km/s", "20000 km/s"))?;
        let orbit_energy = self.orbit_energy.unwrap_or(0.5);
        require_within("orbit_energy", orbit_energy, 0.0, 10.0)?;
        let speed =
            self.relative_velocity.map_or((orbit_energy * escape_speed_squared(total, offset)).sqrt(), Speed::cgs);
        let placed = |halo: HaloModel, offset_share: f64| PlacedHalo {
            halo,
            centre: offset * offset_share,
            velocity: DVec3::NEG_X * speed * offset_share,
        };
        let offset_shares = [-large.mass / total, small.mass / total];
        Ok(vec![placed(small, offset_shares[0]), placed(large, offset_shares[1])])
    }
}

fn escape_speed_squared(mass: f64, offset: DVec3) -> f64 {
    2.0 * GRAVITATIONAL_CONSTANT * mass / offset.length()
}

/// How haloes are turned into particles.
struct Sampling {
    gas_particles: Count,
    dark_matter_particles: Count,
    mass_contrast: f64,
    field: FieldKind,
    field_strength: MagneticField,
    field_outer_scale: Length,
    box_size: Option<Length>,
    periodic: bool,
    wake_opening: f64,
}

impl Sampling {
    fn clusters(&self, haloes: Vec<PlacedHalo>) -> Result<Clusters> {
        let reach = |radii: f64| {
            haloes.iter().map(|placed| placed.centre.abs().max_element() + radii * placed.halo.r200).fold(0.0, f64::max)
        };
        let side = self.box_size.map_or(2.0 * reach(ROOM_AROUND).max(haloes[0].halo.sample_radius), Length::cgs);
        let in_kpc = |length: f64| format!("{} kpc", rounded(length / KPC, 3));
        self.box_size.map_or(Ok(()), |size| {
            size.require_within("box_size", &in_kpc(2.0 * reach(1.0)), &in_kpc(2.0 * reach(10.0)))
        })?;
        Ok(Clusters { haloes, side, mass_contrast: self.mass_contrast, wake_opening: self.wake_opening })
    }

    fn outline(&self, haloes: Vec<PlacedHalo>, context: &Context) -> Result<Outline> {
        require_kernels(self.gas_particles, FEWEST_KERNELS, context)?;
        require_particles("dark_matter_particles", self.dark_matter_particles, 100, ", so that they make a halo")?;
        self.field_strength.require_within("field_strength", "1e-3 nG", "100 uG")?;
        self.field_outer_scale.require_within("field_outer_scale", "10 kpc", "100 Mpc")?;
        require_within("mass_contrast", self.mass_contrast, 1.0, 32.0)?;
        require_within("wake_opening", self.wake_opening, 0.0, 10.0)?;
        let Clusters { haloes, side, .. } = self.clusters(haloes)?;
        let gas = self.gas_particles.0;
        let dark = self.dark_matter_particles.0;
        if self.periodic {
            let middle = rounded(0.5 * side / KPC, 6);
            context.log.warn(format!("with `periodic`, the haloes are moved by {middle} kpc on each axis, to the box's middle; an observation's `center` must follow"));
        }
        let describe = |placed: &PlacedHalo| {
            let mut halo = placed.halo.describe();
            halo["center_kpc"] = json!((placed.centre / KPC + 0.0).to_array());
            halo["velocity_km_s"] = json!((placed.velocity / KM + 0.0).to_array());
            halo
        };
        let mut details = json!({ "box_size_kpc": side / KPC });
        match &haloes[..] {
            [small, large] => {
                let offset = large.centre - small.centre;
                let speed = small.velocity.distance(large.velocity);
                let energy = speed * speed / escape_speed_squared(small.halo.mass + large.halo.mass, offset);
                details["small"] = describe(small);
                details["large"] = describe(large);
                details["orbit"] = json!({
                    "separation_kpc": offset.x / KPC,
                    "impact_parameter_kpc": offset.y / KPC,
                    "relative_velocity_km_s": speed / KM,
                    "orbit_energy": energy,
                });
            }
            _ => details["halo"] = describe(&haloes[0]),
        }
        let softening =
            Some(usual_softening(haloes.iter().map(|placed| placed.halo.r200).fold(0.0, f64::max), gas + dark));
        let shift = if self.periodic { 0.5 * side } else { 0.0 };
        let cores = haloes.iter().map(|placed| placed.centre + shift).collect::<Vec<_>>().try_into().ok();
        Ok(Outline {
            gas,
            dark,
            has_field: self.field != FieldKind::None,
            softening,
            cores,
            box_size: self.periodic.then_some(side),
            details,
            ..Outline::default()
        })
    }

    fn build(&self, haloes: Vec<PlacedHalo>, context: &Context) -> Result<InitialState> {
        let clusters = self.clusters(haloes)?;
        let (mut gas, lightest) = clusters.gas(self.gas_particles.0, context);
        let mut dark = clusters.dark_matter(self.dark_matter_particles.0, self.gas_particles.0 as u64 + 1, context);
        // With `field_amplification`, a run is magnetic even if it starts without a field.
        if context.scheme.magnetic && self.field != FieldKind::None {
            self.magnetise(&mut gas, &clusters, lightest * f64::from(context.scheme.neighbours), context.seed);
        }
        // The haloes' outskirts carry momentum too.
        let of_gas = gas.iter().map(|gas| gas.velocity.extend(1.0) * gas.mass);
        let of_dark = dark.iter().map(|dark| dark.velocity.extend(1.0) * dark.mass);
        let [x, y, z, mass] =
            context.ranks.serial_exact_sums(of_gas.chain(of_dark).map(|momentum| momentum.to_array()));
        let drift = DVec3::new(x, y, z) / mass;
        let period = self.periodic.then_some(DVec3::splat(clusters.side));
        let states = gas
            .iter_mut()
            .map(|gas| (&mut gas.position, &mut gas.velocity))
            .chain(dark.iter_mut().map(|dark| (&mut dark.position, &mut dark.velocity)));
        states.for_each(|(position, velocity)| {
            *position += 0.5 * period.unwrap_or_default();
            *velocity -= drift;
        });
        Ok(InitialState { gas, dark, period, ..InitialState::default() })
    }

    /// `kernel_mass` is that in a kernel of the lightest particles.
    fn magnetise(&self, gas: &mut [Gas], clusters: &Clusters, kernel_mass: f64, seed: u64) {
        let strength = self.field_strength.cgs();
        let turbulence = Turbulence::new(clusters, strength, self.field_outer_scale.cgs(), kernel_mass, seed);
        let dipole = dipole(clusters, strength);
        gas.par_iter_mut().for_each(|gas| {
            if self.field == FieldKind::Dipole {
                gas.magnetic_field = dipole(gas.position);
            } else {
                gas.magnetic_field = turbulence.at(gas.position);
                gas.unresolved_field = turbulence.unresolved_at(gas.position);
            }
        });
    }
}
