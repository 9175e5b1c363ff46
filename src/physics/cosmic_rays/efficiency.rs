//! The share of a shock's dissipated energy that goes into cosmic rays.

use crate::base::error::require_within;
use crate::base::keys::text_value;
use crate::base::numerals::plain_number;
use crate::base::units::serde_as_text;
use crate::physics::shocks::dissipated_share;
use std::fmt;
use std::str::FromStr;

/// A model of η(M). The fits are those of the paper's table 1, with the digits and limits of its first
/// author's DiffusiveShockAccelerationModels.jl.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Efficiency {
    /// Kang, Ryu, Cen & Ostriker (2007).
    Kr07,
    /// Kang & Ryu (2013).
    Kr13,
    /// Caprioli & Spitkovsky (2014): half of KR13.
    Cs14,
    /// Ryu, Kang & Ha (2019).
    Ryu19,
    /// The same share at every Mach number.
    Constant(f64),
}

impl Efficiency {
    pub(crate) const NAMED: [(&str, Self); 4] =
        [("kr07", Self::Kr07), ("kr13", Self::Kr13), ("cs14", Self::Cs14), ("ryu19", Self::Ryu19)];

    /// η where the upstream cosmic-ray pressure is `seed_ratio` times the thermal one.
    pub fn at(self, mach: f64, seed_ratio: f64) -> f64 {
        let seeded = self.seeded_share(seed_ratio);
        if mach <= 1.0 { 0.0 } else { (1.0 - seeded) * self.unseeded(mach) + seeded * self.seeded(mach) }
    }

    /// How far `seed_ratio` is on the way to the seed population of the model's re-acceleration curve.
    pub(super) fn seeded_share(self, seed_ratio: f64) -> f64 {
        (seed_ratio / if self == Self::Kr07 { 0.3 } else { 0.05 }).clamp(0.0, 1.0)
    }

    fn unseeded(self, mach: f64) -> f64 {
        match self {
            Self::Kr07 if mach <= 2.0 => 1.96e-3 * (mach * mach - 1.0),
            Self::Kr07 => fit(mach, [5.46, -9.78, 4.17, -0.334, 0.57]),
            Self::Kr13 if mach < 2.0 => 0.0,
            Self::Kr13 if mach <= 5.0 => -5.950569e-4 + 1.880258e-5 * mach.powf(5.334076),
            Self::Kr13 if mach <= 15.0 => fit(mach, [-2.869697, 9.667563, -8.877138, 1.938387, 0.180611]),
            Self::Kr13 => 0.21152,
            Self::Cs14 => 0.5 * Self::Kr13.unseeded(mach),
            Self::Ryu19 => ryu19(mach, [-1.5255, 2.4026, -1.2534, 0.2215, 0.0336]),
            Self::Constant(share) => share,
        }
    }

    fn seeded(self, mach: f64) -> f64 {
        match self {
            Self::Kr07 if mach <= 1.5 => 1.025 * dissipated_share(mach),
            Self::Kr07 => fit(mach, [0.24, -1.56, 2.8, 0.512, 0.557]),
            Self::Kr13 if mach < 2.0 => 0.0,
            Self::Kr13 if mach <= 17.7 => fit(mach, [-0.722, 2.7307, -3.2854, 1.3428, 0.1901]),
            Self::Kr13 => 0.2055,
            Self::Cs14 => 0.5 * Self::Kr13.seeded(mach),
            Self::Ryu19 => ryu19(mach, [0.3965, -0.21898, -0.2074, 0.1319, 0.0351]),
            Self::Constant(share) => share,
        }
    }
}

/// Σ bₙ (M − 1)ⁿ/M⁴.
fn fit(mach: f64, coefficients: [f64; 5]) -> f64 {
    coefficients.iter().rev().fold(0.0, |sum, b| sum * (mach - 1.0) + b) / mach.powi(4)
}

fn ryu19(mach: f64, coefficients: [f64; 5]) -> f64 {
    match mach {
        ..2.25 => 0.0,
        ..=34.0 => fit(mach, coefficients),
        _ => 0.0348,
    }
}

impl FromStr for Efficiency {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match (Self::NAMED.iter().find(|(name, _)| name.eq_ignore_ascii_case(text)), text.parse()) {
            (Some(&(_, model)), _) => Ok(model),
            (None, Ok(share @ 0.0..=1.0)) => Ok(Self::Constant(share)),
            (None, Ok(_)) => Err(format!("{text} is not from 0 to 1: a shock cannot give more than it dissipates")),
            (None, Err(_)) => Err(format!("`{text}` is not kr07, kr13, cs14, ryu19 or a number from 0 to 1")),
        }
    }
}

impl fmt::Display for Efficiency {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Constant(share) => formatter.write_str(&plain_number(*share)),
            _ => formatter.write_str(Self::NAMED.iter().find(|(_, model)| model == self).map_or("", |named| named.0)),
        }
    }
}

serde_as_text!(Efficiency);
text_value!(
    Efficiency,
    "number or word",
    check = |model: &Efficiency| match model {
        Efficiency::Constant(share) => require_within("", *share, 0.0, 1.0),
        _ => Ok(()),
    }
);
