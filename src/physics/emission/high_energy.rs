//! The photons of whole spectra, from pion decay or from inverse-Compton scattering.
//!
//! Both are linear in the particles, and neither depends on the field. So spectra are laid on one ladder of momenta,
//! where any number of them can be summed before their photons are worked out.

use super::inverse_compton;
use super::pion_decay::PionDecay;
use crate::base::math::{GAUSS_NODES, integrate};
use crate::base::units::GEV;
use crate::physics::cosmic_rays::{Bin, Grid, PION_THRESHOLD, Species, kinetic_energy};
use rayon::prelude::{IntoParallelIterator, ParallelIterator};
use std::ops::Range;

/// The ladder's step in ln p.
const RUNG: f64 = 0.025;
/// It goes this far in ln p beyond the grid's top, since compression takes cut-offs there.
const HEADROOM: f64 = 5.0;
/// The widest quadrature panel, in ln p and in ln E.
const WIDEST_PANEL: f64 = 0.15;
/// Protons of up to this many times a gamma ray's energy give nine tenths of those gamma rays, if q is 4 or more.
const PROTON_HEADROOM: f64 = 100.0;
/// The same for the electrons' typical photons, on both sides.
const ELECTRON_HEADROOM: f64 = 30.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Process {
    PionDecay,
    InverseCompton,
}

impl Process {
    pub(crate) fn species(self) -> Species {
        match self {
            Self::PionDecay => Species::Protons,
            Self::InverseCompton => Species::Electrons,
        }
    }

    /// The energies in erg, at the source, for which a `grid` has all the particles that matter.
    pub(crate) fn supplied_by(self, grid: &Grid, redshift: f64) -> Range<f64> {
        match self {
            Self::PionDecay => {
                let kinetic = |momentum: f64| kinetic_energy(momentum) * Species::Protons.rest_energy();
                let lowest = Some(kinetic(grid.p_min())).filter(|lowest| *lowest > 2.0 * PION_THRESHOLD * GEV);
                lowest.unwrap_or(0.0)..kinetic(grid.p_max()) / PROTON_HEADROOM
            }
            Self::InverseCompton => {
                let typical = |momentum: f64| inverse_compton::typical_energy(momentum, redshift);
                typical(grid.p_min()) * ELECTRON_HEADROOM..typical(grid.p_max()) / ELECTRON_HEADROOM
            }
        }
    }

    /// What multiplies a spectrum in gas of this density.
    pub(crate) fn targets(self, density: f64) -> f64 {
        match self {
            Self::PionDecay => density,
            Self::InverseCompton => 1.0,
        }
    }
}

/// Per second.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct BandLuminosity {
    pub photons: f64,
    /// In erg.
    pub energy: f64,
}

/// One process, for the spectra of one grid. A *population* is the particles on each rung, times their
/// [targets](Process::targets).
pub(crate) struct PhotonSource {
    pub process: Process,
    /// Of the CMB.
    redshift: f64,
    ln_lowest: f64,
    pub rungs: usize,
}

impl PhotonSource {
    pub(crate) fn new(process: Process, grid: &Grid, redshift: f64) -> Self {
        let rungs = (((grid.p_max() / grid.p_min()).ln() + HEADROOM) / RUNG) as usize;
        Self { process, redshift, ln_lowest: grid.p_min().ln(), rungs }
    }

    /// The photons per second and per erg of one particle on a rung, against their energy.
    fn yield_of(&self, rung: usize) -> Box<dyn Fn(f64) -> f64> {
        let momentum = (self.ln_lowest + rung as f64 * RUNG).exp();
        let redshift = self.redshift;
        match self.process {
            Process::PionDecay => {
                let decay = PionDecay::new(momentum);
                Box::new(move |energy| decay.photons(energy))
            }
            Process::InverseCompton => Box::new(move |energy| inverse_compton::photons(momentum, energy, redshift)),
        }
    }

    /// Shares a bin's particles among the rungs. `take` gets a rung, and a number.
    pub(crate) fn lay(&self, bin: &Bin, mut take: impl FnMut(usize, f64)) {
        if bin.number <= 0.0 {
            return;
        }
        let width = (bin.high / bin.low).ln();
        let panels = (width / WIDEST_PANEL).ceil();
        let start = bin.low.ln() - self.ln_lowest;
        let weight = 0.5 * bin.norm() * width / panels;
        for place in (0..panels as usize).flat_map(|panel| GAUSS_NODES.map(|node| panel as f64 + node)) {
            let offset = width * place / panels;
            let number = weight * ((3.0 - bin.slope) * offset).exp();
            let height = ((start + offset) / RUNG).clamp(0.0, (self.rungs - 2) as f64);
            take(height as usize, number * (1.0 - height.fract()));
            take(height as usize + 1, number * height.fract());
        }
    }

    /// Of one particle on each rung, between two energies in erg.
    pub(crate) fn in_band(&self, band: &Range<f64>) -> Vec<BandLuminosity> {
        let panels = ((band.end / band.start).ln() / WIDEST_PANEL).ceil() as usize;
        let of_rung = |rung: usize| {
            let photons = self.yield_of(rung);
            let moment = |power: i32| {
                let integrand = |ln_energy: f64| ln_energy.exp().powi(power) * photons(ln_energy.exp());
                integrate(integrand, band.start.ln(), band.end.ln(), panels)
            };
            BandLuminosity { photons: moment(1), energy: moment(2) }
        };
        (0..self.rungs).into_par_iter().map(of_rung).collect()
    }

    /// A `population`'s photons per second and per erg, at each of these `energies` in erg.
    pub(crate) fn spectrum(&self, population: &[f64], energies: &[f64]) -> Vec<f64> {
        let mut spectrum = vec![0.0; energies.len()];
        for (rung, number) in population.iter().enumerate().filter(|(_, number)| **number > 0.0) {
            let photons = self.yield_of(rung);
            spectrum.iter_mut().zip(energies).for_each(|(sum, energy)| *sum += number * photons(*energy));
        }
        spectrum
    }
}
