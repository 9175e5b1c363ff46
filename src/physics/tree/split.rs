//! Splitting boxes of points. The result depends on the points alone, and not on their order.

use super::LEAF;
use arrayvec::ArrayVec;
use glam::Vec3A;
use rayon::prelude::{IndexedParallelIterator, ParallelIterator, ParallelSliceMut};
use std::ops::Range;

/// Longer runs are halved by several threads.
const LONG_RUN: usize = 16_384;
/// Shorter ones are distributed to their two halves in blocks of this size.
const BLOCK: usize = 64;

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Entry {
    pub position: [f32; 3],
    pub index: u32,
}

/// A run of entries and where it starts.
pub(super) type Run<'a> = (u32, &'a mut [Entry]);

/// Halves the largest run until there are eight, or all are leaves. Also returns the cuts that start groups.
pub(super) fn split_eight_ways(run: Run, group_size: usize) -> (ArrayVec<Run, 8>, ArrayVec<u32, 7>) {
    let mut runs = ArrayVec::<Run, 8>::new();
    let mut group_starts = ArrayVec::new();
    runs.extend((!run.1.is_empty()).then_some(run));
    while runs.len() < 8 {
        let Some(largest) =
            (0..runs.len()).max_by_key(|&slot| runs[slot].1.len()).filter(|&slot| runs[slot].1.len() > LEAF as usize)
        else {
            break;
        };
        let (start, entries) = std::mem::take(&mut runs[largest]);
        let cut = halve(entries, corners(entries)).unwrap_or(entries.len() / 2);
        if entries.len() > group_size {
            group_starts.push(start + cut as u32);
        }
        let (lower, upper) = entries.split_at_mut(cut);
        runs[largest] = (start, lower);
        runs.insert(largest + 1, (start + cut as u32, upper));
    }
    runs.iter_mut().filter(|run| run.1.len() <= LEAF as usize).for_each(|run| sort_leaf(run.1));
    (runs, group_starts)
}

/// Puts a leaf in the order of its positions. Each entry counts those before it, which needs no branch.
pub(super) fn sort_leaf(entries: &mut [Entry]) {
    let mut keys = [u128::MAX; LEAF as usize];
    let mut unsorted = [Entry { position: [0.0; 3], index: 0 }; LEAF as usize];
    for (place, entry) in entries.iter().enumerate() {
        keys[place] =
            entry.position.iter().fold(0, |key, part| (key | u128::from(part.to_bits())) << 32) | place as u128;
        unsorted[place] = *entry;
    }
    for place in 0..entries.len() {
        entries[keys.iter().filter(|key| **key < keys[place]).count()] = unsorted[place];
    }
}

/// Puts the entries below the middle of the box's longest side first, and returns how many there are. `None` if the
/// box is a point.
pub(super) fn halve(entries: &mut [Entry], (low, high): (Vec3A, Vec3A)) -> Option<usize> {
    let axis = (high - low).max_position();
    let middle = 0.5 * (low[axis] + high[axis]);
    (low[axis] < middle).then(|| partition(entries, axis, middle))
}

pub(super) fn corners(entries: &[Entry]) -> (Vec3A, Vec3A) {
    if entries.len() > LONG_RUN {
        let (front, back) = entries.split_at(entries.len() / 2);
        let (front, back) = rayon::join(|| corners(front), || corners(back));
        return (front.0.min(back.0), front.1.max(back.1));
    }
    let positions = entries.iter().map(|entry| Vec3A::from_array(entry.position));
    positions.fold((Vec3A::INFINITY, Vec3A::NEG_INFINITY), |(low, high), at| (low.min(at), high.max(at)))
}

/// Puts the entries below `limit` first. Returns their number.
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
    // Entries are set aside before they are moved to either end, so that no load has to wait for a store.
    let mut free = 0..entries.len();
    let mut unread = BLOCK.min(free.end)..free.end.saturating_sub(BLOCK).max(BLOCK.min(free.end));
    let mut ends = ArrayVec::<Entry, { 2 * BLOCK }>::new();
    [&entries[..unread.start], &entries[unread.end..]].into_iter().for_each(|end| ends.extend(end.iter().copied()));
    while !unread.is_empty() {
        let count = BLOCK.min(unread.len());
        // Reading where there is less room leaves enough at both ends.
        let start = if unread.start - free.start < free.end - unread.end {
            unread.start += count;
            unread.start - count
        } else {
            unread.end -= count;
            unread.end
        };
        let block: ArrayVec<Entry, BLOCK> = entries[start..start + count].iter().copied().collect();
        free = distribute(&block, axis, limit, entries, free);
    }
    distribute(&ends, axis, limit, entries, free).start
}

/// Puts those below the `limit` at the start of the `free` part of the `entries`, and the others at its end. Returns what is left of it.
#[inline]
fn distribute(some: &[Entry], axis: usize, limit: f32, entries: &mut [Entry], mut free: Range<usize>) -> Range<usize> {
    for entry in some {
        let is_below = entry.position[axis] < limit;
        entries[std::hint::select_unpredictable(is_below, free.start, free.end - 1)] = *entry;
        free.start += usize::from(is_below);
        free.end -= usize::from(!is_below);
    }
    free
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
