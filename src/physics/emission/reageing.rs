//! Stored electrons as they would be if they had always cooled in another field.
//!
//! If they cool s times as fast, a power law of slope q that had cooled to f₀(p) becomes s^q f₀(s p). A spectrum can
//! hold two power laws: the fossils, up to their cut-off, and above that the tail which a shock has made.

use super::PowerLaws;
use crate::physics::cosmic_rays::{Grid, SeedElectrons};

/// A spectrum still has its injected slope below this momentum, and below this share of its cut-off.
const UNAGED_MOMENTUM: f64 = 300.0;
const UNAGED_SHARE: f64 = 0.03;
/// The range of q that shocks which matter inject.
const INJECTED_SLOPES: [f64; 2] = [4.0, 10.0];
/// Bins whose q is this much below the shock's hold fossils.
const FLATTER_BY: f64 = 0.1;
/// Fossils are a seed population's if their cut-off is within this factor of the one that it should have by now.
const SAME_CUTOFF: f64 = 4.0;

/// What a run may have left in its spectra besides the electrons of each particle's latest shock.
#[derive(Clone, Debug, Default)]
pub(crate) struct FossilHistory {
    pub seeds: Vec<SeedElectrons>,
    pub are_reaccelerated: bool,
    /// The snapshot's.
    pub time: f64,
}

/// The part of one spectrum that is flatter than its latest shock's power law.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FossilPart {
    /// It fills this many of the lowest bins, up to this momentum.
    bins: usize,
    pub cutoff: f64,
    slope: f64,
    /// The share of 1/`cutoff` that is due to cooling. The rest is the cut-off with which they were made.
    cooled_share: f64,
    /// The q of the tail above them; `None` if there is none.
    tail_slope: Option<f64>,
    /// Whether the shock has made that tail out of them.
    pub are_reaccelerated: bool,
}

/// f(p) = `amplitude` f₀(`cooling_ratio` p), and `fossil_factor` times that in the lowest `fossil_bins`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rescaling {
    pub cooling_ratio: f64,
    pub amplitude: f64,
    pub fossil_bins: usize,
    pub fossil_factor: f64,
}

/// The bin below which a spectrum with this `cutoff` has not yet aged.
fn unaged_bin(electrons: impl PowerLaws, grid: &Grid, cutoff: f64) -> usize {
    grid.bin_of((UNAGED_SHARE * cutoff).min(UNAGED_MOMENTUM).max(electrons.range().0).min(cutoff))
}

impl FossilHistory {
    /// `None` if the `electrons` are one shock's. `shock_slope` is that of the latest which they have crossed, and
    /// `loss_rate` the β with which they have cooled.
    pub(crate) fn find(
        &self,
        electrons: impl PowerLaws,
        grid: &Grid,
        shock_slope: Option<f64>,
        loss_rate: f64,
    ) -> Option<FossilPart> {
        let (floor, top) = electrons.range();
        if (self.seeds.is_empty() && !self.are_reaccelerated) || top <= floor {
            return None;
        }
        let filled_slope =
            |bin: usize| Some(electrons.bin(bin)).filter(|(norm, _)| *norm > 0.0).map(|(_, slope)| slope);
        let is_flatter = |slope: f64| shock_slope.is_none_or(|of_shock| slope < of_shock - FLATTER_BY);
        // The top bin is partly filled, and its slope says little.
        let top_bin = grid.bin_of(top);
        let last = (grid.bin_of(floor)..top_bin).rfind(|&bin| filled_slope(bin).is_some_and(is_flatter))?;
        let tail_slope = shock_slope.filter(|_| last + 2 < top_bin);
        let cutoff = if tail_slope.is_some() { grid.edges()[last + 1] } else { top };
        let mismatch = |seed: &&SeedElectrons| (seed.cooled_cutoff(self.time, loss_rate) / cutoff).ln().abs();
        let nearest = self.seeds.iter().min_by(|a, b| mismatch(a).total_cmp(&mismatch(b)));
        let seed = nearest.filter(|seed| mismatch(seed) < SAME_CUTOFF.ln());
        // Injected electrons steepen the lowest bins, and collisions flatten them.
        let flattest =
            (unaged_bin(electrons, grid, cutoff).min(last)..=last).filter_map(filled_slope).reduce(f64::min)?;
        Some(FossilPart {
            bins: last + 1,
            cutoff,
            slope: flattest.max(seed.map_or(INJECTED_SLOPES[0], |seed| seed.slope)).min(INJECTED_SLOPES[1]),
            cooled_share: seed.map_or(1.0, |seed| seed.cooled_share(self.time, loss_rate)),
            tail_slope,
            are_reaccelerated: self.are_reaccelerated && tail_slope.is_some(),
        })
    }
}

/// The q of the strongest shock that the `electrons` have crossed, as far as their spectrum shows it. `None` if they are
/// `fossils` that no shock has given a tail.
pub(crate) fn shock_slope_in(electrons: impl PowerLaws, grid: &Grid, fossils: Option<&FossilPart>) -> Option<f64> {
    let bin = match fossils {
        Some(fossils) => fossils.tail_slope.map(|_| fossils.bins + 1)?,
        None => unaged_bin(electrons, grid, electrons.range().1),
    };
    Some(electrons.bin(bin).1)
}

impl Rescaling {
    pub(crate) const NONE: Self = Self { cooling_ratio: 1.0, amplitude: 1.0, fossil_bins: 0, fossil_factor: 1.0 };

    fn of_slope(slope: f64, cooling_ratio: f64) -> Self {
        Self { cooling_ratio, amplitude: cooling_ratio.powf(slope), ..Self::NONE }
    }

    /// For the `electrons` of one shock. If their injected `slope` is not known, it is read off the lowest bins.
    pub(crate) fn of_one_shock(electrons: impl PowerLaws, grid: &Grid, slope: Option<f64>, cooling_ratio: f64) -> Self {
        let slope = slope.unwrap_or_else(|| electrons.bin(unaged_bin(electrons, grid, electrons.range().1)).1);
        Self::of_slope(slope.clamp(INJECTED_SLOPES[0], INJECTED_SLOPES[1]), cooling_ratio)
    }

    pub(crate) fn with_fossils(fossils: &FossilPart, grid: &Grid, cooling_ratio: f64) -> Self {
        let cutoff_ratio = 1.0 + (cooling_ratio - 1.0) * fossils.cooled_share;
        let Some(tail_slope) = fossils.tail_slope else { return Self::of_slope(fossils.slope, cutoff_ratio) };
        let tail_slope = tail_slope.min(INJECTED_SLOPES[1]);
        // A tail that starts at the fossils' cut-off falls with it.
        let steepening = if fossils.are_reaccelerated { tail_slope - fossils.slope } else { 0.0 };
        let amplitude = cooling_ratio.powf(tail_slope) * cutoff_ratio.powf(-steepening);
        let fossil_factor = cooling_ratio.powf(fossils.slope) / amplitude;
        // That cut-off falls by less than the spectrum is shifted. The factor changes halfway between the two places.
        let shift =
            if fossils.are_reaccelerated { 0.5 * (cooling_ratio / cutoff_ratio).ln() / grid.width() } else { 0.0 };
        Self {
            cooling_ratio,
            amplitude,
            fossil_bins: fossils.bins.saturating_add_signed(shift.round() as isize),
            fossil_factor,
        }
    }

    /// In the field B, f radiates what f₀ does in B/s², times the amplitude over s. Returns those two factors.
    pub(crate) fn on_field_and_flux(&self) -> [f64; 2] {
        [self.cooling_ratio.powi(-2), self.amplitude / self.cooling_ratio]
    }
}

#[cfg(test)]
mod tests {
    use super::{FossilHistory, Grid, Rescaling, SeedElectrons};
    use crate::base::math::{assert_near, generator};
    use rand::RngExt;

    /// f(p) of fossils of the slope 4.2 up to `cutoff`, with the tail of the slope `shock` that re-acceleration gives them.
    fn broken(momentum: f64, cutoff: f64, shock: f64) -> f64 {
        momentum.powf(-4.2) * (cutoff / momentum).min(1.0).powf(shock - 4.2)
    }

    /// The gas behind the front is then as much younger as it cools faster, so that only the fossils' own ageing is left.
    #[test]
    fn a_tail_follows_the_cut_off_that_random_fossils_would_have_in_another_field() {
        let grid = &Grid::new(0.1, 1e6, 16).unwrap();
        let mut random = generator(5, 0);
        for _ in 0..200 {
            let seed = SeedElectrons { slope: 4.2, cutoff: 10f64.powf(random.random_range(2.5..6.0)), birth: 0.0 };
            let (loss, shock) = (10f64.powf(random.random_range(-4.0..-3.0)), random.random_range(4.5..6.0));
            let ratio = 10f64.powf(random.random_range(-0.5..1.0));
            let [cutoff, new_cutoff] = [loss, ratio * loss].map(|loss| 1.0 / (1.0 / seed.cutoff + loss));
            let electrons = ((0.1, 1e6), |bin: usize| (1.0, if grid.edges()[bin] < cutoff { 4.2 } else { shock }));
            let history = FossilHistory { seeds: vec![seed], are_reaccelerated: true, time: 1.0 };
            let rescaling =
                Rescaling::with_fossils(&history.find(electrons, grid, Some(shock), loss).unwrap(), grid, ratio);
            let rescaled = rescaling.amplitude * broken(ratio * 1e5, cutoff, shock);
            assert_near(rescaled, broken(1e5, new_cutoff, shock), 1e-6);
        }
    }

    #[test]
    fn a_cut_off_that_cooling_has_not_made_stays_where_it_is() {
        let grid = &Grid::new(0.1, 1e6, 16).unwrap();
        let seeds = vec![SeedElectrons { slope: 4.2, cutoff: 1e3, birth: 0.0 }];
        let history = FossilHistory { seeds, are_reaccelerated: false, time: 1.0 };
        let fossils = history.find(((0.1, 1e3), |_| (1.0, 4.2)), grid, None, 1e-6).unwrap();
        assert_near(Rescaling::with_fossils(&fossils, grid, 5.0).cooling_ratio, 1.004, 1e-4);
    }
}
