//! What is left of any spectrum that was given to the gas over a time in which it cools.

use super::injection::quadrature_nodes;
use super::{Bins, Cohort, Grid};
use crate::base::math::{quick_exp, quick_exp_ratio};

/// Over a range of ages in which a momentum changes by less than this share, their mean stands for all.
const NARROW: f64 = 0.02;

/// One bin, counted from its upper end.
#[derive(Clone, Copy, Default)]
struct Segment {
    /// ln(p/p_min) there, and dn/dln p.
    end: f64,
    density: f64,
    /// −d ln(that density)/dln p.
    decline: f64,
    /// The particles in all higher bins.
    above: f64,
}

/// A spectrum that can be read at any momentum, which is given as 1/p.
struct ContinuousSpectrum<'a> {
    grid: &'a Grid,
    segments: Vec<Segment>,
    /// 1/p at the cut-off, and at the floor.
    least: f64,
    most: f64,
}

impl<'a> ContinuousSpectrum<'a> {
    fn new(grid: &'a Grid, bins: &Bins) -> Self {
        let mut segments = vec![Segment::default(); grid.bins()];
        let mut above = 0.0;
        for (index, segment) in segments.iter_mut().enumerate().rev() {
            let (bin, width) = bins.quick_bin(grid, index);
            *segment = Segment { above, ..Segment::default() };
            if bin.number > 0.0 {
                let is_at_edge = bin.high == grid.edges()[index + 1];
                segment.end =
                    if is_at_edge { (index + 1) as f64 * grid.width() } else { (bin.high / grid.p_min()).ln() };
                segment.decline = bin.slope - 3.0;
                segment.density = bin.number / (width * quick_exp_ratio(segment.decline * width));
            }
            above += bin.number;
        }
        Self { grid, segments, least: 1.0 / bins.cutoff, most: 1.0 / bins.floor }
    }

    /// The segment, and how far below its end the momentum is in ln p.
    #[inline]
    fn locate(&self, inverse: f64) -> (&Segment, f64) {
        let place = -(inverse.clamp(self.least, self.most) * self.grid.p_min()).ln();
        let segment = &self.segments[((place / self.grid.width()) as usize).min(self.segments.len() - 1)];
        (segment, (segment.end - place).max(0.0))
    }

    /// dn/dln p.
    #[inline]
    fn density(&self, inverse: f64) -> f64 {
        let (segment, depth) = self.locate(inverse);
        if (self.least..=self.most).contains(&inverse) {
            segment.density * quick_exp(segment.decline * depth)
        } else {
            0.0
        }
    }

    #[inline]
    fn number_above(&self, inverse: f64) -> f64 {
        let (segment, depth) = self.locate(inverse);
        segment.above + segment.density * depth * quick_exp_ratio(segment.decline * depth)
    }

    /// dn/dln p of a cohort now. A particle of age b started at 1/p₀ = gain × (1/p − b), and the mean over ages is
    /// the number that started between the two ends.
    #[inline]
    fn of_cohort(&self, cohort: &Cohort, momentum: f64) -> f64 {
        let start = |loss: f64| cohort.gain * (1.0 / momentum - loss);
        let span = (cohort.most_loss - cohort.least_loss) * momentum;
        let left = 1.0 - cohort.most_loss * momentum;
        let density = if span < NARROW * left {
            self.density(start(0.5 * (cohort.least_loss + cohort.most_loss))) / (left + 0.5 * span)
        } else if left + span > 0.0 {
            (self.number_above(start(cohort.least_loss)) - self.number_above(start(cohort.most_loss))) / span
        } else {
            0.0
        };
        cohort.share * density.max(0.0)
    }
}

/// One that stands for them all where none has cooled much, in a spectrum of this `slope`.
fn merged(cohorts: &[Cohort], slope: f64) -> Cohort {
    let share: f64 = cohorts.iter().map(|cohort| cohort.share).sum();
    let mean =
        |value: &dyn Fn(&Cohort) -> f64| cohorts.iter().map(|cohort| cohort.share * value(cohort)).sum::<f64>() / share;
    let loss = mean(&|cohort| 0.5 * (cohort.least_loss + cohort.most_loss));
    let gain = mean(&|cohort| cohort.gain.powf(slope - 3.0)).powf(1.0 / (slope - 3.0));
    Cohort { share, gain, least_loss: loss, most_loss: loss, ..Cohort::default() }
}

impl Bins {
    /// What is left now, if each of these `cohorts` got its share of this spectrum, whose tail has this `slope`.
    pub(super) fn cooled(&self, grid: &Grid, cohorts: &[Cohort], slope: f64) -> Self {
        let all = merged(cohorts, slope);
        if self.is_empty() || all.share == 0.0 {
            return Self::empty(grid);
        }
        let most_loss = cohorts.iter().map(|cohort| cohort.most_loss).fold(0.0, f64::max);
        let lowest = all.gain * self.floor / (1.0 + all.most_loss * all.gain * self.floor);
        let floor = if grid.is_open() { lowest.max(grid.p_min()) } else { lowest };
        let profile = ContinuousSpectrum::new(grid, self);
        let mut bins = Self { floor, cutoff: grid.p_max(), ..Self::empty(grid) };
        for node in quadrature_nodes(grid, floor) {
            let density = match most_loss * node.momentum < 5.0 * NARROW {
                true => profile.of_cohort(&all, node.momentum),
                false => cohorts.iter().map(|cohort| profile.of_cohort(cohort, node.momentum)).sum(),
            };
            bins.number[node.bin] += density * node.weight;
            bins.energy[node.bin] += density * node.weight * node.momentum;
        }
        bins
    }
}
