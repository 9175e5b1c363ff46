//! A sum that does not depend on the order of its terms.

/// The terms' mantissas are added as integers, in one bin for each 32 exponents. That leaves room for 2⁴² terms.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct ExactSum([i128; 64]);

impl ExactSum {
    #[inline]
    pub(crate) fn add(&mut self, term: f64) {
        let bits = term.to_bits();
        let exponent = (bits >> 52 & 0x7ff) as usize;
        let mantissa = i128::from(bits & ((1 << 52) - 1) | u64::from(exponent > 0) << 52);
        let shifted = mantissa << (exponent.max(1) % 32);
        self.0[exponent / 32] += if term.is_sign_negative() { -shifted } else { shifted };
    }

    pub(crate) fn plus(self, other: Self) -> Self {
        Self(std::array::from_fn(|bin| self.0[bin] + other.0[bin]))
    }

    /// It is not finite if a term was not.
    pub(crate) fn value(&self) -> f64 {
        let scaled = |(bin, sum): (i32, &i128)| *sum as f64 * f64::EPSILON * 2f64.powi(32 * bin - 1023);
        (0..).zip(&self.0).map(scaled).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::ExactSum;
    use bytemuck::Zeroable;
    use rand::RngExt;
    use rand::seq::SliceRandom;

    fn sum(terms: &[f64]) -> ExactSum {
        let mut sum = ExactSum::zeroed();
        terms.iter().for_each(|term| sum.add(*term));
        sum
    }

    #[test]
    fn a_sum_has_the_same_bits_in_any_order_and_grouping() {
        let mut random = crate::base::math::generator(18, 0);
        let mut terms: Vec<f64> =
            (0..999).map(|_| random.random_range(-1.0..2.0) * 10f64.powf(random.random_range(40.0..60.0))).collect();
        let first = sum(&terms).value();
        assert!((first / terms.iter().sum::<f64>() - 1.0).abs() < 1e-13);
        terms.shuffle(&mut random);
        assert_eq!(sum(&terms[..400]).plus(sum(&terms[400..])).value(), first);
    }

    #[test]
    fn large_terms_that_cancel_leave_a_small_one() {
        assert_eq!(sum(&[1e300, 1e-300, -1e300]).value(), 1e-300);
    }

    #[test]
    fn a_term_that_is_not_finite_shows_in_the_sum() {
        assert!(!sum(&[1.0, f64::NAN]).value().is_finite());
    }
}
