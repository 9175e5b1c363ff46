//! The processes that share the work under `mpirun`, and all that they say to each other.
//!
//! Every rank must call the same methods in the same order. A rank that has an error just returns it: the others learn
//! of it at their next call, and then give up too. With one rank, as always without the `mpi` feature, nothing is sent.

mod launch;
mod packet;
mod routes;
mod rows;
#[cfg_attr(not(feature = "mpi"), path = "no_wire.rs")]
mod wire;

pub(crate) use launch::Launch;
pub(crate) use packet::{Packet, Unpacker};
pub(crate) use routes::{Migration, Routes};
pub(crate) use rows::SharedRows;

use crate::base::error::{Error, Result};
use crate::base::math::ExactSum;
use bytemuck::{Pod, Zeroable, cast_slice, pod_collect_to_vec};
use rayon::prelude::ParallelIterator;
use std::ops::Range;

/// Long arrays are combined in parts of so many bytes.
const PART_BYTES: usize = 1 << 22;
/// So many ranks at a time send to the first.
const FUNNEL_WIDTH: usize = 4;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Ranks {
    index: usize,
    count: usize,
}

/// What one rank has sent so far, and how long it has spent on that and on waiting.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Traffic {
    pub messages: u64,
    pub bytes: u64,
    pub nanoseconds: u64,
}

impl Default for Ranks {
    fn default() -> Self {
        Self::ALONE
    }
}

impl Ranks {
    pub(crate) const ALONE: Self = Self { index: 0, count: 1 };

    /// Runs `work` on every rank. If it fails on any, the first rank alone returns an error, so that it is told once.
    pub(crate) fn share(work: impl FnOnce(Self) -> Result<()>) -> Result<()> {
        if Launch::of_this_process().ranks == 1 { work(Self::ALONE) } else { wire::share(work) }
    }

    pub(crate) fn index(self) -> usize {
        self.index
    }

    pub(crate) fn count(self) -> usize {
        self.count
    }

    pub(crate) fn is_alone(self) -> bool {
        self.count == 1
    }

    /// The rank that has the output folder.
    pub(crate) fn is_first(self) -> bool {
        self.index == 0
    }

    pub(crate) fn traffic(self) -> Traffic {
        wire::traffic()
    }

    /// Whether the thing with this `number` falls to this rank, when things are dealt out in turn.
    pub(crate) fn owns(self, number: usize) -> bool {
        number % self.count == self.index
    }

    /// This rank's share of `items`, dealt out in turn.
    pub(crate) fn own<T>(self, items: impl IntoIterator<Item = T>) -> Vec<T> {
        items.into_iter().enumerate().filter(|(number, _)| self.owns(*number)).map(|(_, item)| item).collect()
    }

    /// This rank's share of `count` things, in one run.
    pub(crate) fn run_of(self, count: usize) -> Range<usize> {
        count * self.index / self.count..count * (self.index + 1) / self.count
    }

    /// Gives every rank what `join` makes of all ranks' values. It gets those of the lower ranks first.
    fn merged<T: Pod>(self, own: Vec<T>, join: impl Fn(&mut Vec<T>, Vec<T>)) -> Vec<T> {
        if self.is_alone() {
            return own;
        }
        let join_bytes = |lower: Vec<u8>, higher: Vec<u8>| {
            let mut values = pod_collect_to_vec(&lower);
            join(&mut values, pod_collect_to_vec(&higher));
            cast_slice(&values).to_vec()
        };
        pod_collect_to_vec(&wire::merge(self, cast_slice(&own).to_vec(), &join_bytes))
    }

    /// Replaces each of `values` by what `join` makes of it over all ranks.
    pub(crate) fn combine<T: Pod>(self, values: &mut [T], join: impl Fn(T, T) -> T) {
        let join_all = |sums: &mut Vec<T>, others: Vec<T>| {
            sums.iter_mut().zip(others).for_each(|(sum, other)| *sum = join(*sum, other));
        };
        for part in values.chunks_mut(PART_BYTES / size_of::<T>()).filter(|_| !self.is_alone()) {
            part.copy_from_slice(&self.merged(part.to_vec(), join_all));
        }
    }

    pub(crate) fn reduce<T: Pod>(self, mut value: T, join: impl Fn(T, T) -> T) -> T {
        self.combine(std::slice::from_mut(&mut value), join);
        value
    }

    /// The last bits of these sums depend on the number of ranks.
    pub(crate) fn sum(self, values: &mut [f64]) {
        self.combine(values, |a, b| a + b);
    }

    /// Sums over all ranks' `terms`, whose bits depend neither on the ranks nor on the threads.
    pub(crate) fn exact_sums<const N: usize>(self, terms: impl ParallelIterator<Item = [f64; N]>) -> [f64; N] {
        let zeros = || vec![ExactSum::zeroed(); N];
        let add = |mut sums: Vec<ExactSum>, terms: [f64; N]| {
            sums.iter_mut().zip(terms).for_each(|(sum, term)| sum.add(term));
            sums
        };
        let join = |a: Vec<ExactSum>, b: Vec<ExactSum>| a.into_iter().zip(b).map(|(a, b)| a.plus(b)).collect();
        self.exact_totals(&mut terms.fold(zeros, add).reduce(zeros, join))
    }

    /// The same on one thread, which compiles to far less code.
    pub(crate) fn serial_exact_sums<const N: usize>(self, terms: impl Iterator<Item = [f64; N]>) -> [f64; N] {
        let mut sums = vec![ExactSum::zeroed(); N];
        for terms in terms {
            sums.iter_mut().zip(terms).for_each(|(sum, term)| sum.add(term));
        }
        self.exact_totals(&mut sums)
    }

    fn exact_totals<const N: usize>(self, sums: &mut [ExactSum]) -> [f64; N] {
        self.combine(sums, ExactSum::plus);
        std::array::from_fn(|index| sums[index].value())
    }

    pub(crate) fn total(self, count: usize) -> usize {
        self.reduce(count, |a, b| a + b)
    }

    pub(crate) fn any(self, holds: bool) -> bool {
        self.total(holds.into()) > 0
    }

    /// All ranks' values, in the order of the ranks.
    pub(crate) fn gather<T: Pod>(self, own: Vec<T>) -> Vec<T> {
        self.merged(own, |lower, higher| lower.extend(higher))
    }

    /// Gives every rank the error of the first that has one, for work that is to go on together after it.
    pub(crate) fn agree<T>(self, result: Result<T>) -> Result<T> {
        if self.is_alone() {
            return result;
        }
        let own = result.as_ref().err().map(encode_error).unwrap_or_default();
        let first = self.merged(own, |lower, higher| lower.extend(if lower.is_empty() { higher } else { Vec::new() }));
        if first.is_empty() { result } else { Err(decode_error(&first)) }
    }

    /// Sends each rank its part of `outgoing`. Returns what each has sent here.
    pub(crate) fn exchange<T: Pod>(self, mut outgoing: Vec<Vec<T>>) -> Vec<Vec<T>> {
        if self.is_alone() {
            return outgoing;
        }
        let kept = std::mem::take(&mut outgoing[self.index]);
        let sent: Vec<&[u8]> = outgoing.iter().map(|values| cast_slice(values)).collect();
        let lengths = wire::announce(self, &sent);
        let mut incoming: Vec<Vec<T>> =
            lengths.into_iter().map(|length| bytemuck::zeroed_vec(length / size_of::<T>())).collect();
        wire::exchange(&sent, incoming.iter_mut().map(|values| bytemuck::cast_slice_mut(values)).collect());
        incoming[self.index] = kept;
        incoming
    }

    /// Each rank's values on the first; the others get empty ones.
    fn collect<T: Pod>(self, own: Vec<T>) -> Vec<Vec<T>> {
        let mut outgoing = vec![Vec::new(); self.count];
        outgoing[0] = own;
        self.exchange(outgoing)
    }

    /// On the first rank, the sections of all ranks' `groups`, a few groups at a time. The others get none, but must
    /// ask too.
    pub(crate) fn funnel(self, mut groups: impl Iterator<Item = Vec<Vec<u8>>>) -> impl Iterator<Item = Vec<u8>> {
        let mut turn = 0;
        let next_round = move || {
            while turn * FUNNEL_WIDTH < self.count {
                let group = if self.index / FUNNEL_WIDTH == turn { groups.next() } else { None };
                if self.is_alone() {
                    return group;
                } else if self.any(group.is_some()) {
                    let packets = self.collect(Packet::of_sections(group.unwrap_or_default()).into());
                    return Some(packets.iter().flat_map(|packet| Unpacker::new(packet).sections()).collect());
                }
                turn += 1;
            }
            None
        };
        std::iter::from_fn(next_round).flatten()
    }
}

fn encode_error(error: &Error) -> Vec<u8> {
    let parts = match error {
        Error::Input(text) => ["input", "", text],
        Error::Setting { key, problem } => ["setting", key, problem],
        Error::Failed(text) => ["failed", "", text],
    };
    Packet::of_sections(parts.map(|part| part.as_bytes().to_vec())).into()
}

fn decode_error(bytes: &[u8]) -> Error {
    let mut parts = Unpacker::new(bytes);
    let [kind, key, text] = [(); 3].map(|()| String::from_utf8_lossy(&parts.take::<u8>()).into_owned());
    match kind.as_str() {
        "input" => Error::Input(text),
        "setting" => Error::Setting { key, problem: text },
        _ => Error::Failed(text),
    }
}
