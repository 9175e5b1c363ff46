//! Stage 2: an observation's settings, checked and worked out as far as they can be without a snapshot.

mod array;
mod bands;
mod checks;
mod electrons;
mod fossils;
mod front_source;
mod geometry;
mod instruments;
mod model;
mod photon_bands;
mod radio_halo;
mod scatter;
mod steady;

pub(crate) use array::{ArrayPlan, Noise, primary_beam_at};
pub(crate) use bands::{Band, ListPlace};
pub(crate) use electrons::Electrons;
pub(crate) use front_source::FrontSource;
pub(crate) use geometry::GivenGrid;
pub(crate) use model::EmissionModel;
pub(crate) use photon_bands::PhotonBand;
pub(crate) use scatter::{ElectronOrigin, ScatterModel, ScatteredShock};

use super::patches::LitPatches;
use super::settings::{ElectronSource, Fronts, MapKind, ObservationSettings, PitchAngle};
use crate::base::error::{Error, Result, require};
use crate::base::keys::List;
use crate::base::log::Log;
use crate::imaging::{IndexPair, Orientation};
use crate::observed::{CompactSource, FluxTable, RegionText};
use crate::physics::cosmic_rays::Grid;
use crate::physics::cosmology::{Cosmology, LEAST_REDSHIFT, PLANCK_HUBBLE_CONSTANT, PLANCK_OMEGA_MATTER};
use crate::physics::haloes::Halo;

pub(crate) struct Plan {
    pub settings: ObservationSettings,
    /// By rising frequency.
    pub bands: Vec<Band>,
    /// For each band; empty without an `array`.
    pub arrays: Vec<ArrayPlan>,
    pub compact_sources: Vec<CompactSource>,
    /// The spectrum's rows, which include the bands'; empty without bands.
    pub frequencies: Vec<f64>,
    pub photon_bands: Vec<PhotonBand>,
    pub table: Option<FluxTable>,
    pub cosmology: Cosmology,
    /// 0 if there is none.
    pub redshift: f64,
    pub given_grid: Option<GivenGrid>,
    /// The one that the settings ask for, if it has been found ahead of the sky.
    pub halo: Option<Halo>,
    /// Sharp fronts are shown where they will be this many seconds after their snapshot.
    pub delay: f64,
    pub patches: Option<LitPatches>,
    /// Whether uneven gas is drawn as one realisation, and not as the mean of all.
    pub draws_structure: bool,
    pub index_pairs: Vec<IndexPair>,
    orientation: Orientation,
    regions: Vec<RegionText>,
}

impl Plan {
    /// `usual_redshift` stands in if the settings have none.
    pub(crate) fn new(settings: &ObservationSettings, usual_redshift: f64, log: &Log) -> Result<Self> {
        checks::check(settings)?;
        scatter::check(settings, log)?;
        let settings = &array::with_defaults(settings)?;
        let redshift = Some(settings.redshift.unwrap_or(usual_redshift)).filter(|redshift| *redshift >= LEAST_REDSHIFT);
        let frequencies = settings.frequencies.clone().unwrap_or_else(|| List(bands::usual_frequencies(settings)));
        let bands = bands::at(&frequencies, settings)?;
        let arrays = ArrayPlan::all(&frequencies, settings, log)?;
        let photon_bands = PhotonBand::all(settings, redshift.unwrap_or(0.0))?;
        require(
            (bands.is_empty() && photon_bands.is_empty()) || redshift.is_some(),
            "redshift",
            "is needed for fluxes: a source at redshift 0, or nearly, has no distance. Give one of at least 1e-4 (--redshift)",
        )?;
        let table = settings.compare.as_deref().map(|path| FluxTable::load(path, &settings.table)).transpose()?;
        log.warn_all(table.iter().flat_map(|table| &table.warnings));
        let cosmology = match (settings.hubble_constant, settings.omega_matter) {
            (None, None) => Cosmology::planck18(),
            (hubble_constant, omega_matter) => Cosmology::flat(
                hubble_constant.unwrap_or(PLANCK_HUBBLE_CONSTANT),
                omega_matter.unwrap_or(PLANCK_OMEGA_MATTER),
            )?,
        };
        let orientation = geometry::orientation(settings)?;
        let plan = Self {
            settings: ObservationSettings { redshift, frequencies: Some(frequencies), ..settings.clone() },
            frequencies: bands::spectrum_frequencies(settings, &bands, &arrays, table.as_ref()),
            index_pairs: IndexPair::all(
                &settings.index_pairs,
                &Vec::from_iter(bands.iter().map(|band| band.frequency)),
                1e-9,
            )?,
            draws_structure: true,
            bands,
            arrays,
            compact_sources: array::compact_sources(settings, log)?,
            photon_bands,
            table,
            cosmology,
            redshift: redshift.unwrap_or(0.0),
            given_grid: None,
            halo: None,
            delay: 0.0,
            patches: settings
                .fitted_patches
                .as_ref()
                .map(|patches| LitPatches::new(patches, &orientation))
                .transpose()?,
            orientation,
            regions: RegionText::read_all(&settings.regions, log)?,
        };
        require(
            plan.has_radio()
                || !plan.photon_bands.is_empty()
                || !plan.maps().is_empty()
                || settings.histograms.0
                || !settings.tracers.is_empty(),
            "maps",
            "must name something to make when there are no frequencies, such as surface_density",
        )?;
        checks::warn_of_idle_keys(&plan, log);
        instruments::warn_of_misuse(&plan, log);
        plan.check_geometry()?;
        Ok(plan)
    }

    /// Refuses now what would fail only after a simulation that has, or lacks, a field and cosmic rays.
    pub(crate) fn check_before_simulation(&self, has_field: bool, grids: Option<&[Grid; 2]>, log: &Log) -> Result<()> {
        let has_spectra = grids.is_some();
        for band in &self.photon_bands {
            let grids = grids.ok_or_else(|| Error::setting(band.key(), "needs cosmic rays"))?;
            band.check(&grids[band.process.species() as usize], log)?;
        }
        let wants_spectra = self.settings.emission == Some(ElectronSource::Spectra);
        require(has_spectra || !wants_spectra, "emission", "cannot be \"spectra\" without cosmic rays")?;
        require(has_spectra || !self.settings.secondary_electrons().0, "secondary_electrons", "needs cosmic rays")?;
        require(has_spectra || self.settings.tracers.is_empty(), "tracers", "needs cosmic rays")?;
        model::choose_field(self, has_field, &Log::new(true)).map(drop)
    }

    pub(crate) fn seed(&self) -> u64 {
        self.settings.seed.map_or(1, |seed| seed.0 as u64)
    }

    /// Whether anything depends on that.
    pub(crate) fn is_random(&self) -> bool {
        let has_confusion = self.settings.interferometer.confusion.is_some();
        self.bands.iter().any(|band| band.noise > 0.0)
            || self.arrays.iter().any(|array| has_confusion || array.noise.is_added())
            || self.settings.scatter().is_some()
    }

    pub(crate) fn has_radio(&self) -> bool {
        !self.bands.is_empty()
    }

    /// Whether the user has named one of the spectrum's frequencies: for a map, by a table, or as a row.
    pub(crate) fn asks_for(&self, frequency: f64) -> bool {
        let has_usual_rows = self.settings.spectrum_frequencies == ObservationSettings::default().spectrum_frequencies;
        let in_table = self.table.iter().flat_map(|table| &table.measurements).map(|row| row.frequency);
        let mut named = self.bands.iter().map(|band| band.frequency).chain(in_table);
        !has_usual_rows || named.any(|named| (named / frequency - 1.0).abs() <= 1e-10)
    }

    /// Whether the maps are laid out for WSClean.
    pub(crate) fn is_for_wsclean(&self) -> bool {
        self.settings.wsclean().0 && self.has_radio()
    }

    /// Which of the spectrum's rows a band is.
    pub(crate) fn row_of(&self, band: &Band) -> usize {
        self.frequencies.partition_point(|row| *row < band.frequency)
    }

    /// The angular diameter distance in cm.
    pub(crate) fn distance(&self) -> Option<f64> {
        (self.redshift > 0.0).then(|| self.cosmology.angular_diameter_distance(self.redshift))
    }

    /// An observed frequency in the source's rest frame.
    pub(crate) fn at_rest(&self, frequency: f64) -> f64 {
        frequency * (1.0 + self.redshift)
    }

    /// Each map once. Polarisation brings the rotation measure, and sharp edges beside radio maps bring what an X-ray
    /// observer measures across a relic.
    pub(crate) fn maps(&self) -> Vec<MapKind> {
        let has_jump = self.has_radio() && self.settings.gas_fronts == Fronts::Sharp;
        let implied = [
            (MapKind::RotationMeasure, self.is_polarised()),
            (MapKind::XrayBand, !self.settings.xray_band.is_empty()),
            (MapKind::Xray, has_jump && self.settings.xray_band.is_empty()),
            (MapKind::SpectroscopicTemperature, has_jump),
        ];
        let implied = implied.into_iter().filter_map(|(kind, is_implied)| is_implied.then_some(kind));
        let mut maps = Vec::new();
        for kind in self.settings.maps.iter().copied().chain(implied) {
            if !maps.contains(&kind) {
                maps.push(kind);
            }
        }
        maps
    }

    pub(crate) fn is_polarised(&self) -> bool {
        self.settings.polarisation.0 && self.has_radio()
    }

    /// Whether the field's direction matters.
    pub(crate) fn is_directional(&self) -> bool {
        self.maps().contains(&MapKind::RotationMeasure)
            || (self.settings.pitch_angle == PitchAngle::Field && self.has_radio())
    }

    /// The faintest value that counts in a map with this peak and this noise.
    pub(crate) fn threshold(&self, peak: f64, noise: f64) -> f64 {
        if noise > 0.0 { self.settings.index_threshold * noise } else { peak / self.settings.dynamic_range }
    }
}
