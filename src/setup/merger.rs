//! The set-ups `merger` and `cluster`.

use super::clusters::{Clusters, GasOverlap, PlacedHalo};
use super::field::{FieldShape, Turbulence, dipole};
use super::halo::{HaloDefaults, HaloSettings};
use super::{Context, HaloModel, Outline, Setup, require_kernels, require_particles, usual_softening};
use crate::base::error::{Error, Result, require};
use crate::base::keys::keys;
use crate::base::numerals::rounded;
use crate::base::units::{Count, GRAVITATIONAL_CONSTANT, KM, KPC, Length, MagneticField, Mass, Speed, YesNo};
use crate::physics::particles::{Gas, InitialState};
use glam::DVec3;
use rayon::prelude::{IntoParallelRefMutIterator, ParallelIterator};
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

keys! {
    /// The keys that a merger and a lone cluster share.
    pub(crate) struct HaloSampling {
        /// At least 30 times the `neighbours`.
        gas_particles: Count = Count(100_000),
        /// At least 100.
        #[unset = "as many as the gas"]
        dark_matter_particles: Option<Count>,
        /// The mass of a gas particle in the cores over that of one far out. It moves particles to the outskirts.
        #[or = 1.0]
        #[range(1.0, 32.0)]
        mass_contrast: Option<f64>,
        /// M200, of both haloes together.
        #[range("1e12 Msun", "1e17 Msun")]
        total_mass: Option<Mass>,
        /// The redshift at which r200 and the concentration are derived, with h = 0.7 and Ω_m = 0.3.
        #[range(0.0, 3.0)]
        halo_redshift: f64 = 0.0,
        /// The shape of the magnetic field.
        field: FieldShape = FieldShape::Turbulent,
        /// Its rms at the highest central density, the unresolved part included. It falls as √ρ.
        #[range("1e-3 nG", "100 uG")]
        field_strength: MagneticField = MagneticField::of(5.0),
        /// The turbulence's longest wavelength.
        #[range("10 kpc", "100 Mpc")]
        field_outer_scale: Length = Length::of(4000.0),
        /// The side of the cube that the gas fills.
        #[unset = "7.5 r200 of the small or only halo, or more"]
        box_size: Option<Length>,
        /// If the box is periodic, coordinates run from 0 to its size. Otherwise 0 is in the middle.
        periodic: YesNo = YesNo(false),
    }
}

keys! {
    pub(crate) struct Cluster {
        /// The halo's own keys.
        halo: HaloSettings = HaloSettings::default(),
    }
    includes { sampling: HaloSampling, }
}

keys! {
    pub(crate) struct Merger {
        /// The large halo's mass over the small one's. The small halo starts at negative x, and moves along +x.
        #[or = 1.0]
        #[range(1.0, 100.0)]
        mass_ratio: Option<f64>,
        /// The haloes' first offset along y.
        impact_parameter: Length = Length::of(0.0),
        /// Their first distance along x.
        #[unset = "0.9 of the summed r200"]
        separation: Option<Length>,
        /// Their first speed towards each other, in place of `orbit_energy`.
        #[range("0 km/s", "20000 km/s")]
        relative_velocity: Option<Speed>,
        /// Sets that speed by v² = `orbit_energy` × 2GM/d.
        #[or = 0.5]
        #[range(0.0, 10.0)]
        orbit_energy: Option<f64>,
        /// Where the haloes overlap, the gas is the denser halo's, as in the paper, or the sum of both. The sum treats
        /// the two alike, and has no wake.
        #[or = GasOverlap::Maximum]
        gas_overlap: Option<GasOverlap>,
        /// The width of the shear layer around the large halo and its wake, over the distance behind its nose. With 0
        /// the velocity jumps, as in the paper.
        #[or = 1.0]
        #[range(0.0, 10.0)]
        wake_opening: Option<f64>,
        /// The small halo's own keys.
        small: HaloSettings = HaloSettings::default(),
        /// The large halo's.
        large: HaloSettings = HaloSettings::default(),
    }
    includes { sampling: HaloSampling, }
}

impl Setup for Cluster {
    fn outline(&self, context: &Context) -> Result<Outline> {
        self.sampling.outline(&self.clusters()?, context)
    }

    fn build(&self, context: &Context) -> Result<InitialState> {
        self.sampling.build(self.clusters()?, context)
    }
}

impl Setup for Merger {
    fn outline(&self, context: &Context) -> Result<Outline> {
        self.sampling.outline(&self.clusters()?, context)
    }

    fn build(&self, context: &Context) -> Result<InitialState> {
        self.sampling.build(self.clusters()?, context)
    }
}

impl Cluster {
    fn clusters(&self) -> Result<Clusters> {
        require(
            self.sampling.total_mass.is_none() || self.halo.mass.is_none(),
            "halo.mass",
            "and `total_mass` are the same thing; keep one",
        )?;
        // A lone halo has no wake.
        let placed = PlacedHalo { halo: self.model()?, centre: DVec3::ZERO, velocity: DVec3::ZERO };
        self.sampling.in_box(vec![placed], GasOverlap::Maximum, 0.0)
    }

    pub(crate) fn model(&self) -> Result<HaloModel> {
        self.sampling.halo("halo", &self.halo, 1.0, ALONE)
    }
}

impl Merger {
    /// The small halo's M200 and the large one's, in g.
    pub(crate) fn masses(&self) -> Result<[f64; 2]> {
        self.clusters().map(|clusters| [0, 1].map(|index| clusters.haloes[index].halo.mass))
    }

    /// The small halo starts on the left and moves along +x, around the centre of the two M200.
    fn clusters(&self) -> Result<Clusters> {
        let by_hand = [&self.small, &self.large].map(|halo| halo.mass.is_some());
        require(
            by_hand[0] == by_hand[1],
            if by_hand[0] { "large.mass" } else { "small.mass" },
            "is needed too: give both haloes' masses, or `total_mass` and `mass_ratio`",
        )?;
        require(
            !by_hand[0] || (self.sampling.total_mass.is_none() && self.mass_ratio.is_none()),
            "small.mass",
            "and `large.mass` replace `total_mass` and `mass_ratio`; keep one pair",
        )?;
        let is_summed = self.gas_overlap() == GasOverlap::Sum;
        require(
            !is_summed || self.wake_opening.is_none(),
            "wake_opening",
            "has no effect with `gas_overlap = \"sum\"`, which makes no wake; remove one",
        )?;
        // Summed gas is as much the large halo's far out, so its dark matter must reach as far.
        let large_defaults = if is_summed { ALONE } else { LARGE };
        let ratio = self.mass_ratio();
        let small = self.sampling.halo("small", &self.small, 1.0 / (1.0 + ratio), SMALL)?;
        let large = self.sampling.halo("large", &self.large, ratio / (1.0 + ratio), large_defaults)?;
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
        let speed = self
            .relative_velocity
            .map_or((self.orbit_energy() * escape_speed_squared(total, offset)).sqrt(), Speed::cgs);
        let placed = |halo: HaloModel, offset_share: f64| PlacedHalo {
            halo,
            centre: offset * offset_share,
            velocity: DVec3::NEG_X * speed * offset_share,
        };
        let offset_shares = [-large.mass / total, small.mass / total];
        let haloes = vec![placed(small, offset_shares[0]), placed(large, offset_shares[1])];
        self.sampling.in_box(haloes, self.gas_overlap(), self.wake_opening())
    }
}

fn escape_speed_squared(mass: f64, offset: DVec3) -> f64 {
    2.0 * GRAVITATIONAL_CONSTANT * mass / offset.length()
}

impl HaloSampling {
    fn dark_count(&self) -> Count {
        self.dark_matter_particles.unwrap_or(self.gas_particles)
    }

    /// The halo has this `share` of the total mass, unless its table, which is called `key`, gives its own.
    fn halo(&self, key: &str, settings: &HaloSettings, share: f64, defaults: HaloDefaults) -> Result<HaloModel> {
        let mass = settings.mass.map(Mass::cgs).or(self.total_mass.map(|total| share * total.cgs()));
        let problem = "is missing; give the mass within r200, such as \"1e15 Msun\"";
        let mass = mass.ok_or_else(|| Error::setting("total_mass", problem))?;
        HaloModel::new(settings, mass, defaults, self.halo_redshift).map_err(|error| error.within(key))
    }

    fn in_box(&self, haloes: Vec<PlacedHalo>, overlap: GasOverlap, wake_opening: f64) -> Result<Clusters> {
        let reach = |radii: f64| {
            haloes.iter().map(|placed| placed.centre.abs().max_element() + radii * placed.halo.r200).fold(0.0, f64::max)
        };
        let side = self.box_size.map_or(2.0 * reach(ROOM_AROUND).max(haloes[0].halo.sample_radius), Length::cgs);
        let in_kpc = |length: f64| format!("{} kpc", rounded(length / KPC, 3));
        self.box_size.map_or(Ok(()), |size| {
            size.require_within("box_size", &in_kpc(2.0 * reach(1.0)), &in_kpc(2.0 * reach(10.0)))
        })?;
        Ok(Clusters { haloes, overlap, side, mass_contrast: self.mass_contrast(), wake_opening })
    }

    fn outline(&self, &Clusters { ref haloes, side, .. }: &Clusters, context: &Context) -> Result<Outline> {
        require_kernels(self.gas_particles, FEWEST_KERNELS, context)?;
        require_particles("dark_matter_particles", self.dark_count(), 100, ", so that they make a halo")?;
        let gas = self.gas_particles.0;
        let dark = self.dark_count().0;
        if self.periodic.0 {
            let middle = rounded(0.5 * side / KPC, 6);
            context.log.warn(format!("with `periodic`, the haloes are moved by {middle} kpc on each axis, to the box's middle; an observation's `center` must follow"));
        }
        let describe = |placed: &PlacedHalo| placed.halo.describe(placed.centre, placed.velocity);
        let mut details = vec![("box_size_kpc", json!(side / KPC))];
        match &haloes[..] {
            [small, large] => {
                let offset = large.centre - small.centre;
                let speed = small.velocity.distance(large.velocity);
                let energy = speed * speed / escape_speed_squared(small.halo.mass + large.halo.mass, offset);
                let orbit = json!({
                    "separation_kpc": offset.x / KPC,
                    "impact_parameter_kpc": offset.y / KPC,
                    "relative_velocity_km_s": speed / KM,
                    "orbit_energy": energy,
                });
                details.extend([("small", describe(small)), ("large", describe(large)), ("orbit", orbit)]);
            }
            _ => details.push(("halo", describe(&haloes[0]))),
        }
        let softening =
            Some(usual_softening(haloes.iter().map(|placed| placed.halo.r200).fold(0.0, f64::max), gas + dark));
        let shift = if self.periodic.0 { 0.5 * side } else { 0.0 };
        let cores = haloes.iter().map(|placed| placed.centre + shift).collect::<Vec<_>>().try_into().ok();
        Ok(Outline {
            gas,
            dark,
            has_field: self.field != FieldShape::None,
            softening,
            cores,
            box_size: self.periodic.0.then_some(side),
            details,
            ..Outline::default()
        })
    }

    fn build(&self, clusters: Clusters, context: &Context) -> Result<InitialState> {
        let (mut gas, lightest) = clusters.gas(self.gas_particles.0, context);
        let mut dark = clusters.dark_matter(self.dark_count().0, self.gas_particles.0 as u64 + 1, context);
        // With `field_amplification`, a run is magnetic even if it starts without a field.
        if context.scheme.magnetic && self.field != FieldShape::None {
            self.magnetise(&mut gas, &clusters, lightest * f64::from(context.scheme.neighbours), context.seed);
        }
        // The haloes' outskirts carry momentum too.
        let of_gas = gas.iter().map(|gas| gas.velocity.extend(1.0) * gas.mass);
        let of_dark = dark.iter().map(|dark| dark.velocity.extend(1.0) * dark.mass);
        let [x, y, z, mass] =
            context.ranks.serial_exact_sums(of_gas.chain(of_dark).map(|momentum| momentum.to_array()));
        let drift = DVec3::new(x, y, z) / mass;
        let period = self.periodic.0.then_some(DVec3::splat(clusters.side));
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
            if self.field == FieldShape::Dipole {
                gas.magnetic_field = dipole(gas.position);
            } else {
                gas.magnetic_field = turbulence.at(gas.position);
                gas.unresolved_field = turbulence.unresolved_at(gas.position);
            }
        });
    }
}
