//! The top-level tree, which all ranks build together exactly as a single one would, and the top leaves in which it ends.

use super::domains::{self, Load};
use super::split::{Entry, corners, halve};
use super::{Node, slots_in};
use crate::base::ranks::{Ranks, Routes};
use bytemuck::{Pod, Zeroable};
use glam::Vec3;
use rayon::prelude::{IntoParallelRefIterator, IntoParallelRefMutIterator, ParallelIterator};
use std::ops::Range;

/// A top leaf has at most this share of one rank's work, unless it is too small to be split.
const LARGEST_TOP_LEAF: f64 = 1.0 / 20.0;

/// All ranks' particles in one box.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Extent {
    low: Vec3,
    high: Vec3,
    count: usize,
}

impl Extent {
    fn of(entries: &[Entry]) -> Self {
        let (low, high) = corners(entries);
        Self { low: low.into(), high: high.into(), count: entries.len() }
    }

    fn union(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high), count: self.count + other.count }
    }

    /// Its middle, in units of the longest side of the `whole`.
    fn place_in(self, whole: Self) -> Vec3 {
        (0.5 * (self.low + self.high) - whole.low) / (whole.high - whole.low).max_element()
    }
}

/// A box while it is being split.
struct TopBox<'a> {
    extent: Extent,
    /// Where its particles start in the whole tree's order.
    first: usize,
    /// Those that this rank has before the particles are distributed.
    entries: &'a mut [Entry],
}

impl TopBox<'_> {
    /// As yet without an owner.
    fn top_leaf(&self, node: usize, slot: usize) -> TopLeaf {
        TopLeaf {
            node,
            slot,
            owner: 0,
            count: self.extent.count,
            first: self.first,
            start: 0,
            held: self.entries.len(),
        }
    }
}

/// On all ranks together, from each particle's `work`.
fn work_of_boxes(ranks: Ranks, level: &[Vec<TopBox>], work: &[f32]) -> Vec<f64> {
    let work_in = |top_box: &&TopBox| top_box.entries.iter().map(|entry| f64::from(work[entry.index as usize])).sum();
    let boxes: Vec<&TopBox> = level.iter().flatten().collect();
    let mut works: Vec<f64> = boxes.par_iter().map(work_in).collect();
    ranks.sum(&mut works);
    works
}

/// A slot of the top-level tree that belongs to one rank, with all that is below it.
#[derive(Clone, Copy)]
pub(super) struct TopLeaf {
    pub node: usize,
    pub slot: usize,
    owner: usize,
    count: usize,
    /// Where it starts among all particles, and among its owner's.
    first: usize,
    start: usize,
    /// How many of its particles this rank has before they are distributed.
    held: usize,
}

impl TopLeaf {
    pub(super) fn run(&self) -> Range<usize> {
        self.start..self.start + self.count
    }

    pub(super) fn global_run(&self) -> Range<usize> {
        self.first..self.first + self.count
    }
}

#[derive(Default)]
pub(super) struct TopTree {
    pub ranks: Ranks,
    /// Without links to imported nodes. A slot above the top leaves has the count of all ranks' particles, and no run.
    pub nodes: Vec<Node>,
    /// In the tree's order.
    top_leaves: Vec<TopLeaf>,
    /// Those of this rank.
    own: Vec<TopLeaf>,
}

impl TopTree {
    /// Sorts the `entries` by their top leaves.
    pub(super) fn build(ranks: Ranks, entries: &mut [Entry], work: &[f32], group_size: usize) -> Self {
        let whole = ranks.reduce(Extent::of(entries), Extent::union);
        // In a larger box each of the seven halvings starts a group, so that no group has two owners.
        let can_split = |extent: &Extent| extent.count > 7 * group_size;
        let mut nodes = Vec::new();
        let mut top_leaves = Vec::new();
        let mut total_work = None;
        let mut level = vec![vec![TopBox { extent: whole, first: 0, entries }]];
        while !level.is_empty() {
            (0..7).filter(|_| can_split(&whole)).for_each(|_| halve_the_largest(ranks, &mut level));
            let works = work_of_boxes(ranks, &level, work);
            let most_work =
                LARGEST_TOP_LEAF * *total_work.get_or_insert(works.iter().sum::<f64>()) / ranks.count() as f64;
            let mut works = works.into_iter();
            let first_child = nodes.len() + level.len();
            for boxes in std::mem::take(&mut level) {
                let mut node = Node::default();
                for ((slot, top_box), work) in boxes.into_iter().enumerate().zip(&mut works) {
                    node.filled |= 1 << slot;
                    if work <= most_work || !can_split(&top_box.extent) {
                        let load = Load { place: top_box.extent.place_in(whole), work };
                        top_leaves.push((top_box.top_leaf(nodes.len(), slot), load));
                        continue;
                    }
                    node.branches |= 1 << slot;
                    node.count[slot] = top_box.extent.count.try_into().unwrap_or(u32::MAX);
                    node.child[slot] = (first_child + level.len()) as u32;
                    level.push(vec![top_box]);
                }
                nodes.push(node);
            }
        }
        Self::with_owners(ranks, nodes, top_leaves, whole.count)
    }

    /// Shares out the `top_leaves`, which hold so many `particles` in all.
    fn with_owners(ranks: Ranks, nodes: Vec<Node>, mut top_leaves: Vec<(TopLeaf, Load)>, particles: usize) -> Self {
        top_leaves.sort_by_key(|(top_leaf, _)| top_leaf.first);
        let (mut top_leaves, loads): (Vec<TopLeaf>, Vec<Load>) = top_leaves.into_iter().unzip();
        let mut counts = vec![0; ranks.count()];
        for (top_leaf, owner) in top_leaves.iter_mut().zip(domains::owners(&loads, ranks.count(), particles)) {
            top_leaf.owner = owner;
            top_leaf.start = counts[owner];
            counts[owner] += top_leaf.count;
        }
        let own = top_leaves.iter().filter(|top_leaf| top_leaf.owner == ranks.index()).copied().collect();
        Self { ranks, nodes, top_leaves, own }
    }

    /// Sends the sorted `entries` to their top leaves' owners. Returns this rank's, top leaf by top leaf and indexed as a
    /// migration's order is.
    pub(super) fn distribute(&self, mut entries: &[Entry]) -> (Vec<Entry>, Routes) {
        let before = entries.len() as u32;
        let mut distributed = vec![Entry::zeroed(); self.own.last().map_or(0, |top_leaf| top_leaf.run().end)];
        let mut ends: Vec<usize> = self.top_leaves.iter().map(|top_leaf| top_leaf.start).collect();
        let mut sent = vec![Vec::new(); self.ranks.count()];
        let mut outgoing = vec![Vec::new(); self.ranks.count()];
        for ((number, top_leaf), end) in (0..).zip(&self.top_leaves).zip(&mut ends) {
            let held = entries.split_off(..top_leaf.held).unwrap_or_default();
            if top_leaf.owner == self.ranks.index() {
                distributed[top_leaf.start..][..held.len()].copy_from_slice(held);
                *end += held.len();
            } else {
                sent[top_leaf.owner].extend(held.iter().map(|entry| entry.index));
                outgoing[top_leaf.owner].extend(held.iter().map(|entry| Entry { index: number, ..*entry }));
            }
        }
        let incoming = self.ranks.exchange(outgoing);
        for (index, entry) in (before..).zip(incoming.iter().flatten()) {
            let end = &mut ends[entry.index as usize];
            distributed[*end] = Entry { index, ..*entry };
            *end += 1;
        }
        (distributed, Routes::known(self.ranks, sent, incoming.iter().map(Vec::len).collect()))
    }

    pub(super) fn own_leaves(&self) -> impl Iterator<Item = &TopLeaf> {
        self.own.iter()
    }

    /// The slots of a node that lead to others of the top-level tree.
    pub(super) fn inner_slots(&self, at: usize) -> impl Iterator<Item = usize> + use<> {
        let node = self.nodes[at];
        let count = self.nodes.len();
        slots_in(node.branches).filter(move |&slot| (node.child[slot] as usize) < count)
    }

    /// Marks the slots above this rank's top leaves as holding its particles.
    pub(super) fn mark_ancestors(&mut self) {
        for at in (0..self.nodes.len()).rev() {
            for slot in self.inner_slots(at) {
                let is_local = self.nodes[self.nodes[at].child[slot] as usize].local != 0;
                self.nodes[at].local |= u8::from(is_local) << slot;
            }
        }
    }
}

/// In each node of a level.
fn halve_the_largest(ranks: Ranks, level: &mut [Vec<TopBox>]) {
    let halve_one = |boxes: &mut Vec<TopBox>| {
        let largest = (0..boxes.len()).max_by_key(|&slot| boxes[slot].extent.count).unwrap_or(0);
        let TopBox { extent, first, .. } = boxes[largest];
        let entries = std::mem::take(&mut boxes[largest].entries);
        let cut = halve(entries, (extent.low.into(), extent.high.into()));
        // Coincident points cannot be told apart by position.
        let cut = cut.unwrap_or((entries.len() + ranks.index() % 2) / 2);
        let (lower, upper) = entries.split_at_mut(cut);
        let halves = [Extent::of(lower), Extent::of(upper)];
        boxes[largest].entries = lower;
        boxes.insert(largest + 1, TopBox { extent, first, entries: upper });
        (largest, halves)
    };
    let halved: Vec<_> = level.par_iter_mut().map(halve_one).collect();
    let (slots, mut halves): (Vec<usize>, Vec<[Extent; 2]>) = halved.into_iter().unzip();
    ranks.combine(halves.as_flattened_mut(), Extent::union);
    for ((boxes, slot), [lower, upper]) in level.iter_mut().zip(slots).zip(halves) {
        boxes[slot].extent = lower;
        boxes[slot + 1].extent = upper;
        boxes[slot + 1].first += lower.count;
    }
}
