//! Injection of a power law, over a time in which it cools.

use super::{Bin, Bins, Grid};
use crate::base::math::{GAUSS_NODES, quick_exp};
use crate::base::named_arrays::saved;

saved! {
    /// A power law to inject, from `momentum` to the top of the grid.
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    pub struct Injection {
        /// The energy in m c², in whatever amount of gas the spectrum describes.
        pub energy: f64,
        /// q, with f ∝ p^−q.
        pub slope: f64,
        /// The lowest momentum.
        pub momentum: f64,
    }
}

impl Injection {
    /// The part that lies on the grid. The rest stays heat.
    pub(crate) fn on_grid(self, grid: &Grid) -> Self {
        if self.energy == 0.0 || self.momentum >= grid.p_max() {
            return Self { energy: 0.0, ..self };
        }
        let whole = Bin::from_norm(self.momentum, grid.p_max(), 1.0, self.slope);
        let energy = self.energy * (1.0 - whole.shares_below(grid.p_min()).1);
        Self { energy, momentum: self.momentum.max(grid.p_min()), ..self }
    }

    /// The whole power law, which lies on the grid.
    pub(super) fn bins(self, grid: &Grid) -> Bins {
        Bins::power_law(grid, self.momentum..grid.p_max(), self.slope, self.energy)
    }

    /// What is left now of a power law that lies on the grid, and was injected in these `cohorts`.
    pub(super) fn cooled(self, grid: &Grid, cohorts: &[Cohort]) -> Bins {
        let most_loss = cohorts.iter().map(|cohort| cohort.most_loss).fold(0.0, f64::max);
        let weight = |cohort: &Cohort| cohort.share * cohort.gain.powf(self.slope - 3.0);
        if most_loss == 0.0 || self.energy == 0.0 {
            return Self { energy: self.energy * cohorts.iter().map(weight).sum::<f64>(), ..self }.bins(grid);
        }
        let lowest = self.momentum / (1.0 + most_loss * self.momentum);
        let floor = if grid.is_open() { lowest.max(grid.p_min()) } else { lowest };
        let mut nodes = quadrature_nodes(grid, floor);
        let mut powers = vec![RecentPowers::default(); nodes.len()];
        let ln_low = self.momentum.ln();
        let unit_energy = |slope: f64| Bin::from_norm(self.momentum, grid.p_max(), 1.0, slope).energy;
        let latest_energy = unit_energy(self.slope);
        for cohort in cohorts {
            let EarlierShock { excess_energy, steepening } = cohort.earlier_shock;
            let weight = weight(cohort) * (1.0 + excess_energy) * latest_energy / unit_energy(self.slope + steepening);
            let losses = (cohort.least_loss, cohort.most_loss);
            let surviving = nodes.iter_mut().take_while(|node| node.momentum * cohort.least_loss < 1.0);
            for (node, powers) in surviving.zip(&mut powers) {
                let tilt = quick_exp(-steepening * (node.ln_momentum - ln_low).max(0.0));
                node.survival += weight * tilt * mean_survival(node.momentum, losses, self, grid.p_max(), powers);
            }
        }
        let norm = self.energy / latest_energy;
        let mut bins = Bins { floor, cutoff: grid.p_max(), ..Bins::empty(grid) };
        for node in nodes.iter().filter(|node| node.survival != 0.0) {
            let uncooled = norm * ((3.0 - self.slope) * (node.ln_momentum - ln_low)).exp();
            let number = uncooled * node.survival * node.weight;
            bins.number[node.bin] += number;
            bins.energy[node.bin] += number * node.momentum;
        }
        bins
    }
}

/// Particles that were injected at a steady rate.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Cohort {
    /// Of the injection's energy.
    pub share: f64,
    /// The factor by which expansion has changed their momenta since.
    pub gain: f64,
    /// ∫ β dt of the youngest and of the oldest.
    pub least_loss: f64,
    pub most_loss: f64,
    /// How the shock differed then from the one that injects now. Re-accelerated fossils take no notice of it.
    pub earlier_shock: EarlierShock,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct EarlierShock {
    /// The share by which it injected more energy, and what it added to q.
    pub excess_energy: f64,
    pub steepening: f64,
}

/// The widest quadrature panel in ln p.
const WIDEST_PANEL: f64 = 0.15;

pub(super) struct QuadratureNode {
    pub bin: usize,
    pub momentum: f64,
    ln_momentum: f64,
    pub weight: f64,
    /// dn/dln p over that of the uncooled power law.
    survival: f64,
}

pub(super) fn quadrature_nodes(grid: &Grid, floor: f64) -> Vec<QuadratureNode> {
    let mut nodes = Vec::with_capacity(2 * grid.bins());
    for bin in grid.bin_of(floor)..grid.bins() {
        let (low, high) = grid.span(bin, floor, grid.p_max());
        let start = low.ln();
        let width = (high / low).ln();
        let panels = (width / WIDEST_PANEL).ceil();
        for place in (0..panels as usize).flat_map(|panel| GAUSS_NODES.map(|node| panel as f64 + node)) {
            let ln_momentum = start + width * place / panels;
            nodes.push(QuadratureNode {
                bin,
                momentum: ln_momentum.exp(),
                ln_momentum,
                weight: 0.5 * width / panels,
                survival: 0.0,
            });
        }
    }
    nodes
}

/// The last two bases with their powers, for one exponent. Each cohort begins where another ends, so half of them recur.
#[derive(Clone, Copy, Default)]
struct RecentPowers(Option<[(f64, f64); 2]>);

impl RecentPowers {
    #[inline]
    fn of(&mut self, bases: [f64; 2], exponent: f64) -> [f64; 2] {
        let power_of = |base: f64| {
            let known = self.0.iter().flatten().find(|recent| recent.0 == base);
            known.map_or_else(|| base.powf(exponent), |recent| recent.1)
        };
        let powers = [power_of(bases[0]), power_of(bases[1])];
        self.0 = Some([(bases[0], powers[0]), (bases[1], powers[1])]);
        powers
    }
}

/// Kardashev's factor (1 − b p)^(q−4), averaged over the ages b from `young` to `old`. It is zero for ages at
/// which the particle would have started outside the injected range.
#[inline]
fn mean_survival(
    momentum: f64,
    (young, old): (f64, f64),
    source: Injection,
    p_max: f64,
    powers: &mut RecentPowers,
) -> f64 {
    let least = young * momentum;
    let most = old * momentum;
    let (lower, upper) = ((1.0 - most).max(momentum / p_max), (1.0 - least).min(momentum / source.momentum));
    let power = source.slope - 4.0;
    let span = most - least;
    if lower > upper {
        0.0
    } else if lower == 1.0 - most && upper == 1.0 - least && most * power.abs().max(1.0) < 0.02 {
        let mean = 0.5 * (least + most);
        let mean_square = (least * least + least * most + most * most) / 3.0;
        1.0 - power * mean + 0.5 * power * (power - 1.0) * mean_square
    } else if span < 1e-9 {
        upper.powf(power)
    } else if (power + 1.0).abs() < 1e-6 {
        (upper / lower).ln() / span
    } else {
        let [of_upper, of_lower] = powers.of([upper, lower], power + 1.0);
        (of_upper - of_lower) / ((power + 1.0) * span)
    }
}

#[cfg(test)]
mod tests {
    use super::{Cohort, Grid, Injection};

    /// A steady source Q ∝ p^(2−q) gives dn/dp = ∫ₚ Q dp/(β p²) above the break, in any number of steps.
    #[test]
    fn steady_injection_reaches_the_analytic_steady_state() {
        let grid = Grid::new(1.0, 1e6, 16).unwrap();
        for steps in [1, 300] {
            let share = 1.0 / f64::from(steps);
            let loss = |step: i32| 1e-3 * share * f64::from(step);
            let cohort = |step| Cohort {
                share,
                gain: 1.0,
                least_loss: loss(step),
                most_loss: loss(step + 1),
                ..Cohort::default()
            };
            let cohorts: Vec<Cohort> = (0..steps).map(cohort).collect();
            let bins = Injection { energy: 1.0, slope: 4.5, momentum: 1.0 }.cooled(&grid, &cohorts);
            let norm = 0.5 / (1.0 - 1e-3);
            for bin in bins.power_laws(&grid).into_iter().filter(|bin| bin.low > 1.1e3 && bin.high < 5e5) {
                let density = |p: f64| norm * (p.powf(-1.5) - 1e-9) / (1.5 * 1e-3 * p * p);
                let exact = crate::base::math::integrate(density, bin.low, bin.high, 8);
                assert!((bin.number / exact - 1.0).abs() < 1e-4, "{steps} steps, p = {}", bin.low);
            }
        }
    }
}
