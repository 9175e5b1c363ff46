//! Gamma rays and inverse-Compton photons, against naima 0.10.4 (Zabalza 2015, arXiv:1509.03319).

use super::{Check, Coverage, Outcome, relative_errors};
use crate::base::error::Result;
use crate::base::math::log_spaced;
use crate::base::units::{HYDROGEN_PER_GRAM, KEV};
use crate::formats::{Axis, Curve, Figure, Mark, Panel};
use crate::physics::cosmic_rays::{Bin, Bins, Grid};
use crate::physics::emission::{PhotonSource, Process};

/// dn/dp = p^(2−q) from 0.1 to a cut-off, and its photons per second and per erg by naima.
struct NaimaSpectrum {
    slope: f64,
    cutoff: f64,
    /// Of the CMB.
    redshift: f64,
    photons: [f64; 6],
}

const fn reference(slope: f64, cutoff: f64, redshift: f64, photons: [f64; 6]) -> NaimaSpectrum {
    NaimaSpectrum { slope, cutoff, redshift, photons }
}

/// `PionDecay` with its defaults, in 1 cm⁻³ of hydrogen. See `tests/reference/photons.py`.
const PION_KEV: [f64; 6] = [3e4, 1e5, 3e5, 1e6, 1e7, 3e7];
const PION_DECAY: [NaimaSpectrum; 3] = [
    reference(4.1, 1e6, 0.0, [1.2676e-12, 1.5748e-12, 6.2571e-13, 8.4588e-14, 8.8309e-16, 1.0034e-16]),
    reference(4.8, 1e6, 0.0, [5.2188e-13, 6.7401e-13, 2.1404e-13, 1.5295e-14, 3.0224e-17, 1.7136e-18]),
    reference(4.3, 1e2, 0.0, [9.3288e-13, 1.1746e-12, 4.3237e-13, 4.6207e-14, 1.3728e-16, 2.5064e-18]),
];

/// `InverseCompton` on a black body of 2.7255 (1 + z) K. See `tests/reference/photons.py`.
const COMPTON_KEV: [f64; 6] = [0.1, 1.0, 10.0, 30.0, 80.0, 200.0];
const INVERSE_COMPTON: [NaimaSpectrum; 3] = [
    reference(4.1, 1e6, 0.0, [3.5929e-5, 1.0126e-6, 2.8538e-8, 5.1986e-9, 1.1366e-9, 2.7467e-10]),
    reference(5.5, 1e6, 1.0, [2.5735e-7, 1.447e-9, 8.1371e-12, 6.8697e-13, 7.5595e-14, 9.6184e-15]),
    reference(4.5, 5e3, 0.2, [7.1756e-6, 1.2719e-7, 2.0371e-9, 2.0431e-10, 1.0625e-11, 5.9191e-14]),
];

impl NaimaSpectrum {
    /// Ours, at these energies in keV.
    fn spectrum(&self, process: Process, grid: &Grid, energies: &[f64]) -> Vec<f64> {
        let low = grid.p_min();
        let energy = Bin::from_norm(low, self.cutoff, low.powf(3.0 - self.slope), self.slope).energy;
        let source = PhotonSource::new(process, grid, self.redshift);
        let targets = process.targets(1.0 / HYDROGEN_PER_GRAM);
        let mut population = vec![0.0; source.nodes];
        for bin in Bins::power_law(grid, low..self.cutoff, self.slope, energy).power_laws(grid) {
            source.deposit(&bin, |node, number| population[node] += targets * number);
        }
        source.spectrum(&population, &energies.iter().map(|energy| energy * KEV).collect::<Vec<_>>())
    }
}

pub(super) fn high_energy(_: Coverage) -> Result<Outcome> {
    let processes = [
        ("Pion decay", Process::PionDecay, 2, PION_KEV, &PION_DECAY, 0.1),
        ("Inverse Compton", Process::InverseCompton, 16, COMPTON_KEV, &INVERSE_COMPTON, 0.02),
    ];
    let (mut checks, mut panels) = (Vec::new(), Vec::new());
    for (name, process, bins_per_decade, energies, references, tolerance) in processes {
        let grid = Grid::new(0.1, 1e6, bins_per_decade)?;
        let finer: Vec<f64> = log_spaced(energies[0], energies[5], 60).collect();
        let mut curves = Vec::new();
        for (colour, reference) in (1..).zip(references) {
            let label = format!("q = {} up to p = {:e}", reference.slope, reference.cutoff);
            let errors = relative_errors(&reference.spectrum(process, &grid, &energies), &reference.photons);
            checks.push(Check::worst(format!("{name}, {label}"), errors, tolerance));
            let power = |(energy, photons): (&f64, f64)| (*energy, photons * (energy * KEV).powi(2));
            let line = finer.iter().zip(reference.spectrum(process, &grid, &finer)).map(power);
            curves.push(Curve::new(Mark::Line, colour, &label, line));
            curves.push(Curve::new(Mark::Points, colour, "", energies.iter().zip(reference.photons).map(power)));
        }
        let title = format!("{name}; points are naima's");
        panels.push(Panel::new(&title, Axis::log("energy [keV]"), Axis::log("E² dN/dE [erg/s]")).with(curves));
    }
    Ok(Outcome { checks, figure: Figure::new(2, panels) })
}
