//! The flux densities of one particle's electrons.

use super::fluxes::intensity_kernel;
use super::{Age, FluxLayout};
use crate::observe::particles::Particles;
use crate::observe::plan::{Electrons, Plan};
use crate::physics::cosmic_rays::Grid;
use crate::physics::emission::{
    Field, FossilPart, Frequencies, PowerLaws, Rescaling, SynchrotronIntegrator, SynchrotronKernel, Workspace,
    critical_frequency,
};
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
    /// The q with which they were injected, if that is known.
    slope: Option<f64>,
    /// For the field in which they are taken to have cooled.
    rescaling: Rescaling,
}

impl StoredElectrons<'_> {
    /// As if they had cooled `cooling_ratio` times as fast.
    pub(super) fn aged(self, grid: &Grid, fossils: Option<&FossilPart>, cooling_ratio: f64) -> Self {
        let rescaling = match fossils {
            _ if cooling_ratio == 1.0 => Rescaling::NONE,
            Some(fossils) => Rescaling::with_fossils(fossils, grid, cooling_ratio),
            None => Rescaling::of_one_shock(self, grid, self.slope, cooling_ratio),
        };
        Self { rescaling, ..self }
    }

    /// How many of the lowest bins each of two factors applies to.
    #[inline(always)]
    fn factors(self) -> [(usize, f64); 2] {
        [(self.shared_bins, self.share), (self.rescaling.fossil_bins, self.rescaling.fossil_factor)]
    }
}

impl PowerLaws for StoredElectrons<'_> {
    fn range(self) -> (f64, f64) {
        let (floor, cutoff) = self.spectra.range(self.row);
        (floor, cutoff.min(self.top))
    }

    #[inline(always)]
    fn bin(self, index: usize) -> (f64, f64) {
        let (norm, slope) = self.spectra.power_law(self.row, index, self.density);
        (
            self.factors()
                .into_iter()
                .fold(norm, |norm, (bins, factor)| if index < bins { norm * factor } else { norm }),
            slope,
        )
    }

    #[inline(always)]
    fn whole_bins(self, first: usize, norms: &mut [f64], slopes: &mut [f64]) {
        self.spectra.whole_power_laws(self.row, first, self.density, norms, slopes);
        for (bins, factor) in self.factors() {
            norms.iter_mut().take(bins.saturating_sub(first)).for_each(|norm| *norm *= factor);
        }
    }
}

pub(super) struct Synchrotron<'a> {
    pub electrons: &'a Electrons,
    pub layout: FluxLayout,
    spectrum_frequencies: Frequencies,
    band_frequencies: Frequencies,
    flux_per_luminosity: f64,
    kernel: SynchrotronKernel,
    total: SynchrotronIntegrator,
    polarised: Option<SynchrotronIntegrator>,
}

impl<'a> Synchrotron<'a> {
    pub(super) fn new(plan: &Plan, electrons: &'a Electrons) -> Self {
        Self::on_grid(plan, electrons, &electrons.grid)
    }

    /// For other spectra than those of the `electrons`.
    pub(super) fn on_grid(plan: &Plan, electrons: &'a Electrons, grid: &Grid) -> Self {
        let kernel = intensity_kernel(plan);
        let stokes = [SynchrotronKernel::Total, SynchrotronKernel::Polarised];
        Self {
            electrons,
            layout: FluxLayout::new(plan),
            spectrum_frequencies: Frequencies::new(plan.frequencies.iter().map(|frequency| plan.at_rest(*frequency))),
            band_frequencies: Frequencies::new(plan.bands.iter().map(|band| plan.at_rest(band.frequency))),
            flux_per_luminosity: plan.cosmology.flux_per_luminosity(plan.redshift),
            kernel,
            total: SynchrotronIntegrator::new(grid, &[kernel]),
            polarised: plan.is_polarised().then(|| SynchrotronIntegrator::new(grid, &stokes)),
        }
    }

    /// Whether a particle may have electrons of this age.
    pub(super) fn has(&self, particles: &Particles, row: usize, age: Age) -> bool {
        let has_spectra = self.spectra_of(particles).is_some();
        match (self.electrons.fresh_in(&particles.gas[row]), age) {
            (fresh, Age::Fresh) => fresh.is_some() && (has_spectra || self.electrons.steady.is_some()),
            (fresh, Age::Older) => has_spectra && fresh.is_none_or(|fresh| fresh.older_cutoff > 0.0),
        }
    }

    /// A snapshot that is loaded brings its spectra even if they are not wanted.
    fn spectra_of<'p>(&self, particles: &'p Particles) -> Option<&'p Spectra> {
        particles.spectra.as_deref().filter(|_| self.electrons.steady.is_none())
    }

    /// `None` if the electrons are those of a steady shock.
    pub(super) fn electrons_of<'p>(
        &self,
        particles: &'p Particles,
        row: usize,
        age: Age,
    ) -> Option<StoredElectrons<'p>> {
        let spectra = self.spectra_of(particles)?;
        let gas = &particles.gas[row];
        let fresh = self.electrons.fresh_in(gas);
        let slope = Some(gas.fresh.slope).filter(|_| age == Age::Fresh && gas.fresh.exist());
        let top = f64::INFINITY;
        let all = StoredElectrons {
            spectra,
            row,
            density: gas.density,
            top,
            shared_bins: 0,
            share: 1.0,
            slope,
            rescaling: Rescaling::NONE,
        };
        let Some(fresh) = fresh.filter(|fresh| fresh.older_cutoff > 0.0) else { return Some(all) };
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

    /// Fills the `fluxes` of electrons in this `gas`. Returns the rest-frame frequency up to which they are complete,
    /// or `None` if there are no electrons.
    pub(super) fn radiate(
        &self,
        workspace: &mut Workspace,
        stored: Option<StoredElectrons>,
        gas: &Gas,
        field: Field,
        fluxes: &mut [f64],
    ) -> Option<f64> {
        let [on_field, on_flux] = stored.map_or(Rescaling::NONE, |stored| stored.rescaling).on_field_and_flux();
        let field = field.scaled(on_field);
        let range = match &self.electrons.steady {
            Some(steady) => steady
                .electrons(gas, field.strength())
                .map(|electrons| self.radiate_spectrum(workspace, electrons, field, 1.0, fluxes)),
            None => {
                stored.map(|electrons| self.radiate_spectrum(workspace, electrons, field, on_flux * gas.mass, fluxes))
            }
        };
        let (floor, cutoff) = range?;
        let is_at_top = cutoff > NEAR_TOP * self.electrons.grid.p_max();
        (cutoff > floor)
            .then(|| if is_at_top { critical_frequency(field.strength(), cutoff) / HEADROOM } else { f64::INFINITY })
    }

    /// Of `amount` times the `electrons`. Returns their range of momenta.
    pub(super) fn radiate_spectrum(
        &self,
        workspace: &mut Workspace,
        electrons: impl PowerLaws,
        field: Field,
        amount: f64,
        fluxes: &mut [f64],
    ) -> (f64, f64) {
        let (spectrum, stokes) = fluxes.split_at_mut(self.layout.spectrum().end);
        self.total.radiate(workspace, electrons, field.felt(self.kernel), &self.spectrum_frequencies, spectrum);
        if let Some(polarised) = &self.polarised {
            let bands = self.band_frequencies.len();
            polarised.radiate(workspace, electrons, field.across(), &self.band_frequencies, &mut stokes[..2 * bands]);
            // Each polarised flux turns into Q and U; the last goes first, so that none is overwritten.
            for band in (0..bands).rev() {
                (field.polarisation() * stokes[bands + band]).write_to_slice(&mut stokes[bands + 2 * band..]);
            }
        }
        fluxes.iter_mut().for_each(|flux| *flux *= amount * self.flux_per_luminosity);
        electrons.range()
    }
}
