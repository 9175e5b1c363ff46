//! One observation of one snapshot, with the results of all its stages.

use super::interferometer::Interferometer;
use super::measurements::{Measurements, ObservationSummary, pixels_of_relics};
use super::plan::{EmissionModel, Plan};
use super::sky::Sky;
use super::source::Source;
use super::telescope::RadioMaps;
use crate::base::error::Result;
use crate::base::log::Log;
use std::fmt;

/// A mock observation in memory: its maps, its tables and its summary.
pub struct Mock {
    pub(crate) source: Source,
    pub(crate) plan: Plan,
    pub(crate) model: EmissionModel,
    pub(crate) sky: Sky,
    pub(crate) radio: RadioMaps,
    pub(crate) interferometer: Interferometer,
    pub(crate) measurements: Measurements,
    pub(crate) warnings: Vec<String>,
}

impl Mock {
    /// Looks at a `sky` through the telescope, and measures it. Tracers are followed through `history`.
    pub(super) fn new(
        plan: Plan,
        model: EmissionModel,
        source: Source,
        sky: Sky,
        history: &[Source],
        log: &Log,
    ) -> Result<Self> {
        let radio = RadioMaps::new(&plan, &sky, log)?;
        let mut measurements = Measurements::new(&plan, &model, &source, &sky, &radio, history, log)?;
        let interferometer = Interferometer::new(&plan, &sky, || pixels_of_relics(&plan, &sky), log)?;
        measurements.summary.arrays.clone_from(&interferometer.summaries);
        measurements.summary.detections.clone_from(&interferometer.detections);
        Ok(Self { source, plan, model, sky, radio, interferometer, measurements, warnings: log.warnings() })
    }

    /// The headline numbers, and the integrated spectrum.
    pub fn summary(&self) -> &ObservationSummary {
        &self.measurements.summary
    }

    /// What is doubtful about it.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// What had to be assumed to read its snapshot.
    pub fn assumed(&self) -> &[String] {
        &self.source.snapshot.assumed
    }
}

impl fmt::Debug for Mock {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Mock").field("summary", self.summary()).finish_non_exhaustive()
    }
}
