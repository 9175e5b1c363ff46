//! The one typeface, DejaVu Sans, which is part of the program.

use ab_glyph::{Font, FontRef, GlyphId, OutlineCurve};
use std::sync::LazyLock;

pub(super) const FAMILY: &str = "DejaVu Sans";
/// The height of a digit, as a share of the size.
pub(super) const DIGIT_HEIGHT: f64 = 0.73;
/// The size, in the unit of the outlines.
pub(super) const EM: f64 = 2048.0;

static FACE: LazyLock<FontRef> =
    LazyLock::new(|| FontRef::try_from_slice(dejavu::sans::regular()).expect("the typeface is whole"));

fn glyphs(words: &str) -> impl Iterator<Item = (GlyphId, f32)> {
    words.chars().map(|letter| FACE.glyph_id(letter)).map(|glyph| (glyph, FACE.h_advance_unscaled(glyph)))
}

pub(super) fn width(words: &str, size: f64) -> f64 {
    glyphs(words).map(|(_, advance)| f64::from(advance)).sum::<f64>() * size / EM
}

/// Each letter's curves, with y upwards, and how far along the baseline it starts.
pub(super) fn outlines(words: &str) -> impl Iterator<Item = (Vec<OutlineCurve>, f32)> {
    glyphs(words).scan(0.0, |along, (glyph, advance)| {
        let curves = FACE.outline(glyph).map(|outline| outline.curves).unwrap_or_default();
        Some((curves, std::mem::replace(along, *along + advance)))
    })
}
