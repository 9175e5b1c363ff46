//! Arithmetic on f32 vector lanes, for the instruction set chosen at run time.
//!
//! Everything between [`InstructionSet::dispatch`] and the arithmetic must be inlined, or it is compiled without the wide
//! instructions: hence `#[inline(always)]`, and loops in place of closures, in all code that is generic over [`Isa`].

use super::shuffle::{Portable, Shuffle};
use glam::{IVec3, Vec3};
use pulp::Simd;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};
use std::sync::LazyLock;

/// The lanes of the widest instruction set. Buffers are padded to a multiple of it.
pub(crate) const WIDEST: usize = 16;

/// An instruction set: its arithmetic, and its way to rearrange data.
pub(crate) trait Isa: Simd {
    type Shuffle: Shuffle;
    fn shuffle(self) -> Self::Shuffle;

    /// 1/√x to at least 11 bits.
    #[inline(always)]
    fn rough_inverse_sqrt(self, x: Self::f32s) -> Self::f32s {
        self.div_f32s(self.splat_f32s(1.0), self.sqrt_f32s(x))
    }

    /// Of fixed-point coordinates from an `origin`. They wrap, which gives the nearest periodic image.
    #[inline(always)]
    fn differences(self, steps: Self::u32s, origin: i32) -> Self::f32s {
        let mut differences = self.splat_f32s(0.0);
        for (difference, steps) in lanes_mut(&mut differences).iter_mut().zip(lanes::<_, i32>(&steps)) {
            *difference = steps.wrapping_sub(origin) as f32;
        }
        differences
    }

    /// A bit for each lane in which `left < right`.
    #[inline(always)]
    fn bits_below(self, left: Self::f32s, right: Self::f32s) -> u16 {
        let pairs = lanes::<_, f32>(&left).iter().zip(lanes(&right));
        pairs.rev().fold(0, |bits, (left, right)| bits << 1 | u16::from(left < right))
    }

    /// Puts the `values` whose bit in `mask` is set at the front of `kept`, and anything after them.
    #[inline(always)]
    fn compress(self, values: [u32; WIDEST], mask: u16, kept: &mut [u32; WIDEST]) {
        let [low, high]: [[u32; 8]; 2] = bytemuck::cast(values);
        let [low_mask, high_mask] = mask.to_le_bytes();
        kept[..8].copy_from_slice(&self.shuffle().pack(low, low_mask));
        kept[low_mask.count_ones() as usize..][..8].copy_from_slice(&self.shuffle().pack(high, high_mask));
    }

    /// Puts the `values` of the lanes where `left < right` at the front of `kept`, and counts them. `kept` has room for all.
    #[inline(always)]
    fn keep_below(self, left: Self::f32s, right: Self::f32s, values: Self::u32s, kept: &mut [u32]) -> usize {
        let mut count = 0;
        for lane in 0..Self::F32_LANES {
            kept[count] = lanes(&values)[lane];
            count += usize::from(lanes::<_, f32>(&left)[lane] < lanes(&right)[lane]);
        }
        count
    }

    /// The picked rows, field by field. `FIELDS` is 4 or 8.
    #[inline(always)]
    fn gather<const FIELDS: usize>(self, rows: &[[f32; FIELDS]], picks: &[u32; WIDEST]) -> [[f32; WIDEST]; FIELDS] {
        std::array::from_fn(|field| picks.map(|pick| rows[pick as usize][field]))
    }
}

#[inline(always)]
fn lanes<V: bytemuck::Pod, T: bytemuck::Pod>(vector: &V) -> &[T] {
    bytemuck::cast_slice(std::slice::from_ref(vector))
}

#[inline(always)]
fn lanes_mut<V: bytemuck::Pod>(vector: &mut V) -> &mut [f32] {
    bytemuck::cast_slice_mut(std::slice::from_mut(vector))
}

macro_rules! with_portable_shuffle {
    ($($simd:ty),*) => {$(
        impl Isa for $simd {
            type Shuffle = Portable;
            #[inline(always)]
            fn shuffle(self) -> Portable {
                Portable
            }
        }
    )*};
}

with_portable_shuffle!(pulp::Scalar);
#[cfg(test)]
with_portable_shuffle!(pulp::Scalar128b, pulp::Scalar512b);
#[cfg(target_arch = "aarch64")]
with_portable_shuffle!(pulp::aarch64::Neon);

/// Work that can run on any instruction set.
pub(crate) trait Vectorised {
    type Output;
    fn run<S: Isa>(self, isa: S) -> Self::Output;
}

/// Runs `work` in a function of its own. A hot loop that is inlined into a large one loses its registers.
#[inline(never)]
pub(crate) fn run_apart<S: Isa, W: Vectorised>(isa: S, work: W) -> W::Output {
    struct Call<S, W>(S, W);
    impl<S: Isa, W: Vectorised> pulp::NullaryFnOnce for Call<S, W> {
        type Output = W::Output;
        #[inline(always)]
        fn call(self) -> W::Output {
            self.1.run(self.0)
        }
    }
    Simd::vectorize(isa, Call(isa, work))
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub(crate) enum InstructionSet {
    Scalar,
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
    /// NEON's width in plain code, so that any machine can test it.
    #[cfg(test)]
    FourLanes,
    /// AVX-512's width in plain code.
    #[cfg(test)]
    SixteenLanes,
}

impl InstructionSet {
    /// All that can run here, the fastest last.
    pub(crate) fn available() -> Vec<Self> {
        [
            #[cfg(test)]
            Some(Self::FourLanes),
            #[cfg(test)]
            Some(Self::SixteenLanes),
            Some(Self::Scalar),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(Self::Avx2),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new().map(Self::Avx512),
            #[cfg(target_arch = "aarch64")]
            pulp::aarch64::Neon::try_new().map(Self::Neon),
        ]
        .into_iter()
        .flatten()
        .collect()
    }

    pub(crate) fn best() -> Self {
        static BEST: LazyLock<InstructionSet> =
            LazyLock::new(|| InstructionSet::available().pop().unwrap_or(InstructionSet::Scalar));
        *BEST
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "AVX2",
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "AVX-512",
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => "NEON",
            _ => "scalar",
        }
    }

    #[inline]
    pub(crate) fn dispatch<W: Vectorised>(self, work: W) -> W::Output {
        match self {
            Self::Scalar => work.run(pulp::Scalar),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(isa) => run_apart(isa, work),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(isa) => run_apart(isa, work),
            #[cfg(target_arch = "aarch64")]
            Self::Neon(isa) => run_apart(isa, work),
            #[cfg(test)]
            Self::FourLanes => work.run(pulp::Scalar128b),
            #[cfg(test)]
            Self::SixteenLanes => work.run(pulp::Scalar512b),
        }
    }
}

/// One f32 in each lane.
#[derive(Clone, Copy)]
pub(crate) struct Lanes<S: Simd>(S, S::f32s);

impl<S: Simd> Lanes<S> {
    pub(crate) const WIDTH: usize = S::F32_LANES;

    #[inline(always)]
    pub(crate) fn splat(isa: S, value: f32) -> Self {
        Self(isa, isa.splat_f32s(value))
    }

    /// `value` in every lane, for the same instruction set.
    #[inline(always)]
    pub(crate) fn constant(self, value: f32) -> Self {
        Self::splat(self.0, value)
    }

    #[inline(always)]
    pub(crate) fn load(isa: S, values: &[f32]) -> Self {
        Self(isa, bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[..Self::WIDTH])))
    }

    #[inline(always)]
    pub(crate) fn store(self, values: &mut [f32]) {
        values[..Self::WIDTH].copy_from_slice(lanes(&self.1));
    }

    /// `self * factor + term`, fused where the processor can.
    #[inline(always)]
    pub(crate) fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(self.0, self.0.mul_add_e_f32s(self.1, factor.1, term.1))
    }

    /// The polynomial with these coefficients, the constant first.
    #[inline(always)]
    pub(crate) fn polynomial<const TERMS: usize>(self, coefficients: [f32; TERMS]) -> Self {
        let mut sum = self.constant(coefficients[TERMS - 1]);
        for power in (0..TERMS - 1).rev() {
            sum = sum.mul_add(self, self.constant(coefficients[power]));
        }
        sum
    }

    #[inline(always)]
    pub(crate) fn sqrt(self) -> Self {
        Self(self.0, self.0.sqrt_f32s(self.1))
    }

    #[inline(always)]
    pub(crate) fn abs(self) -> Self {
        Self(self.0, self.0.abs_f32s(self.1))
    }

    #[inline(always)]
    pub(crate) fn max(self, other: Self) -> Self {
        Self(self.0, self.0.max_f32s(self.1, other.1))
    }

    #[inline(always)]
    pub(crate) fn min(self, other: Self) -> Self {
        Self(self.0, self.0.min_f32s(self.1, other.1))
    }

    #[inline(always)]
    pub(crate) fn positive_part(self) -> Self {
        self.max(self.constant(0.0))
    }

    /// `below` in the lanes where `self < limit`, and `otherwise` in the rest.
    #[inline(always)]
    pub(crate) fn select_below(self, limit: Self, below: Self, otherwise: Self) -> Self {
        Self(self.0, self.0.select_f32s(self.0.less_than_f32s(self.1, limit.1), below.1, otherwise.1))
    }

    #[inline(always)]
    pub(crate) fn sum(self) -> f32 {
        self.0.reduce_sum_f32s(self.1)
    }

    #[inline(always)]
    pub(crate) fn largest(self) -> f32 {
        self.0.reduce_max_f32s(self.1)
    }
}

impl<S: Isa> Lanes<S> {
    /// Of fixed-point coordinates from an `origin`, where one step has the length `scale`.
    #[inline(always)]
    pub(crate) fn offsets(isa: S, steps: S::u32s, origin: i32, scale: f32) -> Self {
        Self(isa, isa.differences(steps, origin)) * scale
    }

    #[inline(always)]
    pub(crate) fn from_bits(isa: S, bits: S::u32s) -> Self {
        Self(isa, isa.transmute_f32s_u32s(bits))
    }

    /// A bit for each lane that is below the `limit`.
    #[inline(always)]
    pub(crate) fn below(self, limit: Self) -> u16 {
        self.0.bits_below(self.1, limit.1)
    }

    /// See [`Isa::keep_below`].
    #[inline(always)]
    pub(crate) fn keep_below(self, limit: Self, values: S::u32s, kept: &mut [u32]) -> usize {
        self.0.keep_below(self.1, limit.1, values, kept)
    }

    /// 1/√x for x > 0, to 4e-4.
    #[inline(always)]
    pub(crate) fn rough_inverse_sqrt(self) -> Self {
        Self(self.0, self.0.rough_inverse_sqrt(self.1))
    }

    /// 1/√x for x > 0: the processor's estimate and one Newton step.
    #[inline(always)]
    pub(crate) fn inverse_sqrt(self) -> Self {
        let rough = self.rough_inverse_sqrt();
        (self * rough).mul_add(rough, self.constant(-3.0)) * (rough * -0.5)
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident $instruction:ident),*) => {$(
        impl<S: Simd> $operator for Lanes<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$instruction(self.1, other.1))
            }
        }

        impl<S: Simd> $operator<f32> for Lanes<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f32) -> Self {
                self.$method(self.constant(other))
            }
        }
    )*};
}

operators!(Add add add_f32s, Sub sub sub_f32s, Mul mul mul_f32s, Div div div_f32s);

impl<S: Simd> AddAssign for Lanes<S> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<S: Simd> Neg for Lanes<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self(self.0, self.0.neg_f32s(self.1))
    }
}

/// One three-dimensional vector in each lane.
#[derive(Clone, Copy)]
pub(crate) struct Vectors<S: Simd>(pub [Lanes<S>; 3]);

impl<S: Simd> Vectors<S> {
    #[inline(always)]
    pub(crate) fn splat(isa: S, [x, y, z]: [f32; 3]) -> Self {
        Self([Lanes::splat(isa, x), Lanes::splat(isa, y), Lanes::splat(isa, z)])
    }

    #[inline(always)]
    pub(crate) fn dot(self, other: Self) -> Lanes<S> {
        self.0[0].mul_add(other.0[0], self.0[1].mul_add(other.0[1], self.0[2] * other.0[2]))
    }

    /// Adds `direction * length`.
    #[inline(always)]
    pub(crate) fn add_scaled(&mut self, direction: Self, length: Lanes<S>) {
        for axis in 0..3 {
            self.0[axis] = direction.0[axis].mul_add(length, self.0[axis]);
        }
    }

    #[inline(always)]
    pub(crate) fn sum(self) -> Vec3 {
        Vec3::new(self.0[0].sum(), self.0[1].sum(), self.0[2].sum())
    }
}

impl<S: Isa> Vectors<S> {
    /// The same as [`Lanes::offsets`], for the `points` from `start` on.
    #[inline(always)]
    pub(crate) fn offsets(isa: S, points: &[[i32; WIDEST]; 3], start: usize, origin: IVec3, scale: Vec3) -> Self {
        let mut offsets = Self::splat(isa, [0.0; 3]);
        for axis in 0..3 {
            let steps = bytemuck::pod_read_unaligned(bytemuck::cast_slice(&points[axis][start..][..Lanes::<S>::WIDTH]));
            offsets.0[axis] = Lanes::offsets(isa, steps, origin[axis], scale[axis]);
        }
        offsets
    }

    /// The squared gap between two boxes that lie this far apart, and whose half-widths add up to `slack`.
    #[inline(always)]
    pub(crate) fn gap_squared(mut self, slack: Self) -> Lanes<S> {
        for axis in 0..3 {
            self.0[axis] = (self.0[axis].abs() - slack.0[axis]).positive_part();
        }
        self.dot(self)
    }
}

impl<S: Simd> Sub for Vectors<S> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self([self.0[0] - other.0[0], self.0[1] - other.0[1], self.0[2] - other.0[2]])
    }
}

impl<S: Simd> Mul<Lanes<S>> for Vectors<S> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: Lanes<S>) -> Self {
        Self([self.0[0] * factor, self.0[1] * factor, self.0[2] * factor])
    }
}
