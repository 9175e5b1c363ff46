//! Rearranging data: what turns scattered particles into full vector lanes.

use super::lanes::{Isa, Lanes, Vectors, WIDEST};
use std::ops::{Deref, DerefMut};

/// Eight f32 fields of one particle or cell, which load as one vector.
pub(crate) type Row = [f32; 8];

/// One that never lies across two lines of the cache, for arrays that are read at random.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(32))]
pub(crate) struct AlignedRow(pub Row);

impl Deref for AlignedRow {
    type Target = Row;

    #[inline(always)]
    fn deref(&self) -> &Row {
        &self.0
    }
}

impl DerefMut for AlignedRow {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Row {
        &mut self.0
    }
}

/// Four such fields.
pub(crate) type ShortRow = [f32; 4];

/// Eight points or boxes in fixed-point coordinates, axis by axis.
pub(crate) type Points = [[i32; 8]; 3];

pub(crate) trait Shuffle: Copy {
    /// `FIELDS` is a multiple of 4.
    fn transpose<const FIELDS: usize>(self, rows: [[f32; FIELDS]; 8]) -> [Row; FIELDS];

    /// The values whose bit in `mask` is set, moved to the front.
    fn pack(self, values: [u32; 8], mask: u8) -> [u32; 8];

    /// `(values − origin) × scale`; the difference wraps, which gives the nearest periodic image.
    fn offsets(self, values: [i32; 8], origin: i32, scale: f32) -> Row;

    #[inline(always)]
    fn offsets_3d(self, points: Points, origin: [i32; 3], scale: [f32; 3]) -> [Row; 3] {
        [
            self.offsets(points[0], origin[0], scale[0]),
            self.offsets(points[1], origin[1], scale[1]),
            self.offsets(points[2], origin[2], scale[2]),
        ]
    }
}

/// Plain loops, which the compiler vectorises as far as the target allows.
#[derive(Clone, Copy)]
pub(crate) struct Portable;

impl Shuffle for Portable {
    #[inline(always)]
    fn transpose<const FIELDS: usize>(self, rows: [[f32; FIELDS]; 8]) -> [Row; FIELDS] {
        std::array::from_fn(|field| std::array::from_fn(|lane| rows[lane][field]))
    }

    #[inline(always)]
    fn pack(self, values: [u32; 8], mask: u8) -> [u32; 8] {
        SET_BITS[mask as usize].map(|lane| values[lane as usize & 7])
    }

    #[inline(always)]
    fn offsets(self, values: [i32; 8], origin: i32, scale: f32) -> Row {
        values.map(|value| value.wrapping_sub(origin) as f32 * scale)
    }
}

/// For each mask, the places of its set bits.
pub(super) static SET_BITS: [[u32; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut mask = 0usize;
    while mask < 256 {
        let mut rest = mask;
        let mut place = 0;
        while rest != 0 {
            table[mask][place] = rest.trailing_zeros();
            rest &= rest - 1;
            place += 1;
        }
        mask += 1;
    }
    table
};

/// `first` and the seven numbers after it.
#[inline(always)]
pub(crate) fn counting_from(first: u32) -> [u32; 8] {
    [first, first + 1, first + 2, first + 3, first + 4, first + 5, first + 6, first + 7]
}

/// The values of two nodes' slots, side by side.
#[inline(always)]
pub(crate) fn join<T: bytemuck::Pod>(first: [T; 8], second: [T; 8]) -> [T; WIDEST] {
    bytemuck::cast([first, second])
}

/// The same for their points.
#[inline(always)]
pub(crate) fn join_points(first: Points, second: Points) -> [[i32; WIDEST]; 3] {
    [join(first[0], second[0]), join(first[1], second[1]), join(first[2], second[2])]
}

/// Eight values from `start` on.
#[inline(always)]
pub(crate) fn eight<T: Copy>(values: &[T], start: usize) -> [T; 8] {
    let values = &values[start..start + 8];
    [values[0], values[1], values[2], values[3], values[4], values[5], values[6], values[7]]
}

/// A list that grows by up to sixteen values at a time, without branching on which.
#[derive(Default)]
pub(crate) struct PackedList {
    values: Vec<u32>,
    len: usize,
}

impl PackedList {
    #[inline(always)]
    pub(crate) fn clear(&mut self) {
        self.len = 0;
    }

    #[inline(always)]
    pub(crate) fn push_masked(&mut self, isa: impl Isa, values: [u32; WIDEST], mask: u16) {
        isa.compress(values, mask, &mut self.room(WIDEST).as_chunks_mut().0[0]);
        self.len += mask.count_ones() as usize;
    }

    /// Empties the list and lends room for `most` values; [`keep`](Self::keep) then says how many count.
    #[inline(always)]
    pub(crate) fn refill(&mut self, most: usize) -> &mut [u32] {
        self.len = 0;
        self.room(most + WIDEST)
    }

    #[inline(always)]
    pub(crate) fn keep(&mut self, count: usize) {
        self.len = count;
    }

    /// Appends the `count` numbers from `first` on, which are at most eight.
    #[inline(always)]
    pub(crate) fn push_run(&mut self, first: u32, count: u32) {
        debug_assert!(count <= 8);
        self.room(8).copy_from_slice(&counting_from(first));
        self.len += count as usize;
    }

    /// The two values from `start` on, and eight bits for each. A last one comes twice, but with no bits for its copy.
    #[inline(always)]
    pub(crate) fn pair_at(&self, start: usize) -> Option<([u32; 2], u16)> {
        match *self.as_slice().get(start..)? {
            [first, second, ..] => Some(([first, second], 0xffff)),
            [last] => Some(([last; 2], 0x00ff)),
            [] => None,
        }
    }

    #[inline(always)]
    pub(crate) fn as_slice(&self) -> &[u32] {
        &self.values[..self.len]
    }

    /// The values, followed by `filler` up to a whole number of vectors of `width` lanes.
    #[inline(always)]
    pub(crate) fn padded(&mut self, filler: u32, width: usize) -> &[u32] {
        self.room(WIDEST).fill(filler);
        &self.values[..self.len.next_multiple_of(width.max(8))]
    }

    #[inline(always)]
    fn room(&mut self, count: usize) -> &mut [u32] {
        if self.len + count > self.values.len() {
            self.grow(count);
        }
        &mut self.values[self.len..self.len + count]
    }

    #[cold]
    fn grow(&mut self, count: usize) {
        self.values.resize(2 * (self.len + count), 0);
    }
}

/// The rows of up to [`WIDEST`] particles, field by field.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct Block([[f32; WIDEST]; 8]);

/// One vector's worth of a [`Block`].
#[derive(Clone, Copy)]
pub(crate) struct Columns<'a, S> {
    isa: S,
    block: &'a Block,
    lane: usize,
}

impl<S: Isa> Columns<'_, S> {
    #[inline(always)]
    pub(crate) fn scalar(self, field: usize) -> Lanes<S> {
        Lanes::load(self.isa, &self.block.0[field][self.lane..])
    }

    #[inline(always)]
    pub(crate) fn vector(self, first: usize) -> Vectors<S> {
        Vectors([self.scalar(first), self.scalar(first + 1), self.scalar(first + 2)])
    }
}

/// Rows picked by index and turned into columns.
#[derive(Default)]
pub(crate) struct Gathered {
    blocks: Vec<Block>,
}

impl Gathered {
    /// `indices` come padded. With an `origin` and its scale, the first three fields are fixed-point
    /// coordinates and become offsets from it.
    #[inline(always)]
    pub(crate) fn fill<S: Isa, const FIELDS: usize>(
        &mut self,
        isa: S,
        rows: &[[f32; FIELDS]],
        indices: &[u32],
        origin: Option<([i32; 3], [f32; 3])>,
    ) {
        let shuffle = isa.shuffle();
        if self.blocks.len() * WIDEST < indices.len() {
            self.blocks.resize(indices.len() / 8 + 1, Block([[0.0; WIDEST]; 8]));
        }
        if Lanes::<S>::WIDTH == WIDEST {
            for (Block(block), picks) in self.blocks.iter_mut().zip(indices.as_chunks().0) {
                let columns = isa.gather(rows, picks);
                for field in 0..FIELDS {
                    block[field] = columns[field];
                    if let Some((origin, scale)) = origin.filter(|_| field < 3) {
                        let steps = bytemuck::pod_read_unaligned(bytemuck::bytes_of(&columns[field]));
                        Lanes::offsets(isa, steps, origin[field], scale[field]).store(&mut block[field]);
                    }
                }
            }
            return;
        }
        for (octet, picks) in indices.as_chunks::<8>().0.iter().enumerate() {
            let mut picked = [[0.0; FIELDS]; 8];
            for lane in 0..8 {
                picked[lane] = rows[picks[lane] as usize];
            }
            let mut columns = shuffle.transpose(picked);
            if let Some((origin, scale)) = origin {
                [columns[0], columns[1], columns[2]] =
                    shuffle.offsets_3d(bytemuck::cast([columns[0], columns[1], columns[2]]), origin, scale);
            }
            let block = &mut self.blocks[octet / 2].0;
            let lane = octet % 2 * 8;
            for field in 0..FIELDS {
                block[field][lane..lane + 8].copy_from_slice(&columns[field]);
            }
        }
    }

    /// The vector that starts with the `start`th gathered row.
    #[inline(always)]
    pub(crate) fn at<S: Isa>(&self, isa: S, start: usize) -> Columns<'_, S> {
        Columns { isa, block: &self.blocks[start / WIDEST], lane: start & (WIDEST - Lanes::<S>::WIDTH) }
    }

    /// Of the vectors in the first three fields, block by block.
    #[inline]
    pub(crate) fn squared_lengths(&self) -> impl Iterator<Item = [f32; WIDEST]> {
        let of_block = |Block([x, y, z, ..]): &Block| {
            std::array::from_fn(|lane| x[lane] * x[lane] + y[lane] * y[lane] + z[lane] * z[lane])
        };
        self.blocks.iter().map(of_block)
    }

    #[inline(always)]
    pub(crate) fn field(&self, place: usize, field: usize) -> f32 {
        self.blocks[place / WIDEST].0[field][place % WIDEST]
    }
}
