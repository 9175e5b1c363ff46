//! One snapshot as point emitters, each with its flux in many fields.

use super::fine_emitters::FineEmitters;
use super::point_emitters::gather;
use crate::base::error::Result;
use crate::base::log::Log;
use crate::base::units::GYR;
use crate::observe::{EmissionModel, Plan, Source};
use glam::{DVec3, Vec3};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(in crate::fit) enum FieldKind {
    /// The same strength everywhere.
    Uniform,
    /// The run's own field times a factor.
    Scaled,
}

/// What all snapshots of one run have in common.
pub(in crate::fit) struct SurrogatePlan {
    /// Its bands are the images', and its spectrum has the table's rows too.
    pub observation: Plan,
    pub kinds: Vec<FieldKind>,
    /// Even in the logarithm. A scaled field has these as its mean, weighted by flux.
    pub fields: Vec<f64>,
    /// The rms of ln ρ, even in its square.
    pub scatters: Vec<f64>,
    /// The side of the cubes within which emission is gathered into one emitter.
    pub cube_size: f64,
    /// Of the merger, in cm.
    pub centre: DVec3,
}

/// One of a plan's fields, with one of its scatters.
#[derive(Clone, Copy)]
pub(in crate::fit) struct Node {
    pub kind: FieldKind,
    pub scatter: usize,
    pub field: usize,
}

impl SurrogatePlan {
    /// In one field, an emitter has a flux at each frequency, and then a depth at each band.
    pub(super) fn values_per_field(&self) -> usize {
        self.observation.frequencies.len() + self.observation.bands.len()
    }

    pub(super) fn values(&self) -> usize {
        self.kinds.len() * self.scatters.len() * self.fields.len() * self.values_per_field()
    }

    /// Where the values in one field start.
    fn start(&self, Node { kind, scatter, field }: Node) -> usize {
        let kind = self.kinds.iter().position(|known| *known == kind).unwrap_or(0);
        ((kind * self.scatters.len() + scatter) * self.fields.len() + field) * self.values_per_field()
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(in crate::fit) struct PointEmitter {
    /// From the merger's centre.
    pub position: Vec3,
    /// Zero for emission that lies behind no front.
    pub normal: Vec3,
    pub speed: f32,
    pub support: f32,
}

pub(in crate::fit) struct SurrogateSnapshot {
    pub time: f64,
    /// The mean of the run's own field, weighted by flux.
    pub own_field: f64,
    pub emitters: Vec<PointEmitter>,
    /// In the order of the plan's values: the whole snapshot's flux in Jy, and each emitter's share of that, or its depth.
    totals: Vec<f64>,
    values: Vec<Vec<f32>>,
}

impl SurrogateSnapshot {
    pub(in crate::fit) fn new(plan: &SurrogatePlan, source: &Source, log: &Log) -> Result<Self> {
        let model = EmissionModel::new(&plan.observation, &source.snapshot, log)?;
        let fine = FineEmitters::new(plan, &model, source, log)?;
        let (emitters, mut values) = gather(plan, &fine, source.snapshot.period);
        let frequencies = plan.observation.frequencies.len();
        let mut totals = vec![0.0; values.len()];
        for (values, totals) in
            values.chunks_mut(plan.values_per_field()).zip(totals.chunks_mut(plan.values_per_field()))
        {
            let (fluxes, depths) = values.split_at_mut(frequencies);
            for (depths, band) in depths.iter_mut().zip(&plan.observation.bands) {
                let fluxes = &fluxes[plan.observation.row_of(band)];
                depths.iter_mut().zip(fluxes).for_each(|(depth, flux)| *depth /= flux.max(f64::MIN_POSITIVE));
            }
            for (fluxes, total) in fluxes.iter_mut().zip(totals) {
                *total = fluxes.iter().sum::<f64>().max(f64::MIN_POSITIVE);
                fluxes.iter_mut().for_each(|flux| *flux /= *total);
            }
        }
        let values = values.into_iter().map(|values| values.into_iter().map(|value| value as f32).collect()).collect();
        Ok(Self { time: source.snapshot.time / GYR, own_field: fine.own_field, emitters, totals, values })
    }

    /// In Jy, at one of the plan's fields and frequencies.
    pub(in crate::fit) fn total(&self, plan: &SurrogatePlan, node: Node, frequency: usize) -> f64 {
        self.totals[plan.start(node) + frequency]
    }

    /// Each emitter's share of that.
    pub(in crate::fit) fn shares(&self, plan: &SurrogatePlan, node: Node, frequency: usize) -> &[f32] {
        &self.values[plan.start(node) + frequency]
    }

    /// How far behind each emitter its flux lies on average, at one of the plan's bands.
    pub(in crate::fit) fn depths(&self, plan: &SurrogatePlan, node: Node, band: usize) -> &[f32] {
        &self.values[plan.start(node) + plan.observation.frequencies.len() + band]
    }
}
