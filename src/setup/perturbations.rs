//! A Gaussian field of density perturbations in a periodic box, as Zel'dovich's displacements.

use crate::base::math::{Cube, generator, integrate};
use crate::base::units::{CMB_TEMPERATURE, MPC};
use crate::physics::background::Background;
use glam::{DVec3, IVec3};
use rand::RngExt;
use rand_distr::StandardNormal;
use rustfft::FftDirection;
use rustfft::num_complex::Complex64;
use std::f64::consts::{E, PI, TAU};

/// The linear power spectrum today. Lengths are comoving, in cm.
pub(super) struct PowerSpectrum {
    background: Background,
    omega_baryon: f64,
    spectral_index: f64,
    amplitude: f64,
}

/// The Fourier transform of a sphere, at k times its radius.
fn top_hat(x: f64) -> f64 {
    if x < 1e-2 { 1.0 } else { 3.0 * (x.sin() - x * x.cos()) / x.powi(3) }
}

impl PowerSpectrum {
    pub(super) fn new(background: Background, omega_baryon: f64, spectral_index: f64, sigma_8: f64) -> Self {
        let shape = Self { background, omega_baryon, spectral_index, amplitude: 1.0 };
        let amplitude = sigma_8.powi(2) / shape.variance(8.0 * MPC / background.hubble_param);
        Self { amplitude, ..shape }
    }

    /// Without the baryons' oscillations (Eisenstein & Hu 1998, eqs. 26 and 28 to 31). `wave_number` is in 1/Mpc.
    fn transfer(&self, wave_number: f64) -> f64 {
        let matter = self.background.omega_matter * self.background.hubble_param.powi(2);
        let share = self.omega_baryon / self.background.omega_matter;
        let sound_horizon = 44.5 * (9.83 / matter).ln() / (1.0 + 10.0 * (share * matter).powf(0.75)).sqrt();
        let alpha = 1.0 - 0.328 * (431.0 * matter).ln() * share + 0.38 * (22.3 * matter).ln() * share * share;
        let shape = matter * (alpha + (1.0 - alpha) / (1.0 + (0.43 * wave_number * sound_horizon).powi(4)));
        let q = wave_number * (CMB_TEMPERATURE / 2.7).powi(2) / shape;
        let logarithm = (2.0 * E + 1.8 * q).ln();
        logarithm / (logarithm + (14.2 + 731.0 / (1.0 + 62.5 * q)) * q * q)
    }

    fn at(&self, wave_number: f64) -> f64 {
        self.amplitude * (wave_number * MPC).powf(self.spectral_index) * self.transfer(wave_number * MPC).powi(2)
    }

    /// Of the density in spheres of this `radius`.
    fn variance(&self, radius: f64) -> f64 {
        let per_ln_phase = |ln_phase: f64| {
            let wave_number = ln_phase.exp() / radius;
            wave_number.powi(3) * self.at(wave_number) * top_hat(ln_phase.exp()).powi(2) / (2.0 * PI * PI)
        };
        integrate(per_ln_phase, -8.0, 6.0, 1000)
    }
}

/// A sphere in the box's middle, and the linear overdensity that it is to have today.
pub(super) struct Peak {
    pub radius: f64,
    pub overdensity: f64,
}

/// The modes of the linear overdensity today, about the box's middle.
pub(super) struct Perturbations {
    modes: Cube,
    length: f64,
}

impl Perturbations {
    /// With `side` points along each side. The same seed gives the same long waves with any number of them.
    pub(super) fn new(spectrum: &PowerSpectrum, side: usize, length: f64, seed: u64, peak: Option<Peak>) -> Self {
        let wave_number = |wave: IVec3| TAU / length * wave.as_dvec3().length();
        let is_resolved = |wave: IVec3| wave != IVec3::ZERO && 2 * (wave.abs().max_element() as usize) < side;
        let variance =
            |wave: IVec3| if is_resolved(wave) { spectrum.at(wave_number(wave)) / length.powi(3) } else { 0.0 };
        let mut modes = Cube { side, values: vec![Complex64::ZERO; side.pow(3)] };
        modes.for_each_mode(|wave, mode| {
            // A wave and its opposite are each other's conjugates.
            let first = wave.to_array().max((-wave).to_array());
            let mut random = generator(seed, first.iter().fold(19, |code, part| code << 16 | u64::from(*part as u16)));
            let [real, imaginary]: [f64; 2] = [(); 2].map(|()| random.sample(StandardNormal));
            let sign = if first == wave.to_array() { 1.0 } else { -1.0 };
            *mode = Complex64::new(real, sign * imaginary) * (0.5 * variance(wave)).sqrt();
        });
        // Hoffman & Ribak (1991).
        if let Some(Peak { radius, overdensity }) = peak {
            let window = |wave: IVec3| top_hat(wave_number(wave) * radius);
            let mut terms = Cube { side, values: modes.values.clone() };
            terms.for_each_mode(|wave, term| {
                *term = Complex64::new(term.re, variance(wave) * window(wave)) * window(wave)
            });
            let Complex64 { re: drawn, im: spread } = terms.values.iter().sum();
            modes.for_each_mode(|wave, mode| *mode += (overdensity - drawn) / spread * variance(wave) * window(wave));
        }
        Self { modes, length }
    }

    /// Today's linear displacements along an `axis`, of the lattice that starts at this `corner` from the box's middle.
    pub(super) fn displacements(&self, axis: usize, corner: DVec3) -> Vec<f64> {
        let mut cube = Cube { side: self.modes.side, values: self.modes.values.clone() };
        cube.for_each_mode(|wave, mode| {
            let k = wave.as_dvec3() * (TAU / self.length);
            *mode *= Complex64::I * Complex64::cis(k.dot(corner)) * k[axis] / k.length_squared().max(f64::MIN_POSITIVE);
        });
        cube.transform(FftDirection::Inverse);
        cube.values.iter().map(|value| value.re).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::{Peak, Perturbations, PowerSpectrum};
    use crate::base::math::{assert_near, mean};
    use crate::base::units::MPC;
    use crate::physics::background::Background;
    use glam::DVec3;

    fn planck() -> PowerSpectrum {
        PowerSpectrum::new(Background { hubble_param: 0.6766, omega_matter: 0.3111 }, 0.049, 0.9665, 0.8102)
    }

    /// In that universe, spheres of 2 and of 20 Mpc/h have an rms of about 1.79 and 0.39.
    #[test]
    fn the_spectrum_has_the_known_variances() {
        let rms = [2.0, 20.0].map(|radius| planck().variance(radius * MPC / 0.6766).sqrt());
        assert_near(rms[0], 1.79, 0.01);
        assert_near(rms[1], 0.39, 0.02);
    }

    /// Matter flows into a sphere of overdensity δ by δ/3 of its radius.
    #[test]
    fn the_displacements_have_the_peak_that_was_asked_for() {
        let length = 96.0 * MPC;
        let perturbations =
            Perturbations::new(&planck(), 48, length, 1, Some(Peak { radius: 20.0 * MPC, overdensity: 2.0 }));
        let shifts = [0, 1, 2].map(|axis| perturbations.displacements(axis, DVec3::splat(-0.5 * length)));
        let inflows = (0..48usize.pow(3)).filter_map(|index| {
            let place = (DVec3::from_array([index / 2304, index / 48 % 48, index % 48].map(|step| step as f64)) - 24.0)
                * 2.0
                * MPC;
            let shift = DVec3::from_array([0, 1, 2].map(|axis| shifts[axis][index]));
            ((place.length() / MPC - 20.0).abs() < 1.0).then(|| -shift.dot(place) / place.length_squared())
        });
        assert_near(3.0 * mean(inflows), 2.0, 0.025);
    }
}
