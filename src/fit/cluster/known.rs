//! All that is known of a cluster, in the fit's units and checked against itself.

use super::emissivity::{Emissivity, MOST_SCATTER};
use super::images::{ClusterImage, ImageReader};
use super::measured::{Measured, Uncertain};
use super::placed::PlacedMerger;
use super::relics::{KnownRelic, group_places};
use super::settings::{ClusterSettings, CoreSettings};
use crate::atlas::shape::MASS_RATIO;
use crate::atlas::{AGES, Atlas, MergerScale, MergerShape};
use crate::base::error::{Result, require};
use crate::base::log::Log;
use crate::base::numerals::rounded;
use crate::base::units::{KM, KPC, Mass, SOLAR_MASS};
use crate::fit::plane::SkyPlane;
use crate::imaging::{Frame, span};
use crate::observe::{PIVOT_FREQUENCY, Size};
use crate::physics::cosmology::Cosmology;
use glam::{DVec2, DVec3};

/// The fit's range of total masses, in solar ones.
pub(super) const MASSES: [f64; 2] = [5e13, 6e15];
/// M200/M500 of an NFW halo with a concentration of 3.7.
const M200_OVER_M500: f64 = 1.45;
/// Two values contradict each other, or one the fit's range, if they differ by so many σ.
const CONTRADICTION: f64 = 3.0;
/// Two measurements of a separation differ by this share, besides their errors.
const SEPARATION_SCATTER: f64 = 0.08;
/// In kpc. Cores that lie farther from the relics are of another cluster.
const FARTHEST_CORE: f64 = 6000.0;

pub(super) struct KnownCore {
    pub place: DVec2,
    pub error: f64,
    pub mass: Option<Uncertain>,
}

/// In kpc, km/s and solar masses.
pub(in crate::fit) struct Known {
    pub(super) settings: ClusterSettings,
    pub(super) masses: Option<[Uncertain; 2]>,
    pub(super) total_mass: Option<Uncertain>,
    pub(super) mass_ratio: Option<Uncertain>,
    pub(super) core_separation: Option<Uncertain>,
    pub(super) velocity_difference: Option<Uncertain>,
    pub(super) relic_separation: Option<Uncertain>,
    pub(super) density_scatter: Option<Uncertain>,
    pub(super) cores: Option<[KnownCore; 2]>,
    pub relics: Vec<KnownRelic>,
    /// One for each relic, at the frequency of its flux; and then one at 1.4 GHz.
    pub(super) emissivities: Vec<Emissivity>,
    /// `None` if nothing is known of the cluster's place.
    pub plane: Option<SkyPlane>,
    pub(super) images: Vec<ClusterImage>,
    pub(super) reader: Option<ImageReader>,
}

impl Known {
    pub(in crate::fit) fn new(settings: &ClusterSettings, log: &Log) -> Result<Self> {
        let distance = Cosmology::planck18().angular_diameter_distance(settings.redshift);
        let kpc = |size: Size| size.cm("", Some(distance)).map_or(f64::NAN, |length| length / KPC);
        let separation = |key: &str, measured: &Option<Measured<Size>>| {
            let separation = measured.as_ref().map(|measured| measured.in_units(key, kpc)).transpose()?;
            require(separation.is_none_or(|separation| separation.value >= 0.0), key, "must not be negative")
                .map(|()| separation)
        };
        require([200, 500].contains(&settings.overdensity.0), "overdensity", "must be 200 or 500")?;
        let per_gram = if settings.overdensity.0 == 500 { M200_OVER_M500 } else { 1.0 } / SOLAR_MASS;
        let mass = |key: &str, measured: &Measured<Mass>| {
            let mass = measured.in_units(key, |mass| mass.cgs() * per_gram)?;
            require(mass.value > 0.0, key, "must be above 0").map(|()| mass)
        };
        let problem = "takes two masses, one for each halo; for their sum, use `total_mass`";
        require(matches!(settings.masses.len(), 0 | 2), "masses", problem)?;
        let masses = settings.masses.iter().map(|measured| mass("masses", measured)).collect::<Result<Vec<_>>>()?;
        let speed = settings
            .velocity_difference
            .as_ref()
            .map(|speed| speed.in_units("velocity_difference", |speed| speed.cgs() / KM));
        let unsigned = |speed: Uncertain| match speed.value < 0.0 {
            true => Uncertain { value: -speed.value, below: speed.above, above: speed.below },
            false => speed,
        };
        let mut known = Self {
            settings: settings.clone(),
            masses: masses.try_into().ok(),
            total_mass: settings.total_mass.as_ref().map(|total| mass("total_mass", total)).transpose()?,
            mass_ratio: settings
                .mass_ratio
                .as_ref()
                .map(|ratio| ratio.in_units("mass_ratio", |ratio| ratio))
                .transpose()?,
            core_separation: separation("core_separation", &settings.core_separation)?,
            velocity_difference: speed.transpose()?.map(unsigned),
            relic_separation: separation("relic_separation", &settings.relic_separation)?,
            density_scatter: settings
                .density_scatter
                .as_ref()
                .map(|rms| rms.in_units("density_scatter", |rms| rms))
                .transpose()?,
            cores: None,
            relics: Vec::new(),
            emissivities: Vec::new(),
            plane: None,
            images: Vec::new(),
            reader: ImageReader::new(settings, distance, log)?,
        };
        let is_covered = known.density_scatter.is_none_or(|rms| (0.0..=MOST_SCATTER).contains(&rms.value));
        require(
            is_covered,
            "density_scatter",
            format!("must be from 0 to {MOST_SCATTER}, as far as linear theory reaches"),
        )?;
        known.plane = known.reader.as_ref().map(|reader| reader.plane);
        if let Some(cores) = &settings.core {
            require(cores.len() == 2, "core", format!("takes two tables, one for each halo, but has {}", cores.len()))?;
            let direction =
                |core: &CoreSettings| Frame::J2000.direction(DVec2::new(core.ra.0, core.dec.0).map(f64::to_radians));
            let plane = *known.plane.get_or_insert_with(|| {
                SkyPlane::new(cores.iter().map(direction).sum::<DVec3>().normalize_or(DVec3::X), distance)
            });
            let core = |index: usize| {
                let (core, key) = (&cores[index], |key: &str| format!("core[{index}].{key}"));
                let place = plane.place(direction(core)).unwrap_or(DVec2::INFINITY);
                let problem =
                    "and its `dec` lie more than 6 Mpc from the rest of the cluster; a bare number is in degrees";
                require(place.length() < FARTHEST_CORE, &key("ra"), problem)?;
                require(kpc(core.error) > 0.0, &key("error"), "must be above 0")?;
                let mass = core.mass.as_ref().map(|own| mass(&key("mass"), own)).transpose()?;
                Result::Ok(KnownCore { place, error: kpc(core.error), mass })
            };
            known.cores = Some([core(0)?, core(1)?]);
        }
        if let Some(reader) = &known.reader {
            known.images =
                (0..settings.images().len()).map(|index| reader.read(index, false, log)).collect::<Result<_>>()?;
        }
        let marks = known.reader.as_ref().map(|reader| &reader.marks);
        known.relics = KnownRelic::all(settings, marks, &mut known.images, log)?;
        let frequencies = known.relics.iter().map(|relic| relic.flux.map(|point| point.frequency)).chain([None]);
        let emissivity = |frequency: Option<f64>| {
            Emissivity::new(
                frequency.unwrap_or(PIVOT_FREQUENCY),
                settings.field.cgs(),
                settings.redshift,
                settings.density_scatter.is_some(),
            )
        };
        known.emissivities = frequencies.map(emissivity).collect::<Result<_>>()?;
        known.drop_repeats(log)?;
        Ok(known)
    }

    pub(super) fn has_relics(&self) -> bool {
        !self.relics.is_empty() || self.relic_separation.is_some()
    }

    /// The cores, if nothing else says which way a merger lies on the sky.
    pub(super) fn cores_that_give_the_sides(&self) -> Option<&[KnownCore; 2]> {
        self.cores.as_ref().filter(|_| self.relics.iter().all(|relic| relic.ridge.is_none()))
    }

    /// Which of the two ways round, 0 or 1, a `merger` lies among the data.
    pub(super) fn side(&self, merger: &PlacedMerger) -> usize {
        self.cores_that_give_the_sides().map_or(merger.first_side, |[first, second]| {
            let [small, large] = merger.core_places();
            usize::from((small - large).dot(first.place - second.place) < 0.0)
        })
    }

    /// The two haloes' masses, wherever they were given.
    fn halo_masses(&self) -> Option<[Uncertain; 2]> {
        self.masses.or_else(|| self.cores.as_ref().and_then(|[first, second]| Some([first.mass?, second.mass?])))
    }

    /// From whatever was given; `None` if that does not tell.
    pub(super) fn summed_mass(&self) -> Option<Uncertain> {
        let sum = |[first, second]: [Uncertain; 2]| Uncertain {
            value: first.value + second.value,
            below: first.below.hypot(second.below),
            above: first.above.hypot(second.above),
        };
        self.halo_masses().map(sum).or(self.total_mass)
    }

    /// A value that follows from others would count twice. It is left out if it agrees with them, and refused if not.
    fn drop_repeats(&mut self, log: &Log) -> Result<()> {
        let drop = |given: &mut Option<Uncertain>, key: &str, implied: Option<Uncertain>, source: &str, unit: &str| {
            let (Some(own), Some(implied)) = (*given, implied) else { return Ok(()) };
            let [own_value, implied_value] = [own, implied].map(|each| rounded(each.value, 3));
            let problem = format!(
                "is {own_value}{unit}, which contradicts the {implied_value}{unit} that {source} give; correct or remove one"
            );
            require(!own.differs_from(&implied, CONTRADICTION), key, problem)?;
            log.warn(format!("`{key}` is not used, since {source} give it already, as {implied_value}{unit}"));
            *given = None;
            Result::Ok(())
        };
        let has_core_mass = self.cores.iter().flatten().any(|core| core.mass.is_some());
        require(self.masses.is_none() || !has_core_mass, "masses", "and a core's `mass` are the same thing; keep one")?;
        let total = self.halo_masses().and(self.summed_mass());
        drop(&mut self.total_mass, "total_mass", total, "the haloes' masses", " Msun")?;
        require(
            self.mass_ratio.is_none_or(|ratio| ratio.value >= 1.0),
            "mass_ratio",
            "is the larger mass over the smaller, and so at least 1",
        )?;
        let ratio = self.implied_ratio();
        drop(&mut self.mass_ratio, "mass_ratio", ratio, "the haloes' masses", "")?;
        let cores = self
            .cores
            .as_ref()
            .map(|[first, second]| Uncertain::new(first.place.distance(second.place), first.error.hypot(second.error)));
        drop(&mut self.core_separation, "core_separation", cores, "the cores' places", " kpc")?;
        let seen = self.seen_separation();
        drop(&mut self.relic_separation, "relic_separation", seen, "the relics' regions", " kpc")?;
        if let (Some(cores), Some(relics)) = (cores.or(self.core_separation), seen.or(self.relic_separation)) {
            let key = if self.cores.is_some() { "core" } else { "core_separation" };
            let [cores_apart, relics_apart] = [cores, relics].map(|each| rounded(each.value, 3));
            let problem = format!(
                "puts the cores {cores_apart} kpc apart, but the relics, which run ahead of them, are only {relics_apart} kpc apart; check both"
            );
            require(cores.value < relics.value || !cores.differs_from(&relics, CONTRADICTION), key, problem)?;
        }
        Ok(())
    }

    fn implied_ratio(&self) -> Option<Uncertain> {
        let mut masses = self.halo_masses()?;
        masses.sort_by(|a, b| a.value.total_cmp(&b.value));
        let [small, large] = masses;
        let value = large.value / small.value;
        let below = value - (large.value - large.below).max(0.0) / small.value;
        let by_small = value - large.value / (small.value + small.above);
        Some(Uncertain {
            value,
            below: below.hypot(by_small),
            above: value * (large.above / large.value).hypot(small.below / small.value),
        })
    }

    /// Between the relics of the two fronts in the first image.
    fn seen_separation(&self) -> Option<Uncertain> {
        let [first, second] = group_places(&self.relics);
        let separation = first?.distance(second?);
        Some(Uncertain::new(separation, SEPARATION_SCATTER * separation))
    }

    /// Refuses a merger that the atlas does not cover.
    pub(super) fn require_in_range(&self) -> Result<()> {
        let mass_key = match (self.masses, self.total_mass) {
            (Some(_), _) => "masses",
            (_, Some(_)) => "total_mass",
            _ => "core",
        };
        let remedy = "make runs of your own with `radiorelic family`, and fit those";
        if let Some(total) = self.summed_mass() {
            let problem = format!(
                "gives {} Msun in all, but the fit covers {:e} to {:e}; check the unit, or {remedy}",
                rounded(total.value, 3),
                MASSES[0],
                MASSES[1]
            );
            require((MASSES[0]..=MASSES[1]).contains(&total.value), mass_key, problem)?;
        }
        if let Some(ratio) = self.mass_ratio.or(self.implied_ratio()) {
            let key = if self.mass_ratio.is_some() { "mass_ratio" } else { mass_key };
            let problem = format!(
                "gives a mass ratio of {}, but the fit covers only up to {}; {remedy}",
                rounded(ratio.value, 3),
                MASS_RATIO.high
            );
            require(ratio.range(1.0)[0] <= MASS_RATIO.high, key, problem)?;
        }
        let Some(separation) = self.relic_separation.or(self.seen_separation()) else { return Ok(()) };
        let masses =
            self.summed_mass().map_or(MASSES, |total| total.range(2.0).map(|mass| mass.clamp(MASSES[0], MASSES[1])));
        let shapes = MergerShape::spread(40);
        let [nearest, farthest] = [0, 1].map(|end| {
            let scale = MergerScale::new(masses[end], self.settings.redshift);
            let (least, most) = span(
                shapes.iter().map(|shape| Atlas::built_in().predict(shape, AGES[end], &scale).stage.front_separation()),
            );
            [least, most][end]
        });
        let [low, high] = separation.range(2.0);
        let [apart, nearest_text, farthest_text] =
            [separation.value, nearest, farthest].map(|length| rounded(length, 3));
        let problem = format!(
            "puts the relics {apart} kpc apart, but at this mass and redshift the fit covers {nearest_text} to {farthest_text} kpc; check those, or {remedy}"
        );
        require(
            high > nearest && low < farthest,
            if self.relic_separation.is_some() { "relic_separation" } else { "relic" },
            problem,
        )
    }
}
