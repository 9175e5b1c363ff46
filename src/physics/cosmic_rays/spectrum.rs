//! One species' spectrum, for use without a simulation.

use super::momentum_map::MomentumMap;
use super::{Bin, Bins, Cohort, Grid, Injection, SLOPE_LIMIT};
use crate::base::error::{Result, require_within};
use serde::{Deserialize, Serialize};

/// A piecewise power law with a number and an energy in each bin, and a moving cut-off.
///
/// Compression and cooling are composed exactly and reach the bins only when these are needed, so the result
/// does not depend on how a history is cut into steps.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Spectrum {
    grid: Grid,
    bins: Bins,
    pending: MomentumMap,
}

impl Spectrum {
    /// A spectrum with no particles.
    pub fn empty(grid: &Grid) -> Self {
        Self { grid: grid.clone(), bins: Bins::empty(grid), pending: MomentumMap::IDENTITY }
    }

    /// f ∝ p^−slope over the whole grid, holding `energy` in m c².
    pub fn power_law(grid: &Grid, slope: f64, energy: f64) -> Result<Self> {
        let mut spectrum = Self::empty(grid);
        spectrum.inject(Injection { energy, slope, momentum: grid.p_min() }, 0.0)?;
        Ok(spectrum)
    }

    /// Multiplies the gas's density by `ratio`. The spectrum goes on describing the same mass of gas.
    pub fn compress(&mut self, ratio: f64) -> Result<()> {
        require_within("ratio", ratio, 1e-12, 1e12)?;
        self.pending = self.pending.then(ratio.cbrt(), 0.0);
        Ok(())
    }

    /// Applies radiative losses; `loss` is β Δt, with β from [`loss_coefficient`](super::loss_coefficient).
    pub fn cool(&mut self, loss: f64) -> Result<()> {
        require_within("loss", loss, 0.0, 1e12)?;
        self.pending = self.pending.then(1.0, loss);
        Ok(())
    }

    /// Injects at a steady rate over a time in which all particles cool by `loss`.
    /// Returns the energy that lay on the grid and was taken up.
    pub fn inject(&mut self, injection: Injection, loss: f64) -> Result<f64> {
        require_within("energy", injection.energy, 0.0, 1e100)?;
        require_within("slope", injection.slope, -SLOPE_LIMIT, SLOPE_LIMIT)?;
        require_within("momentum", injection.momentum, 1e-8, self.grid.p_max())?;
        self.cool(loss)?;
        self.rebin();
        let injection = injection.on_grid(&self.grid);
        let cohort = Cohort { share: 1.0, gain: 1.0, least_loss: 0.0, most_loss: loss, ..Cohort::default() };
        self.bins.add(&injection.cooled(&self.grid, &[cohort]));
        Ok(injection.energy)
    }

    /// Moves the particles into the bins that they have reached, as the paper's scheme does in every step.
    pub(crate) fn rebin(&mut self) {
        (self.bins, self.pending) = (self.rebinned(), MomentumMap::IDENTITY);
    }

    pub(crate) fn rebinned(&self) -> Bins {
        self.bins.mapped(&self.grid, self.pending)
    }

    /// The grid that it lives on.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// One entry for each bin of the grid.
    pub fn bins(&self) -> Vec<Bin> {
        self.rebinned().power_laws(&self.grid)
    }

    /// The highest momentum; 0 if there are no particles.
    pub fn cutoff(&self) -> f64 {
        self.pending.image(self.bins.cutoff)
    }

    /// The number of particles.
    pub fn number(&self) -> f64 {
        self.rebinned().number.iter().sum()
    }

    /// Their energy in m c².
    pub fn energy(&self) -> f64 {
        self.rebinned().total_energy()
    }
}
