//! What AVX2 and AVX-512 do in their own way.

use super::lanes::{Isa, WIDEST};
use super::shuffle::{Row, SET_BITS, ShortRow, Shuffle, eight};
use bytemuck::cast;
use pulp::x86::{V3, V4};
use std::arch::x86_64::{__m128, __m256, __m512, _CMP_LT_OQ};

impl Isa for V3 {
    type Shuffle = Self;
    #[inline(always)]
    fn shuffle(self) -> Self {
        self
    }

    #[inline(always)]
    fn rough_inverse_sqrt(self, x: Self::f32s) -> Self::f32s {
        cast(self.avx._mm256_rsqrt_ps(cast(x)))
    }

    #[inline(always)]
    fn differences(self, steps: Self::u32s, origin: i32) -> Self::f32s {
        cast(self.avx._mm256_cvtepi32_ps(self.avx2._mm256_sub_epi32(cast(steps), cast([origin; 8]))))
    }

    #[inline(always)]
    fn bits_below(self, left: Self::f32s, right: Self::f32s) -> u16 {
        self.avx._mm256_movemask_ps(cast(self.cmp_lt_f32x8(left, right))) as u16
    }

    #[inline(always)]
    fn keep_below(self, left: Self::f32s, right: Self::f32s, values: Self::u32s, kept: &mut [u32]) -> usize {
        let mask = self.bits_below(left, right) as u8;
        kept[..8].copy_from_slice(&self.pack(cast(values), mask));
        mask.count_ones() as usize
    }
}

impl Isa for V4 {
    type Shuffle = V3;
    #[inline(always)]
    fn shuffle(self) -> V3 {
        *self
    }

    #[inline(always)]
    fn rough_inverse_sqrt(self, x: Self::f32s) -> Self::f32s {
        cast(self.avx512f._mm512_rsqrt14_ps(cast(x)))
    }

    #[inline(always)]
    fn differences(self, steps: Self::u32s, origin: i32) -> Self::f32s {
        cast(self.avx512f._mm512_cvtepi32_ps(self.avx512f._mm512_sub_epi32(cast(steps), cast([origin; 16]))))
    }

    #[inline(always)]
    fn bits_below(self, left: Self::f32s, right: Self::f32s) -> u16 {
        self.avx512f._mm512_cmp_ps_mask::<_CMP_LT_OQ>(cast(left), cast(right))
    }

    #[inline(always)]
    fn compress(self, values: [u32; WIDEST], mask: u16, kept: &mut [u32; WIDEST]) {
        *kept = cast(self.avx512f._mm512_maskz_compress_epi32(mask, cast(values)));
    }

    #[inline(always)]
    fn keep_below(self, left: Self::f32s, right: Self::f32s, values: Self::u32s, kept: &mut [u32]) -> usize {
        let mask = self.bits_below(left, right);
        self.compress(cast(values), mask, &mut kept[..WIDEST].as_chunks_mut().0[0]);
        mask.count_ones() as usize
    }

    #[inline(always)]
    fn gather<const FIELDS: usize>(self, rows: &[[f32; FIELDS]], picks: &[u32; WIDEST]) -> [[f32; WIDEST]; FIELDS] {
        let avx = self.avx512f;
        let count = u32::try_from(rows.len()).unwrap_or(u32::MAX);
        assert!(avx._mm512_cmplt_epu32_mask(cast(*picks), cast([count; WIDEST])) == u16::MAX, "a pick is out of range");
        // SAFETY: all picks have just been checked at once, which is far quicker than checking each.
        let row = |lane: usize| unsafe { rows.get_unchecked(picks[lane] as usize) };
        let mut columns = [[0.0; WIDEST]; FIELDS];
        let mut quartets = [[avx._mm512_setzero_ps(); 4]; 2];
        if FIELDS == 4 {
            for (lane, quartet) in quartets[0].iter_mut().enumerate() {
                let mut parts = [self.sse._mm_setzero_ps(); 4];
                for (quarter, part) in parts.iter_mut().enumerate() {
                    *part = cast::<ShortRow, __m128>(row(lane + 4 * quarter).as_chunks().0[0]);
                }
                *quartet = cast(parts);
            }
            for (column, values) in columns.iter_mut().zip(transpose_quarters(self, quartets[0])) {
                *column = cast(values);
            }
            return columns;
        }
        for (half, vectors) in quartets.iter_mut().enumerate() {
            for (lane, vector) in vectors.iter_mut().enumerate() {
                let low: __m256 = cast(eight(row(8 * half + lane), 0));
                let high: __m256 = cast(eight(row(8 * half + lane + 4), 0));
                *vector = self.avx512dq._mm512_insertf32x8::<1>(avx._mm512_castps256_ps512(low), high);
            }
        }
        // The even quarters now hold the first four fields, and the odd ones the others.
        let front = transpose_quarters(self, quartets[0]);
        let back = transpose_quarters(self, quartets[1]);
        for field in 0..4 {
            columns[field] = cast(avx._mm512_shuffle_f32x4::<0x88>(front[field], back[field]));
            columns[FIELDS - 4 + field] = cast(avx._mm512_shuffle_f32x4::<0xdd>(front[field], back[field]));
        }
        columns
    }
}

/// Transposes the 4 × 4 values in each quarter of four vectors.
#[inline(always)]
fn transpose_quarters(isa: V4, rows: [__m512; 4]) -> [__m512; 4] {
    let avx = isa.avx512f;
    let low = [avx._mm512_unpacklo_ps(rows[0], rows[1]), avx._mm512_unpacklo_ps(rows[2], rows[3])];
    let high = [avx._mm512_unpackhi_ps(rows[0], rows[1]), avx._mm512_unpackhi_ps(rows[2], rows[3])];
    [
        avx._mm512_shuffle_ps::<0x44>(low[0], low[1]),
        avx._mm512_shuffle_ps::<0xee>(low[0], low[1]),
        avx._mm512_shuffle_ps::<0x44>(high[0], high[1]),
        avx._mm512_shuffle_ps::<0xee>(high[0], high[1]),
    ]
}

impl Shuffle for V3 {
    #[inline(always)]
    fn transpose<const FIELDS: usize>(self, rows: [[f32; FIELDS]; 8]) -> [Row; FIELDS] {
        let avx = self.avx;
        let mut columns = [[0.0; 8]; FIELDS];
        for quarter in 0..FIELDS / 4 {
            let mut pairs = [avx._mm256_setzero_ps(); 4];
            for lane in 0..4 {
                let (low, high): (ShortRow, ShortRow) =
                    (rows[lane].as_chunks().0[quarter], rows[lane + 4].as_chunks().0[quarter]);
                pairs[lane] = avx._mm256_set_m128(cast(high), cast(low));
            }
            let low = [avx._mm256_unpacklo_ps(pairs[0], pairs[1]), avx._mm256_unpacklo_ps(pairs[2], pairs[3])];
            let high = [avx._mm256_unpackhi_ps(pairs[0], pairs[1]), avx._mm256_unpackhi_ps(pairs[2], pairs[3])];
            columns[4 * quarter] = cast(avx._mm256_shuffle_ps::<0x44>(low[0], low[1]));
            columns[4 * quarter + 1] = cast(avx._mm256_shuffle_ps::<0xee>(low[0], low[1]));
            columns[4 * quarter + 2] = cast(avx._mm256_shuffle_ps::<0x44>(high[0], high[1]));
            columns[4 * quarter + 3] = cast(avx._mm256_shuffle_ps::<0xee>(high[0], high[1]));
        }
        columns
    }

    #[inline(always)]
    fn pack(self, values: [u32; 8], mask: u8) -> [u32; 8] {
        cast(self.avx2._mm256_permutevar8x32_epi32(cast(values), cast(SET_BITS[mask as usize])))
    }

    #[inline(always)]
    fn offsets(self, values: [i32; 8], origin: i32, scale: f32) -> Row {
        let steps = self.avx2._mm256_sub_epi32(cast(values), cast([origin; 8]));
        cast(self.avx._mm256_mul_ps(self.avx._mm256_cvtepi32_ps(steps), cast([scale; 8])))
    }
}
