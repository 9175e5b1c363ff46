//! The world coordinates of a FITS image's axes (Greisen & Calabretta 2002, A&A 395, 1061).

use crate::base::units::Dimension;
use crate::formats::Cards;

/// More than any radio image has.
const MOST_AXES: usize = 9;

/// Axes count from 0.
pub(super) struct Axes<'a> {
    pub cards: &'a Cards,
    pub lengths: &'a [usize],
}

impl Axes<'_> {
    /// A header may describe more axes than its array has. Those have one pixel.
    pub(super) fn length(&self, axis: usize) -> usize {
        self.lengths.get(axis).copied().unwrap_or(1)
    }

    /// Its `CTYPE`, in upper case.
    pub(super) fn kind(&self, axis: usize) -> String {
        self.cards.text(&format!("CTYPE{}", axis + 1)).unwrap_or_default().to_uppercase()
    }

    /// The first whose kind starts with one of `names`.
    pub(super) fn find(&self, names: &[&str]) -> Option<usize> {
        (0..MOST_AXES).find(|axis| names.iter().any(|name| self.kind(*axis).starts_with(name)))
    }

    /// Such as `CRVAL`, for one axis.
    pub(super) fn number(&self, key: &str, axis: usize) -> Option<f64> {
        self.cards.number(&format!("{key}{}", axis + 1))
    }

    /// The size of its `CUNIT` in cgs or radians; `None` if it has none.
    pub(super) fn unit(&self, axis: usize, dimension: Dimension) -> Result<Option<f64>, String> {
        let key = format!("CUNIT{}", axis + 1);
        let size = |unit: &str| dimension.unit_size(unit).map_err(|problem| format!("has a {key} of which {problem}"));
        self.cards.text(&key).map(size).transpose()
    }

    /// An element of the `PC` or the `CD` matrix, in today's spelling or one of the drafts'.
    fn element(&self, matrix: &str, world: usize, pixel: usize) -> Option<f64> {
        let [i, j] = [world + 1, pixel + 1];
        let spellings = [format!("{i}_{j}"), format!("{i:02}_{j:02}"), format!("{i:03}{j:03}")];
        spellings.iter().find_map(|cell| self.cards.number(&format!("{matrix}{cell}")))
    }

    /// Whether that matrix says anything of these world axes.
    pub(super) fn has_matrix(&self, matrix: &str, worlds: &[usize]) -> bool {
        let is_given = |world: usize| {
            (0..MOST_AXES).any(|pixel| self.element(matrix, world, pixel).is_some_and(|value| value != 0.0))
        };
        worlds.iter().copied().any(is_given)
    }

    /// How much a world coordinate grows, in its unit, from one pixel to the next along an axis. As in WCSLIB, `PC`
    /// goes before `CD`.
    pub(super) fn step(&self, world: usize, pixel: usize) -> f64 {
        if self.has_matrix("CD", &[world]) && !self.has_matrix("PC", &[world]) {
            return self.element("CD", world, pixel).unwrap_or(0.0);
        }
        let turn = self.element("PC", world, pixel).unwrap_or(f64::from(world == pixel));
        turn * self.number("CDELT", world).unwrap_or(1.0)
    }

    /// How far a `plane` of an axis lies from its reference value. Without `CRPIX` that value is the first plane's.
    pub(super) fn offset(&self, axis: usize, plane: usize) -> f64 {
        (plane as f64 + 1.0 - self.number("CRPIX", axis).unwrap_or(1.0)) * self.step(axis, axis)
    }
}
