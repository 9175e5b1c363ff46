//! A spectrum as weights on the nodes of its panels.

use super::{NODES, Nodes, PowerLaws, Radiator};
use crate::base::math::quick_exp;
use std::ops::Range;

/// One thread's buffers.
#[derive(Default)]
pub(crate) struct Workspace {
    norms: Vec<f64>,
    slopes: Vec<f64>,
    /// The weights of the whole panels' nodes, followed by a panel of zeros.
    pub(super) whole: Vec<Nodes>,
    /// The places, in panels, and the weights of the nodes at the spectrum's ends.
    pub(super) ends: Vec<(Nodes, Nodes)>,
}

impl Workspace {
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
        self.read_bins(electrons, bins.clone());
        let filled_from = |bin: usize| if bin == 0 { floor } else { floor.max((bin * per_bin) as i32 as f64) };
        let top = (radiator.grid.bins() * per_bin) as f64;
        let first = range.start.ceil().max(0.0).min(range.end);
        let end = range.end.floor().min(top).max(first);

        self.ends.clear();
        for (part, bin) in [(range.start..first, bins.start), (end..range.end, bins.end - 1)] {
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
        self.whole.resize(panels.len() + 1, [0.0; 4]);
        self.whole[panels.len()] = [0.0; 4];
        if panels.is_empty() {
            return first;
        }
        let whole = &mut self.whole[..panels.len()];
        if per_bin == 1 {
            let skipped = panels.start - bins.start;
            for (weights, (norm, slope)) in
                whole.iter_mut().zip(self.norms[skipped..].iter().zip(&self.slopes[skipped..]))
            {
                *weights = radiator.weights((*norm, *slope), 0.0, 1.0);
            }
            if panels.start == 0 && floor < 0.0 {
                whole[0] = radiator.weights((self.norms[0], self.slopes[0]), -floor, 1.0);
            }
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

    /// Only the first and the last of the `bins` can be partly filled.
    #[inline(always)]
    fn read_bins(&mut self, electrons: impl PowerLaws, bins: Range<usize>) {
        let last = bins.len() - 1;
        self.norms.resize(bins.len(), 0.0);
        self.slopes.resize(bins.len(), 0.0);
        (self.norms[0], self.slopes[0]) = electrons.bin(bins.start);
        if last > 0 {
            electrons.whole_bins(bins.start + 1, &mut self.norms[1..last], &mut self.slopes[1..last]);
            (self.norms[last], self.slopes[last]) = electrons.bin(bins.end - 1);
        }
    }
}
