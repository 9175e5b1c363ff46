//! Fourier transforms in single precision, of which only a box of the input is filled and a box of the output is needed.

use rayon::prelude::{IndexedParallelIterator, ParallelIterator, ParallelSliceMut};
use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftDirection, FftPlanner};
use std::ops::Range;
use std::sync::Arc;

/// So many lines are worked on together.
pub(super) const STRIP: usize = 16;

/// The next length whose transform is quick.
pub(super) fn quick_length(least: f64) -> usize {
    let least = (least.ceil() as usize).max(32);
    [1, 3, 5, 7, 9].map(|odd| odd * least.div_ceil(odd).next_power_of_two()).into_iter().min().unwrap_or(least)
}

/// The places of a line of this length, with 0 in its middle.
pub(super) fn centred(length: usize) -> Range<i32> {
    let first = -((length / 2) as i32);
    first..first + length as i32
}

/// Gives the strip of the input that starts at a line. The strip is 0 beforehand, and it returns whether it wrote to it.
pub(super) type Input<'a> = &'a (dyn Fn(usize, &mut [Complex32]) -> bool + Sync);

/// The input's lines run along the first axis, and the output's along the second. Places wrap around the period.
pub(super) struct Transform {
    fft: Arc<dyn Fft<f32>>,
    from: [Range<i32>; 2],
    to: [Range<i32>; 2],
}

/// The memory that transforms work in, one after another.
#[derive(Default)]
pub(super) struct Buffers {
    half_done: Vec<Complex32>,
    output: Vec<Complex32>,
}

/// The first values of a `buffer`, which grows if need be.
fn first(buffer: &mut Vec<Complex32>, count: usize) -> &mut [Complex32] {
    if buffer.len() < count {
        *buffer = Vec::new();
        buffer.resize(count, Complex32::ZERO);
    }
    &mut buffer[..count]
}

/// The stretches of `places` that do not wrap: where each lies among them, and where within one period.
fn stretches(places: &Range<i32>, period: usize) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
    let mut done = 0;
    std::iter::from_fn(move || {
        let start = (places.start + done as i32).rem_euclid(period as i32) as usize;
        let count = (period - start).min(places.len() - done);
        done += count;
        (count > 0).then(|| (done - count..done, start..start + count))
    })
}

/// Transforms each of some `lines` into one of the `results`.
fn transform_lines<'a>(
    fft: &dyn Fft<f32>,
    [from, to]: [&Range<i32>; 2],
    lines: impl Iterator<Item = &'a [Complex32]>,
    results: &mut [Complex32],
) {
    let mut whole = vec![Complex32::ZERO; fft.len()];
    let mut scratch = vec![Complex32::ZERO; fft.get_inplace_scratch_len()];
    for (line, result) in lines.zip(results.chunks_mut(to.len())) {
        whole.fill(Complex32::ZERO);
        for (own, wrapped) in stretches(from, fft.len()) {
            whole[wrapped].iter_mut().zip(&line[own]).for_each(|(sum, value)| *sum += value);
        }
        fft.process_with_scratch(&mut whole, &mut scratch);
        stretches(to, fft.len()).for_each(|(own, wrapped)| result[own].copy_from_slice(&whole[wrapped]));
    }
}

impl Transform {
    pub(super) fn new(period: usize, direction: FftDirection, from: [Range<i32>; 2], to: [Range<i32>; 2]) -> Self {
        Self { fft: FftPlanner::new().plan_fft(period, direction), from, to }
    }

    /// It is not normalised.
    pub(super) fn of<'a>(&self, buffers: &'a mut Buffers, input: Input) -> &'a [Complex32] {
        let Self { fft, from, to } = self;
        let width = to[0].len();
        let half_done = first(&mut buffers.half_done, width * from[1].len());
        let output = first(&mut buffers.output, width * to[1].len());
        half_done.par_chunks_mut(STRIP * width).enumerate().for_each(|(strip, results)| {
            let mut lines = vec![Complex32::ZERO; results.len() / width * from[0].len()];
            if input(strip * STRIP, &mut lines) {
                transform_lines(&**fft, [&from[0], &to[0]], lines.chunks(from[0].len()), results);
            } else {
                results.fill(Complex32::ZERO);
            }
        });
        // Lines that lie a power of two apart would evict each other from the cache.
        let spacing = from[1].len() + 8;
        output.par_chunks_mut(STRIP * to[1].len()).enumerate().for_each(|(strip, results)| {
            let mut lines = vec![Complex32::ZERO; STRIP * spacing];
            for (place, across) in half_done.chunks(width).enumerate() {
                lines
                    .chunks_exact_mut(spacing)
                    .zip(&across[strip * STRIP..])
                    .for_each(|(line, value)| line[place] = *value);
            }
            transform_lines(&**fft, [&from[1], &to[1]], lines.chunks(spacing), results);
        });
        output
    }
}
