//! What an image's pixels say of themselves: where there are no data, and how large the noise is.

use crate::base::math::quantile;
use crate::imaging::Image;

/// Fewer zeros side by side can be chance, in an image that was stored as integers.
const SMALLEST_PADDING: usize = 16;

/// Blanks the patches of exact zeros with which mosaics are padded. An image with no negative pixel has no noise
/// either: it is a model, and its zeros are empty sky.
pub(super) fn blank_padding(image: &mut Image, assumed: &mut Vec<String>) {
    let mut padding = image.patches(|value| value == 0.0);
    padding.retain(|patch| patch.len() >= SMALLEST_PADDING);
    let count: usize = padding.iter().map(Vec::len).sum();
    if count > 0 && image.finite().any(|value| value < 0.0) {
        padding.into_iter().flatten().for_each(|index| image.values[index] = f64::NAN);
        assumed.push(format!("{count} pixels that are exactly 0 are padding, and are left out"));
    } else if count > 0 {
        assumed.push(format!("{count} pixels that are exactly 0 are empty sky, since none is negative"));
    }
}

/// The rms, from the median deviation. Where emission fills the field, only the negative pixels are still noise.
pub(super) fn noise_of(image: &Image) -> Option<f64> {
    let median = quantile(image.finite(), 0.5);
    let deviation = quantile(image.finite().map(|value| (value - median).abs()), 0.5);
    let below_zero = -quantile(image.finite().filter(|value| *value < 0.0), 0.5);
    let noise = 1.4826 * if median > 0.2 * deviation { deviation.min(below_zero) } else { deviation };
    noise.is_finite().then_some(noise)
}
