//! The unit of an image's brightness, in all its spellings.

use crate::base::units::{ARCSEC, BOLTZMANN, Dimension, JANSKY, LIGHT_SPEED, split_number};

const PIXELS: [&str; 4] = ["pix", "pixel", "px", "pixels"];

/// What a unit's size depends on.
pub(super) struct UnitScales {
    /// Solid angles.
    pub beam: f64,
    pub pixel: f64,
    pub frequency: f64,
}

/// The size in Jy/beam of the unit that `text` names; `None` if it names none, or is ambiguous.
pub(super) fn size(text: &str, scales: &UnitScales, assumed: &mut Vec<String>) -> Option<f64> {
    let text =
        text.split('(').next().filter(|start| !start.trim_end().ends_with(['/', '*', '^'])).unwrap_or(text).trim();
    let (factor, text) = match text.strip_prefix("10**").or(text.strip_prefix("10^")) {
        Some(power) => split_number(&power.replace(['(', ')'], " ")).map(|(power, rest)| (10f64.powf(power), rest))?,
        None => split_number(text).unwrap_or((1.0, text.to_owned())),
    };
    let (above, below) = quotient(&text)?;
    let solid_angle = match below.as_deref() {
        None => {
            let kelvin = match above.to_lowercase().trim_end_matches("rj").trim_end_matches('_') {
                "k" | "kelvin" => 1.0,
                "mk" => 1e-3,
                "uk" | "µk" => 1e-6,
                _ => return None,
            };
            assumed.push(
                "kelvins are those of Rayleigh and Jeans, and are converted with the beam and the frequency".into(),
            );
            let intensity = 2.0 * BOLTZMANN * kelvin * (scales.frequency / LIGHT_SPEED).powi(2);
            return Some(factor * intensity * scales.beam / JANSKY);
        }
        Some("beam" | "bm" | "beams") => scales.beam,
        Some(below) if PIXELS.contains(&below) => scales.pixel,
        Some("sr" | "steradian") => 1.0,
        Some("arcsec2") => ARCSEC.powi(2),
        Some("arcmin2") => (60.0 * ARCSEC).powi(2),
        Some("deg2") => (3600.0 * ARCSEC).powi(2),
        Some(_) => return None,
    };
    let is_per_steradian = solid_angle == 1.0;
    let flux = match above.as_str() {
        "MJy" if is_per_steradian => 1e6 * JANSKY,
        // Old headers have no small letters.
        "MJY" => {
            assumed.push(format!(
                "MJY is {}janskys; --unit overrides it",
                if is_per_steradian { "mega" } else { "milli" }
            ));
            JANSKY * if is_per_steradian { 1e6 } else { 1e-3 }
        }
        _ => Dimension::FluxDensity.unit_size(&above).ok()?,
    };
    Some(factor * flux / JANSKY * scales.beam / solid_angle).filter(|size| *size > 0.0 && size.is_finite())
}

pub(super) fn is_per_pixel(text: &str) -> bool {
    quotient(text).and_then(|(_, below)| below).is_some_and(|below| PIXELS.contains(&below.as_str()))
}

/// The one unit above the line, and in lower case the one below it, of `Jy/beam`, `beam-1 Jy` or `Jy.arcsec**-2`.
fn quotient(text: &str) -> Option<(String, Option<String>)> {
    let mut text = text.replace("**", "").replace(['^', '(', ')', '{', '}', '[', ']'], "");
    for (spelling, plain) in [("⁻", "-"), ("¹", "1"), ("²", "2"), (" per ", "/"), (" PER ", "/"), ("/", " / ")] {
        text = text.replace(spelling, plain);
    }
    let mut above = Vec::new();
    let mut below = Vec::new();
    let mut is_divided = false;
    for word in text.split([' ', '.', '*']).filter(|word| !word.is_empty()) {
        match (word, word.split_once('-')) {
            ("/", _) => is_divided = true,
            (_, Some((name, power))) if !is_divided => below.push(format!("{name}{}", power.trim_start_matches('1'))),
            _ if is_divided => below.push(word.to_owned()),
            _ => above.push(word.to_owned()),
        }
    }
    (above.len() == 1 && below.len() <= 1).then(|| (above.remove(0), below.pop().map(|unit| unit.to_lowercase())))
}

#[cfg(test)]
mod tests {
    use super::{UnitScales, size};

    #[test]
    fn every_spelling_has_its_size_and_doubtful_ones_have_none() {
        let size = |text: &str| size(text, &UnitScales { beam: 1e-8, pixel: 1e-9, frequency: 1.4e9 }, &mut Vec::new());
        let cases: &[(f64, &[&str])] = &[
            (
                1.0,
                &[
                    "JY/BEAM",
                    "beam-1 Jy",
                    "Jy beam^-1",
                    "Jy.beam**(-1)",
                    "Jy / (beam)",
                    "Jy per beam",
                    "Jy/bm",
                    "Jy/beam (I)",
                ],
            ),
            (1e-3, &["mJy/Beam", "MJY/BEAM", "10**-3 Jy/beam", "10**(-3) Jy/beam", "1e-3 Jy beam⁻¹", "0.001 Jy/beam"]),
            (1e-6, &["µJy/beam", "uJy beam-1"]),
            (10.0, &["Jy/pixel", "pix-1 Jy"]),
            (0.01, &["MJy/sr", "MJY/SR", "MJy sr-1"]),
            (425.4517, &["Jy/arcsec2", "Jy arcsec**-2"]),
            // From Astropy's `brightness_temperature`.
            (6.021822e-4, &["K", "Kelvin", "K (Tb)", "1000 mK", "K_RJ"]),
        ];
        for (exact, spellings) in cases {
            for text in *spellings {
                assert!(size(text).is_some_and(|size| (size / exact - 1.0).abs() < 1e-6), "{text}: {:?}", size(text));
            }
        }
        for text in ["", "Jy", "MJy/beam", "K_CMB", "K km/s", "Jy/beam.km/s", "Jy/beam/Hz", "counts/pixel", "rad/m2"] {
            assert_eq!(size(text), None, "{text}");
        }
    }
}
