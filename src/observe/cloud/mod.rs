//! A snapshot's emission as a cloud of small patches, each with its light in many fields. Any view of it is then
//! only a sum over those, which is what a fit needs. Lengths are in kpc, times in Gyr, and fields in µG.

mod patches;
mod sites;

use super::plan::{Model, Plan};
use super::source::Source;
use crate::base::error::Result;
use crate::base::log::Log;
use crate::base::units::GYR;
use glam::{DVec3, Vec3};
use sites::Sites;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FieldKind {
    /// The same strength everywhere.
    Uniform,
    /// The run's own field times a factor.
    Scaled,
}

/// What all clouds of one run have in common.
pub(crate) struct CloudPlan {
    /// Its bands are the images', and its spectrum has the table's rows too.
    pub plan: Plan,
    pub kinds: Vec<FieldKind>,
    /// Even in the logarithm. A scaled field has these as its mean, weighted by flux.
    pub fields: Vec<f64>,
    /// The side of the cubes within which emission is gathered into one patch.
    pub patch_size: f64,
    /// Of the merger, in cm.
    pub centre: DVec3,
}

impl CloudPlan {
    /// In one field, a patch has a flux at each frequency, and then a depth at each band.
    fn values_per_field(&self) -> usize {
        self.plan.frequencies.len() + self.plan.bands.len()
    }

    fn values(&self) -> usize {
        self.kinds.len() * self.fields.len() * self.values_per_field()
    }

    /// Where the values in one field start.
    fn start(&self, kind: FieldKind, field: usize) -> usize {
        let kind = self.kinds.iter().position(|known| *known == kind).unwrap_or(0);
        (kind * self.fields.len() + field) * self.values_per_field()
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Patch {
    /// From the merger's centre.
    pub position: Vec3,
    /// Zero for emission that lies behind no front.
    pub normal: Vec3,
    pub speed: f32,
    pub support: f32,
}

pub(crate) struct Cloud {
    pub time: f64,
    /// The mean of the run's own field, weighted by flux.
    pub own_field: f64,
    pub patches: Vec<Patch>,
    /// In the order of the plan's values: the whole cloud's flux in Jy, and each patch's share of that, or its depth.
    totals: Vec<f64>,
    values: Vec<Vec<f32>>,
}

impl Cloud {
    pub(crate) fn new(plan: &CloudPlan, source: &Source, log: &Log) -> Result<Self> {
        let model = Model::new(&plan.plan, &source.snapshot, log)?;
        let sites = Sites::new(plan, &model, source, log)?;
        let (patches, mut values) = patches::gather(plan, &sites, source.snapshot.period);
        let frequencies = plan.plan.frequencies.len();
        let mut totals = vec![0.0; values.len()];
        for (values, totals) in
            values.chunks_mut(plan.values_per_field()).zip(totals.chunks_mut(plan.values_per_field()))
        {
            let (fluxes, depths) = values.split_at_mut(frequencies);
            for (depths, band) in depths.iter_mut().zip(&plan.plan.bands) {
                let fluxes = &fluxes[plan.plan.row_of(band)];
                depths.iter_mut().zip(fluxes).for_each(|(depth, flux)| *depth /= flux.max(f64::MIN_POSITIVE));
            }
            for (fluxes, total) in fluxes.iter_mut().zip(totals) {
                *total = fluxes.iter().sum::<f64>().max(f64::MIN_POSITIVE);
                fluxes.iter_mut().for_each(|flux| *flux /= *total);
            }
        }
        let values = values.into_iter().map(|values| values.into_iter().map(|value| value as f32).collect()).collect();
        Ok(Self { time: source.snapshot.time / GYR, own_field: sites.own_field, patches, totals, values })
    }

    /// In Jy, at one of the plan's fields and frequencies.
    pub(crate) fn total(&self, plan: &CloudPlan, kind: FieldKind, field: usize, frequency: usize) -> f64 {
        self.totals[plan.start(kind, field) + frequency]
    }

    /// Each patch's share of that.
    pub(crate) fn shares(&self, plan: &CloudPlan, kind: FieldKind, field: usize, frequency: usize) -> &[f32] {
        &self.values[plan.start(kind, field) + frequency]
    }

    /// How far behind each patch its light lies on average, at one of the plan's bands.
    pub(crate) fn depths(&self, plan: &CloudPlan, kind: FieldKind, field: usize, band: usize) -> &[f32] {
        &self.values[plan.start(kind, field) + plan.plan.frequencies.len() + band]
    }
}
