//! The part of an image that is read, so that a mosaic costs no more than that part.

use super::ImageFile;
use glam::{DVec2, DVec3};
use std::ops::Range;

/// A box of a file's pixels.
#[derive(Clone, Debug)]
pub(crate) struct Cutout {
    /// Its columns and its rows.
    pub(super) ranges: [Range<usize>; 2],
    /// Whether its blank margins are dropped. They stay in a part that the user chose.
    pub(super) is_trimmed: bool,
}

impl Cutout {
    pub(super) fn shape(&self) -> [usize; 2] {
        self.ranges.each_ref().map(Range::len)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.shape().contains(&0)
    }

    pub(super) fn corner(&self) -> DVec2 {
        DVec2::from_array(self.ranges.each_ref().map(|range| range.start as f64))
    }
}

impl ImageFile {
    pub(crate) fn whole(&self) -> Cutout {
        Cutout { ranges: self.shape.map(|pixels| 0..pixels), is_trimmed: false }
    }

    /// Whether it has more pixels than a square of this `side`.
    pub(crate) fn exceeds(&self, side: usize) -> bool {
        self.shape[0] * self.shape[1] > side * side
    }

    /// About a `centre`, with a `width` in radians.
    pub(crate) fn square(&self, centre: DVec3, width: f64) -> Cutout {
        Cutout { is_trimmed: false, ..self.around(&[centre], 0.5 * width) }
    }

    /// It holds these `places`, and a `margin` in radians around them.
    pub(crate) fn around(&self, places: &[DVec3], margin: f64) -> Cutout {
        let pixels = || places.iter().filter_map(|place| self.grid.locate(*place));
        let low = pixels().fold(DVec2::INFINITY, DVec2::min);
        let high = pixels().fold(DVec2::NEG_INFINITY, DVec2::max);
        let range = |axis: usize| {
            let margin = margin / self.grid.step.col(axis).length();
            let [start, end] = [low[axis] - margin, high[axis] + margin].map(|end| end.round() as usize);
            start.min(self.shape[axis])..end.min(self.shape[axis])
        };
        Cutout { ranges: [0, 1].map(range), is_trimmed: true }
    }

    /// The longer side of a `cutout`, in radians.
    pub(crate) fn width_of(&self, cutout: &Cutout) -> f64 {
        let side = |axis: usize| cutout.ranges[axis].len() as f64 * self.grid.step.col(axis).length();
        side(0).max(side(1))
    }
}
