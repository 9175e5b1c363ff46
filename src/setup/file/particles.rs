//! Reading a file's particles for a simulation, and giving them what they lack.

use super::ids::renumber_repeats;
use super::{FileSettings, InitialFile};
use crate::base::error::{Error, Result, require};
use crate::base::numerals::plain_number;
use crate::base::units::{MagneticField, internal_energy};
use crate::physics::cosmic_rays::{Grid, Parcel, Species};
use crate::physics::particles::{Gas, InitialState};
use crate::physics::sph::PointMasses;
use crate::setup::Context;
use crate::snapshot::{Chunk, Column, Snapshot};

const STATE: [Column; 7] = [
    Column::Id,
    Column::Velocity,
    Column::InternalEnergy,
    Column::MagneticField,
    Column::UnresolvedField,
    Column::Anisotropy,
    Column::TurbulentEnergy,
];

impl FileSettings {
    pub(super) fn read_particles(&self, opened: &InitialFile, context: &Context) -> Result<InitialState> {
        let InitialFile { snapshot, period, universe, gas_share } = opened;
        let &Context { log, ranks, .. } = context;
        let path = self.path.display();
        let mut state = InitialState {
            time: self.start_time(opened),
            period: *period,
            restart: snapshot.restart()?,
            ..InitialState::default()
        };
        if snapshot.is_ours && snapshot.time > 0.0 && state.restart.is_none() {
            log.warn(format!(
                "{path} does not say how far its particles are through their shocks, as snapshots of format 1 do not. \
                 Fluxes will be too low until each shock has moved on by a few kernels; to avoid that, go on from the \
                 run's checkpoint with `radiorelic run --resume`"
            ));
        }
        // Each particle's place in the file.
        let mut gas_rows = self.read_gas(snapshot, &mut state, context)?;
        let mut dark_rows = Vec::new();
        for chunk in ranks.own(snapshot.dark_chunks()) {
            let mut dark = snapshot.read_dark(&chunk)?;
            dark_rows.extend((chunk.first..).take(dark.len()));
            if let Some((universe, share)) = universe.zip(*gas_share).filter(|_| chunk.is_dark_matter()) {
                // The gas repeats its partner's ID, and so gets a new one.
                state.gas.extend(dark.iter_mut().map(|dark| Gas { id: dark.id, ..universe.split(dark, share) }));
                gas_rows.extend((snapshot.dark_count() + chunk.first..).take(dark.len()));
            }
            state.dark.extend(dark);
        }
        self.heat_cold_gas(&mut state.gas, context)?;
        if let Some(field) = self.seed_field {
            state.gas.iter_mut().for_each(|gas| gas.magnetic_field = field.vector(MagneticField::cgs));
        }
        if state.restart.is_none() {
            let particles: Vec<_> = state.gas.iter().map(|gas| (gas.position, gas.mass)).collect();
            let measured = PointMasses { particles: &particles, period: state.period, ranks }.densities(context.scheme);
            snapshot.refuse_coincident(&measured, |rows| Ok(rows.iter().map(|&row| state.gas[row].id).collect()))?;
            let split = if gas_share.is_some() { ranks.total(state.gas.len()) } else { 0 };
            let ids = state.gas.iter_mut().map(|gas| &mut gas.id).chain(state.dark.iter_mut().map(|dark| &mut dark.id));
            let repeats = renumber_repeats(ids.zip(gas_rows.into_iter().chain(dark_rows)).collect(), ranks) - split;
            if repeats > 0 {
                log.warn(format!(
                    "IDs repeat in {path}: {repeats} particles get new ones, and the first of each keeps its own"
                ));
            }
        }
        Ok(state)
    }

    /// This rank's share, with its cosmic rays. Returns each particle's place in the file.
    fn read_gas(&self, snapshot: &Snapshot, state: &mut InitialState, context: &Context) -> Result<Vec<usize>> {
        let has_spectra = Species::BOTH.iter().any(|species| snapshot.has_spectra(*species));
        if has_spectra && context.grids.is_none() {
            context.log.warn(format!(
                "{} has cosmic rays, which are left out because they are not enabled",
                self.path.display()
            ));
        } else if has_spectra {
            snapshot.check_spectra()?.into_iter().for_each(|finding| context.log.warn(finding));
        }
        let mut columns = [&STATE[..], &Column::OF_SHOCKED_ELECTRONS].concat();
        columns.extend(has_spectra.then_some(Column::Density));
        snapshot.prepare(&columns, context.ranks)?;
        let mut rows = Vec::new();
        for chunk in context.ranks.own(snapshot.chunks()) {
            let gas = snapshot.read_gas(&chunk, &columns)?;
            rows.extend((chunk.first..).zip(&gas).filter(|(_, gas)| gas.mass > 0.0).map(|(row, _)| row));
            if let Some(grids) = context.grids.filter(|_| has_spectra) {
                let parcels = read_parcels(snapshot, &chunk, &gas, grids)?.into_iter().zip(&gas);
                state.cosmic_rays.extend(parcels.filter(|(_, gas)| gas.mass > 0.0).map(|(parcel, _)| parcel));
            }
            state.gas.extend(gas.into_iter().filter(|gas| gas.mass > 0.0));
        }
        Ok(rows)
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
