//! The radio power of secondary electrons, against aafragpy 2.0.4 (Koldobskiy et al. 2021).

use super::fronts::{FREQUENCIES, power_outcome};
use super::{Coverage, Outcome, relative_errors};
use crate::base::error::Result;
use crate::base::units::HYDROGEN_PER_GRAM;
use crate::physics::cosmic_rays::{Bin, Bins, Grid, loss_coefficient};
use crate::physics::emission::{Frequencies, Secondaries, SynchrotronIntegrator, SynchrotronKernel, Workspace};

/// Of hydrogen, in 1/cm³.
const HYDROGEN: f64 = 1e-4;
const REDSHIFT: f64 = 0.1921;

/// For dn/dp = p^(2−q) protons: q, the field in µG, and the erg/s/Hz at both rest frequencies. See
/// `tests/reference/secondaries.py`.
const SECONDARY_POWERS: [(f64, f64, [f64; 2]); 3] =
    [(4.1, 1.0, [1.7662e-33, 1.8195e-34]), (4.4, 10.0, [9.9509e-33, 6.8598e-34]), (4.8, 3.0, [5.9882e-34, 2.6533e-35])];

pub(super) fn secondaries(_: Coverage) -> Result<Outcome> {
    let grid = Grid::new(0.1, 1e6, 2)?;
    let secondaries = Secondaries::new(&grid)?;
    let integrator = SynchrotronIntegrator::new(&secondaries.grid, &[SynchrotronKernel::PitchAveraged]);
    let errors = SECONDARY_POWERS.map(|(slope, microgauss, exact)| {
        let [low, high, field] = [grid.p_min(), grid.p_max(), 1e-6 * microgauss];
        let energy = Bin::from_norm(low, high, low.powf(3.0 - slope), slope).energy;
        let protons = Bins::power_law(&grid, low..high, slope, energy).power_laws(&grid);
        let electrons =
            secondaries.of(protons.into_iter(), HYDROGEN / HYDROGEN_PER_GRAM, loss_coefficient(field, REDSHIFT));
        let mut powers = [0.0; 2];
        integrator.radiate(
            &mut Workspace::default(),
            &electrons,
            field,
            &Frequencies::new(FREQUENCIES.into_iter()),
            &mut powers,
        );
        (format!("q = {slope} in {microgauss} µG"), relative_errors(&powers, &exact), 0.1)
    });
    Ok(power_outcome("Secondary electrons", errors.into()))
}
