//! A Gaussian random field of unit variance with Kolmogorov's spectrum, as a sum of plane waves (Kraichnan 1970).
//!
//! It has no grid, and so neither repeats nor favours a direction.

use crate::base::math::{ROUNDER, generator};
use crate::base::units::MPC;
use glam::{DVec3, Vec3};
use rand::RngExt;
use rand_distr::UnitSphere;
use std::f64::consts::TAU;

pub(super) const WAVES: usize = 192;
/// So the shortest wave is a 28th of the longest.
const WAVES_PER_OCTAVE: f64 = 40.0;
const LANES: usize = 16;

pub(super) struct Waves {
    /// Along each axis, in turns per cm.
    numbers: [[f64; WAVES]; 3],
    /// In turns.
    phases: [f64; WAVES],
    pub amplitudes: [f32; WAVES],
    /// The wavelength in cm over 2π.
    pub lengths: [f32; WAVES],
    directions: [[f32; WAVES]; 3],
}

/// The field along a straight line.
pub(super) struct WavesOnLine {
    /// In turns, at its start.
    pub phases: [f32; WAVES],
    /// Between each wave's direction and its own.
    pub cosines: [f32; WAVES],
    /// In turns per cm.
    rates: [f32; WAVES],
}

impl Waves {
    /// No wave is longer than `scale`, and all fit into the `period`. Each is fixed by the `seed` and by its length over
    /// the `scale_factor`, so that the field expands with the universe, and keeps its short waves at another `scale`.
    pub(super) fn new(scale: f64, scale_factor: f64, period: Option<DVec3>, (seed, stream): (u64, u32)) -> Self {
        let first = (WAVES_PER_OCTAVE * (scale_factor * MPC / scale).log2() - 1e-6).ceil() as i32;
        let mut waves = Self {
            numbers: [[0.0; WAVES]; 3],
            phases: [0.0; WAVES],
            amplitudes: [0.0; WAVES],
            lengths: [0.0; WAVES],
            directions: [[0.0; WAVES]; 3],
        };
        for (wave, rung) in (first..).take(WAVES).enumerate() {
            let mut random = generator(seed, u64::from(stream) << 32 | u64::from(rung.cast_unsigned()));
            let length = scale_factor * MPC * (-f64::from(rung) / WAVES_PER_OCTAVE).exp2();
            let free = DVec3::from_array(random.sample(UnitSphere)) / length;
            let fitted = period.map(|size| (free * size).round() / size).filter(|fitted| *fitted != DVec3::ZERO);
            let number = fitted.unwrap_or(free);
            for axis in 0..3 {
                waves.numbers[axis][wave] = number[axis];
                waves.directions[axis][wave] = number.normalize()[axis] as f32;
            }
            waves.phases[wave] = random.random();
            waves.lengths[wave] = (number.length_recip() / TAU) as f32;
            waves.amplitudes[wave] = (length / scale).cbrt() as f32;
        }
        let rms = (0.5 * waves.amplitudes.iter().map(|amplitude| amplitude * amplitude).sum::<f32>()).sqrt();
        waves.amplitudes.iter_mut().for_each(|amplitude| *amplitude /= rms);
        waves
    }

    #[inline(always)]
    pub(super) fn line(&self, start: DVec3, direction: Vec3) -> WavesOnLine {
        let ([x, y, z], [to_x, to_y, to_z]) = (&self.numbers, &self.directions);
        let mut line = WavesOnLine { phases: [0.0; WAVES], cosines: [0.0; WAVES], rates: [0.0; WAVES] };
        for wave in 0..WAVES {
            let turns = self.phases[wave] + x[wave] * start.x + y[wave] * start.y + z[wave] * start.z;
            line.phases[wave] = (turns - ((turns + ROUNDER) - ROUNDER)) as f32;
            line.cosines[wave] = to_x[wave] * direction.x + to_y[wave] * direction.y + to_z[wave] * direction.z;
            line.rates[wave] = line.cosines[wave] / (std::f32::consts::TAU * self.lengths[wave]);
        }
        line
    }

    /// At a `distance` along a `line`.
    #[inline(always)]
    pub(super) fn at(&self, line: &WavesOnLine, distance: f32) -> f32 {
        sum_over_waves(|wave| self.amplitudes[wave] * rough_cos(line.phases[wave] + line.rates[wave] * distance))
    }
}

/// In an order that vectorises.
#[inline(always)]
pub(super) fn sum_over_waves(term: impl Fn(usize) -> f32) -> f32 {
    let mut sums = [0.0; LANES];
    for first in (0..WAVES).step_by(LANES) {
        for (lane, sum) in sums.iter_mut().enumerate() {
            *sum += term(first + lane);
        }
    }
    let quarters: [f32; 4] =
        std::array::from_fn(|lane| (sums[lane] + sums[lane + 4]) + (sums[lane + 8] + sums[lane + 12]));
    (quarters[0] + quarters[2]) + (quarters[1] + quarters[3])
}

/// cos 2π `turns`, to 2e-4.
#[inline(always)]
pub(super) fn rough_cos(turns: f32) -> f32 {
    const SINGLE_ROUNDER: f32 = 12_582_912.0;
    let half = (turns - ((turns + SINGLE_ROUNDER) - SINGLE_ROUNDER)) * std::f32::consts::PI;
    let square = half * half;
    let of_half = 1.0 + square * (-0.5 + square * (1.0 / 24.0 + square * (-1.0 / 720.0 + square * (1.0 / 40320.0))));
    2.0 * of_half * of_half - 1.0
}

#[cfg(test)]
mod tests {
    use super::{DVec3, MPC, Vec3, Waves, generator};
    use crate::base::math::{assert_near, assert_small, mean};
    use rand::RngExt;

    fn at(waves: &Waves, point: DVec3) -> f64 {
        f64::from(waves.at(&waves.line(point, Vec3::X), 0.0))
    }

    fn points() -> impl Iterator<Item = DVec3> + Clone {
        let mut random = generator(3, 0);
        Vec::from_iter((0..20_000).map(|_| DVec3::from_array(random.random()) * 300.0 * MPC)).into_iter()
    }

    #[test]
    fn the_field_is_gaussian_with_unit_variance() {
        for seed in 1..4 {
            let waves = Waves::new(0.4 * MPC, 1.0, None, (seed, 0));
            let moment = |power: i32| mean(points().map(|point| at(&waves, point).powi(power)));
            assert_small(moment(1), 0.03);
            assert_near(moment(2), 1.0, 0.04);
            assert_near(moment(4), 3.0, 0.1);
        }
    }

    /// ⟨δ²⟩ at a distance r is 2 ∫ (1 − sinc kr) k^(−5/3) dk over ∫ k^(−5/3) dk.
    #[test]
    fn its_structure_function_is_kolmogorov_s() {
        let waves = Waves::new(MPC, 1.0, None, (1, 0));
        for (distance, exact) in [(0.02, 0.1926), (0.1, 0.9992), (0.4, 2.0413)] {
            let change = |(index, point): (usize, DVec3)| {
                at(&waves, point + DVec3::AXES[index % 3] * distance * MPC) - at(&waves, point)
            };
            assert_near(mean(points().enumerate().map(|point| change(point).powi(2))), exact, 0.08);
        }
    }

    #[test]
    fn a_line_passes_through_the_same_values_as_its_points() {
        let waves = Waves::new(MPC, 1.0, None, (1, 0));
        let (start, direction) = (DVec3::new(50.0, -3.0, 7.0) * MPC, DVec3::new(2.0, -1.0, 2.0) / 3.0);
        let along = waves.at(&waves.line(start, direction.as_vec3()), (0.8 * MPC) as f32);
        assert_small(f64::from(along) - at(&waves, start + direction * 0.8 * MPC), 1e-3);
    }

    #[test]
    fn it_has_no_seam_in_a_periodic_box_and_expands_with_the_universe() {
        let period = DVec3::new(30.0, 2.1, 1.7) * MPC;
        let periodic = Waves::new(0.5 * MPC, 1.0, Some(period), (1, 0));
        let [early, late] = [0.5, 0.8].map(|factor| Waves::new(factor * MPC, factor, None, (1, 0)));
        for point in points().take(20) {
            assert_small(at(&periodic, point) - at(&periodic, point + period), 1e-3);
            assert_small(at(&early, 0.5 * point) - at(&late, 0.8 * point), 1e-3);
        }
    }
}
