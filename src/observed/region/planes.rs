//! The planes of an image that a shape in CRTF is for, by its settings `range` and `corr`.

use crate::base::units::{Dimension, Frequency, LIGHT_SPEED, split_number};

/// Frequencies that agree to this share are the same, whatever frame of rest they are in.
const SAME_FREQUENCY: f64 = 1e-3;

/// A plane of Stokes I.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Channel {
    /// Counted from 0.
    pub index: usize,
    /// In Hz.
    pub frequency: f64,
    pub width: f64,
}

impl Channel {
    /// `setting` gives the value of a shape's key.
    pub(super) fn is_meant<'a>(&self, setting: impl Fn(&str) -> Option<&'a str>) -> Result<bool, String> {
        let items = |key: &str| -> Vec<&str> {
            setting(key).unwrap_or_default().split(',').map(str::trim).filter(|item| !item.is_empty()).collect()
        };
        let products = items("corr");
        let is_intensity = |name: &&str| ["I", "RR", "LL", "XX", "YY"].contains(&name.to_uppercase().as_str());
        if !products.is_empty() && !products.iter().any(is_intensity) {
            return Ok(false);
        }
        match items("range")[..] {
            [] => Ok(true),
            [first, last] => Ok(self.side_of(first, &setting)? * self.side_of(last, &setting)? <= 0),
            _ => Err("a range has two ends, as in range=[1.3GHz, 1.5GHz]".into()),
        }
    }

    /// −1 or 1 for an `end` of a range that lies below or above this plane, and 0 for one within it.
    fn side_of<'a>(&self, end: &str, setting: &impl Fn(&str) -> Option<&'a str>) -> Result<i32, String> {
        let side = |offset: f64, reach: f64| i32::from(offset > reach) - i32::from(offset < -reach);
        let hertz = |text: &str| text.parse().ok().map(Frequency::cgs);
        let of_velocity = |value: f64, unit: &str| {
            let beta = value * Dimension::Speed.unit_size(unit).ok()? / LIGHT_SPEED;
            let factor = match setting("veltype").unwrap_or("radio").to_lowercase().as_str() {
                "radio" => 1.0 - beta,
                "optical" | "z" => 1.0 / (1.0 + beta),
                _ => ((1.0 - beta) / (1.0 + beta)).sqrt(),
            };
            Some(hertz(setting("restfreq")?)? * factor)
        };
        let frequency = match split_number(end) {
            Some((index, unit)) if ["chan", "channel", "pix"].contains(&unit.as_str()) => {
                return Ok(side(index - self.index as f64, 0.5));
            }
            Some((value, unit)) if !unit.is_empty() => hertz(end).or_else(|| of_velocity(value, &unit)),
            _ => None,
        };
        let frequency = frequency.ok_or_else(|| {
            format!("`{end}` is no frequency, no channel and no velocity with a restfreq; write the range as in [1.3GHz, 1.5GHz]")
        })?;
        Ok(side(frequency - self.frequency, (0.5 * self.width).max(SAME_FREQUENCY * self.frequency)))
    }
}
