//! One synchrotron kernel, tabulated in the two orders in which the quadrature reads it.

use super::panels::{NODES, Nodes, PanelPair};
use crate::base::math::lanes::Isa;
use crate::base::math::whole_and_rest;
use crate::physics::emission::kernels::{LARGEST, SynchrotronKernel};

/// The widest step in ln x between a table's entries.
const WIDEST_STEP: f64 = 0.00226;
/// Below this x every kernel is ∝ x^(1/3) to 1e-6.
const ASYMPTOTIC_X: f64 = 1e-9;

/// A kernel against its *place*, which counts the steps by which ln x has fallen from the first entry.
pub(super) struct KernelTable {
    /// Each entry, and the rise to the next.
    by_place: Vec<[f64; 2]>,
    /// A row for each step within a panel, and one more. Along a row, x falls by a panel at a time.
    by_phase: Vec<PanelPair>,
    pairs_per_row: usize,
    /// A panel spans 2 to this power of steps.
    phase_bits: u32,
    steps_per_ln_x: f64,
    /// The first x lies so far beyond the kernel's end that any panel which reaches that is in the table.
    first_ln_x: f64,
}

impl KernelTable {
    /// For spectra of at most so many `panels`, each this `width` in ln p.
    pub(super) fn new(kernel: SynchrotronKernel, width: f64, panels: usize) -> Self {
        let phases = ((2.0 * width / WIDEST_STEP).ceil() as usize).next_power_of_two();
        let steps_per_ln_x = phases as f64 / (2.0 * width);
        let first_ln_x = LARGEST.ln() + 4.0 * width;
        let places = ((first_ln_x - ASYMPTOTIC_X.ln()) * steps_per_ln_x) as usize + 2;
        let pairs_per_row = (places / phases + panels) / 2 + 4;
        let at = |place: f64| kernel.at((first_ln_x - place / steps_per_ln_x).exp());
        let of_pair = |index: usize| {
            let start = (index % pairs_per_row * 2 * phases + index / pairs_per_row) as f64;
            PanelPair([0.0, 1.0].map(|panel| NODES.map(|node| at(start + (panel + node) * phases as f64))))
        };
        let entries: Vec<f64> = (0..places).map(|place| at(place as f64)).collect();
        Self {
            by_place: entries.windows(2).map(|pair| [pair[0], pair[1] - pair[0]]).collect(),
            by_phase: (0..(phases + 1) * pairs_per_row).map(of_pair).collect(),
            pairs_per_row,
            phase_bits: phases.ilog2(),
            steps_per_ln_x,
            first_ln_x,
        }
    }

    #[inline(always)]
    pub(super) fn place_of(&self, ln_x: f64) -> f64 {
        (self.first_ln_x - ln_x) * self.steps_per_ln_x
    }

    #[inline(always)]
    pub(super) fn steps_per_panel(&self) -> f64 {
        f64::from(1 << self.phase_bits)
    }

    /// The factor by which the kernel falls from the last entry to a `place` beyond it.
    #[cold]
    fn beyond_the_end(&self, place: f64) -> f64 {
        (((self.by_place.len() - 1) as f64 - place) / (3.0 * self.steps_per_ln_x)).exp()
    }

    #[cold]
    fn outside(&self, place: f64) -> f64 {
        if place < 1.0 { 0.0 } else { self.by_place[self.by_place.len() - 1][0] * self.beyond_the_end(place) }
    }

    #[inline(always)]
    pub(super) fn at(&self, place: f64) -> f64 {
        // A negative place wraps to one beyond the table.
        let (whole, share) = whole_and_rest(place);
        self.by_place.get(whole).map_or_else(|| self.outside(place), |[entry, rise]| entry + share * rise)
    }

    /// Σ weight × kernel for each node, over whole panels from the `first` place on, but for those that end before the
    /// `least`. Their `weights` have a panel of zeros at either end.
    #[inline(always)]
    pub(super) fn sums<S: Isa>(&self, isa: S, weights: &[Nodes], first: f64, least: f64) -> Nodes {
        let last = (self.by_place.len() - 1) as i32 as f64;
        let (first, scale) = if first <= last { (first, 1.0) } else { (last, self.beyond_the_end(first)) };
        let skipped = whole_and_rest(if least > first { least - first } else { 0.0 }).0 >> self.phase_bits;
        let (place, share) = whole_and_rest(first + f64::from((skipped << self.phase_bits) as i32));
        let panel = place >> self.phase_bits;
        // One panel more at the start keeps the table's vectors aligned.
        let Some(weights) = weights.get(skipped + 1 - panel % 2..) else { return [0.0; 4] };
        let weights = weights.as_chunks::<2>().0;
        let row = &self.by_phase[(place & ((1 << self.phase_bits) - 1)) * self.pairs_per_row + panel / 2..];
        let near = &row[..weights.len()];
        let far = &row[self.pairs_per_row..][..weights.len()];
        let mut near_sums = PanelPair::default();
        let mut far_sums = PanelPair::default();
        for (weights, (near, far)) in weights.iter().zip(near.iter().zip(far)) {
            add_products(isa, &mut near_sums, weights, near);
            add_products(isa, &mut far_sums, weights, far);
        }
        let mut sums = PanelPair::default();
        add_products(isa, &mut sums, &[[scale * (1.0 - share); 4]; 2], &near_sums);
        add_products(isa, &mut sums, &[[scale * share; 4]; 2], &far_sums);
        let PanelPair([even, odd]) = sums;
        [even[0] + odd[0], even[1] + odd[1], even[2] + odd[2], even[3] + odd[3]]
    }
}

#[inline(always)]
fn add_products<S: Isa>(isa: S, sums: &mut PanelPair, weights: &[Nodes; 2], kernels: &PanelPair) {
    let sums = S::as_mut_simd_f64s(sums.0.as_flattened_mut()).0;
    let weights = S::as_simd_f64s(weights.as_flattened()).0;
    let kernels = S::as_simd_f64s(kernels.0.as_flattened()).0;
    for (sum, (weight, kernel)) in sums.iter_mut().zip(weights.iter().zip(kernels)) {
        *sum = isa.mul_add_e_f64s(*weight, *kernel, *sum);
    }
}
