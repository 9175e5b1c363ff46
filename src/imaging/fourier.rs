//! Fourier transforms of maps, and smoothing with them.

use super::{Image, largest};
use glam::{DMat2, DVec2, IVec2};
use rayon::prelude::{IndexedParallelIterator, ParallelIterator, ParallelSliceMut};
use rustfft::num_complex::Complex64;
use rustfft::{FftDirection, FftPlannerScalar};
use std::f64::consts::PI;

/// A smoothed pixel is blank if less of its kernel than this lies on data.
const LEAST_COVERAGE: f64 = 0.9;

/// The next length with no prime factor above 3.
pub(super) fn fast_length(length: usize) -> usize {
    [1, 3, 9, 27].map(|odd| odd * length.div_ceil(odd).next_power_of_two()).into_iter().min().unwrap_or(length)
}

pub(super) struct FftPlane {
    pub shape: [usize; 2],
    pub values: Vec<Complex64>,
}

impl FftPlane {
    pub(super) fn zeros(shape: [usize; 2]) -> Self {
        Self { shape, values: vec![Complex64::ZERO; shape[0] * shape[1]] }
    }

    /// With an `image` in the real part of its corner.
    pub(super) fn holding(image: &Image, shape: [usize; 2]) -> Self {
        let mut plane = Self::zeros(shape);
        for (row, values) in plane.values.chunks_mut(shape[0]).zip(image.values.chunks(image.columns)) {
            row.iter_mut().zip(values).for_each(|(cell, value)| cell.re = *value);
        }
        plane
    }

    /// Of the cell at an `offset` from the first, which wraps around.
    pub(super) fn index_of(&self, offset: IVec2) -> usize {
        let cell = offset.rem_euclid(IVec2::from_array(self.shape.map(|side| side as i32)));
        cell.y as usize * self.shape[0] + cell.x as usize
    }

    /// The real part of that cell.
    pub(super) fn wrapped(&self, offset: IVec2) -> f64 {
        self.values[self.index_of(offset)].re
    }

    /// The unnormalised transform, transposed.
    pub(super) fn transformed(mut self, direction: FftDirection) -> Self {
        self.transform_rows(direction);
        let [columns, rows] = self.shape;
        let mut turned = Self::zeros([rows, columns]);
        turned.values.par_chunks_mut(8 * rows).enumerate().for_each(|(block, lines)| {
            for (row, source) in self.values.chunks(columns).enumerate() {
                lines.chunks_mut(rows).zip(&source[8 * block..]).for_each(|(line, value)| line[row] = *value);
            }
        });
        turned.transform_rows(direction);
        turned
    }

    /// The cells that lie on a map of this shape in its corner, row by row.
    pub(super) fn cropped(&self, [columns, rows]: [usize; 2]) -> impl Iterator<Item = &Complex64> {
        self.values.chunks(self.shape[0]).take(rows).flat_map(move |row| &row[..columns])
    }

    fn transform_rows(&mut self, direction: FftDirection) {
        let plan = FftPlannerScalar::new().plan_fft(self.shape[0], direction);
        self.values.par_chunks_mut(16 * self.shape[0]).for_each(|rows| plan.process(rows));
    }
}

impl Image {
    /// The size of its largest value, which is never 0.
    pub(super) fn magnitude(&self) -> f64 {
        largest(&self.values, f64::abs).max(1e-100)
    }

    /// Convolved with a Gaussian of this covariance in pixels, which may be as narrow as nothing. Each pixel is the
    /// mean of those that are not blank.
    pub(crate) fn smoothed(&self, covariance: DMat2) -> Self {
        let reach = (5.0 * covariance.x_axis.x.max(covariance.y_axis.y).sqrt()) as usize;
        let padded = self.shape().map(|pixels| fast_length(pixels + reach + 1));
        // The data ride in the real part and their coverage in the imaginary one, which are kept alike in size.
        let scale = self.magnitude();
        let mut plane = FftPlane::zeros(padded);
        for (row, values) in plane.values.chunks_mut(padded[0]).zip(self.values.chunks(self.columns)) {
            for (cell, value) in row.iter_mut().zip(values).filter(|(_, value)| value.is_finite()) {
                *cell = Complex64::new(value / scale, 1.0);
            }
        }
        let mut plane = plane.transformed(FftDirection::Forward);
        let cells = plane.values.len() as f64;
        let cycles = |place: usize, length: usize| place as f64 / length as f64 - f64::from(2 * place > length);
        for (index, mode) in plane.values.iter_mut().enumerate() {
            let wave = DVec2::new(cycles(index / padded[1], padded[0]), cycles(index % padded[1], padded[1]));
            // At the shortest wave of an axis the sign is unknown, and a lopsided filter would mix the two parts.
            let is_shortest = wave.max_element() == 0.5;
            let covariance = if is_shortest { DMat2::from_diagonal(covariance.diagonal()) } else { covariance };
            *mode *= (-2.0 * PI * PI * wave.dot(covariance * wave)).exp() / cells;
        }
        let plane = plane.transformed(FftDirection::Inverse);
        let mean = |cell: &Complex64| if cell.im > LEAST_COVERAGE { scale * cell.re / cell.im } else { f64::NAN };
        Self { values: plane.cropped(self.shape()).map(mean).collect(), ..*self }
    }
}
