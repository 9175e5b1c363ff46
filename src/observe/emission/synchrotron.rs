//! The flux densities of one particle's electrons.

use super::{Age, FluxLayout};
use crate::observe::particles::Particles;
use crate::observe::plan::{Electrons, Plan};
use crate::observe::settings::PitchAngle;
use crate::physics::emission::{Field, PowerLaws, Radiator, SynchrotronKernel, Workspace, critical_frequency};
use crate::physics::particles::Gas;
use crate::snapshot::Spectra;

/// A steady shock's spectrum is about 10% low where the grid's top radiates at this many times the frequency.
const HEADROOM: f64 = 100.0;
/// A cut-off below this share of the grid's top is the work of cooling, and is real.
const NEAR_TOP: f64 = 0.3;

/// The electrons of one age within a particle's spectrum in a snapshot.
#[derive(Clone, Copy)]
pub(super) struct StoredElectrons<'a> {
    spectra: &'a Spectra,
    row: usize,
    density: f64,
    /// The momentum above which there are none of this age.
    top: f64,
    /// This age has a `share` of the first bins, and all of the rest.
    shared_bins: usize,
    share: f64,
}

impl PowerLaws for StoredElectrons<'_> {
    fn range(self) -> (f64, f64) {
        let (floor, cutoff) = self.spectra.range(self.row);
        (floor, cutoff.min(self.top))
    }

    #[inline(always)]
    fn bin(self, index: usize) -> (f64, f64) {
        let (norm, slope) = self.spectra.power_law(self.row, index, self.density);
        (if index < self.shared_bins { norm * self.share } else { norm }, slope)
    }

    #[inline(always)]
    fn whole_bins(self, first: usize, norms: &mut [f64], slopes: &mut [f64]) {
        self.spectra.whole_power_laws(self.row, first, self.density, norms, slopes);
        norms.iter_mut().take(self.shared_bins.saturating_sub(first)).for_each(|norm| *norm *= self.share);
    }
}

pub(super) struct Synchrotron<'a> {
    pub electrons: &'a Electrons,
    pub layout: FluxLayout,
    /// These two are in the source's rest frame.
    spectrum_frequencies: Vec<f64>,
    band_frequencies: Vec<f64>,
    flux_per_luminosity: f64,
    uses_pitch_angle: bool,
    total: Radiator,
    polarised: Option<Radiator>,
}

impl<'a> Synchrotron<'a> {
    pub(super) fn new(plan: &Plan, electrons: &'a Electrons) -> Self {
        let uses_pitch_angle = plan.settings.pitch_angle == PitchAngle::Field;
        let total = if uses_pitch_angle { SynchrotronKernel::Total } else { SynchrotronKernel::PitchAveraged };
        let stokes = [SynchrotronKernel::Total, SynchrotronKernel::Polarised];
        Self {
            electrons,
            layout: FluxLayout::new(plan),
            spectrum_frequencies: plan.frequencies.iter().map(|frequency| plan.at_rest(*frequency)).collect(),
            band_frequencies: plan.bands.iter().map(|band| plan.at_rest(band.frequency)).collect(),
            flux_per_luminosity: plan.cosmology.flux_per_luminosity(plan.redshift),
            uses_pitch_angle,
            total: Radiator::new(&electrons.grid, &[total]),
            polarised: plan.is_polarised().then(|| Radiator::new(&electrons.grid, &stokes)),
        }
    }

    /// Whether a particle may have electrons of this age.
    pub(super) fn has(&self, particles: &Particles, row: usize, age: Age) -> bool {
        let has_any = self.electrons.steady.is_some() || particles.spectra.is_some();
        match (self.electrons.fresh_in(&particles.gas[row]), age) {
            (fresh, Age::Fresh) => has_any && fresh.is_some(),
            (Some(fresh), Age::Older) => fresh.older_cutoff > 0.0,
            (None, Age::Older) => particles.spectra.is_some(),
        }
    }

    /// `None` if the electrons are those of a steady shock.
    pub(super) fn electrons_of<'p>(
        &self,
        particles: &'p Particles,
        row: usize,
        age: Age,
    ) -> Option<StoredElectrons<'p>> {
        let spectra = particles.spectra.as_deref()?;
        let gas = &particles.gas[row];
        let all =
            StoredElectrons { spectra, row, density: gas.density, top: f64::INFINITY, shared_bins: 0, share: 1.0 };
        let Some(fresh) = self.electrons.fresh_in(gas).filter(|fresh| fresh.older_cutoff > 0.0) else {
            return Some(all);
        };
        // The cut-off is a bin's edge, which the file has rounded.
        let grid = &self.electrons.grid;
        let shared_bins = grid.bin_of(fresh.older_cutoff * (-0.5 * grid.width()).exp()) + 1;
        Some(match age {
            Age::Fresh => StoredElectrons { shared_bins, share: fresh.share, ..all },
            Age::Older => {
                StoredElectrons { top: grid.edges()[shared_bins], shared_bins, share: 1.0 - fresh.share, ..all }
            }
        })
    }

    /// Fills the `fluxes` of electrons in this `gas`. Returns the rest-frame frequency up to which they are complete.
    pub(super) fn radiate(
        &self,
        workspace: &mut Workspace,
        stored: Option<StoredElectrons>,
        gas: &Gas,
        field: Field,
        fluxes: &mut [f64],
    ) -> f64 {
        let cutoff = match &self.electrons.steady {
            Some(steady) => steady
                .electrons(gas, field.strength())
                .map(|electrons| self.radiate_spectrum(workspace, electrons, field, 1.0, fluxes)),
            None => stored.map(|electrons| self.radiate_spectrum(workspace, electrons, field, gas.mass, fluxes)),
        };
        cutoff
            .filter(|cutoff| *cutoff > NEAR_TOP * self.electrons.grid.p_max())
            .map_or(f64::INFINITY, |cutoff| critical_frequency(field.strength(), cutoff) / HEADROOM)
    }

    /// Of `amount` times the `electrons`. Returns their cut-off.
    fn radiate_spectrum(
        &self,
        workspace: &mut Workspace,
        electrons: impl PowerLaws,
        field: Field,
        amount: f64,
        fluxes: &mut [f64],
    ) -> f64 {
        let (spectrum, stokes) = fluxes.split_at_mut(self.layout.spectrum().end);
        let strength = if self.uses_pitch_angle { field.across() } else { field.strength() };
        self.total.radiate(workspace, electrons, strength, &self.spectrum_frequencies, spectrum);
        if let Some(polarised) = &self.polarised {
            let bands = self.band_frequencies.len();
            polarised.radiate(workspace, electrons, field.across(), &self.band_frequencies, &mut stokes[..2 * bands]);
            // Each polarised flux turns into Q and U; the last goes first, so that none is overwritten.
            for band in (0..bands).rev() {
                (field.polarisation() * stokes[bands + band]).write_to_slice(&mut stokes[bands + 2 * band..]);
            }
        }
        fluxes.iter_mut().for_each(|flux| *flux *= amount * self.flux_per_luminosity);
        let (_, cutoff) = electrons.range();
        cutoff
    }
}
