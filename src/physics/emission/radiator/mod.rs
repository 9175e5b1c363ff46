//! Gauss–Legendre quadrature in ln p over a spectrum.
//!
//! The panels are even in ln p, so their x are even in ln x, and all fall at the same fraction between entries of
//! a table. Stored fraction by fraction, the table turns each frequency into a dot product across the panels.

mod weights;

pub(crate) use weights::Workspace;

use super::kernels::{LARGEST, SynchrotronKernel};
use crate::base::math::lanes::{InstructionSet, Isa, Vectorised};
use crate::base::math::{quick_exp, whole_and_rest};
use crate::base::units::{ELECTRON_CHARGE, ELECTRON_MASS, LIGHT_SPEED};
use crate::physics::cosmic_rays::Grid;
use std::f64::consts::PI;

/// One value for each node of a panel.
type Nodes = [f64; 4];

/// The four-point rule on [0, 1].
const NODES: Nodes =
    [0.069_431_844_202_973_71, 0.330_009_478_207_571_9, 0.669_990_521_792_428_1, 0.930_568_155_797_026_3];
const WEIGHTS: Nodes =
    [0.173_927_422_568_726_9, 0.326_072_577_431_273_1, 0.326_072_577_431_273_1, 0.173_927_422_568_726_9];
/// The widest panel in ln p: an eighth of a decade.
const WIDEST_PANEL: f64 = 0.29;
/// The widest step in ln x between a table's entries.
const WIDEST_STEP: f64 = 0.00226;
/// Electrons whose x exceeds that of the highest by this much add nothing.
const NEGLIGIBLE_X: f64 = 45.0;
/// Most spectra end below this x.
const USUAL_TOP_X: f64 = 5.0;
/// Below this x every kernel is ∝ x^(1/3) to 1e-6.
const ASYMPTOTIC_X: f64 = 1e-9;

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

/// One kernel against its *place*, which counts the steps by which ln x has fallen from the first entry.
struct KernelTable {
    by_place: Vec<f64>,
    /// A row for each step within a panel, and one more. Along a row, x falls by a panel at a time.
    by_phase: Vec<Nodes>,
}

pub(crate) struct Radiator {
    pub grid: Grid,
    panels_per_bin: usize,
    /// In ln p.
    panel: f64,
    /// A panel spans 2 to this power of steps.
    phase_bits: u32,
    steps_per_ln_x: f64,
    row_length: usize,
    /// The tables' first x, which lies so far beyond the kernels' end that any panel which reaches them is in the table.
    first_ln_x: f64,
    tables: Vec<KernelTable>,
    pub isa: InstructionSet,
}

impl Radiator {
    pub(crate) fn new(grid: &Grid, kernels: &[SynchrotronKernel]) -> Self {
        let panels_per_bin = (grid.width() / WIDEST_PANEL).ceil().max(1.0) as usize;
        let panel = grid.width() / panels_per_bin as f64;
        let phases = ((2.0 * panel / WIDEST_STEP).ceil() as usize).next_power_of_two();
        let steps_per_ln_x = phases as f64 / (2.0 * panel);
        let first_ln_x = LARGEST.ln() + 4.0 * panel;
        let places = ((first_ln_x - ASYMPTOTIC_X.ln()) * steps_per_ln_x) as usize + 2;
        let row_length = places / phases + grid.bins() * panels_per_bin + 2;
        let tabulate = |kernel: &SynchrotronKernel| {
            let at = |place: f64| kernel.at((first_ln_x - place / steps_per_ln_x).exp());
            let start = |index: usize| (index % row_length * phases + index / row_length) as f64;
            let of_panel = |index: usize| NODES.map(|node| at(start(index) + node * phases as f64));
            KernelTable {
                by_place: (0..places).map(|place| at(place as f64)).collect(),
                by_phase: (0..(phases + 1) * row_length).map(of_panel).collect(),
            }
        };
        Self {
            grid: grid.clone(),
            panels_per_bin,
            panel,
            phase_bits: phases.ilog2(),
            steps_per_ln_x,
            row_length,
            first_ln_x,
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

    /// In panels from the grid's lower edge. A momentum on an edge stays there, whatever the rounding.
    #[inline(always)]
    fn panels_below(&self, momentum: f64) -> f64 {
        let panels = (momentum / self.grid.p_min()).ln() / self.panel;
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

    /// Σ weight × kernel over the whole panels from the `first` place on, but for those that end before the `least`.
    #[inline(always)]
    fn sum_whole_panels<S: Isa>(&self, isa: S, table: &KernelTable, weights: &[Nodes], first: f64, least: f64) -> f64 {
        let (first, scale) = self.within_table(table, first);
        let skipped = if least > first { whole_and_rest(least - first).0 >> self.phase_bits } else { 0 };
        let Some(weights) = weights.get(skipped..) else { return 0.0 };
        let (place, share) = whole_and_rest(first + f64::from((skipped << self.phase_bits) as i32));
        let start = (place & ((1 << self.phase_bits) - 1)) * self.row_length + (place >> self.phase_bits);
        // A last odd panel is the one of zeros.
        let panels = weights.len() & !1;
        let weights = S::as_simd_f64s(weights[..panels].as_flattened()).0;
        let near = S::as_simd_f64s(table.by_phase[start..][..panels].as_flattened()).0;
        let far = S::as_simd_f64s(table.by_phase[start + self.row_length..][..panels].as_flattened()).0;
        let share = isa.splat_f64s(share);
        let mut sum = isa.splat_f64s(0.0);
        for (weight, (near, far)) in weights.iter().zip(near.iter().zip(far)) {
            sum = isa.mul_add_e_f64s(*weight, isa.mul_add_e_f64s(share, isa.sub_f64s(*far, *near), *near), sum);
        }
        scale * isa.reduce_sum_f64s(sum)
    }

    /// The `place`, or else the last one and the factor by which the kernel falls beyond that.
    #[inline(always)]
    fn within_table(&self, table: &KernelTable, place: f64) -> (f64, f64) {
        let last = (table.by_place.len() - 2) as i32 as f64;
        if place <= last { (place, 1.0) } else { (last, self.asymptote(place - last)) }
    }

    #[cold]
    fn asymptote(&self, steps: f64) -> f64 {
        (-steps / (3.0 * self.steps_per_ln_x)).exp()
    }

    #[inline(always)]
    fn kernel_at(&self, table: &KernelTable, place: f64) -> f64 {
        let (place, scale) = self.within_table(table, if place > 0.0 { place } else { 0.0 });
        let (whole, share) = whole_and_rest(place);
        let around = &table.by_place[whole..whole + 2];
        scale * (around[0] + share * (around[1] - around[0]))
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
        let unit_frequency = critical_frequency(field, 1.0);
        let first_radiating =
            (1.0 / (cutoff * cutoff) + NEGLIGIBLE_X * unit_frequency / frequencies.lowest).sqrt().recip();
        let floor = if floor == radiator.grid.p_min() { 0.0 } else { radiator.panels_below(floor) };
        let top = radiator.panels_below(cutoff);
        let range = radiator.panels_below(first_radiating).floor().max(floor)..top;
        if range.is_empty() {
            return;
        }
        let first = workspace.weigh(radiator, electrons, floor, range);

        let phases = f64::from(1 << radiator.phase_bits);
        let place_of = |ln_x: f64| (radiator.first_ln_x - ln_x) * radiator.steps_per_ln_x;
        let ln_lowest_critical = critical_frequency(field, radiator.grid.p_min()).ln();
        let prefactor = 3f64.sqrt() * ELECTRON_CHARGE.powi(3) * field / (ELECTRON_MASS * LIGHT_SPEED * LIGHT_SPEED);
        for (table, powers) in radiator.tables.iter().zip(powers.chunks_mut(frequencies.len())) {
            for (power, ln_frequency) in powers.iter_mut().zip(&frequencies.logarithms) {
                let origin = place_of(ln_frequency - ln_lowest_critical);
                let ends_low = origin + top * phases > place_of(USUAL_TOP_X.ln());
                let least = place_of(if ends_low { (USUAL_TOP_X + NEGLIGIBLE_X).ln() } else { LARGEST.ln() });
                let mut sum = radiator.sum_whole_panels(isa, table, &workspace.whole, origin + first * phases, least);
                for (places, weights) in &workspace.ends {
                    for node in 0..4 {
                        sum += weights[node] * radiator.kernel_at(table, origin + places[node] * phases);
                    }
                }
                *power = prefactor * sum;
            }
        }
    }
}

#[cfg(test)]
mod tests;
