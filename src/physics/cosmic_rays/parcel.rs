//! Both species in one gram of simulated gas, stored small and updated cheaply.

use super::momentum_map::MomentumMap;
use super::remap::ghost_bin;
use super::{Bin, Bins, Cohort, FreshElectrons, Grid, Injection, Species};

/// Energy in erg/g that has left the spectra.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Losses {
    pub radiated: f64,
    /// Through the grid's lower edge; negative if more came in.
    pub lower_edge: f64,
}

/// A spectrum in single precision, and the map that it has yet to follow.
#[derive(Clone, Debug, PartialEq)]
struct Stored {
    /// Each bin's energy, then each bin's mean momentum.
    moments: Box<[f32]>,
    floor: f64,
    cutoff: f64,
    pending: MomentumMap,
    /// The stored particles' energy after the map, wherever it takes them.
    carried: f64,
    /// The energy on the grid after the map.
    on_grid: f64,
    /// The map at which these two were last summed.
    summed_at: MomentumMap,
}

impl Stored {
    fn new(bins: &Bins) -> Option<Self> {
        let energies = bins.energy.iter().map(|energy| if (*energy as f32).is_normal() { *energy as f32 } else { 0.0 });
        let means = bins
            .energy
            .iter()
            .zip(&bins.number)
            .map(|(energy, number)| if *number > 0.0 { (energy / number) as f32 } else { 1.0 });
        let energy: f64 = energies.clone().map(f64::from).sum();
        (energy > 0.0).then(|| Self {
            moments: energies.chain(means).collect(),
            floor: bins.floor,
            cutoff: bins.cutoff,
            pending: MomentumMap::IDENTITY,
            carried: energy,
            on_grid: energy,
            summed_at: MomentumMap::IDENTITY,
        })
    }

    /// Each bin's energy and mean momentum.
    fn moments(&self) -> impl Iterator<Item = (f64, f64)> + Clone {
        let (energies, means) = self.moments.split_at(self.moments.len() / 2);
        energies.iter().zip(means).map(|(energy, mean)| (f64::from(*energy), f64::from(*mean)))
    }

    fn settled(&self, grid: &Grid) -> Bins {
        let (number, energy) = self.moments().map(|(energy, mean)| (energy / mean, energy)).unzip();
        Bins { number, energy, floor: self.floor, cutoff: self.cutoff }.mapped(grid, self.pending)
    }

    fn bin(&self, grid: &Grid, index: usize) -> Bin {
        let (low, high) = grid.span(index, self.floor, self.cutoff);
        let energy = f64::from(self.moments[index]);
        Bin::from_moments(low, high, energy / f64::from(self.moments[grid.bins() + index]), energy)
    }

    /// Between sums the energy follows p ∝ ρ^(1/3), which is all that it does while the map changes little.
    fn advance(&mut self, grid: &Grid, gain: f64, loss: f64, exactly: bool) -> Losses {
        self.pending = self.pending.then(gain, loss);
        (self.carried, self.on_grid) = (self.carried * gain, self.on_grid * gain);
        let map = self.pending;
        let last = self.summed_at;
        if !exactly && (map.scale / last.scale - 1.0).abs() < 0.01 && map.loss <= 1.2 * last.loss {
            return Losses::default();
        }
        let arriving = |(energy, mean): (f64, f64)| energy / (map.scale + map.loss * mean);
        let carried: f64 = self.moments().map(arriving).sum();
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
        let losses = Losses { radiated, lower_edge: self.on_grid - on_grid - radiated };
        (self.carried, self.on_grid, self.summed_at) = (carried, on_grid, map);
        losses
    }
}

/// The cosmic rays of one gas particle: those it has, and those that a shock is giving it now.
///
/// The fresh ones are kept apart until the crossing ends. They are no seed for their own shock, and both
/// their amount and their slope are revised as more of the shock is known.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Parcel {
    stored: [Option<Stored>; 2],
    /// Only during a crossing.
    fresh: Option<Box<[Injection; 2]>>,
    losses: Losses,
}

impl Parcel {
    /// Follows a step in which momenta grew by `gain` and electrons lost β Δt = `loss`.
    pub(crate) fn advance(&mut self, grids: &[Grid; 2], gain: f64, loss: f64, exactly: bool) {
        for (species, loss) in Species::BOTH.into_iter().zip([0.0, loss]) {
            if let Some(stored) = &mut self.stored[species as usize] {
                let losses = stored.advance(&grids[species as usize], gain, loss, exactly);
                self.losses.radiated += losses.radiated * species.rest_energy();
                self.losses.lower_edge += losses.lower_edge * species.rest_energy();
            }
        }
    }

    /// Replaces the running totals of the present crossing, which lie on the grids.
    pub(crate) fn set_fresh(&mut self, totals: [Injection; 2]) {
        **self.fresh.get_or_insert_default() = totals;
    }

    /// Forgets them.
    pub(crate) fn withdraw_fresh(&mut self) {
        self.fresh = None;
    }

    pub(crate) fn has_fresh(&self) -> bool {
        self.fresh.is_some()
    }

    /// Whether it holds nothing, not even losses for the ledger.
    pub(crate) fn is_blank(&self) -> bool {
        *self == Self::default()
    }

    /// In m c² per gram.
    fn running_total(&self, species: Species) -> f64 {
        self.fresh.as_ref().map_or(0.0, |fresh| fresh[species as usize].energy)
    }

    /// The running totals' energy in erg/g.
    pub(crate) fn fresh_energy(&self) -> f64 {
        Species::BOTH.iter().map(|&species| self.running_total(species) * species.rest_energy()).sum()
    }

    /// One species' energy in erg/g. The fresh part's losses are booked when its crossing ends.
    pub(crate) fn energy(&self, species: Species) -> f64 {
        let stored = self.stored[species as usize].as_ref().map_or(0.0, |stored| stored.on_grid);
        (stored + self.running_total(species)) * species.rest_energy()
    }

    pub(crate) fn total_energy(&self) -> f64 {
        self.energy(Species::Protons) + self.energy(Species::Electrons)
    }

    pub(crate) fn losses(&self) -> Losses {
        self.losses
    }

    /// Adds the fresh cosmic rays to the rest. `cohorts` are the electrons' ages, if they cool.
    pub(crate) fn end_crossing(&mut self, grids: &[Grid; 2], cohorts: Option<&[Cohort]>) {
        let spectra = Species::BOTH.map(|species| {
            let received = self.running_total(species);
            (received > 0.0).then(|| (self.spectrum(&grids[species as usize], species, cohorts), received))
        });
        self.fresh = None;
        for (species, spectrum) in Species::BOTH.into_iter().zip(spectra) {
            spectrum.into_iter().for_each(|(bins, received)| self.replace_stored(species, &bins, received));
        }
    }

    /// Stores `bins`, which came from the stored spectrum and `received` more energy, and books what is missing.
    pub(crate) fn replace_stored(&mut self, species: Species, bins: &Bins, received: f64) {
        let expected = self.energy(species) + received * species.rest_energy();
        self.store(species, bins);
        let missing = expected - self.energy(species);
        match species {
            Species::Protons => self.losses.lower_edge += missing,
            Species::Electrons => self.losses.radiated += missing,
        }
    }

    /// All of one species, as it is now. `cohorts` are the fresh electrons' ages, if they cool.
    pub(crate) fn spectrum(&self, grid: &Grid, species: Species, cohorts: Option<&[Cohort]>) -> Bins {
        let mut bins = self.stored_spectrum(grid, species);
        self.fresh_spectrum(grid, species, cohorts).inspect(|fresh| bins.add(fresh));
        bins
    }

    fn fresh_spectrum(&self, grid: &Grid, species: Species, cohorts: Option<&[Cohort]>) -> Option<Bins> {
        let total = Some(self.fresh.as_ref()?[species as usize]).filter(|total| total.energy > 0.0)?;
        Some(match cohorts.filter(|_| species == Species::Electrons) {
            Some(cohorts) => total.cooled(grid, cohorts),
            None => total.bins(grid),
        })
    }

    /// Which of the electrons are fresh; `None` if none are.
    pub(crate) fn fresh_electrons(&self, grid: &Grid, cohorts: Option<&[Cohort]>) -> Option<FreshElectrons> {
        let species = Species::Electrons;
        let slope = self.fresh.as_ref().filter(|_| self.running_total(species) > 0.0)?[species as usize].slope;
        let older = self.stored_spectrum(grid, species);
        // Without older ones their spectrum does not matter.
        let fresh = if older.is_empty() { Bins::empty(grid) } else { self.fresh_spectrum(grid, species, cohorts)? };
        Some(FreshElectrons::new(grid, &fresh, &older, slope))
    }

    /// One species without its fresh part.
    pub(crate) fn stored_spectrum(&self, grid: &Grid, species: Species) -> Bins {
        self.stored[species as usize].as_ref().map_or_else(|| Bins::empty(grid), |stored| stored.settled(grid))
    }

    pub(crate) fn store(&mut self, species: Species, bins: &Bins) {
        self.stored[species as usize] = Stored::new(bins);
    }

    /// Appends the exact state, for a checkpoint.
    pub(crate) fn encode(&self, values: &mut Vec<f64>, moments: &mut Vec<f32>) {
        values.extend([self.losses.radiated, self.losses.lower_edge]);
        for (species, stored) in self.stored.iter().enumerate() {
            let fresh = self.fresh.as_ref().map(|fresh| fresh[species]);
            values.extend([f64::from(stored.is_some()), f64::from(fresh.is_some())]);
            if let Some(Stored { moments: own, floor, cutoff, pending, carried, on_grid, summed_at }) = stored {
                values.extend([
                    *floor,
                    *cutoff,
                    pending.scale,
                    pending.loss,
                    *carried,
                    *on_grid,
                    summed_at.scale,
                    summed_at.loss,
                ]);
                moments.extend(own);
            }
            values.extend(fresh.iter().flat_map(|total| [total.energy, total.slope, total.momentum, 0.0]));
        }
    }

    /// Takes one encoded parcel from the front of the slices; `None` if they end too soon.
    ///
    /// Format 1 has a running total for each step of a crossing, with ∫ β dt up to that step. The last one is kept, and
    /// `electron_step` is told of each.
    pub(crate) fn decode(
        grids: &[Grid; 2],
        values: &mut &[f64],
        moments: &mut &[f32],
        mut electron_step: impl FnMut(Injection, f64),
    ) -> Option<Self> {
        fn take<const N: usize>(values: &mut &[f64]) -> Option<[f64; N]> {
            values.split_off(..N)?.try_into().ok()
        }
        let [radiated, lower_edge] = take(values)?;
        let mut parcel = Self { losses: Losses { radiated, lower_edge }, ..Self::default() };
        for (species, grid) in grids.iter().enumerate() {
            let [has_stored, stages] = take(values)?;
            if has_stored != 0.0 {
                let [floor, cutoff, scale, loss, carried, on_grid, summed_scale, summed_loss] = take(values)?;
                let pending = MomentumMap { scale, loss };
                let summed_at = MomentumMap { scale: summed_scale, loss: summed_loss };
                let moments = moments.split_off(..2 * grid.bins())?.into();
                parcel.stored[species] = Some(Stored { moments, floor, cutoff, pending, carried, on_grid, summed_at });
            }
            for _ in 0..stages as usize {
                let [energy, slope, momentum, loss] = take(values)?;
                let total = Injection { energy, slope, momentum };
                parcel.fresh.get_or_insert_default()[species] = total;
                if species == Species::Electrons as usize {
                    electron_step(total, loss);
                }
            }
        }
        Some(parcel)
    }
}

#[cfg(test)]
mod tests {
    use super::{Cohort, Grid, Injection, Parcel, Species};
    use crate::physics::cosmic_rays::LowerBoundary;
    use rand::RngExt;

    #[test]
    fn the_quick_energy_matches_the_bins_and_the_books_balance() {
        let mut random = crate::base::math::generator(5, 0);
        for boundary in [LowerBoundary::Open, LowerBoundary::Closed].repeat(10) {
            let grids = [2, 16].map(|bins| Grid::new(0.1, 1e6, bins).unwrap().with_lower_boundary(boundary));
            let mut parcel = Parcel::default();
            let slope = random.random_range(3.8..6.0);
            parcel.set_fresh([1e15, 1e17].map(|energy| Injection { energy, slope, momentum: 0.1 }));
            let mut expected = parcel.fresh_energy();
            parcel.end_crossing(&grids, Some(&[Cohort { share: 1.0, gain: 1.0, least_loss: 0.0, most_loss: 1e-6 }]));
            for step in 1..=30 {
                let gain = random.random_range(0.9..1.1);
                expected += parcel.total_energy() * (gain - 1.0);
                parcel.advance(&grids, gain, 3e-5, step == 30);
            }
            let books = parcel.total_energy() + parcel.losses.radiated + parcel.losses.lower_edge;
            assert!((books / expected - 1.0).abs() < 1e-9 && parcel.losses.radiated > 0.0);
            assert!(boundary == LowerBoundary::Open || parcel.losses.lower_edge.abs() < 1e-6 * expected);
            for (species, grid) in Species::BOTH.into_iter().zip(&grids) {
                let binned = parcel.spectrum(grid, species, None).total_energy() * species.rest_energy();
                let error = parcel.energy(species) / binned - 1.0;
                assert!(error.abs() < 2e-4, "{species:?}, slope {slope}: {error}");
            }
        }
    }
}
