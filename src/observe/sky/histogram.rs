//! A histogram whose bins are of equal width in the logarithm.

/// The outer bins hold all that lies beyond them.
#[derive(Clone)]
pub(crate) struct Histogram {
    low: f64,
    high: f64,
    pub(super) counts: Vec<f64>,
}

/// Some neighbouring bins together.
pub(crate) struct Bar {
    pub low: f64,
    pub high: f64,
    pub count: f64,
}

impl Histogram {
    /// Quantiles need fine bins, and the eye coarse ones.
    const BINS: usize = 480;
    const BINS_PER_BAR: usize = 6;

    pub(super) fn new(low: f64, high: f64) -> Self {
        Self { low, high, counts: vec![0.0; Self::BINS] }
    }

    pub(super) fn add(&mut self, value: f64, weight: f64) {
        let place = (value / self.low).ln() / (self.high / self.low).ln() * Self::BINS as f64;
        self.counts[(place as usize).min(Self::BINS - 1)] += weight;
    }

    /// The value at `place`, counted in bins.
    fn edge(&self, place: f64) -> f64 {
        self.low * (self.high / self.low).powf(place / Self::BINS as f64)
    }

    pub(crate) fn bars(&self) -> Vec<Bar> {
        let edge = |bar: usize| self.edge((bar * Self::BINS_PER_BAR) as f64);
        let bars = self.counts.chunks(Self::BINS_PER_BAR).enumerate();
        bars.map(|(bar, counts)| Bar { low: edge(bar), high: edge(bar + 1), count: counts.iter().sum() }).collect()
    }

    pub(crate) fn total(&self) -> f64 {
        self.counts.iter().sum()
    }

    pub(crate) fn quantile(&self, share: f64) -> Option<f64> {
        let mut missing = share * self.total();
        self.counts.iter().zip(0..).find_map(|(count, bin)| {
            missing -= count;
            (missing <= 0.0 && *count > 0.0).then(|| self.edge(f64::from(bin) + 1.0 + missing / count))
        })
    }
}
