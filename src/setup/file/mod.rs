//! The set-up `file`: any snapshot that can be read.

mod census;
mod ids;
mod particles;

use super::structure::{half_mass_radius, two_cores};
use super::universe::{Universe, UniverseKeys, agreed, comoving_softening};
use super::{Context, MOST_PARTICLES, Outline, Setup, usual_softening};
use crate::base::error::{Error, Result, require, require_within};
use crate::base::flags::KnownFlags;
use crate::base::keys::{Triple, keys};
use crate::base::units::{GYR, Length, MPC, MagneticField, SOLAR_MASS, Temperature, Time, YesNo};
use crate::physics::cosmic_rays::SeedElectrons;
use crate::physics::cosmology::LEAST_REDSHIFT;
use crate::physics::particles::InitialState;
use crate::snapshot::{Assumptions, Column, Fingerprint, Snapshot};
use census::Census;
use glam::DVec3;
use serde_json::json;
use std::path::{Path, PathBuf};

keys! {
    pub(crate) struct FileSettings {
        /// The snapshot, any of its pieces or their base name.
        path: PathBuf,
        /// That of the file as it was when a run stored this pipeline.
        pub fingerprint: Option<Fingerprint>,
        /// The time on the run's clock at which it starts.
        #[unset = "0, or the time of our own snapshot"]
        #[range("0 Gyr", "1000 Gyr")]
        start_time: Option<Time>,
        /// For gas whose internal energy is 0 or missing. The gas is taken as ionised (μ = 0.6).
        #[range("1 K", "1e10 K")]
        temperature: Option<Temperature>,
        /// Three components of a uniform physical field, for gas that has none.
        #[range("-1 G", "1 G")]
        seed_field: Option<Triple<MagneticField>>,
        /// The side of a periodic cube.
        #[unset = "the header's"]
        #[range("1 m", "100 Gpc")]
        box_size: Option<Length>,
        /// Ω_m of a comoving run, whose universe is flat.
        #[unset = "the header's"]
        omega_matter: Option<f64>,
        /// Ω_b, to split gas from the dark matter in a comoving run whose file has none.
        omega_baryon: Option<f64>,
    }
    includes { assumptions: Assumptions, }
}

/// The open file, and the space that its particles are run in.
struct InitialFile {
    snapshot: Snapshot,
    period: Option<DVec3>,
    /// Of a comoving run.
    universe: Option<Universe>,
    /// The share of the dark matter that is to become gas, if there is none.
    gas_share: Option<f64>,
}

impl FileSettings {
    /// Its path, if the file has gone, or is not the one that `fingerprint` records.
    pub(crate) fn replaced_file(&self) -> Option<&Path> {
        let recorded = self.fingerprint.as_ref()?;
        let present = Snapshot::fingerprint_at(&self.path);
        present.map_or(true, |present| present != *recorded).then_some(&*self.path)
    }

    fn open(&self, context: &Context) -> Result<InitialFile> {
        let opened = if context.is_comoving { self.open_comoving()? } else { self.open_static()? };
        let snapshot = &opened.snapshot;
        if opened.gas_share.is_none() {
            snapshot.require_gas()?;
            snapshot.require(Column::Velocity, "a simulation")?;
        }
        let problem = format!("is needed, because the gas of {} has no internal energy", self.path.display());
        require(snapshot.has(Column::InternalEnergy) || self.temperature.is_some(), "temperature", problem)?;
        Ok(opened)
    }

    fn open_static(&self) -> Result<InitialFile> {
        for (key, value) in [("omega_matter", self.omega_matter), ("omega_baryon", self.omega_baryon)] {
            require(value.is_none(), key, "is for a comoving run; give `end_redshift` in [simulation]")?;
        }
        let Some(size) = self.box_size else {
            let snapshot = Snapshot::open(&self.path, &self.assumptions)?;
            let period = snapshot.period.filter(|_| self.assumptions.periodic.is_some());
            return Ok(InitialFile { snapshot, period, universe: None, gas_share: None });
        };
        require(
            self.assumptions.periodic.is_none_or(bool::from),
            "box_size",
            "makes the box periodic, but `periodic` is false; remove one",
        )?;
        let snapshot = Snapshot::open(&self.path, &Assumptions { periodic: None, ..self.assumptions.clone() })?;
        let stated = snapshot.universe.box_size.map(|size| size.x);
        let side = agreed("box_size", [Some(size.cgs()), stated], (MPC, " Mpc"), &snapshot)?;
        Ok(InitialFile { snapshot, period: Some(DVec3::splat(side)), universe: None, gas_share: None })
    }

    fn open_comoving(&self) -> Result<InitialFile> {
        for (key, value) in [("periodic", self.assumptions.periodic), ("comoving", self.assumptions.comoving)] {
            let problem =
                "is false, but `end_redshift` makes the run comoving, for which it must be true; remove one of the two";
            require(value.is_none_or(bool::from), key, problem)?;
        }
        if let Some(time) = self.start_time {
            return Err(Error::setting(
                "start_time",
                format!("is {time}, but a comoving run starts at its file's redshift; remove it"),
            ));
        }
        let assumptions = Assumptions {
            comoving: Some(YesNo(true)),
            periodic: None,
            starts_comoving_run: true,
            omega_matter: self.omega_matter,
            ..self.assumptions.clone()
        };
        let snapshot = Snapshot::open(&self.path, &assumptions)?;
        let keys = UniverseKeys {
            box_size: self.box_size.map(Length::cgs),
            hubble_param: self.assumptions.hubble_param,
            omega_matter: self.omega_matter,
        };
        let universe = Universe::of(&snapshot, keys)?;
        let omega_matter = universe.background.omega_matter;
        let path = self.path.display();
        match self.omega_baryon {
            None => require(
                snapshot.gas_count() > 0,
                "omega_baryon",
                format!("is needed, to split gas from the dark matter of {path}, which has none"),
            )?,
            Some(omega) => {
                require(
                    snapshot.gas_count() == 0,
                    "omega_baryon",
                    format!("splits gas from the dark matter, but {path} has gas; remove it"),
                )?;
                require_within("omega_baryon", omega, 1e-3, 0.9 * omega_matter)?;
            }
        }
        let gas_share = self.omega_baryon.map(|omega| omega / omega_matter);
        Ok(InitialFile { snapshot, period: Some(universe.period()), universe: Some(universe), gas_share })
    }

    fn require_count(&self, gas: usize, context: &Context) -> Result<()> {
        let fewest = 2 * context.scheme.neighbours as usize;
        if (fewest..=MOST_PARTICLES).contains(&gas) {
            return Ok(());
        }
        let rule = format!("with these `neighbours` a simulation takes from {fewest} to {MOST_PARTICLES:e}");
        Err(Error::in_file(&self.path, format!("has {gas} gas particles, but {rule} that have a mass")))
    }

    /// Our own snapshots go on from their time; other codes' start at 0, unless space expands.
    fn start_time(&self, InitialFile { snapshot, universe, .. }: &InitialFile) -> f64 {
        let own = if snapshot.is_ours { snapshot.time } else { 0.0 };
        universe.map_or(self.start_time.map_or(own, Time::cgs), |universe| universe.start_time())
    }

    fn warn(&self, InitialFile { snapshot, period, universe, .. }: &InitialFile, census: &Census, context: &Context) {
        let path = self.path.display();
        let log = context.log;
        snapshot.warnings.iter().for_each(|warning| log.warn(with_keys(warning)));
        if self.assumptions.keep_star_forming.is_some() {
            log.warn("`keep_star_forming` has no effect on a simulation, which takes all gas as it is");
        }
        if snapshot.is_cosmological && universe.is_none() {
            log.warn(format!("{path} is cosmological: it is turned into physical units and run without expansion. `end_redshift` in place of `end_time` makes the run comoving"));
        }
        if snapshot.period.is_some() && period.is_none() {
            log.warn(format!(
                "{path} is periodic, but is run with open boundaries; set `periodic = true` in [setup] to keep its box"
            ));
        }
        let tracers = snapshot.gas_count() + snapshot.dark_count() - census.gas - census.dark;
        if tracers > 0 {
            log.warn(format!("{tracers} particles of {path} have no mass; they are taken for tracers, and left out"));
        }
    }

    /// The softening and the cores of a system in static space.
    fn structure(
        &self,
        InitialFile { snapshot, period, .. }: &InitialFile,
        census: &Census,
        context: &Context,
    ) -> Result<Outline> {
        let radius = half_mass_radius(&census.gas_sample, *period, context.scheme);
        if radius == 0.0 {
            return Err(Error::in_file(
                &self.path,
                "most of its gas particles lie on top of each other; check their positions",
            ));
        }
        Ok(Outline {
            softening: snapshot.softening.or(Some(usual_softening(radius, census.gas + census.dark))),
            redshift: Some(snapshot.redshift).filter(|redshift| *redshift >= LEAST_REDSHIFT),
            cores: two_cores(&census.dark_sample, *period, context.scheme).filter(|_| !snapshot.is_cosmological),
            box_size: period.map(|size| size.x),
            ..Outline::default()
        })
    }
}

/// A message about a snapshot, with the keys of `[setup]` in place of the flags that it names.
fn with_keys(message: &str) -> String {
    KnownFlags::Only(Default::default()).spell(message)
}

/// The same for a piece of a universe.
fn cosmic_structure(opened: &InitialFile, universe: Universe, census: &Census) -> Result<Outline> {
    universe.require_mass(census.mass + census.dark_mass)?;
    let finest = if census.finest > 0 { census.finest_mass } else { census.mass / census.gas as f64 };
    let own = opened.snapshot.softening.map(|physical| physical * (1.0 + universe.redshift));
    Ok(Outline {
        softening: own.or(Some(comoving_softening(finest, universe.background))),
        background: Some(universe.background),
        box_size: Some(universe.box_size),
        finest_mass: (census.finest > 0).then(|| finest * (1.0 - opened.gas_share.unwrap_or(0.0))),
        ..Outline::default()
    })
}

impl Setup for FileSettings {
    fn outline(&self, context: &Context) -> Result<Outline> {
        let opened = self.open(context)?;
        let snapshot = &opened.snapshot;
        let problem = format!("has more than {MOST_PARTICLES:e} particles that are not gas, which is the limit");
        require(snapshot.dark_count() <= MOST_PARTICLES, "path", problem)?;
        let census = Census::of(snapshot, context.ranks)?;
        let gas = if opened.gas_share.is_some() { census.finest } else { census.gas };
        self.require_count(gas, context)?;
        let problem = format!("is for gas without a field, but that of {} has one; remove it", self.path.display());
        require(self.seed_field.is_none() || !census.has_field, "seed_field", problem)?;
        self.warn(&opened, &census, context);
        if snapshot.files.differ_from(self.fingerprint.as_ref())? {
            context.log.warn(format!(
                "{} is not the file that `fingerprint` records, so this is not the run that the pipeline was written for; \
                 remove that key if this is meant",
                self.path.display()
            ));
        }
        let structure = match opened.universe {
            Some(universe) => cosmic_structure(&opened, universe, &census)?,
            None => self.structure(&opened, &census, context)?,
        };
        let assumed = Vec::from_iter(snapshot.assumed_for_simulation().map(|assumed| with_keys(assumed)));
        let start_time = self.start_time(&opened);
        let gas_mass = opened.gas_share.map_or(census.mass, |share| share * census.finest_mass * gas as f64);
        Ok(Outline {
            gas,
            dark: census.dark,
            has_field: census.has_field
                || self.seed_field.is_some_and(|field| field.vector(MagneticField::cgs) != DVec3::ZERO),
            is_oblong: opened.period.is_some_and(|size| size.max_element() > (1.0 + 1e-6) * size.min_element()),
            start_time,
            fingerprint: snapshot.files.fingerprint()?.cloned(),
            inputs: snapshot.files.paths().to_vec(),
            seed_electrons: Vec::from_iter(
                snapshot
                    .seed_electrons
                    .iter()
                    .map(|seed| SeedElectrons { birth: seed.birth + start_time - snapshot.time, ..*seed }),
            ),
            details: vec![
                ("format", json!(snapshot.format)),
                ("gas_mass_msun", json!(gas_mass / SOLAR_MASS)),
                ("start_time_gyr", json!(start_time / GYR)),
                ("assumed", json!(assumed)),
            ],
            ..structure
        })
    }

    fn build(&self, context: &Context) -> Result<InitialState> {
        self.read_particles(&self.open(context)?, context)
    }
}
