//! The Mach number that a spectral index implies, where the formula for it applies.

use crate::imaging::{mach_from_injection_index, mach_from_integrated_index};
use crate::observe::sky::EmittingShock;

/// A shock injects no flatter index than this.
const FLATTEST_INJECTION: f64 = -0.5;
/// The electrons of all ages behind a steady shock are steeper by this much.
const STEEPENING: f64 = 0.5;
/// A formula applies if the index departs from a strong shock's by what the true shocks give, to within this factor.
/// The Mach number is then right to about a fifth.
const LEEWAY: f64 = 1.5;
/// Without known shocks, a higher Mach number is not given: an error of 0.02 in the index would make it infinite.
const HIGHEST_MACH: f64 = 10.0;

/// The index that the youngest electrons of a `shock` have.
fn injection_index(shock: &EmittingShock) -> f64 {
    0.5 * (3.0 - shock.slope)
}

/// The integrated index that it would have if it were steady.
pub(super) fn steady_index(shock: &EmittingShock) -> f64 {
    injection_index(shock) - STEEPENING
}

/// Whether the youngest electrons of the `shock` have about this `index`.
fn applies(index: f64, mach: f64, shock: Option<&EmittingShock>) -> bool {
    shock.map_or(mach < HIGHEST_MACH, |shock| {
        let ratio = (index - FLATTEST_INJECTION) / (injection_index(shock) - FLATTEST_INJECTION);
        (1.0 / LEEWAY..LEEWAY).contains(&ratio)
    })
}

/// `None` where the `index` is not that of freshly accelerated electrons, as in a wide beam or in flat fossils.
pub(super) fn from_injection_index(index: f64, shock: Option<&EmittingShock>) -> Option<f64> {
    mach_from_injection_index(index).filter(|mach| applies(index, *mach, shock))
}

/// `None` where the `index` is not that of a steady shock, as in a relic that is brightening or fading.
pub(super) fn from_integrated_index(index: f64, shock: Option<&EmittingShock>) -> Option<f64> {
    mach_from_integrated_index(index).filter(|mach| applies(index + STEEPENING, *mach, shock))
}
