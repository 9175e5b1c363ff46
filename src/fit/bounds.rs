//! The bounds on a parameter, and the keys that give them.

use crate::base::error::{Error, Result};
use crate::base::keys::List;

/// A parameter is fixed if both ends are the same.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Bounds {
    pub low: f64,
    pub high: f64,
}

impl Bounds {
    pub(super) const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    /// From a key that takes one value, which fixes its parameter, or two, which bound it. With none it is free.
    pub(super) fn of_key<T>(key: &str, values: &List<T>, number: impl FnMut(&T) -> f64) -> Result<Self> {
        match Vec::from_iter(values.iter().map(number))[..] {
            [] => Ok(Self::ALL),
            [value] => Ok(Self { low: value, high: value }),
            [low, high] if low <= high => Ok(Self { low, high }),
            _ => Err(Error::setting(key, "takes one value, which fixes it, or its lowest and then its highest")),
        }
    }

    /// The same for angles in degrees, which may run through 360°.
    pub(super) fn of_cyclic_key<T>(key: &str, angles: &List<T>, degrees: impl Fn(&T) -> f64) -> Result<Self> {
        let first = angles.first().map_or(0.0, &degrees);
        Self::of_key(key, angles, |angle| degrees(angle) + if degrees(angle) < first { 360.0 } else { 0.0 })
    }

    pub(super) fn is_fixed(self) -> bool {
        self.low == self.high
    }

    pub(super) fn middle(self) -> Option<f64> {
        (self != Self::ALL).then_some(0.5 * (self.low + self.high))
    }

    pub(super) fn clamp(self, value: f64) -> f64 {
        value.clamp(self.low, self.high)
    }

    pub(super) fn map(self, f: impl Fn(f64) -> f64) -> Self {
        Self { low: f(self.low), high: f(self.high) }
    }
}
