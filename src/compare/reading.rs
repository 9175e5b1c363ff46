//! The images of a comparison: where the mock lies in them, and which part of each is read.

use super::reobserved::plan_at;
use super::settings::ImageSettings;
use crate::base::error::{Error, Result, require};
use crate::base::log::Log;
use crate::base::units::KPC;
use crate::imaging::Frame;
use crate::observe::{ObservationSettings, Source};
use crate::observed::{ImageFile, ModelGrid, RadioImage, RegionInput, RegionSet, RegionText};
use glam::{DVec2, DVec3};
use std::path::PathBuf;

/// Along a side of a model whose pixels are finer than its own image needs.
const AFFORDABLE_PIXELS: usize = 4096;
/// An image with more pixels than a square of this side is a mosaic, of which only a part is read.
const MOSAIC_PIXELS: usize = 4096;
/// That part goes this far beyond the mock's centre and the regions, or half the mock's own `width` if that is more.
const MARGIN: f64 = 4000.0 * KPC;

/// Each image with its regions, and with the place of the mock in it.
pub(super) fn read_all(
    paths: &[PathBuf],
    source: &Source,
    settings: &ObservationSettings,
    keys: &ImageSettings,
    log: &Log,
) -> Result<Vec<(RadioImage, RegionSet, ModelGrid)>> {
    let distance = plan_at(1e9, &[], settings, source)?.distance().unwrap_or(1.0);
    let [width, own_width] =
        [keys.width, settings.width].map(|width| width.map(|width| width.cm("width", Some(distance))).transpose());
    let width = width?;
    require(width.is_none_or(|width| width > 0.0), "width", "must be above 0")?;
    let margin = MARGIN.max(0.5 * own_width?.unwrap_or(0.0)) / distance;
    let mut files = keys.headers.open_all(paths, log)?;
    let entries = RegionText::read_all(&keys.regions, log)?;
    let shares_pixels = ImageFile::share_pixels(&files);
    let region_input = |origin: DVec3| RegionInput { entries: &entries, origin, distance, shares_pixels };

    let stated = settings.has_place_on_sky() || keys.ra.is_some();
    let stated = stated.then(|| Frame::J2000.direction(DVec2::new(settings.ra.0, settings.dec.0).map(f64::to_radians)));
    let centre = match stated {
        Some(centre) if keys.ra.is_some() || files[0].holds(centre) => centre,
        _ => {
            let (centre, place) = usual_centre(&files[0], region_input, margin)?;
            if stated.is_some() {
                log.warn(format!("the mock's own `ra` and `dec` lie outside the image, so it is moved to {place}"));
            }
            files[0].assumed.push(format!("the mock's centre lies in {place}; --ra and --dec place it"));
            centre
        }
    };
    let read = |mut file: ImageFile| {
        if !file.holds(centre) {
            let problem = "does not hold the place of the mock's centre; give one in all images with --ra and --dec";
            return Err(Error::in_file(&file.path, problem));
        }
        let cutout = match width {
            Some(width) => file.square(centre, width / distance),
            None if file.exceeds(MOSAIC_PIXELS) => {
                let guess = "only the part of this mosaic around the mock and the regions is compared; --width sets it";
                file.assumed.push(guess.into());
                file.around(&[vec![centre], file.corners_of(&region_input(centre))?].concat(), margin)
            }
            None => file.whole(),
        };
        file.read(cutout, &region_input(centre), "width", log)
    };
    let (images, region_sets): (Vec<_>, Vec<_>) = files.into_iter().map(read).collect::<Result<_>>()?;
    let model_grids = place_all(&images, centre)?;
    Ok(images
        .into_iter()
        .zip(region_sets)
        .zip(model_grids)
        .map(|((real, region_set), at)| (real, region_set, at))
        .collect())
}

/// The image's middle, unless it is a mosaic whose regions all lie beyond a `margin` from that. With the place's name.
fn usual_centre<'a>(
    file: &ImageFile,
    region_input: impl Fn(DVec3) -> RegionInput<'a>,
    margin: f64,
) -> Result<(DVec3, &'static str)> {
    let middle = file.middle(&file.whole())?;
    let corners = if file.exceeds(MOSAIC_PIXELS) { file.corners_of(&region_input(middle))? } else { Vec::new() };
    let amid_regions = corners.iter().sum::<DVec3>().try_normalize().filter(|place| place.distance(middle) > margin);
    Ok(amid_regions.map_or((middle, "the image's middle"), |place| (place, "the middle of the regions")))
}

/// A front that is thinner than a pixel moves to that pixel's centre. So that it does not move from one frequency to
/// the next, which would tilt the index across it, all models take the finest pixels where they can afford to.
fn place_all(images: &[RadioImage], centre: DVec3) -> Result<Vec<ModelGrid>> {
    let own = images.iter().map(|real| real.place(centre)).collect::<Result<Vec<_>>>()?;
    let finest = own.iter().map(|model_grid| model_grid.grid).min_by(|a, b| a.pixel().total_cmp(&b.pixel()));
    let affordable = own.iter().flat_map(|model_grid| model_grid.shape).fold(AFFORDABLE_PIXELS, usize::max);
    let shared = |(real, own): (&RadioImage, ModelGrid)| {
        let shared = finest.and_then(|finest| real.place_on(&finest).ok());
        shared.filter(|shared| shared.shape.iter().all(|pixels| *pixels <= affordable)).unwrap_or(own)
    };
    Ok(images.iter().zip(own).map(shared).collect())
}
