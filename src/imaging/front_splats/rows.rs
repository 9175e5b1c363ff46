//! A patch's discs, row after row, with the flux that each row holds.

use super::lines::StripLine;
use crate::imaging::{Disc, KernelProjection, Stamp};
use std::ops::Range;

/// One periodic image of a disc.
pub(crate) struct FrontSplat {
    pub disc: Disc,
    /// Above the view's centre, and its support radius along the line of sight, in cm.
    pub height: f64,
    pub support: f64,
    /// Of its row's flux, and the part of that which lies in the slab.
    pub share: f64,
    pub in_slab: f64,
}

impl FrontSplat {
    /// Of its row's flux.
    pub(crate) fn share_in_slab(&self) -> f64 {
        self.share * self.in_slab
    }
}

#[derive(Default)]
pub(crate) struct SplatRows {
    pub splats: Vec<FrontSplat>,
    stamps: Vec<Stamp>,
    sums: Vec<f64>,
    rows: Vec<RowParts>,
}

/// Where one row lies in each of those.
struct RowParts {
    splats: Range<usize>,
    stamps: Range<usize>,
    sums: Range<usize>,
    stamped_share: f64,
}

pub(crate) struct SplatRow<'a> {
    /// What it holds of each of the layers' values.
    pub sums: &'a [f64],
    pub splats: &'a [FrontSplat],
    /// If there are any, they stand for the splats' shares in the slab, and lie wholly on the map.
    pub stamps: &'a [Stamp],
    /// The sum of those shares.
    pub stamped_share: f64,
}

impl SplatRows {
    pub(crate) fn iter(&self) -> impl Iterator<Item = SplatRow<'_>> {
        self.rows.iter().map(|RowParts { splats, stamps, sums, stamped_share }| SplatRow {
            sums: &self.sums[sums.clone()],
            splats: &self.splats[splats.clone()],
            stamps: &self.stamps[stamps.clone()],
            stamped_share: *stamped_share,
        })
    }

    /// Makes a row of the latest splats, if there are any. It holds what these `lines` do of a patch's `layers`, each of which
    /// has `width` values.
    pub(super) fn end_row(&mut self, lines: &[&StripLine], layers: &[f64], width: usize) {
        let splats = self.rows.last().map_or(0, |last| last.splats.end)..self.splats.len();
        if splats.is_empty() {
            return;
        }
        let first = self.sums.len();
        self.sums.resize(first + width, 0.0);
        for line in lines {
            for layer in line.layers.clone().map(|layer| &layers[layer * width..][..width]) {
                self.sums[first..].iter_mut().zip(layer).for_each(|(sum, value)| *sum += line.share * value);
            }
        }
        self.rows.push(RowParts { splats, stamps: 0..0, sums: first..first + width, stamped_share: 0.0 });
    }

    /// Gives stamps to the rows that suit them, on a map of this `shape`.
    pub(crate) fn stamp(&mut self, shape: [usize; 2], projection: &KernelProjection) {
        let mut line = Vec::new();
        self.stamps.reserve(2 * self.rows.len());
        for row in &mut self.rows {
            line.clear();
            line.extend(self.splats[row.splats.clone()].iter().map(|splat| (splat.disc, splat.share_in_slab())));
            let first = self.stamps.len();
            Stamp::of_line(&line, shape, projection, &mut self.stamps);
            row.stamps = first..self.stamps.len();
            if !row.stamps.is_empty() {
                row.stamped_share = line.iter().map(|(_, share)| share).sum();
            }
        }
    }
}
