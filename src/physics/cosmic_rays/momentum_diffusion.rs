//! Diffusion in momentum with D_pp = D p², the last term of the paper's equation 4.
//!
//! It is a random walk in ln p with the drift 3D and the variance 2D per time, in which the energy grows at the rate 4D.
//! An *amount* of diffusion is ∫ D dt.

use super::cells::{CellWidth, Cells};
use super::{Bins, Grid, Species};
use crate::base::math::lanes::{InstructionSet, Isa, Vectorised};
use crate::base::named_arrays::saved;
use crate::base::numerals::plain_number;
use serde::{Deserialize, Serialize};

/// Cosmic rays have piled up if this share of their energy lies within about this factor of the grid's top.
const PILED_SHARE: f64 = 0.25;
const NEAR_TOP: f64 = 3.0;

pub(super) fn first_bin_at_top(grid: &Grid) -> usize {
    grid.bin_of(grid.p_max() / NEAR_TOP)
}

/// If a `key` has left too large a `share` of some particles' energy in the bins at the top.
pub(crate) fn pile_up_warning(key: &str, particles: &str, grid: &Grid, share: f64) -> Option<String> {
    (share > PILED_SHARE).then(|| {
        format!(
            "`{key}` piles the {particles} up at the top of the grid, where they cannot go on; re-accelerate them more \
             slowly, or raise `p_max` from {}",
            plain_number(grid.p_max())
        )
    })
}

/// What sets D in a run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct DiffusionModel {
    /// p²/(4 D_pp) in s: everywhere, or at the least.
    pub acceleration_time: f64,
    /// The shares of the turbulent cascade that protons and electrons take; `None` if D is set by hand.
    pub shares: Option<[f64; 2]>,
}

impl DiffusionModel {
    /// Over `duration` s, for a species that has `energy` erg/g, where the cascade hands down `power` erg/g/s.
    pub(crate) fn over(&self, duration: f64, species: Species, energy: f64, power: f64) -> Diffusion {
        let most = duration / self.acceleration_time;
        let afforded = |shares: [f64; 2]| {
            let offered = shares[species as usize] * power * duration;
            if offered > 0.0 { (offered / energy).ln_1p().min(most) } else { 0.0 }
        };
        Diffusion { amount: 0.25 * self.shares.map_or(most, afforded), is_bounded: self.shares.is_some() }
    }

    /// The key that sets it for a species, if that diffuses at all.
    pub(crate) fn key(&self, species: Species) -> Option<&'static str> {
        let Some(shares) = self.shares else { return Some("acceleration_time") };
        (shares[species as usize] > 0.0).then_some(["turbulent_protons", "turbulent_electrons"][species as usize])
    }

    /// For a run that has none of a species. An `acceleration_time` is no sign that protons were expected.
    pub(crate) fn idle_warning(&self, species: Species) -> Option<String> {
        let key = self.key(species).filter(|_| self.shares.is_some() || species == Species::Electrons)?;
        let name = species.name();
        Some(format!(
            "`{key}` has no {name} to act on; give the gas some with `seed_{name}`, or let shocks inject them"
        ))
    }
}

saved! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
    pub(crate) struct Diffusion {
        pub amount: f64,
        /// Whether it must not give more than its [`growth`](Self::growth), as it would to particles at the grid's lower end.
        pub is_bounded: bool,
    }
}

impl Diffusion {
    /// The factor on the energy of particles that are far from the grid's ends.
    pub(super) fn growth(self) -> f64 {
        (4.0 * self.amount).exp()
    }

    pub(super) fn part(self, share: f64) -> Self {
        Self { amount: share * self.amount, ..self }
    }
}

impl Bins {
    /// Both ends of the grid reflect, so the number of particles is kept.
    pub(super) fn diffused(&self, grid: &Grid, diffusion: Diffusion, widest: CellWidth) -> Self {
        if diffusion.amount == 0.0 {
            return self.clone();
        }
        self.processed(grid, widest, |cells| InstructionSet::best().dispatch(RandomWalk { cells, diffusion }))
    }
}

/// Steps in which each particle may jump by one cell. No chance is negative, and so no cell can be.
struct RandomWalk<'a> {
    cells: &'a mut Cells,
    diffusion: Diffusion,
}

impl Vectorised for RandomWalk<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Isa>(self, _: S) {
        let Self { cells: Cells { number, energy, width, .. }, diffusion } = self;
        let count = number.len();
        if count < 2 {
            return;
        }
        let ratio = width.exp();
        let [rise, fall] = [ratio - 1.0, 1.0 - 1.0 / ratio];
        // A step with a variance of a third of a cell's width squared has a Gaussian's third and fourth moments too.
        let whole_step = *width * *width / 6.0;
        let whole_growth = (4.0 * whole_step).exp_m1();
        let mut total: f64 = energy.iter().sum();
        let most = if diffusion.is_bounded { total * diffusion.growth() } else { f64::INFINITY };
        let mut left = diffusion.amount;
        let mut spare = vec![0.0; count];
        while left > 0.0 && total < most {
            let growth = if left < whole_step { (4.0 * left).exp_m1() } else { whole_growth };
            // These chances keep the steady state dn/dp ∝ p², and give the energy its exact growth.
            let down = growth / (ratio.powi(3) * rise - fall);
            let up = down * ratio.powi(3);
            let gain = growth * total + down * fall * energy[0] - up * rise * energy[count - 1];
            let part = if total + gain > most { (most - total) / gain } else { 1.0 };
            jump(number, &mut spare, [part * up, part * down], 1.0);
            jump(energy, &mut spare, [part * up, part * down], ratio);
            total += gain;
            left -= whole_step;
        }
    }
}

/// One step with these chances, for `values` that grow by `ratio` in a jump upwards.
#[inline(always)]
fn jump(values: &mut Vec<f64>, spare: &mut Vec<f64>, [up, down]: [f64; 2], ratio: f64) {
    let [from_below, kept, from_above] = [up * ratio, 1.0 - up - down, down / ratio];
    let last = values.len() - 1;
    let neighbours = values.iter().zip(&values[1..]).zip(&values[2..]);
    for (next, ((below, own), above)) in spare[1..].iter_mut().zip(neighbours) {
        *next = from_below * below + kept * own + from_above * above;
    }
    spare[0] = (kept + down) * values[0] + from_above * values[1];
    spare[last] = (kept + up) * values[last] + from_below * values[last - 1];
    std::mem::swap(values, spare);
}
