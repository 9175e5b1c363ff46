//! A cluster's file: its keys, and reading them.

use super::measured::Measured;
use crate::base::error::{Error, Result};
use crate::base::keys::{Key, KeyTable, List, Repeated, keys};
use crate::base::text::read_text;
use crate::base::units::{Count, MagneticField, Mass, Speed, YesNo};
use crate::compare::HeaderOverrides;
use crate::imaging::{Declination, RightAscension};
use crate::observe::Size;
use crate::observed::{FluxTable, TableChoice, is_inline_region};
use crate::pipeline::TomlText;
use std::path::{Path, PathBuf};

/// What `radiorelic init cluster` writes.
pub(crate) const TEMPLATE: &str = include_str!("template.toml");

keys! {
    pub(in crate::fit) struct ClusterSettings {
        #[heading = "What is known"]
        /// The cluster's redshift.
        #[range(0.005, 3.0)]
        pub redshift: f64,
        /// The two haloes' masses, in either order.
        pub(super) masses: List<Measured<Mass>>,
        /// The sum of both, in their place.
        pub(super) total_mass: Option<Measured<Mass>>,
        /// The larger mass over the smaller, in their place.
        pub(super) mass_ratio: Option<Measured<f64>>,
        /// Whether the masses are M200 or M500. The latter are multiplied by 1.45.
        pub(super) overdensity: Count = Count(200),
        /// Between the dark-matter cores on the sky, as a length or an angle.
        pub(super) core_separation: Option<Measured<Size>>,
        /// Between the two haloes along the line of sight, in the cluster's frame. Its sign is not used.
        pub(super) velocity_difference: Option<Measured<Speed>>,
        /// Between the two relics on the sky, if there is no image of them.
        pub(super) relic_separation: Option<Measured<Size>>,
        /// The rms of ln ρ ahead of the fronts, such as 0.4 ± 0.1. It is then fitted, and raises the radio Mach numbers.
        pub(super) density_scatter: Option<Measured<f64>>,
        /// Two `[[core]]` tables, in place of `core_separation`.
        pub(super) core: Option<Vec<CoreSettings>>,
        /// Any number of `[[image]]` tables. The first gives the relics' shapes, and all give their fluxes.
        pub(super) image: Option<Vec<ClusterImageSettings>>,
        /// Any number of `[[relic]]` tables.
        #[unset = "the two brightest extended sources of the first image"]
        pub(super) relic: Option<Vec<RelicSettings>>,

        #[heading = "Assumptions, and the best merger's simulation"]
        /// The uniform field at the relics. Only their brightness depends on it.
        #[range("0.05 uG", "50 uG")]
        pub(super) field: MagneticField = MagneticField::of(3.0),
        /// The relative error of each image's flux scale.
        #[range(0.0, 1.0)]
        pub(super) calibration_error: f64 = 0.1,
        /// Whether the best merger is simulated in full.
        #[unset = "if there is an image"]
        pub(super) simulate: Option<YesNo>,
        /// In that simulation, and as many of dark matter.
        #[range(10_000, 100_000_000)]
        pub(super) gas_particles: Count = Count(100_000),
        /// Of the chains and of that simulation.
        pub(super) seed: Count = Count(1),
    }
}

keys! {
    pub(super) struct CoreSettings {
        /// Its right ascension, in degrees or as h:m:s.
        pub ra: RightAscension,
        /// Its declination, in degrees or as d:m:s.
        pub dec: Declination,
        /// The standard deviation of each, as a length or an angle.
        pub error: Size,
        /// The mass of this core's halo, in place of `masses`.
        pub mass: Option<Measured<Mass>>,
    }
}

keys! {
    pub(super) struct ClusterImageSettings {
        /// A FITS image, from the folder of the cluster's file.
        pub path: PathBuf,
    }
    includes { pub headers: HeaderOverrides, }
}

keys! {
    pub(super) struct RelicSettings: Default {
        /// What the results call it.
        #[unset = "its region's label, or its number"]
        pub name: Option<String>,
        /// Where it is: a DS9 or CRTF file, or a shape. Shapes that lie far apart are separate relics.
        pub region: Repeated,
        /// 1 or 2. Relics with the same number lie on the same front.
        #[unset = "the two that are farthest apart lie on different ones"]
        #[range(1, 2)]
        pub front: Option<Count>,
        /// A table of its fluxes, or sausage_stroe2016 or sausage_loi.
        pub fluxes: Option<PathBuf>,
        /// Its integrated spectral index, with S ∝ ν^α.
        #[unset = "that of its table and its images"]
        pub index: Option<Measured<f64>>,
        /// Its Mach number from X-rays.
        pub xray_mach: Option<Measured<f64>>,
        /// Its Mach number from the radio spectrum. It stands in for the index as evidence of the shock.
        pub radio_mach: Option<Measured<f64>>,
    }
    includes { pub table: TableChoice, }
}

/// What is known of one cluster.
#[derive(Clone, Debug)]
pub(crate) struct ClusterFile {
    pub(in crate::fit) settings: ClusterSettings,
    pub(super) warning: Option<String>,
    path: Option<PathBuf>,
    text: TomlText,
}

impl ClusterFile {
    pub(crate) fn load(path: &Path) -> Result<Self> {
        if path.is_dir() {
            return Err(Error::in_file(path, "is a folder, and no cluster's file; a fit to runs needs an image too"));
        }
        let (text, warning) = read_text(path)?;
        let mut text = TomlText { label: path.display().to_string(), text };
        let table = text.parse()?;
        Ok(Self { warning, ..Self::new(&table, text, Some(path))? })
    }

    /// Its paths start from the current folder.
    pub(crate) fn from_table(table: &toml::Table) -> Result<Self> {
        Self::new(table, TomlText { label: "the cluster".into(), text: String::new() }, None)
    }

    fn new(table: &toml::Table, text: TomlText, path: Option<&Path>) -> Result<Self> {
        if table.contains_key("setup") || table.contains_key("base") {
            let remedy = "`radiorelic run` runs it, and `radiorelic init cluster` writes a cluster's file";
            return Err(Error::Input(format!("{} is a pipeline; {remedy}", text.label)));
        }
        let mut table = table.clone();
        for (_, lone) in
            table.iter_mut().filter(|(key, value)| ["image", "relic"].contains(&key.as_str()) && value.is_table())
        {
            *lone = vec![lone.clone()].into();
        }
        let checked =
            ClusterSettings::from_table(&table).and_then(|settings| settings.check_ranges().map(|()| settings));
        let mut settings = checked.map_err(|error| text.locate(error))?;
        settings.anchor_paths(path.and_then(Path::parent).unwrap_or(Path::new("")));
        Ok(Self { settings, warning: None, path: path.map(Path::to_owned), text })
    }

    /// Adds the file and the line to a setting's error.
    pub(crate) fn locate(&self, error: Error) -> Error {
        self.text.locate(error)
    }

    pub(crate) fn name(&self) -> String {
        self.path
            .as_ref()
            .and_then(|path| path.file_stem())
            .map_or("cluster".into(), |stem| stem.to_string_lossy().into())
    }

    /// Itself, and the files that it may name.
    pub(crate) fn inputs(&self) -> Vec<PathBuf> {
        let images = self.settings.images().iter().map(|image| image.path.clone());
        let of_relic =
            |relic: &RelicSettings| Vec::from_iter(relic.region.iter().map(PathBuf::from).chain(relic.fluxes.clone()));
        self.path.clone().into_iter().chain(images).chain(self.settings.relics().iter().flat_map(of_relic)).collect()
    }

    pub(crate) fn image_count(&self) -> usize {
        self.settings.images().len()
    }

    pub(crate) fn is_to_be_simulated(&self) -> bool {
        self.settings.simulate.map_or(self.image_count() > 0, bool::from)
    }

    /// Each of its tables of keys, by name.
    pub(crate) fn key_tables() -> [(&'static str, Vec<Key>); 4] {
        [
            ("cluster_file", ClusterSettings::keys()),
            ("cluster_core", CoreSettings::keys()),
            ("cluster_image", ClusterImageSettings::keys()),
            ("cluster_relic", RelicSettings::keys()),
        ]
    }
}

impl ClusterSettings {
    pub(super) fn images(&self) -> &[ClusterImageSettings] {
        self.image.as_deref().unwrap_or_default()
    }

    pub(super) fn relics(&self) -> &[RelicSettings] {
        self.relic.as_deref().unwrap_or_default()
    }

    fn anchor_paths(&mut self, folder: &Path) {
        self.image.iter_mut().flatten().for_each(|image| image.path = folder.join(&image.path));
        for relic in self.relic.iter_mut().flatten() {
            let files = relic.region.0.iter_mut().filter(|region| !is_inline_region(region));
            files.for_each(|file| *file = folder.join(&file).to_string_lossy().into_owned());
            let table = relic.fluxes.iter_mut().filter(|table| !table.to_str().is_some_and(FluxTable::is_built_in));
            table.for_each(|table| *table = folder.join(&table));
        }
    }
}
