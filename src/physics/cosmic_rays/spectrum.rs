//! One species' spectrum, for use without a simulation.

use super::cells::CellWidth;
use super::momentum_diffusion::{first_bin_at_top, pile_up_warning};
use super::momentum_map::MomentumMap;
use super::splitting::PendingDiffusion;
use super::{Bin, Bins, Cohort, Diffusion, Grid, Injection, SLOPE_LIMIT};
use crate::base::error::{Result, require, require_within};
use serde::{Deserialize, Serialize};

/// In one call. Any spectrum has settled long before.
const MOST_ACCELERATION_TIMES: f64 = 1000.0;

/// A piecewise power law with a number and an energy in each bin, and a moving cut-off.
///
/// Compression and cooling are composed exactly and reach the bins only when these are needed, or once some
/// diffusion has added up. So the result does not depend on how a history is cut into steps.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Spectrum {
    grid: Grid,
    bins: Bins,
    pending: MomentumMap,
    #[serde(default)]
    diffusion: PendingDiffusion,
}

impl Spectrum {
    /// A spectrum with no particles.
    pub fn empty(grid: &Grid) -> Self {
        Self::of_bins(grid, Bins::empty(grid))
    }

    pub(crate) fn of_bins(grid: &Grid, bins: Bins) -> Self {
        Self { grid: grid.clone(), bins, pending: MomentumMap::IDENTITY, diffusion: PendingDiffusion::default() }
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
        self.diffusion.add(Diffusion::default(), loss);
        Ok(())
    }

    /// Lets the particles diffuse in momentum for a `time`, while they cool by `loss`. The `acceleration_time` is
    /// p²/(4 D_pp), in the same unit. Diffusion takes no particle through either end of the grid.
    pub fn reaccelerate(&mut self, time: f64, acceleration_time: f64, loss: f64) -> Result<()> {
        require_within("time", time, 0.0, 1e100)?;
        require_within("loss", loss, 0.0, 1e12)?;
        let is_slow_enough = acceleration_time > 0.0 && time <= MOST_ACCELERATION_TIMES * acceleration_time;
        let problem = format!("must be above 0, and at least 1/{MOST_ACCELERATION_TIMES} of `time`");
        require(is_slow_enough, "acceleration_time", problem)?;
        let diffusion = Diffusion { amount: 0.25 * time / acceleration_time, is_bounded: false };
        for part in self.diffusion.parts_of(diffusion) {
            self.pending = self.pending.then(1.0, part.share * loss);
            self.diffusion.add(diffusion.part(part.share), part.share * loss);
            if part.ends_interval {
                self.rebin();
            }
        }
        Ok(())
    }

    /// Says so if [`reaccelerate`](Self::reaccelerate) has no particles to act on, or has piled them up at the grid's top.
    pub fn diffusion_warning(&self) -> Option<String> {
        let bins = self.rebinned();
        if bins.is_empty() {
            return Some("`acceleration_time` has no particles to act on; give the spectrum some first".into());
        }
        let at_top: f64 = bins.energy[first_bin_at_top(&self.grid)..].iter().sum();
        pile_up_warning("acceleration_time", "particles", &self.grid, at_top / bins.total_energy())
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
        *self = Self::of_bins(&self.grid, self.rebinned());
    }

    pub(crate) fn rebinned(&self) -> Bins {
        self.diffusion
            .around(&self.bins, &self.grid, CellWidth::FINE, |bins| bins.mapped(&self.grid, self.pending))
            .bins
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
        if self.diffusion.diffusion.amount > 0.0 {
            self.rebinned().cutoff
        } else {
            self.pending.image(self.bins.cutoff)
        }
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
