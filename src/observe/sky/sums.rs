//! Laying emitters on the maps.

use super::{GasMap, Sky, Stokes, Tally, spool_failed};
use crate::base::error::Result;
use crate::base::log::Log;
use crate::base::ranks::Ranks;
use crate::base::units::LIGHT_SPEED;
use crate::imaging::{Canvas, FaradayScreen, Image, KernelProjection, Splats, View};
use crate::observe::emission::{Emitters, Population};
use crate::observe::gas_maps::from_sums;
use crate::observe::particles::{Particles, Placement, Selection};
use crate::observe::plan::{Model, Plan};
use crate::observe::settings::MapKind;
use crate::physics::emission::{Field, faraday_depth};
use std::ops::Range;

/// The Mach map shows where the line of sight runs through this many support radii of shocked gas, or this share of
/// a thinner slab.
const THINNEST_SHOCK: f64 = 0.25;

pub(super) struct Sums<'a> {
    plan: &'a Plan,
    model: &'a Model,
    view: View,
    projection: &'a KernelProjection,
    /// Which of the spectrum's rows each band is.
    band_rows: Vec<usize>,
    /// Each band's intensity; then, with polarisation, each band's Stokes I.
    radio: Canvas,
    /// Each gas map's values, followed by its weights if it is a ratio.
    gas: Canvas,
    /// Of shocked gas: its volume times its Mach number, its volume, and its area.
    shocks: Canvas,
    screen: Option<FaradayScreen>,
    tally: Tally,
}

/// Deposits particles, whose values `push` appends row by row. Returns the share of each that is in view.
fn deposit(canvas: &mut Canvas, placements: &[&Placement], push: impl Fn(&mut Vec<f64>, usize)) -> Vec<f64> {
    let mut values = Vec::with_capacity(placements.len());
    for Placement { row, share, .. } in placements {
        let start = values.len();
        push(&mut values, *row);
        if *share != 1.0 {
            values[start..].iter_mut().for_each(|value| *value *= share);
        }
    }
    let discs = placements.iter().map(|placement| placement.disc).collect();
    let mut shares = canvas.deposit(&Splats { discs, values });
    shares.iter_mut().zip(placements).for_each(|(on_map, placement)| *on_map *= placement.share);
    shares
}

/// The heights above the view's centre between which there is gas to be seen.
fn visible_heights(Selection { view, extent, .. }: &Selection, is_periodic: bool) -> Range<f64> {
    let of_gas = (extent.low.z - view.centre.z).max(-view.half.z)..(extent.high.z - view.centre.z).min(view.half.z);
    let is_filled = is_periodic && view.half.z.is_finite();
    if is_filled || of_gas.is_empty() { -view.half.z..view.half.z } else { of_gas }
}

impl<'a> Sums<'a> {
    pub(super) fn new(
        plan: &'a Plan,
        model: &'a Model,
        selection: &'a Selection,
        is_periodic: bool,
    ) -> std::io::Result<Self> {
        let Selection { view, projection, .. } = selection;
        let canvas = |channels: usize| Canvas::new(view.shape, channels, projection);
        let ratios = model.gas_maps.iter().filter(|kind| kind.is_ratio(plan.settings.weighting)).count();
        let wavelengths_squared = plan.bands.iter().map(|band| (0.01 * LIGHT_SPEED / band.frequency).powi(2)).collect();
        let spool = plan.is_polarised().then(tempfile::tempfile).transpose()?;
        let row_of = |frequency: f64| plan.frequencies.partition_point(|row| *row < frequency);
        Ok(Self {
            plan,
            model,
            view: *view,
            projection,
            band_rows: plan.bands.iter().map(|band| row_of(band.frequency)).collect(),
            radio: canvas(plan.bands.len() * if plan.is_polarised() { 2 } else { 1 }),
            gas: canvas(model.gas_maps.len() + ratios),
            shocks: canvas(3),
            screen: spool
                .map(|file| FaradayScreen::new(file, wavelengths_squared, visible_heights(selection, is_periodic))),
            tally: Tally::new(plan.frequencies.len()),
        })
    }

    pub(super) fn add(&mut self, particles: &Particles, emitters: &Emitters) -> std::io::Result<()> {
        if !particles.are_from_finder && !self.model.gas_maps.is_empty() {
            self.add_gas(particles, &emitters.gas_fields);
        }
        if particles.are_from_finder || self.model.reads_shocks() {
            self.add_shocks(particles, &emitters.gas_fields);
        }
        for population in [&emitters.fresh, &emitters.older] {
            self.add_radio(particles, population);
            self.add_polarised(particles, population)?;
        }
        self.add_rotation(particles, &emitters.gas_fields)
    }

    fn add_gas(&mut self, Particles { gas, placements, star_forming, .. }: &Particles, fields: &[Field]) {
        let weighting = self.plan.settings.weighting;
        let push = |values: &mut Vec<f64>, row: usize| {
            for kind in &self.model.gas_maps {
                let terms = kind.terms(&gas[row], fields[row], weighting, self.plan.redshift);
                values.push(terms.value);
                values.extend(kind.is_ratio(weighting).then_some(terms.weight));
            }
        };
        deposit(&mut self.gas, &Vec::from_iter(placements.iter().chain(star_forming)), push);
    }

    fn add_shocks(&mut self, Particles { gas, placements, .. }: &Particles, fields: &[Field]) {
        let shocked: Vec<&Placement> =
            placements.iter().filter(|placement| gas[placement.row].shock.mach > 1.0).collect();
        let push = |values: &mut Vec<f64>, row: usize| {
            let volume = if self.model.has_mach_map { gas[row].mass / gas[row].density } else { 0.0 };
            let thickness = gas[row].smoothing_length.min(2.0 * self.view.half.z);
            values.extend([volume * gas[row].shock.mach, volume, volume / thickness]);
        };
        for (Placement { row, .. }, share) in shocked.iter().zip(deposit(&mut self.shocks, &shocked, push)) {
            self.tally.add_shock(&gas[*row], fields[*row].strength(), share);
        }
    }

    fn add_radio(&mut self, particles: &Particles, population: &Population) {
        let Some(&highest_band) = self.band_rows.last() else { return };
        let push = |values: &mut Vec<f64>, row: usize| {
            let fluxes = population.fluxes(row);
            values.extend(self.band_rows.iter().map(|&band| fluxes[band]));
            values.extend(&fluxes[population.layout.stokes_i()]);
        };
        let shares = deposit(&mut self.radio, &Vec::from_iter(&population.placements), push);
        for (placement, share) in population.placements.iter().zip(shares) {
            let emitter = &population.emitters[placement.row];
            let spectrum = &population.fluxes(placement.row)[population.layout.spectrum()];
            for (index, (flux, frequency)) in spectrum.iter().zip(&self.plan.frequencies).enumerate() {
                self.tally.spectrum[index] += share * flux;
                if self.plan.at_rest(*frequency) > emitter.complete_up_to {
                    self.tally.cut_short[index] += share * flux;
                }
            }
            self.tally.add_emitter(&particles.gas[emitter.row], emitter.field, share * spectrum[highest_band]);
        }
    }

    fn add_polarised(&mut self, particles: &Particles, population: &Population) -> std::io::Result<()> {
        let Some(screen) = &mut self.screen else { return Ok(()) };
        for &Placement { row, disc, height, .. } in &population.placements {
            let support = particles.gas[population.emitters[row].row].smoothing_length;
            screen.add_emission(disc, height, support, &population.fluxes(row)[population.layout.stokes_q_and_u()])?;
        }
        Ok(())
    }

    fn add_rotation(&mut self, particles: &Particles, fields: &[Field]) -> std::io::Result<()> {
        let rotates = !particles.are_from_finder && self.plan.settings.faraday_rotation.0;
        let Some(screen) = self.screen.as_mut().filter(|_| rotates) else { return Ok(()) };
        for &Placement { row, disc, height, .. } in &particles.placements {
            let gas = &particles.gas[row];
            let depth = faraday_depth(gas, fields[row].ordered, self.plan.redshift) / self.view.pixel.powi(2);
            screen.add_rotation(disc, height, gas.smoothing_length, depth)?;
        }
        Ok(())
    }

    pub(super) fn finish(self, ranks: Ranks, log: &Log) -> Result<Sky> {
        let Self { plan, model, view, projection, radio, gas, shocks, screen, mut tally, .. } = self;
        let images_of = |canvas: Canvas| {
            let mut images = canvas.finish();
            images.iter_mut().for_each(|image| ranks.sum(&mut image.values));
            images
        };
        tally.combine(ranks);
        let mut intensity = images_of(radio);
        let stokes_i = intensity.split_off(plan.bands.len());
        let mut stokes = Vec::new();
        if let Some(mut screen) = screen {
            ranks.sum(&mut screen.histogram);
            let linear = screen.transfer(view.shape, projection, |values| ranks.sum(values), || log.is_stopped());
            log.check_stop()?;
            stokes.extend(stokes_i.into_iter().zip(linear.map_err(spool_failed)?).map(|(i, [q, u])| Stokes {
                i,
                q,
                u,
            }));
        }
        let mach = model.has_mach_map.then(|| mach_map(&images_of(shocks), view.pixel));
        let mut sums = images_of(gas).into_iter();
        let mut gas_maps = Vec::new();
        for &kind in &model.gas_maps {
            let values = sums.next().unwrap_or_default();
            let weights = if kind.is_ratio(plan.settings.weighting) { sums.next() } else { None };
            gas_maps.push(GasMap { kind, image: from_sums(&values, weights.as_ref(), view.pixel) });
        }
        if plan.maps().contains(&MapKind::Mach) {
            gas_maps.extend(mach.clone().map(|image| GasMap { kind: MapKind::Mach, image }));
        }
        Ok(Sky { view, intensity, stokes, gas_maps, mach, tally })
    }
}

/// From the three channels of [`Sums::shocks`].
fn mach_map(sums: &[Image], pixel: f64) -> Image {
    let mean = sums[0].zip(&sums[1], |mach, volume| mach / volume);
    mean.zip(&sums[2], |mach, area| if area > THINNEST_SHOCK * pixel.powi(2) { mach } else { 0.0 })
}
