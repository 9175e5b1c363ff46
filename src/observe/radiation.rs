//! The flux that each particle sends to the observer.

use super::electrons::Electrons;
use super::plan::Plan;
use super::settings::PitchAngle;
use crate::emission::{Field, PowerLaws, Radiator, SynchrotronKernel, Workspace, critical_frequency};
use crate::particles::Gas;
use crate::snapshot::Spectra;
use glam::{DVec2, DVec3};

/// A steady shock's spectrum is about 10% low where the grid's top radiates at this many times the frequency.
const HEADROOM: f64 = 100.0;

/// One particle's spectrum in a snapshot.
#[derive(Clone, Copy)]
struct StoredElectrons<'a> {
    spectra: &'a Spectra,
    row: usize,
    density: f64,
}

impl PowerLaws for StoredElectrons<'_> {
    fn range(self) -> (f64, f64) {
        self.spectra.range(self.row)
    }

    #[inline(always)]
    fn bin(self, index: usize) -> (f64, f64) {
        self.spectra.power_law(self.row, index, self.density)
    }

    #[inline(always)]
    fn whole_bins(self, first: usize, norms: &mut [f64], slopes: &mut [f64]) {
        self.spectra.whole_power_laws(self.row, first, self.density, norms, slopes);
    }
}

pub(super) struct Radiation<'a> {
    pub electrons: &'a Electrons,
    /// In the source's rest frame: the spectrum's frequencies, and the bands'.
    rest_frequencies: [Vec<f64>; 2],
    /// Which of the spectrum's rows each band is.
    pub band_rows: Vec<usize>,
    flux_per_luminosity: f64,
    total: Radiator,
    uses_pitch_angle: bool,
    polarised: Option<Radiator>,
}

impl<'a> Radiation<'a> {
    pub(super) fn new(plan: &Plan, electrons: &'a Electrons) -> Self {
        let (uses_pitch_angle, bands) = (
            plan.settings.pitch_angle == PitchAngle::Field,
            plan.bands.iter().map(|band| band.frequency).collect::<Vec<_>>(),
        );
        Self {
            electrons,
            band_rows: bands
                .iter()
                .map(|band| plan.frequencies.partition_point(|frequency| frequency < band))
                .collect(),
            rest_frequencies: [&plan.frequencies, &bands]
                .map(|observed| observed.iter().map(|frequency| frequency * (1.0 + plan.redshift)).collect()),
            flux_per_luminosity: plan.cosmology.flux_per_luminosity(plan.redshift),
            total: Radiator::new(
                &electrons.grid,
                &[if uses_pitch_angle { SynchrotronKernel::Total } else { SynchrotronKernel::PitchAveraged }],
            ),
            uses_pitch_angle,
            polarised: plan
                .is_polarised()
                .then(|| Radiator::new(&electrons.grid, &[SynchrotronKernel::Total, SynchrotronKernel::Polarised])),
        }
    }

    /// The values that [`fluxes`](Self::fluxes) gives: the spectrum, and with polarisation Stokes I at each band,
    /// then the polarised flux at each.
    pub(super) fn width(&self) -> usize {
        self.rest_frequencies[0].len() + if self.polarised.is_some() { 2 * self.band_rows.len() } else { 0 }
    }

    /// Fills `fluxes` in Jy for a particle in `field`, which is along the view's axes. `spectra` has the particle
    /// in the given row. Returns the rest-frame frequency above which the grid's top cuts its spectrum short.
    pub(super) fn fluxes(
        &self,
        workspace: &mut Workspace,
        gas: &Gas,
        field: Field,
        spectra: Option<(&Spectra, usize)>,
        fluxes: &mut [f64],
    ) -> f64 {
        let cutoff = match (&self.electrons.steady, spectra) {
            (Some(steady), _) => steady
                .electrons(&self.electrons.emitter(gas), field.strength())
                .map(|electrons| self.radiate(workspace, electrons, field, 1.0, fluxes)),
            (None, Some((spectra, row))) => {
                let electrons = StoredElectrons { spectra, row, density: gas.density };
                Some(self.radiate(workspace, electrons, field, gas.mass, fluxes))
            }
            (None, None) => None,
        };
        // A cut-off far below the top is the work of cooling, and is real.
        cutoff
            .filter(|cutoff| *cutoff > 0.3 * self.electrons.grid.p_max())
            .map_or(f64::INFINITY, |cutoff| critical_frequency(field.strength(), cutoff) / HEADROOM)
    }

    /// Returns the spectrum's cut-off.
    fn radiate(
        &self,
        workspace: &mut Workspace,
        electrons: impl PowerLaws,
        field: Field,
        amount: f64,
        fluxes: &mut [f64],
    ) -> f64 {
        let ((spectrum, stokes), across) = (fluxes.split_at_mut(self.rest_frequencies[0].len()), field.across());
        self.total.radiate(
            workspace,
            electrons,
            if self.uses_pitch_angle { across } else { field.strength() },
            &self.rest_frequencies[0],
            spectrum,
        );
        if let Some(polarised) = &self.polarised {
            polarised.radiate(workspace, electrons, across, &self.rest_frequencies[1], stokes);
            stokes[self.band_rows.len()..].iter_mut().for_each(|flux| *flux *= field.coherence());
        }
        fluxes.iter_mut().for_each(|flux| *flux *= amount * self.flux_per_luminosity);
        electrons.range().1
    }

    pub(super) fn rest_frequencies(&self) -> &[f64] {
        &self.rest_frequencies[0]
    }
}

/// Q and U of a unit of polarised flux. The electric vector is at right angles to `field`, and its angle χ counts
/// from north through east, which is to the left.
pub(super) fn polarisation_direction(field: DVec3) -> DVec2 {
    let field = DVec2::new(field.y, -field.x).normalize_or_zero();
    -field.rotate(field)
}
