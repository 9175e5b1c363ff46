//! A table whose rows are spread over the ranks, on its way to the first rank's file.

use super::{Packet, Ranks, Routes, Unpacker};
use bytemuck::Pod;
use rayon::prelude::{IntoParallelRefIterator, ParallelIterator};
use std::ops::Range;

/// The most that the first rank holds of the table at a time, if a piece is smaller.
const BUFFER_BYTES: usize = 8_000_000;
const PIECES_PER_THREAD: usize = 4;

pub(crate) struct SharedRows {
    ranks: Ranks,
    pub total: usize,
    /// Where each of this rank's rows stands in the table, in rising order. A lone rank needs none.
    places: Vec<usize>,
}

impl SharedRows {
    /// The table is in the order of the `keys`, and so are each rank's own rows.
    pub(crate) fn new(ranks: Ranks, keys: impl ExactSizeIterator<Item = u64>) -> Self {
        let total = ranks.total(keys.len());
        if ranks.is_alone() {
            return Self { ranks, total, places: Vec::new() };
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
        Self { ranks, total, places }
    }

    fn own_rows(&self, piece: &Range<usize>) -> Range<usize> {
        let before =
            |end: usize| if self.ranks.is_alone() { end } else { self.places.partition_point(|place| *place < end) };
        before(piece.start)..before(piece.end)
    }

    /// Hands the first rank's `write` all pieces of `length` rows, in any order. `make` gives `width` values for each of some of
    /// this rank's rows. Either may leave out all values where all are zero.
    pub(crate) fn stream<T: Pod + Send, E>(
        &self,
        [length, width]: [usize; 2],
        make: impl Fn(Range<usize>) -> Vec<T> + Sync,
        mut write: impl FnMut(Range<usize>, &[T]) -> Result<(), E>,
    ) -> Result<(), E> {
        let ranks = self.ranks;
        let most = (BUFFER_BYTES / (length * width * size_of::<T>())).max(1);
        let at_once = most.min(PIECES_PER_THREAD * ranks.total(rayon::current_num_threads()));
        let count = self.total.div_ceil(length);
        let rounds = count.div_ceil(at_once);
        for round in 0..rounds {
            // Rows that follow each other mostly lie on one rank, so ranks take pieces from all over the table.
            let number = |turn: usize| if ranks.is_alone() { round * at_once + turn } else { round + turn * rounds };
            let numbers = (0..at_once).map(number).filter(|number| *number < count);
            let pieces: Vec<_> = numbers.map(|number| number * length..self.total.min((number + 1) * length)).collect();
            let mut made: Vec<Vec<T>> = pieces.par_iter().map(|piece| make(self.own_rows(piece))).collect();
            if !ranks.is_alone() {
                made = self.assemble(&pieces, made, width);
            }
            let mut whole = pieces.into_iter().zip(made).filter(|_| ranks.is_first());
            whole.try_for_each(|(piece, values)| write(piece, &values))?;
        }
        Ok(())
    }

    fn assemble<T: Pod>(&self, pieces: &[Range<usize>], made: Vec<Vec<T>>, width: usize) -> Vec<Vec<T>> {
        let mut packet = Packet::default();
        for (piece, values) in pieces.iter().zip(made) {
            packet.put(self.places[self.own_rows(piece)].iter().copied());
            packet.put(values.into_iter());
        }
        let mut whole = vec![Vec::new(); pieces.len()];
        for packet in self.ranks.collect(packet.into()) {
            let mut parts = Unpacker::new(&packet);
            for (piece, whole) in pieces.iter().zip(&mut whole) {
                let places = parts.read::<usize>();
                let values = parts.take::<T>();
                for (place, row) in places.zip(values.chunks_exact(width)) {
                    whole.resize(piece.len() * width, T::zeroed());
                    whole[(place - piece.start) * width..][..width].copy_from_slice(row);
                }
            }
        }
        whole
    }
}
