//! How the run that made one of our snapshots accelerated its cosmic rays.

use crate::base::settings::from_toml;
use crate::base::text::read_text;
use crate::base::units::{Angle, YesNo};
use crate::physics::cosmic_rays::{
    Acceleration, CompressionRatio, Efficiency, ElectronRatio, InjectionMomentum, SlopeModel,
};
use serde::{Deserialize, Serialize};
use std::path::Path;

/// The group that has one attribute for each key.
pub(super) const GROUP: &str = "CosmicRays/Acceleration";

/// The keys are those of `[cosmic_rays]`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct RunAcceleration {
    efficiency: Efficiency,
    obliquity: YesNo,
    critical_angle: Option<Angle>,
    electron_ratio: ElectronRatio,
    injection_momentum: InjectionMomentum,
    slope: SlopeModel,
    compression: CompressionRatio,
    fossil_reacceleration: Option<YesNo>,
}

impl RunAcceleration {
    pub(crate) fn new(model: &Acceleration, reaccelerates_fossils: bool) -> Self {
        Self {
            efficiency: model.efficiency,
            obliquity: YesNo(model.obliquity),
            critical_angle: model.critical_angle.map(Angle::from_cgs),
            electron_ratio: model.electron_ratio,
            injection_momentum: model.injection_momentum,
            slope: model.slope,
            compression: model.compression,
            fossil_reacceleration: Some(YesNo(reaccelerates_fossils)),
        }
    }

    /// `None` unless the keys are all there, and in range.
    pub(super) fn from_keys(keys: toml::Value) -> Option<Self> {
        from_toml(keys).ok().filter(|run: &Self| run.model().check().is_ok())
    }

    /// For a `snapshot` that does not record it: from the pipeline of the run's folder, if it lies in one.
    pub(super) fn from_folder_of(snapshot: &Path) -> Option<Self> {
        let snapshot = snapshot.canonicalize().ok()?;
        let folder = snapshot.parent().filter(|folder| folder.ends_with("snapshots"))?.parent()?;
        let mut pipeline: toml::Table = read_text(&folder.join("pipeline.toml")).ok()?.0.parse().ok()?;
        Self::from_keys(pipeline.remove("cosmic_rays")?)
    }

    pub(crate) fn model(&self) -> Acceleration {
        Acceleration {
            efficiency: self.efficiency,
            obliquity: self.obliquity.0,
            critical_angle: self.critical_angle.map(Angle::cgs),
            electron_ratio: self.electron_ratio,
            injection_momentum: self.injection_momentum,
            slope: self.slope,
            compression: self.compression,
            ..Acceleration::default()
        }
    }

    pub(crate) fn reaccelerates_fossils(&self) -> bool {
        self.fossil_reacceleration.is_some_and(bool::from)
    }
}
