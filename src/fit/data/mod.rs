//! The data of a fit. A new kind is one file here that implements [`DataSet`], and one line in [`Data::new`].

mod cells;
mod cluster;
mod images;
mod spectrum;

pub(super) use cells::{Cells, MARGIN};
pub(super) use cluster::{ClusterSet, MergerTrack};
pub(super) use images::ImageSet;

use super::cluster::ComparedDatum;
use super::gaussian::Gaussian;
use super::parameters::Parameters;
use super::settings::FitSettings;
use super::surrogate::Surrogate;
use crate::base::error::Result;
use crate::base::log::Log;
use crate::formats::Curve;

/// Data whose errors are independent of all other sets'.
pub(super) trait DataSet: Sync {
    /// What a model would give for each datum.
    fn predict(&self, surrogate: &Surrogate, parameters: &Parameters) -> Vec<f64>;

    /// The data with their errors and the model's. The latter are `error_scale` times the usual ones, and follow from
    /// what a good `model` predicts, once there is one.
    fn errors(&self, model: Option<&[f64]>, error_scale: f64) -> Gaussian;

    /// Those at which it needs the model's flux, besides the images'.
    fn frequencies(&self) -> Vec<f64> {
        Vec::new()
    }

    /// Those of its data that the summary sets beside a model's values, one by one.
    fn listed(&self, _surrogate: &Surrogate, _parameters: &Parameters) -> Vec<ComparedDatum> {
        Vec::new()
    }

    /// What it adds to the figure of the spectrum, in GHz and mJy.
    fn spectrum_curves(&self) -> Vec<Curve> {
        Vec::new()
    }
}

pub(super) struct Data {
    /// The search starts from these, and the misfit is theirs.
    pub images: ImageSet,
    others: Vec<Box<dyn DataSet>>,
}

/// What a model gives for the data.
pub(super) struct Prediction {
    /// In the order of the sets.
    pub sets: Vec<Vec<f64>>,
}

impl Prediction {
    /// The cells of all images, one image after another.
    pub(super) fn cells(&self) -> &[f64] {
        &self.sets[0]
    }
}

impl Data {
    /// Reads all that the `settings` name besides the `images`.
    pub(super) fn new(
        images: ImageSet,
        cluster: Option<ClusterSet>,
        settings: &FitSettings,
        log: &Log,
    ) -> Result<Self> {
        let others = [spectrum::read(settings, &images, log)?, cluster.map(|set| Box::new(set) as _)];
        Ok(Self { images, others: others.into_iter().flatten().collect() })
    }

    /// The images come first.
    pub(super) fn sets(&self) -> impl Iterator<Item = &dyn DataSet> {
        [&self.images as &dyn DataSet].into_iter().chain(self.others.iter().map(Box::as_ref))
    }

    pub(super) fn frequencies(&self) -> Vec<f64> {
        self.sets().flat_map(DataSet::frequencies).collect()
    }

    pub(super) fn predict(&self, surrogate: &Surrogate, parameters: &Parameters) -> Prediction {
        Prediction { sets: self.sets().map(|set| set.predict(surrogate, parameters)).collect() }
    }
}
