//! Angles on the sky, as people type them.

use crate::base::error::Error;
use crate::base::keys::text_value;
use crate::base::numerals::plain_number;
use crate::base::units::Angle;
use std::fmt;
use std::str::FromStr;

/// Degrees from "340.7", "340.7 deg", "22:42:49.1", "22h42m49.1s" or "+53d01m". Colons mean `colon_unit` degrees.
pub(crate) fn parse_degrees(text: &str, colon_unit: f64) -> Option<f64> {
    let text = text.trim().replace('−', "-");
    if let Some(degrees) =
        text.trim_end_matches('d').parse().ok().or(text.parse::<Angle>().ok().map(|angle| angle.cgs().to_degrees()))
    {
        return Some(degrees);
    }
    let unit = if text.contains('h') {
        15.0
    } else if text.contains(['d', '°']) {
        1.0
    } else {
        colon_unit
    };
    let parts = text
        .trim_start_matches(['+', '-'])
        .split([':', ' ', 'h', 'd', 'm', 's', '°', '\'', '"', '′', '″'])
        .filter(|part| !part.is_empty());
    let parts: Vec<f64> = parts.map(|part| part.parse().ok()).collect::<Option<_>>()?;
    let is_sound = (1..=3).contains(&parts.len()) && parts[1..].iter().all(|part| (0.0..60.0).contains(part));
    is_sound.then(|| {
        parts.iter().zip([1.0, 60.0, 3600.0]).map(|(part, per)| part / per).sum::<f64>()
            * if text.starts_with('-') { -unit } else { unit }
    })
}

macro_rules! sky_angle {
    ($name:ident, $colon_unit:literal, $range:expr, $expected:literal) => {
        /// In degrees.
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub(crate) struct $name(pub f64);

        impl FromStr for $name {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                parse_degrees(text, $colon_unit)
                    .filter(|degrees| $range.contains(degrees))
                    .map(Self)
                    .ok_or_else(|| format!("`{text}` is not {}", $expected))
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                write!(formatter, "{}", plain_number(self.0))
            }
        }

        impl From<Angle> for $name {
            fn from(angle: Angle) -> Self {
                Self(angle.cgs().to_degrees())
            }
        }

        text_value!(
            $name,
            "degrees",
            check = |angle: &$name| match $range.contains(&angle.0) {
                true => Ok(()),
                false => Err(Error::invalid(format!("`{angle}` is not {}", $expected))),
            }
        );
    };
}

sky_angle!(RightAscension, 15.0, 0.0..=360.0, "a right ascension from 0 to 360 degrees, such as 340.7 or \"22:42:49\"");
sky_angle!(Declination, 1.0, -90.0..=90.0, "a declination from -90 to 90 degrees, such as 53.02 or \"+53:01:05\"");
sky_angle!(Inclination, 1.0, -90.0..=90.0, "an inclination from -90 to 90 degrees, such as 20 or \"20 deg\"");
sky_angle!(PositionAngle, 1.0, -360.0..=360.0, "a position angle from -360 to 360 degrees, such as 170 or \"170 deg\"");

#[cfg(test)]
mod tests {
    use super::{Declination, RightAscension};

    #[test]
    fn coordinates_parse_as_people_write_them() {
        for text in ["337.5", "337.5 deg", "337.5d", "22:30:00", "22h30m", "22 30 00.0"] {
            assert!((text.parse::<RightAscension>().unwrap().0 - 337.5).abs() < 1e-9, "{text}");
        }
        for text in ["-0.5", "-00:30:00", "−0°30′", "-0d30m00s"] {
            assert!((text.parse::<Declination>().unwrap().0 + 0.5).abs() < 1e-9, "{text}");
        }
        assert!("91".parse::<Declination>().is_err() && "22:70:00".parse::<RightAscension>().is_err());
    }
}
