//! What must hold for a merger's relics, although their exact fluxes are not known.

use super::trial::{Trial, TrialSnapshot};
use super::{Check, Coverage, Outcome};
use crate::base::error::Result;
use crate::base::units::{Frequency, GYR, KPC, Length};
use crate::commands::observation::Observation;
use crate::formats::{Axis, Curve, Mark, Panel};
use crate::imaging::{Beam, Image, Telescope};
use crate::observe::Fronts;

const PIXELS: usize = 200;
const PIXEL: f64 = 60.0 * KPC;
/// The σ of the Gaussian under which a sharp relic and a smooth one look alike.
const BLUR: f64 = 600.0 * KPC;

/// At 1.4 GHz, around the middle of a merger.
fn map(stored: &TrialSnapshot, fronts: Fronts) -> Result<Image> {
    let view = Observation::new().center([0.0; 3].map(Length::kpc)).width(Length::kpc(PIXELS as f64 * PIXEL / KPC));
    let observation = view.pixels(PIXELS as u32).frequencies([Frequency::mhz(1400.0)]).fronts(fronts);
    Ok(stored.observe(observation)?.sky.intensity.swap_remove(0))
}

/// The share of the flux that sharp fronts put in another place than the kernels do.
fn moved_flux(stored: &TrialSnapshot) -> Result<f64> {
    let full_width = BLUR * (8.0 * std::f64::consts::LN_2).sqrt();
    let beam = Some(Beam { major: full_width, minor: full_width, angle: 0.0 });
    let blur = Telescope { pixel: PIXEL, beam, noise: 0.0, shortest_baseline: 0.0, seed: 0, stream: 0 };
    let [sharp, smooth] = [map(stored, Fronts::Sharp)?, map(stored, Fronts::Smooth)?].map(|map| blur.observe(&map));
    Ok(0.5 * sharp.zip(&smooth, |sharp, smooth| (sharp - smooth).abs()).sum() / smooth.sum())
}

pub(super) fn no_ghosts(_: Coverage) -> Result<Outcome> {
    let mut trial = Trial::start("sausage", &[])?;
    // The cores pass each other at 1.34 Gyr.
    let at_time = |step: i32| {
        let time = 1.35 + 0.1 * f64::from(step);
        trial.advance_to(time * GYR)?;
        Ok((time, moved_flux(&trial.store()?)?))
    };
    let moved: Vec<(f64, f64)> = (0..10).map(at_time).collect::<Result<_>>()?;
    let check = Check::worst(
        "the flux that sharp fronts move, from the passage on",
        moved.iter().map(|(_, share)| *share),
        0.1,
    );
    let panel =
        Panel::new("", Axis::linear("time [Gyr]"), Axis::linear("share of the flux that is moved").between(0.0, 0.1));
    Ok(Outcome::with_panel(vec![check], panel.with([Curve::new(Mark::Points, 1, "", moved)])))
}

/// The flux on one `side` of the middle, and its mean distance from there in kpc.
fn relic(map: &Image, side: f64) -> [f64; 2] {
    let outward = map.pixels().map(|(at, flux)| (side * (at.x - 0.5 * PIXELS as f64) * PIXEL / KPC, flux));
    let own = outward.filter(|(distance, _)| *distance > 0.0);
    let flux: f64 = own.clone().map(|(_, flux)| flux).sum();
    [flux, own.map(|(distance, flux)| distance * flux).sum::<f64>() / flux]
}

pub(super) fn equal_haloes(_: Coverage) -> Result<Outcome> {
    let mut trial = Trial::start("validation/equal_haloes", &[])?;
    // From 0.4 to 0.8 Gyr after the passage.
    let at_time = |time: f64| {
        trial.advance_to(time * GYR)?;
        let map = map(&trial.store()?, Fronts::Sharp)?;
        Ok([-1.0, 1.0].map(|side| relic(&map, side)))
    };
    let pairs: Vec<[[f64; 2]; 2]> = [1.7, 1.9, 2.1].into_iter().map(at_time).collect::<Result<_>>()?;
    let checks = vec![
        Check::worst(
            "one relic's flux against the other's",
            pairs.iter().map(|[left, right]| left[0] / right[0] - 1.0),
            0.2,
        ),
        Check::worst(
            "the difference of their distances, in kpc",
            pairs.iter().map(|[left, right]| left[1] - right[1]),
            30.0,
        ),
    ];
    let curve = |side: usize, label: &str| {
        Curve::new(Mark::Line, side + 1, label, pairs.iter().map(|pair| (pair[side][1], 1e3 * pair[side][0])))
    };
    let panel =
        Panel::new("", Axis::linear("distance from the middle [kpc]"), Axis::log("flux density at 1.4 GHz [mJy]"));
    Ok(Outcome::with_panel(checks, panel.with([curve(0, "at −x"), curve(1, "at +x")])))
}
