//! The photons of whole spectra, from pion decay or from inverse-Compton scattering.
//!
//! Both are linear in the particles, and neither depends on the field. So spectra are deposited on one fine grid of momenta,
//! where any number of them can be summed before their photons are worked out.

use super::pion_decay::PionDecay;
use super::{inverse_compton, simpson};
use crate::base::math::integrate;
use crate::base::units::GEV;
use crate::physics::cosmic_rays::{Bin, Grid, PION_THRESHOLD, Species, kinetic_energy};
use rayon::prelude::{IntoParallelIterator, ParallelIterator};
use std::ops::Range;

/// The step in ln p between that grid's nodes.
const NODE_STEP: f64 = 0.025;
/// They go this far in ln p beyond the top of the spectra's own grid, since compression takes cut-offs there.
const HEADROOM: f64 = 5.0;
/// The widest quadrature panel in ln E.
const WIDEST_PANEL: f64 = 0.15;
/// A particle's photons go at most as about this power of its momentum, where they matter.
const STEEPEST_YIELD: f64 = 5.0;
/// Protons of up to this many times a gamma ray's energy give nine tenths of those gamma rays, if q is 4 or more.
const PROTON_HEADROOM: f64 = 100.0;
/// The typical one has about this many times the energy.
const PROTON_PER_PHOTON: f64 = 10.0;
/// The same headroom for the electrons' typical photons, on both sides.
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

    /// The momentum of the particles that give most of the photons of this `energy` at the source.
    pub(crate) fn typical_momentum(self, energy: f64, redshift: f64) -> f64 {
        match self {
            Self::PionDecay => (PROTON_PER_PHOTON * energy / Species::Protons.rest_energy()).max(1.0),
            Self::InverseCompton => (energy / inverse_compton::typical_energy(1.0, redshift)).sqrt(),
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

/// One process, for the spectra of one grid. A *population* is the particles on each node, times their
/// [targets](Process::targets).
pub(crate) struct PhotonSource {
    pub process: Process,
    /// Of the CMB.
    redshift: f64,
    ln_lowest: f64,
    pub nodes: usize,
}

impl PhotonSource {
    pub(crate) fn new(process: Process, grid: &Grid, redshift: f64) -> Self {
        let nodes = (((grid.p_max() / grid.p_min()).ln() + HEADROOM) / NODE_STEP) as usize;
        Self { process, redshift, ln_lowest: grid.p_min().ln(), nodes }
    }

    pub(super) fn momentum_of(&self, node: usize) -> f64 {
        (self.ln_lowest + node as f64 * NODE_STEP).exp()
    }

    /// The photons per second and per erg of one particle on a node, against their energy.
    fn yield_of(&self, node: usize) -> Box<dyn Fn(f64) -> f64> {
        let momentum = self.momentum_of(node);
        let redshift = self.redshift;
        match self.process {
            Process::PionDecay => {
                let decay = PionDecay::new(momentum);
                Box::new(move |energy| decay.photons(energy))
            }
            Process::InverseCompton => Box::new(move |energy| inverse_compton::photons(momentum, energy, redshift)),
        }
    }

    /// Shares a bin's particles among the nodes. `take` gets a node, and a number.
    pub(crate) fn deposit(&self, bin: &Bin, mut take: impl FnMut(usize, f64)) {
        if bin.number <= 0.0 {
            return;
        }
        let width = (bin.high / bin.low).ln();
        // Simpson's rule is good to 4e-4 where the integrand changes by a factor e across each parabola.
        let parabolas = (width * ((3.0 - bin.slope).abs().min(100.0) + STEEPEST_YIELD)).ceil().max(1.0) as usize;
        let start = bin.low.ln() - self.ln_lowest;
        let growth = ((3.0 - bin.slope) * width / (2 * parabolas) as f64).exp();
        let mut density = bin.norm();
        for (place, weight) in simpson::nodes(parabolas) {
            let offset = width * place;
            let number = weight * width * density;
            density *= growth;
            let height = ((start + offset) / NODE_STEP).clamp(0.0, (self.nodes - 2) as f64);
            take(height as usize, number * (1.0 - height.fract()));
            take(height as usize + 1, number * height.fract());
        }
    }

    /// Of one particle on each node, between two energies in erg.
    pub(crate) fn in_band(&self, band: &Range<f64>) -> Vec<BandLuminosity> {
        let panels = ((band.end / band.start).ln() / WIDEST_PANEL).ceil() as usize;
        let of_node = |node: usize| {
            let photons = self.yield_of(node);
            let moment = |power: i32| {
                let integrand = |ln_energy: f64| ln_energy.exp().powi(power) * photons(ln_energy.exp());
                integrate(integrand, band.start.ln(), band.end.ln(), panels)
            };
            BandLuminosity { photons: moment(1), energy: moment(2) }
        };
        (0..self.nodes).into_par_iter().map(of_node).collect()
    }

    /// A `population`'s photons per second and per erg, at each of these `energies` in erg.
    pub(crate) fn spectrum(&self, population: &[f64], energies: &[f64]) -> Vec<f64> {
        let mut spectrum = vec![0.0; energies.len()];
        for (node, number) in population.iter().enumerate().filter(|(_, number)| **number > 0.0) {
            let photons = self.yield_of(node);
            spectrum.iter_mut().zip(energies).for_each(|(sum, energy)| *sum += number * photons(*energy));
        }
        spectrum
    }
}

#[cfg(test)]
mod tests {
    use super::{Bin, GEV, Grid, NODE_STEP, PhotonSource, Process, integrate};
    use crate::base::units::KEV;

    #[test]
    fn the_nodes_hold_the_particles_of_any_bin() {
        let source = PhotonSource::new(Process::PionDecay, &Grid::new(1.0, 1e6, 1).unwrap(), 0.0);
        for (high, slope) in [10.1, 11.5, 100.0].into_iter().flat_map(|high| [-20.0, 3.0, 4.5, 20.0].map(|q| (high, q)))
        {
            let bin = Bin::from_norm(10.0, high, 1.0, slope);
            let mut total = 0.0;
            source.deposit(&bin, |_, number| total += number);
            assert!((total / bin.number - 1.0).abs() < 4e-4, "q = {slope} up to {high}: {total}");
        }
    }

    #[test]
    fn a_power_laws_photons_match_direct_quadrature_on_any_grid() {
        for (process, energy) in [(Process::PionDecay, 100.0 * GEV), (Process::InverseCompton, 30.0 * KEV)] {
            for (bins_per_decade, slope) in [1, 2, 16, 64].into_iter().flat_map(|bins| [(bins, 4.2), (bins, 5.5)]) {
                let grid = Grid::new(1.0, 1e6, bins_per_decade).unwrap();
                let source = PhotonSource::new(process, &grid, 0.0);
                let mut population = vec![0.0; source.nodes];
                for edges in grid.edges().windows(2) {
                    let bin = Bin::from_norm(edges[0], edges[1], edges[0].powf(3.0 - slope), slope);
                    source.deposit(&bin, |node, number| population[node] += number);
                }
                let at = |ln_p: f64| {
                    let on_first_node = PhotonSource { ln_lowest: ln_p, ..source };
                    ((3.0 - slope) * ln_p).exp() * on_first_node.yield_of(0)(energy)
                };
                let exact = integrate(at, 0.0, 1e6f64.ln(), (14.0 / NODE_STEP) as usize);
                let ratio = source.spectrum(&population, &[energy])[0] / exact;
                assert!((ratio - 1.0).abs() < 1e-3, "{process:?}, {bins_per_decade} bins, q = {slope}: {ratio}");
            }
        }
    }
}
