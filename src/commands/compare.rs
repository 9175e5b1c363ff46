//! A comparison as the library and the command line ask for it.

use super::keyed::Keyed;
use super::options::Options;
use crate::base::error::{Error, Result};
use crate::base::keys::{Given, Key, KeyTable};
use crate::compare::{
    Comparison, ImageComparison, ImageSettings, MockSpectrum, against_images, against_table, files_of_mock,
    image_file_names, observation_folder,
};
use crate::formats::Figure;
use crate::observe::Mock;
use crate::observed::{RadioImage, SpectrumComparison, TableChoice};
use crate::products::ObservationRecord;
use std::path::{Path, PathBuf};

/// Compares the spectrum in `mock_folder` with a flux table, which is a file or the name of a built-in one.
pub fn compare_table(
    mock_folder: impl AsRef<Path>,
    table: impl AsRef<Path>,
    options: &Options,
) -> Result<SpectrumComparison> {
    Ok(with_table(Subject::Folder(mock_folder.as_ref()), table.as_ref(), &TableChoice::default(), options)?.results)
}

/// Observes the snapshot behind `mock_folder` again, with the grid, beam, frequency and noise of a FITS image.
pub fn compare_image(
    mock_folder: impl AsRef<Path>,
    image: impl AsRef<Path>,
    options: &Options,
) -> Result<ImageComparison> {
    ImageOptions::new().compare(mock_folder, &[image], options)
}

/// How to compare a mock with images. It starts with every key at its default.
///
/// ```no_run
/// use radiorelic::{ImageOptions, Options};
///
/// let keys = ImageOptions::new().set("regions", "relic.reg")?.set("beam", "45arcsec")?;
/// let comparison = keys.compare("output/sausage/north", &["nvss.fits"], &Options::in_memory())?;
/// println!("{} Jy", comparison.regions[0].observed_flux_jy);
/// # Ok::<(), radiorelic::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct ImageOptions {
    keys: Given<ImageSettings>,
}

impl ImageOptions {
    /// No regions, and all as the images' headers say.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets any key that is a flag of `radiorelic compare` for images, to a value written as on the command line.
    /// Each call adds to `regions`.
    pub fn set(mut self, key: &str, value: impl ToString) -> Result<Self> {
        self.keys.set(key, value.to_string().into()).map(|()| self)
    }

    /// As [`compare_image`], with these keys. Images at two frequencies or more give index maps too.
    pub fn compare(
        &self,
        mock_folder: impl AsRef<Path>,
        images: &[impl AsRef<Path>],
        options: &Options,
    ) -> Result<ImageComparison> {
        let images: Vec<PathBuf> = images.iter().map(|path| path.as_ref().to_owned()).collect();
        Ok(with_images(Subject::Folder(mock_folder.as_ref()), &images, &self.keys.values, options)?.results)
    }
}

/// The mock that is compared.
#[derive(Clone, Copy)]
pub enum Subject<'a> {
    /// One that was written to this folder, or the only one of this run.
    Folder(&'a Path),
    /// One in memory.
    Mock(&'a Mock),
}

/// The keys of `radiorelic compare`, for either kind of real data.
#[derive(Default)]
pub struct CompareKeys {
    table: Given<TableChoice>,
    images: Given<ImageSettings>,
}

/// What those give.
pub enum Compared {
    /// Against a table of fluxes.
    Table(Comparison<SpectrumComparison>),
    /// Against images.
    Images(Comparison<ImageComparison>),
}

impl Keyed for CompareKeys {
    fn keys() -> Vec<Key> {
        [TableChoice::keys(), ImageSettings::keys()].concat()
    }

    fn with_value(mut self, key: &str, value: toml::Value) -> Result<Self> {
        let is_of_table = TableChoice::keys().iter().any(|known| known.name == key);
        if is_of_table { self.table.set(key, value) } else { self.images.set(key, value) }.map(|()| self)
    }
}

impl CompareKeys {
    /// With one table or with images, whichever lie at these `paths`.
    pub fn compare(&self, subject: Subject, paths: &[PathBuf], options: &Options) -> Result<Compared> {
        match paths.iter().find(|path| !RadioImage::is_at(path)) {
            Some(other) if paths.len() > 1 => {
                Err(Error::in_file(other, "is no FITS image; give one table, or only images"))
            }
            Some(table) => {
                self.images.require_none("is for FITS images, and this is a table of fluxes")?;
                with_table(subject, table, &self.table.values, options).map(Compared::Table)
            }
            None => {
                self.table.require_none("is for tables of fluxes, and this is a FITS image")?;
                with_images(subject, paths, &self.images.values, options).map(Compared::Images)
            }
        }
    }
}

fn with_table(
    subject: Subject,
    table: &Path,
    choice: &TableChoice,
    options: &Options,
) -> Result<Comparison<SpectrumComparison>> {
    let (spectrum, mut inputs) = match subject {
        Subject::Folder(folder) => {
            let folder = observation_folder(folder)?;
            (MockSpectrum::read(&folder)?, files_of_mock(&folder))
        }
        Subject::Mock(mock) => (MockSpectrum::of(with_radio(mock)?), mock.source.snapshot.files.paths().to_vec()),
    };
    inputs.push(table.to_owned());
    let names = Figure::file_names("comparison").into_iter().chain(["comparison.ecsv".into()]);
    let destination = options.destination(inputs, names.collect())?;
    let comparison = against_table(&spectrum, table, choice, &options.log())?;
    if let Some(destination) = destination {
        comparison.write(&destination.open()?.root(), |results, report| _ = report.values(results))?;
    }
    Ok(comparison)
}

fn with_images(
    subject: Subject,
    paths: &[PathBuf],
    keys: &ImageSettings,
    options: &Options,
) -> Result<Comparison<ImageComparison>> {
    if paths.is_empty() {
        return Err(Error::Input("there is no image to compare with".into()));
    }
    let log = options.log();
    let mut inputs: Vec<PathBuf> = paths.iter().cloned().chain(keys.regions.iter().map(PathBuf::from)).collect();
    let (source, settings) = match subject {
        Subject::Folder(folder) => {
            let folder = observation_folder(folder)?;
            inputs.extend(files_of_mock(&folder));
            ObservationRecord::reopen(&folder, &log)?
        }
        Subject::Mock(mock) => (with_radio(mock)?.source.clone(), mock.plan.settings.clone()),
    };
    inputs.extend(source.snapshots().flat_map(|snapshot| snapshot.files.paths()).cloned());
    let destination = options.destination(inputs, image_file_names(&["mock", "model", "residual"], paths.len()))?;
    options.with_threads(|| {
        let comparison = against_images(paths, &source, &settings, keys, &log)?;
        if let Some(destination) = destination {
            comparison.write(&destination.open()?.root(), ImageComparison::describe)?;
        }
        Ok(comparison)
    })
}

fn with_radio(mock: &Mock) -> Result<&Mock> {
    let problem = "the mock has no radio maps to compare; observe it with `frequencies`";
    mock.plan.has_radio().then_some(mock).ok_or_else(|| Error::Input(problem.into()))
}
