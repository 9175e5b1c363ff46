//! Diffusion in momentum against its exact solutions.

use super::{Check, Coverage, Outcome, relative_errors};
use crate::base::error::Result;
use crate::base::math::integrate;
use crate::base::units::GYR;
use crate::formats::{Axis, Curve, Mark, Panel};
use crate::physics::cosmic_rays::{
    Bin, Bins, Diffusion, DiffusionModel, Grid, Parcel, ShockedGas, Species, Spectrum, Step, loss_coefficient,
};
use std::f64::consts::TAU;

/// Where the spike starts, which is neither at an edge of its bin nor in the middle; and D/β of the steady state.
const MOMENTUM: f64 = 1030.0;

/// One spectrum and its history. In units of the acceleration time, ∫ D dt is a quarter of the `time`.
struct Problem {
    name: &'static str,
    bins_per_decade: usize,
    /// The range and the slope q of the first power law, which holds one particle.
    momenta: [f64; 2],
    slope: f64,
    time: f64,
    loss: f64,
    /// dn/dln p in the end, and the momenta at which it is compared.
    exact: fn(f64) -> f64,
    compared: [f64; 2],
}

/// A spike after ∫ D dt = `amount`.
fn log_normal(amount: f64, momentum: f64) -> f64 {
    (-((momentum / MOMENTUM).ln() - 3.0 * amount).powi(2) / (4.0 * amount)).exp() / (TAU * 2.0 * amount).sqrt()
}

/// One particle in dn/dp ∝ p^−s from p = 0.1 up, after ∫ D dt = `amount`.
fn grown(s: f64, amount: f64, momentum: f64) -> f64 {
    (s - 1.0) * (momentum / 0.1).powf(1.0 - s) * ((s - 1.0) * (s + 2.0) * amount).exp()
}

const SPIKE: Problem = Problem {
    name: "a spike",
    bins_per_decade: 16,
    momenta: [0.999 * MOMENTUM, 1.001 * MOMENTUM],
    slope: 3.0,
    time: 1.0,
    loss: 0.0,
    exact: |momentum| log_normal(0.25, momentum),
    compared: [250.0, 1.8e4],
};

const POWER_LAW: Problem = Problem {
    name: "a power law",
    momenta: [0.1, 1e6],
    slope: 4.5,
    exact: |momentum| grown(2.5, 0.25, momentum),
    compared: [30.0, 1e5],
    ..SPIKE
};

const PROBLEMS: [Problem; 4] = [
    SPIKE,
    POWER_LAW,
    Problem {
        name: "a steep one in wide bins",
        bins_per_decade: 2,
        slope: 5.5,
        time: 0.4,
        exact: |momentum| grown(3.5, 0.1, momentum),
        ..POWER_LAW
    },
    Problem {
        name: "the steady state",
        time: 20.0,
        loss: 5.0 / MOMENTUM,
        exact: |momentum| 0.5 * (momentum / MOMENTUM).powi(3) * (-momentum / MOMENTUM).exp(),
        compared: [30.0, 1e4],
        ..SPIKE
    },
];

impl Problem {
    fn first_bins(&self, grid: &Grid) -> Bins {
        let [low, high] = self.momenta;
        let one = Bin::from_norm(low, high, 1.0, self.slope);
        Bins::power_law(grid, low..high, self.slope, one.energy / one.number)
    }

    fn compared<'a>(&self, bins: &'a [Bin]) -> impl Iterator<Item = &'a Bin> {
        bins.iter().filter(|bin| bin.low >= self.compared[0] && bin.high <= self.compared[1])
    }

    fn exact_number(&self, bin: &Bin) -> f64 {
        integrate(|place| (self.exact)(place.exp()), bin.low.ln(), bin.high.ln(), 20)
    }

    fn in_steps(&self, steps: u32) -> Result<Vec<Bin>> {
        let grid = Grid::new(0.1, 1e6, self.bins_per_decade)?;
        let mut spectrum = Spectrum::of_bins(&grid, self.first_bins(&grid));
        let share = 1.0 / f64::from(steps);
        (0..steps).try_for_each(|_| spectrum.reaccelerate(share * self.time, 1.0, share * self.loss))?;
        Ok(spectrum.bins())
    }

    fn measure(&self, colour: usize) -> Result<(Vec<Check>, [Curve; 2])> {
        let [at_once, in_steps] = [self.in_steps(1)?, self.in_steps(1000)?];
        let numbers = |bins: &[Bin]| Vec::from_iter(self.compared(bins).map(|bin| bin.number));
        let compared = || self.compared(&at_once);
        let exact: Vec<f64> = compared().map(|bin| self.exact_number(bin)).collect();
        let name = self.name;
        let checks = vec![
            Check::worst(format!("{name}: each bin's number"), relative_errors(&numbers(&at_once), &exact), 0.02),
            Check::worst(
                format!("{name}: 1,000 steps against 1"),
                relative_errors(&numbers(&in_steps), &numbers(&at_once)),
                5e-3,
            ),
            Check::new(
                format!("{name}: the number of particles"),
                at_once.iter().map(|bin| bin.number).sum::<f64>() - 1.0,
                1e-6,
            ),
        ];
        let middles = || compared().map(|bin| ((bin.low * bin.high).sqrt(), (bin.high / bin.low).ln()));
        let curve = |mark: Mark, name: &str, numbers: &[f64]| {
            Curve::new(
                mark,
                colour,
                name,
                middles().zip(numbers).map(|((momentum, width), number)| (momentum, number / width)),
            )
        };
        Ok((checks, [curve(Mark::Points, name, &numbers(&at_once)), curve(Mark::Line, "", &exact)]))
    }
}

/// A particle's own electrons, which are compressed, cool and collide meanwhile.
fn with_all_losses() -> Result<Check> {
    let grid = Grid::new(0.1, 1e6, 16)?;
    let grids = Species::BOTH.map(|species| grid.clone().with_collisions(species));
    let model = DiffusionModel { acceleration_time: 0.3 * GYR, shares: None };
    let [at_once, in_steps] = [1, 1000].map(|steps: u32| {
        let mut parcel = Parcel::default();
        parcel.store(Species::Electrons, &Bins::power_law(&grid, 0.1..1e3, 4.2, 1e15));
        let elapsed = GYR / f64::from(steps);
        let step = Step {
            gain: 1.3f64.powf(1.0 / f64::from(steps)),
            loss: loss_coefficient(2e-6, 0.2) * elapsed,
            elapsed,
            electron_density: 1e-3,
            diffusion: Some(Species::BOTH.map(|species| model.over(elapsed, species, 0.0, 0.0))),
            ..Step::default()
        };
        (0..steps).for_each(|_| parcel.advance(&grids, &step));
        let bins = parcel.spectrum(&grids[1], Species::Electrons, ShockedGas::default());
        bins.number[grid.bin_of(30.0)..grid.bin_of(1e4)].to_vec()
    });
    Ok(Check::worst(
        "compression and all losses too: 1,000 steps against 1",
        relative_errors(&in_steps, &at_once),
        5e-3,
    ))
}

/// A particle's own electrons settle as a single spectrum does, although their cells are wider.
fn steady_state_in_a_run() -> Result<Check> {
    let problem = &PROBLEMS[3];
    let grids = [Grid::new(0.1, 1e6, 16)?, Grid::new(0.1, 1e6, 16)?];
    let mut parcel = Parcel::default();
    parcel.store(Species::Electrons, &problem.first_bins(&grids[1]));
    let diffusion = Diffusion { amount: 0.25 * problem.time, is_bounded: false };
    parcel.advance(
        &grids,
        &Step { gain: 1.0, loss: problem.loss, elapsed: 1.0, diffusion: Some([diffusion; 2]), ..Step::default() },
    );
    let bins = parcel.spectrum(&grids[1], Species::Electrons, ShockedGas::default()).power_laws(&grids[1]);
    let errors = problem.compared(&bins).map(|bin| bin.number / problem.exact_number(bin) - 1.0);
    Ok(Check::worst("the steady state in a run's particle: each bin's number", errors, 0.02))
}

pub(super) fn momentum_diffusion(_: Coverage) -> Result<Outcome> {
    let measured = (1..).zip(&PROBLEMS).map(|(colour, problem)| problem.measure(colour)).collect::<Result<Vec<_>>>()?;
    let (checks, curves): (Vec<_>, Vec<_>) = measured.into_iter().unzip();
    let panel =
        Panel::new("Diffusion in momentum; lines are exact", Axis::log("p"), Axis::log("dn/dln p").between(1e-9, 1.0));
    let checks = checks.into_iter().flatten().chain([steady_state_in_a_run()?, with_all_losses()?]).collect();
    Ok(Outcome::with_panel(checks, panel.with(curves.into_iter().flatten())))
}
