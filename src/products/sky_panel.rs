//! What a map on the sky is drawn with: its beam, its scale bar, its contours and its regions.

use crate::base::numerals::{rounded, to_digits};
use crate::formats::{Curve, Mark, ScaleBar};
use crate::imaging::{Beam, Image};
use glam::{DMat2, DVec2};

/// Contours start at this many times the noise, or without noise at this share of the peak.
const LOWEST_CONTOUR: f64 = 3.0;
const LOWEST_CONTOUR_SHARE: f64 = 1.0 / 40.0;
const MOST_CONTOURS: i32 = 12;

/// A round length, about a fifth of a map's width.
pub(super) fn scale_bar(width_kpc: f64) -> ScaleBar {
    let power = 10f64.powf((0.28 * width_kpc).log10().floor());
    let length =
        [5.0, 2.0].map(|digit| digit * power).into_iter().find(|length| *length <= 0.28 * width_kpc).unwrap_or(power);
    let label =
        if length < 1e3 { format!("{} kpc", rounded(length, 3)) } else { format!("{} Mpc", rounded(length / 1e3, 3)) };
    ScaleBar { share: length / width_kpc, label }
}

/// The beam at half power, in pixels, in the lower left corner of a map of `shape`. `axes` lead from radians to the
/// west and the north to pixels.
pub(super) fn beam_outline(beam: Beam, axes: DMat2, shape: [usize; 2]) -> Vec<DVec2> {
    let radii = 0.5 * DVec2::new(beam.major, beam.minor);
    let offset =
        |step: i32| axes * beam.direction().rotate(radii * DVec2::from_angle(f64::from(10 * step).to_radians()));
    let reach = (0..36).map(offset).fold(DVec2::ZERO, DVec2::max);
    let centre = reach + 0.04 * shape[0].max(shape[1]) as f64;
    (0..=36).map(|step| centre + offset(step)).collect()
}

/// Of a radio map in this `unit`, at the levels that are `given`, or else at steps of 2 from the faintest that
/// counts. `place` takes pixels to the panel's coordinates.
pub(super) fn radio_contours(
    image: &Image,
    noise: f64,
    given: &[f64],
    unit: &str,
    place: impl Fn(DVec2) -> DVec2,
) -> Curve {
    let peak = image.peak();
    let lowest = if noise > 0.0 { LOWEST_CONTOUR * noise } else { LOWEST_CONTOUR_SHARE * peak };
    let lowest = to_digits(lowest, 2);
    let in_millijansky = |level: &f64| rounded(level * 1e3, 3);
    let (levels, listed): (Vec<f64>, String) = match given {
        [] => (
            (0..MOST_CONTOURS).map(|step| lowest * 2f64.powi(step)).filter(|level| *level < peak).collect(),
            format!("{} × 1, 2, 4, …", in_millijansky(&lowest)),
        ),
        given => (given.to_vec(), given.iter().map(in_millijansky).collect::<Vec<_>>().join(", ")),
    };
    let points = levels.iter().flat_map(|level| Curve::contour(image, *level, 0, "", &place).points);
    Curve::new(Mark::Segments, 0, &format!("{listed} m{unit}"), points.map(Into::into))
}
