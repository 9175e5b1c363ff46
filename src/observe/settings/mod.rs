//! Stage 1: the keys of `[[observation]]`, which are also the flags of `observe`, as the user gave them.

mod flags;
mod values;

pub use values::{ElectronSource, Fronts, MapKind, PitchAngle, Size, Weighting};

pub(crate) use flags::{Flag, FlagGroup, OBSERVATION_FLAGS, SNAPSHOT_FLAGS, TABLE_COLUMNS, TABLE_ROWS, Takes, flag};
pub(crate) use values::{AxesKind, Direction, Tracer, When};

use crate::base::settings::{List, Triple};
use crate::base::units::{
    Angle, Count, Density, Energy, FluxDensity, Frequency, JANSKY, Length, MagneticField, PhotonFlux, YesNo,
};
use crate::formats::{ColourMap, Stretch, Style};
use crate::imaging::{Declination, Inclination, Instrument, PositionAngle, RightAscension};
use crate::physics::cosmic_rays::{Efficiency, ElectronRatio, InjectionMomentum};
use glam::DVec3;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct ObservationSettings {
    pub name: String,
    pub time: Option<When>,
    pub redshift: Option<f64>,
    pub hubble_constant: Option<f64>,
    pub omega_matter: Option<f64>,
    pub frequencies: Option<List<Frequency>>,
    pub spectrum_frequencies: List<Frequency>,
    pub cube: YesNo,
    pub wsclean: Option<YesNo>,

    pub axis: Direction,
    pub north: Option<Direction>,
    pub inclination: Option<Inclination>,
    pub position_angle: Option<PositionAngle>,
    pub center: Option<Triple<Length>>,
    pub halo: Option<Count>,
    pub width: Option<Size>,
    pub depth: Option<Length>,
    pub pixels: Option<Count>,
    pub pixel_size: Option<Size>,
    pub ra: RightAscension,
    pub dec: Declination,

    pub instrument: List<Instrument>,
    pub beam: List<Angle>,
    pub beam_minor: List<Angle>,
    pub beam_angle: List<Angle>,
    pub noise: List<FluxDensity>,
    pub shortest_baseline: List<Length>,
    pub seed: Option<Count>,

    pub fronts: Option<Fronts>,
    pub emission: Option<ElectronSource>,
    pub efficiency: Option<Efficiency>,
    pub electron_ratio: Option<ElectronRatio>,
    pub injection_momentum: Option<InjectionMomentum>,
    pub obliquity: Option<YesNo>,
    pub fossil_electrons: Option<f64>,
    pub fossil_slope: Option<f64>,
    pub fossil_cutoff: Option<f64>,
    pub field: Option<MagneticField>,
    pub field_density: Option<Density>,
    pub field_power: Option<f64>,
    pub plasma_beta: Option<f64>,
    pub field_scale: f64,
    pub pitch_angle: PitchAngle,
    pub polarisation: YesNo,
    pub faraday_rotation: YesNo,

    pub gamma_rays: List<Energy>,
    pub gamma_ray_limit: Option<PhotonFlux>,
    pub inverse_compton: List<Energy>,

    pub index_threshold: f64,
    pub dynamic_range: f64,
    pub calibration_error: f64,
    pub profile: List<Size>,
    pub profile_width: Option<Size>,
    pub regions: List<String>,
    pub compare: Option<PathBuf>,
    pub table_columns: Option<String>,
    pub table_rows: Option<String>,

    pub maps: List<MapKind>,
    pub weighting: Weighting,
    pub mach_contours: List<f64>,
    pub histograms: YesNo,
    pub tracers: List<Tracer>,

    pub axes: Option<AxesKind>,
    pub stretch: Option<Stretch>,
    pub colour_range: List<FluxDensity>,
    pub colour_map: Option<ColourMap>,
    pub index_range: List<f64>,
    pub contours: List<FluxDensity>,
}

impl ObservationSettings {
    /// Whether `ra` and `dec` are more than their defaults.
    pub(crate) fn has_place_on_sky(&self) -> bool {
        let usual = Self::default();
        self.ra != usual.ra || self.dec != usual.dec
    }

    /// Of the radio pictures, whose unit is the millijansky.
    pub(crate) fn style(&self) -> Style {
        let range = self.colour_range.first_chunk().map(|ends| ends.map(|flux| 1e3 * flux.cgs() / JANSKY));
        Style { stretch: self.stretch, range, colour_map: self.colour_map }
    }

    pub(crate) fn index_range(&self) -> Option<[f64; 2]> {
        self.index_range.first_chunk().copied()
    }
}

impl Default for ObservationSettings {
    fn default() -> Self {
        let spectrum = [10.0, 20.0, 50.0, 100.0, 200.0, 500.0, 1e3, 2e3, 5e3, 1e4, 2e4, 5e4];
        Self {
            name: "observation".into(),
            time: None,
            redshift: None,
            hubble_constant: None,
            omega_matter: None,
            frequencies: None,
            spectrum_frequencies: List(spectrum.map(Frequency::of).to_vec()),
            cube: YesNo(false),
            wsclean: None,
            axis: Direction(DVec3::Z),
            north: None,
            inclination: None,
            position_angle: None,
            center: None,
            halo: None,
            width: None,
            depth: None,
            pixels: None,
            pixel_size: None,
            ra: RightAscension(180.0),
            dec: Declination(0.0),
            instrument: List::default(),
            beam: List::default(),
            beam_minor: List::default(),
            beam_angle: List::default(),
            noise: List::default(),
            shortest_baseline: List::default(),
            seed: None,
            fronts: None,
            emission: None,
            efficiency: None,
            electron_ratio: None,
            injection_momentum: None,
            obliquity: None,
            fossil_electrons: None,
            fossil_slope: None,
            fossil_cutoff: None,
            field: None,
            field_density: None,
            field_power: None,
            plasma_beta: None,
            field_scale: 1.0,
            pitch_angle: PitchAngle::Average,
            polarisation: YesNo(false),
            faraday_rotation: YesNo(true),
            gamma_rays: List::default(),
            gamma_ray_limit: None,
            inverse_compton: List::default(),
            index_threshold: 3.0,
            dynamic_range: 1e4,
            calibration_error: 0.0,
            profile: List::default(),
            profile_width: None,
            regions: List::default(),
            compare: None,
            table_columns: None,
            table_rows: None,
            maps: List::default(),
            weighting: Weighting::Mass,
            mach_contours: List::default(),
            histograms: YesNo(false),
            tracers: List::default(),
            axes: None,
            stretch: None,
            colour_range: List::default(),
            colour_map: None,
            index_range: List::default(),
            contours: List::default(),
        }
    }
}

impl ObservationSettings {
    /// The files that these keys may name.
    pub(crate) fn inputs(&self) -> impl Iterator<Item = PathBuf> {
        self.regions.iter().map(PathBuf::from).chain(self.compare.clone())
    }
}
