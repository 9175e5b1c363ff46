//! The spectra of single particles through a run's snapshots.

use crate::base::error::{Error, Result};
use crate::base::log::Log;
use crate::observe::plan::Plan;
use crate::observe::settings::Tracer;
use crate::observe::sky::ViewTotals;
use crate::observe::source::Source;
use crate::physics::cosmic_rays::{Bin, Species};
use crate::snapshot::{Column, Snapshot};
use glam::DVec3;

pub(crate) struct TracerHistory {
    pub id: u64,
    pub epochs: Vec<TracerEpoch>,
}

/// A particle in one snapshot.
pub(crate) struct TracerEpoch {
    pub time: f64,
    /// The filled bins of each species.
    spectra: [Vec<Bin>; 2],
}

impl TracerEpoch {
    /// Of several particles with this `id`, it takes the one nearest to `place`, or else the first.
    fn read(snapshot: &Snapshot, id: u64, place: Option<DVec3>, log: &Log) -> Result<Self> {
        let mut same_id = Vec::new();
        for chunk in snapshot.chunks() {
            log.check_stop()?;
            let gas = snapshot.read_gas(&chunk, &[Column::Id])?;
            let rows = (0..gas.len()).filter(|&row| gas[row].id == id);
            let distance = |row: usize| place.map_or(0.0, |place| place.distance(gas[row].position));
            same_id.extend(rows.map(|row| (distance(row), chunk.part(row..row + 1))));
        }
        let path = snapshot.path.display();
        if same_id.len() > 1 {
            let chosen =
                if place.is_some() { "the one at the brightest particle's place" } else { "the first of them" };
            let count = same_id.len();
            log.warn(format!(
                "IDs repeat in {path}: {count} gas particles have the ID {id}, and the tracer is {chosen}"
            ));
        }
        let (_, own) = same_id.iter().min_by(|a, b| a.0.total_cmp(&b.0)).ok_or_else(|| {
            Error::setting("tracers", format!("names particle {id}, which is not among the gas of {path}"))
        })?;
        let density = snapshot.read_gas(own, &[Column::Density])?[0].density;
        let mut spectra = [Vec::new(), Vec::new()];
        for species in Species::BOTH.into_iter().filter(|species| snapshot.has_spectra(*species)) {
            if let Some(stored) = snapshot.read_spectra(own, species)? {
                let bins = stored.bins(0, density).power_laws(&stored.grid);
                spectra[species as usize] = bins.into_iter().filter(|bin| bin.number > 0.0).collect();
            }
        }
        Ok(Self { time: snapshot.time, spectra })
    }

    pub(crate) fn bins(&self, species: Species) -> &[Bin] {
        &self.spectra[species as usize]
    }
}

pub(super) fn follow(plan: &Plan, totals: &ViewTotals, history: &[Source], log: &Log) -> Result<Vec<TracerHistory>> {
    let mut tracers: Vec<TracerHistory> = Vec::new();
    for tracer in plan.settings.tracers.iter() {
        let (id, place) = match (tracer, totals.brightest()) {
            (Tracer::Id(id), _) => (id.0, None),
            (Tracer::Brightest, Some(brightest)) => (brightest.id, Some(brightest.position)),
            (Tracer::Brightest, None) => {
                log.warn(format!("{}: nothing in view shines, so there is no brightest tracer", plan.settings.name));
                continue;
            }
        };
        if tracers.iter().all(|known| known.id != id) {
            let epochs = history
                .iter()
                .map(|source| TracerEpoch::read(&source.snapshot, id, place, log))
                .collect::<Result<_>>()?;
            tracers.push(TracerHistory { id, epochs });
        }
    }
    Ok(tracers)
}
