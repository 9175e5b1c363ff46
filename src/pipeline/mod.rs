//! Pipeline files: finding and layering them, and checking all that they say before any work starts.

mod built_in;
mod cosmic_ray_settings;
mod layers;
mod momentum_diffusion_settings;
mod resolved;
mod run_files;
mod seeds;
mod settings;
mod simulation_settings;
mod toml_text;

pub(crate) use built_in::{BUILT_IN, built_in};
pub(crate) use cosmic_ray_settings::CosmicRaySettings;
pub(crate) use resolved::Resolved;
pub(crate) use run_files::{CHECKPOINT, CHECKPOINT_PIECES, FAILED_STATE, PIPELINE, piece_names, snapshot_name};
pub(crate) use settings::{PipelineSettings, is_same_run, physics_changes};
pub(crate) use toml_text::TomlText;

use crate::base::error::{Error, Result};
use crate::base::log::Log;
use crate::base::ranks::Ranks;
use layers::MergedPipeline;
use std::path::{Path, PathBuf};

/// A set-up, a simulation and its observations, as a pipeline file describes them.
#[derive(Clone, Debug)]
pub struct Pipeline {
    layers: MergedPipeline,
}

impl Pipeline {
    /// Reads a pipeline file, or else takes the built-in pipeline of that name.
    pub fn load(name: impl AsRef<Path>) -> Result<Self> {
        MergedPipeline::load(name.as_ref(), Some(Path::new(""))).map(|layers| Self { layers })
    }

    /// Reads a pipeline's text. Relative paths in it start from the current folder.
    pub fn parse(text: &str) -> Result<Self> {
        MergedPipeline::parse(text).map(|layers| Self { layers })
    }

    /// Overrides one key, as `--set` does: `set("setup.gas_particles", 1e6)`, `set("observation.north.beam", "20 arcsec")`.
    pub fn set(self, key: &str, value: impl ToString) -> Result<Self> {
        self.with_value(key, value.to_string().into())
    }

    /// The same for a `value` as it would stand in a pipeline. Text is read as `--set` reads it.
    #[doc(hidden)]
    pub fn with_value(mut self, key: &str, value: toml::Value) -> Result<Self> {
        self.layers.set("--set", key, value).map(|()| self)
    }

    /// Gives a key one of the values of `--vary`.
    pub(crate) fn vary(mut self, key: &str, value: &str) -> Result<Self> {
        self.layers.set("--vary", key, value.into()).map(|()| self)
    }

    /// Takes a pipeline's tables, as [`parse`](Self::parse) takes their text.
    #[doc(hidden)]
    pub fn from_table(table: toml::Table) -> Result<Self> {
        MergedPipeline::from_table(table).map(|layers| Self { layers })
    }

    /// Checks everything, and says what would be built and how much memory that needs, as `--dry-run` does.
    pub fn describe(&self) -> Result<String> {
        self.resolve(&Log::new(false)).map(|resolved| resolved.describe())
    }

    /// Adds to a setting's error the file and line, or the override, that set it.
    pub(crate) fn locate(&self, error: Error) -> Error {
        self.layers.locate(error)
    }

    /// Takes no file of that name for it.
    pub(crate) fn built_in(name: &str) -> Result<Self> {
        MergedPipeline::load(name.as_ref(), None).map(|layers| Self { layers })
    }

    /// The file's stem, or the built-in name.
    pub(crate) fn name(&self) -> &str {
        &self.layers.name
    }

    /// Its keys as they are written, with their defaults.
    pub(crate) fn settings(&self) -> Result<PipelineSettings> {
        PipelineSettings::of_known_format(&self.layers.table).map_err(|error| self.layers.locate(error))
    }

    pub(crate) fn resolve(&self, log: &Log) -> Result<Resolved> {
        self.resolve_on(Ranks::ALONE, log)
    }

    pub(crate) fn resolve_on(&self, ranks: Ranks, log: &Log) -> Result<Resolved> {
        self.layers.warnings.iter().for_each(|warning| log.warn(warning));
        Resolved::new(self.settings()?, ranks, log).map_err(|error| self.layers.locate(error))
    }

    /// Its bases, and last its own file.
    pub(crate) fn files(&self) -> Vec<PathBuf> {
        self.layers.files().collect()
    }

    /// The keys that [`set`](Self::set) has been given, in full.
    pub(crate) fn overridden_keys(&self) -> impl Iterator<Item = &str> {
        self.layers.overridden_keys()
    }
}

#[cfg(test)]
mod tests;
