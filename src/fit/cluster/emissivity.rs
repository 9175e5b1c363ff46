//! The flux of a steady front by its Mach number, for each of the two ways in which it can come by electrons.

use crate::base::error::Result;
use crate::base::math::LookupTable;
use crate::base::units::{KM, KPC};
use crate::physics::cosmic_rays::{Acceleration, Efficiency, Grid};
use crate::physics::cosmology::Cosmology;
use crate::physics::emission::{
    Fossils, Frequencies, SteadyState, SynchrotronIntegrator, SynchrotronKernel, Workspace,
};
use crate::physics::particles::Gas;
use crate::physics::shocks::dissipated_share;

/// The fossils of a fitted merger: a radio galaxy's slope, and what is left of that spectrum after about 1 Gyr.
pub(super) const FOSSILS: Fossils = Fossils { pressure: 1e-5, slope: 4.2, cutoff: 1e3 };
const EFFICIENCY: f64 = 1e-3;
const MACH_RANGE: [f64; 2] = [1.2, 20.0];
const POINTS: usize = 48;

/// ln S in Jy from a kpc² of front, by ln M, if ρ c³ ahead of it is 1 in g/cm³ and km/s.
pub(super) struct Emissivity {
    /// For fossils with the thermal pressure.
    pub of_fossils: LookupTable,
    /// For an `efficiency` of 1, with the usual electron ratio and injection momentum.
    pub of_injection: LookupTable,
}

impl Emissivity {
    /// At an observed `frequency`, in a `field` of so many gauss.
    pub(super) fn new(frequency: f64, field: f64, redshift: f64) -> Result<Self> {
        let grid = Grid::new(0.1, 1e7, 8)?;
        let integrator = SynchrotronIntegrator::new(&grid, &[SynchrotronKernel::PitchAveraged]);
        let frequencies = Frequencies::new([frequency * (1.0 + redshift)].into_iter());
        let to_flux = Cosmology::planck18().flux_per_luminosity(redshift) * KPC * KPC * KM.powi(3);
        let table = |efficiency: f64, fossils: Option<Fossils>, amount: f64| {
            let acceleration = Acceleration { efficiency: Efficiency::Constant(efficiency), ..Acceleration::default() };
            let steady = SteadyState { acceleration, fossils, grid: grid.clone(), redshift };
            LookupTable::new(MACH_RANGE[0].ln(), MACH_RANGE[1].ln(), POINTS, |ln_mach| {
                let mut gas = Gas { dissipation: 1e40, internal_energy: 1e16, ..Gas::default() };
                gas.shock.mach = ln_mach.exp();
                let mut power = [0.0];
                if let Some(electrons) = steady.electrons(&gas, field) {
                    integrator.radiate(&mut Workspace::default(), electrons, field, &frequencies, &mut power);
                }
                let heat = 0.5 * gas.shock.mach.powi(3) * dissipated_share(gas.shock.mach);
                (power[0] / gas.dissipation * heat * to_flux / amount).max(1e-200).ln()
            })
        };
        Ok(Self {
            of_fossils: table(0.0, Some(FOSSILS), FOSSILS.pressure),
            of_injection: table(EFFICIENCY, None, EFFICIENCY),
        })
    }
}
