//! Numbers as text.

/// The shortest text that reads back as `value`, with an exponent where that is easier on the eye.
pub(crate) fn plain_number(value: f64) -> String {
    if value == 0.0 || (1e-3..1e6).contains(&value.abs()) { format!("{value}") } else { format!("{value:e}") }
}

/// `value` to `digits` significant digits.
pub(crate) fn rounded(value: f64, digits: usize) -> String {
    plain_number(to_digits(value, digits))
}

/// The same as a number.
pub(crate) fn to_digits(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// The factor by which a flux is uncertain, in words that follow it. It is empty if that is not known.
pub(crate) struct Uncertainty(pub Option<f64>);

impl std::fmt::Display for Uncertainty {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Some(factor) = self.0 else { return Ok(()) };
        write!(formatter, " (to a factor of {})", rounded(factor, if factor < 2.0 { 3 } else { 2 }))
    }
}
