//! Copies of those parts of other ranks' trees that this rank's walks will open (Warren & Salmon 1992).

use super::{Node, Tree, slots_in};
use crate::base::ranks::{Packet, Routes, Unpacker};
use bytemuck::Pod;
use rayon::prelude::{IntoParallelRefIterator, ParallelIterator};
use std::ops::Range;

/// What one other rank gets. Its nodes' children and runs count within it.
#[derive(Default)]
struct Cutting {
    /// Copies of the crown's nodes that lead to the rest, and their indices.
    stocks: Vec<Node>,
    stock_indices: Vec<u32>,
    /// The same for the nodes below the crown.
    nodes: Vec<Node>,
    node_indices: Vec<u32>,
    particles: Vec<u32>,
}

impl Cutting {
    /// A copy of the node `at`, with the slots that are open to any of the `demands`.
    fn cut<D: Copy>(&mut self, tree: &Tree, at: u32, demands: &[D], opens: &impl Fn(usize, &D) -> u8) -> Node {
        let node = &tree.nodes[at as usize];
        let masks: Vec<u8> = demands.iter().map(|demand| opens(at as usize, demand)).collect();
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
            let near = demands.iter().zip(&masks).filter(|(_, mask)| *mask >> slot & 1 == 1);
            let inner = self.cut(tree, child, &near.map(|(demand, _)| *demand).collect::<Vec<D>>(), opens);
            if (child as usize) < tree.crown.nodes.len() {
                self.stocks.push(inner);
                self.stock_indices.push(child);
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
    /// Takes over the slots of a cutting's node, whose nodes and particles have been put at these indices.
    fn adopt(&mut self, other: &Self, first_node: usize, first_particle: usize) {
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
    /// `demand` says what a run of this rank's particles needs, and `opens` which slots of a node a demand must look into.
    /// The tree has been summed since its last grafts.
    pub(crate) fn graft<S: Pod + Sync, R: Pod + Sync, D: Pod + Send + Sync>(
        &mut self,
        (summaries, rows): (&mut Vec<S>, &mut Vec<R>),
        demand: impl Fn(Range<usize>, &[R]) -> Option<D> + Sync,
        opens: impl Fn(&S, &D) -> u8 + Sync,
    ) -> Routes {
        let ranks = self.ranks();
        let runs: Vec<Range<usize>> = self.crown.own_pieces().map(|piece| piece.run()).collect();
        let of_runs: Vec<Option<D>> = runs.par_iter().map(|run| demand(run.clone(), rows)).collect();
        let own: Vec<D> = of_runs.into_iter().flatten().collect();
        let to_rank = |rank: usize| if rank == ranks.index() { Vec::new() } else { own.clone() };
        let demands = ranks.exchange((0..ranks.count()).map(to_rank).collect());
        let pack = |demands: &Vec<D>| {
            let mut cutting = Cutting::default();
            let mut packet = Packet::default();
            let root = cutting.cut(self, 0, demands, &|at, demand| opens(&summaries[at], demand));
            cutting.stocks.push(root);
            cutting.stock_indices.push(0);
            if !cutting.nodes.is_empty() || !cutting.particles.is_empty() {
                packet.put(cutting.stock_indices.into_iter());
                packet.put(cutting.stocks.into_iter());
                packet.put(cutting.nodes.into_iter());
                packet.put(cutting.node_indices.iter().map(|&at| summaries[at as usize]));
                packet.put(cutting.particles.iter().map(|&index| rows[index as usize]));
            }
            (Vec::from(packet), cutting.particles)
        };
        let packed: Vec<_> = demands.par_iter().map(pack).collect();
        let (packets, sent): (Vec<Vec<u8>>, Vec<Vec<u32>>) = packed.into_iter().unzip();

        let mut received = Vec::new();
        for packet in ranks.exchange(packets) {
            let first_node = self.nodes.len();
            let first_particle = rows.len();
            let mut parts = Unpacker::new(&packet);
            for (at, stock) in parts.read::<u32>().zip(parts.read::<Node>()) {
                self.nodes[at as usize].adopt(&stock, first_node, first_particle);
            }
            for node in parts.read::<Node>() {
                let mut graft = Node::default();
                graft.adopt(&node, first_node, first_particle);
                self.nodes.push(graft);
            }
            summaries.extend(parts.read::<S>());
            rows.extend(parts.read::<R>());
            received.push(rows.len() - first_particle);
        }
        Routes::known(ranks, sent, received)
    }

    /// The nodes that hold other ranks' particles: the crown and the grafts.
    pub(crate) fn shared_nodes(&self) -> impl Iterator<Item = usize> + use<> {
        (0..self.crown.nodes.len()).chain(self.level_starts.last().copied().unwrap_or(0)..self.nodes.len())
    }
}
