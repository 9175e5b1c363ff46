//! A spectrum as weights on the nodes of its panels.

use super::PowerLaws;
use super::panels::{END_WEIGHT, NODES, Nodes, PanelPair, Panels, WEIGHTS};
use super::table::KernelTable;
use crate::base::math::lanes::Isa;
use crate::base::math::{quick_exp, rough_exp};
use std::ops::Range;

/// The slopes of so many bins are worked on at once.
const AT_ONCE: usize = 8;

/// One thread's buffers.
#[derive(Default)]
pub(crate) struct Workspace {
    norms: Vec<f64>,
    slopes: Vec<f64>,
    /// The weights of the whole panels' nodes start at the second pair. The first holds only that of their start.
    pairs: Vec<PanelPair>,
    /// Where they start, in panels, and how many there are.
    start: f64,
    whole_panels: usize,
    /// The places, in panels, and the weights of the nodes between those and the spectrum's ends.
    ends: Vec<(Nodes, Nodes)>,
}

impl Workspace {
    /// Σ weight × kernel for each node, where p_min lies at the table's place `origin`. Whole panels that end before
    /// the place `least` are left out.
    #[inline(always)]
    pub(super) fn sums<S: Isa>(&self, isa: S, table: &KernelTable, origin: f64, least: f64) -> Nodes {
        let steps = table.steps_per_panel();
        let whole = &bytemuck::cast_slice(&self.pairs)[..self.whole_panels + 3];
        let mut sums = table.sums(isa, whole, origin + (self.start - 1.0) * steps, least);
        for (places, weights) in &self.ends {
            for node in 0..4 {
                sums[node] += weights[node] * table.at(origin + places[node] * steps);
            }
        }
        sums
    }

    /// Weighs a spectrum whose `floor` is given in panels, over some `range` of panels.
    #[inline(always)]
    pub(super) fn weigh(&mut self, panels: &Panels, electrons: impl PowerLaws, floor: f64, range: Range<f64>) {
        let per_bin = panels.per_bin;
        let bins = panels.bin_at(range.start)..panels.bin_at(range.end.ceil() - 1.0) + 1;
        let filled_from = |bin: usize| if bin == 0 { floor } else { floor.max((bin * per_bin) as i32 as f64) };
        self.read_bins(electrons, bins.clone(), bins.start > 0 && floor < (bins.start * per_bin) as i32 as f64);
        let top = (panels.bins * per_bin) as f64;
        let start = range.start.ceil().max(0.0).min(range.end);
        let end = range.end.floor().min(top).max(start);

        self.ends.clear();
        let last = bins.end - 1;
        let at_start = self.weigh_end(panels, 0, filled_from(bins.start), [start, range.start]);
        let at_end = self.weigh_end(panels, last - bins.start, filled_from(last), [end, range.end]);

        let whole = start as usize..end as usize;
        self.start = start;
        self.whole_panels = whole.len();
        if self.pairs.len() < whole.len() / 2 + 3 {
            self.pairs.resize(whole.len() + 3, PanelPair::default());
        }
        self.pairs[0].0[1][3] = at_start;
        // A first bin that reaches below the grid has its norm there, and not at its edge.
        if per_bin == 1 && !whole.is_empty() && (whole.start > 0 || floor >= 0.0) {
            self.weigh_narrow_bins(panels.width, whole.start - bins.start);
        } else {
            let weights: &mut [Nodes] = &mut bytemuck::cast_slice_mut(&mut self.pairs)[1..];
            for (bin, (&norm, &slope)) in bins.zip(self.norms.iter().zip(&self.slopes)) {
                let own = (bin * per_bin).max(whole.start)..((bin + 1) * per_bin).min(whole.end);
                if !own.is_empty() {
                    let weights = &mut weights[own.start - whole.start..=own.end - whole.start];
                    weigh_wide_bin(panels, (norm, slope), own.start as f64 - filled_from(bin), weights);
                }
            }
        }
        let weights: &mut [Nodes] = &mut bytemuck::cast_slice_mut(&mut self.pairs)[1..];
        weights[whole.len()][3] += at_end;
        weights[whole.len() + 1] = [0.0; 4];
    }

    /// Weighs what lies between an `inner` end of the whole panels and the spectrum's `outer` end, in the bin that was
    /// read as this `entry`. Returns the weight that it adds to the inner end's node.
    #[inline(always)]
    fn weigh_end(&mut self, panels: &Panels, entry: usize, filled_from: f64, [inner, outer]: [f64; 2]) -> f64 {
        let count = (outer - inner).abs().ceil() as u32;
        let mut at_inner = 0.0;
        for index in 0..count {
            let length = (outer - inner) / f64::from(count);
            let start = inner + f64::from(index) * length;
            let law = (self.norms[entry], self.slopes[entry]);
            let (at_start, mut weights) = panels.weights(law, start - filled_from, length);
            if index == 0 {
                at_inner = at_start;
            }
            // No panel follows the last.
            weights[3] *= if index + 1 == count { 0.5 } else { 1.0 };
            self.ends.push((NODES.map(|node| start + node * length), weights));
        }
        at_inner
    }

    /// Each of these bins is one panel of this `width` in ln p. They follow those that are `skipped`. The slopes are
    /// stored in single precision, so that is enough for the growth within a bin.
    #[inline(always)]
    fn weigh_narrow_bins(&mut self, width: f64, skipped: usize) {
        let count = self.whole_panels;
        // The nodes are even in ln p, so one ratio gives the power law on them all. It takes the slope's place.
        let step = (width * NODES[0]) as f32;
        for slopes in self.slopes[skipped..].as_chunks_mut::<AT_ONCE>().0.iter_mut().take(count.div_ceil(AT_ONCE)) {
            let mut ratios = [0.0; AT_ONCE];
            for lane in 0..AT_ONCE {
                ratios[lane] = rough_exp((3.0 - slopes[lane] as f32) * step);
            }
            for lane in 0..AT_ONCE {
                slopes[lane] = f64::from(ratios[lane]);
            }
        }
        // The spectrum may jump at an edge, whose node gets an end's weight from the bin on either side.
        let [odd, even, end] = [WEIGHTS[0] * width, WEIGHTS[1] * width, END_WEIGHT * width];
        self.pairs[0].0[1][3] += self.norms[skipped] * end;
        self.norms[skipped + count] = 0.0;
        let norms = &self.norms[skipped..][..=count];
        let ratios = &self.slopes[skipped..][..count];
        let panels: &mut [Nodes] = &mut bytemuck::cast_slice_mut(&mut self.pairs)[2..][..count];
        for index in 0..count {
            let ratio = ratios[index];
            let square = ratio * ratio;
            let first = norms[index] * ratio * odd;
            let middle = norms[index] * square;
            panels[index] = [first, middle * even, first * square, (middle * square + norms[index + 1]) * end];
        }
    }

    /// Only the first and the last of the `bins` can be partly filled. Spare entries follow them.
    #[inline(always)]
    fn read_bins(&mut self, electrons: impl PowerLaws, bins: Range<usize>, starts_whole: bool) {
        let last = bins.len() - 1;
        if self.norms.len() < bins.len() + AT_ONCE {
            self.norms.resize(bins.len() + AT_ONCE, 0.0);
            self.slopes.resize(bins.len() + AT_ONCE, 0.0);
        }
        (self.norms[last], self.slopes[last]) = electrons.bin(bins.end - 1);
        if last == 0 {
            return;
        }
        if !starts_whole {
            (self.norms[0], self.slopes[0]) = electrons.bin(bins.start);
        }
        let whole = usize::from(!starts_whole)..last;
        electrons.whole_bins(bins.start + whole.start, &mut self.norms[whole.clone()], &mut self.slopes[whole]);
    }
}

/// Weighs the whole panels of one power law, which start `lead` panels above its norm. The first of the `weights` are
/// those of the panel before them.
#[inline(always)]
fn weigh_wide_bin(panels: &Panels, (norm, slope): (f64, f64), lead: f64, weights: &mut [Nodes]) {
    let (at_start, mut next) = panels.weights((norm, slope), lead, 1.0);
    let ratio = quick_exp((3.0 - slope) * panels.width);
    weights[0][3] += at_start;
    for panel in &mut weights[1..] {
        *panel = next;
        next = next.map(|weight| weight * ratio);
    }
    // The next power law adds its own half.
    weights[weights.len() - 1][3] *= 0.5;
}
