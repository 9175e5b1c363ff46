//! Splatting the electrons' flux onto the maps, by kernels and behind sharp fronts.

use super::emitting_shocks::{EmittingShockSums, EmittingShocks};
use super::fronts::{LeftToKernel, SharpFronts};
use super::{Stokes, ViewTotals, deposit, images_of, temporary_file_failed};
use crate::base::error::Result;
use crate::base::log::Log;
use crate::base::ranks::Ranks;
use crate::base::units::Length;
use crate::imaging::{FaradayScreen, Image, KernelProjection, SplatGrid, SplatRow, SplatRows, Splats, View};
use crate::observe::emission::{Emitter, EmitterSet, Emitters, FluxLayout, GasField};
use crate::observe::particles::{Particles, Placement, Selection};
use crate::observe::plan::{Band, EmissionModel, Plan};
use crate::physics::emission::{FaradayDepth, faraday_depth, faraday_variance};
use glam::DVec2;
use std::ops::Range;

/// Two maps of the same kernels differ by less than this share.
const ROUNDING: f64 = 1e-4;

pub(super) struct RadioSums<'a> {
    plan: &'a Plan,
    view: View,
    projection: &'a KernelProjection,
    layout: FluxLayout,
    /// Which of an emitter's fluxes the grid has: each band's intensity; then, with polarisation, its Stokes I.
    mapped: Vec<usize>,
    grid: SplatGrid,
    screen: Option<FaradayScreen>,
    fronts: Option<SharpFronts<'a>>,
    shocks: EmittingShockSums,
    /// As the `grid`, for the light that belongs to no front; `None` if there can be none.
    halo: Option<SplatGrid>,
}

/// The radio part of a [`Sky`](super::Sky).
pub(super) struct RadioSky {
    pub intensity: Vec<Image>,
    pub radio_halo: Vec<Image>,
    pub sharp: Option<Image>,
    pub shocks: EmittingShocks,
    pub stokes: Vec<Stokes>,
}

/// The heights above the view's centre between which there is gas to be seen.
fn visible_heights(selection @ Selection { view, extent, .. }: &Selection) -> Range<f64> {
    let of_gas = (extent.low.z - view.centre.z).max(-view.half.z)..(extent.high.z - view.centre.z).min(view.half.z);
    let is_filled = selection.period().is_some() && view.half.z.is_finite();
    if is_filled || of_gas.is_empty() { -view.half.z..view.half.z } else { of_gas }
}

#[inline]
fn add_scaled(sums: &mut [f64], fluxes: &[f64], factor: f64) {
    if factor != 0.0 {
        sums.iter_mut().zip(fluxes).for_each(|(sum, flux)| *sum += factor * flux);
    }
}

fn note_strongest_field(population: &EmitterSet, totals: &mut ViewTotals) {
    let with_electrons = population.emitters.iter().filter(|emitter| emitter.has_electrons);
    let strongest_square = with_electrons.map(|emitter| emitter.field.strength_squared()).fold(0.0, f64::max);
    totals.strongest_field = totals.strongest_field.max(strongest_square.sqrt());
}

impl<'a> RadioSums<'a> {
    pub(super) fn new(
        plan: &'a Plan,
        model: &EmissionModel,
        selection: &'a Selection,
        fronts: Option<SharpFronts<'a>>,
    ) -> std::io::Result<Self> {
        let Selection { view, projection, .. } = selection;
        let layout = FluxLayout::new(plan);
        let rows = plan.bands.iter().map(|band| plan.row_of(band));
        let mapped: Vec<usize> = rows.chain(layout.stokes_i()).collect();
        let wavelengths_squared = plan.bands.iter().map(Band::wavelength_squared).collect();
        let file = plan.is_polarised().then(tempfile::tempfile).transpose()?;
        let screen = file.map(|file| FaradayScreen::new(file, wavelengths_squared, visible_heights(selection)));
        let grid = SplatGrid::new(view.shape, mapped.len(), projection);
        let shocks = EmittingShockSums::new(plan, model, view.shape, projection);
        let halo = model.has_radio_halo().then(|| SplatGrid::new(view.shape, mapped.len(), projection));
        Ok(Self { plan, view: *view, projection, layout, mapped, grid, screen, fronts, shocks, halo })
    }

    pub(super) fn add(
        &mut self,
        particles: &Particles,
        emitters: &Emitters,
        totals: &mut ViewTotals,
    ) -> std::io::Result<()> {
        for population in
            [&emitters.fresh, &emitters.older].into_iter().filter(|population| !population.emitters.is_empty())
        {
            note_strongest_field(population, totals);
            let mut left = match &mut self.fronts {
                Some(fronts) => fronts.take(particles, population),
                None => vec![LeftToKernel::WHOLE; population.emitters.len()],
            };
            for (left, emitter) in left.iter_mut().zip(&population.emitters) {
                *left = LeftToKernel { all: left.all * emitter.lit, without_front: left.without_front * emitter.lit };
            }
            self.add_kernels(particles, population, &left, totals);
            self.add_polarised_kernels(particles, population, &left)?;
        }
        for population in &emitters.halo {
            note_strongest_field(population, totals);
            self.add_halo(population, totals);
            self.add_polarised_kernels(particles, population, &vec![LeftToKernel::WHOLE; population.emitters.len()])?;
        }
        self.add_rotation(particles, &emitters.gas_field)
    }

    fn add_halo(&mut self, population: &EmitterSet, totals: &mut ViewTotals) {
        let Some(grid) = self.halo.as_mut().filter(|_| !population.placements.is_empty()) else { return };
        let shares = deposit(grid, &population.placements, |values, placement| {
            values.extend(self.mapped.iter().map(|&channel| population.fluxes(placement.row)[channel]));
        });
        for (&Placement { row, .. }, share) in population.placements.iter().zip(shares) {
            let spectrum = &population.fluxes(row)[self.layout.spectrum()];
            add_scaled(&mut totals.spectrum, spectrum, share);
            self.note_cut_short(&population.emitters[row], spectrum, share, totals);
            self.shocks.add_halo(spectrum, share);
        }
    }

    /// Of an emitter that has this `share` of its `spectrum` in view.
    #[inline]
    fn note_cut_short(&self, emitter: &Emitter, spectrum: &[f64], share: f64, totals: &mut ViewTotals) {
        for ((sum, flux), frequency) in totals.cut_short.iter_mut().zip(spectrum).zip(&self.plan.frequencies) {
            *sum += if self.plan.at_rest(*frequency) > emitter.complete_up_to { share * flux } else { 0.0 };
        }
    }

    fn add_kernels(
        &mut self,
        particles: &Particles,
        population: &EmitterSet,
        left: &[LeftToKernel],
        totals: &mut ViewTotals,
    ) {
        let push = |values: &mut Vec<f64>, &Placement { row, .. }: &Placement| {
            values.extend(self.mapped.iter().map(|&channel| left[row].all * population.fluxes(row)[channel]));
        };
        let shares = deposit(&mut self.grid, &population.placements, push);
        let highest_band = self.mapped[self.plan.bands.len() - 1];
        let lit = |(placement, share): (&Placement, &f64)| population.emitters[placement.row].lit * share;
        self.shocks.add(population, &Vec::from_iter(population.placements.iter().zip(&shares).map(lit)));
        for (&Placement { row, .. }, share) in population.placements.iter().zip(shares) {
            let emitter = &population.emitters[row];
            let spectrum = &population.fluxes(row)[self.layout.spectrum()];
            add_scaled(&mut totals.spectrum, spectrum, left[row].all * share);
            add_scaled(&mut totals.without_front, spectrum, left[row].without_front * share);
            let share = share * emitter.lit;
            self.note_cut_short(emitter, spectrum, share, totals);
            totals.add_emitter(&particles.gas[emitter.row], emitter.field.strength(), share * spectrum[highest_band]);
        }
    }

    fn add_polarised_kernels(
        &mut self,
        particles: &Particles,
        population: &EmitterSet,
        left: &[LeftToKernel],
    ) -> std::io::Result<()> {
        let Some(screen) = &mut self.screen else { return Ok(()) };
        for &Placement { row, disc, height, .. } in
            population.placements.iter().filter(|placement| left[placement.row].all > 0.0)
        {
            let support = particles.gas[population.emitters[row].row].smoothing_length;
            let stokes = &population.fluxes(row)[self.layout.stokes_q_and_u()];
            screen.add_emission(disc, height, support, stokes, left[row].all)?;
        }
        Ok(())
    }

    fn add_rotation(&mut self, particles: &Particles, field: &GasField) -> std::io::Result<()> {
        let rotates = !particles.are_from_finder && self.plan.settings.faraday_rotation.0;
        let Some(screen) = self.screen.as_mut().filter(|_| rotates) else { return Ok(()) };
        for &Placement { row, disc, height, .. } in &particles.placements {
            let gas = &particles.gas[row];
            let (field, per_area) = (field.at(gas), self.view.pixel.powi(-2));
            let variance =
                |length: Length| faraday_variance(gas, field.tangled_along(), length.cgs(), self.plan.redshift);
            let depth = FaradayDepth {
                mean: faraday_depth(gas, field.ordered, self.plan.redshift) * per_area,
                variance: self.plan.settings.coherence_length.map_or(0.0, variance) * per_area,
            };
            screen.add_rotation(disc, height, gas.smoothing_length, depth)?;
        }
        Ok(())
    }

    fn add_front_rows(&mut self, patches: &[SplatRows], totals: &mut ViewTotals) -> std::io::Result<()> {
        let rows = || patches.iter().flat_map(SplatRows::iter);
        let count = rows().filter(|row| row.stamps.is_empty()).map(|row| row.splats.len()).sum();
        let channels = self.mapped.len();
        let mut batch = Splats { discs: Vec::with_capacity(count), values: vec![0.0; count * channels] };
        let mut mapped = Vec::new();
        for SplatRow { sums: fluxes, splats, stamps, .. } in rows() {
            mapped.clear();
            mapped.extend(self.mapped.iter().map(|&channel| fluxes[channel]));
            if !stamps.is_empty() {
                self.grid.stamp(stamps, &mapped);
                continue;
            }
            for (first, flux) in (batch.discs.len() * channels..).zip(&mapped) {
                for (number, splat) in splats.iter().enumerate() {
                    batch.values[first + number * channels] = splat.share_in_slab() * flux;
                }
            }
            batch.discs.extend(splats.iter().map(|splat| splat.disc));
        }
        let mut on_map = self.grid.deposit(&batch).into_iter();
        for SplatRow { sums: fluxes, splats, stamps, stamped_share } in rows() {
            let in_view: f64 = match stamps.is_empty() {
                true => splats.iter().zip(&mut on_map).map(|(splat, on_map)| splat.share_in_slab() * on_map).sum(),
                false => stamped_share,
            };
            add_scaled(&mut totals.spectrum, &fluxes[self.layout.spectrum()], in_view);
            add_scaled(&mut totals.sharp, &fluxes[self.layout.spectrum()], in_view);
            if let Some(screen) = &mut self.screen {
                let stokes = &fluxes[self.layout.stokes_q_and_u()];
                splats.iter().filter(|splat| splat.share > 0.0).try_for_each(|splat| {
                    screen.add_emission(splat.disc, splat.height, splat.support, stokes, splat.share)
                })?;
            }
        }
        Ok(())
    }

    pub(super) fn finish(mut self, totals: &mut ViewTotals, ranks: Ranks, log: &Log) -> Result<RadioSky> {
        let Self { plan, view, projection, .. } = self;
        let highest_band = plan.bands.len().checked_sub(1);
        // So far the grid holds what stays in the kernels.
        let in_kernels = highest_band.filter(|_| self.fronts.is_some()).map(|band| self.grid.of_channel(band));
        let mut structure = None;
        match self.fronts.take().map(SharpFronts::into_structure) {
            Some(Ok(uneven)) => structure = Some(uneven),
            Some(Err(even)) => even.splat(projection, &self.mapped.clone(), |rows| {
                log.check_stop()?;
                self.add_front_rows(rows, totals).map_err(temporary_file_failed)
            })?,
            None => {}
        }
        // The mapped channels, and then Q and U of each polarised band.
        let mut images = images_of(self.grid, ranks);
        let mut faraday = None;
        if let Some(mut screen) = self.screen {
            ranks.sum(&mut screen.histogram);
            let transferred = screen.transfer(view.shape, projection, |values| ranks.sum(values), || log.is_stopped());
            log.check_stop()?;
            let (linear, cube) = transferred.map_err(temporary_file_failed)?;
            images.extend(linear.into_iter().flatten());
            faraday = Some(cube);
        }
        if let Some(structure) = structure {
            let drawn = structure.draw((&view, projection), (&self.mapped, faraday.as_ref()), totals, (ranks, log))?;
            images.iter_mut().zip(drawn).for_each(|(image, drawn)| add_scaled(&mut image.values, &drawn.values, 1.0));
        }
        let in_kernels = in_kernels.and_then(|grid| images_of(grid, ranks).pop());
        let sharp_part = |all: f64, smooth: f64| if all - smooth > ROUNDING * all { all - smooth } else { 0.0 };
        let sharp = highest_band
            .map(|highest| &images[highest])
            .zip(in_kernels)
            .map(|(all, in_kernels)| all.zip(&in_kernels, sharp_part));
        let mut radio_halo = self.halo.map(|grid| images_of(grid, ranks)).unwrap_or_default();
        images.iter_mut().zip(&radio_halo).for_each(|(image, halo)| add_scaled(&mut image.values, &halo.values, 1.0));
        radio_halo.truncate(plan.bands.len());
        let mut linear = images.split_off(self.mapped.len()).into_iter();
        let stokes_i = images.split_off(plan.bands.len());
        let stokes = stokes_i.into_iter().zip(&plan.bands).filter_map(|(i, band)| {
            let stokes = Stokes { i, q: linear.next()?, u: linear.next()? };
            Some(stokes.rotated(plan.settings.galactic_rotation_measure * band.wavelength_squared()))
        });
        Ok(RadioSky {
            stokes: stokes.collect(),
            intensity: images,
            radio_halo,
            sharp,
            shocks: self.shocks.finish(ranks),
        })
    }
}

impl Stokes {
    /// With the electric vector turned by this `angle`.
    fn rotated(mut self, angle: f64) -> Self {
        let turn = DVec2::from_angle(2.0 * angle);
        for (q, u) in self.q.values.iter_mut().zip(&mut self.u.values).filter(|_| angle != 0.0) {
            (*q, *u) = turn.rotate(DVec2::new(*q, *u)).into();
        }
        self
    }
}
