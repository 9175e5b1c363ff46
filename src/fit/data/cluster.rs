//! The numbers of a cluster's file, for a fit to the user's own runs: masses, cores and Mach numbers.

use super::DataSet;
use crate::atlas::{Atlas, MergerScale, MergerShape, MergerStage, StageErrors, weighted_sum};
use crate::fit::cluster::{ComparedDatum, Known, PlacedMerger, Residual};
use crate::fit::gaussian::{Datum, Gaussian, GaussianBuilder};
use crate::fit::parameters::{Parameter, Parameters};
use crate::fit::plane::SkyPlane;
use crate::fit::surrogate::Surrogate;
use glam::{DMat3, DVec2};

/// Each datum is off by so many σ at a time at which a run lacks its two fronts.
const WITHOUT_FRONTS: f64 = 10.0;

/// A run's haloes, and each of its snapshots as far as that has two fronts.
pub(in crate::fit) struct MergerTrack {
    pub masses: [f64; 2],
    pub stages: Vec<Option<MergerStage>>,
}

pub(in crate::fit) struct ClusterSet {
    known: Known,
    /// That of the fit's parameters.
    plane: SkyPlane,
    count: usize,
}

impl ClusterSet {
    pub(in crate::fit) fn new(known: Known, plane: SkyPlane) -> Self {
        let stage = Atlas::built_in().predict(&MergerShape([0.5; _]), 0.5, &MergerScale::ATLAS).stage;
        let any = PlacedMerger {
            masses: [1.0; 2],
            stage,
            errors: StageErrors::default(),
            rotation: DMat3::IDENTITY,
            centre: DVec2::ZERO,
            first_side: 0,
            density_scatter: None,
        };
        Self { count: known.residuals_of_numbers(&any).len(), known, plane }
    }

    fn residuals(&self, surrogate: &Surrogate, parameters: &Parameters) -> Option<Vec<Residual<'_>>> {
        let track = surrogate.merger.as_ref()?;
        let around = surrogate.around(parameters[Parameter::Time]).into_iter();
        let stages =
            around.map(|(index, weight)| Some((weight, track.stages[index].as_ref()?))).collect::<Option<Vec<_>>>()?;
        let direction = self.plane.direction(parameters.place());
        let merger = PlacedMerger {
            masses: track.masses,
            stage: weighted_sum(stages),
            errors: StageErrors::default(),
            rotation: parameters.rotation(),
            centre: self.known.plane.map_or(Some(DVec2::ZERO), |own| own.place(direction))?,
            first_side: 0,
            density_scatter: None,
        };
        let mergers = [0, 1].map(|first_side| PlacedMerger { first_side, ..merger });
        let possible = mergers.iter().filter(|merger| self.known.has_relics_ahead(merger));
        let chi_squared =
            |residuals: &Vec<Residual>| residuals.iter().map(|residual| residual.in_sigma().powi(2)).sum::<f64>();
        possible
            .map(|merger| self.known.residuals_of_numbers(merger))
            .min_by(|a, b| chi_squared(a).total_cmp(&chi_squared(b)))
    }
}

/// Its data are the residuals in σ, which should be 0.
impl DataSet for ClusterSet {
    fn predict(&self, surrogate: &Surrogate, parameters: &Parameters) -> Vec<f64> {
        let residuals = self.residuals(surrogate, parameters);
        residuals.map_or(vec![WITHOUT_FRONTS; self.count], |all| all.iter().map(Residual::in_sigma).collect())
    }

    fn errors(&self, _model: Option<&[f64]>, _error_scale: f64) -> Gaussian {
        let mut builder = GaussianBuilder::<()>::new();
        (0..self.count).for_each(|_| builder.push(Datum { value: 0.0, weight: 1.0, is_limit: false }));
        builder.finish()
    }

    fn listed(&self, surrogate: &Surrogate, parameters: &Parameters) -> Vec<ComparedDatum> {
        self.residuals(surrogate, parameters).iter().flatten().map(ComparedDatum::new).collect()
    }
}
