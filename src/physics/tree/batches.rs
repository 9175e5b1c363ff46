//! Sharing a tree's groups among threads.

use super::Tree;
use rayon::prelude::{IndexedParallelIterator, IntoParallelIterator, IntoParallelRefIterator, ParallelIterator};
use std::ops::Range;

/// Particles in one task: enough to hide its overhead, few enough to balance.
const BATCH: u32 = 256;

/// Runs of whole groups. They do not depend on the number of threads, and so neither do the results.
pub(crate) struct Batches {
    /// For each batch, where its groups start and the last one ends.
    group_starts: Vec<Vec<u32>>,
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
        let mut group_starts: Vec<Vec<u32>> = Vec::new();
        for group in tree.group_starts.windows(2) {
            match group_starts.last_mut() {
                Some(batch) if group[0] - batch[0] < BATCH => batch.push(group[1]),
                _ => group_starts.push(group.to_vec()),
            }
        }
        Self { group_starts }
    }

    pub(crate) fn iter(&self) -> impl IndexedParallelIterator<Item = Batch<'_>> {
        self.group_starts.par_iter().map(|group_starts| Batch { group_starts }).with_max_len(16)
    }

    /// Each batch's part of a per-particle array, in step with [`iter`](Self::iter). An empty array gives empty parts.
    pub(crate) fn split<'a, T: Send>(
        &self,
        mut values: &'a mut [T],
    ) -> impl IndexedParallelIterator<Item = &'a mut [T]> + use<'a, T> {
        let lengths = self.group_starts.iter().map(|group_starts| Batch { group_starts }.run().len());
        lengths.map(|length| values.split_off_mut(..length).unwrap_or_default()).collect::<Vec<_>>().into_par_iter()
    }
}
