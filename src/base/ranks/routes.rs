//! Which particles go to which ranks: as copies, or for good.

use super::Ranks;
use bytemuck::Pod;
use rayon::prelude::{
    IndexedParallelIterator, IntoParallelRefIterator, IntoParallelRefMutIterator, ParallelIterator, ParallelSliceMut,
};

/// Particles leave a rank in rounds of about so many, so that their messages need little memory.
const PARTICLES_PER_ROUND: usize = 8192;

/// The *arrivals* are numbered rank after rank, in the order in which each has sent them.
#[derive(Default)]
pub(crate) struct Routes {
    ranks: Ranks,
    /// For each rank, the particles that go there.
    sent: Vec<Vec<u32>>,
    /// How many come from each.
    received: Vec<usize>,
}

impl Routes {
    pub(crate) fn new(ranks: Ranks, sent: Vec<Vec<u32>>) -> Self {
        let received = ranks.exchange(sent.iter().map(|indices| vec![indices.len()]).collect()).concat();
        Self { ranks, sent, received }
    }

    /// For ranks that know already how many each has `received`.
    pub(crate) fn known(ranks: Ranks, sent: Vec<Vec<u32>>, received: Vec<usize>) -> Self {
        Self { ranks, sent, received }
    }

    /// Takes equal `keys` to one rank, and higher ones to no lower rank. Each gets about as many.
    pub(crate) fn by_key(ranks: Ranks, keys: &[u64]) -> Self {
        const SAMPLES: usize = 64;
        let stride = ranks.total(keys.len()).div_ceil(SAMPLES * ranks.count).max(1);
        let mut samples = ranks.gather(keys.iter().step_by(stride).copied().collect());
        samples.sort_unstable();
        let mut sent = vec![Vec::new(); ranks.count];
        for (index, key) in (0..).zip(keys) {
            sent[samples.partition_point(|sample| sample < key) * ranks.count / (samples.len() + 1)].push(index);
        }
        Self::new(ranks, sent)
    }

    pub(crate) fn arrivals(&self) -> usize {
        self.received.iter().sum()
    }

    /// Returns the values of all arrivals.
    pub(crate) fn forward<T: Pod>(&self, value: impl Fn(usize) -> T) -> Vec<T> {
        let of_rank = |indices: &Vec<u32>| indices.iter().map(|&index| value(index as usize)).collect();
        self.ranks.exchange(self.sent.iter().map(of_rank).collect()).concat()
    }

    /// The same where each particle appends any number of values.
    pub(crate) fn forward_all(&self, append: impl Fn(usize, &mut Vec<f64>)) -> Vec<f64> {
        let of_rank = |indices: &Vec<u32>| {
            let mut values = Vec::new();
            indices.iter().for_each(|&index| append(index as usize, &mut values));
            values
        };
        self.ranks.exchange(self.sent.iter().map(of_rank).collect()).concat()
    }

    /// Returns each particle that was sent, with the `answer` of its arrival.
    pub(crate) fn backward<T: Pod, F: Fn(usize) -> T>(
        &self,
        answer: F,
    ) -> impl Iterator<Item = (usize, T)> + use<'_, T, F> {
        let mut first = 0;
        let for_rank = |count: &usize| {
            first += count;
            (first - count..first).map(&answer).collect()
        };
        let answers = self.ranks.exchange(self.received.iter().map(for_rank).collect());
        self.departures().zip(answers.into_iter().flatten())
    }

    /// In the order of [`backward`](Self::backward).
    pub(crate) fn departures(&self) -> impl Iterator<Item = usize> {
        self.sent.iter().flatten().map(|&index| index as usize)
    }
}

/// A new order of the particles, and new ranks for some.
#[derive(Default)]
pub(crate) struct Migration {
    pub routes: Routes,
    /// How many particles this rank had before.
    pub before: usize,
    /// For each new place, the particle's index before; or `before` plus its number among the arrivals.
    pub order: Vec<u32>,
}

impl Migration {
    /// Fills the new places with the `value` that each particle has where it was before.
    pub(crate) fn bring<T: Pod + Send + Sync>(&self, places: &mut [T], value: impl Fn(usize) -> T + Sync) {
        let arrived = self.routes.forward(&value);
        places.par_iter_mut().zip(&self.order).for_each(|(place, &index)| {
            *place = (index as usize)
                .checked_sub(self.before)
                .map_or_else(|| value(index as usize), |number| arrived[number]);
        });
    }

    /// The `value` at each new place, in the old order and on the old ranks.
    pub(crate) fn take_back<T: Pod>(&self, value: impl Fn(usize) -> T) -> Vec<T> {
        let mut values = bytemuck::zeroed_vec(self.before + self.routes.arrivals());
        self.order.iter().enumerate().for_each(|(place, &index)| values[index as usize] = value(place));
        let arrived = values.split_off(self.before);
        self.routes.backward(|number| arrived[number]).for_each(|(index, value)| values[index] = value);
        values
    }

    /// Moves records whose size is a multiple of 16 bytes.
    pub(crate) fn carry<T: Pod + Default>(&self, values: &mut Vec<T>) {
        const { assert!(size_of::<T>().is_multiple_of(16)) };
        if self.routes.ranks.is_alone() {
            return permute_in_place(bytemuck::cast_slice_mut(values), size_of::<T>() / 16, &self.order);
        }
        self.carry_packed(values, |leaving| bytemuck::cast_slice(leaving).to_vec(), bytemuck::pod_collect_to_vec);
    }

    /// Moves values that have to be packed for the way.
    pub(crate) fn carry_packed<T: Default>(
        &self,
        values: &mut Vec<T>,
        pack: impl Fn(&[T]) -> Vec<u8>,
        unpack: impl Fn(&[u8]) -> Vec<T>,
    ) {
        let Routes { ranks, sent, received } = &self.routes;
        let mut take = |index: &u32| values.get_mut(*index as usize).map(std::mem::take).unwrap_or_default();
        let mut moved: Vec<T> = self.order.iter().map(&mut take).collect();
        let mut places = vec![0; self.routes.arrivals()];
        for (place, &index) in self.order.iter().enumerate().filter(|(_, index)| **index as usize >= self.before) {
            places[index as usize - self.before] = place;
        }
        let mut rest = &places[..];
        let mut places: Vec<_> =
            received.iter().map(|&count| rest.split_off(..count).unwrap_or_default().iter()).collect();
        let rounds = ranks.reduce(self.routes.departures().count().div_ceil(PARTICLES_PER_ROUND), usize::max);
        for round in 0..rounds {
            let packet = |indices: &Vec<u32>| {
                let leaving = &indices[indices.len() * round / rounds..indices.len() * (round + 1) / rounds];
                if leaving.is_empty() { Vec::new() } else { pack(&leaving.iter().map(&mut take).collect::<Vec<T>>()) }
            };
            let packets = ranks.exchange(sent.iter().map(packet).collect());
            for (packet, places) in packets.iter().zip(&mut places).filter(|(packet, _)| !packet.is_empty()) {
                unpack(packet).into_iter().zip(places).for_each(|(value, &place)| moved[place] = value);
            }
        }
        *values = moved;
    }

    /// That of the particles from index `first` on, as if there were no others.
    pub(crate) fn starting_at(self, first: usize) -> Self {
        let Self { routes, before, order } = self;
        let kept = |indices: &Vec<u32>| indices.iter().filter_map(|index| index.checked_sub(first as u32)).collect();
        let mut next = (before - first) as u32;
        let number = |is_kept: u8| {
            next += u32::from(is_kept);
            (is_kept == 1).then(|| next - 1)
        };
        let arrivals: Vec<Option<u32>> =
            routes.forward(|index| u8::from(index >= first)).into_iter().map(number).collect();
        let renumbered = |&index: &u32| match (index as usize).checked_sub(before) {
            Some(number) => arrivals[number],
            None => index.checked_sub(first as u32),
        };
        Self {
            routes: Routes::new(routes.ranks, routes.sent.iter().map(kept).collect()),
            before: before - first,
            order: order.par_iter().filter_map(renumbered).collect(),
        }
    }
}

/// Records move 16 bytes at a time: a second copy of them all would set a run's peak memory.
fn permute_in_place(pieces: &mut [[u8; 16]], per_record: usize, order: &[u32]) {
    let mut moved = Vec::new();
    for piece in 0..per_record {
        order.par_iter().map(|&index| pieces[index as usize * per_record + piece]).collect_into_vec(&mut moved);
        pieces.par_chunks_exact_mut(per_record).zip(&moved).for_each(|(record, moved)| record[piece] = *moved);
    }
}
