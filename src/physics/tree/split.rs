//! Splitting boxes of points. The result depends on the points alone, and not on their order.

use super::LEAF;
use arrayvec::ArrayVec;
use glam::Vec3A;
use rayon::prelude::{IndexedParallelIterator, ParallelIterator, ParallelSliceMut};

/// Longer runs are halved by several threads.
const LONG_RUN: usize = 16_384;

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
