//! Splatting the gas and its shocks onto the maps.

use super::fronts::SharpFronts;
use super::radio::{RadioSky, RadioSums};
use super::{GasMap, Sky, ViewTotals, deposit, images_of};
use crate::base::error::Result;
use crate::base::log::Log;
use crate::base::ranks::Ranks;
use crate::imaging::{Image, SplatGrid, View};
use crate::observe::emission::{Emitters, GasField};
use crate::observe::gas_maps::{Terms, from_sums};
use crate::observe::particles::{Particles, Placement, Selection};
use crate::observe::plan::{EmissionModel, Plan};
use crate::observe::settings::MapKind;
use crate::physics::emission::Field;
use crate::physics::particles::Gas;

/// The Mach map shows where the line of sight runs through this many support radii of shocked gas, or this share of
/// a thinner slab.
const THINNEST_SHOCK: f64 = 0.25;

/// A sum below this share of the largest may be rounding alone.
const ROUNDING: f64 = 1e-14;

/// What a particle in a shock adds to the Mach map.
#[derive(Clone, Copy)]
pub(super) struct ShockTerms {
    has_mach_map: bool,
    slab: f64,
}

impl ShockTerms {
    pub(super) const COUNT: usize = 3;

    /// Its volume times its Mach number, its volume, and its area.
    pub(super) fn of(self, gas: &Gas) -> [f64; Self::COUNT] {
        let volume = if self.has_mach_map { gas.mass / gas.density } else { 0.0 };
        [volume * gas.shock.mach, volume, volume / gas.smoothing_length.min(self.slab)]
    }
}

pub(super) struct Sums<'a> {
    plan: &'a Plan,
    model: &'a EmissionModel,
    view: View,
    radio: RadioSums<'a>,
    /// With the channels of the gas maps, and with those of the Mach map.
    pub grids: [SplatGrid; 2],
    pub shock_terms: ShockTerms,
    totals: ViewTotals,
}

impl<'a> Sums<'a> {
    pub(super) fn new(
        plan: &'a Plan,
        model: &'a EmissionModel,
        selection: &'a Selection,
        fronts: Option<SharpFronts<'a>>,
    ) -> std::io::Result<Self> {
        let Selection { view, projection, .. } = selection;
        let grid = |channels: usize| SplatGrid::new(view.shape, channels, projection);
        Ok(Self {
            plan,
            model,
            view: *view,
            radio: RadioSums::new(plan, model, selection, fronts)?,
            grids: [model.gas_maps.channels(), ShockTerms::COUNT].map(grid),
            shock_terms: ShockTerms { has_mach_map: model.has_mach_map, slab: 2.0 * view.half.z },
            totals: ViewTotals::new(plan.frequencies.len()),
        })
    }

    pub(super) fn add(&mut self, particles: &Particles, emitters: &Emitters) -> std::io::Result<()> {
        if !particles.are_from_finder && !self.model.gas_maps.kinds.is_empty() {
            self.add_gas(particles, &emitters.gas_field);
        }
        if particles.are_from_finder || self.model.reads_shocks() {
            self.add_shocks(particles, &emitters.gas_field);
        }
        self.radio.add(particles, emitters, &mut self.totals)
    }

    fn add_gas(&mut self, Particles { gas, placements, star_forming, .. }: &Particles, field: &GasField) {
        let maps = &self.model.gas_maps;
        let push = |values: &mut Vec<f64>, &Placement { row, mass, .. }: &Placement| {
            for &kind in &maps.kinds {
                // For this map alone, nothing but the masses has been read.
                let terms = match kind {
                    MapKind::SurfaceDensity => Terms::total(mass),
                    _ if kind.needs_field() => maps.terms(kind, &gas[row], field.at(&gas[row])),
                    _ => maps.terms(kind, &gas[row], Field::default()),
                };
                maps.push(kind, terms, values);
            }
        };
        for placements in [placements, star_forming] {
            deposit(&mut self.grids[0], placements, push);
        }
    }

    fn add_shocks(&mut self, Particles { gas, placements, .. }: &Particles, field: &GasField) {
        let shocked: Vec<Placement> =
            placements.iter().filter(|placement| gas[placement.row].shock.mach > 1.0).copied().collect();
        let terms = self.shock_terms;
        let push = |values: &mut Vec<f64>, &Placement { row, .. }: &Placement| values.extend(terms.of(&gas[row]));
        for (Placement { row, .. }, share) in shocked.iter().zip(deposit(&mut self.grids[1], &shocked, push)) {
            self.totals.add_shock(&gas[*row], field.at(&gas[*row]).strength(), share);
        }
    }

    pub(super) fn finish(self, ranks: Ranks, log: &Log) -> Result<Sky> {
        let Self { plan, model, view, radio, grids: [gas, shocks], mut totals, .. } = self;
        let RadioSky { intensity, radio_halo, sharp, shocks: emitting_shocks, stokes } =
            radio.finish(&mut totals, ranks, log)?;
        totals.combine(ranks);
        let images_of = |grid: SplatGrid| images_of(grid, ranks);
        let mach = model.has_mach_map.then(|| mach_map(&images_of(shocks), view.pixel));
        let mut sums = images_of(gas).into_iter();
        let mut gas_maps = Vec::new();
        for &kind in &model.gas_maps.kinds {
            let mut values = sums.next().unwrap_or_default();
            let mut weights = if model.gas_maps.is_ratio(kind) { sums.next() } else { None };
            if model.edge_source.is_some() {
                clear_rounding(weights.as_mut().unwrap_or(&mut values));
            }
            let mut image = from_sums(values, weights.as_ref(), view.pixel);
            if kind == MapKind::RotationMeasure {
                image.values.iter_mut().for_each(|value| *value += plan.settings.galactic_rotation_measure);
            }
            gas_maps.push(GasMap { kind, image: image.into() });
        }
        if plan.maps().contains(&MapKind::Mach) {
            gas_maps.extend(mach.clone().map(|image| GasMap { kind: MapKind::Mach, image: image.into() }));
        }
        Ok(Sky {
            view,
            intensity,
            radio_halo,
            sharp,
            shocks: emitting_shocks,
            stokes,
            gas_maps,
            mach,
            photons: Vec::new(),
            totals,
            halo: None,
        })
    }
}

/// Where sharp edges have taken all the gas out of a pixel again, rounding errors are left. Their ratio could be anything.
fn clear_rounding(sums: &mut Image) {
    let least = ROUNDING * sums.values.iter().fold(0.0, |largest, sum| sum.abs().max(largest));
    sums.values.iter_mut().filter(|sum| sum.abs() < least).for_each(|sum| *sum = 0.0);
}

/// From the three channels of [`ShockTerms`].
fn mach_map(sums: &[Image], pixel: f64) -> Image {
    let mean = sums[0].zip(&sums[1], |mach, volume| mach / volume);
    mean.zip(&sums[2], |mach, area| if area > THINNEST_SHOCK * pixel.powi(2) { mach } else { 0.0 })
}
