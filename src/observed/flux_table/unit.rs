//! The units of a table's columns, as papers, Astropy and the CDS write them.

use crate::base::units::{Dimension, JANSKY, split_number};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Unit {
    /// Each holds its size: in Hz, in cm, in Jy, and as a share of the flux.
    Frequency(f64),
    Wavelength(f64),
    Flux(f64),
    Share(f64),
    /// A flux per beam or per solid angle.
    Brightness,
    /// One whose prefix could be milli or mega, with the words for that.
    Doubtful(String),
    Other(String),
}

/// Of the factors in a flux density: its size in cgs, and its powers of energy, length and time.
const FACTORS: [(&str, f64, [i32; 3]); 7] = [
    ("W", 1e7, [1, 0, -1]),
    ("mW", 1e4, [1, 0, -1]),
    ("erg", 1.0, [1, 0, 0]),
    ("m", 1e2, [0, 1, 0]),
    ("cm", 1.0, [0, 1, 0]),
    ("s", 1.0, [0, 0, 1]),
    ("Hz", 1.0, [0, 0, -1]),
];
const SOLID_ANGLES: [&str; 9] = ["beam", "bm", "b", "ba", "pix", "pixel", "sr", "arcsec", "arcmin"];

impl Unit {
    /// `text` may be in brackets, and may start with a power of ten.
    pub(super) fn new(text: &str) -> Self {
        let text = text.trim();
        let bracketed = |[open, close]: [char; 2]| text.strip_prefix(open)?.strip_suffix(close);
        let text = bracketed(['(', ')']).or(bracketed(['[', ']'])).unwrap_or(text).trim();
        let (scale, name) = leading_scale(text.strip_prefix("in ").unwrap_or(text));
        // In capitals, milli looks like mega; nobody gives a relic's flux in megajansky.
        let is_in_capitals = name.len() > 1 && !name.contains(char::is_lowercase);
        let name = if is_in_capitals { name.to_lowercase() } else { name };
        let factors = factors(&name);
        let is_jansky = |symbol: &str| Dimension::FluxDensity.unit_size(&symbol.to_lowercase()).is_ok();
        if let [(first, 1), (second, ..0)] = &factors[..]
            && is_jansky(first)
            && SOLID_ANGLES.contains(&second.to_lowercase().as_str())
        {
            return Self::Brightness;
        }
        for (dimension, unit, size) in [
            (Dimension::Frequency, Self::Frequency as fn(f64) -> Self, 1.0),
            (Dimension::FluxDensity, Self::Flux, JANSKY),
        ] {
            match dimension.unit_size(&name) {
                Ok(cgs) => return unit(scale * cgs / size),
                Err(problem) if dimension.unit_size(&name.to_lowercase()).is_ok() => return Self::Doubtful(problem),
                Err(_) => {}
            }
        }
        match name.as_str() {
            "%" | "percent" | "per cent" | "pct" => Self::Share(0.01),
            "m" => Self::Wavelength(100.0 * scale),
            "cm" => Self::Wavelength(scale),
            "mm" => Self::Wavelength(0.1 * scale),
            _ => flux_size(&factors).map_or(Self::Other(text.to_owned()), |cgs| Self::Flux(scale * cgs / JANSKY)),
        }
    }

    /// Whether a word that reads so is surely a unit, and no name.
    pub(super) fn is_unmistakable(&self) -> bool {
        !matches!(self, Self::Other(_) | Self::Wavelength(_))
    }
}

/// Splits off `10^-3`, `10**-3`, the CDS's `10-3`, or `1e-3`.
fn leading_scale(text: &str) -> (f64, String) {
    let text = text.trim_start_matches(['×', 'x', ' ']);
    let power = text.strip_prefix("10").filter(|rest| rest.starts_with(['^', '*', '-', '+']));
    let scaled = match power {
        Some(power) => {
            split_number(power.trim_start_matches(['^', '*'])).map(|(power, rest)| (10f64.powf(power), rest))
        }
        None => split_number(text),
    };
    let (scale, rest) = scaled.filter(|(scale, _)| scale.is_normal() && *scale > 0.0).unwrap_or((1.0, text.to_owned()));
    (scale, rest.trim_start_matches(['.', '*', '×', ' ']).to_owned())
}

/// Each symbol with its power. All that follows a slash is in the denominator.
fn factors(text: &str) -> Vec<(String, i32)> {
    let mut factors = Vec::new();
    let mut sign = 1;
    let mut rest = text;
    while let Some(start) = rest.find(char::is_alphabetic) {
        sign = if rest[..start].contains('/') { -1 } else { sign };
        rest = &rest[start..];
        let (symbol, after) = rest.split_at(rest.find(|letter: char| !letter.is_alphabetic()).unwrap_or(rest.len()));
        let after = after.trim_start_matches(['^', '*']);
        let digits = after.find(|letter: char| !(letter.is_ascii_digit() || letter == '-')).unwrap_or(after.len());
        match symbol {
            "per" => sign = -1,
            _ => factors.push((symbol.to_owned(), sign * after[..digits].parse::<i8>().map_or(1, i32::from))),
        }
        rest = &after[digits..];
    }
    factors
}

/// In cgs, if these make a flux density.
fn flux_size(factors: &[(String, i32)]) -> Option<f64> {
    let mut size = 1.0;
    let mut dimensions = [0; 3];
    for (symbol, power) in factors {
        let (_, cgs, own) = FACTORS.iter().find(|(known, ..)| known.eq_ignore_ascii_case(symbol))?;
        size *= cgs.powi(*power);
        dimensions.iter_mut().zip(own).for_each(|(sum, own)| *sum += own * power);
    }
    (dimensions == [1, -2, 0]).then_some(size)
}
