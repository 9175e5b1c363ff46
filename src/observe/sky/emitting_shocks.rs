//! Means over the shocks that make the radio emission, weighted by it: their Mach number, and the error that the
//! simulation's resolution gives the flux. `docs/methods/measurements.md` has the method.

use super::images_of;
use crate::base::ranks::Ranks;
use crate::imaging::{Disc, Image, KernelProjection, SplatGrid, Splats};
use crate::observe::emission::EmitterSet;
use crate::observe::plan::{EmissionModel, Plan};
use crate::physics::emission::FluxErrors;

/// The means are mapped on at most this many cells a side. They vary only from kernel to kernel.
const MOST_CELLS: usize = 48;
/// A halo has no Mach number's error to go by. `docs/methods/turbulence.md` has the changes with the resolution that this
/// factor covers.
const HALO_UNCERTAINTY: f64 = 2.0;

// Each sum is weighted by the flux at the highest band.
const FLUX: usize = 0;
/// The part of it from shocks whose Mach number is known.
const OF_SHOCKS: usize = 1;
const MACH: usize = 2;
const SLOPE: usize = 3;
/// Of ln S at the highest band, and of the spectral index.
const FLUX_ERROR: usize = 4;
const INDEX_ERROR: usize = 5;
const CHANNELS: usize = 6;

/// Of some of the emission.
#[derive(Clone, Copy, Debug)]
pub(crate) struct EmittingShock {
    pub mach: f64,
    /// The q that it injects.
    pub slope: f64,
    /// `None` if the snapshot does not record the errors of its Mach numbers.
    pub index_error: Option<f64>,
    /// Of ln S at the highest band, by the Mach number's error alone.
    flux_error: f64,
}

#[derive(Default)]
pub(crate) struct EmittingShocks {
    knows_errors: bool,
    /// In the rest frame, of each of the plan's frequencies.
    ln_frequencies: Vec<f64>,
    highest_band: usize,
    /// At each of those.
    errors: Vec<FluxErrors>,
    /// The halo's, which the rest leaves out.
    halo_errors: Vec<FluxErrors>,
    /// The sums over the view, and their maps.
    whole: [f64; CHANNELS],
    cells: Vec<Image>,
    pixels_per_cell: usize,
}

/// The same while particles are still being added.
pub(super) struct EmittingShockSums {
    sums: EmittingShocks,
    cells: SplatGrid,
    knows_shocks: bool,
}

impl EmittingShockSums {
    pub(super) fn new(plan: &Plan, model: &EmissionModel, shape: [usize; 2], projection: &KernelProjection) -> Self {
        let pixels_per_cell = shape[0].max(shape[1]).div_ceil(MOST_CELLS);
        let sums = EmittingShocks {
            knows_errors: model.knows_errors,
            ln_frequencies: plan.frequencies.iter().map(|frequency| plan.at_rest(*frequency).ln()).collect(),
            highest_band: plan.bands.last().map_or(0, |band| plan.row_of(band)),
            errors: vec![FluxErrors::default(); plan.frequencies.len()],
            halo_errors: vec![FluxErrors::default(); plan.frequencies.len()],
            pixels_per_cell,
            ..EmittingShocks::default()
        };
        let cells = SplatGrid::new(shape.map(|pixels| pixels.div_ceil(pixels_per_cell)), CHANNELS, projection);
        Self { sums, cells, knows_shocks: model.knows_shocks }
    }

    /// `shares` are those of the `population`'s placements that are in view.
    pub(super) fn add(&mut self, population: &EmitterSet, shares: &[f64]) {
        let EmittingShocks { ln_frequencies, highest_band, errors, whole, pixels_per_cell, .. } = &mut self.sums;
        let mut splats = Splats::default();
        let scale = 1.0 / *pixels_per_cell as f64;
        for (placement, share) in population.placements.iter().zip(shares) {
            let shock = population.emitters[placement.row].shock;
            let fluxes = population.fluxes(placement.row);
            for ((errors, flux), ln_frequency) in errors.iter_mut().zip(fluxes).zip(&*ln_frequencies) {
                errors.add(share * flux, shock.map_or(0.0, |shock| shock.flux_error(*ln_frequency)));
            }
            let mut values = [0.0; CHANNELS];
            values[FLUX] = 1.0;
            if let Some(shock) = shock {
                (values[OF_SHOCKS], values[MACH], values[SLOPE]) = (1.0, shock.mach, shock.slope);
                values[FLUX_ERROR] = shock.flux_error(ln_frequencies[*highest_band]);
                values[INDEX_ERROR] = shock.index_error();
            }
            let flux = fluxes[*highest_band];
            whole.iter_mut().zip(values).for_each(|(sum, value)| *sum += share * flux * value);
            if flux > 0.0 && self.knows_shocks {
                let Disc { centre, radius } = placement.disc;
                splats.discs.push(Disc { centre: centre * scale, radius: radius * scale });
                splats.values.extend(values.map(|value| placement.share * flux * value));
            }
        }
        self.cells.deposit(&splats);
    }

    /// An emitter of the halo, which has this `share` of its `spectrum` in view.
    pub(super) fn add_halo(&mut self, spectrum: &[f64], share: f64) {
        let error = HALO_UNCERTAINTY.ln();
        self.sums.halo_errors.iter_mut().zip(spectrum).for_each(|(errors, flux)| errors.add(share * flux, error));
    }

    pub(super) fn finish(mut self, ranks: Ranks) -> EmittingShocks {
        ranks.sum(bytemuck::cast_slice_mut(&mut self.sums.halo_errors));
        ranks.sum(bytemuck::cast_slice_mut(&mut self.sums.errors));
        ranks.sum(&mut self.sums.whole);
        EmittingShocks { cells: images_of(self.cells, ranks), ..self.sums }
    }
}

impl EmittingShocks {
    /// `None` unless most of the flux is from known shocks.
    fn mean(&self, sums: [f64; CHANNELS]) -> Option<EmittingShock> {
        (sums[OF_SHOCKS] > 0.5 * sums[FLUX]).then(|| EmittingShock {
            mach: sums[MACH] / sums[OF_SHOCKS],
            slope: sums[SLOPE] / sums[OF_SHOCKS],
            index_error: self.knows_errors.then(|| sums[INDEX_ERROR] / sums[FLUX]),
            flux_error: sums[FLUX_ERROR] / sums[FLUX],
        })
    }

    pub(crate) fn in_view(&self) -> Option<EmittingShock> {
        self.mean(self.whole)
    }

    /// Behind the `pixels` of the highest band's `intensity`.
    pub(crate) fn behind(&self, intensity: &Image, pixels: impl Iterator<Item = usize>) -> Option<EmittingShock> {
        let flux_of_cells = self.cells.first()?;
        let mut in_cells = vec![0.0; flux_of_cells.values.len()];
        for pixel in pixels {
            let [column, row] =
                [pixel % intensity.columns, pixel / intensity.columns].map(|place| place / self.pixels_per_cell);
            in_cells[row * flux_of_cells.columns + column] += intensity.values[pixel];
        }
        let mut sums = [0.0; CHANNELS];
        for (cell, flux) in in_cells.into_iter().enumerate().filter(|(_, flux)| *flux > 0.0) {
            let local: [f64; CHANNELS] = std::array::from_fn(|channel| self.cells[channel].values[cell]);
            // A sharp front can lie beyond all its particles' kernels.
            let local = if local[FLUX] > 0.0 { local } else { self.whole };
            sums.iter_mut().zip(local).for_each(|(sum, value)| *sum += flux * value / local[FLUX]);
        }
        self.mean(sums)
    }

    /// The factor by which the flux in view is uncertain, at one of the plan's frequencies.
    pub(crate) fn uncertainty(&self, row: usize) -> Option<f64> {
        let errors = self.errors.get(row).filter(|_| self.knows_errors)?;
        let of_halo = self.halo_errors[row].flux;
        self.with_halo(errors.factor(), row, of_halo / (of_halo + errors.flux))
    }

    /// The same without the halo.
    pub(crate) fn uncertainty_of_shocks(&self, row: usize) -> Option<f64> {
        self.errors.get(row).filter(|_| self.knows_errors)?.factor()
    }

    pub(crate) fn halo_uncertainty(&self, row: usize) -> Option<f64> {
        self.halo_errors.get(row)?.factor()
    }

    /// The uncertainty of a flux of which the halo has a `share`, from that `of_shocks`.
    pub(crate) fn with_halo(&self, of_shocks: Option<f64>, row: usize, share: f64) -> Option<f64> {
        let Some(of_halo) = self.halo_uncertainty(row).filter(|_| share > 0.0) else { return of_shocks };
        Some(of_halo.powf(share) * of_shocks.unwrap_or(of_halo).powf(1.0 - share))
    }

    /// The same for the part of the flux that is from this `shock`, or from none that is known.
    pub(crate) fn uncertainty_of(&self, shock: Option<&EmittingShock>, row: usize) -> Option<f64> {
        let errors = self.errors.get(row).filter(|_| self.knows_errors)?;
        let lever = self.ln_frequencies[row] - self.ln_frequencies[self.highest_band];
        errors.factor_with(
            shock.map_or(0.0, |shock| (shock.flux_error + lever * shock.index_error.unwrap_or(0.0)).max(0.0)),
        )
    }
}
