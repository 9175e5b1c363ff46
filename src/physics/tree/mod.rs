//! An eight-way tree whose nodes are tested a vector at a time, and the neighbour search on it.
//!
//! The tree of a set of points is the same on any number of ranks. They all have its [`top_tree`], which ends in *top
//! leaves* (Springel 2005). Each rank has the nodes and particles below its own top leaves, and imports what its walks
//! need of the others': the locally [`essential_tree`].

mod batches;
mod bounds;
mod domains;
mod essential_tree;
mod frame;
mod queue;
mod search;
mod split;
mod top_tree;

pub(crate) use batches::{Batch, Batches};
pub(crate) use bounds::{Bounds, Enclosure, Neighbourhood, REACH};
pub(crate) use frame::{IntegerFrame, bounding_box, point_of, row_at};
pub(crate) use queue::Queue;
pub(crate) use search::{Covering, Search};

use crate::base::math::shuffle::ShortRow;
use crate::base::ranks::{Migration, Ranks};
use bytemuck::{Pod, Zeroable};
use glam::IVec3;
use rayon::prelude::{
    IndexedParallelIterator, IntoParallelIterator, IntoParallelRefIterator, IntoParallelRefMutIterator,
    ParallelIterator, ParallelSliceMut,
};
use split::{Entry, Run, sort_leaf, split_eight_ways};
use std::ops::Range;
use top_tree::TopTree;

/// The most particles in a leaf: one vector.
const LEAF: u32 = 8;

/// Up to eight slots. Each holds a run of particles, and is a leaf or has a node of its own, unless it is another rank's.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Node {
    pub start: [u32; 8],
    pub count: [u32; 8],
    pub child: [u32; 8],
    /// A bit for each slot that is a leaf.
    pub leaves: u8,
    /// A bit for each slot that has a node.
    pub branches: u8,
    /// A bit for each slot that there is.
    pub filled: u8,
    /// A bit for each slot that holds particles of this rank.
    local: u8,
}

impl Node {
    pub(crate) fn slots(&self) -> Range<usize> {
        0..self.filled.count_ones() as usize
    }

    pub(crate) fn run(&self, slot: usize) -> Range<usize> {
        self.start[slot] as usize..(self.start[slot] + self.count[slot]) as usize
    }

    pub(crate) fn is_leaf(&self, slot: usize) -> bool {
        self.leaves >> slot & 1 == 1
    }

    /// Gives a slot its run. If that is no leaf, it joins the `level` whose nodes will start at `first_child`.
    fn hold<'a>(&mut self, slot: usize, run: Run<'a>, level: &mut Vec<Run<'a>>, first_child: usize) {
        self.start[slot] = run.0;
        self.count[slot] = run.1.len() as u32;
        self.filled |= 1 << slot;
        self.local |= 1 << slot;
        if self.count[slot] <= LEAF {
            self.leaves |= 1 << slot;
        } else {
            self.branches |= 1 << slot;
            self.child[slot] = (first_child + level.len()) as u32;
            level.push(run);
        }
    }
}

/// The slots of a mask.
fn slots_in(mask: u8) -> impl Iterator<Item = usize> {
    (0..8).filter(move |slot| mask >> slot & 1 == 1)
}

/// The tree's shape. It stays valid while particles move; only what is summed over it must be redone.
#[derive(Default)]
pub(crate) struct Tree {
    /// The top-level tree's, the root first; then this rank's own, level by level; then the imported ones.
    pub nodes: Vec<Node>,
    level_starts: Vec<usize>,
    /// Where each group starts, and the particle count. A group is a compact run that walks the tree together.
    pub group_starts: Vec<u32>,
    /// Empty for a single rank.
    top: TopTree,
}

impl Tree {
    /// Halves boxes along their longest side. The `rows` start with their points, and are overwritten, so that this takes no other
    /// room. Ranks get particles of about the same `work`.
    pub(crate) fn build(
        (frame, ranks): (&IntegerFrame, Ranks),
        rows: &mut [ShortRow],
        group_size: usize,
        work: &(dyn Fn(usize) -> f32 + Sync),
    ) -> (Self, Migration) {
        let mut entries: &mut [Entry] = bytemuck::cast_slice_mut(rows);
        entries.par_iter_mut().enumerate().for_each(|(index, entry)| {
            let position = frame.offset(point_of(&entry.position), IVec3::ZERO).to_array();
            *entry = Entry { position, index: index as u32 };
        });
        let mut migration = Migration { before: entries.len(), ..Migration::default() };
        let mut tree = Self::default();
        let mut distributed;
        if !ranks.is_alone() {
            let work: Vec<f32> = (0..entries.len()).into_par_iter().map(work).collect();
            tree.top = TopTree::build(ranks, entries, &work, group_size);
            (distributed, migration.routes) = tree.top.distribute(entries);
            entries = &mut distributed;
        }
        tree.build_below_the_top(entries, group_size);
        migration.order = entries.par_iter().map(|entry| entry.index).collect();
        (tree, migration)
    }

    fn build_below_the_top(&mut self, mut entries: &mut [Entry], group_size: usize) {
        self.group_starts = vec![entries.len() as u32];
        let mut level: Vec<Run> = Vec::new();
        if self.ranks().is_alone() {
            self.group_starts.push(0);
            level.push((0, std::mem::take(&mut entries)));
        }
        let first_child = self.top.nodes.len();
        for top_leaf in self.top.own_leaves().copied().collect::<Vec<_>>() {
            let run = entries.split_off_mut(..top_leaf.run().len()).unwrap_or_default();
            if run.len() <= LEAF as usize {
                sort_leaf(run);
            }
            self.group_starts.push(top_leaf.run().start as u32);
            self.top.nodes[top_leaf.node].hold(
                top_leaf.slot,
                (top_leaf.run().start as u32, run),
                &mut level,
                first_child,
            );
        }
        self.top.mark_ancestors();
        self.nodes.clone_from(&self.top.nodes);
        while !level.is_empty() {
            self.level_starts.push(self.nodes.len());
            let first_child = self.nodes.len() + level.len();
            let split: Vec<_> =
                std::mem::take(&mut level).into_par_iter().map(|run| split_eight_ways(run, group_size)).collect();
            self.nodes.reserve_exact(split.len());
            for (runs, group_starts) in split {
                let mut node = Node::default();
                runs.into_iter().enumerate().for_each(|(slot, run)| node.hold(slot, run, &mut level, first_child));
                self.nodes.push(node);
                self.group_starts.extend(group_starts);
            }
        }
        self.level_starts.push(self.nodes.len());
        self.group_starts.par_sort_unstable();
    }

    pub(crate) fn ranks(&self) -> Ranks {
        self.top.ranks
    }

    /// Of this rank.
    pub(crate) fn particles(&self) -> usize {
        self.group_starts.last().map_or(0, |count| *count as usize)
    }

    /// The place of each of this rank's particles among those of all ranks.
    pub(crate) fn global_places(&self) -> impl Iterator<Item = usize> {
        let whole = self.ranks().is_alone().then(|| 0..self.particles());
        whole.into_iter().chain(self.top.own_leaves().map(|top_leaf| top_leaf.global_run())).flatten()
    }

    /// The nodes and slots that hold this rank's particle at `index`, from its top leaf down.
    fn path_to(&self, index: usize) -> impl Iterator<Item = (usize, usize)> {
        let slot_in = move |at: usize| {
            let node = &self.nodes[at];
            (at, node.slots().filter(|&slot| node.start[slot] as usize <= index).count() - 1)
        };
        let top_leaf = self.top.own_leaves().find(|top_leaf| top_leaf.run().contains(&index));
        let first = top_leaf.map_or_else(|| slot_in(0), |top_leaf| (top_leaf.node, top_leaf.slot));
        std::iter::successors(Some(first), move |&(at, slot)| {
            let node = &self.nodes[at];
            (!node.is_leaf(slot)).then(|| slot_in(node.child[slot] as usize))
        })
    }

    /// Drops the imported nodes, and fills in each slot's summary, children first. `summarise` gets the node and the slot,
    /// the node's summary, and that of the slot's own node if it is no leaf.
    pub(crate) fn sum_upwards<T: Pod + Send + Sync>(
        &mut self,
        summaries: &mut Vec<T>,
        summarise: impl Fn(&Node, usize, &mut T, Option<(&Node, &T)>) + Sync,
    ) {
        self.nodes.truncate(self.level_starts.last().copied().unwrap_or(0));
        self.nodes[..self.top.nodes.len()].copy_from_slice(&self.top.nodes);
        let nodes = &self.nodes;
        if summaries.capacity() <= nodes.len() {
            // Room to spare costs nothing until it is touched.
            *summaries = Vec::with_capacity(nodes.len() + nodes.len() / 8 + 1);
        }
        summaries.resize(nodes.len(), T::zeroed());
        let fill = |node: &Node, slot: usize, summary: &mut T, deeper: &[T]| {
            let child = node.child[slot] as usize;
            let inner = (!node.is_leaf(slot)).then(|| (&nodes[child], &deeper[child + deeper.len() - nodes.len()]));
            summarise(node, slot, summary, inner);
        };
        for level in self.level_starts.windows(2).rev() {
            let (upper, deeper) = summaries.split_at_mut(level[1]);
            let level = nodes[level[0]..level[1]].par_iter().zip(&mut upper[level[0]..]).with_min_len(32);
            level.for_each(|(node, summary)| node.slots().for_each(|slot| fill(node, slot, summary, deeper)));
        }

        let (top, deeper) = summaries.split_at_mut(self.top.nodes.len());
        top.fill(T::zeroed());
        self.top
            .own_leaves()
            .for_each(|top_leaf| fill(&nodes[top_leaf.node], top_leaf.slot, &mut top[top_leaf.node], deeper));
        // Each top leaf's bits are zero on all ranks but its own.
        self.top.ranks.combine(bytemuck::cast_slice_mut::<T, u32>(top), |a, b| a | b);
        for at in (0..self.top.nodes.len()).rev() {
            let (upper, deeper) = summaries.split_at_mut(at + 1);
            self.top.inner_slots(at).for_each(|slot| fill(&nodes[at], slot, &mut upper[at], deeper));
        }
    }
}
