//! Sharing a tree's groups among threads.

use super::Tree;
use rayon::prelude::{IndexedParallelIterator, IntoParallelIterator, ParallelIterator, ParallelSlice};
use std::ops::Range;

/// Particles in one task: enough to hide its overhead, few enough to balance.
const BATCH: u32 = 256;

/// Runs of whole groups. They do not depend on the number of threads, and so neither do the results.
pub(crate) struct Batches {
    /// Where each group starts, and the last one ends.
    group_starts: Vec<u32>,
    /// The same for the batches, counted in groups.
    first_groups: Vec<usize>,
}

/// One thread's work: a run of particles that it may change.
#[derive(Clone, Copy)]
pub(crate) struct Batch<'a> {
    group_starts: &'a [u32],
}

impl Batch<'_> {
    pub(crate) fn run(self) -> Range<usize> {
        self.group_starts[0] as usize..self.group_starts[self.group_starts.len() - 1] as usize
    }

    pub(crate) fn groups(self) -> impl Iterator<Item = Range<usize>> {
        self.group_starts.windows(2).map(|ends| ends[0] as usize..ends[1] as usize)
    }
}

impl Batches {
    pub(crate) fn new(tree: &Tree) -> Self {
        let group_starts = tree.group_starts.clone();
        let groups = group_starts.len().saturating_sub(1);
        let mut first_groups: Vec<usize> = Vec::new();
        for group in 0..groups {
            if first_groups.last().is_none_or(|&first| group_starts[group] - group_starts[first] >= BATCH) {
                first_groups.push(group);
            }
        }
        first_groups.push(groups);
        Self { group_starts, first_groups }
    }

    fn between(&self, groups: &[usize]) -> Batch<'_> {
        Batch { group_starts: &self.group_starts[groups[0]..=groups[1]] }
    }

    pub(crate) fn iter(&self) -> impl IndexedParallelIterator<Item = Batch<'_>> {
        self.first_groups.par_windows(2).map(|groups| self.between(groups)).with_max_len(16)
    }

    /// Each batch's part of a per-particle array, in step with [`iter`](Self::iter). An empty array gives empty parts.
    pub(crate) fn split<'a, T: Send>(
        &self,
        mut values: &'a mut [T],
    ) -> impl IndexedParallelIterator<Item = &'a mut [T]> + use<'a, T> {
        let lengths = self.first_groups.windows(2).map(|groups| self.between(groups).run().len());
        lengths.map(|length| values.split_off_mut(..length).unwrap_or_default()).collect::<Vec<_>>().into_par_iter()
    }
}
