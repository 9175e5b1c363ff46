//! A table whose rows are spread over the ranks, on its way to the first rank's file, or to one file for each rank.

use super::{Packet, Ranks, Routes, Unpacker};
use bytemuck::Pod;
use rayon::prelude::{IntoParallelRefIterator, ParallelIterator};
use std::ops::Range;

/// The most that a rank holds of the table at a time, if a slab is smaller.
const BUFFER_BYTES: usize = 8_000_000;
const SLABS_PER_THREAD: usize = 4;

pub(crate) struct SharedRows {
    ranks: Ranks,
    pub total: usize,
    /// So many ranks, from the first on, each write a run of the rows.
    writers: usize,
    /// Where each of this rank's rows stands in the table, in rising order. A lone rank needs none.
    places: Vec<usize>,
}

impl SharedRows {
    /// The table is in the order of the `keys`, and so are each rank's own rows.
    pub(crate) fn new(ranks: Ranks, writers: usize, keys: impl ExactSizeIterator<Item = u64>) -> Self {
        let total = ranks.total(keys.len());
        if ranks.is_alone() {
            return Self { ranks, total, writers, places: Vec::new() };
        }
        let keys: Vec<u64> = keys.collect();
        let routes = Routes::by_key(ranks, &keys);
        let mut sorted: Vec<(u64, usize)> = routes.forward(|row| keys[row]).into_iter().zip(0..).collect();
        sorted.sort_unstable();
        let first: usize = ranks.gather(vec![sorted.len()])[..ranks.index].iter().sum();
        let mut of_arrival = vec![0; sorted.len()];
        (first..).zip(sorted).for_each(|(place, (_, number))| of_arrival[number] = place);
        let mut places = vec![0; keys.len()];
        routes.backward(|number| of_arrival[number]).for_each(|(row, place)| places[row] = place);
        Self { ranks, total, writers, places }
    }

    /// The rows that a `rank` writes.
    pub(crate) fn written_by(&self, rank: usize) -> Range<usize> {
        let before = |rank: usize| self.total * rank.min(self.writers) / self.writers;
        before(rank)..before(rank + 1)
    }

    /// How many rows this rank writes.
    pub(crate) fn written(&self) -> usize {
        self.written_by(self.ranks.index).len()
    }

    fn own_rows(&self, slab: &Range<usize>) -> Range<usize> {
        let before =
            |end: usize| if self.ranks.is_alone() { end } else { self.places.partition_point(|place| *place < end) };
        before(slab.start)..before(slab.end)
    }

    /// Hands `write` all slabs of `length` rows that this rank writes, in any order, and counted from its first row. `make`
    /// gives `width` values for each of some of this rank's own rows. Either may leave out all values where all are zero.
    pub(crate) fn stream<T: Pod + Send, E>(
        &self,
        [length, width]: [usize; 2],
        make: impl Fn(Range<usize>) -> Vec<T> + Sync,
        mut write: impl FnMut(Range<usize>, &[T]) -> Result<(), E>,
    ) -> Result<(), E> {
        let ranks = self.ranks;
        let most = (BUFFER_BYTES / (length * width * size_of::<T>())).max(1);
        let at_once = most.min(SLABS_PER_THREAD * ranks.total(rayon::current_num_threads()));
        let rounds = self.total.div_ceil(self.writers).div_ceil(length * at_once);
        let first = self.written_by(ranks.index).start;
        for round in 0..rounds {
            // Rows that follow each other mostly lie on one rank, so ranks take slabs from all over the table.
            let number = |turn: usize| if ranks.is_alone() { round * at_once + turn } else { round + turn * rounds };
            let slabs_of = |writer: usize| {
                let rows = self.written_by(writer);
                let starts = (0..at_once).map(|turn| rows.start + number(turn) * length);
                Vec::from_iter(
                    starts.filter(|start| *start < rows.end).map(|start| start..rows.end.min(start + length)),
                )
            };
            let made_for = |writer: usize| slabs_of(writer).par_iter().map(|slab| make(self.own_rows(slab))).collect();
            let slabs = slabs_of(ranks.index);
            let whole = if ranks.is_alone() {
                made_for(0)
            } else {
                let packets = (0..ranks.count).map(|writer| self.pack(&slabs_of(writer), made_for(writer)));
                assemble(&slabs, &ranks.exchange(packets.collect()), width)
            };
            slabs
                .into_iter()
                .zip(whole)
                .try_for_each(|(slab, values)| write(slab.start - first..slab.end - first, &values))?;
        }
        Ok(())
    }

    /// What this rank has `made` of some `slabs`, with the rows' places.
    fn pack<T: Pod>(&self, slabs: &[Range<usize>], made: Vec<Vec<T>>) -> Vec<u8> {
        let mut packet = Packet::default();
        for (slab, values) in slabs.iter().zip(made) {
            packet.put(self.places[self.own_rows(slab)].iter().copied());
            packet.put(values.into_iter());
        }
        packet.into()
    }
}

fn assemble<T: Pod>(slabs: &[Range<usize>], packets: &[Vec<u8>], width: usize) -> Vec<Vec<T>> {
    let mut whole = vec![Vec::new(); slabs.len()];
    for packet in packets {
        let mut parts = Unpacker::new(packet);
        for (slab, whole) in slabs.iter().zip(&mut whole) {
            let places = parts.read::<usize>();
            let values = parts.take::<T>();
            for (place, row) in places.zip(values.chunks_exact(width)) {
                whole.resize(slab.len() * width, T::zeroed());
                whole[(place - slab.start) * width..][..width].copy_from_slice(row);
            }
        }
    }
    whole
}
