//! The flux of a steady front by its Mach number, for each of the two ways in which it can come by electrons.

use crate::base::error::Result;
use crate::base::math::LookupTable;
use crate::base::units::{KM, KPC};
use crate::physics::cosmic_rays::{Acceleration, Efficiency, Grid};
use crate::physics::cosmology::Cosmology;
use crate::physics::emission::{
    Fossils, Frequencies, SteadyState, SynchrotronIntegrator, SynchrotronKernel, Workspace, critical_frequency,
};
use crate::physics::scatter::{MeanShock, Scatter, ShockResponse};
use crate::physics::shocks::dissipated_share;

/// The fossils of a fitted merger: a radio galaxy's slope, and what is left of that spectrum after about 1 Gyr.
pub(super) const FOSSILS: Fossils = Fossils { pressure: 1e-5, slope: 4.2, cutoff: 1e3 };
const EFFICIENCY: f64 = 1e-3;
const MACH_RANGE: [f64; 2] = [1.2, 20.0];
const POINTS: usize = 48;
/// The greatest rms of ln ρ.
pub(super) const MOST_SCATTER: f64 = 0.8;
const SCATTER_LEVELS: usize = 9;

/// Of one way to come by electrons.
pub(super) struct FrontFlux {
    /// ln S in Jy from a kpc² of even front, by ln M, if ρ c³ ahead of it is 1 in g/cm³ and km/s.
    pub even: LookupTable,
    /// At even steps of the density's scatter, by ln M: the logarithm of the factor on that flux, and by how much the
    /// shock's q seems to fall. Empty unless the scatter is fitted.
    uneven: Vec<[LookupTable; 2]>,
}

impl FrontFlux {
    fn with_scatter(&self, mach: f64, scatter: Option<f64>) -> [f64; 2] {
        let Some(scatter) = scatter.filter(|_| !self.uneven.is_empty()) else { return [0.0; 2] };
        [0, 1].map(|part| {
            let at_levels = self.uneven.iter().map(|tables| tables[part].at(mach.ln())).collect();
            LookupTable::from_values(0.0, MOST_SCATTER, at_levels).at(scatter)
        })
    }

    /// On the flux of a front of this `mach` number.
    pub(super) fn factor(&self, mach: f64, scatter: Option<f64>) -> f64 {
        self.with_scatter(mach, scatter)[0].exp()
    }

    /// That of the even shock which has the same spectrum.
    pub(super) fn radio_mach(&self, mach: f64, scatter: f64) -> f64 {
        let slope = 4.0 * mach * mach / (mach * mach - 1.0) - self.with_scatter(mach, Some(scatter))[1];
        (slope / (slope - 4.0).max(1e-2)).sqrt()
    }
}

pub(super) struct Emissivity {
    /// For fossils with the thermal pressure.
    pub of_fossils: FrontFlux,
    /// For an `efficiency` of 1, with the usual electron ratio and injection momentum.
    pub of_injection: FrontFlux,
}

impl Emissivity {
    /// At an observed `frequency`, in a `field` of so many gauss.
    pub(super) fn new(frequency: f64, field: f64, redshift: f64, has_scatter: bool) -> Result<Self> {
        let grid = Grid::new(0.1, 1e7, 8)?;
        let integrator = SynchrotronIntegrator::new(&grid, &[SynchrotronKernel::PitchAveraged]);
        let at_rest = frequency * (1.0 + redshift);
        let frequencies = Frequencies::new([at_rest].into_iter());
        let to_flux = Cosmology::planck18().flux_per_luminosity(redshift) * KPC * KPC * KM.powi(3);
        let table = |efficiency: f64, fossils: Option<Fossils>, amount: f64| {
            let acceleration = Acceleration { efficiency: Efficiency::Constant(efficiency), ..Acceleration::default() };
            let steady = SteadyState { acceleration, fossils, grid: grid.clone(), redshift };
            let even = LookupTable::new(MACH_RANGE[0].ln(), MACH_RANGE[1].ln(), POINTS, |ln_mach| {
                let gas = ShockResponse::gas(ln_mach.exp());
                let mut power = [0.0];
                if let Some(electrons) = steady.electrons(&gas, field) {
                    integrator.radiate(&mut Workspace::default(), electrons, field, &frequencies, &mut power);
                }
                let heat = 0.5 * gas.shock.mach.powi(3) * dissipated_share(gas.shock.mach);
                (power[0] / gas.dissipation * heat * to_flux / amount).max(1e-200).ln()
            });
            let at_level = |level: usize| {
                let density = MOST_SCATTER * level as f64 / (SCATTER_LEVELS - 1) as f64;
                let response = ShockResponse::new(&steady, &Scatter { density, field: 0.0, scale: 0.0 })?;
                let ln_unit_frequency = critical_frequency(field, 1.0).ln();
                let shock = |ln_mach: f64| MeanShock { ln_mach, ln_unit_frequency, magnetic_share: 0.0 };
                let by_mach = |value: &dyn Fn(f64) -> f64| {
                    LookupTable::new(response.least_ln_mach, MACH_RANGE[1].ln(), POINTS, value)
                };
                Some([
                    by_mach(&|ln_mach| response.mean_factor(&shock(ln_mach), at_rest.ln()).ln()),
                    by_mach(&|ln_mach| response.flattening(&shock(ln_mach), at_rest.ln())),
                ])
            };
            FrontFlux { even, uneven: (0..SCATTER_LEVELS).filter(|_| has_scatter).filter_map(at_level).collect() }
        };
        Ok(Self {
            of_fossils: table(0.0, Some(FOSSILS), FOSSILS.pressure),
            of_injection: table(EFFICIENCY, None, EFFICIENCY),
        })
    }
}
