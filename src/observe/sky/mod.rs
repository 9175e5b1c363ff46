//! Stage 5: the sky before any telescope, summed chunk by chunk so that memory follows the maps alone.

mod between;
mod emitting_shocks;
mod fronts;
mod gas_edges;
mod histogram;
mod patch_fluxes;
mod pattern_frame;
mod photons;
mod radio;
mod spacing;
mod structure;
mod sums;
mod surfaces;
mod totals;

pub(crate) use emitting_shocks::{EmittingShock, EmittingShocks};
pub(crate) use histogram::Histogram;
pub(crate) use photons::PhotonSky;
pub(crate) use totals::ViewTotals;

use super::emission::{Emission, Emitters};
use super::particles::{Particles, Placement, Selection};
use super::plan::{EmissionModel, Plan};
use super::settings::MapKind;
use super::source::{Between, Source};
use crate::base::error::{Error, Result};
use crate::base::log::Log;
use crate::base::ranks::Ranks;
use crate::imaging::{Image, SplatGrid, Splats, View};
use crate::physics::haloes::Halo;
use fronts::SharpFronts;
use std::borrow::Cow;
use std::sync::Arc;
use sums::Sums;

pub(crate) struct Sky {
    pub view: View,
    /// For each band, in Jy/pixel.
    pub intensity: Vec<Image>,
    /// The part of each that belongs to no front; empty unless the electrons can make a halo.
    pub radio_halo: Vec<Image>,
    /// The part of the highest band that lies behind sharp fronts; `None` with smooth ones.
    pub sharp: Option<Image>,
    pub shocks: EmittingShocks,
    /// For each band with polarisation; empty without.
    pub stokes: Vec<Stokes>,
    pub gas_maps: Vec<GasMap>,
    /// Also made for contours.
    pub mach: Option<Image>,
    /// For each band of gamma rays or of inverse-Compton photons.
    pub photons: Vec<PhotonSky>,
    pub totals: ViewTotals,
    /// The one that the view is centred on.
    pub halo: Option<Halo>,
}

pub(crate) struct Stokes {
    pub i: Image,
    pub q: Image,
    pub u: Image,
}

pub(crate) struct GasMap {
    pub kind: MapKind,
    /// Its pictures share it.
    pub image: Arc<Image>,
}

impl Sky {
    /// Every rank takes part, and gets the whole sky.
    pub(crate) fn new(plan: &Plan, model: &EmissionModel, source: &Source, ranks: Ranks, log: &Log) -> Result<Self> {
        let selection = Selection::new(plan, model, source, ranks, log)?;
        let Some(Between { other, time }) = source.between.as_deref() else {
            return Self::of_snapshot(plan, &selection, plan.delay, None, log);
        };
        let other_model = EmissionModel::new(plan, &other.snapshot, log)?;
        let of_other = selection.of_other(&other_model, other)?;
        let [delay, other_delay] = [source, other].map(|source| time - source.snapshot.time);
        let own = Self::of_snapshot(plan, &selection, delay, Some(&of_other), log)?;
        Ok(own.blended(
            &Self::of_snapshot(plan, &of_other, other_delay, Some(&selection), log)?,
            delay / (delay - other_delay),
        ))
    }

    /// The intensity at each band, without the halo's.
    pub(crate) fn of_relics(&self) -> Cow<'_, [Image]> {
        let without = |(all, halo): (&Image, &Image)| all.zip(halo, |all, halo| (all - halo).max(0.0));
        match self.radio_halo.is_empty() {
            true => Cow::Borrowed(&self.intensity),
            false => self.intensity.iter().zip(&self.radio_halo).map(without).collect(),
        }
    }

    fn of_snapshot(
        plan: &Plan,
        selection: &Selection,
        delay: f64,
        next: Option<&Selection>,
        log: &Log,
    ) -> Result<Self> {
        let &Selection { model, source, ranks, .. } = selection;
        let found = model.finds_shocks.then(|| selection.shocks(log)).transpose()?;
        let fronts = surfaces::sharp_fronts(plan, selection, found.as_ref(), (delay, next), log)?;
        let emission = Emission::new(plan, model, *selection.view.orientation());
        let emission = emission.with_surface(fronts.as_ref().map(SharpFronts::surface));
        let mut sums = Sums::new(plan, model, selection, fronts).map_err(temporary_file_failed)?;
        surfaces::sharpen_gas(&mut sums, selection, found.as_ref(), log)?;
        let emit = |particles: Particles| {
            let emitters = emission.of(&particles);
            // The spectra are most of a chunk's memory, and have now served.
            (Particles { spectra: None, protons: None, ..particles }, emitters)
        };
        let mut add = |(particles, emitters): (Particles, Emitters)| {
            sums.add(&particles, &emitters).map_err(temporary_file_failed)
        };
        let emits_from_file = model.electrons.as_ref().is_some_and(|electrons| !electrons.are_from_finder());
        if !model.gas_maps.kinds.is_empty() || emits_from_file || model.has_radio_halo() || !model.finds_shocks {
            source.stream(ranks, log, |chunk, loaded| selection.chunk(chunk, loaded).map(emit), &mut add)?;
        }
        found.map(emit).map_or(Ok(()), add)?;
        let mut sky = Sky { halo: selection.halo, ..sums.finish(ranks, log)? };
        for band in &plan.photon_bands {
            sky.photons.push(PhotonSky::new(band, plan, selection, source, ranks, log)?);
        }
        if let Some(row) = sky.totals.spectrum.iter().position(|flux| !flux.is_finite()) {
            let problem = format!(
                "gives a flux at {:e} Hz that is not a finite number; check its spectra and units with `radiorelic info`",
                plan.frequencies[row]
            );
            return Err(Error::in_file(&source.snapshot.path, problem));
        }
        Ok(sky)
    }
}

/// Deposits particles, whose values `push` appends one by one. Returns the share of each that is in view.
fn deposit(grid: &mut SplatGrid, placements: &[Placement], push: impl Fn(&mut Vec<f64>, &Placement)) -> Vec<f64> {
    let mut values = Vec::with_capacity(placements.len());
    for placement in placements {
        let start = values.len();
        push(&mut values, placement);
        if placement.share != 1.0 {
            values[start..].iter_mut().for_each(|value| *value *= placement.share);
        }
    }
    let discs = placements.iter().map(|placement| placement.disc).collect();
    let mut shares = grid.deposit(&Splats { discs, values });
    shares.iter_mut().zip(placements).for_each(|(on_map, placement)| *on_map *= placement.share);
    shares
}

/// Summed over all ranks.
fn images_of(grid: SplatGrid, ranks: Ranks) -> Vec<Image> {
    let mut images = grid.finish();
    images.iter_mut().for_each(|image| ranks.sum(&mut image.values));
    images
}

/// Polarised particles wait in a temporary file.
fn temporary_file_failed(cause: std::io::Error) -> Error {
    Error::unwritable(&std::env::temp_dir(), cause)
}
