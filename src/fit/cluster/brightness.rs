//! Which parts of its fronts a merger lights, and how brightly, so that it shows each relic as it is observed.

use super::emissivity::FOSSILS;
use super::images::ClusterImage;
use super::known::Known;
use super::pipeline::{FittedPipeline, patch};
use super::placed::BEAM_SIGMA;
use super::relics::KnownRelic;
use super::trial::TrialMerger;
use crate::base::error::Result;
use crate::base::keys::List;
use crate::base::log::Log;
use crate::base::ranks::Ranks;
use crate::base::units::{Count, Frequency, Length};
use crate::compare::{Reobserved, plan_at};
use crate::imaging::{Image, span};
use crate::observe::{EmissionModel, ObservationSettings, PIVOT_FREQUENCY, Patch, Sky, Source};
use glam::DVec2;

/// In kpc. These σ along the line of sight are tried; a deeper relic looks wider.
const DEPTHS: [f64; 3] = [200.0, 400.0, 800.0];
/// Patches lie this share of the beam apart, and at least so many kpc. A relic has at most so many.
const SPACING_BEAMS: f64 = 0.8;
const LEAST_SPACING: f64 = 100.0;
const MOST_PATCHES: f64 = 16.0;
/// Their σ over their spacing.
const OVERLAP: f64 = 0.6;
/// A patch of this σ in kpc lights a whole front alike.
const WHOLE_FRONT: f64 = 1e6;
/// A relic without an image has one patch, whose σ along the front is this share of its distance.
const USUAL_WIDTH: f64 = 0.28;
/// A relic's index is matched between its flux's frequency and this many Hz, or 1.4 GHz if it is nearer to this.
const LOW_FREQUENCY: f64 = 1.44e8;
const LARGEST_INDEX_CHANGE: f64 = 2.0;
/// A front misses a relic if less than this share of its fitted flux lies in the relic's region.
const LEAST_INSIDE: f64 = 0.3;
/// Neighbouring patches overlap in the beam, and would alternate between bright and dark. So the difference of their
/// fluxes counts with this weight.
const SMOOTHING: f64 = 0.1;
const SWEEPS: usize = 300;

pub(super) struct Lighting<'a> {
    pub known: &'a Known,
    pub trial: &'a TrialMerger,
    /// The last snapshot of its run, if it has been simulated.
    pub source: Option<&'a Source>,
    pub log: &'a Log,
}

/// Where a relic's light lies on its front.
#[derive(Clone, Copy)]
struct Seat {
    direction: DVec2,
    distance: f64,
    elevation: f64,
    index_change: f64,
}

impl Lighting<'_> {
    /// For each relic; empty if no relic's flux is known.
    pub(super) fn patches(&self) -> Result<Vec<Vec<Patch>>> {
        let relics = &self.known.relics;
        if relics.iter().all(|relic| relic.flux.is_none()) {
            return Ok(Vec::new());
        }
        (0..relics.len()).map(|index| self.of_relic(index)).collect()
    }

    fn of_relic(&self, index: usize) -> Result<Vec<Patch>> {
        let (relic, merger) = (&self.known.relics[index], &self.trial.merger);
        let Some(model) = merger.relic(relic, self.known.beam(), &self.known.emissivities[index].of_fossils.even)
        else {
            self.log.warn(format!(
                "the simulated merger has no front where the relic {} is, so the model lacks that relic",
                relic.name
            ));
            return Ok(Vec::new());
        };
        let direction = relic
            .ridge
            .map_or(merger.towards_nose(merger.side_of(relic)), |ridge| (ridge.middle() - merger.centre).normalize());
        let mut seat = Seat {
            direction,
            distance: model.wedges[1].ridge,
            elevation: model.wedges[1].elevation,
            index_change: 0.0,
        };
        let width = relic.ridge.map_or(USUAL_WIDTH * seat.distance, |ridge| ridge.length / 12f64.sqrt());
        let one_patch = |seat: Seat, factor: f64| vec![self.patch(seat, [width, DEPTHS[1]], factor)];
        let Some(flux) = relic.flux else {
            self.log
                .warn(format!("the relic {} has no flux, so its brightness in the pipeline is arbitrary", relic.name));
            return Ok(one_patch(seat, 1.0));
        };
        let Some(source) = self.source else {
            let uneven = self.known.emissivities[index].of_fossils.factor(model.mach, merger.density_scatter);
            return Ok(one_patch(seat, flux.flux / (uneven * model.flux) / FOSSILS.pressure));
        };

        let other =
            if flux.frequency > (LOW_FREQUENCY * PIVOT_FREQUENCY).sqrt() { LOW_FREQUENCY } else { PIVOT_FREQUENCY };
        let [own_flux, other_flux] = self.fluxes(one_patch(seat, 1.0), [flux.frequency, other], source)?;
        if !(own_flux.is_normal() && other_flux.is_normal()) {
            self.log.warn(format!(
                "the simulated merger does not shine where the relic {} is, so the model lacks that relic",
                relic.name
            ));
            return Ok(Vec::new());
        }
        let own_index = (own_flux / other_flux).ln() / (flux.frequency / other).ln();
        seat.index_change = relic
            .index
            .map_or(0.0, |index| (index.value - own_index).clamp(-LARGEST_INDEX_CHANGE, LARGEST_INDEX_CHANGE));
        let in_total =
            one_patch(seat, flux.flux / own_flux / (flux.frequency / PIVOT_FREQUENCY).powf(seat.index_change));
        let Some(image) = self.known.images.first().filter(|_| !relic.pixels.is_empty()) else { return Ok(in_total) };

        let mut fits = DEPTHS
            .iter()
            .map(|depth| self.along_front(relic, seat, *depth, image, source))
            .collect::<Result<Vec<_>>>()?;
        fits.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut patches = fits.swap_remove(0).1;
        let shown = if patches.is_empty() { None } else { Some(self.observe(patches.clone(), image, source)?.model) };
        let Some((inside, _)) = shown
            .map(|shown| (image.flux_in(&shown, &relic.pixels), shown.sum() / image.real.pixels_per_beam))
            .filter(|(inside, all)| *inside > LEAST_INSIDE * all)
        else {
            self.log.warn(format!(
                "the model's front misses the region of the relic {}, so that relic's flux lies beside it",
                relic.name
            ));
            return Ok(in_total);
        };
        patches
            .iter_mut()
            .for_each(|patch| patch.factor = crate::base::numerals::to_digits(patch.factor * flux.flux / inside, 3));
        Ok(patches)
    }

    fn patch(&self, seat: Seat, sizes: [f64; 2], factor: f64) -> Patch {
        let middle = (seat.direction * seat.distance).extend(seat.distance * seat.elevation.tan());
        patch(self.trial, middle, sizes, factor, seat.index_change)
    }

    fn view(&self, patches: Vec<Patch>) -> ObservationSettings {
        FittedPipeline { known: self.known, trial: *self.trial, patches }.view()
    }

    /// On the `image`'s grid and at its beam.
    pub(super) fn observe(&self, patches: Vec<Patch>, image: &ClusterImage, source: &Source) -> Result<Reobserved> {
        let model_grid = image.real.place(image.plane.direction(self.trial.merger.centre))?;
        let plan = plan_at(image.real.frequency, &[], &self.view(patches), source)?;
        Reobserved::new(image.real.clone(), model_grid, image.region_set.clone(), plan, source, &self.log.aside())
    }

    /// In Jy, of all that these `patches` light.
    fn fluxes(&self, patches: Vec<Patch>, frequencies: [f64; 2], source: &Source) -> Result<[f64; 2]> {
        let width = Some(Length::kpc(3.0 * self.trial.merger.stage.front_separation()).into());
        let view = ObservationSettings {
            width,
            pixels: Some(Count(128)),
            frequencies: Some(List(frequencies.map(Frequency::from_cgs).into())),
            ..self.view(patches)
        };
        let plan = plan_at(frequencies[0], &frequencies[1..], &view, source)?;
        let quiet = self.log.aside();
        let sky = Sky::new(&plan, &EmissionModel::new(&plan, &source.snapshot, &quiet)?, source, Ranks::ALONE, &quiet)?;
        let [lower, higher] = [0, 1].map(|row| sky.totals.spectrum[row]);
        Ok(if frequencies[0] < frequencies[1] { [lower, higher] } else { [higher, lower] })
    }

    /// The row of patches of this `depth` that is most like the `relic`, and the sum of the squares that it leaves.
    fn along_front(
        &self,
        relic: &KnownRelic,
        seat: Seat,
        depth: f64,
        image: &ClusterImage,
        source: &Source,
    ) -> Result<(f64, Vec<Patch>)> {
        let whole: Image = self.observe(vec![self.patch(seat, [WHOLE_FRONT, depth], 1.0)], image, source)?.model;
        let along = |pixel: usize| {
            seat.distance * seat.direction.angle_to(image.place(whole.centre_of(pixel)) - self.trial.merger.centre)
        };
        let (start, end) = span(relic.pixels.iter().map(|pixel| along(*pixel)));
        let count =
            ((end - start) / (SPACING_BEAMS * image.beam()).max(LEAST_SPACING)).clamp(1.0, MOST_PATCHES).round();
        let spacing = ((end - start) / count).max(LEAST_SPACING);
        let middles: Vec<f64> = (0..count as usize)
            .map(|number| 0.5 * (start + end) + (number as f64 + 0.5 - 0.5 * count) * spacing)
            .collect();
        let width = OVERLAP * spacing;
        let blurred = width.hypot(BEAM_SIGMA * image.beam());

        // Beside its region the relic is taken to be dark, so that no patch shines mostly there.
        let mut equations = NormalEquations::new(middles.len());
        for (pixel, &value) in whole.values.iter().enumerate().filter(|(_, value)| **value > 0.0) {
            let along = along(pixel);
            if (start - 4.0 * blurred..end + 4.0 * blurred).contains(&along) {
                let share =
                    |middle: &f64| value * width / blurred * (-0.5 * ((along - middle) / blurred).powi(2)).exp();
                let observed =
                    if relic.pixels.binary_search(&pixel).is_ok() { image.diffuse.values[pixel] } else { 0.0 };
                equations.add(&Vec::from_iter(middles.iter().map(share)), observed);
            }
        }
        equations.smooth(SMOOTHING);
        let (factors, misfit) = equations.solve_without_negatives();
        let lit = middles.iter().zip(factors).filter(|(_, factor)| *factor > 0.0).map(|(middle, factor)| {
            let direction = DVec2::from_angle(middle / seat.distance).rotate(seat.direction);
            self.patch(Seat { direction, ..seat }, [width, depth], factor)
        });
        Ok((misfit, lit.collect()))
    }
}

/// Of linear least squares.
struct NormalEquations {
    products: Vec<Vec<f64>>,
    overlaps: Vec<f64>,
}

impl NormalEquations {
    fn new(terms: usize) -> Self {
        Self { products: vec![vec![0.0; terms]; terms], overlaps: vec![0.0; terms] }
    }

    fn add(&mut self, terms: &[f64], value: f64) {
        for ((row, overlap), own) in self.products.iter_mut().zip(&mut self.overlaps).zip(terms) {
            *overlap += own * value;
            row.iter_mut().zip(terms).for_each(|(product, other)| *product += own * other);
        }
    }

    /// Draws what each term adds towards what the next one adds.
    fn smooth(&mut self, weight: f64) {
        let sizes: Vec<f64> =
            (0..self.overlaps.len()).map(|term| (weight * self.products[term][term]).sqrt()).collect();
        for next in 1..sizes.len() {
            let mut terms = vec![0.0; sizes.len()];
            (terms[next - 1], terms[next]) = (sizes[next - 1], -sizes[next]);
            self.add(&terms, 0.0);
        }
    }

    /// By coordinate descent. Also gives the sum of the squared residuals, less that of the values.
    fn solve_without_negatives(&self) -> (Vec<f64>, f64) {
        let mut factors = vec![0.0; self.overlaps.len()];
        let fitted =
            |term: usize, factors: &[f64]| self.products[term].iter().zip(factors).map(|(a, b)| a * b).sum::<f64>();
        for term in (0..SWEEPS).flat_map(|_| 0..self.overlaps.len()).filter(|term| self.products[*term][*term] > 0.0) {
            factors[term] =
                (factors[term] + (self.overlaps[term] - fitted(term, &factors)) / self.products[term][term]).max(0.0);
        }
        let misfit =
            (0..factors.len()).map(|term| factors[term] * (fitted(term, &factors) - 2.0 * self.overlaps[term])).sum();
        (factors, misfit)
    }
}
