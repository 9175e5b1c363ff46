//! One realisation of the uneven gas, as the gas behind a point of a front has met it.

use super::waves::{Waves, WavesOnLine, rough_cos, sum_over_waves};
use super::{RIPPLE_PER_DENSITY, Scatter};
use glam::DVec3;

/// The random streams of the two fields. They lie far above those of any noise.
const STREAMS: [u32; 2] = [0x5ca7_0001, 0x5ca7_0002];

/// How the gas as a whole lies in a snapshot's coordinates.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PatternFrame {
    /// By how far it has moved since the time 0.
    pub displacement: DVec3,
    /// 1 in static space.
    pub scale_factor: f64,
    pub period: Option<DVec3>,
}

pub(crate) struct ScatterPattern {
    scatter: Scatter,
    displacement: DVec3,
    /// `None` for a field without scatter.
    density: Option<Waves>,
    field: Option<Waves>,
}

/// The gas that has passed through one point of a front.
pub(crate) struct SweptGas<'a> {
    pattern: &'a ScatterPattern,
    density: Option<(&'a Waves, WavesOnLine)>,
    field: Option<(&'a Waves, WavesOnLine)>,
}

impl ScatterPattern {
    pub(crate) fn new(scatter: Scatter, frame: PatternFrame, seed: u64) -> Self {
        let waves = |rms: f64, stream: u32| {
            (rms > 0.0).then(|| Waves::new(scatter.scale, frame.scale_factor, frame.period, (seed, stream)))
        };
        Self {
            scatter,
            displacement: frame.displacement,
            density: waves(scatter.density, STREAMS[0]),
            field: waves(scatter.field, STREAMS[1]),
        }
    }

    /// Behind this `point` of a smooth front, which moves along its `normal`.
    #[inline(always)]
    pub(crate) fn behind(&self, point: DVec3, normal: DVec3) -> SweptGas<'_> {
        let (start, backwards) = (point - self.displacement, -normal.as_vec3());
        // A closure would be compiled apart, without the vector instructions.
        let mut swept = SweptGas { pattern: self, density: None, field: None };
        if let Some(waves) = &self.density {
            swept.density = Some((waves, waves.line(start, backwards)));
        }
        if let Some(waves) = &self.field {
            swept.field = Some((waves, waves.line(start, backwards)));
        }
        swept
    }
}

impl SweptGas<'_> {
    /// In cm, by how far the front is ahead of the smooth one.
    ///
    /// Dense gas slows it. So it lags within dense stripes along its normal, and a quarter of a wave after dense layers.
    #[inline(always)]
    pub(crate) fn ripple(&self) -> f64 {
        let Some((waves, line)) = &self.density else { return 0.0 };
        let lag = sum_over_waves(
            #[inline(always)]
            |wave| {
                let (phase, cosine) = (line.phases[wave], line.cosines[wave]);
                let sine = (1.0 - cosine * cosine).abs().sqrt();
                let shifted = sine * rough_cos(phase) + cosine * rough_cos(phase + 0.25);
                waves.amplitudes[wave] * waves.lengths[wave] * shifted
            },
        );
        -RIPPLE_PER_DENSITY * self.pattern.scatter.density * f64::from(lag)
    }

    /// The changes of ln M and of ln B for the gas that lay this `distance` back, before the front compressed it.
    #[inline(always)]
    pub(crate) fn changes(&self, distance: f32) -> [f32; 2] {
        let Scatter { field, .. } = self.pattern.scatter;
        let mut changes = [0.0; 2];
        if let Some((waves, line)) = &self.density {
            changes[0] = self.pattern.scatter.of_mach() as f32 * waves.at(line, distance);
        }
        if let Some((waves, line)) = &self.field {
            changes[1] = field as f32 * waves.at(line, distance);
        }
        changes
    }
}

#[cfg(test)]
mod tests {
    use super::{DVec3, PatternFrame, Scatter, ScatterPattern};
    use crate::base::math::{assert_near, assert_small, generator, mean};
    use crate::base::units::MPC;
    use rand::RngExt;

    fn pattern(displacement: DVec3) -> ScatterPattern {
        let frame = PatternFrame { displacement, scale_factor: 1.0, period: None };
        ScatterPattern::new(Scatter { density: 0.3, field: 0.5, scale: MPC }, frame, 1)
    }

    fn over_front(value: impl Fn(DVec3) -> f64) -> f64 {
        let mut random = generator(4, 0);
        mean((0..20_000).map(|_| value(DVec3::new(0.0, random.random(), random.random()) * 300.0 * MPC)))
    }

    #[test]
    fn the_mach_number_and_the_field_scatter_as_stated_and_apart() {
        let pattern = pattern(DVec3::ZERO);
        let changes = |point: DVec3| pattern.behind(point, DVec3::X).changes(0.0).map(f64::from);
        assert_near(over_front(|point| changes(point)[0].powi(2)).sqrt(), 0.1, 0.03);
        assert_near(over_front(|point| changes(point)[1].powi(2)).sqrt(), 0.5, 0.03);
        assert_small(over_front(|point| changes(point)[0] * changes(point)[1]) / 0.05, 0.03);
    }

    /// Two thirds of k² lie along the front.
    #[test]
    fn the_front_tilts_as_linear_theory_says() {
        let pattern = pattern(DVec3::ZERO);
        let (ripple, step) = (|point: DVec3| pattern.behind(point, DVec3::X).ripple(), 2e-3 * MPC);
        let tilt = |point: DVec3, along: DVec3| (ripple(point + step * along) - ripple(point)) / step;
        let rms = over_front(|point| tilt(point, DVec3::Y).powi(2) + tilt(point, DVec3::Z).powi(2)).sqrt();
        assert_near(rms, 0.85 * 0.3 * (2.0f64 / 3.0).sqrt(), 0.06);
    }

    #[test]
    fn the_front_lags_where_it_has_passed_through_dense_gas() {
        let pattern = pattern(DVec3::ZERO);
        let with_gas_at = |distance: f64| {
            over_front(|point| {
                let swept = pattern.behind(point, DVec3::X);
                swept.ripple() * f64::from(swept.changes((distance * MPC) as f32)[0])
            })
        };
        assert!(with_gas_at(0.1) < 0.0 && with_gas_at(0.1) < 2.0 * with_gas_at(-0.1));
    }

    #[test]
    fn gas_keeps_its_values_as_the_front_and_the_gas_move_on() {
        let (point, drift) = (DVec3::new(1.0, 2.0, 3.0) * MPC, DVec3::new(0.3, -0.2, 0.1) * MPC);
        let then = pattern(DVec3::ZERO).behind(point, DVec3::X).changes(0.0);
        let now = pattern(drift).behind(point + drift + 0.2 * MPC * DVec3::X, DVec3::X).changes((0.2 * MPC) as f32);
        (0..2).for_each(|part| assert_small(now[part] - then[part], 1e-3));
    }
}
