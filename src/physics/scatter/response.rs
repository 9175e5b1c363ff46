//! How a steady shock's emission changes with its Mach number and its field, and its mean over their scatter.
//!
//! The flux at ν in the field B is T(M, ν/B) B/β(B), where β is the loss coefficient. T is tabulated once, for each volume
//! of upstream gas at a given pressure. That volume's dissipated energy depends on M alone, whatever its density.

use super::Scatter;
use crate::base::math::{LookupTable, integrate, rough_exp};
use crate::physics::cosmic_rays::Shock;
use crate::physics::emission::{
    AgeingCurve, Frequencies, SteadyState, SynchrotronIntegrator, SynchrotronKernel, Workspace, critical_frequency,
};
use crate::physics::particles::Gas;
use rayon::prelude::{IntoParallelIterator, ParallelIterator};

/// The table's rows are even in ln M. Weaker shocks are dark, and stronger ones are all alike.
const LN_MACHS: [f64; 2] = [0.18, 4.0];
const ROW_STEP: f64 = 0.005;
const ROWS: usize = ((LN_MACHS[1] - LN_MACHS[0]) / ROW_STEP) as usize;
/// Its columns are even in ln ν/ν_c(B, p = 1), which is twice the logarithm of the momentum that radiates. Every so many
/// are computed, and the others interpolated.
const COLUMN_STEP: f64 = 0.04;
const COMPUTED_EVERY: usize = 12;
/// They end at this share of the grid's top, which would cut the spectrum short.
const HIGHEST_MOMENTUM: f64 = 0.3;
/// The logarithm of no flux.
const DARK: f32 = -300.0;
/// A shock's own flux can be scaled only if it is at least this strong, and by this share above any threshold.
const LEAST_MACH: f64 = 1.5;
const ABOVE_THRESHOLD: f64 = 0.05;
/// The mean over the field takes steps of one σ through this range. Strong fields count for more.
const FIELD_NODES: std::ops::RangeInclusive<i32> = -4..=6;
/// The field and the gas's temperature for which the table is made.
const FIELD: f64 = 1e-6;
const INTERNAL_ENERGY: f64 = 2e16;

/// A shock without its scatter. Means of it are weighted by flux.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct MeanShock {
    pub ln_mach: f64,
    /// The logarithm of the frequency in Hz at which the table's electrons of p = 1 would radiate.
    pub ln_unit_frequency: f64,
    /// The field's share of the electrons' losses.
    pub magnetic_share: f64,
}

pub(crate) struct ShockResponse {
    columns: usize,
    /// Row after row, ln T, and the logarithm of its mean over the scatter of M.
    own: Vec<f32>,
    mean: Vec<f32>,
    /// For each row, the logarithm of the energy that it dissipates, and of the mean age of the electrons that radiate.
    ln_energies: Vec<f64>,
    ln_ages: Vec<f32>,
    /// Changes of ln B, each with its probability.
    field_nodes: Vec<(f64, f64)>,
    /// ln M of the weakest shock whose flux can be scaled.
    pub least_ln_mach: f64,
}

fn mach_of(row: usize) -> f64 {
    (LN_MACHS[0] + row as f64 * ROW_STEP).exp()
}

#[inline(always)]
fn row_of(ln_mach: f32) -> usize {
    (((ln_mach - LN_MACHS[0] as f32) * (1.0 / ROW_STEP) as f32 + 0.5) as usize).min(ROWS - 1)
}

/// B/β(B) in a field that is e^`change` times as strong, over that in the usual one.
#[inline(always)]
fn field_factor(change: f32, magnetic_share: f32) -> f32 {
    let factor = rough_exp(change);
    factor / (1.0 + magnetic_share * (factor * factor - 1.0))
}

impl ShockResponse {
    /// The gas behind the table's shocks.
    pub(crate) fn gas(mach: f64) -> Gas {
        let mut gas = Gas { dissipation: 1e40, internal_energy: INTERNAL_ENERGY, ..Gas::default() };
        gas.shock.mach = mach;
        gas
    }

    /// `None` if no shock shines in this model.
    pub(crate) fn new(steady: &SteadyState, scatter: &Scatter) -> Option<Self> {
        let coarse_step = COLUMN_STEP * COMPUTED_EVERY as f64;
        let computed = ((2.0 * (HIGHEST_MOMENTUM * steady.grid.p_max()).ln() / coarse_step) as usize).max(4);
        let frequency = |column: usize| critical_frequency(FIELD, 1.0) * (column as f64 * coarse_step).exp();
        let frequencies = Frequencies::new((0..computed).map(frequency));
        let integrator = SynchrotronIntegrator::new(&steady.grid, &[SynchrotronKernel::PitchAveraged]);
        let energies = Vec::from_iter((0..ROWS).map(|row| Shock::in_gas(mach_of(row), 1.0).dissipated_energy));
        let fluxes_of = |row: usize| {
            let (gas, mut fluxes) = (Self::gas(mach_of(row)), vec![0.0; computed]);
            if let Some(electrons) = steady.electrons(&gas, FIELD) {
                integrator.radiate(&mut Workspace::default(), electrons, FIELD, &frequencies, &mut fluxes);
            }
            Vec::from_iter(fluxes.iter().map(|flux| flux.max(0.0) / gas.dissipation * energies[row] / energies[0]))
        };
        let own: Vec<Vec<f64>> = (0..ROWS).into_par_iter().map(fluxes_of).collect();
        let threshold = mach_of(own.iter().position(|fluxes| fluxes[computed - 1] > 0.0)?);
        let mean = smoothed(&own, scatter.of_mach() / ROW_STEP);

        let columns = (computed - 1) * COMPUTED_EVERY + 1;
        let refined =
            |rows: &[Vec<f64>]| Vec::from_iter(rows.iter().flat_map(|fluxes| refined_logarithms(fluxes, columns)));
        let density = |node: i32| (-0.5 * f64::from(node * node)).exp() / std::f64::consts::TAU.sqrt();
        let field_nodes = match scatter.field > 0.0 {
            true => FIELD_NODES.map(|node| (f64::from(node) * scatter.field, density(node))).collect(),
            false => vec![(0.0, 1.0)],
        };
        Some(Self {
            columns,
            own: refined(&own),
            mean: refined(&mean),
            ln_energies: energies.iter().map(|energy| energy.ln()).collect(),
            ln_ages: ln_ages(steady),
            field_nodes,
            least_ln_mach: (threshold * (1.0 + ABOVE_THRESHOLD)).max(LEAST_MACH).ln(),
        })
    }

    fn at(&self, table: &[f32], row: usize, column: f64) -> f64 {
        let place = column.clamp(0.0, self.columns as f64 - 1.001);
        let pair = &table[row * self.columns + place as usize..];
        f64::from(pair[0]) + f64::from(pair[1] - pair[0]) * place.fract()
    }

    /// The logarithm of the mean of T B/β over both scatters.
    fn ln_mean(&self, shock: &MeanShock, row: usize, column: f64) -> f64 {
        let middle = self.at(&self.mean, row, column);
        let term = |&(change, probability): &(f64, f64)| {
            let by_momentum = rough_exp((self.at(&self.mean, row, column - change / COLUMN_STEP) - middle) as f32);
            probability * f64::from(by_momentum * field_factor(change as f32, shock.magnetic_share as f32))
        };
        middle + self.field_nodes.iter().map(term).sum::<f64>().ln()
    }

    /// A `shock`'s mean flux with the scatter, over that of an even one which dissipates as much. That one is at least as
    /// strong as `least_ln_mach`. The frequency is in the rest frame.
    pub(crate) fn mean_factor(&self, shock: &MeanShock, ln_frequency: f64) -> f64 {
        let column = (ln_frequency - shock.ln_unit_frequency) / COLUMN_STEP;
        let [row, even_row] = [shock.ln_mach, shock.ln_mach.max(self.least_ln_mach)].map(|ln| row_of(ln as f32));
        let scattered = self.ln_mean(shock, row, column) - self.ln_energies[row];
        (scattered - self.at(&self.own, even_row, column) + self.ln_energies[even_row]).exp()
    }

    /// By how much the scatter lowers the q that a `shock` seems to inject at this frequency.
    pub(crate) fn flattening(&self, shock: &MeanShock, ln_frequency: f64) -> f64 {
        2.0 * (self.mean_factor(shock, ln_frequency + 0.5) / self.mean_factor(shock, ln_frequency - 0.5)).ln()
    }

    /// For the pieces of a front with this mean `shock`. `channels` is room for each of the `ln_frequencies`.
    pub(crate) fn local<'a>(
        &'a self,
        shock: &MeanShock,
        ln_frequencies: &[f64],
        channels: &'a mut Vec<(i32, f32)>,
    ) -> LocalResponse<'a> {
        let row = row_of(shock.ln_mach.max(LEAST_MACH.ln()) as f32);
        channels.clear();
        channels.extend(ln_frequencies.iter().map(|ln_frequency| {
            let column = ((ln_frequency - shock.ln_unit_frequency) / COLUMN_STEP).round();
            (column as i32, self.ln_mean(shock, row, column) as f32)
        }));
        let ln_mach = mach_of(row).ln() as f32;
        LocalResponse {
            response: self,
            ln_mach,
            ln_age: self.ln_ages[row],
            magnetic_share: shock.magnetic_share as f32,
            channels,
        }
    }
}

/// The response around one mean shock.
pub(crate) struct LocalResponse<'a> {
    response: &'a ShockResponse,
    ln_mach: f32,
    ln_age: f32,
    magnetic_share: f32,
    /// Each one's column, and the logarithm of its mean.
    channels: &'a [(i32, f32)],
}

impl LocalResponse<'_> {
    /// Fills each channel's flux over its mean, where ln M and ln B have changed by so much. Returns the factor on the
    /// depth to which the emission reaches.
    #[inline(always)]
    pub(crate) fn factors(&self, [of_mach, of_field]: [f32; 2], factors: &mut [f32]) -> f32 {
        let ShockResponse { columns, own, ln_ages, .. } = self.response;
        let row = row_of(self.ln_mach + of_mach);
        let fluxes = &own[row * columns..][..*columns];
        let shift = (of_field * (1.0 / COLUMN_STEP) as f32 + 0.5).floor();
        let of_field = shift * COLUMN_STEP as f32;
        for (factor, (column, ln_mean)) in factors.iter_mut().zip(self.channels) {
            *factor = fluxes[(column - shift as i32).clamp(0, *columns as i32 - 1) as usize] - ln_mean;
        }
        let by_field = field_factor(of_field, self.magnetic_share);
        for factor in factors.iter_mut() {
            *factor = by_field * rough_exp(*factor);
        }
        // A lifetime goes as √B/β.
        by_field * rough_exp(ln_ages[row] - self.ln_age - 0.5 * of_field)
    }
}

/// The mean over a Gaussian of so many `rows`.
fn smoothed(table: &[Vec<f64>], rows: f64) -> Vec<Vec<f64>> {
    let reach = (6.0 * rows).ceil() as isize;
    let weight = |offset: isize| if offset == 0 { 1.0 } else { (-0.5 * (offset as f64 / rows).powi(2)).exp() };
    let weights = Vec::from_iter((-reach..=reach).map(weight));
    let total: f64 = weights.iter().sum();
    let mean_at = |row: usize| {
        let mut sums = vec![0.0; table[0].len()];
        for (offset, weight) in (-reach..).zip(&weights) {
            let other = &table[row.saturating_add_signed(offset).min(table.len() - 1)];
            sums.iter_mut().zip(other).for_each(|(sum, flux)| *sum += weight / total * flux);
        }
        sums
    };
    (0..table.len()).map(mean_at).collect()
}

fn refined_logarithms(fluxes: &[f64], columns: usize) -> impl Iterator<Item = f32> {
    let logarithms = Vec::from_iter(fluxes.iter().map(|flux| (flux.ln() as f32).max(DARK)));
    (0..columns).map(move |column| {
        let below = (column / COMPUTED_EVERY).min(logarithms.len() - 2);
        let share = (column - below * COMPUTED_EVERY) as f32 / COMPUTED_EVERY as f32;
        logarithms[below] + share * (logarithms[below + 1] - logarithms[below])
    })
}

/// For each row, in lifetimes and weighted by the flux. A flatter spectrum keeps shining for longer.
fn ln_ages(steady: &SteadyState) -> Vec<f32> {
    let by_slope = LookupTable::new(4.0, 10.0, 13, |slope| {
        let ageing = AgeingCurve::new(SynchrotronKernel::PitchAveraged, slope);
        integrate(|age| ageing.flux_left(age), 0.0, 5.0, 50).ln()
    });
    let slope = |row: usize| steady.acceleration.injected_slope(&Shock::in_gas(mach_of(row), 1.0));
    (0..ROWS).map(|row| by_slope.at(slope(row)) as f32).collect()
}

#[cfg(test)]
mod tests {
    use super::{MeanShock, Scatter, ShockResponse, SteadyState, critical_frequency};
    use crate::base::math::{assert_near, generator, mean};
    use crate::physics::cosmic_rays::{Acceleration, Efficiency, Grid};
    use rand::RngExt;
    use rand_distr::StandardNormal;

    fn response(efficiency: Efficiency, density: f64, field: f64) -> ShockResponse {
        let acceleration = Acceleration { efficiency, ..Acceleration::default() };
        let steady = SteadyState { acceleration, fossils: None, grid: Grid::new(0.1, 1e7, 8).unwrap(), redshift: 0.2 };
        ShockResponse::new(&steady, &Scatter { density, field, scale: 1.0 }).unwrap()
    }

    fn shock(mach: f64, magnetic_share: f64) -> MeanShock {
        MeanShock { ln_mach: mach.ln(), ln_unit_frequency: critical_frequency(3e-6, 1.0).ln(), magnetic_share }
    }

    /// Mach 3 injects q = 4.5, and a weak field's flux goes as B^(q/2).
    #[test]
    fn a_weak_field_s_scatter_gives_the_log_normal_moment() {
        let factor = response(Efficiency::Kr13, 0.0, 0.6).mean_factor(&shock(3.0, 0.0), 1e9f64.ln());
        assert_near(factor, (0.5 * (2.25f64 * 0.6).powi(2)).exp(), 0.01);
    }

    #[test]
    fn a_shock_below_the_threshold_shines_by_its_tail() {
        let response = response(Efficiency::Ryu19, 0.4, 0.0);
        let factors = [1.7, 2.0, 2.2].map(|mach| response.mean_factor(&shock(mach, 0.3), 1e9f64.ln()));
        assert!(factors[0] > 0.0 && factors.is_sorted() && factors[2].is_finite(), "{factors:?}");
    }

    #[test]
    fn the_pieces_of_random_shocks_have_the_mean_flux() {
        let mut random = generator(8, 0);
        for efficiency in [Efficiency::Kr13, Efficiency::Ryu19, Efficiency::Constant(0.01)] {
            let (density, field) = (random.random_range(0.0..0.3), random.random_range(0.0..0.4));
            let (response, mut channels) = (response(efficiency, density, field), Vec::new());
            let local =
                response.local(&shock(random.random_range(3.0..6.0), random.random()), &[1e9f64.ln()], &mut channels);
            let mut factor = || {
                let changes = [density / 3.0, field].map(|rms| (rms * random.sample::<f64, _>(StandardNormal)) as f32);
                let mut factors = [0.0];
                local.factors(changes, &mut factors);
                f64::from(factors[0])
            };
            assert_near(mean((0..100_000).map(|_| factor())), 1.0, 0.02);
        }
    }
}
