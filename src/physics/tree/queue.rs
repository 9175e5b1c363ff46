//! A breadth-first walk that visits two nodes at a time, whose slots then fill the widest vector.

use super::{Node, Tree};
use crate::base::math::lanes::{Isa, WIDEST};
use crate::base::math::shuffle::{PackedList, join};

#[derive(Default)]
pub(crate) struct Queue {
    nodes: PackedList,
    visited: usize,
}

/// The first node has the lower eight bits of each mask. A lone node comes twice, but its copy has no bits.
pub(crate) struct Visit<'a> {
    pub at: [u32; 2],
    nodes: [&'a Node; 2],
    pub leaves: u16,
    pub branches: u16,
    pub filled: u16,
}

impl Visit<'_> {
    #[inline(always)]
    pub(super) fn starts(&self) -> [u32; WIDEST] {
        join(self.nodes[0].start, self.nodes[1].start)
    }

    #[inline(always)]
    pub(super) fn counts(&self) -> [u32; WIDEST] {
        join(self.nodes[0].count, self.nodes[1].count)
    }
}

impl Queue {
    #[inline(always)]
    pub(crate) fn start_at_the_root(&mut self) {
        self.nodes.clear();
        self.nodes.push_run(0, 1);
        self.visited = 0;
    }

    #[inline(always)]
    pub(crate) fn next<'a>(&mut self, tree: &'a Tree) -> Option<Visit<'a>> {
        let (at, slots) = self.nodes.pair_at(self.visited)?;
        self.visited += if slots == u16::MAX { 2 } else { 1 };
        let [first, second] = [&tree.nodes[at[0] as usize], &tree.nodes[at[1] as usize]];
        Some(Visit {
            at,
            nodes: [first, second],
            leaves: slots & u16::from_le_bytes([first.leaves, second.leaves]),
            branches: slots & u16::from_le_bytes([first.branches, second.branches]),
            filled: slots & u16::from_le_bytes([first.filled, second.filled]),
        })
    }

    /// Will visit the branches among these `slots`.
    #[inline(always)]
    pub(crate) fn open(&mut self, isa: impl Isa, visit: &Visit, slots: u16) {
        self.nodes.push_masked(isa, join(visit.nodes[0].child, visit.nodes[1].child), slots & visit.branches);
    }
}
