//! Which part of each image a fit reads.

use super::bounds::Bounds;
use super::data::MARGIN;
use super::settings::KeyBounds;
use crate::base::error::{Error, Result};
use crate::base::log::Log;
use crate::base::units::KPC;
use crate::imaging::Frame;
use crate::observed::{Cutout, ImageFile, RegionInput};
use glam::{DVec2, DVec3};

/// In kpc. No fit takes in more of the sky.
const WIDEST: f64 = 30_000.0;
/// An image with more pixels than a square of this side is cut down to the relics, if the user has said where they are.
const LARGE_PIXELS: usize = 2048;
/// One with more than this is cut down to its middle, if not.
const MOSAIC_PIXELS: usize = 4096;

/// Around the regions, or else around the bounds on the merger's place, or else around a `middle`.
pub(super) fn cutout_to_read(
    file: &ImageFile,
    region_input: &RegionInput,
    ranges: &KeyBounds,
    middle: DVec3,
    log: &Log,
) -> Result<Cutout> {
    let per_radian = region_input.distance / KPC;
    let is_too_wide = |cutout: &Cutout| file.width_of(cutout) * per_radian > WIDEST;
    let places = Some(file.corners_of(region_input)?).filter(|corners| !corners.is_empty()).or_else(|| bounds(ranges));
    let largest = if places.is_some() { LARGE_PIXELS } else { MOSAIC_PIXELS };
    if !file.exceeds(largest) && !is_too_wide(&file.whole()) {
        return Ok(file.whole());
    }
    let places = places.unwrap_or_else(|| {
        log.warn(format!(
            "{} is a mosaic, so only {} Mpc around the first image's middle are fitted; if the cluster lies elsewhere, mark its relics with --regions, or bound --ra and --dec",
            file.label(),
            2.0 * MARGIN / 1e3
        ));
        vec![middle]
    });
    let problem = match file.around(&places, MARGIN / per_radian) {
        cutout if is_too_wide(&cutout) => {
            format!(
                "would be fitted over more than {} Mpc; give the --regions of one cluster, or narrower --ra and --dec",
                WIDEST / 1e3
            )
        }
        cutout if cutout.is_empty() => {
            "does not show the place of --ra and --dec, or of the first image's relics".into()
        }
        cutout => return Ok(cutout),
    };
    Err(Error::in_file(&file.path, problem))
}

/// The corners of the bounds on `ra` and `dec`, if both are given.
fn bounds(KeyBounds { ra, dec, .. }: &KeyBounds) -> Option<Vec<DVec3>> {
    let corners = [ra.low, ra.high].into_iter().flat_map(|ra| [dec.low, dec.high].map(|dec| DVec2::new(ra, dec)));
    let directions = corners.map(|angles| Frame::J2000.direction(angles.map(f64::to_radians)));
    (*ra != Bounds::ALL && *dec != Bounds::ALL).then(|| directions.collect())
}
