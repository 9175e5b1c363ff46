//! Stage 5: the sky before any telescope, summed chunk by chunk so that memory follows the maps alone.

mod histogram;
mod sums;
mod tally;

pub(crate) use histogram::Histogram;
pub(crate) use tally::Tally;

use super::emission::{Emission, Emitters};
use super::particles::{Particles, Selection};
use super::plan::{Model, Plan};
use super::settings::MapKind;
use super::source::Source;
use crate::base::error::{Error, Result};
use crate::base::log::Log;
use crate::base::ranks::Ranks;
use crate::imaging::{Image, View};
use sums::Sums;

pub(crate) struct Sky {
    pub view: View,
    /// For each band, in Jy/pixel.
    pub intensity: Vec<Image>,
    /// The same with polarisation; empty without.
    pub stokes: Vec<Stokes>,
    pub gas_maps: Vec<GasMap>,
    /// Also made for contours.
    pub mach: Option<Image>,
    pub tally: Tally,
}

pub(crate) struct Stokes {
    pub i: Image,
    pub q: Image,
    pub u: Image,
}

pub(crate) struct GasMap {
    pub kind: MapKind,
    pub image: Image,
}

impl Sky {
    /// Every rank takes part, and gets the whole sky.
    pub(crate) fn new(plan: &Plan, model: &Model, source: &Source, ranks: Ranks, log: &Log) -> Result<Self> {
        let selection = Selection::new(plan, model, source, ranks, log)?;
        let emission = Emission::new(plan, model, *selection.view.orientation());
        let mut sums = Sums::new(plan, model, &selection, source.snapshot.period.is_some()).map_err(spool_failed)?;
        let emit = |particles: Particles| {
            let emitters = emission.of(&particles);
            // The spectra are most of a chunk's memory, and have now served.
            (Particles { spectra: None, ..particles }, emitters)
        };
        let mut add =
            |(particles, emitters): (Particles, Emitters)| sums.add(&particles, &emitters).map_err(spool_failed);
        let emits_from_file = model.electrons.as_ref().is_some_and(|electrons| !electrons.are_from_finder());
        if !model.gas_maps.is_empty() || emits_from_file || !model.finds_shocks {
            source.stream(ranks, log, |chunk, loaded| selection.chunk(chunk, loaded).map(emit), &mut add)?;
        }
        if model.finds_shocks && ranks.is_first() {
            add(emit(selection.shocks(log)?))?;
        }
        let sky = sums.finish(ranks, log)?;
        if let Some(row) = sky.tally.spectrum.iter().position(|flux| !flux.is_finite()) {
            let problem = format!(
                "gives a flux at {:e} Hz that is not a finite number; check its spectra and units with `radiorelic info`",
                plan.frequencies[row]
            );
            return Err(Error::in_file(&source.snapshot.path, problem));
        }
        Ok(sky)
    }
}

/// Polarised particles wait in a temporary file.
fn spool_failed(cause: std::io::Error) -> Error {
    Error::unwritable(&std::env::temp_dir(), cause)
}
