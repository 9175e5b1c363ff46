//! Sharing a tree's top leaves among the ranks, along a Hilbert curve.
//!
//! The curve is cut into several segments for each rank, and the ranks take them in turn. A cluster's core, which takes the
//! shortest steps while the rest waits, is then shared too.

use glam::Vec3;

const MOST_ROUNDS: usize = 4;
/// A segment has about this many particles or more, or its ghosts would outnumber them.
const SMALLEST_SEGMENT: usize = 3000;
const BITS: u32 = 20;

#[derive(Clone, Copy)]
pub(super) struct Load {
    /// In the unit cube.
    pub place: Vec3,
    pub work: f64,
}

/// The distance along the curve (Skilling 2004, AIP Conf. Proc. 707, 381).
fn hilbert_key(place: Vec3) -> u64 {
    let mut cell = place.to_array().map(|part| ((part * (1 << BITS) as f32) as u32).min((1 << BITS) - 1));
    for bit in (1..BITS).rev() {
        let below = (1 << bit) - 1;
        for axis in 0..3 {
            if cell[axis] >> bit & 1 == 1 {
                cell[0] ^= below;
            } else {
                let swapped = (cell[0] ^ cell[axis]) & below;
                cell[0] ^= swapped;
                cell[axis] ^= swapped;
            }
        }
    }
    // The interleaved bits are the key's Gray code.
    let bits = (0..BITS).rev().flat_map(|bit| cell.map(|part| u64::from(part >> bit & 1)));
    bits.fold(0, |key, bit| key << 1 | (key & 1) ^ bit)
}

/// The rank of each top leaf.
pub(super) fn owners(top_leaves: &[Load], ranks: usize, particles: usize) -> Vec<usize> {
    let mut along: Vec<(u64, usize)> = top_leaves.iter().map(|top_leaf| hilbert_key(top_leaf.place)).zip(0..).collect();
    along.sort_unstable();
    let mut along = along.into_iter().map(|(_, top_leaf)| top_leaf).peekable();
    let total: f64 = top_leaves.iter().map(|top_leaf| top_leaf.work).sum();
    let rounds = (particles / ranks / SMALLEST_SEGMENT).clamp(1, MOST_ROUNDS);
    let mut owners = vec![ranks - 1; top_leaves.len()];
    let mut loads = vec![0.0; ranks];
    for round in 1..=rounds {
        // What this round is to have given to the ranks that are still to come, with what they had before.
        let mut left = total * round as f64 / rounds as f64;
        for (rank, load) in loads.iter_mut().enumerate() {
            let level = left / (ranks - rank) as f64;
            while let Some(top_leaf) = along.next_if(|&top_leaf| *load + 0.5 * top_leaves[top_leaf].work <= level) {
                owners[top_leaf] = rank;
                *load += top_leaves[top_leaf].work;
            }
            left -= *load;
        }
    }
    owners
}

#[cfg(test)]
mod tests {
    use super::{Load, hilbert_key, owners};
    use glam::{UVec3, Vec3};
    use rand::RngExt;

    fn lattice() -> impl Iterator<Item = Vec3> {
        (0..4096).map(|index| (UVec3::new(index / 256, index / 16 % 16, index % 16).as_vec3() + 0.5) / 16.0)
    }

    #[test]
    fn the_curve_goes_from_each_cell_to_one_that_shares_a_face() {
        let mut cells: Vec<Vec3> = lattice().collect();
        cells.sort_by_key(|cell| hilbert_key(*cell));
        assert!(cells.windows(2).all(|pair| pair[0].distance(pair[1]) == 1.0 / 16.0));
    }

    #[test]
    fn each_rank_gets_the_mean_work_to_within_one_leaf() {
        let mut random = crate::base::math::generator(18, 1);
        let top_leaves: Vec<Load> =
            lattice().map(|place| Load { place, work: random.random::<f64>().powi(4) }).collect();
        for (ranks, particles) in [(2, 1000), (7, 1_000_000), (32, 200_000)] {
            let mut loads = vec![0.0; ranks];
            owners(&top_leaves, ranks, particles)
                .into_iter()
                .zip(&top_leaves)
                .for_each(|(rank, top_leaf)| loads[rank] += top_leaf.work);
            let mean = loads.iter().sum::<f64>() / ranks as f64;
            assert!(loads.iter().all(|load| (load - mean).abs() < 1.0), "{loads:?}");
        }
    }
}
