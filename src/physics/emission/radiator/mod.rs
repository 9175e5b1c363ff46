//! Gauss–Legendre quadrature in ln p over a spectrum.
//!
//! The panels are even in ln p, so their x are even in ln x, and all fall at the same fraction between entries of
//! a table. Stored fraction by fraction, the table turns each frequency into a dot product across the panels.

mod table;
mod weights;

pub(crate) use weights::Workspace;

use super::kernels::{LARGEST, SynchrotronKernel};
use crate::base::math::lanes::{InstructionSet, Isa, Vectorised};
use crate::base::math::{quick_exp, quick_ln};
use crate::base::units::{ELECTRON_CHARGE, ELECTRON_MASS, LIGHT_SPEED};
use crate::physics::cosmic_rays::Grid;
use std::f64::consts::PI;
use table::KernelTable;

/// One value for each node of a panel.
type Nodes = [f64; 4];

/// Two panels fill the widest vector.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
struct PanelPair([Nodes; 2]);

/// The four-point rule on [0, 1].
const NODES: Nodes =
    [0.069_431_844_202_973_71, 0.330_009_478_207_571_9, 0.669_990_521_792_428_1, 0.930_568_155_797_026_3];
const WEIGHTS: Nodes =
    [0.173_927_422_568_726_9, 0.326_072_577_431_273_1, 0.326_072_577_431_273_1, 0.173_927_422_568_726_9];
/// The widest panel in ln p: an eighth of a decade.
const WIDEST_PANEL: f64 = 0.29;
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

pub(crate) struct Radiator {
    pub grid: Grid,
    panels_per_bin: usize,
    /// In ln p.
    panel: f64,
    tables: Vec<KernelTable>,
    pub isa: InstructionSet,
}

impl Radiator {
    pub(crate) fn new(grid: &Grid, kernels: &[SynchrotronKernel]) -> Self {
        let panels_per_bin = (grid.width() / WIDEST_PANEL).ceil().max(1.0) as usize;
        let panel = grid.width() / panels_per_bin as f64;
        let tabulate = |kernel: &SynchrotronKernel| KernelTable::new(*kernel, panel, grid.bins() * panels_per_bin);
        Self {
            grid: grid.clone(),
            panels_per_bin,
            panel,
            tables: kernels.iter().map(tabulate).collect(),
            isa: InstructionSet::best(),
        }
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
            self.isa.dispatch(Quadrature { radiator: self, workspace, electrons, field, frequencies, powers });
        }
    }

    /// A length in ln p, in panels. One that ends on an edge stays there, whatever the rounding.
    #[inline(always)]
    fn in_panels(&self, length: f64) -> f64 {
        let panels = length / self.panel;
        let nearest = panels.round_ties_even();
        if (panels - nearest).abs() < 1e-10 { nearest } else { panels }
    }

    /// The bin that holds the panel which starts there.
    #[inline(always)]
    fn bin_at(&self, panels: f64) -> usize {
        (panels as u32 / self.panels_per_bin as u32).min(self.grid.bins() as u32 - 1) as usize
    }

    /// The weights of a panel of this `width` in panels, which starts `lead` panels above the `norm` of a power law.
    #[inline(always)]
    fn weights(&self, (norm, slope): (f64, f64), lead: f64, width: f64) -> Nodes {
        let mut weights = [0.0; 4];
        for node in 0..4 {
            let growth = quick_exp((3.0 - slope) * self.panel * (lead + NODES[node] * width));
            weights[node] = norm * (self.panel * width) * WEIGHTS[node] * growth;
        }
        weights
    }
}

/// In Hz, in the electrons' rest frame.
pub(crate) struct Frequencies {
    lowest: f64,
    logarithms: Vec<f64>,
}

impl Frequencies {
    pub(crate) fn new(frequencies: impl Iterator<Item = f64> + Clone) -> Self {
        Self {
            lowest: frequencies.clone().fold(f64::INFINITY, f64::min),
            logarithms: frequencies.map(f64::ln).collect(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.logarithms.len()
    }
}

struct Quadrature<'a, E> {
    radiator: &'a Radiator,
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
        let Self { radiator, workspace, electrons, field, frequencies, powers } = self;
        let (floor, cutoff) = electrons.range();
        let p_min = radiator.grid.p_min();
        let [floor, cutoff] = [floor / p_min, cutoff / p_min];
        let lowest_critical = critical_frequency(field, p_min);
        let inverse_square_of_first_radiating = cutoff.powi(-2) + NEGLIGIBLE_X * lowest_critical / frequencies.lowest;
        let mut logarithms = [floor, cutoff, inverse_square_of_first_radiating, lowest_critical];
        for value in &mut logarithms {
            *value = quick_ln(*value);
        }
        let [ln_floor, ln_cutoff, ln_inverse_square, ln_lowest_critical] = logarithms;
        let floor = radiator.in_panels(ln_floor);
        let top = radiator.in_panels(ln_cutoff);
        let range = radiator.in_panels(-0.5 * ln_inverse_square).floor().max(floor)..top;
        if range.is_empty() {
            return;
        }
        let first = workspace.weigh(radiator, electrons, floor, range);

        let prefactor = 3f64.sqrt() * ELECTRON_CHARGE.powi(3) / (ELECTRON_MASS * LIGHT_SPEED * LIGHT_SPEED) * field;
        for (table, powers) in radiator.tables.iter().zip(powers.chunks_mut(frequencies.len())) {
            let steps = table.steps_per_panel();
            let usual_top = table.place_of(USUAL_TOP_X.ln()) - top * steps;
            let usual_least = table.place_of((USUAL_TOP_X + NEGLIGIBLE_X).ln());
            for (power, ln_frequency) in powers.iter_mut().zip(&frequencies.logarithms) {
                let origin = table.place_of(ln_frequency - ln_lowest_critical);
                let least = if origin > usual_top { usual_least } else { table.place_of(LARGEST.ln()) };
                *power = prefactor * table.sum(isa, workspace.whole(), origin + first * steps, least);
            }
            for (places, weights) in &workspace.ends {
                for (power, ln_frequency) in powers.iter_mut().zip(&frequencies.logarithms) {
                    let origin = table.place_of(ln_frequency - ln_lowest_critical);
                    for node in 0..4 {
                        *power += (prefactor * weights[node]) * table.at(origin + places[node] * steps);
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests;
