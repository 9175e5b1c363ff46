//! Making a file's IDs unique. Snapshots are ordered by them, and tracers and cores are followed by them.

use crate::base::ranks::{Ranks, Routes};

/// Gives a new ID to each particle whose own belongs to one that comes earlier in the file. Each of this rank's
/// `particles` is its ID and its row in the file. Returns how many there were on all ranks.
pub(super) fn renumber_repeats(mut particles: Vec<(&mut u64, usize)>, ranks: Ranks) -> usize {
    // Some codes use the highest bit as a flag, and leave no room above such IDs.
    let ordinary = particles.iter().map(|(id, _)| **id).filter(|id| id.leading_zeros() > 0);
    let first_free = ranks.reduce(ordinary.max().unwrap_or(0), u64::max) + 1;
    particles.sort_unstable();
    let firsts: Vec<(u64, usize)> =
        particles.chunk_by(|a, b| a.0 == b.0).map(|namesakes| (*namesakes[0].0, namesakes[0].1)).collect();
    let routes = Routes::by_key(ranks, &firsts.iter().map(|(id, _)| *id).collect::<Vec<_>>());
    let claims = routes.forward(|index| [firsts[index].0, firsts[index].1 as u64]);
    let mut earliest = claims.clone();
    earliest.sort_unstable();
    earliest.dedup_by_key(|[id, _]| *id);
    let mut keeps_its_id = vec![false; firsts.len()];
    for (index, is_earliest) in routes.backward(|number| u8::from(earliest.binary_search(&claims[number]).is_ok())) {
        keeps_its_id[index] = is_earliest == 1;
    }
    let mut count = 0;
    for (namesakes, first_keeps) in particles.chunk_by_mut(|a, b| a.0 == b.0).zip(keeps_its_id) {
        for (id, row) in &mut namesakes[usize::from(first_keeps)..] {
            **id = first_free + *row as u64;
            count += 1;
        }
    }
    ranks.total(count)
}
