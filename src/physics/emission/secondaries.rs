//! Secondary electrons and positrons, from the charged pions that cosmic-ray protons make in the gas.
//!
//! The collisions are those of the gamma rays. By isospin they make two charged pions for each neutral one, with its
//! spectrum. So the secondaries follow from the gamma rays' spectrum and from the kinematics of both decays, for pions
//! that are fast. They are in the steady state: as many are made above a momentum as their losses take below it.

use super::pion_decay::PionDecay;
use super::{PhotonSource, PowerLaws, Process};
use crate::base::error::Result;
use crate::base::math::{integrate, quick_ln};
use crate::base::units::ELECTRONS_PER_GRAM;
use crate::physics::cosmic_rays::{Bin, CollisionRates, Grid, Species};

/// The momenta of the secondaries that are followed, and their bins in each decade.
const MOMENTA: [f64; 2] = [1e2, 1e7];
const BINS_PER_DECADE: usize = 8;
/// The gamma rays' energies are this many times as close as those bins' edges.
const STEPS_PER_BIN: usize = 4;
/// The square of the muon's mass over the pion's.
const MASS_RATIO: f64 = 0.573;

/// The distribution of an electron's share `x` of its pion's energy, with the muon's polarisation (Kelner, Aharonian &
/// Bugayov 2006).
fn energy_share(x: f64) -> f64 {
    let r = MASS_RATIO;
    let upper =
        |x: f64| (3.0 - 2.0 * r) / (9.0 * (1.0 - r).powi(2)) * (9.0 * x * x - 6.0 * x.ln() - 4.0 * x.powi(3) - 5.0);
    if x >= r {
        return upper(x);
    }
    upper(r) + (1.0 + 2.0 * r) * (r - x) / (9.0 * r * r) * (9.0 * (r + x) - 4.0 * (r * r + r * x + x * x))
}

/// The secondaries with more than `x` times a gamma ray's energy, for each such gamma ray. Neutral pions give their two
/// photons any energy up to their own, so the pions' spectrum is −E/2 times the slope of the photons'. This is what is left
/// of that after an integration by parts.
fn per_gamma_ray(x: f64) -> f64 {
    integrate(energy_share, x, 1.0, 100) + x * energy_share(x)
}

/// For the protons of one grid.
pub(crate) struct Secondaries {
    /// The secondaries' own.
    pub grid: Grid,
    protons: PhotonSource,
    /// For a proton on each node, in 1 g/cm³: the secondaries that it makes per second above each edge that it reaches.
    yields: Vec<Vec<f64>>,
    collisions: Vec<CollisionRates>,
}

impl Secondaries {
    pub(crate) fn new(of_protons: &Grid) -> Result<Self> {
        let grid = Grid::new(MOMENTA[0], MOMENTA[1], BINS_PER_DECADE)?;
        let protons = PhotonSource::new(Process::PionDecay, of_protons, 0.0);
        let step = grid.width() / STEPS_PER_BIN as f64;
        let lowest = grid.p_min() * Species::Electrons.rest_energy();
        let steps_to =
            |momentum: f64| ((momentum * Species::Protons.rest_energy() / lowest).ln() / step).ceil() as usize;
        let ratios = Vec::from_iter(
            (0..=steps_to(protons.momentum_of(protons.nodes))).map(|count| ((count as f64 + 0.5) * step).exp()),
        );
        let weights: Vec<f64> = ratios.iter().map(|ratio| per_gamma_ray(ratio.recip())).collect();
        let of_node = |node: usize| {
            let momentum = protons.momentum_of(node);
            let decay = PionDecay::new(momentum);
            let energies = ratios.iter().take(steps_to(momentum)).map(|ratio| lowest * ratio);
            let photons: Vec<f64> = energies.map(|energy| decay.photons(energy) * energy * step).collect();
            let above =
                |first: usize| photons[first..].iter().zip(&weights).map(|(photons, weight)| photons * weight).sum();
            let edges = (0..photons.len()).step_by(STEPS_PER_BIN).take(grid.bins() + 1);
            edges.map(above).take_while(|rate| *rate > 0.0).collect()
        };
        let yields = (0..protons.nodes).map(of_node).collect();
        let collisions = grid.edges().iter().map(|edge| CollisionRates::new(Species::Electrons, *edge)).collect();
        Ok(Self { grid, protons, yields, collisions })
    }

    /// Those of some `protons`, in gas of this `density` where dp/dt = −`loss_rate` p² by radiation.
    pub(crate) fn of(&self, protons: impl Iterator<Item = Bin>, density: f64, loss_rate: f64) -> SecondarySpectrum {
        let mut made = vec![0.0; self.grid.bins() + 1];
        let add = &mut |node: usize, number: f64| {
            made.iter_mut().zip(&self.yields[node]).for_each(|(sum, rate)| *sum += number * rate);
        };
        protons.for_each(|bin| self.protons.deposit(&bin, &mut *add));
        let electron_density = density * ELECTRONS_PER_GRAM;
        let ln_density = electron_density.ln();
        let steady = |(made, rates): (&f64, &CollisionRates)| {
            let by_collisions = electron_density * (rates.coulomb(ln_density) + rates.radiative);
            made * density * rates.momentum / (loss_rate * rates.momentum * rates.momentum + by_collisions)
        };
        let at_edges: Vec<f64> =
            made.iter().zip(&self.collisions).map(steady).take_while(|number| number.is_normal()).collect();
        let range = (self.grid.p_min(), self.grid.edges()[at_edges.len().saturating_sub(1)]);
        SecondarySpectrum { at_edges, range, width: self.grid.width() }
    }
}

pub(crate) struct SecondarySpectrum {
    /// dn/dln p, as far as there are any.
    at_edges: Vec<f64>,
    range: (f64, f64),
    width: f64,
}

impl PowerLaws for &SecondarySpectrum {
    fn range(self) -> (f64, f64) {
        self.range
    }

    fn bin(self, index: usize) -> (f64, f64) {
        match self.at_edges.get(index..index + 2) {
            Some(&[low, high]) => (low, (3.0 - quick_ln(high / low) / self.width).min(100.0)),
            _ => (0.0, 0.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{energy_share, integrate};
    use crate::base::math::assert_near;

    #[test]
    fn each_pion_gives_one_electron() {
        assert_near(integrate(energy_share, 0.0, 1.0, 2000), 1.0, 1e-5);
    }

    /// The muon gets (1 + r)/2 of the pion's energy, and the electron 7/20 of that, less the polarisation's share.
    #[test]
    fn the_electron_has_its_known_share_of_the_energy() {
        let r = super::MASS_RATIO;
        assert_near(integrate(|x| x * energy_share(x), 0.0, 1.0, 2000), (7.0 * (1.0 + r) - (1.0 - r)) / 40.0, 1e-5);
    }
}
