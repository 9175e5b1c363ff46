//! Coulomb, bremsstrahlung and hadronic losses.

use super::{Check, Coverage, Outcome};
use crate::base::error::Result;
use crate::base::math::integrate;
use crate::base::units::GYR;
use crate::formats::{Axis, Curve, Figure, Mark, Panel};
use crate::physics::cosmic_rays::{
    Bin, Bins, CollisionRates, Grid, Parcel, ShockedGas, Species, Step, kinetic_energy, loss_coefficient,
};
use crate::products::energy_spectrum;

/// Gould's (1972) rates, evaluated apart: the electron density in 1/cm³, p, and −dp/dt in 1/s.
/// See `tests/reference/coulomb.py`.
const ELECTRON_RATES: [[f64; 3]; 12] = [
    [1e-4, 0.1, 1.10629553e-14],
    [1e-4, 1.0, 2.44231942e-16],
    [1e-4, 10.0, 1.29924748e-16],
    [1e-4, 1e2, 1.32451915e-16],
    [1e-4, 1e3, 1.35918454e-16],
    [1e-4, 1e4, 1.39366001e-16],
    [1e-2, 0.1, 1.03672405e-12],
    [1e-2, 1.0, 2.30455412e-14],
    [1e-2, 10.0, 1.22967601e-14],
    [1e-2, 1e2, 1.25562961e-14],
    [1e-2, 1e3, 1.29030182e-14],
    [1e-2, 1e4, 1.32477736e-14],
];
const PROTON_RATES: [[f64; 3]; 3] = [[1e-4, 0.1, 6.227e-18], [1e-4, 1.0, 1.364e-19], [1e-4, 10.0, 7.283e-20]];

const SLOPE: f64 = 4.3;
const TOP: f64 = 1e6;
/// In m c² per gram.
const ENERGY: f64 = 1e15;

/// A power law that rests for 1 Gyr.
struct Ageing {
    species: Species,
    grid: Grid,
    /// Of free electrons, in 1/cm³.
    density: f64,
    /// β.
    cooling: f64,
}

impl Ageing {
    /// The bins, and the heat in m c² per gram.
    fn in_steps(&self, steps: u32) -> (Vec<Bin>, f64) {
        let grids = [self.grid.clone(), self.grid.clone()];
        let mut parcel = Parcel::default();
        parcel.store(self.species, &Bins::power_law(&self.grid, self.grid.p_min()..TOP, SLOPE, ENERGY));
        let elapsed = GYR / f64::from(steps);
        let step = Step {
            gain: 1.0,
            loss: self.cooling * elapsed,
            elapsed,
            electron_density: self.density,
            ..Step::default()
        };
        (0..steps).for_each(|_| parcel.advance(&grids, &step));
        parcel.update_collision_losses(&grids, false);
        let bins = parcel.spectrum(&self.grid, self.species, ShockedGas::default()).power_laws(&self.grid);
        (bins, parcel.take_heat() / self.species.rest_energy())
    }

    /// −dp/dt of Coulomb losses, and of all.
    fn rates(&self, momentum: f64) -> (f64, f64) {
        let rates = CollisionRates::new(self.species, momentum);
        let coulomb = self.density * rates.coulomb(self.density.ln());
        (coulomb, coulomb + self.density * rates.radiative + self.cooling * momentum * momentum)
    }

    /// Where a particle was 1 Gyr ago, or will be with a `direction` of −1: Runge and Kutta's method in ln p, with steps
    /// that follow the rate. It stops beyond the first spectrum's top, and at the grid's bottom.
    fn follow(&self, momentum: f64, direction: f64) -> f64 {
        let rate = |ln: f64| direction * self.rates(ln.exp()).1 / ln.exp();
        let (mut ln, mut left) = (momentum.ln(), GYR);
        while left > 0.0 && (0.99 * self.grid.p_min()..1.01 * TOP).contains(&ln.exp()) {
            let first = rate(ln);
            let step = left.min(0.1 / first.abs());
            let second = rate(ln + 0.5 * step * first);
            let third = rate(ln + 0.5 * step * second);
            ln += step * (first + 2.0 * (second + third) + rate(ln + step * third)) / 6.0;
            left -= step;
        }
        ln.exp().clamp(self.grid.p_min(), TOP)
    }

    /// In the first spectrum.
    fn number_above(&self, momentum: f64) -> f64 {
        let norm = ENERGY * (SLOPE - 4.0) / (self.grid.p_min().powf(4.0 - SLOPE) - TOP.powf(4.0 - SLOPE));
        norm * (momentum.powf(3.0 - SLOPE) - TOP.powf(3.0 - SLOPE)) / (SLOPE - 3.0)
    }

    /// The number and the energy between two momenta at the end; the energy by parts.
    fn exact(&self, low: f64, high: f64) -> [f64; 2] {
        let above = |momentum: f64| self.number_above(self.follow(momentum, 1.0));
        let beyond = above(high);
        let number = above(low) - beyond;
        [number, low * number + integrate(|momentum| above(momentum) - beyond, low, high, 2)]
    }

    /// The particles that pass each momentum lose v dp of true energy, in part to Coulomb collisions. Those that leave
    /// the grid come to rest.
    fn exact_heat(&self) -> f64 {
        let passing = |momentum: f64| self.number_above(momentum) - self.number_above(self.follow(momentum, 1.0));
        let per_ln = |ln: f64| {
            let momentum = ln.exp();
            let (coulomb, all) = self.rates(momentum);
            passing(momentum) * coulomb / all * momentum * momentum / momentum.hypot(1.0)
        };
        let bottom = self.grid.p_min();
        passing(bottom) * kinetic_energy(bottom) + integrate(per_ln, bottom.ln(), TOP.ln(), 60)
    }
}

fn rate_errors(species: Species, table: &[[f64; 3]]) -> impl Iterator<Item = f64> {
    table.iter().map(move |[density, momentum, rate]| {
        density * CollisionRates::new(species, *momentum).coulomb(density.ln()) / rate - 1.0
    })
}

pub(super) fn losses(_: Coverage) -> Result<Outcome> {
    let mut checks = vec![
        Check::worst("Coulomb rates of electrons", rate_errors(Species::Electrons, &ELECTRON_RATES), 1e-3),
        Check::worst("Coulomb rates of protons", rate_errors(Species::Protons, &PROTON_RATES), 1e-3),
    ];
    let mut panels = Vec::new();
    for (species, bins_per_decade, cooling) in
        [(Species::Electrons, 16, loss_coefficient(1e-6, 0.2)), (Species::Protons, 2, 0.0)]
    {
        let grid = Grid::new(0.1, TOP, bins_per_decade)?.with_collisions(species);
        let (mut bin_errors, mut step_errors, mut heat_errors) = (Vec::new(), Vec::new(), Vec::new());
        let mut curves = Vec::new();
        for (colour, density) in (1..).zip([1e-6, 1e-4, 1e-2]) {
            let ageing = Ageing { species, grid: grid.clone(), density, cooling };
            let (bins, heat) = ageing.in_steps(1);
            let (finer, finer_heat) = ageing.in_steps(1000);
            let cutoff = ageing.follow(TOP, -1.0);
            let mut points = Vec::new();
            for (index, edges) in grid.edges().windows(2).enumerate().filter(|(_, edges)| edges[0] < cutoff) {
                let [number, energy] = ageing.exact(edges[0], edges[1].min(cutoff));
                bin_errors.extend([bins[index].number / number - 1.0, bins[index].energy / energy - 1.0]);
                step_errors.push(finer[index].energy / bins[index].energy - 1.0);
                let width = (edges[1].min(cutoff) / edges[0]).ln();
                points.push((edges[0] * (0.5 * width).exp(), energy * species.rest_energy() / width));
            }
            heat_errors.push(heat / ageing.exact_heat() - 1.0);
            step_errors.push(finer_heat / heat - 1.0);
            let filled: Vec<Bin> = bins.into_iter().filter(|bin| bin.number > 0.0).collect();
            let label = format!("{density:e} cm⁻³");
            curves.push(Curve::new(Mark::Line, colour, &label, energy_spectrum(&filled, species)));
            curves.push(Curve::new(Mark::Points, colour, "", points.into_iter().step_by(bins_per_decade.div_ceil(4))));
        }
        let name = species.name();
        checks.push(Check::worst(format!("{name} after 1 Gyr: each bin's number and energy"), bin_errors, 0.02));
        checks.push(Check::worst(format!("{name}: the heat"), heat_errors, 0.02));
        checks.push(Check::worst(format!("{name}: 1,000 steps against 1"), step_errors, 0.005));
        let peak = ENERGY * species.rest_energy();
        let y = Axis::log("dE/dln p [erg/g]").between(1e-6 * peak, peak);
        panels.push(Panel::new(&format!("The {name} after 1 Gyr; points are exact"), Axis::log("p"), y).with(curves));
    }
    Ok(Outcome { checks, figure: Figure::new(2, panels) })
}
