//! A fit as the library and the command line ask for it.

use super::keyed::Keyed;
use super::options::Options;
use crate::base::error::{Error, Result, require};
use crate::base::keys::{Given, Key, KeyTable};
use crate::compare::{Comparison, HeaderOverrides};
use crate::fit::cluster::ClusterFile;
use crate::fit::{self, FitSettings, FitSummary};
use std::path::{Path, PathBuf};

/// How to fit runs to images. It starts with every parameter free.
///
/// ```no_run
/// use radiorelic::{FitOptions, Options};
///
/// let keys = FitOptions::new().set("regions", "relic.reg")?.set("inclination", "0,30")?;
/// let fit = keys.fit(&["output/family"], &["nvss.fits"], &Options::new("output/fit"))?;
/// println!("{} Gyr", fit.time_gyr.value);
/// # Ok::<(), radiorelic::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct FitOptions {
    keys: Given<FitSettings>,
}

impl Keyed for FitOptions {
    fn keys() -> Vec<Key> {
        FitSettings::keys()
    }

    fn with_value(mut self, key: &str, value: toml::Value) -> Result<Self> {
        self.keys.set(key, value).map(|()| self)
    }
}

impl FitOptions {
    /// No regions and no table, and all as the images' headers say.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets any key that is a flag of `radiorelic fit`, to a value written as on the command line. Each call adds to
    /// `regions`.
    pub fn set(self, key: &str, value: impl ToString) -> Result<Self> {
        self.with_value(key, value.to_string().into())
    }

    /// Fits each of the `runs`, which may be folders of runs too, and works out the best of them.
    pub fn fit(&self, runs: &[impl AsRef<Path>], images: &[impl AsRef<Path>], options: &Options) -> Result<FitSummary> {
        let runs: Vec<PathBuf> = runs.iter().map(|path| path.as_ref().to_owned()).collect();
        let images: Vec<PathBuf> = images.iter().map(|path| path.as_ref().to_owned()).collect();
        Ok(self.fit_in_memory(&runs, &images, options)?.results)
    }

    /// Refuses any key that is given, for this `reason`.
    pub(crate) fn require_none(&self, reason: &str) -> Result<()> {
        self.keys.require_none(reason)
    }

    /// The same, with its maps, tables and figures.
    #[doc(hidden)]
    pub fn fit_in_memory(
        &self,
        runs: &[PathBuf],
        images: &[PathBuf],
        options: &Options,
    ) -> Result<Comparison<FitSummary>> {
        let settings = &self.keys.values;
        let cluster = settings.cluster.as_deref().map(ClusterFile::load).transpose()?;
        let own_images = cluster.as_ref().map_or(0, ClusterFile::image_count);
        require(images.len() + own_images > 0, "image", "is needed: give a FITS image of the relic")?;
        if own_images > 0 {
            let given = HeaderOverrides::keys().into_iter().map(|key| key.name).find(|key| self.keys.has(key));
            let repeated = given.or((!images.is_empty()).then_some("image"));
            repeated.map_or(Ok(()), |key| {
                Err(Error::setting(key, "belongs in an [[image]] of the cluster's file, since that has the images"))
            })?;
        }
        if runs.is_empty() {
            return Err(Error::Input("there is no run to fit; make some with `radiorelic family`".into()));
        }
        let folders = fit::find_runs(runs)?;
        let inputs = folders.iter().flat_map(|folder| fit::files_of(folder)).chain(images.iter().cloned());
        let inputs = inputs.chain(cluster.iter().flat_map(ClusterFile::inputs));
        let destination = options
            .destination(inputs.chain(settings.inputs()).collect(), fit::file_names(images.len() + own_images))?;
        let fitted =
            options.with_threads(|| fit::fit(&folders, (images, cluster.as_ref()), settings, &options.log()))?;
        if let Some(destination) = destination {
            fit::write(&fitted, &destination.open()?.root())?;
        }
        Ok(fitted)
    }
}
