//! The bands of gamma rays and of inverse-Compton photons, and whether a momentum grid can supply them.

use crate::base::error::{Error, Result, require};
use crate::base::log::Log;
use crate::base::math::log_spaced;
use crate::base::numerals::rounded;
use crate::base::units::{Energy, GEV, KEV};
use crate::observe::settings::ObservationSettings;
use crate::physics::cosmic_rays::Grid;
use crate::physics::emission::Process;
use crate::snapshot::Snapshot;
use std::ops::Range;

const ROWS_PER_DECADE: f64 = 10.0;

/// Energies are observed ones, in erg.
#[derive(Clone, Debug)]
pub(crate) struct PhotonBand {
    pub process: Process,
    pub energies: Range<f64>,
    redshift: f64,
}

/// With the unit that suits it.
fn in_electronvolts(energy: f64) -> String {
    let units = [("TeV", 1e3 * GEV), ("GeV", GEV), ("MeV", 1e3 * KEV), ("keV", KEV)];
    let (name, size) = units.into_iter().find(|unit| energy >= 0.9999 * unit.1).unwrap_or(("eV", 1e-3 * KEV));
    format!("{} {name}", rounded(energy / size, 3))
}

fn described(energies: &Range<f64>) -> String {
    format!("{} to {}", in_electronvolts(energies.start), in_electronvolts(energies.end))
}

impl PhotonBand {
    /// Those that the settings ask for.
    pub(super) fn all(settings: &ObservationSettings, redshift: f64) -> Result<Vec<Self>> {
        let asked = [(Process::PionDecay, &settings.gamma_rays), (Process::InverseCompton, &settings.inverse_compton)];
        let given = asked.into_iter().filter(|(_, ends)| !ends.is_empty());
        given.map(|(process, ends)| Self::new(process, ends, redshift)).collect()
    }

    fn new(process: Process, ends: &[Energy], redshift: f64) -> Result<Self> {
        let key = Self::key_of(process);
        let (lowest, example) = match process {
            Process::PionDecay => ("1 MeV", "100MeV,300GeV"),
            Process::InverseCompton => ("1 eV", "20keV,80keV"),
        };
        let form = format!("takes a band's lowest and then its highest energy, such as {example}");
        let [low, high] = ends else { return Err(Error::setting(key, form)) };
        ends.iter().try_for_each(|end| end.require_within(key, lowest, "1000 TeV"))?;
        require(low.cgs() < high.cgs(), key, form)?;
        Ok(Self { process, energies: low.cgs()..high.cgs(), redshift })
    }

    fn key_of(process: Process) -> &'static str {
        match process {
            Process::PionDecay => "gamma_rays",
            Process::InverseCompton => "inverse_compton",
        }
    }

    /// Which is also the stem of its files.
    pub(crate) fn key(&self) -> &'static str {
        Self::key_of(self.process)
    }

    pub(crate) fn describe(&self) -> String {
        described(&self.energies)
    }

    /// The grid of the spectra that radiate in it.
    pub(crate) fn grid_in<'a>(&self, snapshot: &'a Snapshot) -> Result<&'a Grid> {
        let species = self.process.species();
        let problem = format!(
            "needs the spectra of cosmic-ray {}, and {} has none. Run a simulation with cosmic rays, which can start from that file",
            species.name(),
            snapshot.path.display()
        );
        require(snapshot.has_spectra(species), self.key(), problem)?;
        snapshot.grid(species)
    }

    fn supplied_by(&self, grid: &Grid) -> Range<f64> {
        let at_rest = self.process.supplied_by(grid, self.redshift);
        at_rest.start / (1.0 + self.redshift)..at_rest.end / (1.0 + self.redshift)
    }

    /// Refuses a band that lies beyond what a `grid` supplies, and warns of one that does so in part.
    pub(crate) fn check(&self, grid: &Grid, log: &Log) -> Result<()> {
        let supplied = self.supplied_by(grid);
        let (side, edge, remedy) = if self.energies.end > supplied.end {
            ("above", supplied.end, "raise the run's `p_max`")
        } else if self.energies.start < supplied.start {
            ("below", supplied.start, "lower the run's `p_min`")
        } else {
            return Ok(());
        };
        let problem = format!(
            "is {}, but photons {side} {} need {} beyond the momentum grid",
            self.describe(),
            in_electronvolts(edge),
            self.process.species().name()
        );
        let overlaps = self.energies.start.max(supplied.start) < self.energies.end.min(supplied.end);
        require(overlaps, self.key(), format!("{problem}; choose another band, or {remedy}"))?;
        log.warn(format!("`{}` {problem}, and come out too faint; narrow the band, or {remedy}", self.key()));
        Ok(())
    }

    /// The rows of its spectrum: the band, and as much around it as the `grid` supplies.
    pub(crate) fn spectrum_energies(&self, grid: &Grid) -> Vec<f64> {
        let usual = match self.process {
            Process::PionDecay => 1e-2 * GEV..1e3 * GEV,
            Process::InverseCompton => 0.1 * KEV..1e4 * KEV,
        };
        let supplied = self.supplied_by(grid);
        let low = usual.start.max(supplied.start).min(self.energies.start);
        let high = usual.end.min(supplied.end).max(self.energies.end);
        let steps = ((high / low).log10() * ROWS_PER_DECADE).round().max(1.0);
        log_spaced(low, high, steps as usize + 1).collect()
    }
}
