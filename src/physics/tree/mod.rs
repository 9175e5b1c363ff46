//! An eight-way tree whose nodes are tested a vector at a time, and the neighbour search on it.

mod batches;
mod frame;
mod search;

pub(crate) use batches::{Batch, Batches, permute, permute_in_place};
pub(crate) use frame::{Frame, bounding_box, point_of, row_at};
pub(crate) use search::{Bounds, Enclosure, REACH, Search};

use crate::base::math::shuffle::ShortRow;
use glam::{IVec3, Vec3A};
use rayon::prelude::{
    IndexedParallelIterator, IntoParallelIterator, IntoParallelRefIterator, IntoParallelRefMutIterator,
    ParallelIterator, ParallelSliceMut,
};
use std::ops::Range;

/// The most particles in a leaf: one vector.
const LEAF: u32 = 8;
/// Longer runs are halved by several threads.
const LONG_RUN: usize = 16_384;

/// Up to eight slots. Each holds a run of particles, and is a leaf or has a node of its own.
#[derive(Clone, Copy, Default)]
pub(crate) struct Node {
    pub start: [u32; 8],
    pub count: [u32; 8],
    pub child: [u32; 8],
    /// A bit for each slot that is a leaf.
    pub leaves: u8,
    /// A bit for each slot that has a node.
    pub branches: u8,
}

impl Node {
    pub(crate) fn slots(&self) -> Range<usize> {
        0..(self.leaves | self.branches).count_ones() as usize
    }

    pub(crate) fn run(&self, slot: usize) -> Range<usize> {
        self.start[slot] as usize..(self.start[slot] + self.count[slot]) as usize
    }

    pub(crate) fn is_leaf(&self, slot: usize) -> bool {
        self.leaves >> slot & 1 == 1
    }
}

/// The tree's shape. It stays valid while particles move; only what is summed over it must be redone.
#[derive(Default)]
pub(crate) struct Tree {
    /// Level by level, the root first.
    pub nodes: Vec<Node>,
    level_starts: Vec<usize>,
    /// Where each group starts, and the particle count. A group is a compact run that walks the tree together.
    pub group_starts: Vec<u32>,
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Entry {
    position: [f32; 3],
    index: u32,
}

/// A run of entries and where it starts.
type Run<'a> = (u32, &'a mut [Entry]);

impl Tree {
    /// Halves boxes along their longest side. Returns the tree, and for each of its places the index of the point.
    pub(crate) fn build(
        frame: &Frame,
        points: impl IndexedParallelIterator<Item = IVec3>,
        group_size: usize,
    ) -> (Self, Vec<u32>) {
        let mut rows: Vec<ShortRow> = points.map(|point| row_at(point, &[0.0])).collect();
        let mut order: Vec<u32> = (0..rows.len() as u32).into_par_iter().collect();
        (Self::build_within(frame, &mut rows, &mut order, group_size), order)
    }

    /// The same for rows that start with their points. It spoils them, as it takes no other room, and puts their
    /// `indices` in the tree's order.
    pub(crate) fn build_within(frame: &Frame, rows: &mut [ShortRow], indices: &mut [u32], group_size: usize) -> Self {
        let entries: &mut [Entry] = bytemuck::cast_slice_mut(rows);
        entries.par_iter_mut().zip(&*indices).for_each(|(entry, &index)| {
            *entry = Entry { position: frame.offset(point_of(&entry.position), IVec3::ZERO).to_array(), index };
        });
        let mut tree = Self { group_starts: vec![0, entries.len() as u32], ..Self::default() };
        let mut level: Vec<Run> = vec![(0, &mut *entries)];
        while !level.is_empty() {
            tree.level_starts.push(tree.nodes.len());
            let first_child = tree.nodes.len() + level.len();
            let split: Vec<_> =
                std::mem::take(&mut level).into_par_iter().map(|run| split_eight_ways(run, group_size)).collect();
            tree.nodes.reserve_exact(split.len());
            for (runs, group_starts) in split {
                let mut node = Node::default();
                for (slot, run) in runs.into_iter().enumerate() {
                    (node.start[slot], node.count[slot]) = (run.0, run.1.len() as u32);
                    if node.count[slot] <= LEAF {
                        node.leaves |= 1 << slot;
                    } else {
                        node.branches |= 1 << slot;
                        node.child[slot] = (first_child + level.len()) as u32;
                        level.push(run);
                    }
                }
                tree.nodes.push(node);
                tree.group_starts.extend(group_starts);
            }
        }
        tree.level_starts.push(tree.nodes.len());
        tree.group_starts.par_sort_unstable();
        indices.par_iter_mut().zip(&*entries).for_each(|(index, entry)| *index = entry.index);
        tree
    }

    /// Fills in each node's summary, children first. `summarise` also gets the summaries of deeper levels,
    /// and the index of the first of them.
    pub(crate) fn sum_upwards<T: Send + Sync>(
        &self,
        summaries: &mut [T],
        summarise: impl Fn(&Node, &mut T, &[T], usize) + Sync,
    ) {
        for level in self.level_starts.windows(2).rev() {
            let (upper, deeper) = summaries.split_at_mut(level[1]);
            let nodes = self.nodes[level[0]..level[1]].par_iter().zip(&mut upper[level[0]..]);
            nodes.with_min_len(32).for_each(|(node, summary)| summarise(node, summary, deeper, level[1]));
        }
    }
}

/// Halves the largest run until there are eight, or all are leaves. Also returns the cuts that start groups.
fn split_eight_ways(run: Run, group_size: usize) -> (Vec<Run>, Vec<u32>) {
    let mut runs = Vec::with_capacity(8);
    let mut group_starts = Vec::new();
    runs.extend((!run.1.is_empty()).then_some(run));
    while runs.len() < 8 {
        let Some(largest) =
            (0..runs.len()).max_by_key(|&slot| runs[slot].1.len()).filter(|&slot| runs[slot].1.len() > LEAF as usize)
        else {
            break;
        };
        let (start, entries) = std::mem::take(&mut runs[largest]);
        let cut = halve(entries);
        if entries.len() > group_size {
            group_starts.push(start + cut as u32);
        }
        let (lower, upper) = entries.split_at_mut(cut);
        runs[largest] = (start, lower);
        runs.insert(largest + 1, (start + cut as u32, upper));
    }
    (runs, group_starts)
}

/// Puts the entries below the middle of the longest side first, and returns how many there are.
fn halve(entries: &mut [Entry]) -> usize {
    let (low, high) = corners(entries);
    let axis = (high - low).max_position();
    let below = partition(entries, axis, 0.5 * (low[axis] + high[axis]));
    // Coincident points cannot be told apart by position.
    if below == 0 || below == entries.len() { entries.len() / 2 } else { below }
}

fn corners(entries: &[Entry]) -> (Vec3A, Vec3A) {
    if entries.len() > LONG_RUN {
        let (front, back) = entries.split_at(entries.len() / 2);
        let (front, back) = rayon::join(|| corners(front), || corners(back));
        return (front.0.min(back.0), front.1.max(back.1));
    }
    let positions = entries.iter().map(|entry| Vec3A::from_array(entry.position));
    positions.fold((Vec3A::INFINITY, Vec3A::NEG_INFINITY), |(low, high), at| (low.min(at), high.max(at)))
}

/// Puts the entries below `limit` first, in an order that does not depend on the threads. Returns their number.
fn partition(entries: &mut [Entry], axis: usize, limit: f32) -> usize {
    if entries.len() > LONG_RUN {
        let (front, back) = entries.split_at_mut(entries.len() / 2);
        let (in_front, in_back) = rayon::join(|| partition(front, axis, limit), || partition(back, axis, limit));
        let misplaced = in_back.min(front.len() - in_front);
        let above = &mut front[in_front..][..misplaced];
        let below = &mut back[in_back - misplaced..in_back];
        let pieces = above.par_chunks_mut(LONG_RUN).zip(below.par_chunks_mut(LONG_RUN));
        pieces.for_each(|(above, below)| above.swap_with_slice(below));
        return in_front + in_back;
    }
    let mut below = 0;
    for index in 0..entries.len() {
        let is_below = entries[index].position[axis] < limit;
        entries.swap(index, below);
        below += usize::from(is_below);
    }
    below
}

#[cfg(test)]
mod tests {
    use super::{Entry, LONG_RUN, partition};
    use rand::RngExt;

    #[test]
    fn a_long_run_is_partitioned_whole() {
        let mut random = crate::base::math::generator(3, 0);
        for limit in [0.0, 0.01, 0.5, 0.9, 1.0] {
            let mut entries: Vec<_> =
                (0..5 * LONG_RUN as u32).map(|index| Entry { position: random.random(), index }).collect();
            let below = partition(&mut entries, 1, limit);
            assert!(entries.iter().enumerate().all(|(place, entry)| (entry.position[1] < limit) == (place < below)));
            entries.sort_by_key(|entry| entry.index);
            assert!(entries.iter().zip(0..).all(|(entry, index)| entry.index == index));
        }
    }
}
