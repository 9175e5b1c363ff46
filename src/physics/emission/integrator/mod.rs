//! The integral over momentum, by Simpson's rule in ln p. Its step is halved until its error is small enough.
//!
//! The panels are even in ln p, so their x are even in ln x, and all fall at the same fraction between entries of
//! a table. Stored fraction by fraction, the table turns each frequency into a dot product across the panels.

mod panels;
mod table;
mod weights;

pub(crate) use weights::Workspace;

use super::kernels::{LARGEST, SynchrotronKernel};
use crate::base::math::lanes::{InstructionSet, Isa, Vectorised};
use crate::base::math::{quick_exp, quick_ln};
use crate::base::units::{ELECTRON_CHARGE, ELECTRON_MASS, LIGHT_SPEED};
use crate::physics::cosmic_rays::Grid;
use panels::{Panels, integral_and_error};
use std::f64::consts::PI;
use std::sync::OnceLock;

/// The estimated error that is accepted. Where a faint part of a spectrum is too steep for the step, the true error is
/// several times the estimate, and must still be below the 1e-3 that is promised.
const TOLERANCE: f64 = 1.2e-4;
/// Where the highest electrons have a larger x, their flux is all but gone. The tolerance then starts from this looser
/// one, and grows as x⁴, as the rule's error does at a fixed step.
const ACCURATE_UP_TO_X: f64 = 8.5;
const TOLERANCE_BEYOND: f64 = 7e-4;
/// The step is halved at most so often, which is enough for slopes from −100 to 100.
const MOST_HALVINGS: usize = 4;
/// Stands for a power that needs a smaller step.
const PENDING: f64 = -1.0;
/// Electrons whose x exceeds that of the highest by this much add nothing.
const NEGLIGIBLE_X: f64 = 45.0;
/// Most spectra end below this x.
const USUAL_TOP_X: f64 = 5.0;

/// ν_c in Hz for a pitch angle of 90°.
pub(crate) fn critical_frequency(field: f64, momentum: f64) -> f64 {
    3.0 * ELECTRON_CHARGE / (4.0 * PI * ELECTRON_MASS * LIGHT_SPEED) * field * momentum * momentum
}

/// A spectrum, given bin by bin on demand.
pub(crate) trait PowerLaws: Copy {
    /// The lowest and highest momentum.
    fn range(self) -> (f64, f64);

    /// A bin's dn/dln p at the lower end of its filled part, and its slope.
    fn bin(self, index: usize) -> (f64, f64);

    /// The same for bins that are filled from edge to edge, as many as `norms` holds from the `first` on.
    #[inline(always)]
    fn whole_bins(self, first: usize, norms: &mut [f64], slopes: &mut [f64]) {
        for (index, (norm, slope)) in (first..).zip(norms.iter_mut().zip(slopes)) {
            (*norm, *slope) = self.bin(index);
        }
    }
}

/// A range, and a function that gives a bin.
impl<F: Fn(usize) -> (f64, f64) + Copy> PowerLaws for ((f64, f64), F) {
    fn range(self) -> (f64, f64) {
        self.0
    }

    fn bin(self, index: usize) -> (f64, f64) {
        self.1(index)
    }
}

pub(crate) struct SynchrotronIntegrator {
    pub grid: Grid,
    kernels: Vec<SynchrotronKernel>,
    /// By the number of halvings. Each is made when it is first needed.
    panels: [OnceLock<Panels>; MOST_HALVINGS + 1],
    pub isa: InstructionSet,
}

impl SynchrotronIntegrator {
    pub(crate) fn new(grid: &Grid, kernels: &[SynchrotronKernel]) -> Self {
        Self { grid: grid.clone(), kernels: kernels.to_vec(), panels: Default::default(), isa: InstructionSet::best() }
    }

    /// Fills `powers`, kernel after kernel, with the erg/s/Hz at each frequency in the field across the
    /// electrons' paths; for the pitch-angle average that is the whole field.
    pub(crate) fn radiate(
        &self,
        workspace: &mut Workspace,
        electrons: impl PowerLaws,
        field: f64,
        frequencies: &Frequencies,
        powers: &mut [f64],
    ) {
        powers.fill(0.0);
        if field > 0.0 && !powers.is_empty() && electrons.range().1 > electrons.range().0 {
            self.isa.dispatch(Quadrature { integrator: self, workspace, electrons, field, frequencies, powers });
        }
    }

    #[inline(always)]
    fn panels(&self, halvings: usize) -> &Panels {
        self.panels[halvings].get_or_init(|| Panels::new(&self.grid, &self.kernels, halvings))
    }
}

/// In Hz, in the electrons' rest frame.
pub(crate) struct Frequencies {
    lowest: f64,
    logarithms: Vec<f64>,
}

impl Frequencies {
    pub(crate) fn new(frequencies: impl Iterator<Item = f64> + Clone) -> Self {
        let lowest = frequencies.clone().fold(f64::INFINITY, f64::min);
        Self { lowest, logarithms: frequencies.map(f64::ln).collect() }
    }

    pub(crate) fn len(&self) -> usize {
        self.logarithms.len()
    }
}

struct Quadrature<'a, E> {
    integrator: &'a SynchrotronIntegrator,
    workspace: &'a mut Workspace,
    electrons: E,
    field: f64,
    frequencies: &'a Frequencies,
    powers: &'a mut [f64],
}

impl<E: PowerLaws> Vectorised for Quadrature<'_, E> {
    type Output = ();

    #[inline(always)]
    fn run<S: Isa>(self, isa: S) {
        let Self { integrator, workspace, electrons, field, frequencies, powers } = self;
        let (floor, cutoff) = electrons.range();
        let p_min = integrator.grid.p_min();
        let [floor, cutoff] = [floor / p_min, cutoff / p_min];
        let lowest_critical = critical_frequency(field, p_min);
        // The first electrons that radiate at a frequency have this (p_min/p)².
        let inverse_square_at = |frequency: f64| cutoff.powi(-2) + NEGLIGIBLE_X * lowest_critical / frequency;
        let mut logarithms = [floor, cutoff, inverse_square_at(frequencies.lowest), lowest_critical];
        for value in &mut logarithms {
            *value = quick_ln(*value);
        }
        let [ln_floor, ln_cutoff, mut ln_inverse_square, ln_lowest_critical] = logarithms;
        let prefactor = 3f64.sqrt() * ELECTRON_CHARGE.powi(3) / (ELECTRON_MASS * LIGHT_SPEED * LIGHT_SPEED) * field;

        for halvings in 0..=MOST_HALVINGS {
            let panels = integrator.panels(halvings);
            let floor = panels.count_in(ln_floor);
            let range = panels.count_in(-0.5 * ln_inverse_square).floor().max(floor)..panels.count_in(ln_cutoff);
            if range.is_empty() {
                return;
            }
            workspace.weigh(panels, electrons, floor, range);

            let mut lowest_pending = f64::INFINITY;
            for (table, powers) in panels.tables.iter().zip(powers.chunks_mut(frequencies.len())) {
                let [usual_least, least] = [USUAL_TOP_X + NEGLIGIBLE_X, LARGEST].map(|x| table.place_of(x.ln()));
                for (power, ln_frequency) in powers.iter_mut().zip(&frequencies.logarithms) {
                    if halvings > 0 && *power != PENDING {
                        continue;
                    }
                    let ln_x = ln_frequency - ln_lowest_critical;
                    let ln_top_x = ln_x - 2.0 * ln_cutoff;
                    let least = if ln_top_x < USUAL_TOP_X.ln() { usual_least } else { least };
                    let (integral, error) = integral_and_error(workspace.sums(isa, table, table.place_of(ln_x), least));
                    *power = prefactor * integral;
                    if error > TOLERANCE * integral
                        && halvings < MOST_HALVINGS
                        && !is_past_cutoff(ln_top_x, error / integral)
                    {
                        *power = PENDING;
                        lowest_pending = lowest_pending.min(*ln_frequency);
                    }
                }
            }
            if lowest_pending == f64::INFINITY {
                return;
            }
            ln_inverse_square = quick_ln(inverse_square_at(quick_exp(lowest_pending)));
        }
    }
}

/// Whether the frequency is so far beyond the cut-off that this relative `error` is accepted.
#[inline(always)]
fn is_past_cutoff(ln_top_x: f64, error: f64) -> bool {
    let excess = ln_top_x - ACCURATE_UP_TO_X.ln();
    excess > 0.0 && error < TOLERANCE_BEYOND * quick_exp(4.0 * excess)
}

#[cfg(test)]
mod tests;
