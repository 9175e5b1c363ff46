//! What an image's pixels say of themselves: where there are no data, which of them are faulty, and whether the noise is still in them.

use crate::imaging::Image;
use crate::observed::noise::robust_rms;
use glam::{DMat2, DVec2};

/// Fewer equal values side by side can be chance, in an image that was stored as integers.
const SMALLEST_PADDING: usize = 16;
/// A stray pixel exceeds what the beam allows by this factor, and by so many times the noise.
const STRAY_FACTOR: f64 = 1.5;
const STRAY_SIGNIFICANCE: f64 = 10.0;
/// More such pixels are no accidents.
const MOST_STRAYS: usize = 100;
/// Half of the pixels of noise are negative. An image with less than this share of them has lost its noise.
const FEWEST_NEGATIVE: f64 = 0.1;
/// Values below this share of the peak are a model's rounding.
const ROUNDING: f64 = 1e-6;

/// The pixels of the large islands that have exactly this `value`.
fn filled_with(image: &Image, value: f64) -> Vec<usize> {
    let islands = image.islands(|own| own == value);
    islands.into_iter().filter(|island| island.len() >= SMALLEST_PADDING).flatten().collect()
}

/// Blanks the islands with which mosaics are padded: those of a negative marker such as −9999, and those of exact
/// zeros. An image with no negative pixel has no noise either: it is a model, and its zeros are empty sky.
pub(super) fn blank_padding(image: &mut Image, assumed: &mut Vec<String>) {
    let lowest = image.finite().fold(0.0, f64::min);
    let marked = if lowest < 0.0 { filled_with(image, lowest) } else { Vec::new() };
    if !marked.is_empty() {
        marked.iter().for_each(|index| image.values[*index] = f64::NAN);
        assumed.push(format!("{} pixels that all have the lowest value are padding, and are left out", marked.len()));
    }
    let padding = filled_with(image, 0.0);
    let count = padding.len();
    if count > 0 && image.finite().any(|value| value < 0.0) {
        padding.into_iter().for_each(|index| image.values[index] = f64::NAN);
        assumed.push(format!("{count} pixels that are exactly 0 are padding, and are left out"));
    } else if count > 0 {
        assumed.push(format!("{count} pixels that are exactly 0 are empty sky, since none is negative"));
    }
}

/// Blanks the pixels that stand out of their neighbours as no source can, when it is seen through a `beam` of this
/// covariance in pixels. The image begins at this `corner` of its file. The warning is worded to follow the file's name.
pub(super) fn blank_strays(image: &mut Image, beam: DMat2, corner: DVec2) -> Option<String> {
    let inverse = beam.inverse();
    let fall = |offset: DVec2| (0.5 * offset.dot(inverse * offset)).exp();
    // From a point source's peak to the lowest of its neighbours.
    let steepest = fall(DVec2::ONE).max(fall(DVec2::new(1.0, -1.0)));
    let least = STRAY_SIGNIFICANCE * robust_rms(image)?;
    let is_stray = |index: &usize| {
        let size = image.values[*index].abs();
        if size.is_nan() || size <= least {
            return false;
        }
        let mut around: Vec<f64> = image.around(*index).map(f64::abs).filter(|size| size.is_finite()).collect();
        around.sort_by(|a, b| b.total_cmp(a));
        // The third highest, so that strays may come in twos and threes. Amid zeros, a pixel is a part of a model.
        around.get(2).is_some_and(|third| *third > 0.0 && size > STRAY_FACTOR * steepest * third + least)
    };
    let mut strays: Vec<usize> = (0..image.values.len()).filter(is_stray).collect();
    let highest = image.peak();
    strays.retain(|index| image.values[*index].abs() > ROUNDING.powi(2) * highest);
    let [x, y] = (image.centre_of(*strays.first()?) + corner + 0.5).to_array();
    if strays.len() > MOST_STRAYS {
        let count = strays.len();
        return Some(format!(
            "has {count} pixels that are sharper than its beam allows; check the beam, and give it with --beam"
        ));
    }
    strays.iter().for_each(|index| image.values[*index] = f64::NAN);
    Some(match strays.len() {
        1 => format!("has a stray pixel at ({x}, {y}), which is sharper than its beam allows; it is left out"),
        count => format!(
            "has {count} stray pixels, the first at ({x}, {y}), which are sharper than its beam allows; they are left out"
        ),
    })
}

/// Refuses an image that was blanked or zeroed wherever it is faint, because its faintest emission would pass for its
/// noise. Where that is only likely, there is a warning. Both are worded to follow the file's name.
pub(super) fn require_noise(image: &Image) -> Result<Option<String>, &'static str> {
    let is_data = |value: &f64| value.is_finite() && *value != 0.0;
    let data = || image.values.iter().copied().filter(is_data);
    let count = data().count() as f64;
    if data().filter(|value| *value < 0.0).count() as f64 > FEWEST_NEGATIVE * count {
        return Ok(None);
    }
    let floor = data().map(f64::abs).fold(f64::INFINITY, f64::min);
    let is_at_edge =
        |index: &usize| is_data(&image.values[*index]) && !image.around(*index).all(|value| is_data(&value));
    let edge: Vec<f64> = (0..image.values.len()).filter(is_at_edge).map(|index| image.values[index].abs()).collect();
    let at_floor = edge.iter().filter(|size| **size < 1.5 * floor).count();
    let is_cut_at_a_level = (ROUNDING..0.9).contains(&(floor / image.peak())) && 5 * at_floor > edge.len();
    let is_mostly_blank = 2 * image.finite().count() < image.values.len();
    let shows_faint_sky = robust_rms(image).is_some_and(|rms| rms < ROUNDING * image.peak());
    if is_cut_at_a_level || (is_mostly_blank && !shows_faint_sky) {
        return Err(
            "has been blanked or set to 0 where it is faint, so its noise cannot be measured; give the rms with --noise",
        );
    }
    let doubt =
        "has hardly any negative pixels, so what was measured as its noise may be emission; give the rms with --noise";
    Ok((!shows_faint_sky).then(|| doubt.into()))
}
