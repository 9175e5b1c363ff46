//! The set-up `file`: any snapshot that can be read.

use super::{Context, MOST_PARTICLES, Outline, Setup, usual_softening};
use crate::base::error::{Error, Result, require};
use crate::base::math::quantile;
use crate::base::numerals::plain_number;
use crate::base::settings::{from_toml, keys_of, unknown_key};
use crate::base::units::{GYR, SOLAR_MASS, Time};
use crate::physics::cosmic_rays::{Grid, Parcel, Species};
use crate::physics::particles::{Gas, InitialState};
use crate::snapshot::{Assumptions, Chunk, Column, Snapshot};
use glam::DVec3;
use serde::{Deserialize, Serialize};
use serde_json::json;
use std::path::PathBuf;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FileSettings {
    path: PathBuf,
    start_time: Option<Time>,
    /// Its keys stand beside the others.
    #[serde(flatten, skip_deserializing)]
    assumptions: Assumptions,
}

impl FileSettings {
    pub(super) fn parse(table: toml::Table) -> Result<Self> {
        const OWN: [&str; 2] = ["path", "start_time"];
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
        [Column::Velocity, Column::InternalEnergy]
            .into_iter()
            .try_for_each(|column| snapshot.require(column, "a simulation"))?;
        Ok(snapshot)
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
        let fewest = 2 * context.scheme.neighbours as usize;
        let (gas, dark) = (snapshot.gas_count(), snapshot.dark_count());
        if !(fewest..=MOST_PARTICLES).contains(&gas) || dark > MOST_PARTICLES {
            return Err(Error::in_file(
                &self.path,
                format!(
                    "has {gas} gas particles, but with these `neighbours` a simulation takes from {fewest} to {MOST_PARTICLES:e} of each kind"
                ),
            ));
        }
        self.start_time.map_or(Ok(()), |time| time.require_within("start_time", "0 Gyr", "1000 Gyr"))?;
        snapshot.warnings.iter().for_each(|warning| context.log.warn(warning));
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
        let mut sample = Vec::new();
        let mut has_field = false;
        let mut mass = 0.0;
        for chunk in snapshot.chunks() {
            let particles = snapshot.read_gas(&chunk, &[Column::MagneticField, Column::UnresolvedField])?;
            has_field |= particles.iter().any(|gas| gas.magnetic_field != DVec3::ZERO || gas.unresolved_field > 0.0);
            mass += particles.iter().map(|gas| gas.mass).sum::<f64>();
            sample.extend(particles.iter().step_by(gas.div_ceil(100_000)).map(|gas| gas.position));
        }
        let centre = sample.iter().sum::<DVec3>() / sample.len() as f64;
        let assumed: Vec<&String> = snapshot
            .assumed
            .iter()
            .filter(|assumed| ["--kernel", "--neighbours", "--periodic"].iter().all(|flag| !assumed.contains(flag)))
            .collect();
        Ok(Outline {
            gas,
            dark,
            has_field,
            softening: snapshot.softening.or(Some(usual_softening(
                quantile(sample.iter().map(|position| position.distance(centre)), 0.5),
                gas + dark,
            ))),
            is_oblong: self
                .period(&snapshot)
                .is_some_and(|size| size.max_element() > (1.0 + 1e-6) * size.min_element()),
            start_time: self.start_time(&snapshot),
            redshift: Some(snapshot.redshift).filter(|redshift| *redshift > 1e-4),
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
            dark: snapshot.read_dark()?,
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
        // Gravity's cells need a centre of mass.
        if let Some(massless) = state.dark.iter().find(|dark| dark.mass <= 0.0) {
            return Err(Error::in_file(
                &self.path,
                format!("particle {} has no mass; give it one, or remove it", massless.id),
            ));
        }
        for chunk in snapshot.chunks() {
            let columns = [
                Column::Id,
                Column::Velocity,
                Column::InternalEnergy,
                Column::MagneticField,
                Column::UnresolvedField,
                Column::Density,
            ];
            let gas = snapshot.read_gas(&chunk, &columns[..if has_spectra { 6 } else { 5 }])?;
            if let Some(gas) = gas.iter().find(|gas| gas.mass <= 0.0 || gas.internal_energy <= 0.0) {
                return Err(Error::in_file(
                    &self.path,
                    format!(
                        "gas particle {} has a mass or an internal energy of 0; a simulation needs both above 0",
                        gas.id
                    ),
                ));
            }
            if let Some(grids) = context.grids.filter(|_| has_spectra) {
                state.cosmic_rays.extend(read_parcels(&snapshot, &chunk, &gas, grids)?);
            }
            state.gas.extend(gas);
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
