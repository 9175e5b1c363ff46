//! The cosmic-ray spectra in a snapshot: ours, or OpenGadget3's.

use super::{Chunk, Column, GAS, Snapshot, SpectrumPart};
use crate::base::error::{Error, Result};
use crate::base::math::{first_fault, quantile, quick_exp, quick_exp_ratio};
use crate::base::numerals::rounded;
use crate::physics::cosmic_rays::{Bin, Bins, Grid, Species};
use crate::physics::particles::Gas;
use serde::{Deserialize, Serialize};
use std::f64::consts::LN_10;

/// The spectra's energy may differ from three times the pressure block by this share.
const PRESSURE_TOLERANCE: f64 = 0.1;
const PRESSURE_SAMPLE: usize = 2000;
/// Double precision ends a little below 10 to this power.
const FAINTEST_LOG_NORM: f32 = -300.0;

/// What fixes each bin's height.
#[derive(Serialize, Deserialize)]
enum Heights {
    /// Its particles per gram.
    Numbers,
    /// log10 f at its lower edge; the factor on 10^that p³ gives dn/dln p per cm³.
    LogNorms(f64),
}

/// One species' spectra for a chunk of particles.
#[derive(Serialize, Deserialize)]
pub(crate) struct Spectra {
    pub grid: Grid,
    form: Heights,
    heights: Vec<f32>,
    slopes: Vec<f32>,
    floors: Vec<f64>,
    cutoffs: Vec<f64>,
}

impl Spectra {
    /// The lowest and highest momentum in a row's spectrum.
    pub(crate) fn range(&self, row: usize) -> (f64, f64) {
        (self.floors[row], self.cutoffs[row])
    }

    /// dn/dln p per gram at the lower end of a bin's filled part, and the slope. `density` is the particle's.
    #[inline(always)]
    pub(crate) fn power_law(&self, row: usize, bin: usize, density: f64) -> (f64, f64) {
        let place = row * self.grid.bins() + bin;
        let height = f64::from(self.heights[place]);
        let slope = f64::from(self.slopes[place]);
        let (low, high) = self.grid.span(bin, self.floors[row], self.cutoffs[row]);
        match self.form {
            _ if high <= low || !height.is_finite() => (0.0, 0.0),
            Heights::Numbers => (Bin { low, high, number: height, energy: 0.0, slope }.norm(), slope),
            Heights::LogNorms(factor) => ((LN_10 * height).exp() * low * low * low * factor / density, slope),
        }
    }

    /// The same for bins that are filled from edge to edge, as many as `norms` holds from the `first` on.
    #[inline(always)]
    pub(crate) fn whole_power_laws(
        &self,
        row: usize,
        first: usize,
        density: f64,
        norms: &mut [f64],
        slopes: &mut [f64],
    ) {
        const AT_ONCE: usize = 8;
        let count = norms.len();
        if count < AT_ONCE {
            for bin in 0..count {
                ([norms[bin]], [slopes[bin]]) = self.some_whole_power_laws(row, first + bin, density);
            }
            return;
        }
        for start in (0..count).step_by(AT_ONCE) {
            // The last ones overlap those before them.
            let start = start.min(count - AT_ONCE);
            let laws = self.some_whole_power_laws::<AT_ONCE>(row, first + start, density);
            norms[start..][..AT_ONCE].copy_from_slice(&laws.0);
            slopes[start..][..AT_ONCE].copy_from_slice(&laws.1);
        }
    }

    /// Their norms and their slopes.
    #[inline(always)]
    fn some_whole_power_laws<const BINS: usize>(
        &self,
        row: usize,
        first: usize,
        density: f64,
    ) -> ([f64; BINS], [f64; BINS]) {
        let start = row * self.grid.bins() + first;
        let heights = &self.heights[start..][..BINS];
        let lows = &self.grid.edges()[first..][..BINS];
        let stored_slopes = &self.slopes[start..][..BINS];
        let mut norms = [0.0; BINS];
        let mut slopes = [0.0; BINS];
        for bin in 0..BINS {
            slopes[bin] = f64::from(if heights[bin].is_finite() { stored_slopes[bin] } else { 0.0 });
        }
        match self.form {
            Heights::Numbers => {
                let width = self.grid.width();
                for bin in 0..BINS {
                    norms[bin] = f64::from(heights[bin]) / (width * quick_exp_ratio((3.0 - slopes[bin]) * width));
                }
            }
            Heights::LogNorms(factor) => {
                for bin in 0..BINS {
                    let norm = quick_exp(LN_10 * f64::from(heights[bin])) * lows[bin].powi(3) * (factor / density);
                    norms[bin] = if heights[bin] > FAINTEST_LOG_NORM { norm } else { 0.0 };
                }
            }
        }
        (norms, slopes)
    }

    /// One entry for each bin of the grid, per gram.
    pub(crate) fn each_bin(&self, row: usize, density: f64) -> impl Iterator<Item = Bin> {
        let (floor, cutoff) = self.range(row);
        (0..self.grid.bins()).map(move |index| {
            let (norm, slope) = self.power_law(row, index, density);
            let (low, high) = self.grid.span(index, floor, cutoff);
            if norm > 0.0 { Bin::from_norm(low, high, norm, slope) } else { Bin::default() }
        })
    }

    pub(crate) fn bins(&self, row: usize, density: f64) -> Bins {
        let (floor, cutoff) = self.range(row);
        let (number, energy) = self.each_bin(row, density).map(|bin| (bin.number, bin.energy)).unzip();
        Bins { number, energy, floor, cutoff }
    }
}

impl Snapshot {
    pub(crate) fn has_spectra(&self, species: Species) -> bool {
        [SpectrumPart::LogNorm, SpectrumPart::Number].iter().any(|&part| self.has(Column::CosmicRays(species, part)))
    }

    pub(crate) fn grid(&self, species: Species) -> Result<&Grid> {
        self.grids[species as usize].as_ref().ok_or_else(|| {
            Error::in_file(&self.path, "does not record the momentum range of its spectra; give the run's with --p-min and --p-max, in units of m c")
        })
    }

    /// The spectra of a chunk; `None` if all are empty.
    pub(crate) fn read_spectra(&self, chunk: &Chunk, species: Species) -> Result<Option<Spectra>> {
        let piece = self.piece(chunk.piece)?;
        let grid = self.grid(species)?;
        let column = |part: SpectrumPart| Column::CosmicRays(species, part);
        let (height_column, form) = match self.has(column(SpectrumPart::Number)) {
            true => (column(SpectrumPart::Number), Heights::Numbers),
            false => (column(SpectrumPart::LogNorm), Heights::LogNorms(self.factors[&column(SpectrumPart::LogNorm)])),
        };
        for needed in [height_column, column(SpectrumPart::Slope)] {
            self.require(needed, "its spectra")?;
            if self.bins_in(needed) != Some(grid.bins()) {
                let (name, bins) = (needed.name(), grid.bins());
                let problem = format!("{name} does not have the grid's {bins} bins. Mend the file, or write it again");
                return Err(Error::in_file(&self.path, problem));
            }
        }
        let ends = |part: SpectrumPart, usual: f64| {
            if self.has(column(part)) {
                self.values(piece, GAS, column(part), chunk.rows.clone())
            } else {
                Ok(vec![usual; chunk.len()])
            }
        };
        let floors = ends(SpectrumPart::Floor, grid.p_min())?;
        let cutoffs = ends(SpectrumPart::Cutoff, grid.p_max())?;
        if floors.iter().zip(&cutoffs).all(|(floor, cutoff)| cutoff <= floor) {
            return Ok(None);
        }
        let heights = piece.singles(GAS, height_column, chunk.rows.clone())?;
        let slopes = piece.singles(GAS, column(SpectrumPart::Slope), chunk.rows.clone())?;
        // OpenGadget3 marks an empty bin with NaN or −inf; its slope may then be anything.
        let is_ours = matches!(form, Heights::Numbers);
        let bins = grid.bins();
        let is_broken = |(height, slope): (&f32, &f32)| {
            if is_ours {
                !((*height >= 0.0) & height.is_finite() & (slope.abs() <= 1e3))
            } else {
                (*height > 100.0) | (height.is_finite() & !slope.is_finite())
            }
        };
        if let Some(place) = first_fault(heights.iter().zip(&slopes).map(is_broken)) {
            let problem = format!(
                "has a norm of {} and a slope of {} in bin {} of its spectrum, which cannot be",
                heights[place],
                slopes[place],
                place % bins
            );
            return Err(self.particle_error(piece, GAS, chunk.rows.start + place / bins, &problem));
        }
        Ok(Some(Spectra { grid: grid.clone(), form, heights, slopes, floors, cutoffs }))
    }

    /// Compares OpenGadget3's electron spectra with its pressure block, which exposes a wrong momentum range and
    /// a missing factor of h². Returns what there is to say about it.
    pub(crate) fn check_spectra(&self) -> Result<Option<String>> {
        let [log_norm, pressure] =
            [SpectrumPart::LogNorm, SpectrumPart::Pressure].map(|part| Column::CosmicRays(Species::Electrons, part));
        if !self.has(log_norm) {
            return Ok(None);
        }
        self.grid(Species::Electrons)?;
        let mut ratios = Vec::new();
        for chunk in self.chunks().iter().filter(|_| self.has(pressure)) {
            let gas = self.read_gas(chunk, &[pressure])?;
            let has_electrons = |(_, gas): &(usize, &Gas)| gas.cosmic_ray_pressure[1] > 0.0;
            if gas.iter().any(|gas| gas.cosmic_ray_pressure[1] > 0.0)
                && let Some(spectra) = self.read_spectra(chunk, Species::Electrons)?
            {
                let ratio = |(row, gas): (usize, &Gas)| {
                    spectra.bins(row, 1.0).total_energy() * Species::Electrons.rest_energy()
                        / (3.0 * gas.cosmic_ray_pressure[1])
                };
                ratios.extend(gas.iter().enumerate().filter(has_electrons).take(PRESSURE_SAMPLE).map(ratio));
            }
            if ratios.len() >= PRESSURE_SAMPLE {
                break;
            }
        }
        if ratios.is_empty() {
            return Ok(Some(
                "the spectra could not be checked, because the file has no electron pressure (CReP) above 0".into(),
            ));
        }
        let ratio = quantile(ratios, 0.5);
        let finding = format!(
            "the electron spectra hold {} times the energy that the pressure block CReP implies",
            rounded(ratio, 3)
        );
        if (ratio - 1.0).abs() <= PRESSURE_TOLERANCE {
            Ok(None)
        } else if !self.assumptions.pressure_check().0 {
            Ok(Some(finding))
        } else {
            let remedy = "Check --p-min and --p-max against the run's. If they are right, the spectra may lack a factor such as h²: apply it with --spectrum-factor, or go on with --pressure-check no";
            Err(Error::in_file(&self.path, format!("{finding}. {remedy}")))
        }
    }
}
