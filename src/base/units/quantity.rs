//! A number with its unit, kept as typed so that a stored pipeline reads back to the same bits.

use super::table::{Dimension, Unit};
use crate::base::numerals::plain_number;
use serde::{Deserialize, Deserializer, de};
use std::fmt;
use std::str::FromStr;

/// Splits "1.4 GHz" into its number and the text after it.
pub(crate) fn split_number(text: &str) -> Option<(f64, String)> {
    let text = text.trim().replace('−', "-");
    let longest =
        text.find(|letter: char| !(letter.is_ascii_digit() || "+-.eE".contains(letter))).unwrap_or(text.len());
    let (end, number) = (1..=longest).rev().find_map(|end| Some((end, text[..end].parse::<f64>().ok()?)))?;
    number.is_finite().then(|| (number, text[end..].trim().to_owned()))
}

fn parse(text: &str, dimension: Dimension) -> Result<(f64, &'static Unit), String> {
    let example = format!("such as \"1.5 {}\"", dimension.units()[0].spellings[0]);
    let (number, unit) =
        split_number(text).ok_or_else(|| format!("`{text}` is not a finite number with a unit, {example}"))?;
    if unit.is_empty() && number == 0.0 {
        return Ok((0.0, &dimension.units()[0]));
    } else if unit.is_empty() {
        return Err(format!(
            "`{text}` has no unit: write the {} as a string {example} (units: {})",
            dimension.name(),
            dimension.listed()
        ));
    }
    if unit.starts_with(',') {
        return Err(format!("`{text}` has a comma in its number: use a decimal point and no thousands separator"));
    }
    let unit = dimension.find(&unit)?;
    if (number * unit.size).is_finite() { Ok((number, unit)) } else { Err(format!("`{text}` is too large")) }
}

pub(crate) fn deserialize_text<'de, D: Deserializer<'de>, T: FromStr<Err = String>>(
    deserializer: D,
) -> Result<T, D::Error> {
    text_of(&toml::Value::deserialize(deserializer)?).and_then(|text| text.parse()).map_err(de::Error::custom)
}

/// A string, or a bare number as its text.
pub(crate) fn text_of(value: &toml::Value) -> Result<String, String> {
    match value {
        toml::Value::String(text) => Ok(text.clone()),
        toml::Value::Float(number) => Ok(plain_number(*number)),
        toml::Value::Integer(number) => Ok(number.to_string()),
        other => Err(format!("takes one value, but is given a {}", other.type_str())),
    }
}

/// Makes a type that has `FromStr` and `Display` read and write as a string.
macro_rules! serde_as_text {
    ($name:ty) => {
        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
                $crate::base::units::deserialize_text(deserializer)
            }
        }
    };
}
pub(crate) use serde_as_text;

macro_rules! quantities {
    ($($(#[$doc:meta])* $name:ident { $($constructor:ident: $unit:literal),* })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug)]
        pub struct $name {
            number: f64,
            unit: &'static Unit,
        }

        impl $name {$(
            #[doc = concat!("So many ", $unit, ".")]
            pub fn $constructor(number: f64) -> Self {
                Self { number, unit: Dimension::$name.find($unit).expect("the unit is in the table") }
            }
        )*}

        #[allow(dead_code, reason = "not every dimension needs every method")]
        impl $name {
            /// `number` in the dimension's first unit.
            pub(crate) fn of(number: f64) -> Self {
                Self { number, unit: &Dimension::$name.units()[0] }
            }

            pub(crate) fn from_cgs(value: f64) -> Self {
                Self::of(value / Dimension::$name.units()[0].size)
            }

            pub(crate) fn cgs(self) -> f64 {
                self.number * self.unit.size
            }

            /// Refuses the setting `key` unless this lies between two quantities given as text.
            pub(crate) fn require_within(self, key: &str, low: &str, high: &str) -> crate::base::error::Result<()> {
                let bound = |text: &str| text.parse().map_or(f64::NAN, Self::cgs);
                let holds = self.cgs() >= bound(low) * (1.0 - 1e-12) && self.cgs() <= bound(high) * (1.0 + 1e-12);
                crate::base::error::require(holds, key, format!("is {self}, but must be from {low} to {high}"))
            }
        }

        impl PartialEq for $name {
            fn eq(&self, other: &Self) -> bool {
                (self.cgs() - other.cgs()).abs() <= 1e-12 * self.cgs().abs()
            }
        }

        impl FromStr for $name {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                parse(text, Dimension::$name).map(|(number, unit)| Self { number, unit })
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                write!(formatter, "{} {}", plain_number(self.number), self.unit.spellings[0])
            }
        }

        serde_as_text!($name);
    )*};
}

quantities! {
    /// A length, which also parses from text such as `"2 Mpc"`.
    Length { metres: "m", kpc: "kpc", mpc: "Mpc" }
    /// A mass.
    Mass { solar_masses: "Msun" }
    /// A time.
    Time { seconds: "s", hours: "h", myr: "Myr", gyr: "Gyr" }
    /// A speed.
    Speed { km_per_s: "km/s" }
    /// A mass density.
    Density { g_per_cm3: "g/cm3" }
    /// A magnetic field's strength.
    MagneticField { microgauss: "uG", gauss: "G" }
    /// A frequency.
    Frequency { hz: "Hz", mhz: "MHz", ghz: "GHz" }
    /// A flux density.
    FluxDensity { microjansky: "uJy", millijansky: "mJy", jansky: "Jy" }
    /// An angle.
    Angle { arcsec: "arcsec", arcmin: "arcmin", degrees: "deg" }
    /// An energy.
    Energy { kev: "keV", mev: "MeV", gev: "GeV" }
    /// A number of photons per area and time.
    PhotonFlux { per_cm2_s: "cm-2 s-1" }
    Temperature {}
    Diffusivity {}
}

/// A whole number, which may be typed as `1e5`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Count(pub usize);

impl FromStr for Count {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let whole = |number: &f64| *number >= 0.0 && number.fract() == 0.0 && *number < 9e15;
        let digits = text.trim().replace('_', "");
        (digits.parse().ok().filter(|count| *count <= i64::MAX as usize))
            .or_else(|| digits.parse().ok().filter(whole).map(|number| number as usize))
            .map(Self)
            .ok_or_else(|| format!("`{text}` is not a whole number of 0 or more, such as 100000 or 1e5"))
    }
}

impl Count {
    pub(crate) fn require_within(self, key: &str, low: usize, high: usize) -> crate::base::error::Result<()> {
        crate::base::error::require_within(key, self.0 as f64, low as f64, high as f64)
    }
}

impl From<u32> for Count {
    fn from(count: u32) -> Self {
        Self(count as usize)
    }
}

/// A switch, which may be typed as `yes` or `no` too.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct YesNo(pub bool);

impl From<YesNo> for bool {
    fn from(switch: YesNo) -> bool {
        switch.0
    }
}

impl From<bool> for YesNo {
    fn from(is_on: bool) -> Self {
        Self(is_on)
    }
}

#[cfg(test)]
mod tests {
    use super::{Count, Dimension};
    use crate::base::units::{Density, FluxDensity, Frequency, Length, MagneticField, Temperature};
    use rand::{RngExt, SeedableRng};

    #[test]
    fn spellings_agree() {
        for text in ["144MHz", "0.144 GHz", "144 mhz", " 1.44e8 Hz ", "144\u{a0}MHZ"] {
            assert_eq!(text.parse(), Ok(Frequency::of(144.0)), "{text}");
        }
        for text in ["3 µG", "3 μG", "3uG", "3 muG", "3e-6 gauss", "0.3 nT"] {
            assert_eq!(text.parse(), Ok(MagneticField::of(3.0)), "{text}");
        }
        for text in ["2e-28 g/cm^3", "2e-28 g cm-3", "2e-28 g/cm³", "2e-25 kg m**-3"] {
            assert_eq!(text.parse(), Ok(Density::of(2e-28)), "{text}");
        }
        assert!(("1000eV".parse::<Temperature>().unwrap().cgs() / 1.16045e7 - 1.0).abs() < 1e-5);
        assert_eq!("1e5".parse(), Ok(Count(100_000)));
    }

    #[test]
    fn doubtful_text_is_refused_with_its_cause() {
        for (text, cause) in [
            ("144 mHz", "ambiguous"),
            ("144", "no unit"),
            ("1,4 GHz", "comma"),
            ("3 kpc", "not a unit of frequency"),
            ("nan Hz", "finite"),
            ("1e308 THz", "too large"),
        ] {
            assert!(text.parse::<Frequency>().unwrap_err().contains(cause), "{text}");
        }
        assert!("1 MJy".parse::<FluxDensity>().unwrap_err().contains("ambiguous"));
        assert!("2.5".parse::<Count>().is_err() && "-3".parse::<Count>().is_err());
    }

    #[test]
    fn any_quantity_reads_back_to_the_same_bits() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for _ in 0..2000 {
            let number = random.random_range(-1.0..1.0) * 10f64.powi(random.random_range(-30..30));
            let units = Dimension::Length.units();
            let length = Length { number, unit: &units[random.random_range(0..units.len())] };
            assert_eq!(length.to_string().parse::<Length>().unwrap().cgs().to_bits(), length.cgs().to_bits());
        }
    }

    #[test]
    fn any_text_is_parsed_or_refused() {
        let letters: Vec<char> = "0123456789+-.eE ,µ−³kpcMG\"".chars().collect();
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(2);
        for _ in 0..20_000 {
            let text: String =
                (0..random.random_range(0..9)).map(|_| letters[random.random_range(0..letters.len())]).collect();
            assert!(text.parse::<Length>().map_or(true, |length| length.cgs().is_finite()), "{text}");
        }
    }
}
