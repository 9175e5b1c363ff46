//! The spectrum of one electron, as a function of x = ν/ν_c.

use crate::base::math::{LookupTable, integrate};
use std::f64::consts::{FRAC_PI_2, PI};
use std::sync::LazyLock;

/// The range that is tabulated. Below it the kernels go as x^(1/3); above it they count as zero.
const SMALLEST: f64 = 1e-14;
pub(super) const LARGEST: f64 = 400.0;
const POINTS: usize = 800;

/// A synchrotron function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SynchrotronKernel {
    /// F(x) = x ∫ₓ K₅⸝₃: the total power.
    Total,
    /// G(x) = x K₂⸝₃(x): the polarised power.
    Polarised,
    /// ∫ sin²θ F(x/sin θ) dθ from 0 to π/2: the total power, averaged over pitch angles.
    PitchAveraged,
}

impl SynchrotronKernel {
    /// The kernel's value, to about 1e-6.
    pub fn at(self, x: f64) -> f64 {
        // The tables hold ln(kernel) + x against ln x, which is nearly straight.
        fn tabulate(kernel: impl Fn(f64) -> f64) -> LookupTable {
            LookupTable::new(SMALLEST.ln(), LARGEST.ln(), POINTS, |ln_x| kernel(ln_x.exp()).ln() + ln_x.exp())
        }
        static TABLES: [LazyLock<LookupTable>; 3] = [
            LazyLock::new(|| tabulate(total)),
            LazyLock::new(|| tabulate(|x| x * bessel_k(x).1)),
            LazyLock::new(|| tabulate(pitch_averaged)),
        ];
        match x {
            ..SMALLEST => self.at(SMALLEST) * (x.max(0.0) / SMALLEST).cbrt(),
            ..=LARGEST => (TABLES[self as usize].at(x.ln()) - x).exp(),
            _ => 0.0,
        }
    }
}

/// K₁⸝₃ and K₂⸝₃, through the Airy function.
fn bessel_k(x: f64) -> (f64, f64) {
    // Cephes's Airy function gives up near x = 87; the asymptotic series has converged long before.
    if x > 60.0 {
        let series = |mu: f64| {
            (1..6)
                .rev()
                .fold(1.0, |rest, k| 1.0 + (mu - f64::from(2 * k - 1).powi(2)) / (8.0 * f64::from(k) * x) * rest)
        };
        let leading = (FRAC_PI_2 / x).sqrt() * (-x).exp();
        return (leading * series(4.0 / 9.0), leading * series(16.0 / 9.0));
    }
    let z = (1.5 * x).powf(2.0 / 3.0);
    let (airy, airy_slope, ..) = spec_math::cephes64::airy(z);
    (PI * (3.0 / z).sqrt() * airy, -PI * 3f64.sqrt() * airy_slope / z)
}

/// K₅⸝₃ = −2 K₂⸝₃′ − K₁⸝₃ leaves an integral that is mild at small x.
fn total(x: f64) -> f64 {
    let tail = integrate(|ln_t| ln_t.exp() * bessel_k(ln_t.exp()).0, x.ln(), (x + 25.0).ln(), 120);
    x * (2.0 * bessel_k(x).1 - tail)
}

/// Aharonian, Kelner & Prosekin (2010, Phys. Rev. D 82, 043002), appendix D.
fn pitch_averaged(x: f64) -> f64 {
    let (third, two_thirds) = bessel_k(0.5 * x);
    x / 20.0 * ((8.0 + 3.0 * x * x) * third * third + x * two_thirds * (2.0 * third - 3.0 * x * two_thirds))
}

#[cfg(test)]
mod tests {
    use super::{FRAC_PI_2, SynchrotronKernel, integrate};

    #[test]
    fn the_closed_form_is_the_average_over_pitch_angles() {
        for x in crate::base::math::log_spaced(1e-13, 300.0, 200) {
            let at = |angle: f64| angle.sin().powi(2) * SynchrotronKernel::Total.at(x / angle.sin());
            let ratio = SynchrotronKernel::PitchAveraged.at(x) / integrate(at, 0.0, FRAC_PI_2, 400);
            assert!((ratio - 1.0).abs() < 3e-6, "x = {x}: {ratio}");
        }
    }
}
