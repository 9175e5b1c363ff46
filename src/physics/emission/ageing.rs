//! Spectral ageing: how the flux of a power law of electrons falls as they cool (Kardashev 1962).

use super::{SynchrotronKernel, critical_frequency, simpson};
use crate::base::math::lanes::{InstructionSet, Isa, Vectorised};
use crate::base::math::{LookupTable, quick_exp};
use std::sync::OnceLock;

/// After this many lifetimes no flux is left.
const OLDEST: f64 = 16.0;
/// The tables are made for slopes q from this one up, in these steps.
const FLATTEST: f64 = 4.0;
const SLOPE_STEP: f64 = 0.05;
const SLOPES: usize = 200;

/// The time in s in which electrons cool until they radiate at `frequency`, where dp/dt = −`loss_rate` p².
pub(crate) fn lifetime(frequency: f64, field: f64, loss_rate: f64) -> f64 {
    (critical_frequency(field, 1.0) / frequency).sqrt() / loss_rate
}

/// The flux at one frequency against the age, of electrons that were injected with one slope.
#[derive(Clone, Copy)]
pub(crate) struct AgeingCurve(&'static LookupTable);

impl AgeingCurve {
    pub(crate) fn new(kernel: SynchrotronKernel, slope: f64) -> Self {
        static TABLES: [[OnceLock<LookupTable>; SLOPES]; 3] = [const { [const { OnceLock::new() }; SLOPES] }; 3];
        let row = (((slope - FLATTEST) / SLOPE_STEP).round() as usize).min(SLOPES - 1);
        Self(TABLES[kernel as usize][row].get_or_init(|| tabulate(kernel, FLATTEST + row as f64 * SLOPE_STEP)))
    }

    /// The share of all their flux that is still to come at an `age` in lifetimes.
    pub(crate) fn flux_left(self, age: f64) -> f64 {
        self.flux_left_at_each([age])[0]
    }

    /// Replaces each of these rising `ages` by the flux that is left then.
    pub(crate) fn flux_left_in_place(self, ages: &mut [f64]) {
        InstructionSet::best().dispatch(FluxesLeft { curve: self, ages });
    }

    #[inline(always)]
    fn flux_left_at_each<const LANES: usize>(self, ages: [f64; LANES]) -> [f64; LANES] {
        let mut values = ages;
        values.iter_mut().for_each(|age| *age = age.sqrt());
        values = self.0.at_each(values);
        for lane in 0..LANES {
            values[lane] = quick_exp(values[lane]) * f64::from(ages[lane] < OLDEST);
        }
        values
    }
}

struct FluxesLeft<'a> {
    curve: AgeingCurve,
    ages: &'a mut [f64],
}

impl Vectorised for FluxesLeft<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Isa>(self, _: S) {
        const LANES: usize = 8;
        let (blocks, rest) = self.ages.as_chunks_mut::<LANES>();
        for block in blocks {
            *block = if block[0] < OLDEST { self.curve.flux_left_at_each(*block) } else { [0.0; LANES] };
        }
        if !rest.is_empty() {
            let padded: [f64; LANES] = std::array::from_fn(|lane| rest[lane.min(rest.len() - 1)]);
            rest.iter_mut().zip(self.curve.flux_left_at_each(padded)).for_each(|(age, left)| *age = left);
        }
    }
}

/// The logarithm of the flux that is left, against the square root of the age.
///
/// At the age y there are u^(2−q) (1 − u y)^(q−4) du electrons of momentum u, in units of that which radiates at the
/// frequency. Over all later ages that adds up to u^(1−q) (1 − u y)^(q−3) du.
fn tabulate(kernel: SynchrotronKernel, slope: f64) -> LookupTable {
    let flux_left = |age: f64| {
        let per_log = |log: f64| {
            let momentum = log.exp();
            // At the top, rounding may take this below 0.
            let uncooled = (1.0 - momentum * age).max(0.0);
            momentum.powf(2.0 - slope) * uncooled.powf(slope - 3.0) * kernel.at(momentum.powi(-2))
        };
        let top = age.recip().min(1e3);
        // Lower momenta have x more than 40 above that of the top.
        let bottom = (top.powi(-2) + 40.0).sqrt().recip();
        simpson::integral(per_log, bottom.ln(), top.ln(), 50)
    };
    let all = flux_left(0.0);
    LookupTable::new(0.0, OLDEST.sqrt(), 81, |root| (flux_left(root * root) / all).ln())
}

#[cfg(test)]
mod tests {
    use super::{AgeingCurve, SynchrotronKernel, lifetime};
    use crate::physics::cosmic_rays::{Grid, Spectrum, loss_coefficient};
    use crate::physics::emission::synchrotron_power;

    #[test]
    fn the_flux_that_is_left_matches_direct_quadrature() {
        let kernel = SynchrotronKernel::PitchAveraged;
        for slope in [4.0, 4.65, 7.0, 13.0] {
            let flux = |age: f64| {
                let at = |u: f64| u.powf(1.0 - slope) * (1.0 - u * age).powf(slope - 3.0) * kernel.at(u.powi(-2));
                crate::base::math::integrate(|ln_u| ln_u.exp() * at(ln_u.exp()), -3.0, -age.max(1e-4).ln(), 4000)
            };
            for age in [0.04, 0.25, 1.0, 4.0] {
                let ratio = AgeingCurve::new(kernel, slope).flux_left(age) * flux(0.0) / flux(age);
                assert!((ratio - 1.0).abs() < 1e-3, "q = {slope}, age {age}: {ratio}");
            }
        }
    }

    #[test]
    fn many_ages_at_once_give_what_each_gives_alone() {
        let curve = AgeingCurve::new(SynchrotronKernel::PitchAveraged, 4.4);
        for count in 0..40 {
            let ages = Vec::from_iter((0..count).map(|index| 0.03 * f64::from(index * index)));
            let mut left = ages.clone();
            curve.flux_left_in_place(&mut left);
            assert_eq!(left, Vec::from_iter(ages.iter().map(|age| curve.flux_left(*age))));
        }
    }

    #[test]
    fn the_flux_falls_as_that_of_a_spectrum_that_is_cooled_step_by_step() {
        let (field, frequency) = (3e-6, 6e8);
        let life = lifetime(frequency, field, loss_coefficient(field, 0.2));
        for slope in [4.0, 4.65, 7.0] {
            let mut electrons = Spectrum::power_law(&Grid::new(10.0, 1e8, 32).unwrap(), slope, 1.0).unwrap();
            let mut flux = Vec::new();
            let step = loss_coefficient(field, 0.2) * life / 50.0;
            electrons.cool(0.5 * step).unwrap();
            for _ in 0..200 {
                flux.push(synchrotron_power(&electrons, field, &[frequency]).unwrap()[0]);
                electrons.cool(step).unwrap();
            }
            for steps in [5, 25, 50, 100] {
                let left = flux[steps..].iter().sum::<f64>() / flux.iter().sum::<f64>();
                let tabulated =
                    AgeingCurve::new(SynchrotronKernel::PitchAveraged, slope).flux_left(steps as f64 / 50.0);
                assert!((tabulated / left - 1.0).abs() < 0.02, "q = {slope}, {steps} steps: {tabulated}, not {left}");
            }
        }
    }
}
