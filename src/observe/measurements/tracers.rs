//! The spectra of single particles through a run's snapshots.

use crate::base::error::{Error, Result};
use crate::base::log::Log;
use crate::observe::plan::Plan;
use crate::observe::settings::Tracer;
use crate::observe::sky::Tally;
use crate::observe::source::Source;
use crate::physics::cosmic_rays::{Bin, Species};
use crate::snapshot::{Column, Snapshot};

pub(crate) struct TracerHistory {
    pub id: u64,
    pub epochs: Vec<Epoch>,
}

/// A particle in one snapshot.
pub(crate) struct Epoch {
    pub time: f64,
    /// The filled bins of each species.
    spectra: [Vec<Bin>; 2],
}

impl Epoch {
    fn read(snapshot: &Snapshot, id: u64, log: &Log) -> Result<Self> {
        for chunk in snapshot.chunks() {
            log.check_stop()?;
            let Some(row) = snapshot.read_gas(&chunk, &[Column::Id])?.iter().position(|gas| gas.id == id) else {
                continue;
            };
            let own = chunk.part(row..row + 1);
            let density = snapshot.read_gas(&own, &[Column::Density])?[0].density;
            let mut spectra = [Vec::new(), Vec::new()];
            for species in Species::BOTH.into_iter().filter(|species| snapshot.has_spectra(*species)) {
                if let Some(stored) = snapshot.read_spectra(&own, species)? {
                    spectra[species as usize] =
                        stored.bins(0, density).iter(&stored.grid).filter(|bin| bin.number > 0.0).collect();
                }
            }
            return Ok(Self { time: snapshot.time, spectra });
        }
        let problem = format!("names particle {id}, which is not among the gas of {}", snapshot.path.display());
        Err(Error::setting("tracers", problem))
    }

    pub(crate) fn bins(&self, species: Species) -> &[Bin] {
        &self.spectra[species as usize]
    }
}

pub(super) fn follow(plan: &Plan, tally: &Tally, history: &[Source], log: &Log) -> Result<Vec<TracerHistory>> {
    let mut tracers: Vec<TracerHistory> = Vec::new();
    for tracer in plan.settings.tracers.iter() {
        let id = match (tracer, tally.brightest()) {
            (Tracer::Id(id), _) => id.0,
            (Tracer::Brightest, Some(id)) => id,
            (Tracer::Brightest, None) => {
                log.warn(format!("{}: nothing in view shines, so there is no brightest tracer", plan.settings.name));
                continue;
            }
        };
        if tracers.iter().all(|known| known.id != id) {
            let epochs = history.iter().map(|source| Epoch::read(&source.snapshot, id, log)).collect::<Result<_>>()?;
            tracers.push(TracerHistory { id, epochs });
        }
    }
    Ok(tracers)
}
