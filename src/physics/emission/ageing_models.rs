//! The spectra that observers fit to ageing electrons, each with one break frequency.
//!
//! Momenta u are in units of that which radiates at the frequency ν, so that those above 1/√(ν/ν_break) have cooled away.

use super::SynchrotronKernel;
use crate::base::math::integrate;
use std::f64::consts::FRAC_PI_2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum AgeingModel {
    /// One injection, and pitch angles that are mixed all the time (Jaffe & Perola 1973).
    JaffePerola,
    /// One injection, and pitch angles that stay (Kardashev 1962; Pacholczyk 1970).
    KardashevPacholczyk,
    /// An injection that has never stopped (Pacholczyk 1970).
    ContinuousInjection,
}

impl AgeingModel {
    pub(crate) const NAMED: [(&str, Self); 3] =
        [("JP", Self::JaffePerola), ("KP", Self::KardashevPacholczyk), ("CI", Self::ContinuousInjection)];

    /// In any unit, at a frequency `over_break`, for electrons that were injected with this spectral `index`.
    pub(crate) fn flux(self, index: f64, over_break: f64) -> f64 {
        let (slope, age) = (3.0 - 2.0 * index, over_break.sqrt());
        let over_momenta = |top: f64, number: &dyn Fn(f64) -> f64, kernel: SynchrotronKernel| {
            // Lower momenta have x more than 40 above that of the top.
            let bottom = (top.powi(-2) + 40.0).sqrt().recip();
            let per_log = |ln: f64| ((3.0 - slope) * ln).exp() * number(ln.exp()) * kernel.at((-2.0 * ln).exp());
            integrate(per_log, bottom.ln(), top.min(1e3).ln(), 60)
        };
        let burst = |age: f64, kernel: SynchrotronKernel| {
            over_momenta(age.recip(), &|momentum| (1.0 - momentum * age).max(0.0).powf(slope - 4.0), kernel)
        };
        let of_all_ages = |momentum: f64| (1.0 - (1.0 - momentum * age).max(0.0).powf(slope - 3.0)) / (momentum * age);
        // At the pitch angle θ the field that counts is B sin θ, and the losses go as sin²θ.
        let at_angle =
            |angle: f64| angle.sin().powf(2.0 - index) * burst(age * angle.sin().powf(1.5), SynchrotronKernel::Total);
        let ageing = match self {
            Self::JaffePerola => burst(age, SynchrotronKernel::PitchAveraged),
            Self::KardashevPacholczyk => integrate(|ln: f64| ln.exp() * at_angle(ln.exp()), -6.0, FRAC_PI_2.ln(), 30),
            Self::ContinuousInjection => over_momenta(f64::INFINITY, &of_all_ages, SynchrotronKernel::PitchAveraged),
        };
        over_break.powf(index) * ageing
    }
}

#[cfg(test)]
mod tests {
    use super::AgeingModel;
    use crate::base::math::assert_small;

    fn local_index(model: AgeingModel, over_break: f64) -> f64 {
        (model.flux(-0.7, 2.0 * over_break) / model.flux(-0.7, over_break)).log2()
    }

    #[test]
    fn each_model_has_the_injected_index_below_its_break_and_the_textbook_one_above() {
        AgeingModel::NAMED.iter().for_each(|(_, model)| assert_small(local_index(*model, 1e-5) + 0.7, 0.01));
        assert_small(local_index(AgeingModel::ContinuousInjection, 100.0) + 1.2, 0.01);
        assert_small(local_index(AgeingModel::KardashevPacholczyk, 1e3) - (4.0 / 3.0 * -0.7 - 1.0), 0.03);
        assert!(local_index(AgeingModel::JaffePerola, 10.0) < -10.0);
    }
}
