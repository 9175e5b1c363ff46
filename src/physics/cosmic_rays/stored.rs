//! One species in one gram of gas, in single precision, with the changes that are not yet applied to its bins.

use super::cells::CellWidth;
use super::characteristics::GivenOff;
use super::collision_history::CollisionHistory;
use super::momentum_diffusion::first_bin_at_top;
use super::momentum_map::MomentumMap;
use super::remap::ghost_bin;
use super::slowing::Slowed;
use super::splitting::{Diffused, PendingDiffusion};
use super::{Bin, Bins, Diffusion, Grid};
use crate::base::named_arrays::saved;
use crate::base::units::MYR;
use std::sync::Arc;

/// The losses to collisions are brought up to date whenever a spectrum's age, plus this time, has grown by some share. That share
/// is 1 for cosmic rays with this part of the thermal energy, and falls with the root of their energy, down to a limit.
const AGE_AT_BIRTH: f64 = 30.0 * MYR;
const SLIGHT_ENERGY: f64 = 3e-3;
const LEAST_AGEING: f64 = 0.1;
/// The share is at most this where the energy sets the rate of diffusion.
const AGEING_IN_TURBULENCE: f64 = 0.5;

/// What one time step does to a particle's cosmic rays.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Step {
    /// The factor by which compression raises all momenta.
    pub gain: f64,
    /// The electrons' β Δt.
    pub loss: f64,
    /// Δt in s, and the mean density of free electrons in 1/cm³. Only collisions need them.
    pub elapsed: f64,
    pub electron_density: f64,
    /// Whether the ledger will be read after it.
    pub is_synchronised: bool,
    /// The gas's, in erg/g; for one species, in its m c² per gram.
    pub internal_energy: f64,
    /// In momentum, of protons and of electrons; `None` in a run that has none.
    pub diffusion: Option<[Diffusion; 2]>,
}

impl Step {
    /// Of all but its diffusion.
    fn part(&self, share: f64) -> Self {
        let gain = if share == 1.0 { self.gain } else { self.gain.powf(share) };
        Self { gain, loss: share * self.loss, elapsed: share * self.elapsed, ..*self }
    }
}

saved! {
    /// The energy that has left a spectrum.
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    pub(crate) struct Losses {
        pub radiated: f64,
        /// Through the grid's lower edge; negative if more came in. A slow particle's p c is far above its kinetic energy,
        /// and what it loses of that excess counts here too.
        pub lower_edge: f64,
        /// The heat of collisions that the gas has yet to receive.
        pub heat: f64 = 0.0,
        /// What diffusion in momentum has given it, and no turbulence has paid for.
        pub gained: f64 = 0.0,
    }
}

impl Losses {
    /// The split of a `drop` in the energy on the grid.
    pub(super) fn of(drop: f64, GivenOff { heat, radiated }: GivenOff) -> Self {
        Self { radiated, lower_edge: drop - radiated - heat, heat, gained: 0.0 }
    }

    pub(super) fn add_scaled(&mut self, other: Self, factor: f64) {
        self.radiated += other.radiated * factor;
        self.lower_edge += other.lower_edge * factor;
        self.heat += other.heat * factor;
        self.gained += other.gained * factor;
    }
}

saved! {
    /// The collisions that are not yet applied to the bins, and what has been counted of their losses.
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    struct Collisions {
        history: CollisionHistory,
        counted_heat: f64,
        counted_radiation: f64,
        /// In s since the spectrum was made: now, and when its losses were last counted.
        age: f64,
        counted_age: f64,
    }
}

saved! {
    /// Energies are in m c² per gram.
    #[derive(Clone, Debug, PartialEq)]
    pub(super) struct StoredSpectrum {
        /// Each bin's energy, then each bin's mean momentum. Seeds share these until their bins first change.
        moments: Arc<[f32]>,
        /// The factor on those energies.
        amount: f64,
        floor: f64,
        cutoff: f64,
        pending: MomentumMap,
        /// The stored particles' energy after the map, wherever it takes them.
        carried: f64,
        /// The energy on the grid after the map.
        pub on_grid: f64,
        /// The map at which these two were last summed.
        summed_at: MomentumMap,
        collisions: Option<Box<Collisions>>,
        diffusion: Option<Box<PendingDiffusion>> = None,
    }
}

impl StoredSpectrum {
    pub(super) fn new(bins: &Bins) -> Option<Self> {
        let energies = bins.energy.iter().map(|energy| if (*energy as f32).is_normal() { *energy as f32 } else { 0.0 });
        let means = bins
            .energy
            .iter()
            .zip(&bins.number)
            .map(|(energy, number)| if *number > 0.0 && *energy > 0.0 { (energy / number) as f32 } else { 1.0 });
        let energy: f64 = energies.clone().map(f64::from).sum();
        (energy > 0.0).then(|| Self {
            moments: energies.chain(means).collect(),
            amount: 1.0,
            floor: bins.floor,
            cutoff: bins.cutoff,
            pending: MomentumMap::IDENTITY,
            carried: energy,
            on_grid: energy,
            summed_at: MomentumMap::IDENTITY,
            collisions: None,
            diffusion: None,
        })
    }

    /// Another that shares these bins, and holds `factor` times as much. `None` if that is next to nothing.
    pub(super) fn multiple(&self, factor: f64) -> Option<Self> {
        let [amount, carried, on_grid] = [self.amount, self.carried, self.on_grid].map(|value| value * factor);
        (on_grid as f32).is_normal().then(|| Self { amount, carried, on_grid, ..self.clone() })
    }

    /// Lets go of its own bins if the `other` has the same.
    pub(super) fn share_bins(&mut self, other: &Self) {
        if self.amount != 1.0 && self.moments == other.moments {
            self.moments = other.moments.clone();
        }
    }

    /// Each bin's energy and mean momentum.
    fn moments(&self) -> impl Iterator<Item = (f64, f64)> + Clone {
        let (energies, means) = self.moments.split_at(self.moments.len() / 2);
        energies.iter().zip(means).map(|(energy, mean)| (self.amount * f64::from(*energy), f64::from(*mean)))
    }

    /// Each bin's energy after the map and the diffusion, without what crosses the lower edge.
    pub(super) fn carried_energies(&self) -> impl Iterator<Item = f64> {
        let growth = self.pending_growth();
        self.moments().map(move |(energy, mean)| growth * energy / (self.pending.scale + self.pending.loss * mean))
    }

    fn pending_growth(&self) -> f64 {
        self.diffusion.as_ref().map_or(1.0, |pending| pending.diffusion.growth())
    }

    /// After all that is pending, and what collisions have taken on the way.
    fn evolved(&self, grid: &Grid) -> (Diffused, GivenOff) {
        let number = self.moments().map(|(energy, mean)| energy / mean).collect();
        let energy = self.moments().map(|(energy, _)| energy).collect();
        let bins = Bins { number, energy, floor: self.floor, cutoff: self.cutoff };
        let history = self.collisions.as_ref().and_then(|collisions| collisions.history.as_steady(self.pending));
        let mut taken = GivenOff::default();
        let follow_paths = |bins: &Bins| {
            let Some((table, history)) = grid.collisions().zip(history) else { return bins.mapped(grid, self.pending) };
            let Slowed { bins, given_off } = bins.slowed(grid, table, history);
            taken = given_off;
            bins
        };
        (
            self.diffusion.as_deref().copied().unwrap_or_default().around(&bins, grid, CellWidth::COARSE, follow_paths),
            taken,
        )
    }

    pub(super) fn rebinned(&self, grid: &Grid) -> Bins {
        self.evolved(grid).0.bins
    }

    fn bin(&self, grid: &Grid, index: usize) -> Bin {
        let (low, high) = grid.span(index, self.floor, self.cutoff);
        let energy = self.amount * f64::from(self.moments[index]);
        Bin::from_moments(low, high, energy / f64::from(self.moments[grid.bins() + index]), energy)
    }

    /// A step with `diffusion`, whose energy is counted at once. That is set right when the bins are moved.
    pub(super) fn diffuse(&mut self, grid: &Grid, step: &Step, diffusion: Diffusion) -> Losses {
        let mut losses = Losses::default();
        for part in self.diffusion.get_or_insert_default().parts_of(diffusion) {
            let (step, diffusion) = (step.part(part.share), diffusion.part(part.share));
            let growth = diffusion.growth();
            let gained = self.on_grid * (growth - 1.0);
            let pending = self.diffusion.get_or_insert_default();
            pending.add(diffusion, step.elapsed);
            pending.counted_gain += gained;
            self.carried *= growth;
            self.on_grid += gained;
            losses.gained += gained;
            losses.add_scaled(self.advance(grid, &step), 1.0);
            if part.ends_interval {
                losses.add_scaled(self.end_interval(grid), 1.0);
            }
        }
        losses
    }

    /// Moves the bins through the diffusion that is pending, and through all else.
    fn end_interval(&mut self, grid: &Grid) -> Losses {
        if self.has_collisions() {
            return self.update_collision_losses(grid, true);
        }
        let mut losses = self.sum_energy(grid);
        let (Diffused { bins, gained }, _) = self.evolved(grid);
        losses.gained = self.recount_gain(gained);
        let expected = self.on_grid + losses.gained;
        let cools = self.pending.loss > 0.0;
        self.replace(&bins);
        *if cools { &mut losses.radiated } else { &mut losses.lower_edge } += expected - self.on_grid;
        losses
    }

    /// Takes note that the pending diffusion has `gained` so much. Returns the part that had not been counted.
    fn recount_gain(&mut self, gained: f64) -> f64 {
        self.diffusion.as_mut().map_or(0.0, |pending| gained - std::mem::replace(&mut pending.counted_gain, gained))
    }

    fn replace(&mut self, bins: &Bins) {
        match Self::new(bins) {
            Some(rebinned) => *self = rebinned,
            None => (self.amount, self.carried, self.on_grid) = (0.0, 0.0, 0.0),
        }
    }

    /// Between sums the energy follows p ∝ ρ^(1/3), which is all that it does while the map changes little.
    pub(super) fn advance(&mut self, grid: &Grid, step: &Step) -> Losses {
        let before = self.pending;
        self.pending = before.then(step.gain, step.loss);
        self.carried *= step.gain;
        self.on_grid *= step.gain;
        if grid.collisions().is_some() {
            return self.collide(grid, before, step);
        }
        let is_little = (self.pending.scale / self.summed_at.scale - 1.0).abs() < 0.01
            && self.pending.loss <= 1.2 * self.summed_at.loss;
        if is_little && !step.is_synchronised { Losses::default() } else { self.sum_energy(grid) }
    }

    /// Without collisions the bins' mean momenta give the energy.
    fn sum_energy(&mut self, grid: &Grid) -> Losses {
        let map = self.pending;
        let growth = self.pending_growth();
        let arriving = |(energy, mean): (f64, f64)| growth * energy / (map.scale + map.loss * mean);
        let carried: f64 = self.carried_energies().sum();
        let edge = map.source(grid.p_min());
        let crossed = if let Some(ghost) = ghost_bin(grid, map, || self.bin(grid, 0)) {
            -arriving((ghost.energy, ghost.high))
        } else if grid.is_open() && edge > self.floor {
            let split = grid.bin_of(edge);
            let straddling =
                self.moments().nth(split).map_or(0.0, arriving) * self.bin(grid, split).shares_below(edge).1;
            self.moments().take(split).map(arriving).sum::<f64>() + straddling
        } else {
            0.0
        };
        let radiated = if map.loss > 0.0 { self.carried - carried } else { 0.0 };
        let on_grid = (carried - crossed).max(0.0);
        let losses = Losses::of(self.on_grid - on_grid, GivenOff { heat: 0.0, radiated });
        (self.carried, self.on_grid, self.summed_at) = (carried, on_grid, map);
        losses
    }

    fn collide(&mut self, grid: &Grid, before: MomentumMap, step: &Step) -> Losses {
        let collisions = self.collisions.get_or_insert_default();
        collisions.history.add(before, self.pending, step.electron_density, step.elapsed);
        collisions.age += step.elapsed;
        let interval = (collisions.age - collisions.counted_age) / (collisions.counted_age + AGE_AT_BIRTH);
        let heats_the_gas = interval * interval * self.on_grid > SLIGHT_ENERGY * step.internal_energy;
        let sets_its_rate = self.diffusion.as_ref().is_some_and(|pending| pending.diffusion.is_bounded);
        let is_due = (heats_the_gas && interval > LEAST_AGEING) || (sets_its_rate && interval > AGEING_IN_TURBULENCE);
        let is_full = collisions.history.is_full(self.pending);
        if is_due || is_full { self.update_collision_losses(grid, is_full) } else { Losses::default() }
    }

    /// Brings the energy up to date. In gas at rest the bins themselves move only if it `rebins`, so that the result does
    /// not depend on how often this is done.
    pub(super) fn update_collision_losses(&mut self, grid: &Grid, rebins: bool) -> Losses {
        let Some(mut collisions) = self.collisions.as_deref().copied() else { return Losses::default() };
        if collisions.counted_age == collisions.age && !rebins {
            return Losses::default();
        }
        let rebins = rebins || CollisionHistory::is_worth_rebinning(self.pending);
        let (Diffused { bins, gained }, given_off) = self.evolved(grid);
        let gained = self.recount_gain(gained);
        let heat = given_off.heat - std::mem::replace(&mut collisions.counted_heat, given_off.heat);
        let radiated = given_off.radiated - std::mem::replace(&mut collisions.counted_radiation, given_off.radiated);
        collisions.counted_age = collisions.age;
        let before = std::mem::replace(&mut self.on_grid, bins.total_energy());
        if rebins {
            self.replace(&bins);
            collisions = Collisions { age: collisions.age, counted_age: collisions.age, ..Collisions::default() };
        }
        **self.collisions.get_or_insert_default() = collisions;
        Losses { gained, ..Losses::of(before + gained - self.on_grid, GivenOff { heat, radiated }) }
    }

    fn has_collisions(&self) -> bool {
        self.collisions.is_some()
    }

    /// Whether all its particles have left the grid, and none can come back.
    pub(super) fn is_spent(&self) -> bool {
        self.on_grid == 0.0 && (self.has_collisions() || self.amount == 0.0)
    }

    /// Its energy in the bins at the grid's top, by the shape that it had when they were last moved.
    pub(super) fn energy_at_top(&self, grid: &Grid) -> f64 {
        let sum_from = |first: usize| self.moments().skip(first).map(|(energy, _)| energy).sum::<f64>();
        self.on_grid * sum_from(first_bin_at_top(grid)) / sum_from(0).max(f64::MIN_POSITIVE)
    }

    pub(super) fn is_on(&self, grid: &Grid) -> bool {
        self.moments.len() == 2 * grid.bins()
    }
}
