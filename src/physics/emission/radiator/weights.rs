//! A spectrum as weights on the nodes of its panels.

use super::{NODES, Nodes, PanelPair, PowerLaws, Radiator, WEIGHTS};
use crate::base::math::{quick_exp, rough_exp};
use std::ops::Range;

/// The nodes of so many panels fill the widest vector in single precision.
const AT_ONCE: usize = 4;

/// One thread's buffers.
#[derive(Default)]
pub(crate) struct Workspace {
    norms: Vec<f64>,
    slopes: Vec<f64>,
    /// The weights of the whole panels' nodes start at the second pair.
    pairs: Vec<PanelPair>,
    whole_panels: usize,
    /// The places, in panels, and the weights of the nodes at the spectrum's ends.
    pub(super) ends: Vec<(Nodes, Nodes)>,
}

impl Workspace {
    /// The weights of the whole panels' nodes, with a panel of zeros at either end.
    #[inline(always)]
    pub(super) fn whole(&self) -> &[Nodes] {
        &bytemuck::cast_slice(&self.pairs)[1..self.whole_panels + 3]
    }

    /// Weighs a spectrum whose `floor` is given in panels, over some `range` of panels. Returns the first whole one.
    #[inline(always)]
    pub(super) fn weigh(
        &mut self,
        radiator: &Radiator,
        electrons: impl PowerLaws,
        floor: f64,
        range: Range<f64>,
    ) -> f64 {
        let per_bin = radiator.panels_per_bin;
        let bins = radiator.bin_at(range.start)..radiator.bin_at(range.end.ceil() - 1.0) + 1;
        let filled_from = |bin: usize| if bin == 0 { floor } else { floor.max((bin * per_bin) as i32 as f64) };
        self.read_bins(electrons, bins.clone(), bins.start > 0 && floor < (bins.start * per_bin) as i32 as f64);
        let top = (radiator.grid.bins() * per_bin) as f64;
        let first = range.start.ceil().max(0.0).min(range.end);
        let end = range.end.floor().min(top).max(first);

        self.ends.clear();
        for (part, bin) in [(range.start..first, bins.start), (end..range.end, bins.end - 1)] {
            if part.is_empty() {
                continue;
            }
            let law = (self.norms[bin - bins.start], self.slopes[bin - bins.start]);
            let count = (part.end - part.start).ceil();
            let width = (part.end - part.start) / count;
            for index in 0..count as u32 {
                let start = part.start + f64::from(index) * width;
                let places = NODES.map(|node| start + node * width);
                self.ends.push((places, radiator.weights(law, start - filled_from(bin), width)));
            }
        }

        let panels = first as usize..end as usize;
        self.whole_panels = panels.len();
        if self.pairs.len() < panels.len() / 2 + AT_ONCE {
            self.pairs.resize(panels.len() + AT_ONCE, PanelPair([[0.0; 4]; 2]));
        }
        if per_bin == 1 && !panels.is_empty() {
            self.weigh_narrow_bins(radiator.panel, panels.start - bins.start);
        }
        let whole: &mut [Nodes] = &mut bytemuck::cast_slice_mut(&mut self.pairs)[2..];
        whole[panels.len()] = [0.0; 4];
        if panels.is_empty() || (per_bin == 1 && (panels.start > 0 || floor >= 0.0)) {
            return first;
        }
        for (bin, (&norm, &slope)) in bins.zip(self.norms.iter().zip(&self.slopes)) {
            let own = (bin * per_bin).max(panels.start)..((bin + 1) * per_bin).min(panels.end);
            let mut weights = radiator.weights((norm, slope), own.start as f64 - filled_from(bin), 1.0);
            let ratio = quick_exp((3.0 - slope) * radiator.panel);
            for panel in own {
                whole[panel - panels.start] = weights;
                weights = weights.map(|weight| weight * ratio);
            }
        }
        first
    }

    /// Each of these bins is one panel of this `width` in ln p. They follow those that are `skipped`. The slopes are
    /// stored in single precision, so that is enough for the growth within a bin.
    #[inline(always)]
    fn weigh_narrow_bins(&mut self, width: f64, skipped: usize) {
        let places = NODES.map(|node| (width * node) as f32);
        let norms = self.norms[skipped..].as_chunks::<AT_ONCE>().0;
        let slopes = self.slopes[skipped..].as_chunks::<AT_ONCE>().0;
        let panels = self.pairs[1..].as_chunks_mut::<{ AT_ONCE / 2 }>().0;
        for ((pairs, norms), slopes) in panels[..self.whole_panels.div_ceil(AT_ONCE)].iter_mut().zip(norms).zip(slopes)
        {
            let powers = slopes.map(|slope| (3.0 - slope) as f32);
            let mut growths = [0.0; 4 * AT_ONCE];
            for lane in 0..4 * AT_ONCE {
                growths[lane] = powers[lane / 4] * places[lane % 4];
            }
            for growth in &mut growths {
                *growth = rough_exp(*growth);
            }
            let mut weights = [0.0; 4 * AT_ONCE];
            for lane in 0..4 * AT_ONCE {
                weights[lane] = f64::from(growths[lane]) * norms[lane / 4] * (width * WEIGHTS[lane % 4]);
            }
            *pairs = bytemuck::cast(weights);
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
