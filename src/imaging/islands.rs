//! Islands, which are groups of pixels that touch, and boxes of pixels.

use super::Image;
use std::ops::Range;

impl Image {
    /// The indices of `start` and of all pixels that `belong` and are joined to it by their sides. It leaves out
    /// those that are taken, and marks its own as taken.
    pub(super) fn island_around(
        &self,
        start: usize,
        belongs: impl Fn(f64) -> bool,
        is_taken: &mut [bool],
    ) -> Vec<usize> {
        let mut island = vec![start];
        let mut visited = 0;
        is_taken[start] = true;
        while let Some(&index) = island.get(visited) {
            let column = index % self.columns;
            let around = [
                (column > 0).then(|| index - 1),
                (column + 1 < self.columns).then_some(index + 1),
                index.checked_sub(self.columns),
                Some(index + self.columns).filter(|above| *above < self.values.len()),
            ];
            let joined = around.into_iter().flatten().filter(|next| belongs(self.values[*next]));
            island.extend(joined.filter(|next| !std::mem::replace(&mut is_taken[*next], true)));
            visited += 1;
        }
        island
    }

    /// The values of the pixels that touch the one at `index`, by a side or a corner.
    pub(crate) fn around(&self, index: usize) -> impl Iterator<Item = f64> {
        let near = |place: usize, length: usize| place.saturating_sub(1)..(place + 2).min(length);
        let ranges = [near(index % self.columns, self.columns), near(index / self.columns, self.rows)];
        self.indices_in(&ranges).filter(move |other| *other != index).map(|other| self.values[other])
    }

    /// Of the pixels in these columns and rows.
    pub(crate) fn indices_in(&self, ranges: &[Range<usize>; 2]) -> impl Iterator<Item = usize> + use<> {
        let ([columns, rows], width) = (ranges.clone(), self.columns);
        rows.flat_map(move |row| row * width + columns.start..row * width + columns.end)
    }

    /// Only these columns and rows.
    pub(crate) fn cut_to(&self, ranges: &[Range<usize>; 2]) -> Self {
        let values = self.indices_in(ranges).map(|index| self.values[index]).collect();
        Self { columns: ranges[0].len(), rows: ranges[1].len(), values }
    }

    /// The columns and the rows from the first to the last that is not blank.
    pub(crate) fn part_with_data(&self) -> Option<[Range<usize>; 2]> {
        let indices = || (0..self.values.len()).filter(|index| self.values[*index].is_finite());
        let columns = || indices().map(|index| index % self.columns);
        let rows = indices().next()? / self.columns..indices().next_back()? / self.columns + 1;
        Some([columns().min()?..columns().max()? + 1, rows])
    }

    /// All islands of pixels that `belong`.
    pub(crate) fn islands(&self, belongs: impl Fn(f64) -> bool) -> Vec<Vec<usize>> {
        let mut is_taken = vec![false; self.values.len()];
        let mut islands = Vec::new();
        for (index, value) in self.values.iter().enumerate() {
            if !is_taken[index] && belongs(*value) {
                islands.push(self.island_around(index, &belongs, &mut is_taken));
            }
        }
        islands
    }
}
