//! The set-up `file`: any snapshot that can be read.

use super::census::Census;
use super::ids::renumber_repeats;
use super::structure::{half_mass_radius, two_cores};
use super::{Context, MOST_PARTICLES, Outline, Setup, usual_softening};
use crate::base::error::{Error, Result, require};
use crate::base::numerals::plain_number;
use crate::base::settings::{from_toml, keys_of, unknown_key};
use crate::base::units::{GYR, SOLAR_MASS, Temperature, Time, internal_energy};
use crate::physics::cosmic_rays::{Grid, Parcel, Species};
use crate::physics::particles::{Gas, InitialState};
use crate::physics::sph::Masses;
use crate::snapshot::{Assumptions, Chunk, Column, Snapshot};
use glam::DVec3;
use serde::{Deserialize, Serialize};
use serde_json::json;
use std::path::PathBuf;

/// What is assumed under these does not bear on a simulation.
const FLAGS_OF_MAPS: [&str; 5] = ["--kernel", "--neighbours", "--periodic", "--support-factor", "--keep-star-forming"];

const STATE: [Column; 6] = [
    Column::Id,
    Column::Velocity,
    Column::InternalEnergy,
    Column::MagneticField,
    Column::UnresolvedField,
    Column::Anisotropy,
];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FileSettings {
    path: PathBuf,
    start_time: Option<Time>,
    temperature: Option<Temperature>,
    /// Its keys stand beside the others.
    #[serde(flatten, skip_deserializing)]
    assumptions: Assumptions,
}

impl FileSettings {
    pub(super) fn parse(table: toml::Table) -> Result<Self> {
        const OWN: [&str; 3] = ["path", "start_time", "temperature"];
        let shared = keys_of::<Assumptions>();
        let (own, rest) = table.into_iter().partition::<toml::Table, _>(|entry| OWN.contains(&entry.0.as_str()));
        if let Some(key) = rest.keys().find(|key| !shared.contains(key)) {
            return Err(unknown_key(key, shared.iter().map(String::as_str).chain(OWN)));
        }
        Ok(Self { assumptions: from_toml(rest.into())?, ..from_toml(own.into())? })
    }

    fn open(&self) -> Result<Snapshot> {
        let snapshot = Snapshot::open(&self.path, &self.assumptions)?;
        snapshot.require_gas()?;
        snapshot.require(Column::Velocity, "a simulation")?;
        let problem = format!("is needed, because the gas of {} has no internal energy", self.path.display());
        require(snapshot.has(Column::InternalEnergy) || self.temperature.is_some(), "temperature", problem)?;
        Ok(snapshot)
    }

    fn require_count(&self, gas: usize, context: &Context) -> Result<()> {
        let fewest = 2 * context.scheme.neighbours as usize;
        if (fewest..=MOST_PARTICLES).contains(&gas) {
            return Ok(());
        }
        let rule = format!("with these `neighbours` a simulation takes from {fewest} to {MOST_PARTICLES:e}");
        Err(Error::in_file(&self.path, format!("has {gas} gas particles, but {rule} that have a mass")))
    }

    /// Initial conditions often leave the internal energy at 0, for the code to fill in.
    fn heat_cold_gas(&self, gas: &mut [Gas], &Context { log, ranks, .. }: &Context) -> Result<()> {
        let path = self.path.display();
        let count = ranks.total(gas.len());
        let mut cold: Vec<&mut Gas> = gas.iter_mut().filter(|gas| gas.internal_energy <= 0.0).collect();
        let cold_count = ranks.total(cold.len());
        let first = ranks.gather(cold.first().map(|gas| gas.id).into_iter().collect());
        match (self.temperature, first.first()) {
            (None, None) => {}
            (None, Some(first)) => {
                return Err(Error::Input(format!(
                    "{path}: {cold_count} of its {count} gas particles, such as {first}, have an internal energy of 0; give them a \
                     temperature in [setup], as in `temperature = \"1e4 K\"`"
                )));
            }
            (Some(_), None) => {
                log.warn(format!("`temperature` has no effect, because all gas of {path} has an internal energy"));
            }
            (Some(temperature), Some(_)) => {
                if cold_count < count {
                    log.warn(format!(
                        "`temperature` applies only to the {cold_count} gas particles that have no internal energy"
                    ));
                }
                cold.iter_mut().for_each(|gas| gas.internal_energy = internal_energy(temperature.cgs()));
            }
        }
        Ok(())
    }

    fn period(&self, snapshot: &Snapshot) -> Option<DVec3> {
        snapshot.period.filter(|_| self.assumptions.periodic.is_some())
    }

    /// Our own snapshots go on from their time; other codes' start at 0.
    fn start_time(&self, snapshot: &Snapshot) -> f64 {
        self.start_time.map_or(if snapshot.is_ours { snapshot.time } else { 0.0 }, Time::cgs)
    }
}

impl Setup for FileSettings {
    fn outline(&self, context: &Context) -> Result<Outline> {
        let snapshot = self.open()?;
        self.require_count(snapshot.gas_count(), context)?;
        let problem = format!("has more than {MOST_PARTICLES:e} particles that are not gas, which is the limit");
        require(snapshot.dark_count() <= MOST_PARTICLES, "path", problem)?;
        self.temperature.map_or(Ok(()), |kelvin| kelvin.require_within("temperature", "1 K", "1e10 K"))?;
        self.start_time.map_or(Ok(()), |time| time.require_within("start_time", "0 Gyr", "1000 Gyr"))?;
        snapshot.warnings.iter().for_each(|warning| context.log.warn(warning));
        if self.assumptions.keep_star_forming.is_some() {
            context.log.warn("`keep_star_forming` has no effect on a simulation, which takes all gas as it is");
        }
        if snapshot.is_cosmological {
            context.log.warn(format!(
                "{} is cosmological: it is turned into physical units and run without expansion",
                self.path.display()
            ));
        }
        if snapshot.period.is_some() && self.period(&snapshot).is_none() {
            context.log.warn(format!(
                "{} is periodic, but is run with open boundaries; set `periodic = true` in [setup] to keep its box",
                self.path.display()
            ));
        }
        let Census { gas, dark, mass, has_field, gas_sample, dark_sample } = Census::of(&snapshot, context.ranks)?;
        self.require_count(gas, context)?;
        let tracers = snapshot.gas_count() + snapshot.dark_count() - gas - dark;
        if tracers > 0 {
            context.log.warn(format!(
                "{tracers} particles of {} have no mass; they are taken for tracers, and left out",
                self.path.display()
            ));
        }
        let radius = half_mass_radius(&gas_sample, self.period(&snapshot), context.scheme);
        if radius == 0.0 {
            return Err(Error::in_file(
                &self.path,
                "most of its gas particles lie on top of each other; check their positions",
            ));
        }
        let assumed: Vec<&String> = snapshot
            .assumed
            .iter()
            .filter(|assumed| FLAGS_OF_MAPS.iter().all(|flag| !assumed.contains(flag)))
            .collect();
        Ok(Outline {
            gas,
            dark,
            has_field,
            softening: snapshot.softening.or(Some(usual_softening(radius, gas + dark))),
            is_oblong: self
                .period(&snapshot)
                .is_some_and(|size| size.max_element() > (1.0 + 1e-6) * size.min_element()),
            start_time: self.start_time(&snapshot),
            redshift: Some(snapshot.redshift).filter(|redshift| *redshift > 1e-4),
            cores: two_cores(&dark_sample, self.period(&snapshot), context.scheme)
                .filter(|_| !snapshot.is_cosmological),
            inputs: snapshot.files().map(Into::into).collect(),
            details: json!({ "format": snapshot.format, "gas_mass_msun": mass / SOLAR_MASS, "start_time_gyr": self.start_time(&snapshot) / GYR, "assumed": assumed }),
        })
    }

    fn build(&self, context: &Context) -> Result<InitialState> {
        let snapshot = self.open()?;
        let has_spectra = Species::BOTH.iter().any(|species| snapshot.has_spectra(*species));
        if has_spectra && context.grids.is_none() {
            context.log.warn(format!(
                "{} has cosmic rays, which are left out because they are not enabled",
                self.path.display()
            ));
        } else if has_spectra {
            snapshot.check_spectra()?.into_iter().for_each(|finding| context.log.warn(finding));
        }
        let mut state = InitialState {
            time: self.start_time(&snapshot),
            period: self.period(&snapshot),
            restart: snapshot.restart()?,
            ..InitialState::default()
        };
        if snapshot.is_ours && snapshot.time > 0.0 && state.restart.is_none() {
            context.log.warn(format!(
                "{} does not say how far its particles are through their shocks, as snapshots of format 1 do not. \
                 Fluxes will be too low until each shock has moved on by a few kernels; to avoid that, go on from the \
                 run's checkpoint with --resume",
                self.path.display()
            ));
        }
        let ranks = context.ranks;
        let mut columns = STATE.to_vec();
        columns.extend(has_spectra.then_some(Column::Density));
        snapshot.prepare(&columns, ranks)?;
        // Each particle's place in the file.
        let mut rows = Vec::new();
        for chunk in ranks.own(snapshot.chunks()) {
            let gas = snapshot.read_gas(&chunk, &columns)?;
            rows.extend((chunk.first..).zip(&gas).filter(|(_, gas)| gas.mass > 0.0).map(|(row, _)| row));
            if let Some(grids) = context.grids.filter(|_| has_spectra) {
                let parcels = read_parcels(&snapshot, &chunk, &gas, grids)?.into_iter().zip(&gas);
                state.cosmic_rays.extend(parcels.filter(|(_, gas)| gas.mass > 0.0).map(|(parcel, _)| parcel));
            }
            state.gas.extend(gas.into_iter().filter(|gas| gas.mass > 0.0));
        }
        for chunk in ranks.own(snapshot.dark_chunks()) {
            let dark = snapshot.read_dark(&chunk)?;
            rows.extend((chunk.first..).take(dark.len()));
            state.dark.extend(dark);
        }
        self.heat_cold_gas(&mut state.gas, context)?;
        if state.restart.is_none() {
            let particles: Vec<_> = state.gas.iter().map(|gas| (gas.position, gas.mass)).collect();
            let measured = Masses { particles: &particles, period: state.period, ranks }.densities(context.scheme);
            snapshot.refuse_coincident(&measured, |rows| Ok(rows.iter().map(|&row| state.gas[row].id).collect()))?;
            let ids = state.gas.iter_mut().map(|gas| &mut gas.id).chain(state.dark.iter_mut().map(|dark| &mut dark.id));
            let repeats = renumber_repeats(ids.zip(rows).collect(), ranks);
            if repeats > 0 {
                context.log.warn(format!(
                    "IDs repeat in {}: {repeats} particles get new ones, and the first of each keeps its own",
                    self.path.display()
                ));
            }
        }
        Ok(state)
    }
}

fn read_parcels(
    snapshot: &Snapshot,
    chunk: &Chunk,
    gas: &[Gas],
    grids: &[Grid; 2],
) -> Result<Vec<Option<Box<Parcel>>>> {
    let mut parcels: Vec<Option<Box<Parcel>>> = vec![None; gas.len()];
    for (species, grid) in Species::BOTH.into_iter().zip(grids).filter(|(species, _)| snapshot.has_spectra(*species)) {
        let Some(spectra) = snapshot.read_spectra(chunk, species)? else { continue };
        let stored = &spectra.grid;
        let is_near = |(a, b): (&f64, &f64)| (a / b - 1.0).abs() < 1e-9;
        let range = format!(
            "{} bins from p = {} to {}",
            stored.bins(),
            plain_number(stored.p_min()),
            plain_number(stored.p_max())
        );
        let problem = format!(
            "has {} in {range}; set `p_min`, `p_max` and the bins per decade in [cosmic_rays] to match, or disable cosmic rays",
            species.name()
        );
        require(stored.bins() == grid.bins() && stored.edges().iter().zip(grid.edges()).all(is_near), "path", problem)?;
        for (row, (parcel, gas)) in parcels.iter_mut().zip(gas).enumerate() {
            let bins = spectra.bins(row, gas.density);
            if bins.total_energy() > 0.0 {
                parcel.get_or_insert_default().store(species, &bins);
            }
        }
    }
    Ok(parcels)
}
