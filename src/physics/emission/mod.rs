//! Synchrotron emission of electron spectra (Ginzburg & Syrovatskii 1965; the paper's section 4.5), its Faraday
//! rotation, the cosmic rays' high-energy photons, and the gas's X-rays.

mod ageing;
mod ageing_models;
mod faraday;
mod field;
mod field_model;
mod fossils;
mod high_energy;
mod integrator;
mod inverse_compton;
mod kernels;
mod pion_decay;
mod reaccelerated_ageing;
mod reageing;
mod secondaries;
mod sensitivity;
mod simpson;
mod steady_state;
mod xray;

pub use kernels::SynchrotronKernel;

pub(crate) use ageing::{AgeingCurve, lifetime};
pub(crate) use ageing_models::AgeingModel;
pub(crate) use faraday::{FaradayDepth, faraday_depth, faraday_variance};
pub(crate) use field::Field;
pub(crate) use field_model::FieldModel;
pub(crate) use fossils::Fossils;
pub(crate) use high_energy::{BandLuminosity, PhotonSource, Process};
pub(crate) use integrator::{Frequencies, PowerLaws, SynchrotronIntegrator, Workspace, critical_frequency};
pub(crate) use reaccelerated_ageing::AgedSpectra;
pub(crate) use reageing::{FossilHistory, FossilPart, Rescaling, shock_slope_in};
pub(crate) use secondaries::Secondaries;
pub(crate) use sensitivity::{FluxChange, FluxErrors};
pub(crate) use steady_state::{SteadyState, cooling_length};
pub(crate) use xray::{bremsstrahlung, compton_y, share_in_band, spectroscopic_weight};

use crate::base::error::{Result, require_within};
use crate::physics::cosmic_rays::Spectrum;
use std::cell::Cell;

/// The power in erg/s/Hz, into all directions, that the electrons of `spectrum` radiate at each of `frequencies`
/// (Hz, in their rest frame) in `field` gauss, averaged over pitch angles. For a spectrum per cm³ this is the
/// emissivity.
pub fn synchrotron_power(spectrum: &Spectrum, field: f64, frequencies: &[f64]) -> Result<Vec<f64>> {
    require_within("field", field, 0.0, 1e6)?;
    frequencies.iter().try_for_each(|frequency| require_within("frequencies", *frequency, 1.0, 1e20))?;
    let settled = spectrum.rebinned();
    let grid = spectrum.grid();
    let electrons = ((settled.floor, settled.cutoff), |index: usize| {
        let bin = settled.bin(grid, index);
        (bin.norm(), bin.slope)
    });
    thread_local! {
        /// An integrator's tables take far longer to make than to use, and most callers keep to one grid.
        static LAST: Cell<Option<SynchrotronIntegrator>> = const { Cell::new(None) };
    }
    let kept = LAST.take().filter(|integrator| integrator.grid.edges() == grid.edges());
    let integrator = kept.unwrap_or_else(|| SynchrotronIntegrator::new(grid, &[SynchrotronKernel::PitchAveraged]));
    let mut powers = vec![0.0; frequencies.len()];
    let frequencies = Frequencies::new(frequencies.iter().copied());
    integrator.radiate(&mut Workspace::default(), electrons, field, &frequencies, &mut powers);
    LAST.set(Some(integrator));
    Ok(powers)
}
