//! Splatting the gas and its shocks onto the maps.

use super::fronts::SharpFronts;
use super::radio::{RadioSky, RadioSums};
use super::{GasMap, Sky, ViewTotals, deposit, images_of};
use crate::base::error::Result;
use crate::base::log::Log;
use crate::base::ranks::Ranks;
use crate::imaging::{Image, SplatGrid, View};
use crate::observe::emission::{Emitters, GasField};
use crate::observe::gas_maps::from_sums;
use crate::observe::particles::{Particles, Placement, Selection};
use crate::observe::plan::{EmissionModel, Plan};
use crate::observe::settings::MapKind;
use crate::physics::emission::Field;

/// The Mach map shows where the line of sight runs through this many support radii of shocked gas, or this share of
/// a thinner slab.
const THINNEST_SHOCK: f64 = 0.25;

pub(super) struct Sums<'a> {
    plan: &'a Plan,
    model: &'a EmissionModel,
    view: View,
    radio: RadioSums<'a>,
    /// Each gas map's values, followed by its weights if it is a ratio.
    gas: SplatGrid,
    /// Of shocked gas: its volume times its Mach number, its volume, and its area.
    shocks: SplatGrid,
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
        let ratios = model.gas_maps.iter().filter(|kind| kind.is_ratio(plan.settings.weighting)).count();
        Ok(Self {
            plan,
            model,
            view: *view,
            radio: RadioSums::new(plan, model, selection, fronts)?,
            gas: grid(model.gas_maps.len() + ratios),
            shocks: grid(3),
            totals: ViewTotals::new(plan.frequencies.len()),
        })
    }

    pub(super) fn add(&mut self, particles: &Particles, emitters: &Emitters) -> std::io::Result<()> {
        if !particles.are_from_finder && !self.model.gas_maps.is_empty() {
            self.add_gas(particles, &emitters.gas_field);
        }
        if particles.are_from_finder || self.model.reads_shocks() {
            self.add_shocks(particles, &emitters.gas_field);
        }
        self.radio.add(particles, emitters, &mut self.totals)
    }

    fn add_gas(&mut self, Particles { gas, placements, star_forming, .. }: &Particles, field: &GasField) {
        let weighting = self.plan.settings.weighting;
        let push = |values: &mut Vec<f64>, &Placement { row, mass, .. }: &Placement| {
            for kind in &self.model.gas_maps {
                if *kind == MapKind::SurfaceDensity {
                    values.push(mass);
                    continue;
                }
                let field = if kind.needs_field() { field.at(&gas[row]) } else { Field::default() };
                let terms = kind.terms(&gas[row], field, weighting, self.plan.redshift);
                values.push(terms.value);
                values.extend(kind.is_ratio(weighting).then_some(terms.weight));
            }
        };
        for placements in [placements, star_forming] {
            deposit(&mut self.gas, placements, push);
        }
    }

    fn add_shocks(&mut self, Particles { gas, placements, .. }: &Particles, field: &GasField) {
        let shocked: Vec<Placement> =
            placements.iter().filter(|placement| gas[placement.row].shock.mach > 1.0).copied().collect();
        let push = |values: &mut Vec<f64>, &Placement { row, .. }: &Placement| {
            let volume = if self.model.has_mach_map { gas[row].mass / gas[row].density } else { 0.0 };
            let thickness = gas[row].smoothing_length.min(2.0 * self.view.half.z);
            values.extend([volume * gas[row].shock.mach, volume, volume / thickness]);
        };
        for (Placement { row, .. }, share) in shocked.iter().zip(deposit(&mut self.shocks, &shocked, push)) {
            self.totals.add_shock(&gas[*row], field.at(&gas[*row]).strength(), share);
        }
    }

    pub(super) fn finish(self, ranks: Ranks, log: &Log) -> Result<Sky> {
        let Self { plan, model, view, radio, gas, shocks, mut totals } = self;
        let RadioSky { intensity, sharp, shocks: emitting_shocks, stokes } = radio.finish(&mut totals, ranks, log)?;
        totals.combine(ranks);
        let images_of = |grid: SplatGrid| images_of(grid, ranks);
        let mach = model.has_mach_map.then(|| mach_map(&images_of(shocks), view.pixel));
        let mut sums = images_of(gas).into_iter();
        let mut gas_maps = Vec::new();
        for &kind in &model.gas_maps {
            let values = sums.next().unwrap_or_default();
            let weights = if kind.is_ratio(plan.settings.weighting) { sums.next() } else { None };
            gas_maps.push(GasMap { kind, image: from_sums(values, weights.as_ref(), view.pixel).into() });
        }
        if plan.maps().contains(&MapKind::Mach) {
            gas_maps.extend(mach.clone().map(|image| GasMap { kind: MapKind::Mach, image: image.into() }));
        }
        Ok(Sky {
            view,
            intensity,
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

/// From the three channels of [`Sums::shocks`].
fn mach_map(sums: &[Image], pixel: f64) -> Image {
    let mean = sums[0].zip(&sums[1], |mach, volume| mach / volume);
    mean.zip(&sums[2], |mach, area| if area > THINNEST_SHOCK * pixel.powi(2) { mach } else { 0.0 })
}
