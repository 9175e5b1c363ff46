//! The locally essential tree: copies of those parts of other ranks' trees that this rank's walks will open (Warren & Salmon 1992).

use super::{Node, Tree, slots_in};
use crate::base::ranks::{Packet, Routes, Unpacker};
use bytemuck::Pod;
use rayon::prelude::{IntoParallelRefIterator, ParallelIterator};
use std::ops::Range;

/// What one other rank gets. Its nodes' children and runs count within it.
#[derive(Default)]
struct Export {
    /// Copies of the top-level tree's nodes that lead to the rest, and their indices.
    top_nodes: Vec<Node>,
    top_indices: Vec<u32>,
    /// The same for the nodes below the top-level tree.
    nodes: Vec<Node>,
    node_indices: Vec<u32>,
    particles: Vec<u32>,
}

impl Export {
    /// A copy of the node `at`, with the slots that are open to any of the `requests`.
    fn prune<D: Copy>(&mut self, tree: &Tree, at: u32, requests: &[D], opens: &impl Fn(usize, &D) -> u8) -> Node {
        let node = &tree.nodes[at as usize];
        let masks: Vec<u8> = requests.iter().map(|request| opens(at as usize, request)).collect();
        let mut copy = Node { filled: node.filled, ..Node::default() };
        for slot in slots_in(masks.iter().fold(0, |all, mask| all | mask) & node.local) {
            if node.is_leaf(slot) {
                copy.leaves |= 1 << slot;
                copy.start[slot] = self.particles.len() as u32;
                copy.count[slot] = node.count[slot];
                self.particles.extend(node.start[slot]..node.start[slot] + node.count[slot]);
                continue;
            }
            let child = node.child[slot];
            let near = requests.iter().zip(&masks).filter(|(_, mask)| *mask >> slot & 1 == 1);
            let inner = self.prune(tree, child, &near.map(|(request, _)| *request).collect::<Vec<D>>(), opens);
            if (child as usize) < tree.top.nodes.len() {
                self.top_nodes.push(inner);
                self.top_indices.push(child);
            } else {
                copy.branches |= 1 << slot;
                copy.child[slot] = self.nodes.len() as u32;
                self.nodes.push(inner);
                self.node_indices.push(child);
            }
        }
        copy
    }
}

impl Node {
    /// Takes over the slots of a export's node, whose nodes and particles have been put at these indices.
    fn take_slots(&mut self, other: &Self, first_node: usize, first_particle: usize) {
        for slot in slots_in(other.leaves | other.branches) {
            self.start[slot] = other.start[slot] + first_particle as u32;
            self.count[slot] = other.count[slot];
            self.child[slot] = other.child[slot] + first_node as u32;
        }
        self.leaves |= other.leaves;
        self.branches |= other.branches;
        self.filled = other.filled;
    }
}

impl Tree {
    /// Appends other ranks' nodes with their `summaries`, and their particles' `rows`. Returns the routes of those
    /// particles.
    ///
    /// `request` says what a run of this rank's particles needs, and `opens` which slots of a node a request must look into.
    /// The tree has been summed since its last import.
    pub(crate) fn import_essential_tree<S: Pod + Sync, R: Pod + Sync, D: Pod + Send + Sync>(
        &mut self,
        (summaries, rows): (&mut Vec<S>, &mut Vec<R>),
        request: impl Fn(Range<usize>, &[R]) -> Option<D> + Sync,
        opens: impl Fn(&S, &D) -> u8 + Sync,
    ) -> Routes {
        let ranks = self.ranks();
        let runs: Vec<Range<usize>> = self.top.own_leaves().map(|top_leaf| top_leaf.run()).collect();
        let of_runs: Vec<Option<D>> = runs.par_iter().map(|run| request(run.clone(), rows)).collect();
        let own: Vec<D> = of_runs.into_iter().flatten().collect();
        let to_rank = |rank: usize| if rank == ranks.index() { Vec::new() } else { own.clone() };
        let requests = ranks.exchange((0..ranks.count()).map(to_rank).collect());
        let pack = |requests: &Vec<D>| {
            let mut export = Export::default();
            let mut packet = Packet::default();
            let root = export.prune(self, 0, requests, &|at, request| opens(&summaries[at], request));
            export.top_nodes.push(root);
            export.top_indices.push(0);
            if !export.nodes.is_empty() || !export.particles.is_empty() {
                packet.put(export.top_indices.into_iter());
                packet.put(export.top_nodes.into_iter());
                packet.put(export.nodes.into_iter());
                packet.put(export.node_indices.iter().map(|&at| summaries[at as usize]));
                packet.put(export.particles.iter().map(|&index| rows[index as usize]));
            }
            (Vec::from(packet), export.particles)
        };
        let packed: Vec<_> = requests.par_iter().map(pack).collect();
        let (packets, sent): (Vec<Vec<u8>>, Vec<Vec<u32>>) = packed.into_iter().unzip();

        let mut received = Vec::new();
        for packet in ranks.exchange(packets) {
            let first_node = self.nodes.len();
            let first_particle = rows.len();
            let mut parts = Unpacker::new(&packet);
            for (at, top_node) in parts.read::<u32>().zip(parts.read::<Node>()) {
                self.nodes[at as usize].take_slots(&top_node, first_node, first_particle);
            }
            for node in parts.read::<Node>() {
                let mut imported = Node::default();
                imported.take_slots(&node, first_node, first_particle);
                self.nodes.push(imported);
            }
            summaries.extend(parts.read::<S>());
            rows.extend(parts.read::<R>());
            received.push(rows.len() - first_particle);
        }
        Routes::known(ranks, sent, received)
    }

    /// The nodes that hold other ranks' particles: the top-level tree and the imported ones.
    pub(crate) fn shared_nodes(&self) -> impl Iterator<Item = usize> + use<> {
        (0..self.top.nodes.len()).chain(self.level_starts.last().copied().unwrap_or(0)..self.nodes.len())
    }
}
