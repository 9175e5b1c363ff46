//! The top of a tree, which all ranks split together exactly as a lone one would, and the pieces in which it ends.

use super::domains::{self, Load};
use super::split::{Entry, corners, halve};
use super::{Node, slots_in};
use crate::base::ranks::{Ranks, Routes};
use bytemuck::{Pod, Zeroable};
use glam::Vec3;
use rayon::prelude::{IntoParallelRefIterator, IntoParallelRefMutIterator, ParallelIterator};
use std::ops::Range;

/// A piece has at most this share of one rank's work, unless it is too small to be split.
const LARGEST_PIECE: f64 = 1.0 / 20.0;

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
struct Span<'a> {
    extent: Extent,
    /// Where its particles start in the whole tree's order.
    first: usize,
    /// Those that this rank has before the particles are dealt.
    entries: &'a mut [Entry],
}

impl Span<'_> {
    /// As yet without an owner.
    fn piece(&self, node: usize, slot: usize) -> Piece {
        Piece { node, slot, owner: 0, count: self.extent.count, first: self.first, start: 0, held: self.entries.len() }
    }
}

/// On all ranks together, from each particle's `work`.
fn work_of_spans(ranks: Ranks, level: &[Vec<Span>], work: &[f32]) -> Vec<f64> {
    let work_in = |span: &&Span| span.entries.iter().map(|entry| f64::from(work[entry.index as usize])).sum();
    let spans: Vec<&Span> = level.iter().flatten().collect();
    let mut works: Vec<f64> = spans.par_iter().map(work_in).collect();
    ranks.sum(&mut works);
    works
}

/// A slot of the crown that belongs to one rank, with all that is below it.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub node: usize,
    pub slot: usize,
    owner: usize,
    count: usize,
    /// Where it starts among all particles, and among its owner's.
    first: usize,
    start: usize,
    /// How many of its particles this rank has before they are dealt.
    held: usize,
}

impl Piece {
    pub(super) fn run(&self) -> Range<usize> {
        self.start..self.start + self.count
    }

    pub(super) fn global_run(&self) -> Range<usize> {
        self.first..self.first + self.count
    }
}

#[derive(Default)]
pub(super) struct Crown {
    pub ranks: Ranks,
    /// Without grafts. A slot above the pieces has the count of all ranks' particles, and no run.
    pub nodes: Vec<Node>,
    /// In the tree's order.
    pieces: Vec<Piece>,
    /// Those of this rank.
    own: Vec<Piece>,
}

impl Crown {
    /// Sorts the `entries` by their pieces.
    pub(super) fn grow(ranks: Ranks, entries: &mut [Entry], work: &[f32], group_size: usize) -> Self {
        let whole = ranks.reduce(Extent::of(entries), Extent::union);
        // In a larger box each of the seven halvings starts a group, so that no group has two owners.
        let can_split = |extent: &Extent| extent.count > 7 * group_size;
        let mut nodes = Vec::new();
        let mut pieces = Vec::new();
        let mut total_work = None;
        let mut level = vec![vec![Span { extent: whole, first: 0, entries }]];
        while !level.is_empty() {
            (0..7).filter(|_| can_split(&whole)).for_each(|_| halve_the_largest(ranks, &mut level));
            let works = work_of_spans(ranks, &level, work);
            let most_work = LARGEST_PIECE * *total_work.get_or_insert(works.iter().sum::<f64>()) / ranks.count() as f64;
            let mut works = works.into_iter();
            let first_child = nodes.len() + level.len();
            for spans in std::mem::take(&mut level) {
                let mut node = Node::default();
                for ((slot, span), work) in spans.into_iter().enumerate().zip(&mut works) {
                    node.filled |= 1 << slot;
                    if work <= most_work || !can_split(&span.extent) {
                        pieces.push((span.piece(nodes.len(), slot), Load { place: span.extent.place_in(whole), work }));
                        continue;
                    }
                    node.branches |= 1 << slot;
                    node.count[slot] = span.extent.count.try_into().unwrap_or(u32::MAX);
                    node.child[slot] = (first_child + level.len()) as u32;
                    level.push(vec![span]);
                }
                nodes.push(node);
            }
        }
        Self::with_owners(ranks, nodes, pieces, whole.count)
    }

    /// Shares out the `pieces`, which hold so many `particles` in all.
    fn with_owners(ranks: Ranks, nodes: Vec<Node>, mut pieces: Vec<(Piece, Load)>, particles: usize) -> Self {
        pieces.sort_by_key(|(piece, _)| piece.first);
        let (mut pieces, loads): (Vec<Piece>, Vec<Load>) = pieces.into_iter().unzip();
        let mut counts = vec![0; ranks.count()];
        for (piece, owner) in pieces.iter_mut().zip(domains::owners(&loads, ranks.count(), particles)) {
            piece.owner = owner;
            piece.start = counts[owner];
            counts[owner] += piece.count;
        }
        let own = pieces.iter().filter(|piece| piece.owner == ranks.index()).copied().collect();
        Self { ranks, nodes, pieces, own }
    }

    /// Sends the sorted `entries` to their pieces' owners. Returns this rank's, piece by piece and indexed as a
    /// migration's order is.
    pub(super) fn deal(&self, mut entries: &[Entry]) -> (Vec<Entry>, Routes) {
        let before = entries.len() as u32;
        let mut dealt = vec![Entry::zeroed(); self.own.last().map_or(0, |piece| piece.run().end)];
        let mut ends: Vec<usize> = self.pieces.iter().map(|piece| piece.start).collect();
        let mut sent = vec![Vec::new(); self.ranks.count()];
        let mut outgoing = vec![Vec::new(); self.ranks.count()];
        for ((number, piece), end) in (0..).zip(&self.pieces).zip(&mut ends) {
            let held = entries.split_off(..piece.held).unwrap_or_default();
            if piece.owner == self.ranks.index() {
                dealt[piece.start..][..held.len()].copy_from_slice(held);
                *end += held.len();
            } else {
                sent[piece.owner].extend(held.iter().map(|entry| entry.index));
                outgoing[piece.owner].extend(held.iter().map(|entry| Entry { index: number, ..*entry }));
            }
        }
        let incoming = self.ranks.exchange(outgoing);
        for (index, entry) in (before..).zip(incoming.iter().flatten()) {
            let end = &mut ends[entry.index as usize];
            dealt[*end] = Entry { index, ..*entry };
            *end += 1;
        }
        (dealt, Routes::known(self.ranks, sent, incoming.iter().map(Vec::len).collect()))
    }

    pub(super) fn own_pieces(&self) -> impl Iterator<Item = &Piece> {
        self.own.iter()
    }

    /// The slots of a node that lead to others of the crown.
    pub(super) fn inner_slots(&self, at: usize) -> impl Iterator<Item = usize> + use<> {
        let node = self.nodes[at];
        let count = self.nodes.len();
        slots_in(node.branches).filter(move |&slot| (node.child[slot] as usize) < count)
    }

    /// Marks the slots above this rank's pieces as holding its particles.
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
fn halve_the_largest(ranks: Ranks, level: &mut [Vec<Span>]) {
    let halve_one = |spans: &mut Vec<Span>| {
        let largest = (0..spans.len()).max_by_key(|&slot| spans[slot].extent.count).unwrap_or(0);
        let Span { extent, first, .. } = spans[largest];
        let entries = std::mem::take(&mut spans[largest].entries);
        let cut = halve(entries, (extent.low.into(), extent.high.into()));
        // Coincident points cannot be told apart by position.
        let cut = cut.unwrap_or((entries.len() + ranks.index() % 2) / 2);
        let (lower, upper) = entries.split_at_mut(cut);
        let halves = [Extent::of(lower), Extent::of(upper)];
        spans[largest].entries = lower;
        spans.insert(largest + 1, Span { extent, first, entries: upper });
        (largest, halves)
    };
    let halved: Vec<_> = level.par_iter_mut().map(halve_one).collect();
    let (slots, mut halves): (Vec<usize>, Vec<[Extent; 2]>) = halved.into_iter().unzip();
    ranks.combine(halves.as_flattened_mut(), Extent::union);
    for ((spans, slot), [lower, upper]) in level.iter_mut().zip(slots).zip(halves) {
        spans[slot].extent = lower;
        spans[slot + 1].extent = upper;
        spans[slot + 1].first += lower.count;
    }
}
