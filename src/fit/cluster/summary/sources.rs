//! The compact sources near the relics.

use crate::base::numerals::rounded;
use crate::fit::cluster::known::Known;
use serde::Serialize;
use std::fmt;

/// A compact source is listed if it lies within so many beams of a relic's region.
const NEAR_BEAMS: f64 = 1.5;

#[derive(Clone, Debug, Serialize)]
pub(in crate::fit::cluster) struct ListedSource {
    image: String,
    ra_deg: f64,
    dec_deg: f64,
    flux_density_jy: f64,
    relic: String,
    is_inside: bool,
}

pub(super) fn listed_sources(known: &Known) -> Vec<ListedSource> {
    let Some(first) = known.images.first() else { return Vec::new() };
    let regions: Vec<_> = known.relics.iter().map(|relic| (relic, first.placed(&relic.pixels))).collect();
    let pixel = first.place(glam::DVec2::ONE).distance(first.place(glam::DVec2::ZERO));
    let mut listed = Vec::new();
    for (image, source) in known.images.iter().flat_map(|image| image.sources.iter().map(move |source| (image, source)))
    {
        let place = image.place(source.place);
        let gaps = regions
            .iter()
            .map(|(relic, pixels)| (relic, pixels.iter().map(|at| at.0.distance(place)).fold(f64::INFINITY, f64::min)));
        let nearest =
            gaps.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|(_, gap)| *gap < NEAR_BEAMS * image.beam() + pixel);
        listed.extend(nearest.map(|(relic, gap)| ListedSource {
            image: image.real.label.clone(),
            ra_deg: image.plane.angles(place).x.rem_euclid(360.0),
            dec_deg: image.plane.angles(place).y,
            flux_density_jy: source.flux,
            relic: relic.name.clone(),
            is_inside: gap < 0.5 * pixel,
        }));
    }
    listed
}

impl fmt::Display for ListedSource {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let (flux, place) = (rounded(1e3 * self.flux_density_jy, 3), if self.is_inside { "in" } else { "beside" });
        write!(
            formatter,
            "{flux} mJy at {:.4}, {:+.4} in {}, {place} relic {}",
            self.ra_deg, self.dec_deg, self.image, self.relic
        )
    }
}
