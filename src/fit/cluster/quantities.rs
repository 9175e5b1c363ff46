//! What a cluster's fit reports of a merger. Each row of this table becomes an estimate, a column of the samples and a
//! line of the printed summary.

use super::emissivity::MOST_SCATTER;
use super::known::{Known, MASSES};
use super::trial::TrialMerger;
use crate::atlas::AGES;
use crate::atlas::shape::{BETA, CONCENTRATION, IMPACT, MASS_RATIO, ORBIT_ENERGY, Span};
use crate::fit::bounds::Bounds;
use glam::DVec2;

pub(super) const TIME: &str = "time_since_passage_gyr";

#[derive(Clone, Copy)]
pub(super) struct Quantity {
    pub key: &'static str,
    pub label: &'static str,
    pub unit: &'static str,
    pub digits: usize,
    /// Those of the prior.
    pub bounds: Bounds,
    /// Whether it is an angle that repeats after 360°.
    pub is_cyclic: bool,
    pub value: fn(&Known, &TrialMerger) -> f64,
}

impl Quantity {
    fn new(key: &'static str, label: &'static str, unit: &'static str, value: fn(&Known, &TrialMerger) -> f64) -> Self {
        Self { key, label, unit, digits: 3, bounds: Bounds::ALL, is_cyclic: false, value }
    }

    fn between(self, low: f64, high: f64) -> Self {
        Self { bounds: Bounds { low, high }, ..self }
    }

    fn within(self, span: Span) -> Self {
        self.between(span.low, span.high)
    }

    fn cyclic(self) -> Self {
        Self { is_cyclic: true, ..self }
    }

    pub(super) fn label_with_unit(&self) -> String {
        if self.unit.is_empty() { self.label.into() } else { format!("{} [{}]", self.label, self.unit) }
    }

    /// `time` is the scale of the atlas's times at the cluster's redshift.
    pub(super) fn all(known: &Known, time: f64) -> Vec<Self> {
        let mut all = vec![
            Self::new(TIME, "time since the passage", "Gyr", |_, trial| trial.age)
                .between(AGES[0] * time, AGES[1] * time),
            Self::new("time_gyr", "time on the run's clock", "Gyr", |_, trial| trial.passage + trial.age),
            Self::new("total_mass_msun", "total mass", "Msun", |_, trial| trial.scale.mass)
                .between(MASSES[0], MASSES[1]),
            Self::new("small_mass_msun", "smaller mass", "Msun", |_, trial| trial.merger.masses[0]),
            Self::new("large_mass_msun", "larger mass", "Msun", |_, trial| trial.merger.masses[1]),
            Self::new("mass_ratio", "mass ratio", "", |_, trial| trial.shape.mass_ratio()).within(MASS_RATIO),
            Self::new("impact_parameter_kpc", "impact parameter", "kpc", |_, trial| {
                trial.shape.impact_parameter(&trial.scale)
            })
            .between(IMPACT.low, f64::INFINITY),
            Self::new("orbit_energy", "orbit's energy", "", |_, trial| trial.shape.orbit_energy()).within(ORBIT_ENERGY),
            Self::new("small_core_radius_kpc", "smaller halo's gas core", "kpc", |_, trial| gas_core(trial, 0)),
            Self::new("large_core_radius_kpc", "larger halo's gas core", "kpc", |_, trial| gas_core(trial, 1)),
            Self::new("beta", "β of the gas", "", |_, trial| trial.shape.beta()).within(BETA),
            Self::new("concentration", "concentration", "", |_, trial| trial.shape.concentration())
                .within(CONCENTRATION),
            Self::new("core_separation_kpc", "cores' separation on the sky", "kpc", |_, trial| {
                trial.merger.core_separation()
            }),
            Self::new("relic_separation_kpc", "fronts' separation on the sky", "kpc", |known, trial| {
                known.front_separation(&trial.merger)
            }),
            Self::new("velocity_difference_km_s", "velocity difference", "km/s", |_, trial| {
                trial.merger.velocity_difference()
            })
            .between(0.0, f64::INFINITY),
            Self::new("axis_inclination_deg", "inclination of the fronts' axis", "deg", |_, trial| {
                trial.merger.axis_inclination()
            })
            .between(0.0, 90.0),
            Self::new("inclination_deg", "inclination of the first approach", "deg", |_, trial| {
                trial.merger.rotation.x_axis.z.abs().asin().to_degrees()
            })
            .between(0.0, 90.0),
            Self::new("position_angle_deg", "position angle of that approach", "deg", |_, trial| position_angle(trial))
                .cyclic(),
        ];
        if known.density_scatter.is_some() {
            let scatter = |_: &Known, trial: &TrialMerger| trial.merger.density_scatter.unwrap_or(0.0);
            all.push(Self::new("density_scatter", "density scatter", "", scatter).between(0.0, MOST_SCATTER));
        }
        if known.plane.is_some() {
            all.push(Self {
                digits: 7,
                ..Self::new("ra_deg", "right ascension of the centre", "deg", |known, trial| angles(known, trial).x)
                    .cyclic()
            });
            all.push(Self {
                digits: 6,
                ..Self::new("dec_deg", "declination of the centre", "deg", |known, trial| angles(known, trial).y)
            });
        }
        all
    }
}

fn gas_core(trial: &TrialMerger, halo: usize) -> f64 {
    trial.shape.cores()[halo] * trial.shape.radii(&trial.scale)[halo]
}

/// Of the merger's +x axis, in degrees from north through east.
pub(super) fn position_angle(trial: &TrialMerger) -> f64 {
    (trial.merger.rotation.x_axis.truncate().to_angle().to_degrees() - 90.0).rem_euclid(360.0)
}

fn angles(known: &Known, trial: &TrialMerger) -> DVec2 {
    known.plane.map_or(DVec2::NAN, |plane| plane.angles(trial.merger.centre))
}
