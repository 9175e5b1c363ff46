//! The last step of an observation: its mocks are written, kept, or both.

use super::{plots, tables};
use crate::base::error::Result;
use crate::base::log::Log;
use crate::formats::Folder;
use crate::observe::{Mock, ObservationSettings, ObservationSummary, When};
use std::path::PathBuf;

/// Takes the mocks of one observation as they come, so that only one need be in memory at a time.
#[derive(Default)]
pub(crate) struct MockCollector {
    /// One for each snapshot.
    pub summaries: Vec<ObservationSummary>,
    /// Empty unless they are kept.
    pub mocks: Vec<Mock>,
    /// Those of the last snapshot; empty if nothing is written.
    pub pictures: Vec<PathBuf>,
    keeps_mocks: bool,
    /// Whether each snapshot gets a folder of its own.
    is_history: bool,
}

impl MockCollector {
    pub(crate) fn new(settings: &ObservationSettings, keeps_mocks: bool) -> Self {
        Self { keeps_mocks, is_history: settings.time == Some(When::All), ..Self::default() }
    }

    /// For one mock alone, whichever observation it came from.
    pub(crate) fn of_one(mock: &Mock, folder: &Folder, log: &Log) -> Result<Self> {
        let pictures = mock.save(folder, log)?;
        Ok(Self { summaries: vec![mock.summary().clone()], pictures, ..Self::default() })
    }

    pub(crate) fn take(&mut self, mock: Mock, folder: Option<&Folder>, log: &Log) -> Result<()> {
        if let Some(folder) = folder {
            let stem = mock.source.snapshot.path.file_stem().unwrap_or_default().to_string_lossy();
            let folder = if self.is_history { &folder.below(&stem) } else { folder };
            self.pictures = mock.save(folder, log)?;
        }
        self.summaries.push(mock.summary().clone());
        if self.keeps_mocks {
            self.mocks.push(mock);
        }
        Ok(())
    }

    /// Writes what spans the snapshots.
    pub(crate) fn finish(&mut self, folder: &Folder) -> Result<()> {
        if self.is_history && self.summaries.first().is_some_and(|first| !first.bands.is_empty()) {
            tables::flux_history(&self.summaries).save(folder)?;
            self.pictures.insert(0, plots::flux_history(&self.summaries).save(folder, "flux_history")?);
        }
        Ok(())
    }
}
