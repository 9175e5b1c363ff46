//! How the flux of a shock's electrons changes with their age, where they diffuse in momentum while they cool.

use super::{SynchrotronKernel, critical_frequency};
use crate::physics::cosmic_rays::{Bins, Downstream, Grid};

/// The spectrum is kept at ages that are at most this factor apart.
const AGE_STEP: f64 = 1.35;

/// One power law, followed from the front.
pub(crate) struct AgedSpectra<'a> {
    grid: &'a Grid,
    /// In s, from 0 up, each with the number in every bin.
    stages: Vec<(f64, Vec<f64>)>,
}

impl<'a> AgedSpectra<'a> {
    /// Of this `slope` at first, between two `ages`.
    pub(crate) fn new(grid: &'a Grid, downstream: &Downstream, slope: f64, [youngest, oldest]: [f64; 2]) -> Self {
        let front = Bins::power_law(grid, grid.p_min()..grid.p_max(), slope, 1.0);
        let mut stages = vec![(0.0, front.number.clone())];
        let latest_end = |age: f64| (AGE_STEP * age).max(age + youngest);
        downstream.follow((grid, &front), oldest, latest_end, |stage| {
            stages.push((stage.ages[1], stage.ends[1].number.clone()))
        });
        Self { grid, stages }
    }

    /// At a `frequency` in the `field` that the electrons feel, in any unit, against the age.
    pub(crate) fn flux(&self, kernel: SynchrotronKernel, frequency: f64, field: f64) -> impl Fn(f64) -> f64 {
        let unit_frequency = critical_frequency(field, 1.0);
        let of_bin = |ends: &[f64]| kernel.at(frequency / (unit_frequency * ends[0] * ends[1]));
        let weights: Vec<f64> = self.grid.edges().windows(2).map(of_bin).collect();
        let ln_flux = |(_, numbers): &(f64, Vec<f64>)| {
            numbers
                .iter()
                .zip(&weights)
                .map(|(number, weight)| number * weight)
                .sum::<f64>()
                .max(f64::MIN_POSITIVE)
                .ln()
        };
        let ln_fluxes: Vec<f64> = self.stages.iter().map(ln_flux).collect();
        move |age| {
            let next = self.stages.partition_point(|stage| stage.0 <= age).max(1);
            let Some((end, _)) = self.stages.get(next) else { return 0.0 };
            let start = self.stages[next - 1].0;
            let late = (age - start) / (end - start);
            (ln_fluxes[next - 1] + late * (ln_fluxes[next] - ln_fluxes[next - 1]) - ln_fluxes[0]).exp()
        }
    }
}
