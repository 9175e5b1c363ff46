//! Stage 4: the field in each particle, and the flux that it sends to the observer.

use super::particles::Particles;
use super::plan::{Electrons, Model, Plan};
use super::settings::PitchAngle;
use crate::imaging::Orientation;
use crate::physics::emission::{
    Field, FieldModel, PowerLaws, Radiator, SynchrotronKernel, Workspace, critical_frequency,
};
use crate::physics::particles::Gas;
use crate::snapshot::Spectra;
use rayon::prelude::{IndexedParallelIterator, ParallelIterator, ParallelSliceMut};

/// A steady shock's spectrum is about 10% low where the grid's top radiates at this many times the frequency.
const HEADROOM: f64 = 100.0;
/// A cut-off below this share of the grid's top is the work of cooling, and is real.
const NEAR_TOP: f64 = 0.3;

/// What some [`Particles`] give off, row by row. Fields are along the view's axes.
pub(super) struct Emitters {
    /// The gas's own field.
    pub gas_fields: Vec<Field>,
    /// `None` if these particles' electrons are not the ones that are observed.
    pub radio: Option<RadioEmitters>,
}

pub(super) struct RadioEmitters {
    /// The field in which the electrons radiate.
    pub fields: Vec<Field>,
    /// The rest-frame frequency above which the grid's top cuts the spectrum short.
    pub complete_up_to: Vec<f64>,
    layout: FluxLayout,
    fluxes: Vec<f64>,
}

/// One particle's flux densities in Jy.
pub(super) struct Fluxes<'a> {
    /// At each of the plan's frequencies.
    pub spectrum: &'a [f64],
    /// At each band; these two are empty without polarisation.
    pub stokes_i: &'a [f64],
    pub polarised: &'a [f64],
}

/// The lengths of the parts of [`Fluxes`], which lie one after another.
#[derive(Clone, Copy)]
struct FluxLayout {
    frequencies: usize,
    polarised_bands: usize,
}

impl FluxLayout {
    fn len(self) -> usize {
        self.frequencies + 2 * self.polarised_bands
    }
}

impl RadioEmitters {
    fn row(&self, row: usize) -> &[f64] {
        &self.fluxes[row * self.layout.len()..][..self.layout.len()]
    }

    pub(super) fn shines(&self, row: usize) -> bool {
        self.row(row).iter().any(|flux| *flux != 0.0)
    }

    pub(super) fn fluxes(&self, row: usize) -> Fluxes<'_> {
        let (spectrum, stokes) = self.row(row).split_at(self.layout.frequencies);
        let (stokes_i, polarised) = stokes.split_at(self.layout.polarised_bands);
        Fluxes { spectrum, stokes_i, polarised }
    }
}

/// Turns particles into [`Emitters`].
pub(super) struct Emission<'a> {
    field: Option<FieldModel>,
    field_scale: f64,
    orientation: Orientation,
    synchrotron: Option<Synchrotron<'a>>,
}

impl<'a> Emission<'a> {
    pub(super) fn new(plan: &Plan, model: &'a Model, orientation: Orientation) -> Self {
        let synchrotron = model.electrons.as_ref().map(|electrons| Synchrotron::new(plan, electrons));
        Self { field: model.field, field_scale: plan.settings.field_scale, orientation, synchrotron }
    }

    fn field_in(&self, gas: &Gas) -> Field {
        let Field { ordered, tangled } = self.field.map(|model| model.at(gas)).unwrap_or_default();
        Field { ordered: self.orientation.apply(ordered) * self.field_scale, tangled: tangled * self.field_scale }
    }

    pub(super) fn of(&self, particles: &Particles) -> Emitters {
        let is_observed =
            |synchrotron: &&Synchrotron| synchrotron.electrons.are_from_finder() == particles.are_from_finder;
        Emitters {
            gas_fields: particles.gas.iter().map(|gas| self.field_in(gas)).collect(),
            radio: self.synchrotron.as_ref().filter(is_observed).map(|synchrotron| self.radio(synchrotron, particles)),
        }
    }

    fn radio(&self, synchrotron: &Synchrotron, particles: &Particles) -> RadioEmitters {
        let layout = synchrotron.layout;
        let fields: Vec<Field> =
            particles.gas.iter().map(|gas| self.field_in(&synchrotron.electrons.emitter(gas))).collect();
        let mut is_in_view = vec![false; particles.gas.len()];
        particles.placements.iter().for_each(|placement| is_in_view[placement.row] = true);
        let radiate = |workspace: &mut Workspace, (row, fluxes): (usize, &mut [f64])| match is_in_view[row] {
            true => synchrotron.radiate_row(workspace, particles, row, fields[row], fluxes),
            false => f64::INFINITY,
        };
        let mut fluxes = vec![0.0; particles.gas.len() * layout.len()];
        let rows = fluxes.par_chunks_mut(layout.len()).enumerate().with_min_len(512);
        let complete_up_to = rows.map_init(Workspace::default, radiate).collect();
        RadioEmitters { fields, complete_up_to, layout, fluxes }
    }
}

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

struct Synchrotron<'a> {
    electrons: &'a Electrons,
    layout: FluxLayout,
    /// These two are in the source's rest frame.
    spectrum_frequencies: Vec<f64>,
    band_frequencies: Vec<f64>,
    flux_per_luminosity: f64,
    uses_pitch_angle: bool,
    total: Radiator,
    polarised: Option<Radiator>,
}

impl<'a> Synchrotron<'a> {
    fn new(plan: &Plan, electrons: &'a Electrons) -> Self {
        let uses_pitch_angle = plan.settings.pitch_angle == PitchAngle::Field;
        let total = if uses_pitch_angle { SynchrotronKernel::Total } else { SynchrotronKernel::PitchAveraged };
        let stokes = [SynchrotronKernel::Total, SynchrotronKernel::Polarised];
        let polarised_bands = if plan.is_polarised() { plan.bands.len() } else { 0 };
        Self {
            electrons,
            layout: FluxLayout { frequencies: plan.frequencies.len(), polarised_bands },
            spectrum_frequencies: plan.frequencies.iter().map(|frequency| plan.at_rest(*frequency)).collect(),
            band_frequencies: plan.bands.iter().map(|band| plan.at_rest(band.frequency)).collect(),
            flux_per_luminosity: plan.cosmology.flux_per_luminosity(plan.redshift),
            uses_pitch_angle,
            total: Radiator::new(&electrons.grid, &[total]),
            polarised: plan.is_polarised().then(|| Radiator::new(&electrons.grid, &stokes)),
        }
    }

    /// Fills one particle's `fluxes`. Returns the rest-frame frequency up to which they are complete.
    fn radiate_row(
        &self,
        workspace: &mut Workspace,
        particles: &Particles,
        row: usize,
        field: Field,
        fluxes: &mut [f64],
    ) -> f64 {
        let gas = &particles.gas[row];
        let cutoff = match (&self.electrons.steady, &particles.spectra) {
            (Some(steady), _) => steady
                .electrons(&self.electrons.emitter(gas), field.strength())
                .map(|electrons| self.radiate(workspace, electrons, field, 1.0, fluxes)),
            (None, Some(spectra)) => {
                let electrons = StoredElectrons { spectra, row, density: gas.density };
                Some(self.radiate(workspace, electrons, field, gas.mass, fluxes))
            }
            (None, None) => None,
        };
        cutoff
            .filter(|cutoff| *cutoff > NEAR_TOP * self.electrons.grid.p_max())
            .map_or(f64::INFINITY, |cutoff| critical_frequency(field.strength(), cutoff) / HEADROOM)
    }

    /// Of `amount` times the `electrons`. Returns their cut-off.
    fn radiate(
        &self,
        workspace: &mut Workspace,
        electrons: impl PowerLaws,
        field: Field,
        amount: f64,
        fluxes: &mut [f64],
    ) -> f64 {
        let (spectrum, stokes) = fluxes.split_at_mut(self.layout.frequencies);
        let strength = if self.uses_pitch_angle { field.across() } else { field.strength() };
        self.total.radiate(workspace, electrons, strength, &self.spectrum_frequencies, spectrum);
        if let Some(polarised) = &self.polarised {
            polarised.radiate(workspace, electrons, field.across(), &self.band_frequencies, stokes);
            stokes[self.layout.polarised_bands..].iter_mut().for_each(|flux| *flux *= field.coherence());
        }
        fluxes.iter_mut().for_each(|flux| *flux *= amount * self.flux_per_luminosity);
        let (_, cutoff) = electrons.range();
        cutoff
    }
}
