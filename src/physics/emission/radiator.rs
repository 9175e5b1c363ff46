//! Boole's rule in ln p over a spectrum.
//!
//! The nodes are even in ln p, so their x are even in ln x, and all fall at the same fraction between entries of
//! a table. Stored fraction by fraction, the table turns each frequency into dot products across the bins.

use super::kernels::{LARGEST, SynchrotronKernel};
use crate::base::math::lanes::{InstructionSet, Isa, Vectorised};
use crate::base::math::quick_exp;
use crate::base::units::{ELECTRON_CHARGE, ELECTRON_MASS, LIGHT_SPEED};
use crate::physics::cosmic_rays::Grid;
use std::f64::consts::PI;
use std::ops::Range;

/// The widest step in ln p: four to a bin at 16 bins per decade.
const WIDEST_STEP: f64 = 0.0361;
/// Table entries per step.
const PHASES: usize = 32;
/// Bins that are summed side by side.
const VECTOR: usize = 8;
/// Electrons whose x exceeds that of the highest by this much add nothing.
const NEGLIGIBLE_X: f64 = 45.0;
/// Below this x every kernel is ∝ x^(1/3) to 1e-6.
const ASYMPTOTIC_X: f64 = 1e-9;

/// ν_c in Hz for a pitch angle of 90°.
pub(crate) fn critical_frequency(field: f64, momentum: f64) -> f64 {
    3.0 * ELECTRON_CHARGE / (4.0 * PI * ELECTRON_MASS * LIGHT_SPEED) * field * momentum * momentum
}

/// A spectrum, given bin by bin on demand.
pub(crate) trait PowerLaws: Copy {
    /// The lowest and highest momentum.
    fn range(self) -> (f64, f64);

    /// A bin's dn/dln p at the lower end of its filled part, and its slope.
    fn bin(self, index: usize) -> (f64, f64);

    /// The same for bins that are filled from edge to edge, as many as `norms` holds from the `first` on.
    #[inline(always)]
    fn whole_bins(self, first: usize, norms: &mut [f64], slopes: &mut [f64]) {
        for (index, (norm, slope)) in (first..).zip(norms.iter_mut().zip(slopes)) {
            (*norm, *slope) = self.bin(index);
        }
    }
}

/// A range, and a function that gives a bin.
impl<F: Fn(usize) -> (f64, f64) + Copy> PowerLaws for ((f64, f64), F) {
    fn range(self) -> (f64, f64) {
        self.0
    }

    fn bin(self, index: usize) -> (f64, f64) {
        self.1(index)
    }
}

/// One thread's buffers.
#[derive(Default)]
pub(crate) struct Workspace {
    norms: Vec<f64>,
    slopes: Vec<f64>,
    /// For each vector of whole bins, the weights of their first nodes, of their second nodes, and so on.
    regular: Vec<[f64; VECTOR]>,
    /// The place, in steps, and the weight of the nodes in partly filled bins.
    irregular: Vec<(f64, f64)>,
}

pub(crate) struct Radiator {
    pub grid: Grid,
    steps_per_bin: usize,
    step: f64,
    row_length: usize,
    /// The table's first x: so far beyond the kernels' end that any vector of bins which reaches them lies within it.
    first_x: f64,
    /// For each kernel, a row for each phase of a bin's steps, and one more. Along a row x falls by a bin at a time.
    tables: Vec<Vec<f64>>,
    pub isa: InstructionSet,
}

impl Radiator {
    pub(crate) fn new(grid: &Grid, kernels: &[SynchrotronKernel]) -> Self {
        let width = grid.width();
        let steps_per_bin = boole_steps(grid.width());
        let first_x = LARGEST * (2.0 * width * (VECTOR + 1) as f64).exp();
        let rows = PHASES * steps_per_bin;
        let row_length = ((first_x / ASYMPTOTIC_X).ln() / (2.0 * width)) as usize + grid.bins() + 2 * VECTOR + 2;
        let x = |index: usize| {
            first_x * (-2.0 * width * ((index % row_length) as f64 + (index / row_length) as f64 / rows as f64)).exp()
        };
        let tables = kernels
            .iter()
            .map(|kernel| (0..(rows + 1) * row_length).map(|index| kernel.at(x(index))).collect())
            .collect();
        let step = width / steps_per_bin as f64;
        Self { grid: grid.clone(), steps_per_bin, step, row_length, first_x, tables, isa: InstructionSet::best() }
    }

    /// Fills `powers`, kernel after kernel, with the erg/s/Hz at each of `frequencies` in the field across the
    /// electrons' paths; for the pitch-angle average that is the whole field.
    pub(crate) fn radiate(
        &self,
        workspace: &mut Workspace,
        electrons: impl PowerLaws,
        field: f64,
        frequencies: &[f64],
        powers: &mut [f64],
    ) {
        powers.fill(0.0);
        if field > 0.0 && electrons.range().1 > electrons.range().0 {
            self.isa.dispatch(Quadrature { radiator: self, workspace, electrons, field, frequencies, powers });
        }
    }

    /// The row and column of the entry at or before `place`, which is in steps, and the share of the next row's.
    #[inline(always)]
    fn locate(&self, place: f64) -> (usize, usize, f64) {
        let fine = place * PHASES as f64;
        let rows = (PHASES * self.steps_per_bin) as u32;
        let whole = fine as u32;
        ((whole % rows) as usize, (whole / rows) as usize, fine - f64::from(whole))
    }

    /// The kernel at `place`, which may lie beyond either end of its table.
    #[inline(always)]
    fn kernel_at(&self, table: &[f64], place: f64) -> f64 {
        let beyond = (place - ((self.row_length - 1) * self.steps_per_bin) as f64).max(0.0);
        let (row, column, share) = self.locate((place - beyond).max(0.0));
        let entry = row * self.row_length + column;
        let falloff = if beyond > 0.0 { (-2.0 / 3.0 * self.step * beyond).exp() } else { 1.0 };
        falloff * ((1.0 - share) * table[entry] + share * table[entry + self.row_length])
    }

    /// Σ weight × kernel over whole bins, the first of which starts at `place`.
    #[inline(always)]
    fn sum_whole_bins(&self, table: &[f64], weights: &[[f64; VECTOR]], place: f64) -> f64 {
        let steps = self.steps_per_bin;
        let length = self.row_length;
        // Vectors that lie before the table's start have too large an x to count.
        let skipped = if place < 0.0 { (-place / (VECTOR * steps) as f64) as u32 as usize + 1 } else { 0 };
        let Some(weights) = weights.get(skipped * steps..) else { return 0.0 };
        let (mut row, mut column, share) = self.locate(place + (skipped * VECTOR * steps) as f64);
        let mut sums = [[0.0; VECTOR]; 2];
        for node in 0..steps {
            let (near, far) = (&table[row * length + column..], &table[(row + 1) * length + column..]);
            for (weights, (near, far)) in
                weights.chunks_exact(steps).zip(near.as_chunks::<VECTOR>().0.iter().zip(far.as_chunks::<VECTOR>().0))
            {
                for lane in 0..VECTOR {
                    sums[0][lane] += weights[node][lane] * near[lane];
                    sums[1][lane] += weights[node][lane] * far[lane];
                }
            }
            (row, column) =
                if row + PHASES < PHASES * steps { (row + PHASES, column) } else { (row % PHASES, column + 1) };
        }
        (1.0 - share) * sums[0].iter().sum::<f64>() + share * sums[1].iter().sum::<f64>()
    }
}

fn boole_steps(width: f64) -> usize {
    4 * (width / (4.0 * WIDEST_STEP)).ceil().max(1.0) as usize
}

/// The weight of a node, in steps.
#[inline(always)]
fn boole_weight(node: usize, steps: usize) -> f64 {
    if node == 0 || node == steps {
        14.0 / 45.0
    } else {
        [28.0 / 45.0, 64.0 / 45.0, 24.0 / 45.0, 64.0 / 45.0][node % 4]
    }
}

impl Workspace {
    /// A bin's last node is the first of the next, so there is one bin more than `bins`.
    #[inline(always)]
    fn weigh_whole_bins(&mut self, radiator: &Radiator, electrons: impl PowerLaws, bins: Range<usize>) {
        let steps = radiator.steps_per_bin;
        let step = radiator.step;
        let room = (bins.len() + 1).next_multiple_of(VECTOR);
        for values in [&mut self.norms, &mut self.slopes] {
            values.resize(room, 0.0);
            values[room - VECTOR..].fill(0.0);
        }
        electrons.whole_bins(bins.start, &mut self.norms[..bins.len()], &mut self.slopes[..bins.len()]);
        // From here on the slopes are the ratios from node to node.
        for slope in &mut self.slopes {
            *slope = quick_exp((3.0 - *slope) * step);
        }
        self.regular.resize(room / VECTOR * steps, [0.0; VECTOR]);
        let norms = self.norms.as_chunks_mut::<VECTOR>().0;
        let ratios = self.slopes.as_chunks::<VECTOR>().0;
        for (weights, (norms, ratios)) in self.regular.chunks_exact_mut(steps).zip(norms.iter_mut().zip(ratios)) {
            let mut values = *norms;
            for (node, weights) in weights.iter_mut().enumerate() {
                let factor = step * boole_weight(node, steps);
                for lane in 0..VECTOR {
                    weights[lane] = values[lane] * factor;
                    values[lane] *= ratios[lane];
                }
            }
            *norms = values;
        }
        // The norms are now the values at the bins' ends.
        for (bin, end) in (1..).zip(&self.norms[..bins.len()]) {
            self.regular[bin / VECTOR * steps][bin % VECTOR] += end * (step * boole_weight(steps, steps));
        }
    }

    /// Places count from the momentum `origin`.
    #[inline(always)]
    fn weigh_part(&mut self, radiator: &Radiator, (low, high): (f64, f64), (norm, slope): (f64, f64), origin: f64) {
        if norm > 0.0 {
            let start = if low == origin { 0.0 } else { (low / origin).ln() };
            let width = (high / low).ln();
            let steps = boole_steps(width);
            let stride = width / steps as f64;
            let per_step = 1.0 / radiator.step;
            let mut value = norm * stride;
            let ratio = quick_exp((3.0 - slope) * stride);
            for node in 0..steps + 1 {
                self.irregular.push(((start + node as f64 * stride) * per_step, value * boole_weight(node, steps)));
                value *= ratio;
            }
        }
    }
}

struct Quadrature<'a, E> {
    radiator: &'a Radiator,
    workspace: &'a mut Workspace,
    electrons: E,
    field: f64,
    frequencies: &'a [f64],
    powers: &'a mut [f64],
}

impl<E: PowerLaws> Vectorised for Quadrature<'_, E> {
    type Output = ();

    #[inline(always)]
    fn run<S: Isa>(self, _: S) {
        let Self { radiator, workspace, electrons, field, frequencies, powers } = self;
        let grid = &radiator.grid;
        let (floor, cutoff) = electrons.range();
        let unit_frequency = critical_frequency(field, 1.0);
        let lowest = frequencies.iter().copied().fold(f64::INFINITY, f64::min);
        let first_radiating = (1.0 / (cutoff * cutoff) + NEGLIGIBLE_X * unit_frequency / lowest).sqrt().recip();
        let (first, last) = (grid.bin_of(first_radiating.max(floor).min(cutoff)), grid.bin_of(cutoff));
        let is_whole = |bin: usize| grid.span(bin, floor, cutoff) == (grid.edges()[bin], grid.edges()[bin + 1]);
        let whole = first + usize::from(!is_whole(first))..last + usize::from(is_whole(last));
        let origin = grid.edges()[first];
        workspace.irregular.clear();
        for bin in [first, last].into_iter().take(last + 1 - first).filter(|bin| !whole.contains(bin)) {
            workspace.weigh_part(radiator, grid.span(bin, floor, cutoff), electrons.bin(bin), origin);
        }
        let whole_start = ((whole.start - first) * radiator.steps_per_bin) as f64;
        workspace.weigh_whole_bins(radiator, electrons, whole);

        let prefactor = 3f64.sqrt() * ELECTRON_CHARGE.powi(3) * field / (ELECTRON_MASS * LIGHT_SPEED * LIGHT_SPEED);
        for (index, frequency) in frequencies.iter().enumerate() {
            let x = frequency / (unit_frequency * origin * origin);
            let scale = if x < ASYMPTOTIC_X { prefactor * (x / ASYMPTOTIC_X).cbrt() } else { prefactor };
            let place = (radiator.first_x / x.max(ASYMPTOTIC_X)).ln() * (0.5 / radiator.step);
            for (kernel, table) in radiator.tables.iter().enumerate() {
                let mut sum = radiator.sum_whole_bins(table, &workspace.regular, place + whole_start);
                for &(offset, weight) in &workspace.irregular {
                    sum += weight * radiator.kernel_at(table, place + offset);
                }
                powers[kernel * frequencies.len() + index] = scale * sum;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Radiator, SynchrotronKernel, Workspace, critical_frequency};
    use crate::base::math::integrate;
    use crate::base::math::lanes::InstructionSet;
    use crate::base::units::{ELECTRON_CHARGE, ELECTRON_MASS, LIGHT_SPEED};
    use crate::physics::cosmic_rays::Grid;
    use rand::RngExt;

    /// Broken power laws on any grid, whose ends may lie within one bin, on an edge, or beyond the grid.
    #[test]
    fn any_spectrum_matches_direct_quadrature() {
        let mut random = crate::base::math::generator(23, 0);
        let kernel = SynchrotronKernel::PitchAveraged;
        for bins_per_decade in [1, 2, 5, 16, 64] {
            let grid = Grid::new(1.0, 1e6, bins_per_decade).unwrap();
            let radiator = Radiator::new(&grid, &[kernel]);
            let mut workspace = Workspace::default();
            for _ in 0..100 {
                let mut end = || match random.random_bool(0.3) {
                    true => grid.edges()[random.random_range(0..=grid.bins())],
                    false => 10f64.powf(random.random_range(-0.5..6.5)),
                };
                let (a, b) = (end(), end());
                let floor = a.min(b);
                let cutoff = a.max(b);
                let field = 10f64.powf(random.random_range(-8.0..-4.0));
                let mut laws: Vec<(f64, f64)> = (grid.edges().iter())
                    .map(|edge| (random.random_range(-0.1..1.0f64).max(0.0) / edge, random.random_range(2.0..7.0)))
                    .collect();
                laws[grid.bin_of(cutoff * (1.0 - 1e-12))].0 = 1.0 / cutoff;
                let frequencies = [1e-12, 1e-3, 0.1, 2.0, 8.0].map(|x| x * critical_frequency(field, cutoff));
                let mut powers = [0.0; 5];
                radiator.radiate(
                    &mut workspace,
                    ((floor, cutoff), |bin: usize| laws[bin]),
                    field,
                    &frequencies,
                    &mut powers,
                );
                for (power, frequency) in powers.into_iter().zip(frequencies) {
                    let of_bin = |bin: usize| {
                        let (low, high) = grid.span(bin, floor, cutoff);
                        let (norm, slope) = laws[bin];
                        let at = |u: f64| {
                            ((3.0 - slope) * u).exp() * kernel.at(frequency / critical_frequency(field, low * u.exp()))
                        };
                        norm * integrate(at, 0.0, (high / low).ln().max(0.0), 20 + 400 / bins_per_decade)
                    };
                    let exact =
                        (0..grid.bins()).map(of_bin).sum::<f64>() * 3f64.sqrt() * ELECTRON_CHARGE.powi(3) * field
                            / (ELECTRON_MASS * LIGHT_SPEED * LIGHT_SPEED);
                    assert!((power - exact).abs() <= 1e-3 * exact, "{floor} to {cutoff}: {power:e}, not {exact:e}");
                }
            }
        }
    }

    #[test]
    fn every_instruction_set_agrees_with_the_scalar_one() {
        let mut radiator = Radiator::new(&Grid::new(1.0, 1e6, 16).unwrap(), &[SynchrotronKernel::PitchAveraged]);
        let electrons = ((1.3, 4e4), |index: usize| (0.8f64.powi(index as i32), 4.5));
        let mut powers_with = |isa: InstructionSet| {
            let mut powers = [0.0; 2];
            radiator.isa = isa;
            radiator.radiate(&mut Workspace::default(), electrons, 2e-6, &[1e8, 5e9], &mut powers);
            powers
        };
        let scalar = powers_with(InstructionSet::Scalar);
        assert!(scalar[1] > 0.0);
        InstructionSet::available().into_iter().for_each(|isa| assert_eq!(powers_with(isa), scalar, "{isa:?}"));
    }
}
