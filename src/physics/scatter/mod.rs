//! Uneven gas below the resolution, as a statistical model. `docs/methods/structure.md` has the theory.
//!
//! The density ahead of a front and the field behind it are log-normal. The [`ScatterPattern`] is one seeded realisation
//! of both, and the [`ShockResponse`] says what they do to a shock's emission.

mod pattern;
mod response;
mod waves;

pub(crate) use pattern::{PatternFrame, ScatterPattern};
pub(crate) use response::{MeanShock, ShockResponse};

/// By linear theory, the rms of ln M over that of ln ρ, for isotropic fluctuations at even pressure. It is within 4% of
/// this from Mach 1.5 up.
pub(crate) const MACH_PER_DENSITY: f64 = 1.0 / 3.0;
/// The same for k ξ, where a ripple of the wavenumber k displaces the front by ξ.
const RIPPLE_PER_DENSITY: f64 = 0.85;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Scatter {
    /// The rms of ln ρ ahead of the fronts, and of ln B behind them.
    pub density: f64,
    pub field: f64,
    /// The longest wavelength, in cm.
    pub scale: f64,
}

impl Scatter {
    /// The rms of ln M.
    pub(crate) fn of_mach(&self) -> f64 {
        MACH_PER_DENSITY * self.density
    }
}
