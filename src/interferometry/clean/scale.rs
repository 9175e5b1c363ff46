//! The components of one size. Wide ones lie on a coarse lattice, and touch only the long waves of the residual.

use crate::base::math::quantile;
use crate::interferometry::transform::{Buffers, Transform, centred};
use rustfft::FftDirection;
use rustfft::num_complex::Complex32;
use std::f64::consts::PI;
use std::ops::Range;

/// In units of the noise: a peak above the first joins the mask, and one in the mask is cleaned down to the second.
const MASK_THRESHOLD: f32 = 4.0;
const FLOOR: f32 = 0.5;
/// The share of a peak that one component takes.
const GAIN: f32 = 0.15;
/// The brightest so many places take part in one search.
const MOST_CANDIDATES: usize = 10_000;
/// A Gaussian's σ spans at least so many steps of its lattice.
const LEAST_STEPS: f64 = 1.5;
/// It keeps so many σ from the image's edges.
const BORDER: f64 = 2.0;
/// The array sees a Gaussian if its peak has this share of what it would have with all short baselines.
const LEAST_RESPONSE: f64 = 0.02;

/// On the whole periodic map, by the wave along its rows and then by the other, each with 0 in its middle.
pub(super) struct Spectra<'a> {
    pub residual: Vec<Complex32>,
    /// The dirty beam's.
    pub response: &'a [f32],
    pub buffers: Buffers,
}

pub(super) struct Scale {
    /// The Gaussian's σ in pixels; 0 for points.
    width: f64,
    bias: f64,
    /// That of the smoothed residual, over that of the residual itself.
    noise: f32,
    /// The side of the periodic map, in pixels and in steps of the lattice.
    period: usize,
    steps: usize,
    /// The nodes along a side of the part of the lattice that may have components.
    side: usize,
    /// The Gaussian's transform along one axis.
    taper: Vec<f32>,
    /// From those nodes to the lattice's waves, and back.
    forward: Transform,
    inverse: Transform,
    /// What a component of 1 Jy adds to the smoothed residual, on the whole lattice about it.
    footprint: Vec<f32>,
    /// The nodes that have had a component.
    mask: Vec<bool>,
    /// Those of this minor cycle: nodes with their fluxes.
    found: Vec<(usize, f32)>,
}

impl Scale {
    /// The image has so many `pixels` a side.
    pub(super) fn new(width: f64, pixels: usize, period: usize, bias: f64, noise: f64) -> Self {
        let strides = (0..).map(|doublings| 1 << doublings);
        let fits = |stride: &usize| *stride as f64 * LEAST_STEPS <= width && period.is_multiple_of(2 * stride);
        let stride = strides.take_while(fits).last().unwrap_or(1);
        let steps = period / stride;
        let side = ((pixels as f64 - 2.0 * BORDER * width) as usize).div_ceil(stride);
        let [nodes, waves] = [side, steps].map(|count| [count; 2].map(centred));
        let taper = |wave: i32| (-2.0 * (PI * width * f64::from(wave) / period as f64).powi(2)).exp() as f32;
        Self {
            width,
            bias,
            noise: noise as f32,
            period,
            steps,
            side,
            // What is left of it would slow the transforms as subnormal numbers.
            taper: centred(steps).map(taper).map(|share| if share < 1e-6 { 0.0 } else { share }).collect(),
            forward: Transform::new(steps, FftDirection::Forward, nodes.clone(), waves.clone()),
            inverse: Transform::new(steps, FftDirection::Inverse, waves, nodes),
            footprint: Vec::new(),
            mask: vec![false; side * side],
            found: Vec::new(),
        }
    }

    pub(super) fn forget_mask(&mut self) {
        self.mask.fill(false);
    }

    /// The first mode of a `line` of the lattice's waves, among those of the whole map.
    fn first_mode(&self, line: usize) -> usize {
        let first = (self.period - self.steps) / 2;
        (first + line) * self.period + first
    }

    /// At the nodes, the map with this `spectrum` after it has been convolved with the Gaussian.
    pub(super) fn smoothed<'a>(&self, spectrum: &[Complex32], buffers: &'a mut Buffers) -> &'a [Complex32] {
        self.inverse.of(buffers, &|first_line, strip| {
            for (line, cells) in (first_line..).zip(strip.chunks_mut(self.steps)) {
                let across = self.taper[line] / (self.period as f32).powi(2);
                for ((cell, along), mode) in cells.iter_mut().zip(&self.taper).zip(&spectrum[self.first_mode(line)..]) {
                    *cell = mode * (across * along);
                }
            }
            true
        })
    }

    /// That of the dirty beam.
    pub(super) fn take_response(&mut self, response: &[f32], buffers: &mut Buffers) {
        let all = [self.steps; 2].map(centred);
        let footprint =
            Transform::new(self.steps, FftDirection::Inverse, all.clone(), all).of(buffers, &|first_line, strip| {
                for (line, cells) in (first_line..).zip(strip.chunks_mut(self.steps)) {
                    for ((cell, along), mode) in
                        cells.iter_mut().zip(&self.taper).zip(&response[self.first_mode(line)..])
                    {
                        cell.re = mode * (self.taper[line] * along).powi(2);
                    }
                }
                true
            });
        self.footprint = footprint.iter().map(|cell| cell.re / (self.period as f32).powi(2)).collect();
    }

    fn middle_of_footprint(&self) -> usize {
        self.steps / 2 * (self.steps + 1)
    }

    /// Whether the baselines say enough of it, if the beam has this area in pixels.
    pub(super) fn is_seen(&self, beam_area: f64) -> bool {
        let unfiltered = beam_area / (beam_area + 4.0 * PI * self.width.powi(2));
        f64::from(self.footprint[self.middle_of_footprint()]) > LEAST_RESPONSE * unfiltered
    }

    /// The nodes, and the smoothed residual there, where that is above a `threshold` and may be cleaned.
    fn candidates(&self, spectra: &mut Spectra, threshold: f32) -> Vec<(usize, f32)> {
        let unmasked = MASK_THRESHOLD * self.noise;
        let all = self.smoothed(&spectra.residual, &mut spectra.buffers).iter().map(|cell| cell.re).enumerate();
        all.filter(|(node, value)| value.abs() > threshold && (self.mask[*node] || value.abs() > unmasked)).collect()
    }

    fn biased_peak_of(&self, candidates: &[(usize, f32)]) -> Option<f64> {
        candidates.iter().map(|(_, value)| value.abs()).reduce(f32::max).map(|peak| f64::from(peak) * self.bias)
    }

    /// `None` if none is well above the floor.
    pub(super) fn biased_peak(&self, spectra: &mut Spectra) -> Option<f64> {
        self.biased_peak_of(&self.candidates(spectra, 2.0 * FLOOR * self.noise))
    }

    pub(super) fn is_above_floor(&self, level: f64) -> bool {
        level / self.bias > f64::from(FLOOR * self.noise)
    }

    /// Takes components from the residual until its biased peaks are below these `levels`. If one is above them, it
    /// takes none and returns false.
    pub(super) fn clean(&mut self, spectra: &mut Spectra, levels: Range<f64>) -> bool {
        let mut threshold = ((levels.start / self.bias) as f32).max(FLOOR * self.noise);
        let mut candidates = self.candidates(spectra, threshold);
        let Some(peak) = self.biased_peak_of(&candidates) else { return true };
        if peak > levels.end {
            return false;
        }
        if candidates.len() > MOST_CANDIDATES {
            let sizes = candidates.iter().map(|(_, value)| f64::from(value.abs()));
            threshold = quantile(sizes, 1.0 - MOST_CANDIDATES as f64 / candidates.len() as f64) as f32;
            candidates.retain(|(_, value)| value.abs() >= threshold);
        }
        let components = self.components(&candidates, threshold);
        let Spectra { residual, response, buffers } = spectra;
        self.add(&components, |mode| -response[mode], residual, buffers);
        components.iter().for_each(|(node, _)| self.mask[*node] = true);
        self.found.extend(components);
        true
    }

    /// Adds what it has found to the `spectrum` of a model, and starts afresh.
    pub(super) fn hand_over(&mut self, spectrum: &mut [Complex32], buffers: &mut Buffers) {
        let mut found = std::mem::take(&mut self.found);
        found.sort_by_key(|(node, _)| *node);
        if !found.is_empty() {
            self.add(&found, |_| 1.0, spectrum, buffers);
        }
    }

    /// Högbom's CLEAN among the `candidates` alone, as Clark (1980) has it. It returns nodes with their fluxes.
    fn components(&self, candidates: &[(usize, f32)], threshold: f32) -> Vec<(usize, f32)> {
        let places =
            Vec::from_iter(candidates.iter().map(|(node, _)| node / self.side * self.steps + node % self.side));
        let mut values = Vec::from_iter(candidates.iter().map(|(_, value)| *value));
        let mut fluxes = vec![0.0; values.len()];
        let mut best = (0..values.len()).max_by(|a, b| values[*a].abs().total_cmp(&values[*b].abs())).unwrap_or(0);
        for _ in 0..2 * values.len() + 20 {
            if values[best].abs() < threshold {
                break;
            }
            let flux = GAIN * values[best] / self.footprint[self.middle_of_footprint()];
            fluxes[best] += flux;
            let footprint = &self.footprint[self.middle_of_footprint() - places[best]..];
            let mut peak = 0.0;
            for (number, (value, place)) in values.iter_mut().zip(&places).enumerate() {
                *value -= flux * footprint[*place];
                if value.abs() > peak {
                    (best, peak) = (number, value.abs());
                }
            }
        }
        candidates.iter().zip(fluxes).filter(|(_, flux)| *flux != 0.0).map(|((node, _), flux)| (*node, flux)).collect()
    }

    /// Adds the transform of some `components` to a `spectrum`, with a `factor` on each mode. They are in the order of
    /// their nodes.
    fn add(
        &self,
        components: &[(usize, f32)],
        factor: impl Fn(usize) -> f32,
        spectrum: &mut [Complex32],
        buffers: &mut Buffers,
    ) {
        let own = self.forward.of(buffers, &|first_row, strip| {
            let first = first_row * self.side;
            let [start, end] =
                [first, first + strip.len()].map(|edge| components.partition_point(|(node, _)| *node < edge));
            components[start..end].iter().for_each(|(node, flux)| strip[node - first].re += *flux);
            start < end
        });
        for (line, (cells, across)) in own.chunks(self.steps).zip(&self.taper).enumerate() {
            let first = self.first_mode(line);
            for ((mode, sum), (cell, along)) in (first..).zip(&mut spectrum[first..]).zip(cells.iter().zip(&self.taper))
            {
                *sum += cell * (across * along * factor(mode));
            }
        }
    }
}
