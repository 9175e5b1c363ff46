//! Both species in one gram of simulated gas, stored small and updated cheaply.

use super::collision_history::SteadyHistory;
use super::downstream::oldest_of;
use super::reacceleration::{SplitFossils, energy_factor, upstream_spectrum};
use super::stored::{Losses, Step, StoredSpectrum};
use super::{Bins, Cohort, Downstream, FreshDiffusion, FreshElectrons, Grid, Injection, Reacceleration, Species};
use crate::base::named_arrays::{NamedArrays, Saved, saved};
use crate::physics::shocks::AgeInterval;

saved! {
    /// What a shock is giving a particle now.
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    struct Fresh {
        injections: [Injection; 2],
        reacceleration: Option<Reacceleration>,
    }
}

/// The gas behind the front that a particle is crossing.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ShockedGas<'a> {
    /// The electrons' ages, if they cool.
    pub cohorts: Option<&'a [Cohort]>,
    pub diffusion: Option<&'a FreshDiffusion>,
    /// For the collisions at the crossing's end: in s, and of free electrons in 1/cm³.
    pub mean_age: f64,
    pub electron_density: f64,
}

impl ShockedGas<'_> {
    /// Protons do not cool.
    fn for_species(self, species: Species) -> Self {
        Self { cohorts: self.cohorts.filter(|_| species == Species::Electrons), ..self }
    }
}

/// One species, in two parts. The fresh one has been injected or re-accelerated by the shock that is being crossed.
struct Parts {
    older: Bins,
    fresh: Bins,
    /// What diffusion in momentum has given the fresh one.
    gained: f64,
}

saved! {
    /// The cosmic rays of one gas particle: those it has, and those that a shock is giving it now.
    ///
    /// The fresh ones are kept apart until the crossing ends. They are no seed for their own shock, and both
    /// their amount and their slope are revised as more of the shock is known.
    #[derive(Clone, Debug, Default, PartialEq)]
    pub(crate) struct Parcel {
        stored: [Option<StoredSpectrum>; 2],
        /// Only during a crossing.
        fresh: Option<Box<Fresh>>,
        /// In erg/g.
        losses: Losses,
    }
}

impl Parcel {
    pub(crate) fn advance(&mut self, grids: &[Grid; 2], step: &Step) {
        for (species, loss) in Species::BOTH.into_iter().zip([0.0, step.loss]) {
            let step = Step { loss, internal_energy: step.internal_energy / species.rest_energy(), ..*step };
            let grid = &grids[species as usize];
            self.update(species, |stored| match step.diffusion {
                Some(diffusions) => stored.diffuse(grid, &step, diffusions[species as usize]),
                None => stored.advance(grid, &step),
            });
        }
    }

    /// Brings the energies up to date with the collisions, which is otherwise done only now and then.
    pub(crate) fn update_collision_losses(&mut self, grids: &[Grid; 2], rebins: bool) {
        for species in Species::BOTH {
            self.update(species, |stored| stored.update_collision_losses(&grids[species as usize], rebins));
        }
    }

    fn update(&mut self, species: Species, change: impl FnOnce(&mut StoredSpectrum) -> Losses) {
        let slot = &mut self.stored[species as usize];
        if let Some(stored) = slot {
            self.losses.add_scaled(change(stored), species.rest_energy());
            slot.take_if(|stored| stored.is_spent());
        }
    }

    /// What collisions have given the gas since this was last asked, in erg/g.
    pub(crate) fn take_heat(&mut self) -> f64 {
        std::mem::take(&mut self.losses.heat)
    }

    /// Takes what diffusion in momentum has given from the heat, of which the gas's turbulence is a part.
    pub(crate) fn charge_gain_to_gas(&mut self) {
        self.losses.heat -= std::mem::take(&mut self.losses.gained);
    }

    /// The energy in erg/g that one species' older part has in the bins at the grid's top.
    pub(crate) fn energy_at_top(&self, grid: &Grid, species: Species) -> f64 {
        self.stored[species as usize].as_ref().map_or(0.0, |stored| stored.energy_at_top(grid)) * species.rest_energy()
    }

    /// One species' energy in erg/g once all the gas has crossed the front, if the share `progress` of it has.
    pub(crate) fn energy_after_crossing(&self, species: Species, progress: f64) -> f64 {
        // At a shock's foot, the heating across its normal can give cosmic rays before any gas counts as having crossed.
        let to_come = if progress > 0.0 { self.running_total(species) * (1.0 / progress - 1.0) } else { 0.0 };
        self.energy(species) + to_come * species.rest_energy()
    }

    /// Whether the shock that it is crossing re-accelerates its fossils.
    pub(crate) fn is_reaccelerated(&self) -> bool {
        self.reacceleration().is_some()
    }

    /// Replaces the running totals of the present crossing, which lie on the grids.
    pub(crate) fn set_fresh(&mut self, injections: [Injection; 2], reacceleration: Option<Reacceleration>) {
        **self.fresh.get_or_insert_default() = Fresh { injections, reacceleration };
    }

    /// Forgets them.
    pub(crate) fn withdraw_fresh(&mut self) {
        self.fresh = None;
    }

    pub(crate) fn has_fresh(&self) -> bool {
        self.fresh.is_some()
    }

    /// Whether it has cosmic rays from before its present crossing.
    pub(crate) fn has_fossils(&self) -> bool {
        self.stored.iter().any(Option::is_some)
    }

    /// Whether it holds nothing, not even losses for the ledger.
    pub(crate) fn is_blank(&self) -> bool {
        *self == Self::default()
    }

    fn reacceleration(&self) -> Option<&Reacceleration> {
        self.fresh.as_ref()?.reacceleration.as_ref()
    }

    /// In m c² per gram.
    fn running_total(&self, species: Species) -> f64 {
        let injected = self.fresh.as_ref().map_or(0.0, |fresh| fresh.injections[species as usize].energy);
        injected + self.reacceleration().map_or(0.0, |reacceleration| reacceleration.gained[species as usize])
    }

    /// The running totals' energy in erg/g.
    pub(crate) fn fresh_energy(&self) -> f64 {
        Species::BOTH.iter().map(|&species| self.running_total(species) * species.rest_energy()).sum()
    }

    /// One species' energy in erg/g. The fresh part's losses are counted when its crossing ends.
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

    /// What re-accelerating all of each species would add beyond compression, in m c² per gram just behind the front.
    /// Unless it `is_final`, this is a quick estimate.
    pub(crate) fn reacceleration_costs(&self, grids: &[Grid; 2], shock: &Reacceleration, is_final: bool) -> [f64; 2] {
        let compression = shock.gain_so_far * shock.gain_to_front;
        let cost = |energy: f64, room: f64| energy * (energy_factor(shock.slope, room) - compression);
        let of_species = |stored: &StoredSpectrum, grid: &Grid| -> f64 {
            if is_final {
                let upstream = upstream_spectrum(grid, &stored.rebinned(grid), shock.gain_so_far, 0.0);
                let filled = upstream.number.iter().zip(&upstream.energy).filter(|(_, energy)| **energy > 0.0);
                return filled.map(|(number, energy)| cost(*energy, (grid.p_max() * number / energy).ln())).sum();
            }
            let (mut total, mut room) = (f64::MIN_POSITIVE, 0.0);
            for (index, energy) in stored.carried_energies().enumerate() {
                total += energy;
                room += energy * ((grid.bins() - index) as f64 - 0.5);
            }
            cost(total / shock.gain_so_far, grid.width() * room / total)
        };
        std::array::from_fn(|species| {
            self.stored[species].as_ref().map_or(0.0, |stored| of_species(stored, &grids[species]).max(0.0))
        })
    }

    /// Adds the fresh cosmic rays to the rest. Their collisions, if any, have been applied to the bins. Returns the fresh
    /// ones' share of the electrons that radio telescopes see.
    pub(crate) fn end_crossing(&mut self, grids: &[Grid; 2], shocked: ShockedGas) -> f64 {
        let is_changed = |species: Species| {
            let has_fossils = self.reacceleration().is_some() && self.stored[species as usize].is_some();
            has_fossils || self.running_total(species) > 0.0
        };
        let outcomes = Species::BOTH.map(|species| {
            is_changed(species)
                .then(|| (self.after_crossing(&grids[species as usize], species, shocked), self.energy(species)))
        });
        self.fresh = None;
        let mut radio_share = 0.0;
        for (species, outcome) in Species::BOTH.into_iter().zip(outcomes) {
            if let Some(((Parts { mut older, fresh, gained }, losses), before)) = outcome {
                if species == Species::Electrons && shocked.diffusion.is_some() {
                    radio_share = FreshElectrons::radio_share(&grids[species as usize], &fresh, &older);
                }
                older.add(&fresh);
                self.store(species, &older);
                self.losses.add_scaled(Losses { gained, ..losses }, species.rest_energy());
                let counted = (losses.radiated + losses.lower_edge + losses.heat - gained) * species.rest_energy();
                self.count_loss(
                    species == Species::Electrons && shocked.cohorts.is_some(),
                    before - self.energy(species) - counted,
                );
            }
        }
        radio_share
    }

    /// One species' whole spectrum, and the losses on the way there that are not those of cooling.
    fn after_crossing(&self, grid: &Grid, species: Species, shocked: ShockedGas) -> (Parts, Losses) {
        let shocked = shocked.for_species(species);
        let cohorts = shocked.cohorts;
        // By now all the gas is through, whatever the history of its heating says.
        let reacceleration = self.reacceleration().map(|shock| {
            let past = cohorts.map_or(1.0, |cohorts| shock.past_the_front(cohorts));
            Reacceleration { share: shock.share / past.max(f64::MIN_POSITIVE), ..*shock }
        });
        let mut parts = self.parts(grid, species, reacceleration.as_ref(), shocked);
        let mut losses = Losses::default();
        if let (Some(shock), Some(_)) = (self.reacceleration(), cohorts) {
            // What the compression drew in through the lower edge was no part of the upstream spectrum.
            let fossils = self.stored_spectrum(grid, species);
            let upstream = upstream_spectrum(grid, &fossils, shock.gain_so_far, 0.0);
            losses.lower_edge = shock.share * (fossils.total_energy() - shock.gain_so_far * upstream.total_energy());
        }
        if let Some(table) = grid.collisions().filter(|_| shocked.mean_age > 0.0) {
            let fresh = &mut parts.fresh;
            let slowed =
                fresh.slowed(grid, table, SteadyHistory::steady(shocked.electron_density, shocked.mean_age, 0.0));
            losses.add_scaled(Losses::of(fresh.total_energy() - slowed.bins.total_energy(), slowed.given_off), 1.0);
            *fresh = slowed.bins;
        }
        (parts, losses)
    }

    /// Stores `bins`, which came from the stored spectrum and `received` more energy, and counts what is missing as a loss.
    pub(crate) fn replace_stored(&mut self, species: Species, bins: &Bins, received: f64) {
        let expected = self.energy(species) + received * species.rest_energy();
        self.store(species, bins);
        self.count_loss(species == Species::Electrons, expected - self.energy(species));
    }

    fn count_loss(&mut self, is_radiated: bool, missing: f64) {
        *if is_radiated { &mut self.losses.radiated } else { &mut self.losses.lower_edge } += missing;
    }

    /// The gas is `shocked` as this species finds it.
    fn parts(&self, grid: &Grid, species: Species, shock: Option<&Reacceleration>, shocked: ShockedGas) -> Parts {
        let fossils = self.stored_spectrum(grid, species);
        let shock = shock.filter(|_| !fossils.is_empty());
        let injected = self.injected(species);
        let slope = shock.map(|shock| shock.slope).or(injected.map(|total| total.slope)).unwrap_or_default();
        let ShockedGas { cohorts, diffusion, .. } = shocked;
        let diffusion = diffusion.filter(|fresh| fresh.downstream[species as usize].matters(oldest_of(&fresh.ages)));
        if let (Some(FreshDiffusion { downstream, ages, gain_to_front }), Some(cohorts)) = (diffusion, cohorts) {
            let SplitFossils { upstream_part, reaccelerated: mut front } = match shock {
                Some(shock) => shock.split_at_front(grid, &fossils, cohorts),
                None => SplitFossils { upstream_part: fossils, reaccelerated: Bins::empty(grid) },
            };
            injected.iter().for_each(|total| front.add_scaled(&total.bins(grid), *gain_to_front));
            let (fresh, gained) = downstream[species as usize].mixed(grid, &front, slope, ages);
            return Parts { older: upstream_part, fresh, gained };
        }
        let SplitFossils { upstream_part, mut reaccelerated } = match shock {
            Some(shock) => shock.convert(grid, &fossils, cohorts),
            None => SplitFossils { upstream_part: fossils, reaccelerated: Bins::empty(grid) },
        };
        if let Some(total) = injected {
            reaccelerated.add(&cohorts.map_or_else(|| total.bins(grid), |cohorts| total.cooled(grid, cohorts)));
        }
        let Some(FreshDiffusion { downstream, ages, .. }) = diffusion else {
            return Parts { older: upstream_part, fresh: reaccelerated, gained: 0.0 };
        };
        // Those that do not cool have the particle's density already, and count as soon as their gas is heated.
        let past: f64 = ages.iter().map(|interval| interval.share).sum();
        let ages = Vec::from_iter(ages.iter().map(|each| AgeInterval { share: each.share / past, ..*each }));
        let downstream = Downstream { loss_rate: 0.0, expansion_rate: 0.0, ..downstream[species as usize] };
        let (fresh, gained) = downstream.mixed(grid, &reaccelerated, slope, &ages);
        Parts { older: upstream_part, fresh, gained }
    }

    fn injected(&self, species: Species) -> Option<Injection> {
        Some(self.fresh.as_ref()?.injections[species as usize]).filter(|total| total.energy > 0.0)
    }

    /// All of one species, as it is now.
    pub(crate) fn spectrum(&self, grid: &Grid, species: Species, shocked: ShockedGas) -> Bins {
        if !self.has_fresh() {
            return self.stored_spectrum(grid, species);
        }
        let Parts { mut older, fresh, .. } =
            self.parts(grid, species, self.reacceleration(), shocked.for_species(species));
        older.add(&fresh);
        older
    }

    /// Which of the electrons are fresh; `None` if none are.
    pub(crate) fn fresh_electrons(&self, grid: &Grid, shocked: ShockedGas) -> Option<FreshElectrons> {
        let species = Species::Electrons;
        let has_fossils = self.stored[species as usize].is_some();
        let shock = self.reacceleration().filter(|_| has_fossils);
        let slope = shock.map(|shock| shock.slope).or(self.injected(species).map(|total| total.slope))?;
        // Without older ones their spectrum does not matter.
        if !has_fossils {
            return Some(FreshElectrons::all(slope));
        }
        let Parts { older, fresh, .. } = self.parts(grid, species, shock, shocked);
        Some(match shocked.diffusion {
            Some(_) => FreshElectrons::beside_diffused(grid, &fresh, &older, slope),
            None => FreshElectrons::new(grid, &fresh, &older, slope),
        })
    }

    /// One species without its fresh part.
    pub(crate) fn stored_spectrum(&self, grid: &Grid, species: Species) -> Bins {
        self.stored[species as usize].as_ref().map_or_else(|| Bins::empty(grid), |stored| stored.rebinned(grid))
    }

    pub(crate) fn store(&mut self, species: Species, bins: &Bins) {
        self.stored[species as usize] = StoredSpectrum::new(bins);
    }

    /// Adds `factor` times what the `other` has stored of a species.
    pub(crate) fn add_multiple(&mut self, grid: &Grid, species: Species, other: &Self, factor: f64) {
        if self.stored[species as usize].is_none() {
            self.stored[species as usize] =
                other.stored[species as usize].as_ref().and_then(|other| other.multiple(factor));
            return;
        }
        let mut bins = self.stored_spectrum(grid, species);
        bins.add_scaled(&other.stored_spectrum(grid, species), factor);
        self.store(species, &bins);
    }

    /// Lets each parcel share its bins with the one before it, if they are the same, as those of seeds are.
    pub(crate) fn share_equal_bins(parcels: &mut [Option<Box<Self>>]) {
        let mut last: Option<&Self> = None;
        for parcel in parcels.iter_mut().flatten() {
            for (own, other) in parcel.stored.iter_mut().zip(last.iter().flat_map(|last| &last.stored)) {
                own.iter_mut().zip(other).for_each(|(own, other)| own.share_bins(other));
            }
            last = Some(parcel);
        }
    }

    /// Whether its spectra have the bins of these `grids`.
    pub(crate) fn is_on(&self, grids: &[Grid; 2]) -> bool {
        self.stored.iter().zip(grids).all(|(stored, grid)| stored.as_ref().is_none_or(|stored| stored.is_on(grid)))
    }
}

/// Saves a value for each species under the species' name.
macro_rules! saved_by_species {
    ($($kind:ty),*) => {$(
        impl Saved for [$kind; 2] {
            fn save(values: &[&Self], name: &str, arrays: &mut NamedArrays) {
                for species in Species::BOTH {
                    arrays.put(&format!("{name}.{}", species.name()), values.iter().map(|pair| &pair[species as usize]));
                }
            }

            fn load(count: usize, name: &str, arrays: &NamedArrays) -> Option<Vec<Self>> {
                let [protons, electrons] = Species::BOTH.map(|species| arrays.get(&format!("{name}.{}", species.name()), count));
                Some(protons?.into_iter().zip(electrons?).map(Self::from).collect())
            }
        }
    )*};
}

saved_by_species!(Injection, Option<StoredSpectrum>);
