//! Both species in one gram of simulated gas, stored small and updated cheaply.

use super::injection::{History, Stage};
use super::momentum_map::MomentumMap;
use super::remap::ghost_bin;
use super::{Bin, Bins, Grid, Injection, Species};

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
        let (map, last) = (self.pending, self.summed_at);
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
/// The fresh ones are kept apart until the crossing ends. They are no seed for their own shock, and they are not
/// compressed, because their running total already counts the compression inside the shock.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Parcel {
    stored: [Option<Stored>; 2],
    /// Only during a crossing.
    fresh: Option<Box<[History; 2]>>,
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

    /// Ends such a step with new running totals, which lie on the grids.
    pub(crate) fn inject(&mut self, totals: [Injection; 2], loss: f64) {
        for ((history, total), loss) in self.fresh.get_or_insert_default().iter_mut().zip(totals).zip([0.0, loss]) {
            if total.energy > 0.0 || !history.stages.is_empty() {
                history.push(total, loss);
            }
        }
    }

    /// `None` if the present crossing has given the species nothing.
    fn history(&self, species: Species) -> Option<&History> {
        Some(&self.fresh.as_ref()?[species as usize]).filter(|history| !history.stages.is_empty())
    }

    /// In m c² per gram.
    fn running_total(&self, species: Species) -> f64 {
        self.history(species).map_or(0.0, |history| history.total().energy)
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

    /// Adds the fresh cosmic rays to the rest.
    pub(crate) fn end_crossing(&mut self, grids: &[Grid; 2]) {
        let Some(fresh) = self.fresh.take() else { return };
        for ((species, grid), fresh) in Species::BOTH.into_iter().zip(grids).zip(*fresh) {
            if !fresh.stages.is_empty() {
                let mut bins = self.stored_spectrum(grid, species);
                bins.add(&fresh.bins(grid));
                self.replace_stored(species, &bins, fresh.total().energy);
            }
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

    /// All of one species, as it is now.
    pub(crate) fn spectrum(&self, grid: &Grid, species: Species) -> Bins {
        let mut bins = self.stored_spectrum(grid, species);
        if let Some(fresh) = self.history(species) {
            bins.add(&fresh.bins(grid));
        }
        bins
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
        for (stored, fresh) in self.stored.iter().zip(Species::BOTH.map(|species| self.history(species))) {
            let stages = fresh.map_or(&[][..], |fresh| &fresh.stages);
            values.extend([f64::from(stored.is_some()), stages.len() as f64]);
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
            values.extend(
                stages.iter().flat_map(|Stage { total, loss }| [total.energy, total.slope, total.momentum, *loss]),
            );
        }
    }

    /// Takes one encoded parcel from the front of the slices; `None` if they end too soon.
    pub(crate) fn decode(grids: &[Grid; 2], values: &mut &[f64], moments: &mut &[f32]) -> Option<Self> {
        fn take<const N: usize>(values: &mut &[f64]) -> Option<[f64; N]> {
            values.split_off(..N)?.try_into().ok()
        }
        let [radiated, lower_edge] = take(values)?;
        let mut parcel = Self { losses: Losses { radiated, lower_edge }, ..Self::default() };
        for (species, grid) in grids.iter().enumerate() {
            let [has_stored, stages] = take(values)?;
            if has_stored != 0.0 {
                let [floor, cutoff, scale, loss, carried, on_grid, summed_scale, summed_loss] = take(values)?;
                let (pending, summed_at) =
                    (MomentumMap { scale, loss }, MomentumMap { scale: summed_scale, loss: summed_loss });
                let moments = moments.split_off(..2 * grid.bins())?.into();
                parcel.stored[species] = Some(Stored { moments, floor, cutoff, pending, carried, on_grid, summed_at });
            }
            for _ in 0..stages as usize {
                let [energy, slope, momentum, loss] = take(values)?;
                parcel.fresh.get_or_insert_default()[species]
                    .stages
                    .push(Stage { total: Injection { energy, slope, momentum }, loss });
            }
        }
        Some(parcel)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cosmic_rays::LowerBoundary;
    use rand::RngExt;

    #[test]
    fn the_quick_energy_matches_the_bins_and_the_books_balance() {
        let mut random = crate::math::generator(5, 0);
        for boundary in [LowerBoundary::Open, LowerBoundary::Closed].repeat(10) {
            let grids = [2, 16].map(|bins| Grid::new(0.1, 1e6, bins).unwrap().with_lower_boundary(boundary));
            let mut parcel = Parcel::default();
            let slope = random.random_range(3.8..6.0);
            parcel.inject([1e15, 1e17].map(|energy| Injection { energy, slope, momentum: 0.1 }), 1e-6);
            let mut expected = parcel.fresh_energy();
            parcel.end_crossing(&grids);
            for step in 1..=30 {
                let gain = random.random_range(0.9..1.1);
                expected += parcel.total_energy() * (gain - 1.0);
                parcel.advance(&grids, gain, 3e-5, step == 30);
            }
            let books = parcel.total_energy() + parcel.losses.radiated + parcel.losses.lower_edge;
            assert!((books / expected - 1.0).abs() < 1e-9 && parcel.losses.radiated > 0.0);
            assert!(boundary == LowerBoundary::Open || parcel.losses.lower_edge.abs() < 1e-6 * expected);
            for (species, grid) in Species::BOTH.into_iter().zip(&grids) {
                let binned = parcel.spectrum(grid, species).total_energy() * species.rest_energy();
                let error = parcel.energy(species) / binned - 1.0;
                assert!(error.abs() < 2e-4, "{species:?}, slope {slope}: {error}");
            }
        }
    }
}
