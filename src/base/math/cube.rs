//! A periodic cube of complex numbers, and its Fourier transform.

use glam::IVec3;
use rayon::prelude::{IndexedParallelIterator, IntoParallelIterator, ParallelIterator, ParallelSliceMut};
use rustfft::num_complex::Complex64;
use rustfft::{FftDirection, FftPlannerScalar};

/// z runs fastest.
pub(crate) struct Cube {
    pub side: usize,
    pub values: Vec<Complex64>,
}

impl Cube {
    /// Hands `change` each value with its wave vector, in waves per side.
    pub(crate) fn for_each_mode(&mut self, change: impl Fn(IVec3, &mut Complex64) + Sync) {
        let side = self.side;
        let wave = |place: usize| place as i32 - if 2 * place > side { side as i32 } else { 0 };
        self.values.par_chunks_mut(side).enumerate().with_min_len(side).for_each(|(row, values)| {
            let [x, y] = [row / side, row % side].map(wave);
            values.iter_mut().enumerate().for_each(|(z, value)| change(IVec3::new(x, y, wave(z)), value));
        });
    }

    /// It is not normalised.
    pub(crate) fn transform(&mut self, direction: FftDirection) {
        let side = self.side;
        let plan = FftPlannerScalar::new().plan_fft(side, direction);
        let across = |rows: &mut [&mut [Complex64]]| {
            let mut columns: Vec<Complex64> = (0..side).flat_map(|z| rows.iter().map(move |row| row[z])).collect();
            plan.process(&mut columns);
            for (place, row) in rows.iter_mut().enumerate() {
                row.iter_mut().zip(columns.chunks_exact(side)).for_each(|(value, column)| *value = column[place]);
            }
        };
        self.values.par_chunks_mut(side * side).for_each(|plane| {
            plan.process(plane);
            across(&mut plane.chunks_mut(side).collect::<Vec<_>>());
        });
        let mut by_y: Vec<Vec<&mut [Complex64]>> = (0..side).map(|_| Vec::with_capacity(side)).collect();
        self.values.chunks_mut(side).enumerate().for_each(|(row, values)| by_y[row % side].push(values));
        by_y.into_par_iter().for_each(|mut rows| across(&mut rows));
    }
}
