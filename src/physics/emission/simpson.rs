//! Simpson's rule, by which every emissivity is integrated over momentum.

/// The composite rule on [0, 1], for so many `parabolas` of two intervals each: every node's place and weight.
pub(super) fn nodes(parabolas: usize) -> impl Iterator<Item = (f64, f64)> {
    let intervals = 2 * parabolas;
    let step = 1.0 / intervals as f64;
    (0..=intervals).map(move |node| {
        let inner = if node % 2 == 1 { 4.0 } else { 2.0 };
        let factor = if node == 0 || node == intervals { 1.0 } else { inner };
        (node as f64 * step, factor * step / 3.0)
    })
}

/// ∫ f from `low` to `high`.
pub(super) fn integral(f: impl Fn(f64) -> f64, low: f64, high: f64, parabolas: usize) -> f64 {
    let width = high - low;
    width * nodes(parabolas).map(|(place, weight)| weight * f(low + place * width)).sum::<f64>()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_cubic_is_exact_and_a_quartic_has_the_textbook_error() {
        assert!((super::integral(|x| x.powi(3), 1.0, 3.0, 1) - 20.0).abs() < 1e-14);
        // (b − a) h⁴ f⁗/180.
        let error = super::integral(|x| x.powi(4), 0.0, 1.0, 5) - 0.2;
        assert!((error - 1e-4 * 24.0 / 180.0).abs() < 1e-15);
    }
}
