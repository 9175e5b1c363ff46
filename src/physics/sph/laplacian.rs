//! Diffusion between neighbours (Brookshaw 1985). Each pair's flux is antisymmetric, so totals are kept.

use super::Scheme;
use super::rows::{DENSITY, GasTree, INTERNAL_ENERGY, INVERSE_SUPPORT, PositionRows, StateRows, WEIGHT};
use glam::Vec3;
use rayon::prelude::{IndexedParallelIterator, IntoParallelIterator, IntoParallelRefIterator, ParallelIterator};

/// For each particle its neighbours j with weights w, such that ∇·(k ∇Q)/ρ = Σ m_j w k (Q_j − Q).
pub(crate) struct Laplacian<'a> {
    places: &'a PositionRows,
    links: Vec<Box<[(u32, f32)]>>,
    /// Of the ghosts too.
    masses: Vec<f64>,
}

impl<'a> Laplacian<'a> {
    /// Also returns each particle's |∇u|/u.
    pub(crate) fn new(
        scheme: &Scheme,
        gas_tree: &'a GasTree,
        rows: &StateRows,
        mut masses: Vec<f64>,
    ) -> (Self, Vec<f32>) {
        let mut links = vec![Box::default(); masses.len()];
        let mut steepness = vec![0.0; masses.len()];
        gas_tree.places.ghosts.share(&mut masses);
        let kernel_term = |state: &[f32; 8], distance: f32| {
            state[WEIGHT] * scheme.kernel.slope((distance * state[INVERSE_SUPPORT]).into()) as f32
        };
        let work =
            gas_tree.batches.iter().zip(gas_tree.batches.split(&mut links)).zip(gas_tree.batches.split(&mut steepness));
        work.for_each(|((batch, links), steepness)| {
            rows.sum_forces((&gas_tree.places, scheme), batch, &|_| true, &mut |index, _, pairs| {
                let (own, mut gradient) = (&rows.states[index], Vec3::ZERO);
                let link = |(other, offset): (usize, Vec3)| {
                    let (state, distance) = (&rows.states[other], offset.length());
                    let own_term = kernel_term(own, distance);
                    let other_term = kernel_term(state, distance);
                    (own_term + other_term > 0.0).then(|| {
                        gradient += offset
                            * (masses[other] as f32 * own_term * (state[INTERNAL_ENERGY] - own[INTERNAL_ENERGY])
                                / distance);
                        (other as u32, (own_term + other_term) / distance)
                    })
                };
                links[index - batch.run().start] = pairs.iter().filter_map(link).collect();
                steepness[index - batch.run().start] = gradient.length() * own[DENSITY] / own[INTERNAL_ENERGY];
            });
        });
        (Self { places: &gas_tree.places, links, masses }, steepness)
    }

    /// Folds in a coefficient k that each particle has; a pair takes the harmonic mean.
    pub(crate) fn with_coefficients(&self, mut coefficients: Vec<f64>) -> Self {
        self.places.ghosts.share(&mut coefficients);
        let scaled = |(links, own): (&[(u32, f32)], f64)| {
            let mean = |other: f64| 2.0 * (own * other) / (own + other).max(f64::MIN_POSITIVE);
            links.iter().map(|&(other, weight)| (other, weight * mean(coefficients[other as usize]) as f32)).collect()
        };
        Self {
            places: self.places,
            links: self.links.par_iter().zip(&coefficients).map(|(links, own)| scaled((links, *own))).collect(),
            masses: self.masses.clone(),
        }
    }

    /// A particle's neighbours, each with the rate at which their difference flows in.
    pub(crate) fn rates(&self, index: usize) -> impl Iterator<Item = (usize, f64)> {
        self.links[index]
            .iter()
            .map(|&(other, weight)| (other as usize, f64::from(weight) * self.masses[other as usize]))
    }

    pub(crate) fn total_rate(&self, index: usize) -> f64 {
        self.rates(index).map(|(_, rate)| rate).sum()
    }

    fn applied(&self, values: &[f64]) -> impl IndexedParallelIterator<Item = f64> {
        let mut values = values.to_vec();
        self.places.ghosts.share(&mut values);
        let change =
            move |index: usize| self.rates(index).map(|(other, rate)| rate * (values[other] - values[index])).sum();
        (0..self.links.len()).into_par_iter().map(change)
    }

    /// `values` after a backward Euler step, by Jacobi-preconditioned conjugate gradients. `None` if they stall.
    pub(crate) fn implicit_step(&self, values: &[f64], duration: f64) -> Option<Vec<f64>> {
        let ranks = self.places.tree.ranks();
        let dot = |a: &[f64], b: &[f64]| {
            ranks.exact_sums(
                (a, b, &self.masses[..a.len()]).into_par_iter().with_min_len(4096).map(|(a, b, mass)| [a * b * mass]),
            )[0]
        };
        let diagonal: Vec<f64> =
            (0..values.len()).into_par_iter().map(|index| 1.0 + duration * self.total_rate(index)).collect();
        let mut solution = values.to_vec();
        let mut residual: Vec<f64> = self.applied(values).map(|change| duration * change).collect();
        let (mut direction, mut last_size) = (vec![0.0; values.len()], 1.0);
        for _ in 0..5000 {
            let is_solved = residual.iter().zip(&solution).all(|(residual, value)| residual.abs() <= 1e-7 * value);
            if !ranks.any(!is_solved) {
                // With the residual added, the change is a sum of pair fluxes, and conserves to rounding.
                return Some(solution.iter().zip(residual).map(|(value, residual)| value + residual).collect());
            }
            let preconditioned: Vec<f64> =
                residual.iter().zip(&diagonal).map(|(residual, diagonal)| residual / diagonal).collect();
            let size = dot(&residual, &preconditioned);
            direction
                .iter_mut()
                .zip(preconditioned)
                .for_each(|(direction, new)| *direction = new + *direction * size / last_size);
            let image: Vec<f64> =
                self.applied(&direction).zip(&direction).map(|(change, own)| own - duration * change).collect();
            let length = size / dot(&direction, &image);
            solution.iter_mut().zip(&direction).for_each(|(value, direction)| *value += length * direction);
            residual.iter_mut().zip(image).for_each(|(residual, image)| *residual -= length * image);
            last_size = size;
        }
        None
    }
}
