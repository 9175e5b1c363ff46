//! What an interferometer records: one complex number and one weight for each row, channel and correlation.

use crate::base::math::generator;
use glam::{DMat3, DVec2, DVec3};
use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::{IndexedParallelIterator, ParallelIterator, ParallelSliceMut};
use rustfft::num_complex::Complex32;

/// Rows times channels, summed over an observation's frequencies.
pub(crate) const MOST_VISIBILITIES: usize = 20_000_000;

/// Each run of so many visibilities has its own place in the stream of random numbers.
const NOISE_BATCH: usize = 1 << 14;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StokesParameter {
    I,
    Q,
    U,
}

/// By its code in FITS: 1 to 4 for I, Q, U and V; −1 to −4 for RR, LL, RL and LR; −5 to −8 for XX, YY, XY and YX.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Product(pub i32);

impl Product {
    /// How much of a Stokes parameter it holds, by the IAU's convention. X points north.
    fn share_of(self, stokes: StokesParameter) -> Complex32 {
        match (stokes, self.0) {
            (StokesParameter::I, 1 | -1 | -2 | -5 | -6) | (StokesParameter::Q, 2 | -3 | -4 | -5) => Complex32::ONE,
            (StokesParameter::U, 3 | -7 | -8) => Complex32::ONE,
            (StokesParameter::Q, -6) => -Complex32::ONE,
            (StokesParameter::U, -3) => Complex32::I,
            (StokesParameter::U, -4) => -Complex32::I,
            _ => Complex32::ZERO,
        }
    }

    pub(super) fn holds_intensity(self) -> bool {
        self.share_of(StokesParameter::I) != Complex32::ZERO
    }
}

/// In Hz.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Channel {
    pub frequency: f64,
    pub width: f64,
}

/// All that is the same in every row.
#[derive(Clone, Debug)]
pub(crate) struct Setup {
    pub telescope: String,
    /// Of a dish, in metres.
    pub diameter: Option<f64>,
    /// The right ascension and the declination of the phase centre in J2000, in degrees.
    pub centre: DVec2,
    /// Those of u, v and w, in J2000.
    pub axes: DMat3,
    pub channels: Vec<Channel>,
    pub products: Vec<Product>,
}

/// What sets the variance of the real part of a visibility, and of its imaginary part.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Variance {
    /// The radiometer equation, with one antenna's SEFD in Jy.
    Sefd(f64),
    InverseOfWeight,
}

/// A visibility's number is its row's times the channels, plus its channel's.
pub(crate) struct Visibilities {
    pub setup: Setup,
    /// Of each row, in light seconds.
    pub baselines: Vec<DVec3>,
    /// Of each row, in seconds; 0 if it is not known.
    pub integrations: Vec<f32>,
    /// The seconds that any row was observed for.
    pub duration: f64,
    /// In Jy, with all products of one visibility side by side.
    pub values: Vec<Complex32>,
    /// Of those. One that is not above 0 flags its value.
    pub weights: Vec<f32>,
}

/// Stokes I of one visibility. All is 0 if it is flagged.
#[derive(Clone, Copy, Default)]
pub(crate) struct Intensity {
    pub value: Complex32,
    pub weight: f32,
    pub variance: f32,
}

impl Visibilities {
    pub(crate) fn count(&self) -> usize {
        self.baselines.len() * self.setup.channels.len()
    }

    /// In wavelengths.
    pub(crate) fn uvw(&self) -> impl Iterator<Item = DVec3> {
        self.baselines.iter().flat_map(|baseline| self.setup.channels.iter().map(move |each| baseline * each.frequency))
    }

    fn is_autocorrelation(&self, number: usize) -> bool {
        self.baselines[number / self.setup.channels.len()] == DVec3::ZERO
    }

    /// Adds what a Stokes parameter gives each visibility, by its number. Autocorrelations are left as they are.
    pub(crate) fn add(&mut self, stokes: StokesParameter, sky: &dyn Fn(usize) -> Complex32) {
        let shares = Vec::from_iter(self.setup.products.iter().map(|product| product.share_of(stokes)));
        for number in 0..self.count() {
            if !self.is_autocorrelation(number) {
                let sky = sky(number);
                let values = self.values[number * shares.len()..].iter_mut();
                values.zip(&shares).for_each(|(value, share)| *value += sky * share);
            }
        }
    }

    fn variance(&self, model: Variance, number: usize, product: usize) -> f32 {
        let Setup { channels, products, .. } = &self.setup;
        match model {
            Variance::Sefd(sefd) => {
                let samples =
                    channels[number % channels.len()].width * f64::from(self.integrations[number / channels.len()]);
                // A Stokes parameter is the mean of two correlations.
                let correlations = if products[product].0 > 0 { 2.0 } else { 1.0 };
                (sefd * sefd / (2.0 * correlations * samples)) as f32
            }
            Variance::InverseOfWeight => self.weights[number * products.len() + product].abs().recip(),
        }
    }

    /// Each product has a stream of its own after `stream`, so that its noise is the same whichever others there are.
    pub(crate) fn add_noise(&mut self, model: Variance, seed: u64, stream: u64) {
        let mut values = std::mem::take(&mut self.values);
        let products = &self.setup.products;
        values.par_chunks_mut(NOISE_BATCH * products.len()).enumerate().for_each(|(batch, values)| {
            for (product, code) in products.iter().enumerate() {
                let mut random = generator(seed, stream + (code.0 + 8) as u64);
                random.set_word_pos((batch as u128) << 32);
                for (number, value) in (batch * NOISE_BATCH..).zip(values[product..].iter_mut().step_by(products.len()))
                {
                    let noise = Complex32::new(random.sample(StandardNormal), random.sample(StandardNormal));
                    let variance = self.variance(model, number, product);
                    if variance.is_finite() && !self.is_autocorrelation(number) {
                        *value += noise * variance.sqrt();
                    }
                }
            }
        });
        self.values = values;
    }

    /// The mean of the parallel hands, which is flagged if either is.
    pub(crate) fn intensity(&self, number: usize, model: Variance) -> Intensity {
        let products = &self.setup.products;
        let mut sum = Intensity::default();
        let mut hands = 0.0;
        for product in (0..products.len()).filter(|product| products[*product].holds_intensity()) {
            let place = number * products.len() + product;
            let (value, weight) = (self.values[place], self.weights[place]);
            if !(weight.is_normal() && weight > 0.0 && value.is_finite()) || self.is_autocorrelation(number) {
                return Intensity::default();
            }
            sum.value += value;
            sum.weight += weight.recip();
            sum.variance += self.variance(model, number, product);
            hands += 1.0;
        }
        Intensity {
            value: sum.value / hands,
            weight: hands * hands / sum.weight,
            variance: sum.variance / (hands * hands),
        }
    }

    /// u and v in wavelengths of all that are not flagged.
    pub(crate) fn unflagged(&self) -> impl Iterator<Item = DVec2> {
        let counts = |(number, _): &(usize, DVec3)| self.intensity(*number, Variance::InverseOfWeight).weight > 0.0;
        self.uvw().enumerate().filter(counts).map(|(_, uvw)| uvw.truncate())
    }
}
